//! Functions in general form, to be verified for all arguments: a type parameter is an opaque scalar
//! and a function parameter is an uninterpreted function.

use std::cell::OnceCell;
use std::rc::Rc;

use algiz_ir::core::{self, Atom, Op, Var, Vars};
use algiz_value::PrimType;

use super::call::{Callee, Closure, Defined};
use super::env::Env;
use super::extract::Surroundings;
use super::inlining::requested_kind;
use super::instance::Request;
use super::types::{Arrow, Ty};
use super::value::{Shape, Val};
use super::{Outcome, Specialiser};
use crate::tree::{DefId, Function, PatternId, PatternKind, VarKind};

/// A function parameter. Its Core function is made when it is first given all its arguments.
#[derive(Default)]
pub(super) struct Uninterpreted(OnceCell<core::FunctionId>);

impl<'a> Specialiser<'a> {
    /// The root file's functions that nothing calls or that have a contract. One that has no general
    /// form, as when it returns a function, is left out.
    pub(super) fn general_forms(&mut self) -> Vec<core::FunctionId> {
        let tree = self.tree;
        let is_entry = |def: DefId| tree.entries.iter().any(|entry| entry.def == def);
        let mut forms = Vec::new();
        // A function calls only earlier ones.
        for &def in tree.own.iter().rev().filter(|&&def| !is_entry(def)) {
            let Some(function) = tree[def].function else { continue };
            if !self.reached.contains(&def) || self.has_contract(&tree[function]) {
                let kind = tree[def].attributes.iter().find_map(requested_kind).unwrap_or_default();
                let defined =
                    Defined { def: Some(def), kind, ..Defined::local(function, Env::TOP) };
                forms.extend(self.root(|this| this.general_form(&defined)).ok().flatten());
            }
        }
        forms.reverse();
        forms
    }

    fn has_contract(&self, function: &Function) -> bool {
        let mut pending: Vec<PatternId> = function.params.clone();
        while let Some(pattern) = pending.pop() {
            match &self.tree[pattern].kind {
                PatternKind::Contract(..) => return true,
                PatternKind::Record(parts) | PatternKind::Constructor(_, parts) => {
                    pending.extend(parts)
                }
                _ => {}
            }
        }
        function.ensures.is_some()
    }

    /// `None` if the program has this form already.
    fn general_form(&mut self, defined: &Defined<'a>) -> Outcome<Option<core::FunctionId>> {
        let function = &self.tree[defined.function];
        let types =
            function.generics.iter().filter(|&&it| matches!(self.tree[it].kind, VarKind::Type(_)));
        let types: Vec<Ty> = types.map(|_| Ty::Scalar(PrimType::U64)).collect();
        let key = self.key(defined, &types, &[]);
        if self.instances.contains_key(&key) {
            return Ok(None);
        }
        let closure = &mut |arrow| Closure::new(Callee::Uninterpreted(Rc::default(), arrow), None);
        let request = Request { defined, types, closure, surroundings: Surroundings::Computed };
        Ok(Some(self.instantiate(request)?.id))
    }

    /// `arrow` is the function's type at the last of `args`.
    pub(super) fn call_uninterpreted(
        &mut self,
        unknown: &Rc<Uninterpreted>,
        arrow: Arrow,
        args: Vec<Val<'a>>,
    ) -> Outcome<Val<'a>> {
        let (param, ty) = self.arrow_sides(arrow, args.last());
        if let Ty::Function(next) = ty {
            let callee = Callee::Uninterpreted(unknown.clone(), next);
            return Ok(Val::Function(Closure::partial(callee, args, None)));
        }
        let all = Val::record(args);
        if param.holds_function() || ty.holds_function() || !all.closures().is_empty() {
            return Err(self.refuse("this function has no general form", ""));
        }
        // The sizes that the type gives the result are passed in, so that the result has them.
        let mut given = Vec::new();
        let slots = self.slots(&ty, |this, size, _| {
            let size = this.known_size(size)?;
            size.inspect(|&size| this.code.admit_size(size));
            given.push(size);
            Ok(size)
        })?;
        let outline = ty.skeleton(&mut |_| unreachable!("it holds no function"));
        let function = match unknown.0.get() {
            Some(&function) => function,
            None => {
                let function = self.declare(&self.code.shape_of(&all), &ty, &outline, &given)?;
                *unknown.0.get_or_init(|| function)
            }
        };
        let args = [given.into_iter().flatten().collect(), all.sizes(), all.leaves()].concat();
        let (outs, result) = slots.receive(&outline, &mut self.code);
        Ok(self.finish(outs, Op::Call { function, args }, result))
    }

    fn declare(
        &mut self,
        args: &Shape<'a>,
        result: &Ty,
        outline: &Shape<'a>,
        given: &[Option<Atom>],
    ) -> Outcome<core::FunctionId> {
        let mut params: Vec<Var> = Vec::new();
        let mut size = |this: &mut Self| {
            params.push(this.code.vars.fresh(PrimType::I64));
            Atom::from(params[params.len() - 1])
        };
        let slots = self.slots(result, |this, _, at| Ok(given[at].map(|_| size(this))))?;
        let args = args.resized(&mut std::iter::repeat_with(|| size(self)));
        params.extend(self.code.variables(&args).0);
        let function = core::Function {
            name: "parameter".into(),
            kind: core::FunctionKind::Plain,
            span: self.code.span,
            vars: Vars::default(),
            params,
            requires: Vec::new(),
            body: None,
            results: slots.receive(outline, &mut self.code).0,
            ensures: Vec::new(),
        };
        Ok(self.extract(function, None, Surroundings::Passed)?.0)
    }
}
