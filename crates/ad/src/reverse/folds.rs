//! Reductions and scans, with any operator.
//!
//! Both are a chain of steps `p[i] = p[i - 1] ⊕ x[i]`. Given all prefixes `p` and the adjoint that
//! each has in the end, the steps are independent, and are differentiated as one map. That also
//! covers the start and whatever the operator uses from outside. So the work is to find those adjoints:
//!
//! - A reduction is `p[i] ⊕ s[i + 1]`, where `s` is a scan from the right.
//! - In a scan, the adjoint of `p[i]` is its own plus a matrix times that of `p[i + 1]`. Such affine
//!   maps compose associatively, so this is a scan from the right too.

use algiz_ir::core::{Atom, Block, Fold, Op, Stmt, Subscript, Var};
use algiz_ir::emit::{Emitter, array, atoms};
use algiz_value::{PrimOp, PrimType, Scalar};

use super::{Reverse, pull_back};
use crate::adjoint::{Adjoint, Term};
use crate::linear::{sum_monoid, zero};
use crate::surrogate::{known, scan_in_sequence};

/// The most scalars in an element for which a scan of matrices pays. Its work is the cube of that.
const MAX_SCALARS: usize = 6;

impl Reverse<'_, '_> {
    pub(super) fn reduce(
        &mut self,
        fold: &Fold,
        outs: &[Var],
        is_active: &[bool],
        seeds: Vec<Adjoint>,
    ) {
        let Fold { width, inputs, monoid } = fold;
        let seeds: Vec<_> =
            seeds.into_iter().zip(outs).map(|(it, &out)| self.nonzero(it, out)).collect();
        if let (Some(PrimOp::Add), &[Some(seed)]) = (known(monoid, &self.cx.e.vars), &seeds[..]) {
            let term = Term::over(&mut self.cx.e, &[*width], |_, at| (at.to_vec(), seed));
            self.add(inputs[0], vec![term]);
            return self.add(monoid.neutral[0], seed);
        }
        let e = &mut self.cx.e;
        let forward = e.copy_monoid(monoid);
        let prefixes = e.scan(inputs, forward);
        let flipped =
            e.monoid(&monoid.neutral, false, |e, a, b| e.apply(&monoid.op, &[b, a].concat()));
        let backward: Vec<_> = inputs.iter().map(|&input| reversed(e, input)).collect();
        let suffixes = e.scan(&backward, flipped);

        let wanted = [is_active, &vec![false; outs.len()]].concat();
        let parts: Vec<_> = (0..outs.len()).filter(|&k| is_active[k]).collect();
        let own = |(k, this): (usize, &mut Self)| {
            this.dense(seeds[k].map_or_else(Adjoint::default, Adjoint::from), outs[k])
        };
        let of_last: Vec<_> = parts.iter().map(|&k| own((k, self))).collect();
        let adjoints = self.tabulate(*width, |this, i| {
            let later = last_but(&mut this.cx.e, *width, i);
            this.unless_zero(later, &of_last, |this| {
                let e = &mut this.cx.e;
                let rest = e.sub(later, 1);
                let args = [e.read_all(&prefixes, &[i]), e.read_all(&suffixes, &[rest])].concat();
                pull_back(this.cx, &monoid.op, &args, &wanted, &seeds).adjoints
            })
        });
        self.steps(fold, &prefixes, &parts, &adjoints);

        // With no element, the result is the start.
        let if_empty = self.cx.e.block(|e| {
            let is_empty = e.eq(*width, 0);
            e.branch(is_empty, |_| monoid.neutral.clone(), |_| atoms(outs))
        });
        let seeds = seeds.into_iter().map(|seed| seed.map_or_else(Adjoint::default, Adjoint::from));
        self.sweep(if_empty, seeds.collect());
    }

    pub(super) fn scan(
        &mut self,
        fold: &Fold,
        outs: &[Var],
        is_active: &[bool],
        mut seeds: Vec<Adjoint>,
    ) {
        let parts: Vec<_> = (0..outs.len()).filter(|&k| is_active[k]).collect();
        let vars = &self.cx.e.vars;
        let elem = vars.elem(outs[parts[0]]);
        let is_alike = |&k: &usize| vars.elem(outs[k]) == elem && vars.shape(outs[k]).len() == 1;
        if parts.len() > MAX_SCALARS || elem == PrimType::Bool || !parts.iter().all(is_alike) {
            let in_sequence = scan_in_sequence(&mut self.cx.e, fold);
            return self.sweep(in_sequence, seeds);
        }
        let mut own = |k: usize| array(self.dense(std::mem::take(&mut seeds[k]), outs[k]));
        let own: Vec<_> = parts.iter().map(|&k| own(k)).collect();
        let backward = if known(&fold.monoid, &self.cx.e.vars) == Some(PrimOp::Add) {
            let e = &mut self.cx.e;
            let (terms, sum) = (reversed(e, own[0]), sum_monoid(e, elem));
            e.scan(&[terms], sum)
        } else {
            self.linear_recurrence(fold, outs, is_active, &own)
        };
        let adjoints: Vec<_> =
            backward.into_iter().map(|it| reversed(&mut self.cx.e, it)).collect();
        self.steps(fold, outs, &parts, &adjoints);
    }

    /// The adjoints of the active parts of a scan's prefixes, from the last to the first.
    fn linear_recurrence(
        &mut self,
        fold: &Fold,
        outs: &[Var],
        is_active: &[bool],
        own: &[Var],
    ) -> Vec<Var> {
        let (d, elem) = (own.len(), self.cx.e.vars.elem(own[0]));
        let (zero, one) = (zero(elem), Atom::from(Scalar::from_int(elem, 1)));
        let wanted = [is_active, &vec![false; outs.len()]].concat();
        // Each is a vector, and then a matrix column by column.
        let maps = self.tabulate(fold.width, |this, j| {
            let i = last_but(&mut this.cx.e, fold.width, j);
            let matrix = this.unless_zero(j, &vec![zero; d * d], |this| {
                let e = &mut this.cx.e;
                let next = e.add(i, 1);
                let args = [e.read_all(outs, &[i]), e.read_all(&fold.inputs, &[next])].concat();
                let column = |k: usize| {
                    let unit: Vec<_> = (0..outs.len()).map(|it| (it == k).then_some(one)).collect();
                    pull_back(this.cx, &fold.monoid.op, &args, &wanted, &unit).adjoints
                };
                (0..outs.len()).filter(|&k| is_active[k]).flat_map(column).collect()
            });
            [this.cx.e.read_all(own, &[i]), matrix].concat()
        });
        let identity = (0..d * d).map(|k| if k / d == k % d { one } else { zero });
        let neutral: Vec<_> = std::iter::repeat_n(zero, d).chain(identity).collect();
        let e = &mut self.cx.e;
        let compose = e.monoid(&neutral, false, |e, first, second| {
            let (offset, matrix) = second.split_at(d);
            let element = |k: usize| {
                let (vector, row) = (&first[k - k % d..][..d], k % d);
                let products: Vec<_> =
                    (0..d).map(|c| times(e, matrix[c * d + row], vector[c])).collect();
                let terms = offset.get(k).into_iter().chain(&products).copied();
                terms.reduce(|a, b| e.add(a, b)).unwrap_or(zero)
            };
            (0..first.len()).map(element).collect()
        });
        e.scan(&maps, compose)[..d].to_vec()
    }

    /// Takes `adjoints`, which the `parts` of the prefixes have, back through the last step of each.
    fn steps(
        &mut self,
        Fold { width, inputs, monoid }: &Fold,
        prefixes: &[Var],
        parts: &[usize],
        adjoints: &[Var],
    ) {
        let steps: Block = self.cx.e.block(|e| {
            atoms(&e.map(*width, |e, i| {
                let (is_first, previous) = (e.eq(i, 0), e.sub(i, 1));
                let start = |_: &mut Emitter| monoid.neutral.clone();
                let before = e.branch(is_first, start, |e| e.read_all(prefixes, &[previous]));
                let operands = [before, e.read_all(inputs, &[i])].concat();
                e.apply(&monoid.op, &operands)
            }))
        });
        let mut seeds = vec![Adjoint::default(); inputs.len()];
        parts.iter().zip(adjoints).for_each(|(&k, &adjoint)| seeds[k] = Atom::from(adjoint).into());
        self.sweep(steps, seeds);
    }

    fn tabulate(
        &mut self,
        width: Atom,
        body: impl FnOnce(&mut Self, Atom) -> Vec<Atom>,
    ) -> Vec<Var> {
        let index = self.cx.e.vars.fresh(PrimType::I64);
        self.cx.e.open();
        let results = body(self, index.into());
        let e = &mut self.cx.e;
        let types: Vec<_> = e.types(&results).into_iter().map(|ty| ty.array(width)).collect();
        let body = e.close(results);
        e.emit(Op::Map { width, index, body }, types)
    }

    /// `at_zero` if `count` is 0, and otherwise what `general` gives.
    fn unless_zero(
        &mut self,
        count: Atom,
        at_zero: &[Atom],
        general: impl FnOnce(&mut Self) -> Vec<Atom>,
    ) -> Vec<Atom> {
        self.cx.e.open();
        let results = general(self);
        let e = &mut self.cx.e;
        let (otherwise, then) =
            (e.close(results), Block { stmts: Vec::<Stmt>::new(), results: at_zero.to_vec() });
        let (cond, types) = (e.eq(count, 0), e.types(at_zero));
        atoms(&e.emit(Op::If { cond, then, otherwise }, types))
    }
}

/// A product that is zero if a factor is. The scan multiplies in an order that the function did not,
/// so the other factor may have overflowed in a part of the chain that is cut off.
fn times(e: &mut Emitter, a: Atom, b: Atom) -> Atom {
    let (ty, product) = (e.vars.elem(a), e.mul(a, b));
    if !ty.is_float() {
        return product;
    }
    let [is_nan, a_is_zero, b_is_zero] = [e.prim(PrimOp::IsNan, [product]), e.eq(a, 0), e.eq(b, 0)];
    let has_zero = e.or(a_is_zero, b_is_zero);
    let is_cut = e.and(is_nan, has_zero);
    e.select(is_cut, zero(ty), product)
}

/// `width - 1 - i`
fn last_but(e: &mut Emitter, width: Atom, i: Atom) -> Atom {
    let last = e.sub(width, 1);
    e.sub(last, i)
}

fn reversed(e: &mut Emitter, array: Var) -> Var {
    let len = e.rows(array);
    let start = e.sub(len, 1);
    e.index(array, vec![Subscript::Slice { start, len, stride: Atom::size(-1) }])
}
