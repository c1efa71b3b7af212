//! What joins the routines to the runtime: the driver's tables, and the order of the parts.

use super::file::File;
use super::names::string;
use crate::base::limits;
use crate::ir::*;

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

    /// Room for the parameters of any signal.
    fn parameters_union(&mut self) -> String {
        let types = self.signals.iter().map(|&signal| self.program.signals[signal].payload);
        let types: std::collections::BTreeSet<TypeId> = types.filter(|&ty| ty != TypeId::EMPTY).collect();
        let members: String =
            types.into_iter().map(|ty| format!("    {} of_{};\n", self.declarations.name(ty), ty.0)).collect();
        format!("union sdl_parameters {{\n    char nothing;\n{members}}};\n\n")
    }

    /// Everything after the header.
    pub fn assemble(&mut self, code: &str) -> String {
        let (main, writes) = (self.options.main, self.program.processes.iter().any(Process::writes));
        let driver = if main {
            self.driver_tables() + &self.runtime(include_str!("../../../runtime/driver.c"))
        } else {
            String::new()
        };
        let union = if main { self.parameters_union() } else { String::new() };
        let mut text = "#include <float.h>\n#include <math.h>\n#include <string.h>\n".to_owned()
            + if main || writes { "#include <stdio.h>\n#include <stdlib.h>\n\n" } else { "\n" };
        for (is_wanted, name, value) in [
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
        ];
        let runtime: Vec<String> = parts.iter().filter(|part| part.0).map(|part| self.runtime(part.1)).collect();
        let mut text = String::new();
        let parts = [&self.declarations.constants, &self.declarations.descriptions, &self.declarations.functions];
        parts.into_iter().filter(|part| !part.is_empty()).for_each(|part| text += &format!("\n{}\n", part.trim_end()));
        let user = format!("{text}\n{code}{driver}");
        let runtime = super::prune::pruned(&runtime.join("\n"), &user);
        format!("{head}{}\n{}\n", runtime.trim_end(), user.trim_end())
    }
}
