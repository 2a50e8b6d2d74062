//! Ranges. They are measured in `i64` whatever their type, so a narrow one cannot wrap.

use algiz_ir::core::{Atom, CheckKind, Message, Status};
use algiz_value::PrimOp::*;
use algiz_value::PrimType::I64;

use super::code::Code;
use super::value::Val;
use super::{Outcome, Specialiser};
use crate::tree::RangeKind;

/// `start..second...end`
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub start: Atom,
    pub second: Option<Atom>,
    pub kind: RangeKind,
    pub end: Atom,
}

impl<'a> Specialiser<'a> {
    pub(super) fn range(&mut self, range: Range) -> Outcome<Val<'a>> {
        let code = &mut self.code;
        let (elem, down) = (code.vars.elem(range.start), code.direction(range));
        let first = code.prim(Convert(I64), [range.start]);
        let stride = match range.second.map(|second| code.prim(Convert(I64), [second])) {
            Some(second) => code.prim(Sub, [second, first]),
            None => Atom::size(if range.kind == RangeKind::DownTo { -1 } else { 1 }),
        };
        let (distance, step) = (code.distance(range, down), code.step(stride, down));
        let len = code.steps_within(distance, step);
        code.limit(&[len]);
        if (first, stride, elem) == (Atom::size(0), Atom::size(1), I64) {
            return Ok(self.iota(len));
        }
        self.tabulate(len, None, |this, index| {
            let offset = this.code.prim(Mul, [index, stride]);
            let value = this.code.prim(Add, [first, offset]);
            Ok(Val::Scalar(this.code.prim(Convert(elem), [value])))
        })
    }
}

impl Code {
    /// Checks that a range moves toward its end, and tells whether that is downward.
    fn direction(&mut self, Range { start, second, kind, end }: Range) -> Atom {
        let down = match (kind, second) {
            (RangeKind::Inclusive, Some(second)) => self.prim(Lt, [second, start]),
            _ => Atom::bool(kind == RangeKind::DownTo),
        };
        let mut follows = |order, next: Atom| {
            let pair = self.ascending(down, start, next);
            self.prim(order, pair)
        };
        let conditions = [Some(follows(Le, end)), second.map(|second| follows(Lt, second))];
        let holds = self.all(conditions.into_iter().flatten());
        let stepped = if second.is_some() { "..{}" } else { "" };
        let mark = match kind {
            RangeKind::Inclusive => "...",
            RangeKind::UpTo => "..<",
            RangeKind::DownTo => "..>",
        };
        let template = format!("the range {{}}{stepped}{mark}{{}} does not move toward its end");
        let shown: Vec<Atom> = [Some(start), second, Some(end)].into_iter().flatten().collect();
        self.check(CheckKind::Size, Status::Kept, holds, Message::new(&template, &shown));
        down
    }

    /// The length that the range would have with a step of 1.
    fn distance(&mut self, Range { start, kind, end, .. }: Range, down: Atom) -> Atom {
        let [first, last] = [start, end].map(|bound| self.prim(Convert(I64), [bound]));
        let [low, high] = self.ascending(down, first, last);
        let least = Atom::size((kind == RangeKind::Inclusive).into());
        let between = self.prim(Sub, [high, low]);
        let distance = self.prim(Add, [between, least]);
        let elem = self.vars.elem(start);
        if elem.bits() == 64 && (elem, low, least) != (I64, Atom::size(0), Atom::size(0)) {
            let holds = self.prim(Le, [least, distance]);
            let message = Message::new("the range from {} to {} is too wide", &[start, end]);
            self.check(CheckKind::Size, Status::Guard, holds, message);
        }
        distance
    }

    /// The magnitude of a stride. One that wrapped is longer than any distance.
    fn step(&mut self, stride: Atom, down: Atom) -> Atom {
        let back = self.prim(Neg, [stride]);
        let step = self.prim(Select, [down, back, stride]);
        let wrapped = self.prim(Lt, [step, Atom::size(0)]);
        self.prim(Select, [wrapped, Atom::size(i64::MAX), step])
    }
}
