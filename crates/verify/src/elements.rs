//! Makes each contract that runs name the element that breaks it.
//!
//! ```text
//! holds = Range xs (0, n)            map i < length xs:
//! check holds else "…"         =>      check 0 <= xs[i] < n else "…: element {i} is {xs[i]}"
//! ```
//!
//! The check keeps its number, so a proof that rests on it still waits for all its elements.

use algiz_ir::core::{Atom, Check, ChildMut, Message, Op, Order, Program, Property, Stmt, Var};
use algiz_ir::emit::Emitter;
use algiz_ir::recurse;
use algiz_value::PrimOp;
use rustc_hash::FxHashMap;

/// The check of a whole property, which each element now makes for itself.
struct Claim<'c> {
    check: &'c Check,
    message: &'c Message,
}

/// It may follow [`verify`](crate::verify), or stand in its place.
pub fn name_elements(program: &mut Program) {
    for function in program.functions.values_mut() {
        let mut e = Emitter::new(std::mem::take(&mut function.vars), function.span);
        let bodies = function.body.iter_mut().map(|body| &mut body.stmts);
        for stmts in bodies.chain([&mut function.ensures]) {
            rewrite(&mut e, stmts);
        }
        function.vars = e.finish();
    }
}

fn rewrite(e: &mut Emitter, stmts: &mut Vec<Stmt>) {
    let mut properties = FxHashMap::default();
    for mut stmt in std::mem::take(stmts) {
        stmt.op.children_mut(|child| {
            if let ChildMut::Block(inner, _) = child {
                recurse(|| rewrite(e, inner));
            }
        });
        match &stmt.op {
            Op::Property(property) => {
                _ = properties.insert(Atom::Var(stmt.outs[0]), property.clone())
            }
            Op::Check { check, holds, message }
                if !check.is_proved()
                    && let Some(property) = properties.get(holds) =>
            {
                e.span = stmt.span;
                let block = e.block(|e| {
                    Claim { check, message }.by_elements(e, property);
                    Vec::new()
                });
                if !block.stmts.is_empty() {
                    stmts.extend(block.stmts);
                    continue;
                }
            }
            _ => {}
        }
        stmts.push(stmt);
    }
}

impl Claim<'_> {
    /// Emits nothing for a property that no one element breaks.
    fn by_elements(&self, e: &mut Emitter, property: &Property) {
        match *property {
            Property::All(array) => each(e, array.into(), |e, at, holds| {
                self.emit(e, holds, ": it is false at index {}", &at[..1]);
            }),
            Property::Range { value, lo, hi } => {
                each(e, value, |e, at, x| self.range(e, at, x, lo, hi))
            }
            Property::Monotonic { array, order } => self.monotonic(e, array, order),
            Property::Permutation(array) => self.permutation(e, array),
            _ => {}
        }
    }

    fn range(&self, e: &mut Emitter, at: &[Atom], x: Atom, lo: Option<Atom>, hi: Option<Atom>) {
        let tests = [lo.map(|lo| e.le(lo, x)), hi.map(|hi| e.lt(x, hi))];
        let holds = e.conjunction(&tests.into_iter().flatten().collect::<Vec<_>>());
        let subject = match at.len() {
            0 => "the value".into(),
            rank => format!("element {}", vec!["{}"; rank].join(", ")),
        };
        let limits = [lo.map(|_| "at least {}"), hi.map(|_| "below {}")];
        let limits = limits.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        let values: Vec<_> = at.iter().copied().chain([x]).chain(lo).chain(hi).collect();
        self.emit(e, holds, &format!(": {subject} is {{}}, and must be {limits}"), &values);
    }

    fn monotonic(&self, e: &mut Emitter, array: Var, order: Order) {
        let pairs = e.sub(e.rows(array), 1);
        let pairs = e.max(pairs, 0);
        e.map(pairs, |e, i| {
            let next = e.add(i, 1);
            let [a, b] = [i, next].map(|at| e.read(array, &[at]));
            let holds = match order {
                Order::Lt => e.lt(a, b),
                Order::Le => e.le(a, b),
                Order::Gt => e.lt(b, a),
                Order::Ge => e.le(b, a),
            };
            self.emit(e, holds, ": element {} is {}, and the next is {}", &[i, a, b]);
            Vec::new()
        });
    }

    fn permutation(&self, e: &mut Emitter, array: Var) {
        let n = e.rows(array);
        let winners = e.elect(&[n], &[array]);
        each(e, array.into(), |e, at, x| {
            self.range(e, at, x, Some(Atom::size(0)), Some(n));
            let winner = e.elected(winners, &[x]);
            let holds = e.eq(winner, at[0]);
            let [first, second] = [PrimOp::Min, PrimOp::Max].map(|op| e.binary(op, winner, at[0]));
            self.emit(e, holds, ": elements {} and {} are both {}", &[first, second, x]);
        });
    }

    fn emit(&self, e: &mut Emitter, holds: Atom, detail: &str, values: &[Atom]) {
        let message = Message([self.message.0.clone(), Message::new(detail, values).0].concat());
        e.emit(Op::Check { check: self.check.clone(), holds, message }, []);
    }
}

/// Emits `body` for each element of `value`, with its indices.
fn each(e: &mut Emitter, value: Atom, mut body: impl FnMut(&mut Emitter, &[Atom], Atom)) {
    e.nest(&e.shape(value), &mut |e, at| {
        let element = e.read(value, at);
        body(e, at, element);
        Vec::new()
    });
}
