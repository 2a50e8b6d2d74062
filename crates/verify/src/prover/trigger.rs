//! Which instances of a quantified fact to use: those at the indices that a query reads.
//!
//! Any instance of a fact is true, so matching may be loose.

use smallvec::SmallVec;

use super::{Claim, Fact, Timing};
use crate::term::{Float, Head, Interval, Node, Term};

/// A value for each variable of a fact.
pub type Binding<'t> = SmallVec<[Term<'t>; 2]>;

/// A fact, with the means to find its instances.
pub struct Rule<'t> {
    pub fact: Fact<'t>,
    /// For each variable, the bounds of its range that the guard does not already imply.
    pub ranges: Vec<Interval>,
    /// The patterns of each together bind every variable.
    pub triggers: Vec<Vec<Pattern<'t>>>,
}

/// An application, some of whose arguments are affine in a variable.
#[derive(Clone, PartialEq)]
pub struct Pattern<'t> {
    pub head: Head<'t>,
    args: Vec<Argument<'t>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Argument<'t> {
    /// `factor * variable + rest`, for the variable with this number.
    Binds { variable: usize, factor: i128, rest: Term<'t> },
    /// Matches anything but another constant.
    Other(Term<'t>),
}

const MAX_TRIGGERS: usize = 6;

impl<'t> Rule<'t> {
    pub fn new(mut fact: Fact<'t>) -> Self {
        if matches!(fact.claim, Claim::Holds(prop) if prop.conjuncts().all(|part| is_extreme(part.atom())))
        {
            fact.hints.timing = Timing::Overflow;
        }
        let ranges =
            fact.variables.iter().map(|&variable| unguarded_range(&fact, variable)).collect();
        if fact.variables.is_empty() {
            return Self { fact, ranges, triggers: Vec::new() };
        }
        let mut reads = fact.hints.cue.unwrap_or(fact.body()).find(can_cue);
        if fact.hints.cue.is_none() {
            reads.extend(fact.guard.atom().find(can_cue));
        }
        if let Claim::Rises { value, .. } = fact.claim {
            let sums = value.parts().filter_map(|(atom, _)| atom.call()).map(|call| call.0);
            fact.hints.about.extend(sums.filter(|symbol| symbol.is_sum()).map(Head::Symbol));
        }
        let mut triggers = Vec::new();
        for trigger in reads.iter().filter_map(|&first| trigger(first, &reads, &fact.variables)) {
            if triggers.len() < MAX_TRIGGERS && !triggers.contains(&trigger) {
                triggers.push(trigger);
            }
        }
        Self { fact, ranges, triggers }
    }

    /// The binding under which each pattern of `trigger` is the matching one of `terms`.
    pub fn bind(&self, trigger: &[Pattern<'t>], terms: &[Term<'t>]) -> Option<Binding<'t>> {
        let variables = &self.fact.variables;
        let mut pairs = SmallVec::<[_; 2]>::new();
        for (pattern, term) in trigger.iter().zip(terms) {
            let Node::Apply(_, args) = term.node() else { return None };
            for (&wanted, &arg) in pattern.args.iter().zip(args) {
                match wanted {
                    Argument::Other(other) => {
                        if other.constant().zip(arg.constant()).is_some_and(|(a, b)| a != b) {
                            return None;
                        }
                    }
                    Argument::Binds { variable, factor, rest } => {
                        let multiple = arg - rest.substitute(&pairs);
                        pairs.push((
                            variables[variable],
                            multiple.quotient(arg.terms().int(factor)),
                        ));
                    }
                }
            }
        }
        variables
            .iter()
            .map(|&v| pairs.iter().find(|pair| pair.0 == v).map(|pair| pair.1))
            .collect()
    }
}

/// Whether this compares something with an end of a 64-bit integer type.
pub fn is_extreme(term: Term) -> bool {
    let Node::AtMostZero(side) = term.node() else { return false };
    side.offset().abs() >= 1 << 62 && side.parts().all(|part| Float::ordered_by(part.0).is_none())
}

fn unguarded_range<'t>(fact: &Fact<'t>, variable: Term<'t>) -> Interval {
    let Interval { lo, hi } = variable.range();
    let mut limits = fact.guard.conjuncts().filter_map(|part| Some(part.slack()? + variable));
    let is_fixed = |limit: Term<'t>| fact.variables.iter().all(|&other| !limit.mentions(other));
    let is_bounded = limits.any(|limit| limit.range().hi <= hi && is_fixed(limit));
    Interval { lo, hi: if is_bounded { Interval::ALL.hi } else { hi } }
}

fn can_cue(term: Term) -> bool {
    matches!(term.node(), Node::Apply(Head::Symbol(_) | Head::Div | Head::Mod, [_, ..]))
}

/// Patterns that start with `first` and take from `reads` until every variable is bound.
fn trigger<'t>(
    first: Term<'t>,
    reads: &[Term<'t>],
    variables: &[Term<'t>],
) -> Option<Vec<Pattern<'t>>> {
    let mut free: Vec<usize> = (0..variables.len()).collect();
    let mut patterns = vec![pattern(first, variables, &mut free)?];
    while !free.is_empty() {
        patterns.push(reads.iter().find_map(|&read| pattern(read, variables, &mut free))?);
    }
    Some(patterns)
}

/// The pattern for `read`, if it binds any of the `free` variables, which it then takes away.
fn pattern<'t>(
    read: Term<'t>,
    variables: &[Term<'t>],
    free: &mut Vec<usize>,
) -> Option<Pattern<'t>> {
    let Node::Apply(head, args) = read.node() else { return None };
    let before = free.len();
    let argument = |&arg: &Term<'t>| {
        let mut within = free.iter().copied().filter(|&k| arg.mentions(variables[k]));
        if let (Some(variable), None) = (within.next(), within.next())
            && let Some((factor, rest)) = arg.affine_in(variables[variable])
        {
            free.retain(|&k| k != variable);
            return Argument::Binds { variable, factor, rest };
        }
        Argument::Other(arg)
    };
    let args = args.iter().map(argument).collect();
    (free.len() < before).then_some(Pattern { head, args })
}
