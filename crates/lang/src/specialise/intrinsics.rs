//! Applying the functions that are built in.

use algiz_ir::core::{Atom, CheckKind, Message, Order, Status};
use algiz_value::{PrimOp, PrimType, Scalar};

use super::call::{Callee, Closure, Generics};
use super::types::Ty;
use super::value::Val;
use super::{Outcome, Specialiser};
use crate::intrinsic::{Intrinsic, Property};
use crate::tree::Arg;

pub(super) fn arity(intrinsic: Intrinsic) -> usize {
    use Intrinsic::*;
    match intrinsic {
        Inf => 0,
        Prim(op) => {
            let takes = |count: usize| {
                [PrimType::I32, PrimType::F32]
                    .iter()
                    .any(|&ty| op.result_type(&[ty; 3][..count]).is_some())
            };
            if takes(1) {
                1
            } else if takes(3) {
                3
            } else {
                2
            }
        }
        Convert | Bitcast | Iota | Transpose | Flatten | Zip | Unzip | Copy => 1,
        Compare(_) | Equal | NotEqual | Replicate | Zeros | Concat | Map | Tabulate | FlatMap => 2,
        Reuse | Pairwise => 2,
        Unflatten | Reduce { .. } | Scan | Scatter(_) | Jvp | Vjp | WithVjp => 3,
        Hist(_) => 5,
        Property(property) => property_arity(property),
    }
}

fn property_arity(property: Property) -> usize {
    use Property::*;
    match property {
        Injective | Permutation | Assume => 1,
        Range | Monotonic | InjectiveRcd | For | Disjoint | Equiv => 2,
        BijectiveRcd => 3,
        FiltPart { sides, segmented } => 3 + sides + usize::from(segmented),
        FiltPartInv { sides, segmented } => 2 + sides + usize::from(segmented),
    }
}

impl<'a> Specialiser<'a> {
    pub(super) fn intrinsic_value(
        &mut self,
        intrinsic: Intrinsic,
        generics: Generics<'a>,
    ) -> Outcome<Val<'a>> {
        match arity(intrinsic) {
            0 => self.intrinsic(intrinsic, generics, &[]),
            _ => Ok(Val::Function(Closure::new(
                Callee::Intrinsic(intrinsic, generics),
                self.user_site(),
            ))),
        }
    }

    pub(super) fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        generics: Generics<'a>,
        args: &[Val<'a>],
    ) -> Outcome<Val<'a>> {
        use Intrinsic::*;
        let scalar = |at: usize| args[at].scalar();
        let atom = match intrinsic {
            Prim(op) => self.arithmetic(op, &args.iter().map(Val::scalar).collect::<Vec<_>>()),
            Compare(Order::Lt) => self.code.prim(PrimOp::Lt, [scalar(0), scalar(1)]),
            Compare(Order::Le) => self.code.prim(PrimOp::Le, [scalar(0), scalar(1)]),
            Compare(Order::Gt) => self.code.prim(PrimOp::Lt, [scalar(1), scalar(0)]),
            Compare(Order::Ge) => self.code.prim(PrimOp::Le, [scalar(1), scalar(0)]),
            Equal => self.equal(&args[0], &args[1])?,
            NotEqual if matches!(args[0], Val::Scalar(_)) => {
                self.code.prim(PrimOp::Ne, [scalar(0), scalar(1)])
            }
            NotEqual => {
                let equal = self.equal(&args[0], &args[1])?;
                self.code.prim(PrimOp::Not, [equal])
            }
            Convert | Bitcast => {
                let op = if intrinsic == Convert { PrimOp::Convert } else { PrimOp::Bitcast };
                let to = self.prim_argument(generics);
                self.code.prim(op(to), [scalar(0)])
            }
            Inf => {
                let ty = self.prim_argument(generics);
                self.infinity(ty, false)
            }
            Property(property) => self.property(property, args)?,
            Jvp | Vjp | WithVjp => {
                let result = self.type_arguments(generics).swap_remove(1);
                return self.derivative(intrinsic, args, &result);
            }
            _ => return self.array_intrinsic(intrinsic, generics, args),
        };
        Ok(Val::Scalar(atom))
    }

    fn array_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        generics: Generics<'a>,
        args: &[Val<'a>],
    ) -> Outcome<Val<'a>> {
        use Intrinsic::*;
        Ok(match (intrinsic, args) {
            (Iota, [len]) => {
                self.code.admit_size(len.scalar());
                self.iota(len.scalar())
            }
            (Replicate, [len, row]) => self.replicate(len.scalar(), row),
            (Zeros, [len, like]) => self.code.zeros(&like.array().row.array(len.scalar())),
            (Concat, [xs, ys]) => self.concat(xs.array(), ys.array()),
            (Transpose, [xs]) => self.transpose(xs.array()),
            (Flatten, [xs]) => self.flatten(xs.array()),
            (Unflatten, [n, m, xs]) => self.unflatten(n.scalar(), m.scalar(), xs.array()),
            (Zip, [arrays]) => self.zip(arrays.fields()),
            (Unzip, [xs]) => self.unzip(xs.array()),
            (Map, [f, xs]) => {
                let row = self.type_arguments(generics).pop();
                self.tabulate(xs.array().len, row, |this, index| {
                    let x = this.row(xs.array(), index);
                    this.apply(f, vec![x])
                })?
            }
            (Tabulate, [len, f]) => {
                self.code.admit_size(len.scalar());
                let row = self.type_arguments(generics).pop();
                self.tabulate(len.scalar(), row, |this, index| {
                    this.apply(f, vec![Val::Scalar(index)])
                })?
            }
            (FlatMap, [f, xs]) => {
                let types = self.type_arguments(generics);
                self.flatmap(f, xs.array(), &types[1], &types[2])?
            }
            (Reduce { commutative }, [op, ne, xs]) => {
                self.reduce(op, ne, xs.array(), commutative)?
            }
            (Scan, [op, ne, xs]) => self.scan(op, ne, xs.array())?,
            (Scatter(_), [dest, is, vs]) => self.scatter(dest.array(), is.array(), vs.array()),
            (Hist(_), [dest, op, ne, is, vs]) => {
                self.hist(dest.array(), op, ne, is.array(), vs.array())?
            }
            (Copy, [value]) => self.copy(value),
            (Reuse, [dest, new]) => self.reuse(dest.array(), new.array())?,
            (Pairwise, [f, xs]) => self.pairwise(f, xs.array())?,
            _ => unreachable!("{intrinsic:?} does not take {} arguments", args.len()),
        })
    }

    fn type_arguments(&mut self, generics: Generics<'a>) -> Vec<Ty> {
        let types = generics.args.iter().filter_map(|arg| match *arg {
            Arg::Type(ty) => Some(self.resolve(ty, generics.frame)),
            Arg::Size(_) => None,
        });
        types.collect()
    }

    fn prim_argument(&mut self, generics: Generics<'a>) -> PrimType {
        match self.type_arguments(generics).first() {
            Some(Ty::Scalar(prim)) => *prim,
            _ => unreachable!("the checker promised a primitive type"),
        }
    }

    /// A scalar operation that the program wrote, with the checks that it needs.
    fn arithmetic(&mut self, op: PrimOp, operands: &[Atom]) -> Atom {
        use PrimOp::*;
        let ty = self.code.vars.elem(operands[0]);
        let zero = Atom::from(Scalar::zero(ty));
        let required = match (op, operands) {
            (Neg, &[Atom::Var(var)]) if self.infinities.contains_key(&var) => {
                return self.infinity(ty, !self.infinities[&var].0);
            }
            (Div | Mod | Quot | Rem, &[a, b]) if ty.is_int() => {
                Some((self.code.prim(Ne, [b, zero]), Message::new("division of {} by zero", &[a])))
            }
            (Pow, &[_, b]) if ty.is_signed() => {
                let message =
                    Message::new("an integer is raised to the negative exponent {}", &[b]);
                Some((self.code.prim(Le, [zero, b]), message))
            }
            _ => None,
        };
        if let Some((holds, message)) = required {
            self.code.check(CheckKind::Division, Status::Kept, holds, message);
        }
        self.code.guarded_prim(op, operands)
    }
}
