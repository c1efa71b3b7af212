//! The entries by which a host asks whether a condition holds.

use crate::code::RoutineId;
use crate::ir::*;
use crate::system::builder::Builder;
use crate::system::expr::int;
use crate::system::rules::statement::Scope;

impl<'a> Builder<'a> {
    pub fn condition_entries(&mut self) -> Vec<RoutineId> {
        let instruments = self.options.instruments;
        let entry = |(number, condition): (usize, &&'a Condition)| {
            self.condition_entry(number, condition, instruments.parts.get(number).copied())
        };
        instruments.conditions.iter().enumerate().map(entry).collect()
    }

    fn condition_entry(&mut self, number: usize, condition: &'a Condition, part: Option<&'a Expr>) -> RoutineId {
        self.entry(&format!("condition/{number}"), &[], Some(TypeId::BOOLEAN), |this, _| {
            let mut scope = Scope {
                process: &condition.scope,
                frame: &condition.scope.scratch,
                is_muted: true,
                counts_rounds: true,
                ..this.scope(&this.instance(ProcessId(0), int(0)))
            };
            for (id, probe) in condition.scope.variables.keys().zip(&condition.probes) {
                let me =
                    this.instance(probe.process, int(probe.instance.min(this.plan.sets[probe.process].capacity - 1)));
                let place = match this.process(&me).variables.iter().rfind(|(_, variable)| {
                    variable.offset == probe.offset && this.program.types[variable.ty].words == probe.words
                }) {
                    Some((variable, each))
                        if let Some(gauge) = this.program.wiring.gauges.iter().find(|gauge| {
                            (gauge.process, gauge.variable, gauge.reading)
                                == (me.process, variable, wiring::Reading::Length)
                        }) =>
                    {
                        let count = this.count_waiting(&me, &gauge.signals);
                        this.variable("length", each.ty, count)
                    }
                    Some((variable, _)) => this.probed(&me, variable, condition.predicate.test.span),
                    None => this.variable("state", TypeId::INTEGER, this.read_of(this.set_of(&me).state, &me)),
                };
                scope.moved.push((id, place));
            }
            this.refuel();
            this.statements(&scope, &condition.predicate.setup);
            let holds = this.expr(&scope, part.unwrap_or(&condition.predicate.test));
            this.give(holds);
        })
    }
}
