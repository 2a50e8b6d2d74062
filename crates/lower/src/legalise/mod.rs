//! Rewrites kernels into the part of kernel IR that a backend can print word for word.
//!
//! The rules of arithmetic, the emulation of missing types and the calling convention are written
//! here once, for all backends. A legal kernel keeps these promises:
//!
//! - Its parameters are the `u32` words, and its buffers the bindings, of its [`Interface`]. It has
//!   no `Fail` and no `Groups`, and names are identifiers.
//! - It computes on `bool`, `i32`, `u32`, `f32` and the 64-bit types that the target has. Narrower
//!   integers occur only as elements, converted at once, and on wgpu not at all.
//! - On `bool` it uses `Not`, `And`, `Or`, `Eq` and `Ne`.
//! - On integers it uses `Add`, `Sub`, `Mul`, `Not`, `And`, `Or`, `Xor` and comparisons; `Min` and
//!   `Max` on 32 bits; bit counts on `u32`; `Quot` on unsigned types, never by 0; and `Shl` and
//!   `Shr` by less than the width.
//! - On floats it uses `Neg`, `Abs`, `Add`, `Sub`, `Mul`, `Div`, `Fma`, `Sqrt`, the roundings and
//!   comparisons. On wgpu no comparison with NaN matters, and constants are normal numbers or 0.
//!   Elsewhere it also uses the functions of C's library.
//! - `Convert` never involves `bool`, nor goes from a float to an integer.
//! - Atomics are on integers of 32 or 64 bits, but the CPU has no `Min` or `Max`, and has
//!   both exchanges at every width. On wgpu indices are `u32`, and no loop is a `For`.
//!
//! `value` carries any scalar in the types that exist; `integer`, `pairs`, `float` and `math` build
//! each operation from simpler ones; `memory` and `atomics` place elements in words; `bindings` fits
//! the buffers to the device; `failure` keeps the failure record; `branches` makes selects of
//! small branches; `loops` and `calls` carry over loops and functions; `gathers` finds the
//! loops that should stay rolled; `nesting` bounds how deep the rest go; `names` makes identifiers.

mod atomics;
mod bindings;
mod branches;
mod calls;
mod failure;
mod float;
mod gathers;
mod integer;
mod loops;
mod math;
mod memory;
mod names;
mod nesting;
mod pairs;
mod value;

use algiz_ir::Diagnostic;
use algiz_ir::kernel::{self, Atom, Block, Builtin, Expr, Kernel, Stmt, SubgroupOp, Valid, Var};
use algiz_plan::{Api, Interface, Plan, Site, Target, words};
use algiz_value::PrimType;

use self::bindings::Bindings;
use self::calls::Callees;
use self::failure::Record;
use self::value::{Cell, Machine, Val};

/// Legalises the kernels of `plan`, and records their interfaces in it.
pub fn legalise(
    plan: &mut Plan,
    kernels: Vec<Kernel>,
    target: &Target,
) -> Result<Vec<Valid>, Diagnostic> {
    legalise_all(plan, kernels, target, None)
}

/// Likewise, but each access to a buffer also adds its bytes to the [tally](Plan::tally), slowly. A
/// `Pack` is not counted.
pub fn legalise_counting(
    plan: &mut Plan,
    kernels: Vec<Kernel>,
    target: &Target,
) -> Result<Vec<Valid>, Diagnostic> {
    legalise_all(plan, kernels, target, Some(plan.tally()))
}

fn legalise_all(
    plan: &mut Plan,
    kernels: Vec<Kernel>,
    target: &Target,
    tally: Option<u32>,
) -> Result<Vec<Valid>, Diagnostic> {
    let at_risk = failure::at_risk(plan, &kernels);
    plan.kernels.clear();
    let legal = kernels.into_iter().enumerate().map(|(index, kernel)| {
        let source = validate(kernel)?;
        let name = names::kernel_name(&source.name, target.api, &plan.kernels);
        let (legal, interface) =
            legalise_kernel(&source, name, target, &plan.sites, at_risk[index], tally)?;
        plan.kernels.push(interface);
        validate(legal)
    });
    legal.collect()
}

fn validate(kernel: Kernel) -> Result<Valid, Diagnostic> {
    kernel::validate(kernel)
        .map_err(|invalid| Diagnostic::error(invalid.to_string()).note("this is a bug in algiz"))
}

fn legalise_kernel(
    source: &Kernel,
    name: String,
    target: &Target,
    sites: &[Site],
    is_at_risk: bool,
    tally: Option<u32>,
) -> Result<(Kernel, Interface), Diagnostic> {
    let machine = Machine::new(&name, source.workgroup_size, *target);
    let b = &machine.b;
    b.set_span(source.span);
    b.labels().origin.clone_from(&source.labels.origin);
    let mut vars = vec![None; source.vars.len()];
    for &param in &source.params {
        let ty = source.vars[param].ty;
        let words: Vec<_> = (0..words(ty)).map(|_| machine.param()).collect();
        let (value, name) = (Val::from_words(ty, &words), source.labels.vars.get(&param));
        let name = name.map_or("argument", String::as_str);
        words
            .iter()
            .zip(["", " high"])
            .for_each(|(word, half)| word.name(&format!("{name}{half}")));
        value.name(name);
        vars[param.index()] = Some(value);
    }
    let bindings = Bindings::new(&machine, source, is_at_risk || tally.is_some());
    let record = Record::new(&machine, source, sites, tally);
    let locals = source.locals.values().map(|local| machine.declare(local.ty)).collect();
    let mut rewriter = Rewriter {
        machine: &machine,
        source,
        callees: Callees::new(source),
        bindings,
        record,
        vars,
        locals,
        exit: Exit::Thread,
    };

    // What comes first depends on what the body turns out to need.
    let body = b.block(|| {
        rewriter.block(&source.body);
        rewriter.record.detect_cut_loops();
    });
    if target.api == Api::Wgpu {
        b.return_if(b.le(machine.groups, b.builtin(Builtin::Group)));
    }
    if is_at_risk {
        rewriter.record.skip_after_failure();
    }
    body.into_iter().for_each(|stmt| b.push(stmt));

    let contents = rewriter.bindings.contents;
    let lacked_f64 = machine.lacked_f64.get();
    let legal = machine.b.finish();
    if lacked_f64 {
        let help = "use `f32`, or run it on an adapter with 64-bit floats or with `--backend cpu`";
        return Err(refuse(
            source,
            "this device has no 64-bit floats",
            "computes with `f64`",
            help,
        ));
    }
    if let Some(most) = nesting::exceeded(&legal, target) {
        let message = format!("a shader can nest at most {most} branches and loops");
        return Err(refuse(source, &message, "nests more", "run it with `--backend cpu`"));
    }
    let interface = Interface {
        name,
        workgroup_size: source.workgroup_size,
        params: source.params.iter().map(|&param| source.vars[param].ty).collect(),
        buffers: source.buffers().map(|(_, buffer)| buffer.elem).collect(),
        bindings: bindings::describe(&legal, contents),
    };
    Ok((legal, interface))
}

fn refuse(kernel: &Kernel, message: &str, what: &str, help: &str) -> Diagnostic {
    let error = Diagnostic::error(message).help(help);
    kernel.span.into_iter().fold(error, |error, span| error.label(span, format!("this {what}")))
}

struct Rewriter<'m> {
    machine: &'m Machine,
    source: &'m Kernel,
    callees: Callees,
    bindings: Bindings<'m>,
    record: Record<'m>,
    /// The new form of each variable and local of the source.
    vars: Vec<Option<Val<'m>>>,
    locals: Vec<Cell<'m>>,
    exit: Exit,
}

/// What a `Return` leaves.
#[derive(Clone, Copy)]
enum Exit {
    Thread,
    /// A loop, which it must break out of before it ends the thread. The flag says that it has.
    Loop(kernel::Local),
    Function,
}

impl<'m> Rewriter<'m> {
    fn val(&self, atom: Atom) -> Val<'m> {
        match atom {
            Atom::Var(var) => self.vars[var.index()].expect("the source is valid"),
            Atom::Const(value) => self.machine.constant(value),
        }
    }

    fn bind(&mut self, var: Var, value: Val<'m>) {
        self.vars[var.index()] = Some(value);
        self.source.labels.vars.get(&var).into_iter().for_each(|name| value.name(name));
    }

    fn block(&mut self, block: &Block) {
        block.iter().for_each(|stmt| self.stmt(stmt));
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let b = &self.machine.b;
        self.record.count_traffic(stmt);
        match stmt {
            Stmt::Let(var, expr) => {
                let value = self.expr(expr);
                self.bind(*var, value);
            }
            Stmt::Set(local, value) => self.locals[local.index()].set(self.val(*value)),
            Stmt::Store(place, value) => {
                self.bindings.storage(place.array).store(self.val(place.index), self.val(*value));
            }
            Stmt::Atomic { old, place, op, value } => {
                let storage = self.bindings.storage(place.array);
                let (index, value) = (self.val(place.index), self.val(*value));
                let held = storage.atomic(index, *op, value, |atom| self.val(atom));
                if let Some(old) = old {
                    self.bind(*old, held.expect("the target has 64-bit atomics"));
                }
            }
            &Stmt::Pack { to, from, flags, len, count } => {
                let [array, from, flags] =
                    [to.array, from, flags].map(|array| self.bindings.storage(array).array);
                let [index, len, count] = [to.index, len, count].map(|it| self.val(it).atom());
                b.push(Stmt::Pack { to: kernel::Place { array, index }, from, flags, len, count });
            }
            Stmt::If { cond, then, otherwise } if branches::is_cheap(then, otherwise) => {
                self.both_arms(self.val(*cond), then, otherwise);
            }
            Stmt::If { cond, then, otherwise } => {
                let cond = self.val(*cond).atom();
                b.branch(cond, b.block(|| self.block(then)), b.block(|| self.block(otherwise)));
            }
            Stmt::Loop(body) => self.repeat(body, |this| this.block(body)),
            Stmt::For(it) => self.counted(it),
            Stmt::Call { outs, function, args } => self.call(outs, *function, args),
            Stmt::Return => self.leave(),
            Stmt::Break | Stmt::Barrier => b.push(stmt.clone()),
            Stmt::Fail { site, values } => {
                self.record.fail(*site, values.iter().map(|&value| self.val(value)));
            }
        }
    }

    fn leave(&self) {
        let b = &self.machine.b;
        match self.exit {
            Exit::Thread => self.record.detect_cut_loops(),
            Exit::Loop(ending) => {
                b.set(ending, true);
                return b.push(Stmt::Break);
            }
            Exit::Function => {}
        }
        b.push(Stmt::Return);
    }

    fn expr(&mut self, expr: &Expr) -> Val<'m> {
        let machine = self.machine;
        match expr {
            Expr::Prim(op, operands) => {
                self.prim(*op, &operands.iter().map(|&it| self.val(it)).collect::<Vec<_>>())
            }
            Expr::Builtin(Builtin::Groups) => machine.native(machine.groups),
            Expr::Builtin(Builtin::Thread) if machine.b.workgroup_size() == 1 => {
                machine.constant(0u32.into())
            }
            Expr::Builtin(builtin) => machine.native(machine.b.builtin(*builtin)),
            Expr::Get(local) => self.locals[local.index()].get(),
            Expr::Load(place) | Expr::AtomicLoad(place) | Expr::UniformLoad(place) => {
                let storage = self.bindings.storage(place.array);
                let load: memory::Load = match expr {
                    Expr::AtomicLoad(_) if storage.written => kernel::Builder::atomic_load,
                    Expr::UniformLoad(_) => kernel::Builder::uniform_load,
                    _ => kernel::Builder::load,
                };
                storage.load(self.val(place.index), load)
            }
            Expr::Subgroup(op, value) => self.subgroup(*op, self.val(*value)),
        }
    }

    fn subgroup(&self, op: SubgroupOp, value: Val<'m>) -> Val<'m> {
        let across =
            |op, value: Val| self.machine.native(self.machine.b.subgroup(op, value.atom()));
        let shuffle = match op {
            SubgroupOp::Sum | SubgroupOp::PrefixSum => return across(op, value),
            SubgroupOp::Shuffle(lane) => SubgroupOp::Shuffle(self.val(lane).atom()),
            SubgroupOp::ShuffleUp(distance) => SubgroupOp::ShuffleUp(self.val(distance).atom()),
        };
        let words: Vec<_> = value.words().into_iter().map(|word| across(shuffle, word)).collect();
        Val::from_words(value.ty, &words)
    }
}

/// The unsigned type in which the bits of `ty` are handled.
fn word_type(ty: PrimType) -> PrimType {
    if ty.bits() == 64 { PrimType::U64 } else { PrimType::U32 }
}
