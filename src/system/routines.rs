//! Routines of the generated program: each is written on first use, and then called.

use super::expr::int;
use super::pass::{Draft, Me, Pass};
use crate::ir::*;

impl Pass<'_> {
    /// The routine of this name, which is written on first use. What follows a slash only tells names apart.
    pub fn routine(
        &mut self,
        name: &str,
        parameters: &[(&str, TypeId, bool)],
        result: Option<TypeId>,
        body: impl FnOnce(&mut Self, &[Place]),
    ) -> RoutineId {
        let name = &self.task.map_or(name.to_owned(), |task| format!("{name}/{task}"));
        if let Some(&known) = self.routines.get(name) {
            return known;
        }
        let id = self.code.routines.push(Routine::default());
        self.routines.insert(name.to_owned(), id);
        let (outer, span) = (std::mem::take(&mut self.here), self.span);
        let places: Vec<Place> = parameters
            .iter()
            .map(|&(name, ty, is_reference)| self.here.frame.add(&self.code.types, name, ty, is_reference))
            .collect();
        body(self, &places);
        let Draft { frame, stmts: body, is_recursive, remarks, .. } = std::mem::replace(&mut self.here, outer);
        let name = name.split('/').next().unwrap_or_default().to_owned();
        (self.code.routines[id], self.span) = (
            Routine {
                name,
                parameters: places.len(),
                frame,
                body,
                result,
                is_recursive,
                remarks,
                ..Routine::default()
            },
            span,
        );
        id
    }

    pub fn entry(
        &mut self,
        name: &str,
        parameters: &[(&str, TypeId, bool)],
        result: Option<TypeId>,
        body: impl FnOnce(&mut Self, &[Place]),
    ) -> RoutineId {
        let id = self.routine(name, parameters, result, body);
        self.code.routines[id].is_entry = true;
        id
    }

    /// Calls a routine, and gives its result or zero.
    pub fn invoke(&mut self, routine: RoutineId, arguments: Vec<Argument>, result: Option<TypeId>) -> Expr {
        self.here.known.ranges.retain(|known| matches!(known.0, Root::Local(_)));
        for argument in &arguments {
            if let Argument::Reference(place) = argument {
                self.here.known.forget(place.root);
            }
        }
        let place = result.map(|ty| self.local("found", ty));
        self.generate(Generated::Invoke(routine, arguments, place.clone()));
        place.map_or(int(0), |place| self.get(&place))
    }

    /// Calls a routine that belongs to a process. It takes the instance, unless there is only one, and then `given`.
    pub fn method(
        &mut self,
        me: &Me,
        name: &str,
        given: Vec<(&str, TypeId, Argument)>,
        result: Option<TypeId>,
        body: impl FnOnce(&mut Self, &Me, &[Place]),
    ) -> Expr {
        let (process, capacity, (name, rest)) =
            (me.process, self.set_of(me).capacity, name.split_once('/').unwrap_or((name, "")));
        let own = (capacity > 1).then(|| ("me", self.plan.index, Argument::Value(me.index.clone())));
        let (parameters, arguments): (Vec<_>, _) = own
            .into_iter()
            .chain(given)
            .map(|(name, ty, argument)| ((name, ty, matches!(argument, Argument::Reference(_))), argument))
            .unzip();
        let name = format!("{}_{name}/{} {rest}", self.process(me).name, process.0);
        let routine = self.routine(&name, &parameters, result, |this, places| match capacity {
            ..2 => body(this, &Me { process, index: int(0) }, places),
            _ => body(this, &this.instance(process, this.get(&places[0])), &places[1..]),
        });
        self.invoke(routine, arguments, result)
    }

    /// As [`Pass::method`] for values alone and no result, but written in place where the program is tuned.
    pub fn snippet(
        &mut self,
        me: &Me,
        name: &str,
        given: Vec<(&str, TypeId, Expr)>,
        body: impl FnOnce(&mut Self, &Me, Vec<Expr>),
    ) {
        if self.options.is_tuned {
            let values = given.into_iter().map(|(name, _, value)| self.pin(name, value)).collect();
            return body(self, me, values);
        }
        let given = given.into_iter().map(|(name, ty, value)| (name, ty, Argument::Value(value))).collect();
        self.method(me, name, given, None, |this, me, places| {
            body(this, me, places.iter().map(|place| this.get(place)).collect())
        });
    }
}
