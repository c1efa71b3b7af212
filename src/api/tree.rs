//! A look at the parser's work, for the tests.

use crate::base::diagnostic::Diagnostics;
use crate::base::source::Sources;
use crate::syntax::{parse_asn1, parse_sdl};

/// The syntax tree of an SDL or ASN.1 file, as `Debug` prints it.
#[doc(hidden)]
pub fn syntax_tree(name: &str, text: &str) -> String {
    let mut sources = Sources::default();
    let mut diagnostics = Diagnostics::default();
    let file = sources.add(name.to_owned(), text.to_owned());
    if name.ends_with(".asn") {
        format!("{:?}", parse_asn1(file, &mut diagnostics))
    } else {
        format!("{:?}", parse_sdl(file, &mut diagnostics).items)
    }
}
