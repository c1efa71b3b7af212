//! The inside of a `newtype`.

use super::Pass;
use crate::base::diagnostic::Diagnostic;
use crate::syntax::token::Token;
use crate::syntax::words::find;

impl<'a> Pass<'a, '_> {
    /// Starts an operator's signature, whose name and colon take `count` tokens.
    pub fn signature(&mut self, name: &'a str, count: usize) {
        self.head = "signature";
        self.take(Token::Label(name), count);
    }

    /// Leaves only the keyword of a construct that ends before the first token for which `is_end` holds.
    pub fn skip(&mut self, keyword: &'static str, is_end: impl Fn(&Self) -> bool) {
        self.head = keyword;
        self.take(Token::Keyword(keyword), 1);
        while self.at < self.input.len() && !is_end(self) {
            self.at += 1;
        }
        self.end_statement();
    }

    /// The first word of a statement in a newtype.
    pub fn data_word(&mut self, word: &'a str) -> Result<(), Diagnostic> {
        const ANYWHERE: &[&str] = &["endnewtype", "literals", "default", "constants"];
        const BUT_FOR_FIELDS: &[&str] =
            &["operator", "inherits", "operators", "adding", "all", "ordering", "noequality", "axioms", "map"];
        let ends_field = self.is_mark(2, &[";"]) || self.is_word(2, &["optional", "endnewtype", "comment"]);
        let has_definition = self.is_word(0, &["operator"]) && self.is_word(3, &["fpar", "returns"]);
        let is_field = self.in_struct
            && (self.is_mark(1, &[","])
                || (self.is_name(1) && ends_field && !has_definition && !self.is_word(1, &["ordering", "noequality"])));
        let colon = 1 + usize::from(self.is_mark(1, &["!"]));
        if self.is_mark(colon, &[":"]) {
            self.signature(word, colon + 1);
            return Ok(());
        }
        let keyword = find(ANYWHERE, word).or(find(BUT_FOR_FIELDS, word).filter(|_| !is_field));
        self.in_struct &= matches!(keyword, None | Some("adding"));
        match keyword {
            None => {
                self.head = "field";
                self.take(Token::Name(word), 1);
            }
            Some("operators") if self.is_mark(1, &["("]) => {
                while !self.is_mark(0, &[")", ";"]) {
                    if self.is_mark(0, &["="]) {
                        return self.unsupported("the renaming of operators");
                    }
                    self.at += 1;
                }
                self.at += 1;
            }
            // Every operator is inherited, every type has equality, and literals are ordered as they stand.
            Some("operators" | "adding" | "all" | "ordering" | "noequality") => self.at += 1,
            Some("axioms" | "map") => self.skip("axioms", |this| {
                let follows_clause = this.input[this.at - 1].1 == Token::Mark(";");
                this.is_word(0, &["endnewtype"]) || (follows_clause && this.is_word(0, &["default", "constants"]))
            }),
            Some(keyword) => return self.statement(keyword),
        }
        Ok(())
    }
}
