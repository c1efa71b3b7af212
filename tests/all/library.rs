//! The public interface.

use sdlc::{ErrorKind, Model};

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
