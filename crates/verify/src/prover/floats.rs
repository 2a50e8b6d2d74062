//! Chooses the lemmas on floats: those on what a query converts to an integer, on the operands of
//! that, and on whatever any of these is compared with.
//!
//! Most conversions are clamped as integers, so a query gets them only when all else has failed.

use rustc_hash::FxHashSet;

use crate::lemmas::floats;
use crate::solver::Solver;
use crate::term::{Float, FloatFunction, Meaning, Node, Operation, Prop, Term};

#[derive(Default)]
pub struct Floats<'t> {
    /// The floats whose values have been described.
    described: FxHashSet<Float<'t>>,
    /// The conversions and comparisons that have their lemmas.
    done: FxHashSet<Term<'t>>,
}

const MAX_FLOATS: usize = 24;

impl<'t> Floats<'t> {
    /// The lemmas that bear on these statements, and that have not been given yet.
    pub fn lemmas(&mut self, model: &Solver<'t>, stated: &[Prop<'t>]) -> Vec<Prop<'t>> {
        let mut lemmas = Vec::new();
        for &term in model.applications() {
            if Operation::of(term).is_some() && self.done.insert(term) {
                lemmas.extend(floats::conversion(term));
            }
        }
        if !self.described.is_empty() {
            let is_comparison =
                |term: Term| matches!(term.node(), Node::AtMostZero(_) | Node::IsZero(_));
            for comparison in stated.iter().flat_map(|it| it.atom().find(is_comparison)) {
                self.compare(comparison, &mut lemmas);
            }
        }
        let mut next = 0;
        while let Some(lemma) = lemmas.get(next) {
            next += 1;
            for x in
                lemma.atom().find(|term| enclosed(term).is_some()).into_iter().flat_map(enclosed)
            {
                if self.described.len() < MAX_FLOATS && self.described.insert(x) {
                    // The facts about a float are found by its place in the order.
                    let is_signed = floats::compared_with_constant(x, -1);
                    lemmas.extend([floats::value(x), is_signed]);
                }
            }
        }
        lemmas
    }

    fn compare(&mut self, comparison: Term<'t>, lemmas: &mut Vec<Prop<'t>>) {
        let (Node::AtMostZero(side) | Node::IsZero(side)) = comparison.node() else { return };
        let floats: Vec<_> = side.parts().filter_map(|part| Float::ordered_by(part.0)).collect();
        // A comparison of `abs x` or `floor x` says something of `x` too.
        let is_related = |&x: &Float<'t>| {
            let operands = Operation::of(x.bits).map_or(&[][..], |it| it.args);
            operands
                .iter()
                .chain([&x.bits])
                .any(|&bits| self.described.contains(&Float { bits, ..x }))
        };
        if !floats.iter().any(is_related) || !self.done.insert(comparison) {
            return;
        }
        match floats[..] {
            [x] => {
                lemmas.push(floats::compared_with_constant(x, -side.offset()));
                if let Node::IsZero(_) = comparison.node() {
                    lemmas.push(floats::compared_with_constant(x, -side.offset() - 1));
                }
            }
            [x, y] if x.ty == y.ty => {
                lemmas.extend([floats::compared(x, y), floats::compared(y, x)])
            }
            _ => {}
        }
    }
}

/// The float that this term is a fixed-point bound of.
fn enclosed(term: Term) -> Option<Float> {
    let (symbol, args) = term.call()?;
    match symbol.meaning() {
        Meaning::Float(ty, FloatFunction::Low | FloatFunction::High) => {
            Some(Float { ty, bits: args[0] })
        }
        _ => None,
    }
}
