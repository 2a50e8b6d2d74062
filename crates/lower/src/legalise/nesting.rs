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
    let mut depths = Vec::new();
    for body in kernel.bodies().filter(|_| target.api == Api::Wgpu) {
        depths.push(depth(body, is_lavapipe.then_some(&depths)));
    }
    depths.iter().any(|&depth| depth > most).then_some(most)
}

/// Mesa inlines each call, and makes a branch of all that follows an early return. With the depths of the
/// `callees`, both count.
fn depth(block: &Block, callees: Option<&[usize]>) -> usize {
    let inside = |block| 1 + recurse(|| depth(block, callees));
    block.iter().rfold(0, |mut rest, stmt| {
        if callees.is_some() {
            let mut returns = false;
            kernel::walk(std::slice::from_ref(stmt), &mut |it| {
                returns |= matches!(it, Stmt::Return)
            });
            rest += usize::from(returns);
        }
        rest.max(match stmt {
            Stmt::Call { function, .. } => callees.map_or(0, |depths| depths[function.index()]),
            _ => stmt.blocks().map(inside).max().unwrap_or(0),
        })
    })
}
