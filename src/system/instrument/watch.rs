//! The events that a formula asks about, and the code that notes them.

use crate::base::source::same_name;
use crate::ir::*;
use crate::system::builder::Builder;
use crate::system::expr::{int, truth};
use crate::values::read_pattern::read_patterns;
use crate::values::value_pattern::ValuePattern;

/// `sent(signal)` or `taken(signal)`, which holds just after a step that did so.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watch {
    pub signal: String,
    pub is_taken: bool,
    /// Such as `data(0:3, *)`. It stays text, since the model may be compiled again, and signals may share a name.
    pub pattern: Option<String>,
}

impl Watch {
    pub fn sees(&self, program: &Program, signal: SignalId, is_taken: bool) -> bool {
        // The two ends of a connection may have different names for it.
        let mut links = program.wiring.ports.values().flat_map(|port| &port.links).filter(|link| link.signal == signal);
        let is_named = same_name(&self.signal, program.signals[signal].own_name())
            || links.any(|link| same_name(&self.signal, &link.required));
        self.is_taken == is_taken && is_named
    }

    /// Whether the model has a statement, an input or a timer that could make it hold.
    pub fn can_hold(&self, program: &Program) -> bool {
        let sees = |signal: SignalId| self.sees(program, signal, self.is_taken);
        if self.is_taken {
            return program
                .processes
                .values()
                .any(|process| process.inputs.iter().any(|&id| sees(id) && process.takes(id)));
        }
        let sends = |kind: &StmtKind| matches!(kind, StmtKind::Output(output) if sees(output.signal));
        program.stimuli.iter().filter_map(|stimulus| stimulus.signal).any(sees)
            || program.wiring.sources.iter().flat_map(|source| &source.signals).any(|&signal| sees(signal))
            || program.processes.values().any(|process| process.has_stmt(sends))
    }

    /// A search renumbers instances, so the PId of one means nothing there.
    pub fn names_instance(&self, program: &Program) -> bool {
        program.signals.iter().filter(|&(id, _)| self.sees(program, id, self.is_taken)).any(|(id, signal)| {
            let members = &program.types[signal.payload].members;
            let patterns = self.patterns(program, id).unwrap_or_default();
            patterns.iter().zip(members).any(|(pattern, member)| pattern.names_instance(&program.types, member.ty))
        })
    }

    /// One for each parameter, or none if any values will do.
    fn patterns(&self, program: &Program, signal: SignalId) -> Result<Vec<ValuePattern>, String> {
        let Some(text) = &self.pattern else { return Ok(Vec::new()) };
        let signal = &program.signals[signal];
        read_patterns(&program.types, &program.types[signal.payload].members[..signal.arity], text)
    }

    /// What is wrong with its pattern, if that fits no signal of its name.
    pub fn misfit(&self, program: &Program) -> Option<String> {
        let seen = program.signals.keys().filter(|&signal| self.sees(program, signal, self.is_taken));
        let complaints: Option<Vec<String>> = seen.map(|signal| self.patterns(program, signal).err()).collect();
        complaints?.into_iter().next()
    }

    /// Whether the values that a signal carries can decide if it holds.
    pub fn reads_values_of(&self, program: &Program, signal: SignalId) -> bool {
        let is_narrow = |pattern: &ValuePattern| !matches!(pattern, ValuePattern::Any);
        self.sees(program, signal, self.is_taken)
            && self.patterns(program, signal).is_ok_and(|patterns| patterns.iter().any(is_narrow))
    }
}

/// As a balanced tree, so that many stay shallow. No test can fault, so all may be evaluated.
fn joined(op: BinaryOp, tests: impl Iterator<Item = Expr>) -> Expr {
    let neutral = Word::from(op == BinaryOp::And);
    Expr::join(op, tests.filter(|test| test.as_constant() != Some(neutral)).collect(), Default::default())
}

fn is_among(value: Expr, values: &Ranges) -> Expr {
    let word = |word: Word| Expr::integer(word, value.span);
    let is_in = |part: &Interval| match part.low == part.high {
        true => value.clone().equals(word(part.low)),
        false => value.clone().at_least(word(part.low)).and(word(part.high).at_least(value.clone())),
    };
    joined(BinaryOp::Or, values.parts().iter().map(is_in))
}

impl Builder<'_> {
    /// Notes that a signal is sent, or taken, where a formula asks.
    pub fn happen(&mut self, signal: SignalId, is_taken: bool, payload: &Place) {
        let program = self.program;
        for (at, watch) in self.options.instruments.watches.iter().enumerate() {
            if !watch.sees(program, signal, is_taken) {
                continue;
            }
            let Ok(patterns) = watch.patterns(program, signal) else { continue };
            let payload = self.as_type(payload, program.signals[signal].payload);
            let matches = |(index, pattern): (usize, &ValuePattern)| {
                let parameter = self.member(&payload, index);
                self.meets(&parameter, &pattern.rule(&program.types, parameter.ty))
            };
            let test = joined(BinaryOp::And, patterns.iter().enumerate().map(matches));
            let flag = self.item(&self.global(self.plan.happened), int(at));
            self.when(test, |this| this.set_words(&flag, &[1]));
        }
    }

    pub fn is_read_by_a_formula(&self, signal: SignalId) -> bool {
        self.options.instruments.watches.iter().any(|watch| watch.reads_values_of(self.program, signal))
    }

    /// Whether a value meets the rule of a pattern, which looks at a part only beside a test that it is there.
    fn meets(&self, place: &Place, rule: &Rule) -> Expr {
        let ty = &self.code.types[place.ty];
        let member = |index: usize| self.get(&self.member(place, index));
        match rule {
            Rule::Values(values) => is_among(self.get(place), values),
            &Rule::Reals(low, high) => {
                let low = Expr::real(low, self.span);
                let high = Expr::real(high, self.span);
                self.get(place).at_least(low).and(high.at_least(self.get(place)))
            }
            Rule::Length(lengths) => match ty.list() {
                Some(list) if !list.varies() => truth(lengths.contains(list.max as Word)),
                _ => is_among(member(0), lengths),
            },
            Rule::Items(positions, rule) => {
                joined(BinaryOp::And, positions.clone().map(|at| self.meets(&self.item(place, int(at)), rule)))
            }
            Rule::Present(index) if matches!(ty.kind, Kind::Choice) => member(0).equals(int(index - 1)),
            Rule::Present(index) => ty.presence(*index).map_or(truth(true), member),
            Rule::Member(index, rule) => self.meets(&self.member(place, *index), rule),
            Rule::All(rules) => joined(BinaryOp::And, rules.iter().map(|rule| self.meets(place, rule))),
            Rule::Any(rules) => joined(BinaryOp::Or, rules.iter().map(|rule| self.meets(place, rule))),
            Rule::Not(rule) => self.meets(place, rule).negated(),
            Rule::Characters(_) => unreachable!("no pattern counts characters"),
        }
    }
}
