//! Facts: what is known at a place in a program, for all values of some variables.

use algiz_ir::core::CheckId;

use crate::term::{Head, Node, Prop, Symbol, Term};

/// For all values of `variables` in their ranges at which `guard` holds, so does `claim`.
#[derive(Clone)]
pub struct Fact<'t> {
    pub variables: Vec<Term<'t>>,
    pub guard: Prop<'t>,
    pub claim: Claim<'t>,
    pub origin: Option<Origin>,
    /// Whether it speaks of elements that other threads checked.
    pub is_parallel: bool,
    pub hints: Hints<'t>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Claim<'t> {
    Holds(Prop<'t>),
    /// `value` does not fall from one value of the first variable to a larger one, if the guard
    /// holds at both. Every point is compared with `ends`.
    Rises {
        value: Term<'t>,
        ends: [Term<'t>; 2],
    },
}

/// The check that makes a fact true by running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Check(CheckId),
    /// Some check of the precondition, in whichever function called this one.
    Caller,
    /// Any check in the body of one map, by the number that the walk gave that map.
    Body(usize),
}

/// When a fact is worth using. None of this bears on its truth.
#[derive(Clone, Default)]
pub struct Hints<'t> {
    /// The applications in this term choose the instances, in place of those in the claim.
    pub cue: Option<Term<'t>>,
    /// Only for a query that has all of these.
    pub about: Vec<Head<'t>>,
    /// Only once something is known of this property.
    pub property: Option<Symbol<'t>>,
    pub timing: Timing,
    /// Its instances count as so many facts further from the goal.
    pub delay: u8,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Timing {
    #[default]
    Usual,
    /// Only when all else has failed.
    Late,
    /// Only where a query has all its terms and would otherwise have to prove it again.
    Echo,
    /// Only for a query about overflow.
    Overflow,
}

impl<'t> Fact<'t> {
    pub fn new(prop: Prop<'t>) -> Self {
        Self::for_all(&[], prop)
    }

    pub fn for_all(variables: &[Term<'t>], prop: Prop<'t>) -> Self {
        Self {
            variables: variables.to_vec(),
            guard: prop.atom().terms().truth(true),
            claim: Claim::Holds(prop),
            origin: None,
            is_parallel: false,
            hints: Hints::default(),
        }
    }

    pub fn rises(point: Term<'t>, value: Term<'t>, ends: [Term<'t>; 2]) -> Self {
        let claim = Claim::Rises { value, ends };
        Self { claim, ..Self::for_all(&[point], point.terms().truth(true)) }
    }

    pub fn given(mut self, guard: Prop<'t>) -> Self {
        self.guard = self.guard & guard;
        self
    }

    pub fn cued_by(mut self, cue: Term<'t>) -> Self {
        self.hints.cue = Some(cue);
        self
    }

    /// Keeps it for queries that apply the same function as `term`.
    pub fn about(mut self, term: Term<'t>) -> Self {
        if let Node::Apply(head, _) = term.node() {
            self.hints.about.push(head);
        }
        self
    }

    pub fn late(mut self) -> Self {
        self.hints.timing = Timing::Late;
        self
    }

    pub fn echo(mut self) -> Self {
        self.hints.timing = Timing::Echo;
        self
    }

    pub fn from(self, origin: Option<Origin>) -> Self {
        Self { origin, ..self }
    }

    /// What it says after a map over `width` values of `index`, if it held in the map's body.
    pub fn at_every(mut self, index: Term<'t>, width: Term<'t>) -> Self {
        self.is_parallel = true;
        if !self.body().mentions(index) && !self.guard.atom().mentions(index) {
            return self.given(width.gt(0));
        }
        self.variables.push(index);
        self.given(index.lt(width))
    }

    /// What is left to prove at the given values of the variables.
    pub fn at(&self, values: &[Term<'t>]) -> Prop<'t> {
        let Claim::Holds(prop) = self.claim else { return self.body().terms().truth(false) };
        let pairs: Vec<_> = self.variables.iter().copied().zip(values.iter().copied()).collect();
        self.guard.implies(prop).substitute(&pairs)
    }

    /// The term in the claim.
    pub fn body(&self) -> Term<'t> {
        match self.claim {
            Claim::Holds(prop) => prop.atom(),
            Claim::Rises { value, .. } => value,
        }
    }
}
