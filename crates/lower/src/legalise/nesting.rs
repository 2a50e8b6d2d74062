//! How deeply a shader may nest its branches and loops.

use algiz_ir::kernel::{self, Block, Kernel, Stmt};
use algiz_ir::recurse;
use algiz_plan::{Api, Target};

/// WGSL allows 127 levels of braces, and a backend may add a few.
const MAX_SHADER_DEPTH: usize = 120;

/// lavapipe, the driver that limits loops, silently ignores the condition of a branch that is more
/// than 80 deep (`LP_MAX_TGSI_NESTING` in Mesa).
const MAX_LAVAPIPE_DEPTH: usize = 76;

/// The target's limit, if `kernel` is past it.
pub fn exceeded(kernel: &Kernel, target: &Target) -> Option<usize> {
    let is_lavapipe = target.limits.loop_trips.is_some();
    let most = if is_lavapipe { MAX_LAVAPIPE_DEPTH } else { MAX_SHADER_DEPTH };
    (target.api == Api::Wgpu && depth(&kernel.body, is_lavapipe) > most).then_some(most)
}

/// With `returns_nest`, all that follows an early return counts as a branch, which Mesa makes of it.
fn depth(block: &Block, returns_nest: bool) -> usize {
    let inside = |block| 1 + recurse(|| depth(block, returns_nest));
    block.iter().rfold(0, |mut rest, stmt| {
        if returns_nest {
            let mut returns = false;
            kernel::walk(std::slice::from_ref(stmt), &mut |it| {
                returns |= matches!(it, Stmt::Return)
            });
            rest += usize::from(returns);
        }
        rest.max(match stmt {
            Stmt::If { then, otherwise, .. } => inside(then).max(inside(otherwise)),
            Stmt::Loop(body) => inside(body),
            _ => 0,
        })
    })
}
