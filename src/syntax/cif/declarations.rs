//! Files, groups, definitions, declarations and invariants.

use super::ast::{Body, Control, Expr, Form, Invariant, Item, Kind, Name, Parameter, Path, Specification, Type};
use super::expressions::negated;
use super::parser::{Parsed, Parser};
use super::token::Token;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;

impl Parser<'_> {
    pub fn specification(&mut self) -> Parsed<Specification> {
        let mut file = Specification::default();
        let mut namespace = Vec::new();
        while self.peek(0) != Token::End {
            if self.take("import") {
                file.imports.extend(self.list(Self::file_name)?);
                self.expect(";")?;
            } else if namespace.is_empty() && self.take("namespace") {
                namespace = self.path()?.names;
                self.expect(";")?;
            } else {
                file.items.extend(self.group_items()?);
            }
        }
        if let Some(name) = namespace.get(limits::NESTING) {
            return Err(Diagnostic::error(name.span, "this namespace is nested too deep"));
        }
        for name in namespace.into_iter().rev() {
            file.items = vec![Item::Component(name, Body { items: file.items, automaton: None })];
        }
        Ok(file)
    }

    fn file_name(&mut self) -> Parsed<Name> {
        let Token::Text(quoted) = self.peek(0) else { return Err(self.unexpected("a file's name in quotes")) };
        let name = Name { text: quoted[1..quoted.len() - 1].replace("\\\\", "/"), span: self.span() };
        self.advance();
        Ok(name)
    }

    /// One statement of a group.
    fn group_items(&mut self) -> Parsed<Vec<Item>> {
        if self.is_label() {
            return Ok(vec![self.instance()?]);
        }
        if self.take("group") {
            return Ok(vec![self.component(Self::group)?]);
        }
        if self.is("disc") {
            return Err(Diagnostic::error(self.span(), "a discrete variable must be declared in an automaton"));
        }
        if !self.is_automaton() {
            return self.declaration();
        }
        let kind = self.kind();
        self.take("automaton");
        Ok(vec![self.component(|this| this.automaton(kind))?])
    }

    /// `requirement r:` starts an automaton, unless an expression follows and makes it a named invariant.
    fn is_automaton(&self) -> bool {
        match [0, 1, 2, 3].map(|ahead| self.peek(ahead)) {
            [Token::Fixed("automaton"), ..] => true,
            [Token::Fixed("plant" | "requirement" | "supervisor"), rest @ ..] => match rest {
                [Token::Fixed("automaton" | "def"), ..] | [Token::Fixed(_), Token::Fixed(":"), _] => true,
                [Token::Name(_), Token::Fixed(":"), Token::Fixed(word)] => {
                    !["not", "true", "false", "if", "(", "{", "-", "+", ".", "^"].contains(&word)
                }
                _ => false,
            },
            _ => false,
        }
    }

    fn kind(&mut self) -> Option<Kind> {
        let kinds = [("plant", Kind::Plant), ("requirement", Kind::Requirement), ("supervisor", Kind::Supervisor)];
        kinds.into_iter().find(|(word, _)| self.take(word)).map(|(_, kind)| kind)
    }

    fn control(&mut self) -> Option<Control> {
        let words = [
            ("controllable", Control::Controllable),
            ("uncontrollable", Control::Uncontrollable),
            ("event", Control::Unstated),
        ];
        words.into_iter().find(|(word, _)| self.take(word)).map(|(_, control)| control)
    }

    fn component(&mut self, body: impl FnOnce(&mut Self) -> Parsed<Body>) -> Parsed<Item> {
        let is_definition = self.take("def");
        let name = self.name()?;
        let parameters = if is_definition { Some(self.parameters()?) } else { None };
        self.expect(":")?;
        let body = self.nested(body)?;
        Ok(match parameters {
            Some(parameters) => Item::Definition(name, parameters, body),
            None => Item::Component(name, body),
        })
    }

    fn group(&mut self) -> Parsed<Body> {
        let mut items = Vec::new();
        while !self.take("end") {
            items.extend(self.group_items()?);
        }
        Ok(Body { items, automaton: None })
    }

    fn instance(&mut self) -> Parsed<Item> {
        let name = self.name()?;
        self.expect(":")?;
        let definition = self.path()?;
        self.expect("(")?;
        let arguments = self.list_until(")", Self::expression)?;
        self.expect(";")?;
        Ok(Item::Instance(name, definition, arguments))
    }

    fn parameters(&mut self) -> Parsed<Vec<Parameter>> {
        self.expect("(")?;
        let mut all = Vec::new();
        while !self.take(")") {
            if !all.is_empty() {
                self.expect(";")?;
            }
            if let Some(control) = self.control() {
                all.extend(self.event_names()?.into_iter().map(|name| Parameter::Event(name, control)));
            } else if self.take("alg") {
                let of = self.data_type()?;
                all.extend(self.list(Self::name)?.into_iter().map(|name| Parameter::Algebraic(name, of.clone())));
            } else if self.take("location") {
                all.extend(self.list(Self::name)?.into_iter().map(Parameter::Location));
            } else if self.is_path() {
                let of = self.path()?;
                all.extend(self.list(Self::name)?.into_iter().map(|name| Parameter::Component(name, of.clone())));
            } else {
                return Err(self.unexpected("a parameter"));
            }
        }
        Ok(all)
    }

    fn event_names(&mut self) -> Parsed<Vec<Name>> {
        let has_type = matches!(
            [self.peek(0), self.peek(1)],
            [Token::Fixed("bool" | "int" | "real" | "string" | "void" | "list" | "set" | "dict" | "tuple"), _]
                | [Token::Name(_), Token::Name(_) | Token::Fixed(".")]
        );
        if has_type && !matches!(self.peek(1), Token::Fixed("," | ";")) {
            return Err(Diagnostic::unsupported(self.span(), "a channel (an event with a type)"));
        }
        self.list(Self::name)
    }

    fn data_type(&mut self) -> Parsed<Type> {
        if self.take("bool") {
            return Ok(Type::Boolean);
        }
        if self.is_path() {
            return Ok(Type::Named(self.path()?));
        }
        if !self.take("int") {
            return Err(self.unexpected("a type"));
        }
        if !self.take("[") {
            return Ok(Type::Integer(None));
        }
        let low = self.expression()?;
        self.expect("..")?;
        let high = self.expression()?;
        self.expect("]")?;
        Ok(Type::Integer(Some(Box::new((low, high)))))
    }

    /// A statement that groups and automata share.
    pub fn declaration(&mut self) -> Parsed<Vec<Item>> {
        let items = if let Some(control) = self.control() {
            self.event_names()?.into_iter().map(|name| Item::Event(name, control)).collect()
        } else if self.take("enum") {
            let name = self.name()?;
            self.expect("=")?;
            let has_braces = self.take("{");
            let literals = self.list(Self::name)?;
            if has_braces {
                self.expect("}")?;
            }
            vec![Item::Enumeration(name, literals)]
        } else if self.take("type") {
            self.list(|this| {
                let name = this.name()?;
                this.expect("=")?;
                Ok(Item::Type(name, this.data_type()?))
            })?
        } else if self.take("const") {
            self.named_values(Item::Constant)?
        } else if self.take("alg") {
            self.named_values(Item::Algebraic)?
        } else if self.take("disc") {
            let of = self.data_type()?;
            self.list(|this| Ok(Item::Discrete(this.name()?, of.clone(), this.initial_value()?)))?
        } else if self.take("initial") {
            vec![Item::Initial(self.conditions()?)]
        } else if self.take("marked") {
            vec![Item::Marked(self.conditions()?)]
        } else {
            self.invariants("a declaration")?.into_iter().map(Item::Invariant).collect()
        };
        self.expect(";")?;
        Ok(items)
    }

    fn named_values(&mut self, item: fn(Name, Type, Expr) -> Item) -> Parsed<Vec<Item>> {
        let of = self.data_type()?;
        self.list(|this| {
            let name = this.name()?;
            if this.is(";") || this.is(",") {
                return Err(Diagnostic::unsupported(name.span, "a value that is left to an `equation`"));
            }
            this.expect("=")?;
            Ok(item(name, of.clone(), this.expression()?))
        })
    }

    fn initial_value(&mut self) -> Parsed<Option<Expr>> {
        let start = self.span();
        if self.take("=") {
            return self.expression().map(Some);
        }
        if !self.take("in") {
            return Ok(None);
        }
        if self.take("{") {
            let value = self.expression()?;
            if self.take("}") {
                return Ok(Some(value));
            }
        }
        Err(Diagnostic::unsupported(start, "several initial values (`in`)"))
    }

    /// Without the `;`. If there is none, the message says what else was `wanted`.
    pub fn invariants(&mut self, wanted: &str) -> Parsed<Vec<Invariant>> {
        let kind = self.kind();
        if !self.take("invariant") && kind.is_none() {
            return Err(self.unexpected(wanted));
        }
        self.list(|this| this.invariant(kind))
    }

    fn invariant(&mut self, kind: Option<Kind>) -> Parsed<Invariant> {
        let mut name = None;
        if self.is_label() {
            name = Some(self.name()?);
            self.advance();
        }
        if self.is("{") {
            let events = self.event_set()?;
            self.expect("needs")?;
            return Ok(Invariant { kind, name, events, condition: self.expression()? });
        }
        let first = self.expression()?;
        if self.take("disables") {
            return Ok(Invariant { kind, name, events: self.event_set()?, condition: negated(first) });
        }
        if !self.take("needs") {
            return Ok(Invariant { kind, name, events: Vec::new(), condition: first });
        }
        let Form::Path(event) = first.form else {
            return Err(Diagnostic::error(first.span, "expected an event before `needs`"));
        };
        Ok(Invariant { kind, name, events: vec![event], condition: self.expression()? })
    }

    fn event_set(&mut self) -> Parsed<Vec<Path>> {
        if !self.take("{") {
            return Ok(vec![self.path()?]);
        }
        let events = self.list(Self::path)?;
        self.expect("}")?;
        Ok(events)
    }
}
