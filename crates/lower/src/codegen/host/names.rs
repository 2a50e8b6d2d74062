//! Names for the scalars that a kernel takes from the host, where the source has none.

use algiz_ir::core::{Atom, Var};
use algiz_value::PrimOp;

use super::Host;

const MAX_NAME: usize = 32;

impl Host<'_, '_> {
    pub fn name_of(&self, var: Var) -> Option<&str> {
        self.vars[var].name.as_deref().or_else(|| self.names.get(&var).map(String::as_str))
    }

    /// The size of `xs` is `xs size`.
    pub(super) fn name_sizes(&mut self, array: Var) {
        let Some(name) = &self.vars[array].name else { return };
        for size in self.vars.shape(array).iter().filter_map(|size| size.as_var()) {
            self.names.entry(size).or_insert_with(|| format!("{name} size"));
        }
    }

    /// `n - 1` is `n sub 1`, and a conversion of `n` is `n`.
    pub(super) fn name_result(&mut self, out: Var, op: PrimOp, operands: &[Atom]) {
        let word = |atom: &Atom| match *atom {
            Atom::Var(var) => self.name_of(var).map(str::to_owned),
            Atom::Const(value) => {
                let natural = value.as_int().filter(|&it| it >= 0);
                Some(natural.map_or("constant".into(), |it| it.to_string()))
            }
        };
        let name = match (op, operands.iter().map(word).collect::<Option<Vec<_>>>().as_deref()) {
            (PrimOp::Convert(_), Some([a])) => a.clone(),
            (_, Some([a])) => format!("{op} {a}"),
            (_, Some([a, b])) => format!("{a} {op} {b}"),
            _ => return,
        };
        self.names.extend((name.len() <= MAX_NAME).then_some((out, name)));
    }
}
