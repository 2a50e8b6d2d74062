//! Makes a witness small: fewer rows, then simpler numbers. Each step is run, and is kept only if
//! the same check fails.

use std::ops::Range;

use algiz_ir::core::{Atom, Var};
use algiz_value::{Array, PrimType, Scalar, Value};

use super::space::Space;
use super::{Input, Search, Witness};

impl Search<'_> {
    pub fn shrink(&mut self, mut witness: Witness) -> Witness {
        let space = Space::of(&self.program.functions[witness.function]);
        while self.drop_rows(&space, &mut witness) || self.simplify(&space, &mut witness) {}
        // The oracle's answers are those of the latest run.
        _ = self.run(witness.function, &witness.input);
        Witness { answers: self.oracle.answers.take(), ..witness }
    }

    /// Takes `input` for the witness if it fails the same check.
    fn adopt(&mut self, witness: &mut Witness, input: Input) -> bool {
        if self.steps_left == 0 {
            return false;
        }
        let failures = self.run(witness.function, &input).1.failures;
        match failures.into_iter().find(|it| it.check.id == witness.failure.check.id) {
            Some(failure) => {
                (witness.input, witness.failure) = (input, failure);
                true
            }
            None => false,
        }
    }

    fn drop_rows(&mut self, space: &Space, witness: &mut Witness) -> bool {
        let mut shrank = false;
        for &size in &space.sizes {
            let len = |witness: &Witness| space.value(size.into(), &witness.input).bits();
            let mut count = len(witness);
            while count > 0 {
                let mut from = 0;
                while from + count <= len(witness) && self.steps_left > 0 {
                    let input =
                        self.without(space, witness, &witness.input, size, from..from + count);
                    let variants = self.companions(space, witness, size, &input, from, count);
                    match [input].into_iter().chain(variants).any(|it| self.adopt(witness, it)) {
                        true => shrank = true,
                        false => from += count,
                    }
                }
                count /= 2;
            }
        }
        shrank
    }

    /// What else may have to change when one row goes: the indices above it, or a related size.
    fn companions(
        &self,
        space: &Space,
        witness: &Witness,
        size: Var,
        input: &Input,
        row: u64,
        count: u64,
    ) -> Vec<Input> {
        if count > 1 {
            return Vec::new();
        }
        let mut renumbered = input.clone();
        for (place, _) in space.free().filter(|(_, param)| !space.sizes.contains(param)) {
            let lower = |scalar: Scalar| match scalar.as_int() {
                Some(index) if scalar.ty() == PrimType::I64 && index > row.into() => {
                    Scalar::from_int(PrimType::I64, index - 1)
                }
                _ => scalar,
            };
            renumbered.args[place] = rewritten(&input.args[place], |_, scalar| lower(scalar));
        }
        space.follow(&mut renumbered);
        let others = space.sizes.iter().filter(|&&other| other != size).filter_map(|&other| {
            let row = row.min(space.value(other.into(), input).bits().checked_sub(1)?);
            Some(self.without(space, witness, input, other, row..row + 1))
        });
        [renumbered].into_iter().chain(others).collect()
    }

    /// `input` with these rows gone from each dimension of this size.
    fn without(
        &self,
        space: &Space,
        witness: &Witness,
        input: &Input,
        size: Var,
        rows: Range<u64>,
    ) -> Input {
        let (vars, mut input) = (&self.program.functions[witness.function].vars, input.clone());
        let len = space.value(size.into(), &input).bits() - (rows.end - rows.start);
        input.args[space.place(size)] = (len as i64).into();
        space.follow(&mut input);
        for (place, param) in space.free() {
            for (dim, &atom) in vars.shape(param).iter().enumerate() {
                if let Value::Array(array) = &mut input.args[place]
                    && space.leader(atom) == Atom::Var(size)
                {
                    *array = cut(array, dim, &rows);
                }
            }
        }
        input
    }

    fn simplify(&mut self, space: &Space, witness: &mut Witness) -> bool {
        let mut shrank = false;
        for (place, _) in space.free().filter(|(_, param)| !space.sizes.contains(param)) {
            // First every element at once, then each by itself.
            let count = witness.input.args[place].scalars().count();
            for at in [None].into_iter().chain((0..count).map(Some)) {
                for step in 0..STEPS {
                    while self.steps_left > 0 {
                        let mut input = witness.input.clone();
                        input.args[place] = rewritten(&input.args[place], |k, scalar| {
                            if at.is_none_or(|at| at == k) { simpler(scalar, step) } else { scalar }
                        });
                        space.follow(&mut input);
                        self.spend(count as u64);
                        if input.args == witness.input.args || !self.adopt(witness, input) {
                            break;
                        }
                        shrank = true;
                    }
                }
            }
        }
        shrank
    }
}

/// How many ways `simpler` has.
const STEPS: u32 = 7;

/// The scalar itself or a simpler one. The first steps are the boldest.
fn simpler(scalar: Scalar, step: u32) -> Scalar {
    let ty = scalar.ty();
    match (scalar.as_int(), step) {
        (_, 0) => Scalar::zero(ty),
        (_, 1) if scalar.bits() != 0 => Scalar::from_int(ty, 1),
        (Some(value), 2) if value < 0 => Scalar::from_int(ty, -1),
        (Some(value), 3) => Scalar::from_int(ty, value / 2),
        (Some(value), 4) => Scalar::from_int(ty, value % 2),
        (Some(value), 5) if value.abs() < 1 << 10 => {
            Scalar::from_int(ty, value - value.signum() * 2 * i128::from(value.abs() > 1))
        }
        (Some(value), 6) if value.abs() < 1 << 10 => Scalar::from_int(ty, value - value.signum()),
        _ => scalar,
    }
}

fn rewritten(value: &Value, f: impl Fn(usize, Scalar) -> Scalar) -> Value {
    match value {
        Value::Scalar(scalar) => f(0, *scalar).into(),
        Value::Array(old) => {
            let mut array = old.clone();
            old.iter().enumerate().for_each(|(k, scalar)| array.set(k, f(k, scalar)));
            array.into()
        }
    }
}

fn cut(array: &Array, dim: usize, rows: &Range<u64>) -> Array {
    let mut shape = array.shape().to_vec();
    let (len, stride) = (shape[dim], shape[dim + 1..].iter().product::<u64>());
    shape[dim] -= rows.end - rows.start;
    let kept = array.iter().zip(0..).filter(|(_, k)| !rows.contains(&(k / stride % len)));
    let array = Array::from_scalars(array.elem(), kept.map(|(scalar, _)| scalar));
    array.reshaped(shape).expect("whole rows were taken out")
}
