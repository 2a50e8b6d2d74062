//! An `Overwrite` is a kernel only in the host code of an entry. Under a map or in a recursion, where
//! flattening could lift it, it becomes a map.
//!
//! ```text
//! map (\row -> reuse row (map f row)) rows    ⟶    map (\row -> map f row) rows
//! ```

use algiz_ir::core::Program;
use algiz_ir::emit::out_of_place;

use crate::analysis::{Fences, Level, unfit_overwrite};
use crate::params::Tuning;
use crate::rewrite::rewrite;

pub fn expand_nested_overwrites(program: &mut Program, tuning: &Tuning, fences: &Fences) {
    for id in program.functions.ids() {
        let is_entry = program.entries.iter().any(|entry| entry.function == id);
        rewrite(&mut program.functions[id], |e, stmt, level| {
            let level = if is_entry { level } else { Level::Thread };
            let it = unfit_overwrite(stmt, level, &e.vars, tuning, fences)?;
            Some(out_of_place(e, it, &stmt.outs))
        });
    }
}
