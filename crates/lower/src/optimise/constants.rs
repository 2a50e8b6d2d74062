//! Gives each top-level constant that takes work a function of its own, whose results a runtime keeps
//! for later calls of any entry.
//!
//! ```text
//! constant table() = ()                               constant table() = map i < n { … }
//! main(x) = t = map i < n { … }; table(); t[x]   ⟶    main(x) = t = table(); t[x]
//! ```
//!
//! Each entry starts with [its own copy](FunctionKind::Constant) of each constant that it needs, and its
//! proofs are about that copy. So two entries share a function only if their copies are the same code,
//! with the same checks left in it, on the same earlier constants.
//!
//! What is [free to repeat](is_free) stays in the entry as well, where it still folds and fuses. All else
//! is computed in one place, and a constant that uses an earlier one is passed its value. So each has one
//! value in a call, whether or not the runtime keeps it.
//!
//! An entry with a constant that is known to be [too large](MAX_BYTES) to store keeps all its constants, so
//! that this one can still fuse into its reader.

use std::collections::BTreeSet;

use algiz_ir::core::{
    Atom, Block, Check, CheckId, ChildMut, Function, FunctionId, FunctionKind, Op, Program,
    Renaming, Status, Stmt, Subscript, Type, Var, Vars,
};
use algiz_ir::emit::atoms;
use algiz_value::{PrimOp, PrimType};
use rustc_hash::{FxHashMap, FxHashSet};

use super::device_scalars::device_scalars_in;
use crate::analysis::cost::is_cheap;
use crate::analysis::{any, is_view};

/// What WebGPU lets one buffer binding hold, unless a device says more.
const MAX_BYTES: i128 = 128 << 20;

pub fn outline_constants(program: &mut Program) {
    let mut outliner = Outliner { program, shared: FxHashMap::default(), used: <_>::default() };
    let entries = outliner.program.entries.iter().map(|entry| entry.function);
    let roots = entries.collect::<BTreeSet<_>>().into_iter();
    let roots: Vec<_> = roots.filter_map(|id| Some((id, outliner.root(id)?))).collect();
    let Outliner { used, .. } = outliner;

    let is_used = |constant: FunctionId| {
        let (used, mut places) = (&used[&constant], 0..);
        move || places.next().is_some_and(|place| used.contains(&place))
    };
    for &constant in used.keys() {
        let Function { body, results, .. } = &mut program.functions[constant];
        retain(results, is_used(constant));
        body.iter_mut().for_each(|body| retain(&mut body.results, is_used(constant)));
    }
    // A function calls only earlier ones, so each root moves to the end.
    for (old, mut root) in roots {
        root.walk_mut(|stmt| match stmt.op {
            Op::Call { function, .. } if used.contains_key(&function) => {
                retain(&mut stmt.outs, is_used(function));
            }
            _ => {}
        });
        let new = program.functions.push(root);
        program.functions[old].body = None;
        program.entries.iter_mut().filter(|it| it.function == old).for_each(|it| it.function = new);
    }
}

struct Outliner<'p> {
    program: &'p mut Program,
    shared: FxHashMap<Identity, FunctionId>,
    /// For each new function, the places of the results that some entry uses.
    used: FxHashMap<FunctionId, BTreeSet<usize>>,
}

/// What two copies of a constant must have in common to share a function.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    /// The empty function that stands for the constant.
    marker: FunctionId,
    /// The function that gives each argument, and its place among the results.
    args: Vec<(FunctionId, usize)>,
    /// The code, without the numbers of its checks.
    text: String,
}

/// The new start of an entry, while it is written.
struct Prologue {
    vars: Vars,
    stmts: Vec<Stmt>,
    /// The function that gives each result of a call, and its place.
    origins: FxHashMap<Var, (FunctionId, usize)>,
    /// The check that stands for each of this entry's, in a function that an earlier entry gave.
    checks: FxHashMap<CheckId, CheckId>,
}

/// The results of a constant's function, and how its caller gets its own variables back from them.
#[derive(Default)]
struct Exports {
    results: Vec<Atom>,
    /// Puts each scalar of the device in an array, in which it is passed without the host waiting for it.
    packing: Vec<Stmt>,
    /// The results of the call, and what follows it.
    outs: Vec<Var>,
    unpacking: Vec<Stmt>,
}

impl Outliner<'_> {
    /// The new form of an entry's function, if that has constants.
    fn root(&mut self, id: FunctionId) -> Option<Function> {
        let functions = &self.program.functions;
        let marker = |stmt: &Stmt| match stmt.op {
            Op::Call { function, .. } if functions[function].kind == FunctionKind::Constant => {
                Some(function)
            }
            _ => None,
        };
        let markers: Vec<_> = functions[id].body.as_ref()?.stmts.iter().map(marker).collect();
        let end = 1 + markers.iter().rposition(Option::is_some)?;
        let mut root = functions[id].clone();
        let mut body = root.body.take()?;

        if body.stmts[..end].iter().any(|stmt| is_too_large(stmt, &root.vars)) {
            body.stmts.retain(|stmt| marker(stmt).is_none());
            return Some(Function { body: Some(body), ..root });
        }
        let (stmts, origins, checks) = Default::default();
        let mut prologue = Prologue { vars: root.vars, stmts, origins, checks };
        let mut code = Vec::new();
        for (stmt, marker) in body.stmts.drain(..end).zip(markers) {
            match marker {
                Some(marker) => self.constant(marker, std::mem::take(&mut code), &mut prologue),
                None => code.push(stmt),
            }
        }
        self.remove_unused(&mut prologue, &body);
        body.stmts.splice(..0, prologue.stmts);
        (root.vars, root.body) = (prologue.vars, Some(body));
        for_each_check(&mut root, |check| redirect(check, &prologue.checks));
        Some(root)
    }

    /// Adds to `prologue` what replaces `code`, the statements of one constant.
    fn constant(&mut self, marker: FunctionId, code: Vec<Stmt>, prologue: &mut Prologue) {
        let is_check = |stmt: &Stmt| matches!(stmt.op, Op::Check { .. });
        if code.iter().all(|stmt| is_check(stmt) || is_free(stmt, &prologue.vars)) {
            return prologue.stmts.extend(code);
        }
        let Exports { results, packing, outs, unpacking } = prologue.exports(&code);
        let (params, body) = prologue.closed(Block { stmts: [code, packing].concat(), results });
        let template = &self.program.functions[marker];
        let function = renumbered(template, &params, body, &outs, &prologue.vars);
        let (span, args) = (function.span, atoms(&params));
        let function = self.share(marker, &params, function, prologue);
        prologue.origins.extend(outs.iter().enumerate().map(|(at, &out)| (out, (function, at))));
        prologue.stmts.push(Stmt { outs, op: Op::Call { function, args }, span });
        prologue.stmts.extend(unpacking);
    }

    /// Adds `function` to the program, unless an earlier entry has given one like it.
    fn share(
        &mut self,
        marker: FunctionId,
        args: &[Var],
        mut function: Function,
        prologue: &mut Prologue,
    ) -> FunctionId {
        let mut own = Vec::new();
        for_each_check(&mut function, |check| {
            redirect(check, &prologue.checks);
            own.push(check.clone());
        });
        let mut anonymous = function.clone();
        for_each_check(&mut anonymous, |check| {
            check.id = CheckId::new(0);
            reliance(check).into_iter().for_each(Vec::clear);
        });
        let args = args.iter().map(|arg| prologue.origins[arg]).collect();
        let identity = Identity { marker, args, text: anonymous.to_string() };
        let Some(&id) = self.shared.get(&identity) else {
            let id = self.program.functions.push(function);
            self.shared.insert(identity, id);
            self.used.insert(id, BTreeSet::new());
            return id;
        };
        // That function must now keep in order what this copy's proofs rest on, too.
        let mut own = own.into_iter();
        for_each_check(&mut self.program.functions[id], |check| {
            let mut copy = own.next().expect("both have the same checks");
            prologue.checks.insert(copy.id, check.id);
            if let (Some(all), Some(more)) = (reliance(check), reliance(&mut copy)) {
                all.append(more);
            }
        });
        for_each_check(&mut self.program.functions[id], |check| redirect(check, &prologue.checks));
        id
    }

    /// Drops the free statements that `rest` does not need, and notes which results it does.
    fn remove_unused(&mut self, Prologue { vars, stmts, .. }: &mut Prologue, rest: &Block) {
        let mut live = free_vars(rest, vars);
        for stmt in std::mem::take(stmts).into_iter().rev() {
            let mut used = stmt.outs.iter().enumerate().rev().filter(|(_, out)| {
                let is_live = live.contains(*out);
                let sizes = vars.shape(**out).iter().filter_map(|size| size.as_var());
                live.extend(sizes.filter(|_| is_live));
                is_live
            });
            match stmt.op {
                Op::Call { function, .. } => {
                    self.used.entry(function).or_default().extend(used.map(|(place, _)| place));
                }
                Op::Check { .. } => {}
                _ if used.next().is_none() && !holds_check(&stmt) => continue,
                _ => {}
            }
            live.extend(stmt.free_vars(vars));
            stmts.push(stmt);
        }
        stmts.reverse();
    }
}

impl Prologue {
    /// Exports all results of `code` that are not free. Its checks have passed once the call returns.
    fn exports(&mut self, code: &[Stmt]) -> Exports {
        let (mut exports, stmts) = (Exports::default(), [&self.stmts, code].concat());
        let on_device = device_scalars_in(&Block { stmts, results: Vec::new() }, &self.vars);
        for stmt in code {
            if is_free(stmt, &self.vars) {
                exports.unpacking.push(stmt.clone());
                continue;
            }
            for &out in &stmt.outs {
                let op = match on_device.contains(&out) {
                    true => self.export_in_array(out, stmt, &mut exports),
                    false => self.export(out, &mut exports),
                };
                exports.unpacking.push(Stmt { outs: vec![out], op, span: stmt.span });
            }
        }
        exports
    }

    /// Adds `var` to the results, after its sizes, and gives the operation that gets it back.
    fn export(&mut self, var: Var, Exports { results, outs, .. }: &mut Exports) -> Op {
        let mut give = |vars: &mut Vars, value: Atom, ty: Type| {
            results.push(value);
            outs.push(vars.fresh(ty));
            outs[outs.len() - 1]
        };
        let Type { elem, shape } = self.vars.type_of(var);
        let size = |size: Atom| match size {
            Atom::Const(_) => size,
            Atom::Var(_) => give(&mut self.vars, size, PrimType::I64.into()).into(),
        };
        let shape = shape.into_iter().map(size).collect();
        let out = give(&mut self.vars, var.into(), Type { elem, shape });
        self.vars[out].name = self.vars[var].name.clone();
        match self.vars[out].ty.is_scalar() {
            true => Op::Prim(PrimOp::Convert(elem), [out.into()][..].into()),
            false => Op::Coerce(out),
        }
    }

    fn export_in_array(&mut self, scalar: Var, source: &Stmt, exports: &mut Exports) -> Op {
        let ty = self.vars.type_of(scalar).array(Atom::size(1));
        let [array, out] = [ty.clone(), ty].map(|ty| self.vars.fresh(ty));
        let op = Op::Replicate(scalar.into());
        exports.packing.push(Stmt { outs: vec![array], op, span: source.span });
        exports.results.push(array.into());
        exports.outs.push(out);
        Op::Index { array: out, at: vec![Subscript::At(Atom::size(0))] }
    }

    /// `body` after copies of the free statements that it needs, and the results of calls that those need.
    fn closed(&self, mut body: Block) -> (Vec<Var>, Block) {
        let (mut needed, mut params, mut copies) = (free_vars(&body, &self.vars), vec![], vec![]);
        for stmt in self.stmts.iter().rev() {
            if let Op::Call { .. } = stmt.op {
                for &out in stmt.outs.iter().rev() {
                    if needed.contains(&out) {
                        needed.extend(self.vars.shape(out).iter().filter_map(|it| it.as_var()));
                        params.push(out);
                    }
                }
            } else if stmt.outs.iter().any(|out| needed.contains(out)) {
                needed.extend(stmt.free_vars(&self.vars));
                copies.push(stmt.clone());
            }
        }
        params.reverse();
        body.stmts.splice(..0, copies.into_iter().rev());
        (params, body)
    }
}

/// Whether `stmt` takes next to no time, has no check that runs, and gives the same bits each time:
/// integer arithmetic, a read, a literal, a view or a cheap map.
fn is_free(stmt: &Stmt, vars: &Vars) -> bool {
    match stmt.op {
        Op::Prim(..) => stmt.is_deterministic(vars),
        Op::Table(_) | Op::Array(_) | Op::Index { .. } => true,
        Op::Map { .. } => {
            let mut map = stmt.clone();
            map.walk_mut(&mut |stmt| {
                stmt.op.children_mut(|child| {
                    if let ChildMut::Block(stmts, _) = child {
                        stmts.retain(
                            |it| !matches!(&it.op, Op::Check { check, .. } if check.is_proved()),
                        );
                    }
                });
            });
            is_cheap(&map, vars)
        }
        _ => is_view(stmt, vars),
    }
}

fn is_too_large(stmt: &Stmt, vars: &Vars) -> bool {
    let bytes = |&out: &Var| {
        let times = |bytes: i128, size: &Atom| Some(bytes.saturating_mul(size.as_int()?));
        vars.shape(out).iter().try_fold(vars.elem(out).bytes() as i128, times)
    };
    !is_free(stmt, vars) && stmt.outs.iter().filter_map(bytes).any(|bytes| bytes > MAX_BYTES)
}

/// Even a proved check stays until `expand`, which reads from it what must be a fence.
fn holds_check(stmt: &Stmt) -> bool {
    any(stmt, |stmt| stmt.op.check().is_some())
}

/// A function like `template` that has variables of its own for those of `from`.
fn renumbered(
    template: &Function,
    params: &[Var],
    mut body: Block,
    results: &[Var],
    from: &Vars,
) -> Function {
    let (mut renaming, mut vars) = (Renaming::default(), Vars::default());
    let params = params.iter().map(|&var| renaming.binder(var, Some(from), &mut vars)).collect();
    body.stmts.iter_mut().for_each(|stmt| renaming.apply(stmt, Some(from), &mut vars));
    body.results.iter_mut().for_each(|result| *result = renaming.atom(*result));
    let results = results.iter().map(|&var| renaming.binder(var, Some(from), &mut vars)).collect();
    Function { vars, params, body: Some(body), results, ..template.clone() }
}

fn free_vars(block: &Block, vars: &Vars) -> FxHashSet<Var> {
    let used = block.stmts.iter().flat_map(|stmt| stmt.free_vars(vars));
    let mut free: FxHashSet<_> =
        used.chain(block.results.iter().filter_map(|result| result.as_var())).collect();
    block.stmts.iter().flat_map(|stmt| &stmt.outs).for_each(|out| _ = free.remove(out));
    free
}

fn for_each_check(function: &mut Function, mut visit: impl FnMut(&mut Check)) {
    function.walk_mut(|stmt| {
        stmt.op.children_mut(|child| {
            if let ChildMut::Check(check) = child {
                visit(check);
            }
        });
    });
}

/// The checks that the proof of `check` rests on, if it has one.
fn reliance(check: &mut Check) -> Option<&mut Vec<CheckId>> {
    if let Status::Proved { rests_on } = &mut check.status { Some(rests_on) } else { None }
}

fn redirect(check: &mut Check, checks: &FxHashMap<CheckId, CheckId>) {
    for id in reliance(check).into_iter().flatten() {
        *id = checks.get(id).copied().unwrap_or(*id);
    }
}

fn retain<T>(items: &mut Vec<T>, mut keeps_next: impl FnMut() -> bool) {
    items.retain(|_| keeps_next());
}
