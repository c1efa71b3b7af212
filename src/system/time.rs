//! Timers and the clock. Time is a whole number of ticks, so that ten times 0.1 is 1.

use super::configuration::{Clock, LATEST, Prompt, Tree};
use super::pass::{Me, Pass, int, pick, sure, truth};
use super::record::Note;
use super::statement::Scope;
use crate::base::limits::EXPIRIES;
use crate::base::source::Span;
use crate::ir::*;

/// The most ticks in one step of time. Once `now` passes it, the epoch moves up instead.
const LONGEST_STEP: Word = LATEST / 4;
const LONGEST_DELAY: Word = LATEST / 2;
/// A delay that misses a whole number of ticks by less than this much of one has only been rounded as a Real.
const NOISE: f64 = 0.01;

/// Below it, a Real holds every half of a whole number.
const EXACT: f64 = (1u64 << 51) as f64;

fn number(value: f64) -> Expr {
    Expr::real(value, Span::default())
}

fn apply(op: UnaryOp, value: Expr) -> Expr {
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
            self.routine(&name, &[("leaf", TypeId::NATURAL, false), ("key", ty, false)], None, |this, given| {
                let at = this.variable("at", TypeId::NATURAL, this.get(&given[0]) + int(tree.leaves - 1));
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
        let at = self.variable("at", TypeId::NATURAL, int(0));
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
        let in_units = |clock: Clock| {
            self.read(clock.epoch) + apply(UnaryOp::Float, self.read(clock.now)) / number(clock.ticks_in_a_unit)
        };
        self.plan.clock.map_or(number(0.0), in_units)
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
        if set.needs.queued.contains(&timer.signal) {
            let is_active = self.get(&self.variable_of(me, timer.active));
            self.when(
                self.length(me).differs_from(int(0)).and(is_active).and(self.is_pending(me, number).negated()),
                |this| {
                    let given = vec![(
                        "i",
                        set.selector_type,
                        Argument::Value(this.selector(me, Prompt::Signal(timer.signal))),
                    )];
                    this.method(me, "Recall", given, None, |this, me, given| {
                        this.for_each("at", int(0), this.length(me), |this, at| {
                            this.when(this.selector_at(me, at.clone()).equals(this.get(&given[0])), |this| {
                                this.withdraw(me, at)
                            });
                        });
                    });
                },
            );
        }
        self.plan.timers.inspect(|&tree| self.put(tree, self.leaf(me, int(number)), key));
    }

    /// A delay in ticks, or zero if it is none or less.
    fn ticks(&mut self, clock: Clock, delay: Expr) -> Expr {
        let (scale, longest) = (clock.ticks_in_a_unit, LONGEST_DELAY as f64 / clock.ticks_in_a_unit);
        let ticks = match &delay.kind {
            ExprKind::Unary(UnaryOp::Float, whole) if scale.fract() == 0.0 => {
                clamp(self.pin("delay", (**whole).clone()), int(0), int(LONGEST_DELAY / scale as Word))
                    * int(scale as Word)
            }
            _ => {
                let delay = self.pin("delay", delay);
                let exact = pick(
                    number(0.0).below(delay.clone()),
                    clamp(delay, number(1.0 / scale), number(longest)),
                    number(0.0),
                );
                nearest(exact * number(scale))
            }
        };
        self.pin("ticks", if ticks.as_constant().is_some() { ticks } else { ticks.between(0, LONGEST_DELAY as usize) })
    }

    /// A timer that is set to now or earlier expires at once.
    pub fn set_timer(&mut self, scope: &Scope<'a>, number: usize, moment: &'a Expr) {
        let (me, delay) = (&scope.me, moment.delay());
        let value = self.expr(scope, delay.as_ref().unwrap_or(moment));
        let (key, is_due) = match self.plan.clock {
            Some(clock) => {
                let ticks = self.ticks(clock, if delay.is_some() { value } else { value - self.now() });
                (int(LATEST) - self.read(clock.now) - ticks.clone(), ticks.equals(int(0)))
            }
            None if self.options.is_lenient() || !self.options.has_queues() => {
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
        self.rearm(me, number, pick(is_due.clone(), int(0), key));
        self.when(is_due, |this| this.post_timer(me, number));
    }

    pub fn post_timer(&mut self, me: &Me, number: usize) {
        let (signal, nothing) = (self.process(me).timers[number].signal, self.nothing());
        self.note(Note::Arrived, me, int(0), Some((signal, &nothing)));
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
        for (id, _) in self.plan.sets.entries().filter(|(_, set)| set.needs.watches_clock && set.needs.has_continuous) {
            self.for_each("me", int(0), self.extent(id), |this, index| {
                this.mark_restless(&this.instance(id, index), true)
            });
        }
        self.plan.sets.iter().any(|set| set.needs.watches_clock)
    }

    /// Fires the timers that are due by `end`. Those due together are all in their queues before any is taken.
    fn fire_due(&mut self, clock: Clock, tree: Tree, end: Expr) {
        let routine = self.routine("sdl fire timers", &[("end", TypeId::NATURAL, false)], None, |this, given| {
            let (total, transitions) =
                (this.variable("total", TypeId::NATURAL, int(0)), this.global(this.plan.transitions));
            let sets = this
                .program
                .processes
                .entries()
                .filter(|(id, process)| !process.timers.is_empty() && this.plan.sets[*id].capacity > 0);
            let among: Vec<_> =
                sets.map(|(id, process)| (id, this.plan.sets[id].first_timer, process.timers.len())).collect();
            let expire_first = |this: &mut Self| {
                let leaf = this.first_leaf(tree);
                this.with_instance(leaf, &among, &mut |this, me, timer| {
                    let last = this.process(&me).timers.len() - 1;
                    this.switch(timer, (0..).zip(0..last), |this, number| {
                        let number = number.unwrap_or(last);
                        this.disarm(&me, number);
                        let most = int(this.options.limits.transitions.saturating_mul(EXPIRIES));
                        this.fail_if(most.below(this.get(&total)), FaultKind::Transitions, this.span);
                        // The only timer has none to fall due with, and so needs no turn in a queue.
                        let is_alone = this.options.is_tuned
                            && tree.leaves == 1
                            && !this.plan.sets.iter().any(|set| set.needs.watches_clock);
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
                let key = this.variable("key", TypeId::NATURAL, this.greatest(tree));
                this.set(&this.global(clock.now), int(LATEST) - this.get(&key));
                this.wake();
                match tree.leaves {
                    1 => expire_first(this),
                    _ => this.repeat(|this| this.greatest(tree).equals(this.get(&key)), expire_first),
                }
                this.settle();
            };
            this.repeat(|this| this.greatest(tree).at_least(int(LATEST) - this.get(&given[0])), moment);
        });
        self.when(self.greatest(tree).at_least(int(LATEST) - end.clone()), |this| {
            _ = this.invoke(routine, vec![Argument::Value(end)], None)
        });
    }

    /// Lets a delay pass, given in the model's own unit.
    pub fn elapse(&mut self, delay: Expr) {
        let Some(clock) = self.plan.clock else { return };
        let (scale, now, epoch, fraction) =
            (clock.ticks_in_a_unit, self.global(clock.now), self.global(clock.epoch), self.global(clock.fraction));
        let (delay, longest) = (self.pin("delay", delay), number(LONGEST_STEP as f64 / scale));
        let ticks = self.local("ticks", TypeId::NATURAL);
        let units = || apply(UnaryOp::Fix, delay.clone());
        let is_whole = truth(self.options.is_tuned && scale.fract() == 0.0)
            .and(delay.clone().below(number(EXACT / scale)))
            .and(apply(UnaryOp::Float, units()).equals(delay.clone()));
        self.either(is_whole, |this, is_whole| {
            // The way to the test for a timer that is due is much shorter then.
            if is_whole {
                return this.set(&ticks, units().between(0, (EXACT / scale) as usize + 1) * int(scale as Word));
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
            let Some(tree) = this.plan.timers else { return };
            this.for_each("at", int(0), int(2 * tree.leaves - 1), |this, at| {
                let node = this.node(tree, at);
                this.when(this.get(&node).differs_from(int(0)), |this| this.set(&node, this.get(&node) + end));
            });
        });
        if self.wake() {
            self.settle();
        }
    }
}

fn number_is_positive(value: Expr) -> Expr {
    match &value.kind {
        ExprKind::Unary(UnaryOp::Float, whole) => int(0).below((**whole).clone()),
        _ => number(0.0).below(value),
    }
}
