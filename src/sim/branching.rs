//! Goes back to a state at rest, and tries every way in which `decision any` can take a step from it.

use super::follow::Event;
use super::script::Script;
use super::simulation::{Simulation, Stop};
use super::world::Choices;

impl Simulation<'_> {
    /// The state at rest, without its counts. Two that must behave alike mostly have the same bytes.
    pub fn rest(&mut self) -> Vec<u8> {
        self.system.forget_the_way(self.machine.configuration_mut());
        let (configuration, head) = (self.machine.configuration(), 0..self.system.plan.ends[1]);
        let parts = std::iter::once(head).chain(self.system.waiting_bytes(configuration));
        parts.fold(Vec::new(), |mut bytes, part| {
            bytes.extend_from_slice(&configuration[part]);
            bytes
        })
    }

    pub fn return_to(&mut self, rest: &[u8]) {
        let (configuration, (head, mut signals)) =
            (self.machine.configuration_mut(), rest.split_at(self.system.plan.ends[1]));
        configuration[..head.len()].copy_from_slice(head);
        for part in self.system.waiting_bytes(configuration) {
            let bytes = signals.split_off(..part.len()).unwrap_or_default();
            configuration[part].copy_from_slice(bytes);
        }
    }

    pub fn tallies(&mut self) -> &mut [u8] {
        &mut self.machine.configuration_mut()[self.system.bytes_of(self.system.plan.counts)]
    }

    /// Calls `visit` after each outcome of an event, or with none of the start. The sink has that outcome's lines alone.
    pub fn each_outcome(
        &mut self,
        (rest, tallies): (&[u8], &[u8]),
        event: Option<&Event>,
        visit: &mut dyn FnMut(&mut Self, Result<(), Stop>),
    ) {
        self.world.choices = Choices::Every(Script::default());
        loop {
            self.return_to(rest);
            if tallies.is_empty() {
                self.tallies().fill(0)
            } else {
                self.tallies().copy_from_slice(tallies)
            }
            self.sink().text.clear();
            let outcome = match event {
                Some((code, arguments)) => self.step(*code, arguments),
                None => self.start(),
            };
            visit(self, outcome);
            let Choices::Every(script) = &mut self.world.choices else { return };
            if !script.advance() {
                return;
            }
        }
    }
}
