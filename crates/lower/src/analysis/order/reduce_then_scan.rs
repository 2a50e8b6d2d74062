//! Which tiled scans run as reduce-then-scan: in two halves, as chunked ones do.
//! Where a reduction has just read the same
//! arrays, as in a partition, the first half costs no traffic, and the second need not look back.

use algiz_ir::core::{Block, Op, Var, Vars};
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, Node};
use super::{Arrangement, Folds, OrderBuilder, Role};
use crate::analysis::has_effects;

/// Their positions in the block.
type Scans = FxHashSet<usize>;

/// `plain` with some scans halved, if that takes no more passes.
pub fn improve<'a>(
    builder: OrderBuilder,
    block: &'a Block,
    plain: &Arrangement,
) -> Option<Arrangement<'a>> {
    let passes = |it: &Arrangement| it.steps().filter(|nodes| nodes[0].class.is_some()).count();
    let mut halved = (builder.folds == Folds::Tiled).then(|| candidates(&plain.graph))?;
    while !halved.is_empty() {
        let trial = builder.arrange(block, |scan| halved.contains(&scan));
        let misfits: Scans = trial.steps().flat_map(|it| misfits(&it, builder.vars)).collect();
        if misfits.is_empty() {
            return (passes(&trial) <= passes(plain)).then_some(trial);
        }
        halved.retain(|scan| !misfits.contains(scan));
    }
    None
}

/// The scans that can be totalled in any order, and that run after a reduction of their width.
fn candidates(graph: &Graph) -> Scans {
    let mut earliest = FxHashMap::default();
    for node in graph.nodes.iter().filter(|node| is_reduction(node)) {
        let time = earliest.entry(node.class).or_insert(node.time);
        *time = node.time.min(*time);
    }
    let is_candidate = |node: &&Node| {
        matches!(&node.stmt.op, Op::Scan(fold) if fold.monoid.commutative)
            && !has_effects(node.stmt)
            && earliest.get(&node.class).is_some_and(|&time| time < node.time)
    };
    graph.nodes.iter().filter(is_candidate).map(|node| node.position).collect()
}

/// The scans whose half cannot share a kernel with the rest of `fused`, or is not free there.
fn misfits(fused: &[&Node], vars: &Vars) -> Scans {
    let whole = fused.iter().filter(|node| node.role == Role::Whole);
    let read: FxHashSet<Var> = whole.flat_map(|node| node.reads.iter().copied()).collect();
    let is_free = |var: &Var| vars[*var].ty.is_scalar() || read.contains(var);
    let has = |test: fn(&Node) -> bool| fused.iter().any(|node| test(node));
    let (reduces, looks_back) = (has(is_reduction), has(|node| node.looks_back()));
    let totals = has(|node| node.role == Role::Upsweep);
    let is_misfit = |node: &&&Node| match node.role {
        Role::Whole => false,
        Role::Upsweep => looks_back || !reduces || !node.reads.iter().all(is_free),
        Role::Downsweep => looks_back || reduces || totals,
    };
    fused.iter().filter(is_misfit).map(|node| node.position).collect()
}

fn is_reduction(node: &Node) -> bool {
    matches!(node.stmt.op, Op::Reduce(_))
}
