//! The public interface.

use sdlc::counterexample::{Effect, Trigger};
use sdlc::{
    Controlled, Environment, ErrorKind, Hazard, Model, Properties, Requirements, Setting, SynthesisOptions,
    ViolationKind, Vocabulary,
};

const ASKS: &str = "process p; syntype R = Integer constants 0:9 endsyntype; dcl n R;
    procedure double; fpar in given R, out twice R; external;
    start; nextstate s; state s; input a(n); call double(n, n); output b(n); nextstate -; endprocess;";

#[test]
fn a_host_supplies_an_external_procedure() {
    let model = Model::parse("m.sdl", ASKS).unwrap();
    let control = model.control();
    assert_eq!(control.machine(0).unwrap().step("a(3)").unwrap(), ["double(3)", "b(3)"]);
    let mut machine = control.machine(0).unwrap();
    machine.supply("double", |given: i64| given * 2).unwrap();
    assert_eq!(machine.step("a(3)").unwrap(), ["b(6)"]);
    assert_eq!(machine.step("z").unwrap_err().kind(), ErrorKind::BadInput);
    assert_eq!(machine.step("a(7)").unwrap_err().kind(), ErrorKind::Misbehaves);
    assert_eq!((machine.state("p"), model.warnings().len()), (Some("s"), 1));
}

const RELAY: &str = "process p; syntype R = Integer constants 0:1 endsyntype; dcl n R;
    start; nextstate s;
    state s; input up; output seen(n); task n := n + 1; nextstate -;
    input down; task n := 0; nextstate -; endprocess;";

#[test]
fn a_violation_is_data_and_its_file_replays() {
    let model = Model::parse("m.sdl", RELAY).unwrap();
    let control = model.control();
    let found = control.verify(&Properties::default().never("false").never("n = 1"), &|_| {}).unwrap();
    let [violation] = &found.violations[..] else { panic!("{found}") };
    let ViolationKind::Never { index, values, .. } = &violation.kind else { panic!("{found}") };
    assert_eq!(*index, Some(1));
    assert_eq!(values[0].to_string(), "n = 1");
    let act = &violation.counterexample.steps[0].acts[0];
    assert_eq!(act.trigger, Trigger::Takes("up".to_owned()));
    assert_eq!(act.effects, [Effect::Outputs("seen(0)".to_owned())]);
    assert_eq!(act.place.as_ref().unwrap().to_string(), "m.sdl:3");
    assert_eq!(control.still_violates(violation.counterexample.to_json()).unwrap(), Some(true));

    let found = control.verify(&Properties::default(), &|_| {}).unwrap();
    let ViolationKind::Error { error, .. } = &found.violations[0].kind else { panic!("{found}") };
    assert_eq!(error.message.to_string(), "value 2 is out of range 0:1");
    assert!(found.violations[0].counterexample.steps[1].fails);
}

#[test]
fn a_supervisor_is_data_and_so_is_the_lack_of_one() {
    let model = Model::parse("m.sdl", RELAY).unwrap();
    let synthesise = |input: &str| {
        let options = SynthesisOptions::default().controllable(input);
        model.control().synthesise_with(&options, &Requirements::default(), &|_| {}).unwrap().supervisor
    };
    let supervisor = synthesise("up").unwrap();
    assert_eq!(supervisor.states.to_u64(), Some(2));
    let [guard] = &supervisor.guards[..] else { panic!("{supervisor:?}") };
    assert_eq!(guard.controls, Controlled::Input { state: "s".to_owned(), signal: "up".to_owned() });
    assert!(matches!(guard.prevents[..], [Hazard::Error(Some(_))]));
    assert_eq!(synthesise("down").unwrap_err().inputs, ["up", "up"]);
}

#[test]
fn an_error_names_settings_in_the_words_of_its_reader() {
    let model = Model::parse("m.sdl", RELAY).unwrap();
    let control = model.control().with_environment(Environment::default().only("left"));
    let error = control.verify(&Properties::default(), &|_| {}).unwrap_err();
    assert_eq!(error.settings(), [Setting::Only]);
    assert_eq!(error.to_string(), "Environment::only: `left` is no input of p");
    let vocabulary = Vocabulary::default().with_name(Setting::Only, "Inputs");
    assert_eq!(error.to_text(&vocabulary), "Inputs: `left` is no input of p");
}
