//! Makes the start of a known operator count once.
//!
//! A parallel fold mixes its start into every chunk, which is harmless only if that is neutral. So
//! any other start is taken out, and applied to the result:
//!
//! ```text
//! scan (+) z xs    ⟶    map (z +) (scan (+) 0 xs)
//! ```
//!
//! This needs associativity, which [`Laws::is_known`] establishes. An idempotent start stays, since
//! every schedule mixes the start in at least once. A histogram starts from its destination, so the
//! start that it names is just replaced.

use algiz_ir::core::laws::{Part, Start};
use algiz_ir::core::{Atom, Laws, Monoid, Op, Program, Stmt, Vars};
use algiz_ir::emit::{Emitter, atoms};

use crate::rewrite::rewrite;

pub fn count_starts_once(program: &mut Program) {
    for function in program.functions.values_mut() {
        rewrite(function, |e, stmt, _| match &stmt.op {
            Op::Reduce(fold) | Op::Scan(fold) => take_out(e, stmt, &known(&fold.monoid, &e.vars)?),
            Op::Hist(hist) => {
                let (parts, mut hist) = (known(&hist.monoid, &e.vars)?, hist.clone());
                hist.monoid.neutral = parts.iter().map(|part| part.identity().into()).collect();
                e.push(Stmt { outs: stmt.outs.clone(), op: Op::Hist(hist), span: stmt.span });
                Some(atoms(&stmt.outs))
            }
            _ => None,
        });
    }
}

fn known(monoid: &Monoid, vars: &Vars) -> Option<Vec<Part>> {
    let laws = Laws::of(monoid, vars);
    laws.is_known().then(|| laws.parts.into_iter().flatten().collect())
}

fn take_out(e: &mut Emitter, stmt: &Stmt, parts: &[Part]) -> Option<Vec<Atom>> {
    let is_odd = |part: &Part| part.start == Start::Arbitrary;
    let mut op = parts.iter().any(is_odd).then(|| stmt.op.clone())?;
    let (Op::Reduce(fold) | Op::Scan(fold)) = &mut op else { return None };
    let starts = fold.monoid.neutral.clone();
    for (start, part) in fold.monoid.neutral.iter_mut().zip(parts).filter(|it| is_odd(it.1)) {
        *start = part.identity().into();
    }
    e.push(Stmt { outs: stmt.outs.clone(), op, span: stmt.span });
    let result = |((&out, part), start): ((_, &Part), Atom)| match is_odd(part) {
        true => e.nest(&e.shape(out), &mut |e, at| {
            let total = e.read(out, at);
            vec![e.binary(part.op, start, total)]
        })[0],
        false => Atom::Var(out),
    };
    Some(stmt.outs.iter().zip(parts).zip(starts).map(result).collect())
}
