//! Draws a laid-out picture.

use super::layout::{CHAR_WIDTH, LINE_HEIGHT, Layout, Rectangle, layout};
use super::{Outline, Picture, Shape};
use crate::base::source::Span;
use crate::emit::escape_markup;
use std::fmt::Write;

pub const STYLE: &str = include_str!("picture.css");
const MARGIN: f64 = 16.0;

pub type Point = (f64, f64);

pub fn text(lines: &[String], (x, y): Point) -> String {
    let first = y - (lines.len() as f64 - 1.0) * LINE_HEIGHT / 2.0 + 4.0;
    lines
        .iter()
        .enumerate()
        .map(|(index, line)| {
            format!("<text x=\"{x:.1}\" y=\"{:.1}\">{}</text>", first + index as f64 * LINE_HEIGHT, escape_markup(line))
        })
        .collect()
}

/// An arrowhead with its tip at a point, pointing along a unit vector.
pub fn head((x, y): Point, (dx, dy): Point) -> String {
    let (back_x, back_y) = (x - 9.0 * dx, y - 9.0 * dy);
    format!(
        "<path class=\"head\" d=\"M{x:.1} {y:.1}L{:.1} {:.1}L{:.1} {:.1}Z\"/>",
        back_x + 4.0 * dy,
        back_y - 4.0 * dx,
        back_x - 4.0 * dy,
        back_y + 4.0 * dx
    )
}

pub fn group(class: &str, key: &str, span: Option<Span>, inner: &str) -> String {
    let key = if key.is_empty() { String::new() } else { format!(" data-key=\"{}\"", escape_markup(key)) };
    format!(
        "<g class=\"{class}\"{key}{}>{inner}</g>\n",
        span.map_or(String::new(), |span| format!(" data-at=\"{}\"", span.start))
    )
}

pub fn outline(kind: Outline, Rectangle { x, y, width, height }: Rectangle) -> String {
    let (left, right, top, bottom) = (x - width / 2.0, x + width / 2.0, y - height / 2.0, y + height / 2.0);
    let polygon = |points: &[Point]| {
        format!("M{}Z", points.iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect::<Vec<_>>().join("L"))
    };
    let plain = polygon(&[(left, top), (right, top), (right, bottom), (left, bottom)]);
    let path = match kind {
        Outline::State | Outline::Start | Outline::Connector => {
            let r = if kind == Outline::State { 10.0 } else { 14.0 };
            let (across, down) = (width - 2.0 * r, height - 2.0 * r);
            format!(
                "M{:.1} {top:.1}h{across:.1}q{r} 0 {r} {r}v{down:.1}q0 {r} -{r} {r}h{:.1}q-{r} 0 -{r} -{r}v{:.1}q0 -{r} {r} -{r}Z",
                left + r,
                -across,
                -down
            )
        }
        Outline::Transient | Outline::Task => plain,
        Outline::Call => {
            format!("{plain}M{:.1} {top:.1}V{bottom:.1}M{:.1} {top:.1}V{bottom:.1}", left + 6.0, right - 6.0)
        }
        Outline::Input => polygon(&[(left, top), (right, top), (right - 10.0, y), (right, bottom), (left, bottom)]),
        Outline::Output => {
            polygon(&[(left, top), (right - 10.0, top), (right, y), (right - 10.0, bottom), (left, bottom)])
        }
        Outline::Save => polygon(&[(left + 10.0, top), (right, top), (right - 10.0, bottom), (left, bottom)]),
        Outline::Provided | Outline::Decision => {
            let tip = if kind == Outline::Decision { 22.0 } else { 9.0 };
            polygon(&[
                (left, y),
                (left + tip, top),
                (right - tip, top),
                (right, y),
                (right - tip, bottom),
                (left + tip, bottom),
            ])
        }
    };
    format!("<path d=\"{path}\"/>")
}

/// The outer element, with a title and perhaps a note above the drawing. A page that holds it supplies the style.
pub fn document(title: &str, note: Option<&str>, (width, height): Point, drawing: &str, stands_alone: bool) -> String {
    let captions: Vec<(&str, &str)> =
        [stands_alone.then_some(("title", title)), note.map(|note| ("note", note))].into_iter().flatten().collect();
    let widest = captions.iter().map(|caption| caption.1.chars().count() as f64 * CHAR_WIDTH).fold(width, f64::max);
    let (top, mut inner) = (MARGIN + 22.0 * captions.len() as f64, String::new());
    let (whole_width, whole_height) = ((widest + 2.0 * MARGIN).ceil(), (height + top + MARGIN / 2.0).ceil());
    if stands_alone {
        let _ = write!(inner, "<style>\n{STYLE}</style>\n<rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n");
    }
    captions.iter().zip(0..).for_each(|((class, caption), row)| {
        inner += &format!(
            "<text class=\"{class}\" x=\"{MARGIN}\" y=\"{}\">{}</text>\n",
            22 + 20 * row,
            escape_markup(caption)
        )
    });
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"picture\" role=\"img\" aria-label=\"{}\" width=\"{whole_width}\" height=\"{whole_height}\" viewBox=\"0 0 {whole_width} {whole_height}\">\n\
         {inner}<g transform=\"translate({:.1} {top})\">\n{drawing}</g>\n</svg>\n",
        escape_markup(title),
        MARGIN + (widest - width) / 2.0,
    )
}

fn shape(shape: &Shape, at: Rectangle) -> String {
    let mut inner = if shape.is_marked {
        outline(shape.outline, Rectangle { width: at.width + 7.0, height: at.height + 7.0, ..at })
    } else {
        String::new()
    };
    inner += &(outline(shape.outline, at) + &text(&shape.lines, (at.x, at.y)));
    inner.extend(shape.is_cut.then(|| text(&["…".to_owned()], (at.x + at.width / 2.0 + 9.0, at.y))));
    let top = at.y - at.height / 2.0 - if shape.is_marked { 3.5 } else { 0.0 };
    let arrow = format!(
        "<circle cx=\"{0:.1}\" cy=\"{1:.1}\" r=\"4\"/><path d=\"M{0:.1} {1:.1}V{top:.1}\"/>{2}",
        at.x,
        top - 20.0,
        head((at.x, top), (0.0, 1.0))
    );
    let entry = if shape.is_initial { group("link initial", "", None, &arrow) } else { String::new() };
    entry
        + &group(
            if shape.outline == Outline::Transient { "shape transient" } else { "shape" },
            &shape.key,
            shape.span,
            &inner,
        )
}

/// Where each link leaves and meets its shapes. Those on one side of a shape are spread along it, in the order of their way.
fn ports(picture: &Picture, Layout { boxes, routes, .. }: &Layout) -> Vec<[Point; 2]> {
    let (mut sides, mut ports) = (
        std::collections::BTreeMap::<(usize, bool), Vec<(f64, usize, usize)>>::new(),
        vec![[(0.0, 0.0); 2]; routes.len()],
    );
    for (link, route) in routes.iter().enumerate() {
        for (end, (shape, next)) in
            [(route[0], route[1]), (route[route.len() - 1], route[route.len() - 2])].into_iter().enumerate()
        {
            sides.entry((shape, boxes[next].y > boxes[shape].y)).or_default().push((
                boxes[next].x + end as f64,
                link,
                end,
            ));
        }
    }
    for ((shape, is_below), mut ends) in sides {
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (at, rim) = (boxes[shape], if picture.shapes[shape].is_marked { 3.5 } else { 0.0 });
        let step = if picture.flows_down { 0.0 } else { ((at.width - 16.0) / ends.len() as f64).min(22.0) };
        for (index, &(_, link, end)) in ends.iter().enumerate() {
            ports[link][end] = (
                at.x + step * (index as f64 - (ends.len() as f64 - 1.0) / 2.0),
                at.y + (at.height / 2.0 + rim) * if is_below { 1.0 } else { -1.0 },
            );
        }
    }
    ports
}

impl Picture {
    pub fn svg(&self) -> String {
        self.drawn(true)
    }

    pub fn drawn(&self, stands_alone: bool) -> String {
        let mut placed = layout(self);
        let room = if self.shapes.first().is_some_and(|first| first.is_initial) { 26.0 } else { 0.0 };
        placed.boxes.iter_mut().for_each(|each| each.y += room);
        let (mut lines, mut labels) = (String::new(), String::new());
        for ((link, route), [start, end]) in self.links.iter().zip(&placed.routes).zip(ports(self, &placed)) {
            let (label, turns_back) = (placed.boxes[route[1]], placed.boxes[link.from].y == placed.boxes[link.to].y);
            let down = if label.y > start.1 { 1.0 } else { -1.0 };
            let (arrival, mut path, mut last) =
                (if turns_back { -down } else { down }, format!("M{:.1} {:.1}", start.0, start.1), start);
            let mut curve = |to: Point, onward: Point| {
                let middle = (last.1 + to.1) / 2.0;
                let _ = write!(
                    path,
                    "C{:.1} {middle:.1} {:.1} {middle:.1} {:.1} {:.1}L{:.1} {:.1}",
                    last.0, to.0, to.0, to.1, onward.0, onward.1
                );
                last = onward;
            };
            for through in route[1..route.len() - 1].iter().map(|&id| placed.boxes[id]) {
                let (near, side) = (through.y - down * through.height / 2.0, (end.0 - start.0).signum() * 9.0);
                if turns_back {
                    curve((through.x - side, near), (through.x + side, near))
                } else {
                    curve((through.x, near), (through.x, through.y + down * through.height / 2.0))
                }
            }
            curve((end.0, end.1 - 8.0 * arrival), end);
            let class = format!(
                "link{}{}",
                if link.is_false { " false" } else { "" },
                if link.is_disabled { " disabled" } else { "" }
            );
            lines +=
                &group(&class, &link.key, link.span, &format!("<path d=\"{path}\"/>{}", head(end, (0.0, arrival))));
            let Rectangle { x, y, width, height } = label;
            let plate = format!(
                "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"{width:.1}\" height=\"{height:.1}\"/>",
                x - width / 2.0,
                y - height / 2.0 + 1.0
            );
            labels.extend((!link.lines.is_empty()).then(|| {
                group(&format!("{class} label"), &link.key, link.span, &(plate + &text(&link.lines, (x, y))))
            }));
        }
        let shapes: String = self.shapes.iter().zip(&placed.boxes).map(|(each, at)| shape(each, *at)).collect();
        document(
            &self.title,
            self.note.as_deref().filter(|_| stands_alone),
            (placed.width + 12.0, placed.height + room),
            &(lines + &shapes + &labels),
            stands_alone,
        )
    }
}
