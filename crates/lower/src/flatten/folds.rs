//! Reductions and scans.
//!
//! Segments of one length make a segmented fold. Others make one scan of all their elements, so the
//! work is the same however the lengths differ. So do the few or long segments of a regular scan.

use algiz_ir::core::laws::Start;
use algiz_ir::core::{Atom, Fold, Lambda, Laws, Monoid, Op, Stmt, Type, Var};
use algiz_ir::emit::{Emitter, arrays, atoms, tree_reduce, tree_scan};
use algiz_value::{PrimType, Scalar};

use super::lift::Lifter;
use super::segments::NUMBER;
use super::thread::Thread;
use crate::analysis::estimates::{chunks_per_segment, may_be_chunked};
use crate::analysis::{any, width};

impl Lifter<'_, '_> {
    pub fn reduce(&mut self, outs: &[Var], fold: &Fold) {
        if !self.is_scalar_fold(fold) {
            self.force(&fold.inputs);
            return self.spell(outs, |e| tree_reduce(e, fold));
        }
        let totals = if self.values.varies(fold.width) {
            let (owners, running) = self.joined_scan(fold);
            let ends = ends(&mut self.e, owners);
            let neutral = self.dense(&fold.monoid.neutral);
            let dests: Vec<_> = neutral.into_iter().map(|dest| self.flattened(dest)).collect();
            self.e.scatter(&dests, &[ends], &running)
        } else {
            self.regular_fold(fold, |t, inputs, monoid| t.e.reduce(inputs, monoid))
        };
        self.adopt_all(outs, &totals);
    }

    pub fn scan(&mut self, outs: &[Var], fold: &Fold) {
        if !self.is_scalar_fold(fold) {
            self.force(&fold.inputs);
            return self.spell(outs, |e| tree_scan(e, fold));
        }
        let is_regular = !self.values.varies(fold.width)
            && self.is_uniform_operator(&fold.monoid)
            && can_restart(&fold.monoid);
        let running = if is_regular { self.regular_scan(fold) } else { self.joined_scan(fold).1 };
        self.adopt_all(outs, &running);
    }

    fn regular_scan(&mut self, fold: &Fold) -> Vec<Var> {
        let segmented = |this: &mut Self| {
            this.regular_fold(fold, |t, inputs, monoid| atoms(&t.e.scan(inputs, monoid)))
        };
        if !may_be_chunked(fold.width, self.tuning) {
            return segmented(self);
        }
        let then = self.host_block(|this| this.restarting_scan(fold));
        let otherwise = self.host_block(|this| atoms(&segmented(this)));
        let segments = self.e.product(&self.space.widths);
        let chunks = chunks_per_segment(&mut self.e, segments, fold.width, self.tuning);
        let (cond, types) = (self.e.lt(Atom::size(1), chunks), self.e.types(&otherwise.results));
        self.e.emit(Op::If { cond, then, otherwise }, types)
    }

    /// One scan of the elements of all threads, which starts again at each thread's first.
    fn restarting_scan(&mut self, Fold { width, inputs, monoid }: &Fold) -> Vec<Atom> {
        let shape = [&self.space.widths[..], &[*width]].concat();
        let (count, terms) = self.over(&[*width], |this, at| {
            this.collapsed(|this| {
                let terms = this.stage(|t| {
                    let index = t.atom(at[0]);
                    let row = t.elements(inputs, &[index]);
                    with_start(t.e, monoid, index, row)
                });
                (this.space.widths[0], terms)
            })
        });
        let e = &mut self.e;
        let starts = e.tabulate(count, |e, element| {
            let index = e.rem(element, *width);
            e.eq(index, 0)
        });
        let monoid = e.restarting(monoid);
        let running = e.scan(&[vec![starts], terms].concat(), monoid);
        running[1..].iter().map(|&flat| e.reshape(flat, &shape).into()).collect()
    }

    pub fn is_thread_operator(&self, monoid: &Monoid) -> bool {
        self.fits_thread(&monoid.op.body.stmts, &monoid.op.params)
    }

    /// Whether the operator and its neutral element are the same in all threads.
    pub fn is_uniform_operator(&self, Monoid { op, neutral, .. }: &Monoid) -> bool {
        let uses_varying = |stmt: &Stmt| self.values.any_varies(&stmt.free_vars(&self.e.vars));
        !op.body.stmts.iter().any(uses_varying)
            && !self.values.any_varies(&[&op.body.results[..], neutral].concat())
    }

    /// Stores those of `arrays` that are streamed, for a reader that may skip or repeat elements.
    pub fn force(&mut self, arrays: &[Var]) {
        let mut streamed = arrays.to_vec();
        streamed.retain(|&array| self.values.is_streamed(array));
        self.materialise(&streamed);
    }

    /// An operator on values of these `types` that come after the number of their thread. It applies
    /// that thread's `op` to two values of one thread, and else keeps the right one. Its neutral
    /// element belongs to no thread, and `op` never sees it.
    pub fn tagged(&mut self, op: &Lambda, types: &[Type], commutative: bool) -> Monoid {
        let mut neutral = vec![Scalar::from_int(NUMBER, -1).into()];
        neutral.extend(types.iter().map(|ty| match ty.is_scalar() {
            true => Scalar::zero(ty.elem).into(),
            false => Atom::from(self.e.value(Op::Blank, ty.clone())),
        }));
        self.collapsed(|this| {
            let (values, index) = (&this.values, this.space.indices()[0]);
            this.e.monoid(&neutral, commutative, |e, a, b| {
                let (is_real, is_same) = (e.ne(b[0], -1), e.eq(a[0], b[0]));
                let (meet, owner) = (e.and(is_real, is_same), e.select(is_real, b[0], a[0]));
                let combine = |t: &mut Thread| {
                    let thread = t.e.convert(owner, t.e.vars.elem(index));
                    t.bind(index, thread);
                    t.apply(op, &a[1..], &b[1..])
                };
                let keep = |t: &mut Thread| t.branch(is_real, |_| b[1..].into(), |_| a[1..].into());
                [vec![owner], Thread::new(e, values).branch(meet, combine, keep)].concat()
            })
        })
    }

    fn is_scalar_fold(&self, fold: &Fold) -> bool {
        fold.inputs.iter().all(|&input| self.e.vars[input].ty.rank() == 1)
            && self.is_thread_operator(&fold.monoid)
    }

    fn regular_fold(
        &mut self,
        Fold { width, inputs, monoid }: &Fold,
        emit: impl FnOnce(&mut Thread, &[Var], Monoid) -> Vec<Atom>,
    ) -> Vec<Var> {
        self.stage(|t| {
            let neutral = t.atoms(&monoid.neutral);
            let inputs = t.nest(&[*width], |t, at| t.elements(inputs, at));
            let types = t.e.types(&[&neutral[..], &neutral].concat());
            let params: Vec<Var> = types.into_iter().map(|ty| t.e.vars.fresh(ty)).collect();
            let body = t.block(|t| t.inline(&monoid.op.params, &atoms(&params), &monoid.op.body));
            let op = Lambda { params, body };
            emit(t, &arrays(&inputs), Monoid { op, neutral, commutative: monoid.commutative })
        })
    }

    /// For each element of each thread: the thread's number, and the running totals.
    fn joined_scan(&mut self, Fold { width, inputs, monoid }: &Fold) -> (Var, Vec<Var>) {
        let thread = self.space.position;
        let element = |this: &mut Self, at: &[Atom]| {
            this.stage(|t| {
                let (thread, index) = (t.atom(thread), t.atom(at[0]));
                let (owner, is_first) = (t.e.convert(thread, NUMBER), t.e.eq(index, 0));
                let row = t.elements(inputs, &[index]);
                let begin = |t: &mut Thread| {
                    let neutral = t.atoms(&monoid.neutral);
                    t.apply(&monoid.op, &neutral, &row)
                };
                [vec![owner], t.branch(is_first, begin, |_| row.clone())].concat()
            })
        };
        let columns = self.over(&[*width], |this, at| this.collapsed(|this| element(this, at)));
        let tagged = self.tagged(&monoid.op, &self.e.types(&monoid.neutral), false);
        (columns[0], self.e.scan(&columns, tagged).split_off(1))
    }
}

/// Whether one scan with a flag at the start of each segment may apply this operator. A thread that
/// fails a check drops its flag, and the operator then meets values of two segments, for which an
/// access in it has not been proved.
fn can_restart(monoid: &Monoid) -> bool {
    let reads = |stmt: &Stmt| {
        matches!(stmt.op, Op::Index { .. } | Op::Update { .. } | Op::ThreadCall(_))
            || width(stmt).is_some()
    };
    !monoid.op.body.stmts.iter().any(|stmt| any(stmt, reads))
}

/// A scan that restarts at each segment drops the start of the fold. Where that may not be neutral
/// but must count, it joins the first `row` of the segment instead.
fn with_start(e: &mut Emitter, monoid: &Monoid, index: Atom, mut row: Vec<Atom>) -> Vec<Atom> {
    let (parts, is_first) = (Laws::of(monoid, &e.vars).parts, e.eq(index, 0));
    for ((term, part), &start) in row.iter_mut().zip(parts).zip(&monoid.neutral) {
        if let Some(part) = part.filter(|part| part.start == Start::Idempotent) {
            let first = e.binary(part.op, start, *term);
            *term = e.select(is_first, first, *term);
        }
    }
    row
}

/// The owner of each element that is its owner's last, and -1 for the others.
fn ends(e: &mut Emitter, owners: Var) -> Var {
    let count = e.rows(owners);
    e.tabulate(count, |e, element| {
        let (owner, next) = (e.read(owners, &[element]), e.add(element, 1));
        let has_next = e.lt(next, count);
        let next =
            e.guarded(has_next, Scalar::from_int(NUMBER, -1).into(), |e| e.read(owners, &[next]));
        let is_last = e.ne(owner, next);
        let end = e.select(is_last, owner, -1);
        e.convert(end, PrimType::I64)
    })
}
