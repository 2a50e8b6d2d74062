//! Values of threads in host arrays.
//!
//! A value is *dense* in a host array that holds its elements for each thread in turn, and nothing
//! else. The shape of that array does not matter: whoever takes it reshapes it.

use algiz_ir::core::{Atom, Op, Renaming, Stmt, Subscript, Type, Var};
use algiz_ir::emit::{array, atoms};
use algiz_value::PrimType;

use super::lift::Lifter;
use super::residents::Residence;
use super::segments::product;
use super::values::Def;
use crate::analysis::Fences;
use crate::limits;

/// The host variables that carry one value into or out of a loop, a branch or a function.
#[derive(Clone, Copy)]
pub enum Slot {
    Uniform(Var),
    /// The value is dense in an array whose shape is known beforehand.
    Regular(Var),
    Ragged {
        total: Var,
        data: Var,
    },
    /// The variable is a later form of the host array of this residence.
    Resident(Var, Residence),
}

impl Slot {
    /// The last of its variables, which holds the value.
    pub fn data(self) -> Var {
        let (Self::Uniform(data)
        | Self::Regular(data)
        | Self::Ragged { data, .. }
        | Self::Resident(data, _)) = self;
        data
    }

    pub fn binders(slots: &[Self]) -> Vec<Var> {
        let total = |slot| if let Self::Ragged { total, .. } = slot { Some(total) } else { None };
        slots.iter().flat_map(|&slot| total(slot).into_iter().chain([slot.data()])).collect()
    }
}

impl Lifter<'_, '_> {
    /// Runs the statements that wait.
    pub fn flush(&mut self) {
        if !self.waiting.is_empty() {
            self.run_waiting(&[]);
        }
    }

    /// Runs the statements that wait, and stores these scalars in the same stage.
    fn run_waiting(&mut self, scalars: &[Atom]) -> Vec<Var> {
        let mut waiting = std::mem::take(&mut self.waiting);
        // The accesses that these checks guard are now in other maps. One of those may be fused into a
        // reader of any of its elements, so all the checks must pass first.
        for stmt in &mut waiting {
            stmt.walk_mut(&mut |stmt| match &mut stmt.op {
                Op::Check { check, .. } if check.id != limits::CHECK => check.id = Fences::MARK,
                _ => {}
            });
        }
        let outs: Vec<Var> = waiting.iter().flat_map(|stmt| stmt.outs.clone()).collect();
        let mut stored = self.stage(|t| {
            waiting.into_iter().for_each(|stmt| t.run(stmt));
            t.atoms(&[&atoms(&outs), scalars].concat())
        });
        let scalars = stored.split_off(outs.len());
        self.adopt_all(&outs, &stored);
        scalars
    }

    /// An array for each value, in which it is dense.
    pub fn dense(&mut self, values: &[Atom]) -> Vec<Var> {
        let is_loose = |&value: &Atom| {
            let awaited = |stmt: &Stmt| stmt.outs.iter().any(|&out| value == out.into());
            self.e.vars.shape(value).is_empty()
                && self.values.home(value, self.space.position).is_none()
                && !self.waiting.iter().any(awaited)
        };
        let loose: Vec<Atom> = values.iter().copied().filter(is_loose).collect();
        let stored = if loose.is_empty() { Vec::new() } else { self.run_waiting(&loose) };
        self.flush();
        let mut dense = |value: Atom| match loose.iter().position(|&scalar| scalar == value) {
            Some(at) => stored[at],
            None => {
                self.values.home(value, self.space.position).unwrap_or_else(|| self.pack(value))
            }
        };
        values.iter().map(|&value| dense(value)).collect()
    }

    /// `value`, dense in one dimension.
    pub fn column(&mut self, value: Atom) -> Var {
        let stored = self.dense(&[value])[0];
        self.flattened(stored)
    }

    fn pack(&mut self, value: Atom) -> Var {
        let (shape, origin) = (self.e.shape(value), array(self.values.origin(value)));
        let is_blank = |def: &Def| matches!(def, Def::Stmt(stmt) if matches!(stmt.op, Op::Blank));
        if self.blanks.contains(&origin) || self.values.def(origin).is_some_and(is_blank) {
            let ty = Type { elem: self.e.vars.elem(value), shape: self.joined_shape(&shape) };
            return self.e.value(Op::Blank, ty);
        }
        let element = |this: &mut Self, at: &[Atom]| {
            this.stage(|t| {
                let at = t.atoms(at);
                vec![t.element(value, &at)]
            })
        };
        self.over(&shape, element)[0]
    }

    /// Stores variables of the block at hand, so that each later use is one read.
    pub fn materialise(&mut self, vars: &[Var]) {
        let stored = self.dense(&atoms(vars));
        self.adopt_all(vars, &stored);
    }

    pub fn adopt_all(&mut self, vars: &[Var], arrays: &[Var]) {
        vars.iter().zip(arrays).for_each(|(&var, &array)| self.adopt(var, array));
    }

    /// Defines `var` as the value that is dense in `array`.
    pub fn adopt(&mut self, var: Var, array: Var) {
        let (shape, span) = (self.e.shape(var), self.e.span);
        if self.space.is_host() {
            let op = if shape == self.e.shape(array) { Op::Coerce } else { Op::Reshape };
            return self.e.push(Stmt { outs: vec![var], op: op(array), span });
        }
        let home = if self.values.any_varies(&shape) {
            let (data, start) = (self.flattened(array), self.start(&shape));
            self.place(var, data, start);
            data
        } else {
            let array = self.reshaped(array, &[&self.space.widths[..], &shape].concat());
            let at =
                self.space.indices().iter().map(|&index| Subscript::At(index.into())).collect();
            self.values.delay(Stmt { outs: vec![var], op: Op::Index { array, at }, span });
            array
        };
        self.values.materialise(var, self.space.position, home);
    }

    /// Defines the array `var` as the elements of `data` from `start` on.
    pub fn place(&mut self, var: Var, data: Var, start: Atom) {
        let elements = self.formula(|e| {
            let len = product(e, &e.shape(var));
            e.index(data, vec![Subscript::Slice { start, len, stride: Atom::size(1) }])
        });
        self.values.delay(Stmt { outs: vec![var], op: Op::Reshape(elements), span: self.e.span });
    }

    pub fn flattened(&mut self, array: Var) -> Var {
        let shape = self.e.shape(array);
        let total = product(&mut self.e, &shape);
        self.reshaped(array, &[total])
    }

    pub fn reshaped(&mut self, array: Var, shape: &[Atom]) -> Var {
        if self.e.vars.shape(array) == shape { array } else { self.e.reshape(array, shape) }
    }

    /// A slot for values of type `ty` from a space of these `widths`.
    pub fn slot(&mut self, widths: &[Atom], ty: &Type) -> Slot {
        if self.values.any_varies(&ty.shape) {
            return self.ragged_slot(ty.elem);
        }
        Slot::Regular(
            self.e.vars.fresh(Type { elem: ty.elem, shape: [widths, &ty.shape].concat() }),
        )
    }

    pub fn resident_slot(&mut self, residence: Residence) -> Slot {
        let ty = self.e.vars.type_of(residence.data);
        Slot::Resident(self.e.vars.fresh(ty), residence)
    }

    pub fn ragged_slot(&mut self, elem: PrimType) -> Slot {
        let total = self.e.vars.fresh(PrimType::I64);
        Slot::Ragged { total, data: self.e.vars.fresh(Type::from(elem).array(total.into())) }
    }

    /// What to give the variables of `slots` so that they carry `values`. `sizes` has the values of
    /// any other sizes in their types that are bound along with them.
    pub fn supply(&mut self, slots: &[Slot], values: &[Atom], mut sizes: Renaming) -> Vec<Atom> {
        let pairs = || slots.iter().copied().zip(values.iter().copied());
        let varying =
            pairs().filter(|(slot, _)| matches!(slot, Slot::Regular(_) | Slot::Ragged { .. }));
        let varying: Vec<Atom> = varying.map(|(_, value)| value).collect();
        let mut stored = self.dense(&varying).into_iter();
        let mut next = || stored.next().expect("each value that varies was stored");
        let mut supplied = Vec::new();
        for (slot, value) in pairs() {
            match slot {
                Slot::Uniform(var) => {
                    sizes.bind(var, value);
                    supplied.push(value);
                }
                Slot::Regular(data) => {
                    let shape = sizes.ty(&self.e.vars[data].ty).shape;
                    supplied.push(self.reshaped(next(), &shape).into());
                }
                Slot::Ragged { .. } => {
                    let data = self.flattened(next());
                    supplied.extend([self.e.rows(data), data.into()]);
                }
                Slot::Resident(_, earlier) => supplied.push(self.write_back(value, earlier).into()),
            }
        }
        supplied
    }

    /// Defines `vars` as what `slots` carry. A uniform slot is its variable already.
    pub fn receive(&mut self, vars: &[Var], slots: &[Slot]) {
        for (&var, &slot) in vars.iter().zip(slots) {
            match slot {
                Slot::Uniform(_) => {}
                Slot::Resident(data, earlier) => self.reside(var, Residence { data, ..earlier }),
                _ => self.adopt(var, slot.data()),
            }
        }
    }
}
