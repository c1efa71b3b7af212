//! Encoders and decoders of unaligned PER, for the ASN.1 types of a model's signals.
//!
//! Each encoding of the plan gets one function for each direction. They call `runtime/uper.c` and `uper_values.c`.

mod decode;
mod encode;
mod rules;
mod tables;

use super::names::{comment, string};
use super::prune::pruned;
use super::types::Declarations;
use crate::base::diagnostic::Diagnostic;
use crate::ir::notation::DataType;
use crate::ir::{List, Program, Sort, TypeId, Types};
use crate::wire::uper::plan::{EncodingId, Form};
use crate::wire::uper::{Plan, unfit};
use rustc_hash::FxHashSet;

const HEADER: &str = include_str!("../../../../runtime/uper.h");
const RUNTIME: &str =
    concat!(include_str!("../../../../runtime/uper.c"), include_str!("../../../../runtime/uper_values.c"));

/// The statement that leaves a function once something has been refused.
const LEAVE: &str = "return sdl_uper_done(coder, start);";

struct Writer<'w, 'a> {
    declarations: &'w mut Declarations<'a>,
    types: &'w Types,
    plan: &'w Plan,
    /// Tables and functions, each before its first use.
    text: String,
    rule_functions: usize,
}

/// The statements of one function.
#[derive(Default)]
struct Body {
    text: String,
    depth: usize,
}

impl Body {
    fn line(&mut self, line: impl AsRef<str>) {
        self.text += &format!("{}{}\n", "    ".repeat(self.depth + 1), line.as_ref());
    }

    fn open(&mut self, head: impl AsRef<str>) {
        self.line(format!("{} {{", head.as_ref()));
        self.depth += 1;
    }

    fn close(&mut self) {
        self.depth -= 1;
        self.line("}");
    }

    /// A part must not be blamed for what was refused before it.
    fn leave_if_refused(&mut self) {
        self.line(format!("if (coder->error) {LEAVE}"));
    }

    fn require(&mut self, test: &str) {
        if test != "true" {
            self.line(format!("if (!({test})) return sdl_uper_fail(coder, start, SDL_WIRE_RANGE);"));
        }
    }
}

/// The statement that encodes or decodes a field, where a guard holds.
fn call(verb: &str, guard: Option<String>, encoding: EncodingId, place: &str, field: &str) -> String {
    let guard = guard.map(|guard| guard + " && ").unwrap_or_default();
    let field = string(field.as_bytes());
    format!("if ({guard}!sdl_{verb}_{}(coder, &{place})) return sdl_uper_fail_in(coder, {field});", encoding.0)
}

/// The named types that some signal carries.
fn carried(program: &Program) -> Vec<&DataType> {
    let parameters = program.signals.values().flat_map(|signal| &program.types[signal.payload].members);
    let types = FxHashSet::from_iter(parameters.map(|member| member.ty));
    program.data_types.iter().filter(|data| types.contains(&data.ty)).collect()
}

/// How many strings can be open at once while a value is read.
fn depth(plan: &Plan) -> usize {
    let mut depths: Vec<usize> = Vec::new();
    for encoding in plan.encodings.values() {
        let of = |id: EncodingId| depths[id.0 as usize];
        let depth = match &encoding.form {
            Form::Choice(index, alternatives) => {
                let wrapped =
                    |(number, &at): (usize, &usize)| of(alternatives[at].encoding) + usize::from(number >= index.roots);
                index.order.iter().enumerate().map(wrapped).max()
            }
            Form::Record(record) => {
                let added = record.additions.iter().flatten().map(|part| of(part.encoding) + 1);
                record.root.iter().map(|part| of(part.encoding)).chain(added).max()
            }
            Form::List(items) => Some(of(items.item)),
            Form::Contained(_, inner) => Some(of(*inner) + 1),
            _ => None,
        };
        depths.push(depth.unwrap_or(0));
    }
    depths.into_iter().max().unwrap_or(0)
}

/// Adds the prototypes to the types of the header, and gives the definitions.
pub fn write(declarations: &mut Declarations, program: &Program) -> Result<String, Diagnostic> {
    let mut plan = Plan::default();
    let mut wanted = Vec::new();
    for data in carried(program) {
        let id = plan.add(&program.types, data.ty, data.notation).map_err(|refusal| unfit(data, &refusal))?;
        wanted.push((data, id));
    }
    if wanted.is_empty() {
        return Err(Diagnostic::unplaced("no signal carries a type of ASN.1, so there is nothing to encode"));
    }
    let mut writer =
        Writer { declarations, types: &program.types, plan: &plan, text: String::new(), rule_functions: 0 };
    for id in plan.encodings.keys() {
        writer.functions(id);
    }
    let prototypes = String::from_iter(wanted.into_iter().map(|(data, id)| writer.entries(data, id)));
    let text = writer.text;
    declarations.types += &format!("{HEADER}{prototypes}\n");
    Ok(format!("\n#define SDL_UPER_DEPTH {}\n\n{}\n\n{text}", depth(&plan).max(1), pruned(RUNTIME, &text).trim_end()))
}

impl Writer<'_, '_> {
    /// `place` is a value of the type.
    fn member(&mut self, ty: TypeId, place: &str, index: usize) -> String {
        let name = self.declarations.member(ty, index);
        if place == "*value" { format!("value->{name}") } else { format!("{place}.{name}") }
    }

    fn items(place: &str) -> String {
        if place == "*value" { "value->items".to_owned() } else { format!("{place}.items") }
    }

    fn length(&mut self, ty: TypeId, list: &List, place: &str) -> String {
        if list.varies() { self.member(ty, place, 0) } else { list.max.to_string() }
    }

    fn functions(&mut self, id: EncodingId) {
        let ty = self.plan.encodings[id].ty;
        let name = self.declarations.name(ty);
        let table = self.table(id);
        let encoder = self.encoder(id).text;
        let decoder = self.decoder(id).text;
        self.text += &format!("{}\n{table}", comment(&self.types[ty].name));
        for (verb, constant, body) in [("encode", "const ", encoder), ("decode", "", decoder)] {
            self.text += &format!(
                "static bool sdl_{verb}_{}(struct sdl_uper *coder, {constant}{name} *value) {{\n    \
                 size_t start = coder->at;\n{body}    {LEAVE}\n}}\n\n",
                id.0
            );
        }
    }

    /// The name by which a host knows a type. A scalar, or another name for a type, has none until now.
    fn public_name(&mut self, data: &DataType) -> String {
        let this = &self.types[data.ty];
        let is_declared = match this.sort() {
            Some(Sort::Enumeration(id)) => self.types.enumerations[id].name == data.name,
            _ => !this.is_scalar() && this.name == data.name,
        };
        let known = self.declarations.name(data.ty);
        if is_declared {
            return known;
        }
        let name = self.declarations.public(&data.name, "type");
        self.declarations.types += &format!("typedef {known} {name};\n\n");
        name
    }

    /// Writes the functions that a host calls, and gives their prototypes.
    fn entries(&mut self, data: &DataType, id: EncodingId) -> String {
        let name = self.public_name(data);
        let id = id.0;
        let encoding = format!(
            "    coder.out = bytes;\n    if (sdl_encode_{id}(&coder, value) && coder.at == 0) sdl_uper_put(&coder, 0, 8);\n"
        );
        let decoding = format!(
            "    coder.in = bytes;\n    sdl_uper_clear(value, sizeof *value);\n    \
             if (sdl_decode_{id}(&coder, value) && coder.at == 0) sdl_uper_get(&coder, 8);\n"
        );
        let mut prototypes = String::new();
        for (verb, value, bytes, work) in [("Encode", "const ", "", encoding), ("Decode", "", "const ", decoding)] {
            let plain = self.declarations.public(&format!("{}_{verb}", data.name), "function");
            let telling = self.declarations.public(&format!("{}_{verb}WithFault", data.name), "function");
            let parameters = format!("{value}{name} *value, {bytes}uint8_t *bytes, size_t size");
            let plain_head = format!("int32_t {plain}({parameters})");
            let telling_head = format!("int32_t {telling}({parameters}, struct sdl_wire_fault *fault)");
            prototypes += &format!("{plain_head};\n{telling_head};\n");
            self.text += &format!(
                "{telling_head} {{\n    struct sdl_uper coder = {{0}};\n    coder.end = sdl_uper_bits_in(size);\n{work}    \
                 return sdl_uper_result(&coder, fault);\n}}\n\n\
                 {plain_head} {{\n    return {telling}(value, bytes, size, NULL);\n}}\n\n"
            );
        }
        prototypes
    }
}
