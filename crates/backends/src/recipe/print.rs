//! Formulas as JSON. One that is used twice, or lies too deep, gets a name among the `values`.

use algiz_value::{PrimType, Scalar};
use serde_json::{Value, json};

use super::formula::{Exact, Formula, Formulas, Node};

/// Every integer up to this is a double.
pub const MAX_NUMBER: i128 = (1 << 53) - 1;
const MAX_DEPTH: usize = 5;

/// Stands for a formula until [`fill_in`] has seen all its uses.
pub fn hole(formula: Formula) -> Value {
    json!({"formula": formula.0})
}

/// Fills the holes in `recipe`, and adds its `values`.
pub fn fill_in(recipe: &mut Value, formulas: &Formulas) {
    let mut uses = vec![0; formulas.nodes.len()];
    for_each_hole(recipe, &mut |at, _| uses[at] += 1);
    for (at, node) in formulas.nodes.iter().enumerate().rev() {
        if uses[at] > 0 {
            node.operands().iter().for_each(|operand| uses[operand.0] += 1);
        }
    }

    let (mut printed, mut values) = (Vec::<(Value, usize)>::new(), Vec::new());
    for (node, uses) in formulas.nodes.iter().zip(uses) {
        let operands = node.operands();
        let depth = operands.iter().map(|it| printed[it.0].1 + 1).max().unwrap_or(0);
        let value = || print(node, operands.iter().map(|it| printed[it.0].0.clone()));
        printed.push(match uses {
            0 => (Value::Null, 0),
            _ if depth == 0 || uses == 1 && depth < MAX_DEPTH => (value(), depth),
            _ => {
                let name = format!("${}", values.len());
                values.push(json!({"name": name, "value": value()}));
                (name.into(), 0)
            }
        });
    }
    for_each_hole(recipe, &mut |at, hole| *hole = printed[at].0.clone());
    recipe["values"] = values.into();
}

fn print(node: &Node, operands: impl Iterator<Item = Value>) -> Value {
    let bits = |value: Scalar| json!([value.ty(), format!("{:#x}", value.bits())]);
    let name = match *node {
        Node::Int(value) if value.abs() <= MAX_NUMBER => return (value as i64).into(),
        Node::Int(value) if value < 0 => return bits(Scalar::from_int(PrimType::I64, value)),
        Node::Int(value) => return bits(Scalar::from_int(PrimType::U64, value)),
        Node::Float(value) => return bits(value),
        Node::Input(ref name) => return name.as_str().into(),
        Node::Exact(op, ..) => symbol(op).into(),
        Node::If(_) => "if".into(),
        Node::Typed(ty, op, _) => format!("{ty}.{op}"),
    };
    [name.into()].into_iter().chain(operands).collect()
}

fn symbol(op: Exact) -> &'static str {
    match op {
        Exact::Add => "+",
        Exact::Sub => "-",
        Exact::Mul => "*",
        Exact::Div => "/",
        Exact::Rem => "%",
        Exact::Min => "min",
        Exact::Max => "max",
        Exact::And => "&",
        Exact::Or => "|",
        Exact::Eq => "==",
        Exact::Lt => "<",
        Exact::Le => "<=",
    }
}

fn for_each_hole(value: &mut Value, visit: &mut impl FnMut(usize, &mut Value)) {
    match value {
        _ if let Some(at) = value["formula"].as_u64() => visit(at as usize, value),
        Value::Array(items) => items.iter_mut().for_each(|item| for_each_hole(item, visit)),
        Value::Object(fields) => fields.values_mut().for_each(|field| for_each_hole(field, visit)),
        _ => {}
    }
}
