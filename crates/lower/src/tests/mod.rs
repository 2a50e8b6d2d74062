//! What the passes and the schedule make of small programs. Each rule has a near miss beside it.
//! Values are tested end to end, by the programs of the root crate.

mod calls;
mod files;
mod laws;
mod layout;
mod versions;

use algiz_ir::core::{CheckKind, Op, Program, Status, Stmt, Vars};
use algiz_ir::kernel::{self as k, Expr, Kernel, Space};
use algiz_ir::seg::{Algorithm, FoldKind, SegOp, WriteKind};
use algiz_plan::{Contents, Interface, Schedule, Target};
use algiz_value::{PrimOp, PrimType};

use crate::{Options, lower, scheduled};

fn core(source: &str) -> Program {
    let (_, program) = algiz_lang::compile_text(source);
    program.unwrap_or_else(|errors| panic!("{source}\n{errors:?}"))
}

/// The operations of the entry: the folds and writes of each, and the types of the arrays it returns.
fn passes(program: &Program, schedule: Schedule, unchecked: bool) -> String {
    let (target, options) = (Target::base(schedule), Options { unchecked, ..Options::default() });
    let unit = scheduled(program, &target, &options, &mut |_, _| {}).unwrap();
    let function = &unit.program.functions[unit.program.entries[0].function];
    let stmts = &function.body.as_ref().unwrap().stmts;
    let passes = stmts.iter().filter_map(|stmt| describe(stmt, &function.vars));
    passes.collect::<Vec<_>>().join(" | ")
}

/// Of a choice between versions, only the last is described.
fn describe(stmt: &Stmt, vars: &Vars) -> Option<String> {
    let op = match &stmt.op {
        Op::Seg(op) if op.rank() > 1 => return Some("nest".into()),
        Op::Seg(op) => op,
        Op::If { otherwise, .. } if otherwise.stmts.len() == 1 => {
            return describe(&otherwise.stmts[0], vars);
        }
        _ => return None,
    };
    let folds = op.folds().map(|fold| match fold.kind {
        FoldKind::Reduce => "reduce",
        FoldKind::Upsweep => "totals",
        _ => "scan",
    });
    let writes = op.writes.iter().map(|write| match write.kind {
        WriteKind::Accumulate(_) => "hist",
        _ => "scatter",
    });
    let returns = op.returns.iter().filter(|it| it.depth > 0);
    let returns = returns.map(|it| format!("[{}]", vars.elem(it.value)));
    let words: Vec<_> = folds.chain(writes).map(String::from).chain(returns).collect();
    Some(if words.is_empty() { "checks".into() } else { words.join(" ") })
}

/// What `describe` says of each statement of `def main SOURCE` after the passes, at any depth.
fn found<T>(target: Target, source: &str, describe: impl Fn(&Stmt, &Vars) -> Option<T>) -> Vec<T> {
    let text = if source.starts_with("def") { source.into() } else { format!("def main {source}") };
    let options = Options { unchecked: true, ..Options::default() };
    let unit = scheduled(&core(&text), &target, &options, &mut |_, _| {}).unwrap();
    let mut all = Vec::new();
    for function in unit.program.functions.values() {
        function.walk(|stmt| all.extend(describe(stmt, &function.vars)));
    }
    all
}

fn operations(target: Target, source: &str) -> Vec<SegOp> {
    found(
        target,
        source,
        |stmt, _| if let Op::Seg(op) = &stmt.op { Some(*op.clone()) } else { None },
    )
}

fn has_algorithm(target: Target, source: &str, test: impl Fn(Algorithm) -> bool) -> bool {
    operations(target, source).iter().any(|op| test(op.algorithm))
}

/// How many cursors append on the CPU.
fn cursors(source: &str) -> usize {
    let writes = operations(Target::cpu(), source).into_iter().flat_map(|op| op.writes);
    writes.map(|it| if let WriteKind::Append(cursors) = it.kind { cursors.len() } else { 0 }).sum()
}

/// The kernels that `def main SOURCE` has for the CPU, before they are legalised.
fn kernels(source: &str) -> Vec<Kernel> {
    let (sources, program) = algiz_lang::compile_text(&format!("def main {source}"));
    let (target, options) = (Target::cpu(), Options { unchecked: true, ..Options::default() });
    scheduled(&program.unwrap(), &target, &options, &mut |_, _| {}).unwrap().generate(&sources).1
}

/// How many of the statements of those kernels pass `test`.
fn count(source: &str, test: impl Fn(&Kernel, &k::Stmt) -> bool) -> usize {
    let mut count = 0;
    for kernel in kernels(source) {
        k::walk(&kernel.body, &mut |stmt| count += usize::from(test(&kernel, stmt)));
    }
    count
}

#[track_caller]
fn expect(schedule: Schedule, unchecked: bool, cases: &[(&str, &str)]) {
    let found = |source| passes(&core(&format!("def main {source}")), schedule, unchecked);
    let found: Vec<_> = cases.iter().map(|&(source, _)| (source, found(source))).collect();
    let wrong = found.iter().zip(cases).filter(|(found, case)| found.1 != case.1);
    let wrong: Vec<_> = wrong.map(|(found, _)| found).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn maps_fuse_unless_work_would_be_repeated() {
    expect(
        Schedule::Gpu,
        true,
        &[
            ("(xs: []f32) = map f32.sin (reverse (map f32.cos xs))", "[f32]"),
            ("(xs: []f32) = let ys = map f32.cos xs in map2 (+) ys (reverse ys)", "[f32] | [f32]"),
            ("(xs: []i32) = let ys = map (+ 1) xs in map2 (+) ys (reverse ys)", "[i32]"),
            ("(xss: [][]f32) = map (map f32.sin) (transpose (map (map f32.cos) xss))", "nest"),
            (
                "(xs: []f32) = let ys = map f32.cos xs in map (\\x -> map (+ x) ys) xs",
                "[f32] | nest",
            ),
            ("(xs: []f32) = (f32.sum (map f32.cos xs), f32.maximum xs)", "reduce reduce"),
        ],
    );
}

#[test]
fn a_scan_takes_one_pass_with_what_feeds_and_follows_it() {
    expect(
        Schedule::Gpu,
        true,
        &[
            ("(xs: []i32) = map (* 2) (scan (+) 0 (map (+ 1) xs))", "scan [i32]"),
            ("(xs: []i32) = reverse (scan (+) 0 xs)", "scan [i32] | [i32]"),
            ("(xs: []i32) = scan (+) 0 (scan (+) 0 xs)", "scan [i32] | scan [i32]"),
            ("(xs: []i64) (ys: *[]i64) = scatter ys (scan (+) 0 xs) xs", "scan scatter"),
            (
                "(xs: []i32) = let total = i32.sum xs in scan (+) 0 (map (+ total) xs)",
                "reduce | scan [i32]",
            ),
        ],
    );
}

#[test]
fn a_tiled_scan_is_halved_only_if_a_reduction_reads_its_terms_anyway() {
    let after_sum = |scan| {
        format!(
            "[n] (xs: [n]i32) (ys: [n]i32) = let total = i32.sum xs \
             let last a b = if b == 0 then a else b in {scan}"
        )
    };
    for (scan, passes) in [
        ("map (+ total) (scan (+) 0 xs)", "reduce totals | scan [i32]"),
        ("map (+ total) (scan (+) 0 (map (* 3) xs))", "reduce totals | scan [i32]"),
        ("map (+ total) (scan (+) 0 ys)", "reduce | scan [i32]"),
        ("map (+ total) (scan last 0 xs)", "reduce | scan [i32]"),
        ("(total, scan (+) 0 xs)", "reduce scan [i32]"),
        (
            "map2 (\\a b -> a + b + total) (scan (+) 0 xs) (scan (+) 0 ys)",
            "reduce | scan scan [i32]",
        ),
        ("map (+ total + reduce last 0 xs) (scan (+) 0 xs)", "reduce reduce | scan [i32]"),
    ] {
        expect(Schedule::Gpu, true, &[(&after_sum(scan), passes)]);
    }
}

#[test]
fn the_last_element_of_an_exact_scan_is_a_reduction() {
    expect(
        Schedule::Gpu,
        true,
        &[
            ("[n] (xs: [n]i32) = let s = scan (+) 0 xs in if n > 0 then s[n - 1] else 0", "reduce"),
            ("[n] (xs: [n]i32) = (scan (+) 0 xs)[n - 2]", "scan [i32]"),
            ("[n] (xs: [n]f32) = (scan (+) 0 xs)[n - 1]", "scan [f32]"),
        ],
    );
}

#[test]
fn two_sums_share_a_scan_only_if_their_terms_are_in_line() {
    for (ty, first, second, scans) in [
        ("bool", "i64.bool", "\\p -> if p then 0 else 3i64", 1),
        ("bool", "\\p -> i64.bool (!p)", "\\p -> 1 - i64.bool p", 1),
        ("i64", "(+ 1)", "\\x -> 5 - 2 * x", 1),
        ("i64", "(* 2)", "(+ 1)", 2),
        ("i64", "(+ 1)", "\\x -> x * x", 2),
        ("i64", "(+ 1)", "\\_ -> 1 - xs[0]", 2),
        ("i8", "i64.i8", "\\x -> i64.i8 (1 - x)", 2),
        ("bool", "i64.bool", "\\p -> i8.bool (!p)", 2),
        ("f32", "(+ 1)", "(1 -)", 2),
    ] {
        let sums = [first, second].map(|term| format!("scan (+) 0 (map ({term}) xs)"));
        let program = core(&format!("def main (xs: []{ty}) = ({})", sums.join(", ")));
        let found = passes(&program, Schedule::Gpu, true);
        assert_eq!(found.matches("scan").count(), scans, "{first}, {second}: {found}");
    }
}

#[test]
fn a_fold_is_shared_only_with_one_of_the_same_value() {
    let peaks = |array: &str| format!("scan i32.max 0 ({array})");
    let marks = |at: &str| peaks(&format!("scatter (replicate n 0) (map ({at}) is) xs"));
    let rounded = "map (\\x -> i32.f32 (f32.i32 x * 0.3 + 1)) xs";
    for (first, second, scans) in [
        (peaks("map (+ 1) xs"), peaks("map (\\x -> x + 1) xs"), 1),
        (peaks("map (+ 1) xs"), peaks("map (+ 2) xs"), 2),
        (peaks("map (+ 1) xs"), peaks("map (^ 1) xs"), 2),
        (peaks("map2 (-) xs m[0]"), peaks("map2 (flip (-)) xs m[0]"), 2),
        (peaks("m[0, 0:n]"), peaks("m[0:n, 0]"), 2),
        (peaks("xs"), "scan i32.max (-1) xs".into(), 2),
        (peaks("map (\\i -> xs[i]) is"), peaks("map (\\i -> xs[i]) is"), 1),
        (peaks("map (\\i -> xs[i]) is"), peaks("map (\\i -> assert (i > 0) xs[i]) is"), 2),
        (marks("+ 1"), marks("+ 1"), 1),
        (marks("+ 1"), marks("+ 2"), 2),
        (peaks(rounded), peaks(rounded), 1),
        // An array that is overwritten is not shared, so its twin may have other bits.
        (peaks("xs"), format!("{} with [0] = 1", peaks("xs")), 2),
        (peaks(rounded), format!("let ys = {rounded} in ({}, ys with [0] = 1)", peaks("ys")), 2),
    ] {
        let params = "[n] (xs: [n]i32) (is: [n]i64) (m: [n][n]i32)";
        let program = core(&format!("def main {params} = ({first}, {second})"));
        let found = passes(&program, Schedule::Gpu, false);
        assert_eq!(found.matches("scan").count(), scans, "{first}, {second}: {found}");
    }
}

#[test]
fn only_exact_predicates_are_computed_again() {
    let ranks = |test| format!("(xs: []f32) = scan (+) 0 (map (\\x -> i32.bool ({test})) xs)");
    let (exact, rounded) = (ranks("x < 1"), ranks("x * x < x + 1"));
    expect(
        Schedule::Software,
        true,
        &[(&exact, "totals | scan [i32]"), (&rounded, "totals [i32] | scan [i32]")],
    );
    expect(Schedule::Gpu, true, &[(&exact, "scan [i32]"), (&rounded, "[i32] | scan [i32]")]);
}

#[test]
fn a_rounded_count_stays_out_of_a_pass_that_may_repeat_a_tile() {
    let both = |test| {
        format!("(xs: []f32) = (i32.sum (map (\\x -> i32.bool ({test})) xs), scan (+) 0 xs)")
    };
    let (exact, rounded) = (both("x < 1"), both("x * x < x + 1"));
    expect(
        Schedule::Gpu,
        true,
        &[(&exact, "reduce scan [f32]"), (&rounded, "reduce | scan [f32]")],
    );
}

#[test]
fn index_arrays_are_narrowed_only_if_they_fit() {
    let gather = |term| format!("(xs: []i32) = reverse (scan (+) 0 (map (\\x -> {term}) xs))");
    expect(
        Schedule::Gpu,
        true,
        &[
            (&gather("i64.bool (x > 0)"), "scan [i32] | [i64]"),
            (&gather("i64.i32 (x & 3)"), "scan [i64] | [i64]"),
        ],
    );
}

#[test]
fn a_check_runs_although_its_value_is_dead() {
    let source = "(xs: []i32) (is: []i64) = length (map (\\i -> xs[i]) is)";
    expect(Schedule::Gpu, false, &[(source, "checks")]);
    expect(Schedule::Gpu, true, &[(source, "")]);
}

#[test]
fn nothing_shares_a_pass_with_a_check_that_a_proof_rests_on() {
    let source = "def main [n] (xs: [n]i32) (is: [n]i64) = \
        let ys = map (\\i -> xs[i]) is in map2 (\\y k -> y + xs[is[n - 1 - k]]) ys (iota n)";
    let mut program = core(source);
    assert_eq!(passes(&program, Schedule::Gpu, false), "[i32]");
    let mut first = None;
    for function in program.functions.values_mut() {
        function.walk_mut(|stmt| match &mut stmt.op {
            Op::Check { check, .. } if check.kind == CheckKind::Bounds => match first {
                None => first = Some(check.id),
                Some(first) => check.status = Status::Proved { rests_on: vec![first] },
            },
            _ => {}
        });
    }
    assert_eq!(passes(&program, Schedule::Gpu, false), "[i32] | [i32]");
}

#[test]
fn a_scatter_is_packed_only_if_it_appends() {
    let scatter = |counted, slot| {
        format!(
            "[n] (k: i64) (xs: [n]i32) (ys: *[]i32) = \
             let ranks = scan (+) 0 (map (\\x -> i64.bool ({counted})) xs) \
             in scatter ys (tabulate n (\\i -> {slot})) xs"
        )
    };
    for (counted, slot, expected) in [
        ("x > 0", "if xs[i] > 0 then ranks[i] - 1 else -1", 1),
        ("x > 0", "if xs[i] > 0 then ranks[i] else k + i - ranks[i]", 2),
        ("x != 3", "if xs[i] == 3 then i - ranks[i] else -7", 1),
        ("x > 0", "if xs[i] > 1 then ranks[i] - 1 else -1", 0),
        ("x > 0", "if xs[i] > 0 then ranks[i] - 1 else 0", 0),
        ("x > 0", "if xs[i] > 0 then 2 * ranks[i] else -1", 0),
        ("x > 0", "if xs[i] > 0 then k - ranks[i] else -1", 0),
        ("x > 0", "if xs[n - 1 - i] > 0 then ranks[i] - 1 else -1", 0),
        ("x == 2", "if xs[i] == 3 then ranks[i] else -1", 0),
        ("x > 0", "ranks[i]", 0),
    ] {
        assert_eq!(cursors(&scatter(counted, slot)), expected, "{counted}, {slot}");
    }
}

#[test]
fn wider_rows_are_packed_in_shorter_strips() {
    for (row, strip) in [("i32", 2048), ("i32, f64, f64, f64, f64, f64, f64", 256)] {
        let source = format!("(xs: [](i32, {row})) = filter (\\x -> x.0 > 0) xs");
        let packs = count(
            &source,
            |kernel, stmt| matches!(stmt, k::Stmt::Pack { from, .. } if kernel.arrays[*from].space == Space::Private(strip)),
        );
        assert_eq!(packs, 1 + row.split(',').count(), "{row}");
    }
}

#[test]
fn comparisons_of_one_pair_exclude_each_other_but_for_nan() {
    for (ty, counted, moved, expected) in [
        ("i32", "x < y", "!(xs[i] >= y)", 1),
        ("f32", "x < y", "xs[i] <= y && xs[i] != y", 1),
        ("f32", "x < y", "!(xs[i] >= y)", 0),
        ("i32", "x < y", "xs[i] <= y", 0),
    ] {
        let found = cursors(&format!(
            "[n] (y: {ty}) (xs: [n]{ty}) (ys: *[]{ty}) = \
             let ranks = scan (+) 0 (map (\\x -> i64.bool ({counted})) xs) \
             in scatter ys (tabulate n (\\i -> if {moved} then ranks[i] else -1)) xs"
        ));
        assert_eq!(found, expected, "{ty}, {moved}");
    }
}

#[test]
fn an_argument_has_the_constant_strides_that_its_type_gives() {
    for (shape, is_constant) in [("[][77]", true), ("[77][]", false)] {
        let strides = count(
            &format!("(xss: {shape}i32) = map (\\xs -> xs[0]) xss"),
            |_, stmt| matches!(stmt, k::Stmt::Let(_, Expr::Prim(PrimOp::Mul, by)) if by.contains(&77i64.into())),
        );
        assert_eq!(strides > 0, is_constant, "{shape}");
    }
}

#[test]
fn only_flags_are_counted_in_32_bits() {
    for (result, is_narrow) in [
        ("i64.sum (map (\\x -> i64.bool (x > 0)) xs)", true),
        ("i64.sum (map (\\x -> if x > 0 then 1 << 31 else 0) xs)", false),
        ("i64.product (map (\\x -> i64.bool (x > 0)) xs)", false),
    ] {
        let narrow_totals = count(
            &format!("(xs: []i32) = {result}"),
            |kernel, stmt| matches!(stmt, k::Stmt::Set(_, value) if kernel.type_of(*value) == PrimType::U32),
        );
        assert_eq!(narrow_totals > 0, is_narrow, "{result}");
    }
}

#[test]
fn each_side_of_a_conjunction_ends_a_loop_by_itself() {
    for (op, breaks) in [("&&", 2), ("||", 1)] {
        let source =
            format!("(xs: []i64) = map (\\j -> loop j while j > 0 {op} xs[j] > 0 do j - 1) xs");
        assert_eq!(count(&source, |_, stmt| matches!(stmt, k::Stmt::Break)), breaks, "{op}");
    }
}

#[test]
fn only_folds_that_commute_take_lanes() {
    for (result, has_lanes) in [
        ("f32.sum xs", true),
        ("reduce_comm (\\a b -> a + b + a * b) 0 xs", true),
        ("reduce (\\a b -> if b == 0 then a else b) 0 xs", false),
        ("(f32.sum xs, reduce (\\a b -> if b == 0 then a else b) 0 xs)", false),
        ("i32.sum (map i32.f32 xs)", false),
    ] {
        let source = format!("(xs: []f32) = {result}");
        let found =
            has_algorithm(Target::cpu(), &source, |it| it == Algorithm::Chunks { lanes: 32 });
        assert_eq!(found, has_lanes, "{result}");
    }
}

#[test]
fn only_the_kernels_of_an_entry_that_can_fail_read_the_record() {
    let (sources, program) = algiz_lang::compile_text(
        "entry safe (xs: []i32) = map (+ 1) xs
         entry risky (xs: []i32) (is: []i64) = reverse (scan (+) 0 (map (\\i -> xs[i]) is))",
    );
    let (target, options) = (Target::base(Schedule::Gpu), Options::default());
    let plan = lower(&program.unwrap(), &sources, &target, &options, &mut |_, _| {}).unwrap().plan;
    let reads = |it: &Interface| it.bindings.iter().any(|it| it.contents == Contents::Record);
    assert_eq!(plan.kernels.iter().map(reads).collect::<Vec<_>>(), [false, true, true]);
}

#[test]
fn only_reductions_down_columns_take_register_tiles() {
    for (element, is_tiled) in [("a[k, j]", true), ("a[j, k]", false), ("a[k, j] * a[j, k]", false)]
    {
        let source = format!(
            "[n] (a: [n][n]f32) = tabulate n (\\j -> f32.sum (tabulate n (\\k -> {element})))"
        );
        let found =
            has_algorithm(Target::cpu(), &source, |it| matches!(it, Algorithm::RegisterTile(_)));
        assert_eq!(found, is_tiled, "{element}");
    }
}

#[test]
fn only_loops_of_one_length_that_carry_a_float_are_jammed() {
    for (element, is_jammed) in [
        ("loop sum = 0 for k < m do sum + a[j, k] * a[m, k]", true),
        ("f32.sum (map2 (*) a[j] a[m])", true),
        ("loop sum = 0 for k < j do sum + a[j, k]", false),
        ("loop sum = 0 for k < i64.f32 a[j, 0] do sum + a[j, k]", false),
        ("loop x = a[j, m] while x < 9 do x * x", false),
        ("loop sum = 0 for k < m do loop sum for l < j do sum + a[k, l]", false),
        ("if j > m then f32.sum a[j] else 0", false),
        ("f32.i64 (loop sum = 0 for k < m do sum + i64.f32 a[j, k])", false),
    ] {
        let source = format!(
            "[n] (a: [n][n]f32) = tabulate n (\\m -> f32.maximum (tabulate m (\\j -> {element})))"
        );
        let found = has_algorithm(Target::cpu(), &source, |it| matches!(it, Algorithm::Jammed(_)));
        assert_eq!(found, is_jammed, "{element}");
    }
}
