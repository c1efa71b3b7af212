//! `compile` and `language`.

use super::args::{self, Format};
use super::failure::{Failure, Outcome, Status};
use super::{Context, conditions, machine};
use crate::automata::{Automaton, EventSpace, Kind, Modified, Supervised, SupervisorTable, TableError, language};
use crate::base::limits::TABLE_STATES;
use crate::control::ControlModel;
use crate::emit::picture::{self, Picture};
use crate::emit::{des, json, table};
use crate::ir::Condition;
use crate::project::Compiled;
use crate::search::environment::{Environment, find_signals};
use crate::search::{Bounds, Limit};
use crate::verify::{self, Question, Verifier};
use serde_json::{Value as Json, json};

/// Unasked, a supervisor is shown as a table only up to this many states.
const READABLE_STATES: u128 = 500;

/// Builds the automata of a model within the limits of the command line.
pub struct Builder<'a> {
    pub compiled: &'a Compiled,
    pub search: &'a args::Search,
    pub mark: Option<&'a Condition>,
    pub queue: u32,
    /// For a picture, the part near the start is enough.
    pub may_cut: bool,
}

impl<'a> Builder<'a> {
    fn bounds(&self) -> Bounds {
        let program = &self.compiled.program;
        let words = program.slots().into_iter().map(|id| program.processes[id].initial.len()).sum();
        let bounds = machine::bounds(self.search, TABLE_STATES).for_table(words);
        if self.may_cut { bounds.cut_to(picture::SEARCHED_STATES, picture::SEARCHED_TRANSITIONS) } else { bounds }
    }

    pub fn space(&self, model: &'a ControlModel<'a>) -> Outcome<EventSpace<'a>> {
        let (program, process) = (model.efsm.program, model.efsm.process);
        let known: Vec<_> = program.processes.iter().flat_map(|each| each.inputs.iter().copied()).collect();
        let environment =
            Environment::new(program, &known, &self.search.environment.narrowing(), |signal| process.takes(signal))?;
        let mut space = EventSpace::new(model, environment, self.search.work.limits(self.queue))?;
        space.mark = self.mark.filter(|_| program.processes.len() == 1);
        Ok(space)
    }

    pub fn automaton(&self, model: &'a ControlModel<'a>, kind: Kind) -> Outcome<Automaton> {
        let (sources, what) =
            (&self.compiled.sources, format!("the table of {}'s {}", model.efsm.process.name, kind.name()));
        let too_large = |error| Failure::of_table(error, &what, sources);
        if matches!(kind, Kind::Efsm | Kind::Plant) {
            return Automaton::of_plant(model, self.mark.filter(|_| model.efsm.program.processes.len() == 1))
                .map_err(|fault| Failure::in_search(fault, sources));
        }
        if kind == Kind::Supervisor
            && !self.may_cut
            && SupervisorTable::size(&model.efsm) > self.bounds().states as u128
        {
            return Err(too_large(TableError::Limit(Limit::States)));
        }
        let space = self.space(model)?;
        if kind == Kind::Supervisor {
            let table = match self.may_cut {
                true => SupervisorTable::near_start(&space, self.bounds()),
                false => SupervisorTable::new(&space, self.bounds()).and_then(|table| table.automaton()),
            };
            return table.map_err(too_large);
        }
        let search = if self.may_cut { Supervised::near_start } else { Supervised::new };
        let supervised = search(&space, self.bounds(), &|_, _| {}).map_err(too_large)?;
        Ok(if kind == Kind::Modified { Modified(&supervised).automaton() } else { supervised.automaton() })
    }

    /// The supervised system of a lone process, or the automaton of a whole system.
    pub fn whole(&self, models: &'a [ControlModel<'a>]) -> Outcome<Automaton> {
        let program = &*self.compiled.program;
        if program.lone_process().is_some() {
            return self.automaton(&models[0], Kind::Supervised);
        }
        let (limits, environment) =
            (self.search.work.limits(self.queue), verify::environment(program, &self.search.environment.narrowing())?);
        let question = Question {
            queue: limits.queue,
            never: &[],
            mark: self.mark,
            end: None,
            reduces: false,
            patient: false,
            limits,
            bounds: self.bounds(),
        };
        let automaton = Verifier::new(models, &question, &environment)?.automaton(self.may_cut);
        automaton.map_err(|error| {
            Failure::of_table(error, &format!("the automaton of {}", program.name), &self.compiled.sources)
        })
    }

    /// Why the supervisor is best shown as expressions, or else its table.
    pub fn readable_supervisor(&self, model: &'a ControlModel<'a>) -> Outcome<Result<Automaton, String>> {
        let (size, most) =
            (SupervisorTable::size(&model.efsm), self.search.max_states.map_or(READABLE_STATES, |most| most as u128));
        if size > most {
            let size = if size >= 1 << 63 { "too many".to_owned() } else { size.to_string() };
            return Ok(Err(format!("as a table it would have {size} states; --max-states raises the limit of {most}")));
        }
        match self.automaton(model, Kind::Supervisor) {
            Err(Failure { status: Status::Limit, message: Some(reason) }) => {
                Ok(Err(format!("it has no table: {reason}")))
            }
            other => other.map(Ok),
        }
    }
}

fn as_json<'m>(builder: &Builder<'m>, models: &'m [ControlModel<'m>], show: Option<Kind>) -> Outcome<Json> {
    let one = |model: &'m ControlModel<'m>, kind| match kind {
        Kind::Efsm => Ok(json::efsm(&model.efsm, &builder.compiled.sources)),
        _ => builder.automaton(model, kind).map(|automaton| json::automaton(&automaton)),
    };
    let process = |model| match show {
        Some(kind) => one(model, kind),
        None => {
            let supervisor = builder.readable_supervisor(model)?.ok().map(|automaton| json::automaton(&automaton));
            Ok(
                json!({"format": 1, "kind": "models", "efsm": one(model, Kind::Efsm)?, "plant": one(model, Kind::Plant)?, "supervisor": supervisor}),
            )
        }
    };
    match models {
        _ if show == Some(Kind::Supervised) => Ok(json::automaton(&builder.whole(models)?)),
        [only] => process(only),
        _ => Ok(
            json!({"format": 1, "kind": "system", "processes": models.iter().map(process).collect::<Outcome<Json>>()?}),
        ),
    }
}

fn as_tables<'m>(
    builder: &Builder<'m>,
    models: &'m [ControlModel<'m>],
    show: &[Kind],
) -> Outcome<Vec<(&'m str, table::Table)>> {
    if show == [Kind::Supervised] {
        return Ok(vec![(&builder.compiled.program.name, table::automaton(&builder.whole(models)?))]);
    }
    let (sources, mut tables) = (&builder.compiled.sources, Vec::new());
    for (model, &kind) in models.iter().flat_map(|model| show.iter().map(move |kind| (model, kind))) {
        let table = match kind {
            Kind::Efsm => table::efsm(&model.efsm, sources),
            Kind::Supervisor if show.len() > 1 => builder.readable_supervisor(model)?.map_or_else(
                |reason| table::symbolic_supervisor(model, sources, reason),
                |automaton| table::automaton(&automaton),
            ),
            _ => table::automaton(&builder.automaton(model, kind)?),
        };
        tables.push((model.efsm.process.name.as_str(), table));
    }
    Ok(tables)
}

fn only_process<'m, 'a>(models: &'m [ControlModel<'a>]) -> Outcome<&'m ControlModel<'a>> {
    let names: Vec<&str> = models.iter().map(|model| model.efsm.process.name.as_str()).collect();
    let message = || {
        format!(
            "this format holds one process; pick {} with --process, or the whole system with --show supervised",
            names.join(" or ")
        )
    };
    if let [only] = models { Ok(only) } else { Err(Failure::bad_input(message())) }
}

fn as_picture<'m>(builder: &Builder<'m>, models: &'m [ControlModel<'m>], kind: Kind) -> Outcome<Picture> {
    let builder = Builder { may_cut: true, ..*builder };
    Ok(match kind {
        Kind::Supervised => Picture::of_automaton(&builder.whole(models)?),
        Kind::Efsm => Picture::of_efsm(&only_process(models)?.efsm, &builder.compiled.sources),
        _ => Picture::of_automaton(&builder.automaton(only_process(models)?, kind)?),
    })
}

fn as_export<'m>(builder: &Builder<'m>, models: &'m [ControlModel<'m>], args: &args::Compile) -> Outcome<String> {
    let program = &*builder.compiled.program;
    let inputs: Vec<_> = program.processes.iter().flat_map(|process| process.inputs.iter().copied()).collect();
    let controllable = args
        .controllable
        .iter()
        .map(|name| find_signals(program, &inputs, name, "--controllable"))
        .collect::<Result<Vec<_>, _>>()
        .map_err(Failure::bad_input)?;
    let (whole, automata) = match args.show {
        Some(Kind::Efsm) => {
            return Err(Failure::bad_input(
                "gen, wmod and cif hold automata, and the EFSM is none; show the plant, or leave --show out",
            ));
        }
        Some(Kind::Supervised) if program.lone_process().is_none() => {
            builder.whole(models).map(|whole| (whole.clone(), vec![whole]))?
        }
        show => {
            let model = only_process(models)?;
            let plant = builder.space(model)?.with_each_tuple(builder.automaton(model, Kind::Plant)?, builder.bounds());
            let plant = plant
                .map_err(|limit| Failure::of_table(TableError::Limit(limit), "the plant", &builder.compiled.sources))?;
            let pick = |kind| if kind == Kind::Plant { Ok(plant.clone()) } else { builder.automaton(model, kind) };
            let automata = show
                .map_or(vec![Kind::Plant, Kind::Modified], |kind| vec![kind])
                .into_iter()
                .map(pick)
                .collect::<Outcome<_>>()?;
            (plant, automata)
        }
    };
    let export = des::Export::new(&whole, &automata, &controllable.concat());
    Ok(match args.format {
        Format::Gen => export.faudes(),
        Format::Wmod => export.wmod(),
        _ => export.cif(),
    })
}

pub fn compile(context: &mut Context, args: &args::Compile) -> Outcome {
    let compiled = context.load(&args.model, conditions(&[("--mark", args.mark.as_slice())]))?;
    let (models, show) = (compiled.control_models(), args.show);
    let builder = Builder {
        compiled: &compiled,
        search: &args.search,
        mark: compiled.conditions.first(),
        queue: args.queue,
        may_cut: false,
    };
    let content = match args.format {
        Format::Text => {
            let tables = as_tables(
                &builder,
                &models,
                &show.map_or(vec![Kind::Efsm, Kind::Plant, Kind::Supervisor], |kind| vec![kind]),
            )?;
            tables.iter().map(|(_, table)| table.text()).collect::<Vec<_>>().join("\n").into_bytes()
        }
        Format::Csv => table::csv(&as_tables(&builder, &models, &[show.unwrap_or(Kind::Efsm)])?)
            .map_err(|error| Failure::bad_input(error.to_string()))?,
        Format::Json => json::layout(&as_json(&builder, &models, show)?).into_bytes(),
        Format::Dot => as_picture(&builder, &models, show.unwrap_or(Kind::Efsm))?.dot().into_bytes(),
        Format::Svg => as_picture(&builder, &models, show.unwrap_or(Kind::Efsm))?.svg().into_bytes(),
        Format::Gen | Format::Wmod | Format::Cif => as_export(&builder, &models, args)?.into_bytes(),
    };
    context.files.write(args.model.output.as_deref(), content)
}

pub fn language(context: &mut Context, args: &args::Language) -> Outcome {
    let compiled = context.load(&args.model, conditions(&[("--mark", args.mark.as_slice())]))?;
    let models = compiled.control_models();
    let builder = Builder {
        compiled: &compiled,
        search: &args.search,
        mark: compiled.conditions.first(),
        queue: args.queue,
        may_cut: false,
    };
    let languages = language::languages(&builder.whole(&models)?, args.max_symbols).map_err(|language::TooLarge| {
        Failure::limit(format!("an expression grows past {} symbols; --max-symbols raises the limit, and --mark or --only may shrink the language", args.max_symbols))
    })?;
    context.files.write(args.model.output.as_deref(), languages.to_string())
}
