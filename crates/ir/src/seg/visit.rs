//! The parts of a segmented operation, for [Core's traversal](Op::children).

use super::*;
use crate::core::ChildMut;

macro_rules! traversal {
    ($name:ident, $Child:ident, $iter:ident $(, $mut:tt)?) => {
        impl SegOp {
            /// The blocks come in this order: the prefixes, the code and then the operators of each stage,
            /// the body, the operators of the writes, the suffix.
            pub(crate) fn $name<'a>(&'a $($mut)? self, f: &mut dyn FnMut($Child<'a>)) {
                use $Child as C;
                let block = |Block { stmts, results }: &'a $($mut)? Block| C::Block(stmts, results);
                let Self {
                    algorithm, segments, index, width, stages, body, suffix, returns, writes, ..
                } = self;
                if let Algorithm::SegmentChunks { count, .. } = algorithm {
                    f(C::Atom(count));
                }
                for Dim { index, width, prefix } in segments.$iter() {
                    [C::Atom(width), C::Binder(index), block(prefix)].into_iter().for_each(&mut *f);
                }
                f(C::Atom(width));
                f(C::Binder(index));
                for Stage { code, folds } in stages.$iter() {
                    f(block(code));
                    for SegFold { kind, terms, monoid, outs } in folds.$iter() {
                        if let FoldKind::Downsweep(totals) = kind {
                            totals.$iter().map(C::Array).for_each(&mut *f);
                        }
                        terms.$iter().map(C::Atom).for_each(&mut *f);
                        monoid.$name(f);
                        outs.$iter().map(C::Binder).for_each(&mut *f);
                    }
                }
                f(block(body));
                for Write { kind, dests, slot, values, .. } in writes.$iter() {
                    dests.$iter().map(C::Array).for_each(&mut *f);
                    slot.$iter().chain(values).map(C::Atom).for_each(&mut *f);
                    match kind {
                        WriteKind::Scatter => {}
                        WriteKind::Append(cursors) => {
                            let terms = cursors.$iter().flat_map(|Cursor(terms)| terms);
                            terms.for_each(|(atom, _)| f(C::Atom(atom)));
                        }
                        WriteKind::Accumulate(monoid) => monoid.$name(f),
                    }
                }
                f(block(suffix));
                returns.$iter().for_each(|Return { value, .. }| f(C::Atom(value)));
            }
        }
    };
}

traversal!(children, Child, iter);
traversal!(children_mut, ChildMut, iter_mut, mut);
