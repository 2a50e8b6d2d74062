//! Bounds the sizes that kernels work with, so that they can count in 32 bits. After this pass,
//! each width in host code and each size of an array there is at most
//! [`MAX_WIDTH`](crate::limits::MAX_WIDTH), or the program has ended with a device error.
//!
//! ```text
//! map i < n { … }    ⟶    check n <= MAX_WIDTH; map i < n { … }
//! ```

use algiz_ir::core::{Op, Program};
use algiz_ir::emit::{Emitter, atoms};

use crate::analysis::{Level, width};
use crate::limits::require;
use crate::rewrite::rewrite;

pub fn limit(program: &mut Program) {
    for function in program.functions.values_mut() {
        rewrite(function, |e, stmt, level| {
            let makes_sizes =
                width(stmt).is_some() || matches!(stmt.op, Op::Blank | Op::Reshape(_));
            (makes_sizes && level == Level::Host).then(|| {
                let shapes = stmt.outs.iter().flat_map(|&out| e.shape(out));
                let sizes: Vec<_> = width(stmt).into_iter().chain(shapes).collect();
                require(e, &sizes);
                e.push(stmt.clone());
                atoms(&stmt.outs)
            })
        });
        let mut e = Emitter::new(std::mem::take(&mut function.vars), function.span);
        let sizes: Vec<_> = function.params.iter().flat_map(|&param| e.shape(param)).collect();
        let checks = e.block(|e| require(e, &sizes));
        if let Some(body) = &mut function.body {
            body.stmts.splice(..0, checks.stmts);
        }
        function.vars = e.finish();
    }
}
