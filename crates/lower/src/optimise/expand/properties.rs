//! Each property as maps, folds and scatters. The code has no checks, and stays in bounds whatever
//! the arrays hold.

use algiz_ir::core::{Arrangement, Atom, Order, Property, Var};
use algiz_ir::emit::{Emitter, array};
use algiz_value::PrimType::{I64, U32, U64};
use algiz_value::{PrimOp, Scalar};

/// An odd multiplier with well-mixed bits: 2^64 over the golden ratio.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

pub fn holds(e: &mut Emitter, property: &Property) -> Atom {
    match *property {
        Property::All(array) => every(e, array.into(), |_, x| x),
        Property::Range { value, lo, hi } => {
            every(e, value, |e, x| between(e, lo, x, PrimOp::Lt, hi))
        }
        Property::Monotonic { array, order } => monotonic(e, array, order),
        Property::Injective { array, lo, hi } => injective(e, array, lo, hi),
        Property::Bijective { array, lo, hi, first, last } => {
            bijective(e, array, (lo, hi), first, last)
        }
        Property::Permutation(array) => {
            distinct_slots(e, array, e.rows(array), |_, _| Atom::bool(true))
        }
        Property::FiltPart { ref result, ref source, ref by } => arranged(e, by, |e, places| {
            let parts = result.iter().zip(source);
            let parts: Vec<_> = parts.map(|(&to, &from)| moved(e, to, from, by, places)).collect();
            e.conjunction(&parts)
        }),
        Property::FiltPartInv { indices, ref by } => {
            arranged(e, by, |e, places| lists_places(e, indices, by, places))
        }
        Property::SumFits { array, prefixes } => sum_fits(e, array, prefixes),
    }
}

fn every(e: &mut Emitter, value: Atom, test: impl FnOnce(&mut Emitter, Atom) -> Atom) -> Atom {
    let shape = e.shape(value);
    if shape.is_empty() {
        return test(e, value);
    }
    let count = e.product(&shape);
    let flat = e.reshape(array(value), &[count]);
    e.all(count, |e, i| {
        let x = e.read(flat, &[i]);
        test(e, x)
    })
}

fn between(e: &mut Emitter, lo: Option<Atom>, x: Atom, below: PrimOp, hi: Option<Atom>) -> Atom {
    let above = lo.map_or(Atom::bool(true), |lo| e.le(lo, x));
    let below = hi.map_or(Atom::bool(true), |hi| e.binary(below, x, hi));
    e.and(above, below)
}

fn monotonic(e: &mut Emitter, array: Var, order: Order) -> Atom {
    let pairs = e.sub(e.rows(array), 1);
    let pairs = e.max(pairs, 0);
    e.all(pairs, |e, i| {
        let next = e.add(i, 1);
        let [a, b] = [i, next].map(|at| e.read(array, &[at]));
        match order {
            Order::Lt => e.lt(a, b),
            Order::Le => e.le(a, b),
            Order::Gt => e.lt(b, a),
            Order::Ge => e.le(b, a),
        }
    })
}

/// Whether each element of `slots` that `counts` is below `size`, and is the only one of its value.
/// The others must be out of that range.
fn distinct_slots(
    e: &mut Emitter,
    slots: Var,
    size: Atom,
    counts: impl FnOnce(&mut Emitter, Atom) -> Atom,
) -> Atom {
    let winners = e.elect(&[size], &[slots]);
    e.all(e.rows(slots), |e, i| {
        let slot = e.read(slots, &[i]);
        let (inside, counts) = (e.within(slot, size), counts(e, i));
        let ignored = e.not(counts);
        e.guarded(inside, ignored, |e| {
            let winner = e.elected(winners, &[slot]);
            e.eq(winner, i)
        })
    })
}

type Bounds = (Option<Atom>, Option<Atom>);

fn bijective(e: &mut Emitter, array: Var, (lo, hi): Bounds, first: Atom, last: Atom) -> Atom {
    let n = e.rows(array);
    let counts = |e: &mut Emitter, i| {
        let x = e.read(array, &[i]);
        between(e, lo, x, PrimOp::Le, hi)
    };
    // The image is empty, or has no more values than the array, or cannot be met.
    let (is_empty, span) = (e.lt(last, first), e.sub(last, first));
    let (is_small, size) = (e.within(span, n), e.add(span, 1));
    let has_values = e.not(is_empty);
    let has_values = e.and(has_values, is_small);
    let size = e.select(has_values, size, 0);
    let [slots, ones] = e.map(n, |e, i| {
        let (x, counts) = (e.read(array, &[i]), counts(e, i));
        let slot = e.sub(x, first);
        vec![e.select(counts, slot, -1), e.convert(counts, I64)]
    })[..] else {
        unreachable!("the map has two results")
    };
    let count = e.sum(ones);
    let terms =
        [e.or(is_empty, is_small), e.eq(count, size), distinct_slots(e, slots, size, counts)];
    e.conjunction(&terms)
}

/// Hashes the values into a table in rounds. Equal values always meet in one slot, so each round
/// settles every value that wins its slot, which is most of them.
fn injective(e: &mut Emitter, values: Var, lo: Option<Atom>, hi: Option<Atom>) -> Atom {
    let n = e.rows(values);
    let size = e.mul(n, 2);
    let open = e.tabulate(n, |e, i| {
        let x = e.read(values, &[i]);
        between(e, lo, x, PrimOp::Le, hi)
    });
    let seed = Scalar::from(1u64).into();
    e.while_loop(&[Atom::bool(true), Atom::bool(true), seed, open.into()], |e, state| {
        let (seed, open) = (state[2], state[3]);
        let slots = e.tabulate(n, |e, i| {
            let (x, is_open) = (e.read(values, &[i]), e.read(open, &[i]));
            let slot = hash(e, x, seed, size);
            e.select(is_open, slot, -1)
        });
        let winners = e.elect(&[size], &[slots]);
        let outcome = e.map(n, |e, i| {
            let is_open = e.read(open, &[i]);
            let contest = |e: &mut Emitter| {
                let slot = e.read(slots, &[i]);
                let winner = e.elected(winners, &[slot]);
                let [mine, theirs] = [i, winner].map(|at| e.read(values, &[at]));
                let (lost, is_equal) = (e.ne(winner, i), e.eq(mine, theirs));
                vec![lost, e.and(lost, is_equal)]
            };
            e.branch(is_open, contest, |_| vec![Atom::bool(false); 2])
        });
        let [any_open, any_twice] = [outcome[0], outcome[1]].map(|flags| {
            let or = e.simple_monoid(PrimOp::Or, Atom::bool(false));
            e.reduce(&[flags], or)[0]
        });
        let holds = e.not(any_twice);
        let seed = e.mul(seed, Atom::from(Scalar::from(GOLDEN)));
        vec![e.and(any_open, holds), holds, seed, outcome[0].into()]
    })[1]
}

/// A slot below `size`. With a seed of 1, small values keep apart.
fn hash(e: &mut Emitter, x: Atom, seed: Atom, size: Atom) -> Atom {
    let x = e.convert(x, U64);
    let mixed = e.mul(x, seed);
    let high = e.binary(PrimOp::Shr, mixed, 32);
    let mixed = e.binary(PrimOp::Xor, mixed, high);
    let [mixed, size] = [mixed, size].map(|word| e.convert(word, U32));
    let slot = e.rem(mixed, size);
    e.convert(slot, I64)
}

fn sum_fits(e: &mut Emitter, terms: Var, prefixes: bool) -> Atom {
    let sums = e.prefix_sums(terms);
    // Each step wraps upward, downward or not at all. The true sum fits if those cancel.
    let wraps = e.tabulate(e.rows(terms), |e, i| {
        let [term, sum] = [terms, sums].map(|array| e.read(array, &[i]));
        let before = e.sub(sum, term);
        let (fits, falls) = (e.binary(PrimOp::AddFits, before, term), e.lt(term, 0));
        let wrap = e.select(falls, Atom::size(if prefixes { 1 } else { -1 }), 1);
        e.select(fits, Atom::size(0), wrap)
    });
    let wraps = e.sum(wraps);
    e.eq(wraps, 0)
}

/// Where an arrangement puts each row that it keeps, and how many those are.
#[derive(Clone, Copy)]
struct Places {
    of_rows: Var,
    count: Atom,
}

/// `test` of the places that `by` gives, or false if its segments do not make up the source.
fn arranged(
    e: &mut Emitter,
    by: &Arrangement,
    test: impl FnOnce(&mut Emitter, Places) -> Atom,
) -> Atom {
    let n = e.rows(by.keep);
    let Some(sizes) = by.segments else {
        let places = places(e, by, |_, _| [Atom::size(0), n]);
        return test(e, places);
    };
    let ends = e.prefix_sums(sizes);
    // While sizes and ends stay within the source, no sum wraps.
    let is_bounded = e.all(e.rows(sizes), |e, k| {
        let limit = e.add(n, 1);
        let terms = [sizes, ends].map(|array| {
            let value = e.read(array, &[k]);
            e.within(value, limit)
        });
        e.conjunction(&terms)
    });
    let total = e.sum(sizes);
    let is_whole = e.eq(total, n);
    let is_valid = e.and(is_bounded, is_whole);
    e.guarded(is_valid, Atom::bool(false), |e| {
        let places = places(e, by, |e, i| {
            let segment = segment_of(e, ends, i);
            let [size, end] = [sizes, ends].map(|array| e.read(array, &[segment]));
            [e.sub(end, size), end]
        });
        test(e, places)
    })
}

/// The first segment that ends after `i`, of which there is one.
fn segment_of(e: &mut Emitter, ends: Var, i: Atom) -> Atom {
    let last = e.sub(e.rows(ends), 1);
    e.while_loop(&[Atom::bool(true), Atom::size(0), last], |e, state| {
        let (lo, hi) = (state[1], state[2]);
        let sum = e.add(lo, hi);
        let middle = e.quot(sum, 2);
        let (end, next) = (e.read(ends, &[middle]), e.add(middle, 1));
        let is_before = e.le(end, i);
        let (lo, hi) = (e.select(is_before, next, lo), e.select(is_before, hi, middle));
        vec![e.lt(lo, hi), lo, hi]
    })[1]
}

/// `segment` gives the start and the end of the segment around a row.
fn places(
    e: &mut Emitter,
    by: &Arrangement,
    segment: impl FnOnce(&mut Emitter, Atom) -> [Atom; 2],
) -> Places {
    let n = e.rows(by.keep);
    let members = e.map(n, |e, i| {
        let mut rest = e.read(by.keep, &[i]);
        let mut members = Vec::new();
        for &side in &by.sides {
            let is_on = e.read(side, &[i]);
            let is_off = e.not(is_on);
            members.push(e.and(rest, is_on));
            rest = e.and(rest, is_off);
        }
        members.into_iter().chain([rest]).map(|flag| e.convert(flag, I64)).collect()
    });
    let ranks: Vec<_> = members.iter().map(|&side| e.prefix_sums(side)).collect();
    let before = |e: &mut Emitter, ranks: Var, row: Atom| {
        let (has_rows, last) = (e.lt(Atom::size(0), row), e.sub(row, 1));
        e.guarded(has_rows, Atom::size(0), |e| e.read(ranks, &[last]))
    };
    let totals: Vec<_> = ranks.iter().map(|&ranks| before(e, ranks, n)).collect();
    let count = totals.iter().fold(Atom::size(0), |count, &total| e.add(count, total));
    let of_rows = e.tabulate(n, |e, i| {
        // Before a row come its side's earlier rows, the earlier sides up to the end of its
        // segment, and the later sides up to the start.
        let [start, end] = segment(e, i);
        let (mut place, mut is_past) = (Atom::size(-1), Atom::bool(false));
        for ((&members, &ranks), &total) in members.iter().zip(&ranks).zip(&totals) {
            let [is_own, rank] = [members, ranks].map(|array| e.read(array, &[i]));
            let is_own = e.ne(is_own, 0);
            let at_start = before(e, ranks, start);
            let at_end = if end == n { total } else { before(e, ranks, end) };
            let other = e.select(is_past, at_start, at_end);
            let ahead = e.select(is_own, rank, other);
            (place, is_past) = (e.add(place, ahead), e.or(is_past, is_own));
        }
        place
    });
    Places { of_rows, count }
}

fn lists_places(e: &mut Emitter, indices: Var, by: &Arrangement, places: Places) -> Atom {
    let n = e.rows(by.keep);
    let is_as_long = e.eq(e.rows(indices), n);
    e.guarded(is_as_long, Atom::bool(false), |e| {
        e.all(n, |e, i| {
            let [kept, index, place] = [by.keep, indices, places.of_rows].map(|a| e.read(a, &[i]));
            let (is_right, is_inside) = (e.eq(index, place), e.within(index, places.count));
            let is_outside = e.not(is_inside);
            e.select(kept, is_right, is_outside)
        })
    })
}

/// Whether `result` is the kept rows of `source` in their places.
fn moved(e: &mut Emitter, result: Var, source: Var, by: &Arrangement, places: Places) -> Atom {
    let (to, from) = (e.shape(result), e.shape(source));
    let rows: Vec<_> = to.iter().zip(&from).skip(1).map(|(&a, &b)| e.eq(a, b)).collect();
    let (rows_agree, has_none) = (e.conjunction(&rows), e.eq(places.count, 0));
    let terms = [e.eq(to[0], places.count), e.eq(from[0], e.rows(by.keep))];
    let lengths_agree = e.conjunction(&terms);
    let (shapes_agree, trivially) =
        (e.and(lengths_agree, rows_agree), e.and(lengths_agree, has_none));
    e.guarded(shapes_agree, trivially, |e| {
        let count = e.product(&from);
        e.all(count, |e, position| {
            let mut at = e.coordinates(&from, position);
            let [kept, place] = [by.keep, places.of_rows].map(|array| e.read(array, &at[..1]));
            e.guarded(kept, Atom::bool(true), |e| {
                let old = e.read(source, &at);
                at[0] = place;
                let new = e.read(result, &at);
                e.identical(old, new)
            })
        })
    })
}
