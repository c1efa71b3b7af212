//! Decides, from where a word stands, whether it is a keyword.
//!
//! Real models call their signals `reset` and their variables `start`, so almost no word is reserved. This pass also
//! evens out what the dialects leave optional, which keeps the grammar LR(1): it drops `comment '..'`, stray
//! semicolons and the names after `end..`, and writes the semicolons that loop bodies omit.

use super::token::{Spanned, Token};
use super::words::{OPERATORS, STATEMENTS, UNSUPPORTED, VIRTUALITY, find};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::source::Span;

fn ends_operand(token: Token) -> bool {
    use Token::*;
    matches!(token, Name(_) | Int(_) | Real(_) | Text(_) | Digits(_) | Mark(")" | "}" | ".)") | Keyword("fi"))
}

fn is_quoted_operator(text: &str) -> bool {
    let inner = text.trim_matches('"');
    find(OPERATORS, inner).is_some() || (!inner.is_empty() && inner.chars().all(|each| "+-*/=<>".contains(each)))
}

const SEMICOLON: Token = Token::Mark(";");

struct Pass<'a, 'b> {
    input: &'b [Spanned<'a>],
    at: usize,
    output: Vec<Spanned<'a>>,
    /// The keyword that began the current statement; `(` in an answer, and empty between statements.
    head: &'static str,
    brackets: Vec<&'a str>,
    nesting: usize,
    loops: usize,
    in_newtype: bool,
    in_struct: bool,
    /// In an answer: whether a colon here would stand between the ends of a range.
    range_may_follow: bool,
    /// For each substructure that is open, whether it is a block's, which only wraps the blocks inside.
    substructures: Vec<bool>,
}

/// The tokens that the grammar reads.
pub fn resolve<'a>(input: &[Spanned<'a>]) -> Result<Vec<Spanned<'a>>, Diagnostic> {
    let mut pass = Pass {
        input,
        at: 0,
        output: Vec::with_capacity(input.len()),
        head: "",
        brackets: Vec::new(),
        nesting: 0,
        loops: 0,
        in_newtype: false,
        in_struct: false,
        range_may_follow: false,
        substructures: Vec::new(),
    };
    while let Some(&(_, token, _)) = input.get(pass.at) {
        if pass.nesting + pass.brackets.len() > limits::NESTING {
            return Err(Diagnostic::error(pass.span(), format!("this is nested more than {} deep", limits::NESTING)));
        }
        match token {
            Token::Name(word) => pass.word(word)?,
            Token::Mark(mark) => pass.mark(mark)?,
            Token::Real(text)
                if text.ends_with('.') && pass.brackets.last() == Some(&"(.") && pass.is_mark(1, &[")"]) =>
            {
                pass.take(Token::Int(&text[..text.len() - 1]), 1);
                pass.mark(".)")?;
            }
            Token::Real(text) if text.starts_with('.') => {
                pass.refuse_two_dots()?;
                pass.take(token, 1);
            }
            Token::Int(digits) => pass.number(digits)?,
            Token::Text(_) if pass.head == "literals" => {
                return pass.unsupported("a string as the literal of a newtype");
            }
            Token::Text(text) if is_quoted_operator(text) && pass.is_mark(1, &["("]) => {
                return pass.unsupported("an operator in quotes");
            }
            _ => pass.take(token, 1),
        }
    }
    Ok(pass.output)
}

impl<'a> Pass<'a, '_> {
    fn span(&self) -> Span {
        Span::new(self.input[self.at].0, self.input[self.at].2)
    }

    fn peek(&self, ahead: usize) -> Token<'a> {
        self.input.get(self.at + ahead).map_or(SEMICOLON, |token| token.1)
    }

    fn is_mark(&self, ahead: usize, marks: &[&str]) -> bool {
        matches!(self.peek(ahead), Token::Mark(mark) if marks.contains(&mark))
    }

    fn is_word(&self, ahead: usize, words: &[&'static str]) -> bool {
        matches!(self.peek(ahead), Token::Name(word) if find(words, word).is_some())
    }

    fn is_name(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Token::Name(_)) && !self.is_word(ahead, &["comment", "referenced"])
    }

    fn previous(&self) -> Token<'a> {
        self.output.last().map_or(SEMICOLON, |token| token.1)
    }

    /// Replaces the next `count` tokens by one.
    fn take(&mut self, token: Token<'a>, count: usize) {
        self.output.push((self.input[self.at].0, token, self.input[self.at + count - 1].2));
        self.at += count;
    }

    fn end_statement(&mut self) {
        if let (false, Some(&(_, _, end))) = (self.head.is_empty(), self.output.last()) {
            self.output.push((end, SEMICOLON, end));
        }
        self.head = "";
    }

    fn unsupported<T>(&self, construct: &str) -> Result<T, Diagnostic> {
        Err(Diagnostic::unsupported(self.span(), construct))
    }

    /// A label or a state may be named by a number.
    fn number(&mut self, digits: &'a str) -> Result<(), Diagnostic> {
        match self.head {
            "" if self.is_mark(1, &[":"]) => self.take(Token::Label(digits), 2),
            "join" | "nextstate" | "state" => self.take(Token::Name(digits), 1),
            "literals" if self.mixes_literals() => {
                return self.unsupported("numbers and names as literals of one type");
            }
            _ => self.take(Token::Int(digits), 1),
        }
        Ok(())
    }

    /// For a token that starts with a dot.
    fn refuse_two_dots(&self) -> Result<(), Diagnostic> {
        match self.previous() {
            Token::Mark(text) | Token::Real(text) if text.ends_with('.') && text != "(." => {
                Err(Diagnostic::error(self.span(), "SDL writes a range with a colon, as in `0:5`"))
            }
            _ => Ok(()),
        }
    }

    fn mixes_literals(&self) -> bool {
        let before = self.output.iter().rev().nth(1).filter(|_| self.previous() == Token::Mark(","));
        matches!(before, Some((_, Token::Name(_), _))) || (self.is_mark(1, &[","]) && self.is_name(2))
    }

    /// Reads `procedure p (in a T) -> R` as `fpar` and `returns`. Gives whether the mark was one of these.
    fn signature_mark(&mut self, mark: &str) -> bool {
        let (keyword, count) = match (mark, self.head) {
            ("(", "procedure") if self.is_mark(1, &[")"]) => ("", 2),
            ("(", "procedure") => ("fpar", 1),
            (")", "fpar") => ("", 1),
            ("-", "" | "procedure" | "fpar") if self.is_mark(1, &[">"]) => ("returns", 2),
            _ => return false,
        };
        self.end_statement();
        self.head = keyword;
        if keyword.is_empty() {
            self.at += count
        } else {
            self.take(Token::Keyword(keyword), count)
        }
        true
    }

    fn mark(&mut self, mark: &'a str) -> Result<(), Diagnostic> {
        match mark {
            _ if self.signature_mark(mark) => return Ok(()),
            ";" | "," if self.head.is_empty() && (mark == ";" || self.is_word(1, &["for"])) => {
                self.at += 1;
                return Ok(());
            }
            "." => self.refuse_two_dots()?,
            "{" if self.previous() == Token::Keyword("task") => {
                return self.unsupported("compound statements (`task {..}`)");
            }
            ";" => {
                self.head = "";
                self.brackets.clear();
            }
            "(" | "{" | "(." => {
                if self.head.is_empty() {
                    (self.head, self.range_may_follow) = ("(", true);
                }
                self.brackets.push(mark);
            }
            ")" | "}" | ".)" => _ = self.brackets.pop(),
            ":" if self.brackets.is_empty() => match self.head {
                "(" | "else" | "for" => self.head = "",
                "block" | "system" => return self.unsupported("block and system types"),
                _ => {}
            },
            "," | ":" | "=" | "/=" if self.brackets.len() == 1 => self.range_may_follow = mark == ",",
            "<<" => {
                let length = (1..limits::NESTING).find(|&ahead| self.is_mark(ahead, &[">>", ";"])).unwrap_or(0);
                match (self.previous(), self.peek(length.max(1) - 1)) {
                    (Token::Keyword("process" | "block" | "procedure"), Token::Name(name))
                        if self.is_mark(length, &[">>"]) =>
                    {
                        self.take(Token::Qualifier(name), length + 1);
                        return Ok(());
                    }
                    _ => return self.unsupported("a qualifier anywhere but in the heading of a definition"),
                }
            }
            _ => {}
        }
        self.take(Token::Mark(mark), 1);
        Ok(())
    }

    fn word(&mut self, word: &'a str) -> Result<(), Diagnostic> {
        if word.eq_ignore_ascii_case("comment") && matches!(self.peek(1), Token::Text(_)) && self.brackets.is_empty() {
            self.at += if self.head == "use" { 1 } else { 2 };
            return Ok(());
        }
        if word.eq_ignore_ascii_case("referenced")
            && self.output.iter().rev().nth(1).is_some_and(|token| token.1 == Token::Mark(":"))
        {
            // `process p : t referenced;` says no more than `process p : t;`.
            self.at += 1;
            return Ok(());
        }
        if self.starts_statement_unannounced(word) {
            self.end_statement();
        }
        if self.head.is_empty() { self.first_word(word) } else { self.later_word(word) }
    }

    /// Whether this word begins a statement although no semicolon ended the last.
    fn starts_statement_unannounced(&self, word: &str) -> bool {
        if !self.brackets.is_empty()
            || !(ends_operand(self.previous()) || matches!(self.previous(), Token::Keyword("struct" | "choice")))
        {
            return false;
        }
        let is = |words: &[&'static str]| find(words, word).is_some();
        match self.head {
            "task" if self.loops > 0 => word.eq_ignore_ascii_case("call") || !is(OPERATORS),
            "call" | "output" => self.loops > 0 && is(&["endfor"]),
            "process" | "block" | "procedure" => is(&["referenced", "external", "fpar", "returns", "inherits"]),
            "fpar" | "returns" if self.is_mark(1, &[";", ","]) => {
                is(&["external", "referenced", "start", "endprocedure"])
            }
            "fpar" | "returns" => is(&["returns", "dcl", "timer", "procedure", "synonym", "syntype", "newtype"]),
            "channel" | "signalroute" => is(&["endchannel", "connect", "process"]),
            "state" => is(&["substructure"]),
            "syntype" | "constants" | "default" => is(&["endsyntype", "endnewtype", "constants", "default"]),
            "newtype" | "literals" | "field" => {
                is(&["endnewtype", "axioms", "inherits", "adding"])
                    || (self.head != "field" && is(&["literals", "operators", "constants", "default"]))
            }
            _ => false,
        }
    }

    fn first_word(&mut self, word: &'a str) -> Result<(), Diagnostic> {
        if self.is_mark(1, &[":"]) && self.is_mark(2, &[":="]) {
            return self.unsupported("ASN.1 inside an SDL file");
        }
        if self.is_mark(1, &[":"]) && !word.eq_ignore_ascii_case("else") {
            self.take(Token::Label(word), 2);
            return Ok(());
        }
        // Literals are ordered as they stand.
        let ordering = usize::from(word.eq_ignore_ascii_case("operators"));
        if self.in_newtype
            && self.is_word(ordering, &["ordering"])
            && !self.is_mark(ordering + 1, &[":", ","])
            && !self.in_struct
        {
            self.at += ordering + 1;
            return Ok(());
        }
        let is_variable = self.is_mark(1, &[":=", "!", "."]);
        let keyword = find(STATEMENTS, word).filter(|_| !is_variable);
        let keyword = keyword
            .filter(|key| !self.in_newtype || matches!(*key, "endnewtype" | "literals" | "default" | "constants"));
        let Some(keyword) = keyword else {
            let ends_field = self.is_mark(2, &[";"]) || self.is_word(2, &["optional", "endnewtype", "comment"]);
            let is_field = self.in_struct && (self.is_mark(1, &[","]) || (self.is_name(1) && ends_field));
            if self.loops > 0 {
                self.output.push((self.input[self.at].0, Token::Keyword("task"), self.input[self.at].0));
            } else if let Some((_, construct)) = UNSUPPORTED.iter().find(|known| known.0.eq_ignore_ascii_case(word))
                && !is_field
            {
                return self.unsupported(construct);
            }
            self.head = if self.loops > 0 { "task" } else { "field" };
            self.take(Token::Name(word), 1);
            return Ok(());
        };
        self.statement(keyword)
    }

    fn statement(&mut self, keyword: &'static str) -> Result<(), Diagnostic> {
        self.head = keyword;
        let (mut token, mut count) = (keyword, 1);
        match keyword {
            "task" if self.is_word(1, &["for"]) && self.is_name(2) => {
                self.at += 1;
                return self.statement("for");
            }
            "for" => (self.loops, self.nesting) = (self.loops + 1, self.nesting + 1),
            "substructure" => self.open_substructure()?,
            "decision" | "alternative" => self.nesting += 1,
            "priority" if self.is_word(1, &["output"]) => return self.unsupported("services (`priority output`)"),
            "input" if self.is_word(1, &["procedure"]) && self.is_name(2) => {
                return self.unsupported("remote procedures (`input procedure`)");
            }
            "start" if self.is_word(1, VIRTUALITY) => return self.unsupported("inheritance (a virtual start)"),
            "newtype" => self.in_newtype = true,
            "priority" if self.is_word(1, &["input"]) => (token, count) = ("priority input", 2),
            "state" if self.is_word(1, &["aggregation"]) && self.is_name(2) => {
                (token, count) = ("state aggregation", 2)
            }
            "process" if self.is_word(1, &["type"]) && self.is_name(2) => (token, count) = ("process type", 2),
            "state" if self.is_word(1, &["type"]) && self.is_name(2) => count = 2,
            "block" | "system" if self.is_word(1, &["type"]) && self.is_name(2) => {
                return self.unsupported(&format!("{keyword} types"));
            }
            "dcl"
                if self.is_word(1, &["revealed", "exported"]) && self.is_name(2) && !self.is_mark(3, &[";", ":="]) =>
            {
                return self.unsupported("remote variables (`revealed`, `exported`)");
            }
            "exported" | "connection" => self.head = "",
            "connect" => {
                let mut rest = (1..).take_while(|&ahead| !self.is_mark(ahead, &[";"]));
                token = if rest.any(|ahead| self.is_word(ahead, &["and"])) { "connect .. and" } else { token };
            }
            _ => {}
        }
        match keyword {
            "system" | "block" | "process" | "procedure" => self.nesting += 1,
            "endfor" => (self.loops, self.nesting) = (self.loops.saturating_sub(1), self.nesting.saturating_sub(1)),
            "endnewtype" => (self.in_newtype, self.in_struct) = (false, false),
            "referenced" | "external" | "endsystem" | "endblock" | "endprocess" | "endprocedure" | "enddecision"
            | "endalternative" | "endsubstructure" => self.nesting = self.nesting.saturating_sub(1),
            _ => {}
        }
        if keyword == "process"
            && (2..12).take_while(|&ahead| !self.is_mark(ahead, &[";"])).any(|ahead| self.is_mark(ahead, &[":"]))
        {
            self.nesting -= 1;
        }
        self.take(Token::Keyword(token), count);
        let is_wrapper = match keyword {
            "substructure" => self.substructures.last().copied(),
            "endsubstructure" => self.substructures.pop(),
            _ => None,
        };
        if is_wrapper == Some(true) {
            self.output.pop();
            self.head = "";
        }
        match keyword {
            "channel" | "signalroute"
                if self.is_word(0, &["from", "nodelay"])
                    && !self.is_word(1, &["nodelay"])
                    && (self.is_word(2, &["to"]) || self.is_word(3, &["to"])) =>
            {
                let (start, _, end) = self.input[self.at - 1];
                self.output.push((start, Token::Name(keyword), end));
            }
            "endfor" => self.end_statement(),
            "process" | "block" | "procedure" => self.qualifier(),
            "substructure" => {
                self.at += usize::from(self.is_name(0) && self.is_mark(1, &[";"]) && !self.is_word(0, STATEMENTS));
                self.end_statement();
            }
            _ if keyword.starts_with("end") => {
                self.at += usize::from(self.is_word(0, &["type"]) && self.is_name(1));
                let is_named = (self.is_name(0) || matches!(self.peek(0), Token::Int(_)))
                    && (self.is_mark(1, &[";"]) || self.is_word(1, &["comment"]));
                self.at += usize::from(is_named);
                self.end_statement();
            }
            _ => {}
        }
        Ok(())
    }

    fn open_substructure(&mut self) -> Result<(), Diagnostic> {
        let mut keywords = self
            .output
            .iter()
            .rev()
            .filter_map(|token| if let Token::Keyword(word) = token.1 { Some(word) } else { None })
            .peekable();
        let is_of_state = matches!(keywords.peek(), Some(&("state" | "state aggregation")));
        let parts = ["block", "endblock", "process", "channel", "signalroute", "system"];
        let is_referenced = self.is_word(1, &["referenced"]) || self.is_word(2, &["referenced"]) && self.is_name(1);
        if !is_of_state && (is_referenced || keywords.find(|word| parts.contains(word)) != Some("block")) {
            return self.unsupported("a substructure that is referenced, of a channel, or beside a block's processes");
        }
        self.substructures.push(!is_of_state);
        self.nesting += 1;
        Ok(())
    }

    /// Reads `system s/block b` before the name of a definition.
    fn qualifier(&mut self) {
        let mut length = 0;
        while self.is_word(length, &["system", "block", "process", "procedure"]) && self.is_name(length + 1) {
            if let (false, Token::Name(name)) = (self.is_mark(length + 2, &["/"]), self.peek(length + 1)) {
                return self.take(Token::Qualifier(name), length + 2);
            }
            length += 3;
        }
    }

    fn later_word(&mut self, word: &'a str) -> Result<(), Diagnostic> {
        let previous = self.previous();
        if matches!(previous, Token::Mark("." | "!")) {
            self.take(Token::Name(word), 1);
            return Ok(());
        }
        let operator = find(OPERATORS, word);
        if self.brackets.last() == Some(&"{")
            && matches!(previous, Token::Mark("{" | ","))
            && !matches!(operator, Some("not" | "if" | "call"))
            && self.value_follows()
        {
            self.take(Token::FieldName(word), 1);
            return Ok(());
        }
        let is_target = self.is_mark(1, &[":="]);
        let operator =
            operator.filter(|&key| !is_target && (key != "call" || (self.is_name(1) && !ends_operand(previous))));
        match operator.or(self.clause_keyword(word)?) {
            Some("and") if self.is_word(1, &["then"]) => self.take(Token::Keyword("and then"), 2),
            Some("or") if self.is_word(1, &["else"]) => self.take(Token::Keyword("or else"), 2),
            Some(keyword) => {
                if matches!(keyword, "struct" | "choice") {
                    (self.head, self.in_struct) = ("field", true);
                }
                self.take(Token::Keyword(keyword), 1);
            }
            None if self.is_mark(1, &[":"]) && self.colon_tags_a_value() => self.take(Token::Tag(word), 2),
            None => self.take(Token::Name(word), 1),
        }
        Ok(())
    }

    /// `(` and `-` are left out: `{a (1)}` and `{a -1}` need the type to be told from an item.
    fn value_follows(&self) -> bool {
        match self.peek(1) {
            Token::Name(word) => matches!(find(OPERATORS, word), None | Some("not" | "if" | "call")),
            Token::Mark(mark) => matches!(mark, "{" | "(."),
            _ => true,
        }
    }

    fn colon_tags_a_value(&self) -> bool {
        match self.head {
            "(" => self.brackets.len() != 1 || !self.range_may_follow,
            "for" => !self.brackets.is_empty(),
            "constants" | "process" | "block" | "system" | "state" | "nextstate" => false,
            _ => true,
        }
    }

    /// The keyword that this word is in the current statement, if any.
    fn clause_keyword(&self, word: &str) -> Result<Option<&'static str>, Diagnostic> {
        let previous = self.previous();
        let after_operand = ends_operand(previous) && self.brackets.is_empty();
        let is = |known: &str| word.eq_ignore_ascii_case(known);
        let words: &[&'static str] = match self.head {
            "output" if is("all") && previous == Token::Keyword("via") => return self.unsupported("`via all`"),
            "synonym" if is("external") && previous == Token::Mark("=") => {
                return self.unsupported("external synonyms");
            }
            "signal" if is("inherits") && after_operand => return self.unsupported("inheritance"),
            "signal" if is("refinement") && after_operand => return self.unsupported("signal refinement"),
            "signal" if is("renames") && after_operand => return self.unsupported("observers (`renames` on a signal)"),
            "input" if after_operand && (is("from") || is("to") || self.is_word(0, &["in"])) => {
                return self.unsupported("observers (`input .. from`, `to`)");
            }
            "output" | "nextstate" if after_operand => &["to", "via"],
            "state" if after_operand => &["via"],
            "channel" | "signalroute" | "from" if after_operand || previous == Token::Keyword("nodelay") => {
                &["from", "to", "with", "via", "nodelay"]
            }
            "decision"
                if previous == Token::Keyword("decision")
                    && (self.is_mark(1, &[";"]) || self.is_word(1, &["comment"])) =>
            {
                &["any"]
            }
            "dcl" if after_operand && self.is_name(1) => &["renames"],
            "fpar" if !after_operand && self.is_name(1) && !self.is_mark(2, &[";"]) => &["out"],
            "constants" if previous == Token::Keyword("constants") && self.is_mark(1, &["("]) => &["size"],
            "newtype" if after_operand => &["struct", "choice"],
            "call" if after_operand => &["to"],
            "field" if after_operand && self.is_mark(1, &[";"]) => &["optional"],
            _ => &[],
        };
        Ok(find(words, word))
    }
}
