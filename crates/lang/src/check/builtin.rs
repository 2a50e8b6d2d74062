//! The scope that every file starts from, and the rules for properties that a type cannot state.

use std::rc::Rc;

use algiz_ir::{Diagnostic, Span};
use algiz_syntax::ast::{DeclKind, ModuleTypeKind, SpecKind};
use algiz_value::PrimType;

use super::scope::{Scope, Target, Term, TypeName, Value};
use super::types::Class;
use super::{Checker, Pass};
use crate::intrinsic::{self, Intrinsic, Property, Row};
use crate::tree::*;

/// A use of a property, to be looked at when the first pass has found its types.
pub struct Obligation {
    property: Property,
    args: Vec<Arg>,
    span: Span,
}

/// Who may name an intrinsic.
#[derive(Clone, Copy, PartialEq)]
enum Group {
    Operator,
    Property,
    Prelude,
}

fn rows() -> impl Iterator<Item = (Group, Name, Intrinsic, &'static str)> {
    let group = |group, rows: &'static [Row]| {
        rows.iter().map(move |&(name, intrinsic, ty)| (group, name.into(), intrinsic, ty))
    };
    let scalars = intrinsic::scalars().map(|(name, it, ty)| (Group::Prelude, name.into(), it, ty));
    group(Group::Operator, intrinsic::OPERATORS)
        .chain(group(Group::Property, intrinsic::PROPERTIES))
        .chain(group(Group::Prelude, intrinsic::ARRAYS))
        .chain(scalars)
}

/// A module type with a `val` for each intrinsic, in the order of `rows`.
pub fn signatures() -> String {
    let specs: String = rows().map(|(.., ty)| format!("val intrinsic {ty}\n")).collect();
    format!("module type intrinsics = {{\n{specs}}}")
}

/// `Some(None)` stands for the types that have equality.
fn class_named(name: &str) -> Option<Option<Class>> {
    match name {
        "num" => Some(Some(Class::Number)),
        "int" => Some(Some(Class::Integer)),
        "bits" => Some(Some(Class::Bits)),
        "prim" => Some(Some(Class::Prim)),
        "eq" => Some(None),
        _ => None,
    }
}

impl Checker<'_> {
    /// The first scope of the prelude's files, and that of all others.
    pub(super) fn builtin_scopes(&mut self) -> (Scope, Scope) {
        let declaration = &self.program.intrinsics[0];
        for prim in PrimType::ALL {
            let (ty, span) = (self.prim(prim), declaration.span);
            let entry =
                TypeName { params: Vec::new(), ty, lifted: Lifted::No, declares: None, span };
            self.scope.add_type(&prim.name().into(), Some(entry));
        }
        let DeclKind::ModuleType(_, signature) = &declaration.kind else { unreachable!() };
        let ModuleTypeKind::Specs(specs) = &signature.kind else { unreachable!() };
        let (mut public, mut private) = (self.scope.clone(), self.scope.clone());
        for (spec, (group, name, intrinsic, _)) in specs.iter().zip(rows()) {
            let SpecKind::Value(_, generics, ty) = &spec.kind else { unreachable!() };
            let Some((generics, ty)) = self.value_spec(generics, ty, spec.span) else { continue };
            for &var in &generics {
                self.classes.extend(class_named(&self.tree[var].name).map(|class| (var, class)));
            }
            let term =
                Term::Value(Rc::new(Value { target: Target::Intrinsic(intrinsic), generics, ty }));
            if group != Group::Prelude {
                self.scope.add_term(&name, term.clone());
            }
            if group == Group::Operator {
                public.add_term(&name, term.clone());
            }
            private.add_term(&name, term);
        }
        let [private, public] = [private, public].map(|intrinsics| {
            let mut scope = self.scope.clone();
            scope.add_term(&"intrinsics".into(), Term::Module(self.add_module(intrinsics)));
            scope
        });
        (private, public)
    }

    pub(super) fn use_property(&mut self, property: Property, args: &[Arg], span: Span) {
        match property {
            _ if self.pass == Pass::Sizes => {}
            Property::Equiv => drop(self.unify(args[0].ty(), args[1].ty())),
            Property::Range | Property::Disjoint => {
                self.obligations.push(Obligation { property, args: args.to_vec(), span });
            }
            _ => {}
        }
    }

    pub(super) fn discharge_obligations(&mut self) {
        for Obligation { property, args, span } in std::mem::take(&mut self.obligations) {
            let mut subject = args[0].ty();
            if property == Property::Range {
                while let Type::Array(_, row) = self.view(subject) {
                    subject = row;
                }
                self.require(args[1].ty(), subject, span, "an element that `Range` bounds");
            } else if let Some(fields) = self.fields_of(subject) {
                for &(_, field) in fields.iter() {
                    self.require(self.prim(PrimType::Bool), field, span, "a case of `Disjoint`");
                }
            } else {
                self.report(
                    Diagnostic::error("`Disjoint` needs a function that gives a tuple of `bool`s")
                        .label(span, ""),
                );
            }
        }
    }
}
