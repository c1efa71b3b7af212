//! Refuses what the grammars take in a place where it could have no effect.

use super::ast::*;
use super::build::Problems;
use crate::base::diagnostic::Diagnostic;

/// The variables of `remote`, `viewed` or `monitor`, which belong to someone else.
pub fn of_others(problems: &mut Problems, groups: Vec<(Variables, Vec<Name>)>) -> Vec<Variables> {
    let groups = Vec::from_iter(groups.into_iter().map(|group| group.0));
    for initial in groups.iter().filter_map(|group| group.initial.as_ref()) {
        problems.push(Diagnostic::error(initial.span, "only the owner of a variable gives it an initial value"));
    }
    groups
}

/// Each group comes with the names that it has outside.
pub fn in_dcl(problems: &mut Problems, groups: &[(Variables, Vec<Name>)], is_revealed: bool, is_exported: bool) {
    for (group, outside) in groups {
        if let (Some(initial), Some(_)) = (&group.initial, &group.renames) {
            problems.push(Diagnostic::error(initial.span, "what `renames` a variable has no initial value of its own"));
        }
        if let (Some(target), true) = (&group.renames, is_revealed) {
            problems.push(Diagnostic::error(target.span, "what `renames` a variable cannot be `revealed`"));
        }
        let renamed = outside.iter().zip(&group.names).find(|(outside, own)| !outside.is(&own.text));
        if let (Some((outside, _)), false) = (renamed, is_exported) {
            problems.push(Diagnostic::error(outside.span, "only a `dcl exported` has `as`"));
        }
    }
}

pub fn in_unit(problems: &mut Problems, unit: &Unit) {
    let (initial, most) = (unit.instances.0.as_ref(), unit.instances.1.as_ref());
    let idle_count = match unit.kind {
        UnitKind::Process => None,
        UnitKind::Block if unit.is_type => initial.or(most).map(|count| (count, "a block type has no number")),
        UnitKind::Block => most.map(|count| (count, "a set of blocks has one number, which never changes")),
        _ => initial.or(most).map(|count| (count, "only a process or a block has a number of instances")),
    };
    problems.extend(idle_count.map(|(count, message)| Diagnostic::error(count.span, message)));

    let mut parents = unit.items.iter().filter(|item| matches!(item.kind, ItemKind::Inherits(_)));
    let idle_parent = match unit.kind {
        UnitKind::Composite | UnitKind::Aggregation | UnitKind::Package => parents
            .next()
            .map(|item| Diagnostic::unsupported(item.span, &format!("`inherits` in a {}", unit.kind.noun()))),
        _ => parents.nth(1).map(|item| Diagnostic::error(item.span, "a definition `inherits` only once")),
    };
    problems.extend(idle_parent);

    if matches!(unit.kind, UnitKind::System | UnitKind::Block | UnitKind::Substructure | UnitKind::Package) {
        stray_parameters(problems, &unit.items);
    }
}

/// TASTE writes a process's `fpar` after the reference to it. Any other among blocks and processes is nobody's.
fn stray_parameters(problems: &mut Problems, items: &[Item]) {
    let mut follows_process = false;
    for item in items {
        match &item.kind {
            ItemKind::Parameters(_) if follows_process => {}
            ItemKind::Parameters(_) => problems.push(Diagnostic::error(item.span, "this `fpar` follows no process")),
            other => follows_process = matches!(other, ItemKind::Unit(unit) if unit.kind == UnitKind::Process),
        }
    }
}

/// The event of `signal .. renames`, whose parameters are those of the signal.
pub fn renamed(problems: &mut Problems, (event, arguments): (Event, Vec<Expr>)) -> Event {
    if let Some(value) = arguments.iter().find(|argument| argument.as_name().is_none()) {
        problems
            .push(Diagnostic::error(value.span, "an event is not chosen by its value; test that in the transition"));
    }
    event
}

pub fn choice(alternatives: Vec<Field>) -> TypeKind {
    match alternatives.iter().find(|each| each.optional) {
        Some(each) => {
            let problem = Diagnostic::error(each.name.span, "an alternative cannot be optional, or have a default");
            TypeKind::Unusable(problem.into())
        }
        None => TypeKind::Choice(alternatives),
    }
}
