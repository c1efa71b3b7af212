//! Runs consecutive stretches of a trace side by side, though each starts where the one before it ends.
//!
//! Most machines forget where they started. So a stretch's first state is guessed by a warm-up on the events just
//! before it, and its work is kept only if the stretch before really ends in that state. Some machines never forget,
//! and for those guessing is tried ever more rarely.

/// Of the warm-up and of the pause, after a failure.
const GROWTH: usize = 4;

/// Some events, cut into stretches.
pub trait Stretched {
    type State: Clone + PartialEq;
    /// One for each stretch.
    type States: AsRef<[Self::State]>;

    /// Guessing still pays with so many wrong guesses.
    const TOLERATED: usize;

    fn longest_warm_up(&self) -> usize;

    /// Runs the first stretch from `first`, and each other from where the `warm_up` events before it lead from there.
    fn attempt(&mut self, first: &Self::State, warm_up: usize) -> Attempt<Self::States>;

    /// Undoes the work that a stretch did from a wrong guess, and runs it from its true start. Gives its end.
    fn redo(&mut self, stretch: usize, guess: &Self::State, start: &Self::State) -> Self::State;

    /// Whether all the work is lost if a stretch ends so.
    fn is_failure(_end: &Self::State) -> bool {
        false
    }
}

pub struct Attempt<States> {
    pub guesses: States,
    pub ends: States,
}

pub struct Guesser {
    warm_up: usize,
    /// Chances to guess that are still to be passed up.
    pause: usize,
    next_pause: usize,
    has_paid: bool,
}

impl Guesser {
    pub fn new(warm_up: usize) -> Guesser {
        Guesser { warm_up, pause: 0, next_pause: GROWTH, has_paid: false }
    }

    /// As if guessing had paid before.
    pub fn trusting(self) -> Guesser {
        Guesser { has_paid: true, ..self }
    }

    pub fn warm_up(&self) -> usize {
        self.warm_up
    }

    /// Whether it paid the last time.
    pub fn has_paid(&self) -> bool {
        self.has_paid
    }

    pub fn is_paused(&self) -> bool {
        self.pause > 0
    }

    /// Whether to guess at this chance. Each that is passed up shortens the pause.
    pub fn may_guess(&mut self) -> bool {
        let was_paused = self.is_paused();
        self.pause = self.pause.saturating_sub(1);
        !was_paused
    }

    fn begin_pause(&mut self) {
        self.pause = self.next_pause;
        self.next_pause = self.next_pause.saturating_mul(GROWTH);
    }

    /// After wrong guesses the warm-up grows, and once it cannot, guessing pauses.
    pub fn back_off(&mut self, longest_warm_up: usize) {
        self.has_paid = false;
        if self.warm_up < longest_warm_up {
            self.warm_up *= GROWTH;
        } else {
            self.begin_pause();
        }
    }

    /// Gives the state after the last stretch, or the first end that is a failure.
    #[inline]
    pub fn run<S: Stretched>(&mut self, stretches: &mut S, first: S::State) -> S::State {
        let longest_warm_up = stretches.longest_warm_up();
        let Attempt { guesses, ends } = stretches.attempt(&first, self.warm_up.min(longest_warm_up));
        let mut state = first;
        let mut wrong = 0;
        for (stretch, (guess, end)) in guesses.as_ref().iter().zip(ends.as_ref()).enumerate() {
            if *guess == state {
                state = end.clone();
            } else {
                state = stretches.redo(stretch, guess, &state);
                wrong += 1;
            }
            if S::is_failure(&state) {
                self.begin_pause();
                return state;
            }
        }
        if wrong > S::TOLERATED {
            self.back_off(longest_warm_up);
        } else {
            self.has_paid = true;
            self.next_pause = GROWTH;
        }
        state
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LENGTH: usize = 16;

    /// A counter: `+` adds one, `0` clears it, and `!` breaks it for good if it holds 1.
    struct Counter {
        events: Vec<u8>,
        redone: Vec<usize>,
    }

    fn walk(start: Option<u32>, events: &[u8]) -> Option<u32> {
        events.iter().try_fold(start?, |count, event| match event {
            b'+' => Some(count + 1),
            b'0' => Some(0),
            b'!' if count == 1 => None,
            _ => Some(count),
        })
    }

    impl Counter {
        fn new(stretches: &[&str]) -> Counter {
            let events = stretches.iter().flat_map(|stretch| format!("{stretch:.>LENGTH$}").into_bytes()).collect();
            Counter { events, redone: Vec::new() }
        }

        fn stretch(&self, index: usize) -> &[u8] {
            &self.events[index * LENGTH..][..LENGTH]
        }
    }

    impl Stretched for Counter {
        type State = Option<u32>;
        type States = Vec<Option<u32>>;
        const TOLERATED: usize = 0;

        fn longest_warm_up(&self) -> usize {
            8
        }

        fn attempt(&mut self, first: &Option<u32>, warm_up: usize) -> Attempt<Self::States> {
            let starts = (0..self.events.len()).step_by(LENGTH);
            let guesses = Vec::from_iter(starts.map(|at| walk(*first, &self.events[at.saturating_sub(warm_up)..at])));
            let ends = guesses.iter().enumerate().map(|(index, &guess)| walk(guess, self.stretch(index))).collect();
            Attempt { guesses, ends }
        }

        fn redo(&mut self, stretch: usize, _: &Option<u32>, start: &Option<u32>) -> Option<u32> {
            self.redone.push(stretch);
            walk(*start, self.stretch(stretch))
        }

        fn is_failure(end: &Option<u32>) -> bool {
            end.is_none()
        }
    }

    fn chances_passed_up(guesser: &mut Guesser) -> usize {
        (0..).take_while(|_| !guesser.may_guess()).count()
    }

    #[test]
    fn only_the_stretches_with_a_wrong_guess_are_run_again() {
        let mut counter = Counter::new(&["0+", "+++", "0+", "++"]);
        assert_eq!(Guesser::new(2).run(&mut counter, Some(7)), Some(3));
        assert_eq!(counter.redone, [2]);
    }

    #[test]
    fn the_warm_up_grows_until_the_guesses_are_right() {
        let mut counter = Counter::new(&["0++++", "+"]);
        let mut guesser = Guesser::new(2);
        assert_eq!(guesser.run(&mut counter, Some(7)), Some(5));
        assert!(!guesser.has_paid() && guesser.may_guess());
        assert_eq!(guesser.run(&mut counter, Some(7)), Some(5));
        assert!(guesser.has_paid());
        assert_eq!(counter.redone, [1]);
    }

    #[test]
    fn pauses_grow_while_guesses_fail_and_start_over_once_they_pay() {
        let mut guesser = Guesser::new(8);
        let mut pause_after = |first_stretch| {
            guesser.run(&mut Counter::new(&[first_stretch, "+"]), Some(0));
            chances_passed_up(&mut guesser)
        };
        let remembers = "++++++++++++";
        assert_eq!([remembers, remembers, remembers, "0", remembers].map(&mut pause_after), [4, 16, 64, 0, 4]);
    }

    #[test]
    fn a_failure_counts_only_from_a_true_start() {
        let mut guesser = Guesser::new(1);
        assert_eq!(guesser.run(&mut Counter::new(&["++", "!+"]), Some(0)), Some(3));
        assert!(!guesser.is_paused());
        assert_eq!(guesser.run(&mut Counter::new(&["+", "!", "0"]), Some(0)), None);
        assert!(guesser.is_paused());
    }
}
