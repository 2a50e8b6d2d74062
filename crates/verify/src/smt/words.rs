//! Propositions over bit-vectors, in which `&`, shifts and powers of two have their meaning.
//!
//! A term is a signed word that is just wide enough for its range. Where only its low bits matter, as
//! under a wrap, it is computed in those alone.

use std::fmt::Write;

use algiz_ir::recurse;
use rustc_hash::FxHashMap;

use crate::term::{Head, Node, Prop, Term};

/// Z3 does not count the work of building circuits, so it gets none that is large.
const MAX_WIDTH: u32 = 127;
const MAX_MULTIPLIER: u32 = 16;
const MAX_WORDS: usize = 1_500;

#[derive(Default)]
struct Script<'t> {
    text: String,
    /// The low bits of each term, by their number.
    words: FxHashMap<(Term<'t>, u32), Option<String>>,
    formulas: FxHashMap<Term<'t>, Option<String>>,
}

/// Asserts each of `props` that it can express. Leaving one out can only lose a proof.
pub fn script(props: &[Prop]) -> String {
    let mut script = Script::default();
    for prop in props.iter().flat_map(|prop| prop.conjuncts()) {
        if let Some(formula) = script.prop(prop) {
            script.line(format_args!("(assert {formula})"));
        }
    }
    script.text
}

/// Whether words give this application its meaning.
pub fn knows(term: Term) -> bool {
    match term.node() {
        Node::Apply(Head::Div | Head::Mod, &[_, divisor]) => exponent(divisor).is_some(),
        Node::Apply(head, _) => !matches!(head, Head::Symbol(_)),
        _ => true,
    }
}

/// Whether this is an `&`, or a shift by a count that is not a constant.
pub fn is_bitwise(term: Term) -> bool {
    let is_power = |term: &Term| matches!(term.node(), Node::Apply(Head::Pow2, _));
    match term.node() {
        Node::Apply(Head::Div | Head::Mod, [_, divisor]) => is_power(divisor),
        Node::Apply(Head::Product, factors) => factors.iter().any(is_power),
        node => matches!(node, Node::Apply(Head::BitAnd, _)),
    }
}

impl<'t> Script<'t> {
    fn line(&mut self, line: std::fmt::Arguments) {
        writeln!(self.text, "{line}").expect("a string can be written");
    }

    fn prop(&mut self, prop: Prop<'t>) -> Option<String> {
        let atom = prop.atom();
        if !self.formulas.contains_key(&atom) {
            let name = recurse(|| self.formula(atom)).map(|formula| {
                let name = format!("p{}", self.formulas.len());
                self.line(format_args!("(define-fun {name} () Bool {formula})"));
                name
            });
            self.formulas.insert(atom, name);
        }
        let name = self.formulas[&atom].as_ref()?;
        Some(if prop.is_negated() { format!("(not {name})") } else { name.clone() })
    }

    /// That `term` is above 0.
    fn formula(&mut self, term: Term<'t>) -> Option<String> {
        match term.node() {
            Node::AtMostZero(side) => self.compare("bvsle", side),
            Node::IsZero(side) => self.compare("=", side),
            Node::All(props) => {
                let props = props.iter().map(|&prop| self.prop(prop));
                Some(format!("(and {})", props.collect::<Option<Vec<_>>>()?.join(" ")))
            }
            _ => self.compare("bvsgt", term),
        }
    }

    /// Compares `side` with 0, by moving what it subtracts to the other side.
    fn compare(&mut self, relation: &str, side: Term<'t>) -> Option<String> {
        let subtracted = |sum: Term<'t>| {
            let parts = sum.parts().filter(|part| part.1 < 0).map(|(atom, k)| (atom, -k));
            sum.terms().combine(parts, -sum.offset().min(0))
        };
        let right = match (gate(side), gate(-side)) {
            (Some((.., rest)), _) => -rest,
            (_, Some((.., rest))) => -side - rest,
            _ => subtracted(side),
        };
        let left = side + right;
        let width = width(left)?.max(width(right)?);
        Some(format!("({relation} {} {})", self.low(left, width)?, self.low(right, width)?))
    }

    /// The low `bits` of `term`.
    fn low(&mut self, term: Term<'t>, bits: u32) -> Option<String> {
        if let Some(value) = term.constant() {
            return Some(number(value, bits));
        }
        let is_modular = match term.node() {
            Node::Apply(head, _) => matches!(head, Head::Product | Head::Plus | Head::BitAnd),
            node => matches!(node, Node::Linear(..) | Node::Choice(..)),
        };
        let own =
            if is_modular { width(term).map_or(bits, |own| own.min(bits)) } else { width(term)? };
        if !self.words.contains_key(&(term, own)) {
            let value = (self.words.len() < MAX_WORDS).then(|| recurse(|| self.value(term, own)));
            let name = value.flatten().map(|value| {
                let name = format!("t{}", self.words.len());
                self.line(format_args!("(define-fun {name} () (_ BitVec {own}) {value})"));
                name
            });
            self.words.insert((term, own), name);
        }
        Some(resized(self.words[&(term, own)].as_ref()?, own, bits))
    }

    fn value(&mut self, term: Term<'t>, bits: u32) -> Option<String> {
        let [zero, one] = [0, 1].map(|value| number(value, bits));
        Some(match term.node() {
            Node::Linear(..) => return self.sum(term, bits),
            Node::Choice(cond, a, b) => {
                format!("(ite {} {} {})", self.prop(cond)?, self.low(a, bits)?, self.low(b, bits)?)
            }
            Node::Apply(head, args) => match (head, args) {
                (Head::BitAnd, &[a, b]) => self.binary("bvand", a, b, bits)?,
                (Head::Plus, &[a, b]) => self.binary("bvadd", a, b, bits)?,
                (Head::Pow2, &[k]) => self.shift("bvshl", &one, k, bits)?,
                (Head::Product, factors) => self.product(factors, bits)?,
                (Head::Div, &[a, power]) if let Some(k) = exponent(power) => {
                    let own = width(a)?;
                    let a = self.low(a, own)?;
                    resized(&self.shift("bvashr", &a, k, own)?, own, bits)
                }
                (Head::Mod, &[a, power]) if let Some(k) = exponent(power) => {
                    let (a, mask) = (self.low(a, bits)?, self.low(power - 1, bits)?);
                    format!("(ite {} (bvand {a} {mask}) {zero})", self.prop(k.below(64))?)
                }
                (Head::Wrap(ty), &[exact]) => {
                    let extend = if ty.is_signed() { "sign" } else { "zero" };
                    format!(
                        "((_ {extend}_extend {}) {})",
                        bits - ty.bits(),
                        self.low(exact, ty.bits())?
                    )
                }
                _ => self.unknown(term, bits),
            },
            _ => format!("(ite {} {one} {zero})", self.prop(term.truth())?),
        })
    }

    fn binary(&mut self, op: &str, a: Term<'t>, b: Term<'t>, bits: u32) -> Option<String> {
        Some(format!("({op} {} {})", self.low(a, bits)?, self.low(b, bits)?))
    }

    /// Terms spell masks, `!`, `|` and `^` as sums. As gates they need no carries.
    fn sum(&mut self, term: Term<'t>, bits: u32) -> Option<String> {
        if let [(atom, k)] = term.parts().collect::<Vec<_>>()[..] {
            let ones = number(-1, bits);
            match (exponent(atom), k, term.offset()) {
                (Some(count), -1, 0) => return self.shift("bvshl", &ones, count, bits),
                (Some(count), 1, -1) => {
                    let (exists, high) = (self.prop(count.below(64))?, self.low(-atom, bits)?);
                    return Some(format!("(ite {exists} (bvnot {high}) {ones})"));
                }
                (_, -1, -1) => return Some(format!("(bvnot {})", self.low(atom, bits)?)),
                _ => {}
            }
        }
        if let Some((op, a, b, rest)) = gate(term) {
            let (gate, rest) = (self.binary(op, a, b, bits)?, self.low(rest, bits)?);
            return Some(format!("(bvadd {gate} {rest})"));
        }
        term.parts().try_fold(number(term.offset(), bits), |sum, (atom, k)| {
            let (op, atom) = (if k < 0 { "bvsub" } else { "bvadd" }, self.low(atom, bits)?);
            Some(format!("({op} {sum} (bvmul {} {atom}))", number(k.abs(), bits)))
        })
    }

    fn product(&mut self, factors: &[Term<'t>], bits: u32) -> Option<String> {
        let (powers, others): (Vec<_>, Vec<_>) =
            factors.iter().partition(|&&it| exponent(it).is_some());
        if others.len() > 1 && bits > MAX_MULTIPLIER {
            return None;
        }
        let product = others.into_iter().try_fold(number(1, bits), |product, other| {
            Some(format!("(bvmul {product} {})", self.low(other, bits)?))
        });
        let mut exponents = powers.into_iter().filter_map(exponent);
        exponents.try_fold(product?, |product, k| self.shift("bvshl", &product, k, bits))
    }

    /// A word of so many `bits` shifted by `count`, or 0 unless that is from 0 to 63.
    fn shift(&mut self, op: &str, word: &str, count: Term<'t>, bits: u32) -> Option<String> {
        let wide = bits.max(7);
        let by = format!("((_ zero_extend {}) {})", wide - 6, self.low(count, 6)?);
        let shifted = resized(&format!("({op} {} {by})", resized(word, bits, wide)), wide, bits);
        Some(format!("(ite {} {shifted} {})", self.prop(count.below(64))?, number(0, bits)))
    }

    /// Any word in the term's range. There are no functions, so two applications are unrelated.
    fn unknown(&mut self, term: Term<'t>, bits: u32) -> String {
        let name = format!("c{}", self.words.len());
        let [lo, hi] = [term.range().lo, term.range().hi].map(|end| number(end, bits));
        self.line(format_args!("(declare-const {name} (_ BitVec {bits}))"));
        self.line(format_args!("(assert (and (bvsle {lo} {name}) (bvsle {name} {hi})))"));
        name
    }
}

/// An operation on two terms, and what must be added to that to give `sum`, if that has fewer parts.
fn gate(sum: Term<'_>) -> Option<(&'static str, Term<'_>, Term<'_>, Term<'_>)> {
    let gates = sum.parts().filter_map(|(atom, k)| {
        let Node::Apply(Head::BitAnd, &[a, b]) = atom.node() else { return None };
        let op = [(-1, "bvor"), (-2, "bvxor")].into_iter().find(|it| it.0 == k)?.1;
        let rest = sum - a - b - atom * k;
        (rest.parts().count() + 1 < sum.parts().count()).then_some((op, a, b, rest))
    });
    gates.min_by_key(|gate| gate.3.parts().count())
}

/// The bits of a signed word that holds each value of `term`.
fn width(term: Term) -> Option<u32> {
    let (lo, hi) = term.range().lower().zip(term.range().upper())?;
    Some(129 - hi.max(!lo).max(1).leading_zeros()).filter(|&width| width <= MAX_WIDTH)
}

/// The `k` from 0 to 63 for which `term` is 2 to the `k`, where it is not 0.
fn exponent(term: Term) -> Option<Term> {
    match (term.node(), term.constant()) {
        (Node::Apply(Head::Pow2, &[k]), _) => Some(k),
        (_, Some(power @ 1..)) if power.count_ones() == 1 && power.ilog2() < 64 => {
            Some(term.terms().int(power.ilog2().into()))
        }
        _ => None,
    }
}

fn number(value: i128, bits: u32) -> String {
    format!("(_ bv{} {bits})", value as u128 & ((1 << bits) - 1))
}

fn resized(word: &str, from: u32, to: u32) -> String {
    match to.checked_sub(from) {
        Some(0) => word.into(),
        Some(more) => format!("((_ sign_extend {more}) {word})"),
        None => format!("((_ extract {} 0) {word})", to - 1),
    }
}
