//! Takes out stores that nothing reads, and the tests and calls that then do nothing.

use crate::base::index::EntityRef;
use crate::code::*;
use crate::ir::{Frame, Place, Root};

/// The place that an instruction only writes, if it does nothing else.
fn store<'i>(frame: &Frame, instruction: &'i Instruction) -> Option<&'i Place> {
    let (Op::Assign(place, _) | Op::Copy { to: place, .. } | Op::Clear(place)) = &instruction.op else { return None };
    let is_reference = matches!(place.root, Root::Local(id) if frame.locals[id].is_reference);
    (!is_reference && !instruction.may_fault()).then_some(place)
}

/// How often each variable is named, other than in instructions that only write it.
struct Uses {
    globals: Vec<isize>,
    locals: Vec<isize>,
}

impl Uses {
    fn count(&mut self, frame: &Frame, instruction: &Instruction, change: isize) {
        let written = store(frame, instruction).map(|place| place.root);
        instruction.for_each_place(&mut |place, _| match place.root {
            root if Some(root) == written => {}
            Root::Variable(id) => self.globals[id.index()] += change,
            Root::Local(id) => self.locals[id.index()] += change,
            _ => {}
        });
    }

    fn count_routine(&mut self, routine: &Routine) {
        self.locals = vec![0; routine.frame.locals.len()];
        for_each_instruction(&routine.body, &mut |instruction| self.count(&routine.frame, instruction, 1));
    }
}

struct Sweeper<'a> {
    code: &'a Code,
    id: RoutineId,
    uses: &'a mut Uses,
    has_removed: bool,
}

impl Sweeper<'_> {
    fn is_unread(&self, root: Root) -> bool {
        match root {
            Root::Variable(id) => self.code.globals[id].is_private && self.uses.globals[id.index()] == 0,
            Root::Local(id) => self.uses.locals[id.index()] == 0,
            _ => false,
        }
    }

    /// Whether an instruction has no effect, once those inside it have been judged.
    fn is_idle(&self, instruction: &Instruction) -> bool {
        match &instruction.op {
            _ if instruction.may_fault() => false,
            Op::Assume(_) => true,
            Op::If(..) | Op::Switch(..) => instruction.inner().all(<[_]>::is_empty),
            // The routine being swept seems empty meanwhile.
            Op::Invoke(callee, _, None) => self.code.routines[*callee].body.is_empty() && *callee != self.id,
            _ => store(&self.code.routines[self.id].frame, instruction).is_some_and(|place| self.is_unread(place.root)),
        }
    }

    /// Goes backward, so that a chain of stores that only feed one another goes at once.
    fn sweep(&mut self, list: &mut Vec<Instruction>) {
        list.reverse();
        list.retain_mut(|instruction| {
            instruction.inner_mut().into_iter().rev().for_each(|inner| self.sweep(inner));
            let is_idle = self.is_idle(instruction);
            if is_idle {
                self.uses.count(&self.code.routines[self.id].frame, instruction, -1);
                self.has_removed = true;
            }
            !is_idle
        });
        list.reverse();
    }
}

/// One round over the program. Says whether it took anything out.
fn sweep_all(code: &mut Code) -> bool {
    let routines = code.reachable(code.entries());
    let mut uses = Uses { globals: vec![0; code.globals.len()], locals: Vec::new() };
    let mut locals = Vec::new();
    for &id in &routines {
        uses.count_routine(&code.routines[id]);
        locals.push(std::mem::take(&mut uses.locals));
    }
    let mut has_removed = false;
    for (id, own) in routines.into_iter().zip(locals).rev() {
        uses.locals = own;
        let mut body = std::mem::take(&mut code.routines[id].body);
        let mut sweeper = Sweeper { code, id, uses: &mut uses, has_removed };
        sweeper.sweep(&mut body);
        has_removed = sweeper.has_removed;
        code.routines[id].body = body;
    }
    has_removed
}

pub fn run(code: &mut Code) {
    while sweep_all(code) {}
}

#[cfg(test)]
mod tests {
    use super::super::assert_becomes;

    #[test]
    fn what_only_feeds_itself_or_nothing_goes() {
        assert_becomes(
            "dead",
            "global g: int
             entry f(a: 0..9, b: 0..9) { assume a = 0  b := a  if b = 1 { a := a xor 1 }  g := 1  call h() }
             routine h() { }",
            "entry f(a: 0..9, b: 0..9) { b := a  if b = 1 { a := a xor 1 }  g := 1 }",
        );
        assert_becomes(
            "dead",
            "entry f(a: 0..9, b: 0..9, c: 0..9) { b := a  if b = 1 { c := c xor b } }",
            "entry f(a: 0..9, b: 0..9, c: 0..9) { }",
        );
    }

    #[test]
    fn a_check_and_a_store_through_a_reference_stay() {
        let program = "entry f(n: int) { call h(&n) } routine h(&r: int) { r := 1 }";
        assert_becomes("dead", program, program);
        let program = "entry f(n: int, m: int) { m := check(n, 0, 1) }";
        assert_becomes("dead", program, program);
    }
}
