//! Contracts as checks: one for each conjunct, so that a failure and a proof name the part at fault.

use algiz_ir::core::{Atom, CheckKind, Message, Status};
use algiz_ir::{Span, recurse};

use super::call::Activation;
use super::code::Mode;
use super::env::Frame;
use super::extract::free_vars;
use super::types::Size;
use super::value::Val;
use super::{Outcome, Specialiser};
use crate::intrinsic::{Intrinsic, Property};
use crate::tree::{Contract, ExprId, ExprKind};

/// Contracts, each with the value that it speaks of.
pub(super) type Claims<'a> = Vec<(Contract, Val<'a>)>;

/// Who must make a contract hold. A function that has no name is `""`.
#[derive(Clone, Copy)]
pub(super) enum Blame<'a> {
    /// The call of this function at this place.
    Caller(&'a str, Span),
    /// Whoever calls the entry, or a function whose callers have checked already.
    Input,
    Result(&'a str),
    Loop,
    Local,
    /// Nobody: the program asks for the check.
    Assumption,
}

impl<'a> Specialiser<'a> {
    pub(super) fn preconditions(&mut self, call: &Activation<'a>, blame: Blame) -> Outcome<()> {
        if call.has_contract() {
            self.check_size_expressions(call)?;
        }
        self.enforce_all(&call.preconditions, call.frame, blame)
    }

    /// Runs the checks in the size expressions of the parameters' types, and confirms that the
    /// arguments have those sizes. A Core function takes both as given. The expressions are in the
    /// function's text, so with a contract `[1 << n]` is exact.
    pub(super) fn check_size_expressions(&mut self, call: &Activation<'a>) -> Outcome<()> {
        let mode = Mode { guarded: true, wraps: !call.has_contract(), ..self.code.mode };
        for (&param, arg) in call.function.params.iter().zip(&call.args) {
            let declared = self.resolve(self.tree[param].ty, call.frame).sizes();
            for (size, actual) in declared.into_iter().zip(arg.sizes()) {
                if let Size::Expr(expr, frame) = size
                    && frame >= call.frame
                    && self.ready_size(size).is_none()
                    && self.is_known(size)?
                {
                    let size = self.in_mode(mode, |this| this.scalar(expr, frame))?;
                    self.code.guards.needs_exact(size);
                    self.code.confirm_sizes(&[actual], &[size]);
                }
            }
        }
        Ok(())
    }

    pub(super) fn postcondition(&mut self, call: &Activation<'a>, result: &Val<'a>) -> Outcome<()> {
        let claims: Claims = call.function.ensures.iter().map(|&it| (it, result.clone())).collect();
        self.enforce_all(&claims, call.frame, Blame::Result(call.name))
    }

    pub(super) fn enforce_all(
        &mut self,
        claims: &Claims<'a>,
        outer: Frame,
        blame: Blame,
    ) -> Outcome<()> {
        for (contract, value) in claims {
            let (frame, first) = (self.env.child(outer), self.code.checks);
            let enclosing = self.contract.enter(frame);
            // The prelude's contracts hold of sizes, which are far from overflowing.
            let wraps = self.is_prelude(self.tree[contract.holds].span);
            let result = self.in_mode(
                Mode { exact: true, guarded: true, wraps, ..self.code.mode },
                |this| {
                    this.block(|this| {
                        this.bind_checked(contract.pattern, value, frame)?;
                        this.enforce(contract.holds, frame, blame)
                    })
                },
            );
            self.contract = enclosing;
            let (stmts, ()) = result?;
            for var in free_vars(&stmts, &[], &self.code.vars) {
                self.code.guards.needs_exact(var.into());
            }
            self.code.extend(stmts);
            let checks = first..self.code.checks;
            self.code.contracts.push(checks);
        }
        Ok(())
    }

    fn enforce(&mut self, claim: ExprId, frame: Frame, blame: Blame) -> Outcome<()> {
        let tree = self.tree;
        let is_assume = |function: ExprId| {
            matches!(
                tree[function].kind,
                ExprKind::Intrinsic(Intrinsic::Property(Property::Assume), _)
            )
        };
        recurse(|| match &tree[claim].kind {
            &ExprKind::And(left, right) => {
                self.enforce(left, frame, blame)?;
                self.enforce(right, frame, blame)
            }
            ExprKind::Let(bindings, body) => {
                self.bindings(bindings, frame)?;
                self.enforce(*body, frame, blame)
            }
            ExprKind::Apply(function, args) if is_assume(*function) => {
                let mode = Mode { assumed: true, ..self.code.mode };
                self.in_mode(mode, |this| this.enforce(args[0], frame, Blame::Assumption))
            }
            _ => {
                let holds = self.scalar(claim, frame)?;
                self.check_claim(holds, tree[claim].span, blame);
                Ok(())
            }
        })
    }

    pub(super) fn check_claim(&mut self, holds: Atom, written: Span, blame: Blame) {
        let claim = self.quote(written);
        let text = match blame {
            Blame::Caller("", _) => format!("this call breaks the contract {claim}"),
            Blame::Caller(name, _) => format!("this call of `{name}` breaks its contract {claim}"),
            Blame::Input => format!("the input breaks the contract {claim}"),
            Blame::Result("") => format!("the result breaks the contract {claim}"),
            Blame::Result(name) => format!("the result of `{name}` breaks its contract {claim}"),
            Blame::Loop => format!("the loop breaks its contract {claim}"),
            Blame::Local => format!("the contract {claim} does not hold"),
            Blame::Assumption => format!("the contract assumes {claim}, which does not hold"),
        };
        let span = match blame {
            Blame::Caller(_, call) => call,
            _ if self.is_prelude(written) => self.code.span,
            _ => written,
        };
        let status = if matches!(blame, Blame::Assumption) { Status::Guard } else { Status::Kept };
        let message = Message::default().text(&text);
        self.at(span, |this| this.code.check(CheckKind::Contract, status, holds, message));
    }
}
