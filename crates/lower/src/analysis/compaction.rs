//! Finds stream compactions: the scatters that only append, as those of a filter, a partition and a
//! round of a radix sort do.
//!
//! A *cursor* is a sum of the fused group's index, its scans and uniform values. A scatter appends if
//! each element goes to a cursor that this element advances by one, or is dropped, and it leaves
//! every other cursor where it is. This is shown by cases on the tests that the elements make,
//! whatever their data, so it needs no proof from `verify`. It does need each scan to be an
//! established sum: only then do the chunks' totals say where each chunk's elements go, and how many
//! there are in all.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use algiz_ir::core::{Atom, Laws, Op, Scatter, Stmt, Subscript, Var, Vars};
use algiz_ir::recurse;
use algiz_value::{PrimOp, PrimType, Scalar};
use rustc_hash::FxHashMap;

use crate::analysis::fold_of;
use crate::analysis::order::{FusedGroup, Role};

const MAX_CURSORS: usize = 8;
const MAX_CASES: usize = 256;

/// The factor of each term, none of them zero. All arithmetic is on `i64`, and wraps.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sum(pub BTreeMap<Term, i64>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    One,
    Index,
    Uniform(Var),
    /// This part of the running sum of this member, the element's own term included.
    Scan {
        member: usize,
        part: usize,
    },
}

/// The cursors of `scatter`, a member of `fused`, if it only appends.
pub fn cursors(fused: &FusedGroup, scatter: &Scatter, vars: &Vars) -> Option<Vec<Sum>> {
    let &[slots] = &scatter.writes.indices[..] else { return None };
    let mut element = Element::new(fused, vars);
    let mut cursors = Vec::new();
    element.in_all_cases(|element| {
        let slot = element.of_array(slots)?;
        if slot.constant().is_none_or(|slot| slot >= 0) && !cursors.contains(&slot) {
            cursors.push(slot);
        }
        Ok(cursors.len() <= MAX_CURSORS)
    })?;
    element.in_all_cases(|element| {
        let slot = element.of_array(slots)?;
        cursors.iter().try_fold(true, |all, cursor| {
            Ok(all && element.advance(cursor)? == Some((*cursor == slot).into()))
        })
    })?;
    Some(cursors).filter(|cursors| !cursors.is_empty())
}

/// One element of a fused group, in one case.
struct Element<'p, 'a> {
    fused: &'p FusedGroup<'a>,
    vars: &'p Vars,
    definitions: FxHashMap<Var, Definition<'a>>,
    /// Equal computations get one name, although each member has its own copy of them.
    names: FxHashMap<Shape, Name>,
    named: FxHashMap<Var, Name>,
    case: Vec<Fact>,
    values: FxHashMap<Var, Found<Sum>>,
}

#[derive(Clone, Copy)]
enum Definition<'a> {
    Index,
    /// An array whose element is this.
    Mapped(Atom),
    Scanned(Term),
    /// This result of this statement.
    Result(&'a Stmt, usize),
}

type Name = usize;

#[derive(PartialEq, Eq, Hash)]
enum Shape {
    Index,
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

impl<'p, 'a> Element<'p, 'a> {
    fn new(fused: &'p FusedGroup<'a>, vars: &'p Vars) -> Self {
        let mut definitions = FxHashMap::default();
        for (member, it) in fused.members.iter().enumerate() {
            it.stmt.walk(&mut |stmt| {
                let results = (0..).map(|k| Definition::Result(stmt, k));
                definitions.extend(stmt.outs.iter().copied().zip(results));
            });
            let outs = it.stmt.outs.iter().copied();
            match &it.stmt.op {
                Op::Map { index, body, .. } => {
                    definitions.insert(*index, Definition::Index);
                    definitions
                        .extend(outs.zip(body.results.iter().map(|&x| Definition::Mapped(x))));
                }
                Op::Scan(fold) if it.role == Role::Rescan => {
                    let laws = Laws::of(&fold.monoid, vars);
                    for (part, out) in outs.enumerate() {
                        if laws.is_sum(part) && vars.elem(out) == PrimType::I64 {
                            definitions
                                .insert(out, Definition::Scanned(Term::Scan { member, part }));
                        }
                    }
                }
                _ => {}
            }
        }
        let (names, named, case, values) = Default::default();
        Self { fused, vars, definitions, names, named, case, values }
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
        for (&term, &factor) in &cursor.0 {
            total = match term {
                Term::One | Term::Uniform(_) => continue,
                Term::Index => total.plus(factor, Term::One.into()),
                Term::Scan { member, part } => {
                    let scan = fold_of(self.fused.members[member].stmt).expect("it is a scan");
                    total.plus(factor, self.of_array(scan.inputs[part])?)
                }
            };
        }
        Ok(total.constant())
    }

    /// What `array` holds at the element's own index.
    fn of_array(&mut self, array: Var) -> Found<Sum> {
        match self.definitions.get(&array) {
            Some(&Definition::Mapped(atom)) => self.value(atom),
            Some(&Definition::Scanned(term)) => Ok(term.into()),
            _ => Err(Stuck::Unknown),
        }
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
            None if is_wide => return Ok(Term::Uniform(var).into()),
            Some(Definition::Index) => return Ok(Term::Index.into()),
            Some(&Definition::Result(stmt, k)) => (stmt, k),
            _ => return Err(Stuck::Unknown),
        };
        match &stmt.op {
            Op::Index { array, at } if self.is_own(at) => self.of_array(*array),
            Op::If { cond, then, otherwise } => {
                self.choose(*cond, then.results[k], otherwise.results[k])
            }
            Op::Prim(op, operands) => match (*op, &operands[..]) {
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

    fn is_own(&self, at: &[Subscript]) -> bool {
        matches!(at, [Subscript::At(Atom::Var(index))]
            if matches!(self.definitions.get(index), Some(Definition::Index)))
    }

    fn name(&mut self, atom: Atom) -> Name {
        if let Some(&name) = atom.as_var().and_then(|var| self.named.get(&var)) {
            return name;
        }
        let names = |this: &mut Self, atoms: &[Atom]| {
            recurse(|| atoms.iter().map(|&atom| this.name(atom)).collect::<Vec<_>>())
        };
        let shape = match atom.as_var().and_then(|var| self.definitions.get(&var).copied()) {
            Some(Definition::Index) => Shape::Index,
            Some(Definition::Result(stmt, k)) => match &stmt.op {
                Op::Prim(op, operands) => Shape::Prim(*op, names(self, operands)),
                Op::If { cond, then, otherwise } => {
                    let parts = [*cond, then.results[k], otherwise.results[k]];
                    Shape::Prim(PrimOp::Select, names(self, &parts))
                }
                Op::Index { array, at } => match self.definitions.get(array) {
                    Some(&Definition::Mapped(row)) if self.is_own(at) => return self.name(row),
                    _ => {
                        let at: Vec<_> = at.iter().filter_map(Subscript::position).collect();
                        Shape::Read(*array, names(self, &at))
                    }
                },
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
        Ok(Self::default().plus(value as i64, Term::One.into()))
    }

    /// Without the terms that all elements have alike.
    pub fn moving(&self) -> Self {
        let mut terms = self.0.clone();
        terms.retain(|term, _| matches!(term, Term::Index | Term::Scan { .. }));
        Self(terms)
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
        let is_constant = self.0.keys().all(|&term| term == Term::One);
        is_constant.then(|| self.0.get(&Term::One).copied().unwrap_or(0))
    }
}

impl From<Term> for Sum {
    fn from(term: Term) -> Self {
        Self([(term, 1)].into())
    }
}
