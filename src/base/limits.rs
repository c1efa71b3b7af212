//! Every limit, in one place. `docs/limits.md` lists them for users.

pub const SOURCE_BYTES: u64 = 64 << 20;
/// Of the text of macros, or of types, counted once for each use.
pub const COPIED_BYTES: u64 = 8 << 20;
/// Brackets, decisions, loops, states and definitions inside one another.
pub const NESTING: usize = 256;
/// Operators on the longest path through one expression.
pub const EXPRESSION_DEPTH: u32 = 1000;
/// Operators and operands in the definitions that are written out in one condition.
pub const EXPANDED_NODES: usize = 100_000;
/// Errors after which a run stops looking for more.
pub const ERRORS: usize = 100;
/// Scalars in one value.
pub const VALUE_WORDS: usize = 1 << 22;
/// Scalars in all variables, or all constants, of a model.
pub const MEMORY_WORDS: usize = 1 << 25;
pub const CHARSTRING_LENGTH: usize = 1024;
/// Items in an SDL `String`, or in an ASN.1 list with no SIZE.
pub const LIST_LENGTH: usize = 256;
/// Arcs in an object identifier.
pub const ARCS: usize = 32;
/// Scalars in a list whose SIZE would let it pass [`VALUE_WORDS`].
pub const CUT_WORDS: usize = 1 << 16;
/// States of one process once nested states, parallel states and procedures with states are flattened.
pub const FLAT_STATES: usize = 200_000;
/// Straight pieces of transitions of one flattened process.
pub const FLAT_BLOCKS: usize = 4_000_000;
/// Signals and timers in one model.
pub const SIGNALS: usize = 30_000;
/// Tuples of values of one timer's parameters.
pub const TIMER_TUPLES: usize = 1024;
/// Instances of a process that is created and states no maximum, in a search.
pub const OPEN_INSTANCES: usize = 64;
/// The same in a run, and in emitted C.
pub const USUAL_INSTANCES: usize = 10_000;
pub const INSTANCES_IN_C: usize = 1024;
pub const INSTANCES: usize = 4096;
pub const CALL_DEPTH: usize = 1000;
/// Scalars in the frames of a recursion. Large frames lower the depth, so that emitted C fits its stack.
pub const RECURSION_WORDS: usize = 1 << 19;
pub const TRACE_LINE_BYTES: usize = 1 << 22;
/// `<-` lines that no call has taken yet.
pub const WAITING_RESULTS: usize = 1 << 16;
/// A `write` line that grows past this is ended.
pub const WRITE_LINE_BYTES: usize = 1 << 16;
/// Signals in a queue in a search, unless the user says otherwise.
pub const SEARCH_QUEUE: usize = 4;
/// The most that the limit of a queue can be.
pub const LONGEST_QUEUE: usize = 1 << 20;
/// The same in embedded C.
pub const FIRMWARE_QUEUE: usize = 8;
/// States in a table, unless the user says otherwise.
pub const TABLE_STATES: usize = 100_000;
/// Transitions in a table, for each state that it may have.
pub const TRANSITIONS_FOR_A_STATE: usize = 20;
/// Symbols in a printed regular expression.
pub const LANGUAGE_SYMBOLS: usize = 100_000;
/// Tuples of parameter values that a search tries for one input.
pub const PARAMETER_TUPLES: usize = 65_536;
/// Names that a CIF file declares, counted once for each instance of a definition.
pub const CIF_NAMES: usize = 1_000_000;
/// Operators in a CIF expression that is written out with no algebraic variables, or on one path through any.
pub const CIF_OPERATORS: usize = 20_000;
/// `decision any` draws in one step of a search.
pub const DRAWS_IN_A_STEP: usize = 4096;

/// An output in a `for` loop counts as this many rounds, since it costs far more than one.
pub const ROUNDS_FOR_AN_OUTPUT: u32 = 10;
/// A step of time may set off this many times the transitions of any other line, each timer within the usual limit.
pub const EXPIRIES: u64 = 100;

/// The limits of a run that flags raise.
#[derive(Clone, Copy, Debug)]
pub struct RunLimits {
    /// Rounds of loops and procedure calls in one transition.
    pub loops: u64,
    /// Transitions that one line of a trace may set off.
    pub transitions: u64,
    /// Signals in one queue.
    pub queue: usize,
    /// Calls of recursive procedures inside one another.
    pub depth: usize,
    /// Instances of a process that states no maximum. With none given, it is [`USUAL_INSTANCES`] where they fit.
    pub instances: Option<usize>,
    /// The model's time in one tick. With none given, it is chosen from the model's constants.
    pub tick: Option<f64>,
}

impl RunLimits {
    pub const DEFAULT: RunLimits = RunLimits {
        loops: 10_000_000,
        transitions: 100_000,
        queue: 1024,
        depth: CALL_DEPTH,
        instances: None,
        tick: None,
    };
}
