//! The globals that the loop over events keeps in registers, from one event to the next.
//!
//! After a mispredicted jump, the next waits on their values. Every store goes to memory too.

use super::writer::{Address, Writer};
use crate::code::{Machine, Op, Routine, Use, for_each_instruction};
use crate::ir::{Place, Root, VariableId};
use cranelift_codegen::ir::Value;
use indexmap::IndexMap;

const MOST_CARRIED: usize = 3;
/// A switch counts as so many reads, since its jump waits for the value.
const READS_OF_A_SWITCH: usize = 100;

impl Writer<'_, '_, '_> {
    /// Picks the scalars that are read in the most places and written only by assignments, and loads them.
    pub fn carry(&mut self, routine: &Routine) {
        let mut reads: IndexMap<VariableId, Option<usize>> = IndexMap::new();
        for_each_instruction(&routine.body, &mut |instruction| {
            instruction.for_each_place(&mut |place, usage| {
                let Root::Variable(id) = place.root else { return };
                let count = reads.entry(id).or_insert(Some(0));
                *count = match (usage, &instruction.op) {
                    _ if !self.code.types[self.code.globals[id].ty].is_scalar() => None,
                    (Use::Read, Op::Switch(..)) => count.map(|count| count + READS_OF_A_SWITCH),
                    (Use::Read, _) => count.map(|count| count + 1),
                    (Use::Written, Op::Assign(..)) => *count,
                    _ => None,
                };
            });
        });
        reads.sort_by_key(|_, &count| std::cmp::Reverse(count));
        for (&id, _) in reads.iter().filter(|(_, count)| **count > Some(0)).take(MOST_CARRIED) {
            let register = self.b.declare_var(self.type_of(self.code.globals[id].ty));
            self.carried.insert(id, register);
        }
        self.load_carried();
    }

    pub fn load_carried(&mut self) {
        for (id, register) in self.carried.clone() {
            let global = &self.code.globals[id];
            let value = self.load_scalar(Address::Memory(self.machine, Machine::HEAD + global.at), global.ty);
            self.b.def_var(register, value);
        }
    }

    pub fn carried_value(&mut self, place: &Place) -> Option<Value> {
        let register = *self.carried.get(&place.as_variable()?)?;
        Some(self.b.use_var(register))
    }

    pub fn update_carried(&mut self, place: &Place, value: Value) {
        if let Some(&register) = place.as_variable().and_then(|id| self.carried.get(&id)) {
            self.b.def_var(register, value);
        }
    }
}
