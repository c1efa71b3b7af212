//! Which signal of a queue a process takes next. Runs and searches share this rule.

use super::*;

/// What a state does with a signal now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handling {
    Take(ReactionId),
    Save,
    Discard,
}

impl Process {
    /// `holds` evaluates the guard of a reaction.
    #[inline]
    pub fn handling(
        &self,
        state: &State,
        signal: SignalId,
        holds: &mut impl FnMut(ReactionId) -> Result<bool, Fault>,
    ) -> Result<Handling, Fault> {
        let Some(reactions) = state.reactions_to(signal) else { return Ok(Handling::Discard) };
        for &reaction in reactions {
            if self.reactions[reaction].guard.is_none() || holds(reaction)? {
                return Ok(Handling::Take(reaction));
            }
        }
        Ok(Handling::Save)
    }

    /// The position of the first priority input, or else of the first signal that is not saved.
    #[inline]
    pub fn next_signal(
        &self,
        state: &State,
        queue: impl Iterator<Item = SignalId> + Clone,
        holds: &mut impl FnMut(ReactionId) -> Result<bool, Fault>,
    ) -> Result<Option<(usize, Handling)>, Fault> {
        let is_priority =
            |signal| state.reactions_to(signal).unwrap_or_default().iter().any(|&id| self.reactions[id].is_priority);
        for only_priority in [true, false].into_iter().skip(usize::from(!state.has_priority_input)) {
            for (position, signal) in
                queue.clone().enumerate().filter(|&(_, signal)| !only_priority || is_priority(signal))
            {
                match self.handling(state, signal, holds)? {
                    Handling::Save => {}
                    handling => return Ok(Some((position, handling))),
                }
            }
        }
        Ok(None)
    }

    /// Appends the continuous signals of the best rank whose conditions hold.
    pub fn enabled_continuous(
        &self,
        state: &State,
        holds: &mut impl FnMut(ReactionId) -> Result<bool, Fault>,
        enabled: &mut Vec<ReactionId>,
    ) -> Result<(), Fault> {
        let mut best = None;
        for &id in &state.reactions {
            if let Trigger::Continuous { rank } = self.reactions[id].trigger
                && best.is_none_or(|best| best == rank)
                && holds(id)?
            {
                best = Some(rank);
                enabled.push(id);
            }
        }
        Ok(())
    }

    /// Appends the `input none`s whose conditions hold.
    pub fn enabled_spontaneous(
        &self,
        state: &State,
        holds: &mut impl FnMut(ReactionId) -> Result<bool, Fault>,
        enabled: &mut Vec<ReactionId>,
    ) -> Result<(), Fault> {
        let count =
            state.reactions.iter().rev().take_while(|&&id| self.reactions[id].trigger == Trigger::Spontaneous).count();
        for &id in &state.reactions[state.reactions.len() - count..] {
            if self.reactions[id].guard.is_none() || holds(id)? {
                enabled.push(id);
            }
        }
        Ok(())
    }
}
