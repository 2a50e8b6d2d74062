//! Near misses of the rules that would need two evaluations to agree, or a law of an operator.

use algiz_ir::core::Status;

use super::programs::{is_proved, verified};

/// `text` is proved with `good` in place of `@`, and is not with any of `bad`.
#[track_caller]
fn only(text: &str, good: &[&str], bad: &[&str]) {
    for (parts, expected) in [(good, true), (bad, false)] {
        for part in parts {
            assert_eq!(is_proved(&verified(&text.replace('@', part))), expected, "{part}");
        }
    }
}

#[test]
fn a_sum_of_a_product_may_be_fused_for_some_elements_only() {
    only(
        "entry main [n] (xs: [n]f32) (is: {[n]i64 | \\is -> Range is (0, n)}) =
           scatter (replicate n 0) is (map (\\i -> @) is)",
        &["xs[i] * 2", "xs[i] + 1", "(xs[i] + 1) * xs[i]", "f32.sqrt xs[i]", "f32.i64 i - xs[i]"],
        &["xs[i] * xs[i] + 1", "1 - -(xs[i] * 3)", "f32.fma xs[i] xs[i] 1", "f32.sum xs + xs[i]"],
    );
}

#[test]
fn a_contract_may_repeat_a_float_condition_at_another_index() {
    only(
        "entry main (xs: []f32) : {[]f32 | \\ys -> For ys (\\i -> ys[i] * ys[i] + 1 > @)} =
           filter (\\x -> x * x + 1 > 4) xs",
        &["4"],
        &["5"],
    );
}

#[test]
fn a_contract_that_runs_does_not_round_as_the_body_did() {
    for (bound, is_kept) in [("true", false), ("y < 4", true)] {
        let verified = verified(&format!(
            "def f (a: f32) : {{i64 | \\r -> let y = i64.f32 (a * a + 1) in y == r && {bound}}} =
               i64.f32 (a * a + 1)"
        ));
        let kept = verified.checks.iter().filter(|check| check.status == Status::Kept);
        assert_eq!(kept.count(), if is_kept { 2 } else { 0 }, "{bound}");
    }
}

#[test]
fn the_condition_around_an_endless_loop_rounds_by_itself() {
    only(
        "entry main (a: f32) (t: [4]i32) =
           let ks = map (\\a -> u64.f32 (a * a + 1)) (replicate 1 a)
           let _ = if @ >= 4 then loop j = 0i32 while true do j + 1 else 0
           in t[i64.u64 ks[0]]",
        &["ks[0]"],
        &["u64.f32 (a * a + 1)"],
    );
}

#[test]
fn a_running_sum_may_not_read_the_state_of_its_loop() {
    only(
        "entry main [n] (xs: [n]i64) (u0: i64) (t: [1]i32) =
           let (s, u) = loop (s, u) = (0i64, u0) for i < n do (s + i64.bool (i > 0 && xs[i] > @), xs[i])
           in t[s - i64.sum (tabulate n (\\i -> i64.bool (i > 0 && xs[i] > @)))]",
        &["u0"],
        &["u"],
    );
}

#[test]
fn reuse_computes_its_elements_again() {
    for new in ["a", "pairwise (\\k -> (k, n - 1 - k)) a"] {
        let text = format!(
            "entry main [n] (xs: *[n]i64) (ks: []i64) (t: [4]i32) =
               let ys = reuse xs (let a = map (\\x -> @) xs let _ = map (\\i -> assert (0 <= i && i < 4) i) a in {new})
               in map (\\i -> t[i]) ys"
        );
        let good = ["x * 3", "i64.f32 (f32.i64 x * 3 + 1) & 3"];
        only(&text, &good, &["i64.f32 (f32.i64 x * 3 + 1)", "reduce (-) x ks"]);
    }
}

#[test]
fn reuse_checks_again_what_may_vary() {
    for (index, stay) in [("reduce (+) 0 ks + x", 1), ("reduce (-) x ks", 2)] {
        let text =
            format!("entry main (xs: *[]i64) (ks: []i64) = reuse xs (map (\\x -> ks[{index}]) xs)");
        let mut count = 0;
        for function in verified(&text).program.functions.values() {
            function
                .walk(|it| count += usize::from(it.op.check().is_some_and(|it| !it.is_proved())));
        }
        assert_eq!(count, stay, "{index}");
    }
}

#[test]
fn two_evaluations_agree_only_if_the_laws_hold() {
    let bad = [
        "reduce (-) 0 ks",
        "reduce (\\a _ -> a) 0 ks",
        "(hist (-) 0 1 ks ks)[0]",
        "(#[any_winner] scatter (replicate 1 0) ks (iota n))[0]",
        "i64.f32 (f32.sum (map f32.i64 ks))",
    ];
    for twice in ["f ks - f ks", "(let a = tabulate 2 (\\_ -> f ks) in a[0] - a[1])"] {
        // The function that it is passed keeps its two calls from being shared.
        let text = format!(
            "def g [n] (_: () -> ()) (ks: [n]i64) : {{i64 | \\_ -> true}} = @
             entry main (ks: []i64) (t: [1]i32) = let f = g id in t[{twice}]"
        );
        only(&text, &["(hist (+) 0 1 ks ks)[0]"], &bad);
    }
}

#[test]
fn the_end_of_a_scan_is_the_reduction_only_for_a_sum() {
    only(
        "entry main [n] (ks: {[n]i64 | \\_ -> n > 0}) (t: [1]i32) = t[(scan @ ks)[n - 1] - reduce @ ks]",
        &["(+) 0"],
        &["(-) 0", "(\\a b -> a + b + 1) 0", "(\\_ b -> b) 0"],
    );
}

#[test]
fn an_operator_is_checked_on_partial_results_and_on_its_start() {
    only(
        "entry main (ks: {[]i64 | \\ks -> Range ks (0, 4)}) (t: [4]i64) =
           let (op, start) = @ in reduce (\\a b -> let _ = t[b] in op a b) start ks",
        &["(i64.max, 0)"],
        &["(i64.max, -1)", "((+), 0)"],
    );
}
