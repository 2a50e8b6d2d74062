//! What `lower` is told besides each check's status, and how the work grows with a program.

use algiz_ir::core::{CheckKind, ChildMut, Status};

use super::programs::{is_proved, scatters, verified};

#[test]
fn a_safe_scatter_that_leaves_a_gap_keeps_its_fill() {
    let split = "
        let below = scan (+) 0 (map (\\x -> i64.bool (x < 0)) xs)
        let above = scan (+) 0 (map (\\x -> i64.bool (x >= 0)) xs)
        let split = if n == 0 then 0 else below[n - 1]
        let slot x b a = if x < 0 then b - 1 else if x >= 0 then split + a - 1 else -1i64
        in scatter (replicate n 9) (map3 slot xs below above) xs";
    for (ty, body, expected) in [
        ("i32", split, "lands+covers"),
        ("f32", split, "neither"),
        ("i32", "scatter (replicate (n + 1) 0) (iota n) xs", "lands"),
        ("i32", "scatter (replicate n 0) (map (+ 1) (iota n)) xs", "neither"),
        (
            "i32",
            "scatter (replicate (i64.max 0 (n - 1)) 0) (map (\\i -> i - 1) (iota n)) xs",
            "covers",
        ),
        ("i32", "scatter (replicate n 0) (map (/ 2) (iota n)) (replicate n 1)", "lands"),
    ] {
        let verified = verified(&format!("entry main [n] (xs: [n]{ty}) : []{ty} = {body}"));
        assert!(is_proved(&verified), "{body}");
        assert_eq!(scatters(&verified), expected, "{ty}: {body}");
    }
}

/// The kinds of the checks that proofs rest on.
fn supports(text: &str) -> Vec<CheckKind> {
    let (verified, mut checks) = (verified(text), Vec::new());
    for function in verified.program.functions.values() {
        function.walk(|stmt| checks.extend(stmt.op.check()));
    }
    let is_named = |id| {
        checks
            .iter()
            .any(|it| matches!(&it.status, Status::Proved { rests_on } if rests_on.contains(&id)))
    };
    checks.iter().filter(|check| is_named(check.id)).map(|check| check.kind).collect()
}

#[test]
fn a_proof_names_the_checks_of_other_threads() {
    let gather = "entry main [n] (xs: [n]i32) (ys: [n]i32) (is: []i64) =";
    assert_eq!(supports(&format!("{gather} map (\\i -> xs[i] + ys[i]) is")), []);
    assert_eq!(
        supports(&format!("{gather} (map (\\i -> xs[i]) is, map (\\i -> ys[i]) (reverse is))")),
        [CheckKind::Bounds]
    );
    let called = "
        def gather [n] (xs: [n]i32) (is: {[]i64 | \\is -> Range is (0, n)}) = map (\\i -> xs[i]) is
        entry main (xs: []i32) (is: []i64) = gather xs is";
    assert_eq!(supports(called), [CheckKind::Contract]);
}

#[test]
fn what_a_thread_derived_rests_on_the_checks_that_it_passed() {
    // The later proof uses only the loop's invariant, which holds on entry because of the check.
    let text = "entry main [n] (xs: [n]i32) (is: []i64) =
        let js = map (\\i -> loop j = (let _ = xs[i] in i) for _ < n do j / 2) is
        in map (\\j -> assert (j >= 0) j) (reverse js)";
    assert_eq!(supports(text), [CheckKind::Bounds]);
}

#[test]
fn a_scatters_flags_rest_only_on_checks_that_a_proof_names() {
    // That each write lands is known only from the other threads' checks of `xs[i]`.
    for (attribute, values, expected) in
        [("", "ys", "lands"), ("#[any_winner]", "ys", "neither"), ("", "ws", "neither")]
    {
        let text = format!(
            "entry main [n] [m] (xs: [n]i32) (is: [m]i64) (ws: [m]i32) =
               let ys = map (\\i -> xs[i]) is in {attribute} scatter (replicate n 0) is {values}"
        );
        assert_eq!(scatters(&verified(&text)), expected, "{text}");
        assert_eq!(supports(&text).is_empty(), expected == "neither", "{text}");
    }
}

#[test]
fn what_an_earlier_proof_rests_on_is_kept() {
    let text = "entry main [n] (xs: [n]i32) (is: [n]i64) =
        (map (\\i -> xs[i]) is, tabulate n (\\i -> xs[i]), scatter (copy xs) (iota n) xs)";
    let (sources, program) = algiz_lang::compile_text(text);
    let (mut program, mut fence) = (program.unwrap(), None);
    for function in program.functions.values_mut() {
        function.walk_mut(|stmt| {
            stmt.op.children_mut(|child| match (child, fence) {
                (ChildMut::Check(check), None) if check.kind == CheckKind::Bounds => {
                    fence = Some(check.id)
                }
                (ChildMut::Check(check), Some(id)) => {
                    check.status = Status::Proved { rests_on: vec![id] }
                }
                _ => {}
            })
        });
    }
    let verified = crate::verify(program, &sources, &crate::Options::default());
    let fenced = Status::Proved { rests_on: vec![fence.unwrap()] };
    let kinds: Vec<_> =
        verified.checks.iter().filter(|it| it.status == fenced).map(|it| it.kind).collect();
    assert!(kinds.contains(&CheckKind::Bounds) && kinds.contains(&CheckKind::Scatter), "{kinds:?}");
}

#[test]
fn a_costly_function_does_not_change_the_verdicts_of_another() {
    let reads: String =
        (2..14).map(|k| format!(" + xs[(a ^ (a << b)) & (a >> {k}) & (b * {k})]")).collect();
    let costly = format!("entry costly (xs: [16]i32) (a: i64) (b: i64) = 0{reads}\n");
    let bits = "entry bits (xs: [16]i32) (a: u8) (b: u8) = xs[i64.u8 ((a & 10) | (b & 9))]\n";
    let last = |text: &str| verified(text).checks.pop().unwrap().status;
    assert_eq!(last(&(costly + bits)), last(bits));
}

#[test]
fn calls_that_double_at_each_level_are_known_by_their_contracts() {
    let define = |k: u32, body: String| {
        format!("def f{k} (x: {{i64 | \\x -> x >= 0}}) : {{i64 | \\y -> y >= 0}} = {body}\n")
    };
    let levels = (1..40).map(|k| define(k, format!("f{0} (f{0} x)", k - 1)));
    assert!(is_proved(&verified(&(define(0, "x / 2".into()) + &levels.collect::<String>()))));
}

#[test]
fn a_long_program_does_not_starve_its_last_checks() {
    let lets = "let i = if xs[i] > 0 then (i + 1) % n else i / 2\n".repeat(2000);
    let text =
        format!("entry main [n] (xs: {{[n]i32 | \\_ -> n > 0}}) = let i = 0i64\n{lets} in xs[i]");
    assert!(is_proved(&verified(&text)));
}
