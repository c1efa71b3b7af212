//! The policy of a run: after each line of a trace the oldest signal goes first, until nothing can move.

use super::expr::{int, truth};
use super::pass::{Me, Pass};
use super::record::{Note, Record};
use super::transition::Arrival;
use crate::base::index::EntityRef;
use crate::ir::*;

/// Past this many cases, the state and the input are told apart one after the other.
const MOST_CASES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Default)]
pub struct RunEntries {
    /// Makes a configuration of zeros ready, and runs the start transitions.
    pub start: RoutineId,
    /// Runs one line of a trace: a stimulus by its number and its parameters, or the next number and a delay.
    /// It gives the bytes of those. For C, it takes no delay and gives nothing.
    pub offer: RoutineId,
    /// For C alone.
    pub elapse: Option<RoutineId>,
    /// For firmware alone.
    pub next_timeout: Option<RoutineId>,
}

impl<'a> Pass<'a> {
    /// Runs until all is at rest. Continuous signals are tried, by the order of the instances, when no signal can be taken.
    pub fn settle(&mut self) {
        let (tickets, restless) = (self.plan.tickets, self.plan.restless);
        let has_tickets =
            move |this: &Self| tickets.map_or(truth(false), |tickets| this.read(tickets.length).differs_from(int(0)));
        let has_work = move |this: &mut Self| {
            has_tickets(this).or(restless.map_or(truth(false), |tree| this.greatest(tree).differs_from(int(0))))
        };
        let next_signal = |this: &mut Self| {
            let Some(tickets) = tickets else { return };
            let (slot, among) = (this.pop(tickets), this.slots_of(|id| this.plan.sets[id].queue.is_some()));
            this.with_instance(slot, &among, &mut |this, me, _| this.serve(&me));
        };
        let next_continuous = |this: &mut Self| {
            let Some(tree) = restless else { return };
            let sets = this.plan.sets.iter().filter(|(_, set)| set.needs.has_continuous && set.capacity > 0);
            let (among, leaf) =
                (sets.map(|(id, set)| (id, set.first_restless, 1)).collect::<Vec<_>>(), this.first_leaf(tree));
            this.with_instance(leaf, &among, &mut |this, me, _| {
                this.mark_restless(&me, false);
                let selector = this.unprompted(&me, false, int(0));
                this.when(selector.clone().differs_from(this.no_prompt(&me)), |this| {
                    this.fire_unprompted(&me, selector)
                });
            });
        };
        let is_needed = has_work(self);
        if is_needed.as_constant() != Some(0) {
            let routine = self.routine("sdl settle", &[], None, |this, _| {
                this.describe("Runs until all is at rest. The oldest signal goes first.");
                this.repeat(has_work, |this| {
                    if this.options.marks_steps && this.program.processes.values().any(Process::draws) {
                        this.draw(int(CHECKPOINT));
                    }
                    this.if_else(
                        if restless.is_some() { has_tickets(this) } else { truth(true) },
                        next_signal,
                        next_continuous,
                    )
                });
            });
            self.when(if self.options.is_tuned { is_needed } else { truth(true) }, |this| {
                _ = this.invoke(routine, Vec::new(), None)
            });
        }
    }

    /// Of several instances, the first that can do something with a stimulus gets it.
    fn stimulus(&mut self, stimulus: &Stimulus, state: Option<StateId>, parameters: &Place) {
        let (id, process) = (stimulus.process, &self.program.processes[stimulus.process]);
        self.span = process.span;
        let Some(signal) = stimulus.signal else { return self.spontaneous(id) };
        if let Some(timer) = process.timers.iter().position(|timer| timer.signal == signal) {
            let first = self.instance(id, int(0));
            if self.extent(id).as_constant() == Some(1) {
                return self.when(self.is_pending(&first, timer), |this| this.expire(&first, timer));
            }
            let index = self.search(id, int(0), |this, me| this.is_pending(me, timer));
            return self
                .when(index.clone().below(self.extent(id)), |this| this.expire(&this.instance(id, index), timer));
        }
        self.with_first_living(&[id], &mut |this, me| {
            let Some(me) = me else { return this.count_discard() };
            this.note(Note::Arrived, &me, int(0), Some((signal, parameters)));
            this.come_in(&me, state, signal, (int(ENVIRONMENT_PID), parameters));
        });
    }

    /// One of the `input none`s that are enabled is drawn.
    fn spontaneous(&mut self, process: ProcessId) {
        let count = self.variable("count", self.plan.index, int(0));
        self.for_each("me", int(0), self.extent(process), |this, index| {
            let me = this.instance(process, index);
            this.when(this.get(&count).equals(int(0)), |this| {
                let chosen = this.variable("chosen", this.set_of(&me).selector_type, this.no_prompt(&me));
                let look = |this: &mut Self, me: &Me| {
                    let selector = this.unprompted(me, true, this.get(&count));
                    this.set(&chosen, selector);
                };
                look(this, &me);
                this.repeat(
                    |this| this.get(&chosen).differs_from(this.no_prompt(&me)),
                    |this| {
                        this.add(&count, 1);
                        look(this, &me);
                    },
                );
                this.when(this.get(&count).differs_from(int(0)), |this| {
                    let (left, is_drawn) = (
                        this.variable("left", this.plan.index, this.get(&count)),
                        this.variable("is_drawn", TypeId::BOOLEAN, truth(false)),
                    );
                    let draw = |this: &mut Self| {
                        let answer = this.draw(this.get(&left));
                        this.if_else(answer, |this| this.set(&is_drawn, truth(true)), |this| this.add(&left, -1));
                    };
                    this.repeat(|this| int(1).below(this.get(&left)).and(this.get(&is_drawn).negated()), draw);
                    let selector = this.unprompted(&me, true, this.get(&count) - this.get(&left));
                    this.fire_unprompted(&me, selector);
                });
            });
        });
    }

    fn begin_step(&mut self) {
        if self.counts_transitions() {
            self.set(&self.global(self.plan.transitions), int(0));
        }
        self.plan.tickets.inspect(|tickets| self.assume(&self.global(tickets.length), Interval::new(0, 0)));
    }

    fn offer(&mut self, code: Expr, parameters: &Place) {
        let (program, is_c) = (self.program, self.options.is_c());
        let (width, me) = (program.stimuli.len() + 1, self.instance(ProcessId(0), int(0)));
        let plain = program.lone_process().filter(|process| process.needs_no_queue() && process.stopped.is_none());
        self.begin_step();
        if self.options.marks_steps {
            self.log(Record::Step, [], []);
        }
        if is_c && plain.is_some() {
            // Firmware has refused whatever is no stimulus.
            let code = if self.options.is_firmware { code.between(0, width.max(2) - 2) } else { code };
            // The paper's shape: a switch on the state, and within it a switch on the input.
            return self.dispatch(
                &me,
                self.state(&me),
                &Arrival { selector: code, sender: int(ENVIRONMENT_PID), arguments: parameters.clone() },
            );
        }
        // One jump on the state and the input together is mispredicted once, where two may be twice.
        let states = plain.map(|process| process.states.len()).filter(|&count| {
            self.options.is_tuned && (count > 2 || self.options.is_erratic) && count * width <= MOST_CASES
        });
        // The state is known last, so it is only added.
        let rows = states.unwrap_or(1).next_power_of_two();
        let cases = (0..width).flat_map(|code| {
            let case = move |state| ((code * rows + state) as Word, (states.map(|_| StateId::new(state)), code));
            (0..states.unwrap_or(1)).map(case)
        });
        let code = if is_c { code } else { code.between(0, width - 1) };
        let on = if states.is_some() { code * int(rows) + self.state(&me) } else { code };

        let size = self.variable("size", TypeId::NATURAL, int(0));
        self.switch(on, cases.filter(|case| !is_c || case.1.1 < width - 1), |this, case| {
            let Some((state, code)) = case else { return };
            let stimulus = program.stimuli.get(code);
            let ty = stimulus.map_or(TypeId::REAL, |each| {
                each.signal.map_or(TypeId::EMPTY, |signal| program.signals[signal].payload)
            });
            if !is_c && this.code.types[ty].bytes > 0 {
                this.set(&size, int(this.code.types[ty].bytes));
            }
            match stimulus {
                Some(stimulus) => this.stimulus(stimulus, state, parameters),
                None => this.elapse(this.get(&this.as_type(parameters, ty))),
            }
        });
        self.settle();
        if !is_c {
            self.give(self.get(&size));
        }
    }

    pub fn run_entries(&mut self) -> RunEntries {
        let start = self.entry("Initialization", &[], None, |this, _| {
            this.populate();
            for id in this.program.start_order() {
                this.for_each("at", int(0), int(this.program.processes[id].initial_instances), |this, index| {
                    this.begin_first(&this.instance(id, index))
                });
            }
            this.settle();
        });
        let (is_c, input) = (self.options.is_c(), self.plan.sets[ProcessId(0)].selector_type);
        let parameters = [("i", input, false), ("parameters", self.plan.parameters, true)];
        let offer = self.entry("Transition", &parameters, (!is_c).then_some(TypeId::NATURAL), |this, given| {
            this.offer(this.get(&given[0]), &given[1])
        });
        let is_firmware = self.options.is_firmware;
        let [ticks, timeout] = [0, -1].map(|low| self.code.types.add_range("Integer", low, i32::MAX.into()));
        let elapse = |this: &mut Self, given: &[Place]| {
            this.plan.timers.inspect(|_| this.begin_step());
            if is_firmware { this.elapse_ticks(&given[0]) } else { this.elapse(this.get(&given[0])) }
        };
        let delay = if is_firmware { ("ticks", ticks, false) } else { ("delay", TypeId::REAL, false) };
        let elapse = is_c.then(|| self.entry("Elapse", &[delay], None, elapse));
        let next_timeout = is_firmware
            .then(|| self.entry("NextTimeout", &[], Some(timeout), |this, _| this.give(this.next_timeout())));
        RunEntries { start, offer, elapse, next_timeout }
    }
}
