//! What leaves a program: outputs, `write`, counts, and the notes of a narrated run.

use super::configuration::Prompt;
use super::expr::{int, pick};
use super::options::{Outputs, Policy};
use super::pass::{Me, Pass};
use super::record::{Note, Record};
use super::sites::Counts;
use super::transition::Arrival;
use crate::base::index::EntityRef;
use crate::base::source::Span;
use crate::control::efsm::PairId;
use crate::ir::*;

impl<'a> Pass<'a> {
    pub fn tag(&mut self, record: Record) -> Expr {
        int(self.records.insert_full(record).0)
    }

    pub fn log(
        &mut self,
        record: Record,
        words: impl IntoIterator<Item = Expr>,
        places: impl IntoIterator<Item = Place>,
    ) {
        let places = places.into_iter().filter(|place| self.code.types[place.ty].bytes > 0 || place.may_fault());
        let parts = words.into_iter().map(Argument::Value).chain(places.map(Argument::Reference)).collect();
        let tag = self.tag(record);
        self.generate(Generated::Log(tag, parts));
    }

    pub fn count(&mut self, counter: Expr) {
        if self.options.outputs == Outputs::Counted {
            self.raise(counter);
        }
    }

    pub fn raise(&mut self, counter: Expr) {
        let counter = self.pin("counter", counter);
        self.add(&self.item(&self.global(self.plan.counts), counter), 1);
    }

    /// Counts one side of a pair, of a procedure's block or of a loop, if that is a site.
    pub fn cover<T>(&mut self, piece: &T, side: Expr) {
        let number = |side| self.plan.sites.number(piece, side).map(|at| int(Counts::first_site(self.program) + at));
        let counter = match side.as_constant() {
            Some(side) => number(side != 0),
            None => number(true).zip(number(false)).map(|(yes, no)| pick(side, yes, no)),
        };
        counter.into_iter().for_each(|counter| self.raise(counter));
    }

    fn remarks(&self, span: Span) -> &'a [String] {
        self.options.remarks.map_or(&[], |remarks| remarks.of(span))
    }

    /// Carries the comments of a clause into C, unless that has just been done.
    pub fn remark(&mut self, span: Span) {
        let lines = self.remarks(span);
        if !lines.is_empty()
            && std::mem::replace(&mut self.here.remarked, lines.as_ptr().addr()) != lines.as_ptr().addr()
        {
            lines.iter().for_each(|line| self.generate(Generated::Remark(line.clone())));
        }
    }

    /// Tells a reader of C what the routine being written does.
    pub fn describe(&mut self, purpose: &str) {
        self.here.remarks.push(purpose.to_owned());
    }

    /// The same in the words of the source.
    pub fn describe_as(&mut self, span: Span) {
        self.here.remarks.extend_from_slice(self.remarks(span));
    }

    /// Notes that a signal is sent, or taken, where a formula asks.
    pub fn happen(&mut self, signal: SignalId, is_taken: bool) {
        let watches = self.options.watches.iter().enumerate();
        for (at, _) in watches.filter(|(_, watch)| watch.sees(self.program, signal, is_taken)).collect::<Vec<_>>() {
            self.set_words(&self.item(&self.global(self.plan.happened), int(at)), &[1]);
        }
    }

    pub fn count_discard(&mut self) {
        self.count(int(Counts::discards(self.program)));
    }

    pub fn note(&mut self, note: Note, me: &Me, word: Expr, signal: Option<(SignalId, &Place)>) {
        if self.options.narrates {
            let payload = signal.map(|(signal, place)| self.as_type(place, self.program.signals[signal].payload));
            let now = self.plan.clock.map_or(int(0), |clock| self.read(clock.now));
            self.log(Record::Note(note, signal.map(|signal| signal.0)), [self.slot(me), word, now], payload);
        }
    }

    pub fn note_move(&mut self, me: &Me, pair: PairId, branch: bool) {
        if self.options.narrates {
            let variables: Vec<Place> =
                self.set_of(me).variables.values().flatten().map(|&each| self.of(each, me)).collect();
            self.log(Record::Passed(me.process), [self.slot(me), int(pair.0), int(branch)], variables);
        }
    }

    pub fn leave(&mut self, me: &Me, signal: SignalId, payload: &Place) {
        self.note(Note::Left, me, int(0), Some((signal, payload)));
        let is_asked = self.options.asks && self.program.signals[signal].is_external;
        match self.options.outputs {
            outputs if is_asked || outputs == Outputs::Kept => self.emit(StmtKind::Output(Box::new(Output {
                signal,
                payload: payload.clone(),
                to: None,
                receivers: Vec::new(),
            }))),
            Outputs::Logged => self.log(Record::Output(signal), [], [payload.clone()]),
            _ => self.count(int(signal.index())),
        }
    }

    /// The count or the record of a bare output. No output has one too, which nothing reads.
    pub fn number_of_output(&mut self, signal: Option<SignalId>) -> Word {
        match self.options.outputs {
            Outputs::Logged => self.records.insert_full(signal.map_or(Record::Nothing, Record::Output)).0 as Word,
            _ => signal.map_or(Counts::unread(self.program), SignalId::index) as Word,
        }
    }

    pub fn send_numbered(&mut self, number: Expr) {
        match self.options.outputs {
            Outputs::Logged => self.generate(Generated::Log(number, Vec::new())),
            _ => self.count(number),
        }
    }

    /// With no value, it ends the line.
    pub fn write(&mut self, value: Option<Place>) {
        if self.options.counts_ticks
            && value.as_ref().is_some_and(|place| self.program.types.all.get(place.ty).is_some_and(Type::is_real))
        {
            self.misfits.push(super::Misfit::Real);
        }
        match (self.options.outputs, value) {
            (Outputs::Kept, value) => self.emit(value.map_or(StmtKind::EndLine, StmtKind::Write)),
            (Outputs::Logged, None) => self.log(Record::EndLine, [], []),
            (Outputs::Logged, Some(place)) => {
                self.log(Record::of_write(&place), [], (!place.is_whole_constant()).then_some(place))
            }
            (_, value) => self.evaluate(value.iter().flat_map(Place::positions)),
        }
    }

    pub fn discard(&mut self, me: &Me, arrival: &Arrival) {
        self.count_discard();
        let signals = self.process(me).inputs.iter().filter(|_| self.options.narrates);
        let cases: Vec<_> =
            signals.map(|&signal| (self.set_of(me).selectors[&Prompt::Signal(signal)], signal)).collect();
        self.switch(arrival.selector.clone(), cases, |this, signal| {
            signal.inspect(|&signal| this.note(Note::Discarded, me, int(0), Some((signal, &arrival.arguments))));
        });
        self.if_watched(me, arrival, |this, signal| {
            this.tell(
                wiring::Moment::Discarded,
                (signal, Some(me.process)),
                (arrival.sender.clone(), &arrival.arguments),
            )
        });
    }

    /// A signal has found no living receiver.
    pub fn lose(&mut self, from: &Me, signal: SignalId, payload: &Place) {
        self.note(Note::Sent, from, int(-1), Some((signal, payload)));
        self.count_discard();
        if self.options.policy == Policy::Search {
            self.set_words(&self.item(&self.global(self.plan.lost), int(signal.index())), &[1]);
        }
    }
}
