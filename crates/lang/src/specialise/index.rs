//! Indexing, slicing, updating and ranges, each with its checks.

use std::ops::Range;

use algiz_ir::core::{Atom, CheckKind, Message, Op, Status, Subscript};
use algiz_value::PrimOp::*;
use algiz_value::PrimType::I64;

use super::env::Frame;
use super::value::{Array, Shape, Val};
use super::{Outcome, Specialiser};
use crate::tree::{self, ExprId, RangeKind, Step};

/// A part of an array: some of its leaves, at some subscripts.
struct Place<'a> {
    leaves: Range<usize>,
    at: Vec<Subscript>,
    shape: Shape<'a>,
}

impl<'a> Specialiser<'a> {
    pub(super) fn access(&mut self, base: &Val<'a>, step: &Step, frame: Frame) -> Outcome<Val<'a>> {
        match step {
            Step::Field(field) => Ok(base.fields()[*field].clone()),
            Step::Index(subscripts, _) => {
                let mut place = Place::whole(base.array());
                self.subscripts(&mut place, subscripts, frame)?;
                Ok(self.read(base.array(), &place))
            }
        }
    }

    /// A row whose index is in bounds by construction.
    pub(super) fn row(&mut self, array: &Array<'a>, index: Atom) -> Val<'a> {
        let at = vec![Subscript::At(index)];
        self.read(array, &Place { at, shape: array.row.clone(), leaves: 0..array.leaves.len() })
    }

    fn read(&mut self, array: &Array<'a>, place: &Place<'a>) -> Val<'a> {
        let leaves = &array.leaves[place.leaves.clone()];
        self.code
            .per_leaf(&place.shape, |k, _| Op::Index { array: leaves[k], at: place.at.clone() })
    }

    pub(super) fn update(
        &mut self,
        base: &Val<'a>,
        path: &[Step],
        value: ExprId,
        frame: Frame,
    ) -> Outcome<Val<'a>> {
        algiz_ir::recurse(|| match path {
            [] => self.eval(value, frame),
            [Step::Field(field), rest @ ..] => {
                let mut fields = base.fields().to_vec();
                fields[*field] = self.update(&fields[*field], rest, value, frame)?;
                Ok(Val::record(fields))
            }
            [Step::Index(..), ..] => self.update_array(base.array(), path, value, frame),
        })
    }

    /// `xs with [i].f[j] = v` writes one element of the leaves of `f`, and touches no others.
    fn update_array(
        &mut self,
        array: &Array<'a>,
        mut path: &[Step],
        value: ExprId,
        frame: Frame,
    ) -> Outcome<Val<'a>> {
        let is_slice = |subscript: &Subscript| matches!(subscript, Subscript::Slice { .. });
        let mut place = Place::whole(array);
        while let [step, rest @ ..] = path
            && !place.at.iter().any(is_slice)
        {
            match step {
                Step::Field(field) => place.narrow(*field),
                Step::Index(subscripts, _) => self.subscripts(&mut place, subscripts, frame)?,
            }
            path = rest;
        }
        let new = if path.is_empty() {
            self.eval(value, frame)?
        } else {
            let old = self.read(array, &place);
            self.update(&old, path, value, frame)?
        };
        // The types do not always tell a slice's length.
        let slices = place.at.iter().filter(|subscript| is_slice(subscript)).count();
        let complaint = "an array of size {} cannot replace a slice of size {}";
        self.code.check_sizes(&new.sizes()[..slices], &place.shape.sizes(), complaint);

        let mut leaves = array.leaves.clone();
        for (leaf, value) in leaves[place.leaves].iter_mut().zip(new.leaves()) {
            let ty = self.code.vars[*leaf].ty.clone();
            *leaf = self.code.value(Op::Update { array: *leaf, at: place.at.clone(), value }, ty);
        }
        Ok(self.code.assemble(&array.shape(), leaves))
    }

    /// Evaluates and checks the subscripts, and moves `place` to what they select.
    fn subscripts(
        &mut self,
        place: &mut Place<'a>,
        subscripts: &[tree::Subscript],
        frame: Frame,
    ) -> Outcome<()> {
        let mut lengths = Vec::new();
        for &subscript in subscripts {
            let (size, row) = place.shape.split();
            let mut part = |expr: Option<ExprId>| expr.map(|it| self.scalar(it, frame)).transpose();
            let subscript = match subscript {
                tree::Subscript::At(index) => {
                    let index = self.scalar(index, frame)?;
                    self.position(index, size)
                }
                tree::Subscript::Slice { start, end, stride } => {
                    let (start, end, stride) = (part(start)?, part(end)?, part(stride)?);
                    self.slice(start, end, stride, size)
                }
            };
            if let Subscript::Slice { len, .. } = subscript {
                lengths.push(len);
            }
            place.at.push(subscript);
            place.shape = row.clone();
        }
        place.shape = lengths.into_iter().rfold(place.shape.clone(), |row, len| row.array(len));
        Ok(())
    }

    fn position(&mut self, written: Atom, size: Atom) -> Subscript {
        let index = self.code.prim(Convert(I64), [written]);
        let holds = self.code.prim(Within, [index, size]);
        let template = "index {} is out of bounds for an array of size {}";
        self.code.guards.needs_exact(index);
        self.check_bounds(holds, Message::new(template, &[written, size]));
        Subscript::At(index)
    }

    fn check_bounds(&mut self, holds: Atom, message: Message) {
        self.code.check(CheckKind::Bounds, Status::Kept, holds, message);
    }

    /// A slice must run in the direction of its stride and touch only elements that exist. So, as
    /// in Futhark, an empty one may lie anywhere.
    fn slice(
        &mut self,
        from: Option<Atom>,
        to: Option<Atom>,
        by: Option<Atom>,
        size: Atom,
    ) -> Subscript {
        let code = &mut self.code;
        [from, to, by].into_iter().flatten().for_each(|atom| code.guards.needs_exact(atom));
        let stride = by.unwrap_or(Atom::size(1));
        let moves = code.prim(Ne, [stride, Atom::size(0)]);
        code.check(
            CheckKind::Size,
            Status::Kept,
            moves,
            Message::new("a slice has a stride of 0", &[]),
        );
        let down = code.prim(Lt, [stride, Atom::size(0)]);
        let start = from.unwrap_or_else(|| match down == Atom::bool(false) {
            true => Atom::size(0),
            false => {
                let top = code.prim(Sub, [size, Atom::size(1)]);
                code.prim(Select, [down, top, Atom::size(0)])
            }
        });
        let end = to.unwrap_or_else(|| code.prim(Select, [down, Atom::size(-1), size]));
        // The slice covers `low..high`; a downward one is off by one from that.
        let (low, high) =
            (code.prim(Select, [down, end, start]), code.prim(Select, [down, start, end]));
        let is_whole = from.is_none() && to.is_none();
        let distance = if is_whole { size } else { code.prim(Sub, [high, low]) };
        let magnitude = code.prim(Max, [stride, Atom::size(-i64::MAX)]);
        let magnitude = code.prim(Abs, [magnitude]);
        let len = self.steps_within(distance, magnitude);
        if !is_whole {
            let holds = match stride.as_int() {
                Some(1) => self.unit_slice_fits(from, to, size),
                _ => self.slice_fits([low, high], [start, len, stride], size),
            };
            let (template, shown) = match by {
                Some(_) => ("{}:{}:{}", vec![start, end, stride, size]),
                None => ("{}:{}", vec![start, end, size]),
            };
            let template =
                format!("the slice {template} is out of bounds for an array of size {{}}");
            self.check_bounds(holds, Message::new(&template, &shown));
        }
        Subscript::Slice { start, len, stride }
    }

    fn unit_slice_fits(&mut self, from: Option<Atom>, to: Option<Atom>, size: Atom) -> Atom {
        let ascending: Vec<Atom> =
            [Some(Atom::size(0)), from, to, Some(size)].into_iter().flatten().collect();
        let steps: Vec<Atom> = ascending.windows(2).map(|two| self.code.prim_of(Le, two)).collect();
        let inside = self.code.all(steps);
        match from.filter(|&from| from != Atom::size(0)).zip(to) {
            Some((from, to)) => {
                let empty = self.code.prim(Eq, [from, to]);
                self.code.prim(Or, [inside, empty])
            }
            None => inside,
        }
    }

    fn slice_fits(
        &mut self,
        [low, high]: [Atom; 2],
        [start, len, stride]: [Atom; 3],
        size: Atom,
    ) -> Atom {
        let code = &mut self.code;
        let steps = code.prim(Sub, [len, Atom::size(1)]);
        let offset = code.prim(Mul, [steps, stride]);
        let last = code.prim(Add, [start, offset]);
        let conditions = [
            (Le, [low, high]),
            (SubFits, [high, low]),
            (Within, [start, size]),
            (Within, [last, size]),
        ];
        let conditions = conditions.map(|(op, operands)| code.prim(op, operands));
        let (inside, empty) = (code.all(conditions), code.prim(Eq, [low, high]));
        code.prim(Or, [inside, empty])
    }

    /// How many multiples of a positive `step`, 0 included, are below `distance`.
    fn steps_within(&mut self, distance: Atom, step: Atom) -> Atom {
        if step == Atom::size(1) {
            return distance;
        }
        let before = self.code.prim(Sub, [distance, Atom::size(1)]);
        let whole = self.code.prim(Div, [before, step]);
        self.code.prim(Add, [whole, Atom::size(1)])
    }

    pub(super) fn range(
        &mut self,
        start: Atom,
        second: Option<Atom>,
        kind: RangeKind,
        end: Atom,
    ) -> Outcome<Val<'a>> {
        let down = self.range_direction(start, second, kind, end);
        let code = &mut self.code;
        let elem = code.vars.elem(start);
        let (first, last) = (code.prim(Convert(I64), [start]), code.prim(Convert(I64), [end]));
        let stride = match second.map(|second| code.prim(Convert(I64), [second])) {
            Some(second) => code.prim(Sub, [second, first]),
            None => Atom::size(if kind == RangeKind::DownTo { -1 } else { 1 }),
        };
        let (low, high) =
            (code.prim(Select, [down, last, first]), code.prim(Select, [down, first, last]));
        let mut distance = code.prim(Sub, [high, low]);
        if kind == RangeKind::Inclusive {
            distance = code.prim(Add, [distance, Atom::size(1)]);
        }
        if elem.bits() == 64
            && (low != Atom::size(0) || kind == RangeKind::Inclusive || elem != I64)
        {
            let holds =
                code.prim(Le, [Atom::size((kind == RangeKind::Inclusive).into()), distance]);
            let message = Message::new("the range from {} to {} is too wide", &[start, end]);
            code.check(CheckKind::Size, Status::Guard, holds, message);
        }
        let back = code.prim(Neg, [stride]);
        let step = code.prim(Select, [down, back, stride]);
        // A step that wrapped is longer than any distance.
        let wrapped = code.prim(Lt, [step, Atom::size(0)]);
        let step = code.prim(Select, [wrapped, Atom::size(i64::MAX), step]);
        let len = self.steps_within(distance, step);
        self.code.limit(&[len]);
        if (first, stride, elem) == (Atom::size(0), Atom::size(1), I64) {
            return Ok(self.iota(len));
        }
        self.tabulate(len, None, |this, index| {
            let offset = this.code.prim(Mul, [index, stride]);
            let value = this.code.prim(Add, [first, offset]);
            Ok(Val::Scalar(this.code.prim(Convert(elem), [value])))
        })
    }

    /// Checks that a range moves toward its end, and tells whether that is downward.
    fn range_direction(
        &mut self,
        start: Atom,
        second: Option<Atom>,
        kind: RangeKind,
        end: Atom,
    ) -> Atom {
        let code = &mut self.code;
        let down = match (kind, second) {
            (RangeKind::Inclusive, Some(second)) => code.prim(Lt, [second, start]),
            _ => Atom::bool(kind == RangeKind::DownTo),
        };
        let mut follows = |op, next: Atom| {
            let pair = [[down, next, start], [down, start, next]].map(|it| code.prim(Select, it));
            code.prim(op, pair)
        };
        let conditions = [Some(follows(Le, end)), second.map(|second| follows(Lt, second))];
        let holds = code.all(conditions.into_iter().flatten());
        let stepped = if second.is_some() { "..{}" } else { "" };
        let mark = match kind {
            RangeKind::Inclusive => "...",
            RangeKind::UpTo => "..<",
            RangeKind::DownTo => "..>",
        };
        let template = format!("the range {{}}{stepped}{mark}{{}} does not move toward its end");
        let shown: Vec<Atom> = [Some(start), second, Some(end)].into_iter().flatten().collect();
        code.check(CheckKind::Size, Status::Kept, holds, Message::new(&template, &shown));
        down
    }
}

impl<'a> Place<'a> {
    fn whole(array: &Array<'a>) -> Self {
        Self { leaves: 0..array.leaves.len(), at: Vec::new(), shape: array.shape() }
    }

    fn narrow(&mut self, field: usize) {
        let fields = self.shape.fields();
        let start =
            self.leaves.start + fields[..field].iter().map(Shape::leaf_count).sum::<usize>();
        self.leaves = start..start + fields[field].leaf_count();
        self.shape = fields[field].clone();
    }
}
