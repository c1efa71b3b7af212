//! Expressions as SDL text, and long lines folded.

use super::expr::{Expr, Operator};
use super::names::Names;

const WIDTH: usize = 116;
/// A longer `and` or `or` is put in brackets by parts, to stay within the compiler's limit on depth.
const LONGEST_CHAIN: usize = 100;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Tightest,
}

pub struct Printer<'p> {
    pub names: &'p Names,
    /// How a variable is written, or the state of a location's automaton.
    pub read: &'p dyn Fn(&Expr) -> String,
    /// Whether `read` gives, for this location, a Boolean and not a state.
    pub is_copied: &'p dyn Fn(&Expr) -> bool,
}

impl Printer<'_> {
    pub fn text(&self, expr: &Expr) -> String {
        self.within(expr, Binding::Or)
    }

    fn within(&self, expr: &Expr, least: Binding) -> String {
        let (text, binding) = self.bare(expr);
        if binding < least { format!("({text})") } else { text }
    }

    fn bare(&self, expr: &Expr) -> (String, Binding) {
        match expr {
            Expr::Boolean(value) => (value.to_string(), Binding::Tightest),
            Expr::Number(number) => (number.to_string(), if *number < 0 { Binding::Sum } else { Binding::Tightest }),
            Expr::Literal(enumeration, literal) => {
                (self.names.literals[*enumeration][*literal].clone(), Binding::Tightest)
            }
            Expr::Defined(definition) => (self.names.definitions[*definition].clone(), Binding::Tightest),
            Expr::At(automaton, location) if !(self.is_copied)(expr) => (
                format!("{} = {}", (self.read)(expr), self.names.locations[*automaton][*location]),
                Binding::Comparison,
            ),
            Expr::At(..) | Expr::Variable(_) => ((self.read)(expr), Binding::Tightest),
            Expr::Not(operand) => match **operand {
                Expr::At(automaton, location) if !(self.is_copied)(operand) => {
                    let state = &self.names.locations[automaton][location];
                    (format!("{} /= {state}", (self.read)(operand)), Binding::Comparison)
                }
                _ => (format!("not {}", self.within(operand, Binding::Tightest)), Binding::Comparison),
            },
            Expr::All(operands) => (self.chain(operands, " and "), Binding::And),
            Expr::Any(operands) => (self.chain(operands, " or "), Binding::Or),
            Expr::Binary(operator, left, right) => {
                let (sign, binding) = spelled(*operator);
                let (for_left, for_right) = match binding {
                    Binding::Comparison => (Binding::Sum, Binding::Sum),
                    Binding::Sum => (Binding::Sum, Binding::Product),
                    _ => (Binding::Product, Binding::Tightest),
                };
                (format!("{} {sign} {}", self.within(left, for_left), self.within(right, for_right)), binding)
            }
            Expr::If(condition, then, otherwise) => {
                let text =
                    format!("if {} then {} else {} fi", self.text(condition), self.text(then), self.text(otherwise));
                (text, Binding::Tightest)
            }
        }
    }

    fn chain(&self, operands: &[Expr], word: &str) -> String {
        let mut texts = Vec::from_iter(operands.iter().map(|operand| self.within(operand, Binding::Comparison)));
        while texts.len() > LONGEST_CHAIN {
            texts = texts.chunks(LONGEST_CHAIN).map(|part| format!("({})", part.join(word))).collect();
        }
        texts.join(word)
    }
}

fn spelled(operator: Operator) -> (&'static str, Binding) {
    match operator {
        Operator::Equal => ("=", Binding::Comparison),
        Operator::Unequal => ("/=", Binding::Comparison),
        Operator::Less => ("<", Binding::Comparison),
        Operator::AtMost => ("<=", Binding::Comparison),
        Operator::Greater => (">", Binding::Comparison),
        Operator::AtLeast => (">=", Binding::Comparison),
        Operator::Add => ("+", Binding::Sum),
        Operator::Subtract => ("-", Binding::Sum),
        Operator::Multiply => ("*", Binding::Product),
        Operator::Divide => ("/", Binding::Product),
        Operator::Remainder => ("rem", Binding::Product),
    }
}

/// A line at a depth, and more lines further in if it is long. It is broken only after a comma, a `;`, an `and` or an `or`.
pub fn line(depth: usize, text: &str) -> String {
    let mut lines = String::new();
    let mut current = "  ".repeat(depth);
    let mut phrase = String::new();
    let mut words = text.split(' ').peekable();
    while let Some(word) = words.next() {
        phrase += word;
        phrase.push(' ');
        if !word.ends_with([',', ';']) && word != "and" && word != "or" && words.peek().is_some() {
            continue;
        }
        if current.len() + phrase.len() > WIDTH && !current.trim().is_empty() {
            lines += current.trim_end();
            lines.push('\n');
            current = "  ".repeat(depth + 2);
        }
        current += &std::mem::take(&mut phrase);
    }
    lines + current.trim_end() + "\n"
}
