//! Resolving and checking types and expressions.

use super::Checked;
use super::expr::{Expr, Operator, TRUE};
use super::plant::{Definition, Enumeration, Plant, Type, too_large};
use super::scopes::{Scopes, Symbol, circular, is_no};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::source::Span;
use crate::syntax::cif::ast::{self, Form};

const INTEGER: Type = Type::Integer(None);

/// How far a constant or an algebraic variable has been worked out.
#[derive(Clone)]
enum Progress {
    Waiting,
    Open,
    Done(Expr, Type),
}

pub struct Typing<'s, 'a> {
    pub scopes: &'s Scopes<'a>,
    pub plant: Plant,
    values: Vec<Progress>,
    /// For each declared enumeration, its place in the plant. Those with the same literals are one type.
    enumerations: Vec<usize>,
    depth: usize,
}

impl<'s, 'a> Typing<'s, 'a> {
    pub fn new(scopes: &'s Scopes<'a>) -> Self {
        let mut plant = Plant::default();
        let mut enumerations = Vec::new();
        for declared in &scopes.enumerations {
            let literals = Vec::from_iter(declared.what.iter().map(|name| name.text.clone()));
            let same = plant.enumerations.iter().position(|known| known.literals == literals);
            enumerations.push(same.unwrap_or(plant.enumerations.len()));
            if same.is_none() {
                plant.enumerations.push(Enumeration { name: scopes.absolute(declared.scope, declared.name), literals });
            }
        }
        Typing { scopes, plant, values: vec![Progress::Waiting; scopes.values.len()], enumerations, depth: 0 }
    }

    /// Types and variables can name each other in a circle, which this cuts short.
    fn deeper<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.depth == limits::CIF_OPERATORS {
            return Err(Diagnostic::error(span, "this is defined in terms of itself, or through too many other names"));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    pub fn data_type(&mut self, scope: usize, written: &ast::Type) -> Checked<Type> {
        match written {
            ast::Type::Boolean => Ok(Type::Boolean),
            ast::Type::Integer(None) => Ok(INTEGER),
            ast::Type::Integer(Some(bounds)) => {
                let low = self.number(scope, &bounds.0)?;
                let high = self.number(scope, &bounds.1)?;
                if low > high {
                    return Err(Diagnostic::error(bounds.0.span.to(bounds.1.span), "this range is empty"));
                }
                Ok(Type::Integer(Some((low, high))))
            }
            ast::Type::Named(path) => match self.scopes.find(scope, path)? {
                Symbol::Enumeration(declared) => Ok(Type::Enumeration(self.enumerations[declared])),
                Symbol::Type { scope, of } => self.deeper(path.span, |this| this.data_type(scope, of)),
                _ => Err(is_no(path, "type")),
            },
        }
    }

    fn number(&mut self, scope: usize, written: &ast::Expr) -> Checked<i64> {
        match self.of_type(scope, written, INTEGER)? {
            Expr::Number(number) => Ok(number),
            _ => Err(Diagnostic::error(written.span, "this must be a constant")),
        }
    }

    pub fn condition(&mut self, scope: usize, written: &ast::Expr) -> Checked<Expr> {
        self.of_type(scope, written, Type::Boolean)
    }

    pub fn conditions(&mut self, scope: usize, written: &[ast::Expr]) -> Checked<Vec<Expr>> {
        written.iter().map(|each| self.condition(scope, each)).collect()
    }

    pub fn of_type(&mut self, scope: usize, written: &ast::Expr, wanted: Type) -> Checked<Expr> {
        let (expr, found) = self.typed(scope, written)?;
        match (wanted, found, &expr) {
            (Type::Integer(Some((low, high))), _, Expr::Number(number)) if !(low..=high).contains(number) => {
                Err(Diagnostic::error(written.span, format!("{number} is out of the range {low}..{high}")))
            }
            (Type::Integer(_), Type::Integer(_), _) => Ok(expr),
            _ if wanted == found => Ok(expr),
            _ => {
                let message = format!("expected {}, found {}", self.described(wanted), self.described(found));
                Err(Diagnostic::error(written.span, message))
            }
        }
    }

    fn described(&self, of: Type) -> String {
        match of {
            Type::Boolean => "a Boolean".to_owned(),
            Type::Integer(_) => "an integer".to_owned(),
            Type::Enumeration(enumeration) => format!("a value of `{}`", self.plant.enumerations[enumeration].name),
        }
    }

    /// An integer's type has no bounds here.
    fn typed(&mut self, scope: usize, written: &ast::Expr) -> Checked<(Expr, Type)> {
        let (expr, of) = self.deeper(written.span, |this| match &written.form {
            Form::Boolean(value) => Ok((Expr::Boolean(*value), Type::Boolean)),
            Form::Number(number) => Ok((Expr::Number(*number), INTEGER)),
            Form::Path(path) => this.named(scope, path),
            Form::Not(operand) => Ok((this.condition(scope, operand)?.negated(), Type::Boolean)),
            Form::All(operands) => Ok((Expr::all(this.conditions(scope, operands)?), Type::Boolean)),
            Form::Any(operands) => Ok((Expr::any(this.conditions(scope, operands)?), Type::Boolean)),
            Form::Binary(operator, left, right) => this.binary(scope, *operator, left, right),
            Form::If(condition, then, otherwise) => {
                let condition = this.condition(scope, condition)?;
                let (then, of) = this.typed(scope, then)?;
                Ok((Expr::conditional(condition, then, this.of_type(scope, otherwise, of)?), of))
            }
        })?;
        if matches!(expr, Expr::Number(number) if i32::try_from(number).is_err()) {
            return Err(Diagnostic::error(written.span, "this number is too large"));
        }
        Ok((expr, if matches!(of, Type::Integer(_)) { INTEGER } else { of }))
    }

    fn binary(
        &mut self,
        scope: usize,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
    ) -> Checked<(Expr, Type)> {
        if matches!(operator, Operator::Equal | Operator::Unequal) {
            let (left, of) = self.typed(scope, left)?;
            return Ok((Expr::binary(operator, left, self.of_type(scope, right, of)?), Type::Boolean));
        }
        let first = self.of_type(scope, left, INTEGER)?;
        let second = self.of_type(scope, right, INTEGER)?;
        let of = match operator {
            Operator::Divide | Operator::Remainder if !second.is_constant() => {
                return Err(Diagnostic::unsupported(right.span, "a divisor that is not constant"));
            }
            Operator::Divide | Operator::Remainder if second == Expr::Number(0) => {
                return Err(Diagnostic::error(right.span, "division by zero"));
            }
            Operator::Less | Operator::AtMost | Operator::Greater | Operator::AtLeast => Type::Boolean,
            _ => INTEGER,
        };
        Ok((Expr::binary(operator, first, second), of))
    }

    fn named(&mut self, scope: usize, path: &ast::Path) -> Checked<(Expr, Type)> {
        match self.scopes.find(scope, path)? {
            Symbol::Value(value) => self.value(value),
            Symbol::Variable(variable) => {
                let declared = &self.scopes.variables[variable];
                Ok((Expr::Variable(variable), self.data_type(declared.scope, declared.what.0)?))
            }
            Symbol::Location { automaton, location } => Ok((self.at(automaton, location), Type::Boolean)),
            Symbol::Literal { enumeration, literal } => {
                let enumeration = self.enumerations[enumeration];
                Ok((Expr::Literal(enumeration, literal), Type::Enumeration(enumeration)))
            }
            _ => Err(is_no(path, "variable, constant or location")),
        }
    }

    pub fn at(&self, automaton: usize, location: usize) -> Expr {
        if self.scopes.automata[automaton].what.locations.len() == 1 { TRUE } else { Expr::At(automaton, location) }
    }

    /// What stands for a constant or an algebraic variable where it is used.
    pub fn value(&mut self, index: usize) -> Checked<(Expr, Type)> {
        let declared = &self.scopes.values[index];
        let span = declared.name.span;
        match &self.values[index] {
            Progress::Done(expr, of) => return Ok((expr.clone(), *of)),
            Progress::Open => return Err(circular(span)),
            Progress::Waiting => self.values[index] = Progress::Open,
        }
        let of = self.data_type(declared.scope, declared.what.of)?;
        let mut value = self.of_type(declared.what.expr_scope, declared.what.expr, of)?;
        if declared.what.must_be_constant && !value.is_constant() {
            return Err(Diagnostic::error(declared.what.expr.span, "this must be a constant"));
        }
        let extent = self.plant.extent(&value);
        // A `define` cannot be of an enumeration, so such a value is copied to each use.
        let is_copied = matches!(of, Type::Enumeration(_));
        if extent.depth > limits::CIF_OPERATORS || (is_copied && extent.size > limits::CIF_OPERATORS) {
            return Err(too_large(span));
        }
        let is_renamed_parameter = declared.what.expr_scope != declared.scope && value.operands().is_empty();
        if !is_copied && !is_renamed_parameter && !value.is_constant() {
            let name = self.scopes.absolute(declared.scope, declared.name);
            let reads = self.plant.reads(&value);
            self.plant.definitions.push(Definition { name, value, extent, reads });
            value = Expr::Defined(self.plant.definitions.len() - 1);
        }
        self.values[index] = Progress::Done(value.clone(), of);
        Ok((value, of))
    }
}
