//! `reuse` and `pairwise`, after Aronsson, Claessen, Sheeran and Smallbone, "Safety at Speed".
//!
//! What they claim becomes checks of the kind `Reuse`, which `verify` must prove.

use algiz_ir::core::*;
use algiz_ir::emit::{Emitter, atoms};
use algiz_value::PrimOp;

use super::elements::Elements;
use super::value::{Array, Val};
use super::{Outcome, Specialiser};

impl<'a> Specialiser<'a> {
    /// `xs` under new variables, which are known to be made in the pairs that `f` names.
    pub(super) fn pairwise(&mut self, f: &Val<'a>, xs: &Array<'a>) -> Outcome<Val<'a>> {
        let (len, two) = (xs.len, Atom::size(2));
        let odd = self.code.prim(PrimOp::Mod, [len, two]);
        let half = self.code.prim(PrimOp::Div, [len, two]);
        let count = self.code.prim(PrimOp::Add, [half, odd]);
        let pairs = self.tabulate(count, None, |this, k| {
            let pair = this.apply(f, vec![Val::Scalar(k)])?;
            for index in pair.leaves() {
                let holds = this.code.prim(PrimOp::Within, [index, len]);
                let template = "pair {} names index {} of an array of size {}";
                this.require_proof(holds, Message::new(template, &[k, index, len]));
            }
            Ok(pair)
        })?;
        let &[firsts, seconds] = &pairs.array().leaves[..] else { unreachable!("they are pairs") };

        // If the length is odd, one pair names one index twice, and its second counts as the length.
        // The pairs then cover the array if and only if all that they name is distinct.
        let holds = self.with_emitter(|_, e| {
            let width = e.add(len, odd);
            let array = e.tabulate(width, |e, at| {
                let [k, side] = [PrimOp::Div, PrimOp::Mod].map(|op| e.binary(op, at, 2));
                let [first, second] = [firsts, seconds].map(|array| e.read(array, &[k]));
                let (is_same, is_odd) = (e.eq(first, second), e.eq(odd, 1));
                let is_single = e.and(is_same, is_odd);
                let (second, is_first) = (e.select(is_single, len, second), e.eq(side, 0));
                e.select(is_first, first, second)
            });
            let property = Property::Injective { array, lo: None, hi: None };
            e.value(Op::Property(property), algiz_value::PrimType::Bool)
        });
        let template = "the pairs do not cover an array of size {}, since they name an index twice";
        self.require_proof(holds.into(), Message::new(template, &[len]));

        let result = self.code.per_leaf(&xs.shape(), |at, _| Op::Coerce(xs.leaves[at]));
        self.pairings.extend(result.array().leaves.iter().map(|&it| (it, [firsts, seconds])));
        Ok(result)
    }

    pub(super) fn copy(&mut self, value: &Val<'a>) -> Val<'a> {
        let mut leaves = value.leaves();
        for leaf in &mut leaves {
            let ty = self.code.vars.type_of(*leaf);
            if let Some(array) = leaf.as_var().filter(|_| !ty.is_scalar()) {
                let copy = self.code.value(Op::Coerce(array), ty);
                self.copies.insert(copy);
                *leaf = copy.into();
            }
        }
        let shape = self.code.shape_of(value);
        self.code.assemble(&shape, leaves)
    }

    pub(super) fn reuse(&mut self, dest: &Array<'a>, new: &Array<'a>) -> Outcome<Val<'a>> {
        let shape = new.shape();
        let types = shape.leaf_types();
        let Some(first) = types.first() else {
            return Ok(self.code.assemble(&shape, [0; 0].map(Atom::size)));
        };
        if types.iter().any(|ty| ty.shape != first.shape) {
            let message = "`reuse` needs elements whose parts all have one shape";
            return Err(self.refuse(message, "`unzip` the arrays, and reuse each of them"));
        }
        self.code.confirm_sizes(&shape.sizes(), &dest.shape().sizes());
        let (mut checks, before) = (self.code.checks, self.code.vars.len());
        let overwrite = self.with_emitter(|this, e| {
            let is_copy = |stmt: &Stmt| stmt.outs.iter().any(|out| this.copies.contains(out));
            let stmts = this.code.statements().filter(|stmt| !is_copy(stmt));
            let elements = Elements::new(e, stmts, this.operands_from, &mut checks);
            let pairs = elements.names_of(new.leaves[0]).find_map(|it| this.pairings.get(&it));
            elements.overwrite(&dest.leaves, &new.leaves, pairs.copied())
        });
        self.code.checks = checks;
        self.spend(self.code.vars.len() - before)?;
        let Some(overwrite) = overwrite else {
            let message = "the code for one element of this `reuse` is too large";
            return Err(
                self.refuse(message, "give some of its arrays names of their own, with `let`")
            );
        };
        self.reuses.push(self.code.span);
        let outs = self.code.emit(Op::Overwrite(Box::new(overwrite)), types);
        Ok(self.code.assemble(&shape, atoms(&outs)))
    }

    fn require_proof(&mut self, holds: Atom, message: Message) {
        let check = self.code.new_check(CheckKind::Reuse, Status::Kept);
        let check = Check { status: Status::Kept, ..check };
        self.code.bind(Vec::new(), Op::Check { check, holds, message });
    }

    /// Adds what `write` emits to the open block.
    fn with_emitter<T>(&mut self, write: impl FnOnce(&Self, &mut Emitter) -> T) -> T {
        let mut e = Emitter::new(std::mem::take(&mut self.code.vars), self.code.span);
        e.open();
        let result = write(self, &mut e);
        let stmts = e.close(Vec::new()).stmts;
        self.code.vars = e.finish();
        self.code.extend(stmts);
        result
    }
}
