//! Folds that commute, on the CPU.
//!
//! With one running total each element waits for the one before, and a C compiler may reorder only
//! the plainest operators on integers. So a chunk keeps several totals, and deals its elements to them
//! in turn, in a loop that can be vectorised.

use algiz_ir::core::{Laws, Op, Vars};
use algiz_ir::kernel::{self as k, ArrayId, Local, Space};
use algiz_value::PrimType::I64;

use super::group::{load_all, store_all};
use crate::analysis::order::{FusedGroup, Member, Role};
use crate::analysis::{fold_of, has_checks, is_straight};
use crate::codegen::thread::{Effects, Thread};

/// Whether the folds of `fused` may take their elements in any order, and one gains by it.
pub fn suit(fused: &FusedGroup, vars: &Vars) -> bool {
    let allows = |member: &Member| match &member.stmt.op {
        Op::Map { .. } => true,
        Op::Reduce(fold) | Op::Scan(fold) => {
            member.role != Role::Rescan
                && fold.monoid.commutative
                && fold.monoid.op.body.stmts.iter().all(|stmt| is_straight(stmt, vars))
        }
        _ => false,
    };
    let gains = |member: &Member| {
        fold_of(member.stmt).is_some_and(|fold| {
            !Laws::of(&fold.monoid, vars).is_known()
                || fold.inputs.iter().any(|&input| vars.elem(input).is_float())
        })
    };
    fused.members.iter().all(|member| allows(member) && !has_checks(member.stmt))
        && fused.members.iter().any(gains)
}

impl<'a> Thread<'_, '_, 'a> {
    /// Does the elements of `fused` from `start` on for as long as they fill all lanes, and gives the
    /// first that is left.
    pub(super) fn in_lanes(
        &mut self,
        fused: &FusedGroup<'a>,
        totals: &[Vec<Local>],
        [start, end]: [k::Atom; 2],
    ) -> k::Atom {
        let (b, own) = (self.b, self.totals(fused));
        let count = 1u32 << self.host.module.tuning.lanes.ilog2();
        let [zero, one, step] = [0, 1, count.into()].map(|it| self.constant(it));
        let rest = b.add(start, b.and(b.sub(end, start), -i64::from(count)));
        let room = |it: k::Atom| b.array("lanes", b.type_of(it), Space::Private(count));
        let lanes: Vec<Vec<ArrayId>> =
            own.iter().map(|own| self.get_all(own).into_iter().map(room).collect()).collect();
        let (all_own, all_lanes) = (own.concat(), lanes.concat());
        self.when(b.lt(start, rest), |t| {
            let neutral = t.get_all(&all_own);
            t.range([zero, step, one], |t, lane| store_all(t, &all_lanes, lane, &neutral));
            t.range([start, rest, step], |t, first| {
                t.range([zero, step, one], |t, lane| {
                    let index = t.convert(b.add(first, lane), I64);
                    t.set_all(&all_own, &load_all(t, &all_lanes, lane));
                    t.fold_in(fused, index, &own, Effects::Shared);
                    store_all(t, &all_lanes, lane, &t.get_all(&all_own));
                });
            });
            t.range([zero, step, one], |t, lane| {
                for ((member, totals), lanes) in fused.members.iter().zip(totals).zip(&lanes) {
                    if let Some(fold) = fold_of(member.stmt) {
                        t.accumulate(&fold.monoid, totals, &load_all(t, lanes, lane));
                    }
                }
            });
        });
        rest
    }
}
