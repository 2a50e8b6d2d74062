//! The flat values that stand for a type of the source, as the specialiser lays them out.

use algiz_lang::boundary::{Kind, SourceType};
use algiz_value::{Layout, PrimType, ValueType};

/// The layout of `ty` inside `rank` arrays.
pub fn layout(ty: &SourceType, rank: usize) -> Layout {
    let name = match &ty.kind {
        &Kind::Scalar(elem) => return Layout::Value(ValueType { elem, rank }),
        Kind::Array(row) => return layout(row, rank + 1),
        Kind::Tuple(parts) if parts.is_empty() && rank > 0 => "()".into(),
        Kind::Tuple(parts) => {
            return Layout::Tuple(parts.iter().map(|it| layout(it, rank)).collect());
        }
        Kind::Record(fields) => {
            let fields = fields.iter().map(|(name, it)| (name.clone(), layout(it, rank)));
            return Layout::Record(fields.collect());
        }
        Kind::Sum(cases) => {
            cases.iter().map(|(name, _)| format!("#{name}")).collect::<Vec<_>>().join(" | ")
        }
        Kind::Abstract(name, _) => name.clone(),
    };
    Layout::Opaque { name, values: values(ty, rank) }
}

pub fn values(ty: &SourceType, rank: usize) -> Vec<ValueType> {
    let value = |column: Option<ValueType>| match column {
        Some(inner) => Some(ValueType { rank: rank + inner.rank, ..inner }),
        None => (rank > 0).then_some(ValueType { elem: PrimType::Bool, rank }),
    };
    columns(ty).into_iter().filter_map(value).collect()
}

/// The values of `ty`, with a `None` for each `()` or empty payload. That takes no value by itself, but
/// in an array it takes an array of `bool`.
pub fn columns(ty: &SourceType) -> Vec<Option<ValueType>> {
    let scalar = |elem| Some(ValueType { elem, rank: 0 });
    let all = |parts: &[SourceType]| match parts {
        [] => vec![None],
        _ => parts.iter().flat_map(columns).collect(),
    };
    match &ty.kind {
        &Kind::Scalar(elem) => vec![scalar(elem)],
        Kind::Array(row) => values(row, 1).into_iter().map(Some).collect(),
        Kind::Tuple(parts) => all(parts),
        Kind::Record(fields) => fields.iter().flat_map(|(_, it)| columns(it)).collect(),
        Kind::Sum(cases) => {
            let payloads = cases.iter().flat_map(|(_, payload)| all(payload));
            [scalar(PrimType::I32)].into_iter().chain(payloads).collect()
        }
        Kind::Abstract(_, hidden) => columns(hidden),
    }
}
