//! Calls, which by now are those of recursive or very large functions. Threads that call one make a single call of
//! its lifted instance, so there is one call for each level of the recursion.
//!
//! A lifted instance takes the number of threads and then its arguments. One that is uniform, and
//! that the function passes on unchanged, is *shared*: it is given as it is. Any other scalar comes
//! as an array. Any other array is not copied if it lies in a host array: it comes as that array's
//! length, that array, and the start for each thread. Results are dense, but for a parameter that the
//! function only updates: that is [resident](super::residents), and its host array is handed back.

use algiz_ir::core::{
    Atom, Block, Function, FunctionId, Op, Program, Renaming, Stmt, Subscript, Type, Var,
};
use algiz_ir::emit::array;
use algiz_ir::{Arena, recurse};
use algiz_value::PrimType::I64;

use super::chains::{Updated, updated_parameters};
use super::lift::Lifter;
use super::residents::Residence;
use super::segments::scale;
use super::storage::Slot;
use super::values::Def;
use crate::params::Tuning;

/// For each parameter of a lifted instance, whether it is shared. `None` is the function itself.
pub type Shared = Option<Vec<bool>>;

/// The instances of the source's functions that the flat program needs, in the order of request.
pub struct Instances<'p> {
    source: &'p Arena<Function>,
    requested: Vec<(FunctionId, Shared)>,
    pub updated: Vec<Updated>,
}

impl<'p> Instances<'p> {
    pub fn new(source: &'p Arena<Function>, tuning: &Tuning) -> Self {
        Self { source, requested: Vec::new(), updated: updated_parameters(source, tuning) }
    }

    /// The number that stands for this instance until [`install`](Self::install).
    pub fn request(&mut self, function: FunctionId, shared: Shared) -> FunctionId {
        let instance = (function, shared);
        FunctionId::new(self.requested.iter().position(|known| *known == instance).unwrap_or_else(
            || {
                self.requested.push(instance);
                self.requested.len() - 1
            },
        ))
    }

    pub fn get(&self, number: usize) -> Option<(FunctionId, &'p Function, Shared)> {
        let (function, shared) = self.requested.get(number)?;
        Some((*function, &self.source[*function], shared.clone()))
    }

    /// Gives `program` these functions, one for each instance, with callees before their callers.
    pub fn install(self, functions: Vec<Function>, program: &mut Program) {
        let mut functions: Vec<_> = functions.into_iter().enumerate().collect();
        functions.sort_by_key(|&(at, _)| (self.requested[at].0, self.requested[at].1.is_none()));
        let mut ids = vec![FunctionId::new(0); functions.len()];
        functions.iter().enumerate().for_each(|(id, &(at, _))| ids[at] = FunctionId::new(id));
        for (_, mut function) in functions {
            function.walk_mut(|stmt| {
                if let Op::Call { function, .. } = &mut stmt.op {
                    *function = ids[function.index()];
                }
            });
            program.functions.push(function);
        }
        program.entries.iter_mut().for_each(|entry| entry.function = ids[entry.function.index()]);
        program.uncalled.clear();
    }

    /// The result of `function` that is this parameter, updated.
    fn result_for(&self, function: FunctionId, param: usize) -> Option<usize> {
        Some(self.updated.iter().find(|it| (it.function, it.param) == (function, param))?.result)
    }

    /// Which parameters of `id` can be shared, given which of its arguments are uniform.
    fn shared(&self, id: FunctionId, mut shared: Vec<bool>) -> Vec<bool> {
        let function @ Function { params, vars, .. } = &self.source[id];
        function.walk(|stmt| match &stmt.op {
            Op::Call { function, args } if *function == id => {
                let passed = shared.iter_mut().zip(params).zip(args);
                passed.for_each(|((shared, &param), &arg)| *shared &= arg == param.into());
            }
            _ => {}
        });
        for at in 0..params.len() {
            let is_size = |size: usize| vars.shape(params[at]).contains(&params[size].into());
            shared[at] &= (0..at).all(|size| shared[size] || !is_size(size));
            shared[at] &= self.result_for(id, at).is_none();
        }
        shared
    }
}

impl Lifter<'_, '_> {
    /// The flat form of one instance of `source`.
    pub fn function(mut self, id: FunctionId, source: &Function, shared: Shared) -> Function {
        let body = source.body.as_ref().expect("only the verifier sees a function without a body");
        let (name, params, body, results) = match shared {
            None => {
                let stmts = self.host_stmts(body.stmts.clone());
                let body = Block { stmts, results: body.results.clone() };
                (source.name.clone(), source.params.clone(), body, source.results.clone())
            }
            Some(shared) => {
                self.is_lifted = true;
                let count = self.e.vars.fresh(I64);
                let (mut params, mut slots) =
                    (vec![count], self.result_slots(count.into(), &source.results));
                let run = |this: &mut Self, _: &[Atom]| {
                    for (at, (&param, shared)) in source.params.iter().zip(shared).enumerate() {
                        let result = this.instances.result_for(id, at).map(|k| &mut slots[k]);
                        params.extend(if shared {
                            vec![param]
                        } else {
                            this.parameter(param, result)
                        });
                    }
                    let results = this.block(body, Renaming::default());
                    this.supply(&slots, &results, Renaming::default())
                };
                let body = self.host_block(|this| this.extended(&[count.into()], run));
                (format!("{}_lifted", source.name), params, body, Slot::binders(&slots))
            }
        };
        let (vars, body, span) = (self.e.finish(), Some(body), source.span);
        let (kind, requires, ensures) = (source.kind, Vec::new(), Vec::new());
        Function { name, kind, span, vars, params, requires, body, results, ensures }
    }

    pub fn call(&mut self, outs: &[Var], function: FunctionId, args: &[Atom]) {
        self.flush();
        let uniform = args.iter().map(|&arg| !self.values.varies(arg)).collect();
        let shared = self.instances.shared(function, uniform);
        let count = self.count();
        let (mut passed, mut slots, mut admitted) =
            (vec![count], self.result_slots(count, outs), Vec::new());
        for (at, (&arg, &shared)) in args.iter().zip(&shared).enumerate() {
            if shared {
                passed.push(arg);
            } else if self.e.vars.shape(arg).is_empty() {
                passed.push(self.column(arg).into());
            } else {
                let (data, start) = match self.instances.result_for(function, at) {
                    Some(k) => {
                        let residence = self.admit(arg);
                        slots[k] = self.resident_slot(residence);
                        admitted.push((arg, outs[k]));
                        (residence.data, residence.start)
                    }
                    None => (self.locate(array(arg)))
                        .unwrap_or_else(|| (self.column(arg), self.start(&self.e.shape(arg)))),
                };
                passed.extend([self.e.rows(data), data.into(), self.column(start).into()]);
            }
        }
        let span = self.e.span;
        let op =
            Op::Call { function: self.instances.request(function, Some(shared)), args: passed };
        self.e.push(Stmt { outs: Slot::binders(&slots), op, span });
        self.receive(outs, &slots);
        admitted.into_iter().for_each(|(first, last)| self.discharge(first, last));
    }

    /// Defines a parameter that is not shared, and gives those that stand for it. If it is only updated,
    /// `result` is the slot that it leaves by.
    fn parameter(&mut self, param: Var, result: Option<&mut Slot>) -> Vec<Var> {
        let (ty, count) = (self.e.vars.type_of(param), self.space.widths[0]);
        if ty.is_scalar() {
            let values = self.e.vars.fresh(ty.array(count));
            self.adopt(param, values);
            return vec![values];
        }
        let (data, thread) = (self.ragged_slot(ty.elem), self.space.position);
        let starts = self.e.vars.fresh(Type::from(I64).array(count));
        let start = self.formula(|e| e.read(starts, &[thread]));
        let residence = Residence { data: data.data(), start, family: self.space.family };
        match result {
            Some(slot) => {
                *slot = self.resident_slot(residence);
                self.reside(param, residence);
            }
            None => self.place(param, data.data(), start),
        }
        [Slot::binders(&[data]), vec![starts]].concat()
    }

    fn result_slots(&mut self, count: Atom, results: &[Var]) -> Vec<Slot> {
        let slot = |&result: &Var| match self.e.vars.type_of(result) {
            ty if ty.is_scalar() => self.slot(&[count], &ty),
            ty => self.ragged_slot(ty.elem),
        };
        results.iter().map(slot).collect()
    }

    /// A host array in which the elements of `array` lie together and in order, and where they start.
    fn locate(&mut self, array: Var) -> Option<(Var, Atom)> {
        let stmt = match self.values.def(array) {
            None => return Some((self.flattened(array), Atom::size(0))),
            Some(Def::Stmt(stmt)) => stmt.clone(),
            Some(_) => return None,
        };
        let (whole, at) = match &stmt.op {
            Op::Reshape(whole) | Op::Coerce(whole) => (*whole, &[][..]),
            Op::Index { array, at } => (*array, &at[..]),
            _ => return None,
        };
        let corner = |(dim, subscript): (usize, &Subscript)| match *subscript {
            Subscript::At(index) => Some(index),
            Subscript::Slice { start, stride, .. } => {
                (dim + 1 == at.len() && stride == Atom::size(1)).then_some(start)
            }
        };
        let corner: Vec<Atom> = at.iter().enumerate().map(corner).collect::<Option<_>>()?;
        let (data, start) = recurse(|| self.locate(whole))?;
        let start = self.formula(|e| {
            let shape = e.shape(whole);
            let rows = e.position(&shape, &corner);
            let offset = scale(e, rows, &shape[corner.len()..]);
            e.add(start, offset)
        });
        Some((data, start))
    }
}
