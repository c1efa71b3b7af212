//! What joins the routines to the runtime: the driver's tables, and the order of the parts.

use super::file::{File, Options};
use super::names::string;
use super::prune::{identifiers, pruned};
use crate::base::limits;
use crate::ir::*;
use crate::values::show::real_text;

impl File<'_> {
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
                if is_input || signal.is_some_and(|signal| program.gives_results(signal)) {
                    self.declarations.defaults(payload)
                } else {
                    "NULL".to_owned()
                }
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

    /// Room for the parameters of any input.
    pub fn parameters_union(&mut self) -> String {
        let types = self
            .program
            .stimuli
            .iter()
            .filter_map(|each| each.signal)
            .map(|signal| self.program.signals[signal].payload);
        let types: std::collections::BTreeSet<TypeId> = types.filter(|&ty| ty != TypeId::EMPTY).collect();
        let member = |name: String| format!("    {name} of_{name};\n");
        let members: String = types.into_iter().map(|ty| member(self.declarations.name(ty))).collect();
        format!("union sdl_parameters {{\n{}}};\n\n", if members.is_empty() { "    char nothing;\n" } else { &members })
    }

    /// The trace driver, and in the embedded style the machine that it drives.
    fn driver(&mut self) -> String {
        let (tables, part) = (self.driver_tables(), |text| self.runtime(text, "sdl_machine."));
        let driver = tables + &part(include_str!("../../../runtime/driver.c"));
        if !self.options.is_embedded {
            return driver;
        }
        let user = part(include_str!("../../../runtime/adaptor.c")) + "\n" + &driver;
        let head = "static struct SDL_PREFIXMachine sdl_machine;\nstatic void (*SDL_HOSTOnOutput)(enum SDL_PREFIXOutput, void *);\n\
            static void (*SDL_HOSTOnWrite)(const char *, size_t);\n\n";
        let lines =
            if self.writes() { pruned(&part(include_str!("../../../runtime/write.c")), &user) } else { String::new() };
        let validity = self.system.entries.run.gate.map(|_| self.validity_function()).unwrap_or_default();
        format!("{}{lines}{validity}{user}", part(head))
    }

    /// Everything after the header.
    pub fn assemble(&mut self, code: &str) -> String {
        let (&Options { main, is_embedded, .. }, writes) = (self.options, self.writes());
        let driver = if main { self.driver() } else { String::new() };
        let union = if main || identifiers(code).any(|name| name == "sdl_parameters") {
            self.parameters_union()
        } else {
            String::new()
        };
        let prints = main || (writes && !is_embedded);
        let parts = [
            (!is_embedded, include_str!("../../../runtime/static.c")),
            (is_embedded, include_str!("../../../runtime/embedded.c")),
            (true, include_str!("../../../runtime/core.c")),
            (prints, include_str!("../../../runtime/values.c")),
            (writes && !is_embedded, include_str!("../../../runtime/write.c")),
        ];
        let runtime: Vec<String> = parts.iter().filter(|part| part.0).map(|part| self.runtime(part.1, "m->")).collect();
        let parts = [&self.declarations.constants, &self.declarations.descriptions, &self.declarations.functions];
        let tables: String =
            parts.into_iter().filter(|part| !part.is_empty()).map(|part| format!("\n{}\n", part.trim_end())).collect();
        let user = format!("{tables}\n{code}{driver}");
        let body = format!("{}\n{}\n", pruned(&runtime.join("\n"), &user).trim_end(), user.trim_end());

        let named: rustc_hash::FxHashSet<&str> = identifiers(&body).collect();
        let computes =
            ["sqrt", "pow", "sin", "cos", "ceil", "floor", "round", "trunc"].iter().any(|name| named.contains(name));
        let headers = [
            ("float", !is_embedded || named.contains("DBL_MAX")),
            ("math", !is_embedded || main || computes),
            ("string", !is_embedded || main),
            ("stdio", prints),
            ("stdlib", prints),
        ];
        let includes = headers.iter().filter(|header| header.1).map(|header| format!("#include <{}.h>\n", header.0));
        let scale = self
            .system
            .plan
            .clock
            .map(|clock| clock.ticks_in_a_unit)
            .unwrap_or(1.0 / self.options.limits.tick.unwrap_or(1.0));
        let settings = [
            (writes && prints, "LINE_BYTES", limits::WRITE_LINE_BYTES.to_string()),
            (main, "TRACE_LINE_BYTES", limits::TRACE_LINE_BYTES.to_string()),
            (main, "WAITING_RESULTS", limits::WAITING_RESULTS.to_string()),
            (main, "FIELDS", self.declarations.most_fields.to_string()),
            (main && is_embedded, "TICKS_IN_A_UNIT", real_text(scale)),
            (main && is_embedded && self.draws(), "DRAWS", "1".to_owned()),
            (main && self.system.entries.run.gate.is_some(), "SUPERVISED", "1".to_owned()),
        ];
        let defines =
            settings.into_iter().filter(|each| each.0).map(|(_, name, value)| format!("#define SDL_{name} {value}\n"));
        let head: String = includes.chain(defines).collect();
        format!("{head}{}{}{union}{body}", if head.is_empty() { "" } else { "\n" }, self.declarations.types)
    }
}
