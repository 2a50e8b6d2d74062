//! Each program must mean the same after flattening, be in the flat form, and do no more work than
//! a constant times what it did before.

use algiz_ir::core::{self, Atom, Child, Op, Program, Stmt, Var, Vars};
use algiz_ir::interp::{Error, Interpreter};
use algiz_value::Value;

use super::flatten;
use super::form::{is_flat, is_sequential, stored_sizes};
use crate::analysis::{Fences, width};
use crate::optimise::{Views, expand, inline, simplify};
use crate::params::{Params, Tuning};

/// How many times more steps a flat program may take. One that copied a free array or a whole row
/// for each element would take about [`LARGE`] times more again.
const OVERHEAD: u64 = 32;
const LARGE: i64 = 1000;

/// What each program may use. One of `lens` is `n` and the others are under 4.
const LIBRARY: &str = "
def lens (n: i64) = tabulate n (\\i -> if i == n / 2 then n else i % 4)
def noise (n: i64) = scan (\\a b -> (a + b) % 1009) 0 (map (\\i -> i * i % 1009) (iota n))
def digest [n] (xs: [n]i64) = i64.sum (map2 (\\x i -> x * (i + 1)) xs (iota n))
";

macro_rules! programs {
    ($($name:ident: $source:literal,)*) => {$(
        #[test]
        fn $name() {
            agrees_and_is_proportional($source, stringify!($name).ends_with("_fails"));
        }
    )*};
}

programs! {
    ragged_reduce: "map (\\k -> digest (iota k)) (lens n)",
    ragged_scan_and_filter: "map (\\k -> digest (filter (> 2) (scan (+) 0 (iota k)))) (lens n)",
    three_levels: "map (\\k -> digest (tabulate k (\\j -> digest (iota (j % 5))))) (lens n)",
    regular_in_ragged: "map (\\k -> digest (tabulate k (\\j -> digest (tabulate (n % 7) (+ j))))) (lens n)",
    free_array_is_shared: "let xs = noise n in map (\\k -> digest (map (\\j -> xs[j]) (iota k))) (lens n)",
    outer_row_is_shared: "map (\\k -> let xs = noise k in digest (tabulate k (\\j -> digest xs[j:i64.min k (j + 3)]))) (lens n)",
    chosen_array_is_shared: "let (xs, ys) = (noise n, noise (n + 1))
        in tabulate n (\\i -> (if i % 2 == 0 then xs else ys)[i])",
    uniform_work_runs_once_or_never: "tabulate (n - 1 |> i64.max 0) (\\i -> digest (iota (i % 3)) + 100 / (n - 1))",
    branch_guards_its_checks: "let xs = noise n in
        tabulate (n + 3) (\\i -> if i < n then digest (iota (xs[i] % 4)) + xs[n - 1] else 0)",
    check_in_one_row_fails: "map (\\k -> digest (tabulate k (\\j -> assert (j != 4) j))) (lens n)",
    negative_size_fails: "tabulate n (\\i -> digest (iota (3 - i % 5)))",
    operator_sees_only_its_own_row: "map (\\k -> reduce (\\a b -> assert (b > 0) (a + b - k)) k (replicate k (k + 1))) (lens n)",
    scatter_stays_in_its_row: "map (\\k -> digest (scatter (replicate k 7) [-1, 0, k, k + 1] [1, 2, 2, 4])) (lens n)",
    scatter_conflict_fails: "map (\\k -> digest (scatter (replicate k 7) (map (% 4) (iota k)) (iota k))) (lens n)",
    histogram_with_varying_operator: "map (\\k -> digest (hist (\\a b -> a + b - k) k 3 (map (% 4) (iota k)) (iota k))) (lens n)",
    loop_of_differing_trips: "map (\\k -> loop s = 0 for i < k do s + digest (iota (i % 3))) (lens n)",
    loop_of_changing_sizes: "map (\\k -> digest (loop xs = iota k while length xs > 2 do map (+ 1) xs[::2])) (lens n)",
    updates_of_ragged_rows_are_in_place: "map (\\k -> digest (loop xs = iota k for i < k - 1 do xs with [i + 1] = xs[i] * 3)) (lens n)",
    updates_in_lockstep_are_in_place: "map (\\k -> digest (loop xs = iota k for i < k do xs with [i] = digest (iota (i % 3)))) (lens n)",
    updates_under_a_branch_are_in_place: "tabulate 3 (\\r -> digest (loop xs = noise (n + r) for i < n do
        if (digest (iota (i % 3)) + r) % 2 == 0 then xs with [i] = xs[i / 2] + 1 else xs))",
    updates_on_both_sides_are_in_place: "tabulate 3 (\\r -> digest (loop xs = noise (n + 2) for i < n do
        if (i + r) % 3 == 0 then xs with [i:i + 2] = map (+ xs[0]) (iota 2)
        else if xs[i] % 2 == 0 then scatter xs (tabulate (i % 3) (+ i)) (iota (i % 3)) else xs))",
    rows_that_stay_are_not_copied_when_others_leave: "tabulate 100 (\\r -> digest
        (loop xs = noise (if r == 99 then 100 * n + 1 else 1) for i < r do xs with [i % length xs] = digest (iota (i % 3))))",
    a_recursion_updates_its_parameter_in_place: "tabulate 3 (\\r -> digest (mark (noise (n + r)) 0 (n + r)))
        def mark [n] (xs: [n]i64) (lo: i64) (hi: i64) : [n]i64 =
          if lo >= hi then xs
          else let mid = (lo + hi) / 2
               in mark (mark (xs with [mid] = xs[lo] + hi) lo mid) (mid + 1) hi",
    an_old_form_that_is_still_needed_keeps_its_values: "tabulate 3 (\\r -> digest (loop xs = noise (n + 1) for i < r + 2 do
        let ys = if (i + r) % 2 == 0 then xs with [0] = digest (iota i) else xs in ys with [n] = xs[0] + digest xs))",
    flat_map_in_a_map: "map (\\k -> digest (flatmap' (\\j -> iota (j % 3)) (iota k)).3) (lens n)",
    operator_on_ragged_arrays: "map (\\k -> digest (reduce (map2 (+)) (replicate k 0) (tabulate_2d (k % 5) k (*)))) (lens n)",
    operator_that_is_no_thread_code: "scan (\\a b -> a + length (filter (>= 0) (iota (b % 3))) - b % 3 + b) 0 (iota n)",
    recursion_shares_what_it_passes_on: "let xs = noise n in tabulate n (\\i -> walk xs i (i % 4))
        def walk [n] (xs: [n]i64) (i: i64) (depth: i64) : i64 =
          if depth == 0 then xs[i] else 1 + walk xs (xs[i] % n) (depth - 1) * 2",
    recursion_on_slices_copies_nothing: "let xs = noise n in tabulate n (\\i -> pick xs[i:])
        def pick [n] (xs: [n]i64) : i64 = if n == 1 then xs[0] else 1 + pick xs[n / 2:]",
    loop_on_slices_copies_nothing: "let xs = noise n in tabulate n (\\i -> digest
        (loop ys = xs while length ys > 2 do if ys[0] % 2 == i % 2 then ys[::-2] else ys[length ys / 2:]))",
    loop_on_slices_of_two_arrays_keeps_them_apart: "map (\\k -> digest
        (loop (xs, ys) = (iota k, noise k) for _ < 3 do (ys[::2], xs[::-1])).0) (lens n)",
    recursion_under_its_own_map: "sort (noise n)
        def sort [n] (xs: [n]i64) : []i64 =
          if n <= 1 then xs
          else let side k = filter (\\x -> i64.sgn (x - xs[n / 2]) == k) xs
               in (flatmap' (\\k -> if k == 0 then side k else sort (side k)) [-1, 0, 1]).3",
}

#[test]
fn a_regular_nest_needs_no_descriptors() {
    let (_, flat) =
        compile("tabulate n (\\i -> let xs = tabulate n (% (i + 1)) in map (+ digest xs) xs)");
    let text = flat.to_string();
    assert!(!text.contains("scan") && !text.contains("scatter"), "{text}");
}

#[test]
fn small_inner_work_stays_in_its_thread() {
    let (before, after) = compile("tabulate n (\\i -> digest (scan (+) 0 (tabulate 8 (* i))))");
    assert_eq!(before.to_string(), after.to_string());
}

#[test]
fn a_sum_of_sizes_does_not_wrap() {
    let (_, flat) = compile("tabulate 65536 (\\i -> digest (iota (n - i / 65536)))");
    let failure = run(&flat, 1 << 48, u64::MAX);
    assert!(
        matches!(&failure, Err(Error::Failed { check, .. }) if check.id == crate::limits::CHECK)
    );
}

fn agrees_and_is_proportional(source: &str, fails: bool) {
    let (before, after) = compile(source);
    assert_eq!(run(&before, LARGE, u64::MAX).is_err(), fails);
    for n in [0, 1, 2, 3, 5, 14, LARGE] {
        let ends = |steps: &u64| run(&before, n, *steps) != Err(Error::OutOfSteps);
        let steps = (8..).map(|bits| 1 << bits).find(ends).unwrap();
        match (run(&before, n, steps), run(&after, n, steps * OVERHEAD)) {
            (Err(Error::Failed { check, .. }), Err(Error::Failed { check: found, .. }))
                if fails =>
            {
                assert_eq!((check.kind, check.span), (found.kind, found.span), "for {n}");
            }
            (expected, found) => assert_eq!(Ok(expected.unwrap()), found, "for {n}\n{after}"),
        }
    }
}

fn run(program: &Program, n: i64, steps: u64) -> Result<Vec<Value>, Error> {
    Interpreter::new(program).with_step_limit(steps).run(&program.entries[0], vec![n.into()])
}

/// The program before and after flattening. `source` is the body of `main`, and then any functions.
fn compile(source: &str) -> (Program, Program) {
    let (body, functions) = source.split_at(source.find("def ").unwrap_or(source.len()));
    let text = format!("{LIBRARY}{functions}\nentry main (n: i64) = {body}");
    let (mut before, mut fences) = (algiz_lang::compile_text(&text).1.unwrap(), Fences::default());
    expand(&mut before, false, &mut fences);
    inline(&mut before, &tuning(), &mut fences);
    simplify(&mut before, Views::Keep);
    let mut after = before.clone();
    flatten(&mut after, &tuning(), &fences);
    core::validate(&after).unwrap_or_else(|fault| panic!("{fault}\n{after}"));
    simplify(&mut after, Views::Keep);
    for function in after.functions.values() {
        let stmts = &function.body.as_ref().unwrap().stmts;
        assert!(stmts.iter().all(|stmt| is_host_code(stmt, &function.vars)), "not flat:\n{after}");
    }
    (before, after)
}

fn tuning() -> Tuning {
    Tuning::new(&Params::default(), &algiz_plan::Target::base(algiz_plan::Schedule::Gpu))
}

fn is_host_code(stmt: &Stmt, vars: &Vars) -> bool {
    let mut fits = !matches!(stmt.op, Op::FlatMap { .. });
    stmt.op.children(|child| match child {
        Child::Block(stmts, _) if width(stmt).is_some() => {
            fits &= stored_sizes(stmts, &[], vars).is_some();
        }
        Child::Block(stmts, _) => fits &= stmts.iter().all(|stmt| is_host_code(stmt, vars)),
        _ => {}
    });
    fits && (!matches!(stmt.op, Op::Map { .. }) || is_parallel(stmt, &stmt.free_vars(vars), vars))
}

/// Whether `map` leads through maps of `uniform` width to sequential code or to one fold.
fn is_parallel(map: &Stmt, uniform: &[Var], vars: &Vars) -> bool {
    let Op::Map { body, .. } = &map.op else { return false };
    let is_uniform = |size: Atom| size.as_var().is_none_or(|size| uniform.contains(&size));
    let is_loop = |stmt: &Stmt| matches!(stmt.op, Op::Loop(_));
    let inner: Vec<_> =
        body.stmts.iter().filter(|stmt| !is_sequential(stmt, vars, &tuning())).collect();
    let are_flat = |maps: &[&Stmt]| maps.iter().all(|map| is_flat(map, vars, &tuning()));
    inner.iter().all(|stmt| width(stmt).is_some_and(is_uniform))
        && match inner[..] {
            [] => true,
            [ref maps @ .., Stmt { op: Op::Reduce(_) | Op::Scan(_), .. }] => are_flat(maps),
            // These fill the arrays that the loop starts from.
            _ if body.stmts.iter().any(is_loop) => are_flat(&inner),
            [map] => is_parallel(map, uniform, vars),
            _ => false,
        }
}
