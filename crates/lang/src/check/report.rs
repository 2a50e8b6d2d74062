//! Reporting, and the wording of errors that many rules share.

use std::fmt::Display;
use std::ops::Range;

use algiz_ir::{Diagnostic, Span};
use algiz_syntax::ast::Ident;
use algiz_value::PrimType;
use rustc_hash::FxHashMap;

use super::Checker;
use super::types::{Cause, Mismatch, Need, Place, Printer};
use crate::tree::*;

const MAX_DIAGNOSTICS: usize = 50;
/// Fewer, so that they cannot crowd out the errors.
const MAX_WARNINGS: usize = 20;

impl Checker<'_> {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.faults += 1;
        self.warn(diagnostic);
    }

    pub fn warn(&mut self, diagnostic: Diagnostic) {
        // A parametric module's text is checked many times.
        let has_room = !self.has_said_enough()
            && (diagnostic.is_error() || self.diagnostics.len() < MAX_WARNINGS);
        if has_room && !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    pub fn has_said_enough(&self) -> bool {
        self.has_given_up || self.diagnostics.len() >= MAX_DIAGNOSTICS
    }

    /// Notes that something rests on an earlier error, and gives the type for it.
    pub fn fault(&mut self) -> TypeId {
        self.faults += 1;
        self.error_type()
    }

    /// Makes `found`, the type of `what` at `span`, fit `expected`. Says whether it did.
    pub fn require(
        &mut self,
        expected: TypeId,
        found: TypeId,
        span: Span,
        what: impl Display,
    ) -> bool {
        let Err(mismatch) = self.unify(expected, found) else { return true };
        self.report_mismatch(mismatch, expected, found, span, what);
        false
    }

    pub fn report_mismatch(
        &mut self,
        mismatch: Mismatch,
        expected: TypeId,
        found: TypeId,
        span: Span,
        what: impl Display,
    ) {
        let diagnostic = self.describe_mismatch(mismatch, expected, found, span, what);
        self.report(diagnostic);
    }

    pub fn describe_mismatch(
        &mut self,
        mismatch: Mismatch,
        expected: TypeId,
        found: TypeId,
        span: Span,
        what: impl Display,
    ) -> Diagnostic {
        let Mismatch { path, cause } = mismatch;
        if let Cause::Lifted(part, place) = cause {
            return self.describe_lifted(part, place, span);
        }
        let is_size = matches!(cause, Cause::Sizes(..) | Cause::Existential);
        let message = format!("{what} has the wrong {}", if is_size { "size" } else { "type" });
        let near = self.names_at(expected, &path);
        let is_conversion = path.is_empty()
            && [expected, found]
                .into_iter()
                .all(|ty| matches!(self.view(ty), Type::Prim(prim) if prim != PrimType::Bool));
        let mut printer = Printer::new(self);
        let (expected, expected_part) = printer.show_marked(expected, Some(&path));
        let (found, found_part) = printer.show_marked(found, Some(&path));
        let mut diagnostic = Diagnostic::error(message);
        diagnostic = if path.is_empty() && expected.len() + found.len() <= 50 {
            diagnostic.label(span, format!("expected `{expected}`, found `{found}`"))
        } else {
            let lines = [("expected", &expected, expected_part), ("   found", &found, found_part)];
            let lines = lines
                .map(|(title, text, part)| marked(title, text, part.filter(|_| !path.is_empty())));
            diagnostic.label(span, "").note(lines.join("\n"))
        };
        diagnostic = match cause {
            Cause::Types if is_conversion => {
                diagnostic.help(format!("`{expected}.{found}` converts it"))
            }
            Cause::Types | Cause::Lifted(..) => diagnostic,
            Cause::Sizes(a, b) => {
                let (a, b) = (printer.show_size(a), printer.show_size(b));

                diagnostic
                    .note(format!("`{a}` and `{b}` are not known to be equal"))
                    .help("if they are, say so with `:>`, which checks it when the program runs")
            }
            Cause::Infinite => diagnostic.note("the type would have to contain itself"),
            Cause::Existential => diagnostic
                .note(
                    "a size that may differ from one call to the next is where one size is needed",
                )
                .help("name the size outside the function, and coerce its result to it with `:>`"),
            Cause::Equality(part) => diagnostic
                .note(format!("values of type `{}` cannot be compared", printer.show(part))),
            Cause::NoField(name) => {
                suggest(diagnostic.note(format!("only one has the field `{name}`")), &name, &near)
            }
            Cause::NoConstructor(name) => suggest(
                diagnostic.note(format!("only one has the constructor `#{name}`")),
                &name,
                &near,
            ),
            Cause::Payload(name, a, b) => diagnostic
                .note(format!("`#{name}` takes {} in one and {b} in the other", count(a, "value"))),
        };
        printer.explain(diagnostic)
    }

    /// The fields or constructors of the part of `ty` that `path` leads to.
    fn names_at(&mut self, ty: TypeId, path: &[usize]) -> Vec<Name> {
        let part = path.iter().rev().try_fold(ty, |ty, &step| {
            let ty = self.resolve(ty);
            match self.children(ty.into()).get(step)? {
                Arg::Type(part) => Some(*part),
                Arg::Size(_) => None,
            }
        });
        match part.map(|part| self.view(part)) {
            Some(Type::Record(fields)) => fields.iter().map(|it| it.0.clone()).collect(),
            Some(Type::Sum(cases)) => cases.iter().map(|it| it.0.clone()).collect(),
            _ => Vec::new(),
        }
    }

    /// Checks that a value of this type may take this place.
    pub fn require_unlifted(&mut self, ty: TypeId, limit: (Lifted, Place), span: Span) {
        if let Err(Cause::Lifted(part, place)) = self.restrict(ty, limit) {
            let diagnostic = self.describe_lifted(part, place, span);
            self.report(diagnostic);
        }
    }

    fn describe_lifted(&mut self, part: TypeId, place: Place, span: Span) -> Diagnostic {
        let lifted = self.own_liftedness(part);
        let thing = if lifted == Lifted::Fully { "a function" } else { "of a size-lifted type" };
        let shown = Printer::new(self).show(part);
        let label = match self.tree[part] {
            Type::Function { .. } => format!("this involves the function type `{shown}`"),
            _ => format!("`{shown}` {}", risk(lifted)),
        };
        let diagnostic = |place: &str| {
            Diagnostic::error(format!("{place} cannot be {thing}")).label(span, &label)
        };
        match place {
            Place::Element => diagnostic("an array's element"),
            Place::Branch => diagnostic("the result of `if` or `match`"),
            Place::LoopParam => diagnostic("a loop's parameter"),
            Place::Generic(var) => {
                let Var { name, span, .. } = &self.tree[var];
                let diagnostic = diagnostic(&format!("the type parameter `{name}`"));
                let mark = if lifted == Lifted::Fully { '^' } else { '~' };
                match self.sources[span.file].is_prelude {
                    true => diagnostic,
                    false => {
                        diagnostic.label(*span, format!("only `'{mark}{name}` would allow that"))
                    }
                }
            }
        }
    }

    pub fn report_ambiguous_type(&mut self, unknown: u32) {
        let ty = self.add_type(Type::Unknown(unknown));
        let shown = Printer::new(self).show(ty);
        let entry = &self.unknowns.types[unknown as usize];
        let label = match entry.need {
            Need::Fields(_) => format!("some record `{shown}`, which may have more fields"),
            Need::Constructors(_) => {
                format!("some sum `{shown}`, which may have more constructors")
            }
            _ => "some type that can be compared".to_owned(),
        };
        let diagnostic = Diagnostic::error("this type is ambiguous").label(entry.span, label);
        self.report(diagnostic.help("add a type annotation"));
    }

    /// Reports each name that occurs again.
    pub fn check_distinct<'n>(&mut self, names: impl IntoIterator<Item = &'n Ident>, kind: &str) {
        let mut seen = FxHashMap::default();
        for name in names.into_iter().filter(|name| &*name.name != "_") {
            if let Some(first) = seen.insert(&name.name, name.span) {
                self.report(
                    Diagnostic::error(format!("the {kind} `{name}` is given twice"))
                        .label(name.span, "here again")
                        .label(first, "first here"),
                );
            }
        }
    }
}

fn marked(title: &str, text: &str, part: Option<Range<usize>>) -> String {
    let marks = part.map(|part| {
        format!("\n{}{}", " ".repeat(title.len() + 2 + part.start), "^".repeat(part.len()))
    });
    format!("{title}: {text}{}", marks.unwrap_or_default())
}

pub fn count(number: usize, noun: &str) -> String {
    match number {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{number} {noun}s"),
    }
}

pub fn risk(lifted: Lifted) -> &'static str {
    match lifted {
        Lifted::Fully => "may hold a function",
        _ => "may differ in size from one value to the next",
    }
}

/// Adds "did you mean", if one of `known` is near to `name`.
pub fn suggest<'n>(
    diagnostic: Diagnostic,
    name: &str,
    known: impl IntoIterator<Item = &'n Name>,
) -> Diagnostic {
    const LONGEST: usize = 64;
    let allowed = name.len() / 3;
    let near = known
        .into_iter()
        .filter(|other| ***other != *name && other.len().abs_diff(name.len()) <= allowed);
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let best = near.filter(|_| name.len() <= LONGEST).map(|other| (distance(other), other)).min();
    match best {
        Some((distance, best)) if distance <= allowed => {
            diagnostic.help(format!("did you mean `{best}`?"))
        }
        _ => diagnostic,
    }
}
