//! Terms: exact integers, and propositions about them, shared so that equal text is one pointer.
//!
//! A term has a value under every choice of functions for its symbols. The constructors simplify,
//! and keep that value for each choice that respects the symbols' ranges. A machine integer is its
//! mathematical value, a `bool` is 0 or 1, and a float is an integer that stands for its bits.

mod arithmetic;
mod display;
mod float;
mod interval;
mod logic;
mod rewrite;
mod table;

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use algiz_value::{PrimOp, PrimType};
use bumpalo::Bump;
use rustc_hash::FxHashMap;

pub use self::arithmetic::gcd;
pub use self::float::{Float, FloatFunction, Operation};
pub use self::interval::Interval;
pub use self::logic::Prop;
pub use self::table::Table;

/// Owns the terms of one function's proofs.
pub struct Terms<'t> {
    arena: &'t Bump,
    nodes: RefCell<FxHashMap<Node<'t>, Term<'t>>>,
    defined: RefCell<FxHashMap<Meaning<'t>, Symbol<'t>>>,
    slots: RefCell<Vec<Term<'t>>>,
    symbols: Cell<u32>,
    steps: Cell<u64>,
}

#[derive(Clone, Copy)]
pub struct Term<'t>(&'t TermData<'t>);

pub struct TermData<'t> {
    terms: &'t Terms<'t>,
    id: u32,
    node: Node<'t>,
    range: Interval,
    /// The number of nodes, written out as a tree.
    size: u32,
    /// How deeply its applications nest.
    depth: u32,
    /// Has bit `id % 64` set for each variable in the term.
    variables: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node<'t> {
    /// Multiples of distinct atoms, in order, and a constant. Every other node is an atom.
    Linear(&'t [(Term<'t>, i128)], i128),
    Apply(Head<'t>, &'t [Term<'t>]),
    /// `if … then … else …`
    Choice(Prop<'t>, Term<'t>, Term<'t>),
    /// 1 if the term is at most 0, else 0; the next two likewise.
    AtMostZero(Term<'t>),
    IsZero(Term<'t>),
    All(&'t [Prop<'t>]),
}

/// A function on integers. The file of lemmas says all that is known of each.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Head<'t> {
    Symbol(Symbol<'t>),
    /// Of two or more atoms, in order.
    Product,
    /// Rounds down. It is 0 for a divisor of 0, and so is `Mod`.
    Div,
    Mod,
    /// In two's complement.
    BitAnd,
    /// 2 to the power of a number from 0 to 63, and 0 for any other.
    Pow2,
    /// The value of the type that is congruent to the argument.
    Wrap(PrimType),
    /// A sum or a product that is too large to multiply out.
    Plus,
    Times,
}

#[derive(Clone, Copy)]
pub struct Symbol<'t>(&'t SymbolData<'t>);

pub struct SymbolData<'t> {
    id: u32,
    name: &'t str,
    range: Interval,
    meaning: Meaning<'t>,
}

/// What a symbol stands for. A template names the symbol's arguments by [`Terms::slot`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Meaning<'t> {
    /// An integer that facts may be quantified over.
    Variable,
    /// Any function into the symbol's range.
    Unknown,
    /// An index at which a property fails, if it fails anywhere.
    Witness,
    /// The write of a scatter or histogram that decides a slot, if any does.
    Writer,
    /// Whether a property holds. The template is enough to show that it does.
    Property(Prop<'t>),
    /// The sum of the template over the values of slot 0 from 0 up to the first argument, which is
    /// left out. Below 0 it is the negated sum of those from the argument up to 0.
    Sum(Term<'t>),
    /// The last value of slot 0, from 0 to the first argument, at which the template holds, or 0.
    Last(Prop<'t>),
    /// Of so many segments, which start at the template's values, one that holds the first argument.
    Segment {
        start: Term<'t>,
        count: Term<'t>,
    },
    Table(&'t Table<'t>),
    /// A count of the bits of an integer of this type: `PopCount`, `LeadingZeros` or `TrailingZeros`.
    Bits(PrimType, PrimOp),
    /// A function of floats, whose operands have this type.
    Float(PrimType, FloatFunction),
}

impl<'t> Terms<'t> {
    pub fn new(arena: &'t Bump) -> Self {
        Self {
            arena,
            nodes: RefCell::default(),
            defined: RefCell::default(),
            slots: RefCell::default(),
            symbols: Cell::new(0),
            steps: Cell::new(0),
        }
    }

    /// How many nodes have been asked for: a measure of work.
    pub fn steps(&self) -> u64 {
        self.steps.get()
    }

    pub fn int(&'t self, value: i128) -> Term<'t> {
        self.intern(Node::Linear(&[], value))
    }

    /// A symbol like no other.
    pub fn symbol(&'t self, name: &str, range: Interval, meaning: Meaning<'t>) -> Symbol<'t> {
        let id = self.symbols.replace(self.symbols.get() + 1);
        Symbol(self.arena.alloc(SymbolData {
            id,
            name: self.arena.alloc_str(name),
            range,
            meaning,
        }))
    }

    pub fn variable(&'t self, name: &str, range: Interval) -> Term<'t> {
        self.apply(self.symbol(name, range, Meaning::Variable), &[])
    }

    /// The variable that stands for dimension `k` in an index function, or argument `k` in a template.
    pub fn slot(&'t self, k: usize) -> Term<'t> {
        while self.slots.borrow().len() <= k {
            let name = format!("#{}", self.slots.borrow().len());
            let slot = self.variable(&name, Interval::ALL);
            self.slots.borrow_mut().push(slot);
        }
        self.slots.borrow()[k]
    }

    /// The one symbol with this meaning.
    pub fn defined(&'t self, name: &str, meaning: Meaning<'t>) -> Symbol<'t> {
        let mut defined = self.defined.borrow_mut();
        *defined.entry(meaning).or_insert_with(|| self.symbol(name, Interval::ALL, meaning))
    }

    pub fn apply(&'t self, symbol: Symbol<'t>, args: &[Term<'t>]) -> Term<'t> {
        match symbol.meaning() {
            Meaning::Sum(_) if args[0].constant() == Some(0) => args[0],
            Meaning::Table(table) if let Some(place) = table.place(args).constant() => {
                self.int(table.values[table.position(place)])
            }
            _ => self.operation(Head::Symbol(symbol), args),
        }
    }

    fn operation(&'t self, head: Head<'t>, args: &[Term<'t>]) -> Term<'t> {
        self.intern(Node::Apply(head, self.arena.alloc_slice_copy(args)))
    }

    fn intern(&'t self, node: Node<'t>) -> Term<'t> {
        self.steps.set(self.steps.get() + 1);
        if let Some(&term) = self.nodes.borrow().get(&node) {
            return term;
        }
        let (mut size, mut depth, mut variables) = (1u32, 0, 0);
        node.children(|child| {
            size = size.saturating_add(child.0.size);
            depth = depth.max(child.0.depth);
            variables |= child.0.variables;
        });
        depth += u32::from(matches!(node, Node::Apply(..)));
        if let Node::Apply(Head::Symbol(symbol), _) = node
            && symbol.meaning() == Meaning::Variable
        {
            variables = 1 << (symbol.0.id % 64);
        }
        let range = node.range();
        let mut nodes = self.nodes.borrow_mut();
        let id = nodes.len() as u32;
        let term = Term(self.arena.alloc(TermData {
            terms: self,
            id,
            node,
            range,
            size,
            depth,
            variables,
        }));
        nodes.insert(node, term);
        term
    }
}

impl<'t> Node<'t> {
    pub fn children(self, mut f: impl FnMut(Term<'t>)) {
        match self {
            Self::Linear(parts, _) => parts.iter().for_each(|&(atom, _)| f(atom)),
            Self::Apply(_, args) => args.iter().copied().for_each(f),
            Self::Choice(cond, a, b) => [cond.atom(), a, b].into_iter().for_each(f),
            Self::AtMostZero(term) | Self::IsZero(term) => f(term),
            Self::All(props) => props.iter().for_each(|prop| f(prop.atom())),
        }
    }
}

impl<'t> Term<'t> {
    pub fn terms(self) -> &'t Terms<'t> {
        self.0.terms
    }

    pub fn node(self) -> Node<'t> {
        self.0.node
    }

    /// Bounds that hold with no fact at all.
    pub fn range(self) -> Interval {
        self.0.range
    }

    pub fn size(self) -> u32 {
        self.0.size
    }

    pub fn depth(self) -> u32 {
        self.0.depth
    }

    pub fn constant(self) -> Option<i128> {
        match self.node() {
            Node::Linear([], value) => Some(value),
            _ => None,
        }
    }

    /// The symbol that this term applies, and its arguments.
    pub fn call(self) -> Option<(Symbol<'t>, &'t [Term<'t>])> {
        match self.node() {
            Node::Apply(Head::Symbol(symbol), args) => Some((symbol, args)),
            _ => None,
        }
    }

    pub fn is_variable(self) -> bool {
        self.call().is_some_and(|(symbol, _)| symbol.meaning() == Meaning::Variable)
    }
}

impl<'t> Symbol<'t> {
    pub fn name(self) -> &'t str {
        self.0.name
    }

    pub fn meaning(self) -> Meaning<'t> {
        self.0.meaning
    }

    pub fn is_sum(self) -> bool {
        matches!(self.meaning(), Meaning::Sum(_))
    }
}

/// Compares handles by the order in which they were made, so no proof depends on an address.
macro_rules! by_id {
    ($($handle:ident),*) => {$(
        impl PartialEq for $handle<'_> {
            fn eq(&self, other: &Self) -> bool {
                self.0.id == other.0.id
            }
        }

        impl Eq for $handle<'_> {}

        impl PartialOrd for $handle<'_> {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Ord for $handle<'_> {
            fn cmp(&self, other: &Self) -> Ordering {
                self.0.id.cmp(&other.0.id)
            }
        }

        impl Hash for $handle<'_> {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.0.id.hash(state);
            }
        }
    )*};
}

by_id!(Term, Symbol);
