//! The programs, and their data. The same size always gives the same data.

use std::path::{Path, PathBuf};

use algiz_runtime::dynamic::{Array, PrimType, Value};
use fastrand::Rng;

#[derive(Clone, Copy)]
pub struct Program {
    pub name: &'static str,
    folder: &'static str,
    file: &'static str,
    pub entry: &'static str,
    /// Arguments whose largest array has about this many elements.
    data: fn(&mut Data, usize) -> Vec<Value>,
}

pub const SCAN: Program = primitive("scan");
pub const FILTER: Program = primitive("filter");
pub const PARTITION: Program = primitive("partition");

pub const PAPER_PARTITION: Program = example("two-way partition", "partition", keys);
pub const SORT: Program = example("radix sort", "radix_sort", keys);
pub const INSERTION: Program = slow_sort("insertion sort", "insertion");
pub const BUBBLE: Program = slow_sort("bubble sort", "bubble");
pub const SPARSE: Program = example("sparse product", "sparse_matvec", |d, n| d.product(n, 0));
pub const SKEWED: Program =
    example("sparse product, one row of half", "sparse_matvec", |d, n| d.product(n, n / 2));
pub const KMEANS: Program = example("k-means kernel", "kmeans", |d, n| {
    let (centres, width) = (4, 1024);
    let [rows, values, starts, columns] = d.sparse(n, width, 0);
    vec![rows, d.floats(&[centres, width]), values, starts, columns]
});
pub const FFT: Program = example("FFT", "fft", |d, n| vec![d.floats(&[n]), d.floats(&[n])]);
pub const ZDOTU: Program = Program {
    entry: "zdotu",
    ..example("zdotu", "zdotu", |d, n| {
        let mut vector = || d.array(PrimType::F64, &[n / 2, 2], Rng::f64);
        vec![vector(), vector()]
    })
};
/// Its size counts sixty-fourths of its multiplications.
pub const MATMUL: Program = example("matrix product", "matmul", |d, n| {
    let side = (64.0 * n as f64).cbrt().round() as usize;
    vec![d.floats(&[side, side]), d.floats(&[side, side])]
});

/// The paper's seven come first.
pub const ALL: [Program; 15] = [
    PAPER_PARTITION,
    example("three-way partition", "partition3", |d, n| vec![0f32.into(), d.floats(&[n])]),
    example("filter by hand", "filter", |d, n| vec![d.floats(&[n])]),
    example("segmented filter", "segmented_filter", Data::segments),
    example("segmented partition", "segmented_partition", Data::segments),
    KMEANS,
    example("maximal matching", "maximal_matching", |d, n| {
        let vertices = n as i64 / 8;
        vec![vertices.into(), d.array(PrimType::I64, &[n / 4, 2], |rng| rng.i64(0..vertices))]
    }),
    SCAN,
    SORT,
    SPARSE,
    example("histogram", "histogram", |d, n| {
        vec![256i64.into(), d.array(PrimType::U8, &[n], |rng| rng.u8(..))]
    }),
    example("binary search", "binary_search", |d, n| {
        let sorted = (0..1 << 16).map(|k| k << 8).collect::<Vec<i32>>();
        let keys = d.array(PrimType::I32, &[n], |rng| rng.i32(0..1 << 24));
        vec![value(PrimType::I32, &[sorted.len()], &sorted), keys]
    }),
    FFT,
    ZDOTU,
    MATMUL,
];

const fn primitive(name: &'static str) -> Program {
    Program { folder: "primitives", ..example(name, name, keys) }
}

/// It gets a 1,024th of the elements.
const fn slow_sort(name: &'static str, entry: &'static str) -> Program {
    let data = |d: &mut Data, n| vec![d.array(PrimType::I32, &[n >> 10], |rng| rng.i32(..))];
    Program { entry, ..example(name, "simple_sorts", data) }
}

const fn example(
    name: &'static str,
    file: &'static str,
    data: fn(&mut Data, usize) -> Vec<Value>,
) -> Program {
    Program { name, folder: "../examples", file, entry: "main", data }
}

fn keys(data: &mut Data, n: usize) -> Vec<Value> {
    vec![data.array(PrimType::U32, &[n], |rng| rng.u32(..))]
}

impl Program {
    pub fn path(&self) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("{}/{}.fut", self.folder, self.file))
    }

    pub fn arguments(&self, n: usize) -> Vec<Value> {
        (self.data)(&mut Data(Rng::with_seed(n as u64)), n)
    }
}

pub fn value<T: bytemuck::Pod>(elem: PrimType, shape: &[usize], elements: &[T]) -> Value {
    let shape = shape.iter().map(|&size| size as u64).collect();
    let array = Array::from_bytes(elem, shape, bytemuck::cast_slice(elements).to_vec());
    array.expect("there is an element for each place").into()
}

struct Data(Rng);

impl Data {
    fn array<T: bytemuck::Pod>(
        &mut self,
        elem: PrimType,
        shape: &[usize],
        draw: impl Fn(&mut Rng) -> T,
    ) -> Value {
        let elements: Vec<_> =
            (0..shape.iter().product()).map(|_: usize| draw(&mut self.0)).collect();
        value(elem, shape, &elements)
    }

    /// Sixteenths from -1 to 1, so that most sums are exact in any order.
    fn floats(&mut self, shape: &[usize]) -> Value {
        self.array(PrimType::F32, shape, |rng| f32::from(rng.i8(-16..=16)) / 16.0)
    }

    /// Where rows start, and where the last ends. They hold `n` elements, `first` of them in the first
    /// row, and the others `mean` on average.
    fn starts(&mut self, n: usize, mean: i64, first: usize) -> Vec<i64> {
        let next =
            |&at: &i64| (at < n as i64).then(|| (n as i64).min(at + self.0.i64(0..=2 * mean)));
        [0].into_iter().chain(std::iter::successors(Some(first as i64), next)).collect()
    }

    /// Sizes, a limit for each segment, and elements.
    fn segments(&mut self, n: usize) -> Vec<Value> {
        let sizes: Vec<_> = self.starts(n, 64, 0).windows(2).map(|it| it[1] - it[0]).collect();
        let [limits, xs] =
            [sizes.len(), n].map(|len| self.array(PrimType::I32, &[len], |rng| rng.i32(..)));
        vec![value(PrimType::I64, &[sizes.len()], &sizes), limits, xs]
    }

    /// A matrix in compressed rows: their number, the values, the starts and the columns.
    fn sparse(&mut self, n: usize, width: usize, first: usize) -> [Value; 4] {
        let starts = self.starts(n, 16, first);
        let columns = self.array(PrimType::I64, &[n], |rng| rng.i64(0..width as i64));
        let rows = starts.len() as i64 - 1;
        [rows.into(), self.floats(&[n]), value(PrimType::I64, &[starts.len()], &starts), columns]
    }

    fn product(&mut self, n: usize, first: usize) -> Vec<Value> {
        let width = 1 << 16;
        [&self.sparse(n, width, first)[..], &[self.floats(&[width])]].concat()
    }
}
