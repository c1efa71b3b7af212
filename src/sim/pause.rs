//! Some machines never forget where they started. For those, guessing is tried ever more rarely.

pub struct Pause {
    /// Chances to guess that are still to be passed up.
    left: usize,
    /// How many after the next failure.
    next: usize,
}

impl Pause {
    pub const NONE: Pause = Pause { left: 0, next: 4 };

    pub fn may_guess(&mut self) -> bool {
        self.left.checked_sub(1).inspect(|&left| self.left = left).is_none()
    }

    pub fn is_over(&self) -> bool {
        self.left == 0
    }

    pub fn note(&mut self, has_paid: bool) {
        *self = if has_paid { Pause::NONE } else { Pause { left: self.next, next: self.next.saturating_mul(4) } };
    }
}
