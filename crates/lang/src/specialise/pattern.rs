//! Binding values to patterns, and testing whether they match.

use algiz_ir::core::Atom;
use algiz_ir::recurse;
use algiz_value::{PrimOp, Scalar};

use super::contract::{Blame, Claims};
use super::env::{Bound, Frame};
use super::value::{TAG, Val};
use super::{Outcome, Specialiser};
use crate::tree::{ExprId, PatternId, PatternKind, Type, TypeId, VarId, VarKind};

impl<'a> Specialiser<'a> {
    /// `let pattern = value`, contracts included.
    pub(super) fn bind_value(
        &mut self,
        pattern: PatternId,
        value: ExprId,
        frame: Frame,
    ) -> Outcome<Val<'a>> {
        let value = self.eval(value, frame)?;
        self.bind_checked(pattern, &value, frame)?;
        Ok(value)
    }

    pub(super) fn bind_checked(
        &mut self,
        pattern: PatternId,
        value: &Val<'a>,
        frame: Frame,
    ) -> Outcome<()> {
        let mut claims = Claims::new();
        self.bind(pattern, value, frame, &mut claims);
        self.enforce_all(&claims, frame, Blame::Local)
    }

    /// Binds the pattern's sizes and variables, and adds its contracts to `claims`.
    pub(super) fn bind(
        &mut self,
        pattern: PatternId,
        value: &Val<'a>,
        frame: Frame,
        claims: &mut Claims<'a>,
    ) {
        let pattern = &self.tree[pattern];
        if !pattern.sizes.is_empty() {
            let declared = self.resolve(pattern.ty, frame).sizes();
            // Backwards, so that the first array with a size is the one that gives it.
            for (size, actual) in declared.into_iter().zip(value.sizes()).rev() {
                // A type argument may name the same variable, but in an earlier frame.
                if let Some((var, from)) = self.size_variable(size)
                    && from >= frame
                    && pattern.sizes.contains(&var)
                {
                    self.bind_variable(var, &Val::Scalar(actual), frame);
                }
            }
        }
        let (parts, values) = match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => return,
            PatternKind::Var(var) => {
                self.name_fields(*var, pattern.ty, value);
                return self.bind_variable(*var, value, frame);
            }
            PatternKind::Record(parts) => (&parts[..], value.fields()),
            PatternKind::Constructor(tag, parts) => (&parts[..], value.fields()[1 + tag].fields()),
            PatternKind::Contract(inner, contract) => {
                claims.push((*contract, value.clone()));
                (std::slice::from_ref(inner), std::slice::from_ref(value))
            }
        };
        for (&part, value) in parts.iter().zip(values) {
            recurse(|| self.bind(part, value, frame, claims));
        }
    }

    /// A leaf keeps the first name that the user's text gives it.
    pub(super) fn bind_variable(&mut self, var: VarId, value: &Val<'a>, frame: Frame) {
        self.env.bind(frame, var, Bound::Val(value.clone()));
        if let Some(name) = self.written_name(var) {
            self.name(&value.leaves(), name);
        }
    }

    fn written_name(&self, var: VarId) -> Option<&'a str> {
        let var = &self.tree[var];
        (var.kind == VarKind::Value && !self.is_prelude(var.span)).then_some(&var.name)
    }

    fn name(&mut self, leaves: &[Atom], name: &str) {
        for leaf in leaves.iter().filter_map(|leaf| leaf.as_var()) {
            self.code.vars[leaf].name.get_or_insert_with(|| name.into());
        }
    }

    /// Names the leaves of a record, or of an array of records, `var.field`.
    fn name_fields(&mut self, var: VarId, mut ty: TypeId, value: &Val<'a>) {
        let Some(name) = self.written_name(var) else { return };
        let mut shape = self.code.shape_of(value);
        while let Type::Array(_, row) = self.tree[ty] {
            (ty, shape) = (row, shape.split().1.clone());
        }
        let Type::Record(fields) = &self.tree[ty] else { return };
        let mut leaves = &value.leaves()[..];
        for ((field, _), shape) in fields.iter().zip(shape.fields()) {
            let own = leaves.split_off(..shape.leaf_count()).expect("the fields share the leaves");
            self.name(own, &format!("{name}.{field}"));
        }
    }

    /// Whether `value` matches.
    pub(super) fn test(&mut self, pattern: PatternId, value: &Val<'a>) -> Atom {
        let mut equals =
            |value: &Val, to: Scalar| self.code.prim(PrimOp::Eq, [value.scalar(), to.into()]);
        let (first, parts, values) = match &self.tree[pattern].kind {
            PatternKind::Wildcard | PatternKind::Var(_) => return Atom::bool(true),
            PatternKind::Literal(literal) => return equals(value, *literal),
            PatternKind::Contract(inner, _) => return self.test(*inner, value),
            PatternKind::Record(parts) => (Atom::bool(true), parts, value.fields()),
            PatternKind::Constructor(tag, parts) => {
                let is_tag = equals(&value.fields()[0], Scalar::from_int(TAG, *tag as i128));
                (is_tag, parts, value.fields()[1 + tag].fields())
            }
        };
        parts.iter().zip(values).fold(first, |all, (&part, value)| {
            let next = recurse(|| self.test(part, value));
            self.code.prim(PrimOp::And, [all, next])
        })
    }
}
