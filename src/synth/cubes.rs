//! Short guards for a system. The states in which an input is disabled, or else those in which it is allowed, are covered
//! with cubes. Each is grown from one state until it would touch the other side, so what is never reached costs nothing.

use super::cover::{Points, separate};
use super::diagram::{EMPTY, Masks, Set, Tuple};
use super::features::{self, Feature};
use super::guards::{Guard, Site, fresh_name};
use super::symbolic::{Loop, Solver, Trouble};
use crate::base::source::Sources;
use crate::ir::*;
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeSet;

/// A longer guard is of use to nobody.
const MOST_COMPARISONS: usize = 20_000;
/// Stands for the variable in the text of one of its parts.
const HOLE: &str = "\0";

enum Subject {
    /// The name of a variable, and a part of it.
    Variable(String, Feature),
    Timer(String),
    /// Whether a state of the source is active.
    State(String),
}

/// A scalar of one component that a guard can test.
struct Axis {
    level: usize,
    subject: Subject,
    /// In each local state.
    words: Vec<Word>,
    /// The same, ascending and once each.
    values: Vec<Word>,
}

/// For some axes, the values that are inside it.
type Cube = Vec<(usize, Vec<Word>)>;

/// Cubes, each with the state that it was grown from, and whether they hold the states that are disabled.
type Cover = (Vec<(Cube, Tuple)>, bool);

pub struct SystemGuard<'a> {
    pub process: ProcessId,
    /// Its text is SDL for that process.
    pub guard: Guard,
    /// The same as a condition on the system.
    pub shown: Option<String>,
    pub prevents: Vec<Trouble<'a>>,
    /// The variables of other processes that it reads, by their names.
    pub viewed: BTreeSet<(ProcessId, String)>,
}

struct Writer<'w, 'r, 'a> {
    solver: &'w mut Solver<'r, 'a>,
    axes: Vec<Axis>,
    /// Of the process that takes the input.
    home: usize,
    viewed: BTreeSet<(ProcessId, String)>,
}

fn axes(solver: &Solver) -> Vec<Axis> {
    let (program, mut all) = (solver.plant.program(), Vec::new());
    for (level, (&id, locals)) in solver.plant.order.iter().zip(&solver.plant.locals).enumerate() {
        let process = &program.processes[id];
        let mut add = |subject, read: &dyn Fn(&[Word]) -> Word| {
            let words: Vec<Word> = locals.iter().map(|local| read(&local.memory)).collect();
            let values = Vec::from_iter(BTreeSet::from_iter(words.iter().copied()));
            all.extend((values.len() > 1).then_some(Axis { level, subject, words, values }));
        };
        for part in IndexSet::<&String>::from_iter(process.states.values().flat_map(|state| &state.parts)) {
            add(Subject::State(part.clone()), &|memory| {
                process.states[StateId(memory[0] as u32)].parts.contains(part).into()
            });
        }
        for (id, variable) in process.variables.iter().filter(|(_, variable)| !variable.name.contains('.')) {
            let mut parts = Vec::new();
            if process.timers.iter().any(|timer| timer.active == id) {
                add(Subject::Timer(variable.name.clone()), &|memory| memory[variable.offset]);
            } else if variable.role == Role::Declared {
                features::collect(&program.types, HOLE.to_owned(), variable.ty, variable.offset, &mut parts);
            }
            parts.into_iter().for_each(|part| {
                add(Subject::Variable(variable.name.clone(), part.clone()), &|memory| memory[part.offset])
            });
        }
    }
    all
}

fn size(cover: &[(Cube, Tuple)]) -> usize {
    cover.iter().map(|each| each.0.len()).sum()
}

impl Writer<'_, '_, '_> {
    fn masks(&self, cube: &[(usize, Vec<Word>)]) -> Masks {
        let mut masks = vec![None; self.solver.plant.order.len()];
        for (Axis { level, words, .. }, inside) in cube.iter().map(|(axis, inside)| (&self.axes[*axis], inside)) {
            let mask: &mut Vec<bool> = masks[*level].get_or_insert_with(|| vec![true; words.len()]);
            mask.iter_mut().zip(words).for_each(|(passes, word)| *passes &= inside.binary_search(word).is_ok());
        }
        masks
    }

    fn touches(&self, cube: &[(usize, Vec<Word>)], other: Set) -> bool {
        self.solver.diagram.passes(other, &self.masks(cube))
    }

    fn is_ordered(&self, axis: usize) -> bool {
        matches!(&self.axes[axis].subject, Subject::Variable(_, part) if self.solver.plant.program().types[part.ty].sort() == Some(Sort::Integer))
    }

    /// A large cube around a state with no member of `other`.
    fn grow(&self, seed: &[u32], other: Set) -> Option<Cube> {
        let is_usable = |axis: &Axis| !matches!(axis.subject, Subject::Timer(_)) || axis.level == self.home;
        let axes = self.axes.iter().enumerate().filter(|each| is_usable(each.1));
        let mut cube: Cube = axes.map(|(at, axis)| (at, vec![axis.words[seed[axis.level] as usize]])).collect();
        // What is last is given up first: a state that is not active, then what is far away, and a state before a variable.
        cube.sort_by_key(|(at, inside)| {
            let is_state = matches!(self.axes[*at].subject, Subject::State(_));
            (is_state && inside[0] == 0, self.axes[*at].level.abs_diff(self.home) + 2 * usize::from(is_state))
        });
        if self.touches(&cube, other) {
            return None;
        }
        let (mut end, mut stride) = (cube.len(), cube.len());
        while end > 0 {
            let start = end - stride.clamp(1, end);
            let without = [&cube[..start], &cube[end..]].concat();
            match self.touches(&without, other) {
                false => (cube, end, stride) = (without, start, 2 * stride.max(1)),
                true if end - start == 1 => end = start,
                true => stride = (end - start) / 2,
            }
        }
        for at in (0..cube.len()).rev() {
            let (values, own) = (&self.axes[cube[at].0].values, cube[at].1[0]);
            let (below, above) = values.split_at(values.partition_point(|&value| value < own));
            let runs = if self.is_ordered(cube[at].0) {
                vec![below.iter().rev().copied().collect(), above[1..].to_vec()]
            } else {
                values.iter().filter(|&&value| value != own).map(|&value| vec![value]).collect()
            };
            for run in runs {
                let with = |count: usize| {
                    let mut wider = cube.clone();
                    wider[at].1.extend(&run[..count]);
                    wider[at].1.sort_unstable();
                    wider
                };
                cube = with(Vec::from_iter(1..=run.len()).partition_point(|&count| !self.touches(&with(count), other)));
            }
        }
        cube.sort();
        Some(cube)
    }

    /// Cubes that hold all of `inside` and none of `other`, if they take fewer comparisons than `most`.
    fn cover(&mut self, inside: Set, other: Set, most: usize) -> Option<Vec<(Cube, Tuple)>> {
        let (mut cubes, mut left) = (Vec::new(), inside);
        while let Some(seed) = self.solver.diagram.members(left, 1).pop() {
            let cube = self.grow(&seed, other)?;
            left = self.less(left, &cube);
            cubes.push((cube, seed));
            if size(&cubes) >= most {
                return None;
            }
        }
        for at in (0..cubes.len()).filter(|_| (2..20).contains(&cubes.len())).collect::<Vec<_>>().into_iter().rev() {
            let removed = cubes.remove(at);
            if cubes.iter().fold(inside, |left, each| self.less(left, &each.0)) != EMPTY {
                cubes.insert(at, removed);
            }
        }
        Some(cubes)
    }

    fn less(&mut self, set: Set, cube: &Cube) -> Set {
        let covered = self.solver.diagram.masked(set, &self.masks(cube));
        self.solver.diagram.minus(set, covered)
    }

    /// The comparisons that all hold inside one side of a cube, or of which one holds outside it.
    fn comparisons(&mut self, (at, inside): &(usize, Vec<Word>), is_opposite: bool, is_sdl: bool) -> Vec<String> {
        let (Axis { level, subject, values, .. }, program) = (&self.axes[*at], self.solver.plant.program());
        let (id, sign) = (self.solver.plant.order[*level], |signs: [&'static str; 2]| signs[usize::from(is_opposite)]);
        let named = |name: &str| match is_sdl {
            true if *level == self.home && name != "state" => name.to_owned(),
            true => format!("view(<<process {}>> {name})", program.processes[id].name),
            false if program.processes.len() == 1 => name.to_owned(),
            false => format!("{}.{name}", program.processes[id].name),
        };
        let holds = (inside[0] == 1) != is_opposite;
        let (text, ty) = match subject {
            Subject::State(part) => {
                return vec![format!("{} {} {part}", named("state"), if holds { "=" } else { "/=" })];
            }
            Subject::Timer(name) => (format!("active({})", named(name)), TypeId::BOOLEAN),
            Subject::Variable(name, part) => {
                self.viewed.extend((*level != self.home).then(|| (id, name.clone())));
                (part.text.replace(HOLE, &named(name)), part.ty)
            }
        };
        let compare = |signs, word: Word| format!("{text} {} {}", sign(signs), program.types.value_text(ty, &[word]));
        let (low, high) = (inside[0], inside[inside.len() - 1]);
        match (values.iter().rfind(|&&value| value < low), values.iter().find(|&&value| value > high)) {
            _ if program.types[ty].sort() == Some(Sort::Boolean) => {
                vec![if holds { text } else { format!("not {text}") }]
            }
            _ if low == high && !is_opposite => vec![compare(["=", "/="], low)],
            (Some(_), None) if self.is_ordered(*at) => vec![compare([">=", "<"], low)],
            (None, Some(_)) if self.is_ordered(*at) => vec![compare(["<=", ">"], high)],
            _ if low == high => vec![compare(["=", "/="], low)],
            _ if self.is_ordered(*at) => vec![compare([">=", "<"], low), compare(["<=", ">"], high)],
            _ => values
                .iter()
                .filter(|value| !inside.contains(value))
                .map(|&value| compare(["/=", "="], value))
                .collect(),
        }
    }

    fn text(&mut self, (cubes, is_opposite): &Cover, is_sdl: bool) -> String {
        let (inner, outer) = if *is_opposite { (" or ", " and ") } else { (" and ", " or ") };
        let mut term = |cube: &Cube| match Vec::from_iter(
            cube.iter().flat_map(|side| self.comparisons(side, *is_opposite, is_sdl)),
        ) {
            parts if parts.is_empty() => (!is_opposite).to_string(),
            parts if parts.len() > 1 && cubes.len() > 1 => format!("({})", balanced(&parts, inner)),
            parts => balanced(&parts, inner),
        };
        let terms: Vec<String> = cubes.iter().map(|each| term(&each.0)).collect();
        if terms.is_empty() { is_opposite.to_string() } else { balanced(&terms, outer) }
    }
}

/// Joined so that no expression gets too deep to be read back.
fn balanced(parts: &[String], joint: &str) -> String {
    match parts.len() {
        ..=200 => parts.join(joint),
        _ => Vec::from_iter(parts.chunks(200).map(|some| format!("({})", some.join(joint)))).join(joint),
    }
}

/// The test that the parameters of an input are those of some of its events.
fn among_arguments(
    solver: &Solver,
    (own, all): (&[usize], &[usize]),
    signal: SignalId,
    holders: &[String],
) -> Option<String> {
    let (program, mut parts) = (solver.plant.program(), Vec::new());
    for (member, holder) in program.types[program.signals[signal].payload].members.iter().zip(holders) {
        features::collect(&program.types, holder.clone(), member.ty, member.offset, &mut parts);
    }
    let [yes, no] = [true, false].map(|is_own| {
        let events = Vec::from_iter(all.iter().filter(|event| own.contains(event) == is_own));
        let words = events
            .iter()
            .flat_map(|&&event| parts.iter().map(move |part| solver.plant.events[event].arguments[part.offset]));
        Points { words: words.collect(), count: events.len() }
    });
    separate(&program.types, &parts, &yes, &no)
}

impl<'a> Writer<'_, '_, 'a> {
    /// For the events of one input, in the local states that take it at one site.
    fn guard(
        &mut self,
        closed: &Loop,
        events: &[usize],
        (site, mask): (Site, Vec<bool>),
        sources: &Sources,
    ) -> Option<SystemGuard<'a>> {
        let (Site::Input { signal, .. }, program) = (site, self.solver.plant.program()) else { return None };
        let mut masks = vec![None; self.home];
        masks.push(Some(mask));
        let mut groups = IndexMap::<[Set; 2], Vec<usize>>::new();
        for &event in events {
            let [possible, allowed] = closed.events[event].map(|set| self.solver.diagram.masked(set, &masks));
            groups.entry([allowed, self.solver.diagram.minus(possible, allowed)]).or_default().push(event);
        }
        groups.keys().find(|sides| sides[1] != EMPTY)?;
        let members = program.types[program.signals[signal].payload].members.iter();
        let holders: Vec<String> = members
            .map(|member| fresh_name(sources, &format!("{}_{}", program.signals[signal].own_name(), member.name)))
            .collect();
        let (mut prevents, mut terms) = (Vec::new(), Some([Vec::new(), Vec::new()]));
        for (&[yes, no], own) in &groups {
            let against = self.cover(no, yes, MOST_COMPARISONS);
            for trouble in against.iter().flatten().take(20).map(|each| self.solver.prevented(own[0], &each.1)) {
                prevents.extend((!prevents.contains(&trouble)).then_some(trouble));
            }
            let best = self
                .cover(yes, no, against.as_deref().map_or(MOST_COMPARISONS, size))
                .map(|cubes| (cubes, false))
                .or(against.map(|cubes| (cubes, true)));
            let which = among_arguments(self.solver, (own, events), signal, &holders);
            terms = terms.zip(best).zip(which).map(|((mut terms, best), which)| {
                for (all, is_sdl) in terms.iter_mut().zip([false, true]).filter(|_| yes != EMPTY) {
                    all.push(match self.text(&best, is_sdl) {
                        text if groups.len() == 1 => text,
                        text if text == "true" => format!("({which})"),
                        text => format!("({which}) and ({text})"),
                    });
                }
                terms
            });
        }
        let [shown, text] = [0, 1].map(|side| {
            terms
                .as_ref()
                .map(|terms| if terms[side].is_empty() { "false".to_owned() } else { balanced(&terms[side], " or ") })
        });
        let process = self.solver.plant.order[self.home];
        Some(SystemGuard {
            process,
            guard: Guard { site, text, holders, example: None },
            shown,
            prevents,
            viewed: std::mem::take(&mut self.viewed),
        })
    }
}

/// One for each place in the source where the supervisor has an input to disable.
pub fn guards<'a>(solver: &mut Solver<'_, 'a>, closed: &Loop, sources: &Sources) -> Vec<SystemGuard<'a>> {
    let (program, mut all) = (solver.plant.program(), Vec::new());
    let curbed = IndexSet::<usize>::from_iter(
        closed
            .events
            .iter()
            .zip(&solver.plant.events)
            .filter(|each| each.0[0] != each.0[1])
            .map(|each| each.1.stimulus),
    );
    let mut writer = Writer { axes: axes(solver), solver, home: 0, viewed: BTreeSet::new() };
    for at in curbed {
        let (Stimulus { process: id, signal: Some(signal), .. }, plant) =
            (program.stimuli[at].clone(), &writer.solver.plant)
        else {
            continue;
        };
        let (process, home, events) = (
            &program.processes[id],
            plant.levels[id],
            Vec::from_iter((0..plant.events.len()).filter(|&event| plant.events[event].stimulus == at)),
        );
        let mut sites = std::collections::BTreeMap::<Site, Vec<bool>>::new();
        for (number, local) in plant.locals[home].iter().enumerate() {
            for reaction in process.states[StateId(local.memory[0] as u32)]
                .reactions_to(signal)
                .unwrap_or_default()
                .iter()
                .map(|&id| &process.reactions[id])
            {
                let site = Site::Input { part: reaction.span, owner: reaction.owner, signal };
                sites.entry(site).or_insert_with(|| vec![false; plant.locals[home].len()])[number] = true;
            }
        }
        writer.home = home;
        all.extend(sites.into_iter().filter_map(|site| writer.guard(closed, &events, site, sources)));
    }
    all.sort_by_key(|each| each.guard.site);
    all
}
