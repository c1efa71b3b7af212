//! The constants that tell the runtime how one type is encoded. Its two functions share them.

use super::Writer;
use crate::ir::Sort;
use crate::ir::notation::Letters;
use crate::wire::uper::plan::*;

fn size(size: Size) -> String {
    format!("{{{}, {}, {}, {}}}", size.low, size.high, size.width().unwrap_or(0), size.is_extensible)
}

fn bounds(bounds: Bounds, sort: Option<Sort>) -> String {
    let is_signed = sort != Some(Sort::Unsigned);
    let least: i128 = if is_signed { i64::MIN.into() } else { 0 };
    let greatest = least + i128::from(u64::MAX);
    let low = bounds.low.unwrap_or(least);
    let high = bounds.high.unwrap_or(greatest).clamp(low, greatest);
    format!(
        "{{{}UINT64_C({}), UINT64_C({}), {}, {}, {}, {}, {is_signed}}}",
        if low < 0 { "0 - " } else { "" },
        low.abs(),
        high - low,
        bounds.width().unwrap_or(0),
        bounds.low.is_some(),
        bounds.width().is_some(),
        bounds.is_extensible
    )
}

fn array(item: &str, name: &str, numbers: impl Iterator<Item = impl ToString>) -> String {
    let numbers = Vec::from_iter(numbers.map(|number| number.to_string()));
    let lines = Vec::from_iter(numbers.chunks(16).map(|line| line.join(", ")));
    format!("static const {item} {name}[] = {{{}}};\n", lines.join(",\n    "))
}

/// The address of the one that the functions of an encoding pass on.
pub fn table_of(id: EncodingId) -> String {
    format!("&sdl_table_{}", id.0)
}

pub fn numbers_of(id: EncodingId) -> String {
    format!("sdl_numbers_{}", id.0)
}

impl Writer<'_, '_> {
    pub(super) fn table(&self, id: EncodingId) -> String {
        let Encoding { ty, form } = &self.plan.encodings[id];
        let numbers = numbers_of(id);
        let table = |kind: &str, value: String| {
            format!("static const struct sdl_uper_{kind} sdl_table_{} = {value};\n\n", id.0)
        };
        match form {
            Form::Integer(root) => table("bounds", bounds(*root, self.types[*ty].sort())),
            Form::Enumerated(index) | Form::Choice(index, _) => {
                let rest =
                    format!("{}, {}, {}, {}", index.order.len(), index.roots, index.width(), index.is_extensible);
                if index.order.is_sorted() {
                    return table("index", format!("{{NULL, {rest}}}"));
                }
                array("int32_t", &numbers, index.order.iter()) + &table("index", format!("{{{numbers}, {rest}}}"))
            }
            Form::List(Items { size: root, content: Content::NamedBits(sizes), .. }) => {
                array("uint32_t", &numbers, sizes.iter().flat_map(|&(low, high)| [low, high]))
                    + &table("size", size(*root))
            }
            Form::List(Items { size: root, .. }) | Form::Contained(Wrapper { size: root, .. }, _) => {
                table("size", size(*root))
            }
            Form::Text(text) => {
                let Text { alphabet, width, is_ranked, .. } = text;
                let is_utf8 = text.storage == Letters::Utf8;
                let value =
                    format!("{{{}, {numbers}, {}, {width}, {is_ranked}, {is_utf8}}}", size(text.size), alphabet.len());
                array("uint32_t", &numbers, alphabet.iter().flat_map(|&(low, high)| [low, high]))
                    + &table("text", value)
            }
            Form::Null | Form::Bits(_) | Form::Real | Form::Record(_) | Form::ObjectIdentifier(..) => String::new(),
        }
    }
}
