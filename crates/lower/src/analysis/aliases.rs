//! Which arrays share memory, and which a statement may write in place.

use algiz_ir::core::{Atom, Op, Program, Stmt, Subscript, Var};

use super::{any, dests};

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
