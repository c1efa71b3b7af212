//! The values of components as bits of a diagram.

use super::bdd::{Bdd, Bits, Diagrams, FALSE, TRUE};
use super::plant::{Components, State};
use std::ops::Range;

/// The bits of one component, the most significant first.
#[derive(Clone, Default)]
pub struct Field {
    pub bits: Range<u32>,
    /// For each value its code, and for each code its value. The codes ascend with the values, so a range is a small diagram.
    pub codes: Vec<u32>,
    pub values: Vec<u32>,
}

impl Field {
    fn new(first: u32, values: Vec<u32>) -> Field {
        let mut codes = vec![0; values.len()];
        values.iter().zip(0..).for_each(|(&value, code)| codes[value as usize] = code);
        let width = values.len().next_power_of_two().ilog2();
        Field { bits: first..first + width, codes, values }
    }

    /// The key of a value for [`Encoding::branch`].
    pub fn key(&self, value: u32) -> u64 {
        self.codes[value as usize].into()
    }

    /// The same for a value and the next, whose bits alternate.
    pub fn pair_key(&self, before: u32, after: u32) -> u64 {
        let spread = |value| (0..self.bits.len()).fold(0, |key, bit| key | (self.key(value) >> bit & 1) << (2 * bit));
        spread(before) << 1 | spread(after)
    }

    /// Those of [`Field::key`].
    pub fn variables(&self) -> Vec<u32> {
        self.bits.clone().map(|bit| 2 * bit).collect()
    }

    /// Those of [`Field::pair_key`].
    pub fn pair_variables(&self) -> Vec<u32> {
        (2 * self.bits.start..2 * self.bits.end).collect()
    }
}

pub struct Encoding {
    pub diagrams: Diagrams,
    /// For each component. One more comes first in the order, and numbers the tuples of an input's parameters.
    pub fields: Vec<Field>,
    /// The components, from the first bits to the last.
    pub order: Vec<usize>,
    /// For each bit, its field.
    owners: Vec<usize>,
}

impl Encoding {
    pub fn new(components: &Components, order: &[usize], most_tuples: usize, room: usize) -> Encoding {
        let mut fields = vec![Field::default(); order.len()];
        fields.push(Field::new(0, (0..most_tuples as u32).collect()));
        let mut owners = vec![order.len(); fields[order.len()].bits.len()];
        for &component in order {
            let known = &components.all[component].values;
            let mut values = Vec::from_iter(0..known.len() as u32);
            values.sort_unstable_by_key(|&value| &known[value as usize]);
            fields[component] = Field::new(owners.len() as u32, values);
            owners.resize(fields[component].bits.end as usize, component);
        }
        Encoding { diagrams: Diagrams::new(room), fields, order: order.to_vec(), owners }
    }

    /// The field for parameters.
    pub fn parameters(&self) -> usize {
        self.order.len()
    }

    pub fn state_bits(&self) -> Range<u32> {
        self.fields[self.parameters()].bits.end..self.owners.len() as u32
    }

    pub fn owner(&self, bit: u32) -> Option<usize> {
        self.owners.get(bit as usize).copied()
    }

    /// The first field that a set depends on.
    pub fn first_field(&self, set: Bdd) -> Option<usize> {
        self.owner(self.diagrams.variable(set) / 2)
    }

    /// All those, in order.
    pub fn support(&self, set: Bdd) -> Vec<usize> {
        let mut fields = Vec::from_iter(self.diagrams.support(set).ones().map(|bit| self.owners[bit]));
        fields.dedup();
        fields
    }

    pub fn bits_of(&mut self, fields: &[usize]) -> Bits {
        self.diagrams.bits(fields.iter().flat_map(|&field| self.fields[field].bits.clone()))
    }

    /// The diagram that tests some variables, and goes on with the set that stands beside their key. The keys ascend.
    pub fn branch(&mut self, variables: &[u32], cases: &[(u64, Bdd)]) -> Bdd {
        let (Some(first), Some((&variable, later))) = (cases.first(), variables.split_first()) else {
            return cases.first().map_or(FALSE, |only| only.1);
        };
        let is_set = |case: &(u64, Bdd)| case.0 >> later.len() & 1 == 1;
        let (low, high) = cases.split_at(if is_set(first) { 0 } else { cases.partition_point(|case| !is_set(case)) });
        let low = self.branch(later, low);
        let high = self.branch(later, high);
        self.diagrams.node(variable, low, high)
    }

    /// Where a field has one of some values.
    pub fn among(&mut self, field: usize, values: impl IntoIterator<Item = u32>) -> Bdd {
        let mut cases = Vec::from_iter(values.into_iter().map(|value| (self.fields[field].key(value), TRUE)));
        cases.sort_unstable_by_key(|case| case.0);
        self.branch(&self.fields[field].variables(), &cases)
    }

    /// Where it has a value in the next state.
    pub fn becomes(&mut self, field: usize, value: u32) -> Bdd {
        let variables = Vec::from_iter(self.fields[field].bits.clone().map(|bit| 2 * bit + 1));
        self.branch(&variables, &[(self.fields[field].key(value), TRUE)])
    }

    /// Where it is the same in the next state.
    pub fn stays(&mut self, field: usize) -> Bdd {
        self.fields[field].bits.clone().rfold(TRUE, |below, bit| {
            let low = self.diagrams.node(2 * bit + 1, below, FALSE);
            let high = self.diagrams.node(2 * bit + 1, FALSE, below);
            self.diagrams.node(2 * bit, low, high)
        })
    }

    pub fn single(&mut self, state: &[u32]) -> Bdd {
        (0..self.order.len()).rfold(TRUE, |below, level| {
            let field = &self.fields[self.order[level]];
            self.branch(&field.variables(), &[(field.key(state[self.order[level]]), below)])
        })
    }

    /// `values` has one for each field that the set depends on.
    pub fn contains(&self, set: Bdd, values: &[u32]) -> bool {
        self.diagrams.contains(set, |bit| {
            let owner = self.owners[bit as usize];
            let field = &self.fields[owner];
            field.key(values[owner]) >> (field.bits.end - 1 - bit) & 1 == 1
        })
    }

    /// Each value that a field has in a set which depends on none before it, with what goes with it below.
    pub fn cases(&self, set: Bdd, field: usize) -> Vec<(u32, Bdd)> {
        let field = &self.fields[field];
        let mut cases = Vec::from_iter((set != FALSE).then_some((0_u32, set)));
        for bit in field.bits.clone() {
            let sides = |(code, set): (u32, Bdd)| (2 * code..).zip(self.diagrams.sides(set, 2 * bit));
            cases = cases.into_iter().flat_map(sides).filter(|case| case.1 != FALSE).collect();
        }
        cases.into_iter().filter_map(|(code, below)| Some((*field.values.get(code as usize)?, below))).collect()
    }

    /// Calls `visit` with the values of some fields in each member of a set that depends on no others, for as long as
    /// it gives true. The fields are in order.
    pub fn each_member(&self, set: Bdd, fields: &[usize], visit: &mut dyn FnMut(&[u32]) -> bool) {
        self.visit_members(set, fields, &mut vec![0; self.fields.len()], visit);
    }

    fn visit_members(
        &self,
        set: Bdd,
        fields: &[usize],
        values: &mut [u32],
        visit: &mut dyn FnMut(&[u32]) -> bool,
    ) -> bool {
        let Some((&field, later)) = fields.split_first() else { return set == FALSE || visit(values) };
        self.cases(set, field).into_iter().all(|(value, below)| {
            values[field] = value;
            self.visit_members(below, later, values, visit)
        })
    }

    /// The first so many states of a set.
    pub fn members(&self, set: Bdd, most: usize) -> Vec<State> {
        let mut states = Vec::new();
        self.each_member(set, &self.order, &mut |values| {
            states.push(values[..self.order.len()].to_vec());
            states.len() < most
        });
        states
    }

    /// The members of a set, with any values in all fields but some.
    pub fn project(&mut self, set: Bdd, fields: &[usize]) -> Bdd {
        let others = (0..self.owners.len() as u32).filter(|&bit| !fields.contains(&self.owners[bit as usize]));
        let others = self.diagrams.bits(others);
        self.diagrams.forget(set, others)
    }

    /// The values that a field has in a set.
    pub fn values_in(&mut self, set: Bdd, field: usize) -> Vec<u32> {
        let own = self.project(set, &[field]);
        self.cases(own, field).into_iter().map(|case| case.0).collect()
    }
}
