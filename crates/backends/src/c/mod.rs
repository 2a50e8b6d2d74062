//! Legal kernels as C for the processor, and as CUDA C.
//!
//! In C, a kernel `k` is `void k(const uint32_t *words, void *const *bindings, uint32_t first,
//! uint32_t end)`, which runs the workgroups from `first` up to `end`. In CUDA it takes its words as
//! one structure and then a pointer for each binding.
//!
//! Nothing here is undefined: signed arithmetic goes through unsigned types, legalisation has ruled
//! out the bad divisions, shifts and conversions, and buffers are accessed through types that may
//! alias.

mod expr;
mod functions;

use std::collections::BTreeSet;

use algiz_ir::kernel::{
    Array, ArrayId, AtomicOp, Block, Captures, Expr, For, FunctionId, Kernel, Local, Place, Space,
    Stmt, Usage, Valid, walk,
};
use algiz_ir::recurse;
use algiz_value::PrimOp;

use self::expr::atom;
pub use self::expr::unsigned;
use crate::text::{Text, list};

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// With kernels that a loader can find.
    Plugin,
    /// With kernels that only the rest of the file can call.
    Library,
    Cuda,
}

/// A whole translation unit.
pub fn source<'k>(dialect: Dialect, kernels: impl IntoIterator<Item = &'k Valid>) -> String {
    let mut text = Text::from(match dialect {
        Dialect::Cuda => include_str!("prelude.cu"),
        Dialect::Plugin | Dialect::Library => include_str!("prelude.c"),
    });
    let kernels: Vec<_> = kernels.into_iter().collect();
    // It may include a header that takes longer to compile than most kernels.
    if kernels.iter().any(|kernel| kernel.any(|stmt| matches!(stmt, Stmt::Pack { .. }))) {
        include_str!("pack.c").lines().for_each(|line| text.line(line));
    }
    for kernel in kernels {
        text.line("");
        let (usage, captures) = (kernel.usage(), &kernel.captures());
        let mut printer =
            Printer { dialect, kernel, usage, captures, function: None, text: &mut text };
        kernel.functions.ids().for_each(|id| printer.function(id));
        if dialect == Dialect::Cuda { printer.cuda_kernel() } else { printer.c_kernel() }
    }
    text.into()
}

struct Printer<'a> {
    dialect: Dialect,
    kernel: &'a Kernel,
    usage: Vec<Usage>,
    captures: &'a [Captures],
    /// The function at hand, or `None` in the kernel's body.
    function: Option<FunctionId>,
    text: &'a mut Text,
}

impl Printer<'_> {
    /// A thread is a function of its own, so that it can return and its pointers can be `restrict`.
    fn c_kernel(&mut self) {
        let name = &self.kernel.name;
        let fixed = ["const u32 *restrict words".into(), "u32 group".into()];
        let params = list(fixed.into_iter().chain(self.buffers()));
        self.text.open(format_args!("ALGIZ_INLINE void {name}_thread({params})"));
        self.body();
        self.text.close();

        let linkage = if self.dialect == Dialect::Library { "static " } else { "" };
        let params = "const u32 *words, void *const *bindings, u32 first, u32 end";
        self.text.open(format_args!("{linkage}void {name}({params})"));
        // Copies, so that the compiler knows that no store changes them.
        let (words, bindings) = (self.kernel.params.len(), self.kernel.buffers().count());
        self.text.line(format_args!("u32 own[{words}];"));
        self.text.line("memcpy(own, words, sizeof own);");
        (0..bindings).for_each(|at| self.text.line(format_args!("void *p{at} = bindings[{at}];")));
        let args = ["own".into(), "group".into()].into_iter();
        let args = list(args.chain((0..bindings).map(|at| format!("p{at}"))));
        self.text.line(format_args!(
            "for (u32 group = first; group < end; group++) {name}_thread({args});"
        ));
        self.text.close();
    }

    /// Asking for only one block at a time keeps `ptxas` from spilling registers to fit more.
    fn cuda_kernel(&mut self) {
        let Kernel { name, workgroup_size, params, .. } = self.kernel;
        let words = format!("const Words<{}> words", params.len());
        let params = list([words].into_iter().chain(self.buffers()));
        let qualifiers =
            format!("extern \"C\" __global__ void __launch_bounds__({workgroup_size}, 1)");
        self.text.open(format_args!("{qualifiers} {name}({params})"));
        self.body();
        self.text.close();
    }

    fn buffers(&self) -> Vec<String> {
        self.kernel.buffers().map(|(id, _)| self.pointer(id)).collect()
    }

    /// The parameter for an array.
    fn pointer(&self, id: ArrayId) -> String {
        let Array { name, elem, .. } = &self.kernel.arrays[id];
        let Usage { written, read, .. } = self.usage[id.index()];
        let (prefix, restrict) =
            if self.dialect == Dialect::Cuda { ("", "__restrict__") } else { ("any_", "restrict") };
        // Across a barrier, a thread may read what another wrote through its own pointer.
        let is_shared = written && read && self.kernel.synchronises();
        let constant = if written { "" } else { "const " };
        format!("{constant}{prefix}{elem} *{} {name}", if is_shared { "" } else { restrict })
    }

    fn body(&mut self) {
        let (kernel, captures) = (self.kernel, self.captures);
        for (at, param) in kernel.params.iter().enumerate() {
            self.text.line(format_args!("const u32 v{} = words[{at}];", param.index()));
        }
        let is_own = |array: &ArrayId| !captures.iter().any(|it| it.own.contains(array));
        self.declare(kernel.arrays.ids().filter(is_own), &kernel.body, &[]);
        self.block(&kernel.body);
    }

    /// Declares `arrays`, the locals of `body`, and `results`.
    fn declare(&mut self, arrays: impl Iterator<Item = ArrayId>, body: &Block, results: &[Local]) {
        let kernel = self.kernel;
        for Array { name, elem, space } in arrays.map(|id| &kernel.arrays[id]) {
            let (qualifier, len) = match *space {
                Space::Buffer => continue,
                Space::Workgroup(len) if self.dialect == Dialect::Cuda => ("__shared__ ", len),
                Space::Workgroup(len) | Space::Private(len) => ("", len),
            };
            self.text.line(format_args!("{qualifier}{elem} {name}[{len}];"));
        }
        let mut locals: BTreeSet<Local> = results.iter().copied().collect();
        walk(body, &mut |stmt| {
            if let Stmt::Set(local, _) | Stmt::Let(_, Expr::Get(local)) = *stmt {
                locals.insert(local);
            }
        });
        for local in locals {
            self.text.line(format_args!("{} l{} = 0;", kernel.locals[local].ty, local.index()));
        }
    }

    fn block(&mut self, block: &Block) {
        recurse(|| block.iter().for_each(|stmt| self.stmt(stmt)));
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let line = match stmt {
            Stmt::Let(var, expr) => {
                let ty = self.kernel.vars[*var].ty;
                format!("const {ty} v{} = {};", var.index(), self.expr(expr, ty))
            }
            Stmt::Set(local, value) => format!("l{} = {};", local.index(), atom(*value)),
            Stmt::Store(place, value) if self.usage[place.array.index()].atomic => {
                format!("atomic_put(&{}, {});", self.place(place), atom(*value))
            }
            Stmt::Store(place, value) => format!("{} = {};", self.place(place), atom(*value)),
            Stmt::Atomic { old: None, place, op: AtomicOp::Exchange, value }
                if self.dialect != Dialect::Cuda =>
            {
                format!("atomic_put(&{}, {});", self.place(place), atom(*value))
            }
            Stmt::Pack { to, from, flags, len, count } => {
                let arrays = [to.array, *from, *flags].map(|array| &self.kernel.arrays[array]);
                let [size, cell, _] = arrays.map(|array| array.elem.bytes());
                let [_, from, flags] = arrays.map(|array| &array.name);
                let (to, len, count) = (self.place(to), atom(*len), atom(*count));
                format!(
                    "pack((char *)&{to}, (char *){from}, {flags}, {len}, {count}, {size}, {cell});"
                )
            }
            Stmt::Atomic { old, place, op, value } => {
                let (ty, call) =
                    (self.kernel.type_of(*value), self.atomic(place, *op, atom(*value)));
                match old {
                    Some(old) => format!("const {ty} v{} = ({ty}){call};", old.index()),
                    None => format!("{call};"),
                }
            }
            Stmt::If { cond, then, otherwise } => {
                self.text.open(format_args!("if ({})", atom(*cond)));
                self.block(then);
                if !otherwise.is_empty() {
                    self.text.otherwise();
                    self.block(otherwise);
                }
                return self.text.close();
            }
            Stmt::Loop(body) => {
                self.text.open("for (;;)");
                self.block(body);
                return self.text.close();
            }
            Stmt::Break => "break;".into(),
            Stmt::For(it) => return self.counted(it),
            Stmt::Call { outs, function, args } => return self.call(outs, *function, args),
            Stmt::Return => return self.leave(),
            Stmt::Barrier => "barrier();".into(),
            Stmt::Fail { .. } => unreachable!("a legal kernel has no `{stmt}`"),
        };
        self.text.line(line);
    }

    fn counted(&mut self, For { index, start, end, step, stays_rolled, body }: &For) {
        let ty = self.kernel.vars[*index].ty;
        let [i, start, end, step] = [(*index).into(), *start, *end, *step].map(atom);
        if *stays_rolled {
            self.text.line("ALGIZ_NO_UNROLL");
        }
        self.text.open(format_args!("for ({ty} {i} = {start}; {i} < {end}; {i} += {step})"));
        if *stays_rolled {
            self.text.line("ALGIZ_NO_VECTORS;");
        }
        self.block(body);
        self.text.close();
    }

    fn place(&self, place: &Place) -> String {
        format!("{}[{}]", self.kernel.arrays[place.array].name, atom(place.index))
    }

    /// Only `Min` and `Max` care about the sign, and CUDA has some of the rest only without it.
    fn atomic(&self, place: &Place, op: AtomicOp, value: String) -> String {
        let elem = self.kernel.arrays[place.array].elem;
        let is_ordered = matches!(op, AtomicOp::Apply(PrimOp::Min | PrimOp::Max));
        let ty = if is_ordered { elem } else { unsigned(elem) };
        let cell = format!("({ty} *)&{}", self.place(place));
        match op {
            AtomicOp::Apply(op) => format!("atomic_{op}({cell}, ({ty}){value})"),
            AtomicOp::Exchange => format!("atomic_swap({cell}, ({ty}){value})"),
            AtomicOp::CompareExchange(expected) => {
                format!("atomic_swap_if({cell}, ({ty}){}, ({ty}){value})", atom(expected))
            }
        }
    }
}
