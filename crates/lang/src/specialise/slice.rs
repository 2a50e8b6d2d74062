//! The length of a slice, and its check.
//!
//! A slice must run in the direction of its stride and touch only elements that exist. So, as in
//! Futhark, an empty one may lie anywhere.

use algiz_ir::core::{Atom, CheckKind, Message, Status, Subscript};
use algiz_value::PrimOp::*;

use super::code::Code;

/// `start:end:stride`, of which any part may be left out.
#[derive(Clone, Copy)]
pub(super) struct Written {
    pub start: Option<Atom>,
    pub end: Option<Atom>,
    pub stride: Option<Atom>,
}

impl Code {
    /// Checks a slice of an array of `size` rows.
    pub fn slice(&mut self, written: Written, size: Atom) -> Subscript {
        let [zero, one] = [0, 1].map(Atom::size);
        for part in [written.start, written.end, written.stride].into_iter().flatten() {
            self.guards.needs_exact(part);
        }
        let stride = written.stride.unwrap_or(one);
        let moves = self.prim(Ne, [stride, zero]);
        self.check(
            CheckKind::Size,
            Status::Kept,
            moves,
            Message::new("a slice has a stride of 0", &[]),
        );

        let down = self.prim(Lt, [stride, zero]);
        let start = written.start.unwrap_or_else(|| self.first_row(down, size));
        let end = written.end.unwrap_or_else(|| self.prim(Select, [down, Atom::size(-1), size]));
        let ends = self.ascending(down, start, end);
        let is_whole = written.start.is_none() && written.end.is_none();
        let distance = if is_whole { size } else { self.prim(Sub, [ends[1], ends[0]]) };
        let negatable = self.prim(Max, [stride, Atom::size(-i64::MAX)]);
        let step = self.prim(Abs, [negatable]);
        let len = self.steps_within(distance, step);

        if !is_whole {
            let holds = if stride == one {
                self.unit_slice_fits(written, size)
            } else {
                self.slice_fits(ends, [start, len, stride], size)
            };
            let mut shown: Vec<Atom> = [start, end].into_iter().chain(written.stride).collect();
            let slice = vec!["{}"; shown.len()].join(":");
            let template = format!("the slice {slice} is out of bounds for an array of size {{}}");
            shown.push(size);
            self.check(CheckKind::Bounds, Status::Kept, holds, Message::new(&template, &shown));
        }
        Subscript::Slice { start, len, stride }
    }

    /// The two in the order that is ascending if `to` lies in the direction that `down` says.
    pub fn ascending(&mut self, down: Atom, from: Atom, to: Atom) -> [Atom; 2] {
        [[down, to, from], [down, from, to]].map(|choice| self.prim(Select, choice))
    }

    /// How many multiples of a positive `step`, 0 included, are below `distance`.
    pub fn steps_within(&mut self, distance: Atom, step: Atom) -> Atom {
        let one = Atom::size(1);
        if step == one {
            return distance;
        }
        let before = self.prim(Sub, [distance, one]);
        let whole = self.prim(Div, [before, step]);
        self.prim(Add, [whole, one])
    }

    fn first_row(&mut self, down: Atom, size: Atom) -> Atom {
        if down == Atom::bool(false) {
            return Atom::size(0);
        }
        let top = self.prim(Sub, [size, Atom::size(1)]);
        self.prim(Select, [down, top, Atom::size(0)])
    }

    /// The common case, in the plainest form for a proof.
    fn unit_slice_fits(&mut self, Written { start, end, .. }: Written, size: Atom) -> Atom {
        let zero = Atom::size(0);
        let chain: Vec<Atom> = [Some(zero), start, end, Some(size)].into_iter().flatten().collect();
        let links: Vec<Atom> = chain.windows(2).map(|pair| self.prim_of(Le, pair)).collect();
        let inside = self.all(links);
        match (start, end) {
            (Some(start), Some(end)) if start != zero => self.or_empty(inside, [start, end]),
            _ => inside,
        }
    }

    fn slice_fits(&mut self, ends: [Atom; 2], [start, len, stride]: [Atom; 3], size: Atom) -> Atom {
        let steps = self.prim(Sub, [len, Atom::size(1)]);
        let offset = self.prim(Mul, [steps, stride]);
        let last = self.prim(Add, [start, offset]);
        let conditions = [
            self.prim(Le, ends),
            self.prim(SubFits, [ends[1], ends[0]]),
            self.prim(Within, [start, size]),
            self.prim(Within, [last, size]),
        ];
        let inside = self.all(conditions);
        self.or_empty(inside, ends)
    }

    fn or_empty(&mut self, inside: Atom, ends: [Atom; 2]) -> Atom {
        let empty = self.prim(Eq, ends);
        self.prim(Or, [inside, empty])
    }
}
