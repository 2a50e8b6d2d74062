//! From kernel IR to register code.

use std::sync::Arc;

use algiz_ir::kernel::{
    ArrayId, Atom, AtomicOp, Block, Expr, For, Function, FunctionId, Kernel, Place, Space, Stmt,
    SubgroupOp, Var,
};
use algiz_ir::{Location, Sources, recurse};
use algiz_plan::{Contents, Interface, words};
use algiz_runtime::SourceLine;
use algiz_value::{PrimOp, PrimType};
use rustc_hash::FxHashMap;

use super::registers::{self, VIRTUAL};
use super::{Array, Code, DISCARD, Home, Input, Instr, Meeting, Name, Op, Reg, UNUSED, Update};
use crate::race::{Kind, Kinds};
use crate::scalar::Prim;

struct Compiler<'k> {
    kernel: &'k Kernel,
    code: Code,
    /// The register of each variable.
    vars: Vec<Reg>,
    constants: FxHashMap<u64, Reg>,
    /// For each array of the kernel that is not a pack, its position in the code's.
    arrays: Vec<Option<u32>>,
    /// The member of a pack to which a variable is an index. Legalisation makes each such index by
    /// adding to the parameter that holds the member's start.
    members: FxHashMap<Var, u32>,
    /// The instructions that skip to the end of the open block.
    skips: Vec<usize>,
    callees: Vec<Callee>,
}

/// A function that has been compiled.
#[derive(Clone)]
struct Callee {
    start: u32,
    /// Where a call puts the arguments.
    params: Vec<Reg>,
}

impl Code {
    pub fn new(kernel: &Kernel, interface: &Interface, sources: &Sources) -> Self {
        let place = kernel.span.map(|span| {
            let Location { file, line, column, text } = sources.locate(span);
            SourceLine { file: file.into(), line, column, text: text.into() }
        });
        let code = Self {
            name: Arc::new(Name { kernel: kernel.name.clone(), place }),
            threads: kernel.workgroup_size,
            instrs: Vec::new(),
            entry: 0,
            registers: DISCARD as usize + 1,
            inputs: Vec::new(),
            locals: Vec::new(),
            arrays: Vec::new(),
            workgroup_bytes: 0,
            private_bytes: 0,
        };
        let vars = (VIRTUAL..).take(kernel.vars.len()).collect();
        let (constants, arrays, members, skips, callees) = Default::default();
        let mut compiler =
            Compiler { kernel, code, vars, constants, arrays, members, skips, callees };
        for (word, param) in kernel.params.iter().enumerate() {
            compiler.vars[param.index()] = compiler.input(Input::Param(word));
        }
        compiler.code.locals = kernel.locals.values().map(|_| compiler.register()).collect();
        compiler.declare_arrays(interface);
        kernel.functions.values().for_each(|function| compiler.function(function));
        compiler.code.entry = compiler.code.instrs.len();
        compiler.block(&kernel.body, None);
        compiler.emit(Op::End, DISCARD, &[]);

        let Compiler { mut code, vars, .. } = compiler;
        code.registers = registers::allocate(&mut code.instrs, code.registers, vars.len());
        code
    }
}

impl Compiler<'_> {
    fn declare_arrays(&mut self, interface: &Interface) {
        let mut bindings = interface.bindings.iter().enumerate();
        let mut start = 2 + interface.params.iter().map(|&ty| words(ty)).sum::<usize>();
        for array in self.kernel.arrays.values() {
            let reserve = |total: &mut usize, len: u32| {
                let byte = total.next_multiple_of(8);
                *total = byte + len as usize * array.elem.bytes();
                byte
            };
            let home = match array.space {
                Space::Workgroup(len) => {
                    Home::Workgroup { byte: reserve(&mut self.code.workgroup_bytes, len), len }
                }
                Space::Private(len) => {
                    Home::Private { byte: reserve(&mut self.code.private_bytes, len), len }
                }
                Space::Buffer => {
                    let (binding, it) = bindings.next().expect("each buffer is a binding");
                    match &it.contents {
                        Contents::Buffer(_) => Home::Binding(binding),
                        Contents::Record => Home::Record(binding),
                        Contents::Packed(positions) => {
                            for &position in positions {
                                let name = format!("{}.{position}", array.name);
                                let home = Home::Packed { binding, position, start };
                                let member = self.declare(name, array.elem, home);
                                self.members.insert(self.kernel.params[start], member);
                                start += 1;
                            }
                            self.arrays.push(None);
                            continue;
                        }
                    }
                }
            };
            let position = self.declare(array.name.clone(), array.elem, home);
            self.arrays.push(Some(position));
        }
    }

    fn declare(&mut self, name: String, elem: PrimType, home: Home) -> u32 {
        self.code.arrays.push(Array { name, elem, home, kinds: Kinds::default() });
        self.code.arrays.len() as u32 - 1
    }

    fn function(&mut self, function: &Function) {
        let start = self.code.instrs.len() as u32;
        let params: Vec<Reg> = function.params.iter().map(|_| self.register()).collect();
        for (param, &reg) in function.params.iter().zip(&params) {
            self.push(Op::Get, self.vars[param.index()], [reg, UNUSED]);
        }
        self.block(&function.body, None);
        self.emit(Op::Leave, DISCARD, &[]);
        self.callees.push(Callee { start, params });
    }

    fn call(&mut self, outs: &[Var], function: FunctionId, args: &[Atom]) {
        let Callee { start, params } = self.callees[function.index()].clone();
        params
            .into_iter()
            .zip(args)
            .for_each(|(param, &arg)| _ = self.emit(Op::Set, param, &[arg]));
        self.emit(Op::Call { start }, DISCARD, &[]);
        for (&out, &result) in outs.iter().zip(&self.kernel.functions[function].results) {
            self.expr(out, &Expr::Get(result));
        }
    }

    fn counted(&mut self, it: &For) {
        let (counter, index) = (self.register(), self.vars[it.index.index()]);
        let [end, step] = [it.end, it.step].map(|atom| self.operand(atom));
        let [is_done, next] = [(); 2].map(|()| self.temporary());
        let [le, add] = [PrimOp::Le, PrimOp::Add].map(|op| Op::Prim(self.prim(op, &[it.end; 2])));
        self.emit(Op::Set, counter, &[it.start]);
        self.repeat(|this| {
            this.push(Op::Get, index, [counter, UNUSED]);
            this.push(le, is_done, [end, index]);
            let exit = this.push(Op::Break { skip: 0 }, DISCARD, [is_done, UNUSED]);
            this.skips.push(exit);
            it.body.iter().for_each(|stmt| this.stmt(stmt, None));
            this.push(add, next, [index, step]);
            this.push(Op::Set, counter, [next, UNUSED]);
        });
    }

    fn repeat(&mut self, body: impl FnOnce(&mut Self)) {
        let start = self.emit(Op::Loop, DISCARD, &[]) as u32 + 1;
        self.scoped(body);
        self.leave(Op::Repeat { start, skip: 0 }, &[]);
    }

    /// `retry` is the atom that the block's compare-and-swap expects, if it is a loop with one.
    fn block(&mut self, block: &Block, retry: Option<Var>) {
        self.scoped(|this| block.iter().for_each(|stmt| this.stmt(stmt, retry)));
    }

    fn scoped(&mut self, body: impl FnOnce(&mut Self)) {
        let outer = std::mem::take(&mut self.skips);
        recurse(|| body(self));
        for at in std::mem::replace(&mut self.skips, outer) {
            self.skip_to_here(at);
        }
    }

    fn stmt(&mut self, stmt: &Stmt, retry: Option<Var>) {
        match stmt {
            Stmt::Let(var, Expr::Prim(PrimOp::Eq, operands))
                if retry.is_some_and(|seen| operands.contains(&seen.into())) =>
            {
                self.emit(Op::Same, self.vars[var.index()], operands);
            }
            Stmt::Let(var, expr) => self.expr(*var, expr),
            Stmt::Set(local, value) => {
                self.emit(Op::Set, self.code.locals[local.index()], &[*value]);
            }
            Stmt::Store(place, value) => {
                let array = self.access(place, Kind::Store);
                self.emit(Op::Store { array }, DISCARD, &[place.index, *value]);
            }
            Stmt::Atomic { old, place, op, value } => {
                let array = self.access(place, Kind::Atomic);
                let (update, expected) = match *op {
                    AtomicOp::Apply(op) => (Update::Apply(self.prim(op, &[*value; 2])), *value),
                    AtomicOp::Exchange => (Update::Exchange, *value),
                    AtomicOp::CompareExchange(expected) => (Update::CompareExchange, expected),
                };
                let loads = old.is_some() || *op != AtomicOp::Exchange;
                let out = old.map_or(DISCARD, |old| self.vars[old.index()]);
                let op = Op::Atomic { array, update, loads };
                self.emit(op, out, &[place.index, *value, expected]);
            }
            Stmt::Pack { to, from, flags, len, count } => {
                let [from, flags] = [from, flags].map(|array| self.whole(*array));
                let op = Op::Pack { to: self.access(to, Kind::Store), from, flags };
                self.emit(op, DISCARD, &[to.index, *len, *count]);
            }
            Stmt::If { cond, then, otherwise } => match (&then[..], &otherwise[..]) {
                ([Stmt::Break], []) => self.leave(Op::Break { skip: 0 }, &[*cond]),
                ([Stmt::Return], []) => self.leave(Op::Return { skip: 0 }, &[*cond]),
                _ => recurse(|| self.branch(*cond, then, otherwise)),
            },
            Stmt::Loop(body) => self.repeat(|this| this.block(body, expected_in(body))),
            Stmt::For(it) => self.counted(it),
            Stmt::Call { outs, function, args } => self.call(outs, *function, args),
            Stmt::Break => self.leave(Op::Break { skip: 0 }, &[true.into()]),
            Stmt::Return => self.leave(Op::Return { skip: 0 }, &[true.into()]),
            Stmt::Barrier => _ = self.emit(Op::Meet(Meeting::Barrier), DISCARD, &[]),
            Stmt::Fail { .. } => unreachable!("a legal kernel has no `{stmt}`"),
        }
    }

    fn branch(&mut self, cond: Atom, then: &Block, otherwise: &Block) {
        let mut opening = self.emit(Op::If { skip: 0 }, DISCARD, &[cond]);
        self.block(then, None);
        if !otherwise.is_empty() {
            self.skip_to_here(opening);
            opening = self.emit(Op::Else { skip: 0 }, DISCARD, &[]);
            self.block(otherwise, None);
        }
        self.skip_to_here(opening);
        self.leave(Op::EndIf { skip: 0 }, &[]);
    }

    fn expr(&mut self, var: Var, expr: &Expr) {
        let out = self.vars[var.index()];
        match expr {
            Expr::Prim(op, operands) => {
                let member = |it: &Atom| self.members.get(&it.as_var()?).copied();
                if let Some(member) = operands.iter().find_map(member) {
                    self.members.insert(var, member);
                }
                self.emit(Op::Prim(self.prim(*op, operands)), out, operands);
            }
            Expr::Builtin(builtin) => self.vars[var.index()] = self.input(Input::Builtin(*builtin)),
            Expr::Get(local) => {
                _ = self.push(Op::Get, out, [self.code.locals[local.index()], UNUSED])
            }
            Expr::Load(place) => self.load(out, place, Kind::Load),
            Expr::AtomicLoad(place) => self.load(out, place, Kind::AtomicLoad),
            Expr::UniformLoad(place) => {
                self.emit(Op::Meet(Meeting::UniformLoad), DISCARD, &[place.index]);
                self.load(out, place, Kind::Load);
                self.emit(Op::Meet(Meeting::UniformLoad), DISCARD, &[]);
            }
            &Expr::Subgroup(op, value) => {
                let (op, lane) = match op {
                    SubgroupOp::Shuffle(lane) => (Op::Shuffle, lane),
                    SubgroupOp::ShuffleUp(distance) => (Op::ShuffleUp, distance),
                    SubgroupOp::Sum | SubgroupOp::PrefixSum => {
                        let add = self.prim(PrimOp::Add, &[value; 2]);
                        (Op::Sum { add, is_prefix: op == SubgroupOp::PrefixSum }, 0u32.into())
                    }
                };
                self.emit(Op::Meet(Meeting::Subgroup), DISCARD, &[]);
                self.emit(op, out, &[value, lane]);
            }
        }
    }

    fn load(&mut self, out: Reg, place: &Place, kind: Kind) {
        let array = self.access(place, kind);
        self.emit(Op::Load { array, atomic: kind == Kind::AtomicLoad }, out, &[place.index]);
    }

    fn prim(&self, op: PrimOp, operands: &[Atom]) -> Prim {
        Prim::new(op, operands.iter().map(|&atom| self.kernel.type_of(atom)))
    }

    /// Notes an access, and gives its array.
    fn access(&mut self, place: &Place, kind: Kind) -> u32 {
        let member = || self.members.get(&place.index.as_var()?).copied();
        let array = self.arrays[place.array.index()].or_else(member);
        let array = array.expect("an index to a pack counts from a member's start");
        self.code.arrays[array as usize].kinds.insert(kind);
        array
    }

    fn whole(&self, array: ArrayId) -> u32 {
        self.arrays[array.index()].expect("a private array is in no pack")
    }

    fn emit(&mut self, op: Op, out: Reg, operands: &[Atom]) -> usize {
        let mut args = [UNUSED; 3];
        args.iter_mut().zip(operands).for_each(|(arg, &atom)| *arg = self.operand(atom));
        self.code.instrs.push(Instr { op, out, args });
        self.code.instrs.len() - 1
    }

    /// Emits an instruction on operands that are registers already.
    fn push(&mut self, op: Op, out: Reg, [a, b]: [Reg; 2]) -> usize {
        self.code.instrs.push(Instr { op, out, args: [a, b, UNUSED] });
        self.code.instrs.len() - 1
    }

    /// Emits an instruction after which no lane may be left to run the rest of the open block.
    fn leave(&mut self, op: Op, operands: &[Atom]) {
        let at = self.emit(op, DISCARD, operands);
        self.skips.push(at);
    }

    fn skip_to_here(&mut self, at: usize) {
        let here = self.code.instrs.len() as u32;
        match &mut self.code.instrs[at].op {
            Op::If { skip }
            | Op::Else { skip }
            | Op::EndIf { skip }
            | Op::Repeat { skip, .. }
            | Op::Break { skip }
            | Op::Return { skip } => *skip = here,
            _ => unreachable!("only control flow skips"),
        }
    }

    fn operand(&mut self, atom: Atom) -> Reg {
        let bits = match atom {
            Atom::Var(var) => return self.vars[var.index()],
            Atom::Const(value) => value.bits(),
        };
        self.constants.get(&bits).copied().unwrap_or_else(|| {
            let reg = self.input(Input::Const(bits));
            self.constants.insert(bits, reg);
            reg
        })
    }

    fn input(&mut self, input: Input) -> Reg {
        let reg = self.register();
        self.code.inputs.push((reg, input));
        reg
    }

    /// The register of a variable that the kernel does not have.
    fn temporary(&mut self) -> Reg {
        self.vars.push(VIRTUAL + self.vars.len() as Reg);
        self.vars[self.vars.len() - 1]
    }

    fn register(&mut self) -> Reg {
        self.code.registers += 1;
        self.code.registers as Reg - 1
    }
}

/// What a compare-and-swap in a loop's `body` expects, before it was narrowed to the element's type.
fn expected_in(body: &Block) -> Option<Var> {
    let expected = body.iter().find_map(|stmt| match stmt {
        Stmt::Atomic { op: AtomicOp::CompareExchange(expected), .. } => expected.as_var(),
        _ => None,
    })?;
    let wide = body.iter().find_map(|stmt| match stmt {
        Stmt::Let(var, Expr::Prim(PrimOp::Convert(_), from)) if *var == expected => {
            from[0].as_var()
        }
        _ => None,
    });
    wide.or(Some(expected))
}
