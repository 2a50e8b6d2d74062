//! The search through cases: clause learning over bounds on the simplex's columns.
//!
//! An atom with no assignment is read from the simplex's current point. A decision is made only to
//! mend a clause that this reading breaks, so cases that do not matter are never opened.

use std::collections::BTreeMap;

use super::simplex::{Column, Side, Simplex};
use super::{Halt, Lit};

#[derive(Default)]
pub struct Search {
    pub simplex: Simplex,
    atoms: Vec<Atom>,
    bounds: BTreeMap<(Column, i128), Lit>,
    clauses: Vec<Vec<Lit>>,
    /// The clauses that were given, as against learned.
    given: Vec<usize>,
    /// For each literal, the clauses that have it in one of their first two places.
    watches: Vec<Vec<usize>>,
    trail: Vec<Lit>,
    /// How much of the trail has been propagated.
    done: usize,
    /// For each decision, the trail's length and the simplex's mark before it.
    decisions: Vec<(usize, usize)>,
    /// The value of each atom at the last look.
    reading: Vec<bool>,
    conflicts: u64,
    refuted: bool,
}

struct Atom {
    kind: Kind,
    value: Option<bool>,
    level: usize,
    reason: Option<usize>,
    /// The count of conflicts when it last took part in one.
    activity: u64,
}

enum Kind {
    AtMost(Column, i128),
    All(Vec<Lit>),
}

impl Search {
    /// The literal for `column <= limit`.
    pub fn at_most(&mut self, column: Column, limit: i128) -> Lit {
        if let Some(&lit) = self.bounds.get(&(column, limit)) {
            return lit;
        }
        let lit = self.atom(Kind::AtMost(column, limit));
        let tighter = self.bounds.range((column, i128::MIN)..(column, limit)).next_back();
        let looser = self.bounds.range((column, limit)..(column, i128::MAX)).next();
        let links =
            [tighter.map(|(_, &other)| [lit, !other]), looser.map(|(_, &other)| [!lit, other])];
        for link in links.into_iter().flatten() {
            self.watch(link.to_vec());
        }
        self.bounds.insert((column, limit), lit);
        lit
    }

    pub fn all(&mut self, lits: Vec<Lit>) -> Lit {
        let gate = self.atom(Kind::All(lits.clone()));
        lits.iter().for_each(|&lit| self.require(vec![!gate, lit]));
        self.require(lits.into_iter().map(|lit| !lit).chain([gate]).collect());
        gate
    }

    /// Adds that one of these literals holds.
    pub fn require(&mut self, mut clause: Vec<Lit>) {
        self.backtrack(0);
        clause.sort_unstable();
        clause.dedup();
        let clash = clause.windows(2).any(|pair| pair[0] == !pair[1]);
        if clash || clause.iter().any(|&lit| self.value(lit) == Some(true)) {
            return;
        }
        clause.retain(|&lit| self.value(lit).is_none());
        match clause[..] {
            [] => self.refuted = true,
            [only] => self.assign(only, None),
            _ => {
                let clause = self.watch(clause);
                self.given.push(clause);
            }
        }
    }

    /// Finds an integer point that meets every clause. A conflict means that there is none.
    pub fn solve(&mut self, limit: u64) -> Result<(), Halt> {
        while !self.refuted {
            match self.propagate().and_then(|()| self.simplex.check(limit)) {
                Err(Halt::Conflict(lits)) => self.learn(lits),
                _ if self.simplex.work > limit => return Err(Halt::GaveUp),
                Err(halt) => return Err(halt),
                Ok(()) => {
                    let Some(lit) =
                        self.mend().map_or_else(|| self.branch(), |lit| Ok(Some(lit)))?
                    else {
                        return Ok(());
                    };
                    self.decisions.push((self.trail.len(), self.simplex.mark()));
                    self.assign(lit, None);
                }
            }
        }
        Err(Halt::Conflict(Vec::new()))
    }

    fn holds(&self, lit: Lit) -> bool {
        self.reading[lit.atom()] != lit.is_negated()
    }

    fn atom(&mut self, kind: Kind) -> Lit {
        self.atoms.push(Atom { kind, value: None, level: 0, reason: None, activity: 0 });
        self.watches.extend([Vec::new(), Vec::new()]);
        Lit::of(self.atoms.len() - 1)
    }

    fn watch(&mut self, clause: Vec<Lit>) -> usize {
        self.simplex.work += 10;
        clause[..2].iter().for_each(|lit| self.watches[lit.index()].push(self.clauses.len()));
        self.clauses.push(clause);
        self.clauses.len() - 1
    }

    fn value(&self, lit: Lit) -> Option<bool> {
        Some(self.atoms[lit.atom()].value? != lit.is_negated())
    }

    fn assign(&mut self, lit: Lit, reason: Option<usize>) {
        let atom = &mut self.atoms[lit.atom()];
        (atom.value, atom.level, atom.reason) =
            (Some(!lit.is_negated()), self.decisions.len(), reason);
        self.trail.push(lit);
    }

    fn backtrack(&mut self, level: usize) {
        if let Some(&(length, mark)) = self.decisions.get(level) {
            self.trail.drain(length..).for_each(|lit| self.atoms[lit.atom()].value = None);
            self.simplex.undo(mark);
            self.decisions.truncate(level);
            self.done = length;
        }
    }

    fn propagate(&mut self) -> Result<(), Halt> {
        while let Some(&lit) = self.trail.get(self.done) {
            self.done += 1;
            if let Kind::AtMost(column, limit) = self.atoms[lit.atom()].kind {
                let bound =
                    if lit.is_negated() { (Side::Lower, limit + 1) } else { (Side::Upper, limit) };
                self.simplex.bound(column, bound.0, bound.1, lit)?;
            }
            let mut watchers = std::mem::take(&mut self.watches[(!lit).index()]);
            self.simplex.work += 2 + watchers.len() as u64;
            let mut outcome = Ok(());
            watchers.retain(|&clause| {
                outcome.is_err()
                    || self.rewatch(clause, !lit).unwrap_or_else(|halt| {
                        outcome = Err(halt);
                        true
                    })
            });
            self.watches[(!lit).index()] = watchers;
            outcome?;
        }
        Ok(())
    }

    /// Deals with a clause whose watched literal `lost` is now false. True if it stays watched.
    fn rewatch(&mut self, clause: usize, lost: Lit) -> Result<bool, Halt> {
        if self.clauses[clause][0] == lost {
            self.clauses[clause].swap(0, 1);
        }
        let lits = &self.clauses[clause];
        if self.value(lits[0]) == Some(true) {
            return Ok(true);
        }
        if let Some(open) = (2..lits.len()).find(|&k| self.value(lits[k]) != Some(false)) {
            self.watches[lits[open].index()].push(clause);
            self.clauses[clause].swap(1, open);
            return Ok(false);
        }
        if self.value(lits[0]).is_some() {
            return Err(Halt::Conflict(lits.iter().map(|&lit| !lit).collect()));
        }
        self.assign(lits[0], Some(clause));
        Ok(true)
    }

    /// From true literals that cannot all hold, learns a clause with one literal of their last level.
    fn learn(&mut self, mut culprits: Vec<Lit>) {
        let level = culprits.iter().map(|lit| self.atoms[lit.atom()].level).max().unwrap_or(0);
        self.refuted = level == 0;
        if self.refuted {
            return;
        }
        self.conflicts += 1;
        let (mut clause, mut open, mut place) = (Vec::new(), 0, self.trail.len());
        let last = loop {
            for lit in culprits.drain(..) {
                let atom = &mut self.atoms[lit.atom()];
                if atom.level > 0 && atom.activity != self.conflicts {
                    atom.activity = self.conflicts;
                    if atom.level == level { open += 1 } else { clause.push(!lit) }
                }
            }
            let blamed = |lit: &Lit| self.atoms[lit.atom()].activity == self.conflicts;
            place = self.trail[..place].iter().rposition(blamed).expect("one is still open");
            let lit = self.trail[place];
            open -= 1;
            match self.atoms[lit.atom()].reason.filter(|_| open > 0) {
                Some(reason) => culprits.extend(self.clauses[reason].iter().map(|&other| !other)),
                None => break lit,
            }
        };
        clause.sort_by_key(|lit| !self.atoms[lit.atom()].level);
        self.backtrack(clause.first().map_or(0, |lit| self.atoms[lit.atom()].level));
        clause.insert(0, !last);
        let reason = (clause.len() > 1).then(|| self.watch(clause));
        self.assign(!last, reason);
    }

    /// An open literal of a given clause that the current point breaks.
    fn mend(&mut self) -> Option<Lit> {
        self.simplex.work += (self.atoms.len() + self.given.len()) as u64 / 2;
        let mut reading = std::mem::take(&mut self.reading);
        reading.clear();
        for atom in &self.atoms {
            reading.push(atom.value.unwrap_or_else(|| match &atom.kind {
                Kind::AtMost(column, limit) => self.simplex.is_at_most(*column, *limit),
                Kind::All(lits) => lits.iter().all(|lit| reading[lit.atom()] != lit.is_negated()),
            }));
        }
        self.reading = reading;
        let clauses = self.given.iter().map(|&clause| &self.clauses[clause]);
        let broken = clauses.filter(|lits| lits.iter().all(|&lit| !self.holds(lit)));
        let open = broken.flatten().copied().filter(|&lit| self.value(lit).is_none());
        open.min_by_key(|lit| !self.atoms[lit.atom()].activity)
    }

    /// A literal that cuts off the current point, if that is not integral.
    fn branch(&mut self) -> Result<Option<Lit>, Halt> {
        let Some(form) = self.simplex.fractional_form() else { return Ok(None) };
        let column =
            if let [(only, _)] = form[..] { only } else { self.simplex.add_form(&form)? };
        let (sum, scale) = self.simplex.value(column);
        let below = self.at_most(column, sum.div_euclid(scale.into()));
        // Toward zero, where the values that matter are.
        Ok(Some(if sum > 0 { below } else { !below }))
    }
}
