//! The ways to write one random system. None of them changes what a run does.

/// Where the processes stand.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Structure {
    #[default]
    OneBlock,
    /// A block for each, with channels between.
    Blocks,
    /// The same blocks, inside another.
    Substructure,
    /// The same from a package: block types with gates, in a system type.
    Types,
    /// A function for each, in a TASTE project.
    Project,
}

/// How the behaviour of one process is written.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    #[default]
    Plain,
    Referenced,
    /// Split between a type and its parent, whose virtual parts are decoys.
    Inherited,
    Services,
    /// In one nested state, which it leaves and enters by named points.
    Nested,
    /// In one part of an aggregation.
    Parallel,
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub structure: Structure,
    pub forms: [Form; 4],
    /// Seeds the choice among equal statements. With 0 each is the plainest.
    pub sugar: u64,
    /// The types of the two stores, from `STORES`.
    pub stores: [usize; 2],
    /// Whether channels may delay.
    pub delays: bool,
}

impl Style {
    /// A service can neither wait for a remote call, nor take one.
    pub fn allows_calls(&self, caller: usize) -> bool {
        ![self.forms[0], self.forms[caller]].contains(&Form::Services)
    }
}
