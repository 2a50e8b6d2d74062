//! Limits on the work that a program can ask for. A short program can have types or modules of
//! exponential size; past a limit it gets one error, and checking stops.

use algiz_ir::{Diagnostic, Span};

use super::Checker;

/// The most steps over types that a declaration may take, and how many more for each of its bytes.
const FUEL: u64 = 4_000_000;
const FUEL_PER_BYTE: u64 = 400;

/// The most text that applying parametric modules and using named module types may expand to, and
/// the least that one expansion counts for.
const MAX_EXPANDED_BYTES: usize = 16 << 20;
const LEAST_EXPANSION: usize = 256;

impl Checker<'_> {
    /// `None` if `step` ran out of fuel.
    pub(super) fn with_fuel<T>(
        &mut self,
        span: Span,
        step: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.has_given_up {
            self.fault();
            return None;
        }
        let reported = self.diagnostics.len();
        self.fuel = FUEL + FUEL_PER_BYTE * span.range().len() as u64;
        let result = step(self);
        if std::mem::replace(&mut self.fuel, u64::MAX) > 0 {
            return Some(result);
        }
        self.diagnostics.truncate(reported);
        self.give_up(
            Diagnostic::error("this is too large to check")
                .label(span, "")
                .note("a type or a `match` here grows far faster than the text")
                .help("nest tuples less deeply, or split the definition"),
        );
        None
    }

    pub(super) fn spend(&mut self) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        self.fuel > 0
    }

    /// Whether the module or module type at `text` may be expanded once more, for the use at `span`.
    pub(super) fn may_expand(&mut self, text: Span, span: Span) -> bool {
        self.modules.expanded_bytes += text.range().len().max(LEAST_EXPANSION);
        if self.modules.expanded_bytes > MAX_EXPANDED_BYTES {
            let limit = MAX_EXPANDED_BYTES >> 20;
            self.give_up(
                Diagnostic::error(format!("the modules expand to more than {limit} MiB of text"))
                    .label(span, "the limit was passed here")
                    .note("each use of a parametric module or a module type counts its text again"),
            );
        }
        !self.has_given_up
    }

    fn give_up(&mut self, diagnostic: Diagnostic) {
        self.report(diagnostic);
        self.has_given_up = true;
    }
}
