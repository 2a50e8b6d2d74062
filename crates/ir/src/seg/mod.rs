//! Seg: Core in which every parallel operation is a *segmented operation*, one statement that says all
//! that is needed to make kernels of it. A matrix product is
//!
//! ```text
//! c: [n][p]f32 = segred grid (i < n, j < p) (k < m) {
//!   x = a[i, k]; y = b[k, j]; t = mul x, y
//!   s: f32 = reduce t from 0 commutative by (+)
//!   s
//! }
//! ```
//!
//! # Rules
//!
//! Core's rules hold, and these:
//!
//! - *Host code* is a function's body, and the blocks of the `If` and `Loop` statements in host code.
//!   *Thread code* is all other code. One thread runs it, in order.
//! - There is no `Map`, `FlatMap`, `Reduce`, `Scan`, `Scatter` or `Hist`. There is no view but a
//!   reshape, a coercion or the first rows of an array, so every array is stored. An `Array` and an
//!   `Update` are of scalars.
//! - The statements of a block run in the order in which they stand.
//! - A [`SegOp`] has [`Level::Thread`] exactly if it is in thread code, and then it has one segment.
//!   `Serial` and `Overwrite` stand only in host code.
//! - The widths of a `SegOp` in host code are bound outside it, and so are the sizes of all arrays in
//!   thread code. So the host can find room for them before a dispatch.
//! - A prefix or a suffix is scalar code with no loop. Any thread of its segment may run it again.
//! - The results of each block of a `SegOp` are the variables that the rest of the operation needs
//!   from it. They stay in scope, under the same names.
//!
//! [`validate`] enforces these. The [interpreter](crate::interp) runs Seg as it runs Core, and
//! confirms what an [`Algorithm`] or a [`WriteKind`] claims.

mod print;
mod validate;
mod visit;

use rustc_hash::FxHashSet;

pub use self::validate::validate;
use crate::Span;
use crate::core::{Atom, Block, Child, Monoid, Op, Stmt, Var, Vars};

/// For each segment, and in it for each `index` below `width`: runs the stages and the body, and then
/// makes the writes. The statement's results are the returns, and then the destinations of each write.
#[derive(Clone, Debug)]
pub struct SegOp {
    pub level: Level,
    pub algorithm: Algorithm,
    /// The dimensions that choose a segment, outermost first.
    pub segments: Vec<Dim>,
    pub index: Var,
    pub width: Atom,
    pub stages: Vec<Stage>,
    pub body: Block,
    /// Runs after the elements of each segment, and sees the totals of its reductions.
    pub suffix: Block,
    pub returns: Vec<Return>,
    pub writes: Vec<Write>,
}

/// What the elements of one segment are spread over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Grid,
    Workgroup,
    Thread,
}

/// How the elements are dealt out to threads. No result depends on it, but for the grouping of a
/// fold's terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Unscheduled,
    /// A thread for each element of a map, or in thread code a loop.
    Direct,
    /// In thread code, a loop that takes this many elements at a time, and runs their own loops as one.
    Jammed(u32),
    /// A thread for each run of this many elements of a map.
    Strips(u32),
    /// A workgroup for each square of a map's last two dimensions, with this side. It reads by columns
    /// and writes by rows.
    Transposed(u32),
    /// A thread for each run of elements of the one segment, with this many running totals.
    Chunks {
        lanes: u32,
    },
    /// So many threads for each segment of a reduction. Each takes a run of elements, or with `strided`
    /// every `count`th.
    SegmentChunks {
        count: Atom,
        strided: bool,
    },
    /// A thread reduces this many neighbouring segments in step, or a whole row of fewer.
    RegisterTile(u32),
    Blocks(Blocks),
    /// A workgroup for each span of elements, or for each segment. None waits for another.
    Spans,
    /// A workgroup for each tile of the one segment, which looks back for the totals of earlier tiles.
    LookBack,
}

/// A workgroup for each block of the segments of a reduction. It keeps what they share in its own memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocks {
    /// How many of the last dimensions of the segments a block spans: one or two.
    pub axes: usize,
    /// Along each of those, the threads, and the segments of each thread.
    pub threads: u32,
    pub registers: u32,
    /// The elements that workgroup memory holds at a time.
    pub depth: u32,
}

#[derive(Clone, Debug)]
pub struct Dim {
    pub index: Var,
    pub width: Atom,
    /// Runs for each value of `index`, before all that is inside this dimension.
    pub prefix: Block,
}

/// Code for one element, and the folds that it gives terms to.
#[derive(Clone, Debug)]
pub struct Stage {
    pub code: Block,
    pub folds: Vec<SegFold>,
}

/// A fold over scalars, which starts anew in each segment.
#[derive(Clone, Debug)]
pub struct SegFold {
    pub kind: FoldKind,
    pub terms: Vec<Atom>,
    pub monoid: Monoid,
    /// For a scan, the total up to and with the element, which later stages see. For a reduction, the
    /// total of the segment, which the suffix sees.
    pub outs: Vec<Var>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FoldKind {
    Reduce,
    Scan,
    /// The first half of a reduce-then-scan: a reduction that remembers what comes before each chunk
    /// or span. Its totals serve only to name it.
    Upsweep,
    /// The second half: a scan of the same terms as the upsweep that gave these totals.
    Downsweep(Vec<Var>),
}

/// A result that holds `value` for each combination of the first `depth` indices. So a total of the
/// only segment has depth 0.
#[derive(Clone, Copy, Debug)]
pub struct Return {
    pub depth: usize,
    pub value: Atom,
}

/// Each element takes its `values` to `slot` in `dests`, if there is such a slot.
#[derive(Clone, Debug)]
pub struct Write {
    pub kind: WriteKind,
    pub dests: Vec<Var>,
    pub slot: Vec<Atom>,
    pub values: Vec<Atom>,
    /// The slot always exists.
    pub in_bounds: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum WriteKind {
    /// Of the writes to one slot, any may win.
    Scatter,
    /// Stream compaction: a scatter in which each element has a negative slot, or that of the one
    /// cursor that it advances by one. It leaves the other cursors where they are.
    Append(Vec<Cursor>),
    /// A histogram.
    Accumulate(Monoid),
}

/// A wrapping sum of atoms of type `i64`, each times a factor. An atom is the element's index, the
/// result of a scan by addition, or bound outside the operation.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor(pub Vec<(Atom, i64)>);

impl SegOp {
    /// An operation of one segment that does nothing yet.
    pub fn new(level: Level, index: Var, width: Atom) -> Self {
        let (segments, stages, body, suffix, returns, writes) = Default::default();
        let algorithm = Algorithm::Unscheduled;
        Self { level, algorithm, segments, index, width, stages, body, suffix, returns, writes }
    }

    /// The number of indices.
    pub fn rank(&self) -> usize {
        self.segments.len() + 1
    }

    pub fn indices(&self) -> Vec<Var> {
        self.segments.iter().map(|dim| dim.index).chain([self.index]).collect()
    }

    pub fn widths(&self) -> Vec<Atom> {
        self.segments.iter().map(|dim| dim.width).chain([self.width]).collect()
    }

    pub fn folds(&self) -> impl Iterator<Item = &SegFold> {
        self.stages.iter().flat_map(|stage| &stage.folds)
    }

    /// Whether the operation has neither folds nor writes.
    pub fn is_map(&self) -> bool {
        self.stages.is_empty() && self.writes.is_empty()
    }

    /// The statements that each element runs, but for those of operators.
    pub fn element_code(&self) -> impl Iterator<Item = &Stmt> {
        self.stages.iter().flat_map(|stage| &stage.code.stmts).chain(&self.body.stmts)
    }

    /// The code that each element starts with.
    pub fn first_block(&self) -> &Block {
        self.stages.first().map_or(&self.body, |stage| &stage.code)
    }

    /// The values that are returned at `depth`, each after its variable among the statement's `outs`.
    pub fn returns_at(&self, outs: &[Var], depth: usize) -> Vec<(Var, Atom)> {
        let all = outs.iter().zip(&self.returns);
        all.filter(|(_, it)| it.depth == depth).map(|(&out, it)| (out, it.value)).collect()
    }

    /// Each write, with its variables among the statement's `outs`.
    pub fn writes_to<'o>(&self, outs: &'o [Var]) -> impl Iterator<Item = (&Write, &'o [Var])> {
        let mut rest = &outs[self.returns.len()..];
        self.writes.iter().map(move |write| {
            (write, rest.split_off(..write.dests.len()).expect("each destination gives a result"))
        })
    }

    /// Makes the statement, after giving each block the results that the rest needs from it.
    pub fn into_stmt(mut self, outs: Vec<Var>, span: Span, vars: &Vars) -> Stmt {
        self.blocks_mut().for_each(|block| block.results.clear());
        let mut needed = FxHashSet::default();
        self.children(&mut |child| match child {
            Child::Atom(atom) => needed.extend(atom.as_var()),
            Child::Block(stmts, results) => {
                let own: FxHashSet<_> = stmts.iter().flat_map(|stmt| &stmt.outs).collect();
                let used = stmts.iter().flat_map(|stmt| stmt.free_vars(vars));
                let used = used.chain(results.iter().filter_map(|result| result.as_var()));
                needed.extend(used.filter(|var| !own.contains(var)));
            }
            _ => {}
        });
        for Block { stmts, results } in self.blocks_mut() {
            let own = stmts.iter().flat_map(|stmt| &stmt.outs);
            results.extend(own.filter(|var| needed.contains(var)).map(|&var| Atom::Var(var)));
        }
        Stmt { outs, op: Op::Seg(Box::new(self)), span }
    }

    fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        let prefixes = self.segments.iter_mut().map(|dim| &mut dim.prefix);
        let codes = self.stages.iter_mut().map(|stage| &mut stage.code);
        prefixes.chain(codes).chain([&mut self.body, &mut self.suffix])
    }
}

impl Blocks {
    /// The segments of a block along each axis.
    pub fn side(self) -> u32 {
        self.threads * self.registers
    }

    pub fn workgroup_size(self) -> u32 {
        self.threads.pow(self.axes as u32)
    }

    /// The cells that one element takes in workgroup memory, for a value that varies along `axis`. Spare
    /// ones put the elements that neighbouring threads store in different banks.
    pub fn pitch(self, axis: Option<usize>) -> u32 {
        axis.map_or(1, |_| self.side() + 2)
    }
}

impl FoldKind {
    /// Whether each element gets a result.
    pub fn is_scan(&self) -> bool {
        matches!(self, Self::Scan | Self::Downsweep(_))
    }

    pub fn is_downsweep(&self) -> bool {
        matches!(self, Self::Downsweep(_))
    }
}
