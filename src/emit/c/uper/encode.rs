//! The function that checks and encodes a value of one type.

use super::rules::{all, among, any, is_length};
use super::tables::{numbers_of, table_of};
use super::{Body, Writer, call};
use crate::ir::{List, Ranges, Rule, TypeId, Word};
use crate::wire::uper::plan::*;

/// Whether a field is sent.
fn sends(part: &Part) -> String {
    if part.presence.is_some() { format!("sends_{}", part.member) } else { "true".to_owned() }
}

impl Writer<'_, '_> {
    pub(super) fn encoder(&mut self, id: EncodingId) -> Body {
        let plan = self.plan;
        let Encoding { ty, form } = &plan.encodings[id];
        let table = table_of(id);
        let mut body = Body::default();
        body.require(&self.is_in_range(*ty, "*value"));
        match form {
            Form::Null => body.line("(void)value;"),
            Form::Bits(width) => body.line(format!("sdl_uper_put(coder, *value, {width});")),
            Form::Integer(_) => body.line(format!("sdl_uper_put_integer(coder, {table}, (uint64_t)*value);")),
            Form::Real => body.line("sdl_uper_put_real(coder, *value);"),
            Form::Enumerated(_) => body.line(format!("sdl_uper_put_index(coder, {table}, (int32_t)*value);")),
            Form::Choice(index, alternatives) => self.encode_choice(&mut body, id, index, alternatives),
            Form::Record(record) => self.encode_record(&mut body, *ty, record),
            Form::List(items) => self.encode_list(&mut body, id, items),
            Form::Text(text) => {
                self.take_length(&mut body, *ty, &text.list);
                body.line(format!("sdl_uper_put_text(coder, {table}, value->items, length);"));
            }
            Form::ObjectIdentifier(list, arcs) => {
                self.take_length(&mut body, *ty, list);
                body.line(format!("sdl_uper_put_arcs(coder, value->items, length, {});", arcs.joined()));
            }
            Form::Contained(wrapper, inner) => {
                body.line(format!("if (!sdl_encode_{}(coder, value)) return false;", inner.0));
                body.line(format!("sdl_uper_wrap(coder, start, {table}, {});", wrapper.unit));
                return body;
            }
        }
        self.require_rule(&mut body, *ty);
        body
    }

    /// It comes last, when each length in the value is known to be in range.
    pub(super) fn require_rule(&mut self, body: &mut Body, ty: TypeId) {
        if self.types[ty].rule.is_some() {
            body.leave_if_refused();
            body.require(&self.obeys(ty));
        }
    }

    fn take_length(&mut self, body: &mut Body, ty: TypeId, list: &List) {
        let length = self.length(ty, list, "*value");
        if list.varies() {
            body.require(&is_length(&length, list));
        }
        body.line(format!("size_t length = (size_t){length};"));
    }

    fn encode_choice(&mut self, body: &mut Body, id: EncodingId, index: &Index, alternatives: &[Alternative]) {
        let ty = self.plan.encodings[id].ty;
        let present = self.member(ty, "*value", 0);
        body.require(&among(&present, &Ranges::between(0, alternatives.len() as Word - 1)));
        body.line(format!("sdl_uper_put_index(coder, {}, (int32_t){present});", table_of(id)));
        body.leave_if_refused();
        if index.roots < index.order.len() {
            body.line("size_t contents = coder->at;");
        }
        body.line(format!("switch ({present}) {{"));
        for (number, &position) in index.order.iter().enumerate() {
            let Alternative { name, encoding } = &alternatives[position];
            body.line(format!("case {position}:"));
            body.line(format!(
                "    {}",
                call("encode", None, *encoding, &self.member(ty, "*value", position + 1), name)
            ));
            if number >= index.roots {
                body.line("    sdl_uper_wrap(coder, contents, &sdl_uper_any, 8);");
            }
            body.line("    break;");
        }
        body.line("}");
    }

    /// It reads no item past a length that it has not checked.
    fn is_default(&mut self, ty: TypeId, part: &Part, default: &[Word]) -> String {
        let place = self.member(ty, "*value", part.member);
        let field = self.types[ty].members[part.member].ty;
        let Some(list) = self.types[field].list().filter(|_| self.plan.has_named_bits(part.encoding)) else {
            return self.meets(field, &self.types.rule_of(field, default), &place);
        };
        let bits = &default[self.types.item_offset(&list, 0)..][..list.length(default)];
        let ones = bits.iter().rposition(|&bit| bit != 0).map_or(0, |last| last + 1);
        let length = self.length(field, &list, &place);
        let mut tests =
            vec![is_length(&length, &list), format!("sdl_uper_ones({place}.items, (size_t){length}) == {ones}")];
        for (at, &bit) in bits[..ones].iter().enumerate() {
            tests.push(self.meets(
                list.item,
                &Rule::Values(Ranges::between(bit, bit)),
                &format!("{place}.items[{at}]"),
            ));
        }
        all(tests)
    }

    fn encode_parts(&mut self, body: &mut Body, ty: TypeId, parts: &[Part]) {
        for part in parts.iter().filter(|part| part.has_bit) {
            body.line(format!("sdl_uper_put(coder, {}, 1);", sends(part)));
        }
        body.leave_if_refused();
        for part in parts {
            let guard = part.has_bit.then(|| sends(part));
            body.line(call("encode", guard, part.encoding, &self.member(ty, "*value", part.member), &part.name));
        }
    }

    fn encode_record(&mut self, body: &mut Body, ty: TypeId, record: &Record) {
        if self.types[ty].members.is_empty() {
            body.line("(void)value;");
        }
        for part in record.root.iter().chain(record.additions.iter().flatten()) {
            let Some(flag) = part.presence else { continue };
            let is_there = self.member(ty, "*value", flag);
            let differs = part.default.as_ref().map(|default| format!(" && !({})", self.is_default(ty, part, default)));
            body.line(format!("bool {} = {is_there}{};", sends(part), differs.unwrap_or_default()));
        }
        let count = record.additions.len();
        if count > 0 {
            let added = Vec::from_iter(record.additions.iter().map(|group| any(group.iter().map(sends))));
            body.line(format!("const bool is_added[] = {{{}}};", added.join(", ")));
            body.line(format!("bool is_extended = sdl_uper_ones(is_added, {count}) > 0;"));
            body.line("sdl_uper_put(coder, is_extended, 1);");
        } else if record.is_extensible {
            body.line("sdl_uper_put(coder, 0, 1);");
        }
        self.encode_parts(body, ty, &record.root);
        if count > 0 {
            body.line(format!("if (is_extended) sdl_uper_put_additions(coder, is_added, {count});"));
        }
        for (at, group) in record.additions.iter().enumerate() {
            body.open(format!("if (is_added[{at}])"));
            body.line("size_t contents = coder->at;");
            self.encode_parts(body, ty, group);
            body.line("sdl_uper_wrap(coder, contents, &sdl_uper_any, 8);");
            body.close();
        }
    }

    fn encode_list(&mut self, body: &mut Body, id: EncodingId, items: &Items) {
        self.take_length(body, self.plan.encodings[id].ty, &items.list);
        body.line("struct sdl_uper_count count;");
        let mut count = "length".to_owned();
        let mut item = "&value->items[at]";
        match &items.content {
            Content::Any => {}
            Content::Utf8 => body.line("sdl_uper_characters(coder, value->items, length);"),
            Content::NamedBits(sizes) => {
                body.line("const bool zero = false;");
                body.line("length = sdl_uper_ones(value->items, length);");
                count = format!("sdl_uper_fit(length, {}, {})", numbers_of(id), sizes.len());
                item = "at < length ? &value->items[at] : &zero";
            }
        }
        body.line(format!("sdl_uper_put_count(coder, &count, {}, {count}, coder->at);", table_of(id)));
        body.line("for (size_t at = 0; sdl_uper_put_next(coder, &count); at++)");
        body.line(format!("    if (!sdl_encode_{}(coder, {item})) return false;", items.item.0));
    }
}
