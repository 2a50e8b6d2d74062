//! Propositions as SMT-LIB text, and Z3's answer.
//!
//! Each encoding admits every model of the propositions, so "no model" can be believed. Only numbers
//! go into the text, never a name from the program.

pub mod words;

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
    /// Bit-vectors, as [`words`] describes.
    Words,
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
    if encoding == Encoding::Words {
        return run(words::script(props), encoding, rlimit);
    }
    let (text, names, functions) = Default::default();
    let mut script = Script { encoding, text, names, functions };
    for &prop in props {
        let prop = script.prop(prop);
        script.line(format_args!("(assert {prop})"));
    }
    run(script.text, encoding, rlimit)
}

#[cfg(feature = "z3")]
fn run(text: String, encoding: Encoding, rlimit: u32) -> Answer {
    let words = encoding == Encoding::Words;
    let solver = if words { bit_blaster() } else { z3::Solver::new() };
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

/// Z3's own tactic for bit-vectors regroups sums, which loses their sharing and doubles the time.
#[cfg(feature = "z3")]
fn bit_blaster() -> z3::Solver {
    let [simplify, blast, sat] = ["simplify", "bit-blast", "sat"].map(z3::Tactic::new);
    let mut params = z3::Params::new();
    params.set_bool("flat", false);
    simplify.with(&params).and_then(&blast).and_then(&sat).solver()
}

#[cfg(not(feature = "z3"))]
fn run(_: String, _: Encoding, _: u32) -> Answer {
    Answer::Unknown
}

impl<'t> Script<'t> {
    fn line(&mut self, line: std::fmt::Arguments) {
        writeln!(self.text, "{line}").expect("a string can be written");
    }

    fn prop(&mut self, prop: Prop<'t>) -> String {
        let atom = self.term(prop.atom());
        match (is_formula(prop.atom()), prop.is_negated()) {
            (true, false) => format!("{atom}?"),
            (true, true) => format!("(not {atom}?)"),
            (false, false) => format!("(> {atom} 0)"),
            (false, true) => format!("(<= {atom} 0)"),
        }
    }

    /// Defines a name for the term. A formula also gets that name with `?`, as a boolean.
    fn term(&mut self, term: Term<'t>) -> String {
        if let Some(name) = self.names.get(&term) {
            return name.clone();
        }
        let mut value = recurse(|| self.value(term));
        let name = format!("t{}", self.names.len());
        if is_formula(term) {
            self.line(format_args!("(define-fun {name}? () Bool {value})"));
            value = format!("(ite {name}? 1 0)");
        }
        self.line(format_args!("(define-fun {name} () Int {value})"));
        if self.trusts_range(term) {
            let lower = term.range().lower().map(|lo| format!("(<= {} {name})", number(lo)));
            let upper = term.range().upper().map(|hi| format!("(<= {name} {})", number(hi)));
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
        match term.node() {
            Node::Linear(parts, offset) => parts.iter().fold(number(offset), |sum, &(atom, k)| {
                format!("(+ {sum} (* {} {}))", number(k), self.term(atom))
            }),
            Node::Apply(head, args) => {
                let args: Vec<_> = args.iter().map(|&arg| self.term(arg)).collect();
                self.meaning(head, &args).unwrap_or_else(|| self.unknown(head, &args))
            }
            Node::Choice(cond, a, b) => {
                format!("(ite {} {} {})", self.prop(cond), self.term(a), self.term(b))
            }
            Node::AtMostZero(side) => format!("(<= {} 0)", self.term(side)),
            Node::IsZero(side) => format!("(= {} 0)", self.term(side)),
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
            (Head::Product | Head::Times, ..) => format!("(* {all})"),
            (Head::Plus, ..) => format!("(+ {all})"),
            (Head::Pow2, _, [k]) => (0..64).fold("0".into(), |other, count| {
                format!("(ite (= {k} {count}) {} {other})", 1u64 << count)
            }),
            (Head::Wrap(ty), _, [exact]) => {
                let lo = number(Interval::of(ty).lo);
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

    /// An application of which nothing is known.
    fn unknown(&mut self, head: Head<'t>, args: &[String]) -> String {
        if args.is_empty() {
            let name = format!("c{}", self.names.len());
            self.line(format_args!("(declare-const {name} Int)"));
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

fn number(value: i128) -> String {
    if value < 0 { format!("(- {})", value.unsigned_abs()) } else { value.to_string() }
}

fn is_formula(term: Term) -> bool {
    matches!(term.node(), Node::AtMostZero(_) | Node::IsZero(_) | Node::All(_))
}
