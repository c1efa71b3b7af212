//! Names and types: from syntax trees to the IR. This is the last place that knows how SDL is spelt.

mod elaborate;
mod lint;
mod lower;
mod resolve;
mod value;

use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::index::IdVec;
use crate::base::source::Span;
use crate::ir::{Condition, List, Program, TypeId};
use crate::syntax::ast::{self, Item};
use resolve::scope::{Definition, DefinitionId, Scope, ScopeId};
use rustc_hash::FxHashMap;
use typed_arena::Arena;

/// An error has been reported, and what depends on the faulty part is skipped in silence.
#[derive(Clone, Copy, Debug)]
struct Reported;

type Outcome<T = ()> = Result<T, Reported>;

struct Checker<'a> {
    diagnostics: &'a mut Diagnostics,
    program: Program,
    scopes: IdVec<ScopeId, Scope>,
    definitions: IdVec<DefinitionId, Definition<'a>>,
    /// The scope of the text being lowered.
    scope: ScopeId,
    /// Definitions being resolved inside one another.
    resolving: usize,
    /// For each literal's name, the type definitions that mention it.
    literal_owners: FxHashMap<String, Vec<DefinitionId>>,
    /// For each literal's name, its type and value in the types resolved so far.
    literals: FxHashMap<String, Vec<(TypeId, i64)>>,
    /// The scope of each ASN.1 module, and by its title of each package in use.
    modules: FxHashMap<String, ScopeId>,
    /// The definitions that hide another module's in the scope of all modules: that scope, and the two modules.
    ambiguous: FxHashMap<DefinitionId, (ScopeId, [&'a ast::Name; 2])>,
    unnamed_lists: FxHashMap<List, TypeId>,
    /// For each timer with parameters, the record of them.
    timer_tuples: FxHashMap<DefinitionId, TypeId>,
    constant_words: usize,
    sorts: elaborate::types::Sorts,
    library: elaborate::expand::Library<'a>,
    /// The definitions that expansion makes.
    made: &'a Arena<ast::Unit>,
    request: &'a Request,
    network: resolve::routes::Network<'a>,
    process: elaborate::process::Draft<'a>,
    routine: lower::routine::Routine,
    probing: Option<lower::condition::Probing>,
}

/// The parsed files of a model.
#[derive(Debug, Default)]
pub struct Trees {
    pub modules: Vec<ast::Module>,
    pub items: Vec<Item>,
}

/// What the user adds to a model.
#[derive(Debug, Default)]
pub struct Request {
    pub conditions: Vec<ast::Expr>,
    /// The one process to keep, if the rest are to be its environment.
    pub only: Option<String>,
    /// The values of external synonyms.
    pub values: Vec<(String, ast::Expr)>,
    /// Whether the model will not be run, and so may lack some of those.
    pub only_checks: bool,
}

/// The program and the conditions on it. They are only whole if no error was reported.
pub fn analyse(trees: &Trees, request: &Request, diagnostics: &mut Diagnostics) -> (Program, Vec<Condition>) {
    let (made, basic_types) = (Arena::new(), crate::syntax::basic_types());
    let mut checker = Checker {
        diagnostics,
        program: Program::default(),
        scopes: IdVec::default(),
        definitions: IdVec::default(),
        scope: ScopeId(0),
        resolving: 0,
        literal_owners: FxHashMap::default(),
        literals: FxHashMap::default(),
        modules: FxHashMap::default(),
        ambiguous: FxHashMap::default(),
        unnamed_lists: FxHashMap::default(),
        timer_tuples: FxHashMap::default(),
        constant_words: 0,
        sorts: Default::default(),
        library: Default::default(),
        made: &made,
        request,
        network: resolve::routes::Network::default(),
        process: elaborate::process::Draft::default(),
        routine: lower::routine::Routine::default(),
        probing: None,
    };
    let data = checker.declare_data(&basic_types, &trees.modules, &trees.items);
    checker.model(&trees.items, data);
    checker.check_given_values();
    let conditions = if checker.diagnostics.errors() == 0 { &request.conditions[..] } else { &[] };
    let conditions = conditions.iter().filter_map(|condition| checker.condition(condition).ok()).collect();
    (checker.program, conditions)
}

impl Checker<'_> {
    fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        if self.diagnostics.errors() < crate::base::limits::ERRORS {
            self.diagnostics.push(diagnostic);
        }
        Reported
    }

    fn error<T>(&mut self, span: Span, message: impl Into<String>) -> Outcome<T> {
        Err(self.report(Diagnostic::error(span, message)))
    }

    fn unsupported<T>(&mut self, span: Span, construct: &str) -> Outcome<T> {
        Err(self.report(Diagnostic::unsupported(span, construct)))
    }

    fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.report(Diagnostic::warning(span, message));
    }

    /// Runs `work` with names looked up from another scope.
    fn inside<T>(&mut self, scope: ScopeId, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = work(self);
        self.scope = outer;
        result
    }
}

/// Marks the place where an error stops spreading: it is on record, and checking goes on.
fn carry_on<T>(_: Outcome<T>) {}

fn count_of(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
