//! Pictures of automata and flow graphs, as DOT or as SVG that needs no other program.

pub mod chart;
pub mod flow;
mod layout;
pub mod svg;

use super::table::PairText;
use crate::automata::{Automaton, EventName, Kind};
use crate::base::index::Id;
use crate::base::source::{Sources, Span};
use crate::control::efsm::Efsm;
use std::fmt::Write;

const DRAWN_STATES: usize = 60;
const DRAWN_TRANSITIONS: usize = 160;
/// A search for a picture may stop here.
pub const SEARCHED_STATES: usize = 400;
pub const SEARCHED_TRANSITIONS: usize = 50_000;
const LINE_CHARS: usize = 44;
const MOST_LINES: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outline {
    State,
    Transient,
    Start,
    Input,
    Save,
    Provided,
    Output,
    Task,
    Call,
    Decision,
    Connector,
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub outline: Outline,
    pub lines: Vec<String>,
    pub is_initial: bool,
    pub is_marked: bool,
    /// Whether some of its transitions are left out.
    pub is_cut: bool,
    /// By which a report lights it up.
    pub key: String,
    pub span: Option<Span>,
}

#[derive(Clone, Debug, Default)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub lines: Vec<String>,
    pub is_false: bool,
    pub is_disabled: bool,
    pub key: String,
    pub span: Option<Span>,
}

#[derive(Clone, Debug, Default)]
pub struct Picture {
    pub title: String,
    pub shapes: Vec<Shape>,
    pub links: Vec<Link>,
    /// Whether every link points down, as in a flow graph.
    pub flows_down: bool,
    /// What was left out.
    pub note: Option<String>,
}

pub fn state_key(process: &str, title: &str) -> String {
    format!("{process}|{title}")
}

pub fn event_key(process: &str, from: &str, event: &EventName) -> String {
    format!("{process}|{from}|{event}")
}

/// Lines short enough and few enough for a label.
fn clipped(lines: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    for line in lines.into_iter().filter(|line| !line.is_empty()) {
        all.push(String::new());
        for word in line.split(' ') {
            let word: String = if word.chars().count() > LINE_CHARS {
                word.chars().take(LINE_CHARS - 1).chain(['…']).collect()
            } else {
                word.to_owned()
            };
            match all.last_mut() {
                Some(last) if last.is_empty() => *last = word,
                Some(last) if last.chars().count() + word.chars().count() < LINE_CHARS => *last += &format!(" {word}"),
                _ => all.push(word),
            }
        }
    }
    if all.len() > MOST_LINES {
        all.truncate(MOST_LINES - 1);
        all.push("…".to_owned());
    }
    all
}

impl Shape {
    fn new(outline: Outline, lines: impl IntoIterator<Item = String>) -> Shape {
        Shape {
            outline,
            lines: clipped(lines),
            is_initial: false,
            is_marked: false,
            is_cut: false,
            key: String::new(),
            span: None,
        }
    }

    fn state(process: &str, title: &str, is_transient: bool, lines: impl IntoIterator<Item = String>) -> Shape {
        Shape {
            key: state_key(process, title),
            ..Shape::new(if is_transient { Outline::Transient } else { Outline::State }, lines)
        }
    }
}

fn with_outputs(event: &EventName, outputs: &[String]) -> String {
    if outputs.is_empty() { event.to_string() } else { format!("{event} / {}", outputs.join(" ")) }
}

impl Picture {
    pub fn of_automaton(automaton: &Automaton) -> Picture {
        let (process, nodes) = (&automaton.process, &automaton.nodes);
        let shape = |node: &crate::automata::Node| {
            let enables: Vec<String> = node.enables.iter().map(|event| event.to_string().replace(' ', "")).collect();
            let psi =
                (automaton.kind == Kind::Supervisor && !node.is_cut).then(|| format!("ψ = {{{}}}", enables.join(" ")));
            let lines = if node.title().len() <= 20 {
                vec![node.title()]
            } else {
                vec![node.state.clone(), node.value_texts.join(", ")]
            };
            Shape {
                is_marked: node.is_marked && automaton.has_marking,
                is_cut: node.is_cut,
                ..Shape::state(process, &node.title(), node.is_transient, lines.into_iter().chain(psi))
            }
        };
        let link = |arc: &crate::automata::Arc| Link {
            from: arc.from,
            to: arc.to,
            lines: clipped([with_outputs(&arc.event, &arc.outputs)]),
            is_false: !arc.event.branch,
            is_disabled: !arc.is_enabled,
            key: event_key(process, &nodes[arc.from].title(), &arc.event),
            span: Some(arc.span),
        };
        let (title, shapes, links) = (
            format!("{} of {process}", automaton.kind.title()),
            nodes.iter().map(shape).collect(),
            automaton.arcs.iter().map(link).collect(),
        );
        Picture { title, shapes, links, ..Picture::default() }.near(automaton.initial, automaton.is_cut)
    }

    pub fn of_efsm(efsm: &Efsm, sources: &Sources) -> Picture {
        let (process, text) = (&efsm.process.name, PairText::new(efsm, sources));
        let shapes = efsm
            .states
            .iter()
            .map(|state| Shape {
                span: Some(state.span),
                ..Shape::state(process, &state.name, state.is_transient, [state.name.clone()])
            })
            .collect();
        let link = |(from, id, branch): (crate::control::efsm::ControlId, crate::control::efsm::PairId, bool)| {
            let (pair, event) = (&efsm.pairs[id], crate::automata::event_name(efsm, id, branch, String::new()));
            let test = pair.on_false.as_ref().map(|_| {
                if branch {
                    format!(" [{}]", text.predicate(pair))
                } else {
                    format!(" [not ({})]", text.predicate(pair))
                }
            });
            let (guard, outputs) =
                (text.guard(pair).map(|guard| format!("provided {guard}")), text.outputs(pair, branch));
            let head = event.input.clone()
                + &test.unwrap_or_default()
                + &if outputs.is_empty() { String::new() } else { format!(" / {}", outputs.join(" ")) };
            let (lines, key) = (
                clipped([head].into_iter().chain(guard).chain(text.updates(pair, branch))),
                event_key(process, &efsm.states[from].name, &event),
            );
            Some(Link {
                from: from.index(),
                to: pair.arm(branch)?.target.ok()?.index(),
                lines,
                is_false: !branch,
                is_disabled: false,
                key,
                span: Some(efsm.span_of(id, branch)),
            })
        };
        let links =
            efsm.transitions().flat_map(|(from, id)| [(from, id, true), (from, id, false)]).filter_map(link).collect();
        Picture { title: format!("EFSM of {process}"), shapes, links, ..Picture::default() }
            .near(efsm.initial.index(), false)
    }

    /// As much as can be read, breadth first from the initial state, which becomes shape 0.
    fn near(self, initial: usize, is_part: bool) -> Picture {
        if self.shapes.is_empty() {
            return self;
        }
        let mut leaving = vec![Vec::new(); self.shapes.len()];
        self.links.iter().for_each(|link| leaving[link.from].push(link));
        let (mut kept, mut links, mut shapes) = (indexmap::IndexSet::from([initial]), Vec::new(), Vec::new());
        while let Some(&state) = kept.get_index(shapes.len()) {
            let mut shape = Shape { is_initial: state == initial, ..self.shapes[state].clone() };
            for link in &leaving[state] {
                if links.len() < DRAWN_TRANSITIONS && (kept.len() < DRAWN_STATES || kept.contains(&link.to)) {
                    links.push(Link { from: shapes.len(), to: kept.insert_full(link.to).0, ..(*link).clone() });
                } else {
                    shape.is_cut = true;
                }
            }
            shapes.push(shape);
            if shapes.len() == kept.len() && kept.len() < DRAWN_STATES && links.len() < DRAWN_TRANSITIONS {
                kept.extend((0..self.shapes.len()).find(|state| !kept.contains(state)));
            }
        }
        let (states, transitions) = (self.shapes.len(), self.links.len());
        let whole = if is_part { String::new() } else { format!(", of {states} and {transitions}") };
        let is_cut = is_part || shapes.len() < self.shapes.len() || links.len() < self.links.len();
        let note = is_cut.then(|| {
            format!("Cut to the part near the start: {} states and {} transitions{whole}.", shapes.len(), links.len())
        });
        Picture { shapes, links, note, ..self }
    }

    pub fn dot(&self) -> String {
        let quoted = |lines: &[String]| {
            format!(
                "\"{}\"",
                lines
                    .iter()
                    .map(|line| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
                    .collect::<Vec<_>>()
                    .join("\\n")
            )
        };
        let label = quoted(&[Some(self.title.clone()), self.note.clone()].into_iter().flatten().collect::<Vec<_>>());
        let mut text =
            format!("digraph {{\n  label={label};\n  labelloc=t;\n  node [shape=box];\n  start [shape=point];\n");
        for (index, shape) in self.shapes.iter().enumerate() {
            let (style, lines) = (
                if shape.outline == Outline::Transient { "dashed" } else { "rounded" },
                [&shape.lines[..], &vec!["…".to_owned(); shape.is_cut.into()]].concat(),
            );
            let _ = writeln!(
                text,
                "  n{index} [label={}, style={style}{}];",
                quoted(&lines),
                if shape.is_marked { ", peripheries=2" } else { "" }
            );
            text.extend(shape.is_initial.then(|| format!("  start -> n{index};\n")));
        }
        for link in &self.links {
            let (head, style) = (
                if link.is_false { ", arrowhead=empty" } else { "" },
                if link.is_disabled { ", style=dotted, color=gray40, fontcolor=gray40" } else { "" },
            );
            let _ = writeln!(text, "  n{} -> n{} [label={}{head}{style}];", link.from, link.to, quoted(&link.lines));
        }
        text + "}\n"
    }
}
