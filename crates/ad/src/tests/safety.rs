//! Which checks a derivative keeps. Each program that needs none has a near miss that does.

use algiz_ir::core::{CheckKind, Op, Status};
use algiz_ir::interp::Error;
use algiz_sim::Simulator;

use super::{Compiled, indices, vector};

/// The gradient of `body`, a function of `xs`, where `ys` is as long and `is` is any `[m]i64`.
fn gradient(body: &str) -> Compiled {
    Compiled::new(&format!(
        "entry main [n] [m] (xs: [n]f64) (ys: [n]f64) (is: [m]i64) = vjp (\\(xs: [n]f64) -> {body}) xs 1f64"
    ))
}

#[track_caller]
fn is_strict_until(body: &str, old: &str, new: &str) {
    assert_eq!(gradient(body).kept_checks(), 0, "{body}");
    assert!(body.contains(old) && gradient(&body.replacen(old, new, 1)).kept_checks() > 0, "{new}");
}

#[test]
fn a_replay_needs_no_invariant() {
    let body = "(loop (s, i) = (0, 0) while i < n do (s * xs[i] + 1, i + 1)).0";
    is_strict_until(body, "i < n", "i <= n");
}

/// The tape says nothing of `i`, so only the proof of the original can remove this check's copy.
#[test]
fn a_check_under_a_float_condition_inherits_its_proof() {
    let body =
        "(loop (s, i) = (1, 0) while i < n do (if s * s < 2 then s * xs[i] else s, i + 1)).0";
    is_strict_until(body, "(1, 0)", "(1, m - 9)");
}

#[test]
fn an_inlined_function_keeps_its_proofs() {
    let body = "let zs = filter (> 0) xs in if length zs > 0 then zs[0] * zs[length zs - 1] else 0";
    is_strict_until(body, "length zs > 0", "n > 0");
}

#[test]
fn an_operator_keeps_its_proofs() {
    let body = "if n == 0 then 0 else (reduce (\\(a, i) (b, j) -> if ys[i] < ys[j] then (a, i) else (b, j)) \
        (0, 0) (zip xs (iota n))).0";
    is_strict_until(body, "(0, 0)", "(0, m)");
}

fn kept_bounds_checks(compiled: &Compiled) -> usize {
    let mut count = 0;
    for function in compiled.program.functions.values() {
        function.walk(|stmt| match &stmt.op {
            Op::Check { check, .. } if check.kind == CheckKind::Bounds => {
                count += usize::from(check.status == Status::Kept);
            }
            _ => {}
        });
    }
    count
}

#[test]
fn a_check_is_repeated_only_if_a_float_may_decide_it_otherwise() {
    let checks = |condition: &str| {
        let body = format!("f64.sum (map (\\j -> if {condition} then xs[is[j]] else 0) (iota m))");
        kept_bounds_checks(&gradient(&body))
    };
    assert_eq!(checks("j % 2 == 0"), 1);
    assert_eq!(checks("n > 0 && ys[0] < 1"), 1);
    assert!(checks("f64.sin (f64.i64 j) < 0.5") > 1);
    assert!(checks("reduce (-) 0 is < j") > 1);
}

#[test]
fn a_size_that_may_come_out_otherwise_is_compared() {
    let guards = |test: &str| {
        let body = format!("f64.sum (if m > 0 then filter (\\x -> {test}) xs else xs)");
        gradient(&body).program.to_string().matches("computed a size again").count()
    };
    assert_eq!((guards("x > 1"), guards("x * x > 1")), (0, 1));
}

#[test]
fn a_derivative_fails_where_its_function_does() {
    let compiled = gradient("f64.sum (map (\\i -> xs[i]) is)");
    let run = |is: [i64; 3]| {
        compiled.interpret("main", &[vector([1., 2.]), vector([1., 2.]), indices(is)])
    };
    assert_eq!(run([1, 1, 0]), Ok(vec![1.0, 2.0]));
    assert!(matches!(run([1, 2, 0]), Err(Error::Failed { .. })));
}

#[test]
fn code_that_does_not_run_adds_nothing_and_reads_nothing() {
    let bodies = [
        "f64.sum (tabulate m (\\_ -> xs[7] + f64.sum (tabulate (m - 3) (\\j -> xs[is[j + 9]]))))",
        "f64.sum (tabulate 2 (\\i -> f64.sum (tabulate m (\\_ -> xs[is[i]] * xs[i + 5]))))",
        "if m > 3 then f64.sum (tabulate (m - 3) (\\j -> f64.sin xs[j])) else 0",
        "loop s = 0 for i < m - 3 do s + xs[9] + f64.sum (tabulate (m - 2) (\\j -> f64.sin xs[i + j]))",
    ];
    for body in bodies {
        let args = [vector([1.0]), vector([1.0]), indices([])];
        assert_eq!(gradient(body).interpret("main", &args), Ok(vec![0.0]), "{body}");
    }
}

/// `k` is a size only in a branch that does not run, so later code may not take it for one.
#[test]
fn a_size_that_was_never_used_is_not_trusted() {
    let run = |text: &str, k: i64| {
        let args = [vector([1.0, 2.0, 3.0]), k.into()];
        let ran = Compiled::new(text).simulate("main", &args, Simulator::gpu());
        ran.map(|(results, _)| results)
    };
    let huge = "entry main [n] (xs: [n]f64) (k: i64) =
        let f (xs: [n]f64) = if k <= n then f64.sum (tabulate k (\\j -> f64.sin xs[j])) else xs[0]
        in (vjp2 f xs 1).0 + (if k > 0 && 4 * k < n then xs[4 * k] else 0)";
    assert!(run(huge, i64::MAX / 2).unwrap_err().contains("out of bounds"));
    let negative = "entry main [n] (xs: [n]f64) (k: i64) = vjp2 (\\(xs: [n]f64) ->
        let ys = loop ys = copy xs for i < n do
          let s = if n > 5 then f64.sum (tabulate k (\\j -> ys[j] * ys[j])) else ys[i]
          in ys with [i] = s * s
        in f64.sum ys + f64.i64 (length (replicate k 1f64)) + (if k < n then xs[k] else 0)) xs 1";
    assert!(run(negative, -5).unwrap_err().contains("-5"));
}

/// The subscript is in bounds only because the loop ended, and a replay may compute another one.
#[test]
fn an_unstable_loop_is_repeated() {
    let loops = |operator: &str| {
        let body = format!(
            "f64.sum (tabulate 3 (\\k -> let i = reduce {operator} 0 (map (+ k) is)
                let _ = loop j = 0i64 while i < 0 || i >= n do j + 1 in xs[i] * xs[i]))"
        );
        let mut count = 0;
        for function in gradient(&body).program.functions.values() {
            function.walk(|stmt| count += usize::from(matches!(stmt.op, Op::Loop(_))));
        }
        count
    };
    assert!(loops("(-)") > loops("(+)"));
}

/// The inner derivative reads `js` again with no check, in a nest too deep for the outer one to record.
/// So the check may not take its value from a tape either, since the replay may have another winner.
#[test]
fn a_replay_takes_its_indices_from_one_evaluation() {
    let compiled = Compiled::new(
        "entry main [n] (xs: [n]f64) (ws: []i64) (m: i64) = vjp (\\(xs: [n]f64) ->
          (loop (ys, js) = (xs, replicate m 0i64) for _ < m do
            let js[0] = (#[any_winner] scatter [0] (map (\\_ -> 0) ws) ws)[0]
            let f (zs: [n]f64) =
              f64.sum (tabulate m (\\i -> let y = ys[js[i]] in f64.sum (map (* y) zs)))
            in (map2 (*) ys (vjp f ys 1), js)).0) xs (replicate n 1)",
    );
    let args = [vector([1.0, 2.0, 3.0]), indices((0..1200).map(|i| i % 4)), 1i64.into()];
    for seed in 0..16 {
        if let Err(error) = compiled.simulate("main", &args, Simulator::gpu().seed(seed)) {
            assert!(error.contains("index 3 is out of bounds"), "{error}");
        }
    }
}

/// Each body decides on an element that it has just computed, of an array that it updates in place.
#[test]
fn a_recorded_decision_needs_no_new_proof() {
    for decision in ["v[i] < 1", "v[i] * v[i] < 1", "f64.sum (filter (> 0) v[i:i + 1]) < 1"] {
        let body = format!(
            "(loop (s, v, i) = (1, copy xs, 0) while i < n do let v[i] = s * v[i] in \
             (if {decision} then s * xs[i] else s, v, i + 1)).0"
        );
        is_strict_until(&body, "xs[i]", "xs[i + 1]");
    }
}
