//! What the processor offers that safe Rust cannot reach: vector compares and prefetching.

/// For each 64 bytes, a mask of those that end a line. The length of `text` is a multiple of 64.
pub fn line_ends(text: &[u8], masks: &mut Vec<u64>) {
    masks.clear();
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2, as was just checked.
        return unsafe { line_ends_avx2(text, masks) };
    }
    line_ends_portable(text, masks);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn line_ends_avx2(text: &[u8], masks: &mut Vec<u64>) {
    use std::arch::x86_64::*;
    let (newline, carriage_return) = (_mm256_set1_epi8(b'\n' as i8), _mm256_set1_epi8(b'\r' as i8));
    let half = |bytes: &[u8]| {
        // SAFETY: both callers below pass 32 bytes, and this load needs no alignment.
        let bytes = unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
        let ends = _mm256_or_si256(_mm256_cmpeq_epi8(bytes, newline), _mm256_cmpeq_epi8(bytes, carriage_return));
        u64::from(_mm256_movemask_epi8(ends) as u32)
    };
    for block in text.as_chunks::<64>().0 {
        // Left to itself, the compiler vectorises across blocks, a byte at a time, which is ten times slower.
        let block = std::hint::black_box(block);
        masks.push(half(&block[..32]) | half(&block[32..]) << 32);
    }
}

/// Eight bytes at a time, in one register.
fn line_ends_portable(text: &[u8], masks: &mut Vec<u64>) {
    const ONES: u64 = u64::MAX / 255;
    let matches = |word: u64, byte: u8| {
        let difference = word ^ (ONES * u64::from(byte));
        !(((difference & (ONES * 0x7F)) + ONES * 0x7F) | difference) & (ONES * 0x80)
    };
    let gather = |bytes: &[u8; 8]| {
        let word = u64::from_le_bytes(*bytes);
        ((matches(word, b'\n') | matches(word, b'\r')) >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    masks.extend(
        text.as_chunks::<64>()
            .0
            .iter()
            .map(|block| block.as_chunks::<8>().0.iter().rfold(0, |mask, bytes| mask << 8 | gather(bytes))),
    );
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

/// Asks for huge pages behind a large table, which saves most of its address translations.
pub fn prefer_huge_pages<T>(table: &mut [T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let skipped = table.as_ptr().cast::<u8>().align_offset(HUGE_PAGE);
        let length = size_of_val(table).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: the range lies inside `table`, and this advice changes no contents. A refusal does no harm.
            unsafe { libc::madvise(table.as_mut_ptr().cast::<u8>().add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = table;
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_scans_find_exactly_the_line_ends() {
        let mut random = crate::ir::domain::Random(1);
        let text: Vec<u8> =
            (0..6400).map(|_| [b'\n', b'\r', 0x8A, 0x0B, 0, random.word() as u8][random.below(6)]).collect();
        let wanted: Vec<u64> = text
            .chunks(64)
            .map(|block| block.iter().rfold(0, |mask, byte| mask << 1 | u64::from(b"\n\r".contains(byte))))
            .collect();
        for scan in [super::line_ends, super::line_ends_portable] {
            let mut masks = Vec::new();
            scan(&text, &mut masks);
            assert_eq!(masks, wanted);
        }
    }
}
