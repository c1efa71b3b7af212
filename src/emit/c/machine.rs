//! A process in the paper's shape: a switch on the state, a switch on the input, and an `if` on the predicate.

use super::File;
use super::function::{DEEPEST, Function};
use crate::base::index::{Id, IdVec};
use crate::control::efsm::{Choice, ControlId, Efsm, PairId};
use crate::ir::*;
use indexmap::IndexMap;

struct Machine<'f, 'a> {
    function: Function<'f, 'a>,
    efsm: &'a Efsm<'a>,
    /// How many transitions lead to each state. A transient state with one is written where it is reached.
    entries: IdVec<ControlId, u32>,
    labels: IndexMap<ControlId, String>,
}

/// The states whose `case`s would say something, each with its lines' data.
fn cases<'a, T>(process: &'a Process, of: impl Fn(&'a State) -> Vec<T>) -> impl Iterator<Item = (StateId, Vec<T>)> {
    process.states.entries().map(move |(id, state)| (id, of(state))).filter(|case| !case.1.is_empty())
}

fn switch<'f, 'a, T>(
    machine: &mut Machine<'f, 'a>,
    on: &str,
    cases: impl IntoIterator<Item = (String, T)>,
    mut each: impl FnMut(&mut Machine<'f, 'a>, T),
) {
    machine.function.line(format!("switch ({on}) {{"));
    for (label, data) in cases {
        machine.function.line(format!("case {label}:"));
        machine.function.depth += 1;
        each(machine, data);
        machine.function.line("break;");
        machine.function.depth -= 1;
    }
    machine.function.line("default:");
    machine.function.indented(|function| function.line("break;"));
    machine.function.line("}");
}

impl<'f, 'a> Machine<'f, 'a> {
    fn new(file: &'f mut File<'a>, efsm: &'a Efsm<'a>) -> Self {
        let mut entries = IdVec::filled(0, efsm.states.len());
        efsm.pairs
            .iter()
            .flat_map(|pair| [true, false].map(|branch| pair.arm(branch)?.target.ok()))
            .flatten()
            .for_each(|target| entries[target] += 1);
        Machine { function: Function::new(file, efsm.id), efsm, entries, labels: IndexMap::new() }
    }

    fn on_state<T>(&mut self, cases: impl Iterator<Item = (StateId, T)>, each: impl FnMut(&mut Self, T)) {
        let (state, names) = (self.function.state_variable(), &self.function.file.processes[self.efsm.id].states);
        let cases: Vec<(String, T)> = cases.map(|(id, data)| (names[id].clone(), data)).collect();
        switch(self, state, cases, each);
    }

    fn input_name(&self, reaction: ReactionId) -> String {
        let (file, pair) = (&self.function.file, &self.efsm.pairs[PairId(reaction.0)]);
        let unprompted = || pair.input.map(|input| &file.processes[self.efsm.id].unprompted[&input]);
        let name = self.efsm.input_of(pair).signal.map(|signal| &file.signals[&signal]).or_else(unprompted);
        name.cloned().unwrap_or_default()
    }

    fn pair(&mut self, id: PairId) {
        let pair = &self.efsm.pairs[id];
        self.function.statements(pair.shared.iter().copied());
        let test = match pair.choice {
            Choice::Always => return self.arm(id, true),
            Choice::Test { written, .. } => self.function.predicate(written),
            Choice::Free { one_in, .. } => format!("sdl_draw({one_in})"),
        };
        for (line, branch) in [(format!("if ({test}) {{"), true), ("} else {".to_owned(), false)] {
            self.function.line(line);
            self.function.depth += 1;
            self.arm(id, branch);
            self.function.depth -= 1;
        }
        self.function.line("}");
    }

    fn arm(&mut self, pair: PairId, branch: bool) {
        let Some(arm) = self.efsm.pairs[pair].arm(branch) else { return };
        self.function.statements(arm.update.iter().copied());
        match arm.target.map(|target| (target, &self.efsm.states[target])) {
            Err(fault) => self.function.fail(fault.kind, fault.span),
            Ok((target, state)) if !state.is_transient => {
                let (variable, file) = (self.function.state_variable(), &self.function.file);
                let has_stopped = file.is_scheduled && self.efsm.process.stopped == Some(StateId(target.0));
                self.function.line(format!("{variable} = {};", file.processes[self.efsm.id].states[StateId(target.0)]));
                if has_stopped {
                    self.function.line("sdl_self->is_alive = false;");
                }
            }
            Ok((target, state))
                if self.entries[target] == 1
                    && self.function.depth < DEEPEST
                    && self.efsm.pairs[state.pairs[0]].on_false.is_some() =>
            {
                self.pair(state.pairs[0])
            }
            Ok((target, state)) => {
                let label =
                    self.labels.entry(target).or_insert_with(|| self.function.scope.claim(&state.name, "label"));
                self.function.line(format!("goto {label};"));
            }
        }
    }

    fn finish(mut self, heading: &str) -> String {
        self.function.line("return 0;");
        for index in 0.. {
            let Some((&state, label)) = self.labels.get_index(index) else { break };
            self.function.label(label);
            self.pair(self.efsm.states[state].pairs[0]);
            self.function.line("return 0;");
        }
        self.function.finish(heading)
    }

    /// The text of a guard, which runs with outputs muted.
    fn guard(&mut self, reaction: ReactionId) -> Option<String> {
        let guard = self.efsm.process.reactions[reaction].guard.as_ref()?;
        if !guard.setup.is_empty() {
            self.function.line("sdl_is_muted = true, sdl_loops_left = SDL_LOOPS;");
            self.function.statements(&guard.setup);
            self.function.line("sdl_is_muted = false, sdl_loops_left = SDL_LOOPS;");
        }
        Some(self.function.test(&guard.test))
    }

    /// The reactions to one input. The scheduler has seen that some guard holds, so the last needs no test.
    fn reactions(&mut self, reactions: &[ReactionId]) {
        for (index, &reaction) in reactions.iter().enumerate() {
            let test = if index + 1 < reactions.len() { self.guard(reaction) } else { None };
            test.iter().for_each(|test| self.function.line(format!("if ({test}) {{")));
            self.function.depth += usize::from(test.is_some());
            if let (Some(sender), Trigger::Signal(_)) =
                (self.efsm.process.pids.sender, self.efsm.process.reactions[reaction].trigger)
            {
                let variable = self.function.variable(sender);
                self.function.line(format!("{variable} = sdl_sender;"));
            }
            self.pair(PairId(reaction.0));
            if test.is_none() {
                return;
            }
            self.function.line("break;");
            self.function.depth -= 1;
            self.function.line("}");
        }
    }
}

pub fn transition<'a>(file: &mut File<'a>, efsm: &'a Efsm<'a>, heading: &str, first_lines: &[&str]) -> String {
    let mut machine = Machine::new(file, efsm);
    first_lines.iter().for_each(|line| machine.function.line(line));
    let input_of = |reaction: &ReactionId| efsm.pairs[PairId(reaction.0)].input;
    machine.on_state(
        cases(efsm.process, |state| state.reactions.chunk_by(|a, b| input_of(a) == input_of(b)).collect()),
        |machine, groups| {
            let cases: Vec<(String, &[ReactionId])> =
                groups.into_iter().map(|group| (machine.input_name(group[0]), group)).collect();
            switch(machine, "i", cases, Machine::reactions);
        },
    );
    machine.finish(heading)
}

/// Gives each variable its initial value, and runs the start transition.
pub fn start<'a>(file: &mut File<'a>, efsm: &'a Efsm<'a>, heading: &str, first_lines: &[&str]) -> String {
    let (mut machine, process) = (Machine::new(file, efsm), efsm.process);
    let function = &mut machine.function;
    first_lines.iter().for_each(|line| function.line(line));
    for (id, variable) in process.variables.entries() {
        let (name, value) = (function.variable(id), efsm.program.variable_value(variable, &process.initial));
        let line = match efsm.program.types[variable.ty].is_scalar() {
            _ if process.pids.own == Some(id) => format!("{name} = sdl_self->pid;"),
            _ if process.pids.parent == Some(id) => format!("{name} = parent_pid;"),
            true => format!("{name} = {};", function.file.declarations.scalar(variable.ty, value[0])),
            false if value.iter().all(|&word| word == 0) => format!("memset(&{name}, 0, sizeof {name});"),
            false => format!("{name} = {};", function.file.declarations.constant(None, variable.ty, value)),
        };
        function.line(line);
    }
    for timer in &process.timers {
        let (is_set, due) = (function.variable(timer.active), function.variable(timer.deadline));
        function.line(format!("sdl_add_timer({}, &{is_set}, &{due});", function.file.signals[&timer.signal]));
    }
    machine.pair(PairId::new(Process::START.index()));
    machine.finish(heading)
}

/// Whether the current state takes, saves or discards a signal.
pub fn handling<'a>(file: &mut File<'a>, efsm: &'a Efsm<'a>, name: &str) -> String {
    let (mut machine, process) = (Machine::new(file, efsm), efsm.process);
    machine.function.bail = "return SDL_SAVE;";
    machine.on_state(
        cases(process, |state| state.claims.iter().map(|claim| (claim.0, &state.reactions[claim.1.clone()])).collect()),
        |machine, claims| {
            let cases: Vec<(String, &[ReactionId])> = claims
                .into_iter()
                .map(|(signal, reactions)| (machine.function.file.signals[&signal].clone(), reactions))
                .collect();
            switch(machine, "i", cases, |machine, reactions| {
                let is_priority = reactions.iter().any(|&reaction| process.reactions[reaction].is_priority);
                if !is_priority && !reactions.is_empty() {
                    machine.function.line("if (sdl_only_priority) break;");
                }
                for &reaction in reactions {
                    let Some(test) = machine.guard(reaction) else { return machine.function.line("return SDL_TAKE;") };
                    machine.function.line(format!("if ({test}) return SDL_TAKE;"));
                }
                machine.function.line("return SDL_SAVE;");
            });
        },
    );
    machine.function.line("(void)i;");
    machine.function.line("return sdl_only_priority ? SDL_SAVE : SDL_DISCARD;");
    machine.function.finish(&format!("static enum sdl_handling {name}(int i, bool sdl_only_priority)"))
}

pub fn unprompted<'a>(file: &mut File<'a>, efsm: &'a Efsm<'a>, name: &str) -> String {
    let (mut machine, process) = (Machine::new(file, efsm), efsm.process);
    machine.function.bail = "return SDL_NOTHING;";
    let is_unprompted = |reaction: &ReactionId| !matches!(process.reactions[*reaction].trigger, Trigger::Signal(_));
    machine.on_state(
        cases(process, |state| state.reactions.iter().copied().filter(is_unprompted).collect()),
        |machine, reactions| {
            for reaction in reactions {
                let is_spontaneous = process.reactions[reaction].trigger == Trigger::Spontaneous;
                machine.function.line(format!("if ({}sdl_wants_none) {{", if is_spontaneous { "" } else { "!" }));
                machine.function.depth += 1;
                let test = machine.guard(reaction).map_or(String::new(), |test| format!("({test}) && "));
                machine.function.line(format!("if ({test}!sdl_skipped--) return {};", machine.input_name(reaction)));
                machine.function.depth -= 1;
                machine.function.line("}");
            }
        },
    );
    machine.function.line("(void)sdl_wants_none, (void)sdl_skipped;");
    machine.function.line("return SDL_NOTHING;");
    machine.function.finish(&format!("static int {name}(bool sdl_wants_none, int sdl_skipped)"))
}
