//! Jump threading, which Cranelift does not do: a path that has just set a local goes straight to its case.

use super::pass::Pass;
use crate::ir::*;

fn jump(label: usize) -> Stmt {
    Stmt { kind: StmtKind::Generated(Generated::Jump(label).into()), span: Default::default() }
}

/// Ends with a jump each path through the statements on which the local is known. It holds `value` before them.
fn end_with_jumps(stmts: &mut Vec<Stmt>, local: Root, mut value: Option<Word>, label: &dyn Fn(Word) -> usize) {
    let count = stmts.len();
    for (at, stmt) in stmts.iter_mut().enumerate() {
        let before = value;
        walk(std::slice::from_ref(stmt), &mut |inner| match &inner.kind {
            StmtKind::Assign(place, new) if place.root == local => {
                value = new.as_constant().filter(|_| std::ptr::eq(inner, stmt))
            }
            _ => {}
        });
        if at + 1 == count && value.is_none() && !matches!(stmt.kind, StmtKind::While(..)) {
            // Only the first part of a region is entered from before it.
            let is_region = matches!(stmt.as_generated(), Some(Generated::Region(_)));
            for (number, inner) in stmt.inner_mut().into_iter().enumerate() {
                end_with_jumps(inner, local, before.filter(|_| number == 0 || !is_region), label);
            }
        }
    }
    stmts.extend(value.filter(|_| !stmts.last().is_some_and(Stmt::leaves)).map(|value| jump(label(value))));
}

impl Pass<'_> {
    /// Has `work` write statements that only ever assign to a local, and that may end with a switch on it.
    pub fn with_shortcuts(&mut self, local: &Place, work: impl FnOnce(&mut Self)) {
        let (mut stmts, known) = self.path(self.here.known.clone(), work);
        self.here.known = known;
        let is_on_it = |on: &Expr| on.as_place().is_some_and(|place| place.root == local.root);
        let is_its_switch =
            |stmt: &mut Stmt| matches!(stmt.as_generated(), Some(Generated::Switch(on, ..)) if is_on_it(on));
        let Some(mut switch) = stmts.pop_if(is_its_switch) else { return self.splice(stmts) };
        let Some(Generated::Switch(_, cases, _)) = switch.as_generated() else { return };
        let (values, first) = (Vec::from_iter(cases.iter().map(|case| case.0)), self.next_label());
        let part = |stmts: &mut Vec<Stmt>| {
            let label = self.next_label();
            Part { label, name: String::new(), stmts: std::mem::replace(stmts, vec![jump(label)]) }
        };
        let mut parts = Vec::from_iter(switch.inner_mut().into_iter().map(part));
        end_with_jumps(&mut stmts, local.root, None, &|value| {
            parts[values.binary_search(&value).unwrap_or(values.len())].label
        });
        stmts.push(switch);
        parts.insert(0, Part { label: first, name: String::new(), stmts });
        self.generate(Generated::Region(parts));
    }
}
