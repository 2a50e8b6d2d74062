//! Finds stream compactions: the scatters that only append, as those of a filter, a partition and a
//! round of a radix sort do.
//!
//! ```text
//! r = downsweep flag by (+); scatter x at (if flag then r - 1 else -1)    ⟶    append x by cursors r - 1
//! ```
//!
//! A *cursor* is a sum of the operation's index, its scans and uniform values. A scatter appends if
//! each element goes to a cursor that this element advances by one, or is dropped, and it leaves
//! every other cursor where it is. This is shown by cases on the tests that the elements make,
//! whatever their data, so it needs no proof from `verify`. It does need each scan to be an
//! established sum: only then do the chunks' totals say where each chunk's elements go, and how many
//! there are in all.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use algiz_ir::core::{Atom, Laws, Op, Stmt, Subscript, Var, Vars};
use algiz_ir::recurse;
use algiz_ir::seg::{Cursor, SegOp, WriteKind};
use algiz_value::{PrimOp, PrimType, Scalar};
use rustc_hash::FxHashMap;

const MAX_CURSORS: usize = 8;
const MAX_CASES: usize = 256;

/// The factor of each term, none of them zero. All arithmetic is on `i64`, and wraps.
#[derive(Clone, Default, PartialEq)]
struct Sum(BTreeMap<Atom, i64>);

/// `op`, in which each scatter that only appends says so.
pub fn with_appends(op: &SegOp, vars: &Vars) -> SegOp {
    let mut result = op.clone();
    for write in &mut result.writes {
        if let (WriteKind::Scatter, &[slot]) = (&write.kind, &write.slot[..])
            && let Some(cursors) = cursors(Element::new(op, vars), slot)
        {
            let cursors = cursors.into_iter().map(|Sum(terms)| Cursor(terms.into_iter().collect()));
            write.kind = WriteKind::Append(cursors.collect());
        }
    }
    result
}

fn cursors(mut element: Element, slot: Atom) -> Option<Vec<Sum>> {
    let mut cursors = Vec::new();
    element.in_all_cases(|element| {
        let slot = element.value(slot)?;
        if slot.constant().is_none_or(|slot| slot >= 0) && !cursors.contains(&slot) {
            cursors.push(slot);
        }
        Ok(cursors.len() <= MAX_CURSORS)
    })?;
    element.in_all_cases(|element| {
        let slot = element.value(slot)?;
        cursors.iter().try_fold(true, |all, cursor| {
            Ok(all && element.advance(cursor)? == Some((*cursor == slot).into()))
        })
    })?;
    Some(cursors).filter(|cursors| !cursors.is_empty())
}

/// One element of an operation, in one case.
struct Element<'a> {
    vars: &'a Vars,
    definitions: FxHashMap<Var, Definition<'a>>,
    /// Equal computations get one name, although each map that was fused brought its own copy of them.
    names: FxHashMap<Shape, Name>,
    named: FxHashMap<Var, Name>,
    case: Vec<Fact>,
    values: FxHashMap<Var, Found<Sum>>,
}

#[derive(Clone, Copy)]
enum Definition<'a> {
    /// The index, or a running sum. Each element adds this to it.
    Counter(Atom),
    /// The result of any other scan.
    Opaque,
    /// This result of this statement.
    Result(&'a Stmt, usize),
}

type Name = usize;

#[derive(PartialEq, Eq, Hash)]
enum Shape {
    Atom(Atom),
    Prim(PrimOp, Vec<Name>),
    Read(Var, Vec<Name>),
}

#[derive(Clone, Copy, PartialEq)]
enum Fact {
    Is(Name, Scalar),
    IsNot(Name, Scalar),
    /// How the first stands to the second. A NaN stands in no order.
    Stands([Name; 2], Option<Ordering>),
}

type Found<T> = Result<T, Stuck>;

#[derive(Clone)]
enum Stuck {
    /// It depends on which of these holds. One always does.
    Cases(Vec<Fact>),
    Unknown,
}

impl<'a> Element<'a> {
    fn new(op: &'a SegOp, vars: &'a Vars) -> Self {
        let mut definitions =
            FxHashMap::from_iter([(op.index, Definition::Counter(Atom::size(1)))]);
        for stmt in op.element_code() {
            stmt.walk(&mut |stmt| {
                let results = (0..).map(|k| Definition::Result(stmt, k));
                definitions.extend(stmt.outs.iter().copied().zip(results));
            });
        }
        for fold in op.folds() {
            let laws = Laws::of(&fold.monoid, vars);
            for (k, (&out, &term)) in fold.outs.iter().zip(&fold.terms).enumerate() {
                let counts = laws.is_sum(k) && vars.elem(out) == PrimType::I64;
                definitions.insert(
                    out,
                    if counts { Definition::Counter(term) } else { Definition::Opaque },
                );
            }
        }
        let (names, named, case, values) = Default::default();
        Self { vars, definitions, names, named, case, values }
    }

    /// Gives nothing unless `test` holds in every case.
    fn in_all_cases(&mut self, mut test: impl FnMut(&mut Self) -> Found<bool>) -> Option<()> {
        let mut open = vec![Vec::new()];
        for _ in 0..MAX_CASES {
            let Some(case) = open.pop() else { return Some(()) };
            self.case = case;
            self.values.clear();
            match test(self) {
                Ok(true) => {}
                Ok(false) | Err(Stuck::Unknown) => break,
                Err(Stuck::Cases(facts)) => {
                    open.extend(facts.into_iter().map(|fact| [&self.case[..], &[fact]].concat()));
                }
            }
        }
        None
    }

    /// How far the element moves `cursor`, if that is a constant.
    fn advance(&mut self, cursor: &Sum) -> Found<Option<i64>> {
        let mut total = Sum::default();
        for (term, &factor) in &cursor.0 {
            let definition = term.as_var().and_then(|var| self.definitions.get(&var));
            if let Some(&Definition::Counter(step)) = definition {
                total = total.plus(factor, self.value(step)?);
            }
        }
        Ok(total.constant())
    }

    /// An integer or a boolean. Only an `i64` can be more than a constant.
    fn value(&mut self, atom: Atom) -> Found<Sum> {
        let var = match atom {
            Atom::Const(value) => return Sum::of(value),
            Atom::Var(var) => var,
        };
        if !self.values.contains_key(&var) {
            let value = match recurse(|| self.computed(var)) {
                Err(Stuck::Unknown) => self.assumed(var).and_then(Sum::of),
                value => value,
            };
            self.values.insert(var, value);
        }
        self.values[&var].clone()
    }

    fn computed(&mut self, var: Var) -> Found<Sum> {
        let is_wide = self.vars.elem(var) == PrimType::I64;
        let (stmt, k) = match self.definitions.get(&var) {
            None | Some(Definition::Counter(_)) if is_wide => return Ok(Atom::Var(var).into()),
            Some(&Definition::Result(stmt, k)) => (stmt, k),
            _ => return Err(Stuck::Unknown),
        };
        match &stmt.op {
            Op::If { cond, then, otherwise } => {
                self.choose(*cond, then.results[k], otherwise.results[k])
            }
            Op::Prim(op, operands) => match (*op, &operands[..]) {
                (PrimOp::Convert(to), &[a]) if self.vars.elem(a) == to => self.value(a),
                (PrimOp::Select, &[cond, a, b]) => self.choose(cond, a, b),
                (PrimOp::Add, &[a, b]) if is_wide => Ok(self.value(a)?.plus(1, self.value(b)?)),
                (PrimOp::Sub, &[a, b]) if is_wide => Ok(self.value(a)?.plus(-1, self.value(b)?)),
                (PrimOp::Mul, &[a, b]) if is_wide => {
                    let (a, b) = (self.value(a)?, self.value(b)?);
                    let scaled =
                        |x: &Sum, y: &Sum| Some(Sum::default().plus(x.constant()?, y.clone()));
                    scaled(&a, &b).or_else(|| scaled(&b, &a)).ok_or(Stuck::Unknown)
                }
                (op, operands) => {
                    let operands = operands.iter().map(|&operand| self.constant(operand));
                    Sum::of(op.apply(&operands.collect::<Found<Vec<_>>>()?))
                }
            },
            _ => Err(Stuck::Unknown),
        }
    }

    fn choose(&mut self, cond: Atom, then: Atom, otherwise: Atom) -> Found<Sum> {
        let chosen = if self.constant(cond)?.is_true() { then } else { otherwise };
        self.value(chosen)
    }

    fn constant(&mut self, atom: Atom) -> Found<Scalar> {
        let value = self.value(atom)?.constant().ok_or(Stuck::Unknown)?;
        Ok(Scalar::from(value).convert(self.vars.elem(atom)))
    }

    /// The value that the case gives to a test or to a few bits of something that is not known.
    fn assumed(&mut self, var: Var) -> Found<Scalar> {
        let (name, ty) = (self.name(var.into()), self.vars.elem(var));
        let prim = match self.definitions.get(&var) {
            Some(Definition::Result(Stmt { op: Op::Prim(op, operands), .. }, _)) => {
                Some((*op, &operands[..]))
            }
            _ => None,
        };
        let values = match prim {
            Some((op @ (PrimOp::Eq | PrimOp::Ne), &[x, Atom::Const(k)] | &[Atom::Const(k), x]))
                if k.ty().is_int() =>
            {
                let x = self.name(x);
                return Ok((self.equals(x, k)? == (op == PrimOp::Eq)).into());
            }
            Some((op @ (PrimOp::Eq | PrimOp::Ne | PrimOp::Lt | PrimOp::Le), &[x, y])) => {
                let pair = [x, y].map(|it| self.name(it));
                let order = self.order(pair, self.vars.elem(x).is_float())?;
                return Ok(Scalar::from(match op {
                    PrimOp::Eq => order.is_some_and(Ordering::is_eq),
                    PrimOp::Ne => order.is_none_or(Ordering::is_ne),
                    PrimOp::Lt => order.is_some_and(Ordering::is_lt),
                    _ => order.is_some_and(Ordering::is_le),
                }));
            }
            _ if ty == PrimType::Bool => 0..=1,
            Some((PrimOp::And, &[_, mask])) if let Some(mask @ 0..=7) = mask.as_int() => 0..=mask,
            _ => return Err(Stuck::Unknown),
        };
        let cases = || values.map(|value| Fact::Is(name, Scalar::from(value as i64).convert(ty)));
        self.known(name).ok_or_else(|| Stuck::Cases(cases().collect()))
    }

    fn equals(&self, name: Name, value: Scalar) -> Found<bool> {
        match self.known(name) {
            Some(known) => Ok(known == value),
            None if self.case.contains(&Fact::IsNot(name, value)) => Ok(false),
            None => Err(Stuck::Cases(vec![Fact::Is(name, value), Fact::IsNot(name, value)])),
        }
    }

    fn order(&self, [x, y]: [Name; 2], is_float: bool) -> Found<Option<Ordering>> {
        let known = self.case.iter().find_map(|fact| match *fact {
            Fact::Stands(pair, order) if pair == [x, y] => Some(order),
            Fact::Stands(pair, order) if pair == [y, x] => Some(order.map(Ordering::reverse)),
            _ => None,
        });
        let orders = [Ordering::Less, Ordering::Equal, Ordering::Greater].map(Some).into_iter();
        let cases = orders.chain(is_float.then_some(None)).map(|order| Fact::Stands([x, y], order));
        known.ok_or_else(|| Stuck::Cases(cases.collect()))
    }

    fn known(&self, wanted: Name) -> Option<Scalar> {
        self.case.iter().find_map(|fact| match *fact {
            Fact::Is(name, value) if name == wanted => Some(value),
            _ => None,
        })
    }

    fn name(&mut self, atom: Atom) -> Name {
        if let Some(&name) = atom.as_var().and_then(|var| self.named.get(&var)) {
            return name;
        }
        let names = |this: &mut Self, atoms: &[Atom]| {
            recurse(|| atoms.iter().map(|&atom| this.name(atom)).collect::<Vec<_>>())
        };
        let shape = match atom.as_var().and_then(|var| self.definitions.get(&var).copied()) {
            Some(Definition::Result(stmt, k)) => match &stmt.op {
                Op::Prim(PrimOp::Convert(to), same) if self.vars.elem(same[0]) == *to => {
                    return self.name(same[0]);
                }
                Op::Prim(op, operands) => Shape::Prim(*op, names(self, operands)),
                Op::If { cond, then, otherwise } => {
                    let parts = [*cond, then.results[k], otherwise.results[k]];
                    Shape::Prim(PrimOp::Select, names(self, &parts))
                }
                Op::Index { array, at } => {
                    let at: Vec<_> = at.iter().filter_map(Subscript::position).collect();
                    Shape::Read(*array, names(self, &at))
                }
                _ => Shape::Atom(atom),
            },
            _ => Shape::Atom(atom),
        };
        let next = self.names.len();
        let name = *self.names.entry(shape).or_insert(next);
        self.named.extend(atom.as_var().map(|var| (var, name)));
        name
    }
}

impl Sum {
    fn of(value: Scalar) -> Found<Self> {
        let value = value.as_int().ok_or(Stuck::Unknown)?;
        Ok(Self::default().plus(value as i64, Atom::size(1).into()))
    }

    fn plus(mut self, times: i64, other: Self) -> Self {
        for (term, factor) in other.0 {
            let sum = self.0.entry(term).or_default();
            *sum = sum.wrapping_add(factor.wrapping_mul(times));
        }
        self.0.retain(|_, factor| *factor != 0);
        self
    }

    fn constant(&self) -> Option<i64> {
        let is_constant = self.0.keys().all(|&term| term == Atom::size(1));
        is_constant.then(|| self.0.get(&Atom::size(1)).copied().unwrap_or(0))
    }
}

impl From<Atom> for Sum {
    fn from(term: Atom) -> Self {
        Self([(term, 1)].into())
    }
}
