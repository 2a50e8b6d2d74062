//! Evaluating an expression to a static value.

use algiz_ir::core::{Atom, CheckKind, Message, Status, Var};
use algiz_ir::recurse;

use super::call::{Callee, Closure, Defined, Generics};
use super::code::Mode;
use super::env::{Bound, Env, Frame};
use super::inlining::requested_kind;
use super::range::Range;
use super::value::Val;
use super::{Outcome, Specialiser, Stop};
use crate::tree::{Arg, Attribute, Binding, DefId, ExprId, ExprKind, TypeId, VarId};

impl<'a> Specialiser<'a> {
    pub(super) fn eval(&mut self, expr: ExprId, frame: Frame) -> Outcome<Val<'a>> {
        let expr = &self.tree[expr];
        if let ExprKind::Scalar(value) = expr.kind {
            return Ok(Val::Scalar(value.into()));
        }
        self.spend(1)?;
        // Code from the prelude keeps the span of the user's code that led to it.
        let outer = (self.code.span, self.code.mode.in_prelude);
        self.code.mode.in_prelude = self.is_prelude(expr.span);
        if !self.code.mode.in_prelude {
            self.code.span = expr.span;
        }
        let result = recurse(|| self.eval_kind(&expr.kind, frame));
        (self.code.span, self.code.mode.in_prelude) = outer;
        result
    }

    pub(super) fn scalar(&mut self, expr: ExprId, frame: Frame) -> Outcome<Atom> {
        Ok(self.eval(expr, frame)?.scalar())
    }

    pub(super) fn eval_all(&mut self, exprs: &[ExprId], frame: Frame) -> Outcome<Vec<Val<'a>>> {
        exprs.iter().map(|&expr| self.eval(expr, frame)).collect()
    }

    fn eval_kind(&mut self, kind: &'a ExprKind, frame: Frame) -> Outcome<Val<'a>> {
        match kind {
            ExprKind::Scalar(value) => Ok(Val::Scalar((*value).into())),
            ExprKind::Table(table) => Ok(self.table(table.clone())),
            ExprKind::Var(var, args) => self.variable(*var, args, frame),
            ExprKind::Def(def, args) => self.definition(*def, Generics { args, frame }),
            ExprKind::Intrinsic(intrinsic, args) => {
                self.intrinsic_value(*intrinsic, Generics { args, frame })
            }
            ExprKind::Hole(ty) => self.hole(*ty, frame),

            ExprKind::Record(fields) => self.record(fields, frame),
            ExprKind::Array(rows, row) => self.array_literal(rows, *row, frame),
            ExprKind::Construct(ty, tag, payload) => self.construct(*ty, *tag, payload, frame),
            &ExprKind::Range { start, second, kind, end } => {
                let start = self.scalar(start, frame)?;
                let second = second.map(|second| self.scalar(second, frame)).transpose()?;
                let end = self.scalar(end, frame)?;
                self.range(Range { start, second, kind, end })
            }
            ExprKind::Access(base, step) => {
                let base = self.eval(*base, frame)?;
                self.access(&base, step, frame)
            }
            ExprKind::Update { base, path, value } => {
                let base = self.eval(*base, frame)?;
                self.update(&base, path, *value, frame)
            }

            ExprKind::Lambda(function) => Ok(self.closure(Defined::local(*function, frame))),
            ExprKind::Apply(function, args) => {
                let first = self.code.vars.len();
                let reversed = args.iter().rev().map(|&arg| self.eval(arg, frame));
                let mut args = reversed.collect::<Outcome<Vec<_>>>()?;
                args.reverse();
                let value = self.eval(*function, frame)?;
                self.apply_written(&self.as_requested(*function, value), args, first)
            }
            &ExprKind::Binary { op, left, right } => {
                let first = self.code.vars.len();
                let operands = self.eval_all(&[left, right], frame)?;
                let op = self.eval(op, frame)?;
                self.apply_written(&op, operands, first)
            }
            &ExprKind::And(left, right) | &ExprKind::Or(left, right) => {
                let (left, decisive) =
                    (self.scalar(left, frame)?, matches!(kind, ExprKind::Or(..)));
                self.short_circuit(left, decisive, |this| this.scalar(right, frame))
                    .map(Val::Scalar)
            }

            ExprKind::Let(bindings, body) => {
                self.bindings(bindings, frame)?;
                self.eval(*body, frame)
            }
            &ExprKind::Bind(pattern, value) => self.bind_value(pattern, value, frame),
            &ExprKind::If { cond, then, otherwise, ty } => {
                let cond = self.scalar(cond, frame)?;
                let arm = |expr| move |this: &mut Self| this.eval(expr, frame);
                self.branch(cond, (ty, frame), arm(then), arm(otherwise))
            }
            ExprKind::Match { value, cases, ty } => {
                let value = self.eval(*value, frame)?;
                self.cases(&value, cases, *ty, frame)
            }
            ExprKind::Loop(it) => self.repeat(it, frame),
            &ExprKind::Assert(cond, value) => {
                let holds = self.scalar(cond, frame)?;
                let text =
                    format!("the assertion {} does not hold", self.quote(self.tree[cond].span));
                self.code.check(
                    CheckKind::Assert,
                    Status::Guard,
                    holds,
                    Message::default().text(&text),
                );
                self.eval(value, frame)
            }
            &ExprKind::Coerce(value, ty) => self.coerce(value, ty, frame),
            ExprKind::Attributed(attribute, inner) => {
                let any_winner = self.code.mode.any_winner || allows_any_winner(attribute);
                self.in_mode(Mode { any_winner, ..self.code.mode }, |this| this.eval(*inner, frame))
            }
            ExprKind::Unknown(_) | ExprKind::Error => Err(Stop::Unbound(self.code.span)),
        }
    }

    /// An application in the text, whose operands made the variables from the `first` on.
    fn apply_written(&mut self, f: &Val<'a>, args: Vec<Val<'a>>, first: usize) -> Outcome<Val<'a>> {
        if !self.code.mode.in_prelude {
            self.operands_from = Var::new(first);
        }
        self.apply(f, args)
    }

    pub(super) fn bindings(&mut self, bindings: &[Binding], frame: Frame) -> Outcome<()> {
        for binding in bindings {
            match *binding {
                Binding::Value(pattern, value) => _ = self.bind_value(pattern, value, frame)?,
                Binding::Function(name, function) => {
                    let closure =
                        Closure::new(Callee::Defined(Defined::local(function, frame)), None);
                    self.env.bind(frame, name, Bound::Val(Val::Function(closure)));
                }
            }
        }
        Ok(())
    }

    fn closure(&self, function: Defined<'a>) -> Val<'a> {
        Val::Function(Closure::new(Callee::Defined(function), self.user_site()))
    }

    fn variable(&mut self, var: VarId, args: &'a [Arg], frame: Frame) -> Outcome<Val<'a>> {
        let (binder, mut value) = match self.env.find(frame, var) {
            Some((binder, Bound::Val(value))) => (binder, value.clone()),
            Some((_, &Bound::Size(size))) => return self.size(size).map(Val::Scalar),
            _ => return Err(Stop::Unbound(self.code.span)),
        };
        if let Val::Function(closure) = &value
            && let Callee::Defined(function) = &closure.callee
            && !args.is_empty()
        {
            value =
                self.closure(Defined { generics: Generics { args, frame }, ..function.clone() });
        }
        Ok(if self.contract.is_outside(binder) { value.wrapping() } else { value })
    }

    fn definition(&mut self, def: DefId, generics: Generics<'a>) -> Outcome<Val<'a>> {
        self.reached.insert(def);
        let id = self.tree[def].function.expect("a definition that is reached has a body");
        let function = &self.tree[id];
        let itself =
            function.is_recursive.then(|| self.env.find_self(generics.frame, id)).flatten();
        let kind = self.tree[def].attributes.iter().find_map(requested_kind).unwrap_or_default();
        let defined =
            Defined { def: Some(def), generics, itself, kind, ..Defined::local(id, Env::TOP) };
        if !function.params.is_empty() {
            return Ok(self.closure(defined));
        }
        if !function.generics.is_empty() || defined.itself.is_some() {
            return self.call(&defined, Vec::new());
        }
        self.constant(def, &defined)
    }

    fn hole(&mut self, ty: TypeId, frame: Frame) -> Outcome<Val<'a>> {
        let message = Message::new("the program reached a hole, `???`", &[]);
        self.code.check(CheckKind::Assert, Status::Guard, Atom::bool(false), message);
        let ty = self.resolve(ty, frame);
        self.blank(&ty)
    }

    fn record(&mut self, fields: &[(usize, ExprId)], frame: Frame) -> Outcome<Val<'a>> {
        let values = fields.iter().map(|&(at, field)| Ok((at, self.eval(field, frame)?)));
        let mut values = values.collect::<Outcome<Vec<_>>>()?;
        values.sort_by_key(|&(at, _)| at);
        let record = Val::record(values.into_iter().map(|(_, value)| value));
        // Parts are shared, so `(x, x)` doubles the size in one step.
        let mut parts = 0;
        record.for_each_part(&mut |_| parts += 1);
        self.spend(parts / 8)?;
        Ok(record)
    }

    fn coerce(&mut self, value: ExprId, ty: TypeId, frame: Frame) -> Outcome<Val<'a>> {
        let value = self.eval(value, frame)?;
        let ty = self.resolve(ty, frame);
        let sizes = self.sizes_as(&value, &ty, Self::known_size)?;
        let complaint = "an array of size {} cannot be coerced to size {}";
        self.code.check_sizes(&value.sizes(), &sizes, complaint);
        Ok(self.code.rename_sizes(&value, sizes))
    }
}

pub(super) fn allows_any_winner(attribute: &Attribute) -> bool {
    &*attribute.name.name == "any_winner"
}
