//! Diagnostics as JSON.

use crate::emit::json::layout;
use crate::{Checked, Diagnostic, Vocabulary};
use serde_json::{Value as Json, json};

fn diagnostic(each: &Diagnostic, vocabulary: &Vocabulary) -> Json {
    let severity = if each.is_error() { "error" } else { "warning" };
    let help = each.help.as_ref().map(|help| help.to_text(vocabulary));
    let mut json = json!({"severity": severity, "message": each.message.to_text(vocabulary), "help": help});
    if let Some(place) = &each.place {
        json["file"] = json!(place.file);
        json["line"] = json!(place.line);
        json["column"] = json!(place.column);
        json["end_line"] = json!(place.end_line);
        json["end_column"] = json!(place.end_column);
    }
    json
}

impl Checked {
    /// The diagnostics, in the format that `sdlc check` has for editors.
    pub fn to_json(&self, vocabulary: &Vocabulary) -> String {
        let errors = self.diagnostics.iter().filter(|each| each.is_error()).count();
        let all = Vec::from_iter(self.diagnostics.iter().map(|each| diagnostic(each, vocabulary)));
        layout(&json!({"format": 1, "errors": errors, "warnings": all.len() - errors, "diagnostics": all}))
    }
}
