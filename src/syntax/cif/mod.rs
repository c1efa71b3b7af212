//! Eclipse ESCET's CIF, as far as plants and their requirements use it. The rest is refused by name.

pub mod ast;
mod automata;
mod declarations;
mod expressions;
mod parser;
mod token;

pub use token::is_keyword;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::File;

/// The tree of a file, or its first mistake.
pub fn parse(file: &File) -> Result<ast::Specification, Diagnostic> {
    parser::Parser::new(token::scan(file)?).specification()
}
