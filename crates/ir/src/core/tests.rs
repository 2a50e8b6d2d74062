//! Core that breaks a rule is caught, by the validator or by the interpreter. What correct Core
//! means is tested with source programs, in the root crate.

use algiz_value::PrimType::{I32, I64};
use algiz_value::Value;

use super::*;
use crate::interp::{Error, Interpreter};

const SPAN: Span = Span { file: Id::new(0), start: 0, end: 0 };

/// A program whose one function takes `n` and `xs: [n]i64`.
fn program(body: impl FnOnce(&mut Builder, Atom, Var) -> Vec<Atom>) -> Program {
    let mut builder = Builder::new(Vars::default(), SPAN);
    let n = builder.vars.fresh(I64);
    let xs = builder.vars.fresh(Type::from(I64).array(n.into()));
    let body = builder.block(|builder| body(builder, n.into(), xs));
    let (mut vars, _) = builder.finish();
    let results = body.results.iter().map(|&atom| vars.fresh(vars.type_of(atom))).collect();
    let function = Function {
        kind: FunctionKind::Plain,
        name: "f".into(),
        span: SPAN,
        vars,
        params: vec![n, xs],
        requires: vec![],
        body: Some(body),
        results,
        ensures: vec![],
    };
    Program { functions: [function].into_iter().collect(), ..Program::default() }
}

fn array(elements: &[i64]) -> Value {
    elements.iter().copied().collect::<Array>().into()
}

fn run(program: &Program, xs: &[i64]) -> Result<Vec<Value>, Error> {
    assert_eq!(validate(program), Ok(()));
    let args = vec![(xs.len() as i64).into(), array(xs)];
    Interpreter::new(program).with_step_limit(100_000).call(Id::new(0), args)
}

#[track_caller]
fn assert_invalid(program: &Program, problem: &str) {
    let found = validate(program).unwrap_err().problem;
    assert!(found.contains(problem), "{found}");
}

#[track_caller]
fn assert_caught(program: &Program, good: &[i64], bad: &[i64]) {
    assert!(run(program, good).is_ok());
    assert!(matches!(run(program, bad), Err(Error::Invalid { .. })));
}

fn check(status: Status) -> Check {
    Check { id: Id::new(0), kind: CheckKind::Assert, status, span: SPAN }
}

#[test]
fn a_variable_does_not_outlive_its_block() {
    let escapes = program(|b, n, _| {
        let mut inner = n;
        b.map(n, |_, i| {
            inner = i.into();
            vec![inner]
        });
        vec![inner]
    });
    assert_invalid(&escapes, "is not in scope");
}

#[test]
fn a_size_is_in_scope_where_its_array_is_bound() {
    let ragged = program(|b, n, _| {
        b.map(n, |b, i| vec![b.value(Op::Iota, Type::from(I64).array(i.into())).into()]);
        vec![]
    });
    assert_invalid(&ragged, "is not in scope");
}

#[test]
fn a_variable_is_bound_once() {
    let twice = program(|b, _, xs| {
        b.push(Stmt { outs: vec![xs], op: Op::Iota, span: SPAN });
        vec![]
    });
    assert_invalid(&twice, "is bound twice");
}

#[test]
fn operands_and_results_have_their_types() {
    assert_invalid(&program(|b, _, xs| vec![b.row(xs, Scalar::from(0i32)).into()]), "an index");
    let wrong = program(|b, n, _| vec![b.value(Op::Iota, Type::from(I32).array(n)).into()]);
    assert_invalid(&wrong, "expected ([]i32), found ([]i64)");
}

#[test]
fn a_proof_rests_on_checks_that_exist() {
    let lost = program(|b, _, _| {
        let check = check(Status::Proved { rests_on: vec![Id::new(7)] });
        b.emit(Op::Check { check, holds: Atom::bool(true), message: Message::default() }, []);
        vec![]
    });
    assert_invalid(&lost, "which is gone");
}

#[test]
fn an_unchecked_index_is_caught() {
    assert_caught(&program(|b, _, xs| vec![b.row(xs, Atom::size(1)).into()]), &[1, 2], &[1]);
}

#[test]
fn a_false_size_is_caught() {
    let two = Type::from(I64).array(Atom::size(2));
    assert_caught(&program(|b, _, xs| vec![b.value(Op::Coerce(xs), two).into()]), &[1, 2], &[1]);
}

#[test]
fn a_false_claim_about_a_scatter_is_caught() {
    for (in_bounds, covers) in [(true, false), (false, true)] {
        let scatter = program(|b, width, xs| {
            let writes = Writes { width, dests: vec![xs], indices: vec![xs], values: vec![xs] };
            let scatter = Scatter { writes, conflicts: None, in_bounds, covers };
            vec![b.value(Op::Scatter(scatter.into()), b.vars.type_of(xs)).into()]
        });
        assert_caught(&scatter, &[1, 0], &[1, 2]);
    }
}

#[test]
fn a_proved_check_still_runs() {
    let proved = program(|b, n, _| {
        let holds = b.prim(PrimOp::Lt, [Atom::size(0), n]);
        let (check, message) =
            (check(Status::Proved { rests_on: vec![] }), Message::new("{} rows", &[n]));
        b.emit(Op::Check { check, holds, message }, []);
        vec![]
    });
    assert_eq!(run(&proved, &[]).unwrap_err().to_string(), "0 rows");
}

/// Sets `xs[i]` to `i` in a loop. With `reads_old`, each trip also reads the array it replaced.
fn updates(reads_old: bool) -> Program {
    program(|b, bound, xs| {
        let ty = b.vars.type_of(xs);
        let (old, index) = (b.vars.fresh(ty.clone()), b.vars.fresh(I64));
        let body = b.block(|b| {
            let at = vec![Subscript::At(index.into())];
            let new = b.value(Op::Update { array: old, at, value: index.into() }, ty.clone());
            b.row(if reads_old { old } else { new }, index);
            vec![new.into()]
        });
        let form = LoopForm::For { index, bound };
        let it = Loop { params: vec![old], init: vec![xs.into()], invariant: vec![], form, body };
        vec![b.value(Op::Loop(it.into()), ty).into(), xs.into()]
    })
}

#[test]
fn an_update_copies_only_an_array_that_is_read_again() {
    let (zeros, counting) = ([0; 1000], Vec::from_iter(0..1000));
    assert_eq!(run(&updates(false), &zeros), Ok(vec![array(&counting), array(&zeros)]));
    assert_eq!(run(&updates(true), &zeros), Err(Error::OutOfSteps));
}
