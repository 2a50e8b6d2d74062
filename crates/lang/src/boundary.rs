//! The types of entries as the source has them, for bindings in languages that have sums and names.
//!
//! The checker expands abbreviations, and types are structural. So a type's names are those of all
//! the abbreviations that expand to it, whatever its sizes.

use algiz_ir::{Sources, recurse};
use algiz_value::PrimType;

use crate::tree::{Abbreviation, Arg, Checked, Type, TypeId, VarId, VarKind, is_tuple};

#[derive(Clone, Debug)]
pub struct EntryType {
    pub name: String,
    pub params: Vec<SourceType>,
    pub result: SourceType,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceType {
    /// The best first. An abbreviation with parameters is followed by its arguments: `option i32`.
    pub names: Vec<String>,
    pub kind: Kind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Scalar(PrimType),
    Array(Box<SourceType>),
    Tuple(Vec<SourceType>),
    Record(Vec<(String, SourceType)>),
    /// Its values are an `i32`, the position of the constructor, and then those of every payload.
    Sum(Vec<(String, Vec<SourceType>)>),
    /// A name, and the definition that it hides.
    Abstract(String, Box<SourceType>),
}

/// The type of each entry of a program that the specialiser has accepted.
pub fn entry_types(tree: &Checked, sources: &Sources) -> Vec<EntryType> {
    let written = tree.abbreviations.iter().filter(|it| !sources[it.span.file].is_prelude);
    let mut abbreviations: Vec<_> = written.collect();
    let takes_types = |it: &Abbreviation| it.params.iter().any(|&var| is_type(tree, var));
    abbreviations.sort_by_key(|it| (takes_types(it), !it.is_own));
    let reader = Reader { tree, abbreviations };
    let entries = tree.entries.iter().map(|entry| {
        let function = &tree[entry.function];
        EntryType {
            name: entry.name.to_string(),
            params: function.params.iter().map(|&it| reader.read(tree[it].ty, &[])).collect(),
            result: reader.read(function.result, &[]),
        }
    });
    entries.collect()
}

struct Reader<'a> {
    tree: &'a Checked,
    abbreviations: Vec<&'a Abbreviation>,
}

/// What type parameters stand for.
type Arguments = [(VarId, SourceType)];

impl Reader<'_> {
    fn read(&self, ty: TypeId, arguments: &Arguments) -> SourceType {
        let (tree, read) = (self.tree, |&ty: &TypeId| recurse(|| self.read(ty, arguments)));
        let kind = match &tree[ty] {
            &Type::Prim(prim) => Kind::Scalar(prim),
            Type::Array(_, row) => Kind::Array(read(row).into()),
            Type::Record(all) if is_tuple(all) => {
                Kind::Tuple(all.iter().map(|(_, ty)| read(ty)).collect())
            }
            Type::Record(all) => {
                Kind::Record(all.iter().map(|(name, ty)| (name.to_string(), read(ty))).collect())
            }
            Type::Sum(all) => Kind::Sum(
                (all.iter().map(|(name, it)| (name.to_string(), it.iter().map(read).collect())))
                    .collect(),
            ),
            Type::Exists(_, inner) => return read(inner),
            Type::Var(var) if let Some(found) = arguments.iter().find(|it| it.0 == *var) => {
                return found.1.clone();
            }
            Type::Abstract(id, args) if let Some(definition) = tree[*id].definition => {
                let bound = tree[*id].params.iter().zip(args.iter()).filter_map(|it| match it {
                    (&param, Arg::Type(ty)) => Some((param, read(ty))),
                    (_, Arg::Size(_)) => None,
                });
                let inner = recurse(|| self.read(definition, &bound.collect::<Vec<_>>()));
                if !tree[*id].is_hidden {
                    return inner;
                }
                Kind::Abstract(tree[*id].name.to_string(), inner.into())
            }
            // No value of any other type crosses, though an abstract type may be applied to one.
            _ => Kind::Tuple(Vec::new()),
        };
        let mut ty = SourceType { names: Vec::new(), kind };
        if !matches!(ty.kind, Kind::Scalar(_)) {
            ty.names = self.abbreviations.iter().filter_map(|it| self.name(it, &ty)).collect();
        }
        ty
    }

    /// What `abbreviation` calls `ty`, if it can expand to that.
    fn name(&self, abbreviation: &Abbreviation, ty: &SourceType) -> Option<String> {
        let mut arguments = Vec::new();
        if self.fits_any_element(abbreviation.ty)
            || !self.matches(abbreviation.ty, ty, &mut arguments)
        {
            return None;
        }
        let argument = |param: &VarId| arguments.iter().find(|it| it.0 == *param);
        let words = abbreviation.params.iter().filter_map(argument).map(|it| it.1.describe());
        Some(words.fold(abbreviation.name.to_string(), |name, word| format!("{name} {word}")))
    }

    /// Such a type, as that of `type vector 'a [n] = [n]a`, says too little to name anything.
    fn fits_any_element(&self, mut ty: TypeId) -> bool {
        while let Type::Array(_, inner) | Type::Exists(_, inner) = self.tree[ty] {
            ty = inner;
        }
        matches!(self.tree[ty], Type::Var(_))
    }

    fn matches(
        &self,
        pattern: TypeId,
        ty: &SourceType,
        bound: &mut Vec<(VarId, SourceType)>,
    ) -> bool {
        let tree = self.tree;
        recurse(|| match (&tree[pattern], &ty.kind) {
            (Type::Prim(a), Kind::Scalar(b)) => a == b,
            (Type::Array(_, row), Kind::Array(it)) => self.matches(*row, it, bound),
            (Type::Record(all), Kind::Tuple(parts)) => {
                is_tuple(all) && pairwise(all, parts, |a, b| self.matches(a.1, b, bound))
            }
            (Type::Record(all), Kind::Record(fields)) => {
                pairwise(all, fields, |a, b| *a.0 == b.0 && self.matches(a.1, &b.1, bound))
            }
            (Type::Sum(all), Kind::Sum(cases)) => pairwise(all, cases, |a, b| {
                *a.0 == b.0 && pairwise(&a.1, &b.1, |&a, b| self.matches(a, b, bound))
            }),
            (Type::Exists(_, inner), _) => self.matches(*inner, ty, bound),
            (Type::Var(var), _) => match bound.iter().find(|it| it.0 == *var) {
                Some((_, earlier)) => earlier.kind == ty.kind,
                None => {
                    bound.push((*var, ty.clone()));
                    true
                }
            },
            (Type::Abstract(id, args), _) => {
                let takes_types = args.iter().any(|arg| matches!(arg, Arg::Type(_)));
                match (tree[*id].definition.filter(|_| !takes_types), &ty.kind) {
                    (Some(inner), _) if !tree[*id].is_hidden => self.matches(inner, ty, bound),
                    (Some(_), Kind::Abstract(name, _)) => *tree[*id].name == **name,
                    _ => false,
                }
            }
            _ => false,
        })
    }
}

impl SourceType {
    /// A word or two for it.
    fn describe(&self) -> String {
        self.names.first().cloned().unwrap_or_else(|| match &self.kind {
            Kind::Scalar(prim) => prim.name().into(),
            Kind::Array(row) => recurse(|| row.describe()) + " array",
            Kind::Tuple(_) => "tuple".into(),
            Kind::Record(_) => "record".into(),
            Kind::Sum(_) => "sum".into(),
            Kind::Abstract(name, _) => name.clone(),
        })
    }
}

fn is_type(tree: &Checked, var: VarId) -> bool {
    matches!(tree[var].kind, VarKind::Type(_))
}

fn pairwise<A, B>(a: &[A], b: &[B], mut test: impl FnMut(&A, &B) -> bool) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| test(a, b))
}
