//! Several paths as one piece of code with no branch. It computes all, and stores what the event's own does.

use super::follow::Effects;
use super::plan::{Action, Plan, Planner};
use super::values::{Node, Overlap, Value};
use crate::ir::{BinaryOp, Storage};

/// More would cost as much as several mispredicted branches.
const MOST_STORES: usize = 24;

struct Merged<'p> {
    /// They may fault, which on the wrong path only costs time.
    evaluated: Vec<Value>,
    /// What happens in the place of the effects, by the first of these tests that holds.
    exits: Vec<(Value, &'p Plan)>,
    effects: Effects,
    events: usize,
}

impl Planner<'_> {
    /// Sides that fewer than `least` events took keep their branch.
    pub fn merge(&mut self, plan: &Plan, least: usize) -> Option<Plan> {
        let Merged { evaluated, exits, effects, events } = self.merged(plan, least)?;
        let exit = |rest: Plan, (test, own): (Value, &Plan)| {
            Plan(rest.0 + own.0, Action::Test(test, [own.clone(), rest].into()))
        };
        let tested = exits.into_iter().rfold(Plan(events, Action::End(effects)), exit);
        let all = evaluated.into_iter().rfold(tested, |rest, value| Plan(rest.0, Action::Evaluate(value, rest.into())));
        Some(Plan(all.0, Action::Merged(all.into())))
    }

    fn merged<'p>(&mut self, plan: &'p Plan, least: usize) -> Option<Merged<'p>> {
        let (test, sides) = match &plan.1 {
            Action::Miss | Action::Switch(..) => return None,
            Action::Merged(inner) => return self.merged(inner, least),
            Action::End(effects) => {
                effects.values().all(|value| self.values.is_harmless(value)).then_some(())?;
                let (evaluated, exits) = Default::default();
                return Some(Merged { evaluated, exits, effects: effects.clone(), events: plan.0 });
            }
            Action::Evaluate(value, rest) => {
                let mut rest = self.values.is_harmless(*value).then(|| self.merged(rest, least))??;
                rest.evaluated.insert(0, *value);
                return Some(rest);
            }
            Action::Test(test, sides) => self.values.is_harmless(*test).then_some((*test, sides))?,
        };
        let (tests, likelier) = ([test, self.values.not(test)], usize::from(sides[1].0 > sides[0].0));
        let mut merged = [0, 1].map(|side| {
            (side == likelier || sides[side].0 >= least).then(|| self.merged(&sides[side], least)).flatten()
        });
        if let [Some(yes), Some(no)] = &merged
            && let Some(effects) = self.either(test, &yes.effects, &no.effects)
        {
            let is_shared = |exit: &(Value, &Plan), other: &Merged| {
                exit.1.0 == 0 && other.exits.iter().any(|theirs| theirs.0 == exit.0 && theirs.1.0 == 0)
            };
            let mut exits: Vec<_> = yes.exits.iter().filter(|exit| is_shared(exit, no)).copied().collect();
            for (side, other, test) in [(yes, no, tests[0]), (no, yes, tests[1])] {
                let own = side.exits.iter().filter(|exit| !is_shared(exit, other));
                exits.extend(own.map(|exit| (self.values.binary(BinaryOp::And, test, exit.0), exit.1)));
            }
            let evaluated = [&yes.evaluated[..], &no.evaluated].concat();
            return Some(Merged { evaluated, exits, effects, events: yes.events + no.events });
        }
        let kept = if merged[likelier].is_some() { likelier } else { 1 - likelier };
        let mut rest = merged[kept].take()?;
        rest.exits.insert(0, (tests[1 - kept], &sides[1 - kept]));
        Some(rest)
    }

    /// A side that has no store to a cell stores what was there, so no other store may reach that cell.
    fn either(&mut self, test: Value, yes: &Effects, no: &Effects) -> Option<Effects> {
        let (values, mut all) = (&mut *self.values, Effects::default());
        for &(cell, _) in yes.stores.iter().chain(&no.stores) {
            if all.stores.iter().any(|store| store.0 == cell) {
                continue;
            }
            all.stores.iter().all(|store| store.0.overlap(&cell) == Overlap::Never).then_some(())?;
            let before = values.of(Node::Load(cell));
            let [a, b] = [yes, no].map(|side| side.stores.iter().find(|own| own.0 == cell).map_or(before, |own| own.1));
            all.stores.push((cell, values.pick(test, a, b)));
        }
        all.size = values.pick(test, yes.size, no.size);
        let zero = values.constant(0);
        for at in 0..yes.counts.len().max(no.counts.len()) {
            let spare = [yes.counts.get(at).unwrap_or_else(|| &no.counts[at])[0], zero];
            let [a, b] = [yes, no].map(|side| side.counts.get(at).unwrap_or(&spare));
            all.counts.push([0, 1].map(|part| values.pick(test, a[part], b[part])));
        }
        let idle = vec![(Storage::U32, values.constant(self.conventions.idle_record))];
        for at in 0..yes.records.len().max(no.records.len()) {
            let [a, b] = [yes, no].map(|side| side.records.get(at).unwrap_or(&idle));
            a.iter().map(|scalar| scalar.0).eq(b.iter().map(|scalar| scalar.0)).then_some(())?;
            all.records.push(a.iter().zip(b).map(|(a, b)| (a.0, values.pick(test, a.1, b.1))).collect());
        }
        (all.stores.len() <= MOST_STORES).then_some(all)
    }
}
