//! The one list of what is read and has no effect, which is `grammar/inert.txt`.

const LIST: &str = include_str!("../../grammar/inert.txt");

/// The words that the list has for a place in a notation.
pub fn words<'p>(notation: &'p str, place: &'p str) -> impl Iterator<Item = &'static str> + 'p {
    let of_line = move |line: &'static str| {
        let mut words = line.split_whitespace();
        let is_meant = words.next() == Some(notation) && words.next()?.split(',').any(|each| each == place);
        is_meant.then_some(words)
    };
    LIST.lines().filter_map(of_line).flatten()
}
