//! The TypeScript declarations of a module. A user's name appears in them only as a string literal,
//! or reduced to an identifier.

use algiz_ir::recurse;
use algiz_plan::Entry;
use algiz_value::{Layout, Param, PrimType, ValueType};

use super::literal;
use crate::text::{Text, list};

/// The words that cannot name a parameter in a module.
const RESERVED: &str = "arguments await break case catch class const continue debugger default \
    delete do else enum eval export extends false finally for function if implements import in \
    instanceof interface let new null package private protected public return static super switch \
    this throw true try typeof var void while with yield";

const HEAD: &str = "// Written by algiz.

/** Prepares the program. Each kernel is compiled when it first runs. */
export declare function load(options?: Options): Promise<Program>;

export type Program = Loaded<Run, RunOnDevice>;
";

/// Where a value is, which decides its type.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Argument,
    HostResult,
    DeviceResult,
}

pub fn declarations(entries: &[Entry]) -> String {
    let mut text = Text::from(HEAD);
    for (interface, role) in [("Run", Role::HostResult), ("RunOnDevice", Role::DeviceResult)] {
        text.line("");
        text.open(format_args!("export interface {interface}"));
        for Entry { name, signature, .. } in entries {
            let params = signature.params.iter().enumerate().map(|(at, param)| {
                let name = parameter_name(&signature.params, at);
                format!("{name}: {}", layout(&param.layout, Role::Argument))
            });
            let (name, params, result) =
                (quoted(name), list(params), layout(&signature.result, role));
            text.line(format_args!("readonly {name}: ({params}) => Promise<{result}>;"));
        }
        text.close();
    }
    format!("{}\n{}", String::from(text), include_str!("api.d.ts"))
}

fn layout(of: &Layout, role: Role) -> String {
    let tuple = |parts: String| match role {
        Role::Argument => format!("readonly [{parts}]"),
        _ => format!("[{parts}]"),
    };
    recurse(|| match of {
        Layout::Value(ty) => value(*ty, role),
        Layout::Tuple(parts) => tuple(list(parts.iter().map(|part| layout(part, role)))),
        Layout::Record(fields) => {
            let field =
                |(name, of): &(String, _)| format!("{}: {}", quoted(name), layout(of, role));
            format!("{{ {} }}", list(fields.iter().map(field)))
        }
        Layout::Opaque { name, values } => {
            let values = tuple(list(values.iter().map(|&ty| value(ty, role))));
            format!("Opaque<{}, {values}>", quoted(name))
        }
    })
}

fn value(ValueType { elem, rank }: ValueType, role: Role) -> String {
    let array = match role {
        Role::Argument => "ArrayIn",
        Role::HostResult => "HostArray",
        Role::DeviceResult => "DeviceArray",
    };
    match elem {
        _ if rank > 0 => format!("{array}<\"{elem}\", {rank}>"),
        PrimType::Bool => "boolean".into(),
        PrimType::I64 | PrimType::U64 if role == Role::Argument => "bigint | number".into(),
        PrimType::I64 | PrimType::U64 => "bigint".into(),
        _ => "number".into(),
    }
}

/// A name that will not do gets `$` and its position, which no name in the source has.
fn parameter_name(params: &[Param], at: usize) -> String {
    let name = &params[at].name;
    let letters = name.replace(|it: char| !it.is_ascii_alphanumeric() && it != '_', "");
    let letters = letters.trim_start_matches(|it: char| it.is_ascii_digit());
    let is_taken = RESERVED.split(' ').any(|word| word == name)
        || params[..at].iter().any(|earlier| earlier.name == *name);
    if letters == name && !is_taken { name.clone() } else { format!("{letters}${at}") }
}

fn quoted(text: &str) -> String {
    literal(&text.into())
}
