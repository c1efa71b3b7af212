//! Message sequence charts.

use super::layout::{Rectangle, text_size};
use super::svg::{document, group, head, outline, text};
use super::{Outline, clipped};
use crate::base::source::Span;

const ROW_GAP: f64 = 9.0;

pub enum Mark {
    /// A signal, or with `is_dashed` a creation, to another lifeline.
    Arrow {
        to: usize,
        is_dashed: bool,
    },
    Symbol(Outline),
    /// Where the run went wrong.
    Alarm,
}

pub struct Row {
    pub line: usize,
    pub mark: Mark,
    pub text: String,
    pub key: String,
    pub span: Option<Span>,
}

/// Time runs down. Lifelines on which nothing happens are left out.
pub fn chart(names: &[String], rows: &[Row]) -> String {
    let touches = |row: &Row, line: usize| row.line == line || matches!(row.mark, Mark::Arrow { to, .. } if to == line);
    let lines: Vec<usize> = (0..names.len()).filter(|&line| rows.iter().any(|row| touches(row, line))).collect();
    let widths = rows
        .iter()
        .filter(|row| !matches!(row.mark, Mark::Alarm))
        .map(|row| &row.text)
        .chain(names)
        .map(|text| text_size(&clipped([text.clone()])).0);
    let spacing = widths.fold(70.0, f64::max) + 36.0;
    let (x_of, width) = (
        |line: usize| (lines.partition_point(|&other| other < line) as f64 + 0.5) * spacing,
        lines.len() as f64 * spacing,
    );
    let boxed = |kind: Outline, words: &[String], x: f64, top: f64| {
        let (width, height) = text_size(words);
        let at = Rectangle { x, y: top + height / 2.0 + 4.0, width: width + 26.0, height: height + 8.0 };
        (outline(kind, at) + &text(words, (x, at.y)), at.height)
    };
    let (mut drawing, mut y, mut whole) = (String::new(), 38.0, width);
    for row in rows {
        let (words, x) = (clipped([row.text.clone()]), x_of(row.line));
        let (class, (inner, height)) = match row.mark {
            Mark::Symbol(kind) => ("shape", boxed(kind, &words, x, y)),
            Mark::Alarm => {
                whole = whole.max(text_size(&words).0 + 26.0);
                ("shape alarm", boxed(Outline::Task, &words, whole / 2.0, y))
            }
            Mark::Arrow { to, is_dashed } => {
                let (end, height) = (x_of(to), text_size(&words).1 + 4.0);
                let (direction, level) = (if end < x { -1.0 } else { 1.0 }, y + height);
                let label = text(&words, (x + direction * spacing / 2.0, y + height / 2.0 - 3.0));
                let (path, last) = if to == row.line {
                    (format!("M{x:.1} {y:.1}h14V{level:.1}H{x:.1}"), -1.0)
                } else {
                    (format!("M{x:.1} {level:.1}H{end:.1}"), direction)
                };
                (
                    if is_dashed { "link dashed" } else { "link" },
                    (format!("<path d=\"{path}\"/>{}{label}", head((end, level), (last, 0.0))), height + 2.0),
                )
            }
        };
        drawing += &group(class, &row.key, row.span, &inner);
        y += height + ROW_GAP;
    }
    let (lifelines, heads): (String, String) = lines
        .iter()
        .map(|&line| {
            let name = boxed(Outline::Task, &clipped([names[line].clone()]), x_of(line), 0.0).0;
            (format!("<path class=\"lifeline\" d=\"M{:.1} 20V{y:.1}\"/>", x_of(line)), group("shape", "", None, &name))
        })
        .unzip();
    document(
        "Message sequence chart",
        None,
        (whole, y),
        &(lifelines + &drawing + &group("names", "", None, &heads)),
        false,
    )
}
