//! The trusted core: all that a proof may use of the functions in terms, beyond linear arithmetic.
//!
//! Each function gives something that is true for all integers and all arguments. The prover chooses
//! which instances to use, and a poor choice can only lose a proof.

pub mod floats;

use std::ops::RangeInclusive;

use algiz_value::{PrimOp, PrimType};

use crate::prover::Fact;
use crate::term::{Head, Interval, Meaning, Node, Prop, Symbol, Table, Term};

/// What holds of any application of this function.
pub fn definition(term: Term) -> Option<Prop> {
    let Node::Apply(head, args) = term.node() else { return None };
    Some(match (head, args) {
        (Head::Div, &[a, b]) => {
            let rest = a.modulo(b);
            b.equals(0).implies(term.equals(0)) & (b.equals(0) | a.equals(b * term + rest))
        }
        (Head::Mod, &[a, b]) => {
            #[cfg(test)]
            if crate::tests::BREAKS_A_LEMMA.get() {
                return Some(b.gt(1).implies(term.below(b - 1)));
            }
            b.gt(0).implies(term.below(b))
                & b.lt(0).implies((-term).below(-b))
                & b.equals(0).implies(term.equals(0))
                & (b.equals(0) | a.equals(b * a.quotient(b) + term))
        }
        (Head::BitAnd, &[a, b]) => {
            a.ge(0).implies(term.between(0, a))
                & b.ge(0).implies(term.between(0, b))
                & (a.lt(0) & b.lt(0)).implies(term.gt(a + b) & term.le(a) & term.le(b))
        }
        (Head::Pow2, &[k]) => k.below(64).implies(term.gt(k)) & (k.below(64) | term.equals(0)),
        (Head::Wrap(_), _) => wraps_by(term, 0),
        (Head::Symbol(symbol), &[x, ..]) => {
            let moved = |to| [&[to], &args[1..]].concat();
            match symbol.meaning() {
                Meaning::Last(flag) => {
                    x.ge(0).implies(term.le(x) & flag.at(args).implies(term.equals(x)))
                        & term.gt(0).implies(flag.at(&moved(term)))
                }
                Meaning::Segment { start, count } => {
                    let (start, count) = (|k| start.at(&moved(k)), count.at(args));
                    let spans = |from, to| x.ge(start(from)) & x.lt(start(to));
                    (count.ge(0) & spans(x.terms().int(0), count))
                        .implies(term.lt(count) & spans(term, term + 1))
                }
                Meaning::Table(table) if table.values.len() <= MAX_LISTED => {
                    let mut first = 0;
                    term.terms().all(table.values.chunk_by(|a, b| a == b).map(|run| {
                        first += run.len();
                        table_stretch(term, first - run.len()..=first - 1)
                    }))
                }
                Meaning::Bits(ty, op) => {
                    x.inside(Interval::of(ty)).implies(bit_count(term, op, ty, x))
                }
                _ => return None,
            }
        }
        _ => return None,
    })
}

/// A query gets all of a table with at most so many values, and of a longer one what it needs.
const MAX_LISTED: usize = 32;

/// A read of a table, at one of these positions, lies between the least and the greatest value there.
pub fn table_stretch(read: Term, positions: RangeInclusive<usize>) -> Prop {
    let Some((table, place)) = Table::read_by(read) else { return read.terms().truth(true) };
    let (first, last) = (*positions.start(), *positions.end());
    let from = (first > 0).then(|| place.ge(first as i128));
    let to = (last + 1 < table.values.len()).then(|| place.le(last as i128));
    let values = table.values[positions].iter().copied().map(Interval::point);
    let range = values.reduce(Interval::hull).unwrap_or(Interval::ALL);
    read.terms().all(from.into_iter().chain(to)).implies(read.inside(range))
}

/// That `count` is what `op` counts in `x`, a value of type `ty`.
fn bit_count<'t>(count: Term<'t>, op: PrimOp, ty: PrimType, x: Term<'t>) -> Prop<'t> {
    let (width, is_zero) = (i128::from(ty.bits()), x.equals(0));
    match op {
        PrimOp::PopCount => {
            let least = count.lt(64).select(count.pow2() - 1, count.terms().int(u64::MAX.into()));
            is_zero.iff(count.equals(0)) & x.ge(0).implies(x.ge(least))
        }
        PrimOp::LeadingZeros => {
            let highest = (-count + (width - 1)).pow2();
            is_zero.iff(count.equals(width))
                & x.lt(0).implies(count.equals(0))
                & x.gt(0).implies(x.between(highest, highest * 2 - 1))
        }
        _ => is_zero.iff(count.equals(width)) & x.gt(0).implies(count.pow2().le(x)),
    }
}

/// What holds of a defined symbol, with these arguments after its first, at every first argument.
/// The variable `x` is not in `params`.
pub fn laws<'t>(symbol: Symbol<'t>, x: Term<'t>, params: &[Term<'t>]) -> Vec<Fact<'t>> {
    let terms = x.terms();
    let args = |first| [&[first], params].concat();
    let at = |first| terms.apply(symbol, &args(first));
    match symbol.meaning() {
        Meaning::Sum(summand) => {
            let (element, zero) = (summand.at(&args(x)), terms.int(0));
            let step = Fact::for_all(&[x], at(x + 1).equals(at(x) + element));
            let mut laws =
                vec![step.clone().cued_by(element), step.cued_by(at(x) + at(x + 1)).late()];
            let Interval { lo, hi } = element.range();
            let modest = |bound: i128| bound.abs() <= MAX_SLOPE;
            laws.extend(modest(lo).then(|| Fact::rises(x, at(x) - x * lo, [zero, zero])));
            laws.extend(modest(hi).then(|| Fact::rises(x, x * hi - at(x), [zero, zero])));
            laws
        }
        Meaning::Last(flag) => {
            let j = terms.variable("j", Interval::ALL);
            vec![Fact::for_all(&[x, j], j.between(at(x) + 1, x).implies(!flag.at(&args(j))))]
        }
        _ => Vec::new(),
    }
}

pub fn empty_sum(term: Term) -> Prop {
    match term.call() {
        Some((symbol, &[x, ..])) if symbol.is_sum() => x.equals(0).implies(term.equals(0)),
        _ => term.terms().truth(true),
    }
}

/// A steeper bound on a sum is true but of no use, since it lets the sum overflow.
const MAX_SLOPE: i128 = 1 << 33;

/// That `value` never falls as `x` goes from `lo` to `hi`, given that no single step there falls.
///
/// The caller shows the premise. This is the one use of induction.
pub fn rises_by_steps<'t>(x: Term<'t>, value: Term<'t>, lo: Term<'t>, hi: Term<'t>) -> Fact<'t> {
    Fact::rises(x, value, [lo, hi]).given(x.between(lo, hi))
}

/// The buckets before `b + 1` hold what those before `b` do, and bucket `b`. So a bucket's start plus a
/// rank within it stays below the start of the next.
///
/// `bucket` sums the values whose key is the variable `b`, and `earlier` those with a key below slot 0.
pub fn next_bucket<'t>(earlier: Term<'t>, bucket: Term<'t>, b: Term<'t>) -> Fact<'t> {
    let step = earlier.at(&[b + 1]).equals(earlier.at(&[b]) + bucket);
    Fact::for_all(&[b], step).cued_by(bucket).about(earlier)
}

/// That something rises, at two points, each with its value.
pub fn ordered<'t>((a, at_a): (Term<'t>, Term<'t>), (b, at_b): (Term<'t>, Term<'t>)) -> Prop<'t> {
    a.le(b).implies(at_a.le(at_b))
}

/// Two applications of one function agree if their arguments do.
pub fn congruence<'t>(a: Term<'t>, b: Term<'t>) -> Prop<'t> {
    match (a.node(), b.node()) {
        (Node::Apply(f, xs), Node::Apply(g, ys)) if f == g && xs.len() == ys.len() => {
            a.terms().all(xs.iter().zip(ys).map(|(&x, &y)| x.equals(y))).implies(a.equals(b))
        }
        _ => a.terms().truth(true),
    }
}

/// If taking off so many turns of the type's range brings the argument inside it, that is the result.
pub fn wraps_by(term: Term, turns: i128) -> Prop {
    let Node::Apply(Head::Wrap(ty), &[exact]) = term.node() else {
        return term.terms().truth(true);
    };
    let shifted = exact - (turns << ty.bits());
    shifted.inside(Interval::of(ty)).implies(term.equals(shifted))
}

pub fn product_sign<'t>(p: Term<'t>, q: Term<'t>) -> Prop<'t> {
    (p.ge(0) & q.ge(0)).implies((p * q).ge(0))
}

pub fn square_parity(a: Term) -> Prop {
    (a * a + a).modulo(a.terms().int(2)).equals(0)
}

/// No power of two lies between those of `cut` and `cut + 1`, for a `cut` from 0 to 63.
pub fn power_gap(k: Term, cut: u32) -> Prop {
    let (power, at) = (k.pow2(), i128::from(cut));
    k.le(at).implies(power.le(1 << cut)) & k.between(at + 1, 63).implies(power.ge(2 << cut))
}

pub fn power_order<'t>(j: Term<'t>, k: Term<'t>) -> Prop<'t> {
    let (doubled, power) = (j.pow2() * 2, k.pow2());
    (j.below(k) & k.lt(64))
        .implies(doubled.le(power) & k.equals(j + 1).implies(doubled.equals(power)))
}

/// A smaller power of two divides a larger.
pub fn power_divides<'t>(j: Term<'t>, k: Term<'t>) -> Prop<'t> {
    (j.between(0, k) & k.lt(64)).implies(k.pow2().modulo(j.pow2()).equals(0))
}

/// Or-ing numbers below a power of two sets no higher bit.
pub fn bits_below<'t>(a: Term<'t>, b: Term<'t>, k: Term<'t>) -> Prop<'t> {
    (a.below(k.pow2()) & b.below(k.pow2())).implies((a + b - a.bit_and(b)).lt(k.pow2()))
}
