//! Loops. A counted one stays so where the target has them, and is otherwise spelled out:
//!
//! ```text
//! for i in a..b by s { … }    ⟶    l <- a; loop { i = l; if b <= i { break }; …; l <- i + s }
//! ```

use algiz_ir::kernel::{self, Block, For, Stmt};
use algiz_plan::Api;

use super::gathers::folds_gathered_floats;
use super::value::Cell;
use super::{Exit, Rewriter};

impl Rewriter<'_> {
    pub(super) fn counted(&mut self, it: &For) {
        let (machine, b) = (self.machine, &self.machine.b);
        let range @ [start, end, step] = [it.start, it.end, it.step].map(|atom| self.val(atom));
        if !machine.is_wgpu() {
            let legal = b.counted(range.map(|value| value.atom()), |index| {
                self.bind(it.index, machine.native(index).retag(start.ty));
                self.block(&it.body);
            });
            let stays_rolled = it.stays_rolled
                || machine.target.api == Api::Cpu && folds_gathered_floats(self.source, it);
            return b.push(Stmt::For(For { stays_rolled, ..legal }));
        }
        let counter = Cell::new(start);
        self.repeat(&it.body, |this| {
            let index = counter.get();
            this.bind(it.index, index);
            b.break_if(end.le(index).atom());
            this.block(&it.body);
            counter.set(index + step);
        });
    }

    /// Repeats what `iteration` makes of `body`.
    ///
    /// Where loops are limited, a thread leaves them all before it ends. The probe at its end is a
    /// loop too, and would spend an iteration in each iteration of a loop around it, whether reached
    /// or not.
    pub(super) fn repeat(&mut self, body: &Block, iteration: impl FnOnce(&mut Self)) {
        let (machine, b) = (self.machine, &self.machine.b);
        let mut returns = false;
        kernel::walk(body, &mut |stmt| returns |= matches!(stmt, Stmt::Return));
        let ending = match self.exit {
            _ if !returns || machine.target.limits.loop_trips.is_none() => None,
            Exit::Thread => Some(b.local(false)),
            Exit::Loop(ending) => Some(ending),
            Exit::Function => None,
        };
        let Some(ending) = ending else { return machine.repeat(|| iteration(self)) };
        let outer = std::mem::replace(&mut self.exit, Exit::Loop(ending));
        machine.repeat(|| iteration(self));
        self.exit = outer;
        b.when(b.get(ending), || self.leave());
    }
}
