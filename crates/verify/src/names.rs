//! Names for the variables that have none, so that a message can speak of them in the source's words.

use algiz_ir::core::{Child, Function, FunctionId, Op, Program, Stmt, Var};
use algiz_ir::{Sources, Span};

/// The variables that were given a name, which they must lose again before `lower` sees them.
#[derive(Default)]
pub struct Names(Vec<(FunctionId, Var)>);

/// The most characters of an expression that stand for its value.
const MAX_QUOTE: usize = 32;

impl Names {
    /// Calls each size after its array, as in `length xs`, and with `quotes` each other value by the
    /// expression that gives it, in parentheses.
    pub fn give(program: &mut Program, sources: &Sources, quotes: bool) -> Self {
        let mut named = Vec::new();
        for id in program.functions.ids() {
            let function = &mut program.functions[id];
            let mut names = sizes(function);
            if quotes {
                function.walk(|stmt| names.extend(values(stmt, sources)));
            }
            for (var, name) in names {
                if function.vars[var].name.is_none() {
                    function.vars[var].name = Some(name.into());
                    named.push((id, var));
                }
            }
        }
        Self(named)
    }

    pub fn take_back(self, program: &mut Program) {
        self.0.into_iter().for_each(|(id, var)| program.functions[id].vars[var].name = None);
    }
}

fn sizes(function: &Function) -> Vec<(Var, String)> {
    let mut names = Vec::new();
    for array in function.vars.values() {
        let Some(name) = &array.name else { continue };
        for (dim, size) in array.ty.shape.iter().enumerate() {
            names.extend(
                size.as_var().map(|it| (it, format!("length {name}{}", "[0]".repeat(dim)))),
            );
        }
    }
    names
}

fn values(stmt: &Stmt, sources: &Sources) -> Vec<(Var, String)> {
    let text = quote(stmt.span, sources);
    let parts = |vars: &[Var]| -> Vec<_> {
        let part =
            |(k, &var)| (var, if vars.len() == 1 { text.clone() } else { format!("{text}.{k}") });
        vars.iter().enumerate().map(part).collect()
    };
    let mut names = parts(&stmt.outs);
    match &stmt.op {
        Op::Loop(it) => names.extend(parts(&it.params)),
        Op::Reduce(_) | Op::Scan(_) | Op::Hist(_) => stmt.op.children(|child| {
            if let Child::Binder(&operand) = child {
                names.push((operand, format!("(an operand of {text})")));
            }
        }),
        _ => {}
    }
    names
}

fn quote(span: Span, sources: &Sources) -> String {
    let mut text = String::new();
    for word in sources.text(span).split_whitespace() {
        if !text.is_empty() && text.len() + word.len() >= MAX_QUOTE {
            return format!("({text}…)");
        }
        text.extend(word.chars().take(MAX_QUOTE).chain([' ']));
    }
    let text = text.trim_end();
    format!(
        "({})",
        text.strip_prefix('(')
            .and_then(|it| it.strip_suffix(')'))
            .filter(|it| !it.contains('('))
            .unwrap_or(text)
    )
}
