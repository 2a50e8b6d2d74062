//! Which functions stay functions, and what that does to the size of kernels.

use algiz_ir::kernel::{Stmt, Valid};
use algiz_plan::{Schedule, Step, Target};

use crate::{Lowered, Options, lower};

fn lowered(source: &str, target: Target) -> Lowered {
    let (sources, program) = algiz_lang::compile_text(source);
    lower(&program.unwrap(), &sources, &target, &Options::default(), &mut |_, _| {}).unwrap()
}

/// The functions and the statements in all kernels.
fn measure(source: &str, target: Target) -> (usize, usize) {
    let (kernels, mut statements) = (lowered(source, target).kernels, 0);
    kernels.iter().for_each(|kernel| kernel.walk(|_| statements += 1));
    (kernels.iter().map(|kernel| kernel.functions.len()).sum(), statements)
}

/// Functions up to `f{depth}`, each of which applies the one before twice.
fn tree(attribute: &str, params: &str, leaf: &str, depth: usize) -> String {
    let shared = if params.contains("xs") { "xs" } else { "" };
    let level =
        |k| format!("{attribute} def f{} {params} = f{k} {shared} (f{k} {shared} x)\n", k + 1);
    format!("{attribute} def f0 {params} = {leaf}\n{}", (0..depth).map(level).collect::<String>())
}

#[test]
fn a_tree_of_calls_is_not_expanded() {
    for (attribute, leaf) in [("#[noinline]", "x * x + 1"), ("", "x * x + 1"), ("", "9 / x + x")] {
        let source = tree(attribute, "(x: i32)", leaf, 40) + "def main (xs: []i32) = map f40 xs";
        let (functions, statements) = measure(&source, Target::cpu());
        assert!(functions > 3 && statements < 20_000, "{leaf}: {functions}, {statements}");
    }
}

#[test]
fn nor_is_one_that_passes_an_array_or_runs_on_the_host() {
    let reads = tree("#[noinline]", "(xs: []i64) (x: i64)", "xs[x]", 30);
    let source = reads + "def main (xs: []i64) = map (f30 xs) xs";
    assert_eq!(measure(&source, Target::base(Schedule::Gpu)).0, 31);

    let scans = tree("#[noinline]", "(x: []i32)", "scan (+) 0 x", 30) + "def main xs = f30 xs";
    assert_eq!(lowered(&scans, Target::cpu()).plan.functions.len(), 32);
}

#[test]
fn only_a_large_function_with_several_calls_is_shared() {
    let functions = |attribute: &str, terms: usize, body: &str| {
        let steps: String = (0..terms).map(|k| format!("let x = x * x + {k} ")).collect();
        let main = format!("def main (xs: []i32) = map (\\x -> {body}) xs");
        measure(&format!("{attribute} def f (x: i32) = {steps} in x\n{main}"), Target::cpu()).0
    };
    assert_eq!(functions("", 200, "f (f x)"), 1);
    assert_eq!(functions("", 200, "f x"), 0);
    assert_eq!(functions("", 10, "f (f x)"), 0);
    assert_eq!(functions("#[inline]", 200, "f (f x)"), 0);
    assert_eq!(functions("", 200, "#[inline] f (#[inline] f x)"), 0);
    assert_eq!(functions("#[noinline]", 1, "f x"), 1);
}

#[test]
fn a_shader_has_one_copy_of_an_emulated_operation() {
    let functions = |body: &str, target| {
        measure(&format!("def main (xs: []f32) = map (\\x -> {body}) xs"), target).0
    };
    let shader = Target::base(Schedule::Gpu);
    assert_eq!(functions("f32.sin (f32.sin x)", shader), 1);
    assert_eq!(functions("f32.sin (f32.cos x)", shader), 0);
    assert_eq!(functions("f32.sqrt (f32.sqrt x)", shader), 0);
    assert_eq!(functions("f32.sin (f32.sin x)", Target::cpu()), 0);
}

#[test]
fn only_a_sum_of_gathered_floats_stays_rolled() {
    let is_rolled = |ty: &str, term: &str| {
        let row = format!("loop sum = 0 for k < i do sum + {term}");
        let source = format!("def main (xs: []{ty}) (is: []i64) = map (\\i -> {row}) is");
        let has_one = |it: &Valid| it.any(|stmt| matches!(stmt, Stmt::For(it) if it.stays_rolled));
        lowered(&source, Target::cpu()).kernels.iter().any(has_one)
    };
    assert!(is_rolled("f32", "xs[is[k]]"));
    assert!(!is_rolled("f32", "xs[k]"));
    assert!(!is_rolled("i32", "xs[is[k]]"));
}

#[test]
fn neither_a_constant_nor_a_call_makes_the_host_wait_for_a_scalar() {
    for source in [
        "def table = scan (+) 0 (tabulate 100 f32.i64) def total = f32.sum table def half = total / 2
         def shares = scan (+) 0 (map (/ half) table) def main (xs: [100]f32) = map2 (+) shares xs",
        "#[noinline] def scale (xs: []f32) (s: f32) = map (* s) xs def main (xs: []f32) =
         (loop (xs, s) = (xs, 1f32) for _ < 5 do let ys = scale xs s in (ys, 1 / f32.sum ys)).0",
    ] {
        let (mut reads, plan) = (0, lowered(source, Target::base(Schedule::Gpu)).plan);
        let mut open: Vec<_> = plan.functions.iter().flat_map(|it| &it.body).collect();
        while let Some(step) = open.pop() {
            match step {
                Step::If { then, otherwise, .. } => open.extend(then.iter().chain(otherwise)),
                Step::Loop(body) => open.extend(body),
                _ => reads += usize::from(matches!(step, Step::Read { .. })),
            }
        }
        assert_eq!(reads, 0, "{source}");
    }
}

#[test]
fn a_constant_that_no_buffer_holds_stays_in_its_entry() {
    for (size, functions) in [(40_000_000, 1), (4_000_000, 2)] {
        let source = format!(
            "def grid = tabulate {size} (\\i -> f32.i64 i * 0.5) \
             def main (x: f32) = f32.maximum (map (+ x) grid)"
        );
        assert_eq!(lowered(&source, Target::cpu()).plan.functions.len(), functions, "{size}");
    }
}

#[test]
fn the_host_calls_no_thread_function_whose_short_loops_add_up() {
    for (inner, functions) in [(1, 1), (41, 0)] {
        let source = format!(
            "#[noinline] def stir (x: i32) = loop x for i < 41 do loop x for j < 41 do \
             loop x for k < {inner} do x * x + i + j + k \
             def main (xs: []i32) = stir (i32.sum xs)"
        );
        assert_eq!(measure(&source, Target::base(Schedule::Software)).0, functions, "{inner}");
    }
}
