//! The parser, from bytes to trees and errors.

use std::fmt::Write;

use algiz_ir::Sources;
use algiz_syntax::ast::*;
use algiz_syntax::{DecodeError, MAX_CHAIN, MAX_FILE_BYTES, MAX_NESTING, decode, parse};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const TOUR: &str = include_str!("tour.fut");

/// The declarations of `text`, and its errors as a user would read them.
fn read(text: &str) -> (Vec<Decl>, String) {
    let mut sources = Sources::default();
    let (decls, errors) = parse(sources.add("a.fut", text), text);
    let mut report = String::new();
    for error in errors {
        writeln!(report, "error: {}", error.message).unwrap();
        for label in error.labels {
            let at = sources.locate(label.span);
            let line = format!("  {at} `{:.20}` {}", sources.text(label.span), label.message);
            writeln!(report, "{}", line.trim_end()).unwrap();
        }
        error.help.iter().for_each(|help| writeln!(report, "  help: {help}").unwrap());
    }
    (decls, report)
}

/// An expression with its grouping spelled out.
fn grouped(expr: &Expr, text: &str) -> String {
    let show = |expr: &Expr| grouped(expr, text);
    let all = |exprs: &[Expr]| exprs.iter().map(show).collect::<Vec<_>>().join(" ");
    match &expr.kind {
        ExprKind::Binary(op, left, right) => format!("({op} {} {})", show(left), show(right)),
        ExprKind::Apply(function, args) => format!("({} {})", show(function), all(args)),
        ExprKind::Constructor(name, args) => format!("(#{name} {})", all(args)),
        ExprKind::Negate(inner) => format!("(neg {})", show(inner)),
        ExprKind::Access(inner, step) => {
            format!("(at {} {})", show(inner), &text[step.span().range()])
        }
        ExprKind::Update(old, _, new) => format!("(with {} {})", show(old), show(new)),
        ExprKind::LeftSection(left, op) => format!("({op} {} _)", show(left)),
        ExprKind::RightSection(op, right) => format!("({op} _ {})", show(right)),
        ExprKind::Lambda(_, _, body) => format!("(fn {})", show(body)),
        ExprKind::If(c, a, b) => format!("(if {} {} {})", show(c), show(a), show(b)),
        ExprKind::Let(bindings, body) => format!("(let{} {})", bindings.len(), show(body)),
        ExprKind::Range(range) => format!("(range {} {})", show(&range.start), show(&range.end)),
        ExprKind::Ascribe(inner, _) => format!("(: {})", show(inner)),
        ExprKind::Open(module, inner) => format!("(open {module} {})", show(inner)),
        ExprKind::Var(name) => name.to_string(),
        _ => text[expr.span.range()].into(),
    }
}

#[test]
fn expressions_group_as_in_futhark() {
    for (source, expected) in [
        ("a + b * c - d", "(- (+ a (* b c)) d)"),
        ("a ** b ** c", "(** (** a b) c)"),
        ("a & b == c || d && e", "(|| (== (& a b) c) (&& d e))"),
        ("a + b |> f |> g", "(|> (|> (+ a b) f) g)"),
        ("f <| g <| a + b", "(<| f (<| g (+ a b)))"),
        ("a >>= b + c +^ d", "(>>= a (+^ (+ b c) d))"),
        ("a `m.f` b |> c", "(m.f a (|> b c))"),
        ("f x i32.+ y", "(i32.+ (f x) y)"),
        ("-f x ** 2", "(** (neg (f x)) 2)"),
        ("f -1", "(- f 1)"),
        ("(-x)", "(neg x)"),
        ("(x -)", "(- x _)"),
        ("(+ x * y)", "(+ _ (* x y))"),
        ("(i32.+)", "i32.+"),
        ("f [x]", "(f [x])"),
        ("f a[x][y].0.1", "(f (at (at (at (at a [x]) [y]) 0) 1))"),
        ("f .5", "(f .5)"),
        ("m.(a + b)", "(open m (+ a b))"),
        ("#a #b c", "(#a (#b ) c)"),
        ("a with [i] = b + c with 0.1 = d", "(with (with a (+ b c)) d)"),
        ("0..<n + 1", "(range 0 (+ n 1))"),
        ("1..3...n", "(range 1 n)"),
        ("a + if b then c else d + e : t", "(+ a (if b c (: (+ d e))))"),
        ("map2 f \\x -> x + 1", "(map2 f (fn (+ x 1)))"),
        ("let a = 1 let b[0] = 2 in let f x = x in a", "(let3 a)"),
    ] {
        let text = format!("def x = {source}");
        let (decls, errors) = read(&text);
        let DeclKind::Value { function, .. } = &decls[0].kind else { panic!("{source}: {errors}") };
        assert_eq!(grouped(&function.body, &text), expected);
    }
}

#[test]
fn every_form_parses() {
    assert_eq!(read(TOUR).1, "");
}

#[test]
fn errors_name_their_place_and_cause() {
    let report = [
        "def f x = x +",
        "def f x = g (x, 1\ndef h = 2",
        "def f x = let y = x\ndef g = 1",
        "def f x = if x then 1",
        "def f (x: ) = x",
        "def f x = x)",
        "def f x = match x",
        "def in = 1",
        "def f = let x=-1 in x",
        "def f = [1, 2 3",
        "def f = 12abc",
        "def f = \"open",
        "def f = \"\\q\"",
        "def f = \"caf\u{fffd}\"",
        "def gr\u{f6}\u{df}e = 1",
        "def f = 1 @ 2",
        "type t = {i32 | }",
        "module m = { def f = }",
        "module type s = { val f i32 }",
        "f x = 1",
    ]
    .map(|source| format!("{source}\n{}", read(source).1));
    insta::assert_snapshot!(report.join("\n"));
}

#[test]
fn parsing_goes_on_at_the_next_declaration() {
    let (decls, errors) = read(
        "def a = (\n  let x = 1 in x\ndef b = 1\nmodule c = {\n  def d = +\n  def e = 1 }\ndef f = 2",
    );
    let broken = |decl: &Decl| match &decl.kind {
        DeclKind::Broken(name) => name.to_string(),
        _ => "-".into(),
    };
    assert_eq!(decls.iter().map(broken).collect::<String>(), "a-c-");
    assert_eq!(errors.matches("error:").count(), 2);
}

#[test]
fn long_programs_parse() {
    for body in [
        format!("[{}]", "1, ".repeat(1_000_000)),
        format!("{} x", "let x = x + 1 in ".repeat(20_000)),
        format!("{} 0", "if x then 1 else ".repeat(5_000)),
        format!("{} 0", "1 + ".repeat(MAX_CHAIN)),
    ] {
        assert_eq!(read(&format!("def f x = {body}")).1, "");
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let deep =
        |start: &str, step: &str| read(&format!("{start}{}", step.repeat(2 * MAX_NESTING))).1;
    for (start, step) in [
        ("def f = ", "("),
        ("def f = ", "- "),
        ("def f = ", "\\x -> "),
        ("def f ", "("),
        ("type t = ", "[]"),
        ("type t = ", "a -> "),
        ("", "module m = {"),
        ("", "local "),
    ] {
        assert!(deep(start, step).contains("levels deep"), "{step}");
    }
    assert!(read(&format!("def f = 0{}", " + 1".repeat(MAX_CHAIN + 1))).1.contains("in a row"));
    assert_eq!(decode(&vec![b' '; MAX_FILE_BYTES + 1]), Err(DecodeError::TooLarge));
}

/// Each level could try the faulty text twice, which would never end.
#[test]
fn an_error_deep_inside_is_found_once() {
    for step in ["\\x -> a + (", "if a then b else c with [0] = (", "let a = 1 in let b = ("] {
        assert_eq!(read(&format!("def f = {}", step.repeat(200))).1.matches("error:").count(), 1);
    }
}

#[test]
fn a_file_reads_alike_however_it_was_saved() {
    let windows = format!("\u{feff}{}", TOUR.replace('\n', "\r\n"));
    let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let unmarked: Vec<u8> = TOUR.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [windows.as_bytes(), &little, &unmarked] {
        assert_eq!(decode(bytes).unwrap(), TOUR);
    }
    assert_eq!(read(&decode(b"-- caf\xe9\ndef\tf = 1").unwrap()).1, "");
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// `read` slices the text by each label, so a bad span panics too.
    #[test]
    fn a_mutated_program_gives_a_tree_or_an_error(
        edits in prop::collection::vec((0..TOUR.len(), 0..12usize, "[ -~\n\u{e9}]{0,3}"), 1..6),
    ) {
        let mut bytes = TOUR.as_bytes().to_vec();
        for (at, length, insert) in edits {
            let end = bytes.len();
            bytes.splice(at.min(end)..(at + length).min(end), insert.bytes());
        }
        let (decls, errors) = read(&decode(&bytes).unwrap());
        let is_broken = |decl: &Decl| matches!(decl.kind, DeclKind::Broken(_) | DeclKind::Error);
        prop_assert_eq!(decls.iter().any(is_broken), !errors.is_empty());
    }
}
