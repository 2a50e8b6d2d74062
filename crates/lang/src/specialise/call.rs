//! Closures, and applying them.

use std::rc::Rc;
use std::sync::Arc;

use algiz_ir::core::{Caller, FunctionKind};
use algiz_ir::{Span, recurse};

use super::code::Mode;
use super::contract::{Blame, Claims};
use super::env::{Bound, Frame};
use super::expr::allows_any_winner;
use super::general::Uninterpreted;
use super::instance::Instance;
use super::types::{Arrow, Size};
use super::value::Val;
use super::{Outcome, Specialiser};
use crate::intrinsic::Intrinsic;
use crate::tree::{Arg, DefId, Function, FunctionId};

/// How many of the innermost calls a failure shows.
const MAX_STACK: usize = 16;

/// A function and the arguments that it has so far.
pub(super) struct Closure<'a> {
    pub callee: Callee<'a>,
    args: Vec<Val<'a>>,
    /// Where the user wrote it, which is the place to blame when the prelude applies it.
    site: Option<Span>,
}

#[derive(Clone)]
pub(super) enum Callee<'a> {
    Defined(Defined<'a>),
    Intrinsic(Intrinsic, Generics<'a>),
    /// A function that a contract names but that keeps its wrapping arithmetic.
    Wrapping(Val<'a>),
    /// A function that is never reached, such as a hole.
    Blank(Arrow),
    Uninterpreted(Rc<Uninterpreted>, Arrow),
}

#[derive(Clone)]
pub(super) struct Defined<'a> {
    pub function: FunctionId,
    /// The frame around its text.
    pub frame: Frame,
    pub generics: Generics<'a>,
    pub def: Option<DefId>,
    /// What its attributes, or those of the call, ask of inlining.
    pub kind: FunctionKind,
    /// The Core function, if this is its name in its own body.
    pub itself: Option<Rc<Instance<'a>>>,
}

/// Type and size arguments, and the frame in which they were written.
#[derive(Clone, Copy)]
pub(super) struct Generics<'a> {
    pub args: &'a [Arg],
    pub frame: Frame,
}

/// A function with its parameters bound.
pub(super) struct Activation<'a> {
    pub function: &'a Function,
    pub name: &'a str,
    pub frame: Frame,
    pub args: Vec<Val<'a>>,
    pub preconditions: Claims<'a>,
}

impl<'a> Specialiser<'a> {
    pub(super) fn user_site(&self) -> Option<Span> {
        (!self.code.mode.in_prelude).then_some(self.code.span)
    }

    pub(super) fn apply(&mut self, function: &Val<'a>, mut args: Vec<Val<'a>>) -> Outcome<Val<'a>> {
        let Val::Function(closure) = function else {
            unreachable!("the checker promised a function")
        };
        let site = self.user_site().or(closure.site);
        let arity = match &closure.callee {
            Callee::Defined(defined) => self.tree[defined.function].params.len(),
            Callee::Intrinsic(intrinsic, _) => super::intrinsics::arity(*intrinsic),
            Callee::Wrapping(_) | Callee::Blank(_) | Callee::Uninterpreted(..) => {
                closure.args.len() + 1
            }
        };

        args.splice(0..0, closure.args.iter().cloned());
        if args.len() < arity {
            return Ok(Val::Function(Rc::new(Closure {
                callee: closure.callee.clone(),
                args,
                site,
            })));
        }
        let rest = args.split_off(arity);
        let span = site.unwrap_or(self.code.span);
        let result = self.at(span, |this| recurse(|| this.saturate(&closure.callee, args)))?;
        if rest.is_empty() { Ok(result) } else { self.apply(&result, rest) }
    }

    fn saturate(&mut self, callee: &Callee<'a>, args: Vec<Val<'a>>) -> Outcome<Val<'a>> {
        match callee {
            Callee::Defined(defined) => self.call(defined, args),
            Callee::Intrinsic(intrinsic, generics) => self.intrinsic(*intrinsic, *generics, &args),
            Callee::Wrapping(function) => {
                let mode = Mode { exact: false, ..self.code.mode };
                Ok(self.in_mode(mode, |this| this.apply(function, args))?.wrapping())
            }
            Callee::Blank(arrow) => {
                let (_, result) = self.arrow_sides(*arrow, args.first());
                self.blank(&result)
            }
            Callee::Uninterpreted(unknown, arrow) => self.call_uninterpreted(unknown, *arrow, args),
        }
    }

    pub(super) fn call(&mut self, defined: &Defined<'a>, args: Vec<Val<'a>>) -> Outcome<Val<'a>> {
        let call = self.activate(defined, args)?;
        let stack = self.stack_within(&call);
        self.with_stack(stack, |this| {
            this.share_call(defined, &call, |this| this.enter(defined, &call))
        })
    }

    /// The calls that a failure in `call` shows. Lambdas and the prelude are left out.
    fn stack_within(&self, call: &Activation<'a>) -> Arc<[Caller]> {
        if call.name.is_empty() || self.is_prelude(call.function.span) {
            return Arc::clone(&self.code.stack);
        }
        // A constant has no one caller, and an entry is called from its own text.
        if call.args.is_empty() || call.function.span.contains(self.code.span) {
            return Arc::default();
        }
        let caller = Caller { function: call.name.into(), span: self.code.span };
        [caller].into_iter().chain(self.code.stack.iter().cloned()).take(MAX_STACK).collect()
    }

    pub(super) fn with_stack<T>(
        &mut self,
        stack: Arc<[Caller]>,
        build: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.code.stack, stack);
        let result = build(self);
        self.code.stack = outer;
        result
    }

    fn enter(&mut self, defined: &Defined<'a>, call: &Activation<'a>) -> Outcome<Val<'a>> {
        let attributes = defined.def.map_or(&[][..], |def| &self.tree[def].attributes);
        let any_winner = self.code.mode.any_winner || attributes.iter().any(allows_any_winner);
        self.in_mode(Mode { any_winner, ..self.code.mode }, |this| {
            this.preconditions(call, Blame::Caller(call.name, this.code.span))?;
            if this.needs_instance(defined, call) {
                return this.call_instance(defined, call);
            }
            this.inline(defined, call)
        })
    }

    /// Binds a function's generics and parameters in a new frame.
    pub(super) fn activate(
        &mut self,
        defined: &Defined<'a>,
        args: Vec<Val<'a>>,
    ) -> Outcome<Activation<'a>> {
        let (function, given) = (&self.tree[defined.function], defined.generics);
        let frame = self.env.child(defined.frame);
        for (&generic, &arg) in function.generics.iter().zip(given.args) {
            if let Arg::Type(ty) = arg {
                let ty = self.type_argument(ty, given.frame);
                self.env.bind(frame, generic, Bound::Type(ty));
            }
        }
        let mut call = self.bind_params(defined, frame, args);
        for (&generic, &arg) in function.generics.iter().zip(given.args) {
            if let Arg::Size(size) = arg
                && self.env.find(frame, generic).is_none_or(|(binder, _)| binder != frame)
            {
                let size = self.known_size(self.resolve_size(size, given.frame))?;
                let hidden = Bound::Size(Size::Hidden(None));
                self.env.bind(
                    frame,
                    generic,
                    size.map_or(hidden, |it| Bound::Val(Val::Scalar(it))),
                );
            }
        }
        if self.agree(&mut call) {
            call = self.bind_params(defined, frame, call.args);
        }
        Ok(call)
    }

    pub(super) fn bind_params(
        &mut self,
        defined: &Defined<'a>,
        frame: Frame,
        args: Vec<Val<'a>>,
    ) -> Activation<'a> {
        let function = &self.tree[defined.function];
        let mut preconditions = Claims::new();
        for (&param, arg) in function.params.iter().zip(&args) {
            self.bind(param, arg, frame, &mut preconditions);
        }
        let name = defined.def.map_or("", |def| &self.tree[def].name);
        let call = Activation { function, name, frame, args, preconditions };
        self.env.frames[frame].has_contract |= call.has_contract();
        call
    }

    /// Gives arrays that share a size parameter one atom for it, which tells the verifier what the
    /// checker knows. Returns whether that changed anything.
    fn agree(&mut self, call: &mut Activation<'a>) -> bool {
        let mut changed = false;
        for (&param, arg) in call.function.params.iter().zip(&mut call.args) {
            let actual = arg.sizes();
            if actual.iter().all(|size| size.as_const().is_some()) {
                continue;
            }
            let declared = self.resolve(self.tree[param].ty, call.frame).sizes();
            let sizes = declared.into_iter().zip(&actual).map(|(size, &actual)| {
                let is_own = self.size_variable(size).is_some_and(|(_, from)| from >= call.frame);
                self.ready_size(size)
                    .filter(|_| is_own && actual.as_const().is_none())
                    .unwrap_or(actual)
            });
            let sizes: Vec<_> = sizes.collect();
            changed |= sizes != actual;
            *arg = self.code.equate_sizes(arg, sizes);
        }
        changed
    }

    /// The prelude's arithmetic is guarded like the text that calls it, so `i64.sum` is a sum there.
    pub(super) fn body(&mut self, call: &Activation<'a>) -> Outcome<Val<'a>> {
        let mut mode = self.code.mode;
        if !self.is_prelude(call.function.span) {
            mode.guarded = self.env.frames[call.frame].has_contract;
        }
        let (reuses, first) = (self.reuses.len(), self.code.innermost().len());
        let result = self.in_mode(mode, |this| this.eval(call.function.body, call.frame))?;
        let span = call.function.span;
        if !call.name.is_empty() && self.reuses[reuses..].iter().any(|&it| span.contains(it)) {
            self.refuse_stale_uses(span, first, &result)?;
        }
        Ok(result)
    }
}

impl<'a> Closure<'a> {
    pub fn with_callee(&self, callee: Callee<'a>) -> Rc<Self> {
        Self::partial(callee, self.args.clone(), self.site)
    }

    pub fn new(callee: Callee<'a>, site: Option<Span>) -> Rc<Self> {
        Self::partial(callee, Vec::new(), site)
    }

    pub fn partial(callee: Callee<'a>, args: Vec<Val<'a>>, site: Option<Span>) -> Rc<Self> {
        Rc::new(Self { callee, args, site })
    }
}

/// A composition of many functions is a long chain of closures.
impl Drop for Closure<'_> {
    fn drop(&mut self) {
        let args = std::mem::take(&mut self.args);
        recurse(|| drop(args));
    }
}

impl Defined<'_> {
    pub fn local(function: FunctionId, frame: Frame) -> Self {
        let (generics, kind) = (Generics { args: &[], frame }, FunctionKind::Plain);
        Self { function, frame, generics, def: None, kind, itself: None }
    }
}

impl Activation<'_> {
    pub fn has_contract(&self) -> bool {
        self.function.ensures.is_some() || !self.preconditions.is_empty()
    }
}

impl Val<'_> {
    /// This value, with each function in it keeping its ordinary arithmetic inside a contract.
    pub fn wrapping(self) -> Self {
        match &self {
            Self::Function(_) => Self::Function(Closure::new(Callee::Wrapping(self), None)),
            Self::Record(all) => recurse(|| Self::record(all.iter().cloned().map(Self::wrapping))),
            _ => self,
        }
    }
}
