//! Time in a search. A state has a zone beside it, and time passes in it only while no process can move.

use super::zone::{Change, Zone};
use crate::base::index::EntityRef;
use crate::code::Machine;
use crate::ir::*;
use crate::moves::Moves;
use crate::search::environment::Environment;
use crate::system::{Dead, Instance, NOW, ORIGIN, Record, System, Timing};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy)]
enum Clock {
    /// With its bit among those that can fire, if it can.
    Timer(Instance, usize, Option<u32>),
    /// Part of a variable, or else of a local.
    Stored(Instance, Option<VariableId>),
}

/// The zones so far. A state holds its zone's number.
#[derive(Default)]
struct Table {
    zones: IndexSet<Zone, FxBuildHasher>,
    /// For each state but for its zone, the zones that it was found with, and whether a larger one has come since.
    found: FxHashMap<Box<[u64]>, Vec<(u32, bool)>>,
    bytes: usize,
    is_closed: bool,
}

pub struct Time<'t> {
    /// From the first that belongs to an instance.
    clocks: Vec<Clock>,
    dead: &'t Dead,
    horizon: Word,
    /// Whether a zone that lies within another is passed over. That keeps what can be reached, but not the loops.
    subsumes: bool,
    table: Mutex<Table>,
    pub timers: u32,
}

impl<'t> Time<'t> {
    pub fn new(system: &System, environment: &Environment, dead: &'t Dead, horizon: Word, subsumes: bool) -> Self {
        let (mut clocks, mut timers) = (Vec::new(), 0);
        for at in system.instances() {
            for (number, timer) in system.program.processes[at.process].timers.iter().enumerate() {
                let fires = !environment.tuples(timer.signal).is_empty();
                clocks.push(Clock::Timer(at, number, fires.then_some(timers)));
                timers += u32::from(fires);
            }
            clocks.extend(system.plan.sets[at.process].moments.variables().map(|variable| Clock::Stored(at, variable)));
        }
        Time { clocks, dead, horizon, subsumes, table: Mutex::default(), timers }
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn bytes(&self) -> usize {
        self.table().bytes
    }

    pub fn zone(&self, number: u64) -> Zone {
        self.table().zones[number as usize].clone()
    }

    fn clock(&self, clock: usize) -> Option<Clock> {
        clock.checked_sub(ORIGIN + 1).map(|at| self.clocks[at])
    }

    /// A bit for each of some clocks that is a timer.
    pub fn timer_bits(&self, clocks: impl Iterator<Item = usize>) -> u64 {
        let bit = |clock| {
            if let Some(Clock::Timer(.., Some(bit))) = self.clock(clock) { 1u64.checked_shl(bit) } else { None }
        };
        clocks.filter_map(bit).fold(0, |all, bit| all | bit)
    }

    /// That a timer is due.
    pub fn firing(&self, system: &System, at: Instance, signal: SignalId) -> Option<Change> {
        let (process, set) = (&system.program.processes[at.process], &system.plan.sets[at.process]);
        let number = process.timers.iter().position(|timer| timer.signal == signal)?;
        Some(Change::AtMost(
            set.first_clock + at.index * (process.timers.len() + set.moments.clocks()) + number,
            NOW,
            0,
        ))
    }

    /// Does to a zone what a step has logged, and adds that to `changes`. Gives false if no time fits.
    pub fn follow(&self, system: &System, log: &[u8], zone: &mut Zone, changes: &mut Vec<Change>) -> bool {
        system.records.split(log).all(|(record, bytes)| {
            let Record::Timing(timing) = record else { return true };
            let [first, second, amount] = [0, 8, 16].map(|at| Storage::I64.get(&bytes[at..]));
            let change = if timing == Timing::Assign { Change::Assign } else { Change::AtMost }(
                first as usize,
                second as usize,
                amount,
            );
            changes.push(change);
            zone.apply(change)
        })
    }

    /// Brings a zone to the end of a step: without what no longer matters, and with the time that may then pass.
    pub fn settle(
        &self,
        system: &System,
        moves: &Moves,
        machine: &mut Machine,
        zone: &mut Zone,
        changes: &mut Vec<Change>,
    ) {
        zone.retain(|clock| match self.clock(clock) {
            None => clock == NOW || system.uses_origin,
            Some(Clock::Timer(at, number, bit)) => bit.is_some() && moves.is_pending(machine, at, number),
            Some(Clock::Stored(at, variable)) => {
                let state = system
                    .scalar(system.locate(system.plan.sets[at.process].state, at.index))
                    .get(machine.configuration());
                variable
                    .is_some_and(|variable| !self.dead[at.process][StateId::new(state as usize)].contains(&variable))
            }
        });
        let is_timer = |clock: usize| matches!(self.clock(clock), Some(Clock::Timer(..)));
        if moves.is_at_rest(machine) {
            let first = changes.len();
            changes.push(Change::Elapse);
            changes.extend(
                zone.clocks.iter().filter(|&&clock| is_timer(clock)).map(|&clock| Change::AtMost(NOW, clock, 0)),
            );
            changes[first..].iter().for_each(|&change| _ = zone.apply(change));
        }
        zone.widen(self.horizon, |clock| clock != NOW && !is_timer(clock));
    }

    /// The number of a state's zone, unless the state is known with a larger one.
    pub fn admit(&self, cells: &[u64], zone: Zone) -> Option<u64> {
        let Table { zones, found, bytes, is_closed } = &mut *self.table();
        let known = zones.get_index_of(&zone).map(|number| number as u32);
        if self.subsumes {
            if !found.contains_key(cells) {
                *bytes += 128 + 8 * cells.len();
                found.insert(cells.into(), Vec::new());
            }
            let others = found.get_mut(cells)?;
            if others.iter().any(|other| Some(other.0) == known) {
                return known.map(u64::from);
            } else if *is_closed || others.iter().any(|other| !other.1 && zones[other.0 as usize].covers(&zone)) {
                return None;
            }
            others.iter_mut().for_each(|other| other.1 = other.1 || zone.covers(&zones[other.0 as usize]));
            others.push((known.unwrap_or(zones.len() as u32), false));
            *bytes += 16;
        }
        *bytes += if known.is_none() { zone.bytes() } else { 0 };
        Some(zones.insert_full(zone).0 as u64)
    }

    /// Whether a state need not be expanded, since it has been found again with a larger zone.
    pub fn is_outgrown(&self, cells: &[u64], zone: u64) -> bool {
        let table = self.table();
        !table.is_closed && table.found.get(cells).is_some_and(|all| all.contains(&(zone as u32, true)))
    }

    /// The search is over, and its steps will only be retraced.
    pub fn close(&self) {
        self.table().is_closed = true;
    }
}
