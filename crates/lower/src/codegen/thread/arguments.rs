//! What a kernel takes from the host: scalars, buffers, and scratch memory for its threads.

use algiz_ir::core::{Atom, Var};
use algiz_ir::kernel::{self as k, ArrayId, Builtin, Local, Space};
use algiz_plan::{Buffer, Operand, Reg};
use algiz_value::PrimType;
use rustc_hash::FxHashMap;

use super::{Region, Thread};
use crate::codegen::host::{Column, Value};

#[derive(Default)]
pub struct Arguments {
    pub scalars: Vec<Operand>,
    pub buffers: Vec<Buffer>,
    /// For each buffer of scratch memory, the elements that one thread needs.
    pub scratch: Vec<(Buffer, Reg)>,
    /// The number of threads that have scratch memory, to be set before a dispatch.
    pub threads: Option<Reg>,
    params: FxHashMap<Operand, k::Atom>,
    arrays: FxHashMap<Buffer, ArrayId>,
}

impl Thread<'_, '_, '_> {
    /// The value that `operand` has at the dispatch, converted to `ty`.
    pub fn param(&mut self, operand: Operand, ty: PrimType) -> k::Atom {
        if let Operand::Const(value) = operand {
            return k::Atom::Const(value.convert(ty));
        }
        let (b, Arguments { params, scalars, .. }) = (self.b, &mut self.arguments);
        let from = self.host.type_of(operand);
        let param = *params.entry(operand).or_insert_with(|| {
            scalars.push(operand);
            b.param(from)
        });
        b.convert(param, ty)
    }

    /// Like [`param`](Self::param), with a name for those who read the kernel.
    pub fn named(&mut self, name: &str, operand: Operand, ty: PrimType) -> k::Atom {
        let value = self.param(operand, ty);
        self.arguments.params.get(&operand).into_iter().for_each(|&it| self.b.name(it, name));
        value
    }

    pub fn buffer(&mut self, buffer: Buffer, name: &str) -> ArrayId {
        let Arguments { arrays, buffers, .. } = &mut self.arguments;
        *arrays.entry(buffer).or_insert_with(|| {
            buffers.push(buffer);
            self.b.buffer(name, self.host.elem(buffer))
        })
    }

    pub fn column(&mut self, column: Column) -> Region {
        let array = self.buffer(column.buffer, "column");
        Region {
            array,
            start: self.named("column start", column.start, self.ix),
            stride: self.constant(1),
        }
    }

    /// Loads or computes, for the whole kernel, those of `atoms` that are on the device. The first
    /// thread of a workgroup loads up to `shared` of them for all.
    pub fn gather(&mut self, atoms: &[Atom], shared: usize) {
        let (b, away, mut copies) = (self.b, self.host.away(atoms), FxHashMap::default());
        for &var in &away {
            if let Value::Device(cell) = self.host.value(var)
                && copies.len() < shared
            {
                let (cell, is_first) = (self.column(cell), b.eq(b.builtin(Builtin::Thread), 0));
                let copy = b.array("scalar", b.elem(cell.array), Space::Workgroup(1));
                b.when(is_first, || b.store(copy, 0, b.load(cell.array, cell.start)));
                copies.insert(var, copy);
            }
        }
        if !copies.is_empty() {
            b.barrier();
        }
        for var in away {
            let value = match self.host.value(var) {
                _ if let Some(&copy) = copies.get(&var) => b.load(copy, 0),
                Value::Device(cell) => {
                    let cell = self.column(cell);
                    b.load(cell.array, cell.start)
                }
                Value::Deferred { op, operands, .. } => self.prim(op, operands),
                Value::Host(_) => unreachable!("it is away from the host"),
            };
            self.bind(var, value);
        }
    }

    /// A scalar of host code.
    pub(super) fn import(&mut self, var: Var) -> k::Atom {
        let operand = self.host.operand(var.into());
        // The source's name is better than one that a kernel gave it.
        if let (Some(name), Operand::Reg(_)) = (self.host.name_of(var).map(str::to_owned), operand)
        {
            let param = self.param(operand, self.host.type_of(operand));
            self.b.labels().vars.extend(param.as_var().map(|it| (it, name)));
        }
        if self.ix == PrimType::I32 && self.host.is_small(var) {
            let narrow = self.param(operand, PrimType::I32);
            self.host.name_of(var).into_iter().for_each(|name| self.b.name(narrow, name));
            return self.convert(narrow, PrimType::I64);
        }
        self.param(operand, self.vars.elem(var))
    }

    /// This thread's own room for an array of uniform sizes. On a GPU the threads' elements are
    /// interleaved, so that neighbours touch neighbouring words.
    pub(super) fn scratch(&mut self, array: Var) -> Region {
        let (b, ix, elem) = (self.b, self.ix, self.vars.elem(array));
        let found = self.arguments.scratch.iter().find(|it| self.host.elem(it.0) == elem).copied();
        let (buffer, size) = found.unwrap_or_else(|| {
            let new = (self.host.new_buffer(elem), self.host.register(0i64.into()));
            self.arguments.scratch.push(new);
            new
        });
        let threads =
            *self.arguments.threads.get_or_insert_with(|| self.host.register(0i64.into()));
        let (before, len) = (self.host.register(size.into()).into(), self.host.len(array));
        let after = self.host.total(before, len);
        self.host.set(size, after);
        let (array, thread) = (self.buffer(buffer, "scratch"), b.global_thread(ix));
        let params =
            [("scratch start", before), ("scratch size", size.into()), ("threads", threads.into())];
        let [before, size, threads] = params.map(|(name, it)| self.named(name, it, ix));
        if self.host.module.tuning.facts.coalesces {
            return Region { array, start: b.add(b.mul(before, threads), thread), stride: threads };
        }
        Region { array, start: b.add(b.mul(thread, size), before), stride: self.constant(1) }
    }
}

/// Rows of columns, and of locals.
impl Thread<'_, '_, '_> {
    pub fn load_row(&mut self, columns: &[Column], row: k::Atom) -> Vec<k::Atom> {
        let load = |&column: &Column| {
            let column = self.column(column);
            self.load(column, row)
        };
        columns.iter().map(load).collect()
    }

    pub fn store_row(&mut self, columns: &[Column], row: k::Atom, values: &[k::Atom]) {
        for (&column, &value) in columns.iter().zip(values) {
            let column = self.column(column);
            self.store(column, row, value);
        }
    }

    pub fn load_totals(&mut self, totals: &[Local], columns: &[Column], row: k::Atom) {
        let values = self.load_row(columns, row);
        self.set_all(totals, &values);
    }

    pub fn store_totals(&mut self, totals: &[Local], columns: &[Column], row: k::Atom) {
        self.store_row(columns, row, &self.get_all(totals));
    }

    pub fn get_all(&self, locals: &[Local]) -> Vec<k::Atom> {
        locals.iter().map(|&local| self.b.get(local)).collect()
    }

    pub fn set_all(&self, locals: &[Local], values: &[k::Atom]) {
        locals.iter().zip(values).for_each(|(&local, &value)| self.b.set(local, value));
    }
}
