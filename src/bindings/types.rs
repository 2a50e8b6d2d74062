//! The Rust type of each layout, and its names. Types that have one layout share one definition, so
//! that one entry's result can be another's argument.
//!
//! A definition is named after an abbreviation of the program's, if there is one. It is also named
//! after its first use in an entry. Callers may rely on that name, so no other may take its place.

use algiz_ir::core::Entry;
use algiz_lang::boundary::{Kind, SourceType};
use algiz_value::{Layout, PrimType, ValueType};

use super::names::Names;
use super::{RUNTIME, layouts};

#[derive(Clone, PartialEq)]
pub enum Ty {
    Value(ValueType),
    Tuple(Vec<Ty>),
    /// The place of a definition.
    Defined(usize),
}

pub struct Definition {
    pub layout: Layout,
    pub name: String,
    pub aliases: Vec<String>,
    /// The abbreviations that have been given names.
    written: Vec<String>,
    pub body: Body,
    /// Set if it is an array of records, sums or abstract values.
    pub element: Option<Element>,
}

pub enum Body {
    Struct(Vec<(String, Ty)>),
    Enum(Cases),
    /// A sum with arrays in it, and the name of the enum of its cases.
    Carrier(String, Cases),
    Opaque,
}

pub type Cases = Vec<(String, Vec<Ty>)>;

pub struct Element {
    pub ty: Ty,
    pub rank: usize,
    pub columns: Vec<Option<ValueType>>,
}

#[derive(Default)]
pub struct Types {
    pub names: Names,
    by_use: Vec<(Layout, String)>,
    pub definitions: Vec<Definition>,
}

pub fn value(ValueType { elem, rank }: ValueType) -> String {
    let scalar = match elem {
        PrimType::F16 => format!("{RUNTIME}::f16"),
        _ => elem.name().into(),
    };
    if rank == 0 { scalar } else { format!("{RUNTIME}::Array<{scalar}, {rank}>") }
}

impl Types {
    /// Names the types of an entry after their use there, unless they have been used before.
    pub fn name_by_use(&mut self, Entry { name, signature, .. }: &Entry) {
        for param in signature.params.iter().filter(|it| !it.layout.values().is_empty()) {
            self.name_layout(&param.layout, &format!("{name} {}", param.name));
        }
        self.name_layout(&signature.result, &format!("{name} output"));
    }

    fn name_layout(&mut self, layout: &Layout, hint: &str) {
        match layout {
            Layout::Value(_) => {}
            Layout::Tuple(parts) => parts.iter().for_each(|part| self.name_layout(part, hint)),
            _ if self.by_use.iter().any(|(known, _)| known == layout) => {}
            _ => {
                let name = self.names.ty(hint);
                self.by_use.push((layout.clone(), name.clone()));
                if let Layout::Record(all) = layout {
                    for (field, part) in fields(all) {
                        self.name_layout(part, &format!("{name} {field}"));
                    }
                }
            }
        }
    }

    /// The type for `layout`, which is that of `source` inside `rank` arrays. `hint` names a
    /// definition that has no other name.
    pub fn of(
        &mut self,
        layout: &Layout,
        mut source: &SourceType,
        mut rank: usize,
        hint: &str,
    ) -> Ty {
        let mut written = Vec::new();
        loop {
            written.extend(source.names.iter().map(|name| match rank {
                0 => name.clone(),
                1 => format!("{name} array"),
                _ => format!("{name} array{rank}"),
            }));
            let Kind::Array(row) = &source.kind else { break };
            (source, rank) = (row, rank + 1);
        }
        match (layout, &source.kind) {
            (&Layout::Value(ty), _) => return Ty::Value(ty),
            (Layout::Tuple(parts), Kind::Tuple(sources)) => {
                let parts = parts.iter().zip(sources).map(|(it, ty)| self.of(it, ty, rank, hint));
                return Ty::Tuple(parts.collect());
            }
            _ => {}
        }
        let known = self.definitions.iter().position(|it| it.layout == *layout);
        let at = known.unwrap_or(self.definitions.len());
        self.define(at, layout, written, hint);
        let name = self.definitions[at].name.clone();
        let body = self.body(layout, source, rank, &name);
        let is_compound = !matches!(source.kind, Kind::Scalar(_) | Kind::Tuple(_));
        if rank > 0 && is_compound && self.definitions[at].element.is_none() {
            let ty = self.of_source(source, &format!("{name} element"));
            self.definitions[at].element =
                Some(Element { ty, rank, columns: layouts::columns(source) });
        }
        let case = (known.is_none() && is_carrier(layout, &body))
            .then(|| self.names.ty(&format!("{name} case")));
        let own = &mut self.definitions[at].body;
        match (body, case, &*own) {
            (Body::Enum(cases), Some(name), _) => *own = Body::Carrier(name, cases),
            (body, ..) if known.is_none() => *own = body,
            (Body::Enum(new), _, Body::Enum(old) | Body::Carrier(_, old)) if new == *old => {}
            // Two sums can have one layout, as `#a i32 | #b` and `#a | #b i32` do. No enum is both.
            (_, _, Body::Enum(_) | Body::Carrier(..)) => *own = Body::Opaque,
            _ => {}
        }
        Ty::Defined(at)
    }

    fn of_source(&mut self, source: &SourceType, hint: &str) -> Ty {
        self.of(&layouts::layout(source, 0), source, 0, hint)
    }

    /// Adds the definition at `at` if it is new, and names it after each of the abbreviations.
    fn define(&mut self, at: usize, layout: &Layout, written: Vec<String>, hint: &str) {
        let by_use = self.by_use.iter().find(|it| it.0 == *layout).map(|it| it.1.clone());
        let is_new = at == self.definitions.len();
        if is_new {
            let (name, aliases, written, element) = Default::default();
            let (layout, body) = (layout.clone(), Body::Opaque);
            self.definitions.push(Definition { layout, name, aliases, written, body, element });
        }
        let own = &mut self.definitions[at];
        for text in written {
            if !own.written.contains(&text) {
                let same = by_use.clone().filter(|name| *name == Names::default().ty(&text));
                own.aliases.push(same.unwrap_or_else(|| self.names.ty(&text)));
                own.written.push(text);
            }
        }
        if is_new {
            own.aliases.extend(by_use);
            own.name = own.aliases.first().cloned().unwrap_or_else(|| self.names.ty(hint));
        }
        own.aliases.retain(|alias| *alias != own.name);
        own.aliases.sort();
        own.aliases.dedup();
    }

    fn body(&mut self, layout: &Layout, source: &SourceType, rank: usize, name: &str) -> Body {
        match (layout, &source.kind) {
            (Layout::Record(all), Kind::Record(sources)) => {
                let field = |((field, part), (_, source)): ((String, _), &(_, _))| {
                    let ty = self.of(part, source, rank, &format!("{name} {field}"));
                    (field, ty)
                };
                Body::Struct(fields(all).zip(sources).map(field).collect())
            }
            (_, Kind::Sum(cases)) if rank == 0 => {
                let mut names = Names::default();
                let case = |(case, payload): &(String, Vec<SourceType>)| {
                    let hint = format!("{name} {case}");
                    (names.ty(case), payload.iter().map(|it| self.of_source(it, &hint)).collect())
                };
                Body::Enum(cases.iter().map(case).collect())
            }
            _ => Body::Opaque,
        }
    }

    /// It borrows its arrays and definitions unless it `owns` them.
    pub fn text(&self, ty: &Ty, owns: bool) -> String {
        let borrow = if owns { "" } else { "&" };
        match ty {
            &Ty::Value(ty) if ty.rank == 0 => value(ty),
            &Ty::Value(ty) => format!("{borrow}{}", value(ty)),
            Ty::Tuple(parts) => tuple(parts.iter().map(|part| self.text(part, owns))),
            &Ty::Defined(at) => format!("{borrow}{}", self.definitions[at].name),
        }
    }

    pub fn values(&self, ty: &Ty) -> Vec<ValueType> {
        match ty {
            &Ty::Value(ty) => vec![ty],
            Ty::Tuple(parts) => parts.iter().flat_map(|part| self.values(part)).collect(),
            &Ty::Defined(at) => self.definitions[at].layout.values(),
        }
    }
}

impl Ty {
    /// The expression that takes it from `_results`.
    pub fn taken(&self) -> String {
        match self {
            Self::Tuple(parts) => tuple(parts.iter().map(Self::taken)),
            _ => "_results.take()?".into(),
        }
    }

    /// Each part that is no tuple, with its place within `root`.
    pub fn parts(&self, root: &str) -> Vec<(String, &Self)> {
        let Self::Tuple(parts) = self else { return vec![(root.into(), self)] };
        parts.iter().enumerate().flat_map(|(k, part)| part.parts(&format!("{root}.{k}"))).collect()
    }
}

fn is_carrier(layout: &Layout, body: &Body) -> bool {
    matches!(body, Body::Enum(_)) && layout.values().iter().any(|value| value.rank > 0)
}

fn fields(all: &[(String, Layout)]) -> impl Iterator<Item = (String, &Layout)> {
    let mut names = Names::default();
    all.iter().map(move |(name, layout)| (names.value(name), layout))
}

fn tuple(parts: impl Iterator<Item = String>) -> String {
    let parts: Vec<_> = parts.collect();
    format!("({}{})", parts.join(", "), if parts.len() == 1 { "," } else { "" })
}
