//! Linear-scan register allocation, so that a warp's registers stay in the cache.
//!
//! A warp runs both arms of a branch in the order of the code, so a variable is live from its
//! definition to its last use there, or to the end of a loop that uses it and does not define it.
//! No two live variables share a register in any lane, so an instruction that defines one may also
//! write the lanes that are not active. A function shares no register with its callers, and since none
//! recurses it needs no stack.

use super::{Instr, Op, Reg};

/// Before allocation, the register of a variable is its number plus this.
pub const VIRTUAL: Reg = 1 << 31;

/// Gives `vars` variables registers after the `fixed` ones, and returns how many there are in all.
pub fn allocate(instrs: &mut [Instr], fixed: usize, vars: usize) -> usize {
    let last_uses = last_uses(instrs, vars);
    let mut by_end: Vec<usize> = (0..vars).filter(|&var| last_uses[var].is_some()).collect();
    by_end.sort_unstable_by_key(|&var| last_uses[var]);
    let mut by_end = by_end.into_iter().peekable();

    let (mut assigned, mut free, mut count) = (vec![0; vars], Vec::new(), fixed as Reg);
    for (at, instr) in instrs.iter_mut().enumerate() {
        if let Some(var) = variable(instr.out) {
            assigned[var] = free.pop().unwrap_or_else(|| {
                count += 1;
                count - 1
            });
        }
        for reg in instr.args.iter_mut().chain([&mut instr.out]) {
            *reg = variable(*reg).map_or(*reg, |var| assigned[var]);
        }
        while let Some(var) = by_end.next_if(|&var| last_uses[var] == Some(at)) {
            free.push(assigned[var]);
        }
        if let Op::Leave = instr.op {
            free.clear();
        }
    }
    count as usize
}

fn variable(reg: Reg) -> Option<usize> {
    reg.checked_sub(VIRTUAL).map(|var| var as usize)
}

fn last_uses(instrs: &[Instr], vars: usize) -> Vec<Option<usize>> {
    let mut loop_ends = vec![0; instrs.len()];
    for (at, instr) in instrs.iter().enumerate() {
        if let Op::Repeat { start, .. } = instr.op {
            loop_ends[start as usize - 1] = at;
        }
    }
    let (mut defined, mut last_uses, mut open) = (vec![0; vars], vec![None; vars], Vec::new());
    for (at, instr) in instrs.iter().enumerate() {
        match instr.op {
            Op::Loop => open.push(at),
            Op::Repeat { .. } => _ = open.pop(),
            _ => {}
        }
        for var in instr.args.into_iter().filter_map(variable) {
            let outermost = open.get(open.partition_point(|&start| start < defined[var]));
            last_uses[var] = Some(outermost.map_or(at, |&start| loop_ends[start]));
        }
        if let Some(var) = variable(instr.out) {
            (defined[var], last_uses[var]) = (at, Some(at));
        }
    }
    last_uses
}
