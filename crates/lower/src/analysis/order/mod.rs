//! Orders the statements of a block, and gathers those that can share one loop over their width into
//! a [`FusedGroup`]. Within a fused group, an array is handed on element by element and is not
//! stored. The same order makes kernels of host code and loops of thread code.

mod graph;
mod reduce_then_scan;

use algiz_ir::core::{Atom, Block, Op, Stmt, Var, Vars};
use algiz_plan::Target;
use rustc_hash::{FxHashMap, FxHashSet};

use self::graph::{Graph, Node};
use crate::analysis::{Fences, aliased};
use crate::params::Tuning;

/// How the folds of a block will run, which decides what may share their fused group.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Folds {
    /// In one thread.
    Sequential,
    /// A chunk for each thread. A scan takes two passes, and each can join other work.
    Chunked,
    /// A tile for each workgroup. A scan takes one pass, in which no fold can follow it, or two
    /// if the first is free.
    Tiled,
}

#[derive(Clone, Copy)]
pub struct OrderBuilder<'a> {
    vars: &'a Vars,
    fences: &'a Fences,
    folds: Folds,
    /// Unrelated work shares a fused group only while that touches no more arrays than this.
    max_arrays: usize,
    /// For host code.
    tuning: Option<&'a Tuning>,
}

pub enum Work<'a> {
    One(&'a Stmt),
    Fused(FusedGroup<'a>),
}

/// Maps, folds, scatters and histograms over scalars, in the order in which each element meets
/// them.
pub struct FusedGroup<'a> {
    pub width: Atom,
    pub members: Vec<Member<'a>>,
    /// The results of its maps and scans that are needed afterwards.
    pub stored: FxHashSet<Var>,
}

#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub stmt: &'a Stmt,
    pub role: Role,
    /// Whether it must wait for the tiled scans of its fused group. No fold does.
    pub late: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Whole,
    /// The first half of a scan, which finds what comes before each chunk or span.
    Upsweep,
    /// The second half, which gives the elements.
    Downsweep,
}

/// The nodes of a block, and those of each step.
struct Arrangement<'a> {
    graph: Graph<'a>,
    groups: Vec<Vec<usize>>,
}

impl<'a> Arrangement<'a> {
    fn steps(&self) -> impl DoubleEndedIterator<Item = Vec<&Node<'a>>> {
        self.groups.iter().map(|group| group.iter().map(|&it| &self.graph.nodes[it]).collect())
    }
}

impl Role {
    /// Whether `stmt` in this role needs the totals of earlier tiles from its own fused group.
    fn looks_back(self, stmt: &Stmt) -> bool {
        match &stmt.op {
            Op::Reduce(fold) => !fold.monoid.commutative,
            op => matches!(op, Op::Scan(_)) && self == Self::Whole,
        }
    }
}

impl<'a> OrderBuilder<'a> {
    /// The builder for thread code.
    pub fn sequential(vars: &'a Vars, fences: &'a Fences) -> Self {
        Self { vars, fences, folds: Folds::Sequential, max_arrays: usize::MAX, tuning: None }
    }

    /// The builder for host code.
    pub fn parallel(
        vars: &'a Vars,
        fences: &'a Fences,
        target: &Target,
        tuning: &'a Tuning,
    ) -> Self {
        let folds = if tuning.facts.has_fast_barriers { Folds::Tiled } else { Folds::Chunked };
        // A kernel also binds its partial results, its scalars and a place for failures.
        let max_arrays = target.limits.bindings.saturating_sub(3) as usize;
        Self { vars, fences, folds, max_arrays, tuning: Some(tuning) }
    }

    pub fn order<'b>(self, block: &'b Block) -> Vec<Work<'b>> {
        let plain = self.arrange(block, |_| self.folds == Folds::Chunked);
        let arrangement = reduce_then_scan::improve(self, block, &plain).unwrap_or(plain);
        let mut used: FxHashSet<_> = block.results.iter().filter_map(|x| x.as_var()).collect();
        let work = |nodes: Vec<&Node<'b>>| {
            let gives = nodes.iter().flat_map(|node| node.gives());
            let stored = gives.filter(|out| used.contains(out)).copied().collect();
            used.extend(nodes.iter().flat_map(|node| &node.reads));
            let Some((width, _)) = nodes[0].class else { return Work::One(nodes[0].stmt) };
            let members = nodes.iter().flat_map(|node| node.members()).collect();
            Work::Fused(FusedGroup { width, members, stored })
        };
        let mut order: Vec<_> = arrangement.steps().rev().map(work).collect();
        order.reverse();
        order
    }

    /// `is_halved` chooses among the scans, by their positions in the block.
    fn arrange<'b>(self, block: &'b Block, is_halved: impl Fn(usize) -> bool) -> Arrangement<'b> {
        let graph = Graph::new(self, block, is_halved);
        Arrangement { groups: self.groups(&graph), graph }
    }

    /// The nodes of each step, in order.
    fn groups(self, graph: &Graph) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        // The newest group at each time and of each class.
        let mut open = FxHashMap::<_, usize>::default();
        for component in graph.components() {
            let Node { time, class, .. } = graph.nodes[component[0]];
            let fits = |group: &[usize]| {
                let nodes = group.iter().chain(&component).map(|&node| &graph.nodes[node]);
                self.max_arrays == usize::MAX || self.arrays(nodes) <= self.max_arrays
            };
            match open.get(&(time, class)).filter(|&&at| class.is_some() && fits(&groups[at])) {
                Some(&at) => groups[at].extend(component),
                None => {
                    open.insert((time, class), groups.len());
                    groups.push(component);
                }
            }
        }
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups.sort_by_key(|group| (graph.nodes[group[0]].time, group[0]));
        groups.iter().flat_map(|group| self.apart(graph, group)).collect()
    }

    /// Cuts `group` so that no fold that [fears recomputation](Node::fears_recomputation) shares a
    /// fused group with another that looks back.
    fn apart(self, graph: &Graph, group: &[usize]) -> Vec<Vec<usize>> {
        let (mut passes, mut has_fearful, mut has_look_back) = (vec![Vec::new()], false, false);
        for &id in group {
            let node = &graph.nodes[id];
            let (is_fearful, looks_back) = (node.fears_recomputation(self), node.looks_back());
            if is_fearful && has_look_back || looks_back && has_fearful {
                passes.push(Vec::new());
                (has_fearful, has_look_back) = (false, false);
            }
            (has_fearful, has_look_back) = (has_fearful || is_fearful, has_look_back || looks_back);
            passes.last_mut().expect("there is always one").push(id);
        }
        passes
    }

    /// At least as many as the arrays that a fused group of these nodes binds.
    fn arrays<'n>(self, nodes: impl Iterator<Item = &'n Node<'n>>) -> usize {
        let touched = nodes.flat_map(|node| node.reads.iter().chain(node.gives()));
        touched.filter(|&&var| !self.vars[var].ty.is_scalar()).collect::<FxHashSet<_>>().len()
    }
}

impl Work<'_> {
    /// The arrays that this needs room for.
    pub fn stores(&self, vars: &Vars) -> Vec<Var> {
        let arrays = |stmt: &Stmt| {
            let outs = stmt.outs.iter().copied();
            outs.filter(|&out| !vars[out].ty.is_scalar()).collect::<Vec<_>>()
        };
        match self {
            Self::One(stmt) if aliased(&stmt.op).is_some() => Vec::new(),
            Self::One(stmt) => arrays(stmt),
            Self::Fused(FusedGroup { members, stored, .. }) => {
                let stores = |&Member { stmt, .. }: &Member| {
                    let is_streamed = matches!(stmt.op, Op::Map { .. } | Op::Scan(_));
                    arrays(stmt).into_iter().filter(move |out| !is_streamed || stored.contains(out))
                };
                members.iter().flat_map(stores).collect()
            }
        }
    }
}

impl<'a> FusedGroup<'a> {
    /// A map that shares its loop with nothing.
    pub fn of_one(stmt: &'a Stmt, width: Atom) -> Self {
        let members = vec![Member { stmt, role: Role::Whole, late: false }];
        Self { width, members, stored: stmt.outs.iter().copied().collect() }
    }
}
