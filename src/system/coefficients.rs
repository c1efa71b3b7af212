//! One step with no branch for all of a lone process's linear transitions: their numbers come from two tables.
//!
//! Where the next input cannot be predicted, that is faster than a jump to each transition's own code.

use super::expr::{int, pick, truth};
use super::linear::{LinearPair, MOST_VARIABLES, SAFE_VALUES, Sum, Update};
use super::options::Outputs;
use super::pass::{Me, Pass};
use super::sites::Counts;
use crate::base::index::EntityRef;
use crate::ir::*;

/// More would cost as much as the mispredicted jump.
const MOST_PRODUCTS: usize = 20;
/// Larger tables would leave the cache.
const MOST_FACTORS: usize = 1 << 19;

/// The columns of a table. One whose cells are all alike is not stored.
#[derive(Default)]
struct Table(Vec<Vec<Word>>);

fn varies(column: &[Word]) -> bool {
    column.iter().any(|cell| *cell != column[0])
}

impl Table {
    fn add_sums<'s>(&mut self, variables: usize, sums: impl Iterator<Item = &'s Sum> + Clone) {
        self.0.extend((0..=variables).map(|at| sums.clone().map(|sum| sum.factors[at]).collect()));
    }

    /// How many factors vary, while it holds only sums.
    fn products(&self, variables: usize) -> usize {
        self.0.chunks(variables + 1).flat_map(|sum| &sum[..variables]).filter(|column| varies(column)).count()
    }
}

fn total(mut terms: Vec<Expr>) -> Expr {
    let rest = terms.split_off(terms.len().div_ceil(2));
    if rest.is_empty() { terms.pop().unwrap_or(int(0)) } else { total(terms) + total(rest) }
}

/// Takes the factors and the constant of one sum from a row.
fn next_sum(cells: &mut impl Iterator<Item = Expr>, values: &[Expr]) -> Expr {
    let factors = values.iter().cloned().chain([int(1)]).zip(cells).filter(|term| term.1.as_constant() != Some(0));
    total(factors.map(|(value, factor)| value * factor).collect())
}

fn lies_in(value: &Expr, range: Interval) -> Expr {
    value.clone().at_least(int(range.low)).and(int(range.high).at_least(value.clone()))
}

impl Pass<'_> {
    /// The cells of one row. Its size is a power of two, which is quicker to step by.
    fn cells(&mut self, Table(columns): Table, number: Expr) -> std::vec::IntoIter<Expr> {
        let (stored, types): (Vec<_>, _) =
            (columns.iter().filter(|column| varies(column)).collect(), &mut self.code.types);
        let mut type_of = |column: &&Vec<Word>| {
            let range = column.iter().map(|&cell| Interval::new(cell, cell)).reduce(Interval::hull);
            (String::new(), range.map_or(TypeId::OCTET, |range| types.add_range("cell", range.low, range.high)))
        };
        let mut members: Vec<_> = stored.iter().map(&mut type_of).collect();
        let bytes: usize = members.iter().map(|member| types[member.1].bytes).sum();
        members.resize(stored.len() + bytes.next_power_of_two() - bytes, (String::new(), TypeId::OCTET));
        let (rows, width) = (columns[0].len(), members.len());
        let words = (0..rows * width).map(|at| stored.get(at % width).map_or(0, |column| column[at / width])).collect();
        let item = types.add("row", Kind::Record(Vec::new()), members);
        let ty = types.add_array(item, rows);
        let constant = Constant { is_table: true, ..Constant::new(types, ty, words) };
        let (table, number) =
            (Place::new(Root::Constant(self.code.constants.push(constant)), ty), self.pin("row", number));
        let mut members = 0..;
        let cell = |column: &Vec<Word>| match varies(column).then(|| members.next()).flatten() {
            Some(member) => self.get(&self.member(&self.item(&table, number.clone()), member)),
            None => int(column[0]),
        };
        Vec::from_iter(columns.iter().map(cell)).into_iter()
    }

    /// The linear transition of each case of [`Pass::offer`], and the modulus of each variable that wraps round.
    fn linear_pairs(&self, me: &Me, rows: usize) -> (Vec<Option<LinearPair>>, Vec<Option<Word>>) {
        let (program, process) = (self.program, self.process(me));
        let pair = |case: usize| {
            let signal = program.stimuli.get(case / rows)?.signal?;
            let is_plain = case % rows < process.states.len() && program.signals[signal].payload == TypeId::EMPTY;
            is_plain.then(|| LinearPair::new(self.model(me), process, StateId::new(case % rows), signal))?
        };
        let mut pairs: Vec<_> = (0..rows * (program.stimuli.len() + 1)).map(pair).collect();
        let modulus = |(at, variable): (usize, &Variable)| {
            let range = program.types[variable.ty].interval();
            let wraps = pairs.iter().flatten().flat_map(|pair| &pair.moves).any(|each| each.1.values[at].modulus != 0);
            (wraps && range.low == 0 && SAFE_VALUES.covers(range)).then(|| range.high + 1)
        };
        let moduli: Vec<Option<Word>> = process.variables.values().enumerate().map(modulus).collect();
        let fits = |update: &Update| {
            let mut all = update.values.iter().zip(&update.is_checked).zip(&moduli);
            all.all(|((sum, is_checked), own)| {
                own.map_or(sum.modulus == 0, |own| sum.modulus % own == 0 && !is_checked)
            })
        };
        pairs.iter_mut().for_each(|pair| _ = pair.take_if(|pair| !pair.moves.iter().all(|each| fits(&each.1))));
        (pairs, moduli)
    }

    /// Ends the step of a case, which is a state plus `rows` times a stimulus, if its transition is linear and does not
    /// fault. Says of each case whether it always ends here.
    pub fn step_linearly(&mut self, me: &Me, case: Expr, rows: usize) -> Option<Vec<bool>> {
        let (program, process, options) = (self.program, self.process(me), self.options);
        let is_number = |each: &Variable| each.role == Role::Declared && program.types[each.ty].sort().is_some();
        let count = process.variables.len();
        let is_small =
            count <= MOST_VARIABLES && rows * (program.stimuli.len() + 1) * (count + 1).pow(2) <= MOST_FACTORS;
        let is_unwatched =
            !options.narrates && !options.asks && program.wiring.ports.is_empty() && program.wiring.taps.is_empty();
        (options.is_erratic && is_small && is_unwatched && process.variables.values().all(is_number)).then_some(())?;
        let (pairs, moduli) = self.linear_pairs(me, rows);
        // The rows of the other cases are never used, so they repeat one that is.
        let filler = pairs.iter().flatten().next()?;
        let all = pairs.iter().map(|pair| pair.as_ref().unwrap_or(filler));
        let moves = all.clone().flat_map(|pair| pair.moves.iter().map(move |each| (pair.pair, each)));
        let (mut tests, mut updates) = (Table::default(), Table::default());
        tests.add_sums(count, all.clone().map(|pair| &pair.test));
        (0..count).for_each(|at| updates.add_sums(count, moves.clone().map(|(_, each)| &each.1.values[at])));
        let is_most = 4 * pairs.iter().flatten().count() >= 3 * process.states.len() * program.stimuli.len();
        (is_most && tests.products(count) + updates.products(count) <= MOST_PRODUCTS).then_some(())?;

        tests.0.push(all.map(|pair| pair.mask).collect());
        tests.0.push(pairs.iter().map(|pair| pair.is_some().into()).collect());
        updates.0.push(moves.clone().map(|(_, each)| each.2.0.into()).collect());
        let sent = moves.clone().map(|(pair, each)| match pair {
            None if options.outputs == Outputs::Counted => Counts::discards(program) as Word,
            _ => self.number_of_output(each.1.sent),
        });
        updates.0.push(sent.collect());
        let site = |pair, event| self.plan.sites.number(&self.model(me).efsm.pairs[pair], event);
        let sites = moves.map(|(pair, each)| pair.and_then(|pair| site(pair, each.0)));
        let counter = |site: Option<usize>| site.map_or(Counts::unread(program), |at| Counts::first_site(program) + at);
        updates.0.push(sites.map(|site| counter(site) as Word).collect());

        let is_sure = self.step_by_rows(me, case, [tests, updates], &moduli);
        Some(pairs.iter().map(|pair| is_sure && pair.is_some()).collect())
    }

    /// Says whether no value can be out of range. A step that has one is left to the transition's own code.
    fn step_by_rows(&mut self, me: &Me, case: Expr, [tests, updates]: [Table; 2], moduli: &[Option<Word>]) -> bool {
        let places: Vec<Place> = self.process(me).variables.keys().map(|id| self.variable_of(me, id)).collect();
        let is_safe = places.iter().fold(truth(true), |all, place| all.and(lies_in(&self.get(place), SAFE_VALUES)));
        let safely = |value: Expr| Expr { range: value.range.meet(SAFE_VALUES).unwrap_or(SAFE_VALUES), ..value };
        let values: Vec<Expr> = places.iter().map(|place| safely(self.get(place))).collect();
        let case = self.pin("case", case);
        let cells = &mut self.cells(tests, case.clone());
        let next = |cells: &mut std::vec::IntoIter<Expr>| cells.next().unwrap_or(int(0));
        let holds = next_sum(cells, &values).apply(BinaryOp::And, next(cells)).equals(int(0));
        let mut is_sure = is_safe.as_constant() == Some(1);
        self.when(next(cells).differs_from(int(0)).and(is_safe), |this| {
            let [fails, held] = [0, 1].map(|side| this.pin("side", case.clone() * int(2) + int(side)));
            let holds = this.pin("holds", holds);
            let (cells, mut is_in_range) = (&mut this.cells(updates, pick(holds, held, fails)), truth(true));
            let mut news = Vec::new();
            for (place, modulus) in places.iter().zip(moduli) {
                let sum = next_sum(cells, &values);
                let new = this.pin("new", modulus.map_or(sum.clone(), |modulus| sum % int(modulus)));
                is_in_range = is_in_range.and(lies_in(&new, this.code.types[place.ty].interval()));
                news.push(new);
            }
            is_sure &= is_in_range.as_constant() == Some(1);
            this.when(is_in_range, |this| {
                places.iter().zip(news).for_each(|(place, new)| this.set(place, new));
                this.set(&this.of(this.set_of(me).state, me), next(cells));
                this.send_numbered(next(cells));
                this.options.covers.then(|| this.raise(next(cells)));
                this.give(int(0));
            });
        });
        is_sure
    }
}
