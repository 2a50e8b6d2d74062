//! Which arrays share memory, and which a statement may write in place.

use algiz_ir::core::{Atom, Block, Op, Program, Stmt, Subscript, Var, Vars};
use algiz_ir::recurse;

use super::{any, dests};

/// Whether `stmt` gives an array that needs no storage.
pub fn is_view(stmt: &Stmt, vars: &Vars) -> bool {
    match stmt.op {
        Op::Index { .. } => !vars[stmt.outs[0]].ty.is_scalar(),
        Op::Iota | Op::Blank | Op::Replicate(_) => true,
        Op::Transpose { .. } | Op::Reshape(_) | Op::Coerce(_) => true,
        _ => false,
    }
}

/// The array that the result of `op` is the first elements of, so that both can share memory.
pub fn aliased(op: &Op) -> Option<Var> {
    let [zero, one] = [0, 1].map(Atom::size);
    match *op {
        Op::Reshape(array) | Op::Coerce(array) => Some(array),
        Op::Index { array, ref at } => match at[..] {
            [Subscript::Slice { start, stride, .. }] if (start, stride) == (zero, one) => {
                Some(array)
            }
            _ => None,
        },
        _ => None,
    }
}

/// The operands that an operation overwrites, or may, if nothing else needs them.
pub fn taken_over(stmt: &Stmt) -> Vec<Var> {
    let vars = |atoms: &[Atom]| atoms.iter().filter_map(|atom| atom.as_var()).collect();
    match &stmt.op {
        Op::Update { array, .. } => vec![*array],
        Op::Loop(it) => vars(&it.init),
        Op::Call { args, .. } => vars(args),
        Op::Overwrite(overwrite) => overwrite.dests.clone(),
        _ => dests(stmt).to_vec(),
    }
}

/// The array that `array` is an updated form of, as far back as `block` shows.
pub fn origin(block: &Block, mut array: Var) -> Var {
    for stmt in block.stmts.iter().rev() {
        let Some(k) = stmt.outs.iter().position(|&out| out == array) else { continue };
        let earlier = match &stmt.op {
            Op::Update { array, .. } => Some(*array),
            Op::Scatter(scatter) => Some(scatter.writes.dests[k]),
            Op::Hist(hist) => Some(hist.writes.dests[k]),
            Op::Seg(op) => {
                let mut dests = op.writes.iter().flat_map(|write| &write.dests);
                k.checked_sub(op.returns.len()).and_then(|k| dests.nth(k).copied())
            }
            Op::Loop(it) => it.init[k].as_var(),
            Op::If { then, otherwise, .. } => [then, otherwise].into_iter().find_map(|arm| {
                let origin = recurse(|| arm.results[k].as_var().map(|it| origin(arm, it)))?;
                arm.stmts.iter().all(|stmt| !stmt.outs.contains(&origin)).then_some(origin)
            }),
            _ => None,
        };
        let Some(earlier) = earlier else { break };
        array = earlier;
    }
    array
}

/// False if no loop of `program` holds a write, even once its calls are inlined.
pub fn may_write_in_a_loop(program: &Program) -> bool {
    let writes = |stmt: &Stmt| {
        matches!(stmt.op, Op::Update { .. } | Op::Call { .. }) || !dests(stmt).is_empty()
    };
    let mut found = false;
    for (id, function) in program.functions.iter() {
        function.walk(|stmt| {
            found = found
                || matches!(stmt.op, Op::Loop(_)) && any(stmt, writes)
                || matches!(stmt.op, Op::Call { function, .. } if function == id);
        });
    }
    found
}
