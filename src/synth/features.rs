//! The scalars that a guard can test, with their spellings in SDL.

use crate::ir::*;

/// More would make the search for a guard slow, and the guard unreadable.
const MOST_FEATURES: usize = 256;

#[derive(Clone, Debug)]
pub struct Feature {
    pub text: String,
    pub ty: TypeId,
    /// In the instance's memory, or in the input's parameters.
    pub offset: usize,
}

/// Adds the parts of a value that can be read whatever it holds.
pub fn collect(types: &Types, text: String, ty: TypeId, offset: usize, out: &mut Vec<Feature>) {
    let this = &types[ty];
    let mut member = |text: String, index: usize| {
        collect(types, text, this.members[index].ty, offset + this.members[index].offset, out)
    };
    match &this.kind {
        Kind::Discrete(Sort::Pid, _) | Kind::Real { .. } | Kind::Null | Kind::Union => {}
        Kind::Discrete(..) => out.extend((out.len() < MOST_FEATURES).then_some(Feature { text, ty, offset })),
        Kind::Choice => member(format!("present({text})"), 0),
        Kind::Record(fields) => {
            for field in fields {
                let name = format!("{text}!{}", this.members[field.member].name);
                match field.presence {
                    Some(flag) => member(format!("exist({name})"), flag),
                    None => member(name, field.member),
                }
            }
        }
        Kind::List(list) => {
            if list.varies() {
                member(format!("length({text})"), 0);
            }
            for at in 0..list.min.min(MOST_FEATURES) {
                let index = types.value_text(list.index, &[list.first + at as i64]);
                collect(types, format!("{text}({index})"), list.item, offset + types.item_offset(list, at), out);
            }
        }
    }
}

/// The variables that can be named in a state, whose nested states are `parts`.
pub fn of_variables(program: &Program, process: &Process, parts: &[String]) -> Vec<Feature> {
    let mut features = Vec::new();
    for (id, variable) in process.variables.iter() {
        let (scope, name) = variable.name.rsplit_once('.').unwrap_or(("", &variable.name));
        let is_visible = scope.is_empty()
            || parts.iter().any(|part| part.strip_prefix(scope).is_some_and(|rest| rest.starts_with('.')));
        if is_visible && process.timers.iter().any(|timer| timer.active == id) {
            features.push(Feature { text: format!("active({name})"), ty: variable.ty, offset: variable.offset });
        } else if is_visible
            && (variable.role == Role::Declared
                || (variable.role == Role::Implied && !scope.is_empty() && !parts.iter().any(|part| part == scope)))
        {
            collect(&program.types, name.to_owned(), variable.ty, variable.offset, &mut features);
        }
    }
    features
}
