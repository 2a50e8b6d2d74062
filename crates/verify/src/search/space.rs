//! The inputs of one function: which parameters are sizes, which must be equal, and which each
//! check depends on. Every input made here has the shapes that the parameters' types name.

use std::collections::BTreeSet;

use algiz_ir::core::{Atom, CheckId, CheckKind, Child, Function, Op, Stmt, Var};
use algiz_value::{PrimOp, Scalar, Value, element_count};
use rustc_hash::FxHashMap;

use super::Input;
use super::draw::Dice;

pub struct Space<'p> {
    function: &'p Function,
    places: FxHashMap<Var, usize>,
    /// The earlier parameter or the constant that a guard says this one equals.
    ties: FxHashMap<Var, Atom>,
    /// The sizes that may be chosen freely.
    pub sizes: BTreeSet<Var>,
    /// The integers in the function's text.
    pub constants: Vec<i128>,
    stops: FxHashMap<CheckId, Stop>,
}

/// The outermost statement around a check.
#[derive(Clone, Copy, Default)]
pub struct Stop {
    pub place: usize,
    /// How many checks come before this one in the text.
    pub order: usize,
    /// Has bit `k % 64` set if the statement depends on parameter `k`.
    pub params: u64,
}

/// No input has a larger array.
const MAX_ELEMENTS: u64 = 1 << 12;

impl<'p> Space<'p> {
    pub fn of(function: &'p Function) -> Self {
        let places = function.params.iter().copied().zip(0..).collect();
        let (ties, sizes, stops) = Default::default();
        let mut space =
            Self { function, places, ties, sizes, constants: constants(function), stops };
        let body = function.body.iter().flat_map(|body| &body.stmts);
        let stmts: Vec<_> = function.requires.iter().chain(body).collect();
        space.tie(&stmts);
        let sizes = function.params.iter().flat_map(|&param| function.vars.shape(param));
        space.sizes = sizes.filter_map(|&size| space.leader(size).as_var()).collect();
        space.trace(&stmts);
        space
    }

    fn tie(&mut self, stmts: &[&Stmt]) {
        let mut equations = FxHashMap::default();
        for stmt in stmts {
            match &stmt.op {
                Op::Prim(PrimOp::Eq, sides) => {
                    equations.insert(Atom::Var(stmt.outs[0]), [sides[0], sides[1]]);
                }
                Op::Check { check, holds, .. } if check.kind == CheckKind::Size => {
                    let Some(sides) = equations.get(holds) else { continue };
                    let mut sides = sides.map(|side| self.leader(side));
                    sides.sort_by_key(|side| side.as_var());
                    let is_given = |side: &Atom| side.as_var().is_none_or(|it| self.is_param(it));
                    if let [first, Atom::Var(second)] = sides
                        && first != sides[1]
                        && sides.iter().all(is_given)
                    {
                        self.ties.insert(second, first);
                    }
                }
                _ => {}
            }
        }
    }

    fn trace(&mut self, stmts: &[&Stmt]) {
        let vars = &self.function.vars;
        let mut sources = vec![0u64; vars.len()];
        for &param in &self.function.params {
            let atoms = vars.shape(param).iter().copied().chain([param.into()]);
            let leaders = atoms.filter_map(|atom| self.leader(atom).as_var());
            sources[param.index()] = leaders.fold(0, |all, it| all | 1 << (self.places[&it] % 64));
        }
        for (place, stmt) in stmts.iter().enumerate() {
            let params = stmt.free_vars(vars).iter().fold(0, |all, var| all | sources[var.index()]);
            stmt.outs.iter().for_each(|out| sources[out.index()] = params);
            stmt.walk(&mut |inner| {
                let order = self.stops.len();
                self.stops
                    .extend(inner.op.check().map(|it| (it.id, Stop { place, order, params })));
            });
        }
    }

    fn is_param(&self, var: Var) -> bool {
        self.places.contains_key(&var)
    }

    /// The atom whose value this one takes.
    pub fn leader(&self, mut atom: Atom) -> Atom {
        while let Some(&next) = atom.as_var().and_then(|var| self.ties.get(&var)) {
            atom = next;
        }
        atom
    }

    pub fn place(&self, param: Var) -> usize {
        self.places[&param]
    }

    pub fn stop(&self, check: CheckId) -> Option<Stop> {
        self.stops.get(&check).copied()
    }

    /// Whether the check is part of the precondition.
    pub fn is_required(&self, check: CheckId) -> bool {
        self.stop(check).is_some_and(|stop| stop.place < self.function.requires.len())
    }

    /// The parameters that are not tied to another, with their places.
    pub fn free(&self) -> impl Iterator<Item = (usize, Var)> {
        let params = self.function.params.iter().copied().enumerate();
        params.filter(|(_, param)| !self.ties.contains_key(param))
    }

    pub fn fresh(&self, dice: &mut Dice) -> Option<Input> {
        let zero = |&param: &Var| Value::from(Scalar::zero(self.function.vars.elem(param)));
        let args = self.function.params.iter().map(zero).collect();
        let mut input = Input { args, seed: dice.rng.u64(..) };
        let scalars = self.free().filter(|&(_, param)| self.function.vars[param].ty.is_scalar());
        let (sizes, others): (Vec<_>, _) = scalars.partition(|it| self.sizes.contains(&it.1));
        for (place, param) in sizes.into_iter().chain(others) {
            input.args[place] = self.scalar(param, &input, dice);
        }
        self.fill(input, dice)
    }

    /// `old` with one of these parameters changed.
    pub fn vary(&self, old: &Input, params: u64, dice: &mut Dice) -> Option<Input> {
        let choices: Vec<_> = self.free().filter(|it| params >> (it.0 % 64) & 1 == 1).collect();
        // A contract mostly constrains the last parameter that it mentions.
        let (place, param) =
            *if dice.rng.bool() { choices.last() } else { dice.rng.choice(&choices) }?;
        let mut input = old.clone();
        input.args[place] = match &old.args[place] {
            Value::Array(array) => dice.changed(array, &integers(old)).into(),
            Value::Scalar(_) => self.scalar(param, old, dice),
        };
        self.fill(input, dice)
    }

    fn scalar(&self, param: Var, input: &Input, dice: &mut Dice) -> Value {
        match self.sizes.contains(&param) {
            true => dice.size(&integers(input)).into(),
            false => dice.scalar(self.function.vars.elem(param), &integers(input)).into(),
        }
    }

    /// Gives each tied parameter its leader's value.
    pub fn follow(&self, input: &mut Input) {
        for &param in self.ties.keys() {
            input.args[self.place(param)] = self.value(self.leader(param.into()), input).into();
        }
    }

    pub fn value(&self, atom: Atom, input: &Input) -> Scalar {
        match atom {
            Atom::Const(value) => value,
            Atom::Var(param) => match input.args[self.place(param)] {
                Value::Scalar(value) => value,
                Value::Array(_) => unreachable!("a size is a scalar"),
            },
        }
    }

    /// Draws each array that does not have the shape that its type names.
    fn fill(&self, mut input: Input, dice: &mut Dice) -> Option<Input> {
        self.follow(&mut input);
        let near = integers(&input);
        for (place, param) in self.free() {
            let ty = &self.function.vars[param].ty;
            let shape: Vec<_> = ty.shape.iter().map(|&it| self.value(it, &input).bits()).collect();
            if shape.iter().chain([&element_count(&shape)]).any(|&size| size > MAX_ELEMENTS) {
                return None;
            }
            if input.args[place].shape() != shape {
                input.args[place] = dice.array(ty.elem, shape, &near).into();
            }
        }
        Some(input)
    }
}

/// The scalar integers of an input, near which other values are worth trying.
fn integers(input: &Input) -> Vec<i128> {
    let scalars = input.args.iter().filter(|arg| arg.shape().is_empty()).flat_map(Value::scalars);
    scalars.filter(|scalar| scalar.ty().is_int()).filter_map(Scalar::as_int).collect()
}

fn constants(function: &Function) -> Vec<i128> {
    let mut constants = BTreeSet::new();
    let mut note = |stmt: &Stmt| {
        stmt.op.children(|child| {
            if let Child::Atom(atom) = child {
                constants.extend(atom.as_int());
            }
        });
    };
    function.requires.iter().for_each(|stmt| stmt.walk(&mut note));
    function.walk(note);
    constants.into_iter().collect()
}
