//! Propositions as SMT-LIB text, and Z3's answer.
//!
//! Each encoding admits every model of the propositions, so "no model" can be believed. Only numbers
//! go into the text, never a name from the program.

use std::fmt::Write;

use algiz_ir::recurse;
use rustc_hash::FxHashMap;

use crate::solver::Answer;
use crate::term::{Head, Interval, Meaning, Node, Prop, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Each application is any function into its range. This is what our own solver decides.
    Linear,
    /// Products, powers of two and wrapping have their meaning as well.
    Integers,
    /// Like `Integers`, with `&` too, in signed words of this width. Each term must fit one.
    Words(u32),
    /// For proving the lemmas: `Integers` with division, and with no range for a sum or an operation.
    Definitions,
}

struct Script<'t> {
    encoding: Encoding,
    text: String,
    names: FxHashMap<Term<'t>, String>,
    functions: FxHashMap<(Head<'t>, usize), usize>,
}

/// Whether the propositions can all hold. `rlimit` bounds Z3's work, and is not a time.
pub fn solve(props: &[Prop], encoding: Encoding, rlimit: u32) -> Answer {
    let (text, names, functions) = Default::default();
    let mut script = Script { encoding, text, names, functions };
    for &prop in props {
        let prop = script.prop(prop);
        script.line(format_args!("(assert {prop})"));
    }
    run(script.text, encoding, rlimit)
}

/// The width of a signed word that holds each term in `prop`, if all are bounded.
pub fn width(prop: Prop) -> Option<u32> {
    let mut width = Some(2);
    prop.atom().visit(|term| {
        let ends = term.range().lower().zip(term.range().upper());
        let needed = ends.map(|(lo, hi)| 129 - hi.max(!lo).max(0).leading_zeros());
        width = width.zip(needed).map(|(width, needed)| needed.max(width));
        width.is_some()
    });
    width
}

#[cfg(feature = "z3")]
fn run(text: String, encoding: Encoding, rlimit: u32) -> Answer {
    let words = matches!(encoding, Encoding::Words(_));
    let solver = words.then(|| z3::Solver::new_for_logic("QF_BV")).flatten().unwrap_or_default();
    let mut params = z3::Params::new();
    params.set_u32("rlimit", rlimit);
    solver.set_params(&params);
    if !words {
        // This selects the incremental solver. The other gives its tactics limits in seconds.
        solver.push();
    }
    solver.from_string(text);
    match solver.check() {
        z3::SatResult::Unsat => Answer::Refuted,
        z3::SatResult::Sat => Answer::Model,
        z3::SatResult::Unknown => Answer::Unknown,
    }
}

#[cfg(not(feature = "z3"))]
fn run(_: String, _: Encoding, _: u32) -> Answer {
    Answer::Unknown
}

impl<'t> Script<'t> {
    fn line(&mut self, line: std::fmt::Arguments) {
        writeln!(self.text, "{line}").expect("a string can be written");
    }

    /// The name of an operation on integers, or on words.
    fn op(&self, integers: &'static str, words: &'static str) -> &'static str {
        if matches!(self.encoding, Encoding::Words(_)) { words } else { integers }
    }

    fn sort(&self) -> String {
        match self.encoding {
            Encoding::Words(width) => format!("(_ BitVec {width})"),
            _ => "Int".into(),
        }
    }

    fn number(&self, value: i128) -> String {
        let size = match self.encoding {
            Encoding::Words(width) => {
                format!("(_ bv{} {width})", value.unsigned_abs() % (1 << width))
            }
            _ => value.unsigned_abs().to_string(),
        };
        if value < 0 { format!("({} {size})", self.op("-", "bvneg")) } else { size }
    }

    fn at_most(&self, a: &str, b: &str) -> String {
        format!("({} {a} {b})", self.op("<=", "bvsle"))
    }

    fn prop(&mut self, prop: Prop<'t>) -> String {
        let (atom, zero) = (self.term(prop.atom()), self.number(0));
        match (is_formula(prop.atom()), prop.is_negated()) {
            (true, false) => format!("{atom}?"),
            (true, true) => format!("(not {atom}?)"),
            (false, false) => format!("(not {})", self.at_most(&atom, &zero)),
            (false, true) => self.at_most(&atom, &zero),
        }
    }

    /// Defines a name for the term. A formula also gets that name with `?`, as a boolean.
    fn term(&mut self, term: Term<'t>) -> String {
        if let Some(name) = self.names.get(&term) {
            return name.clone();
        }
        let mut value = recurse(|| self.value(term));
        let (name, sort) = (format!("t{}", self.names.len()), self.sort());
        if is_formula(term) {
            self.line(format_args!("(define-fun {name}? () Bool {value})"));
            value = format!("(ite {name}? {} {})", self.number(1), self.number(0));
        }
        self.line(format_args!("(define-fun {name} () {sort} {value})"));
        if self.trusts_range(term) {
            let lower = term.range().lower().map(|lo| self.at_most(&self.number(lo), &name));
            let upper = term.range().upper().map(|hi| self.at_most(&name, &self.number(hi)));
            lower.into_iter().chain(upper).for_each(|it| self.line(format_args!("(assert {it})")));
        }
        self.names.insert(term, name.clone());
        name
    }

    fn trusts_range(&self, term: Term) -> bool {
        match term.node() {
            Node::Apply(head, _) if self.encoding == Encoding::Definitions => {
                matches!(head, Head::Symbol(it) if matches!(it.meaning(), Meaning::Variable | Meaning::Unknown | Meaning::Last(_)))
            }
            node => matches!(node, Node::Apply(..)),
        }
    }

    fn value(&mut self, term: Term<'t>) -> String {
        let zero = self.number(0);
        match term.node() {
            Node::Linear(parts, offset) => parts.iter().fold(self.number(offset), |sum, part| {
                let (atom, size) = (self.term(part.0), self.number(part.1.abs()));
                let op = if part.1 < 0 { self.op("-", "bvsub") } else { self.op("+", "bvadd") };
                format!("({op} {sum} ({} {size} {atom}))", self.op("*", "bvmul"))
            }),
            Node::Apply(head, args) => {
                let args: Vec<_> = args.iter().map(|&arg| self.term(arg)).collect();
                self.meaning(head, &args).unwrap_or_else(|| self.unknown(head, &args))
            }
            Node::Choice(cond, a, b) => {
                format!("(ite {} {} {})", self.prop(cond), self.term(a), self.term(b))
            }
            Node::AtMostZero(side) => {
                let side = self.term(side);
                self.at_most(&side, &zero)
            }
            Node::IsZero(side) => format!("(= {} {zero})", self.term(side)),
            Node::All(props) => {
                let props: Vec<_> = props.iter().map(|&prop| self.prop(prop)).collect();
                format!("(and {})", props.join(" "))
            }
        }
    }

    fn meaning(&self, head: Head, args: &[String]) -> Option<String> {
        let all = args.join(" ");
        Some(match (head, self.encoding, args) {
            (_, Encoding::Linear, _) => return None,
            (Head::Product | Head::Times, ..) => format!("({} {all})", self.op("*", "bvmul")),
            (Head::Plus, ..) => format!("({} {all})", self.op("+", "bvadd")),
            (Head::BitAnd, Encoding::Words(_), _) => format!("(bvand {all})"),
            (Head::Pow2, Encoding::Words(width), [k]) => {
                let limit = self.number(i128::from(width - 2).min(63));
                let (one, zero) = (self.number(1), self.number(0));
                format!("(ite (bvule {k} {limit}) (bvshl {one} {k}) {zero})")
            }
            (Head::Pow2, _, [k]) => (0..64).fold("0".into(), |other, count| {
                format!("(ite (= {k} {count}) {} {other})", 1u64 << count)
            }),
            (Head::Wrap(ty), Encoding::Words(width), [exact]) => {
                let (extend, bits) = (if ty.is_signed() { "sign" } else { "zero" }, ty.bits());
                let low = format!("((_ extract {} 0) {exact})", bits - 1);
                format!("((_ {extend}_extend {}) {low})", width - bits)
            }
            (Head::Wrap(ty), _, [exact]) => {
                let lo = self.number(Interval::of(ty).lo);
                format!("(+ {lo} (mod (- {exact} {lo}) {}))", 1i128 << ty.bits())
            }
            (Head::Div, Encoding::Definitions, [a, b]) => {
                format!("(ite (> {b} 0) (div {a} {b}) (ite (< {b} 0) (div (- {a}) (- {b})) 0))")
            }
            (Head::Mod, Encoding::Definitions, [a, b]) => {
                format!("(ite (> {b} 0) (mod {a} {b}) (ite (< {b} 0) (- (mod (- {a}) (- {b}))) 0))")
            }
            _ => return None,
        })
    }

    /// An application of which nothing is known. Words have no functions, so there it is a constant.
    fn unknown(&mut self, head: Head<'t>, args: &[String]) -> String {
        let sort = self.sort();
        if args.is_empty() || matches!(self.encoding, Encoding::Words(_)) {
            let name = format!("c{}", self.names.len());
            self.line(format_args!("(declare-const {name} {sort})"));
            return name;
        }
        let count = self.functions.len();
        let number = *self.functions.entry((head, args.len())).or_insert(count);
        if number == count {
            self.line(format_args!("(declare-fun f{number} ({}) Int)", "Int ".repeat(args.len())));
        }
        format!("(f{number} {})", args.join(" "))
    }
}

fn is_formula(term: Term) -> bool {
    matches!(term.node(), Node::AtMostZero(_) | Node::IsZero(_) | Node::All(_))
}
