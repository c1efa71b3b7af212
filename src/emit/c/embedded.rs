//! What only the embedded style has: `struct Machine`, a header that is its manual, and entries that trust no argument.

use super::file::File;
use super::names::{Names, paragraph, string};
use super::types::laid_out;
use crate::base::diagnostic::Diagnostic;
use crate::base::index::EntityRef;
use crate::base::setting::Setting;
use crate::code::*;
use crate::ir::*;
use std::fmt::Write;

/// Why a model has no embedded C, if it has none.
pub fn check(program: &Program) -> Result<(), Diagnostic> {
    let is_spelt = |ty: &Type| match &ty.kind {
        Kind::List(list) => matches!(list.style, ListStyle::Characters | ListStyle::Octets),
        _ => ty.sort().is_some_and(|sort| sort != Sort::Pid),
    };
    let mut found = None;
    for block in program.processes.values().flat_map(Process::all_blocks) {
        block.walk(&mut |stmt| match &stmt.kind {
            StmtKind::Write(place) if !is_spelt(&program.types[place.ty]) => _ = found.get_or_insert(stmt.span),
            _ => {}
        });
    }
    found.map_or(Ok(()), |span| {
        Err(Diagnostic::error(span, "embedded C writes only text, integers, Booleans and enumerations")
            .help("send this value as a signal's parameter, or use the default style, which writes any"))
    })
}

impl File<'_> {
    pub fn draws(&self) -> bool {
        let mut found = false;
        for &id in &self.called {
            for_each_instruction(&self.code.routines[id].body, &mut |stmt| found |= matches!(stmt.op, Op::Draw(..)));
        }
        found
    }

    /// The statement that writes a value.
    pub fn say(&mut self, ty: TypeId, place: &str) -> String {
        let this = &self.code.types[ty];
        let (name, arguments) = match (this.sort(), this.list()) {
            (Some(Sort::Boolean), _) => ("sdl_say_word", format!("{place} ? \"TRUE\" : \"FALSE\"")),
            (Some(Sort::Character), _) => ("sdl_say", format!("&{place}, 1")),
            (Some(Sort::Unsigned), _) => ("sdl_say_size", format!("' ', {place}")),
            (Some(Sort::Enumeration(id)), _) => {
                let name = format!("sdl_literals_{}", id.index());
                let words: Vec<String> = self
                    .code
                    .types
                    .literals(ty)
                    .iter()
                    .map(|word| string(word.to_ascii_uppercase().as_bytes()))
                    .collect();
                let table = format!("static const char *const {name}[] = {{{}}};\n", words.join(", "));
                self.declarations.constants.extend((!self.declarations.constants.contains(&table)).then_some(table));
                ("sdl_say_word", format!("{name}[{place}]"))
            }
            (_, Some(list)) => (
                "sdl_say",
                format!(
                    "({place}).items, {}",
                    if list.varies() { format!("({place}).length") } else { list.max.to_string() }
                ),
            ),
            _ => ("sdl_say_integer", place.to_owned()),
        };
        format!("{name}({});", self.with_machine(&arguments))
    }

    /// `signal(Type, ..)`, its name in C if that differs, its struct, and what the source says of it.
    fn manual_line(&mut self, name: &str, id: Option<SignalId>) -> String {
        let Some(signal) = id.map(|id| &self.program.signals[id]) else {
            return format!("  {name}: fires an `input none`");
        };
        let types: Vec<&str> = self.program.types[signal.payload]
            .members
            .iter()
            .map(|member| {
                if self.declarations.is_in_ticks(member.ty) {
                    "ticks"
                } else {
                    self.program.types[member.ty].name.as_str()
                }
            })
            .collect();
        let mut notes = self.options.remarks.of(signal.span).to_vec();
        notes.extend(signal.is_timer.then(|| "Fires the timer now, if it is set.".to_owned()));
        notes.extend(
            signal.is_external.then(|| "An external procedure: store its results in the parameters.".to_owned()),
        );
        let head = match types.is_empty() {
            true => name.to_owned(),
            false => format!("{name}({}), as {}", types.join(", "), self.declarations.name(signal.payload)),
        };
        format!("  {head}{}{}", if notes.is_empty() { "" } else { ": " }, notes.join(" "))
    }

    /// The members of `struct Machine` that the model needs, the small ones first, where short instructions reach them.
    fn members(&self) -> Vec<VariableId> {
        let mut members: Vec<VariableId> = self.used.iter().copied().collect();
        members.sort_by_key(|&id| self.declarations.layout(self.code.globals[id].ty).0.min(9));
        members
    }

    pub fn machine_bytes(&self, pointer: usize) -> usize {
        let members = self.members().into_iter().map(|id| self.declarations.layout(self.code.globals[id].ty));
        laid_out(
            [(2, 1)].into_iter().chain(members).chain([(4 * pointer, pointer)]).chain(self.draws().then_some((8, 8))),
            false,
        )
        .0
    }

    pub fn manual(&mut self) -> Vec<String> {
        let (plan, program) = (&self.system.plan, self.program);
        let mut lines = vec![format!(
            "State: a struct {}Machine has {} bytes with 32-bit pointers, and {} with 64-bit ones. There is no other.",
            self.options.prefix,
            self.machine_bytes(4),
            self.machine_bytes(8)
        )];
        let name = |setting| self.options.vocabulary.name(setting);
        let queues = plan.sets.values().any(|set| set.queue.is_some());
        lines.extend(queues.then(|| {
            format!(
                "Queues: each holds {} signals ({}). `sdlc verify` tells how many can be needed.",
                plan.queue_limit,
                name(Setting::Queue)
            )
        }));
        let (tick, counts) = (self.options.limits.tick.unwrap_or(1.0), self.declarations.is_in_ticks(TypeId::REAL));
        let durations = if counts {
            "Durations and Times are in ticks"
        } else {
            "Durations and Times are doubles, in the model's unit"
        };
        lines.extend(
            plan.clock.map(|_| {
                format!("Time: one tick is {tick} of the model's time ({}). {durations}.", name(Setting::Tick))
            }),
        );
        let watches = plan.sets.values().any(|set| set.needs.watches_clock);
        lines.extend(watches.then(|| {
            "A condition reads `now`. It is tried at each Elapse, and NextTimeout does not foresee it.".to_owned()
        }));
        let recurses = self.called.iter().any(|&id| self.code.routines[id].is_recursive);
        lines.extend(recurses.then(|| {
            format!(
                "Stack: recursive procedures may nest {} deep ({}).",
                self.options.limits.depth,
                name(Setting::MaxDepth)
            )
        }));
        lines.extend([String::new(), "Inputs:".to_owned()]);
        lines.extend(
            self.inputs
                .clone()
                .iter()
                .zip(&program.stimuli)
                .map(|(name, stimulus)| self.manual_line(name, stimulus.signal)),
        );
        lines.push("Outputs:".to_owned());
        lines.extend(self.outputs.clone().iter().map(|(&signal, name)| self.manual_line(name, Some(signal))));
        let prefix = self.options.prefix;
        lines.extend(self.writes().then(|| {
            format!("  {prefix}Written, as {prefix}Written_parameters: a piece of what `write` and `writeln` give")
        }));
        lines
    }

    pub fn embedded_header(&mut self) -> String {
        let (prefix, mut text) = (self.options.prefix, self.public_types());
        if self.writes() {
            let _ = writeln!(
                text,
                "typedef struct {{\n    const char *text;\n    size_t length;\n}} {prefix}Written_parameters;\n"
            );
        }
        text += &self.runtime(include_str!("../../../runtime/embedded.h"), "");
        if self.system.entries.run.gate.is_some() {
            text += &self.runtime(include_str!("../../../runtime/supervised.h"), "");
        }
        if self.draws() {
            text += &paragraph(&["Seeds `decision any`. Initialization starts it from 0.".to_owned()])
                .replace("/*", "\n/*");
            let _ = writeln!(text, "void {prefix}Seed(struct {prefix}Machine *, uint64_t);");
        }
        let members: String = self.members().into_iter().map(|id| format!("    {}", self.declaration(id))).collect();
        let (types, random) = (
            std::mem::take(&mut self.declarations.types),
            if self.draws() { "    uint64_t sdl_random;\n" } else { "" },
        );
        let _ = writeln!(
            text,
            "\n/* The rest is here so that a host can reserve a machine, and read it between calls. It must not change it. */\n\n\
             {types}struct {prefix}Machine {{\n    uint8_t sdl_status;\n    bool sdl_is_busy;\n{members}    \
             void (*sdl_on_output)(void *, enum {prefix}Output, void *);\n    void *sdl_context;\n    struct {prefix}Fault sdl_fault;\n{random}}};"
        );
        self.guarded(&format!(
            "#ifdef __cplusplus\nextern \"C\" {{\n#endif\n\n{text}\n#ifdef __cplusplus\n}}\n#endif\n"
        ))
    }

    /// Writes the function that checks an input.
    fn write_admit(&mut self) {
        let (mut cases, mut bare) = (String::new(), String::new());
        for (name, stimulus) in self.inputs.clone().iter().zip(&self.program.stimuli) {
            let Some(ty) =
                stimulus.signal.map(|signal| self.program.signals[signal].payload).filter(|&ty| ty != TypeId::EMPTY)
            else {
                let _ = writeln!(bare, "    case {name}:");
                continue;
            };
            let type_name = self.declarations.name(ty);
            let test =
                self.declarations.admission(ty, &format!("sdl_copy->of_{type_name}")).unwrap_or("true".to_owned());
            let _ = writeln!(
                cases,
                "    case {name}:\n        if (!parameters) return false;\n        sdl_copy->of_{type_name} = *(const {type_name} *)parameters;\n        return {test};"
            );
        }
        let more = if cases.is_empty() { "" } else { ", const void *parameters, union sdl_parameters *sdl_copy" };
        let _ = writeln!(
            self.declarations.functions,
            "/* Whether the host has given an input of the model, with values of its types. */\n\
             static bool sdl_admit(enum {}Input i{more}) {{\n    switch (i) {{\n{cases}{bare}{}    default:\n        return false;\n    }}\n}}\n",
            self.options.prefix,
            if bare.is_empty() { "" } else { "        return true;\n" }
        );
    }

    /// The lines that check the input `i` and put a copy in the place of its `parameters`. `refusal` makes the line that
    /// leaves where a test holds.
    fn admitting(&self, stopped: String, refusal: impl Fn(&str) -> String) -> Vec<String> {
        let mut signals = self.program.stimuli.iter().filter_map(|stimulus| stimulus.signal);
        if signals.all(|signal| self.program.signals[signal].payload == TypeId::EMPTY) {
            return vec![stopped, refusal("!sdl_admit(i)")];
        }
        vec![
            "union sdl_parameters sdl_copy = {0};".to_owned(),
            stopped,
            refusal("!sdl_admit(i, parameters, &sdl_copy)"),
            "parameters = &sdl_copy;".to_owned(),
        ]
    }

    /// For the driver, which must tell a disabled input from one with a wrong value.
    pub fn validity_function(&self) -> String {
        let lines = self.admitting("(void)parameters;".to_owned(), |test| format!("if ({test}) return false;"));
        let body = String::from_iter(lines.iter().map(|line| format!("    {line}\n")));
        let prefix = self.options.prefix;
        format!(
            "static bool sdl_is_valid(enum {prefix}Input i, const void *parameters) {{\n{body}    return true;\n}}\n\n"
        )
    }

    /// What an entry does before and after its routine. `given` is the name of its first parameter.
    pub fn embedded_entry(
        &mut self,
        id: RoutineId,
        given: &str,
        parameters: &mut Vec<String>,
        scope: &mut Names,
    ) -> (Vec<String>, Vec<String>) {
        let (entries, prefix, machine) = (self.system.entries.run, self.options.prefix, self.with_machine(""));
        let (status, is_busy) = (self.own("sdl_status"), self.own("sdl_is_busy"));
        let stopped = format!("if ({status}) return {status};");
        let refuses = |test: &str| format!("if ({is_busy} || {test}) return SDL_REFUSED;");
        let mut first = if Some(id) == entries.next_timeout {
            return (Vec::from_iter(self.system.plan.timers.map(|_| format!("if ({status}) return -1;"))), Vec::new());
        } else if id == entries.start {
            let [callback, context] =
                ["on_output", "context"].map(|name| scope.claim_within(&self.declarations.names, name, "given"));
            parameters.extend([
                format!("void (*{callback})(void *, enum {prefix}Output, void *)"),
                format!("void *{context}"),
            ]);
            let keep = |member, name| format!("{} = {name};", self.own(member));
            vec![
                format!("memset({machine}, 0, sizeof *{machine});"),
                keep("sdl_on_output", callback),
                keep("sdl_context", context),
            ]
        } else if entries.gate.is_some_and(|gate| gate.enabled == id) {
            let refusal = |test: &str| format!("if ({is_busy} || {test}) return false;");
            return (self.admitting(format!("if ({status}) return false;"), refusal), Vec::new());
        } else if id != entries.offer {
            vec![stopped, refuses(&format!("{given} < 0"))]
        } else {
            self.write_admit();
            let mut lines = self.admitting(stopped.clone(), refuses);
            if let Some(gate) = entries.gate {
                let call = format!("{}({})", self.routines[gate.disables], self.with_machine("i, parameters"));
                lines.push(format!("if ({call}) return SDL_REFUSED;"));
                lines.extend(self.may_fail[gate.disables].then_some(stopped));
            }
            lines
        };
        if self.code.routines[id].body.is_empty() {
            return (first, vec!["return SDL_OK;".to_owned()]);
        }
        first.push(format!("{is_busy} = true;"));
        (first, vec![format!("{is_busy} = false;"), format!("return {status};")])
    }
}
