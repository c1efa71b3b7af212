//! Who can send to whom, and from which states: what a partial-order reduction must know of the future.

use crate::base::index::{EntityRef, PrimaryMap};
use crate::ir::*;
use crate::system::{is_to_self, may_expire_at_once, neighbourhoods, receivers};
use fixedbitset::FixedBitSet;
use std::collections::{BTreeMap, BTreeSet};

/// A signal in the queue of a process.
type Queued = (ProcessId, SignalId);

/// How the instances of one process may yet send to those of another. Each set has the states from which they can.
pub struct Sender {
    pub process: ProcessId,
    /// To any of them.
    pub to_any: FixedBitSet,
    /// To the one whose PId a variable holds now, since nothing can change that any more.
    pub to_held: Vec<(VariableId, FixedBitSet)>,
}

/// What bears on the instances of one process.
#[derive(Default)]
pub struct Traffic {
    pub senders: Vec<Sender>,
    /// Those to whose queues one of its steps may add.
    pub receivers: Vec<ProcessId>,
    /// Those whose steps bear on its own other than by signals: through views, creation, or who is there to receive.
    pub rivals: BTreeSet<ProcessId>,
    /// Those whose timers can fall due together with its own.
    pub timer_rivals: Vec<ProcessId>,
    /// Whether a signal that comes earlier can rule out a move, or get ahead of one that it gives itself.
    pub is_listening: bool,
    pub sends_to_itself: bool,
    /// Whether it has a [`Sender::to_held`].
    pub holds_addresses: bool,
    /// After the start.
    pub creates: bool,
    pub is_created_later: bool,
    /// An endless run in which signals are only taken takes one of these again and again.
    pub feedback: BTreeSet<SignalId>,
}

fn created_by(process: &Process, is_wanted: impl Fn(&Reaction) -> bool) -> BTreeSet<ProcessId> {
    let mut created = BTreeSet::new();
    process.walk_transitions(is_wanted, &mut |stmt| {
        if let StmtKind::Create { process, .. } = stmt.kind {
            created.insert(process);
        }
    });
    created
}

/// The variable that an output is addressed to, if only the process's own statements change it.
fn address(process: &Process, output: &Output) -> Option<VariableId> {
    let variable = output.to.as_ref()?.as_place()?.as_variable()?;
    let is_own = process.pids.sender != Some(variable) && process.views.iter().all(|view| view.own != variable);
    is_own.then_some(variable)
}

/// For each process that one may send to, how.
fn sending(program: &Program, id: ProcessId) -> BTreeMap<ProcessId, Sender> {
    let process = &program.processes[id];
    // The states are numbered first, and then the blocks.
    let node = |block: BlockId| process.states.len() + block.index();
    let count = process.states.len() + process.blocks.len();
    let mut earlier = vec![Vec::new(); count];
    let mut outputs = BTreeMap::<(ProcessId, Option<VariableId>), Vec<usize>>::new();
    let mut writes = BTreeMap::<VariableId, Vec<usize>>::new();
    for (at, block) in process.blocks.iter() {
        block.successors().for_each(|next| earlier[node(next)].push(node(at)));
        if let Exit::Next(state) = block.exit {
            earlier[state.index()].push(node(at));
        }
        let setup = block.predicate().into_iter().flat_map(|predicate| &predicate.setup);
        process.walk_with_callees(block.stmts.iter().chain(setup), &mut |stmt| {
            stmt.for_each_access(&mut |root, access| {
                if let (Root::Variable(variable), Access::Overwrite | Access::Change) = (root, access) {
                    writes.entry(variable).or_default().push(node(at));
                }
            });
            if let StmtKind::Output(output) = &stmt.kind
                && !is_to_self(process, output)
            {
                for to in receivers(program, id, output) {
                    outputs.entry((to, address(process, output))).or_default().push(node(at));
                }
            }
        });
    }
    for (state, each) in process.states.iter() {
        each.reactions.iter().for_each(|&reaction| earlier[node(process.reactions[reaction].body)].push(state.index()));
    }
    let leading_to = |mut todo: Vec<usize>| {
        let mut is_reached = FixedBitSet::with_capacity(count);
        while let Some(next) = todo.pop() {
            if !is_reached.put(next) {
                todo.extend(&earlier[next]);
            }
        }
        is_reached
    };
    let mut all = BTreeMap::new();
    for ((to, address), blocks) in outputs {
        let none = || Sender { process: id, to_any: FixedBitSet::with_capacity(count), to_held: Vec::new() };
        let sender = all.entry(to).or_insert_with(none);
        let mut states = leading_to(blocks);
        if let Some(variable) = address {
            sender.to_held.push((variable, states.clone()));
            states &= leading_to(writes.get(&variable).cloned().unwrap_or_default());
        }
        sender.to_any |= states;
    }
    all
}

/// What taking a signal can put in a queue.
fn consequences(program: &Program, (id, signal): Queued) -> Vec<Queued> {
    let process = &program.processes[id];
    let mut all = Vec::new();
    process.walk_transitions(|reaction| reaction.trigger == Trigger::Signal(signal), &mut |stmt| match &stmt.kind {
        StmtKind::Output(output) => all.extend(receivers(program, id, output).map(|to| (to, output.signal))),
        kind if may_expire_at_once(process, kind) => all.extend(process.timers.iter().map(|timer| (id, timer.signal))),
        _ => {}
    });
    all
}

/// Some signals, of which every cycle of consequences has one: those that a depth-first search comes back to.
fn feedback(program: &Program) -> BTreeSet<Queued> {
    let all = program.processes.iter().flat_map(|(id, process)| process.inputs.iter().map(move |&signal| (id, signal)));
    let mut is_open = BTreeMap::<Queued, bool>::new();
    let mut found = BTreeSet::new();
    let mut path = vec![(None, Vec::from_iter(all))];
    while let Some((own, left)) = path.last_mut() {
        let Some(next) = left.pop() else {
            is_open.extend(own.map(|own| (own, false)));
            path.pop();
            continue;
        };
        match is_open.get(&next) {
            Some(true) => _ = found.insert(next),
            Some(false) => {}
            None => {
                is_open.insert(next, true);
                path.push((Some(next), consequences(program, next)));
            }
        }
    }
    found
}

fn make_rivals(all: &mut PrimaryMap<ProcessId, Traffic>, one: ProcessId, other: ProcessId) {
    all[one].rivals.insert(other);
    all[other].rivals.insert(one);
}

/// A new instance starts within its creator's step, and gets the signals that would have been lost before it.
fn add_creation(program: &Program, all: &mut PrimaryMap<ProcessId, Traffic>) {
    let mut todo = Vec::new();
    for (id, process) in program.processes.iter() {
        let created = created_by(process, |reaction| reaction.trigger != Trigger::Start);
        all[id].creates = !created.is_empty();
        todo.extend(created);
    }
    while let Some(id) = todo.pop() {
        if !std::mem::replace(&mut all[id].is_created_later, true) {
            todo.extend(created_by(&program.processes[id], |_| true));
        }
    }
    let creators = Vec::from_iter(all.keys().filter(|&id| all[id].creates));
    let mut met = BTreeSet::from_iter(creators.iter().copied());
    let mut reached = Vec::new();
    for (id, traffic) in all.iter().filter(|each| each.1.is_created_later) {
        met.insert(id);
        met.extend(traffic.senders.iter().map(|sender| sender.process));
        met.extend(&traffic.rivals);
        met.extend(&traffic.timer_rivals);
        reached.push(id);
        reached.extend(&traffic.receivers);
    }
    for creator in creators {
        met.iter().for_each(|&other| make_rivals(all, creator, other));
        all[creator].receivers.extend(&reached);
    }
}

pub fn traffic(program: &Program) -> PrimaryMap<ProcessId, Traffic> {
    let mut all: PrimaryMap<ProcessId, Traffic> = program.processes.keys().map(|_| Traffic::default()).collect();
    let near = neighbourhoods(program);
    for (id, process) in program.processes.iter() {
        for (to, sender) in sending(program, id) {
            all[id].holds_addresses |= !sender.to_held.is_empty();
            all[to].senders.push(sender);
            all[id].receivers.push(to);
        }
        process.views.iter().for_each(|view| make_rivals(&mut all, id, view.owner));
        process.for_each_stmt(|kind| match kind {
            StmtKind::Output(output) if is_to_self(process, output) => all[id].sends_to_itself = true,
            StmtKind::Output(output) if output.to.is_none() => {
                let candidates = Vec::from_iter(receivers(program, id, output));
                let places: usize = candidates.iter().map(|&to| program.processes[to].max_instances).sum();
                for to in candidates.into_iter().filter(|&to| places > 1 && program.processes[to].can_stop()) {
                    make_rivals(&mut all, id, to);
                }
            }
            other => all[id].sends_to_itself |= may_expire_at_once(process, other),
        });
        let has_timers = |other: &ProcessId| !program.processes[*other].timers.is_empty();
        let neighbours = program.processes.keys().filter(|&other| near[id].is_some() && near[other] == near[id]);
        let own = &mut all[id];
        if has_timers(&id) {
            own.timer_rivals = neighbours.filter(has_timers).collect();
        }
        own.is_listening = own.sends_to_itself
            || has_timers(&id)
            || process.states.values().any(|state| state.has_continuous || state.has_priority_input)
            || program.stimuli.iter().any(|stimulus| stimulus.process == id && stimulus.signal.is_some());
        // A PId may be its own.
        own.sends_to_itself |= own.receivers.contains(&id);
    }
    add_creation(program, &mut all);
    for (id, signal) in feedback(program) {
        all[id].feedback.insert(signal);
    }
    all
}
