//! A random process as SDL, in each of its forms.

use super::spelling::Speller;
use super::stores::STORES;
use super::style::{Form, Structure};
use super::system::*;

/// The parts of the text that a process needs.
#[derive(Default)]
pub struct Written {
    /// Where the process stands.
    pub here: String,
    /// In a scope around it.
    pub types: String,
    /// After the system.
    pub referenced: String,
}

const TOTAL: &str = "  procedure total; fpar in items Row; returns Integer; dcl sum Integer := 0;
    start; task for item in items: sum := sum + item endfor; return sum; endprocedure;\n";

const SERVED: &str = "  exported procedure add; fpar in n R; returns R;
    start; task v1 := (v1 + n) mod 4; return v1; endprocedure;
  exported procedure add_to; fpar in n R, in/out sum R;
    start; task v1 := (v1 + n) mod 4, sum := v1; return; endprocedure;\n";

/// What a virtual transition does. A run that shows it has missed the redefinition.
const DECOY: &str = "output pong, pong; nextstate s1;\n";

fn end(of: &Transition) -> String {
    of.next.map_or("stop;\n".to_owned(), |next| format!("nextstate s{next};\n"))
}

impl<'s> Speller<'s> {
    fn process(&self) -> &'s Process {
        &self.system.processes[self.k]
    }

    fn extra_declarations(&self) -> String {
        let style = self.system.style;
        let mut text = "  dcl level Real, text Letters, marks Members, stamp Time;\n".to_owned();
        for (at, store) in style.stores.map(|index| &STORES[index]).iter().enumerate() {
            let put = store.put.replace('@', &format!("store{at}"));
            text += &format!("  dcl store{at} {};\n", store.declared);
            text += &format!("  procedure keep{at}; fpar in n R; start; {put} return; endprocedure;\n");
        }
        if style.structure != Structure::Project {
            text += &format!("  procedure sense{}; fpar in asked R, out found R; external;\n", self.k);
        }
        if self.system.has_calls() && self.k == 0 {
            text += SERVED;
        }
        if self.system.has_views() && self.k > 0 {
            text += "  viewed v1 R;\n";
        }
        text
    }

    fn declarations(&self) -> String {
        let k = self.k;
        let heading = match self.system.style.structure {
            Structure::Project => "dcl v0 R;".to_owned(),
            _ => format!("fpar v0 R; signalset order{k}, poke{k}, data{k}, name{k}, note{k}, reply;"),
        };
        let revealed = if k == 0 && self.system.has_views() { "revealed " } else { "" };
        let peer = if self.system.family == Family::Taste { "" } else { ", peer PId" };
        let extras = if self.system.family == Family::Core { String::new() } else { self.extra_declarations() };
        format!(
            "{heading}\n  dcl {revealed}v1 R := 1; dcl pair Pair, row Row, heap Heap, pick Pick{peer}; \
             timer t{k}0, t{k}1;\n{extras}{TOTAL}"
        )
    }

    fn work(&mut self) -> String {
        let actions = self.actions(&self.process().procedure);
        format!("  procedure work; fpar in/out v2 R; start; {actions}return; endprocedure;\n")
    }

    fn start(&mut self) -> String {
        let start = &self.process().start;
        self.body(start) + &end(start)
    }

    /// `virtuality` is a keyword and a space, or nothing.
    fn handler(&mut self, handler: &Handler, virtuality: &str, end: impl Fn(&Transition) -> String) -> String {
        let (trigger, transition) = match handler {
            Handler::Save(signal) => return format!("    save {virtuality}{};\n", signal.name()),
            Handler::Input { signal, is_priority, guard, transition } => {
                let priority = if *is_priority { "priority " } else { "" };
                let guard = guard.as_ref().map(|guard| format!(" provided {};", self.test(guard)));
                (
                    format!("{priority}input {virtuality}{};{}", self.taken(*signal), guard.unwrap_or_default()),
                    transition,
                )
            }
            Handler::Continuous(guard, transition) => (format!("provided {};", self.test(guard)), transition),
            Handler::Spontaneous(transition) => ("input none;".to_owned(), transition),
        };
        format!("    {trigger} {}{}", self.body(transition), end(transition))
    }

    /// With the handlers that `keeps` lets through.
    fn states(&mut self, keeps: impl Fn(&Handler) -> bool) -> String {
        let mut states = String::new();
        let mut connections = String::new();
        for (state, handlers) in self.process().states.iter().enumerate() {
            states += &format!("  state s{state};\n");
            for handler in handlers.iter().filter(|handler| keeps(handler)) {
                states += &match (self.way(6), handler, handler.plain()) {
                    (4, _, Some(then)) if then.next == Some(state) => {
                        self.handler(handler, "", |_| "nextstate -;\n".to_owned())
                    }
                    (5, Handler::Input { signal, .. }, Some(then)) => {
                        let label = self.label();
                        connections +=
                            &format!("  connection {label}: {}{}  endconnection;\n", self.body(then), end(then));
                        format!("    input {}; join {label};\n", self.taken(*signal))
                    }
                    _ => self.handler(handler, "", end),
                };
            }
            states += "  endstate;\n";
        }
        states + &connections
    }

    fn inherited(&mut self) -> String {
        let k = self.k;
        let mut parent = format!("process type Parent{k}; {}", self.declarations());
        let mut child = format!("process type Child{k} inherits Parent{k} adding;\n");
        parent += "  virtual procedure work; fpar in/out v2 R; start virtual; output pong; return; endprocedure;\n";
        let actions = self.actions(&self.process().procedure);
        child += &format!("  redefined procedure work; start redefined; {actions}return; endprocedure;\n");
        parent += &format!("  start virtual; {DECOY}");
        child += &format!("  start finalized; {}", self.start());
        for (state, handlers) in self.process().states.iter().enumerate() {
            parent += &format!("  state s{state};\n");
            child += &format!("  state s{state};\n");
            for handler in handlers {
                match (self.way(4), handler.signal()) {
                    (0, Some(signal)) => {
                        parent += &format!("    input virtual {}; {DECOY}", signal.name());
                        child += &self.handler(handler, "redefined ", end);
                    }
                    (1, Some(signal)) => {
                        parent += &format!("    save virtual {};\n", signal.name());
                        child += &self.handler(handler, "finalized ", end);
                    }
                    (2, _) => parent += &self.handler(handler, "", end),
                    _ => child += &self.handler(handler, "", end),
                }
            }
        }
        format!("{parent}endprocess type;\n{child}endprocess type;\n")
    }

    fn services(&mut self) -> String {
        let poke = Signal::Poke(self.k);
        let start = self.start();
        let states = self.states(|handler| handler.signal() != Some(poke));
        let poked = self.process().states[0].iter().find(|handler| handler.signal() == Some(poke)).unwrap();
        let poked = self.handler(poked, "", |_| "nextstate -;\n".to_owned());
        format!(
            "  service most; start; {start}{states}  endservice;
  service type Poked; start; nextstate idle; state idle;\n{poked}  endservice type;\n  service aside : Poked;\n"
        )
    }

    fn nested(&mut self) -> String {
        let process = self.process();
        let enter = |to: &Transition| to.next.map_or(end(to), |next| format!("nextstate outer via into{next};\n"));
        let leave = |to: &Transition| to.next.map_or(end(to), |next| format!("return onto{next};\n"));
        let resume = |to: &Transition| if to.next == Some(0) { "nextstate -*;\n".to_owned() } else { enter(to) };
        let mut inner = String::new();
        let mut outer = String::new();
        for (state, handlers) in process.states.iter().enumerate() {
            inner += &format!("  state s{state};\n");
            for handler in handlers {
                // An input of the outer state serves `s0` alone where `s1` has one of its own.
                let is_twin = |other: &Handler| other.plain().is_some() && other.signal() == handler.signal();
                let may_move = state == 0 && handler.plain().is_some() && process.states[1].iter().any(is_twin);
                match self.way(3) {
                    1 => inner += &self.handler(handler, "", leave),
                    2 if may_move => outer += &self.handler(handler, "", resume),
                    _ => inner += &self.handler(handler, "", end),
                }
            }
        }
        format!(
            "  state outer; substructure in (into0, into1); out (onto0, onto1);
  start into0; nextstate s0; start into1; nextstate s1;\n{inner}  endsubstructure;
  start; {}{}  state outer;\n{outer}    connect onto0; nextstate outer via into0;
    connect onto1; nextstate outer via into1;\n",
            self.body(&process.start),
            enter(&process.start)
        )
    }

    fn parallel(&mut self) -> String {
        let start = &self.process().start;
        format!(
            "  state aggregation whole; substructure
  state still; substructure start; nextstate idle; state idle; endsubstructure;
  state busy; substructure start; nextstate s{};\n{}  endsubstructure;\n  endsubstructure;
  start; {}{}\n  state whole;\n",
            start.next.unwrap_or(0),
            self.states(|_| true),
            self.body(start),
            if start.next.is_some() { "nextstate whole;" } else { "stop;" }
        )
    }

    /// What stands between the heading of the process and its end.
    pub fn contents(&mut self) -> String {
        let declarations = self.declarations() + &self.work();
        let behaviour = match self.system.style.forms[self.k] {
            Form::Services => self.services(),
            Form::Nested => self.nested(),
            Form::Parallel => self.parallel(),
            _ => format!("  start; {}{}", self.start(), self.states(|_| true)),
        };
        declarations + &behaviour
    }

    pub fn written(&mut self) -> Written {
        let k = self.k;
        let (least, most) = self.process().instances;
        let heading = format!("process p{k} ({least}, {most})");
        match self.system.style.forms[k] {
            Form::Inherited => {
                Written { here: format!("{heading} : Child{k};\n"), types: self.inherited(), ..Written::default() }
            }
            Form::Referenced => Written {
                here: format!("{heading} referenced;\n"),
                referenced: format!("{heading}; {}endprocess;\n", self.contents()),
                ..Written::default()
            },
            _ => Written { here: format!("{heading}; {}endprocess;\n", self.contents()), ..Written::default() },
        }
    }
}
