//! The form of the Core that comes out. What it computes is tested by the programs in `tests/`.

use algiz_ir::core::{CheckKind, Op, Program, Status, Stmt, validate};
use algiz_ir::interp;
use algiz_value::Value;

use crate::compile_text;

fn compile(text: &str) -> Program {
    let program = compile_text(text).1.unwrap_or_else(|errors| panic!("{errors:?}"));
    validate(&program).unwrap_or_else(|invalid| panic!("{invalid}\n{program}"));
    program
}

fn error(text: &str) -> String {
    compile_text(text).1.expect_err("it compiled").remove(0).message
}

fn run(program: &Program, arg: i32) -> Value {
    interp::run(program, &program.entries[0], vec![arg.into()]).unwrap().remove(0)
}

fn count(program: &Program, test: impl Fn(&Stmt) -> bool) -> usize {
    let mut count = 0;
    program.functions.values().for_each(|it| it.walk(|stmt| count += usize::from(test(stmt))));
    count
}

fn names(program: &Program) -> Vec<&str> {
    program.functions.values().map(|function| &function.name[..]).collect()
}

#[test]
fn closures_records_and_modules_cost_nothing() {
    insta::assert_snapshot!(compile(
        "module m = {def ops (k: f32) = {scale = (* k), shift = \\x -> x + k}}
         def main (xs: []f32) k = let o = m.ops k in xs |> map (o.scale >-> o.shift)"
    ));
}

#[test]
fn a_contract_is_checked_by_the_caller_and_assumed_by_the_callee() {
    insta::assert_snapshot!(compile(
        "def at [n] (xs: [n + 1]i32) (_: [n]i32) (i: {i64 | \\i -> Range i (0, n)})
             : {i32 | \\x -> x > 0 && x < 9} = xs[i + 1]
         def main [n] (xs: [n + 1]i32) (ys: [n]i32) (i: {i64 | \\i -> i >= 0}) = at xs ys i"
    ));
}

#[test]
fn each_check_has_its_kind_and_status() {
    use CheckKind::*;
    use Status::{Guard, Kept};
    for (body, expected) in [
        ("xs[i]", &[(Bounds, Kept)][..]),
        ("xs[i:]", &[(Bounds, Kept)]),
        ("reverse xs", &[]),
        ("iota i", &[(Size, Kept), (Size, Guard)]),
        ("iota n", &[]),
        ("xs ++ xs", &[(Size, Guard)]),
        ("replicate n xs", &[(Size, Guard)]),
        ("xs :> [i]i64", &[(Size, Kept)]),
        ("n / i", &[(Division, Kept)]),
        ("n / 2", &[]),
        ("assert (i > 0) i", &[(Assert, Guard)]),
        ("scatter (copy xs) xs xs", &[(Scatter, Kept)]),
        ("#[any_winner] scatter (copy xs) xs xs", &[]),
        (
            "let j: {i64 | \\j -> j > 0 && Assume (j < n)} = i in j",
            &[(Contract, Kept), (Contract, Guard)],
        ),
    ] {
        let program = compile(&format!("def main [n] (xs: [n]i64) (i: i64) = {body}"));
        let mut checks = Vec::new();
        let main = &program.functions[program.entries[0].function];
        main.walk(|stmt| checks.extend(stmt.op.check().map(|it| (it.kind, it.status.clone()))));
        assert_eq!(checks, expected, "{body}");
    }
}

#[test]
fn only_arithmetic_that_reaches_an_index_a_size_or_a_contract_is_guarded() {
    for (claim, body, guards) in [
        ("true", "xs[i + 1]", 1),
        ("true", "xs[i * i - 1]", 2),
        ("true", "length (iota (i << 2))", 1),
        ("true", "xs[(map (+ i) xs)[0]]", 1),
        ("true", "xs[if i > 0 then i + 1 else 0]", 1),
        ("true", "xs[i64.sum xs]", 1),
        ("true", "xs[loop j = 0i64 for _ < i do j + 2]", 1),
        ("r > 0", "i + 1", 1),
        ("true", "i + 1", 0),
        ("true", "xs[(i + 1) % 4]", 0),
        ("true", "xs[i64.i32 (i32.i64 i + 1)]", 0),
        ("true", "xs[0] + i64.sum xs", 0),
        ("true", "xs[elsewhere i]", 0),
    ] {
        let program = compile(&format!(
            "def elsewhere (i: i64) = i + 1
             def f (xs: []i64) (i: i64) : {{i64 | \\r -> {claim}}} = {body}"
        ));
        let is_guard =
            |stmt: &Stmt| stmt.op.check().is_some_and(|it| it.kind == CheckKind::Overflow);
        assert_eq!(count(&program, is_guard), guards, "{body}");
    }
}

#[test]
fn a_check_in_the_prelude_points_at_the_call() {
    let (sources, program) = compile_text("def main (xs: [][]i32) = xs |> map head |> take 2");
    let mut places = Vec::new();
    for function in program.unwrap().functions.values() {
        function.walk(|stmt| places.extend(stmt.op.check().map(|it| sources.text(it.span))));
    }
    assert_eq!(places, ["head", "take 2"]);
}

#[test]
fn a_precondition_points_at_the_call_that_passes_the_function_on() {
    let (sources, program) = compile_text("def main xs = let f (x: {i32 | (> 0)}) = x in map f xs");
    let program = program.unwrap();
    let blames_map =
        |stmt: &Stmt| stmt.op.check().is_some_and(|it| sources.text(it.span) == "map f xs");
    assert_eq!(count(&program, blames_map), 1);
}

#[test]
fn a_constant_is_computed_once_and_outside_any_map() {
    let program = compile(
        "def sums = scan (+) 0 (iota 9)
         def main (is: []i64) = map (\\i -> sums[i] + sums[0]) is",
    );
    let is_scan = |stmt: &Stmt| matches!(stmt.op, Op::Scan(_));
    let body = program.functions[program.entries[0].function].body.as_ref().unwrap();
    assert_eq!((count(&program, is_scan), body.stmts.iter().any(is_scan)), (1, true));
}

#[test]
fn calls_with_the_same_types_share_a_function() {
    let text =
        "def main (xs: []i32) (ys: []f32) = (filter (> 0) xs, filter (< 0) xs, filter (> 0) ys)";
    assert_eq!(names(&compile(text)), ["filter_by", "filter_by", "main"]);
}

#[test]
fn functions_that_nothing_calls_come_in_general_form() {
    let program = compile(
        "def helper (x: i32) = x + 1
         def unused 'a [n] (f: a -> i64 -> [n]a) (xs: [n]a) = f xs[helper 0] 1
         def returns_function (x: i32) = \\y -> x + y
         def called (x: {i32 | (> 0)}) = x
         def generic 'a (x: {a | \\_ -> true}) = x
         def main x = generic (called x)",
    );
    let uncalled: Vec<_> = program.uncalled.iter().map(|&id| &program.functions[id].name).collect();
    assert_eq!(uncalled, ["unused", "generic"]);
    assert_eq!(program.functions.values().filter(|it| it.body.is_none()).count(), 1);
}

/// Each function calls the one before twice, so inlining all of them would take 2^40 steps.
fn doubling(signature: &str, first: &str, next: &str, main: &str) -> String {
    let rest = (1..=40)
        .map(|k| format!("def f{k} {signature} = {}\n", next.replace('@', &format!("f{}", k - 1))));
    format!("def f0 {signature} = {first}\n{}def main (x: i32) = {main}", rest.collect::<String>())
}

#[test]
fn large_functions_are_shared() {
    let program =
        compile(&doubling("(x: i32) : i32", "x + 1", "if x < 0 then @ (x * 3) else @ x", "f40 x"));
    assert!(count(&program, |_| true) < 500_000);
    assert_eq!(run(&program, 1), 2.into());
}

#[test]
fn a_program_that_expands_without_end_is_refused() {
    let text = doubling("(g: i32 -> i32) (x: i32)", "g x", "@ g (@ g x)", "f40 id x");
    assert!(error(&text).contains("too large"));
}

#[test]
fn long_programs_compile() {
    let table = format!("([{}])[x]", "7, ".repeat(1_000_000));
    let lets = format!("{} x", "let x = x + 1 in ".repeat(5_000));
    let ifs: String = (0..1_000).map(|k| format!("if x == {k} then {} else ", 2 * k)).collect();
    for (body, expected) in [(table, 7), (lets, 5_999), (ifs + "0", 1_998)] {
        assert_eq!(
            run(&compile(&format!("def main (x: i32) : i32 = {body}")), 999),
            expected.into()
        );
    }
}

#[test]
fn a_long_composition_compiles() {
    let program = compile(&format!("def main (x: i32) = (id{}) x", " >-> (+ 1)".repeat(5_000)));
    assert_eq!(run(&program, 1), 5_001.into());
}

#[test]
fn the_size_of_an_array_of_units_is_required_to_be_valid() {
    let program = compile("def count [n] (_: [n]()) = iota n");
    let result = interp::Interpreter::new(&program).call(program.uncalled[0], vec![(-1i64).into()]);
    assert!(matches!(result, Err(interp::Error::Failed { .. })), "{result:?}");
}

#[test]
fn leaves_keep_their_names() {
    let program =
        compile("def main (ps: []{x: f32, y: f32}) = let ys = map (.y) ps in ys").to_string();
    assert!(["ps.x%", "ps.y%", "ys%"].iter().all(|name| program.contains(name)), "{program}");
}

#[test]
fn an_infinity_is_only_a_bound() {
    for claim in ["x < inf", "Range x (inf, 0)", "Range x (0, inf - 1)"] {
        let text = format!("def main (x: {{i64 | \\x -> {claim}}}) = x");
        assert_eq!(error(&text), "`inf` is not a value");
    }
}

#[test]
fn recursion_through_another_core_function_is_refused() {
    let text = "def apply (f: i32 -> i32) (x: i32) : {i32 | \\_ -> true} = f x
                def main (x: i32) : i32 = if x == 0 then 0 else apply (\\y -> main y) (x - 1)";
    assert!(error(text).contains("recursive call"));
}

#[test]
fn a_match_on_many_constructors_is_not_quadratic() {
    let program = |n: i32| {
        let each =
            |text: &str| (0..n).map(|i| text.replace('$', &i.to_string())).collect::<String>();
        compile(&format!(
            "type t = {} #none
             def make (x: i32) : t = match x {} case _ -> #none
             def main (x: i32) = match make x {} case #none -> if make x == #none then -1 else -2i32",
            each("#c$ i32 | "),
            each("case $ -> #c$ x "),
            each("case #c$ y -> y + $ ")
        ))
    };
    let (small, large) = (program(100), program(400));
    let variables = |it: &Program| it.functions.values().map(|it| it.vars.len()).sum::<usize>();
    assert!(variables(&large) < 5 * variables(&small));
    for x in (0..=100).chain([-1]) {
        assert_eq!(run(&small, x), if (0..100).contains(&x) { 2 * x } else { -1 }.into());
    }
}
