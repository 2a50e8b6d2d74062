//! Which calls are inlined, and which become calls of a Core function.
//!
//! An inlined check is proved from all that its caller knows, and a check in a Core function only from
//! that function's contract. So a call is inlined until its copies make the program large:
//!
//! | A top-level function | Is shared |
//! |---|---|
//! | With a contract, or recursive | Always |
//! | Marked `#[noinline]` | Always, unless it is passed a function |
//! | On scalars, with no check, and large | Always, if it is named more than once |
//! | Any other, but a small one or one marked `#[inline]` | Once its copies have used up their budget |
//!
//! A program that would be refused for a lost proof shares a function without a contract only if that has no
//! check, or if the program nears the limit on its size. `lower` may still inline what is shared here.

use algiz_ir::Sources;
use algiz_ir::core::{FunctionKind, Op, Stmt};
use rustc_hash::FxHashMap;

use super::call::{Activation, Callee, Defined};
use super::value::Val;
use super::{Options, Outcome, Specialiser};
use crate::tree::{Attribute, Checked, DefId, ExprId, ExprKind, FunctionId};

/// The most statements of a function that is small, and the fewest of one that is large.
const SMALL: usize = 32;
const LARGE: usize = 256;
/// The statements that a call counts as.
const CALL_SIZE: usize = 8;

/// The most statements in all copies of a function on scalars, and of one on arrays. The latter has far
/// more to lose: the sizes that are constants, and the proofs of its indices.
const SCALAR_BUDGET: usize = 512;
const ARRAY_BUDGET: usize = 1 << 14;

/// Once a program has taken this many steps, each function that takes more than a few is shared.
const MANY_STEPS: usize = 200_000;
const FEW_STEPS: usize = 200;

pub(super) struct Inlining {
    /// How often the text names each definition.
    mentions: FxHashMap<DefId, usize>,
    /// What attributes ask of applications, by the expression of their function.
    requests: FxHashMap<ExprId, FunctionKind>,
    /// It is strict, or has a `reuse`.
    needs_proofs: bool,
    copies: FxHashMap<FunctionId, Copies>,
}

/// What inlining a function has given so far.
#[derive(Clone, Copy, Default)]
struct Copies {
    /// The steps and the statements of the latest copy, and the statements of all.
    steps: usize,
    size: usize,
    total: usize,
    has_checks: bool,
}

pub(super) fn requested_kind(attribute: &Attribute) -> Option<FunctionKind> {
    match &*attribute.name.name {
        "inline" => Some(FunctionKind::Inline),
        "noinline" => Some(FunctionKind::NoInline),
        _ => None,
    }
}

impl Inlining {
    pub fn new(tree: &Checked, sources: &Sources, options: &Options) -> Self {
        let (mentions, requests, copies) = Default::default();
        let mut this = Self { mentions, requests, needs_proofs: options.strict, copies };
        for expr in tree.exprs.values().filter(|expr| !sources[expr.span.file].is_prelude) {
            match &expr.kind {
                ExprKind::Def(def, _) => {
                    *this.mentions.entry(*def).or_default() += 1;
                    this.needs_proofs |= &*tree[*def].name == "reuse";
                }
                ExprKind::Attributed(attribute, inner) => {
                    if let ExprKind::Apply(function, _) = tree[*inner].kind {
                        this.requests.extend(requested_kind(attribute).map(|it| (function, it)));
                    }
                }
                _ => {}
            }
        }
        this
    }
}

impl<'a> Specialiser<'a> {
    /// `value`, which is that of `function`, as an attribute on its application would have it.
    pub(super) fn as_requested(&self, function: ExprId, value: Val<'a>) -> Val<'a> {
        match (&value, self.inlining.requests.get(&function)) {
            (Val::Function(closure), Some(&kind)) if let Callee::Defined(it) = &closure.callee => {
                Val::Function(closure.with_callee(Callee::Defined(Defined { kind, ..it.clone() })))
            }
            _ => value,
        }
    }

    pub(super) fn needs_instance(&mut self, defined: &Defined<'a>, call: &Activation<'a>) -> bool {
        let is_wanted = call.has_contract() || self.is_worth_sharing(defined, call);
        call.function.is_recursive || is_wanted && self.can_share(defined, call)
    }

    /// Inlines a call. If that shows the function to be better shared, the copy gives way to a call.
    pub(super) fn inline(
        &mut self,
        defined: &Defined<'a>,
        call: &Activation<'a>,
    ) -> Outcome<Val<'a>> {
        let (start, steps, derivatives) =
            (self.code.checkpoint(), self.steps, self.derivatives.len());
        let result = self.body(call)?;
        self.postcondition(call, &result)?;
        let Some(def) = defined.def.filter(|_| !self.is_prelude(call.function.span)) else {
            return Ok(result);
        };
        let (mut size, mut has_checks) = (0, false);
        let mut count = |stmt: &Stmt| {
            size += if matches!(stmt.op, Op::Call { .. }) { CALL_SIZE } else { 1 };
            has_checks |= stmt.op.check().is_some() || matches!(stmt.op, Op::Overwrite(_));
        };
        self.code.since(start).iter().for_each(|stmt| stmt.walk(&mut count));
        let copies = self.inlining.copies.entry(defined.function).or_default();
        *copies = Copies {
            steps: self.steps - steps,
            size,
            total: copies.total + size,
            has_checks: copies.has_checks || has_checks,
        };
        let is_large = size >= LARGE && self.inlining.mentions.get(&def).is_some_and(|&it| it > 1);
        let is_better_shared = match defined.kind {
            FunctionKind::Plain => is_large && are_scalars(&call.args) && are_scalars([&result]),
            kind => kind == FunctionKind::NoInline,
        };
        let loses_nothing = !has_checks && self.derivatives.len() == derivatives;
        if !(is_better_shared
            && loses_nothing
            && self.is_plain_call(call)
            && self.can_share(defined, call))
        {
            return Ok(result);
        }
        self.code.rewind(start);
        self.inlining.copies.entry(defined.function).and_modify(|it| it.total += SCALAR_BUDGET);
        self.call_instance(defined, call)
    }

    fn can_share(&mut self, defined: &Defined<'a>, call: &Activation<'a>) -> bool {
        defined.def.is_some()
            && !call.args.is_empty()
            && !self.resolve(call.function.result, call.frame).holds_function()
    }

    fn is_worth_sharing(&self, defined: &Defined<'a>, call: &Activation<'a>) -> bool {
        let copies = self.inlining.copies.get(&defined.function);
        let Copies { steps, size, total, has_checks } = copies.copied().unwrap_or_default();
        let may_lose_proofs = has_checks || copies.is_none();
        let budget = if are_scalars(&call.args) { SCALAR_BUDGET } else { ARRAY_BUDGET };
        // Constant arguments often leave nothing of a function.
        let is_folded = || call.args.iter().flat_map(Val::leaves).all(|it| it.as_const().is_some());
        let is_asked = match defined.kind {
            FunctionKind::NoInline => true,
            FunctionKind::Plain => size > SMALL && total > budget && !is_folded(),
            _ => false,
        };
        is_asked && self.is_plain_call(call) && !(may_lose_proofs && self.inlining.needs_proofs)
            || self.steps > MANY_STEPS && steps > FEW_STEPS && is_first_order(call)
    }

    /// Whether `call` passes no function, and is not in a contract, which is there to be read by the prover.
    fn is_plain_call(&self, call: &Activation<'a>) -> bool {
        is_first_order(call) && !self.code.mode.exact && !self.code.mode.given
    }
}

fn is_first_order(call: &Activation) -> bool {
    call.args.iter().all(|arg| arg.closures().is_empty())
}

fn are_scalars<'v, 'a: 'v>(values: impl IntoIterator<Item = &'v Val<'a>>) -> bool {
    values.into_iter().all(|value| value.sizes().is_empty())
}
