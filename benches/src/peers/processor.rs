//! `memcpy`, Thrust, rayon, C by hand, OpenBLAS and rustfft.
#![expect(unsafe_code)]

use std::time::Duration;

use algiz::measure::{Outcome, compare};
use algiz_runtime::dynamic::PrimType::{F32, I32, I64, U32};
use algiz_runtime::dynamic::Value;
use rayon::prelude::*;
use rustfft::num_complex::Complex;

use super::{elements, timed};
use crate::programs::{self, Program, value};
use crate::track::{Facts, Track};

unsafe extern "C" {
    fn hand_copy(from: *const u32, to: *mut u32, n: i64);
    fn hand_sparse_product(
        rows: i64,
        values: *const f32,
        starts: *const i64,
        columns: *const i64,
        x: *const f32,
        y: *mut f32,
    );
    fn hand_kmeans(
        rows: i64,
        k: i64,
        width: i64,
        centres: *const f32,
        values: *const f32,
        starts: *const i64,
        columns: *const i64,
        nearest: *mut i64,
    );
    fn hand_insertion_sort(xs: *mut i32, n: i64);
    fn hand_bubble_sort(xs: *mut i32, n: i64);
    fn thrust_scan(from: *const u32, to: *mut u32, n: i64);
    fn thrust_filter(from: *const u32, to: *mut u32, n: i64) -> i64;
    fn thrust_partition(from: *const u32, low: *mut u32, high: *mut u32, n: i64) -> i64;
    fn thrust_sort(keys: *mut u32, n: i64);
    fn cblas_zdotu_sub(n: i32, x: *const f64, step: i32, y: *const f64, step: i32, dot: *mut f64);
    fn cblas_sgemm(
        order: i32,
        turn_a: i32,
        turn_b: i32,
        m: i32,
        n: i32,
        k: i32,
        alpha: f32,
        a: *const f32,
        row_a: i32,
        b: *const f32,
        row_b: i32,
        beta: f32,
        c: *mut f32,
        row_c: i32,
    );
}

/// Enters the peers of `program`.
pub fn enter(track: &mut Track, program: Program, facts: &Facts) -> Outcome {
    let mut peers = Peers { track, facts };
    match program.name {
        name if name == programs::SCAN.name => peers.scan(),
        name if name == programs::FILTER.name => peers.filter(),
        name if name == programs::PARTITION.name => peers.partition(),
        name if name == programs::SORT.name => peers.sort(),
        name if name == programs::INSERTION.name => peers.slow_sort(hand_insertion_sort),
        name if name == programs::BUBBLE.name => peers.slow_sort(hand_bubble_sort),
        name if name == programs::SPARSE.name => peers.sparse_product(),
        name if name == programs::KMEANS.name => peers.kmeans(),
        name if name == programs::ZDOTU.name => peers.zdotu(),
        name if name == programs::MATMUL.name => peers.matmul(),
        name if name == programs::FFT.name => peers.fft(),
        _ => Ok(()),
    }
}

struct Peers<'t, 'a> {
    track: &'t mut Track<'a>,
    facts: &'t Facts,
}

fn is_low(x: &u32) -> bool {
    *x < 1 << 31
}

fn keys(keys: &[u32]) -> Value {
    value(U32, &[keys.len()], keys)
}

/// Room for results. Large ones get huge pages if ours do, so that neither has an advantage.
fn room<T: bytemuck::Pod>(len: usize) -> Vec<T> {
    let mut room: Vec<T> = Vec::with_capacity(len);
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" {
            fn madvise(start: *mut u8, len: usize, advice: i32) -> i32;
        }
        const HUGE_PAGES: i32 = 14;
        let start = room.as_mut_ptr().cast::<u8>();
        let skip = start.align_offset(4096);
        // SAFETY: The range is within the allocation, and the advice does not change its contents.
        unsafe {
            madvise(
                start.wrapping_add(skip),
                (len * size_of::<T>()).saturating_sub(skip),
                HUGE_PAGES,
            )
        };
    }
    room.resize(len, T::zeroed());
    room
}

impl<'a> Peers<'_, 'a> {
    fn arg<T: bytemuck::Pod>(&self, at: usize) -> Vec<T> {
        let elements = elements(&self.facts.args[at]);
        let mut room = room(elements.len());
        room.copy_from_slice(&elements);
        room
    }

    /// `run` works on `state`, in which `results` must then find ours.
    fn add<S: 'a>(
        &mut self,
        label: &'static str,
        mut state: S,
        run: impl Fn(&mut S) -> Duration + 'a,
        results: impl Fn(&S) -> Vec<Value>,
    ) -> Outcome {
        run(&mut state);
        compare(&self.facts.results, &results(&state))?;
        self.track.enter_peer(label, move || run(&mut state));
        Ok(())
    }

    /// The keys, room for as many, and their number.
    fn keys(&self) -> (Vec<u32>, Vec<u32>, i64) {
        let from = self.arg(0);
        let n = from.len();
        (from, room(n), n as i64)
    }

    fn memcpy(&mut self) {
        let (from, mut to, n) = self.keys();
        // SAFETY: Both hold `n` keys.
        let mut copy = move || timed(|| unsafe { hand_copy(from.as_ptr(), to.as_mut_ptr(), n) }).0;
        copy();
        self.track.enter_peer("memcpy", copy);
    }

    fn scan(&mut self) -> Outcome {
        self.memcpy();
        let (from, to, n) = self.keys();
        let run = move |to: &mut Vec<u32>| {
            // SAFETY: Both hold `n` keys.
            timed(|| unsafe { thrust_scan(from.as_ptr(), to.as_mut_ptr(), n) }).0
        };
        self.add("Thrust", to, run, |to| vec![keys(to)])
    }

    fn filter(&mut self) -> Outcome {
        self.memcpy();
        let (from, to, n) = self.keys();
        let run = move |(to, kept): &mut (Vec<u32>, i64)| {
            // SAFETY: Both hold `n` keys.
            timed(|| *kept = unsafe { thrust_filter(from.as_ptr(), to.as_mut_ptr(), n) }).0
        };
        self.add("Thrust", (to, 0), run, |(to, kept)| vec![keys(&to[..*kept as usize])])?;
        let (from, to, _) = self.keys();
        let run = move |to: &mut Vec<u32>| {
            to.clear();
            timed(|| to.par_extend(from.par_iter().copied().filter(is_low))).0
        };
        self.add("rayon", to, run, |to| vec![keys(to)])
    }

    fn partition(&mut self) -> Outcome {
        self.memcpy();
        let (from, low, n) = self.keys();
        let run = move |(low, high, count): &mut (Vec<u32>, Vec<u32>, i64)| {
            let (low, high) = (low.as_mut_ptr(), high.as_mut_ptr());
            // SAFETY: All three hold `n` keys.
            timed(|| *count = unsafe { thrust_partition(from.as_ptr(), low, high, n) }).0
        };
        self.add("Thrust", (low, room(n as usize), 0), run, |(low, high, count)| {
            vec![keys(&low[..*count as usize]), keys(&high[..(n - count) as usize])]
        })?;
        let from: Vec<u32> = self.arg(0);
        let run = move |halves: &mut (Vec<u32>, Vec<u32>)| {
            let (time, new) = timed(|| from.par_iter().copied().partition(is_low));
            *halves = new;
            time
        };
        self.add("rayon", Default::default(), run, |(low, high)| vec![keys(low), keys(high)])
    }

    /// These sort in place, and are not charged for the copy that ours makes.
    fn sort(&mut self) -> Outcome {
        // SAFETY: The length is that of the slice.
        let thrust =
            |keys: &mut [u32]| unsafe { thrust_sort(keys.as_mut_ptr(), keys.len() as i64) };
        type Sort = fn(&mut [u32]);
        let sorts: [(_, Sort); 2] =
            [("Thrust", thrust), ("rayon", |keys| keys.par_sort_unstable())];
        sorts.into_iter().try_for_each(|(label, sort)| {
            let (from, to, _) = self.keys();
            let run = move |to: &mut Vec<u32>| {
                to.copy_from_slice(&from);
                timed(|| sort(to)).0
            };
            self.add(label, to, run, |to| vec![keys(to)])
        })
    }

    fn slow_sort(&mut self, sort: unsafe extern "C" fn(*mut i32, i64)) -> Outcome {
        let from: Vec<i32> = self.arg(0);
        let run = move |to: &mut Vec<i32>| {
            to.clone_from(&from);
            // SAFETY: The length is that of the vector.
            timed(|| unsafe { sort(to.as_mut_ptr(), to.len() as i64) }).0
        };
        self.add("C at -O2", Vec::new(), run, |to| vec![value(I32, &[to.len()], to)])
    }

    fn sparse_product(&mut self) -> Outcome {
        let (values, starts, columns, x) = (self.arg(1), self.arg(2), self.arg(3), self.arg(4));
        let rows = starts.len() - 1;
        let run = move |y: &mut Vec<f32>| {
            let (values, starts, columns) = (values.as_ptr(), starts.as_ptr(), columns.as_ptr());
            // SAFETY: Our entry's guard has accepted these arrays.
            timed(|| unsafe {
                hand_sparse_product(
                    rows as i64,
                    values,
                    starts,
                    columns,
                    x.as_ptr(),
                    y.as_mut_ptr(),
                )
            })
            .0
        };
        self.add("C by hand", room(rows), run, |y| vec![value(F32, &[rows], y)])
    }

    fn kmeans(&mut self) -> Outcome {
        let (centres, values, starts, columns) =
            (self.arg(1), self.arg(2), self.arg(3), self.arg(4));
        let (rows, [k, width]) =
            (starts.len() - 1, [0, 1].map(|at| self.facts.args[1].shape()[at] as i64));
        let run = move |nearest: &mut Vec<i64>| {
            let (values, starts, columns) = (values.as_ptr(), starts.as_ptr(), columns.as_ptr());
            let (centres, nearest) = (centres.as_ptr(), nearest.as_mut_ptr());
            // SAFETY: Our entry's guard has accepted these arrays.
            timed(|| unsafe {
                hand_kmeans(rows as i64, k, width, centres, values, starts, columns, nearest)
            })
            .0
        };
        self.add("C by hand", room(rows), run, |nearest| vec![value(I64, &[rows], nearest)])
    }

    fn zdotu(&mut self) -> Outcome {
        let [xs, ys]: [Vec<f64>; 2] = [0, 1].map(|at| self.arg(at));
        let run = move |dot: &mut [f64; 2]| {
            let n = xs.len() as i32 / 2;
            // SAFETY: Both hold `n` complex numbers, and `dot` has room for one.
            timed(|| unsafe {
                cblas_zdotu_sub(n, xs.as_ptr(), 1, ys.as_ptr(), 1, dot.as_mut_ptr())
            })
            .0
        };
        self.add("OpenBLAS", [0.0; 2], run, |dot| dot.map(Value::from).into())
    }

    fn matmul(&mut self) -> Outcome {
        const BY_ROWS: i32 = 101;
        const AS_IT_IS: i32 = 111;
        let ([a, b], side) =
            ([0, 1].map(|at| self.arg(at)), self.facts.args[0].shape()[0] as usize);
        let run = move |c: &mut Vec<f32>| {
            let (n, a, b, c) = (side as i32, a.as_ptr(), b.as_ptr(), c.as_mut_ptr());
            // SAFETY: All three are square, with this side.
            timed(|| unsafe {
                cblas_sgemm(BY_ROWS, AS_IT_IS, AS_IT_IS, n, n, n, 1.0, a, n, b, n, 0.0, c, n)
            })
            .0
        };
        self.add("OpenBLAS", room(side * side), run, |c| vec![value(F32, &[side, side], c)])
    }

    /// rustfft uses one thread, and is not charged for its plan, which holds its twiddle factors.
    fn fft(&mut self) -> Outcome {
        let complex = |parts: &[Value]| -> Vec<Complex<f32>> {
            let parts = elements(&parts[0]).into_iter().zip(elements(&parts[1]));
            parts.map(|(re, im)| Complex::new(re, im)).collect()
        };
        let (from, ours) = (complex(&self.facts.args), complex(&self.facts.results));
        let plan = rustfft::FftPlanner::new().plan_fft_forward(from.len());
        let mut scratch = vec![Complex::ZERO; plan.get_inplace_scratch_len()];
        let mut run = move |to: &mut [Complex<f32>]| {
            to.copy_from_slice(&from);
            timed(|| plan.process_with_scratch(to, &mut scratch)).0
        };
        let mut to = ours.clone();
        run(&mut to);
        // Rounding errors go with the size of a typical element, which is the root of their number.
        let error = to.iter().zip(&ours).map(|(a, b)| (a - b).norm()).fold(0.0, f32::max);
        compare(&[0f32.into()], &[(error / (to.len() as f32).sqrt()).into()])?;
        self.track.enter_peer("rustfft", move || run(&mut to));
        Ok(())
    }
}
