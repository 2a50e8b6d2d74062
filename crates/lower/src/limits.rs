//! The sizes that a device can work with, and the checks that keep a program within them.

use algiz_ir::Span;
use algiz_ir::core::{Atom, Check, CheckId, CheckKind, Message, Op, Status};
use algiz_ir::emit::Emitter;
use algiz_plan::Target;
use algiz_value::PrimType;

/// A little short of 2^31, so that a size plus a small constant also fits in an `i32`.
pub const MAX_WIDTH: i64 = (1 << 31) - (1 << 16);

/// Stands for every check of a device's limit. Failing one is no fault of the program's.
pub const CHECK: CheckId = CheckId::new(u32::MAX as usize);

/// The type in which kernels count elements.
pub fn index_type(target: &Target) -> PrimType {
    if target.limits.buffer_bytes < 1 << 31 { PrimType::I32 } else { PrimType::I64 }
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
