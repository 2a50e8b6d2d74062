//! Which values of a shader get a `let`, and under what name.
//!
//! A value that the source does not name is written where it is used, if that is once and in its own
//! block. So no work moves into a loop or a branch.

use algiz_ir::kernel::{ArrayId, Atom, Block, Builtin, Expr, Kernel, Stmt, Var};

/// No parser takes expressions of any depth, and no reader does.
const MAX_DEPTH: u8 = 3;
const MAX_NAME: usize = 40;

/// All are in lower case. naga makes them unique, and keeps them from reserved words.
pub struct Names {
    /// `None` for a value that is written in its user.
    pub vars: Vec<Option<String>>,
    /// The fields of the uniform block.
    pub params: Vec<String>,
    pub locals: Vec<String>,
    pub arrays: Vec<String>,
}

impl Names {
    pub fn new(kernel: &Kernel) -> Self {
        let label = |var: Var| kernel.labels.vars.get(&var).and_then(|text| identifier(text));
        let (usage, mut uses) = (kernel.usage(), vec![0; kernel.vars.len()]);
        let array = |(id, array): (ArrayId, &algiz_ir::kernel::Array)| {
            let name = identifier(kernel.labels.arrays.get(&id).unwrap_or(&array.name));
            let role = if usage[id.index()].written { "output" } else { "input" };
            name.filter(|name| name != "array").unwrap_or(role.into())
        };
        let arrays: Vec<_> = kernel.arrays.iter().map(array).collect();
        let params = kernel.params.iter().map(|&var| label(var).unwrap_or("argument".into()));
        let params: Vec<_> = params.collect();

        let (mut vars, mut locals) = (vec![None; uses.len()], vec![None; kernel.locals.len()]);
        for &param in kernel.functions.values().flat_map(|function| &function.params) {
            vars[param.index()] = label(param);
        }
        let mut blocks: Vec<_> = kernel.bodies().collect();
        kernel.walk(|stmt| {
            blocks.extend(stmt.blocks());
            for_each_var(stmt, |var| uses[var.index()] += 1);
            match stmt {
                Stmt::Let(var, expr) => {
                    vars[var.index()] = label(*var).or(match expr {
                        Expr::Load(place) | Expr::AtomicLoad(place) | Expr::UniformLoad(place) => {
                            Some(format!("{}_item", arrays[place.array.index()]))
                        }
                        Expr::Builtin(Builtin::Group) => Some("group_index".into()),
                        _ => None,
                    });
                    if let Expr::Get(local) = expr {
                        locals[local.index()] = locals[local.index()].take().or(label(*var));
                    }
                }
                Stmt::Call { outs, .. } => outs.iter().for_each(|&it| vars[it.index()] = label(it)),
                _ => {}
            }
        });
        // A parameter is a word, of which the value with its name may yet be made.
        let taken: std::collections::HashSet<_> = vars.iter().flatten().cloned().collect();
        for (var, name) in kernel.params.iter().zip(&params) {
            let suffix = if taken.contains(name) { "_bits" } else { "" };
            vars[var.index()] = Some(format!("{name}{suffix}"));
        }
        let mut depths = vec![0; uses.len()];
        blocks.iter().for_each(|block| nest(block, &vars, &uses, &mut depths));
        for (name, _) in vars.iter_mut().zip(depths).filter(|(_, depth)| *depth == 0) {
            name.get_or_insert("v".into());
        }
        let locals =
            locals.into_iter().map(|it| it.map_or("local".into(), |it| it + "_var")).collect();
        Self { vars, params, locals, arrays }
    }
}

/// Gives each value of `block` that is written in its user the depth of its expression.
fn nest(block: &Block, names: &[Option<String>], uses: &[u32], depths: &mut [u8]) {
    let mut used_here = std::collections::HashSet::new();
    block.iter().for_each(|stmt| for_each_var(stmt, |var| _ = used_here.insert(var)));
    for stmt in block {
        let &Stmt::Let(var, Expr::Prim(..)) = stmt else { continue };
        let mut depth = 1;
        for_each_var(stmt, |operand| depth = depth.max(depths[operand.index()] + 1));
        let is_passing = names[var.index()].is_none() && uses[var.index()] == 1;
        if is_passing && used_here.contains(&var) && depth <= MAX_DEPTH {
            depths[var.index()] = depth;
        }
    }
}

fn for_each_var(stmt: &Stmt, mut visit: impl FnMut(Var)) {
    stmt.for_each_atom(|atom: Atom| atom.as_var().into_iter().for_each(&mut visit));
}

/// The ASCII letters and digits of `text`, from its first letter on, if it has one.
fn identifier(text: &str) -> Option<String> {
    let text = text.trim_start_matches(|letter: char| !letter.is_ascii_alphabetic());
    let words =
        text.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
    let mut name = words.collect::<Vec<_>>().join("_").to_ascii_lowercase();
    name.truncate(MAX_NAME);
    Some(name).filter(|name| !name.is_empty())
}
