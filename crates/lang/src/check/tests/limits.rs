//! Long programs check, and short ones that explode are refused. A declaration's fuel grows only in
//! step with its length, so to pass here is also to take linear time.

use super::check;

fn repeat(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn long_programs_check() {
    let lets = |value: &str| repeat(5000, |_| format!("let x = {value}\n"));
    for program in [
        format!("def main = [{}]", repeat(1_000_000, |i| format!("{i},"))),
        format!("def main = [{}]", repeat(20_000, |i| format!("({i}, 0.5),"))),
        format!("def main (x: i64) = {} in iota x", lets("x + x")),
        format!("def main (x: []i64) = {} in x", lets("x ++ x")),
        format!("def main (x: []i64) = {} in x", lets("x ++ [1]")),
        format!("def main (x: []i64) = {} in x", lets("filter (> 0) x")),
        format!("def main c (x: []i64) = let y = x {} in x", lets("if c then x else y ++ y")),
        format!("def main x = {} []", repeat(1000, |i| format!("if x == {i} then iota {i} else "))),
        format!(
            "def main x = match x {} case _ -> 0",
            repeat(5000, |i| format!("case {i} -> {i} "))
        ),
        format!("def main (x: i64) = iota ({} x)", "x + ".repeat(20_000)),
    ] {
        let outcome = check(&program);
        assert!(
            outcome.checked.is_some(),
            "{}: {}",
            &program[..60],
            outcome.diagnostics[0].message
        );
    }
}

#[test]
fn explosions_get_one_error() {
    let too_large = "this is too large to check";
    let expands = "the modules expand to more than 16 MiB of text";
    let doubling = |first: &str, next: &str| {
        let line = |i: usize| next.replace('@', &(i + 1).to_string()).replace('$', &i.to_string());
        format!("{first}\n{}", repeat(60, line))
    };
    for (program, message) in [
        (doubling("def main (x0: i32) =", "let x@ = (x$, x$)\n") + "in x60", too_large),
        (doubling("def f0 x = (x, x)", "def f@ x = f$ (f$ x)\n"), too_large),
        (doubling("type t0 = i32", "type t@ = (t$, t$)\n"), too_large),
        (
            doubling("module type t0 = {}", "module type t@ = {module a: t$ module b: t$}\n"),
            expands,
        ),
        (doubling("module f0 (p: {}) = p", "module f@ (p: {}) = f$ (f$ p)\n"), expands),
    ] {
        let messages: Vec<_> =
            check(&program).diagnostics.into_iter().map(|it| it.message).collect();
        assert_eq!(messages, [message]);
    }
}

#[test]
fn there_are_at_most_fifty_errors() {
    let program = repeat(500, |i| format!("def x{i} : bool = {i}\n"));
    assert_eq!(check(&program).diagnostics.len(), 50);
}
