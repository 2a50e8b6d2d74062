//! Checks the rules of Core that can be seen in its text: scopes, element types and ranks.
//!
//! Sizes need only be in scope. Whether they are true is for the interpreter to see.

use algiz_value::PrimType::{Bool, I64};
use rustc_hash::FxHashSet;

use super::*;
use crate::recurse;

/// A broken rule, which is always a fault in the pass that made the program.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid Core in `{function}`: {problem}")]
pub struct Invalid {
    pub function: String,
    pub span: Span,
    pub problem: String,
}

pub fn validate(program: &Program) -> Result<(), Invalid> {
    let mut checks = FxHashSet::default();
    for function in program.functions.values() {
        function.walk(|stmt| checks.extend(stmt.op.check().map(|check| check.id)));
    }
    let in_threads = program.thread_functions.iter().map(|it| (it, true));
    let mut functions = in_threads.chain(program.functions.iter().map(|it| (it, false)));
    functions.try_for_each(|((id, function), is_thread_function)| {
        let mut validator = Validator {
            program,
            id,
            is_thread_function,
            vars: &function.vars,
            checks: &checks,
            states: vec![State::Unbound; function.vars.len()],
            scope: Vec::new(),
            span: function.span,
        };
        validator.function(function).map_err(|problem| Invalid {
            function: function.name.clone(),
            span: validator.span,
            problem,
        })
    })
}

pub type Checked<T = ()> = Result<T, String>;
pub type Types = Vec<ValueType>;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unbound,
    InScope,
    Ended,
}

pub struct Validator<'a> {
    program: &'a Program,
    id: FunctionId,
    is_thread_function: bool,
    vars: &'a Vars,
    checks: &'a FxHashSet<CheckId>,
    states: Vec<State>,
    scope: Vec<Var>,
    /// The statement at hand.
    span: Span,
}

macro_rules! require {
    ($holds:expr, $($problem:tt)+) => {
        if !$holds {
            return Err(format!($($problem)+));
        }
    };
}
pub(crate) use require;

pub const fn scalar(elem: PrimType) -> ValueType {
    ValueType { elem, rank: 0 }
}

const fn array_of(row: ValueType) -> ValueType {
    ValueType { rank: row.rank + 1, ..row }
}

fn row_of(array: ValueType) -> Checked<ValueType> {
    require!(array.rank > 0, "expected an array, found {array}");
    Ok(ValueType { rank: array.rank - 1, ..array })
}

pub fn same(what: &str, expected: &[ValueType], found: &[ValueType]) -> Checked {
    let list = |types: &[ValueType]| types.iter().map(|ty| ty.to_string()).collect::<Vec<_>>();
    let (a, b) = (expected, found);
    require!(a == b, "{what}: expected ({}), found ({})", list(a).join(", "), list(b).join(", "));
    Ok(())
}

/// The types that stand for these in an entry: each array follows its sizes.
fn with_sizes(types: Types) -> Types {
    types.into_iter().flat_map(|ty| std::iter::repeat_n(scalar(I64), ty.rank).chain([ty])).collect()
}

fn declared(vars: &Vars, binders: &[Var]) -> Types {
    binders.iter().map(|&var| vars[var].ty.without_sizes()).collect()
}

impl Validator<'_> {
    fn function(&mut self, function: &Function) -> Checked {
        let params = self.bind(&function.params)?;
        self.scoped(|this| this.stmts(&function.requires))?;
        let body = function.body.as_ref().map(|body| self.block(body)).transpose()?;
        self.span = function.span;
        let results = self.bind(&function.results)?;
        body.map_or(Ok(()), |body| same("the body's results", &results, &body))?;
        self.stmts(&function.ensures)?;
        if self.is_thread_function {
            require!(results.iter().all(|ty| ty.rank == 0), "a thread function gives an array");
            return Ok(());
        }
        for entry in self.program.entries.iter().filter(|entry| entry.function == self.id) {
            require!(function.requires.is_empty(), "an entry has `requires`");
            same("the entry's parameters", &with_sizes(entry.signature.inputs()), &params)?;
            same("the entry's results", &with_sizes(entry.signature.outputs()), &results)?;
        }
        Ok(())
    }

    pub fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let outer = self.scope.len();
        let result = recurse(|| inside(self))?;
        self.scope.drain(outer..).for_each(|var| self.states[var.index()] = State::Ended);
        Ok(result)
    }

    pub fn bind(&mut self, binders: &[Var]) -> Checked<Types> {
        for &var in binders {
            let state = self.states.get(var.index());
            require!(state == Some(&State::Unbound), "{} is bound twice", self.describe(var));
            self.expect("a size", I64, &self.vars[var].ty.shape)?;
            self.states[var.index()] = State::InScope;
            self.scope.push(var);
        }
        Ok(self.declared(binders))
    }

    pub fn declared(&self, binders: &[Var]) -> Types {
        declared(self.vars, binders)
    }

    fn describe(&self, var: Var) -> String {
        let name = self.vars.get(var).and_then(|info| info.name.as_deref());
        format!("variable {}{var:?}", name.unwrap_or(""))
    }

    pub fn atom(&self, atom: impl Into<Atom>) -> Checked<ValueType> {
        match atom.into() {
            Atom::Const(value) => Ok(scalar(value.ty())),
            Atom::Var(var) => {
                let state = self.states.get(var.index());
                require!(state == Some(&State::InScope), "{} is not in scope", self.describe(var));
                Ok(self.vars[var].ty.without_sizes())
            }
        }
    }

    pub fn atoms<A: Into<Atom> + Copy>(&self, atoms: &[A]) -> Checked<Types> {
        atoms.iter().map(|&atom| self.atom(atom)).collect()
    }

    fn rows(&self, arrays: &[Var]) -> Checked<Types> {
        self.atoms(arrays)?.into_iter().map(row_of).collect()
    }

    /// Requires scalars of type `elem`.
    pub fn expect<'b>(
        &self,
        what: &str,
        elem: PrimType,
        atoms: impl IntoIterator<Item = &'b Atom>,
    ) -> Checked {
        atoms.into_iter().try_for_each(|&atom| same(what, &[scalar(elem)], &[self.atom(atom)?]))
    }

    /// Requires one-dimensional arrays of `elem`.
    fn expect_vectors(&self, what: &str, elem: PrimType, arrays: &[Var]) -> Checked {
        same(what, &vec![scalar(elem); arrays.len()], &self.rows(arrays)?)
    }

    /// The element type of a one-dimensional array.
    fn vector(&self, array: Var) -> Checked<PrimType> {
        let ty = self.atom(array)?;
        require!(ty.rank == 1, "expected an array of one dimension, found {ty}");
        Ok(ty.elem)
    }

    fn block(&mut self, block: &Block) -> Checked<Types> {
        self.scoped(|this| this.stmts(&block.stmts).and_then(|()| this.atoms(&block.results)))
    }

    /// A block whose results are variables of its own that stay in scope after it.
    pub fn exporting(&mut self, block: &Block) -> Checked {
        self.block(block)?;
        for result in &block.results {
            let is_own = |var: &Var| block.stmts.iter().any(|stmt| stmt.outs.contains(var));
            let var = result.as_var().filter(is_own).ok_or("a block hands on what it lacks")?;
            self.states[var.index()] = State::InScope;
            self.scope.push(var);
        }
        Ok(())
    }

    fn stmts(&mut self, stmts: &[Stmt]) -> Checked {
        for stmt in stmts {
            self.span = stmt.span;
            let known = |&out: &Var| self.vars.get(out).is_some();
            require!(stmt.outs.iter().all(known), "a result is of another function");
            let outs = declared(self.vars, &stmt.outs);
            let gives = self.op(&stmt.op, &outs)?;
            self.span = stmt.span;
            same("the statement's results", &outs, &gives)?;
            self.bind(&stmt.outs)?;
            if let Some(Check { status: Status::Proved { rests_on }, .. }) = stmt.op.check() {
                let lost = rests_on.iter().find(|id| !self.checks.contains(id));
                require!(lost.is_none(), "a proof rests on check {lost:?}, which is gone");
            }
        }
        Ok(())
    }

    /// The types that `op` gives. Where the statement is free to choose, they come from `outs`.
    fn op(&mut self, op: &Op, outs: &[ValueType]) -> Checked<Types> {
        let out = || outs.first().copied().ok_or("an array has no variable".to_string());
        let one = match op {
            Op::Prim(op, operands) => {
                let types = self.atoms(operands)?;
                let elems: Vec<_> = types.iter().map(|ty| ty.elem).collect();
                let gives = op.result_type(&elems).filter(|_| types.iter().all(|ty| ty.rank == 0));
                scalar(gives.ok_or_else(|| format!("{op} does not take {types:?}"))?)
            }
            Op::Check { holds, message, .. } => {
                self.expect("a check's condition", Bool, [holds])?;
                for value in message.values() {
                    require!(self.atom(value)?.rank == 0, "a message shows an array");
                }
                return Ok(vec![]);
            }
            Op::Property(property) => self.property(property).map(|()| scalar(Bool))?,
            Op::Array(rows) => {
                same("an array's rows", &vec![row_of(out()?)?; rows.len()], &self.atoms(rows)?)?;
                out()?
            }
            Op::Table(table) => ValueType { elem: table.elem(), rank: table.shape().len() },
            Op::Blank => array_of(row_of(out()?)?),
            Op::Iota => array_of(scalar(I64)),
            Op::Replicate(row) => array_of(self.atom(*row)?),
            Op::Index { array, at } => self.part(*array, at)?,
            Op::Update { array, at, value } => {
                same("the new part", &[self.part(*array, at)?], &[self.atom(*value)?])?;
                self.atom(*array)?
            }
            Op::Concat(arrays) => {
                same("rows to join", &vec![row_of(out()?)?; arrays.len()], &self.rows(arrays)?)?;
                out()?
            }
            Op::Transpose { array, order } => {
                let ty = array_of(row_of(self.atom(*array)?)?);
                let whole = order.len() == ty.rank && (0..ty.rank).all(|d| order.contains(&d));
                require!(whole, "{order:?} does not order the dimensions of {ty}");
                ty
            }
            Op::Reshape(array) => {
                ValueType { elem: row_of(self.atom(*array)?)?.elem, ..array_of(row_of(out()?)?) }
            }
            Op::Coerce(array) => array_of(row_of(self.atom(*array)?)?),
            _ => return self.compound(op),
        };
        Ok(vec![one])
    }

    fn compound(&mut self, op: &Op) -> Checked<Types> {
        let arrays = |rows: Types| rows.into_iter().map(array_of).collect::<Types>();
        match op {
            Op::If { cond, then, otherwise } => {
                self.expect("a branch's condition", Bool, [cond])?;
                let types = self.block(then)?;
                same("the second branch", &types, &self.block(otherwise)?).map(|()| types)
            }
            Op::Loop(it) => self.scoped(|this| this.repeat(it)),
            Op::Call { function, args } => {
                require!(!self.is_thread_function, "a call of a host function");
                require!(*function <= self.id, "a call of a later function");
                self.call(&self.program.functions[*function], args)
            }
            Op::ThreadCall(ThreadCall { function, args, .. }) => {
                let is_earlier = !self.is_thread_function || *function < self.id;
                require!(is_earlier, "a call of no earlier function");
                self.call(&self.program.thread_functions[*function], args)
            }
            Op::Map { width, index, body } => self.mapped(width, *index, body).map(arrays),
            Op::FlatMap { width, index, body, ragged } => {
                let rows = self.mapped(width, *index, body)?;
                require!(rows.len() > *ragged, "a flatmap has too few results");
                let (size, (ragged, rest)) = (rows[0], rows[1..].split_at(*ragged));
                same("a segment's size", &[scalar(I64)], &[size])?;
                ragged.iter().try_for_each(|&ty| row_of(ty).map(drop))?;
                Ok([&[size, array_of(size)], ragged, &arrays(rest.to_vec())].concat())
            }
            Op::Reduce(fold) | Op::Scan(fold) => {
                self.expect("a width", I64, [&fold.width])?;
                let rows = self.rows(&fold.inputs)?;
                self.monoid(&fold.monoid, &rows)?;
                Ok(if matches!(op, Op::Scan(_)) { arrays(rows) } else { rows })
            }
            Op::Scatter(scatter) => self.writes(&scatter.writes),
            Op::Hist(hist) => {
                self.monoid(&hist.monoid, &self.rows(&hist.writes.values)?)?;
                self.writes(&hist.writes)
            }
            Op::Overwrite(it) => self.scoped(|this| this.overwrite(it)),
            Op::Seg(op) => self.scoped(|this| this.seg(op)),
            Op::Serial { code, .. } => self.block(code),
            _ => unreachable!("`op` takes the operations with one result"),
        }
    }

    fn call(&self, callee: &Function, args: &[Atom]) -> Checked<Types> {
        same("arguments", &declared(&callee.vars, &callee.params), &self.atoms(args)?)?;
        Ok(declared(&callee.vars, &callee.results))
    }

    fn overwrite(&mut self, it: &Overwrite) -> Checked<Types> {
        let types = self.atoms(&it.dests)?;
        let rank = it.indices.len();
        require!(rank > 0 && !types.is_empty(), "an overwrite has nowhere to go");
        require!(types.iter().all(|ty| ty.rank == rank), "an overwrite has {rank} indices");
        if !it.equals.is_empty() {
            same("the arrays that an overwrite equals", &types, &self.atoms(&it.equals)?)?;
        }
        self.expect("a width", I64, [&it.width])?;
        same("the old arrays", &types, &self.bind(&it.olds)?)?;
        same("indices", &vec![scalar(I64); rank], &self.bind(&it.indices)?)?;
        let mut elements: Types = types.iter().map(|ty| scalar(ty.elem)).collect();
        if it.is_paired() {
            elements = [&[scalar(I64)], &elements[..]].concat().repeat(2);
        }
        same("an overwrite's elements", &elements, &self.block(&it.body)?)?;
        // A view or an alias could carry an old array to where no check has covered its reads.
        let mut escapes = false;
        for stmt in &it.body.stmts {
            stmt.walk(&mut |stmt| {
                let is_read =
                    matches!(stmt.op, Op::Index { .. }) && self.vars[stmt.outs[0]].ty.is_scalar();
                let is_old = |atom: Atom| atom.as_var().is_some_and(|var| it.olds.contains(&var));
                stmt.op.children(|child| match child {
                    Child::Array(&array) => escapes |= !is_read && is_old(array.into()),
                    Child::Atom(&atom) => escapes |= is_old(atom),
                    Child::Block(_, results) => escapes |= results.iter().copied().any(is_old),
                    Child::Binder(_) | Child::Check(_) => {}
                });
            });
        }
        require!(!escapes, "an array that is being overwritten is used whole");
        Ok(types)
    }

    fn part(&self, array: Var, at: &[Subscript]) -> Checked<ValueType> {
        let ty = self.atom(array)?;
        require!(ty.rank >= at.len().max(1), "{} subscripts for {ty}", at.len());
        for subscript in at {
            match subscript {
                Subscript::At(index) => self.expect("an index", I64, [index])?,
                Subscript::Slice { start, len, stride } => {
                    self.expect("a slice", I64, [start, len, stride])?;
                }
            }
        }
        Ok(self.vars[array].ty.indexed(at).without_sizes())
    }

    fn repeat(&mut self, it: &Loop) -> Checked<Types> {
        let init = self.atoms(&it.init)?;
        let bound = match &it.form {
            LoopForm::For { bound, .. } => vec![self.atom(*bound)?],
            LoopForm::While(_) => vec![],
        };
        same("a loop's parameters", &init, &self.bind(&it.params)?)?;
        self.scoped(|this| this.stmts(&it.invariant))?;
        match &it.form {
            LoopForm::For { index, .. } => {
                require!(bound[0].rank == 0 && bound[0].elem.is_int(), "a bound of {}", bound[0]);
                same("a loop's index", &bound, &self.bind(&[*index])?)?;
            }
            LoopForm::While(cond) => same("a condition", &[scalar(Bool)], &self.block(cond)?)?,
        }
        same("a loop's body", &init, &self.block(&it.body)?).map(|()| init)
    }

    fn mapped(&mut self, width: &Atom, index: Var, body: &Block) -> Checked<Types> {
        self.expect("a width", I64, [width])?;
        self.scoped(|this| {
            same("a map's index", &[scalar(I64)], &this.bind(&[index])?)?;
            this.block(body)
        })
    }

    pub fn monoid(&mut self, monoid: &Monoid, rows: &[ValueType]) -> Checked {
        same("the neutral element", rows, &self.atoms(&monoid.neutral)?)?;
        self.scoped(|this| {
            same("the operator's parameters", &rows.repeat(2), &this.bind(&monoid.op.params)?)?;
            same("the operator's results", rows, &this.block(&monoid.op.body)?)
        })
    }

    fn writes(&self, Writes { width, dests, indices, values }: &Writes) -> Checked<Types> {
        require!(!dests.is_empty() && !indices.is_empty(), "writes with nowhere to go");
        self.expect("a width", I64, [width])?;
        self.expect_vectors("indices", I64, indices)?;
        let deepen = |row: ValueType| ValueType { rank: row.rank + indices.len(), ..row };
        let types: Types = self.rows(values)?.into_iter().map(deepen).collect();
        same("destinations", &types, &self.atoms(dests)?).map(|()| types)
    }

    fn property(&self, property: &Property) -> Checked {
        let integers = |array: Var| {
            let elem = self.vector(array)?;
            require!(elem.is_int(), "expected integers, found {elem}");
            Ok(elem)
        };
        match property {
            Property::All(array) => self.expect_vectors("All", Bool, &[*array]),
            Property::Range { value, lo, hi } => {
                self.expect("a bound", self.atom(*value)?.elem, lo.iter().chain(hi))
            }
            Property::Monotonic { array, .. } => self.vector(*array).map(drop),
            Property::Injective { array, lo, hi } => {
                self.expect("a bound", integers(*array)?, lo.iter().chain(hi))
            }
            Property::Bijective { array, lo, hi, first, last } => {
                self.expect_vectors("Bijective", I64, &[*array])?;
                self.expect("a bound", I64, lo.iter().chain(hi).chain([first, last]))
            }
            Property::Permutation(array) => self.expect_vectors("Permutation", I64, &[*array]),
            Property::FiltPart { result, source, by } => {
                same("FiltPart", &self.rows(source)?, &self.rows(result)?)?;
                self.arrangement(by)
            }
            Property::FiltPartInv { indices, by } => {
                self.expect_vectors("FiltPartInv", I64, &[*indices])?;
                self.arrangement(by)
            }
            Property::SumFits { array, .. } => integers(*array).map(drop),
        }
    }

    fn arrangement(&self, Arrangement { keep, sides, segments }: &Arrangement) -> Checked {
        self.expect_vectors("predicates", Bool, &[&[*keep], &sides[..]].concat())?;
        self.expect_vectors("segment sizes", I64, segments.as_slice())
    }
}
