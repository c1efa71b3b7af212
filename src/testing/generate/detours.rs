//! What keeps the suite of a machine with counters short.
//!
//! A parameter or a delay meets a boundary in one step. A counter must be led there by inputs that test nothing new, and
//! so must an effect that only a counter shows. Such detours could outnumber all other inputs.

use super::step::{Event, Step};

/// However few the transitions, so many inputs may be spent.
const LEAST_ALLOWANCE: usize = 24;

/// What some steps are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// A transition, a branch, or the effect of a step with no output.
    Needed,
    Boundary,
    /// Any other effect.
    Effect,
}

pub struct Detours {
    pub allowance: usize,
    spent: usize,
}

fn is_bare(step: &Step) -> bool {
    matches!(step.event, Event::Start | Event::Input(..)) && step.values().next().is_none()
}

impl Detours {
    /// Unless the allowance is given, it is three inputs for every two transitions.
    pub fn new(allowance: Option<usize>, transitions: usize) -> Detours {
        Detours { allowance: allowance.unwrap_or((transitions * 3 / 2).max(LEAST_ALLOWANCE)), spent: 0 }
    }

    fn cost(steps: &[Step], purpose: Purpose) -> usize {
        if purpose != Purpose::Needed && steps.iter().all(is_bare) { steps.len() } else { 0 }
    }

    pub fn allows(&self, steps: &[Step], purpose: Purpose) -> bool {
        // Most of it is kept for boundaries.
        let most = if purpose == Purpose::Effect { self.allowance / 4 } else { self.allowance };
        let cost = Detours::cost(steps, purpose);
        cost == 0 || self.spent + cost <= most
    }

    /// Counts some steps, if they are allowed.
    pub fn admit(&mut self, steps: &[Step], purpose: Purpose) -> bool {
        let is_allowed = self.allows(steps, purpose);
        if is_allowed {
            self.spent += Detours::cost(steps, purpose);
        }
        is_allowed
    }
}
