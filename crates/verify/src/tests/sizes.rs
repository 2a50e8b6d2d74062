//! Sizes that the checker calls equal, where two evaluations of them disagree.

use algiz_ir::core::{Atom, Op, Program, Stmt};
use algiz_ir::interp::{self, Error};
use algiz_value::{Array, PrimType, Value};

use super::programs::{is_proved, verified};

/// Definitions, and a body that takes two evaluations of a size for one. `@` stands for the size,
/// which is computed from `ks`.
#[rustfmt::skip]
const USES: &[(&str, &str)] = &[
    ("", "zip (iota @) (iota @)"),
    ("", "map2 (+) (iota (@ + 1)) (iota (1 + @))"),
    ("", "zip (replicate @ ()) (iota @)"),
    ("", "[iota @, iota @]"),
    ("", "[iota @] ++ [iota @]"),
    ("", "[iota @] ++ ([] : [0][@]i64)"),
    ("", "copy [iota @] with [0] = iota @"),
    ("", "unflatten (iota (2 * @)) : [2][@]i64"),
    ("", "map (\\_ -> iota @) ks"),
    ("", "flatmap (\\_ -> ([iota @], ())) ks"),
    ("", "scatter (copy ks) (iota @) (iota @)"),
    ("", "scatter (copy [iota @]) [0] [iota @]"),
    ("", "reduce_by_index (copy ks) (+) 0 (iota @) (iota @)"),
    ("", "reduce (\\a _ -> a) (iota @) [iota @]"),
    ("", "let a = iota @ in scan (\\_ _ -> iota @) a [a, a]"),
    ("", "reuse (iota @) (iota @)"),
    ("", "loop a = iota @ for _ < 2 do iota @"),
    ("", "loop (a, b) = (iota @, iota @) for _ < 2 do (a ++ a, map2 (+) a b ++ b)"),
    ("", "let (a, b) = if ks[0] < 0 then (iota @, iota @) else (ks, ks) in zip a b"),
    ("", "zip (if ks[0] < 0 then iota @ else iota @) (iota @)"),
    ("def f [n] (a: [n]i64) (b: [n]i64) : {i64 | \\_ -> true} = length (zip a b)", "f (iota @) (iota @)"),
    ("def f (ks: []i64) (a: [@]i64) : {i64 | \\_ -> true} = length a", "f ks (iota @)"),
    ("def f (ks: []i64) : {[@]i64 | \\_ -> true} = iota @", "zip (f ks) (iota @)"),
    ("def f 'a (g: a -> i64) (x: a) : {i64 | \\_ -> true} = g x", "f (\\(a, b) -> length (zip a b)) (iota @, iota @)"),
    ("def f (ks: []i64) (i: i64) : [@]i64 = if i == 0 then iota @ else f ks (i - 1)", "zip (f ks 2) (iota @)"),
    ("module m : {type t [n] val make : (n: i64) -> t [n] val join [n] : t [n] -> t [n] -> i64} = {
        type t [n] = [n]i64 def make = iota def join a b = length (zip a b)}", "m.join (m.make @) (m.make @)"),
];

const LAWLESS: &str = "(reduce (-) 0 ks)";
const LAWFUL: &str = "(i64.abs (reduce (+) 0 ks))";

fn source((definitions, body): (&str, &str), size: &str) -> String {
    format!("{definitions}\nentry main (ks: []i64) = {body}").replace('@', size)
}

fn compile(text: &str) -> Program {
    algiz_lang::compile_text(text).1.unwrap_or_else(|errors| panic!("{errors:?}\n{text}"))
}

fn run(program: &Program) -> Result<Vec<Value>, Error> {
    let ks = Array::from_scalars(PrimType::I64, vec![(-4i64).into()]);
    interp::run(program, &program.entries[0], vec![ks.into()])
}

fn count(program: &Program, test: impl Fn(&Stmt) -> bool) -> usize {
    let mut count = 0;
    program.functions.values().for_each(|it| it.walk(|stmt| count += usize::from(test(stmt))));
    count
}

fn is_size_guard(stmt: &Stmt) -> bool {
    matches!(&stmt.op, Op::Check { message, .. } if format!("{message:?}").contains("computed twice"))
}

/// Gives each reduction a start of its own, as a device may in effect do to a lawless one.
fn disagree(program: &mut Program) {
    let mut start = 0;
    for function in program.functions.values_mut() {
        function.walk_mut(|stmt| {
            if let Op::Reduce(fold) = &mut stmt.op
                && fold.monoid.neutral == [Atom::size(0)]
            {
                start += 1;
                fold.monoid.neutral = vec![Atom::size(start)];
            }
        });
    }
}

#[test]
fn sizes_that_disagree_fail_a_guard_that_no_proof_removes() {
    for &case in USES {
        let text = source(case, LAWLESS);
        let mut program = verified(&text).program;
        run(&program).unwrap_or_else(|error| panic!("{error}\n{text}"));
        disagree(&mut program);
        let result = run(&program);
        let is_caught = matches!(&result, Err(Error::Failed { check, message })
            if !check.is_proved() && message.contains("computed twice"));
        assert!(is_caught, "{result:?}\n{text}");
    }
}

#[test]
fn sizes_of_exact_integers_have_no_guard() {
    for &case in USES {
        assert_eq!(count(&compile(&source(case, LAWFUL)), is_size_guard), 0, "{case:?}");
    }
}

#[test]
fn every_operation_that_may_vary_is_guarded() {
    // Each is passed a function, so its two calls are not shared.
    for size in [
        "i64.f32 (reduce (+) 0 (map f ks))",
        "(scan (-) 0 ks)[0]",
        "(hist (-) 0 1 ks ks)[0]",
        "(#[any_winner] scatter (copy ks) ks (indices ks))[0]",
        "length (filter (\\k -> f k * 3 + 1 > 0) ks)",
        "(loop (x, n) = (f ks[0], 0) while x > 1 do (x / 2, n + 1)).1",
    ] {
        let definition = format!("def size (f: i64 -> f32) (ks: []i64) : i64 = {size}");
        let text = source((&definition, "zip (iota @) (iota @)"), "(size f32.i64 ks)");
        let stays = |stmt: &Stmt| is_size_guard(stmt) && !stmt.op.check().unwrap().is_proved();
        assert_eq!(count(&verified(&text).program, stays), 1, "{size}");
    }
}

#[test]
fn a_call_that_may_vary_is_made_once() {
    let text = "def size (ks: []i64) = i64.f32 (f32.sum (map f32.i64 ks)) & 7
                entry main (ks: []i64) = zip (map (\\_ -> iota (size ks)) (iota (size ks))) (iota (size ks))";
    let program = compile(text);
    assert_eq!(count(&program, |stmt| matches!(stmt.op, Op::Reduce(_))), 1);
    assert_eq!(count(&program, is_size_guard), 0);
    assert!(is_proved(&verified(text)));
}
