//! What is known of the moments that a log leaves open: that of a step, and those at which timers are due.
//!
//! It is a difference bound matrix over moments since the start of the log, in whole ticks. A timer whose moment is known
//! takes no row, so with no hidden input a zone is little more than a list.

/// Wide enough for a log that counts from 1970 in the finest ticks.
pub type Ticks = i128;

pub const UNBOUNDED: Ticks = Ticks::MAX / 4;

/// A variable of the matrix, and so many ticks more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    variable: usize,
    offset: Ticks,
}

impl Moment {
    /// During a step it is that step's moment, and after it any moment at which a hidden input could follow.
    pub const NOW: Moment = Moment { variable: 1, offset: 0 };

    pub const fn at(ticks: Ticks) -> Moment {
        Moment { variable: 0, offset: ticks }
    }

    pub fn plus(self, ticks: Ticks) -> Moment {
        Moment { offset: self.offset + ticks, ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Zone {
    /// Each timer that is set, by its number in ascending order, and when it is due.
    pub timers: Vec<(usize, Moment)>,
    /// The most by which the variable of each row can be later than that of each column. No bound could be tighter.
    bounds: Vec<Ticks>,
    size: usize,
}

fn sum(one: Ticks, other: Ticks) -> Ticks {
    if one == UNBOUNDED || other == UNBOUNDED { UNBOUNDED } else { one + other }
}

impl Zone {
    pub fn at_start() -> Zone {
        Zone { timers: Vec::new(), bounds: vec![0; 4], size: 2 }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.timers[..]) + size_of_val(&self.bounds[..])
    }

    /// The most by which one moment can be later than another.
    fn lead(&self, one: Moment, other: Moment) -> Ticks {
        sum(self.bounds[one.variable * self.size + other.variable], one.offset - other.offset)
    }

    pub fn earliest(&self, moment: Moment) -> Ticks {
        -self.lead(Moment::at(0), moment)
    }

    pub fn latest(&self, moment: Moment) -> Ticks {
        self.lead(moment, Moment::at(0))
    }

    pub fn exactly(&self, moment: Moment) -> Option<Ticks> {
        Some(self.earliest(moment)).filter(|&ticks| ticks == self.latest(moment))
    }

    pub fn allows(&self, first: Moment, second: Moment) -> bool {
        self.lead(second, first) >= 0
    }

    /// The part in which `first` is no later than `second`, if there is one.
    pub fn ordered(mut self, first: Moment, second: Moment) -> Option<Zone> {
        if self.lead(first, second) <= 0 {
            return Some(self);
        }
        if !self.allows(first, second) {
            return None;
        }
        let size = self.size;
        for row in 0..size {
            let to_second = sum(self.bounds[row * size + first.variable], second.offset - first.offset);
            for column in 0..size {
                let through = sum(to_second, self.bounds[second.variable * size + column]);
                let bound = &mut self.bounds[row * size + column];
                *bound = through.min(*bound);
            }
        }
        Some(self)
    }

    /// The part in which the step lies between two moments.
    pub fn within(self, earliest: Ticks, latest: Ticks) -> Option<Zone> {
        self.ordered(Moment::at(earliest), Moment::NOW)?.ordered(Moment::NOW, Moment::at(latest))
    }

    /// The part in which every timer is due after a moment.
    pub fn quiet_at(self, moment: Moment) -> Option<Zone> {
        (0..self.timers.len()).try_fold(self, |zone, at| {
            let due = zone.timers[at].1;
            zone.ordered(moment.plus(1), due)
        })
    }

    /// Makes a matrix that has a variable for each of these moments.
    fn rebuild(&mut self, moments: &[Moment]) {
        let rows = moments.iter().flat_map(|&row| moments.iter().map(move |&column| (row, column)));
        self.bounds = rows.map(|(row, column)| self.lead(row, column)).collect();
        self.size = moments.len();
    }

    /// Has a step happen at a moment.
    pub fn move_to(&mut self, moment: Moment) {
        let mut moments = Vec::from_iter((0..self.size).map(|variable| Moment { variable, offset: 0 }));
        moments[Moment::NOW.variable] = moment;
        self.rebuild(&moments);
    }

    /// Ends a step after which these timers are set, and lets time go on.
    pub fn end_step(&mut self, mut timers: Vec<(usize, Moment)>) {
        let mut moments = vec![Moment::at(0), Moment::NOW];
        for (_, due) in &mut timers {
            if let Some(ticks) = self.exactly(*due) {
                *due = Moment::at(ticks);
            } else {
                moments.push(*due);
                *due = Moment { variable: moments.len() - 1, offset: 0 };
            }
        }
        self.timers = timers;
        self.rebuild(&moments);
        let now = Moment::NOW.variable;
        for column in (0..self.size).filter(|&column| column != now) {
            self.bounds[now * self.size + column] = UNBOUNDED;
        }
    }

    /// Both have the same timers.
    pub fn includes(&self, other: &Zone) -> bool {
        let mut open = vec![(Moment::at(0), Moment::at(0)), (Moment::NOW, Moment::NOW)];
        for (&(_, ours), &(_, theirs)) in self.timers.iter().zip(&other.timers) {
            if ours.variable != 0 || theirs.variable != 0 {
                open.push((ours, theirs));
            } else if ours != theirs {
                return false;
            }
        }
        open.iter().all(|one| open.iter().all(|two| self.lead(one.0, two.0) >= other.lead(one.1, two.1)))
    }

    /// Each set of timers that can fall due first, by `latest`, with the part in which they do and the step is theirs.
    /// It gives up with `None` if they are more than `most`.
    pub fn first_due(&self, latest: Ticks, most: usize) -> Option<Vec<(Vec<usize>, Zone)>> {
        let latest = self.timers.iter().map(|timer| self.latest(timer.1)).fold(latest, Ticks::min);
        let mut all = Vec::new();
        for &(first, moment) in self.timers.iter().filter(|timer| self.earliest(timer.1) <= latest) {
            // Each set is found once, from its lowest number.
            let (lower, higher) = self.timers.split_at(self.timers.partition_point(|timer| timer.0 < first));
            if lower.iter().any(|timer| !self.allows(moment.plus(1), timer.1)) {
                continue;
            }
            let zone = self.clone().ordered(moment, Moment::at(latest));
            let zone =
                zone.and_then(|zone| lower.iter().try_fold(zone, |zone, timer| zone.ordered(moment.plus(1), timer.1)));
            let mut sets = Vec::from_iter(zone.map(|zone| (vec![first], zone)));
            for &(number, due) in &higher[1..] {
                sets =
                    sets.into_iter().flat_map(|(set, zone)| zone.with_or_without(set, number, [moment, due])).collect();
                if all.len() + sets.len() > most {
                    return None;
                }
            }
            sets.iter_mut().for_each(|(_, zone)| zone.move_to(moment));
            all.append(&mut sets);
        }
        Some(all)
    }

    /// A set that falls due at a moment, with a further timer that is due then too and without one that is due later.
    fn with_or_without(self, mut set: Vec<usize>, timer: usize, [moment, due]: [Moment; 2]) -> Vec<(Vec<usize>, Zone)> {
        let mut both = Vec::new();
        if !self.allows(due, moment) {
            return vec![(set, self)];
        }
        if self.allows(moment.plus(1), due) {
            both.extend(self.clone().ordered(moment.plus(1), due).map(|zone| (set.clone(), zone)));
        }
        set.push(timer);
        both.extend(self.ordered(due, moment).and_then(|zone| zone.ordered(moment, due)).map(|zone| (set, zone)));
        both
    }
}
