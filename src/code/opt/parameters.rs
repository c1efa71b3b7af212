//! Drops the parameters that a routine never names, unless an argument for them may fault.

use crate::base::index::{EntityRef, PrimaryMap};
use crate::code::*;
use crate::ir::{LocalId, Root};

/// For each parameter that calls still give, whether it is needed.
fn named(routine: &Routine) -> Vec<bool> {
    let mut is_named = vec![routine.is_entry; routine.frame.locals.len()];
    for_each_place(&routine.body, &mut |place, _| {
        if let Root::Local(id) = place.root {
            is_named[id.index()] = true;
        }
    });
    routine.given().map(|id| is_named[id.index()]).collect()
}

/// Says whether it dropped any.
pub fn run(code: &mut Code) -> bool {
    let mut is_needed: PrimaryMap<RoutineId, Vec<bool>> = code.routines.values().map(named).collect();
    for routine in code.routines.values() {
        for_each_instruction(&routine.body, &mut |instruction| {
            if let Some(callee) = instruction.callee().filter(|_| instruction.may_fault()) {
                is_needed[callee].fill(true);
            }
        });
    }
    for (routine, own) in code.routines.values_mut().zip(is_needed.values()) {
        let dropped: Vec<LocalId> = routine.given().zip(own).filter(|each| !each.1).map(|each| each.0).collect();
        routine.dropped.extend(dropped);
        for_each_instruction_mut(&mut routine.body, &mut |instruction| {
            if let Op::Invoke(callee, arguments, _) = &mut instruction.op {
                let mut is_needed = is_needed[*callee].iter();
                arguments.retain(|_| is_needed.next() == Some(&true));
            }
        });
    }
    is_needed.values().flatten().any(|is_needed| !is_needed)
}

#[cfg(test)]
mod tests {
    use super::super::assert_becomes;

    #[test]
    fn an_unused_parameter_goes_with_its_arguments_unless_they_can_fault() {
        assert_becomes(
            "tidy",
            "entry f(n: int) { call g(n, 1)  call h(n + 1) }  routine g(a: int, b: int) { log b () }  routine h(a: int) { }",
            "entry f(n: int) { call g(1)  call h(n +! 1) }  routine g(b: int) { log b () }  routine h(a: int) { }",
        );
    }
}
