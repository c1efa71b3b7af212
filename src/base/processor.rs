//! What the processor offers that safe Rust cannot reach: vector compares, gathering bits, and prefetching.

/// The positions of the LFs in a text of less than 64 KiB. They are kept in `room`.
pub fn line_ends<'e>(text: &[u8], room: &'e mut Vec<u16>) -> &'e [u16] {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt") {
        // SAFETY: the processor has these features, as was just checked.
        return unsafe { line_ends_avx2(text, room) };
    }
    line_ends_portable(text, room)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,popcnt")]
fn line_ends_avx2<'e>(text: &[u8], room: &'e mut Vec<u16>) -> &'e [u16] {
    use std::arch::x86_64::*;
    let half = |bytes: &[u8]| {
        // SAFETY: both callers below pass 32 bytes, and this load needs no alignment.
        let bytes = unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
        u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'\n' as i8))) as u32)
    };
    // If the compiler sees both halves, it joins them a byte at a time, which is ten times slower.
    list_ends(text, room, |block| half(&block[..32]) | std::hint::black_box(half(&block[32..])) << 32)
}

/// Eight bytes at a time, in one register.
fn line_ends_portable<'e>(text: &[u8], room: &'e mut Vec<u16>) -> &'e [u16] {
    const ONES: u64 = u64::MAX / 255;
    let gather = |bytes: &[u8; 8]| {
        let difference = u64::from_le_bytes(*bytes) ^ (ONES * u64::from(b'\n'));
        let zeros = !(((difference & (ONES * 0x7F)) + ONES * 0x7F) | difference) & (ONES * 0x80);
        (zeros >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    list_ends(text, room, |block| block.as_chunks::<8>().0.iter().rfold(0, |mask, bytes| mask << 8 | gather(bytes)))
}

/// Twelve positions are written for each block whatever it holds, which spares a branch that cannot be predicted.
/// The surplus is overwritten.
#[inline(always)]
fn list_ends<'e>(text: &[u8], room: &'e mut Vec<u16>, mask_of: impl Fn(&[u8; 64]) -> u64) -> &'e [u16] {
    const AT_ONCE: usize = 12;
    room.resize(room.len().max(text.len() + AT_ONCE), 0);
    let ((blocks, rest), mut last, mut count, room) = (text.as_chunks::<64>(), [0; 64], 0, &mut room[..]);
    last[..rest.len()].copy_from_slice(rest);
    for index in 0..=blocks.len() {
        let (mut mask, base) = (mask_of(blocks.get(index).unwrap_or(&last)), (64 * index) as u16);
        let mut at = count;
        count += mask.count_ones() as usize;
        loop {
            for end in &mut room[at..at + AT_ONCE] {
                (*end, mask) = (base.wrapping_add(mask.trailing_zeros() as u16), mask & mask.wrapping_sub(1));
            }
            at += AT_ONCE;
            if mask == 0 {
                break;
            }
        }
    }
    &room[..count]
}

/// The bits under `mask` in one word, side by side from `shift` on in one cell.
#[derive(Clone, Copy, Debug)]
pub struct BitPiece {
    pub word: u32,
    pub mask: u64,
    pub cell: u32,
    pub shift: u32,
}

/// Moves the bits under a mask down to lie side by side, or up from there, a run of them at a time.
fn move_bits(value: u64, mut mask: u64, is_up: bool) -> u64 {
    let (mut moved, mut taken) = (0, 0);
    while mask != 0 {
        let (at, run) = (mask.trailing_zeros(), mask & !mask.wrapping_add(mask & mask.wrapping_neg()));
        moved |= if is_up { (value >> taken << at) & run } else { (value & run) >> at << taken };
        (mask, taken) = (mask ^ run, taken + run.count_ones());
    }
    moved
}

#[inline(always)]
fn gather_with(pieces: &[BitPiece], words: &[u64], cells: &mut [u64], gather: impl Fn(u64, u64) -> u64) {
    let mut cell = 0;
    for piece in pieces {
        cell = if piece.shift == 0 { 0 } else { cell } | gather(words[piece.word as usize], piece.mask) << piece.shift;
        cells[piece.cell as usize] = cell;
    }
}

#[inline(always)]
fn scatter_with(pieces: &[BitPiece], cells: &[u64], words: &mut [u64], scatter: impl Fn(u64, u64) -> u64) {
    pieces
        .iter()
        .for_each(|piece| words[piece.word as usize] |= scatter(cells[piece.cell as usize] >> piece.shift, piece.mask));
}

/// Fills cells from pieces that are in the order of their bits there.
#[inline]
pub fn gather_bits(pieces: &[BitPiece], words: &[u64], cells: &mut [u64]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("bmi2") {
        #[target_feature(enable = "bmi2")]
        fn fast(pieces: &[BitPiece], words: &[u64], cells: &mut [u64]) {
            gather_with(pieces, words, cells, |value, mask| std::arch::x86_64::_pext_u64(value, mask));
        }
        // SAFETY: the processor has this feature, as was just checked.
        return unsafe { fast(pieces, words, cells) };
    }
    gather_with(pieces, words, cells, |value, mask| move_bits(value, mask, false));
}

/// The way back, into words that are zero.
#[inline]
pub fn scatter_bits(pieces: &[BitPiece], cells: &[u64], words: &mut [u64]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("bmi2") {
        #[target_feature(enable = "bmi2")]
        fn fast(pieces: &[BitPiece], cells: &[u64], words: &mut [u64]) {
            scatter_with(pieces, cells, words, |value, mask| std::arch::x86_64::_pdep_u64(value, mask));
        }
        // SAFETY: the processor has this feature, as was just checked.
        return unsafe { fast(pieces, cells, words) };
    }
    scatter_with(pieces, cells, words, |value, mask| move_bits(value, mask, true));
}

/// Starts to bring a value into the cache.
#[inline]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that a program can see, and every x86-64 processor has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

/// Asks for huge pages behind all the room of a large table, which saves most page faults and address translations.
pub fn prefer_huge_pages<T>(table: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    if table.capacity() * size_of::<T>() >= 4 << 20 {
        // Advice on part of a mapping would split it, and then the table could not grow without being copied.
        let before = table.as_ptr().addr() % 4096;
        let (start, length) =
            (table.as_mut_ptr().cast::<u8>().wrapping_sub(before), before + table.capacity() * size_of::<T>());
        // SAFETY: these are the pages that the table lies in, and the advice changes no contents. A refusal does no harm.
        unsafe { libc::madvise(start.cast(), length, libc::MADV_HUGEPAGE) };
    }
    #[cfg(not(target_os = "linux"))]
    let _ = table;
}

#[cfg(test)]
mod tests {
    #[test]
    fn bits_move_alike_with_and_without_the_instruction() {
        let mut random = crate::values::domain::Random(2);
        for mask in [0, 1, u64::MAX, 1 << 63].into_iter().chain((0..200).map(|_| random.word())) {
            let (pieces, value) =
                ([super::BitPiece { word: 0, mask, cell: 0, shift: 0 }], mask.wrapping_mul(77) ^ 0xF0F1);
            let (mut cell, mut word) = ([0], [0]);
            super::gather_bits(&pieces, &[value], &mut cell);
            super::scatter_bits(&pieces, &cell, &mut word);
            assert_eq!((cell[0], word[0]), (super::move_bits(value, mask, false), value & mask));
            assert_eq!(super::move_bits(cell[0], mask, true), value & mask);
        }
    }

    #[test]
    fn both_scans_find_exactly_the_line_ends() {
        let mut random = crate::values::domain::Random(1);
        let text: Vec<u8> =
            (0..6400).map(|_| [b'\n', b'\r', 0x8A, 0x0B, 0, random.word() as u8][random.below(6)]).collect();
        for length in [0, 1, 63, 64, 65, 6400] {
            let wanted: Vec<u16> = (0..length).filter(|&at| text[usize::from(at)] == b'\n').collect();
            for scan in [super::line_ends, super::line_ends_portable] {
                assert_eq!(scan(&text[..usize::from(length)], &mut Vec::new()), wanted);
                assert_eq!(scan(&[b'\n'; 130], &mut Vec::new()), Vec::from_iter(0..130));
            }
        }
    }
}
