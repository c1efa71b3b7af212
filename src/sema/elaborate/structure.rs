//! The tree of system, blocks and processes, with `referenced` definitions put in their places.

use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::source::Span;
use crate::ir::{ProcessId, TypeId};
use crate::sema::resolve::routes::{Edge, End, Level, LevelId, Member, SYSTEM};
use crate::sema::resolve::scope::{Namespace, ScopeId};
use crate::sema::{Checker, Outcome, carry_on};
use crate::syntax::ast::{self, ActionKind, Body, Item, ItemKind, Name, Trigger, Unit, UnitKind};

fn units<'a>(items: impl IntoIterator<Item = &'a Item>) -> impl Iterator<Item = &'a Unit> {
    items.into_iter().filter_map(|item| if let ItemKind::Unit(unit) = &item.kind { Some(&**unit) } else { None })
}

fn noun(kind: UnitKind) -> &'static str {
    match kind {
        UnitKind::System => "system",
        UnitKind::Block => "block",
        UnitKind::Process | UnitKind::ProcessType => "process",
        UnitKind::Procedure { .. } => "procedure",
        UnitKind::Composite | UnitKind::Aggregation => "nested state",
    }
}

impl<'a> Checker<'a> {
    pub fn model(&mut self, items: &'a [Item], data: ScopeId) {
        self.remote = units(items).filter(|unit| matches!(unit.body, Body::Here)).collect();
        let mut referenced = Vec::new();
        for unit in units(items) {
            ast::for_each_level(&unit.items, &mut |level| {
                referenced.extend(units(level).filter(|unit| !matches!(unit.body, Body::Here)))
            });
        }
        let is_wanted = |unit: &Unit| {
            referenced.iter().any(|other| match &other.body {
                Body::InstanceOf(ty) => unit.kind == UnitKind::ProcessType && ty.is(&unit.name.text),
                _ => noun(other.kind) == noun(unit.kind) && other.name.is(&unit.name.text),
            })
        };
        let loose: Vec<&Item> =
            items.iter().filter(|item| !matches!(&item.kind, ItemKind::Unit(unit) if is_wanted(unit))).collect();
        let mut systems = units(loose.iter().copied()).filter(|unit| unit.kind == UnitKind::System);
        let system = systems.next();
        if let Some(second) = systems.next() {
            return carry_on::<()>(self.error(second.name.span, "a model has one system, and this is a second"));
        }
        if units(loose.iter().copied()).all(|unit| !matches!(unit.kind, UnitKind::System | UnitKind::Block)) {
            self.network.inferring_scope = Some(self.new_scope(data));
            ast::for_each_level(items, &mut |level| {
                self.network.declares_signals |= level.iter().any(|item| matches!(item.kind, ItemKind::Signals(_)))
            });
        }
        let outer = self.network.inferring_scope.unwrap_or(data);
        // TASTE's PID type must be known before any `sender` is met.
        self.inside(outer, |this| carry_on(this.named_type(&Name { text: "pid".to_owned(), span: Span::default() })));
        match system {
            Some(system) => {
                for stray in units(loose.iter().copied())
                    .filter(|unit| matches!(unit.kind, UnitKind::Block | UnitKind::Process | UnitKind::ProcessType))
                {
                    let message = format!(
                        "system `{}` has no reference to {} `{}`",
                        system.name.text,
                        noun(stray.kind),
                        stray.name.text
                    );
                    carry_on::<()>(self.error(stray.name.span, message));
                }
                let scope = self.declare(outer, loose.iter().copied());
                self.check_definitions(scope);
                self.level(&system.items.iter().collect::<Vec<_>>(), Some(&system.name), None, scope);
            }
            None => _ = self.level(&loose, None, None, outer),
        }
        let Some(first) = self.network.members.first().map(|member| member.name) else {
            if let (Some(only), Some(_)) = (self.network.only, self.network.left_out.first()) {
                let names: Vec<&str> = self.network.left_out.iter().map(|name| name.text.as_str()).collect();
                self.report(
                    Diagnostic::unplaced(format!("--process: there is no process `{only}`"))
                        .help(format!("the processes are {}", names.join(", ")))
                        .suggest(only, names),
                );
            } else if self.diagnostics.errors() == 0 {
                let span = system.map(|system| system.name.span).or(items.first().map(|item| item.span));
                self.report(Diagnostic { span, ..Diagnostic::unplaced("the model has no process") });
            }
            return;
        };
        self.program.name = system.map_or(first, |system| &system.name).text.clone();
        self.count_instances(items);
        self.network.members.ids().for_each(|id| self.survey(id));
        self.network.members.ids().for_each(|id| self.lower_process(id));
        if self.diagnostics.errors() == 0 {
            self.boundary();
            if self.network.left_out.is_empty() {
                self.lint_network();
            }
        }
    }

    pub fn find_remote(&mut self, wanted: &Unit, within: Option<&Name>) -> Option<&'a Unit> {
        let candidates =
            self.remote.iter().filter(|unit| noun(unit.kind) == noun(wanted.kind) && unit.name.is(&wanted.name.text));
        let is_elsewhere = |unit: &Unit| {
            unit.qualifier.as_ref().zip(within).is_some_and(|(qualifier, within)| !qualifier.is(&within.text))
        };
        candidates
            .min_by_key(|unit| (is_elsewhere(unit), self.claimed.contains(&unit.name.span)))
            .copied()
            .inspect(|unit| _ = self.claimed.insert(unit.name.span))
    }

    pub fn missing_definition<T>(&mut self, unit: &Unit) -> Outcome<T> {
        let problem = Diagnostic::error(
            unit.name.span,
            format!("{} `{}` is referenced, but no file defines it", noun(unit.kind), unit.name.text),
        );
        let problem = problem.help("name its file too, or the folder that holds both");
        Err(self.report(problem.suggest(
            &unit.name.text,
            self.remote.iter().filter(|other| noun(other.kind) == noun(unit.kind)).map(|unit| unit.name.text.as_str()),
        )))
    }

    /// Reports the items that have no meaning in `place`.
    pub fn check_placement<'i>(&mut self, items: impl IntoIterator<Item = &'i Item>, place: &str) {
        let (is_structure, is_procedure, is_nested) =
            (place == "a system or block", place == "a procedure", place == "a nested state");
        for item in items {
            let (what, fits) = match &item.kind {
                ItemKind::Unit(unit) => match unit.kind {
                    UnitKind::Procedure { .. } => continue,
                    UnitKind::System => ("a system", false),
                    UnitKind::Composite | UnitKind::Aggregation => ("a nested state", !is_structure),
                    _ => ("a block or process", is_structure),
                },
                ItemKind::Route(_) | ItemKind::Connect(..) => ("a channel or route", is_structure),
                ItemKind::SignalSet(_) => ("`signalset`", place == "a process"),
                ItemKind::Variables(_) => ("`dcl`", !is_structure),
                ItemKind::Timers(_) => ("a timer", !is_structure && !is_procedure),
                ItemKind::Parameters(_) => ("`fpar`", !is_nested),
                ItemKind::Returns(..) => ("`returns`", is_procedure),
                ItemKind::EntryPoints(_) | ItemKind::ExitPoints(_) => ("an entry or exit point", is_nested),
                ItemKind::Start(Some(_), _) => ("a named start", is_nested),
                ItemKind::Start(..) | ItemKind::State(..) | ItemKind::Connection(_) => {
                    ("a state or transition", !is_structure)
                }
                _ => continue,
            };
            if !fits {
                carry_on::<()>(self.error(item.span, format!("{what} does not belong in {place}")));
            }
        }
    }

    fn level(&mut self, items: &[&'a Item], name: Option<&Name>, parent: Option<LevelId>, outer: ScopeId) -> LevelId {
        self.check_placement(items.iter().copied(), "a system or block");
        // An `fpar` here belongs to the process before it.
        let scope =
            self.declare(outer, items.iter().copied().filter(|item| !matches!(item.kind, ItemKind::Parameters(_))));
        self.check_definitions(scope);
        let id = self.network.levels.add(Level { parent, scope, ..Level::default() });
        let types: Vec<&Unit> = units(items.iter().copied())
            .filter(|unit| unit.kind == UnitKind::ProcessType && matches!(unit.body, Body::Here))
            .collect();
        self.remote.extend(&types);
        let has_instances =
            units(items.iter().copied()).any(|unit| matches!(unit.kind, UnitKind::Process | UnitKind::Block));
        for (index, item) in items.iter().enumerate() {
            let ItemKind::Unit(unit) = &item.kind else { continue };
            if !matches!(unit.kind, UnitKind::Block | UnitKind::Process)
                && (unit.kind != UnitKind::ProcessType || has_instances)
            {
                continue;
            }
            if unit.kind != UnitKind::Block && self.network.only.is_some_and(|only| !unit.name.is(only)) {
                self.network.left_out.push(&unit.name);
                continue;
            }
            let Ok(definition) = self.definition_of(unit, name) else { continue };
            if self.network.levels[id].children.iter().any(|child| child.0.is(&unit.name.text)) {
                carry_on::<()>(self.error(unit.name.span, format!("`{}` is declared twice", unit.name.text)));
                continue;
            }
            let end = match unit.kind {
                UnitKind::Block
                    if self.enclosing(scope).count() > limits::NESTING
                        || self.network.levels.len() > limits::INSTANCES =>
                {
                    carry_on::<()>(self.error(unit.name.span, "this block contains itself, or is nested too deep"));
                    continue;
                }
                UnitKind::Block => End::Block(self.level(
                    &definition.items.iter().collect::<Vec<_>>(),
                    Some(&unit.name),
                    Some(id),
                    scope,
                )),
                _ => {
                    let beside = items[index + 1..]
                        .iter()
                        .copied()
                        .take_while(|item| matches!(item.kind, ItemKind::Parameters(_)));
                    End::Process(self.add_member(unit, definition, beside.collect(), id))
                }
            };
            self.network.levels[id].children.push((&unit.name, end));
        }
        if self.network.only.is_none() {
            self.inside(scope, |this| items.iter().for_each(|item| this.wire(id, item)));
        }
        id
    }

    fn definition_of(&mut self, unit: &'a Unit, within: Option<&Name>) -> Outcome<&'a Unit> {
        match &unit.body {
            Body::Here => Ok(unit),
            Body::InstanceOf(ty) => match self
                .remote
                .iter()
                .rev()
                .find(|other| other.kind == UnitKind::ProcessType && ty.is(&other.name.text))
            {
                Some(found) => Ok(found),
                None => self.error(ty.span, format!("no file defines the process type `{}`", ty.text)),
            },
            _ => self.find_remote(unit, within).map_or_else(|| self.missing_definition(unit), Ok),
        }
    }

    fn add_member(&mut self, heading: &'a Unit, unit: &'a Unit, beside: Vec<&'a Item>, level: LevelId) -> ProcessId {
        let has_own = unit.items.iter().any(|item| matches!(item.kind, ItemKind::Parameters(_)));
        let items: Vec<&Item> = unit.items.iter().chain(beside.into_iter().filter(|_| !has_own)).collect();
        let scope = self.declare(self.network.levels[level].scope, items.iter().copied());
        self.check_definitions(scope);
        let parameters = self.parameters(&items, scope).map(|found| found.0).unwrap_or_default();
        let parameters = self.tuple(
            &format!("{}_parameters", heading.name.text),
            parameters.into_iter().map(|each| (each.name, each.ty)).collect(),
        );
        let counts = [(&heading.instances.0, &unit.instances.0), (&heading.instances.1, &unit.instances.1)].map(
            |(here, there)| {
                let count = here.as_ref().or(there.as_ref())?;
                Some(
                    self.inside(scope, |this| this.constant_words(count, TypeId::NATURAL))
                        .map_or(1, |words| words[0] as usize),
                )
            },
        );
        let instances =
            (counts[0].unwrap_or(1), counts[1].unwrap_or(counts[0].unwrap_or(1).max(limits::OPEN_INSTANCES)));
        if instances.0 > instances.1 || instances.1 == 0 {
            carry_on::<()>(self.error(
                heading.name.span,
                "the maximum number of instances is at least 1, and at least the initial number",
            ));
        }
        let (signal_set, consumes, sends) = Default::default();
        let (name, is_unbounded) = (&heading.name, counts[1].is_none());
        self.network.members.add(Member {
            name,
            unit,
            items,
            level,
            scope,
            instances,
            is_created: false,
            is_unbounded,
            parameters,
            signal_set,
            consumes,
            takes_any: false,
            sends,
        })
    }

    /// A process that nothing creates never has more instances than it starts with.
    fn count_instances(&mut self, items: &'a [Item]) {
        fn created(items: &[Item]) -> Vec<&Name> {
            let mut names = Vec::new();
            ast::for_each_level(items, &mut |level| {
                ast::for_each_action(level, &mut |action| {
                    names.extend(if let ActionKind::Create(call) = &action.kind { Some(&call.name) } else { None })
                });
            });
            names
        }
        let (everywhere, is_alone, mut total) = (created(items), self.network.members.len() == 1, 0usize);
        for id in self.network.members.ids() {
            let member = &mut self.network.members[id];
            member.is_created = (if is_alone { created(&member.unit.items) } else { everywhere.clone() })
                .iter()
                .any(|name| name.is(&member.name.text))
                || created(&member.unit.items).iter().any(|name| name.is("this"));
            let initial = member.instances.0.max(usize::from(is_alone));
            member.instances = (initial, if member.is_created { member.instances.1 } else { initial.max(1) });
            total = total.saturating_add(member.instances.1);
            if let (span, true) = (member.name.span, total > limits::INSTANCES) {
                return carry_on::<()>(
                    self.error(span, format!("a system has at most {} instances", limits::INSTANCES)),
                );
            }
        }
    }

    /// Notes which signals a process receives, which every sender needs to know before it is lowered.
    fn survey(&mut self, id: ProcessId) {
        let (unit, scope) = (self.network.members[id].unit, self.network.members[id].scope);
        self.scope = scope;
        self.infer_inputs(&unit.items);
        let (mut declared, mut named, mut takes_any) = (Vec::new(), Vec::new(), false);
        ast::for_each_level(&unit.items, &mut |level| {
            for item in level {
                match &item.kind {
                    ItemKind::SignalSet(names) => declared.extend(names.iter().cloned()),
                    ItemKind::State(_, parts) => parts.iter().for_each(|part| match &part.trigger {
                        Trigger::Save(Some(names)) => named.extend(names),
                        Trigger::Input { signals: None, .. } => takes_any = true,
                        other => named.extend(other.inputs().iter().map(|input| &input.name)),
                    }),
                    _ => {}
                }
            }
        });
        let signal_set = self.listed_signals(&declared).unwrap_or_default();
        let found: std::collections::BTreeSet<_> =
            named.into_iter().filter_map(|name| self.find(Namespace::Signal, name)).collect();
        let consumes =
            found.into_iter().flat_map(|definition| self.signals_of(definition).unwrap_or_default()).collect();
        let member = &mut self.network.members[id];
        (member.signal_set, member.consumes, member.takes_any) =
            (signal_set.into_iter().collect(), consumes, takes_any);
    }

    fn end(&mut self, id: LevelId, name: &Name) -> Outcome<End> {
        let children = &self.network.levels[id].children;
        match (children.iter().find(|child| child.0.is(&name.text)), &children[..]) {
            (Some(child), _) => Ok(child.1),
            _ if name.is("env") => Ok(End::Outside),
            // Generated structures often name the one child after the system.
            (None, [only]) => Ok(only.1),
            // The child's definition is missing, which has been reported.
            _ if self.diagnostics.errors() > 0 => Err(crate::sema::Reported),
            _ => {
                let problem = Diagnostic::error(name.span, format!("unknown block or process `{}`", name.text));
                Err(self.report(problem.suggest(&name.text, children.iter().map(|child| child.0.text.as_str()))))
            }
        }
    }

    fn wire(&mut self, id: LevelId, item: &'a Item) {
        match &item.kind {
            ItemKind::Route(route) => {
                for path in &route.paths {
                    if let (Ok(signals), Ok(from), Ok(to)) =
                        (self.listed_signals(&path.signals), self.end(id, &path.from), self.end(id, &path.to))
                    {
                        self.network.levels[id].edges.push(Edge { route: &route.name, from, to, signals });
                    }
                }
            }
            ItemKind::Connect(..)
                if id == SYSTEM
                    && self.network.levels[id].children.iter().all(|child| matches!(child.1, End::Block(_))) =>
            {
                carry_on::<()>(self.error(item.span, "`connect` belongs in a block"));
            }
            ItemKind::Connect(channels, routes) => {
                self.network.levels[id]
                    .connections
                    .extend(channels.iter().flat_map(|channel| routes.iter().map(move |route| (channel, route))));
            }
            _ => {}
        }
    }
}
