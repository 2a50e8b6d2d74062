//! Seg to Seg: chooses, for one target, the level and the algorithm of each segmented operation. Where
//! the best choice depends on sizes, it makes a version for each, and the host picks one at run time.
//!
//! ```text
//! segmap grid (i < n) {                 if there are few rows, or long ones {
//!   segred thread (k < m) { … }    ⟶      segred grid (i < n) (k < m) in c chunks { … }
//! }                                     } else { as it was }
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | `nests` | Makes one operation of an operation and the one inside it |
//! | `maps` | Strips and transposing tiles |
//! | `folds` | Chunks, lanes, spans and look-back, for a fold of one segment |
//! | `segments` | The versions of a fold of many segments |
//! | `blocks` | Block and register tiling |
//! | `compaction` | Scatters that only append |
//! | `jam` | Unroll-and-jam in thread code |

mod blocks;
mod compaction;
mod folds;
mod jam;
mod maps;
mod nests;
mod segments;

use algiz_ir::core::{Atom, Op, Program, Stmt};
use algiz_ir::emit::{Emitter, atoms};
use algiz_ir::seg::{Algorithm, Level, SegOp};
use algiz_plan::Target;

use self::nests::Nest;
use crate::analysis::Fences;
use crate::params::Tuning;
use crate::rewrite::{rewrite, versions};

pub fn schedule(program: &mut Program, target: &Target, tuning: &Tuning, fences: &Fences) {
    for function in program.functions.values_mut().chain(program.thread_functions.values_mut()) {
        rewrite(function, |e, stmt, _| {
            let Op::Seg(op) = &stmt.op else { return None };
            let scheduled = Scheduler { e, stmt, target, tuning, fences }.choose(op);
            e.push(scheduled);
            Some(atoms(&stmt.outs))
        });
    }
}

/// Makes statements that can stand for `stmt`, and emits the conditions that choose among them.
struct Scheduler<'a> {
    e: &'a mut Emitter,
    stmt: &'a Stmt,
    target: &'a Target,
    tuning: &'a Tuning,
    fences: &'a Fences,
}

impl Scheduler<'_> {
    fn choose(&mut self, op: &SegOp) -> Stmt {
        if op.level == Level::Thread {
            return self.with(op, jam::algorithm(op, &self.e.vars, self.tuning));
        }
        if !op.stages.is_empty() {
            return self.fold(op);
        }
        let Nest { map, fold } = Nest::of(self.stmt, op, &self.e.vars);
        let thread_for_each = self.map(&map);
        match fold {
            Some(fold) => self.segmented(&fold, thread_for_each),
            None => thread_for_each,
        }
    }

    fn with(&self, op: &SegOp, algorithm: Algorithm) -> Stmt {
        let op = SegOp { algorithm, ..op.clone() };
        op.into_stmt(self.stmt.outs.clone(), self.stmt.span, &self.e.vars)
    }

    /// `op` by `algorithm` if all of `conditions` hold, and else `otherwise`.
    fn prefer(
        &mut self,
        conditions: &[Atom],
        op: &SegOp,
        algorithm: Algorithm,
        otherwise: Stmt,
    ) -> Stmt {
        let cond = self.e.conjunction(conditions);
        versions(cond, self.with(op, algorithm), otherwise, &mut self.e.vars)
    }
}
