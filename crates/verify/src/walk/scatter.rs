//! Scatters and histograms: whether writes conflict, land and cover, and what a slot then holds.
//!
//! A slot's value is that of its *writer*, an unknown function of the slot. The paper's rules for
//! inverse permutations and flag arrays (section 4) are what the prover derives from this.

use algiz_ir::core::{Hist, Scatter, Stmt, Var, Writes};

use super::operator::Kind;
use super::{Verdict, Walk};
use crate::prover::{Effort, Fact};
use crate::term::{Interval, Meaning, Node, Prop, Term};

/// Where the writes go.
struct Targets<'t> {
    width: Term<'t>,
    /// False if the write in slot 0 has a negative constant for an index, which is how to skip one.
    is_meant: Prop<'t>,
    /// For each indexed dimension, the index of the write in slot 0 if it is meant, and the size.
    indices: Vec<Term<'t>>,
    sizes: Vec<Term<'t>>,
}

impl<'t> Targets<'t> {
    fn slot(&self, write: Term<'t>) -> Vec<Term<'t>> {
        self.indices.iter().map(|indices| indices.at(&[write])).collect()
    }

    fn exists(&self, slot: &[Term<'t>]) -> Prop<'t> {
        self.width.terms().all(slot.iter().zip(&self.sizes).map(|(index, &size)| index.below(size)))
    }

    fn lands(&self, write: Term<'t>) -> Prop<'t> {
        write.below(self.width) & self.is_meant.at(&[write]) & self.exists(&self.slot(write))
    }

    fn reaches(&self, write: Term<'t>, slot: &[Term<'t>]) -> Prop<'t> {
        let same =
            self.slot(write).into_iter().zip(slot).map(|(index, &other)| index.equals(other));
        write.below(self.width) & self.is_meant.at(&[write]) & self.width.terms().all(same)
    }
}

impl<'w, 't> Walk<'w, 't> {
    pub(super) fn scatter(&mut self, stmt: &Stmt, scatter: &Scatter) -> Vec<Term<'t>> {
        let Scatter { writes, conflicts, .. } = scatter;
        if !self.is_deciding && !self.matters {
            return self.unknowns(&stmt.outs);
        }
        let targets = self.targets(writes);
        let [i, j] = ["i", "j"].map(|name| self.index_below(name, targets.width));
        let collide = i.lt(j) & targets.lands(i) & targets.reaches(j, &targets.slot(i));
        let agree = self.agree(writes, i, j);
        let is_open = conflicts.as_ref().is_some_and(|check| !check.is_proved());
        let must_differ = self.is_deciding && is_open && agree.constant() != Some(true);
        let effort = match must_differ {
            true => Effort::Full,
            false if agree.constant() == Some(true) => Effort::Quick,
            false => Effort::Guess,
        };
        // A called function's scatter has been studied once already.
        let is_new = self.frame.function == self.subject;
        let is_injective = scatter.covers || is_new && self.prover.proves(!collide, effort);
        let effort =
            if targets.is_meant.constant().is_none() { Effort::Quick } else { Effort::Guess };
        let in_bounds =
            is_new && self.prover.proves(i.lt(targets.width).implies(targets.lands(i)), effort);
        let covers = scatter.covers || is_injective && self.fills(&targets, in_bounds);
        let mut is_proved =
            is_injective || conflicts.as_ref().is_some_and(|check| check.is_proved());
        if self.is_deciding {
            is_proved = conflicts.is_some()
                && (is_proved || self.prover.proves(collide.implies(agree), Effort::Full));
            if let Some(check) = conflicts.as_ref().filter(|_| !is_proved) {
                self.remark_on_scatter(check, targets.indices[0], collide.implies(agree));
            }
            let proof = is_proved.then(|| self.name_reliance());
            // The flags may rest only on checks that some proof names.
            let is_named = self.is_reliance_named();
            let (in_bounds, covers) = (in_bounds && is_named, covers && is_named);
            self.record(stmt, Verdict { proof, in_bounds, covers, ..Verdict::default() });
            self.findings
                .undecided
                .extend(conflicts.iter().filter(|_| !is_proved).map(|check| check.id));
        }
        let origin = conflicts.as_ref().filter(|_| !is_proved).map(|check| self.pass(check.id));
        if !self.matters {
            return self.unknowns(&stmt.outs);
        }

        let slot = self.slots(targets.sizes.len());
        let writer = self.writer(&targets, is_injective);
        let is_written = targets.reaches(writer, &slot);
        if covers {
            self.learn(
                Fact::for_all(&slot, is_written)
                    .given(targets.exists(&slot))
                    .cued_by(writer)
                    .about(writer),
            );
        }
        if conflicts.is_some() && !is_injective {
            let agree = self.agree(writes, i, writer.at(&targets.slot(i)));
            let inner =
                self.slots(writes.values.iter().map(|&it| self.rank(it) - 1).max().unwrap_or(0));
            let mut fact = Fact::for_all(&[vec![i], inner].concat(), agree).given(targets.lands(i));
            fact.is_parallel = true;
            self.learn(fact.about(writer).from(origin));
        }
        let is_written = if covers { self.terms.truth(true) } else { is_written };
        let result = |(&dest, &values)| {
            is_written.select(self.written(values, writer, slot.len()), self.value(dest))
        };
        writes.dests.iter().zip(&writes.values).map(result).collect()
    }

    fn targets(&self, writes: &Writes) -> Targets<'t> {
        let (meant, indices): (Vec<_>, _) =
            self.values(&writes.indices).into_iter().map(meant).unzip();
        let sizes = self.shape(writes.dests[0])[..meant.len()].to_vec();
        Targets { width: self.value(writes.width), is_meant: self.terms.all(meant), indices, sizes }
    }

    /// That two writes carry the same bits, at any indices within a row. Those are the first slots.
    fn agree(&self, writes: &Writes, i: Term<'t>, j: Term<'t>) -> Prop<'t> {
        self.terms.all(writes.values.iter().map(|&values| {
            let [a, b] =
                [i, j].map(|write| self.part(self.value(values), self.rank(values), &[write]));
            let sizes = self.shape(values).into_iter().skip(1).enumerate();
            self.terms
                .all(sizes.map(|(k, size)| self.terms.slot(k).below(size)))
                .implies(a.equals(b))
        }))
    }

    /// Pigeonhole: as many writes land as there are slots, and no two in one.
    fn fills(&mut self, targets: &Targets<'t>, in_bounds: bool) -> bool {
        let slots = targets.sizes.iter().fold(self.terms.int(1), |all, &size| all * size);
        let landed = match in_bounds {
            true => targets.width,
            false => {
                let lands = (targets.is_meant & targets.exists(&targets.indices)).value();
                self.prefix_sums(targets.width, lands).at(&[targets.width])
            }
        };
        self.prover.proves(landed.ge(slots), if in_bounds { Effort::Guess } else { Effort::Quick })
    }

    /// A term in the first slots: if any write reaches that slot, then one that does and that wins.
    fn writer(&mut self, targets: &Targets<'t>, is_injective: bool) -> Term<'t> {
        let slot = self.slots(targets.sizes.len());
        if let [indices] = targets.indices[..]
            && let Some((factor, rest)) = indices.affine_in(slot[0])
        {
            return (slot[0] - rest).quotient(self.terms.int(factor));
        }
        let writer = self.fresh("writer", Interval::ALL, Meaning::Writer, &slot);
        let i = self.index_below("i", targets.width);
        let target = targets.slot(i);
        let winner = writer.at(&target);
        let claim = if is_injective { winner.equals(i) } else { targets.reaches(winner, &target) };
        self.learn(
            Fact::for_all(&[i], claim)
                .given(targets.lands(i))
                .cued_by(targets.lands(i).atom())
                .about(writer),
        );
        writer
    }

    /// The row of `values` that `writer` picks, as an index function with so many slots for the slot.
    fn written(&self, values: Var, writer: Term<'t>, indexed: usize) -> Term<'t> {
        let inner = self.slots(self.rank(values) - 1 + indexed).split_off(indexed);
        self.value(values).at(&[vec![writer], inner].concat())
    }

    pub(super) fn hist(&mut self, stmt: &Stmt, Hist { writes, monoid }: &'w Hist) -> Vec<Term<'t>> {
        let (outs, targets) = (&stmt.outs[..], self.targets(writes));
        let parts = self.classify(monoid, None);
        if self.is_deciding && self.program.has_adjoints {
            let [i, j] = ["i", "j"].map(|name| self.index_below(name, targets.width));
            let collide = i.lt(j) & targets.lands(i) & targets.reaches(j, &targets.slot(i));
            let is_injective =
                self.prover.proves(!collide, Effort::Guess) && self.is_reliance_named();
            self.record(stmt, Verdict { is_injective, ..Verdict::default() });
        }
        let slot = self.slots(targets.sizes.len());
        let some = |walk: &Self, args: &[Term<'t>]| {
            walk.fresh("some", Interval::ALL, Meaning::Unknown, args)
        };
        self.check_operator(monoid, |walk, k| {
            let (write, at): (_, Vec<_>) =
                (some(walk, &[]), slot.iter().map(|_| some(walk, &[])).collect());
            parts[k].selects().then(|| {
                let old = walk.value(writes.dests[k]).at(&at);
                let old = targets.exists(&at).select(old, walk.value(monoid.neutral[k]));
                write.below(targets.width).select(walk.value(writes.values[k]).at(&[write]), old)
            })
        });
        let mut results = self.unknowns(outs);
        for (k, result) in
            results.iter_mut().enumerate().filter(|_| self.matters).collect::<Vec<_>>()
        {
            let (dest, values) = (self.value(writes.dests[k]), self.value(writes.values[k]));
            match (parts[k].kind, &targets.sizes[..]) {
                (Kind::Sum, &[size]) if self.rank(outs[k]) == 1 => {
                    *result = self.tabulate(size, |walk, at| {
                        let added = walk
                            .value(writes.indices[0])
                            .equals(at)
                            .select(values, walk.terms.int(0));
                        let total = walk.prefix_sums(targets.width, added).at(&[targets.width]);
                        walk.narrow(dest.at(&[at]) + total, walk.elem(outs[k]))
                    });
                }
                (Kind::Sum | Kind::Unknown, _) => {}
                (kind, _) => {
                    *result =
                        self.best(&targets, kind, [dest, values, self.value(monoid.neutral[k])])
                }
            }
        }
        results
    }

    /// A histogram whose operator gives one of its operands.
    fn best(
        &mut self,
        targets: &Targets<'t>,
        kind: Kind,
        [dest, values, start]: [Term<'t>; 3],
    ) -> Term<'t> {
        let slot = self.slots(targets.sizes.len());
        let writer = self.fresh("writer", Interval::ALL, Meaning::Writer, &slot);
        let old = writer.ge(0).select(dest, start);
        let best = targets.reaches(writer, &slot).select(values.at(&[writer]), old);
        let sign = match kind {
            Kind::Max => 1,
            Kind::Min => -1,
            _ => return best,
        };
        let i = self.index_below("i", targets.width);
        let beats = |best: Term<'t>, other: Term<'t>| ((best - other) * sign).ge(0);
        let of_dest = Fact::for_all(&slot, beats(best, dest)).given(targets.exists(&slot));
        self.learn(of_dest.cued_by(writer).about(writer));
        let of_values = Fact::for_all(&[i], beats(best.at(&targets.slot(i)), values.at(&[i])));
        self.learn(
            of_values.given(targets.lands(i)).cued_by(targets.lands(i).atom()).about(writer),
        );
        best
    }
}

/// A condition without which `index` is negative, and the index given that condition.
fn meant(index: Term) -> (Prop, Term) {
    let Node::Choice(cond, a, b) = index.node() else { return (index.terms().truth(true), index) };
    let is_skip = |case: Term| case.range().hi < 0;
    if !is_skip(a) && !is_skip(b) {
        return (index.terms().truth(true), index);
    }
    let (cond, (inner, index)) = if is_skip(a) { (!cond, meant(b)) } else { (cond, meant(a)) };
    (cond & inner, index)
}
