//! What joins the processes' functions to the runtime: entry points, tables, and the order of the parts.

use super::names::string;
use super::{File, enumeration, machine};
use crate::base::limits;
use crate::control::efsm::Efsm;
use crate::ir::*;
use std::fmt::Write;

impl<'a> File<'a> {
    fn default_parameters(&mut self, process: &Process) -> String {
        match process.parameters {
            TypeId::EMPTY => "NULL".to_owned(),
            ty => format!("&{}", self.declarations.constant(None, ty, &self.program.types.default_value(ty))),
        }
    }

    fn size(&mut self, ty: TypeId) -> String {
        if ty == TypeId::EMPTY { "0".to_owned() } else { format!("sizeof({})", self.declarations.name(ty)) }
    }

    /// A process that needs no queue: the host calls its switch itself.
    pub(super) fn direct(&mut self, efsm: &'a Efsm<'a>) -> String {
        let (prefix, parameters) =
            (self.options.prefix, format!("const void *parameters = {};", self.default_parameters(efsm.process)));
        let refuel =
            efsm.process.has_stmt(|kind| matches!(kind, StmtKind::Tick(_))).then_some("sdl_loops_left = SDL_LOOPS;");
        let own =
            [parameters.as_str(), "(void)parameters;"].into_iter().filter(|_| efsm.process.parameters != TypeId::EMPTY);
        let first: Vec<&str> = own
            .chain(["sdl_status = 0, sdl_now = 0;"])
            .chain(refuel)
            .chain(self.has_depth().then_some("sdl_depth = 0;"))
            .collect();
        let start = machine::start(self, efsm, &format!("int {prefix}Initialization(void)"), &first);
        let first: Vec<&str> =
            ["(void)i, (void)parameters;", "if (sdl_status) return sdl_status;"].into_iter().chain(refuel).collect();
        let transition = machine::transition(
            self,
            efsm,
            &format!("int {prefix}Transition(enum {prefix}Input i, const void *parameters)"),
            &first,
        );
        format!(
            "{start}{transition}int {prefix}Elapse(double sdl_delay) {{\n    sdl_now = sdl_now + sdl_delay > DBL_MAX ? DBL_MAX : sdl_now + sdl_delay;\n    return sdl_status;\n}}\n\n"
        )
    }

    fn has_depth(&self) -> bool {
        self.program
            .processes
            .iter()
            .flat_map(|process| process.procedures.iter())
            .any(|procedure| procedure.is_recursive)
    }

    /// The functions that the scheduler calls. Its row for the process goes to `rows`.
    pub(super) fn scheduled(&mut self, efsm: &'a Efsm<'a>, rows: &mut Vec<String>) -> String {
        let process = efsm.process;
        let names = ["Start", "Transition", "Handling", "Unprompted", "Receives"]
            .map(|role| self.declarations.names.claim(&format!("{}_{role}", process.name), "function"));
        let mut text = machine::start(
            self,
            efsm,
            &format!("static int {}(int64_t parent_pid, const void *parameters)", names[0]),
            &["(void)parent_pid, (void)parameters;"],
        );
        text += &machine::transition(
            self,
            efsm,
            &format!("static int {}(int i, const void *parameters)", names[1]),
            &["(void)i, (void)parameters;"],
        );
        text += &machine::handling(self, efsm, &names[2]);
        text += &machine::unprompted(self, efsm, &names[3]);
        let tests: Vec<String> = process.inputs.iter().map(|signal| format!("i == {}", self.signals[signal])).collect();
        let _ = writeln!(
            text,
            "static bool {}(int i) {{\n    return {};\n}}\n",
            names[4],
            if tests.is_empty() {
                "i < 0".to_owned()
            } else {
                tests.chunks(6).map(|line| line.join(" || ")).collect::<Vec<_>>().join(" ||\n           ")
            }
        );
        let (has_priority, first_slot) =
            (process.states.iter().any(|state| state.has_priority_input), self.program.first_slot(efsm.id));
        let (size, defaults) = (self.size(process.parameters), self.default_parameters(process));
        rows.push(format!(
            "{{{}, {first_slot}, {}, {}, {has_priority}, {}, {size}, {defaults}}}",
            names.join(", "),
            process.initial_instances,
            process.max_instances,
            process.is_unbounded
        ));
        text
    }

    fn scheduler_entries(&mut self, rows: &[String]) -> String {
        let (program, prefix) = (self.program, self.options.prefix);
        let stimulus = |stimulus: &Stimulus| {
            let (name, signal) = (
                stimulus.signal.map_or("SDL_NOTHING".to_owned(), |signal| self.signals[&signal].clone()),
                stimulus.signal.map(|signal| &program.signals[signal]),
            );
            let size = self.size(signal.map_or(TypeId::EMPTY, |signal| signal.payload));
            format!(
                "    {{{}, {name}, {}, {size}}},\n",
                self.processes[stimulus.process].number,
                signal.is_some_and(|signal| signal.is_timer)
            )
        };
        let stimuli: String = program.stimuli.iter().map(stimulus).collect();
        let depth = if self.has_depth() { "    sdl_depth = 0;\n" } else { "" };
        format!(
            "static const struct sdl_process sdl_process_table[] = {{\n    {}}};\n\n\
             static const struct sdl_stimulus sdl_stimuli[] = {{\n{stimuli}    {{0, SDL_NOTHING, false, 0}}}};\n\n\
             int {prefix}Initialization(void) {{\n{depth}    sdl_is_muted = false;\n    return sdl_start(sdl_process_table, {});\n}}\n\n\
             int {prefix}Transition(enum {prefix}Input i, const void *parameters) {{\n    \
             return sdl_value(i) < {} ? sdl_deliver(&sdl_stimuli[i], parameters) : sdl_status;\n}}\n\n",
            rows.join(",\n    "),
            rows.len(),
            program.stimuli.len(),
        )
    }

    /// The names and types of the signals that cross to and from the environment.
    fn driver_tables(&mut self) -> String {
        let program = self.program;
        let mut row = |name: &str, number: usize, signal: Option<SignalId>, is_input: bool| {
            let (payload, arity) = signal
                .map_or((TypeId::EMPTY, 0), |signal| (program.signals[signal].payload, program.signals[signal].arity));
            let ty = if payload == TypeId::EMPTY { "NULL".to_owned() } else { self.declarations.description(payload) };
            format!(
                "    {{{}, {number}, {arity}, {ty}, {}}},\n",
                string(name.as_bytes()),
                if is_input { self.declarations.defaults(payload) } else { "NULL".to_owned() }
            )
        };
        let mut inputs = String::new();
        for is_qualified in [false, true] {
            for (number, stimulus) in program.stimuli.iter().enumerate() {
                let qualified = format!(
                    "{}.{}",
                    program.processes[stimulus.process].name,
                    stimulus.signal.map_or("none", |signal| &program.signals[signal].name)
                );
                inputs += &row(if is_qualified { &qualified } else { &stimulus.name }, number, stimulus.signal, true);
            }
        }
        let outputs: String = self
            .outputs
            .keys()
            .enumerate()
            .map(|(number, &signal)| row(&program.signals[signal].name, number, Some(signal), false))
            .collect();
        let last = "    {NULL, 0, 0, NULL, NULL}};";
        format!(
            "struct sdl_signal {{\n    const char *name;\n    int number, arity;\n    const struct sdl_type *type;\n    const void *defaults;\n}};\n\n\
             static const struct sdl_signal sdl_inputs[] = {{\n{inputs}{last}\n\nstatic const struct sdl_signal sdl_outputs[] = {{\n{outputs}{last}\n\n"
        )
    }

    /// Room for the parameters of any signal or process.
    fn parameters_union(&mut self) -> String {
        let types = self
            .signals
            .keys()
            .map(|&signal| self.program.signals[signal].payload)
            .chain(self.program.processes.iter().map(|process| process.parameters));
        let types: std::collections::BTreeSet<TypeId> = types.filter(|&ty| ty != TypeId::EMPTY).collect();
        let members: String =
            types.into_iter().map(|ty| format!("    {} of_{};\n", self.declarations.name(ty), ty.0)).collect();
        format!("union sdl_parameters {{\n    char nothing;\n{members}}};\n\n")
    }

    /// Everything after the header.
    pub(super) fn assemble(&mut self, code: &str, rows: &[String]) -> String {
        let (program, run, main) = (self.program, self.options.limits, self.options.main);
        let writes = program.processes.iter().any(Process::writes);
        let entries = if self.is_scheduled { self.scheduler_entries(rows) } else { String::new() };
        let driver = if main {
            self.driver_tables() + &self.runtime(include_str!("../../../runtime/driver.c"))
        } else {
            String::new()
        };
        let union = if main || self.is_scheduled { self.parameters_union() } else { String::new() };
        let mut text = "#include <float.h>\n#include <math.h>\n#include <string.h>\n".to_owned()
            + if main || writes { "#include <stdio.h>\n#include <stdlib.h>\n\n" } else { "\n" };
        let timers = program.processes.iter().map(|process| process.timers.len()).fold(1, usize::max);
        let number = |value: u64| super::types::integer(value.min(i64::MAX as u64) as i64);
        for (is_wanted, name, value) in [
            (true, "LOOPS", number(run.loops)),
            (self.is_scheduled, "TRANSITIONS", number(run.transitions)),
            (self.is_scheduled, "EXPIRIES", number(limits::EXPIRIES)),
            (self.is_scheduled, "QUEUE", run.queue.to_string()),
            (self.is_scheduled, "SLOTS", program.slots().len().to_string()),
            (self.is_scheduled, "TIMERS", timers.to_string()),
            (self.is_scheduled, "MODEL", string(program.name.as_bytes())),
            (writes, "LINE_BYTES", limits::WRITE_LINE_BYTES.to_string()),
            (main, "TRACE_LINE_BYTES", limits::TRACE_LINE_BYTES.to_string()),
            (main, "FIELDS", self.declarations.most_fields.to_string()),
        ] {
            text.extend(is_wanted.then(|| format!("#define SDL_{name} {value}\n")));
        }
        let head = format!("{text}\n{}{union}", self.declarations.types);
        let parts = [
            (true, include_str!("../../../runtime/core.c")),
            (true, include_str!("../../../runtime/outputs.c")),
            (main || writes, include_str!("../../../runtime/values.c")),
            (writes, include_str!("../../../runtime/write.c")),
            (self.is_scheduled, include_str!("../../../runtime/scheduler.c")),
        ];
        let runtime: Vec<String> = parts.iter().filter(|part| part.0).map(|part| self.runtime(part.1)).collect();
        let mut text = String::new();
        text += if self.has_depth() { "\nstatic int sdl_depth;\n" } else { "" };
        if self.is_scheduled {
            let _ = writeln!(text, "\n{};", enumeration("", self.processes.iter().map(|names| &names.number)));
            let mut unprompted: Vec<String> =
                self.processes.iter().flat_map(|names| names.unprompted.values().cloned()).collect();
            unprompted
                .first_mut()
                .into_iter()
                .for_each(|first| *first += &format!(" = {}", self.stimuli.len() + self.signals.len()));
            text.extend((!unprompted.is_empty()).then(|| enumeration("", &unprompted) + ";\n"));
        }
        let parts = [&self.declarations.constants, &self.declarations.descriptions, &self.declarations.functions];
        parts.into_iter().filter(|part| !part.is_empty()).for_each(|part| text += &format!("\n{}\n", part.trim_end()));
        let user = format!("{text}\n{code}{entries}{driver}");
        let runtime = super::prune::pruned(&runtime.join("\n"), &user);
        format!("{head}{}\n{}\n", runtime.trim_end(), user.trim_end())
    }
}
