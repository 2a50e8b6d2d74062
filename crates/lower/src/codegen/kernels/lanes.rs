//! A chunk with several running totals. It deals its elements to them in turn, in a loop that can be
//! vectorised.

use algiz_ir::kernel::{self as k, Local, Space};

use super::group::{load_all, store_all};
use crate::codegen::thread::{Seg, Thread, Writers};

impl<'a> Thread<'_, '_, 'a> {
    /// Does the elements from `start` on for as long as they fill all lanes, whose `count` is a power of
    /// two. Gives the first that is left.
    pub(super) fn in_lanes(
        &mut self,
        seg: Seg<'a>,
        count: u32,
        totals: &[Local],
        [start, end]: [k::Atom; 2],
    ) -> k::Atom {
        let (b, own) = (self.b, self.totals(seg));
        let [zero, one, step] = [0, 1, count.into()].map(|it| self.constant(it));
        let rest = b.add(start, b.and(b.sub(end, start), -i64::from(count)));
        let room = |part| b.array("lanes", self.vars.elem(part), Space::Private(count));
        let lanes: Vec<_> = seg.parts().map(room).collect();
        self.when(b.lt(start, rest), |t| {
            let neutral = t.get_all(&own);
            t.range([zero, step, one], |t, lane| store_all(t, &lanes, lane, &neutral));
            t.range([start, rest, step], |t, first| {
                t.range([zero, step, one], |t, lane| {
                    t.set_all(&own, &load_all(t, &lanes, lane));
                    t.run_element(seg, b.add(first, lane), &own, Writers::Many);
                    store_all(t, &lanes, lane, &t.get_all(&own));
                });
            });
            t.range([zero, step, one], |t, lane| {
                t.accumulate_all(seg, totals, &load_all(t, &lanes, lane));
            });
        });
        rest
    }
}
