//! The dependences among a block's statements, and a time for each that respects them.
//!
//! Fused groups run at odd times, and all else at the even times between. An edge is *soft* if element
//! `i` of the later statement needs only element `i` of the earlier, so that both may have one
//! time.

use algiz_ir::core::{Atom, Block, Child, Laws, Op, Stmt, Subscript, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Folds, Member, OrderBuilder, Role};
use crate::analysis::cost::is_cheap;
use crate::analysis::estimates::may_be_chunked;
use crate::analysis::{
    NestBody, aliased, any, fold_of, has_effects, is_straight, may_diverge, taken_over,
};

pub struct Graph<'a> {
    /// In the order of the program, so every edge leads forward.
    pub nodes: Vec<Node<'a>>,
}

pub struct Node<'a> {
    pub stmt: &'a Stmt,
    /// That of the statement in its block.
    pub position: usize,
    pub role: Role,
    /// Cheap maps that each half of a scan computes for itself.
    feeders: Vec<&'a Stmt>,
    /// For work that can be in a fused group: its width, and whether an element may take long. A thread
    /// that has many elements must not also have long ones, as drivers bound its time.
    pub class: Option<(Atom, bool)>,
    pub reads: Vec<Var>,
    pub time: usize,
    edges: Vec<Edge>,
    /// It is a tiled scan, or soft edges lead here from one.
    follows_scan: bool,
    /// Likewise for float arithmetic.
    is_inexact: bool,
}

#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    is_soft: bool,
    carries_data: bool,
}

/// What is known while nodes are added in order.
#[derive(Default)]
struct History {
    giver: FxHashMap<Var, usize>,
    /// By the array whose memory they read, under whatever name.
    readers: FxHashMap<Var, Vec<usize>>,
    /// For each alias, that array.
    roots: FxHashMap<Var, Var>,
    /// The last effect outside a fused group, and the last inside one. Each follows all earlier ones.
    last_effects: [Option<usize>; 2],
}

impl History {
    fn root(&self, array: Var) -> Var {
        self.roots.get(&array).copied().unwrap_or(array)
    }
}

impl<'a> Graph<'a> {
    pub fn new(builder: OrderBuilder, block: &'a Block, is_halved: impl Fn(usize) -> bool) -> Self {
        let (mut graph, mut history) = (Self { nodes: Vec::new() }, History::default());
        for node in nodes(builder, block, is_halved) {
            graph.add(builder, node, &mut history);
        }
        graph.delay_producers(builder);
        graph
    }

    /// The sets of nodes that soft edges join at one time, in the order of their first nodes.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let mut leaders: Vec<_> = (0..self.nodes.len()).collect();
        let leader = |leaders: &mut [usize], mut node: usize| {
            while leaders[node] != node {
                leaders[node] = leaders[leaders[node]];
                node = leaders[node];
            }
            node
        };
        for (to, node) in self.nodes.iter().enumerate() {
            for edge in &node.edges {
                if edge.is_soft && self.nodes[edge.from].time == node.time {
                    let [a, b] = [edge.from, to].map(|node| leader(&mut leaders, node));
                    leaders[a.max(b)] = a.min(b);
                }
            }
        }
        let mut components = vec![Vec::new(); self.nodes.len()];
        (0..self.nodes.len()).for_each(|node| components[leader(&mut leaders, node)].push(node));
        components.retain(|component| !component.is_empty());
        components
    }

    /// Adds `node` at the earliest time that it can have.
    fn add(&mut self, builder: OrderBuilder, mut node: Node<'a>, history: &mut History) {
        let id = self.nodes.len();
        let whole = node.read_whole();
        let mut edges = Vec::new();
        let mut edge = |from: usize, may_be_soft: bool, carries_data| {
            let is_soft = may_be_soft && self.nodes[from].can_precede(&node, builder);
            edges.push(Edge { from, is_soft, carries_data });
        };
        for var in &node.reads {
            history
                .giver
                .get(var)
                .into_iter()
                .for_each(|&from| edge(from, !whole.contains(var), true));
        }
        if node.role == Role::Downsweep {
            edge(id - 1, false, true);
        }
        // Readers go first, so that an array is dead by the time it could be overwritten.
        for array in overwritten(node.stmt) {
            let readers = history.readers.remove(&history.root(array));
            readers.into_iter().flatten().for_each(|reader| edge(reader, false, false));
        }
        // A scalar check touches no memory, so it need not hold up the groups before it.
        let awaited = match node.stmt.op {
            Op::Prim(..) => 0,
            Op::Check { .. } => 1,
            _ => 2,
        };
        for &from in history.last_effects[..awaited].iter().flatten() {
            let is_fenced = builder.fences.within(self.nodes[from].stmt);
            // A loop that never ends for one element must not hide a failed check of a later one.
            let may_share =
                (!is_fenced || node.needs_no_proof(builder)) && !any(node.stmt, may_diverge);
            edge(from, may_share, false);
        }
        node.time = usize::from(node.class.is_some());
        for edge in &edges {
            let from = &self.nodes[edge.from];
            let gap = if edge.is_soft { 0 } else { from.gap_to(&node) };
            node.time = node.time.max(from.time + gap);
            node.follows_scan |= edge.is_soft && from.follows_scan;
            node.is_inexact |= edge.is_soft && from.is_inexact;
        }
        node.edges = edges;
        if has_effects(node.stmt) {
            history.last_effects[usize::from(node.class.is_some())] = Some(id);
        }
        history.giver.extend(node.gives().iter().map(|&out| (out, id)));
        for &array in node.reads.iter().filter(|&&var| !builder.vars[var].ty.is_scalar()) {
            history.readers.entry(history.root(array)).or_default().push(id);
        }
        if let Some(array) = aliased(&node.stmt.op) {
            history.roots.insert(node.stmt.outs[0], history.root(array));
        }
        self.nodes.push(node);
    }

    /// Moves maps and scans to the fused group of their first reader where they can, and makes aliases
    /// and arrays that come from nothing no earlier than they are needed.
    fn delay_producers(&mut self, builder: OrderBuilder) {
        let mut latest = vec![usize::MAX; self.nodes.len()];
        let mut first_soft = latest.clone();
        for id in (0..self.nodes.len()).rev() {
            let node = &mut self.nodes[id];
            let is_producer = node.role != Role::Upsweep
                && matches!(node.stmt.op, Op::Map { .. } | Op::Scan(_) | Op::Blank);
            let is_source = node.reads.iter().all(|&var| builder.vars[var].ty.is_scalar());
            let waits = is_producer && (is_source || first_soft[id] == latest[id])
                || aliased(&node.stmt.op).is_some();
            if waits && latest[id] != usize::MAX {
                node.time = latest[id];
            }
            let node = &self.nodes[id];
            for &Edge { from, is_soft, carries_data } in &node.edges {
                let gap = if is_soft { 0 } else { self.nodes[from].gap_to(node) };
                latest[from] = latest[from].min(node.time - gap);
                if is_soft && carries_data {
                    first_soft[from] = first_soft[from].min(node.time);
                }
            }
        }
    }
}

impl<'a> Node<'a> {
    fn new(
        builder: OrderBuilder,
        (position, stmt): (usize, &'a Stmt),
        role: Role,
        feeders: Vec<&'a Stmt>,
    ) -> Self {
        let OrderBuilder { vars, folds, .. } = builder;
        let mut reads: Vec<_> =
            feeders.iter().chain([&stmt]).flat_map(|stmt| stmt.free_vars(vars)).collect();
        reads.retain(|var| !feeders.iter().any(|feeder| feeder.outs.contains(var)));
        let is_tiled = folds == Folds::Tiled;
        Self {
            stmt,
            position,
            role,
            feeders,
            class: class(builder, stmt),
            reads,
            time: 0,
            edges: Vec::new(),
            follows_scan: is_tiled && matches!(stmt.op, Op::Scan(_)) && role != Role::Upsweep,
            is_inexact: is_tiled && any(stmt, |stmt| stmt.may_round(vars)),
        }
    }

    pub fn gives(&self) -> &'a [Var] {
        if self.role == Role::Upsweep { &[] } else { &self.stmt.outs }
    }

    pub fn members(&self) -> impl Iterator<Item = Member<'a>> {
        let late = self.follows_scan && !matches!(self.stmt.op, Op::Scan(_));
        let feeders =
            self.feeders.iter().map(move |&stmt| Member { stmt, role: Role::Whole, late });
        feeders.chain([Member { stmt: self.stmt, role: self.role, late }])
    }

    /// Whether this fold's terms come from float arithmetic, and it must see each term as one value.
    ///
    /// In a fused group that looks back, a workgroup that tires of waiting computes another's tile
    /// again, and may round otherwise. A count of `x * x < y` would then disagree with the flags that
    /// were stored.
    pub fn fears_recomputation(&self, builder: OrderBuilder) -> bool {
        self.is_inexact && self.is_exact_fold(builder)
    }

    pub fn looks_back(&self) -> bool {
        self.role.looks_back(self.stmt)
    }

    /// Whether this is a fold with a result that its own operator does not round, such as a count or a
    /// maximum. A proof may relate such a result to the terms.
    fn is_exact_fold(&self, builder: OrderBuilder) -> bool {
        let (Op::Scan(fold) | Op::Reduce(fold)) = &self.stmt.op else { return false };
        let Block { stmts, results } = &fold.monoid.op.body;
        let arithmetic = stmts.iter().filter(|stmt| matches!(stmt.op, Op::Prim(..)));
        let rounded = arithmetic.filter(|stmt| stmt.may_round(builder.vars));
        let rounded: Vec<Atom> = rounded.map(|stmt| stmt.outs[0].into()).collect();
        !results.iter().all(|result| rounded.contains(result))
    }

    /// Whether this is a fold that is safe whatever earlier elements have yet to do, since it reads
    /// only its own element of arrays that plainly have one.
    fn needs_no_proof(&self, OrderBuilder { vars, .. }: OrderBuilder) -> bool {
        let (Op::Scan(fold) | Op::Reduce(fold)) = &self.stmt.op else { return false };
        self.feeders.is_empty()
            && fold.inputs.iter().all(|&input| vars.shape(input) == [fold.width])
            && Laws::of(&fold.monoid, vars).is_known()
    }

    /// The least difference in time across a hard edge from here.
    fn gap_to(&self, later: &Node) -> usize {
        usize::from(self.class.is_some()) + usize::from(later.class.is_some())
    }

    /// Whether each element of `later` can directly follow the same element of this node.
    fn can_precede(&self, later: &Node, builder: OrderBuilder) -> bool {
        let gives_elements = match self.stmt.op {
            Op::Map { .. } => true,
            Op::Scan(_) => self.role != Role::Upsweep && !has_effects(self.stmt),
            _ => false,
        };
        let is_fold = matches!(later.stmt.op, Op::Scan(_) | Op::Reduce(_));
        let is_too_late = self.follows_scan && is_fold
            || self.is_inexact && later.is_exact_fold(builder) && later.looks_back();
        self.class.is_some() && self.class == later.class && gives_elements && !is_too_late
    }

    /// The arrays of which an element may read more than the element at its own index.
    fn read_whole(&self) -> FxHashSet<Var> {
        let mut whole = FxHashSet::default();
        if self.class.is_none() {
            return whole;
        }
        for &member in self.feeders.iter().chain([&self.stmt]) {
            let own = match member.op {
                Op::Map { index, .. } => vec![Subscript::At(index.into())],
                _ => Vec::new(),
            };
            let mut is_outermost = true;
            member.walk(&mut |stmt| {
                let is_member = std::mem::take(&mut is_outermost);
                let is_own = matches!(&stmt.op, Op::Index { at, .. } if *at == own);
                stmt.op.children(|child| match child {
                    Child::Array(&array) if !is_member && !is_own => whole.extend([array]),
                    Child::Atom(atom) => whole.extend(atom.as_var()),
                    Child::Block(_, results) => {
                        whole.extend(results.iter().filter_map(|x| x.as_var()))
                    }
                    _ => {}
                });
            });
        }
        whole.extend(overwritten(self.stmt));
        whole
    }
}

fn nodes<'a>(
    builder: OrderBuilder,
    block: &'a Block,
    is_halved: impl Fn(usize) -> bool,
) -> Vec<Node<'a>> {
    let whole = block.stmts.iter().enumerate();
    let whole: Vec<_> = whole.map(|it| Node::new(builder, it, Role::Whole, Vec::new())).collect();
    if !whole.iter().any(|it| matches!(it.stmt.op, Op::Scan(_)) && is_halved(it.position)) {
        return whole;
    }
    let mut users = FxHashMap::<Var, usize>::default();
    let results = block.results.iter().filter_map(|result| result.as_var());
    for var in whole.iter().flat_map(|node| node.reads.iter().copied()).chain(results) {
        *users.entry(var).or_default() += 1;
    }
    let mut nodes: Vec<Node> = Vec::new();
    for node in whole {
        let (Op::Scan(fold), true) = (&node.stmt.op, is_halved(node.position)) else {
            nodes.push(node);
            continue;
        };
        let whole = node.read_whole();
        let is_only_here =
            |out: &Var| fold.inputs.contains(out) && users[out] == 1 && !whole.contains(out);
        let feeds = |map: &mut Node| {
            matches!(map.stmt.outs[..], [out] if fold.inputs.contains(&out))
                && map.class == node.class
                && map.stmt.outs.iter().all(is_only_here)
                && is_cheap(map.stmt, builder.vars)
        };
        let feeders: Vec<_> = nodes.extract_if(.., feeds).map(|map| map.stmt).collect();
        let half = |role| Node::new(builder, (node.position, node.stmt), role, feeders.clone());
        nodes.extend([Role::Upsweep, Role::Downsweep].map(half));
    }
    nodes
}

/// A map whose inner level may get threads of its own shares no loop.
fn class(
    OrderBuilder { vars, folds, tuning, .. }: OrderBuilder,
    stmt: &Stmt,
) -> Option<(Atom, bool)> {
    match &stmt.op {
        Op::Map { width, body, .. } => {
            let mut inner_folds = body.stmts.iter().filter_map(fold_of);
            let is_nest = stmt.outs.iter().any(|&out| vars[out].ty.rank() > 1)
                || tuning.is_some_and(|it| inner_folds.any(|fold| may_be_chunked(fold.width, it)))
                || NestBody::of(body, vars).is_some_and(|it| matches!(it.inner.op, Op::Map { .. }));
            let is_long = !body.stmts.iter().all(|stmt| is_straight(stmt, vars));
            (!is_nest).then_some((*width, is_long && folds != Folds::Sequential))
        }
        Op::Reduce(fold) | Op::Scan(fold) => Some((fold.width, false)),
        Op::Scatter(scatter) => Some((scatter.writes.width, false)),
        Op::Hist(hist) => Some((hist.writes.width, false)),
        _ => None,
    }
}

/// The arrays from outside that `stmt` would like to take over, at any depth, and perhaps others.
fn overwritten(stmt: &Stmt) -> Vec<Var> {
    let mut arrays = Vec::new();
    if matches!(stmt.op, Op::Map { .. }) {
        return arrays;
    }
    stmt.walk(&mut |stmt| arrays.extend(taken_over(stmt)));
    arrays
}
