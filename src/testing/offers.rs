//! The inputs that a generated suite tries: with parameters at the bounds of decisions, or with all that there are.

use crate::ir::*;
use crate::search::environment::Environment;
use crate::sim::follow::Event;
use crate::system::System;
use crate::values::domain::Random;
use indexmap::IndexSet;
use std::collections::BTreeSet;

/// Random values of a payload, each of whose scalars is then set to each bound.
const SHAPES: usize = 6;
/// Values in which all scalars are at some bound.
const MIXTURES: usize = 64;
const MOST_VALUES: usize = 512;

/// The nearest values on both sides of each comparison with a constant: whole numbers, and the bits of reals.
#[derive(Default)]
struct Bounds([BTreeSet<Word>; 2]);

impl Bounds {
    fn add(&mut self, expr: &Expr) {
        expr.operands().iter().for_each(|operand| self.add(operand));
        let ExprKind::Binary(op, sides) = &expr.kind else { return };
        for (at, side) in sides.iter().enumerate().filter(|_| op.is_comparison()) {
            let Some(word) = side.as_constant() else { continue };
            let is_below = match op {
                BinaryOp::Less | BinaryOp::GreaterOrEqual => at == 1,
                BinaryOp::Greater | BinaryOp::LessOrEqual => at == 0,
                _ => false,
            };
            let step = if is_below { -1 } else { 1 };
            let other =
                if side.is_real { real_word(real(word) + step as f64 / 1024.0) } else { word.saturating_add(step) };
            self.0[usize::from(side.is_real)].extend([word, other]);
        }
    }

    fn of(program: &Program) -> Bounds {
        let mut bounds = Bounds::default();
        for process in program.processes.values() {
            let guards = process.reactions.values().filter_map(|reaction| reaction.guard.as_ref());
            process.all_blocks().filter_map(Block::predicate).chain(guards).for_each(|each| bounds.add(&each.test));
            process.for_each_stmt(|kind| {
                if let StmtKind::Assign(_, value) | StmtKind::If(value, ..) = kind {
                    bounds.add(value)
                }
            });
        }
        bounds
    }

    /// Those that a scalar type has, and then small numbers and its own ends.
    fn within(&self, ty: &Type) -> Vec<Word> {
        let all: IndexSet<Word> = match &ty.kind {
            Kind::Discrete(Sort::Pid, _) => [ENVIRONMENT_PID].into(),
            Kind::Discrete(_, values) => {
                let others = [0, 1, 2, 3, -1, values.hull().low, values.hull().high];
                self.0[0].iter().copied().chain(others).filter(|&word| values.contains(word)).collect()
            }
            &Kind::Real { low, high } => {
                let all = self.0[1].iter().copied().chain([0.0, 1.0, -1.0].map(real_word));
                all.filter(|&word| (low..=high).contains(&real(word))).collect()
            }
            _ => IndexSet::new(),
        };
        all.into_iter().collect()
    }
}

/// The offset and the type of each scalar that a value has in use.
fn scalars(types: &Types, ty: TypeId, value: &[Word], at: usize) -> Vec<(usize, TypeId)> {
    let (members, inside) = (&types[ty].members, |ty, offset: usize| scalars(types, ty, value, at + offset));
    match &types[ty].kind {
        Kind::Record(fields) => fields
            .iter()
            .filter(|field| field.presence.is_none_or(|flag| value[at + members[flag].offset] != 0))
            .flat_map(|field| inside(members[field.member].ty, members[field.member].offset))
            .collect(),
        Kind::Choice => members.get(value[at] as usize + 1).map_or(Vec::new(), |each| inside(each.ty, each.offset)),
        Kind::List(list) => (0..if list.varies() { value[at] as usize } else { list.max }.min(4))
            .flat_map(|item| inside(list.item, types.item_offset(list, item)))
            .collect(),
        _ => vec![(at, ty)],
    }
}

fn values_at_bounds(types: &Types, ty: TypeId, bounds: &Bounds) -> Vec<Vec<Word>> {
    let (mut random, mut shapes) = (Random(0), vec![types.default_value(ty); SHAPES + 1]);
    shapes[1..].iter_mut().for_each(|shape| types.draw(ty, &mut random, shape));
    let (mut singles, mut mixtures) = (Vec::new(), Vec::new());
    for shape in &shapes {
        let parts =
            Vec::from_iter(scalars(types, ty, shape, 0).into_iter().map(|(at, ty)| (at, bounds.within(&types[ty]))));
        let each_bound = parts.iter().flat_map(|(at, words)| words.iter().map(move |word| (*at, *word)));
        singles
            .extend(each_bound.take(MOST_VALUES).map(|(at, word)| [&shape[..at], &[word], &shape[at + 1..]].concat()));
        for _ in 0..MIXTURES / SHAPES {
            let mut value = shape.clone();
            parts
                .iter()
                .filter(|part| !part.1.is_empty())
                .for_each(|(at, words)| value[*at] = words[random.below(words.len())]);
            mixtures.push(value);
        }
    }
    let stride = singles.len().div_ceil(MOST_VALUES).max(1);
    let all = singles.into_iter().step_by(stride).chain(mixtures).chain(shapes).filter(|value| types.obeys(ty, value));
    IndexSet::<_>::from_iter(all).into_iter().collect()
}

/// Timers are left out.
pub fn at_bounds(program: &Program) -> Vec<Event> {
    let bounds = Bounds::of(program);
    let mut all = Vec::new();
    for (stimulus, code) in program.stimuli.iter().zip(0..) {
        let Some(id) = stimulus.signal else {
            all.push((code, Vec::new()));
            continue;
        };
        let Signal { payload, is_timer: false, .. } = program.signals[id] else { continue };
        let values = values_at_bounds(&program.types, payload, &bounds);
        all.extend(values.iter().map(|words| (code, program.types.to_bytes(payload, words))));
    }
    all
}

/// All that an environment sends, and the names of the timers.
pub fn every_line(program: &Program, environment: &Environment) -> Vec<Event> {
    let event = |(code, values): (usize, &[Word])| {
        let payload = program.stimuli[code].signal.map(|signal| program.signals[signal].payload);
        (code as u16, payload.map_or(Vec::new(), |payload| program.types.to_bytes(payload, values)))
    };
    crate::moves::outside::offers(program, environment).map(event).collect()
}

/// The event that lets so many ticks pass.
pub fn delay(system: &System, ticks: Word) -> Event {
    let ticks_in_a_unit = system.plan.clock.map_or(1.0, |clock| clock.ticks_in_a_unit);
    (system.program.stimuli.len() as u16, (ticks as f64 / ticks_in_a_unit).to_le_bytes().to_vec())
}
