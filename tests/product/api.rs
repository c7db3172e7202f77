use orca::{Error, Program, Severity, Term, TermView};

fn program() -> Program {
    let text = r"data nat where | zero : nat | suc : nat -> nat
        spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm
        def step : (|- tm) -> (|- tm) where | (app (lam f) n) => f n | m => m
        def next (n : nat) : nat = suc n";
    Program::load(text).unwrap()
}

fn lam(name: &str, body: Term) -> Term {
    Term::constant("lam", [Term::binder(name, body)])
}

fn var(name: &str) -> Term {
    Term::variable(name, [])
}

#[test]
fn a_result_is_walked_by_constant_binder_and_variable() {
    let redex = Term::constant("app", [lam("f", lam("x", var("f"))), lam("x", var("x"))]);
    let result = program().call("step", &[redex]).unwrap();
    assert_eq!(result.to_string(), r"lam (\x. lam (\x1. x1))");
    let TermView::Constant("lam", [binder]) = result.view() else { panic!("{result}") };
    assert!(matches!(binder.view(), TermView::Binder("x", _)));
    assert!(matches!(program().call("next", &[Term::number(41)]).unwrap().view(), TermView::Number(42)));
}

#[test]
fn a_variable_never_hides_a_constant() {
    let result = program().call("step", &[lam("app", Term::constant("app", [var("app"), var("app")]))]).unwrap();
    let TermView::Constant(_, [binder]) = result.view() else { panic!("{result}") };
    let TermView::Binder(_, body) = binder.view() else { panic!("{result}") };
    assert!(
        matches!(body.view(), TermView::Constant("app", [first, _]) if matches!(first.view(), TermView::Variable(..)))
    );
}

#[test]
fn bad_terms_are_error_values() {
    let mut program = program();
    assert!(matches!(program.call("step", &[lam("x", var("y"))]), Err(Error::Unbound(name)) if name == "y"));
    assert!(matches!(program.call("nothing", &[]), Err(Error::Unbound(_))));
    assert!(
        matches!(program.call("step", &[Term::constant("zero", [])]), Err(Error::Rejected(found)) if found[0].code() == "orca::type")
    );
    assert!(matches!(program.call("step", &[]), Err(Error::NotATerm)));
    assert!(program.call("step", &[lam("x", var("x"))]).is_ok());
}

#[test]
fn diagnostics_are_data() {
    let Err(Error::Rejected(found)) = Program::load("data unit where | it : unit\ndef x : unit = ti") else { panic!() };
    assert_eq!((found[0].severity(), found[0].start(), found[0].end()), (Severity::Error, (2, 16), (2, 18)));
    assert_eq!(Program::load("data e where\ndef x : e = x").unwrap().warnings()[0].code(), "orca::termination");
    assert!(matches!(Program::open("no-such-file.orca"), Err(Error::Io(..))));
}

#[test]
fn deep_terms_go_in_and_come_out() {
    let deep = (0..30_000).fold(var("x"), |body, _| lam("x", body));
    assert_eq!(program().call("step", std::slice::from_ref(&deep)).unwrap().to_string().matches("lam").count(), 30_000);
}

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
#[test]
fn an_open_program_holds_little_address_space() {
    let kilobytes = || {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        status.split_once("VmSize:").unwrap().1.split_whitespace().next().unwrap().parse::<u64>().unwrap()
    };
    let before = kilobytes();
    let programs: Vec<_> = (0..200).map(|_| orca::Program::load("data t where | c : t").unwrap()).collect();
    // Other tests share the process, so the bound is loose: 100 MB each.
    assert!(kilobytes().saturating_sub(before) < 100_000 * programs.len() as u64);
}
