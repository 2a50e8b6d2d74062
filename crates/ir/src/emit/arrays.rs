//! Arrays and the parallel operations.

use crate::core::{
    Atom, Fold, Lambda, Monoid, Op, Renaming, Scatter, Subscript, Type, Var, Writes,
};
use algiz_value::{PrimOp, PrimType, Scalar};

use super::{Emitter, array, atoms};

impl Emitter {
    pub fn rows(&self, array: Var) -> Atom {
        self.vars[array].ty.shape[0]
    }

    pub fn shape(&self, atom: impl Into<Atom>) -> Vec<Atom> {
        self.vars.shape(atom).to_vec()
    }

    /// The element or part of `value` at these leading indices, of which there may be none.
    pub fn read(&mut self, value: impl Into<Atom>, at: &[Atom]) -> Atom {
        if at.is_empty() {
            return value.into();
        }
        self.index(array(value.into()), at.iter().copied().map(Subscript::At).collect()).into()
    }

    pub fn read_all(&mut self, arrays: &[Var], at: &[Atom]) -> Vec<Atom> {
        arrays.iter().map(|&array| self.read(array, at)).collect()
    }

    /// Each of `arrays` with its part `at` replaced by the next of `values`.
    pub fn update_all(&mut self, arrays: &[Atom], at: &[Atom], values: &[Atom]) -> Vec<Atom> {
        let update = |(&old, &value)| {
            let at = at.iter().copied().map(Subscript::At).collect();
            let ty = self.vars.type_of(old);
            self.value(Op::Update { array: array(old), at, value }, ty).into()
        };
        arrays.iter().zip(values).map(update).collect()
    }

    /// A blank array with the type of `like`.
    pub fn blank_like(&mut self, like: Var) -> Var {
        let ty = self.vars.type_of(like);
        self.value(Op::Blank, ty)
    }

    /// Zeros and blank arrays for a list of binders whose values nothing will read.
    pub fn placeholders(&mut self, binders: &[Var]) -> Vec<Atom> {
        let mut earlier = Renaming::default();
        let placeholder = |&binder: &Var| {
            let ty = earlier.ty(&self.vars[binder].ty);
            let value = match ty.is_scalar() {
                true => Scalar::zero(ty.elem).into(),
                false => Atom::from(self.value(Op::Blank, ty)),
            };
            earlier.bind(binder, value);
            value
        };
        binders.iter().map(placeholder).collect()
    }

    pub fn reshape(&mut self, array: Var, shape: &[Atom]) -> Var {
        let ty = Type { elem: self.vars.elem(array), shape: shape.to_vec() };
        self.value(Op::Reshape(array), ty)
    }

    pub fn map(
        &mut self,
        width: Atom,
        body: impl FnOnce(&mut Self, Atom) -> Vec<Atom>,
    ) -> Vec<Var> {
        let index = self.vars.fresh(PrimType::I64);
        let body = self.block(|e| body(e, index.into()));
        let types: Vec<_> = self.types(&body.results).into_iter().map(|t| t.array(width)).collect();
        self.emit(Op::Map { width, index, body }, types)
    }

    pub fn tabulate(&mut self, width: Atom, body: impl FnOnce(&mut Self, Atom) -> Atom) -> Var {
        self.map(width, |e, i| vec![body(e, i)])[0]
    }

    /// One map for each size of `shape`, around `body`.
    pub fn nest(
        &mut self,
        shape: &[Atom],
        body: &mut dyn FnMut(&mut Self, &[Atom]) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let Some((&width, rest)) = shape.split_first() else { return body(self, &[]) };
        atoms(&self.map(width, |e, i| e.nest(rest, &mut |e, at| body(e, &[&[i], at].concat()))))
    }

    pub fn monoid(
        &mut self,
        neutral: &[Atom],
        commutative: bool,
        op: impl FnOnce(&mut Self, &[Atom], &[Atom]) -> Vec<Atom>,
    ) -> Monoid {
        let [left, right] = [(); 2].map(|()| self.binders(neutral));
        let body = self.block(|e| op(e, &atoms(&left), &atoms(&right)));
        let op = Lambda { params: [left, right].concat(), body };
        Monoid { op, neutral: neutral.to_vec(), commutative }
    }

    /// The monoid of one commutative operation.
    pub fn simple_monoid(&mut self, op: PrimOp, neutral: Atom) -> Monoid {
        self.monoid(&[neutral], true, |e, a, b| vec![e.binary(op, a[0], b[0])])
    }

    /// `monoid` under new variables.
    pub fn copy_monoid(&mut self, monoid: &Monoid) -> Monoid {
        let Monoid { op, neutral, commutative } = monoid;
        self.monoid(neutral, *commutative, |e, a, b| e.apply(op, &[a, b].concat()))
    }

    /// `monoid` with a flag in front, which makes a scan start again where it is set.
    pub fn restarting(&mut self, monoid: &Monoid) -> Monoid {
        let neutral = [&[Atom::bool(false)], &monoid.neutral[..]].concat();
        self.monoid(&neutral, false, |e, a, b| {
            let combine = |e: &mut Self| e.apply(&monoid.op, &[&a[1..], &b[1..]].concat());
            let goes_on = e.not(b[0]);
            [vec![e.or(a[0], b[0])], e.branch(goes_on, combine, |_| b[1..].to_vec())].concat()
        })
    }

    pub fn reduce(&mut self, inputs: &[Var], monoid: Monoid) -> Vec<Atom> {
        let types = self.types(&monoid.neutral);
        let fold = Fold { width: self.rows(inputs[0]), inputs: inputs.to_vec(), monoid };
        atoms(&self.emit(Op::Reduce(Box::new(fold)), types))
    }

    pub fn scan(&mut self, inputs: &[Var], monoid: Monoid) -> Vec<Var> {
        let types = self.types(&atoms(inputs));
        let fold = Fold { width: self.rows(inputs[0]), inputs: inputs.to_vec(), monoid };
        self.emit(Op::Scan(Box::new(fold)), types)
    }

    /// Whether `test` holds at each index below `width`.
    pub fn all(&mut self, width: Atom, test: impl FnOnce(&mut Self, Atom) -> Atom) -> Atom {
        let tests = self.tabulate(width, test);
        let and = self.simple_monoid(PrimOp::And, Atom::bool(true));
        self.reduce(&[tests], and)[0]
    }

    pub fn sum(&mut self, terms: Var) -> Atom {
        let add = self.addition(terms);
        self.reduce(&[terms], add)[0]
    }

    pub fn prefix_sums(&mut self, terms: Var) -> Var {
        let add = self.addition(terms);
        self.scan(&[terms], add)[0]
    }

    fn addition(&mut self, terms: Var) -> Monoid {
        let zero = Scalar::zero(self.vars.elem(terms));
        self.simple_monoid(PrimOp::Add, zero.into())
    }

    pub fn scatter(&mut self, dests: &[Var], indices: &[Var], values: &[Var]) -> Vec<Var> {
        let [dests, indices, values] = [dests, indices, values].map(<[Var]>::to_vec);
        self.write(Writes { width: self.rows(indices[0]), dests, indices, values }, false)
    }

    pub fn write(&mut self, writes: Writes, in_bounds: bool) -> Vec<Var> {
        let types = self.types(&atoms(&writes.dests));
        let scatter = Scatter { writes, conflicts: None, in_bounds, covers: false };
        self.emit(Op::Scatter(Box::new(scatter)), types)
    }

    /// The slot that write `i` goes to, and whether there is such a slot.
    pub fn slot(&mut self, writes: &Writes, i: Atom) -> (Vec<Atom>, Atom) {
        let slot = self.read_all(&writes.indices, &[i]);
        let shape = self.shape(writes.dests[0]);
        let inside: Vec<_> = slot.iter().zip(shape).map(|(&at, n)| self.within(at, n)).collect();
        (slot, self.conjunction(&inside))
    }

    /// Scatters each write's own number to its slot, so that each slot names one of its writers.
    pub fn elect(&mut self, shape: &[Atom], indices: &[Var]) -> Var {
        let ballots = self.value(Op::Blank, Type { elem: PrimType::U32, shape: shape.to_vec() });
        let names = self.tabulate(self.rows(indices[0]), |e, i| e.convert(i, PrimType::U32));
        self.scatter(&[ballots], indices, &[names])[0]
    }

    /// The writer that [`elect`](Self::elect) chose for a slot that has one.
    pub fn elected(&mut self, winners: Var, slot: &[Atom]) -> Atom {
        let winner = self.read(winners, slot);
        self.convert(winner, PrimType::I64)
    }
}
