//! Each rewrite that needs a law, with the law established and with it only claimed.

use algiz_ir::core::laws::Start;
use algiz_ir::core::{Laws, Op, Stmt};
use algiz_ir::kernel;
use algiz_plan::{Schedule, Target};

use super::{cursors, expect, found};
use crate::{Options, lower};

fn loops(source: &str) -> usize {
    found(Target::cpu(), source, |stmt, _| matches!(stmt.op, Op::Loop(_)).then_some(())).len()
}

#[test]
fn a_start_is_taken_out_of_a_known_operator_only() {
    use Start::*;
    for (fold, starts) in [
        ("reduce (+) 0 xs", vec![Some(Neutral)]),
        ("reduce (+) 5 xs", vec![Some(Neutral)]),
        ("reduce (\\a b -> b * a) z xs", vec![Some(Neutral)]),
        ("reduce (*) 0 xs", vec![Some(Idempotent)]),
        ("reduce i32.max z xs", vec![Some(Idempotent)]),
        ("reduce i32.max i32.lowest xs", vec![Some(Neutral)]),
        ("reduce (&&) true (map (> 0) xs)", vec![Some(Neutral)]),
        ("reduce (||) true (map (> 0) xs)", vec![Some(Idempotent)]),
        ("reduce (+) 0 (map f32.i32 xs)", vec![Some(Idempotent)]),
        ("reduce (-) 5 xs", vec![None]),
        ("reduce (\\a _ -> a + a) 5 xs", vec![None]),
        ("reduce (\\(a, b) (c, d) -> (a ^ c, b + d)) (1, z) (zip xs xs)", vec![Some(Neutral); 2]),
        (
            "reduce (\\(a, b) (c, d) -> (a + d, b + d)) (1, z) (zip xs xs)",
            vec![None, Some(Arbitrary)],
        ),
    ] {
        let found =
            found(Target::cpu(), &format!("(z: i32) (xs: []i32) = {fold}"), |stmt, vars| {
                let Op::Seg(op) = &stmt.op else { return None };
                let parts = Laws::of(&op.folds().next()?.monoid, vars).parts;
                Some(parts.iter().map(|part| part.map(|it| it.start)).collect::<Vec<_>>())
            });
        assert_eq!(found, [starts], "{fold}");
    }
}

#[test]
fn the_last_element_of_a_lawless_scan_is_read_from_it() {
    let last = |scan| format!("[n] (xs: [n]i32) = ({scan})[n - 1]");
    expect(
        Schedule::Gpu,
        true,
        &[
            (&last("scan i32.max 7 xs"), "reduce"),
            (&last("scan (+) 7 xs"), "reduce"),
            (&last("scan (-) 0 xs"), "scan [i32]"),
            (&last("scan (\\a b -> if b == 0 then a else b) 0 xs"), "scan [i32]"),
        ],
    );
}

#[test]
fn a_scatter_is_packed_only_by_an_established_sum() {
    for (ranks, expected) in [
        ("scan (+) 0 ones", 1),
        ("scan (+) z ones", 1),
        ("(unzip (scan (\\(a, b) (c, d) -> (a + c, b - d)) (0, 0) (zip ones ones))).0", 1),
        ("(unzip (scan (\\(a, b) (c, d) -> (a + c, b - d + a)) (0, 0) (zip ones ones))).1", 0),
    ] {
        let found = cursors(&format!(
            "[n] (z: i64) (xs: [n]i32) (ys: *[]i32) = \
             let ones = map (\\x -> i64.bool (x > 0)) xs let ranks = {ranks} \
             in scatter ys (tabulate n (\\i -> if xs[i] > 0 then ranks[i] else -1)) xs"
        ));
        assert_eq!(found, expected, "{ranks}");
    }
    let odd_start_beside_a_lawless_part = cursors(
        "[n] (z: i64) (xs: [n]i32) (ys: *[]i32) = let ones = map (\\x -> i64.bool (x > 0)) xs \
         let (ranks, rest) = unzip (scan (\\(a, b) (c, d) -> (a + c, b - d)) (z, 0) (zip ones ones)) \
         in (rest, scatter ys (tabulate n (\\i -> if xs[i] > 0 then ranks[i] else -1)) xs)",
    );
    assert_eq!(odd_start_beside_a_lawless_part, 0);
}

#[test]
fn a_dead_loop_goes_only_if_it_ends() {
    for (dead, is_kept) in [
        ("loop x = k for _ < n do x * x", false),
        ("loop i = k while i < n do i + 1", false),
        ("loop i = k while i > n do i - 1", false),
        ("loop (i, x) = (k, 1f32) while i < n && f32.sin x < 4 do (1 + i, x * x)", false),
        ("loop i = k while i <= n do i + 1", true),
        ("loop i = k while i < n do i + 2", true),
        ("loop i = k while i < n do i - 1", true),
        ("loop i = k while i < n || k < 0 do i + 1", true),
        ("loop i = k while i < i + n do i + 1", true),
        ("loop (i, j) = (k, n) while i < j do (i + 1, j + 1)", true),
        ("loop (i, j) = (k, n) while i < n do (j + 1, j)", true),
        ("loop x = f32.i64 k while x < f32.i64 n do x + 1", true),
        ("map (\\i -> loop j = 0 while i < 0 do j + 1) (k..<n)", true),
    ] {
        let source = format!("(k: i64) (n: i64) = let _ = {dead} in n");
        assert_eq!(loops(&source), usize::from(is_kept), "{dead}");
    }
}

#[test]
fn a_contract_that_does_not_run_leaves_no_loop() {
    assert_eq!(loops("(xs: {[]i64 | \\xs -> Injective xs}) = xs"), 0);
}

#[test]
fn nothing_shares_a_pass_with_a_loop_that_may_not_end() {
    let both = |cond| {
        format!(
            "[n] (xs: [n]i64) = let count x = (loop i = x while {cond} do i + 1) \
             in (map count xs, map (\\x -> loop s = 0 for i < x do s * i + 1) xs)"
        )
    };
    expect(
        Schedule::Gpu,
        true,
        &[(&both("i < n"), "[i64] [i64]"), (&both("i != n"), "[i64] | [i64]")],
    );
}

#[test]
fn a_loop_that_may_not_end_has_a_side_effect_on_a_gpu() {
    for (cond, target, has_atomic) in [
        ("i != 9", Target::base(Schedule::Gpu), true),
        ("i != 9", Target::cuda(), true),
        ("i != 9", Target::cpu(), false),
        ("i < 9", Target::cuda(), false),
    ] {
        let (sources, program) = algiz_lang::compile_text(&format!(
            "def main (xs: []i32) = map (\\i -> loop i while {cond} do i + 1) xs"
        ));
        let options = Options::default();
        let lowered =
            lower(&program.unwrap(), &sources, &target, &options, &mut |_, _| {}).unwrap();
        let is_atomic = |stmt: &kernel::Stmt| matches!(stmt, kernel::Stmt::Atomic { .. });
        assert_eq!(lowered.kernels[0].any(is_atomic), has_atomic, "{cond} on {}", target.api);
    }
}

#[test]
fn the_last_call_of_a_tail_recursion_is_replayed_only_if_it_decides_alike() {
    for (cond, evaluations) in [("f32.floor x < y", 1), ("f32.abs x < y", 2)] {
        let source = format!(
            "def f (x: f32) (y: f32) : f32 = if {cond} then f (x + 1) y else x \n\
             def main (xs: []f32) = map (f 0) xs"
        );
        let is_test = |stmt: &Stmt| matches!(stmt.op, Op::Prim(algiz_value::PrimOp::Lt, _));
        let tests = found(Target::cpu(), &source, |stmt, _| is_test(stmt).then_some(()));
        assert_eq!(tests.len(), evaluations, "{cond}");
    }
}

#[test]
fn a_maximum_of_rounded_terms_stays_out_of_a_pass_that_may_repeat_a_tile() {
    let scan = |op| format!("(xs: []f32) = scan {op} 0 (map (\\x -> x * x + 1) xs)");
    expect(
        Schedule::Gpu,
        true,
        &[(&scan("(+)"), "scan [f32]"), (&scan("f32.max"), "[f32] | scan [f32]")],
    );
}
