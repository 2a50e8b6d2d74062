//! Which buffer variables of a plan may hold the same buffer, by a forward walk to a fixed point.

use std::collections::{BTreeMap, BTreeSet};

use algiz_ir::recurse;
use algiz_plan::{Arg, Block, Buffer, Function, Plan, Slot, Step};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Ledger;

/// Who else may hold a variable's buffer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    Variable(Buffer),
    Caller,
    Constant,
}

/// What holds at the steps of one function that the ledger names.
#[derive(Default)]
pub struct Found {
    /// For each `Unshare` that may copy, the other holders, and whether a loop brings each back.
    pub copies: BTreeMap<Buffer, BTreeMap<Holder, bool>>,
    /// The new and old buffers of which the old may be shared when the new is made.
    pub shared: FxHashSet<(Buffer, Buffer)>,
}

/// The number of the outermost loop that was running, or none.
type Era = Option<usize>;

/// Each variable with another holder, and when they came to share. Two variables have a fact each.
type Facts = BTreeSet<(Buffer, Holder, Era)>;

struct Walk<'p> {
    plan: &'p Plan,
    function: &'p Function,
    ledger: &'p Ledger,
    /// The parameters, by function and position, that some caller may still hold.
    borrowed: &'p mut BTreeSet<(usize, usize)>,
    era: Era,
    /// How many loops of the function come before this point, which numbers them.
    loops: usize,
    /// What is known at the top of each loop so far, and at the breaks of the innermost.
    heads: FxHashMap<usize, Facts>,
    breaks: Facts,
    found: Found,
}

pub fn analyse(plan: &Plan, ledgers: &[Ledger]) -> Vec<Found> {
    let mut borrowed = BTreeSet::new();
    for entry in &plan.entries {
        let slots = entry.signature.params.iter().flat_map(|param| {
            let count = param.layout.values().iter().map(|ty| 1 + ty.rank).sum();
            std::iter::repeat_n(param.consumed, count)
        });
        let kept = slots.enumerate().filter(|&(_, consumed)| !consumed);
        borrowed.extend(kept.map(|(at, _)| (entry.function.index(), at)));
    }
    loop {
        let before = borrowed.len();
        let functions = plan.functions.iter().zip(ledgers).enumerate();
        let found = functions.map(|(id, (function, ledger))| {
            let params = function.params.iter().enumerate();
            let held = params.filter(|&(at, _)| borrowed.contains(&(id, at)));
            let facts = held.filter_map(|(_, &slot)| Some((buffer(slot)?, Holder::Caller, None)));
            let (facts, (era, loops, heads, breaks, found)) = (facts.collect(), Default::default());
            let borrowed = &mut borrowed;
            let mut walk =
                Walk { plan, function, ledger, borrowed, era, loops, heads, breaks, found };
            walk.block(&function.body, facts);
            walk.found
        });
        let found = found.collect();
        if borrowed.len() == before {
            return found;
        }
    }
}

impl Walk<'_> {
    /// Gives what holds after `block`, which is nothing if it breaks.
    fn block(&mut self, block: &Block, mut facts: Facts) -> Facts {
        for step in block {
            match step {
                Step::If { then, otherwise, .. } => recurse(|| {
                    let after = self.block(then, facts.clone());
                    facts = self.block(otherwise, std::mem::take(&mut facts));
                    facts.extend(after);
                }),
                Step::Loop(body) => facts = recurse(|| self.repeat(body, facts)),
                Step::Break => self.breaks.append(&mut facts),
                _ => self.step(step, &mut facts),
            }
        }
        facts
    }

    fn repeat(&mut self, body: &Block, mut facts: Facts) -> Facts {
        let (era, number, breaks) = (self.era, self.loops, std::mem::take(&mut self.breaks));
        self.era = era.or(Some(number));
        facts.extend(self.heads.remove(&number).unwrap_or_default());
        loop {
            self.loops = number + 1;
            let (known, again) = (facts.len(), self.block(body, facts.clone()));
            facts.extend(again);
            if facts.len() == known {
                break;
            }
        }
        self.heads.insert(number, facts);
        self.era = era;
        std::mem::replace(&mut self.breaks, breaks)
    }

    fn step(&mut self, step: &Step, facts: &mut Facts) {
        match *step {
            Step::Alloc { buffer, .. } => {
                let alone = self.ledger.candidates.get(&buffer).into_iter().flatten();
                let together = self.ledger.proved.get(&buffer).into_iter().flatten().copied();
                let pairs = alone.map(|&old| (buffer, old)).chain(together);
                self.found.shared.extend(pairs.filter(|it| holders(facts, it.1).next().is_some()));
                forget(facts, buffer);
            }
            Step::Unshare(buffer) => {
                for (holder, era) in holders(facts, buffer) {
                    let recurs = self.found.copies.entry(buffer).or_default().entry(holder);
                    *recurs.or_default() |= era.is_some() && era == self.era;
                }
                forget(facts, buffer);
            }
            Step::Release(buffer) => forget(facts, buffer),
            Step::Table { buffer, .. } => {
                forget(facts, buffer);
                facts.insert((buffer, Holder::Constant, self.era));
            }
            Step::Assign(ref pairs) => self.assign(pairs, &[], facts),
            Step::Call { function, ref args, ref outs } => {
                let is_held = |arg: &Arg| match *arg {
                    Arg::Move(buffer) => holders(facts, buffer).next().is_some(),
                    arg => matches!(arg, Arg::Share(_)),
                };
                let held = args.iter().enumerate().filter(|(_, arg)| is_held(arg));
                self.borrowed.extend(held.map(|(at, _)| (function.index(), at)));
                // A result may be any argument of its type.
                let elem = |buffer: Buffer| self.function.buffers[buffer.index()];
                let is_like = |out: Slot, arg: Arg| buffer(out).map(elem) == source(arg).map(elem);
                let pairs = outs.iter().flat_map(|&out| args.iter().map(move |&arg| (out, arg)));
                let pairs = pairs.filter(|&(out, arg)| is_like(out, arg) && is_held(&arg));
                self.assign(&pairs.collect::<Vec<_>>(), outs, facts);
                args.iter().filter_map(|&arg| moved(arg)).for_each(|it| forget(facts, it));
                if self.plan.functions[function.index()].is_constant {
                    let arrays = outs.iter().filter_map(|&out| buffer(out));
                    facts.extend(arrays.map(|array| (array, Holder::Constant, self.era)));
                }
            }
            _ => {}
        }
    }

    /// Sets the slots of `pairs` at once. The slots among `fresh` lose what they held too.
    fn assign(&self, pairs: &[(Slot, Arg)], fresh: &[Slot], facts: &mut Facts) {
        let flows = pairs.iter().filter_map(|&(slot, arg)| Some((source(arg)?, buffer(slot)?)));
        let flows: Vec<_> = flows.collect();
        let slots = pairs.iter().map(|pair| pair.0).chain(fresh.iter().copied()).filter_map(buffer);
        let lost: BTreeSet<_> = slots.chain(pairs.iter().filter_map(|it| moved(it.1))).collect();
        if lost.is_empty() {
            return;
        }
        // The variables that afterwards hold what `old` held.
        let heirs = |old: Buffer| {
            let given = flows.iter().filter(move |flow| flow.0 == old).map(|flow| flow.1);
            given.chain((!lost.contains(&old)).then_some(old))
        };
        let own = flows.iter().map(|&(from, _)| (from, Holder::Variable(from), self.era));
        let mut after = Facts::new();
        for (old, holder, era) in facts.iter().copied().chain(own) {
            let others: Vec<_> = match holder {
                Holder::Variable(other) => heirs(other).map(Holder::Variable).collect(),
                _ => vec![holder],
            };
            let is_new = heirs(old).count() > 1 || others.len() > 1;
            for heir in heirs(old) {
                let others = others.iter().filter(|&&other| other != Holder::Variable(heir));
                after.extend(others.map(|&other| {
                    let stays = (heir, other) == (old, holder);
                    (heir, other, if is_new && !stays { self.era } else { era })
                }));
            }
        }
        *facts = after;
    }
}

fn holders(facts: &Facts, of: Buffer) -> impl Iterator<Item = (Holder, Era)> {
    facts.iter().filter(move |fact| fact.0 == of).map(|fact| (fact.1, fact.2))
}

fn forget(facts: &mut Facts, buffer: Buffer) {
    facts.retain(|&(of, holder, _)| of != buffer && holder != Holder::Variable(buffer));
}

fn buffer(slot: Slot) -> Option<Buffer> {
    if let Slot::Buffer(buffer) = slot { Some(buffer) } else { None }
}

fn source(arg: Arg) -> Option<Buffer> {
    if let Arg::Share(buffer) | Arg::Move(buffer) = arg { Some(buffer) } else { None }
}

fn moved(arg: Arg) -> Option<Buffer> {
    source(arg).filter(|_| matches!(arg, Arg::Move(_)))
}
