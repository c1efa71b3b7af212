//! CIF's scopes: one for each group, automaton and instance of a definition.

use super::Checked;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::source::Span;
use crate::syntax::cif::ast::{Anchor, Automaton, Body, Control, Expr, Form, Item, Name, Parameter, Path, Type};
use indexmap::IndexMap;

const TOP: usize = 0;

/// What a name stands for. A `scope` is the one in which the names in it are looked up.
#[derive(Clone, Copy)]
pub enum Symbol<'a> {
    Event(usize),
    Variable(usize),
    /// A place in [`Scopes::values`].
    Value(usize),
    Location {
        automaton: usize,
        location: usize,
    },
    Enumeration(usize),
    Literal {
        enumeration: usize,
        literal: usize,
    },
    Type {
        scope: usize,
        of: &'a Type,
    },
    Component(usize),
    Definition {
        scope: usize,
        parameters: &'a [Parameter],
        body: &'a Body,
    },
    /// What an instance was given for an event, a location or a component.
    Argument {
        scope: usize,
        path: &'a Path,
    },
    Invariant,
}

#[derive(Default)]
pub struct Scope<'a> {
    /// Absolute, with dots.
    pub name: String,
    /// Where the search for a name goes on. For an instance, that is around its definition.
    outer: Option<usize>,
    /// The body of the definition, for an instance.
    pub instance_of: Option<&'a Body>,
    symbols: IndexMap<&'a str, Symbol<'a>>,
    pub automaton: Option<usize>,
}

/// Something that is declared in a scope.
pub struct Declared<'a, T> {
    pub scope: usize,
    pub name: &'a Name,
    pub what: T,
}

/// A constant, an algebraic variable or an algebraic parameter.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub of: &'a Type,
    pub expr: &'a Expr,
    /// For a parameter, this is the scope around the instance.
    pub expr_scope: usize,
    pub must_be_constant: bool,
}

#[derive(Default)]
pub struct Scopes<'a> {
    pub all: Vec<Scope<'a>>,
    pub events: Vec<Declared<'a, Control>>,
    pub variables: Vec<Declared<'a, (&'a Type, Option<&'a Expr>)>>,
    pub values: Vec<Declared<'a, Value<'a>>>,
    pub enumerations: Vec<Declared<'a, &'a [Name]>>,
    /// Each with its own scope.
    pub automata: Vec<Declared<'a, &'a Automaton>>,
    /// The parameters that stand for events, locations and components.
    pub arguments: Vec<Declared<'a, (&'a Parameter, Span)>>,
    /// The invariants, and the `initial` and `marked` conditions, each with its scope.
    pub conditions: Vec<(usize, &'a Item)>,
    weight: usize,
}

/// An instance that waits until the definitions around it are declared.
type Instance<'a> = Declared<'a, (&'a Path, &'a [Expr])>;

impl<'a> Scopes<'a> {
    pub fn new(items: &'a [Item]) -> Checked<Self> {
        let mut scopes = Scopes { all: vec![Scope::default()], ..Scopes::default() };
        let mut instances = Vec::new();
        scopes.declare_items(TOP, items, &mut instances)?;
        instances.iter().try_for_each(|instance| scopes.instantiate(instance, &mut Vec::new()))?;
        Ok(scopes)
    }

    pub fn absolute(&self, scope: usize, name: &Name) -> String {
        if scope == TOP { name.text.clone() } else { format!("{}.{}", self.all[scope].name, name.text) }
    }

    fn declare(&mut self, scope: usize, name: &'a Name, symbol: Symbol<'a>) -> Checked {
        self.weight += 1;
        if self.weight > limits::CIF_NAMES {
            return Err(Diagnostic::error(name.span, format!("the plant has more than {} names", limits::CIF_NAMES)));
        }
        match self.all[scope].symbols.insert(&name.text, symbol) {
            Some(_) => Err(Diagnostic::error(name.span, format!("`{}` is declared twice", name.text))),
            None => Ok(()),
        }
    }

    fn declare_component(&mut self, scope: usize, name: &'a Name) -> Checked<usize> {
        let inner = self.all.len();
        self.all.push(Scope { name: self.absolute(scope, name), outer: Some(scope), ..Scope::default() });
        self.declare(scope, name, Symbol::Component(inner))?;
        Ok(inner)
    }

    fn declare_value(&mut self, scope: usize, name: &'a Name, what: Value<'a>) -> Checked {
        self.declare(scope, name, Symbol::Value(self.values.len()))?;
        self.values.push(Declared { scope, name, what });
        Ok(())
    }

    fn declare_items(&mut self, scope: usize, items: &'a [Item], instances: &mut Vec<Instance<'a>>) -> Checked {
        for item in items {
            match item {
                Item::Event(name, control) => {
                    self.declare(scope, name, Symbol::Event(self.events.len()))?;
                    self.events.push(Declared { scope, name, what: *control });
                }
                Item::Enumeration(name, literals) => {
                    let enumeration = self.enumerations.len();
                    self.enumerations.push(Declared { scope, name, what: literals });
                    self.declare(scope, name, Symbol::Enumeration(enumeration))?;
                    for (literal, name) in literals.iter().enumerate() {
                        self.declare(scope, name, Symbol::Literal { enumeration, literal })?;
                    }
                }
                Item::Type(name, of) => self.declare(scope, name, Symbol::Type { scope, of })?,
                Item::Constant(name, of, expr) | Item::Algebraic(name, of, expr) => {
                    let must_be_constant = matches!(item, Item::Constant(..));
                    self.declare_value(scope, name, Value { of, expr, expr_scope: scope, must_be_constant })?;
                }
                Item::Discrete(name, of, initial) => {
                    self.declare(scope, name, Symbol::Variable(self.variables.len()))?;
                    self.variables.push(Declared { scope, name, what: (of, initial.as_ref()) });
                }
                Item::Initial(_) | Item::Marked(_) => self.conditions.push((scope, item)),
                Item::Invariant(invariant) => {
                    invariant.name.iter().try_for_each(|name| self.declare(scope, name, Symbol::Invariant))?;
                    self.conditions.push((scope, item));
                }
                Item::Component(name, body) => {
                    let inner = match self.group(scope, name) {
                        Some(group) if body.automaton.is_none() => group,
                        _ => self.declare_component(scope, name)?,
                    };
                    self.declare_body(inner, name, body, instances)?;
                }
                Item::Definition(name, parameters, body) => {
                    self.declare(scope, name, Symbol::Definition { scope, parameters, body })?
                }
                Item::Instance(name, path, arguments) => {
                    instances.push(Declared { scope, name, what: (path, arguments) })
                }
            }
        }
        Ok(())
    }

    /// Groups of one name are one group, so that several files can add to it.
    fn group(&self, scope: usize, name: &Name) -> Option<usize> {
        match self.all[scope].symbols.get(name.text.as_str()) {
            Some(&Symbol::Component(inner)) if self.all[inner].automaton.is_none() => Some(inner),
            _ => None,
        }
    }

    fn declare_body(
        &mut self,
        scope: usize,
        name: &'a Name,
        body: &'a Body,
        instances: &mut Vec<Instance<'a>>,
    ) -> Checked {
        if let Some(what) = &body.automaton {
            let automaton = self.automata.len();
            self.automata.push(Declared { scope, name, what });
            self.all[scope].automaton = Some(automaton);
            for (location, written) in what.locations.iter().enumerate() {
                match &written.name {
                    Some(name) => self.declare(scope, name, Symbol::Location { automaton, location })?,
                    None if what.locations.len() == 1 => {}
                    None => {
                        return Err(Diagnostic::error(
                            written.span,
                            "only an automaton's sole location may have no name",
                        ));
                    }
                }
            }
        }
        self.declare_items(scope, &body.items, instances)
    }

    /// `open` has the definitions that this instance is inside.
    fn instantiate(&mut self, instance: &Instance<'a>, open: &mut Vec<&'a Body>) -> Checked {
        let (path, arguments) = instance.what;
        let Symbol::Definition { scope: home, parameters, body } = self.find(instance.scope, path)? else {
            return Err(is_no(path, "definition"));
        };
        if open.iter().any(|outer| std::ptr::eq(*outer, body)) {
            return Err(Diagnostic::error(path.span, "this definition has an instance of itself"));
        }
        if open.len() == limits::NESTING {
            return Err(Diagnostic::error(
                path.span,
                format!("instances are nested more than {} deep", limits::NESTING),
            ));
        }
        if parameters.len() != arguments.len() {
            let message = format!("this has {} parameters, and is given {}", parameters.len(), arguments.len());
            return Err(Diagnostic::error(path.span, message));
        }
        let scope = self.declare_component(instance.scope, instance.name)?;
        self.all[scope].outer = Some(home);
        self.all[scope].instance_of = Some(body);
        for (parameter, expr) in parameters.iter().zip(arguments) {
            match parameter {
                Parameter::Algebraic(name, of) => self.declare_value(
                    scope,
                    name,
                    Value { of, expr, expr_scope: instance.scope, must_be_constant: false },
                )?,
                Parameter::Event(name, _) | Parameter::Location(name) | Parameter::Component(name, _) => {
                    let Form::Path(path) = &expr.form else {
                        return Err(Diagnostic::error(expr.span, format!("expected a name for `{}`", name.text)));
                    };
                    self.declare(scope, name, Symbol::Argument { scope: instance.scope, path })?;
                    self.arguments.push(Declared { scope, name, what: (parameter, expr.span) });
                }
            }
        }
        let mut inner = Vec::new();
        self.declare_body(scope, instance.name, body, &mut inner)?;
        open.push(body);
        inner.iter().try_for_each(|instance| self.instantiate(instance, open))?;
        open.pop();
        Ok(())
    }

    fn outwards(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&inner| self.all[inner].outer)
    }

    /// The result is never a [`Symbol::Argument`], but what that was given.
    pub fn find(&self, scope: usize, path: &Path) -> Checked<Symbol<'a>> {
        self.find_within(scope, path, &mut (4 * limits::NESTING))
    }

    /// A name that is declared in this very scope.
    pub fn member(&self, scope: usize, name: &Name) -> Checked<Symbol<'a>> {
        self.member_within(scope, name, &mut (4 * limits::NESTING))
    }

    /// `steps` is how many more arguments may be followed.
    fn find_within(&self, scope: usize, path: &Path, steps: &mut usize) -> Checked<Symbol<'a>> {
        let first = &path.names[0];
        let start = match path.anchor {
            Anchor::Top => TOP,
            Anchor::Definition => {
                self.outwards(scope).find(|&each| self.all[each].instance_of.is_some()).unwrap_or(TOP)
            }
            Anchor::Nearest => {
                let found = self.outwards(scope).find(|&each| self.all[each].symbols.contains_key(first.text.as_str()));
                found.ok_or_else(|| self.undeclared(first, self.outwards(scope)))?
            }
        };
        let mut symbol = Symbol::Component(start);
        for name in &path.names {
            let Symbol::Component(inner) = symbol else {
                return Err(Diagnostic::error(name.span, "what stands before this name is no group and no automaton"));
            };
            symbol = self.member_within(inner, name, steps)?;
        }
        Ok(symbol)
    }

    fn member_within(&self, scope: usize, name: &Name, steps: &mut usize) -> Checked<Symbol<'a>> {
        match self.all[scope].symbols.get(name.text.as_str()) {
            Some(Symbol::Argument { .. }) if *steps == 0 => Err(circular(name.span)),
            Some(&Symbol::Argument { scope, path }) => {
                *steps -= 1;
                self.find_within(scope, path, steps)
            }
            Some(&symbol) => Ok(symbol),
            None => Err(self.undeclared(name, std::iter::once(scope))),
        }
    }

    fn undeclared(&self, name: &Name, searched: impl Iterator<Item = usize>) -> Diagnostic {
        let known = searched.flat_map(|scope| self.all[scope].symbols.keys().copied());
        Diagnostic::error(name.span, format!("`{}` is not declared", name.text)).suggest(&name.text, known)
    }
}

pub fn is_no(path: &Path, kind: &str) -> Diagnostic {
    let names = Vec::from_iter(path.names.iter().map(|name| name.text.as_str()));
    Diagnostic::error(path.span, format!("`{}` is no {kind}", names.join(".")))
}

pub fn circular(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this is defined in terms of itself")
}
