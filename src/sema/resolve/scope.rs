//! Scopes, and the definitions that names stand for. A definition is resolved when first needed, so order is free.

use crate::base::diagnostic::Diagnostic;
use crate::base::index::ids;
use crate::base::limits;
use crate::base::source::Span;
use crate::ir::{List, ListStyle, SignalId, TypeId};
use crate::sema::value::Value;
use crate::sema::{Checker, Outcome, Reported, carry_on};
use crate::syntax::ast::{self, Body, Item, ItemKind, Name, TypeKind, UnitKind};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

ids!(ScopeId, DefinitionId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Type,
    Value,
    Signal,
    Procedure,
}

#[derive(Debug, Default)]
pub struct Scope {
    parent: Option<ScopeId>,
    names: IndexMap<(Namespace, String), DefinitionId, FxBuildHasher>,
    /// The procedure whose body this is, or lies in.
    pub procedure: Option<DefinitionId>,
}

#[derive(Clone, Copy, Debug)]
pub enum Source<'a> {
    Predefined,
    Type(&'a ast::Type, Option<&'a ast::Expr>),
    Synonym(Option<&'a ast::Type>, &'a ast::Expr),
    /// The literal for an empty `String`.
    Empty,
    Variable(&'a Name),
    Alias(&'a ast::Expr),
    Signal(&'a [Name]),
    SignalList(&'a [Name]),
    Timer(Option<&'a ast::Expr>),
    /// A timer with parameters.
    TimerFamily(&'a ast::Timer),
    Procedure {
        unit: &'a ast::Unit,
        is_exported: bool,
    },
}

#[derive(Clone, Debug)]
pub enum Meaning {
    Pending,
    Resolving,
    Faulty,
    /// A type, or the type of a variable.
    Type(TypeId),
    Constant(Value),
    Signals(Vec<SignalId>),
    /// A procedure's scope.
    Scope(ScopeId),
}

#[derive(Debug)]
pub struct Definition<'a> {
    pub name: String,
    pub span: Span,
    pub scope: ScopeId,
    pub source: Source<'a>,
    pub meaning: Meaning,
    pub is_used: bool,
}

impl Source<'_> {
    fn namespace(&self) -> Namespace {
        match self {
            Source::Predefined | Source::Type(..) => Namespace::Type,
            Source::Synonym(..) | Source::Empty | Source::Variable(_) | Source::Alias(_) => Namespace::Value,
            Source::Signal(_) | Source::SignalList(_) | Source::Timer(_) | Source::TimerFamily(_) => Namespace::Signal,
            Source::Procedure { .. } => Namespace::Procedure,
        }
    }
}

impl<'a> Checker<'a> {
    pub fn new_scope(&mut self, parent: ScopeId) -> ScopeId {
        self.scopes.add(Scope { parent: Some(parent), procedure: self.scopes[parent].procedure, ..Scope::default() })
    }

    pub fn define(&mut self, scope: ScopeId, name: &Name, source: Source<'a>) -> DefinitionId {
        let definition = Definition {
            name: name.text.clone(),
            span: name.span,
            scope,
            source,
            meaning: Meaning::Pending,
            is_used: false,
        };
        let id = self.definitions.add(definition);
        if *self.scopes[scope].names.entry((source.namespace(), name.key())).or_insert(id) != id {
            carry_on::<()>(self.error(name.span, format!("`{}` is declared twice", name.text)));
        }
        id
    }

    pub fn definitions_in(&self, scope: ScopeId) -> Vec<DefinitionId> {
        self.scopes[scope].names.values().copied().collect()
    }

    pub fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    pub fn find_in(&self, scope: ScopeId, namespace: Namespace, name: &Name) -> Option<DefinitionId> {
        self.scopes[scope].names.get(&(namespace, name.key())).copied()
    }

    pub fn find(&self, namespace: Namespace, name: &Name) -> Option<DefinitionId> {
        let key = (namespace, name.key());
        self.enclosing(self.scope).find_map(|scope| self.scopes[scope].names.get(&key).copied())
    }

    pub fn visible(&self, namespace: Namespace) -> impl Iterator<Item = &str> {
        let all = self.enclosing(self.scope).flat_map(|scope| &self.scopes[scope].names);
        all.filter(move |(key, _)| key.0 == namespace).map(|(_, id)| self.definitions[*id].name.as_str())
    }

    pub fn unknown(&mut self, what: &str, namespace: Namespace, name: &Name, others: &[&str]) -> Reported {
        if self.diagnostics.errors() >= limits::ERRORS {
            return Reported;
        }
        let problem = Diagnostic::error(name.span, format!("unknown {what} `{}`", name.text));
        let problem = problem.suggest(&name.text, self.visible(namespace).chain(others.iter().copied()));
        self.report(problem)
    }

    /// The meaning of a definition, worked out by `resolve` in its own scope on first use.
    pub fn meaning(
        &mut self,
        id: DefinitionId,
        resolve: impl FnOnce(&mut Self) -> Outcome<Meaning>,
    ) -> Outcome<Meaning> {
        let Definition { span, scope, .. } = self.definitions[id];
        match &self.definitions[id].meaning {
            Meaning::Faulty => Err(Reported),
            Meaning::Resolving => {
                self.error(span, format!("`{}` is defined in terms of itself", self.definitions[id].name))
            }
            Meaning::Pending if self.resolving >= limits::NESTING => {
                self.error(span, format!("definitions depend on each other more than {} deep", limits::NESTING))
            }
            Meaning::Pending => {
                self.definitions[id].meaning = Meaning::Resolving;
                self.resolving += 1;
                let resolved = self.inside(scope, resolve);
                self.resolving -= 1;
                self.definitions[id].meaning = resolved.clone().unwrap_or(Meaning::Faulty);
                resolved
            }
            known => Ok(known.clone()),
        }
    }

    /// The scope of SDL's predefined types and, hiding them, everything that the ASN.1 modules define.
    ///
    /// Of two modules that define a name, SDL sees the one that a `use` among the items names.
    pub fn declare_data(&mut self, modules: &'a [ast::Module], items: &[Item]) -> ScopeId {
        let root = self.scopes.add(Scope::default());
        let (item, max) = (TypeId::CHARACTER, limits::CHARSTRING_LENGTH);
        let text = List { item, min: 0, max, first: 1, index: TypeId::INTEGER, style: ListStyle::Characters };
        let text = self.program.types.add_list("Charstring", text);
        let predefined =
            [TypeId::BOOLEAN, TypeId::INTEGER, TypeId::NATURAL, TypeId::REAL, TypeId::CHARACTER, TypeId::PID, text];
        let predefined = predefined.map(|ty| (self.program.types[ty].name.clone(), ty));
        for (text, ty) in predefined.into_iter().chain(["Duration", "Time"].map(|name| (name.to_owned(), TypeId::REAL)))
        {
            let id = self.define(root, &Name { text, span: Span::default() }, Source::Predefined);
            self.definitions[id].meaning = Meaning::Type(ty);
        }
        let shared = self.new_scope(root);
        let (mut modules, mut used) = (Vec::from_iter(modules), Vec::new());
        ast::for_each_level(items, &mut |level| {
            used.extend(
                level
                    .iter()
                    .filter_map(|item| if let ItemKind::Use(name, _) = &item.kind { Some(name.key()) } else { None }),
            )
        });
        modules.sort_by_key(|module| !used.contains(&module.name.key()));
        let mut owners = rustc_hash::FxHashMap::default();
        for &module in &modules {
            let scope = self.new_scope(shared);
            self.modules.entry(module.name.key()).or_insert(scope);
            for item in &module.items {
                // ASN.1 tells `Ab` from `AB` and SDL cannot, so the first of such a pair is the one that SDL sees.
                let is_new = match &item.kind {
                    ItemKind::Type(name, ..) => self
                        .find_in(scope, Namespace::Type, name)
                        .is_none_or(|id| self.definitions[id].name == name.text),
                    _ => true,
                };
                if is_new {
                    self.declare_item(scope, item);
                }
            }
            for (key, id) in self.scopes[scope].names.clone() {
                let first = *self.scopes[shared].names.entry(key).or_insert(id);
                let owner: &Name = owners.entry(first).or_insert(&module.name);
                if !owner.is(&module.name.text) && used.contains(&owner.key()) == used.contains(&module.name.key()) {
                    self.ambiguous.entry(first).or_insert((shared, [owner, &module.name]));
                }
            }
        }
        // A module may pass on what it imports, so this goes on until nothing is new.
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (module, (from, names)) in
                modules.iter().flat_map(|module| module.imports.iter().map(move |import| (module, import)))
            {
                let (to, Some(&from)) = (self.modules[&module.name.key()], self.modules.get(&from.key())) else {
                    continue;
                };
                for name in names {
                    let namespace =
                        if name.text.starts_with(char::is_uppercase) { Namespace::Type } else { Namespace::Value };
                    if let (Some(id), None) = (self.find_in(from, namespace, name), self.find_in(to, namespace, name)) {
                        has_grown = self.scopes[to].names.insert((namespace, name.key()), id).is_none();
                    }
                }
            }
        }
        shared
    }

    /// Warns where a name was found among all modules, and two of them define it.
    pub fn note_use(&mut self, id: DefinitionId, namespace: Namespace, name: &Name) {
        let Some(&(shared, [taken, other])) = self.ambiguous.get(&id) else { return };
        if self.enclosing(self.scope).find(|&scope| self.find_in(scope, namespace, name).is_some()) == Some(shared) {
            self.ambiguous.remove(&id);
            self.warn(
                name.span,
                format!(
                    "the modules {} and {} both define `{}`; the first is meant here",
                    taken.text, other.text, name.text
                ),
            );
        }
    }

    pub fn declare(&mut self, parent: ScopeId, items: impl IntoIterator<Item = &'a Item>) -> ScopeId {
        let scope = self.new_scope(parent);
        items.into_iter().for_each(|item| self.declare_item(scope, item));
        scope
    }

    fn declare_item(&mut self, scope: ScopeId, item: &'a Item) {
        let mut define = |name: &Name, source| _ = self.define(scope, name, source);
        match &item.kind {
            ItemKind::Signals(all) => all.iter().for_each(|(name, types)| define(name, Source::Signal(types))),
            ItemKind::SignalList(name, members) => define(name, Source::SignalList(members)),
            ItemKind::Timers(all) => {
                for timer in all {
                    let is_plain = timer.parameters.is_empty();
                    define(
                        &timer.name,
                        if is_plain { Source::Timer(timer.duration.as_ref()) } else { Source::TimerFamily(timer) },
                    );
                }
            }
            ItemKind::Synonyms(all) => {
                all.iter().for_each(|(name, ty, value)| define(name, Source::Synonym(ty.as_ref(), value)))
            }
            ItemKind::Returns(Some(name), ty) => define(name, Source::Variable(ty)),
            ItemKind::Parameters(groups) => {
                groups
                    .iter()
                    .for_each(|group| group.names.iter().for_each(|name| define(name, Source::Variable(&group.ty))));
            }
            ItemKind::Variables(groups) => {
                for group in groups {
                    let source = group.renames.as_ref().map_or(Source::Variable(&group.ty), Source::Alias);
                    group.names.iter().for_each(|name| define(name, source));
                }
            }
            ItemKind::Type(name, ty, default) => {
                if let TypeKind::Generated(generator, arguments) = &ty.kind
                    && let (true, [_, empty]) = (generator.is("String"), &arguments[..])
                {
                    // Several strings may share one name for it, since it fits any of them.
                    if self.find_in(scope, Namespace::Value, empty).is_none() {
                        self.define(scope, empty, Source::Empty);
                    }
                }
                let id = self.define(scope, name, Source::Type(ty, default.as_ref()));
                self.note_literals(id, ty);
            }
            ItemKind::Unit(unit) => {
                if let UnitKind::Procedure { exported } = unit.kind {
                    self.declare_procedure(scope, unit, exported);
                }
            }
            _ => {}
        }
    }

    fn declare_procedure(&mut self, scope: ScopeId, unit: &'a ast::Unit, is_exported: bool) {
        let is_referenced = matches!(unit.body, Body::Referenced);
        let remote = if is_referenced { self.find_remote(unit, None) } else { None };
        if is_referenced && remote.is_none() && !is_exported {
            carry_on::<()>(self.missing_definition(unit));
        }
        // TASTE announces an exported procedure in the system, and defines it in the process.
        let announced = self.inside(scope, |this| this.find(Namespace::Procedure, &unit.name));
        let is_announced = announced
            .is_some_and(|id| matches!(self.definitions[id].source, Source::Procedure { is_exported: true, .. }));
        self.define(
            scope,
            &unit.name,
            Source::Procedure { unit: remote.unwrap_or(unit), is_exported: is_exported || is_announced },
        );
    }

    fn note_literals(&mut self, owner: DefinitionId, ty: &ast::Type) {
        let mut note = |name: &Name| self.literal_owners.entry(name.key()).or_default().push(owner);
        match &ty.kind {
            TypeKind::Integer(names) | TypeKind::Enumerated(names, _) => names.iter().for_each(|(name, _)| note(name)),
            TypeKind::Record(fields) | TypeKind::Choice(fields) => {
                fields.iter().for_each(|field| self.note_literals(owner, &field.ty))
            }
            TypeKind::SequenceOf(inner)
            | TypeKind::Ruled(inner, _)
            | TypeKind::Values(inner, _)
            | TypeKind::Size(inner, _) => self.note_literals(owner, inner),
            _ => {}
        }
    }

    /// Resolves the types, synonyms and signals of an SDL scope, so that unused ones are checked too.
    pub fn check_definitions(&mut self, scope: ScopeId) {
        for id in self.definitions_in(scope) {
            match self.definitions[id].source {
                Source::Type(..) => carry_on(self.type_of(id)),
                Source::Synonym(..) => carry_on(self.synonym(id)),
                Source::Signal(_) | Source::SignalList(_) | Source::TimerFamily(_) => carry_on(self.signals_of(id)),
                _ => {}
            }
        }
    }
}
