//! Whether patterns cover every value, and if not, a value that they miss. The method is that of
//! Maranget, "Warnings for pattern matching" (2007).

use algiz_ir::{Diagnostic, Span, recurse};

use crate::check::{Checker, Pass};
use crate::tree::*;

/// The patterns that are left to match, the next one last. `None` matches anything.
type Row = Vec<Option<PatternId>>;

/// One form that a value of some type can have.
struct Form {
    /// Which patterns have it, as `Checker::form_of` numbers them.
    number: usize,
    parts: usize,
    show: Box<dyn Fn(Vec<String>) -> String>,
}

impl Checker<'_> {
    pub(super) fn check_exhaustive(&mut self, patterns: &[PatternId], span: Span) {
        if let Some(missed) = self.missed_by(patterns) {
            self.report(
                Diagnostic::error("this `match` does not cover every value")
                    .label(span, format!("no case matches `{missed}`"))
                    .help("add that case, or `case _`"),
            );
        }
    }

    pub(super) fn check_irrefutable(&mut self, pattern: PatternId) {
        if let Some(missed) = self.missed_by(&[pattern]) {
            self.report(
                Diagnostic::error("this pattern may fail to match")
                    .label(self.tree[pattern].span, format!("it does not match `{missed}`"))
                    .help("use `match`"),
            );
        }
    }

    fn missed_by(&mut self, patterns: &[PatternId]) -> Option<String> {
        if self.pass == Pass::Types {
            return None;
        }
        let rows = patterns.iter().map(|&pattern| vec![self.significant(pattern)]).collect();
        self.missed(rows, 1)?.pop()
    }

    fn significant(&self, mut pattern: PatternId) -> Option<PatternId> {
        loop {
            match self.tree[pattern].kind {
                PatternKind::Wildcard | PatternKind::Var(_) => return None,
                PatternKind::Contract(inner, _) => pattern = inner,
                _ => return Some(pattern),
            }
        }
    }

    /// `width` values, in the order of a row, that no row matches.
    fn missed(&mut self, rows: Vec<Row>, width: usize) -> Option<Vec<String>> {
        self.fuel = self.fuel.saturating_sub((rows.len() * width) as u64);
        if !self.spend() || rows.iter().any(|row| row.iter().all(Option::is_none)) {
            return None;
        }
        if rows.is_empty() {
            return Some(vec!["_".to_owned(); width]);
        }
        let heads: Vec<_> = rows.iter().filter_map(|row| row[width - 1]).collect();
        let forms = heads.first().map_or_else(Vec::new, |&head| self.forms(head));
        let mut is_present = vec![false; forms.len()];
        for &head in &heads {
            is_present.get_mut(self.form_of(head).0).into_iter().for_each(|it| *it = true);
        }
        let absent = forms.iter().find(|form| !is_present[form.number]);
        if forms.is_empty() || absent.is_some() {
            let mut missed = self.missed_in_form(&rows, usize::MAX, 0)?;
            missed.push(
                absent.map_or("_".to_owned(), |it| (it.show)(vec!["_".to_owned(); it.parts])),
            );
            return Some(missed);
        }
        forms.iter().find_map(|form| {
            let mut missed = self.missed_in_form(&rows, form.number, form.parts)?;
            let parts = missed.drain(width - 1..).rev().collect();
            missed.push((form.show)(parts));
            Some(missed)
        })
    }

    /// As `missed`, with the first value replaced by its parts, given that it has this form.
    fn missed_in_form(&mut self, rows: &[Row], number: usize, parts: usize) -> Option<Vec<String>> {
        let width = rows[0].len() - 1;
        let narrow = |row: &Row| {
            let inner: Row = match row[width].map(|head| self.form_of(head)) {
                None => vec![None; parts],
                Some((own, inner)) if own == number && inner.len() == parts => {
                    inner.iter().rev().map(|&part| self.significant(part)).collect()
                }
                Some(_) => return None,
            };
            Some([&row[..width], &inner].concat())
        };
        let rows = rows.iter().filter_map(narrow).collect();
        recurse(|| self.missed(rows, width + parts))
    }

    fn form_of(&self, pattern: PatternId) -> (usize, &[PatternId]) {
        match &self.tree[pattern].kind {
            PatternKind::Record(parts) => (0, parts),
            PatternKind::Constructor(position, parts) => (*position, parts),
            PatternKind::Literal(value) => (usize::from(value.is_true()), &[]),
            _ => unreachable!("it is significant"),
        }
    }

    /// All forms of the pattern's type. A number has too many to list, so it has none.
    fn forms(&mut self, pattern: PatternId) -> Vec<Form> {
        match self.view(self.tree[pattern].ty) {
            Type::Prim(algiz_value::PrimType::Bool) => (0..2)
                .map(|number| Form {
                    number,
                    parts: 0,
                    show: Box::new(move |_| (number == 1).to_string()),
                })
                .collect(),
            Type::Record(fields) => {
                let parts = fields.len();
                let show = move |parts: Vec<String>| {
                    if is_tuple(&fields) {
                        return format!("({})", parts.join(", "));
                    }
                    let named =
                        fields.iter().zip(parts).map(|((name, _), it)| format!("{name} = {it}"));
                    format!("{{{}}}", named.collect::<Vec<_>>().join(", "))
                };
                vec![Form { number: 0, parts, show: Box::new(show) }]
            }
            Type::Sum(cases) => {
                let form = |(number, (name, payload)): (usize, &(Name, Vec<_>))| {
                    let name = name.clone();
                    let show = move |parts: Vec<String>| {
                        parts.iter().fold(format!("#{name}"), |text, part| {
                            let is_compound = part.starts_with('#') && part.contains(' ');
                            if is_compound {
                                format!("{text} ({part})")
                            } else {
                                format!("{text} {part}")
                            }
                        })
                    };
                    Form { number, parts: payload.len(), show: Box::new(show) }
                };
                cases.iter().enumerate().map(form).collect()
            }
            _ => Vec::new(),
        }
    }
}
