//! Checks the rules of Seg: the scopes and types of each segmented operation, as part of Core's
//! validator, and then the form of the whole program.

use algiz_value::PrimType::I64;
use algiz_value::ValueType;

use super::*;
use crate::core::validate::{Checked, Types, Validator, require, same, scalar};
use crate::core::{self, Invalid, Program, Subscript};
use crate::recurse;

pub fn validate(program: &Program) -> Result<(), Invalid> {
    core::validate(program)?;
    type Rules = fn(&Stmt, &Vars) -> Checked;
    let in_thread: Rules = |stmt, vars| thread_code(stmt, vars, &|size| size.as_const().is_some());
    let on_host = program.functions.values().map(|it| (it, host_code as Rules));
    for (function, rules) in
        on_host.chain(program.thread_functions.values().map(|it| (it, in_thread)))
    {
        for stmt in function.body.iter().flat_map(|body| &body.stmts) {
            rules(stmt, &function.vars).map_err(|problem| Invalid {
                function: function.name.clone(),
                span: stmt.span,
                problem,
            })?;
        }
    }
    Ok(())
}

fn host_code(stmt: &Stmt, vars: &Vars) -> Checked {
    operation(stmt, vars)?;
    if matches!(stmt.op, Op::If { .. } | Op::Loop(_)) {
        return each_inside(stmt, |inner| host_code(inner, vars));
    }
    let outside: FxHashSet<_> = stmt.free_vars(vars).into_iter().collect();
    let is_uniform = |size: &Atom| size.as_var().is_none_or(|size| outside.contains(&size));
    match &stmt.op {
        Op::Seg(op) => {
            require!(op.level != Level::Thread, "host code has an operation for one thread");
            require!(op.widths().iter().all(is_uniform), "a width differs between threads");
        }
        Op::Serial { code: Block { stmts, .. }, .. } => {
            require!(
                matches!(stmts[..], [Stmt { op: Op::Loop(_), .. }]),
                "`serial` takes one loop"
            );
        }
        _ => {}
    }
    each_inside(stmt, |inner| thread_code(inner, vars, &is_uniform))
}

fn thread_code(stmt: &Stmt, vars: &Vars, is_uniform: &dyn Fn(&Atom) -> bool) -> Checked {
    operation(stmt, vars)?;
    match &stmt.op {
        Op::Serial { .. } | Op::Overwrite(_) | Op::Table(_) => Err("thread code has host code")?,
        Op::Seg(op) => {
            require!(op.level == Level::Thread && op.rank() == 1, "thread code asks for threads");
        }
        Op::Reshape(_) | Op::Coerce(_) | Op::Index { .. } => return Ok(()),
        _ => {}
    }
    let has_room = |&out: &Var| vars.shape(out).iter().all(is_uniform);
    require!(
        stmt.outs.iter().all(has_room),
        "the size of a thread's array is not known outside it"
    );
    each_inside(stmt, |inner| thread_code(inner, vars, is_uniform))
}

fn each_inside(stmt: &Stmt, mut check: impl FnMut(&Stmt) -> Checked) -> Checked {
    let mut result = Ok(());
    stmt.op.children(|child| {
        if let (Child::Block(stmts, _), Ok(())) = (child, &result) {
            result = recurse(|| stmts.iter().try_for_each(&mut check));
        }
    });
    result
}

/// The rules that hold at every level.
fn operation(stmt: &Stmt, vars: &Vars) -> Checked {
    let is_scalar = |&atom: &Atom| vars.shape(atom).is_empty();
    let is_allowed = match &stmt.op {
        Op::Seg(op) => return suits_algorithm(op, vars),
        Op::Index { at, .. } => match at[..] {
            [Subscript::Slice { start, stride, .. }] => [start, stride] == [0, 1].map(Atom::size),
            _ => is_scalar(&stmt.outs[0].into()),
        },
        Op::Array(rows) => rows.iter().all(is_scalar),
        Op::Update { value, .. } => is_scalar(value),
        Op::Map { .. } | Op::FlatMap { .. } | Op::Reduce(_) | Op::Scan(_) => false,
        Op::Scatter(_) | Op::Hist(_) | Op::Property(_) => false,
        Op::Iota | Op::Replicate(_) | Op::Concat(_) | Op::Transpose { .. } => false,
        _ => true,
    };
    require!(is_allowed, "an operation has no place in Seg");
    Ok(())
}

fn suits_algorithm(op: &SegOp, vars: &Vars) -> Checked {
    let mut is_scalar_code = true;
    for stmt in op.segments.iter().flat_map(|dim| &dim.prefix.stmts).chain(&op.suffix.stmts) {
        stmt.walk(&mut |stmt| {
            is_scalar_code &= !matches!(stmt.op, Op::Loop(_) | Op::Seg(_))
                && stmt.outs.iter().all(|&out| vars[out].ty.is_scalar());
        });
    }
    require!(is_scalar_code, "a prefix or a suffix has an array or a loop");
    let all = |test: fn(&FoldKind) -> bool| op.folds().all(|fold| test(&fold.kind));
    let (is_flat, has_one_stage) = (op.segments.is_empty(), op.stages.len() == 1);
    let is_reduction = !is_flat && has_one_stage && all(|kind| *kind == FoldKind::Reduce);
    require!(is_flat || op.writes.is_empty(), "an operation with segments has a write");
    require!(op.suffix.stmts.is_empty() || !is_flat && has_one_stage, "a suffix follows no fold");
    let suits = match (op.level, op.algorithm) {
        (_, Algorithm::Unscheduled) => true,
        (Level::Thread, Algorithm::Direct | Algorithm::Jammed(_)) => {
            all(|kind| matches!(kind, FoldKind::Reduce | FoldKind::Scan))
        }
        (Level::Workgroup, Algorithm::Spans) => !is_flat && has_one_stage,
        (Level::Thread | Level::Workgroup, _) | (_, Algorithm::Jammed(_)) => false,
        (_, Algorithm::Direct) => op.stages.is_empty(),
        (_, Algorithm::Strips(_) | Algorithm::Transposed(_)) => !is_flat && op.is_map(),
        (_, Algorithm::Chunks { .. }) => is_flat && all(|kind| *kind != FoldKind::Scan),
        (_, Algorithm::SegmentChunks { .. } | Algorithm::RegisterTile(_)) => is_reduction,
        (_, Algorithm::Blocks(blocks)) => is_reduction && blocks.axes <= op.segments.len(),
        (_, Algorithm::Spans) => {
            let is_unordered = op.folds().all(|it| it.monoid.commutative && !it.kind.is_scan());
            is_flat && has_one_stage && (is_unordered || all(FoldKind::is_downsweep))
        }
        (_, Algorithm::LookBack) => {
            is_flat && has_one_stage && all(|it| matches!(it, FoldKind::Reduce | FoldKind::Scan))
        }
    };
    require!(suits, "{:?} cannot run this operation at {:?} level", op.algorithm, op.level);
    Ok(())
}

impl Validator<'_> {
    /// The types of the results of `op`.
    pub(crate) fn seg(&mut self, op: &SegOp) -> Checked<Types> {
        if let Algorithm::SegmentChunks { count, .. } = &op.algorithm {
            self.expect("a count of chunks", I64, [count])?;
        }
        let mut returns = vec![None; op.returns.len()];
        let mut note_returns = |this: &Self, depth: usize| {
            for (ty, it) in returns.iter_mut().zip(&op.returns).filter(|it| it.1.depth == depth) {
                let row = this.atom(it.value)?;
                let is_row = depth == op.rank() && op.is_map();
                require!(row.rank == 0 || is_row, "only an element of a map returns an array");
                *ty = Some(ValueType { rank: row.rank + depth, ..row });
            }
            Ok(())
        };
        for (depth, dim) in op.segments.iter().enumerate() {
            note_returns(self, depth)?;
            self.dimension(dim.index, dim.width)?;
            self.exporting(&dim.prefix)?;
        }
        let reductions = || op.folds().filter(|fold| !fold.kind.is_scan());
        for SegFold { kind, monoid, outs, .. } in op.folds() {
            let parts = self.atoms(&monoid.neutral)?;
            require!(parts.iter().all(|part| part.rank == 0), "a fold is not over scalars");
            self.monoid(monoid, &parts)?;
            if let FoldKind::Downsweep(totals) = kind {
                same("the totals of an upsweep", &parts, &self.atoms(totals)?)?;
            }
            same("a fold's results", &parts, &self.declared(outs))?;
        }
        let dests = self.scoped(|this| {
            let dests = this.element(op)?;
            note_returns(this, op.rank()).map(|()| dests)
        })?;
        reductions().try_for_each(|fold| self.bind(&fold.outs).map(drop))?;
        self.exporting(&op.suffix)?;
        note_returns(self, op.segments.len())?;
        let returns: Option<Types> = returns.into_iter().collect();
        Ok([returns.ok_or("a return is deeper than its operation")?, dests].concat())
    }

    /// Gives the types of the destinations.
    fn element(&mut self, op: &SegOp) -> Checked<Types> {
        self.dimension(op.index, op.width)?;
        for Stage { code, folds } in &op.stages {
            self.exporting(code)?;
            require!(!folds.is_empty(), "a stage has no fold");
            for fold in folds {
                same("a fold's terms", &self.declared(&fold.outs), &self.atoms(&fold.terms)?)?;
            }
            let mut scans = folds.iter().filter(|fold| fold.kind.is_scan());
            scans.try_for_each(|scan| self.bind(&scan.outs).map(drop))?;
        }
        self.exporting(&op.body)?;
        op.writes.iter().try_fold(Vec::new(), |all, write| Ok([all, self.write(write)?].concat()))
    }

    fn dimension(&mut self, index: Var, width: Atom) -> Checked {
        self.expect("a width", I64, [&width])?;
        same("an index", &[scalar(I64)], &self.bind(&[index])?)
    }

    fn write(&mut self, Write { kind, dests, slot, values, .. }: &Write) -> Checked<Types> {
        require!(!dests.is_empty() && !slot.is_empty(), "a write has nowhere to go");
        self.expect("a slot", I64, slot)?;
        let row = self.atoms(values)?;
        require!(row.iter().all(|value| value.rank == 0), "a write is not of scalars");
        match kind {
            WriteKind::Scatter => {}
            WriteKind::Append(cursors) => {
                require!(slot.len() == 1, "only an array of one dimension is appended to");
                self.expect("a cursor", I64, cursors.iter().flat_map(|it| &it.0).map(|it| &it.0))?;
            }
            WriteKind::Accumulate(monoid) => self.monoid(monoid, &row)?,
        }
        let types: Types = row.iter().map(|&ty| ValueType { rank: slot.len(), ..ty }).collect();
        same("destinations", &types, &self.atoms(dests)?).map(|()| types)
    }
}
