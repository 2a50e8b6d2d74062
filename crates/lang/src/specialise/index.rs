//! Reading and updating parts of records and arrays.

use std::ops::Range;

use algiz_ir::core::{Atom, CheckKind, Message, Op, Status, Subscript};
use algiz_value::PrimOp::{Convert, Within};
use algiz_value::PrimType::I64;

use super::env::Frame;
use super::slice::Written;
use super::value::{Array, Shape, Val};
use super::{Outcome, Specialiser};
use crate::tree::{self, ExprId, Step};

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
        let (found, expected) = (new.sizes(), place.shape.sizes());
        self.code.check_sizes(&found[..slices], &expected, complaint);
        self.code.confirm_sizes(&found[slices..], &expected[slices..]);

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
                    self.code.slice(Written { start, end, stride }, size)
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
        self.code.check(
            CheckKind::Bounds,
            Status::Kept,
            holds,
            Message::new(template, &[written, size]),
        );
        Subscript::At(index)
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
