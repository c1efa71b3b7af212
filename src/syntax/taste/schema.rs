//! Warns of each element and attribute of an interface view that is neither read nor known to have no effect.

use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::source::{File, Span};
use crate::syntax::inert;
use roxmltree::Node;
use rustc_hash::FxHashSet;
use std::ops::Range;

/// What `view` reads of an element.
struct Element {
    tag: &'static str,
    attributes: &'static [&'static str],
    children: &'static [&'static str],
}

const PARAMETERS: &[&str] = &["Input_Parameter", "Output_Parameter"];
const ROOT: Element =
    Element { tag: "InterfaceView", attributes: &[], children: &["Function", "Connection", "ConnectionGroup"] };
const INNER: &[Element] = &[
    Element {
        tag: "Function",
        attributes: &[
            "name",
            "language",
            "type_language",
            "default_implementation",
            "is_type",
            "instance_of",
            "instances_min",
            "instances_max",
            "startup_priority",
        ],
        children: &[
            "Function",
            "Connection",
            "ConnectionGroup",
            "Provided_Interface",
            "Required_Interface",
            "ContextParameter",
            "Implementations",
        ],
    },
    Element {
        tag: "Provided_Interface",
        attributes: &["name", "kind", "queue_size", "priority", "period", "dispatch_offset", "miat"],
        children: PARAMETERS,
    },
    Element { tag: "Required_Interface", attributes: &["name", "kind"], children: PARAMETERS },
    Element { tag: "Input_Parameter", attributes: &["name", "type"], children: &[] },
    Element { tag: "Output_Parameter", attributes: &["name", "type"], children: &[] },
    Element { tag: "ContextParameter", attributes: &["name", "type", "value"], children: &[] },
    Element { tag: "Implementations", attributes: &[], children: &["Implementation"] },
    Element { tag: "Implementation", attributes: &["name", "language", "type_language"], children: &[] },
    Element { tag: "ConnectionGroup", attributes: &[], children: &["Connection"] },
    Element { tag: "Connection", attributes: &[], children: &["Source", "Target"] },
    Element { tag: "Source", attributes: &["func_name", "ri_name", "pi_name"], children: &[] },
    Element { tag: "Target", attributes: &["func_name", "ri_name", "pi_name"], children: &[] },
];

pub fn is_called(node: Node, tag: &str) -> bool {
    node.tag_name().name().eq_ignore_ascii_case(tag)
}

struct Survey<'s> {
    file: &'s File,
    diagnostics: &'s mut Diagnostics,
    /// An editor writes a new attribute on every element, and one warning is enough.
    told: FxHashSet<String>,
}

impl Survey<'_> {
    fn skip<'k>(&mut self, range: Range<usize>, what: String, name: &str, known: impl Iterator<Item = &'k str>) {
        let span = Span::new(self.file.base + range.start, self.file.base + range.end);
        let warning = Diagnostic::warning(span, format!("{what} is skipped"));
        if self.told.insert(what) {
            self.diagnostics.push(warning.help("sdlc does not know whether it changes behaviour").suggest(name, known));
        }
    }

    fn attributes(&mut self, node: Node, element: &Element) {
        let known = || element.attributes.iter().copied().chain(inert::words("xml", element.tag));
        for attribute in node.attributes().filter(|attribute| !known().any(|name| name == attribute.name())) {
            let what = format!("the attribute `{}` of `{}`", attribute.name(), element.tag);
            self.skip(attribute.range_qname(), what, attribute.name(), known());
        }
    }

    /// Gives what is read of a child, if anything is.
    fn child(&mut self, node: Node, parent: &Element) -> Option<&'static Element> {
        let tag = node.tag_name().name();
        if is_called(node, "Property") {
            let name = node.attribute("name").unwrap_or_default();
            if !inert::words("xml", "properties").any(|known| known == name) {
                self.skip(node.range(), format!("the property `{name}`"), name, inert::words("xml", "properties"));
            }
            return None;
        }
        let read = INNER.iter().find(|each| parent.children.contains(&each.tag) && is_called(node, each.tag));
        if read.is_none() && !inert::words("xml", "elements").any(|known| is_called(node, known)) {
            let what = format!("the element `{tag}` in `{}`", parent.tag);
            self.skip(node.range(), what, tag, parent.children.iter().copied());
        }
        read
    }
}

pub fn warn_of_unknown(root: Node, file: &File, diagnostics: &mut Diagnostics) {
    let mut survey = Survey { file, diagnostics, told: FxHashSet::default() };
    let mut todo = std::collections::VecDeque::from([(root, &ROOT)]);
    while let Some((node, element)) = todo.pop_front() {
        survey.attributes(node, element);
        for child in node.children() {
            if child.is_element() {
                todo.extend(survey.child(child, element).map(|inner| (child, inner)));
            } else if child.is_text() && child.text().is_some_and(|text| !text.trim().is_empty()) {
                survey.skip(child.range(), format!("the text in `{}`", element.tag), "", std::iter::empty());
            }
        }
    }
}
