//! C for expressions and places.

use super::function::Function;
use super::names::string;
use super::types::fits_int;
use crate::base::source::Span;
use crate::ir::*;

fn sign(op: BinaryOp) -> &'static str {
    ["+", "-", "*", "/", "%", "%", "", "<<", ">>", "&", "|", "^", "==", "!=", "<", "<=", ">", ">="][op as usize]
}

impl Function<'_, '_> {
    /// `"file:line"`
    pub fn at(&self, span: Span) -> String {
        let file = self.file.sources.file(span).name.rsplit(['/', '\\']).next().unwrap_or_default();
        string(format!("{file}:{}", self.file.sources.line(span)).as_bytes())
    }

    pub fn place(&mut self, place: &Place) -> String {
        let (mut text, mut is_pointer) = match place.root {
            Root::Variable(id) => (self.variable(id), false),
            Root::Local(id) => self.local(id),
            Root::Arguments(ty) => (format!("((const {} *)parameters)", self.file.declarations.name(ty)), true),
            Root::Constant(id) => {
                let Constant { name, ty, words } = &self.file.program.constants[id];
                (self.file.declarations.constant(name.as_deref(), *ty, words), false)
            }
        };
        for step in &place.steps {
            text += if std::mem::take(&mut is_pointer) { "->" } else { "." };
            text += &match step {
                Step::Member { of, index, .. } => self.file.declarations.member(*of, *index),
                Step::Item { position, .. } => format!("items[{}]", self.expr(position)),
            };
        }
        if is_pointer { format!("*{text}") } else { text }
    }

    pub fn address(&mut self, place: &Place) -> String {
        let text = self.place(place);
        text.strip_prefix('*').map_or(format!("&{text}"), str::to_owned)
    }

    pub fn expr(&mut self, expr: &Expr) -> String {
        self.spelt(expr).0
    }

    /// In parentheses unless it is one term. Compilers warn about most mixtures of operators without them.
    fn term(&mut self, expr: &Expr) -> String {
        let (text, is_term) = self.spelt(expr);
        if is_term { text } else { format!("({text})") }
    }

    fn helper(&mut self, name: &str, node: &Expr) -> (String, bool) {
        let operands: Vec<String> = node.operands().iter().map(|operand| self.expr(operand)).collect();
        (format!("sdl_{name}({}, {})", operands.join(", "), self.at(node.span)), true)
    }

    fn spelt(&mut self, expr: &Expr) -> (String, bool) {
        match &expr.kind {
            ExprKind::Constant(word) => {
                let text = self.file.declarations.scalar(expr.ty, *word);
                (text.clone(), !text.starts_with('-'))
            }
            ExprKind::Now => ("sdl_now".to_owned(), true),
            ExprKind::Load(place) => (self.place(place), true),
            ExprKind::If(parts) => {
                (format!("{} ? {} : {}", self.term(&parts[0]), self.term(&parts[1]), self.term(&parts[2])), false)
            }
            ExprKind::Check(..) => self.helper(if expr.is_real { "check_real" } else { "check" }, expr),
            ExprKind::Same(places) => {
                let (a, b) = (self.place(&places[0]), self.place(&places[1]));
                (self.file.declarations.equality(places[0].ty, &a, &b), true)
            }
            ExprKind::Unary(op, operand) => match op {
                UnaryOp::Not => (format!("!{}", self.term(operand)), false),
                UnaryOp::Float => (format!("(double){}", self.term(operand)), true),
                UnaryOp::Fix => self.helper("fix", expr),
                UnaryOp::Abs if !expr.is_real => self.helper("abs", expr),
                UnaryOp::Negate if expr.is_real => (format!("0.0 - {}", self.term(operand)), false),
                UnaryOp::Negate if expr.is_checked => {
                    (format!("sdl_subtract(0, {}, {})", self.expr(operand), self.at(expr.span)), true)
                }
                UnaryOp::Negate => (format!("-(int64_t){}", self.term(operand)), false),
                _ => {
                    let name = if *op == UnaryOp::Abs { "fabs".to_owned() } else { format!("{op:?}").to_lowercase() };
                    (format!("sdl_real({name}({}), {})", self.expr(operand), self.at(expr.span)), true)
                }
            },
            ExprKind::Binary(op, operands) => self.binary(expr, *op, &operands[0], &operands[1]),
        }
    }

    fn binary(&mut self, node: &Expr, op: BinaryOp, left: &Expr, right: &Expr) -> (String, bool) {
        use BinaryOp::*;
        let is_natural = left.range.low >= 0 && right.range.low >= 0;
        match op {
            Divide if node.is_real => return self.helper("quotient", node),
            Power if node.is_real => {
                return (
                    format!("sdl_real(pow({}, {}), {})", self.expr(left), self.expr(right), self.at(node.span)),
                    true,
                );
            }
            _ if node.is_real => {
                return (
                    format!("sdl_real({} {} {}, {})", self.term(left), sign(op), self.term(right), self.at(node.span)),
                    true,
                );
            }
            ShiftRight => return (format!("sdl_shift_right({}, {})", self.expr(left), self.expr(right)), true),
            ShiftLeft if node.is_checked || !is_natural => return self.helper("shift_left", node),
            _ if node.is_checked || (matches!(op, Mod | Rem) && !is_natural) => {
                return self.helper(&format!("{op:?}").to_lowercase(), node);
            }
            _ => {}
        }
        let (mut a, b, mut sign) = (self.term(left), self.term(right), sign(op));
        let is_masked = |side: &Expr| matches!(side.kind, ExprKind::Binary(And | Or, _)) && side.ty != TypeId::BOOLEAN;
        if op.is_comparison()
            && !left.is_real
            && (a == b
                || is_masked(left)
                || is_masked(right)
                || arithmetic::settled(op, left.range, right.range).is_some())
        {
            let b = if right.as_constant().is_some() { b } else { format!("sdl_value({b})") };
            return (format!("sdl_value({a}) {sign} {b}"), false);
        } else if node.ty == TypeId::BOOLEAN && op.is_bitwise() {
            // Both sides are evaluated in SDL, which shows only if the second can fault.
            (a, sign) = match (op, right.may_fault) {
                (Xor, _) => (format!("sdl_value({a})"), "!="),
                (_, true) => (format!("(int){a}"), sign),
                _ => (a, if op == And { "&&" } else { "||" }),
            };
        } else if op == ShiftLeft || (!op.is_comparison() && !fits_int(node.range)) {
            a = format!("(int64_t){a}");
        }
        (format!("{a} {sign} {b}"), false)
    }
}
