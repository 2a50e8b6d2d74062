//! Orders the statements of a block, and gathers those that can share one loop over their width into
//! a [`FusedGroup`]. Within a fused group, an array is handed on element by element and is not
//! stored. The same order makes kernels of host code and loops of thread code.
//!
//! It also says where each array is used for the last time, which is all that freeing buffers and
//! updating in place need to know.

mod graph;
mod reduce_then_scan;

use algiz_ir::core::{Atom, Block, Child, Op, Stmt, Var, Vars};
use rustc_hash::{FxHashMap, FxHashSet};

use self::graph::{Graph, Node};
use crate::analysis::{Fences, aliased};

/// How the folds of a block will run, which decides what may share their fused group.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Folds {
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
    pub vars: &'a Vars,
    pub fences: &'a Fences,
    pub folds: Folds,
    /// Unrelated work shares a fused group only while that touches no more arrays than this.
    pub max_arrays: usize,
}

pub struct Order<'a> {
    pub steps: Vec<Step<'a>>,
    /// Every variable that a step or a result uses.
    pub used: FxHashSet<Var>,
}

pub struct Step<'a> {
    pub work: Work<'a>,
    /// The arrays that this step uses or gives, and nothing later in the block uses.
    pub ends: Vec<Var>,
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
    Totals,
    /// The second half, which gives the elements.
    Rescan,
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
    pub fn looks_back(self, stmt: &Stmt) -> bool {
        match &stmt.op {
            Op::Reduce(fold) => !fold.monoid.commutative,
            op => matches!(op, Op::Scan(_)) && self == Self::Whole,
        }
    }
}

impl<'a> OrderBuilder<'a> {
    /// The builder for thread code.
    pub fn sequential(vars: &'a Vars, fences: &'a Fences) -> Self {
        Self { vars, fences, folds: Folds::Sequential, max_arrays: usize::MAX }
    }

    pub fn order(self, block: &'a Block) -> Order<'a> {
        let plain = self.arrange(block, |_| self.folds == Folds::Chunked);
        let arrangement = reduce_then_scan::improve(self, block, &plain).unwrap_or(plain);
        let mut used: FxHashSet<_> = block.results.iter().filter_map(|x| x.as_var()).collect();
        let mut steps = Vec::new();
        for nodes in arrangement.steps().rev() {
            let gives = nodes.iter().flat_map(|node| node.gives());
            let stored = gives.clone().filter(|out| used.contains(out)).copied().collect();
            let touched = nodes.iter().flat_map(|node| &node.reads).chain(gives).copied();
            let ends = touched.filter(|&var| used.insert(var) && !self.vars[var].ty.is_scalar());
            let ends = ends.collect();
            let work = match nodes[0].class {
                None => Work::One(nodes[0].stmt),
                Some((width, _)) => {
                    let members = nodes.iter().flat_map(|node| node.members()).collect();
                    Work::Fused(FusedGroup { width, members, stored })
                }
            };
            steps.push(Step { work, ends });
        }
        steps.reverse();
        Order { steps, used }
    }

    fn arrange(self, block: &'a Block, is_halved: impl Fn(&Stmt) -> bool) -> Arrangement<'a> {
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

impl<'a> Step<'a> {
    pub fn stmts(&self) -> Vec<&'a Stmt> {
        match &self.work {
            Work::One(stmt) => vec![stmt],
            Work::Fused(fused) => fused.members.iter().map(|member| member.stmt).collect(),
        }
    }

    /// Whether the step may overwrite `array`, if its block owns that: it names it once, and
    /// nothing later does.
    pub fn may_overwrite(&self, array: Var) -> bool {
        let mut uses = 0;
        let mut count = |stmt: &Stmt| {
            stmt.op.children(|child| {
                uses += match child {
                    Child::Array(&var) => usize::from(var == array),
                    Child::Atom(&atom) => usize::from(atom == array.into()),
                    Child::Block(_, results) => usize::from(results.contains(&array.into())),
                    Child::Binder(_) | Child::Check(_) => 0,
                }
            });
        };
        self.ends.contains(&array) && {
            self.stmts().iter().for_each(|stmt| stmt.walk(&mut count));
            uses == 1
        }
    }

    /// The arrays that the step needs room for.
    pub fn stores(&self, vars: &Vars) -> Vec<Var> {
        let outs = self.stmts().into_iter().flat_map(|stmt| {
            let is_stored = move |out: &&Var| match (&self.work, &stmt.op) {
                (_, op) if aliased(op).is_some() => false,
                (Work::Fused(fused), Op::Map { .. } | Op::Scan(_)) => fused.stored.contains(out),
                _ => !vars[**out].ty.is_scalar(),
            };
            stmt.outs.iter().filter(is_stored)
        });
        outs.copied().collect()
    }
}

impl FusedGroup<'_> {
    pub fn has(&self, role: Role) -> bool {
        self.members.iter().any(|member| member.role == role)
    }

    /// Whether `out`, a result of the member `stmt`, is an array that the fused group must make.
    pub fn is_stored(&self, stmt: &Stmt, out: Var) -> bool {
        matches!(stmt.op, Op::Map { .. } | Op::Scan(_)) && self.stored.contains(&out)
    }
}
