//! The files of a random system and its trace.

use super::spelling::tenths;
use super::stores::STORES;
use super::style::Structure;
use super::system::*;

/// Goes beside the model, as `types.asn`.
pub const TYPES: &str = "Kinds DEFINITIONS ::= BEGIN R ::= INTEGER (0..3) Pair ::= SEQUENCE {a R, b R}
    Row ::= SEQUENCE (SIZE (4)) OF R Heap ::= SEQUENCE (SIZE (0..2)) OF R Pick ::= CHOICE {amount R, flag BOOLEAN} END";

impl Line {
    pub fn text(&self) -> String {
        match self {
            Line::Input(signal @ Signal::Order(_), value) => format!("{}({value})\n", signal.name()),
            Line::Input(signal, _) => signal.name() + "\n",
            Line::None(k) => format!("p{k}.none\n"),
            Line::Delay(delay) => format!("+{}\n", tenths(*delay)),
        }
    }
}

impl System {
    pub fn asn1(&self) -> String {
        let mut stores = self.style.stores.map(|index| STORES[index].asn1).to_vec();
        stores.dedup();
        TYPES.replace("END", &format!("\n{}\nEND\n", stores.join("\n")))
    }

    /// Each path with its text. The trace is `t.txt`.
    pub fn files(&self) -> Vec<(String, String)> {
        let mut files = match self.style.structure {
            Structure::Project => self.project(),
            _ => vec![("m.sdl".to_owned(), self.sdl()), ("types.asn".to_owned(), self.asn1())],
        };
        files.push(("t.txt".to_owned(), self.trace.iter().map(Line::text).collect()));
        files
    }

    /// What names the model in a command.
    pub fn model(&self) -> &'static str {
        match self.style.structure {
            Structure::Project => "m",
            _ if self.has_external_synonym() => "m.sdl -D is_on=true",
            _ => "m.sdl",
        }
    }
}

impl std::fmt::Debug for System {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.files().iter().try_for_each(|(path, text)| write!(f, "\n==> {path} <==\n{text}"))
    }
}
