//! The Rust type of each layout. Records that have the same fields share one struct, so that one
//! entry's result can be another's argument.

use algiz_value::{Layout, PrimType, ValueType};

use super::RUNTIME;
use super::names::{Names, documentation};

const NEXT: &str = "results.take()?";

#[derive(Default)]
pub struct Types {
    pub names: Names,
    structs: Vec<(Layout, String)>,
    pub items: Vec<String>,
}

pub fn value(ValueType { elem, rank }: ValueType) -> String {
    let scalar = match elem {
        PrimType::F16 => format!("{RUNTIME}::f16"),
        _ => elem.name().into(),
    };
    if rank == 0 { scalar } else { format!("{RUNTIME}::Array<{scalar}, {rank}>") }
}

impl Types {
    pub fn definitions(&self) -> String {
        self.items.iter().flat_map(|item| ["\n", item]).collect()
    }

    /// A parameter's type, which borrows its arrays unless it `owns` them. `hint` names a new struct,
    /// and `brand` changes the type if the layout is a single value.
    pub fn input(
        &mut self,
        layout: &Layout,
        hint: &str,
        owns: bool,
        brand: &dyn Fn(String) -> String,
    ) -> String {
        let borrow = if owns { "" } else { "&" };
        match layout {
            &Layout::Value(ty) if ty.rank == 0 => brand(value(ty)),
            &Layout::Value(ty) => format!("{borrow}{}", brand(value(ty))),
            Layout::Tuple(parts) => {
                tuple(parts.iter().map(|it| self.input(it, hint, owns, &|ty| ty)))
            }
            _ => format!("{borrow}{}", self.structure(layout, hint)),
        }
    }

    /// A result's type, and the expression that takes it from `results`.
    pub fn output(&mut self, layout: &Layout, entry: &str) -> (String, String) {
        let ty = self.owned(layout, &format!("{entry} output"));
        (ty, self.construct(layout))
    }

    /// The place of each value within `root`.
    pub fn paths(&self, layout: &Layout, root: &str) -> Vec<String> {
        let field = |(name, part): (String, &Layout)| self.paths(part, &format!("{root}.{name}"));
        match layout {
            Layout::Value(_) => vec![root.into()],
            Layout::Tuple(parts) => {
                (0..).map(|k: u32| k.to_string()).zip(parts).flat_map(field).collect()
            }
            Layout::Record(all) => fields(all).flat_map(field).collect(),
            Layout::Opaque { values, .. } => {
                (0..values.len()).map(|k| format!("{root}.{k}")).collect()
            }
        }
    }

    fn owned(&mut self, layout: &Layout, hint: &str) -> String {
        self.input(layout, hint, true, &|ty| ty)
    }

    fn construct(&mut self, layout: &Layout) -> String {
        match layout {
            Layout::Value(_) => NEXT.into(),
            Layout::Tuple(parts) => tuple(parts.iter().map(|part| self.construct(part))),
            Layout::Record(all) => {
                let values =
                    fields(all).map(|(name, it)| format!("{name}: {}", self.construct(it)));
                let values = values.collect::<Vec<_>>().join(", ");
                format!("{} {{ {values} }}", self.structure(layout, ""))
            }
            Layout::Opaque { values, .. } => {
                format!("{}({})", self.structure(layout, ""), vec![NEXT; values.len()].join(", "))
            }
        }
    }

    fn structure(&mut self, layout: &Layout, hint: &str) -> String {
        if let Some((_, name)) = self.structs.iter().find(|(known, _)| known == layout) {
            return name.clone();
        }
        let name = self.names.ty(hint);
        self.structs.push((layout.clone(), name.clone()));
        let (docs, body) = match layout {
            Layout::Record(all) => {
                let field = |(field, part)| {
                    format!("    pub {field}: {},\n", self.owned(part, &format!("{name} {field}")))
                };
                let about = "A record. An array of them is this with an array for each field.";
                (about.into(), format!(" {{\n{}}}", fields(all).map(field).collect::<String>()))
            }
            Layout::Opaque { name, values } => {
                let values: Vec<_> = values.iter().copied().map(value).collect();
                let about = format!("A value of the type {name}, which only the program can read.");
                (about, format!("({});", values.join(", ")))
            }
            _ => unreachable!("a value and a tuple need no struct"),
        };
        let docs = documentation(&docs).replace("    #", "#");
        self.items.push(format!("{docs}#[derive(Clone, Debug)]\npub struct {name}{body}\n"));
        name
    }
}

fn fields(all: &[(String, Layout)]) -> impl Iterator<Item = (String, &Layout)> {
    let mut names = Names::default();
    all.iter().map(move |(name, layout)| (names.value(name), layout))
}

fn tuple(parts: impl Iterator<Item = String>) -> String {
    let parts: Vec<_> = parts.collect();
    format!("({}{})", parts.join(", "), if parts.len() == 1 { "," } else { "" })
}
