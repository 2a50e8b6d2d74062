//! The definitions of the variables that vary by thread. A variable that has none is uniform.
//!
//! A definition may be evaluated any number of times, or never, in any thread that the source binds
//! its variable in. The exception is a [streamed](Values::stream) map.

use std::rc::Rc;

use algiz_ir::core::{Atom, Child, Op, Stmt, Var, Vars};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::cost::prim_cost;

#[derive(Default)]
pub struct Values(FxHashMap<Var, Value>);

#[derive(Clone)]
pub struct Value {
    def: Def,
    /// Roughly the number of statements that give the value, or one of its elements.
    weight: u32,
    home: Option<Home>,
}

#[derive(Clone)]
pub enum Def {
    /// The thread binds it before any use: an index, or a result of the code that the thread runs.
    Given,
    Same(Atom),
    /// A result of this statement.
    Stmt(Rc<Stmt>),
    /// Only the side that `cond` selects may be evaluated.
    Choice {
        cond: Atom,
        then: Atom,
        otherwise: Atom,
    },
}

/// A host array that holds the value of each thread of one space in turn, and nothing else.
#[derive(Clone, Copy)]
struct Home {
    /// The position of that space, which tells it from all others.
    space: Atom,
    array: Var,
}

impl Values {
    pub fn varies(&self, atom: impl Into<Atom>) -> bool {
        atom.into().as_var().is_some_and(|var| self.0.contains_key(&var))
    }

    pub fn any_varies<A: Into<Atom> + Copy>(&self, atoms: &[A]) -> bool {
        atoms.iter().any(|&atom| self.varies(atom))
    }

    pub fn def(&self, var: Var) -> Option<&Def> {
        self.0.get(&var).map(|value| &value.def)
    }

    /// Returns what `var` was before, for [`restore`](Self::restore).
    pub fn define(&mut self, var: Var, def: Def) -> Option<Value> {
        let weight = match &def {
            Def::Given => 0,
            Def::Same(atom) => self.weight(*atom),
            Def::Stmt(stmt) => self.weigh(stmt),
            Def::Choice { cond, then, otherwise } => [cond, then, otherwise]
                .iter()
                .fold(1, |sum, &&x| self.weight(x).saturating_add(sum)),
        };
        self.0.insert(var, Value { def, weight, home: None })
    }

    pub fn restore(&mut self, var: Var, value: Value) {
        self.0.insert(var, value);
    }

    /// Defines the results of `stmt` by it.
    pub fn delay(&mut self, stmt: Stmt) {
        let weight = self.weigh(&stmt);
        self.insert(stmt, weight);
    }

    /// Defines the results of a map that may be slow or hold checks. Its one reader must evaluate
    /// each element, and is too heavy to be delayed in its turn unless it too is streamed.
    pub fn stream(&mut self, map: Stmt) {
        self.insert(map, u32::MAX);
    }

    pub fn is_streamed(&self, var: Var) -> bool {
        self.weight(var) == u32::MAX
    }

    fn insert(&mut self, stmt: Stmt, weight: u32) {
        let stmt = Rc::new(stmt);
        for &out in &stmt.outs {
            self.0.insert(out, Value { def: Def::Stmt(stmt.clone()), weight, home: None });
        }
    }

    /// Notes that the definition of `var` reads `array`, which holds it for `space`.
    pub fn materialise(&mut self, var: Var, space: Atom, array: Var) {
        let value = self.0.get_mut(&var).expect("a stored variable has a definition");
        (value.weight, value.home) = (1, Some(Home { space, array }));
    }

    /// The array that holds the elements of `atom` for the threads of `space`, in order.
    pub fn home(&self, atom: Atom, space: Atom) -> Option<Var> {
        let value = self.0.get(&self.origin(atom).as_var()?)?;
        value.home.filter(|home| home.space == space).map(|home| home.array)
    }

    /// What `atom` is but for its shape.
    pub fn origin(&self, mut atom: Atom) -> Atom {
        while let Some(Value { def: Def::Stmt(stmt), home: None, .. }) =
            atom.as_var().and_then(|var| self.0.get(&var))
            && let Op::Reshape(array) | Op::Coerce(array) = stmt.op
        {
            atom = array.into();
        }
        atom
    }

    pub fn weight(&self, atom: impl Into<Atom>) -> u32 {
        atom.into().as_var().and_then(|var| self.0.get(&var)).map_or(0, |value| value.weight)
    }

    pub fn weigh(&self, stmt: &Stmt) -> u32 {
        let mut weight = 0u32;
        let mut add = |more: u32| weight = weight.saturating_add(more);
        stmt.walk(&mut |stmt| {
            add(if let Op::Prim(op, operands) = &stmt.op { prim_cost(*op, operands) } else { 1 });
            stmt.op.children(|child| match child {
                Child::Atom(&atom) => add(self.weight(atom)),
                Child::Array(&array) => add(self.weight(array)),
                Child::Block(_, results) => results.iter().for_each(|&x| add(self.weight(x))),
                Child::Binder(_) | Child::Check(_) => {}
            });
        });
        weight
    }

    /// The uniform variables that evaluating `roots` may use.
    pub fn support(&self, roots: &[Atom], vars: &Vars) -> FxHashSet<Var> {
        let (mut seen, mut pending) = (FxHashSet::default(), roots.to_vec());
        while let Some(atom) = pending.pop() {
            let Some(var) = atom.as_var().filter(|&var| seen.insert(var)) else { continue };
            let Some(def) = self.def(var) else { continue };
            pending.extend(vars.shape(var));
            match def {
                Def::Given => {}
                Def::Same(atom) => pending.push(*atom),
                Def::Stmt(stmt) => pending.extend(stmt.free_vars(vars).into_iter().map(Atom::Var)),
                Def::Choice { cond, then, otherwise } => pending.extend([cond, then, otherwise]),
            }
        }
        seen.retain(|&var| !self.varies(var));
        seen
    }
}
