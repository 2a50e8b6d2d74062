//! Up to 32 threads of a workgroup, which run in lockstep under a mask of active lanes.

mod access;
mod registers;
mod subgroup;

use algiz_ir::kernel::Builtin;
use algiz_runtime::{Error, FaultKind};

use self::registers::{Origin, Registers};
use crate::code::{Input, Instr, LANES, Meeting, Op, Reg};
use crate::context::{Context, Workgroup};
use crate::memory::{Cell, Memory};
use crate::race::Kind;
use crate::scalar::lanes;

/// Boxed, so that the interpreter's results fit in registers.
pub type Outcome<T = ()> = Result<T, Box<Error>>;

pub struct Warp {
    /// The index of its first thread in the workgroup.
    first: u32,
    group: u32,
    registers: Registers,
    /// The private arrays of each lane in turn.
    private: Memory,
    /// The lane that goes first when several write.
    leader: u32,

    pc: usize,
    /// The lanes that exist; are active; have left the innermost loop; and have returned.
    all: u32,
    mask: u32,
    broken: u32,
    returned: u32,
    /// The open branches and loops.
    frames: Vec<Frame>,
    calls: Vec<Call>,

    /// The operations of each active lane that are not yet counted.
    pending: u64,
    /// The operations of the whole warp together, and those of each lane besides.
    together: u64,
    apart: [u64; LANES],
}

/// Why a warp lets others run.
#[derive(Clone, Copy, PartialEq)]
pub enum Pause {
    /// It has done an atomic, which other warps may be waiting for or competing with.
    Atomic {
        is_global: bool,
    },
    Meeting {
        meeting: Meeting,
        pc: usize,
        operand: u64,
    },
    Finished,
}

#[derive(Clone, Copy)]
struct Frame {
    /// The mask on entry.
    entered: u32,
    /// In a branch, the lanes that take its second arm. In a loop, `broken` of the one around it.
    others: u32,
}

/// What to go back to when a function ends.
struct Call {
    pc: usize,
    mask: u32,
    returned: u32,
}

/// How many operations a loop may make between looks at the budget.
const UNCOUNTED: u64 = 4096;

impl Warp {
    /// The warp that starts at thread `first`, in any workgroup of a dispatch.
    pub fn new(first: u32, cx: &Context) -> Outcome<Self> {
        let mut registers = Registers::new(cx.code);
        for &(reg, input) in &cx.code.inputs {
            let value = match input {
                Input::Const(bits) => bits,
                Input::Param(word) => cx.words[word].into(),
                Input::Builtin(Builtin::Thread) => first.into(),
                Input::Builtin(Builtin::Lane | Builtin::Group) => 0,
                Input::Builtin(Builtin::Groups) => cx.groups.into(),
                Input::Builtin(Builtin::SubgroupSize) => LANES as u64,
                Input::Builtin(Builtin::Subgroup) => u64::from(first) / LANES as u64,
            };
            let counts_up = matches!(input, Input::Builtin(Builtin::Thread | Builtin::Lane));
            registers.fill(reg, |lane| if counts_up { value + lane } else { value });
        }
        let threads = LANES.min((cx.code.threads - first) as usize);
        Ok(Self {
            first,
            group: 0,
            registers,
            private: Memory::new((threads * cx.code.private_bytes) as u64)?,
            leader: 0,
            pc: 0,
            all: u32::MAX >> (LANES - threads),
            mask: 0,
            broken: 0,
            returned: 0,
            frames: Vec::new(),
            calls: Vec::new(),
            pending: 0,
            together: 0,
            apart: [0; LANES],
        })
    }

    /// Starts its threads afresh, in workgroup `group`.
    pub fn start(&mut self, group: u32, cx: &mut Context) {
        for &(reg, input) in &cx.code.inputs {
            if let Input::Builtin(Builtin::Group) = input {
                self.registers.fill(reg, |_| group.into());
            }
        }
        cx.code.locals.iter().for_each(|&local| self.registers.unset(local));
        self.private.forget();
        (self.group, self.leader) = (group, cx.rng.u32(..LANES as u32));
        (self.pc, self.mask, self.broken, self.returned) = (cx.code.entry, self.all, 0, 0);
    }

    pub fn run(&mut self, cx: &mut Context, group: &mut Workgroup) -> Outcome<Pause> {
        let pause = self.interpret(cx, group)?;
        self.count(cx);
        if pause == Pause::Finished {
            let apart = lanes(self.all).map(|lane| std::mem::take(&mut self.apart[lane]));
            let longest = apart.fold(0, u64::max) + std::mem::take(&mut self.together);
            cx.counts.longest_thread = cx.counts.longest_thread.max(longest);
        }
        cx.check_budget().map(|()| pause)
    }

    /// Each operation counts one, but for moves to and from locals and the ends of blocks.
    fn interpret(&mut self, cx: &mut Context, group: &mut Workgroup) -> Outcome<Pause> {
        let instrs = &cx.code.instrs[..];
        loop {
            let instr = &instrs[self.pc];
            self.pc += 1;
            match instr.op {
                Op::Prim(ref prim) => self.registers.compute(prim, instr, self.mask),
                Op::Same => self.same(instr),
                Op::Get => {
                    self.registers.get(instr.out, instr.args[0], self.mask);
                    continue;
                }
                Op::Set => {
                    self.registers.set(instr.out, instr.args[0], self.mask);
                    continue;
                }
                Op::Load { array, atomic: false } => {
                    self.load(instr, array, Kind::Load, cx, group)?
                }
                Op::Store { array } => self.store(instr, array, cx, group)?,
                Op::Load { array, .. } | Op::Atomic { array, .. } => {
                    match instr.op {
                        Op::Atomic { update, loads, .. } => {
                            self.atomic(instr, array, update, loads, cx, group)?
                        }
                        _ => self.load(instr, array, Kind::AtomicLoad, cx, group)?,
                    }
                    if let Some(is_global) = cx.views[array as usize].is_contended() {
                        self.pending += 1;
                        return Ok(Pause::Atomic { is_global });
                    }
                }
                Op::Pack { to, from, flags } => self.pack(instr, [to, from, flags], cx, group)?,
                Op::Meet(meeting) => return self.meet(meeting, instr.args[0], cx),
                Op::Shuffle | Op::ShuffleUp => self.shuffle(instr, cx)?,
                Op::Sum { ref add, is_prefix } => self.sum(instr, add, is_prefix),
                Op::Call { start } => {
                    self.calls.push(Call { pc: self.pc, mask: self.mask, returned: self.returned });
                    self.pc = start as usize;
                }
                Op::Leave => {
                    self.count(cx);
                    cx.check_budget()?;
                    let Call { pc, mask, returned } = self.calls.pop().expect("a call is open");
                    (self.pc, self.mask, self.returned) = (pc, mask, returned);
                    continue;
                }
                Op::End => return Ok(Pause::Finished),
                _ => {
                    self.control(instr, cx)?;
                    continue;
                }
            }
            self.pending += 1;
        }
    }

    #[inline(always)]
    fn control(&mut self, instr: &Instr, cx: &mut Context) -> Outcome {
        let mask = self.mask;
        let (active, skip) = match instr.op {
            Op::If { skip } => {
                let taken = self.test(instr.args[0], cx)?;
                self.frames.push(Frame { entered: mask, others: mask & !taken });
                (taken, skip)
            }
            Op::Else { skip } => (self.frames.last().expect("a branch is open").others, skip),
            Op::EndIf { skip } => {
                let frame = self.frames.pop().expect("a branch is open");
                (frame.entered & !self.broken & !self.returned, skip)
            }
            Op::Loop => {
                self.frames.push(Frame { entered: mask, others: std::mem::take(&mut self.broken) });
                return Ok(());
            }
            Op::Repeat { start, .. } if mask != 0 => {
                (self.pc, self.pending) = (start as usize, self.pending + 1);
                if self.pending > UNCOUNTED {
                    self.count(cx);
                }
                return cx.check_budget();
            }
            Op::Repeat { skip, .. } => {
                let frame = self.frames.pop().expect("a loop is open");
                self.broken = frame.others;
                (frame.entered & !self.returned, skip)
            }
            Op::Break { skip } => {
                let leaving = self.test(instr.args[0], cx)?;
                self.broken |= leaving;
                (mask & !leaving, skip)
            }
            Op::Return { skip } => {
                let leaving = self.test(instr.args[0], cx)?;
                self.returned |= leaving;
                (mask & !leaving, skip)
            }
            _ => unreachable!("it is control flow"),
        };
        if active != mask {
            self.count(cx);
            self.mask = active;
        }
        if active == 0 {
            self.pc = skip as usize;
        }
        Ok(())
    }

    /// The active lanes in which a condition holds.
    #[inline(always)]
    fn test(&mut self, cond: Reg, cx: &Context) -> Outcome<u32> {
        self.pending += 1;
        self.require_defined(cond, "a branch", cx)?;
        Ok(self.registers.ballot(cond, self.mask))
    }

    #[inline(always)]
    fn count(&mut self, cx: &mut Context) {
        let pending = std::mem::take(&mut self.pending);
        if pending == 0 {
            return;
        }
        cx.counts.work += pending * u64::from(self.mask.count_ones());
        if self.mask == self.all {
            self.together += pending;
        } else {
            lanes(self.mask).for_each(|lane| self.apart[lane] += pending);
        }
    }

    fn same(&mut self, &Instr { out, args: [a, b, _], .. }: &Instr) {
        self.registers.define(out);
        for lane in lanes(self.mask) {
            let bits = (self.registers.cell(a, lane) == self.registers.cell(b, lane)).into();
            self.registers.put(out, lane, Cell { bits, undefined: 0 }, Origin::Local);
        }
    }

    fn meet(&mut self, meeting: Meeting, operand: Reg, cx: &Context) -> Outcome<Pause> {
        self.pending += 1;
        if let Some(lane) = lanes(self.all & !self.mask).next() {
            let what = format!("does not reach {} with the others", meeting.name());
            return Err(self.fault(FaultKind::Divergence, lane, &what, cx));
        }
        self.require_defined(operand, "an index", cx)?;
        let value = self.registers.bits(operand, 0);
        if let Some(lane) = lanes(self.all).find(|&it| self.registers.bits(operand, it) != value) {
            let what = format!("reaches {} with an index of its own", meeting.name());
            return Err(self.fault(FaultKind::Divergence, lane, &what, cx));
        }
        Ok(Pause::Meeting { meeting, pc: self.pc, operand: value })
    }

    #[inline(always)]
    fn require_defined(&self, reg: Reg, purpose: &str, cx: &Context) -> Outcome {
        match self.registers.tainted(reg) & self.mask {
            0 => Ok(()),
            tainted => {
                let lane = tainted.trailing_zeros() as usize;
                Err(self.undefined(lane, purpose, self.registers.origin(reg, lane), cx))
            }
        }
    }

    #[cold]
    fn undefined(&self, lane: usize, purpose: &str, origin: Origin, cx: &Context) -> Box<Error> {
        let what = format!("makes {purpose} depend on {}", describe(origin, cx));
        self.fault(FaultKind::Unwritten, lane, &what, cx)
    }

    #[cold]
    pub fn fault(&self, kind: FaultKind, lane: usize, what: &str, cx: &Context) -> Box<Error> {
        Box::new(cx.code.name.fault(kind, format!("{} {what}", self.who(lane))).into())
    }

    fn who(&self, lane: usize) -> String {
        format!("thread {} of workgroup {}", self.first + lane as u32, self.group)
    }
}

fn describe(origin: Origin, cx: &Context) -> String {
    match origin {
        Origin::Local => "a local that was never set".into(),
        Origin::Element { array, index } => {
            format!("{}, which was never written", cx.element(array, index))
        }
        Origin::Lane => "a lane that does not exist".into(),
    }
}
