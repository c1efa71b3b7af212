//! Timers and the clock. Time is a whole number of ticks, so that ten times 0.1 is 1.

use super::configuration::{Clock, LATEST, Prompt, Tree};
use super::expr::{int, pick, sure, truth};
use super::holders::NOW;
use super::moments::Timing;
use super::pass::{Me, Misfit, Pass};
use super::record::Note;
use super::statement::Scope;
use super::ticks::whole;
use crate::base::limits::EXPIRIES;
use crate::base::source::Span;
use crate::ir::*;

/// The most ticks in one step of time. Once `now` passes it, the epoch moves up instead.
const LONGEST_STEP: Word = LATEST / 4;
const LONGEST_DELAY: Word = LATEST / 2;
/// A delay that misses a whole number of ticks by less than this much of one has only been rounded as a Real.
pub const NOISE: f64 = 0.01;

/// Below it, a Real holds every half of a whole number.
const EXACT: f64 = (1u64 << 51) as f64;

pub fn number(value: f64) -> Expr {
    Expr::real(value, Span::default())
}

pub fn apply(op: UnaryOp, value: Expr) -> Expr {
    sure(Expr::unary(op, value, Span::default()))
}

/// Of a number that is not negative.
fn nearest(value: Expr) -> Expr {
    apply(UnaryOp::Fix, value + number(0.5))
}

fn clamp(value: Expr, low: Expr, high: Expr) -> Expr {
    pick(value.clone().below(low.clone()), low, pick(high.clone().below(value.clone()), high, value))
}

impl<'a> Pass<'a> {
    fn node(&self, tree: Tree, at: Expr) -> Place {
        self.item(&self.global(tree.nodes), at)
    }

    pub fn greatest(&self, tree: Tree) -> Expr {
        self.get(&self.node(tree, int(0)))
    }

    fn put(&mut self, tree: Tree, leaf: Expr, key: Expr) {
        if tree.leaves == 1 {
            return self.set(&self.node(tree, int(0)), key);
        }
        let (name, ty) = (format!("{} put", self.code.globals[tree.nodes].name), self.node(tree, int(0)).ty);
        let routine =
            self.routine(&name, &[("leaf", self.plan.index, false), ("key", ty, false)], None, |this, given| {
                this.describe("Sets a leaf of the tree, in which each node holds the greatest key below it.");
                let at = this.variable("at", this.plan.index, this.get(&given[0]) + int(tree.leaves - 1));
                this.set(&this.node(tree, this.get(&at)), this.get(&given[1]));
                let round = |this: &mut Self| {
                    this.set(&at, (this.get(&at) - int(1)).between(0, 2 * tree.leaves) / int(2));
                    let [left, right] =
                        [1, 2].map(|side| this.get(&this.node(tree, this.get(&at) * int(2) + int(side))));
                    let [left, right] = [this.pin("left", left), this.pin("right", right)];
                    this.set(&this.node(tree, this.get(&at)), pick(left.clone().below(right.clone()), right, left));
                };
                this.repeat(|this| this.get(&at).differs_from(int(0)), round);
            });
        self.invoke(routine, vec![Argument::Value(leaf), Argument::Value(key)], None);
    }

    /// The first leaf with the greatest key.
    pub fn first_leaf(&mut self, tree: Tree) -> Expr {
        if tree.leaves == 1 {
            return int(0);
        }
        let at = self.variable("at", self.plan.index, int(0));
        let descend = |this: &mut Self| {
            let left = this.pin("left", this.get(&at) * int(2) + int(1));
            this.set(
                &at,
                left.clone() + pick(this.get(&this.node(tree, left)).equals(this.greatest(tree)), int(0), int(1)),
            );
        };
        self.repeat(|this| this.get(&at).below(int(tree.leaves - 1)), descend);
        (self.get(&at) - int(tree.leaves - 1)).between(0, tree.leaves - 1)
    }

    pub fn mark_restless(&mut self, me: &Me, is_restless: bool) {
        self.plan
            .restless
            .inspect(|&tree| self.put(tree, me.index.clone() + int(self.set_of(me).first_restless), int(is_restless)));
    }

    pub fn now(&self) -> Expr {
        if self.options.counts_ticks {
            return self.plan.clock.map_or(int(0), |clock| self.read(clock.now));
        }
        self.plan.clock.map_or(number(0.0), |clock| {
            let since = apply(UnaryOp::Float, self.read(clock.now)) / number(clock.ticks_in_a_unit);
            if self.options.is_firmware { since } else { self.read(clock.epoch) + since }
        })
    }

    fn leaf(&self, me: &Me, timer: Expr) -> Expr {
        me.index.clone() * int(self.process(me).timers.len()) + timer + int(self.set_of(me).first_timer)
    }

    /// Whether a timer is set, and its signal not yet in the queue.
    pub fn is_pending(&self, me: &Me, timer: usize) -> Expr {
        self.plan.timers.map_or(truth(false), |tree| {
            self.get(&self.node(tree, self.leaf(me, int(timer)) + int(tree.leaves - 1))).differs_from(int(0))
        })
    }

    /// Takes a timer's signal out of the queue, and gives it a new key. With zero it is no longer set.
    pub fn rearm(&mut self, me: &Me, number: usize, key: Expr) {
        let (timer, set) = (self.process(me).timers[number], self.set_of(me));
        let is_lean = self.options.is_tuned || self.options.is_firmware;
        if set.needs.queued.contains(&timer.signal) && (set.needs.timers_wait || !is_lean) {
            let is_active = self.get(&self.variable_of(me, timer.active));
            self.when(
                self.length(me).differs_from(int(0)).and(is_active).and(self.is_pending(me, number).negated()),
                |this| {
                    let selector = this.selector(me, Prompt::Signal(timer.signal));
                    this.method(
                        me,
                        "Recall",
                        vec![("i", set.selector_type, Argument::Value(selector))],
                        None,
                        |this, me, given| {
                            this.describe("Takes back the signal of a timer that has expired.");
                            this.for_each("at", int(0), this.length(me), |this, at| {
                                this.when(this.selector_at(me, at.clone()).equals(this.get(&given[0])), |this| {
                                    this.withdraw(me, at)
                                });
                            });
                        },
                    );
                },
            );
        }
        self.plan.timers.inspect(|&tree| self.put(tree, self.leaf(me, int(number)), key));
    }

    /// `reset`. C has a function for each timer, which reads as the source does.
    pub fn reset_timer(&mut self, me: &Me, number: usize) {
        let name = &self.program.signals[self.process(me).timers[number].signal].name;
        match self.options.is_c() {
            true => {
                _ = self.method(me, &format!("Reset_{name}/{number}"), Vec::new(), None, |this, me, _| {
                    this.rearm(me, number, int(0))
                })
            }
            false => self.rearm(me, number, int(0)),
        }
    }

    /// A delay in ticks, or zero if it is none or less.
    fn ticks(&mut self, clock: Clock, delay: Expr) -> Expr {
        let (scale, longest) = (clock.ticks_in_a_unit, LONGEST_DELAY as f64 / clock.ticks_in_a_unit);
        let most = LONGEST_DELAY.min(clock.latest - 1);
        let ticks = match &delay.kind {
            _ if !delay.is_real => clamp(self.pin("delay", delay), int(0), int(most)),
            ExprKind::Unary(UnaryOp::Float, whole) if scale.fract() == 0.0 => {
                clamp(self.pin("delay", (**whole).clone()), int(0), int(LONGEST_DELAY / scale as Word))
                    * int(scale as Word)
            }
            _ => {
                let delay = self.pin("delay", delay);
                if self.options.is_firmware {
                    self.require_whole(clamp(delay.clone(), number(0.0), number(longest)), scale);
                }
                let exact = pick(
                    number(0.0).below(delay.clone()),
                    clamp(delay, number(1.0 / scale), number(longest)),
                    number(0.0),
                );
                nearest(exact * number(scale))
            }
        };
        self.pin("ticks", if ticks.as_constant().is_some() { ticks } else { ticks.between(0, most as usize) })
    }

    /// Firmware rounds no delay.
    fn require_whole(&mut self, delay: Expr, scale: f64) {
        if let Some(value) = delay.as_constant().map(real) {
            return self.misfits.extend(whole(value * scale).is_none().then_some(Misfit::Fraction(value, self.span)));
        }
        let exact = self.pin("exact", delay * number(scale));
        let rest = apply(UnaryOp::Abs, exact.clone() - apply(UnaryOp::Float, nearest(exact)));
        self.fail_if(number(NOISE).below(rest), FaultKind::Range(Bound::Fraction), self.span);
    }

    /// A timer that is set to now or earlier expires at once.
    pub fn set_timer(&mut self, scope: &Scope<'a>, number: usize, moment: &'a Expr) {
        let (me, delay) = (&scope.me, moment.delay().filter(|delay| !self.is_timed(scope, delay)));
        if self.has_zones() && delay.is_none() {
            let is_due = self.set_clock(scope, number, moment);
            self.rearm(me, number, int(0));
            return self.when(is_due, |this| this.post_timer(me, number));
        }
        let value = self.expr(scope, delay.as_ref().unwrap_or(moment));
        let is_asked = |gauge: &&wiring::Gauge| {
            gauge.reading == wiring::Reading::Interval && gauge.signals == [scope.process.timers[number].signal]
        };
        if let Some(gauge) = self
            .program
            .wiring
            .gauges
            .iter()
            .find(is_asked)
            .filter(|gauge| gauge.process == me.process && delay.is_some())
        {
            self.set(&self.variable_of(me, gauge.variable), Expr::unary(UnaryOp::Fix, value.clone(), self.span));
        }
        let (key, is_due) = match self.plan.clock {
            Some(clock) => {
                let since = |value: Expr| match value.is_real {
                    true => value - self.now(),
                    false => Expr::binary(BinaryOp::Subtract, value, self.now(), self.span),
                };
                let ticks = self.ticks(clock, if delay.is_some() { value } else { since(value) });
                if self.options.is_firmware {
                    return self.set_countdown(me, number, clock, ticks);
                }
                if self.has_zones() {
                    self.log_timing(Timing::Assign, [self.timer_clock(me, number), int(NOW), ticks.clone()]);
                }
                self.note_timer(Note::Set, me, number, ticks.clone());
                (int(LATEST) - self.read(clock.now) - ticks.clone(), ticks.equals(int(0)))
            }
            None if self.options.is_lenient() || self.options.has_tasks(self.program) || !self.options.has_queues() => {
                self.evaluate([&value]);
                (int(0), truth(false))
            }
            None if delay.is_some() => (int(0), self.pin("is_due", number_is_positive(value).negated())),
            // With no clock, a moment may be past or to come.
            None => {
                self.evaluate([&value]);
                (int(0), self.draw(int(2)))
            }
        };
        if self.plan.clock.is_none() {
            self.note_timer(Note::Set, me, number, int(-1));
        }
        self.rearm(me, number, pick(is_due.clone(), int(0), key));
        self.when(is_due, |this| this.post_timer(me, number));
    }

    fn set_countdown(&mut self, me: &Me, number: usize, clock: Clock, ticks: Expr) {
        let (signal, ty) =
            (self.process(me).timers[number].signal, self.code.types.add_range("Integer", 1, clock.latest - 1));
        self.either(ticks.clone().equals(int(0)), |this, is_due| {
            if is_due {
                this.reset_timer(me, number);
                return this.post_timer(me, number);
            }
            let name = format!("Set_{}/{number}", this.program.signals[signal].name);
            this.method(me, &name, vec![("ticks", ty, Argument::Value(ticks.clone()))], None, |this, me, given| {
                this.rearm(me, number, int(clock.latest) - this.get(&given[0]))
            });
        });
    }

    pub fn note_timer(&mut self, note: Note, me: &Me, number: usize, ticks: Expr) {
        if self.options.narrates {
            let nothing = self.nothing();
            self.note(note, me, ticks, Some((self.process(me).timers[number].signal, &nothing)));
        }
    }

    pub fn post_timer(&mut self, me: &Me, number: usize) {
        let (signal, nothing) = (self.process(me).timers[number].signal, self.nothing());
        self.note(Note::Arrived, me, int(0), Some((signal, &nothing)));
        self.happen(signal, false);
        self.post(me, signal, (self.pid(me), &nothing), false);
    }

    fn disarm(&mut self, me: &Me, number: usize) {
        self.span = self.process(me).variables[self.process(me).timers[number].active].span;
        self.plan.timers.inspect(|&tree| self.put(tree, self.leaf(me, int(number)), int(0)));
    }

    /// A pending timer fires.
    pub fn expire(&mut self, me: &Me, number: usize) {
        self.disarm(me, number);
        self.post_timer(me, number);
    }

    /// The time has moved, so conditions that read it are tried again.
    fn wake(&mut self) -> bool {
        self.wake_saved();
        for (id, _) in self.plan.sets.iter().filter(|(_, set)| set.needs.watches_clock && set.needs.has_continuous) {
            self.for_each("me", int(0), self.extent(id), |this, index| {
                this.mark_restless(&this.instance(id, index), true)
            });
        }
        self.plan.sets.values().any(|set| set.needs.watches_clock)
    }

    /// Moves the clock with `advance` to the first timer while `is_due` holds, and fires all that have the key that it
    /// gives. Those due together are all in their queues before any is taken.
    fn fire_while(
        &mut self,
        tree: Tree,
        is_due: impl FnOnce(&mut Self) -> Expr,
        advance: impl FnOnce(&mut Self) -> Expr,
    ) {
        let (each, transitions) = (self.options.limits.transitions, self.global(self.plan.transitions));
        let most = each.saturating_mul(EXPIRIES).min(Word::MAX as u64 / 2) as Word;
        let ty =
            if self.options.is_firmware { self.code.types.add_range("Integer", 0, 2 * most) } else { TypeId::NATURAL };
        let total = self.variable("total", ty, int(0));
        let sets = self
            .program
            .processes
            .iter()
            .filter(|(id, process)| !process.timers.is_empty() && self.plan.sets[*id].capacity > 0);
        let among: Vec<_> =
            sets.map(|(id, process)| (id, self.plan.sets[id].first_timer, process.timers.len())).collect();
        let expire_first = |this: &mut Self| {
            let leaf = this.first_leaf(tree);
            this.with_instance(leaf, &among, &mut |this, me, timer| {
                let last = this.process(&me).timers.len() - 1;
                this.switch(timer, (0..).zip(0..last), |this, number| {
                    let number = number.unwrap_or(last);
                    this.disarm(&me, number);
                    this.fail_if(int(most).below(this.get(&total)), FaultKind::Transitions, this.span);
                    // The only timer has none to fall due with, and so needs no turn in a queue.
                    let is_alone = this.options.is_tuned
                        && tree.leaves == 1
                        && !this.plan.sets.values().any(|set| set.needs.watches_clock);
                    let signal = this.process(&me).timers[last].signal;
                    let nothing = this.nothing();
                    if is_alone {
                        this.plan
                            .tickets
                            .inspect(|tickets| this.assume(&this.global(tickets.length), Interval::new(0, 0)));
                        this.arrive(&me, None, signal, this.pid(&me), &nothing);
                    } else {
                        this.post_timer(&me, number);
                    }
                });
            });
        };
        let moment = |this: &mut Self| {
            let done = this.get(&transitions);
            this.set(&total, this.get(&total) + pick(done.clone().below(int(1)), int(1), done));
            this.set(&transitions, int(0));
            let key = advance(this);
            this.wake();
            match tree.leaves {
                1 => expire_first(this),
                _ => this.repeat(|this| this.greatest(tree).equals(key), expire_first),
            }
            this.settle();
        };
        self.repeat(is_due, moment);
    }

    /// Fires the timers that are due by `end`.
    fn fire_due(&mut self, clock: Clock, tree: Tree, end: Expr) {
        let is_due = |this: &Self, end: Expr| this.greatest(tree).at_least(int(LATEST) - end);
        let routine = self.routine("sdl fire timers", &[("end", TypeId::NATURAL, false)], None, |this, given| {
            this.fire_while(
                tree,
                |this| is_due(this, this.get(&given[0])),
                |this| {
                    let key = this.variable("key", TypeId::NATURAL, this.greatest(tree));
                    this.set(&this.global(clock.now), int(LATEST) - this.get(&key));
                    this.get(&key)
                },
            );
        });
        self.when(is_due(self, end.clone()), |this| _ = this.invoke(routine, vec![Argument::Value(end)], None));
    }

    /// Brings each timer that is set nearer by so many ticks.
    fn shift_timers(&mut self, ticks: Expr) {
        let Some(tree) = self.plan.timers else { return };
        self.for_each("at", int(0), int(2 * tree.leaves - 1), |this, at| {
            let node = this.node(tree, at);
            let nearer = Expr { range: this.get(&node).range, ..this.get(&node) + ticks };
            this.when(this.get(&node).differs_from(int(0)), |this| this.set(&node, nearer));
        });
    }

    /// In firmware, the ticks until a timer is due, at most those that one call can let pass. With none set, it is -1.
    pub fn next_timeout(&self) -> Expr {
        let (Some(clock), Some(tree)) = (self.plan.clock, self.plan.timers) else { return int(-1) };
        let left = clamp(int(clock.latest) - self.greatest(tree), int(0), int(i32::MAX));
        pick(self.greatest(tree).equals(int(0)), int(-1), left)
    }

    /// Firmware lets the ticks in a variable pass.
    pub fn elapse_ticks(&mut self, ticks: &Place) {
        let Some(clock) = self.plan.clock else { return };
        let advance = |this: &mut Self, by: Expr| {
            let routine = this.routine("sdl advance", &[("ticks", ticks.ty, false)], None, |this, given| {
                this.describe("Moves the clock, by no more than any timer has left.");
                this.shift_timers(this.get(&given[0]));
                // After 2^61 ticks, `now` stands still.
                this.set(
                    &this.global(clock.now),
                    clamp(this.read(clock.now) + this.get(&given[0]), int(0), int(LATEST / 2)),
                );
            });
            this.invoke(routine, vec![Argument::Value(by)], None);
        };
        if let Some(tree) = self.plan.timers {
            let left = |this: &Self| int(clock.latest) - this.greatest(tree);
            let is_due =
                |this: &mut Self| this.greatest(tree).differs_from(int(0)).and(this.get(ticks).at_least(left(this)));
            self.fire_while(tree, is_due, |this| {
                this.set(ticks, this.get(ticks) - left(this));
                advance(this, left(this));
                int(clock.latest)
            });
        }
        advance(self, self.get(ticks));
        if self.wake() {
            self.settle();
        }
    }

    /// Lets a delay pass, given in the model's own unit.
    pub fn elapse(&mut self, delay: Expr) {
        let Some(clock) = self.plan.clock else { return };
        let (scale, now, epoch, fraction) =
            (clock.ticks_in_a_unit, self.global(clock.now), self.global(clock.epoch), self.global(clock.fraction));
        let (delay, longest) = (self.pin("delay", delay), number(LONGEST_STEP as f64 / scale));
        let ticks = self.local("ticks", TypeId::NATURAL);
        let (is_whole, units) =
            whole_units(&delay, if self.options.is_tuned && scale.fract() == 0.0 { EXACT / scale } else { 0.0 });
        self.either(is_whole, |this, is_whole| {
            // The way to the test for a timer that is due is much shorter then.
            if is_whole {
                return this.set(&ticks, units.clone() * int(scale as Word));
            }
            let exact = this.pin(
                "exact",
                pick(delay.clone().below(longest.clone()), delay.clone(), longest.clone()) * number(scale),
            );
            this.set(&ticks, nearest(exact.clone()));
            let rest = this.pin("rest", exact - apply(UnaryOp::Float, this.get(&ticks)));
            this.when(number(NOISE).below(apply(UnaryOp::Abs, rest.clone())), |this| {
                this.set(&fraction, this.get(&fraction) + rest);
                let whole = this.pin("whole", nearest(this.get(&fraction) + number(1.0)) - int(1));
                this.set(&fraction, this.get(&fraction) - apply(UnaryOp::Float, whole.clone()));
                this.set(&ticks, this.get(&ticks) + whole);
            });
        });
        let end = self.pin("end", self.get(&now) + self.get(&ticks).between(0, LONGEST_STEP as usize));
        self.plan.timers.inspect(|&tree| self.fire_due(clock, tree, end.clone()));
        self.set(&now, end.clone());
        self.when(end.clone().at_least(int(LONGEST_STEP - 1024)), |this| {
            let passed = pick(delay.clone().below(longest.clone()), number(0.0), delay - longest) + this.now();
            this.set(&epoch, pick(passed.clone().below(number(f64::MAX)), passed, number(f64::MAX)));
            this.set(&now, int(0));
            this.shift_timers(end);
        });
        if self.wake() {
            self.settle();
        }
    }
}

/// Whether a stored Real is a whole number from 1 to less than `most`, and that number. Its bits tell sooner than a
/// conversion and the way back do.
fn whole_units(real: &Expr, most: f64) -> (Expr, Expr) {
    const FRACTION_BITS: Word = 52;
    const LEADING_ONE: Word = 1 << FRACTION_BITS;
    let (bits, [least, most_bits]) = (
        Expr { is_real: false, ty: TypeId::INTEGER, range: Interval::ALL, ..real.clone() },
        [1.0, most].map(real_word),
    );
    let is_inside = truth(most > 1.0).and(bits.clone().at_least(int(least))).and(bits.clone().below(int(most_bits)));
    let shifted = |value: Expr, op, by| sure(value.apply(op, by));
    let exponent = shifted(bits.clone(), BinaryOp::ShiftRight, int(FRACTION_BITS));
    let point = (int(1023 + FRACTION_BITS) - exponent).between(1, FRACTION_BITS as usize);
    let digits = bits.apply(BinaryOp::And, int(LEADING_ONE - 1)) + int(LEADING_ONE);
    let units = shifted(digits.clone(), BinaryOp::ShiftRight, point.clone()).between(0, most as usize + 1);
    (is_inside.and(shifted(units.clone(), BinaryOp::ShiftLeft, point).equals(digits)), units)
}

fn number_is_positive(value: Expr) -> Expr {
    match &value.kind {
        ExprKind::Unary(UnaryOp::Float, whole) => int(0).below((**whole).clone()),
        _ => number(0.0).below(value),
    }
}
