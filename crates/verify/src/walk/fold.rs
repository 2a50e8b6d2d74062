//! The results of scans and reductions whose operators are recognised.

use algiz_ir::core::{Fold, Var};
use algiz_value::PrimType;

use super::Walk;
use super::operator::{Kind, Part};
use crate::prover::{Effort, Fact};
use crate::term::{Interval, Meaning, Prop, Term};

/// One part of a fold's input.
#[derive(Clone, Copy)]
struct Input<'t> {
    ty: PrimType,
    width: Term<'t>,
    elements: Term<'t>,
    start: Term<'t>,
}

impl<'w, 't> Walk<'w, 't> {
    pub(super) fn fold(&mut self, fold: &'w Fold, is_scan: bool, outs: &[Var]) -> Vec<Term<'t>> {
        let width = self.value(fold.width);
        let input = |(&array, &start)| Input {
            ty: self.elem(array),
            width,
            elements: self.value(array),
            start: self.value(start),
        };
        let inputs: Vec<Input> = fold.inputs.iter().zip(&fold.monoid.neutral).map(input).collect();
        let flags: Option<Vec<_>> = (is_scan && self.matters)
            .then(|| inputs.iter().map(|&input| self.is_natural(input, outs)).collect());
        let parts = self.classify(&fold.monoid, flags.as_deref());
        self.check_operator(&fold.monoid, |walk, k| {
            parts[k].selects().then(|| walk.one_of(inputs[k], width).0)
        });
        let mut results = self.unknowns(outs);
        for (((result, &part), &input), &out) in
            results.iter_mut().zip(&parts).zip(&inputs).zip(outs)
        {
            if self.is_wanted(out) && part.kind != Kind::Unknown {
                let row = self.shape(out).split_off(is_scan.into());
                *result =
                    self.by_columns(
                        input,
                        &row,
                        usize::from(is_scan),
                        &|walk, input| match is_scan {
                            true => walk.scan(input, part, &inputs),
                            false => walk.reduce(input, part.kind),
                        },
                    );
            }
        }
        results
    }

    /// What `fold` makes of each column, if the elements are rows of this shape. The result has
    /// `outer` dimensions before those of a row.
    fn by_columns(
        &mut self,
        input: Input<'t>,
        row: &[Term<'t>],
        outer: usize,
        fold: &dyn Fn(&mut Self, Input<'t>) -> Term<'t>,
    ) -> Term<'t> {
        let Some((&size, inner)) = row.split_last() else { return fold(self, input) };
        let (index, column) = self.each("j", size, |walk, index| {
            let elements = input.elements.substitute(&[(walk.terms.slot(row.len()), index)]);
            let start = input.start.substitute(&[(walk.terms.slot(inner.len()), index)]);
            walk.by_columns(Input { elements, start, ..input }, inner, outer, fold)
        });
        column.substitute(&[(index, self.terms.slot(outer + inner.len()))])
    }

    fn is_natural(&mut self, Input { ty, width, elements, .. }: Input<'t>, outs: &[Var]) -> bool {
        let i = self.index_below("i", width);
        let is_list = outs.iter().all(|&out| self.rank(out) == 1);
        is_list && ty.is_signed() && self.sees(i.lt(width).implies(elements.at(&[i]).ge(0)))
    }

    fn reduce(&mut self, input: Input<'t>, kind: Kind) -> Term<'t> {
        if kind != Kind::Sum {
            return self.selected(input, kind, input.width);
        }
        let total = self.prefix_sums(input.width, input.elements).at(&[input.width]);
        self.narrow(total, input.ty)
    }

    fn scan(&mut self, input: Input<'t>, Part { kind, flag }: Part, all: &[Input<'t>]) -> Term<'t> {
        let Input { ty, width, elements, start } = input;
        if let Some(flag) = flag {
            return self.segmented(input, kind, !all[flag].elements.equals(all[flag].start));
        }
        if kind == Kind::Sum {
            let sums = self.prefix_sums(width, elements);
            self.count_segments(width, elements, sums);
            return self.tabulate(width, |walk, i| walk.narrow(sums.at(&[i + 1]), ty));
        }
        // A running maximum that changes only where a segment starts spreads that element.
        let spread = (kind == Kind::Max && ty.is_int()).then(|| {
            let j = self.index_below("j", width);
            self.find_segments(width, elements, |segments, i| {
                let first = elements.at(&[segments.start()]);
                start.le(first) & j.le(i).implies(elements.at(&[j]).le(first))
            })
        });
        match spread.flatten() {
            Some(segments) => self.at_start(elements, width, segments),
            None => self.tabulate(width, |walk, i| walk.selected(input, kind, i + 1)),
        }
    }

    /// A scan that starts again at each index where `flag` holds.
    fn segmented(&mut self, input: Input<'t>, kind: Kind, flag: Prop<'t>) -> Term<'t> {
        let Input { ty, width, elements, start } = input;
        let (x, i) = (self.terms.slot(0), self.index_below("i", width));
        let segments = self.flagged_segments(width, flag);
        let first = match segments {
            Some(segments) => self.at_start(x, width, segments),
            None => self.last_flag(width, flag),
        };
        let is_inner = i.gt(0) & i.lt(width) & !flag.at(&[i]);
        let effort =
            if elements.has(|it| it == Meaning::Writer) { Effort::Guess } else { Effort::Quick };
        if kind == Kind::Sum
            && !self.prover.proves(is_inner.implies(elements.at(&[i]).equals(0)), effort)
        {
            let sums = self.prefix_sums(width, elements);
            let stretch = sums.at(&[x + 1]) - sums.at(&[first]);
            return self.tabulate(width, |walk, i| walk.fit(stretch.at(&[i]), ty));
        }
        let spread = match segments {
            Some(segments) => self.at_start(elements, width, segments),
            None => elements.at(&[first]),
        };
        // Before the first flag, a copying operator may keep the start in place of the first element.
        let zero = [self.terms.int(0)];
        let is_sure = flag.at(&zero) | elements.at(&zero).equals(start);
        if kind == Kind::Sum || self.shows(width.gt(0).implies(is_sure)) {
            return spread;
        }
        let keeps_start = self.fresh("early", Interval::BOOL, Meaning::Unknown, &[x]).truth();
        (first.le(0) & !is_sure & keeps_start).select(start, spread)
    }

    /// Like `narrow`, for a value whose loss would cost many proofs.
    fn fit(&mut self, exact: Term<'t>, ty: PrimType) -> Term<'t> {
        if self.shows(exact.inside(Interval::of(ty))) { exact } else { exact.wrap(ty) }
    }

    /// The start or one of the first `count` elements, and the unknown that says which.
    fn one_of(&self, input: Input<'t>, count: Term<'t>) -> (Term<'t>, Term<'t>) {
        let which = self.fresh("chosen", Interval::ALL, Meaning::Unknown, &[]);
        (which.below(count).select(input.elements.at(&[which]), input.start), which)
    }

    /// What an operator that gives one of its operands makes of the first `count` elements.
    fn selected(&mut self, input: Input<'t>, kind: Kind, count: Term<'t>) -> Term<'t> {
        let (chosen, which) = self.one_of(input, count);
        let j = self.index_below("j", input.width);
        let beats = |element: Term<'t>| match kind {
            Kind::Max => chosen.ge(element),
            Kind::Min => chosen.le(element),
            _ => element.terms().truth(true),
        };
        let (element, last) = (input.elements.at(&[j]), input.elements.at(&[count - 1]));
        self.learn(Fact::for_all(&[j], beats(element)).given(j.lt(count)).about(which));
        self.learn(Fact::new(beats(last)).given(count.gt(0)).cued_by(which).about(which));
        chosen
    }
}
