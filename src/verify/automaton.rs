//! The automaton of a whole system: its global states, and its steps between them.

use super::space::{Kind as MoveKind, MARKED, Tried};
use super::{Verifier, Violation};
use crate::automata::{Arc, Automaton, EventName, Kind, Node, TableError};
use crate::ir::{ReactionId, Role, SignalId, Word};
use crate::search::{Search, Space};
use serde_json::json;

impl Verifier<'_, '_> {
    fn node(&self, state: &[u64], is_marked: bool) -> Node {
        let (program, layout) = (self.system.program, &self.system.layout);
        let (mut names, mut node) = (Vec::new(), Node { values: json!({}), is_marked, ..Node::default() });
        for (slot, fields) in layout.slots.iter().enumerate() {
            let (process, name) = (self.system.process(slot), program.slot_name(slot));
            let mut memory = process.initial.clone();
            fields.memory.unpack(state, &mut memory);
            names.push(format!("{name}.{}", process.state_name(memory[0])));
            let message = |position: usize| {
                let signal = layout.signal(state, slot, position);
                let mut payload: Vec<Word> = vec![0; program.payload_words(signal)];
                layout.read(state, (slot, position), &mut payload, &mut Vec::new());
                program.signal_text(signal, &payload)
            };
            let queue: Vec<String> = (0..layout.length(state, slot)).map(message).collect();
            node.value_texts.extend(
                program.values_text(process, &memory, |_| true).into_iter().map(|text| format!("{name}.{text}")),
            );
            node.value_texts.extend((!queue.is_empty()).then(|| format!("{name} <- {}", queue.join(" "))));
            let values = program.values_json(process, &memory, |role| role != Role::Deadline);
            node.values[&name] = json!({"state": process.state_name(memory[0]), "values": values, "queue": queue});
        }
        Node { state: names.join(" "), ..node }
    }

    /// A step is a whole transition, so its event is always the true one.
    fn event(&self, tried: &Tried) -> EventName {
        let (program, mut arguments) = (self.system.program, Vec::new());
        let name = |signal: SignalId| program.signals[signal].name.clone();
        let (input, signal) = match tried.kind {
            MoveKind::Input(signal, payload) => {
                program.push_arguments(&mut arguments, signal, payload);
                (name(signal), Some(signal))
            }
            MoveKind::Timer(signal) => (name(signal), Some(signal)),
            MoveKind::Take(signal) => (name(signal), None),
            MoveKind::Continuous(_) => ("provided".to_owned(), None),
            MoveKind::Spontaneous(_) => ("none".to_owned(), None),
        };
        let (input, arguments) =
            (format!("{}.{input}", program.slot_name(tried.slot)), String::from_utf8_lossy(&arguments).into_owned());
        EventName { input, arguments, branch: true, signal, is_free: false }
    }

    /// With `may_cut`, a bound leaves the part near the start.
    pub fn automaton(&self, may_cut: bool) -> Result<Automaton, TableError> {
        let space = self.space(true);
        let initial: Vec<u64> = Self::starts(&space)
            .map_err(|(fault, _)| TableError::Fault(fault))?
            .into_iter()
            .flat_map(|start| start.0)
            .collect();
        let search = Search::run(&space, &initial, self.question.bounds, true, &|_, _| {});
        match (&search.finding, search.limit) {
            (Some((_, (Violation::Fault(fault) | Violation::BadCondition(fault), _))), _) => {
                return Err(TableError::Fault(*fault));
            }
            (_, Some(limit)) if !may_cut => return Err(TableError::Limit(limit)),
            _ => {}
        }
        let (graph, mut worker, program) = (&search.graph, space.worker(), self.system.program);
        let (nodes, arcs) = Default::default();
        let mut automaton = Automaton {
            kind: Kind::Supervised,
            process: program.name.clone(),
            initial: 0,
            nodes,
            arcs,
            is_cut: search.limit.is_some(),
            has_marking: self.question.mark.is_some(),
        };
        worker.stepper.draft.outputs = Some(Vec::new());
        for from in graph.states() {
            let (state, mut targets) = (search.store.state(from), graph.targets[graph.edges(from)].iter());
            automaton.nodes.push(Node {
                is_cut: graph.is_frontier(from),
                ..self.node(state, graph.flags[from as usize] & MARKED != 0)
            });
            space.moves(&mut worker, state, &mut |tried| {
                if let Some(&to) =
                    tried.result.ok().and_then(|_| targets.next()).filter(|to| graph.states().contains(to))
                {
                    let process = self.system.process(tried.slot);
                    let span = tried.reaction.map_or(process.span, |reaction| process.reactions[reaction].span);
                    automaton.arcs.push(Arc {
                        from: from as usize,
                        to: to as usize,
                        event: self.event(&tried),
                        outputs: tried.outputs.to_vec(),
                        is_enabled: true,
                        span,
                    });
                }
            });
        }
        // Start transitions that choose lead from one transient state to each of the initial ones.
        let count =
            initial.chunks(space.width()).collect::<std::collections::BTreeSet<_>>().len().min(automaton.nodes.len());
        if count > 1 {
            let (from, span) = (automaton.nodes.len(), self.system.process(0).reactions[ReactionId(0)].span);
            let event = |to: usize| EventName {
                input: format!("start_{}", to + 1),
                arguments: String::new(),
                branch: true,
                signal: None,
                is_free: false,
            };
            automaton.arcs.extend((0..count).map(|to| Arc {
                from,
                to,
                event: event(to),
                outputs: Vec::new(),
                is_enabled: true,
                span,
            }));
            automaton.nodes.push(Node {
                state: "start".to_owned(),
                values: json!({}),
                is_transient: true,
                ..Node::default()
            });
            automaton.initial = from;
        }
        Ok(automaton)
    }
}
