//! The room that text takes in a picture.

pub const CHAR_WIDTH: f64 = 7.3;
pub const LINE_HEIGHT: f64 = 15.0;

pub type Point = (f64, f64);

pub fn text_size(lines: &[String]) -> Point {
    let columns = |line: &String| line.chars().map(|c| if c >= '\u{2E80}' { 2 } else { 1 }).sum::<usize>();
    (lines.iter().map(columns).max().unwrap_or(0) as f64 * CHAR_WIDTH, lines.len() as f64 * LINE_HEIGHT)
}
