//! The adjoint of a gather is a histogram, which needs atomics or a sort. If no two writes go to one
//! slot, each can add to what its slot holds by itself, and the histogram is a map and a scatter.

use algiz_ir::core::*;
use algiz_ir::emit::Emitter;

use crate::context::Context;

/// Replaces the histograms with these first results, which `verify` has proved to be injective.
pub fn scatter_injective(mut program: Program, histograms: &[(FunctionId, Var)]) -> Program {
    let mut functions: Vec<_> = histograms.iter().map(|it| it.0).collect();
    functions.dedup();
    if functions.is_empty() {
        return program;
    }
    let mut cx = Context::new(&mut program, &[]);
    for id in functions {
        let function = &mut cx.program.functions[id];
        let Some(mut body) = function.body.take() else { continue };
        cx.e = Emitter::new(std::mem::take(&mut function.vars), function.span);
        cx.replace(&mut body.stmts, &mut |cx, mut stmt| {
            // An unknown operator may hold a check that other proofs name.
            if let Op::Hist(hist) = &stmt.op
                && histograms.contains(&(id, stmt.outs[0]))
                && Laws::of(&hist.monoid, &cx.e.vars).is_known()
            {
                let values = combined(&mut cx.e, hist);
                stmt.op = distinct_writes(cx, Writes { values, ..hist.writes.clone() });
            }
            cx.e.push(stmt);
        });
        let function = &mut cx.program.functions[id];
        (function.body, function.vars) = (Some(body), std::mem::take(&mut cx.e.vars));
    }
    program
}

/// A scatter whose writes are known to go to distinct slots, so that it needs no election.
pub fn distinct_writes(cx: &mut Context, writes: Writes) -> Op {
    let (id, status) = (cx.new_check(), Status::Proved { rests_on: Vec::new() });
    let conflicts = Some(Check { id, kind: CheckKind::Scatter, status, span: cx.e.span });
    Op::Scatter(Box::new(Scatter { writes, conflicts, in_bounds: false, covers: false }))
}

/// Each value, combined with what its slot holds.
fn combined(e: &mut Emitter, Hist { writes, monoid }: &Hist) -> Vec<Var> {
    e.map(writes.width, |e, i| {
        let ((slot, exists), values) = (e.slot(writes, i), e.read_all(&writes.values, &[i]));
        let onto_old = |e: &mut Emitter| {
            let old = e.read_all(&writes.dests, &slot);
            e.apply(&monoid.op, &[old, values.clone()].concat())
        };
        e.branch(exists, onto_old, |_| values.clone())
    })
}
