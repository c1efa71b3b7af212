//! What a loop must pass through, and what it must keep clear of.

/// A bit for each of some formulas about one state.
pub type Marks = u64;

#[derive(Clone, Debug)]
pub enum Acceptance {
    /// Some state of the loop has this mark.
    Visits(Marks),
    Avoids(Marks),
    All(Vec<Acceptance>),
    Any(Vec<Acceptance>),
}

use Acceptance::*;

impl Acceptance {
    pub const ALWAYS: Acceptance = All(Vec::new());
    pub const NEVER: Acceptance = Any(Vec::new());

    pub fn is_never(&self) -> bool {
        matches!(self, Any(parts) if parts.is_empty())
    }

    pub fn conjuncts(&self) -> &[Acceptance] {
        if let All(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    pub fn alternatives(&self) -> &[Acceptance] {
        if let Any(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    pub fn all(parts: impl IntoIterator<Item = Acceptance>) -> Acceptance {
        let mut flat = Vec::new();
        for part in parts {
            if part.is_never() {
                return part;
            }
            flat.extend_from_slice(part.conjuncts());
        }
        if flat.len() == 1 { flat.remove(0) } else { All(flat) }
    }

    pub fn any(parts: impl IntoIterator<Item = Acceptance>) -> Acceptance {
        let mut flat = Vec::new();
        for part in parts {
            if part.conjuncts().is_empty() {
                return part;
            }
            flat.extend_from_slice(part.alternatives());
        }
        if flat.len() == 1 { flat.remove(0) } else { Any(flat) }
    }

    /// Whether it holds of each loop that has all the marks in `least`, and none beyond `most`.
    fn holds_between(&self, least: Marks, most: Marks) -> bool {
        match self {
            Visits(mark) => least & mark != 0,
            Avoids(mark) => most & mark == 0,
            All(parts) => parts.iter().all(|part| part.holds_between(least, most)),
            Any(parts) => parts.iter().any(|part| part.holds_between(least, most)),
        }
    }

    pub fn holds(&self, marks: Marks) -> bool {
        self.holds_between(marks, marks)
    }

    /// Where it holds of some marks: those of them that a loop among the same states cannot do without.
    pub fn needed(&self, marks: Marks) -> Marks {
        let mut needed = marks;
        for bit in 0..Marks::BITS {
            let fewer = needed & !(1 << bit);
            if self.holds_between(fewer, marks) {
                needed = fewer;
            }
        }
        needed
    }

    /// What is left of it for the loops that have no marks but some of these.
    pub fn within(&self, marks: Marks) -> Acceptance {
        match self {
            Visits(mark) if marks & mark == 0 => Acceptance::NEVER,
            Avoids(mark) if marks & mark == 0 => Acceptance::ALWAYS,
            Visits(_) | Avoids(_) => self.clone(),
            All(parts) => Acceptance::all(parts.iter().map(|part| part.within(marks))),
            Any(parts) => Acceptance::any(parts.iter().map(|part| part.within(marks))),
        }
    }

    /// The marks that it rules out by a conjunct of their own.
    pub fn barred(&self) -> Marks {
        let avoided = |part: &Acceptance| if let Avoids(mark) = part { *mark } else { 0 };
        self.conjuncts().iter().fold(0, |all, part| all | avoided(part))
    }
}
