//! The function that decodes and checks a value of one type. The value starts as zeros.

use super::rules::is_length;
use super::tables::table_of;
use super::{Body, LEAVE, Writer, call};
use crate::emit::c::types::integer;
use crate::ir::{List, TypeId, Word, real};
use crate::values::show::real_text;
use crate::wire::uper::plan::*;

impl Writer<'_, '_> {
    pub(super) fn decoder(&mut self, id: EncodingId) -> Body {
        let plan = self.plan;
        let Encoding { ty, form } = &plan.encodings[id];
        let table = table_of(id);
        let mut body = Body::default();
        match form {
            Form::Null => body.line("(void)value;"),
            Form::Bits(width) => self.decode_scalar(&mut body, *ty, &format!("sdl_uper_get(coder, {width})")),
            Form::Integer(_) => self.decode_scalar(&mut body, *ty, &format!("sdl_uper_get_integer(coder, {table})")),
            Form::Enumerated(_) => self.decode_scalar(&mut body, *ty, &format!("sdl_uper_get_index(coder, {table})")),
            Form::Real => {
                body.line("*value = sdl_uper_get_real(coder);");
                body.require(&self.is_in_range(*ty, "*value"));
            }
            Form::Choice(index, alternatives) => self.decode_choice(&mut body, id, index, alternatives),
            Form::Record(record) => self.decode_record(&mut body, *ty, record),
            Form::List(items) => self.decode_list(&mut body, id, items),
            Form::Text(Text { list, .. }) => {
                body.line(format!("size_t length = sdl_uper_get_text(coder, {table}, value->items, {});", list.max));
                self.set_length(&mut body, *ty, list);
            }
            Form::ObjectIdentifier(list, arcs) => {
                let joined = arcs.joined();
                body.line(format!("size_t length = sdl_uper_get_arcs(coder, value->items, {}, {joined});", list.max));
                self.set_length(&mut body, *ty, list);
            }
            Form::Contained(wrapper, inner) => {
                body.line(format!("if (!sdl_uper_open(coder, {table}, {})) {LEAVE}", wrapper.unit));
                body.line(format!("if (!sdl_decode_{}(coder, value)) return false;", inner.0));
                body.line("sdl_uper_close(coder);");
                return body;
            }
        }
        self.require_rule(&mut body, *ty);
        body
    }

    fn decode_scalar(&mut self, body: &mut Body, ty: TypeId, reading: &str) {
        body.line(format!("int64_t number = (int64_t){reading};"));
        body.require(&self.is_in_range(ty, "number"));
        body.line(format!("*value = ({})number;", self.declarations.name(ty)));
    }

    /// The statement that gives the first member, a length or the alternative that is present, a number.
    fn set_first(&mut self, ty: TypeId, number: &str) -> String {
        let first = self.declarations.name(self.types[ty].members[0].ty);
        format!("{} = ({first}){number};", self.member(ty, "*value", 0))
    }

    fn set_length(&mut self, body: &mut Body, ty: TypeId, list: &List) {
        body.require(&is_length("length", list));
        if list.varies() {
            body.line(self.set_first(ty, "length"));
        }
    }

    fn decode_choice(&mut self, body: &mut Body, id: EncodingId, index: &Index, alternatives: &[Alternative]) {
        let ty = self.plan.encodings[id].ty;
        body.line(format!("int32_t position = sdl_uper_get_index(coder, {});", table_of(id)));
        body.leave_if_refused();
        body.line(self.set_first(ty, "position"));
        body.line("switch (position) {");
        for (number, &position) in index.order.iter().enumerate() {
            let Alternative { name, encoding } = &alternatives[position];
            let is_added = number >= index.roots;
            body.line(format!("case {position}:"));
            if is_added {
                body.line(format!("    if (!sdl_uper_open(coder, &sdl_uper_any, 8)) {LEAVE}"));
            }
            body.line(format!(
                "    {}",
                call("decode", None, *encoding, &self.member(ty, "*value", position + 1), name)
            ));
            if is_added {
                body.line("    sdl_uper_close(coder);");
            }
            body.line("    break;");
        }
        body.line("}");
    }

    fn decode_parts(&mut self, body: &mut Body, ty: TypeId, parts: &[Part]) {
        for part in parts {
            if let Some(flag) = part.presence {
                let is_sent = if part.has_bit { "sdl_uper_get_bit(coder)" } else { "true" };
                body.line(format!("{} = {is_sent};", self.member(ty, "*value", flag)));
            }
        }
        body.leave_if_refused();
        for part in parts {
            let guard = part.presence.filter(|_| part.has_bit).map(|flag| self.member(ty, "*value", flag));
            body.line(call("decode", guard, part.encoding, &self.member(ty, "*value", part.member), &part.name));
        }
    }

    /// A number and no literal, whose name a local might hide.
    fn constant(&mut self, ty: TypeId, words: &[Word]) -> String {
        match &self.types[ty] {
            this if this.is_real() => real_text(real(words[0])),
            this if this.is_scalar() => format!("({}){}", self.declarations.name(ty), integer(words[0])),
            _ => self.declarations.constant(None, ty, words),
        }
    }

    fn decode_record(&mut self, body: &mut Body, ty: TypeId, record: &Record) {
        if self.types[ty].members.is_empty() {
            body.line("(void)value;");
        }
        if record.is_extensible {
            body.line("bool is_extended = sdl_uper_get_bit(coder);");
        }
        self.decode_parts(body, ty, &record.root);
        if record.is_extensible {
            self.decode_additions(body, ty, &record.additions);
        }
        for part in record.root.iter().chain(record.additions.iter().flatten()) {
            let (Some(flag), Some(default)) = (part.presence, &part.default) else { continue };
            let flag = self.member(ty, "*value", flag);
            let default = self.constant(self.types[ty].members[part.member].ty, default);
            body.line(format!("if (!{flag}) {} = {default};", self.member(ty, "*value", part.member)));
            body.line(format!("{flag} = true;"));
        }
    }

    fn decode_additions(&mut self, body: &mut Body, ty: TypeId, additions: &[Vec<Part>]) {
        let count = additions.len();
        body.line(format!("bool is_added[{}] = {{false}};", count.max(1)));
        body.line(format!("uint32_t unknown = is_extended ? sdl_uper_get_additions(coder, is_added, {count}) : 0;"));
        for (at, group) in additions.iter().enumerate() {
            if let Some(needed) = group.iter().find(|part| part.presence.is_none()) {
                let name = crate::emit::c::names::string(needed.name.as_bytes());
                body.open(format!("if (!coder->error && !is_added[{at}])"));
                body.line("sdl_uper_fail(coder, start, SDL_WIRE_VERSION);");
                body.line(format!("return sdl_uper_fail_in(coder, {name});"));
                body.close();
            }
            body.open(format!("if (is_added[{at}])"));
            body.line(format!("if (!sdl_uper_open(coder, &sdl_uper_any, 8)) {LEAVE}"));
            self.decode_parts(body, ty, group);
            body.line("sdl_uper_close(coder);");
            body.close();
        }
        body.line("sdl_uper_skip(coder, unknown);");
    }

    fn decode_list(&mut self, body: &mut Body, id: EncodingId, items: &Items) {
        let ty = self.plan.encodings[id].ty;
        let list = &items.list;
        body.line(format!("struct sdl_uper_count count = sdl_uper_get_count(coder, {});", table_of(id)));
        body.line("size_t length = 0;");
        body.open("for (; sdl_uper_get_next(coder, &count); length++)");
        body.require(&format!("length != {}", list.max));
        body.line(format!("if (!sdl_decode_{}(coder, &value->items[length])) return false;", items.item.0));
        body.close();
        match items.content {
            Content::Any => {}
            Content::Utf8 => body.line("sdl_uper_characters(coder, value->items, length);"),
            Content::NamedBits(_) => self.restore_zeros(body, ty, list),
        }
        self.set_length(body, ty, list);
    }

    /// Puts back the zeros that were not sent, as far as the constraints need them.
    fn restore_zeros(&mut self, body: &mut Body, ty: TypeId, list: &List) {
        if list.min > 0 {
            body.line(format!("if (length < {0}) length = {0};", list.min));
        }
        if list.varies() && self.types[ty].rule.is_some() {
            body.open(format!("for (; length < {}; length++)", list.max));
            body.line(self.set_first(ty, "length"));
            body.line(format!("if ({}) break;", self.obeys(ty)));
            body.close();
        }
    }
}
