//! Which versions an operation gets, each beside a near miss that does not get it.

use algiz_ir::core::Op;
use algiz_ir::seg::{Algorithm, Level};
use algiz_plan::{Schedule, Target};

use super::{found, has_algorithm, operations};

fn gpu() -> Target {
    Target::base(Schedule::Gpu)
}

fn has_level(target: Target, source: &str, level: Level) -> bool {
    operations(target, source).iter().any(|op| op.level == level)
}

#[test]
fn ragged_rows_stay_loops_on_the_cpu_unless_they_need_room() {
    for (row, has_loops) in
        [("i64.sum (map (* n) (iota n))", true), ("i64.sum (reverse (scan (*) 1 (iota n)))", false)]
    {
        let source = format!("(ns: []i64) = map (\\n -> {row}) ns");
        assert_eq!(has_level(Target::cpu(), &source, Level::Thread), has_loops, "{row}");
    }
}

#[test]
fn a_loop_of_light_maps_may_stay_in_the_thread_of_its_row() {
    for (repeat, map, target, may_stay) in [
        ("for _ < k", "(+ 1)", gpu(), true),
        ("while xs[0] < k", "(+ 1)", gpu(), true),
        ("for _ < k", "(\\x -> loop x for _ < x do x * x)", gpu(), false),
        // This driver ends a long loop, so the work of the whole row must be known.
        ("for _ < k", "(+ 1)", Target::base(Schedule::Software), true),
        ("while xs[0] < k", "(+ 1)", Target::base(Schedule::Software), false),
    ] {
        let source = format!(
            "(k: i64) (xss: [][]i64) = map (\\xs -> loop xs {repeat} do map {map} (reverse xs)) xss"
        );
        let has_loop_of_maps = |op: &algiz_ir::seg::SegOp| {
            let is_map = |stmt: &algiz_ir::core::Stmt| matches!(stmt.op, Op::Seg(_));
            op.element_code()
                .any(|it| matches!(it.op, Op::Loop(_)) && crate::analysis::any(it, is_map))
        };
        assert_eq!(operations(target, &source).iter().any(has_loop_of_maps), may_stay, "{source}");
    }
}

#[test]
fn a_loop_of_light_maps_may_run_in_one_thread() {
    for (code, target, is_serial) in [
        ("loop xs for _ < k do map (+ 1) (reverse xs)", gpu(), true),
        ("loop xs for i < k do map (+ 1) xs[:i]", gpu(), false),
        ("loop xs for i < length xs do map (+ i64.sum xs[:i + 1]) xs", Target::cpu(), true),
        ("loop xs for i < length xs do map (+ i64.sum xs[:xs[i]]) xs", Target::cpu(), false),
        ("loop xs for _ < k do map (\\x -> loop x while x < k do x * x) xs", gpu(), false),
        ("loop s = 0 for _ < k do i64.sum (map (* s) xs)", Target::cpu(), true),
        ("loop s = 0 for _ < k do i64.sum (map (* s) xs)", gpu(), false),
    ] {
        let source = format!("(k: i64) (xs: []i64) = {code}");
        let serial =
            found(target, &source, |it, _| matches!(it.op, Op::Serial { .. }).then_some(()));
        assert_eq!(!serial.is_empty(), is_serial, "{code}");
    }
}

#[test]
fn only_a_segment_that_reads_its_own_row_gets_a_workgroup() {
    for (result, has_workgroups) in [
        ("map f32.sum a", true),
        ("map (scan (+) 0) a", true),
        ("map (\\row -> f32.sum (map2 (*) row a[0])) a", true),
        ("map f32.sum (transpose a)", false),
        ("map (\\row -> map (\\other -> f32.sum (map2 (*) row other)) a) a", false),
    ] {
        let source = format!("[n] (a: [n][n]f32) = {result}");
        assert_eq!(has_level(gpu(), &source, Level::Workgroup), has_workgroups, "{result}");
    }
}

#[test]
fn only_segments_that_share_their_reads_are_reduced_in_blocks() {
    for (element, axes) in [
        ("a[i, k] * a[k, j]", Some(2)),
        ("f32.sin a[k, i] * f32.abs (a[j, k] - a[i, j])", Some(2)),
        ("a[i, k] * a[j, (j + k) % n] * a[(i + j) % n, k]", Some(2)),
        ("a[i, k] * a[(i + j) % n, k]", Some(1)),
        ("a[(i + j) % n, k]", None),
        // `x` would be computed for the shared values and again for each segment, and might differ.
        ("let x = a[i, 0] * a[i, 1] in (a[i, k] + x) * (a[(i + j) % n, k] + x)", None),
        ("loop x = a[i, k] for _ < j do x * a[k, j]", None),
    ] {
        let source = format!(
            "[n] (a: [n][n]f32) = tabulate_2d n n (\\i j -> f32.sum (tabulate n (\\k -> {element})))"
        );
        let found = operations(gpu(), &source).into_iter().find_map(|op| match op.algorithm {
            Algorithm::Blocks(blocks) => Some(blocks.axes),
            _ => None,
        });
        assert_eq!(found, axes, "{element}");
    }
}

#[test]
fn only_a_map_that_reads_by_columns_is_transposed_in_tiles() {
    for (element, is_tiled) in [("a[j, i]", true), ("a[i, j]", false), ("a[j, i] + a[i, j]", false)]
    {
        let source = format!("[n] (a: [n][n]f32) = tabulate_2d n n (\\i j -> 1 + {element})");
        let found = has_algorithm(gpu(), &source, |it| matches!(it, Algorithm::Transposed(_)));
        assert_eq!(found, is_tiled, "{element}");
    }
}

#[test]
fn a_prefix_runs_in_two_kernels_only_if_one_of_them_has_all_its_rounding() {
    for (term, suffix, is_split) in
        [("x * x + 1", "m", true), ("f32.abs x", "y - m", true), ("x * x + 1", "y - m", false)]
    {
        let source = format!(
            "(xs: [8]f32) (zs: []f32) = \
             map (\\x -> let y = {term} let m = f32.maximum (map (f32.min y) zs) in {suffix}) xs"
        );
        let is_chunked = |it| matches!(it, Algorithm::SegmentChunks { .. });
        assert_eq!(has_algorithm(Target::cpu(), &source, is_chunked), is_split, "{term}, {suffix}");
    }
}
