//! C for expressions and places.

use super::function::Function;
use super::names::string;
use super::types::fits_int;
use crate::base::source::Span;
use crate::ir::*;

pub fn sign(op: BinaryOp) -> &'static str {
    ["+", "-", "*", "/", "%", "%", "", "<<", ">>", "&", "|", "^", "==", "!=", "<", "<=", ">", ">="][op as usize]
}

/// The comparison that holds where one does not. Every Real is a number, so there is one.
pub fn opposite(test: &Expr) -> Option<Expr> {
    let ExprKind::Binary(op, operands) = &test.kind else { return None };
    op.is_comparison().then(|| Expr { kind: ExprKind::Binary(op.negated(), operands.clone()), ..test.clone() })
}

impl Function<'_, '_> {
    /// The last arguments of a helper that may stop the model: the machine, if it is passed, and `"file:line"`.
    pub fn at(&self, span: Span) -> String {
        let file = self.file.sources.file(span).name.rsplit(['/', '\\']).next().unwrap_or_default();
        self.file.with_machine(&string(format!("{file}:{}", self.file.sources.line(span)).as_bytes()))
    }

    pub fn place(&mut self, place: &Place) -> String {
        let (mut text, mut is_pointer) = match place.root {
            Root::Variable(id) => (self.file.global(id), false),
            Root::Local(id) => self.local(id),
            Root::Constant(id) => {
                let Constant { name, ty, words, .. } = &self.file.code.constants[id];
                (self.file.declarations.constant(name.as_deref(), *ty, words), false)
            }
            Root::Arguments(_) => unreachable!("a generated program passes them as a reference"),
        };
        for step in &place.steps {
            let joint = if is_pointer { "->" } else { "." };
            (text, is_pointer) = match *step {
                Step::Member { of, index, .. } if of == self.file.parameters => (
                    format!(
                        "((const {} *){text})",
                        self.file.declarations.name(self.file.code.types[of].members[index].ty)
                    ),
                    true,
                ),
                Step::Member { of, index, .. } => (text + joint + &self.file.declarations.member(of, index), false),
                Step::Item { of, ref position, .. } if self.file.declarations.is_array(of) => {
                    (format!("{text}[{}]", self.expr(position)), false)
                }
                Step::Item { ref position, .. } => (format!("{text}{joint}items[{}]", self.expr(position)), false),
            };
        }
        if is_pointer { format!("*{text}") } else { text }
    }

    pub fn address(&mut self, place: &Place) -> String {
        if place.ty == TypeId::EMPTY {
            return "NULL".to_owned();
        }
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

    /// An operand of `&&` or `||`.
    fn clause(&mut self, expr: &Expr, sign: &str) -> String {
        let is_same_chain = matches!(&expr.kind, ExprKind::If(parts) if sign == "&&" && expr.ty == TypeId::BOOLEAN && parts[2].as_constant() == Some(0));
        match expr.kind {
            ExprKind::Binary(op, _) if op.is_comparison() => self.expr(expr),
            ExprKind::Unary(UnaryOp::Not, _) => self.expr(expr),
            _ if is_same_chain => self.expr(expr),
            _ => self.term(expr),
        }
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
            ExprKind::Now => unreachable!("a generated program keeps its own clock"),
            // No operand is unsigned, since C would then take the other as unsigned too.
            ExprKind::Load(place)
                if !expr.is_real
                    && matches!(self.file.declarations.storage(place.ty).name, "uint32_t" | "uint64_t") =>
            {
                (format!("(int64_t){}", self.place(place)), true)
            }
            ExprKind::Load(place) => (self.place(place), true),
            ExprKind::If(parts)
                if expr.ty == TypeId::BOOLEAN
                    && (parts[2].as_constant() == Some(0) || parts[1].as_constant() == Some(1)) =>
            {
                let (sign, second) = if parts[2].as_constant() == Some(0) { ("&&", 1) } else { ("||", 2) };
                (format!("{} {sign} {}", self.clause(&parts[0], sign), self.clause(&parts[second], sign)), false)
            }
            ExprKind::If(parts) => (
                format!("{} ? {} : {}", self.clause(&parts[0], "?"), self.term(&parts[1]), self.term(&parts[2])),
                false,
            ),
            ExprKind::Check(Bound::Fraction, parts) => {
                (format!("sdl_no_fraction({}, {})", self.expr(&parts[0]), self.at(expr.span)), true)
            }
            ExprKind::Check(..) if expr.is_real => self.helper("check_real", expr),
            ExprKind::Check(_, parts) => {
                self.helper(if parts.iter().all(|part| fits_int(part.range)) { "check_32" } else { "check" }, expr)
            }
            ExprKind::Same(places) => {
                let (a, b) = (self.place(&places[0]), self.place(&places[1]));
                (self.file.declarations.equality(places[0].ty, &a, &b), true)
            }
            ExprKind::Unary(UnaryOp::Not, operand) if let Some(opposite) = opposite(operand) => self.spelt(&opposite),
            ExprKind::Unary(op, operand) => match op {
                UnaryOp::Not => (format!("!{}", self.term(operand)), false),
                UnaryOp::Float => (format!("(double){}", self.term(operand)), true),
                UnaryOp::Fix => self.helper("fix", expr),
                UnaryOp::Abs if !expr.is_real => self.helper("abs", expr),
                UnaryOp::Abs => (format!("sdl_abs_real({})", self.expr(operand)), true),
                UnaryOp::Negate if expr.is_real => (format!("0.0 - {}", self.term(operand)), false),
                UnaryOp::Negate if expr.is_checked => {
                    (format!("sdl_subtract(0, {}, {})", self.expr(operand), self.at(expr.span)), true)
                }
                UnaryOp::Negate => {
                    (format!("-{}{}", if fits_int(expr.range) { "" } else { "(int64_t)" }, self.term(operand)), false)
                }
                _ => {
                    let name = format!("{op:?}").to_lowercase();
                    (format!("sdl_real({name}({}), {})", self.expr(operand), self.at(expr.span)), true)
                }
            },
            ExprKind::Wide(op, signs, operands) => {
                let [a, b] = [0, 1].map(|at| {
                    format!("sdl_{}signed({})", if signs.operands[at] { "un" } else { "" }, self.expr(&operands[at]))
                });
                let exact = match op {
                    _ if op.is_comparison() => return (format!("sdl_wide_order({a}, {b}) {} 0", sign(*op)), false),
                    BinaryOp::Mod => format!("sdl_wide({a}, 'm', {b}, {})", self.at(expr.span)),
                    _ => format!("sdl_wide({a}, '{}', {b}, {})", &sign(*op)[..1], self.at(expr.span)),
                };
                (format!("sdl_narrow({exact}, {}, {})", signs.result, self.at(expr.span)), true)
            }
            ExprKind::Binary(op, operands) => self.binary(expr, *op, &operands[0], &operands[1]),
        }
    }

    fn binary(&mut self, node: &Expr, op: BinaryOp, left: &Expr, right: &Expr) -> (String, bool) {
        use BinaryOp::*;
        let is_natural = left.range.low >= 0 && right.range.low >= 0;
        match op {
            _ if node.is_real && !node.is_checked => {
                return (format!("{} {} {}", self.term(left), sign(op), self.term(right)), false);
            }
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
            Mod if !is_natural && right.range.low > 0 && fits_int(left.range.hull(right.range)) => {
                return (format!("sdl_mod_32({}, {})", self.expr(left), self.expr(right)), true);
            }
            _ if node.is_checked || (op == Mod && !is_natural) || (op == Rem && right.range.contains(-1)) => {
                return self.helper(&format!("{op:?}").to_lowercase(), node);
            }
            _ => {}
        }
        if op.is_comparison() && left.as_constant().is_some() && right.as_constant().is_none() {
            return self.binary(node, op.mirrored(), right, left);
        }
        let mut side = |side: &Expr| match side.kind {
            ExprKind::Binary(Add | Subtract | Multiply | Divide | Mod | Rem, _) if op.is_comparison() => {
                self.expr(side)
            }
            _ => self.term(side),
        };
        let (mut a, b, mut sign) = (side(left), side(right), sign(op));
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
        } else if op == ShiftLeft
            || (!op.is_comparison() && !fits_int(node.range) && fits_int(left.range.hull(right.range)))
        {
            a = format!("(int64_t){a}");
        }
        (format!("{a} {sign} {b}"), false)
    }
}
