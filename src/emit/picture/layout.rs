//! Places shapes in rows. Each label takes a place of its own in a row between them, so no two can overlap.

use super::{Outline, Picture};

pub const CHAR_WIDTH: f64 = 7.3;
pub const LINE_HEIGHT: f64 = 15.0;
const SIDE_GAP: f64 = 22.0;
const SWEEPS: usize = 12;

/// By its centre.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rectangle {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

pub struct Layout {
    /// The shapes, then the labels and bends.
    pub boxes: Vec<Rectangle>,
    /// For each link, the boxes that it passes, from its source to its target. The second holds its label.
    pub routes: Vec<Vec<usize>>,
    pub width: f64,
    pub height: f64,
}

pub fn text_size(lines: &[String]) -> (f64, f64) {
    let columns = |line: &String| line.chars().map(|c| if c >= '\u{2E80}' { 2 } else { 1 }).sum::<usize>();
    (lines.iter().map(columns).max().unwrap_or(0) as f64 * CHAR_WIDTH, lines.len() as f64 * LINE_HEIGHT)
}

/// A flow graph's shapes come in an order in which links point forward. In an automaton the distance from the start,
/// whichever way links point, folds a long cycle in two and keeps every link short. Separate parts are stacked.
fn ranks(picture: &Picture) -> Vec<usize> {
    let mut ranks: Vec<Option<usize>> = vec![None; picture.shapes.len()];
    for root in 0..ranks.len() {
        let below_all = ranks.iter().flatten().max().map_or(0, |last| last + 1);
        if picture.flows_down {
            ranks[root] = Some(
                picture
                    .links
                    .iter()
                    .filter(|link| link.to == root)
                    .filter_map(|link| ranks[link.from])
                    .max()
                    .map_or(below_all, |above| above + 1),
            );
        } else if ranks[root].is_none() {
            let mut queue = std::collections::VecDeque::from([(root, below_all)]);
            while let Some((shape, rank)) = queue.pop_front() {
                if ranks[shape].is_none() {
                    ranks[shape] = Some(rank);
                    let touching = picture.links.iter().filter(|link| link.from == shape || link.to == shape);
                    queue.extend(touching.map(|link| (link.from + link.to - shape, rank + 1)));
                }
            }
        }
    }
    ranks.into_iter().flatten().collect()
}

/// Moves a row's boxes as near to where they want to be as their order and widths allow.
fn settle(row: &[usize], wanted: &[f64], boxes: &mut [Rectangle]) {
    let (mut offsets, mut edge) = (Vec::new(), 0.0);
    let mut groups: Vec<(f64, usize)> = Vec::new();
    for (&id, wish) in row.iter().zip(wanted) {
        offsets.push(edge + boxes[id].width / 2.0);
        let mut group = (wish - edge - boxes[id].width / 2.0, 1);
        edge += boxes[id].width + SIDE_GAP;
        while let Some(left) = groups.pop_if(|left| left.0 / left.1 as f64 > group.0 / group.1 as f64) {
            group = (group.0 + left.0, group.1 + left.1);
        }
        groups.push(group);
    }
    let shifts = groups.iter().flat_map(|&(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    row.iter().zip(offsets).zip(shifts).for_each(|((&id, offset), shift)| boxes[id].x = offset + shift);
}

pub fn layout(picture: &Picture) -> Layout {
    let size = |(index, shape): (usize, &super::Shape)| {
        // Room for the arrowheads, which a flow graph puts in one place.
        let ends = picture.links.iter().flat_map(|link| [link.from, link.to]).filter(|&end| end == index).count();
        let least = if picture.flows_down { 0.0 } else { (16.0 + 9.0 * ends as f64).min(240.0) };
        let ((width, height), extra) =
            (text_size(&shape.lines), if shape.outline == Outline::Decision { 26.0 } else { 0.0 });
        Rectangle {
            width: (width + 26.0 + extra).max(54.0).max(least),
            height: height.max(LINE_HEIGHT) + 14.0,
            ..Rectangle::default()
        }
    };
    let (mut boxes, mut row_of): (Vec<Rectangle>, Vec<usize>) =
        (picture.shapes.iter().enumerate().map(size).collect(), ranks(picture).iter().map(|rank| 2 * rank).collect());
    let mut routes = Vec::new();
    for link in &picture.links {
        let ((width, height), (from, to), mut route) =
            (text_size(&link.lines), (row_of[link.from], row_of[link.to]), vec![link.from]);
        let rows: Vec<usize> =
            if from > to { (to + 1..from).rev().collect() } else { (from + 1..to.max(from + 2)).collect() };
        for row in rows {
            let is_label = route.len() == 1 && width > 0.0;
            route.push(boxes.len());
            boxes.push(if is_label {
                Rectangle { width: width + 6.0, height: height + 2.0, ..Rectangle::default() }
            } else {
                Rectangle::default()
            });
            row_of.push(row);
        }
        route.push(link.to);
        routes.push(route);
    }
    let (mut rows, mut neighbours) =
        (vec![Vec::new(); row_of.iter().max().map_or(0, |last| last + 1)], vec![Vec::new(); boxes.len()]);
    row_of.iter().enumerate().for_each(|(id, &row)| rows[row].push(id));
    for pair in routes.iter().flat_map(|route| route.windows(2)) {
        neighbours[pair[0]].push(pair[1]);
        neighbours[pair[1]].push(pair[0]);
    }
    // Early sweeps look one way and may reorder a row. The last ones look both ways and only slide it.
    for sweep in 0..3 * SWEEPS {
        let (is_down, reorders) = (sweep % 2 == 0, sweep < if picture.flows_down { 1 } else { SWEEPS - 1 });
        for index in
            (0..rows.len()).map(|index| if is_down { index } else { rows.len() - 1 - index }).collect::<Vec<_>>()
        {
            let wish = |id: usize| {
                let pulls: Vec<f64> = neighbours[id]
                    .iter()
                    .filter(|&&other| sweep >= SWEEPS || (row_of[other] < index) == is_down)
                    .map(|&other| boxes[other].x)
                    .collect();
                if pulls.is_empty() { boxes[id].x } else { pulls.iter().sum::<f64>() / pulls.len() as f64 }
            };
            let mut wishes: Vec<(usize, f64)> = rows[index].iter().map(|&id| (id, wish(id))).collect();
            if reorders {
                wishes.sort_by(|a, b| a.1.total_cmp(&b.1));
            }
            let (row, wanted): (Vec<usize>, Vec<f64>) = wishes.into_iter().unzip();
            settle(&row, &wanted, &mut boxes);
            rows[index] = row;
        }
    }
    let (left, mut height) = (boxes.iter().map(|each| each.x - each.width / 2.0).fold(f64::MAX, f64::min), 0.0);
    for (index, row) in rows.iter().enumerate() {
        let tallest = row.iter().map(|&id| boxes[id].height).fold(0.0, f64::max);
        row.iter().for_each(|&id| (boxes[id].x, boxes[id].y) = (boxes[id].x - left, height + tallest / 2.0));
        // Links that run far sideways need more height, or they would run together.
        let reach = row.iter().flat_map(|&id| {
            neighbours[id].iter().filter(|&&other| row_of[other] > index).map(move |&other| (id, other))
        });
        let reach = reach.map(|(id, other)| (boxes[id].x + left - boxes[other].x).abs()).fold(0.0, f64::max);
        height += tallest + if picture.flows_down { 9.0 } else { 20.0 } + (reach / 8.0).min(90.0);
    }
    Layout { width: boxes.iter().map(|each| each.x + each.width / 2.0).fold(0.0, f64::max), height, boxes, routes }
}
