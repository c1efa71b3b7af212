//! Algorithms 1 and 2: the plant, and the supervisor in its symbolic form.

use crate::base::index::IdVec;
use crate::control::efsm::{Choice, ControlId, Efsm, InputId, PairId};
use crate::ir::{Fault, Predicate, SignalId, Stmt};

/// A member of `Σ = I × {true, false}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Event {
    pub input: InputId,
    pub branch: bool,
}

/// `δ(from, event) = to` and `λ(from, event) = outputs`.
#[derive(Clone, Debug)]
pub struct PlantTransition {
    pub from: ControlId,
    pub event: Event,
    pub to: ControlId,
    pub outputs: Vec<SignalId>,
    pub pair: PairId,
}

/// The Mealy automaton `G = (Y, Σ, O, δ, λ, y0)`: the EFSM with predicates and updates erased.
#[derive(Debug)]
pub struct Plant {
    /// `δ` for the false and the true event of each pair. Where it is undefined, a run stops with this fault.
    delta: IdVec<PairId, [Option<Result<ControlId, Fault>>; 2]>,
}

impl Plant {
    /// Algorithm 1.
    pub fn new(efsm: &Efsm) -> Plant {
        Plant {
            delta: efsm
                .pairs
                .iter()
                .map(|pair| [false, true].map(|branch| pair.arm(branch).map(|arm| arm.target)))
                .collect(),
        }
    }

    pub fn delta(&self, pair: PairId, branch: bool) -> Option<Result<ControlId, Fault>> {
        self.delta[pair][usize::from(branch)]
    }

    pub fn transitions(&self, efsm: &Efsm) -> Vec<PlantTransition> {
        let events = efsm.transitions().flat_map(|(from, pair)| [true, false].map(|branch| (from, pair, branch)));
        let transition = |(from, pair, branch): (ControlId, PairId, bool)| {
            let (to, event) = (self.delta(pair, branch)?.ok()?, Event { input: efsm.pairs[pair].input?, branch });
            Some(PlantTransition { from, event, to, outputs: efsm.word(efsm.pairs[pair].effects(branch)), pair })
        };
        events.filter_map(transition).collect()
    }
}

/// `Φ = (S, ψ)` as expressions over `V`. It always exists, however large `X = dom(V) × Y` is.
#[derive(Clone, Copy, Debug)]
pub struct Supervisor<'a> {
    efsm: &'a Efsm<'a>,
}

impl<'a> Supervisor<'a> {
    /// Algorithm 2.
    pub fn new(efsm: &'a Efsm<'a>) -> Self {
        Supervisor { efsm }
    }

    /// `ψ`: it enables a pair's true event where this holds and its false event elsewhere. With none it does not choose.
    pub fn psi(&self, pair: PairId) -> Option<&'a Predicate> {
        if let Choice::Test { stated, .. } = &self.efsm.pairs[pair].choice { Some(stated) } else { None }
    }

    /// `ξ`: what an event does to `V`. The predicate plays no part.
    pub fn xi(&self, pair: PairId, branch: bool) -> impl Iterator<Item = &'a Stmt> {
        self.efsm.pairs[pair].effects(branch)
    }
}

/// A process with its EFSM and its plant: all that the supervised system `Φ/G` is made from.
#[derive(Debug)]
pub struct ControlModel<'a> {
    pub efsm: Efsm<'a>,
    pub plant: Plant,
}

impl<'a> ControlModel<'a> {
    pub fn new(efsm: Efsm<'a>) -> Self {
        ControlModel { plant: Plant::new(&efsm), efsm }
    }

    pub fn supervisor(&self) -> Supervisor<'_> {
        Supervisor::new(&self.efsm)
    }
}
