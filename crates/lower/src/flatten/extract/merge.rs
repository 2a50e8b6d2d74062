//! Makes one segmented operation of the members of a fused group.

use algiz_ir::Span;
use algiz_ir::core::{
    Atom, Block, Fold, Lambda, Monoid, Op, Renaming, Stmt, Subscript, Var, Writes,
};
use algiz_ir::seg::{self, FoldKind, Return, SegFold, SegOp, Stage, Write, WriteKind};
use algiz_value::{PrimOp, PrimType};
use rustc_hash::FxHashMap;

use super::Extractor;
use crate::analysis::Level;
use crate::analysis::order::{FusedGroup, Member, Role};

/// The operation so far. The code of its last stage is the emitter's open block.
struct Merger<'x, 'a> {
    extractor: &'x mut Extractor<'a>,
    op: SegOp,
    /// The folds of the last stage, and the arrays that its scans give.
    folds: Vec<SegFold>,
    scanned: Vec<Var>,
    /// What each array has at the operation's index, where that is at hand.
    elements: FxHashMap<Var, Atom>,
    /// The statement's variables for the returns, and for the writes.
    returned: Vec<Var>,
    written: Vec<Var>,
}

impl Extractor<'_> {
    pub(super) fn merge(&mut self, group: &FusedGroup, level: Level) -> Stmt {
        let level = if level == Level::Host { seg::Level::Grid } else { seg::Level::Thread };
        let op = SegOp::new(level, self.e.vars.fresh(PrimType::I64), group.width);
        let (folds, scanned, elements, returned, written) = Default::default();
        let mut merger =
            Merger { extractor: self, op, folds, scanned, elements, returned, written };
        merger.extractor.e.open();
        // With all that follows a scan put last, tiled folds come out in one stage.
        let (late, early): (Vec<_>, Vec<_>) = group.members.iter().partition(|it| it.late);
        early.into_iter().chain(late).for_each(|member| merger.add(member, group));
        merger.finish(group.members[group.members.len() - 1].stmt.span)
    }
}

impl Merger<'_, '_> {
    fn add(&mut self, &Member { stmt, role, .. }: &Member, group: &FusedGroup) {
        if stmt.free_vars(&self.extractor.e.vars).iter().any(|var| self.scanned.contains(var)) {
            self.end_stage();
        }
        self.extractor.e.span = stmt.span;
        match &stmt.op {
            Op::Map { index, body, .. } => {
                let row = self.map(*index, body);
                self.give(&stmt.outs, &row, group);
            }
            Op::Reduce(fold) => {
                let totals = self.fold(FoldKind::Reduce, fold);
                stmt.outs.iter().zip(totals).for_each(|(&out, it)| self.give_back(out, 0, it));
            }
            Op::Scan(fold) if role == Role::Upsweep => {
                for (&out, total) in stmt.outs.iter().zip(self.fold(FoldKind::Upsweep, fold)) {
                    let vars = &mut self.extractor.e.vars;
                    let name = vars.fresh(vars.elem(out));
                    self.extractor.upsweeps.insert(out, name);
                    self.give_back(name, 0, total);
                }
            }
            Op::Scan(fold) => {
                let totals = || stmt.outs.iter().map(|out| self.extractor.upsweeps[out]).collect();
                let is_half = role == Role::Downsweep;
                let kind = if is_half { FoldKind::Downsweep(totals()) } else { FoldKind::Scan };
                let prefixes = self.fold(kind, fold);
                self.scanned.extend(&stmt.outs);
                self.give(&stmt.outs, &prefixes, group);
            }
            Op::Scatter(it) => self.write(stmt, WriteKind::Scatter, &it.writes, it.in_bounds),
            Op::Hist(it) => {
                let kind = WriteKind::Accumulate(self.monoid(&it.monoid));
                self.write(stmt, kind, &it.writes, false);
            }
            _ => unreachable!("nothing else is in a fused group"),
        }
    }

    fn end_stage(&mut self) {
        let code = self.extractor.e.close(Vec::new());
        self.op.stages.push(Stage { code, folds: std::mem::take(&mut self.folds) });
        self.scanned.clear();
        self.extractor.e.open();
    }

    fn finish(mut self, span: Span) -> Stmt {
        if !self.folds.is_empty() {
            self.end_stage();
        }
        self.op.body = self.extractor.e.close(Vec::new());
        self.op.into_stmt([self.returned, self.written].concat(), span, &self.extractor.e.vars)
    }

    /// Emits a copy of the body of a map, and gives its row.
    fn map(&mut self, index: Var, body: &Block) -> Vec<Atom> {
        let Block { stmts, results } = self.extractor.block(body, Level::Thread);
        let (e, mut renaming) = (&mut self.extractor.e, Renaming::default());
        renaming.bind(index, self.op.index);
        if e.vars[self.op.index].name.is_none() {
            e.vars[self.op.index].name = e.vars[index].name.clone();
        }
        let own = [Subscript::At(self.op.index.into())];
        let own_read = |stmt: &Stmt| match &stmt.op {
            Op::Index { array, at } if *at == own => Some(*array),
            _ => None,
        };
        for mut stmt in stmts {
            let outs = stmt.outs.clone();
            renaming.apply(&mut stmt, None, &mut e.vars);
            if let Some(array) = own_read(&stmt) {
                let element = *self.elements.entry(array).or_insert(stmt.outs[0].into());
                if element != stmt.outs[0].into() {
                    renaming.bind(outs[0], element);
                    continue;
                }
            } else {
                stmt.walk_mut(&mut |stmt| {
                    if let Some(&element) = own_read(stmt).and_then(|it| self.elements.get(&it)) {
                        let same = PrimOp::Convert(e.vars.elem(element));
                        stmt.op = Op::Prim(same, [element][..].into());
                    }
                });
            }
            e.push(stmt);
        }
        results.into_iter().map(|result| renaming.atom(result)).collect()
    }

    fn fold(&mut self, kind: FoldKind, Fold { inputs, monoid, .. }: &Fold) -> Vec<Atom> {
        let (terms, monoid) = (self.row(inputs), self.monoid(monoid));
        let vars = &mut self.extractor.e.vars;
        let outs: Vec<_> = terms.iter().map(|&term| vars.fresh(vars.elem(term))).collect();
        self.folds.push(SegFold { kind, terms, monoid, outs: outs.clone() });
        outs.into_iter().map(Atom::Var).collect()
    }

    fn write(&mut self, stmt: &Stmt, kind: WriteKind, writes: &Writes, in_bounds: bool) {
        let (slot, values) = (self.row(&writes.indices), self.row(&writes.values));
        let dests = writes.dests.clone();
        self.op.writes.push(Write { kind, dests, slot, values, in_bounds, span: stmt.span });
        self.written.extend(&stmt.outs);
    }

    /// A copy in Seg. Each half of a scan needs its own.
    fn monoid(&mut self, Monoid { op, neutral, commutative }: &Monoid) -> Monoid {
        let body = self.extractor.block(&op.body, Level::Thread);
        let (e, mut renaming) = (&mut self.extractor.e, Renaming::default());
        let params = op.params.iter().map(|&it| renaming.binder(it, None, &mut e.vars)).collect();
        let op = Lambda { params, body: e.block(|e| renaming.inline(&body, None, e)) };
        Monoid { op, neutral: neutral.clone(), commutative: *commutative }
    }

    /// The element of each of `arrays` at the operation's index.
    fn row(&mut self, arrays: &[Var]) -> Vec<Atom> {
        let (e, at) = (&mut self.extractor.e, [self.op.index.into()]);
        let element = |&it: &Var| *self.elements.entry(it).or_insert_with(|| e.read(it, &at));
        arrays.iter().map(element).collect()
    }

    /// Hands a row of `outs` to the later members, and returns the parts that are needed afterwards.
    fn give(&mut self, outs: &[Var], row: &[Atom], group: &FusedGroup) {
        for (&out, &value) in outs.iter().zip(row) {
            self.elements.insert(out, value);
            if group.stored.contains(&out) {
                self.give_back(out, 1, value);
            }
        }
    }

    fn give_back(&mut self, out: Var, depth: usize, value: Atom) {
        self.op.returns.push(Return { depth, value });
        self.returned.push(out);
    }
}
