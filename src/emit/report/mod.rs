//! The report: one HTML page that works offline.

mod run;

pub use run::{Recording, Step};

use super::escape_markup as escape;
use super::picture::{Picture, chart, flow, svg};
use super::table::{self, Table};
use crate::automata::{Automaton, Kind};
use crate::base::diagnostic::Diagnostics;
use crate::base::source::Sources;
use crate::control::ControlModel;
use crate::syntax::{self, ast};
use serde_json::json;
use std::fmt::Write;

const MOST_ROWS: usize = 300;
const MOST_UNFOLDED: usize = 24;
/// Only one page of a chart is in the document at a time, which keeps a long run quick.
const ROWS_ON_A_PAGE: usize = 250;
const MOST_FLOW_GRAPHS: usize = 40;

/// One process's automata. One that could not be built has the reason in its place.
pub struct Automata {
    pub plant: Automaton,
    pub supervisor: Result<Automaton, String>,
    pub modified: Result<Automaton, String>,
}

pub struct Contents<'a> {
    pub models: &'a [ControlModel<'a>],
    pub sources: &'a Sources,
    pub sdl_files: Vec<usize>,
    pub automata: Vec<Automata>,
    pub supervised: Result<Automaton, String>,
    pub languages: Result<String, String>,
    pub recording: Option<Recording>,
}

fn guide(kind: Kind) -> &'static str {
    match kind {
        Kind::Efsm => {
            "Each arrow reads input [predicate] / outputs, with its update below or on hover. A hollow head is the false transition of a pair; a dashed box is a transient state inside a transition."
        }
        Kind::Plant => {
            "The EFSM with predicates and updates erased, so it could go either way at each decision. Each arrow reads <input, branch> / outputs."
        }
        Kind::Supervisor => {
            "A state is a control state with values, and ψ lists the events that it enables. A dotted arrow with a struck label is a move that ψ disables."
        }
        Kind::Modified => {
            "The supervisor less every move that ψ disables, and less every state that can then no longer be reached."
        }
        Kind::Supervised => {
            "The plant under the supervisor: exactly what the model can do. A double border is a marked state."
        }
    }
}

/// Narrow figures share a row, and a wide one is scaled to fit.
fn figure(title: &str, guide: &str, picture: &Picture) -> String {
    let ((drawing, width), note) =
        (picture.drawn(false), picture.note.as_ref().map(|note| format!("<p class=\"cut\">{}</p>", escape(note))));
    format!(
        "<figure style=\"--width: {width:.0}px\"><figcaption><h3>{}</h3><p>{}</p>{}</figcaption><div class=\"view\">{drawing}</div></figure>\n",
        escape(title),
        escape(guide),
        note.unwrap_or_default()
    )
}

/// A large table, or a sample of one, stays folded away.
fn automaton_figure(kind: Kind, automaton: Result<&Automaton, &String>) -> String {
    match automaton.map(Picture::of_automaton) {
        Err(reason) => format!("<p class=\"missing\">{} is not drawn: {}</p>", kind.title(), escape(reason)),
        Ok(picture) if kind == Kind::Plant || (picture.note.is_none() && picture.shapes.len() <= MOST_UNFOLDED) => {
            figure(kind.title(), guide(kind), &picture)
        }
        Ok(picture) => format!(
            "<details><summary>{}, {}</summary>{}</details>",
            kind.title(),
            picture
                .note
                .as_ref()
                .map_or(format!("{} states", picture.shapes.len()), |_| "the part near the start".to_owned()),
            figure(kind.title(), guide(kind), &picture)
        ),
    }
}

fn table_html(table: &Table) -> String {
    let mut html = format!("<details><summary>{}</summary>\n", escape(&table.title));
    let cut = (table.rows.len() > MOST_ROWS).then(|| format!("The first {MOST_ROWS} of {} rows.", table.rows.len()));
    table.notes.iter().chain(&cut).for_each(|note| html += &format!("<p>{}</p>", escape(note)));
    let _ = writeln!(
        html,
        "<table><tr>{}</tr>",
        table.header.iter().map(|cell| format!("<th>{cell}</th>")).collect::<String>()
    );
    for (cells, span) in table.rows.iter().take(MOST_ROWS) {
        let place = if span.end == 0 { String::new() } else { format!(" data-at=\"{}\"", span.start) };
        let _ = writeln!(
            html,
            "<tr{place}>{}</tr>",
            cells.iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect::<String>()
        );
    }
    html + "</table></details>\n"
}

impl Contents<'_> {
    fn process(&self, model: &ControlModel, automata: &Automata) -> String {
        let efsm = figure(Kind::Efsm.title(), guide(Kind::Efsm), &Picture::of_efsm(&model.efsm, self.sources));
        let supervisor = match &automata.supervisor {
            Ok(automaton) if !automaton.is_cut => table::automaton(automaton),
            _ => table::symbolic_supervisor(model, self.sources, "Its table is too large to show.".to_owned()),
        };
        let tables = [table::efsm(&model.efsm, self.sources), table::automaton(&automata.plant), supervisor]
            .into_iter()
            .chain(automata.modified.iter().map(table::automaton));
        format!(
            "<section><h2>Process {}</h2>\n<div class=\"figures\">{efsm}{}{}{}</div>\n<h3>Tables</h3><p>A row for each transition. Click one to see its source.</p>\n{}</section>\n",
            escape(&model.efsm.process.name),
            automaton_figure(Kind::Plant, Ok(&automata.plant)),
            automaton_figure(Kind::Supervisor, automata.supervisor.as_ref()),
            automaton_figure(Kind::Modified, automata.modified.as_ref()),
            tables.map(|table| table_html(&table)).collect::<String>(),
        )
    }

    /// The section on a supervisor that was given in a file, if there is one.
    fn supervisor(&self) -> String {
        let program = self.models[0].efsm.program;
        let Some(supervisor) = &program.supervisor else { return String::new() };
        let tables = String::from_iter(super::supervisor::tables(program, supervisor).iter().map(table_html));
        format!("<section><h2>Supervisor in the loop</h2>\n{tables}</section>\n")
    }

    fn flow_graphs(&self) -> String {
        let mut figures = Vec::new();
        for &file in &self.sdl_files {
            ast::for_each_level(
                &syntax::parse_sdl(&self.sources.files[file], &mut Diagnostics::default()).items,
                &mut |level| {
                    let units = level
                        .iter()
                        .filter_map(|item| if let ast::ItemKind::Unit(unit) = &item.kind { Some(unit) } else { None });
                    figures.extend(
                        units.filter_map(|unit| flow::flow_graph(unit.name.text.clone(), &unit.items, self.sources)),
                    );
                },
            );
        }
        let guide = "Read down from a rounded state. A notched box is an input, a pointed one an output, a plain one a task and a six-sided one a decision.";
        let cut = if figures.len() > MOST_FLOW_GRAPHS {
            format!("<p>The first {MOST_FLOW_GRAPHS} of {}.</p>", figures.len())
        } else {
            String::new()
        };
        let drawn: String = figures
            .iter()
            .take(MOST_FLOW_GRAPHS)
            .map(|picture| figure(&format!("Flow graph of {}", picture.title), guide, picture))
            .collect();
        format!("<section><h2>SDL flow graphs</h2>{cut}\n<div class=\"figures\">{drawn}</div></section>\n")
    }

    fn source(&self) -> String {
        let listing = |(number, file): (usize, &crate::base::source::File)| {
            let lines = file.text.lines().zip(file.line_starts()).zip(1..).map(|((line, start), at)| {
                let class = match self.recording.as_ref().is_some_and(|run| run.missed_lines.contains(&(number, at))) {
                    true => " class=\"missed\"",
                    false if line.trim_start().starts_with("/* CIF") => " class=\"layout\"",
                    false => "",
                };
                format!("<li{class} data-from=\"{}\">{}</li>", file.base + start, escape(line))
            });
            format!(
                "<h3>{}</h3><ol>{}</ol>\n",
                escape(file.name.rsplit(['/', '\\']).next().unwrap_or_default()),
                lines.collect::<String>()
            )
        };
        self.sources.files.iter().enumerate().map(listing).collect()
    }

    /// The bar that steps, and the chart. The frames are data that the script only shows.
    fn run(&self, recording: &Recording) -> (String, String) {
        let (program, playback) =
            (self.models[0].efsm.program, run::Playback::new(self.models, self.sources, recording));
        let names: Vec<String> = std::iter::once("environment".to_owned())
            .chain((0..program.slots().len()).map(|slot| program.slot_name(slot)))
            .collect();
        let (first, last) = (
            recording.steps.front().map_or(0, |step| step.number),
            recording.steps.back().map_or(0, |step| step.number),
        );
        let window =
            if first > 0 { format!("Cut to steps {first} to {last}, the end of the run. ") } else { String::new() };
        let ending = recording
            .alarm
            .as_ref()
            .map_or(String::new(), |alarm| format!("<p class=\"alarm\">The run ends in {}</p>", escape(&alarm.0)));
        let page = |rows: &[chart::Row]| json!({"first": rows[0].frame, "html": chart::chart(&names, rows).concat()});
        let pages = Vec::from_iter(playback.rows.chunks(ROWS_ON_A_PAGE).map(page));
        let frames = json!({"frames": playback.frames, "pages": pages, "missed": recording.missed_keys})
            .to_string()
            .replace('<', "\\u003c");
        let section = format!(
            "<section id=\"run\"><h2>Run</h2>{ending}<p>{window}Time runs down. An arrow is a signal as it is sent, a notched box one that is taken later, \
             and a rounded box a new state. An hourglass is a timer that is set or expires, a cross one that is reset, and a dot a signal that is lost. \
             What the run never did is red in the pictures and the source.</p>\n{}</section>\n",
            include_str!("chart.html")
        );
        (
            format!(
                "{}<script type=\"application/json\" id=\"frames\">{frames}</script>\n",
                include_str!("stepper.html")
            ),
            section,
        )
    }

    pub fn html(&self) -> String {
        let (program, (stepper, run)) = (
            self.models[0].efsm.program,
            self.recording.as_ref().map(|recording| self.run(recording)).unwrap_or_default(),
        );
        let own = self.models.iter().zip(&self.automata).filter(|(model, _)| !model.efsm.process.is_automaton);
        let processes =
            String::from_iter(own.map(|(model, automata)| self.process(model, automata))) + &self.supervisor();
        let blocks = || {
            figure(
                "Block diagram",
                "Each box is a process, and each arrow lists the signals that go that way.",
                &Picture::of_system(program),
            )
        };
        // A lone process is best followed in its plant and supervisor, and a system in its chart.
        let body = if self.models.len() == 1 {
            processes + &run
        } else {
            format!("<section><h2>System</h2>{}</section>{run}{processes}", blocks())
        };
        let languages = self.languages.as_ref().map_or_else(
            |reason| format!("<p class=\"missing\">Not shown: {}</p>", escape(reason)),
            |text| format!("<pre>{}</pre>", escape(text)),
        );
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n<link rel=\"icon\" href=\"data:,\">\n\
             <title>{name}</title>\n<style>\n{}{}</style>\n</head>\n<body>\n<header><h1>{name}</h1>\n{stepper}</header>\n<main>\n{body}\
             <section><h2>Behaviour</h2>\n{}{}<h3>Languages</h3><p>The sequences that lead to a marked state. Spaces join, | is choice, * repeats, and i/o is an input with its outputs.</p>{languages}</section>\n\
             {}</main>\n<aside><h2>Source</h2><p>Click a transition to see its line. Drag a picture to pan it; zoom with its buttons or Ctrl and the wheel.</p>\n{}</aside>\n<script>\n{}</script>\n</body>\n</html>\n",
            svg::STYLE,
            include_str!("report.css"),
            automaton_figure(Kind::Supervised, self.supervised.as_ref()),
            self.supervised.iter().map(|automaton| table_html(&table::automaton(automaton))).collect::<String>(),
            self.flow_graphs(),
            self.source(),
            include_str!("report.js"),
            name = escape(&program.name),
        )
    }
}
