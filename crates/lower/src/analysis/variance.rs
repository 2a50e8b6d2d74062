//! Which indices each value of a segmented reduction varies with, and so which values its segments share.
//!
//! In a matrix product `a[i, k]` is the same for every `j`, and `b[k, j]` for every `i`. A workgroup that has
//! a block of the segments can compute each once, and keep it in workgroup memory.

use algiz_ir::core::{Atom, Op, Stmt, Subscript, Var, Vars};
use algiz_ir::seg::SegOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::any;

/// The code of an operation, sorted by where a block of its segments runs it. The block spans the last
/// dimensions of the segments, its *axes*.
pub struct Sharing<'a> {
    pub slices: Vec<Slice<'a>>,
    /// What each segment computes once.
    pub invariant: Vec<&'a Stmt>,
    /// What each segment computes for each element.
    pub private: Vec<&'a Stmt>,
}

/// Values that vary with the element, and with no axis but this one.
pub struct Slice<'a> {
    pub axis: Option<usize>,
    /// Gives the values from the indices alone.
    pub code: Vec<&'a Stmt>,
    pub values: Vec<Var>,
}

/// A set of indices: bit 0 for the element's, and the next bits for the axes.
type Variance = u8;
const ELEMENT: Variance = 1;

impl<'a> Sharing<'a> {
    /// `op` has one stage of scalar code with no effect, so its statements may run in any order that their
    /// operands allow. Gives nothing if a value that may round would be computed in two places.
    pub fn of(op: &'a SegOp, axes: usize, vars: &Vars) -> Option<Self> {
        let dims = &op.segments[op.segments.len() - axes..];
        let code: Vec<_> =
            dims.iter().flat_map(|it| &it.prefix.stmts).chain(op.element_code()).collect();
        let indices = [op.index].into_iter().chain(dims.iter().map(|dim| dim.index));
        let mut variances: FxHashMap<_, Variance> = indices.zip([1, 2, 4]).collect();
        let all: Variance = (2 << axes) - 1;
        let (mut shared, mut invariant, mut private) =
            (FxHashSet::default(), Vec::new(), Vec::new());
        for &stmt in &code {
            let free = stmt.free_vars(vars);
            let own = free.iter().filter_map(|var| variances.get(var)).fold(0, |own, it| own | it);
            variances.extend(stmt.outs.iter().map(|&out| (out, own)));
            let is_costly = free.iter().any(|var| shared.contains(var))
                || any(stmt, |it| matches!(it.op, Op::Index { .. }))
                || !stmt.is_deterministic(vars);
            match own {
                _ if own & ELEMENT == 0 => invariant.push(stmt),
                _ if own != all && is_costly => shared.extend(stmt.outs.iter().copied()),
                _ => private.push(stmt),
            }
        }
        let terms: Vec<_> =
            op.folds().flat_map(|it| &it.terms).filter_map(|it| it.as_var()).collect();
        let (private, inputs) = needed_for(&terms, &private, vars);
        let slice = |axis: Option<usize>| {
            let variance = ELEMENT | axis.map_or(0, |axis| 2 << axis);
            let outs = code.iter().flat_map(|stmt| &stmt.outs).copied();
            let is_own =
                |it: &Var| shared.contains(it) && inputs.contains(it) && variances[it] == variance;
            let values: Vec<_> = outs.filter(is_own).collect();
            (!values.is_empty()).then(|| Slice {
                axis,
                code: needed_for(&values, &code, vars).0,
                values,
            })
        };
        let slices: Vec<_> =
            [None].into_iter().chain((0..axes).map(Some)).filter_map(slice).collect();
        let after = op.suffix.stmts.iter().flat_map(|stmt| stmt.free_vars(vars));
        let operators = op.folds().flat_map(|fold| fold.monoid.free_vars(vars));
        let returns = op.returns.iter().filter_map(|it| it.value.as_var());
        let roots: Vec<_> = after.chain(operators).chain(returns).chain(inputs).collect();
        let invariant = needed_for(&roots, &invariant, vars).0;
        let mut computed = FxHashSet::default();
        let mut placed = slices.iter().flat_map(|it| &it.code).chain(&invariant).chain(&private);
        let is_exact =
            placed.all(|stmt| computed.insert(&stmt.outs) || stmt.is_deterministic(vars));
        // The segments of a row must agree on its prefix, of which each has a copy.
        let mut row_prefix = dims[..axes - 1].iter().flat_map(|dim| &dim.prefix.stmts);
        let is_exact = is_exact && row_prefix.all(|stmt| stmt.is_deterministic(vars));
        is_exact.then_some(Self { slices, invariant, private })
    }
}

impl Slice<'_> {
    /// Whether a read of the slice moves along a row with `index`.
    pub fn is_contiguous_in(&self, index: Var) -> bool {
        let last = Subscript::At(Atom::Var(index));
        let is_along =
            |it: &Stmt| matches!(&it.op, Op::Index { at, .. } if at.last() == Some(&last));
        self.code.iter().any(|stmt| any(stmt, is_along))
    }
}

/// The statements among `code` that `roots` need, and all variables that those use.
fn needed_for<'a>(
    roots: &[Var],
    code: &[&'a Stmt],
    vars: &Vars,
) -> (Vec<&'a Stmt>, FxHashSet<Var>) {
    let (mut used, mut needed): (FxHashSet<_>, _) = (roots.iter().copied().collect(), Vec::new());
    for &stmt in code.iter().rev() {
        if stmt.outs.iter().any(|out| used.contains(out)) {
            used.extend(stmt.free_vars(vars));
            needed.push(stmt);
        }
    }
    needed.reverse();
    (needed, used)
}
