//! Makes a loop record its parameters at the start of each iteration.
//!
//! A tape is an array with a row for each iteration. That of a `while` loop doubles when it is full. A
//! parameter whose sizes change is appended to a vector, which also doubles, and a tape holds where.
//! Every parameter gets a tape here, and those that the way back does not read are pruned.

use algiz_ir::core::{Atom, Block, Loop, LoopForm, Op, Renaming, Stmt, Subscript, Type, Var};
use algiz_ir::emit::{Emitter, array, atoms};
use algiz_value::{MAX_ELEMENTS, PrimOp, PrimType};

use super::Reverse;
use super::loops::State;
use super::reads::Recorded;
use crate::context::extend;
use crate::linear::zeros;

/// The rows that the tapes of a `while` loop start with.
const FIRST_CAPACITY: i64 = 8;

pub struct Tape {
    pub iterations: Atom,
    /// One for each parameter.
    tracks: Vec<Track>,
    /// The reads in the loop's body that are recorded too.
    pub reads: Vec<Var>,
}

struct Track {
    /// The parameter at each iteration, or where it starts in `elements`.
    rows: Var,
    elements: Option<Var>,
}

impl Tape {
    /// Binds `copies` to the parameters at `iteration`, and one more copy to the loop's index.
    pub fn restore(&self, e: &mut Emitter, copies: &[Var], iteration: Var) {
        for (k, &copy) in copies.iter().enumerate() {
            let op = match self.tracks.get(k) {
                None => Op::Prim(PrimOp::Convert(e.vars.elem(copy)), [iteration.into()][..].into()),
                Some(&Track { rows, elements: None }) => {
                    Op::Index { array: rows, at: vec![Subscript::At(iteration.into())] }
                }
                Some(&Track { rows, elements: Some(elements) }) => {
                    let (start, shape) = (e.row(rows, iteration).into(), e.shape(copy));
                    let (len, stride) = (e.product(&shape), Atom::size(1));
                    Op::Reshape(e.index(elements, vec![Subscript::Slice { start, len, stride }]))
                }
            };
            let span = e.span;
            e.push(Stmt { outs: vec![copy], op, span });
        }
    }
}

impl Reverse<'_, '_> {
    /// Changes the loop `stmt`, and emits what must come before it. A recorded read is to be found
    /// at `iteration` of its tape.
    pub(super) fn record(&mut self, stmt: &mut Stmt, iteration: Var) -> Tape {
        let Op::Loop(it) = &mut stmt.op else { unreachable!("the statement is a loop") };
        let reads = self.capture_reads(it);
        let (mut state, mut start) = (State::default(), Block::default());
        let mut vectors = Vec::new();
        let mut rows = Vec::new();
        for &param in &it.params {
            let changes = |size: &Atom| atoms(&it.params).contains(size);
            let is_ragged = self.cx.e.shape(param).iter().any(changes);
            let appended = is_ragged.then(|| append(&mut self.cx.e, param, &mut state, &mut start));
            rows.push(appended.map_or(param, |it| it.0));
            vectors.push(appended.map(|it| it.1));
        }
        let types: Vec<_> = rows.iter().map(|&row| self.cx.e.vars.type_of(row)).collect();
        let types = [types, reads.iter().map(|read| read.ty.clone()).collect()].concat();

        let e = &mut self.cx.e;
        let bound = match it.form {
            LoopForm::For { bound, .. } => Some(iterations(e, bound)),
            LoopForm::While(_) => None,
        };
        let [count, capacity] = [(); 2].map(|()| e.vars.fresh(PrimType::I64));
        let length = bound.unwrap_or(capacity.into());
        let tapes: Vec<_> = types.iter().map(|ty| e.vars.fresh(ty.clone().array(length))).collect();
        let (mut position, mut current) = (Atom::from(count), atoms(&tapes));
        extend(e, &mut start, |e| {
            if let LoopForm::For { index, .. } = it.form {
                position = to_size(e, index.into());
            } else {
                let next = e.add(position, 1);
                current = grown(e, &tapes, next);
                state.push(count, Atom::size(0), next);
                state.push(capacity, Atom::size(FIRST_CAPACITY), current.remove(0));
            }
            let written = e.update_all(&current[..rows.len()], &[position], &atoms(&rows));
            current.splice(..rows.len(), written);
            Vec::new()
        });
        it.body.stmts.splice(0..0, start.stmts);
        extend(e, &mut it.body, |e| {
            let values: Vec<_> = reads.iter().map(|read| read.value).collect();
            let written = e.update_all(&current[rows.len()..], &[position], &values);
            current.splice(rows.len().., written);
            Vec::new()
        });
        for ((&tape, ty), next) in tapes.iter().zip(types).zip(current) {
            let rows = bound.unwrap_or(Atom::size(FIRST_CAPACITY));
            state.push(tape, self.large_zeros(&ty.array(rows)), next);
        }

        let finals = add_params(&mut self.cx.e, it, &mut stmt.outs, state);
        let iterations = bound.unwrap_or(finals.atom(count));
        self.sizes.push(iterations);
        for (read, &tape) in reads.iter().zip(&tapes[rows.len()..]) {
            let at = [&[iteration.into()], &read.at[..]].concat();
            self.recorded.insert(read.var, Recorded { tape: finals.array(tape), at });
        }
        let track = |(&rows, elements): (&Var, Option<Var>)| Track {
            rows: finals.array(rows),
            elements: elements.map(|it| finals.array(it)),
        };
        let tracks = tapes.iter().zip(vectors).map(track).collect();
        Tape { iterations, tracks, reads: reads.iter().map(|read| read.var).collect() }
    }
}

/// Adds `state` to a loop with the results `outs`, and says which result each new parameter becomes.
pub fn add_params(e: &mut Emitter, it: &mut Loop, outs: &mut Vec<Var>, state: State) -> Renaming {
    let mut finals = Renaming::default();
    outs.extend(state.params.iter().map(|&param| finals.binder(param, None, &mut e.vars)));
    it.params.extend(state.params);
    it.init.extend(state.init);
    it.body.results.extend(state.next);
    finals
}

/// How often a `for` loop runs, or a number over the limit on sizes.
pub fn iterations(e: &mut Emitter, mut bound: Atom) -> Atom {
    if e.vars.elem(bound) == PrimType::U64 {
        bound = e.min(bound, MAX_ELEMENTS as i64 + 1);
    }
    let bound = to_size(e, bound);
    e.max(bound, 0)
}

pub fn to_size(e: &mut Emitter, index: Atom) -> Atom {
    if e.vars.elem(index) == PrimType::I64 { index } else { e.convert(index, PrimType::I64) }
}

/// Has `start` append the elements of `param` to a vector. Gives the parameters that hold where they
/// go and the vector.
fn append(e: &mut Emitter, param: Var, state: &mut State, start: &mut Block) -> (Var, Var) {
    let [used, capacity] = [(); 2].map(|()| e.vars.fresh(PrimType::I64));
    let (elem, none) = (Type::from(e.vars.elem(param)), Atom::size(0));
    let (vector, empty) =
        (e.vars.fresh(elem.clone().array(capacity.into())), zeros(e, &elem.array(none)));
    extend(e, start, |e| {
        let shape = e.shape(param);
        let len = e.product(&shape);
        let (value, end) = (e.reshape(param, &[len]).into(), e.add(used.into(), len));
        let roomy = grown(e, &[vector], end);
        let at = vec![Subscript::Slice { start: used.into(), len, stride: Atom::size(1) }];
        let ty = e.vars.type_of(roomy[1]);
        let filled = e.value(Op::Update { array: array(roomy[1]), at, value }, ty);
        state.push(used, none, end);
        state.push(capacity, none, roomy[0]);
        state.push(vector, empty, filled.into());
        Vec::new()
    });
    (used, vector)
}

/// A length of at least `needed`, and `tapes` with that many rows. They all have one length now.
fn grown(e: &mut Emitter, tapes: &[Var], needed: Atom) -> Vec<Atom> {
    let capacity = e.rows(tapes[0]);
    let cond = e.lt(capacity, needed);
    let then = e.block(|e| {
        let larger = e.add(capacity, needed);
        let longer = |&tape: &Var| {
            let row = e.vars[tape].ty.row();
            let more = array(zeros(e, &row.clone().array(needed)));
            Atom::from(e.value(Op::Concat(vec![tape, more]), row.array(larger)))
        };
        std::iter::once(larger).chain(tapes.iter().map(longer)).collect()
    });
    let otherwise = Block { stmts: Vec::new(), results: [vec![capacity], atoms(tapes)].concat() };
    let mut outs = vec![e.vars.fresh(PrimType::I64)];
    for &tape in tapes {
        let ty = e.vars[tape].ty.row().array(outs[0].into());
        outs.push(e.vars.fresh(ty));
    }
    let (results, span) = (atoms(&outs), e.span);
    e.push(Stmt { outs, op: Op::If { cond, then, otherwise }, span });
    results
}
