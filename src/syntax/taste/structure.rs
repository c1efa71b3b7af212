//! The `system_structure.pr` of a function, which TASTE generates from the interface view and few projects keep.

use super::view::{Function, Interface, InterfaceKind};
use crate::syntax::ast::Name;
use indexmap::IndexMap;

/// The procedures that TASTE gives to every function, each with its parameter.
const RUN_TIME_SERVICES: [(&str, &str); 2] = [("get_sender", "sender PID"), ("get_last_error", "err T_Runtime_Error")];

fn signal(interface: &Interface) -> String {
    let types = Vec::from_iter(interface.inputs.iter().map(|(_, ty)| ty.text.as_str()));
    let parameters = if types.is_empty() { String::new() } else { format!("({})", types.join(", ")) };
    format!("  signal {}{parameters};\n", interface.name.text)
}

fn external_procedure(interface: &Interface) -> String {
    let parameter = |mode: &str, (name, ty): &(Name, Name)| format!("{mode} {} {}", name.text, ty.text);
    let inputs = interface.inputs.iter().map(|each| parameter("in", each));
    let all = Vec::from_iter(inputs.chain(interface.outputs.iter().map(|each| parameter("in/out", each))));
    let parameters = if all.is_empty() { String::new() } else { format!(" fpar {};", all.join(", ")) };
    format!("  procedure {};{parameters} external;\n", interface.name.text)
}

/// A function's own file defines the procedures that it provides, and a cyclic interface is a timer.
pub fn structure(function: &Function) -> String {
    let mut declarations = IndexMap::new();
    for (name, parameter) in RUN_TIME_SERVICES {
        declarations.insert(name.to_owned(), format!("  procedure {name}; fpar in/out {parameter}; external;\n"));
    }
    for interface in function.provided.iter().filter(|each| each.kind == InterfaceKind::Sporadic) {
        declarations.insert(interface.name.key(), signal(interface));
    }
    for interface in &function.required {
        let text = if interface.kind.is_call() { external_procedure(interface) } else { signal(interface) };
        declarations.insert(interface.name.key(), text);
    }
    let declarations = String::from_iter(declarations.into_values());
    let name = &function.name.text;
    let definition = function.instance_of.as_ref().map_or("referenced".to_owned(), |ty| format!(": {}", ty.text));
    format!(
        "system {name};\n{declarations}  block {name};\n    process {name} {definition};\n  endblock;\nendsystem;\n"
    )
}
