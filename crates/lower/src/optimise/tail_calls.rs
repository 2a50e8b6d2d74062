//! Turns a function whose calls of itself are all tail calls into a loop.
//!
//! ```text
//! f x = if c x then f (g x) else h x    ⟶    h (loop x while c x do g x)
//! ```
//!
//! There are two forms. The first finds the arguments of the last call and then *replays* that call,
//! so the loop needs no room for results. It evaluates the last call's conditions twice, which needs
//! them to be [deterministic](Stmt::is_deterministic). Otherwise the loop *carries* the results.

use algiz_ir::core::{
    Atom, Block, Function, FunctionId, Loop, LoopForm, Op, Renaming, Stmt, Type, Var, Vars,
};
use algiz_ir::emit::{Emitter, array, atoms};
use algiz_ir::recurse;
use algiz_value::{PrimType, Scalar};

pub fn is_call_of(stmt: &Stmt, id: FunctionId) -> bool {
    matches!(stmt.op, Op::Call { function, .. } if function == id)
}

/// Does nothing, and says so, unless all `calls` of the function itself are tail calls.
pub fn into_loop(function: &mut Function, id: FunctionId, calls: usize) -> bool {
    let Some(body) = function.body.take_if(|body| tail_calls(body, id) == calls) else {
        return false;
    };
    let replays = decides_alike(&body, id, &function.vars);
    let mut e = Emitter::new(std::mem::take(&mut function.vars), function.span);
    let results = if replays { &[][..] } else { &function.results };
    let carried = Carried::new(&mut e, results, &function.params);

    // What is carried has the sizes of the first call, so it is renamed before the arguments are.
    let again = e.vars.fresh(PrimType::Bool);
    let (mut inside, mut after) = (Renaming::default(), Renaming::default());
    let [params, outs] = [&mut inside, &mut after].map(|renaming| {
        let [held, again, arguments] =
            [&carried.vars[..], &[again], &function.params].map(|vars| {
                vars.iter().map(|&var| renaming.binder(var, None, &mut e.vars)).collect::<Vec<_>>()
            });
        [again, arguments, held].concat()
    });
    let mut step = e.block(|e| inside.inline(&body, None, e));
    Step { id, state: &params, carried: &carried, replays }.give_state(&mut e, &mut step);

    function.body = Some(e.block(|e| {
        let cond = Block { stmts: Vec::new(), results: vec![params[0].into()] };
        let nothing = carried.zeros(e);
        let init = [vec![Atom::bool(true)], atoms(&function.params), nothing].concat();
        let form = LoopForm::While(cond);
        let it = Loop { params, init, invariant: Vec::new(), form, body: step };
        e.push(Stmt { outs, op: Op::Loop(Box::new(it)), span: function.span });
        if !replays {
            return carried.results(e, &after, results);
        }
        let mut last = e.block(|e| after.inline(&body, None, e));
        remove_calls(e, &mut last, id);
        last.stmts.into_iter().for_each(|stmt| e.push(stmt));
        last.results
    }));
    function.vars = e.finish();
    true
}

/// The parameters of a loop that hold a function's results.
struct Carried {
    vars: Vec<Var>,
    /// For each of `vars`, the result that it holds, or that result's dimension whose size it holds.
    sources: Vec<(usize, Option<usize>)>,
}

impl Carried {
    /// An array is empty until the last iteration, unless its shape is sure to be a valid one before.
    fn new(e: &mut Emitter, results: &[Var], params: &[Var]) -> Self {
        let (mut vars, mut sources) = (Vec::new(), Vec::new());
        for (k, &result) in results.iter().enumerate() {
            let Type { elem, mut shape } = e.vars.type_of(result);
            let is_valid = params.iter().any(|&param| e.vars.shape(param) == shape);
            for (dim, size) in shape.iter_mut().enumerate() {
                if !is_valid && size.as_var().is_some() {
                    let own = e.vars.fresh(PrimType::I64);
                    *size = own.into();
                    vars.push(own);
                    sources.push((k, Some(dim)));
                }
            }
            vars.push(e.vars.fresh(Type { elem, shape }));
            sources.push((k, None));
        }
        Self { vars, sources }
    }

    /// The first values. Flattening may copy them from iteration to iteration, so they are not blank.
    fn zeros(&self, e: &mut Emitter) -> Vec<Atom> {
        let blanks = e.placeholders(&self.vars);
        let zeroed = |blank: Atom| {
            let zero = Scalar::zero(e.vars.elem(blank)).into();
            e.shape(blank).into_iter().rfold(zero, |row, rows| e.replicate(rows, row).into())
        };
        blanks.into_iter().map(zeroed).collect()
    }

    /// The values of `vars` that carry these `results`.
    fn values(&self, results: &[Atom], vars: &Vars) -> Vec<Atom> {
        let value = |&(k, dim): &(usize, Option<usize>)| {
            dim.map_or(results[k], |dim| vars.shape(results[k])[dim])
        };
        self.sources.iter().map(value).collect()
    }

    /// What the loop gave, by the names that it has `after` it, at the types of `declared`.
    fn results(&self, e: &mut Emitter, after: &Renaming, declared: &[Var]) -> Vec<Atom> {
        let held = self.vars.iter().zip(&self.sources).filter(|(_, (_, dim))| dim.is_none());
        let mut sizes = Renaming::default();
        let result = |((&var, _), &declared): ((&Var, _), &Var)| {
            let (mut value, ty) = (after.atom(var), sizes.ty(&e.vars[declared].ty));
            if !ty.is_scalar() {
                value = e.value(Op::Coerce(array(value)), ty).into();
            }
            sizes.bind(declared, value);
            value
        };
        held.zip(declared).map(result).collect()
    }
}

/// One iteration of the loop.
struct Step<'a> {
    id: FunctionId,
    /// Whether to go on, the arguments, and what is carried.
    state: &'a [Var],
    carried: &'a Carried,
    /// Whether the code that gives the results runs after the loop, and not in it.
    replays: bool,
}

impl Step<'_> {
    /// Makes `block` give the next state: true and the arguments of its tail call, or else false and
    /// the same arguments again.
    fn give_state(&self, e: &mut Emitter, block: &mut Block) {
        let (arguments, held) = self.state.split_at(self.state.len() - self.carried.vars.len());
        let last = (tail_calls(block, self.id) > 0).then(|| block.stmts.pop()).flatten();
        block.results = match last {
            Some(Stmt { op: Op::If { cond, mut then, mut otherwise }, span, .. }) => {
                recurse(|| [&mut then, &mut otherwise].map(|arm| self.give_state(e, arm)));
                let mut renaming = Renaming::default();
                let outs: Vec<_> =
                    self.state.iter().map(|&v| renaming.binder(v, None, &mut e.vars)).collect();
                let results = atoms(&outs);
                block.stmts.push(Stmt { outs, op: Op::If { cond, then, otherwise }, span });
                results
            }
            Some(Stmt { op: Op::Call { args, .. }, .. }) => {
                [vec![Atom::bool(true)], args, atoms(held)].concat()
            }
            _ => {
                let results = self.carried.values(&block.results, &e.vars);
                if self.replays {
                    block.stmts.clear();
                }
                [vec![Atom::bool(false)], atoms(&arguments[1..]), results].concat()
            }
        };
    }
}

/// The last statement of `block`, if its results are the block's.
fn tail(block: &Block) -> Option<&Stmt> {
    block.stmts.last().filter(|stmt| atoms(&stmt.outs) == block.results)
}

fn tail_calls(block: &Block, id: FunctionId) -> usize {
    match tail(block) {
        Some(Stmt { op: Op::If { then, otherwise, .. }, .. }) => {
            recurse(|| tail_calls(then, id) + tail_calls(otherwise, id))
        }
        stmt => usize::from(stmt.is_some_and(|stmt| is_call_of(stmt, id))),
    }
}

/// Whether the code that leads to each choice between calling and returning is deterministic.
fn decides_alike(block: &Block, id: FunctionId, vars: &Vars) -> bool {
    match block.stmts.split_last().filter(|_| tail_calls(block, id) > 0) {
        Some((Stmt { op: Op::If { then, otherwise, .. }, .. }, before)) => {
            before.iter().all(|stmt| stmt.is_deterministic(vars))
                && recurse(|| [then, otherwise].iter().all(|arm| decides_alike(arm, id, vars)))
        }
        _ => true,
    }
}

/// Replaces each tail call, which a replay does not reach, by placeholders.
fn remove_calls(e: &mut Emitter, block: &mut Block, id: FunctionId) {
    if tail_calls(block, id) == 0 {
        return;
    }
    if let Some(Stmt { op: Op::If { then, otherwise, .. }, .. }) = block.stmts.last_mut() {
        recurse(|| [then, otherwise].map(|arm| remove_calls(e, arm, id)));
        return;
    }
    let outs = block.stmts.pop().map_or(Vec::new(), |call| call.outs);
    let values = e.block(|e| e.placeholders(&outs));
    block.stmts.extend(values.stmts);
    block.results = values.results;
}
