//! Z3 proves the lemmas, confirms the examples' proofs, and adds proofs of its own.

use algiz_value::{PrimOp, PrimType, Scalar};
use fastrand::Rng;

use super::BREAKS_A_LEMMA;
use super::programs::{is_proved, verified};
use super::soundness::written;
use crate::prover::{Audit, Claim, Fact};
use crate::smt::{self, Encoding};
use crate::solver::Answer;
use crate::term::{Interval, Meaning, Prop, Term, Terms};
use crate::{Options, lemmas, verify};

const RLIMIT: u32 = 20_000_000;

/// Proves `claim` from premises that are not contradictory.
#[track_caller]
fn prove<'t>(premises: &[Prop<'t>], claim: Prop<'t>, encoding: Encoding) {
    assert_eq!(smt::solve(premises, encoding, RLIMIT), Answer::Model, "the premises of {claim}");
    let query = [premises, &[!claim]].concat();
    assert_eq!(smt::solve(&query, encoding, RLIMIT), Answer::Refuted, "{claim}");
}

/// Proves `claim` at each value of the variable `k` from `first` up, given the premises at that value.
#[track_caller]
fn induct<'t>(k: Term<'t>, first: Term<'t>, premises: &[Prop<'t>], claim: Prop<'t>) {
    let at = |value| claim.substitute(&[(k, value)]);
    prove(premises, at(first), Encoding::Definitions);
    prove(&[premises, &[k.ge(first), claim]].concat(), at(k + 1), Encoding::Definitions);
}

fn integers<'t, const N: usize>(terms: &'t Terms<'t>) -> [Term<'t>; N] {
    std::array::from_fn(|k| terms.variable(&format!("x{k}"), Interval::ALL))
}

/// Any array with elements in `range`.
fn array<'t>(terms: &'t Terms<'t>, range: Interval) -> Term<'t> {
    terms.apply(terms.symbol("xs", range, Meaning::Unknown), &[terms.slot(0)])
}

/// What a fact that something rises says of two points.
fn between<'t>(fact: &Fact<'t>, a: Term<'t>, b: Term<'t>) -> Prop<'t> {
    let Claim::Rises { value, .. } = fact.claim else { panic!("nothing rises") };
    let [from, to] = [a, b].map(|point| [(fact.variables[0], point)]);
    let ordered = lemmas::ordered((a, value.substitute(&from)), (b, value.substitute(&to)));
    (fact.guard.substitute(&from) & fact.guard.substitute(&to)).implies(ordered)
}

macro_rules! with_terms {
    ($terms:ident) => {
        let arena = bumpalo::Bump::new();
        let $terms = &Terms::new(&arena);
    };
}

#[test]
fn the_laws_of_sums_follow_by_induction() {
    with_terms!(terms);
    let [x, a, b] = integers(terms);
    for range in [Interval::BOOL, Interval::new(-3, 5), Interval::of(PrimType::I32)] {
        let xs = array(terms, range);
        let symbol = terms.defined("sum", Meaning::Sum(xs));
        let sum = |end| terms.apply(symbol, &[end]);
        let step = sum(b + 1).equals(sum(b) + xs.at(&[b]));
        let laws = lemmas::laws(symbol, x, &[]);
        assert!(laws.iter().any(|law| matches!(law.claim, Claim::Rises { .. })));
        for law in laws {
            match law.claim {
                Claim::Holds(_) => prove(&[step], law.at(&[b]), Encoding::Definitions),
                Claim::Rises { .. } => induct(b, a, &[step], between(&law, a, b)),
            }
        }
        // The constructor makes the empty sum 0, so the definition is stated at a variable.
        prove(&[a.equals(0), sum(a).equals(0)], lemmas::empty_sum(sum(b)), Encoding::Definitions);
    }
}

#[test]
fn what_rises_by_steps_rises_by_induction() {
    with_terms!(terms);
    let ([x, a, b, lo, hi], xs) = (integers(terms), array(terms, Interval::ALL));
    let step = b.between(lo, hi - 1).implies(xs.at(&[b]).le(xs.at(&[b + 1])));
    induct(b, a, &[step], between(&lemmas::rises_by_steps(x, xs.at(&[x]), lo, hi), a, b));
}

#[test]
fn the_laws_of_the_last_flag_follow_by_induction() {
    with_terms!(terms);
    let ([x, k, j, zero], flag) = (integers(terms), array(terms, Interval::BOOL).truth());
    let symbol = terms.defined("last", Meaning::Last(flag));
    let last = |end| terms.apply(symbol, &[end]);
    let step = last(k + 1).equals(flag.at(&[k + 1]).select(k + 1, last(k)));
    let premises = [zero.equals(0), last(zero).equals(0), k.ge(0).implies(step)];
    // The symbol's range says that it is not negative, so that is shown of a twin with no range.
    let twin = array(terms, Interval::ALL);
    let [first, this, next] = [zero, k, k + 1].map(|end| twin.at(&[end]));
    let next = next.equals(flag.at(&[k + 1]).select(k + 1, this));
    induct(k, zero, &[zero.equals(0), first.equals(0), next], this.ge(0));
    induct(k, zero, &premises, lemmas::definition(last(k)).unwrap());
    for law in lemmas::laws(symbol, x, &[]) {
        induct(k, zero, &premises, j.ge(0).implies(law.at(&[k, j])));
    }
}

#[test]
fn some_segment_holds_each_index_by_induction() {
    with_terms!(terms);
    let ([x, count], start) = (integers(terms), array(terms, Interval::ALL));
    let symbol = terms.defined("segment", Meaning::Segment { start, count: terms.slot(1) });
    let segment = |count| terms.apply(symbol, &[x, count]);
    let step = segment(count + 1).equals(x.lt(start.at(&[count])).select(segment(count), count));
    induct(count, terms.int(0), &[step], lemmas::definition(segment(count)).unwrap());
}

#[test]
fn the_lemmas_on_division_hold() {
    with_terms!(terms);
    let [a, b] = integers(terms);
    for term in [a.quotient(b), a.modulo(b)] {
        let claims = lemmas::definition(term).unwrap().conjuncts();
        claims.for_each(|claim| prove(&[], claim, Encoding::Definitions));
    }
}

#[test]
fn the_lemmas_on_functions_products_and_wrapping_hold() {
    with_terms!(terms);
    let ([a, b], xs) = (integers(terms), array(terms, Interval::ALL));
    let mut claims = vec![lemmas::congruence(xs.at(&[a]), xs.at(&[b])), lemmas::product_sign(a, b)];
    for ty in PrimType::ALL.into_iter().filter(|ty| ty.is_int()) {
        claims.extend(lemmas::definition(a.wrap(ty)));
        claims.extend([-2, -1, 1, 2].map(|turns| lemmas::wraps_by(a.wrap(ty), turns)));
    }
    for claim in claims {
        assert_eq!(
            smt::solve(&[!claim], Encoding::Definitions, RLIMIT),
            Answer::Refuted,
            "{claim}"
        );
    }
}

/// There are so few powers that each can be tried. Any other exponent acts as -1 or 64 does.
#[test]
fn the_lemmas_on_powers_of_two_hold() {
    with_terms!(terms);
    let [a, b] = integers(terms);
    let definition = lemmas::definition(a.pow2()).unwrap();
    for j in (-2..66).map(|j| terms.int(j)) {
        let gaps = (0..64).map(|cut| lemmas::power_gap(a, cut));
        let pairs = [lemmas::power_order(a, b), lemmas::power_divides(a, b)];
        let pairs = (-2..66).flat_map(|k| pairs.map(|it| it.substitute(&[(b, terms.int(k))])));
        for claim in gaps.chain(pairs).chain([definition]) {
            assert_eq!(claim.substitute(&[(a, j)]).constant(), Some(true), "{claim} at {j}");
        }
    }
}

/// Each byte is tried, and the numbers beside each power of two in the wider types.
#[test]
fn the_lemmas_on_counts_of_bits_hold() {
    with_terms!(terms);
    let [x] = integers(terms);
    let wide = (0..=64).flat_map(|k| [-1, 0, 1].map(|near| (1i128 << k) + near));
    let values: Vec<_> = (0..256).chain(wide).flat_map(|it| [it, -it]).collect();
    for ty in PrimType::ALL.into_iter().filter(|ty| ty.is_int()) {
        for op in [PrimOp::PopCount, PrimOp::LeadingZeros, PrimOp::TrailingZeros] {
            let count = terms.apply(terms.defined("count", Meaning::Bits(ty, op)), &[x]);
            let lemma = lemmas::definition(count).unwrap();
            for &value in &values {
                let counted = op.apply(&[Scalar::from_int(ty, value)]).as_int().unwrap();
                let claim = lemma.substitute(&[(x, terms.int(value)), (count, terms.int(counted))]);
                assert_eq!(claim.constant(), Some(true), "{op} of {value}{ty}");
            }
        }
    }
}

#[test]
fn the_lemmas_on_tables_hold_at_each_place() {
    with_terms!(terms);
    let [i, j] = integers(terms);
    let read = terms.table("t", &[3, 3, -1, 7, 0, 0], &[2, 3]).at(&[i, j]);
    let stretches = (0..6)
        .flat_map(|last| (0..=last).map(move |first| lemmas::table_stretch(read, first..=last)));
    for lemma in stretches.chain(lemmas::definition(read)) {
        for at in (-1..3).flat_map(|a| (-1..4).map(move |b| [(i, terms.int(a)), (j, terms.int(b))]))
        {
            assert_eq!(lemma.substitute(&at).constant(), Some(true), "{lemma}");
        }
    }
    assert_eq!(read.substitute(&[(i, terms.int(1)), (j, terms.int(0))]).constant(), Some(7));
}

#[test]
fn a_square_has_the_parity_of_its_root() {
    with_terms!(terms);
    let [a, half] = integers(terms);
    for root in [half * 2, half * 2 + 1] {
        assert_eq!(lemmas::square_parity(a).substitute(&[(a, root)]).constant(), Some(true));
    }
}

#[test]
fn the_buckets_before_one_and_that_one_add_up_by_induction() {
    with_terms!(terms);
    let ([n, b], [key, value]) = (integers(terms), [(); 2].map(|()| array(terms, Interval::ALL)));
    let (bucket, zero) = (terms.slot(1), terms.int(0));
    let [inside, earlier] = [key.equals(bucket), key.lt(bucket)].map(|test| {
        let summand = test.select(value, zero);
        (terms.defined("sum", Meaning::Sum(summand)), summand)
    });
    let sum = |(symbol, _), end, b| terms.apply(symbol, &[end, b]);
    let steps = [(inside, b), (earlier, b), (earlier, b + 1)]
        .map(|(it, b)| sum(it, n + 1, b).equals(sum(it, n, b) + it.1.at(&[n, b])));
    let step = lemmas::next_bucket(sum(earlier, n, terms.slot(0)), sum(inside, n, b), b);
    induct(n, zero, &steps, step.at(&[b]));
}

#[test]
fn the_lemmas_on_bits_hold() {
    with_terms!(terms);
    let [a, b, k] = ["a", "b", "k"].map(|name| terms.variable(name, Interval::of(PrimType::I64)));
    for claim in [lemmas::definition(a.bit_and(b)).unwrap(), lemmas::bits_below(a, b, k)] {
        prove(&[], claim, Encoding::Words);
    }
}

fn random_term<'t>(rng: &mut Rng, leaves: &[Term<'t>], depth: u32) -> Term<'t> {
    let terms = leaves[0].terms();
    if depth == 0 {
        return leaves
            .get(rng.usize(..=leaves.len()))
            .copied()
            .unwrap_or(terms.int(rng.i128(-9..70)));
    }
    let [a, b] = [(); 2].map(|()| {
        let depth = rng.u32(..depth);
        random_term(rng, leaves, depth)
    });
    let power = leaves[2].pow2();
    match rng.u8(..12) {
        0 => a + b * rng.i128(-3..4),
        1 => a.bit_and(b),
        2 => a + b - a.bit_and(b),
        3 => a + b - a.bit_and(b) * 2,
        4 => -a - 1,
        5 => a.bit_and(power - 1) + b.bit_and(-power),
        6 => (a * b.pow2()).wrap([PrimType::I64, PrimType::U8][rng.usize(..2)]),
        7 => a.quotient(power),
        8 => a.modulo(power),
        9 => a.quotient(terms.int(4)) + b.modulo(terms.int(8)),
        10 => a.le(b).select(a, power),
        _ => a.equals(b).value() + a,
    }
}

#[test]
fn words_give_each_term_its_own_value_and_no_other() {
    with_terms!(terms);
    let types = [PrimType::I64, PrimType::U8, PrimType::I8];
    let leaves = types.map(|ty| terms.variable("x", Interval::of(ty)));
    let mut rng = Rng::with_seed(7);
    for _ in 0..150 {
        let term = random_term(&mut rng, &leaves, 3);
        let values = [(rng.i64(..) >> rng.u8(..64)).into(), rng.i128(0..256), rng.i128(-2..67)];
        let pairs: Vec<_> = leaves.iter().zip(values).map(|(&x, it)| (x, terms.int(it))).collect();
        let premises: Vec<_> = pairs.iter().map(|&(x, value)| x.equals(value)).collect();
        let claim = term.equals(term.substitute(&pairs));
        prove(&[&premises[..], &[claim]].concat(), claim, Encoding::Words);
        prove(&premises, claim, Encoding::Words);
    }
}

#[test]
fn a_broken_lemma_is_not_proved() {
    with_terms!(terms);
    let [a, b] = integers(terms);
    BREAKS_A_LEMMA.set(true);
    let broken = lemmas::definition(a.modulo(b)).unwrap();
    BREAKS_A_LEMMA.set(false);
    assert_eq!(smt::solve(&[!broken], Encoding::Definitions, RLIMIT), Answer::Model);
}

#[test]
fn the_audit_confirms_every_example() {
    for (name, code) in written("examples") {
        let (sources, program) = algiz_lang::compile_text(&code);
        let options = Options { audit: true, ..Options::default() };
        let diagnostics = verify(program.unwrap(), &sources, &options).diagnostics;
        let is_note = |it: &algiz_ir::Diagnostic| it.severity == algiz_ir::Severity::Note;
        assert!(matches!(&diagnostics[..], [it] if is_note(it)), "{name}: {diagnostics:?}");
    }
}

#[test]
fn the_audit_disputes_a_false_proof() {
    with_terms!(terms);
    let ([i, n], mut audit) = (integers(terms), Audit::default());
    assert!(audit.confirm(&[!i.lt(n), (i + 1).le(n)], i.lt(n)));
    assert!(!audit.confirm(&[!i.lt(n), i.le(n)], i.lt(n)));
    assert_eq!((audit.confirmed, audit.disputed.len()), (1, 1));
}

#[test]
fn a_second_try_sees_single_bits() {
    let cases = [
        ("(xs: [4]i32) (x: u8) = xs[i64.u8 ((x & 3) + (x & 12 & (x ^ 12)))]", "x ^ 12", "x ^ 8"),
        ("(xs: [16]i32) (a: u8) (b: u8) = xs[i64.u8 ((a & 10) | (b & 9))]", "& 9", "& 17"),
    ];
    for (code, old, new) in cases {
        let code = format!("entry main {code}");
        assert!(is_proved(&verified(&code)), "{code}");
        assert!(!is_proved(&verified(&code.replace(old, new))), "{code} with {new}");
    }
}
