//! The text of each struct and enum, with the traits that turn it into flat values and back.

use algiz_value::{Layout, PrimType, ValueType};

use super::names::item_documentation;
use super::types::{Body, Cases, Definition, Element, Ty, Types, value};
use super::{RUNTIME, result};

const SOME: &str = "::core::option::Option::Some";
const NONE: &str = "::core::option::Option::None";

impl Types {
    pub fn items(&self) -> String {
        self.definitions.iter().map(|it| self.definition(it)).collect()
    }

    fn definition(
        &self,
        Definition { layout, name, aliases, body, element, .. }: &Definition,
    ) -> String {
        let values = layout.values();
        let derives = derives(&values);
        let source = if let Layout::Opaque { name, .. } = layout { name } else { "" };
        let about = |single: String| {
            let Some(Element { ty, .. }) = element else { return item_documentation(&single) };
            let ty = self.text(ty, true);
            format!("\n/// An array of [`{ty}`], which [`algiz_runtime::Records`] converts.\n")
        };
        let mut text = match body {
            Body::Struct(fields) => about("A record.".into()) + derives + &self.record(name, fields),
            Body::Enum(cases) => about("A sum.".into()) + derives + &self.sum(name, cases, &values),
            Body::Carrier(case, cases) => format!(
                "\n/// A [`{case}`] with the sizes of all its payloads, which [`algiz_runtime::Sum`] converts.
{derives}{}
impl {RUNTIME}::Sum for {name} {{
    type Case = {case};
    const VALUES: &[{RUNTIME}::dynamic::ValueType] = &[{}];
}}

/// The constructors of [`{name}`].
{derives}{}",
                opaque(name, &values),
                list(values.iter().map(value_type)),
                self.sum(case, cases, &values),
            ),
            Body::Opaque => {
                let single = format!("A value of the type {source}, which only the program can read.");
                about(single) + derives + &opaque(name, &values)
            }
        };
        text.extend(element.iter().map(|element| self.records(name, element)));
        let alias =
            |alias| format!("\n/// Another name for [`{name}`].\npub type {alias} = {name};\n");
        text + &aliases.iter().map(alias).collect::<String>()
    }

    fn record(&self, name: &str, fields: &[(String, Ty)]) -> String {
        let declared =
            fields.iter().map(|(it, ty)| format!("    pub {it}: {},\n", self.text(ty, true)));
        let puts: String = fields.iter().map(|(it, ty)| put(ty, &format!("self.{it}"))).collect();
        let taken = list(fields.iter().map(|(it, ty)| format!("{it}: {}", ty.taken())));
        let compound = compound(name, &puts, &format!("Self {{ {taken} }}"));
        format!("pub struct {name} {{\n{}}}\n{compound}", declared.collect::<String>())
    }

    /// `values` are the tag, and then those of each payload.
    fn sum(&self, name: &str, cases: &Cases, values: &[ValueType]) -> String {
        let (mut declared, mut puts, mut takes) = (String::new(), String::new(), String::new());
        let (elems, mut start) = (list(values[1..].iter().map(|it| prim_type(it.elem))), 0);
        for (tag, (case, payload)) in cases.iter().enumerate() {
            let with = |part: &dyn Fn((usize, &Ty)) -> String| match payload.is_empty() {
                true => case.clone(),
                false => format!("{case}({})", list(payload.iter().enumerate().map(part))),
            };
            let end = start + payload.iter().map(|ty| self.values(ty).len()).sum::<usize>();
            let own = payload.iter().enumerate().map(|(k, ty)| put(ty, &format!("(*_{k})")));
            declared += &format!("    {},\n", with(&|(_, ty)| self.text(ty, true)));
            puts += &format!(
                "            Self::{} => {{
        _values.push({tag}i32.into());
        {RUNTIME}::put_unused(_values, &_payloads[..{start}]);
{}        {RUNTIME}::put_unused(_values, &_payloads[{end}..]);
            }}\n",
                with(&|(k, _)| format!("_{k}")),
                own.collect::<String>(),
            );
            takes += &format!(
                "            {} => (_results.skip({start}), Self::{}, _results.skip({})).1,\n",
                if tag + 1 == cases.len() { "_".into() } else { tag.to_string() },
                with(&|(_, ty)| ty.taken()),
                values.len() - 1 - end,
            );
            start = end;
        }
        let puts = format!(
            "        let _payloads: &[{RUNTIME}::dynamic::PrimType] = &[{elems}];
        match self {{\n{puts}        }}\n"
        );
        let taken = format!("match _results.take::<i32>()? {{\n{takes}        }}");
        format!("pub enum {name} {{\n{declared}}}\n{}", compound(name, &puts, &taken))
    }

    fn records(&self, name: &str, Element { ty, rank, columns }: &Element) -> String {
        let column = |it: &Option<_>| {
            it.as_ref().map_or(NONE.into(), |it| format!("{SOME}({})", value_type(it)))
        };
        format!(
            "\nimpl {RUNTIME}::Records for {name} {{
    type Element = {};
    const RANK: usize = {rank};
    const COLUMNS: &[::core::option::Option<{RUNTIME}::dynamic::ValueType>] = &[{}];
}}\n",
            self.text(ty, true),
            list(columns.iter().map(column)),
        )
    }
}

fn opaque(name: &str, values: &[ValueType]) -> String {
    let parts = Ty::Tuple(values.iter().copied().map(Ty::Value).collect());
    let compound = compound(name, &put(&parts, "self"), &format!("Self{}", parts.taken()));
    format!("pub struct {name}({});\n{compound}", list(values.iter().copied().map(value)))
}

fn derives(values: &[ValueType]) -> &'static str {
    match values.iter().all(|value| value.rank == 0) {
        true => "#[derive(Clone, Copy, Debug, PartialEq)]\n",
        false => "#[derive(Clone, Debug)]\n",
    }
}

fn compound(name: &str, puts: &str, taken: &str) -> String {
    format!(
        "\nimpl {RUNTIME}::Compound for {name} {{
    fn put(&self, _values: &mut ::std::vec::Vec<{RUNTIME}::dynamic::DeviceValue>) {{
{puts}    }}

    fn take(_results: &mut {RUNTIME}::Results) -> {} {{
        ::core::result::Result::Ok({taken})
    }}
}}\n",
        result("Self")
    )
}

/// The statements that append to `_values` those of `place`.
fn put(ty: &Ty, place: &str) -> String {
    let put = |(place, _)| format!("        {RUNTIME}::Compound::put(&{place}, _values);\n");
    ty.parts(place).into_iter().map(put).collect()
}

fn prim_type(ty: PrimType) -> String {
    format!("{RUNTIME}::dynamic::PrimType::{ty:?}")
}

fn value_type(&ValueType { elem, rank }: &ValueType) -> String {
    format!("{RUNTIME}::dynamic::ValueType {{ elem: {}, rank: {rank} }}", prim_type(elem))
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
