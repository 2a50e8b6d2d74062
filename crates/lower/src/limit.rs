//! Bounds the sizes that kernels work with, so that they can count in 32 bits. After this pass,
//! each width in host code and each size of an array there is at most [`MAX_WIDTH`], or the program
//! has ended with a device error.

use algiz_ir::Span;
use algiz_ir::core::{Atom, Check, CheckId, CheckKind, Message, Op, Program, Status};
use algiz_ir::emit::{Emitter, atoms};

use crate::flat::width;
use crate::rewrite::{Level, rewrite};

/// A little short of 2^31, so that a size plus a small constant also fits in an `i32`.
pub const MAX_WIDTH: i64 = (1 << 31) - (1 << 16);

/// Stands for every check of a device's limit. Failing one is no fault of the program's.
pub const CHECK: CheckId = CheckId::new(u32::MAX as usize);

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

pub fn check(span: Span) -> Check {
    Check { id: CHECK, kind: CheckKind::Size, status: Status::Guard, span }
}

pub fn message(size: Atom) -> Message {
    Message::new(
        "a size of {} is more than a device can work with, which is {}",
        &[size, Atom::size(MAX_WIDTH)],
    )
}

pub fn require(e: &mut Emitter, sizes: &[Atom]) -> Vec<Atom> {
    for &size in sizes {
        let holds = e.le(size, MAX_WIDTH);
        let op = Op::Check { check: check(e.span), holds, message: message(size) };
        e.emit(op, []);
    }
    Vec::new()
}
