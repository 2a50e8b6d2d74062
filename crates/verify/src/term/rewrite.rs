//! The one traversal of terms, and substitution by it.

use algiz_ir::recurse;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Head, Meaning, Node, Prop, Symbol, Term};

const HASH_WRAPS: usize = 3;

impl<'t> Term<'t> {
    /// The same operation on what `f` makes of each child, simplified again.
    pub fn map(self, mut f: impl FnMut(Self) -> Self) -> Self {
        let terms = self.terms();
        match self.node() {
            Node::Linear(parts, offset) => {
                terms.combine(parts.iter().map(|&(atom, k)| (f(atom), k)), offset)
            }
            Node::Choice(cond, a, b) => match cond.map(&mut f) {
                cond if cond.constant() == Some(true) => f(a),
                cond if cond.constant() == Some(false) => f(b),
                cond => cond.select(f(a), f(b)),
            },
            Node::AtMostZero(term) => f(term).at_most_zero().value(),
            Node::IsZero(term) => f(term).is_zero().value(),
            Node::All(props) => terms.all(props.iter().map(|prop| prop.map(&mut f))).value(),
            Node::Apply(head, args) => {
                let args: SmallVec<[_; 4]> = args.iter().copied().map(f).collect();
                match head {
                    Head::Symbol(symbol) => terms.apply(symbol, &args),
                    Head::Product | Head::Times => args[1..].iter().fold(args[0], |a, &b| a * b),
                    Head::Plus => args[0] + args[1],
                    Head::Div => args[0].quotient(args[1]),
                    Head::Mod => args[0].modulo(args[1]),
                    Head::BitAnd => args[0].bit_and(args[1]),
                    Head::Pow2 => args[0].pow2(),
                    Head::Wrap(ty) => args[0].wrap(ty),
                }
            }
        }
    }

    /// Replaces each of the given atoms by its partner, all at once.
    pub fn substitute(self, pairs: &[(Self, Self)]) -> Self {
        let ground = pairs.iter().any(|(atom, _)| atom.0.variables == 0);
        let variables = pairs.iter().fold(0, |mask, (atom, _)| mask | atom.0.variables);
        let untouched = |term: Self| !ground && term.0.variables & variables == 0;
        if untouched(self) {
            return self;
        }
        self.rewrite(&mut pairs.iter().copied().collect(), &untouched)
    }

    fn rewrite(self, done: &mut FxHashMap<Self, Self>, untouched: &impl Fn(Self) -> bool) -> Self {
        if untouched(self) {
            return self;
        }
        if let Some(&term) = done.get(&self) {
            return term;
        }
        let term = recurse(|| self.map(|child| child.rewrite(done, untouched)));
        done.insert(self, term);
        term
    }

    /// An index function or template at these values of its first slots.
    pub fn at(self, values: &[Self]) -> Self {
        let slots = (0..).map(|k| self.terms().slot(k));
        self.substitute(&slots.zip(values.iter().copied()).collect::<SmallVec<[_; 4]>>())
    }

    /// Calls `enter` once on this term and on each within it, except within those it returns false for.
    pub fn visit(self, mut enter: impl FnMut(Self) -> bool) {
        let (mut seen, mut stack) = (FxHashSet::default(), vec![self]);
        while let Some(term) = stack.pop() {
            if seen.insert(term) && enter(term) {
                term.node().children(|child| stack.push(child));
            }
        }
    }

    /// The terms within this one, itself included, that pass `test`.
    pub fn find(self, mut test: impl FnMut(Self) -> bool) -> Vec<Self> {
        let mut found = Vec::new();
        self.visit(|term| {
            found.extend(test(term).then_some(term));
            true
        });
        found
    }

    /// Whether a symbol in this term has a meaning that passes `test`.
    pub fn has(self, test: impl Fn(Meaning<'t>) -> bool) -> bool {
        !self.find(|term| term.call().is_some_and(|(symbol, _)| test(symbol.meaning()))).is_empty()
    }

    /// Whether several unsigned operations in this term may wrap, as in a hash or a random number.
    /// Queries about such a term are costly and nearly always fail.
    pub fn is_hash(self) -> bool {
        let wraps =
            |term: Self| matches!(term.node(), Node::Apply(Head::Wrap(ty), _) if !ty.is_signed());
        self.depth() > 1 && self.find(wraps).len() >= HASH_WRAPS
    }

    /// The symbols in this term and in the summands of its sums, other than variables.
    pub fn sources(self) -> FxHashSet<Symbol<'t>> {
        let (mut sources, mut terms) = (FxHashSet::default(), vec![self]);
        while let Some(term) = terms.pop() {
            term.visit(|term| {
                if let Some((symbol, _)) = term.call().filter(|_| !term.is_variable())
                    && sources.insert(symbol)
                    && let Meaning::Sum(summand) = symbol.meaning()
                {
                    terms.push(summand);
                }
                true
            });
        }
        sources
    }

    /// An equal term in which a sum has taken in, or given up, the element at its end.
    pub fn with_steps_absorbed(self) -> Self {
        let moves = self.parts().filter_map(|(atom, k)| {
            let (symbol, args) = atom.call()?;
            let Meaning::Sum(summand) = symbol.meaning() else { return None };
            let ending = |x| [&[x], &args[1..]].concat();
            let sum = |x| self.terms().apply(symbol, &ending(x));
            let longer = sum(args[0] + 1) - summand.at(args);
            let shorter = sum(args[0] - 1) + summand.at(&ending(args[0] - 1));
            Some([longer, shorter].map(|equal| self + (equal - atom) * k))
        });
        moves.flatten().find(|term| term.parts().count() < self.parts().count()).unwrap_or(self)
    }

    pub fn mentions(self, variable: Self) -> bool {
        let mut found = false;
        if self.0.variables & variable.0.variables != 0 {
            self.visit(|term| {
                found |= term == variable;
                !found && term.0.variables & variable.0.variables != 0
            });
        }
        found
    }

    /// In the order in which they were made.
    pub fn variables(self) -> Vec<Self> {
        let mut found = self.find(Self::is_variable);
        found.sort_unstable();
        found
    }

    /// `(k, rest)` if this is `k * variable + rest`, with `k` not 0 and `variable` not in `rest`.
    pub fn affine_in(self, variable: Self) -> Option<(i128, Self)> {
        let k = Some(self.coefficient(variable)).filter(|&k| k != 0)?;
        let rest = self - variable * k;
        (!rest.mentions(variable)).then_some((k, rest))
    }
}

impl<'t> Prop<'t> {
    /// The proposition with its atom replaced by what `f` makes of it.
    pub fn map(self, f: impl FnOnce(Term<'t>) -> Term<'t>) -> Self {
        let prop = f(self.atom()).truth();
        if self.is_negated() { !prop } else { prop }
    }

    pub fn substitute(self, pairs: &[(Term<'t>, Term<'t>)]) -> Self {
        self.map(|atom| atom.substitute(pairs))
    }

    pub fn at(self, values: &[Term<'t>]) -> Self {
        self.map(|atom| atom.at(values))
    }
}
