//! Properties, each as the facts that say what it means.
//!
//! A property is a symbol. To prove it is to prove those facts at arbitrary indices, and once it is
//! known they may be used, in a form that is quicker to use where there is one.

use algiz_ir::core::{Arrangement, Atom, Order, Property, Var};
use algiz_value::PrimOp;

use super::Walk;
use crate::lemmas;
use crate::prover::Fact;
use crate::term::{Interval, Meaning, Prop, Term};

#[derive(Default)]
struct Statement<'t> {
    /// Together, these are the property.
    meaning: Vec<Fact<'t>>,
    /// These follow from it. If there are any, they are used in place of `meaning`.
    uses: Vec<Fact<'t>>,
}

/// Where an arrangement puts the rows.
struct Layout<'t> {
    /// That the segments make up the source.
    is_sound: Vec<Fact<'t>>,
    width: Term<'t>,
    len: Term<'t>,
    /// Whether the row in slot 0 is kept, and if so where it goes.
    keeps: Prop<'t>,
    place: Term<'t>,
}

impl<'t> Walk<'_, 't> {
    pub(super) fn property(&mut self, property: &Property) -> Prop<'t> {
        let (name, statement) = match *property {
            Property::All(array) => {
                self.sums.links.push(self.value(array).sources());
                ("For", self.for_each(array.into(), |_, holds| holds.truth()).into())
            }
            Property::Range { value, lo, hi } => {
                let fact = self.range(value, lo, hi);
                if fact.variables.is_empty() {
                    return fact.at(&[]);
                }
                ("Range", fact.into())
            }
            Property::Monotonic { array, order } => ("Monotonic", self.monotonic(array, order)),
            Property::Injective { array, lo, hi } => {
                ("Injective", self.injective(array, [lo, hi]).0)
            }
            Property::Bijective { array, lo, hi, first, last } => (
                "BijectiveRCD",
                self.bijective(array, [lo, hi], self.value(first), self.value(last)),
            ),
            Property::Permutation(array) => {
                let (first, last) = (self.terms.int(0), self.shape(array)[0] - 1);
                ("Permutation", self.bijective(array, [None, None], first, last))
            }
            Property::FiltPart { ref result, ref source, ref by } => {
                ("FiltPart", self.arranged(result, source, by))
            }
            Property::FiltPartInv { indices, ref by } => {
                ("FiltPartInv", self.arranges(indices, by))
            }
            Property::SumFits { array, prefixes } => {
                ("SumFits", self.sum_fits(array, prefixes).into())
            }
        };
        self.state(name, statement)
    }

    fn state(&mut self, name: &str, Statement { meaning, uses }: Statement<'t>) -> Prop<'t> {
        let at_witnesses = |fact: &Fact<'t>| {
            let witness =
                |it: &Term<'t>| self.fresh(&it.to_string(), it.range(), Meaning::Witness, &[]);
            fact.at(&fact.variables.iter().map(witness).collect::<Vec<_>>())
        };
        let enough = self.terms.all(meaning.iter().map(at_witnesses));
        let pairs: Vec<_> =
            self.indices.iter().copied().zip(self.slots(self.indices.len())).collect();
        let holds =
            self.fresh(name, Interval::BOOL, Meaning::Property(enough.substitute(&pairs)), &[]);
        for mut fact in if uses.is_empty() { meaning } else { uses } {
            fact.hints.property = holds.call().map(|call| call.0);
            self.learn(fact.given(holds.truth()));
        }
        holds.truth()
    }

    /// Variables for the indices of an array of this shape, and that they are in bounds.
    pub(super) fn indices_of(&self, shape: &[Term<'t>]) -> (Vec<Term<'t>>, Prop<'t>) {
        let names = ["i", "j", "k"].into_iter().cycle();
        let at: Vec<_> =
            shape.iter().zip(names).map(|(&size, name)| self.index_below(name, size)).collect();
        let in_bounds = self.terms.all(at.iter().zip(shape).map(|(&index, &size)| index.lt(size)));
        (at, in_bounds)
    }

    pub(super) fn for_each(
        &mut self,
        array: Atom,
        claim: impl FnOnce(&mut Self, Term<'t>) -> Prop<'t>,
    ) -> Fact<'t> {
        let (at, in_bounds) = self.indices_of(&self.shape(array));
        Fact::for_all(&at, claim(self, self.value(array).at(&at))).given(in_bounds)
    }

    fn range(&mut self, value: Atom, lo: Option<Atom>, hi: Option<Atom>) -> Fact<'t> {
        let (ty, [lo, hi]) = (self.elem(value), [lo, hi].map(|end| end.map(|it| self.value(it))));
        if ty.is_int() && self.rank(value) > 0 {
            self.sums.limits[0].extend(lo.filter(|lo| lo.constant() != Some(0)));
            self.sums.limits[1].extend(hi.map(|hi| hi - 1));
        }
        self.for_each(value, |walk, x| {
            let above = lo.map(|lo| walk.compare(PrimOp::Le, ty, lo, x));
            walk.terms
                .all(above.into_iter().chain(hi.map(|hi| walk.compare(PrimOp::Lt, ty, x, hi))))
        })
    }

    fn monotonic(&mut self, array: Var, order: Order) -> Statement<'t> {
        let (ty, width, elements) = (self.elem(array), self.shape(array)[0], self.value(array));
        let (sign, gap) = match order {
            Order::Lt => (1, 1),
            Order::Le => (1, 0),
            Order::Gt => (-1, 1),
            Order::Ge => (-1, 0),
        };
        let (x, i) = (self.terms.slot(0), self.index_below("i", width));
        let rising = self.place_in_order(ty, elements) * sign - x * gap;
        let is_number = !self.is_nan(ty, elements.at(&[i]));
        let numbers = Fact::for_all(&[i], is_number).given(i.lt(width) & width.gt(1));
        let steps =
            Fact::for_all(&[i], rising.at(&[i]).le(rising.at(&[i + 1]))).given(i.lt(width - 1));
        if ty.is_int() && sign == 1 {
            self.sums.starts.push([elements, width - 1]);
        }
        let rises = lemmas::rises_by_steps(x, rising, self.terms.int(0), width - 1);
        Statement { meaning: vec![numbers.clone(), steps], uses: vec![numbers, rises] }
    }

    /// That no two elements of `array` that pass `counts`, a test of slot 0, are equal.
    pub(super) fn distinct(&self, array: Var, counts: Prop<'t>) -> Fact<'t> {
        let (width, elements) = (self.shape(array)[0], self.value(array));
        let [i, j] = ["i", "j"].map(|name| self.index_below(name, width));
        let differ = !elements.at(&[i]).equals(elements.at(&[j]));
        Fact::for_all(&[i, j], differ).given(i.lt(j) & j.lt(width) & counts.at(&[i]))
    }

    /// Also gives the test of slot 0 for being between the ends, and the array's inverse there.
    fn injective(
        &mut self,
        array: Var,
        [lo, hi]: [Option<Atom>; 2],
    ) -> (Statement<'t>, Prop<'t>, Term<'t>) {
        let (width, elements) = (self.shape(array)[0], self.value(array));
        let ends =
            [lo.map(|lo| elements.ge(self.value(lo))), hi.map(|hi| elements.le(self.value(hi)))];
        let counts = self.terms.all(ends.into_iter().flatten());
        let inverse = self.fresh("inverse", Interval::ALL, Meaning::Unknown, &self.slots(1));
        let i = self.index_below("i", width);
        let undoes = Fact::for_all(&[i], inverse.at(&[elements.at(&[i])]).equals(i));
        let undoes = undoes.given(i.lt(width) & counts.at(&[i])).cued_by(elements.at(&[i]));
        (
            Statement { meaning: vec![self.distinct(array, counts)], uses: vec![undoes] },
            counts,
            inverse,
        )
    }

    fn bijective(
        &mut self,
        array: Var,
        ends: [Option<Atom>; 2],
        first: Term<'t>,
        last: Term<'t>,
    ) -> Statement<'t> {
        let (width, elements, x) = (self.shape(array)[0], self.value(array), self.terms.slot(0));
        let (mut statement, counts, inverse) = self.injective(array, ends);
        let i = self.index_below("i", width);
        let inside = Fact::for_all(&[i], elements.at(&[i]).between(first, last));
        let count = self.prefix_sums(width, counts.value()).at(&[width]);
        let is_all = count.equals((last - first + 1).greater(self.terms.int(0)));
        for fact in [inside.given(i.lt(width) & counts.at(&[i])), Fact::new(is_all)] {
            statement.meaning.push(fact.clone());
            statement.uses.push(fact);
        }
        let occurs =
            inverse.below(width) & elements.at(&[inverse]).equals(x) & counts.at(&[inverse]);
        statement.uses.push(
            Fact::for_all(&[x], occurs).given(x.between(first, last)).cued_by(inverse).late(),
        );
        statement
    }

    fn sum_fits(&mut self, array: Var, prefixes: bool) -> Fact<'t> {
        let (width, range) = (self.shape(array)[0], Interval::of(self.elem(array)));
        let (sums, i) = (self.prefix_sums(width, self.value(array)), self.index_below("i", width));
        match prefixes {
            true => Fact::for_all(&[i], sums.at(&[i + 1]).inside(range)).given(i.lt(width)),
            false => Fact::new(sums.at(&[width]).inside(range)),
        }
    }

    fn layout(&mut self, Arrangement { keep, sides, segments }: &Arrangement) -> Layout<'t> {
        let (width, keeps, x) =
            (self.shape(*keep)[0], self.value(*keep).truth(), self.terms.slot(0));
        let (mut from, mut to, mut is_sound) = (self.terms.int(0), width, Vec::new());
        if let Some(sizes) = *segments {
            let count = self.shape(sizes)[0];
            let starts = self.prefix_sums(count, self.value(sizes));
            let segment = self.segment_of(starts, count);
            (from, to) = (starts.at(&[segment]), starts.at(&[segment + 1]));
            is_sound.push(self.for_each(sizes.into(), |_, size| size.ge(0)));
            is_sound.push(Fact::new(starts.at(&[count]).equals(width)));
        }
        let kept = self.prefix_sums(width, keeps.value());
        let (mut remains, mut left, mut before) = (keeps, kept, kept.at(&[from]));
        let mut cases = Vec::new();
        for &side in sides {
            let is_here = self.value(side).truth();
            let counts = self.prefix_sums(width, (remains & is_here).value());
            cases.push((is_here, before + counts - counts.at(&[from])));
            before = before + counts.at(&[to]) - counts.at(&[from]);
            (remains, left) = (remains & !is_here, left - counts);
        }
        let rest = before + left.at(&[x]) - left.at(&[from]);
        let place =
            cases.into_iter().rfold(rest, |later, (is_here, place)| is_here.select(place, later));
        Layout { is_sound, width, len: kept.at(&[width]), keeps, place }
    }

    fn arranges(&mut self, indices: Var, by: &Arrangement) -> Statement<'t> {
        let Layout { is_sound: mut meaning, width, len, keeps, place } = self.layout(by);
        let (to, i) = (self.value(indices), self.index_below("i", width));
        let goes = keeps.implies(to.equals(place)) & (keeps | !to.below(len));
        meaning.push(Fact::new(self.shape(indices)[0].equals(width)));
        let goes = Fact::for_all(&[i], goes.at(&[i])).given(i.lt(width)).cued_by(to.at(&[i]));
        meaning.push(late_unless_opaque(goes, to));
        Statement { meaning, uses: Vec::new() }
    }

    fn arranged(&mut self, results: &[Var], sources: &[Var], by: &Arrangement) -> Statement<'t> {
        let Layout { is_sound, width, len, keeps, place } = self.layout(by);
        let mut statement = Statement { meaning: is_sound.clone(), uses: is_sound };
        let origin = self.fresh("origin", Interval::ALL, Meaning::Unknown, &self.slots(1));
        for (&result, &source) in results.iter().zip(sources) {
            let (shape, ys, xs) = (self.shape(source), self.value(result), self.value(source));
            let rows =
                self.shape(result).into_iter().zip(&shape).skip(1).map(|(a, &b)| a.equals(b));
            let sizes = self.shape(result)[0].equals(len)
                & shape[0].equals(width)
                & len.gt(0).implies(self.terms.all(rows));
            let (at, in_bounds) = self.indices_of(&shape);
            let row = |array: Term<'t>, index: Term<'t>| array.at(&[&[index], &at[1..]].concat());
            let i = at[0];
            let moves = Fact::for_all(&at, row(ys, place.at(&[i])).equals(row(xs, i)))
                .given(in_bounds & keeps.at(&[i]));
            let from = origin.at(&[i]);
            let came = from.below(width)
                & keeps.at(&[from])
                & place.at(&[from]).equals(i)
                & row(ys, i).equals(row(xs, from));
            let came = Fact::for_all(&at, came).given(in_bounds & i.lt(len)).cued_by(row(ys, i));
            statement.meaning.extend([Fact::new(sizes), moves.clone()]);
            statement.uses.extend([Fact::new(sizes), late_unless_opaque(came, ys), moves.late()]);
        }
        statement
    }
}

/// A fact that describes an array is seldom needed if we have the array's index function.
fn late_unless_opaque<'t>(fact: Fact<'t>, array: Term<'t>) -> Fact<'t> {
    let is_opaque = array.call().is_some_and(|(_, args)| args.iter().all(|arg| arg.is_variable()));
    if is_opaque { fact } else { fact.late() }
}

impl<'t> From<Fact<'t>> for Statement<'t> {
    fn from(fact: Fact<'t>) -> Self {
        Self { meaning: vec![fact], uses: Vec::new() }
    }
}
