//! Random values of the kinds that break programs, and of the kinds that contracts ask for.

use algiz_ir::core::{Atom, Function};
use algiz_value::{Array, PrimType, Scalar, Value, element_count};
use fastrand::Rng;

/// Draws the values of one input. A slice called `near` holds the input's other integers.
pub struct Dice<'d> {
    pub rng: &'d mut Rng,
    /// The bound on most sizes and numbers.
    scale: i128,
    /// Whether to try the ends of each type, and long arrays.
    is_wild: bool,
    constants: &'d [i128],
}

/// Sizes at which a narrow counter wraps.
const LONG: [i128; 4] = [128, 129, 256, 257];
const MAX_SIZE: i128 = 1025;
const FLOATS: [f64; 8] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0, 0.5, -0.5, 1e30, -1e30];

impl<'d> Dice<'d> {
    /// The first rounds are the smallest and the tamest.
    pub fn new(rng: &'d mut Rng, round: u32, constants: &'d [i128]) -> Self {
        let scale = rng.i128(2..=(2 + i128::from(round / 8)).min(8));
        let is_wild = round >= 8 && rng.u8(..3) == 0;
        Self { rng, scale, is_wild, constants }
    }

    pub fn size(&mut self, near: &[i128]) -> i64 {
        let size = match self.rng.u8(..16) {
            0 if self.is_wild => self.pick(&LONG),
            1 if self.is_wild => self.around(self.constants),
            2..5 => self.around(near),
            5 => self.pick(near).saturating_mul(self.pick(near)),
            _ => -1,
        };
        (if (0..=MAX_SIZE).contains(&size) { size } else { self.rng.i128(0..=self.scale) }) as i64
    }

    pub fn scalar(&mut self, ty: PrimType, near: &[i128]) -> Scalar {
        let is_extreme = self.is_wild && self.rng.u8(..3) == 0;
        let value = match (ty.int_range(), self.rng.u8(..8)) {
            _ if ty == PrimType::Bool => return self.rng.bool().into(),
            (None, _) if is_extreme => {
                return Scalar::from_float(ty, FLOATS[self.rng.usize(..FLOATS.len())]);
            }
            (Some((lo, hi)), 0..5) if is_extreme => self.around(&[lo, hi, hi / 2 + 1]),
            (Some(_), _) if is_extreme => self.around(&[1 << 7, 1 << 8, 1 << 16, 1 << 31, 1 << 32]),
            (_, 0 | 1) => self.around(near),
            (_, 2) => self.around(self.constants),
            (_, 3) => -self.rng.i128(1..=self.scale),
            _ => self.rng.i128(0..=self.scale),
        };
        Scalar::from_int(ty, value)
    }

    pub fn array(&mut self, ty: PrimType, shape: Vec<u64>, near: &[i128]) -> Array {
        let count = element_count(&shape) as usize;
        let bound = if self.rng.bool() { self.pick(near) } else { self.scale }.max(1);
        let mut numbers: Vec<_> = (0..count).map(|_| self.rng.i128(0..bound)).collect();
        let elements: Vec<_> = match self.rng.u8(..10) {
            0 => vec![self.scalar(ty, near); count],
            1..4 => (0..count).map(|_| self.scalar(ty, near)).collect(),
            style => {
                self.arrange(style, &mut numbers, bound);
                numbers.into_iter().map(|number| Scalar::from_int(ty, number)).collect()
            }
        };
        Array::from_scalars(ty, elements)
            .reshaped(shape)
            .expect("there is an element for each index")
    }

    /// Makes numbers below `bound` a permutation, sorted, offsets or sizes, or leaves them be.
    fn arrange(&mut self, style: u8, numbers: &mut [i128], bound: i128) {
        if style == 4 {
            numbers.iter_mut().zip(0..).for_each(|(number, index)| *number = index);
            return self.rng.shuffle(numbers);
        }
        if (5..8).contains(&style) {
            numbers.sort_unstable();
        }
        match (style, &mut *numbers) {
            (6, [first, .., last]) => (*first, *last) = (0, bound),
            (7, [.., last]) => {
                *last = bound;
                (1..numbers.len()).rev().for_each(|k| numbers[k] -= numbers[k - 1]);
            }
            _ => {}
        }
    }

    /// An array of the same shape, which may differ in just one element.
    pub fn changed(&mut self, old: &Array, near: &[i128]) -> Array {
        if old.is_empty() || self.rng.u8(..3) > 0 {
            return self.array(old.elem(), old.shape().to_vec(), near);
        }
        let mut array = old.clone();
        array.set(self.rng.usize(..old.len()), self.scalar(old.elem(), near));
        array
    }

    /// Results of the types that an uninterpreted function declares.
    pub fn results(&mut self, function: &Function, args: &[Value]) -> Vec<Value> {
        let vars = &function.vars;
        let mut bound: Vec<_> = function.params.iter().copied().zip(args.to_vec()).collect();
        for &result in &function.results {
            let size = |atom: &Atom| {
                let named = bound.iter().find(|(var, _)| atom.as_var() == Some(*var));
                atom.as_const().or_else(|| named?.1.scalars().next()).map_or(0, Scalar::bits)
            };
            let shape: Vec<_> = vars.shape(result).iter().map(size).collect();
            let is_size =
                function.results.iter().any(|&it| vars.shape(it).contains(&result.into()));
            let value = match shape[..] {
                [] if is_size => self.size(&[]).into(),
                [] => self.scalar(vars.elem(result), &[]).into(),
                // Too large to make. The interpreter ends the run at the wrong shape.
                _ if element_count(&shape) > 1 << 16 => {
                    self.array(vars.elem(result), vec![0; shape.len()], &[]).into()
                }
                _ => self.array(vars.elem(result), shape, &[]).into(),
            };
            bound.push((result, value));
        }
        bound.into_iter().skip(args.len()).map(|(_, value)| value).collect()
    }

    fn pick(&mut self, numbers: &[i128]) -> i128 {
        self.rng.choice(numbers).copied().unwrap_or(0)
    }

    fn around(&mut self, numbers: &[i128]) -> i128 {
        self.pick(numbers) + self.pick(&[-1, 0, 0, 1])
    }
}
