//! Lets a kernel write its result over an array that dies in it.
//!
//! For an `Overwrite`, `verify` has proved that no thread reads what another writes. For a map or a
//! scan the evidence is the finished kernel, after all fusion: it reads the old array only at the
//! index where it is about to store, and each index is one thread's.

use algiz_ir::kernel::{self as k, ArrayId, Expr, Kernel, Stmt};
use algiz_ir::recurse;
use algiz_plan::{Arg, Block, Buffer, Function, KernelId, Operand, Slot, Step};
use algiz_value::{PrimOp, PrimType};

use super::Ledger;
use super::sharing::Found;

/// New and old buffers.
type Pairs<'p> = &'p [(Buffer, Buffer)];

pub fn recycle(function: &mut Function, kernels: &mut Vec<Kernel>, ledger: &Ledger, found: &Found) {
    let mut body = std::mem::take(&mut function.body);
    Recycler { function, kernels, ledger, found }.block(&mut body);
    function.body = body;
}

struct Recycler<'r> {
    function: &'r mut Function,
    kernels: &'r mut Vec<Kernel>,
    ledger: &'r Ledger,
    found: &'r Found,
}

impl Recycler<'_> {
    fn block(&mut self, block: &mut Block) {
        for at in (0..block.len()).rev() {
            match &mut block[at] {
                Step::If { then, otherwise, .. } => {
                    recurse(|| [then, otherwise].map(|arm| self.block(arm)));
                }
                Step::Loop(body) => recurse(|| self.block(body)),
                &mut Step::Alloc { buffer, .. } => match self.ledger.proved.get(&buffer) {
                    Some(pairs) => self.proved(block, at, pairs),
                    None => self.unasked(block, at, buffer),
                },
                _ => {}
            }
        }
    }

    /// If an old buffer may be shared, the plan finds out, and keeps the first kernel for that case.
    fn proved(&mut self, block: &mut Block, start: usize, pairs: Pairs) {
        let Some(end) = release(block, start, pairs[0].1) else { return };
        let may_be_shared = pairs.iter().any(|pair| self.found.shared.contains(pair));
        let mut steps = self.in_place(&block[start..end], pairs, may_be_shared);
        if may_be_shared {
            let [any, out] = [(); 2].map(|()| self.function.register(PrimType::Bool));
            let (cond, otherwise) = (Operand::Reg(any), std::mem::take(&mut steps));
            steps.push(Step::Assign(vec![(Slot::Reg(any), Arg::Scalar(false.into()))]));
            for &(_, buffer) in pairs {
                let either = Step::Prim { out: any, op: PrimOp::Or, args: vec![cond, out.into()] };
                steps.extend([Step::IsShared { out, buffer }, either]);
            }
            steps.push(Step::If { cond, then: block[start..end].to_vec(), otherwise });
        }
        block.splice(start..end, steps);
    }

    fn unasked(&mut self, block: &mut Block, start: usize, new: Buffer) {
        let candidates = self.ledger.candidates.get(&new).into_iter().flatten();
        let chosen =
            candidates.filter(|&&old| !self.found.shared.contains(&(new, old))).find_map(|&old| {
                let end = release(block, start, old)?;
                self.only_feeds(&block[start..end], old, new).then_some((old, end))
            });
        if let Some((old, end)) = chosen {
            let steps = self.in_place(&block[start..end], &[(new, old)], false);
            block.splice(start..end, steps);
        }
    }

    /// Whether `steps` use `old` only in kernels that read each element just before they replace it.
    fn only_feeds(&self, steps: &[Step], old: Buffer, new: Buffer) -> bool {
        steps.iter().all(|step| match step {
            Step::If { then, otherwise, .. } => {
                recurse(|| self.only_feeds(then, old, new) && self.only_feeds(otherwise, old, new))
            }
            Step::Loop(body) => recurse(|| self.only_feeds(body, old, new)),
            Step::Dispatch { kernel, buffers, .. } => {
                let kernel = &self.kernels[kernel.index()];
                match [old, new].map(|buffer| array(kernel, buffers, buffer)) {
                    [Some(old), Some(new)] => reads_in_step(kernel, old, new),
                    [old, _] => old.is_none(),
                }
            }
            Step::Assign(pairs) => {
                pairs.iter().all(|(_, arg)| ![Arg::Move(old), Arg::Share(old)].contains(arg))
            }
            &(Step::Unshare(buffer)
            | Step::Read { buffer, .. }
            | Step::Copy { from: buffer, .. }) => buffer != old,
            _ => true,
        })
    }

    /// `steps`, with each new buffer being the old one. With `keeps_kernels` it gets copies of them.
    fn in_place(&mut self, steps: &[Step], pairs: Pairs, keeps_kernels: bool) -> Block {
        let mut result = Vec::new();
        for mut step in steps.iter().cloned() {
            match &mut step {
                &mut Step::Alloc { buffer, .. }
                    if let Some(&(new, old)) = pairs.iter().find(|pair| pair.0 == buffer) =>
                {
                    result.push(Step::Unshare(old));
                    step = Step::Assign(vec![(Slot::Buffer(new), Arg::Move(old))]);
                }
                Step::If { then, otherwise, .. } => {
                    for arm in [then, otherwise] {
                        *arm = recurse(|| self.in_place(arm, pairs, keeps_kernels));
                    }
                }
                Step::Loop(body) => *body = recurse(|| self.in_place(body, pairs, keeps_kernels)),
                Step::Dispatch { kernel, buffers, .. } => {
                    if keeps_kernels && pairs.iter().any(|pair| buffers.contains(&pair.1)) {
                        self.kernels.push(self.kernels[kernel.index()].clone());
                        *kernel = KernelId::new(self.kernels.len() - 1);
                    }
                    pairs
                        .iter()
                        .for_each(|&pair| merge(&mut self.kernels[kernel.index()], buffers, pair));
                }
                _ => {}
            }
            result.push(step);
        }
        result
    }
}

fn release(block: &Block, start: usize, buffer: Buffer) -> Option<usize> {
    (start..block.len()).find(|&at| block[at] == Step::Release(buffer))
}

/// The array under which a dispatch with these `buffers` gives `buffer` to `kernel`.
fn array(kernel: &Kernel, buffers: &[Buffer], buffer: Buffer) -> Option<ArrayId> {
    kernel.buffers().zip(buffers).find(|(_, passed)| **passed == buffer).map(|((id, _), _)| id)
}

/// Makes `kernel` read the new buffer where it read the old one, which it then does not use.
fn merge(kernel: &mut Kernel, buffers: &mut [Buffer], (new, old): (Buffer, Buffer)) {
    fn redirect(block: &mut k::Block, from: ArrayId, to: ArrayId) {
        for stmt in block {
            match stmt {
                Stmt::Let(_, Expr::Load(place)) if place.array == from => place.array = to,
                _ => stmt.for_each_block(|inner| redirect(inner, from, to)),
            }
        }
    }
    if let [Some(from), Some(to)] = [old, new].map(|buffer| array(kernel, buffers, buffer)) {
        kernel.bodies_mut().for_each(|body| redirect(body, from, to));
        kernel.arrays[to].name = kernel.arrays[from].name.clone();
    }
    buffers.iter_mut().filter(|it| **it == old).for_each(|it| *it = new);
}

/// Whether `new` has one store, and all that touches `old` is loads at its index, earlier in its block.
fn reads_in_step(kernel: &Kernel, old: ArrayId, new: ArrayId) -> bool {
    let loads = |block: &[Stmt]| {
        let mut indices = Vec::new();
        k::walk(block, &mut |stmt| match stmt {
            Stmt::Let(_, Expr::Load(place)) if place.array == old => indices.push(place.index),
            _ => {}
        });
        indices
    };
    let mut blocks = vec![&kernel.body];
    k::walk(&kernel.body, &mut |stmt| blocks.extend(stmt.blocks()));
    let stores = blocks.into_iter().flat_map(|block| {
        block.iter().enumerate().filter_map(|(at, stmt)| match stmt {
            Stmt::Store(place, _) if place.array == new => Some((&block[..at], place.index)),
            _ => None,
        })
    });
    let [(before, index)] = stores.collect::<Vec<_>>()[..] else { return false };
    let (usage, all) =
        (kernel.usage(), kernel.bodies().flat_map(|it| loads(it)).collect::<Vec<_>>());
    let [old, new] = [old, new].map(|array| usage[array.index()]);
    !(old.written || old.atomic || new.read)
        && all.iter().all(|&read| read == index)
        && loads(before).len() == all.len()
}
