//! Loops that GCC vectorises or unrolls at a loss.
//!
//! It must add floats in their order, one by one. If it must also gather them, neither saves anything,
//! and the loop gains a remainder whose branches are hard to predict. Rows of a sparse matrix are so.

use algiz_ir::kernel::{Atom, Expr, For, Kernel, Stmt};
use rustc_hash::FxHashSet;

/// Whether `it` is an innermost loop that carries a float and loads at a loaded index.
pub fn folds_gathered_floats(kernel: &Kernel, it: &For) -> bool {
    let (mut loaded, mut floats) = (FxHashSet::default(), FxHashSet::default());
    let (mut gathers, mut carries) = (false, false);
    for stmt in &it.body {
        match stmt {
            Stmt::Let(var, Expr::Get(local)) if kernel.vars[*var].ty.is_float() => {
                floats.insert(local);
            }
            Stmt::Let(var, expr) => {
                let (is_load, mut follows_load) = (matches!(expr, Expr::Load(_)), false);
                expr.for_each_atom(|atom| follows_load |= loaded.contains(&atom));
                gathers |= is_load && follows_load;
                loaded.extend((is_load || follows_load).then_some(Atom::Var(*var)));
            }
            Stmt::Set(local, _) => carries |= floats.contains(local),
            _ if stmt.is_loop() => return false,
            _ => {}
        }
    }
    gathers && carries
}
