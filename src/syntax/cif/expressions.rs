//! Expressions, from the operators that bind least to those that bind most.

use super::ast::{Expr, Form, Operator};
use super::parser::{Parsed, Parser};
use super::token::Token;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;

const COMPARISONS: &[(&str, Operator)] = &[
    ("=", Operator::Equal),
    ("!=", Operator::Unequal),
    ("<", Operator::Less),
    ("<=", Operator::AtMost),
    (">", Operator::Greater),
    (">=", Operator::AtLeast),
];
const SUMS: &[(&str, Operator)] = &[("+", Operator::Add), ("-", Operator::Subtract)];
const PRODUCTS: &[(&str, Operator)] =
    &[("*", Operator::Multiply), ("div", Operator::Divide), ("mod", Operator::Remainder)];

pub fn negated(operand: Expr) -> Expr {
    Expr { span: operand.span, form: Form::Not(Box::new(operand)) }
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expr> {
        self.nested(Self::implication)
    }

    /// `a, b`, where both must hold.
    pub fn conditions(&mut self) -> Parsed<Expr> {
        self.joined(",", Form::All, Self::expression)
    }

    fn implication(&mut self) -> Parsed<Expr> {
        let left = self.disjunction()?;
        let start = left.span;
        let form = if self.take("=>") {
            Form::Any(vec![negated(left), self.disjunction()?])
        } else if self.take("<=>") {
            // The negations hold both sides to be Boolean.
            let right = self.disjunction()?;
            Form::Binary(Operator::Equal, Box::new(negated(left)), Box::new(negated(right)))
        } else {
            return Ok(left);
        };
        if self.is("=>") || self.is("<=>") {
            return Err(Diagnostic::error(self.span(), "a chain of `=>` or `<=>` needs brackets"));
        }
        Ok(Expr { form, span: self.since(start) })
    }

    fn disjunction(&mut self) -> Parsed<Expr> {
        self.joined("or", Form::Any, Self::conjunction)
    }

    fn conjunction(&mut self) -> Parsed<Expr> {
        self.joined("and", Form::All, |this| this.binary(&[COMPARISONS, SUMS, PRODUCTS]))
    }

    fn joined(
        &mut self,
        word: &str,
        form: fn(Vec<Expr>) -> Form,
        operand: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let start = self.span();
        let first = operand(self)?;
        if !self.is(word) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.take(word) {
            operands.push(operand(self)?);
        }
        Ok(Expr { form: form(operands), span: self.since(start) })
    }

    fn binary(&mut self, levels: &[&[(&str, Operator)]]) -> Parsed<Expr> {
        let Some((operators, tighter)) = levels.split_first() else { return self.unary() };
        let start = self.span();
        let mut left = self.binary(tighter)?;
        for _ in 0..limits::NESTING {
            let Some(&(_, operator)) = operators.iter().find(|(word, _)| self.is(word)) else { return Ok(left) };
            self.advance();
            let right = self.binary(tighter)?;
            left = Expr { form: Form::Binary(operator, Box::new(left), Box::new(right)), span: self.since(start) };
        }
        Err(Diagnostic::error(start, format!("this has {} operators or more in a row", limits::NESTING)))
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let form = if self.take("not") {
            Form::Not(Box::new(self.nested(Self::unary)?))
        } else if let Some(&(_, sign)) = SUMS.iter().find(|(word, _)| self.is(word)) {
            self.advance();
            let zero = Expr { form: Form::Number(0), span: start };
            Form::Binary(sign, Box::new(zero), Box::new(self.nested(Self::unary)?))
        } else {
            self.primary()?
        };
        Ok(Expr { form, span: self.since(start) })
    }

    fn primary(&mut self) -> Parsed<Form> {
        let start = self.span();
        match self.peek(0) {
            Token::Fixed(word @ ("true" | "false")) => {
                self.advance();
                Ok(Form::Boolean(word == "true"))
            }
            Token::Number(_) if self.peek(1) == Token::Fixed(".") => {
                Err(Diagnostic::unsupported(start, "a real number"))
            }
            Token::Number(digits) => {
                self.advance();
                let number = digits.parse::<i32>().map_err(|_| Diagnostic::error(start, "this number is too large"))?;
                Ok(Form::Number(number.into()))
            }
            Token::Text(_) => Err(Diagnostic::unsupported(start, "a string")),
            Token::Fixed("{") => Err(Diagnostic::unsupported(start, "a set or a dictionary")),
            Token::Fixed("(") => {
                self.advance();
                let inner = self.expression()?;
                if self.is(",") {
                    return Err(Diagnostic::unsupported(start, "a tuple"));
                }
                self.expect(")")?;
                Ok(inner.form)
            }
            Token::Fixed("if") => {
                self.advance();
                self.conditional()
            }
            Token::Name(name) if self.peek(1) == Token::Fixed("(") => {
                Err(Diagnostic::unsupported(start, format!("a call of a function (`{name}`)")))
            }
            _ if self.is_path() => Ok(Form::Path(self.path()?)),
            _ => Err(self.unexpected("an expression")),
        }
    }

    /// What follows an `if` or an `elif`.
    fn conditional(&mut self) -> Parsed<Form> {
        let condition = self.conditions()?;
        self.expect(":")?;
        let then = self.expression()?;
        let start = self.span();
        let otherwise = if self.take("elif") {
            Expr { form: self.nested(Self::conditional)?, span: self.since(start) }
        } else {
            self.expect("else")?;
            let last = self.expression()?;
            self.expect("end")?;
            last
        };
        Ok(Form::If(Box::new(condition), Box::new(then), Box::new(otherwise)))
    }
}
