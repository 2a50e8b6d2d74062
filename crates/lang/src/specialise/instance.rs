//! Top-level functions that become Core functions, one for each choice of types and closures.
//!
//! The body is evaluated on new variables. What it uses of its surroundings (through a closure or a
//! constant) is found afterwards, and is passed before the other arguments.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use algiz_ir::core::{self, Atom, Op, Renaming, Var, Vars};
use algiz_value::PrimType;
use rustc_hash::FxHashMap;

use super::call::{Activation, Closure, Defined};
use super::code::Mode;
use super::contract::Blame;
use super::env::{Bound, Env, Frame};
use super::extract::Surroundings;
use super::types::{Arrow, Size, Ty};
use super::value::{Shape, Val};
use super::{Outcome, Specialiser};
use crate::tree::{Function, FunctionId, Lifted, VarId, VarKind};

#[derive(Clone)]
pub(super) struct Instance<'a> {
    pub id: core::FunctionId,
    captures: Vec<Var>,
    /// First the size parameters and the sizes in type arguments, as `implicit_sizes` lists them.
    params: Vec<Var>,
    args: Vec<Val<'a>>,
    results: Vec<Var>,
    result: Val<'a>,
}

/// What two calls must have in common to share an instance.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Key {
    function: FunctionId,
    kind: core::FunctionKind,
    types: Vec<Constructor>,
    /// Their addresses, which the instance keeps from being reused.
    closures: Vec<usize>,
    mode: Mode,
}

#[derive(PartialEq, Eq, Hash)]
enum Constructor {
    Scalar(PrimType),
    Record(usize),
    Array,
    Function,
}

/// What an instance is made for.
pub(super) struct Request<'r, 'a> {
    pub defined: &'r Defined<'a>,
    pub types: Vec<Ty>,
    /// Gives each function among the arguments in turn.
    pub closure: &'r mut dyn FnMut(Arrow) -> Rc<Closure<'a>>,
    pub surroundings: Surroundings,
}

impl Instance<'_> {
    /// Whether it means the same in any root.
    pub fn is_closed(&self) -> bool {
        self.captures.is_empty()
    }
}

impl<'a> Specialiser<'a> {
    pub(super) fn call_instance(
        &mut self,
        defined: &Defined<'a>,
        call: &Activation<'a>,
    ) -> Outcome<Val<'a>> {
        let instance = match &defined.itself {
            Some(itself) if self.unfinished.last() == Some(&itself.id) => itself.clone(),
            Some(_) => {
                let message =
                    "a recursive call is passed to a function that is recursive or has a contract";
                return Err(
                    self.refuse(message, "make the recursive call first, and pass its result")
                );
            }
            None => self.instance_for(defined, call)?,
        };
        if !call.has_contract() {
            self.check_size_expressions(call)?;
        }
        let mut passed = FxHashMap::default();
        for list in [Val::leaves, Val::sizes] {
            let pairs = instance.args.iter().flat_map(list).zip(call.args.iter().flat_map(list));
            pairs.for_each(|(formal, actual)| _ = passed.entry(formal).or_insert(actual));
        }
        for (formal, actual) in instance.args.iter().zip(&call.args) {
            let sizes = formal.sizes().into_iter();
            let sizes = sizes.map(|size| size.as_var().map_or(size, |_| passed[&size]));
            self.code.confirm_sizes(&actual.sizes(), &sizes.collect::<Vec<_>>());
        }
        for (&param, size) in
            instance.params.iter().zip(self.implicit_sizes(call.function, call.frame))
        {
            if let Entry::Vacant(unseen) = passed.entry(param.into()) {
                unseen.insert(self.known_size(size)?.unwrap_or(Atom::size(0)));
            }
        }
        let args: Vec<Atom> = instance.params.iter().map(|&param| passed[&param.into()]).collect();

        let mut renaming = Renaming::default();
        renaming.bind_all(&instance.params, &args);
        let vars: &mut Vars = &mut self.code.vars;
        let outs: Vec<Var> =
            instance.results.iter().map(|&it| renaming.binder(it, None, vars)).collect();
        outs.iter().for_each(|&out| vars[out].name = None);
        let args = instance.captures.iter().copied().map(Atom::from).chain(args).collect();
        self.code.bind(outs, Op::Call { function: instance.id, args });

        let renamed = |atoms: Vec<Atom>| atoms.into_iter().map(|atom| renaming.atom(atom));
        let shape =
            self.code.shape_of(&instance.result).resized(&mut renamed(instance.result.sizes()));
        let result = self.code.assemble(&shape, renamed(instance.result.leaves()));
        let ty = self.resolve(call.function.result, call.frame);
        let sizes = self.sizes_as(&result, &ty, Self::cheap_size)?;
        Ok(self.code.equate_sizes(&result, sizes))
    }

    fn implicit_sizes(&self, function: &Function, frame: Frame) -> Vec<Size> {
        let sizes = |&generic: &VarId| match (self.tree[generic].kind, self.env.get(frame, generic))
        {
            (VarKind::Type(Lifted::No), Some(Bound::Type(ty))) => ty.sizes(),
            (VarKind::Type(_), _) => Vec::new(),
            (_, Some(Bound::Val(size))) => vec![Size::Atom(size.scalar())],
            _ => vec![Size::Hidden(None)],
        };
        function.generics.iter().flat_map(sizes).collect()
    }

    fn instance_for(
        &mut self,
        defined: &Defined<'a>,
        call: &Activation<'a>,
    ) -> Outcome<Rc<Instance<'a>>> {
        let types =
            call.function.generics.iter().filter_map(|&it| match self.env.get(call.frame, it) {
                Some(Bound::Type(ty)) => Some(ty.clone()),
                _ => None,
            });
        let types: Vec<Ty> = types.collect();
        let closures: Vec<_> = call.args.iter().flat_map(Val::closures).collect();
        let key = self.key(defined, &types, &closures);
        if let Some(instance) = self.instances.get(&key) {
            return Ok(instance.clone());
        }
        let mut closures = closures.into_iter();
        let closure = &mut |_| closures.next().expect("a closure for each function type");
        let request = Request { defined, types, closure, surroundings: Surroundings::Passed };
        // Later calls share the instance, so its checks cannot name this one.
        let instance = self.with_stack(Default::default(), |this| {
            this.in_mode(key.mode, |this| this.instantiate(request))
        })?;
        self.instances.insert(key, instance.clone());
        Ok(instance)
    }

    pub(super) fn key(
        &self,
        defined: &Defined<'a>,
        types: &[Ty],
        closures: &[Rc<Closure<'a>>],
    ) -> Key {
        let mut constructors = Vec::new();
        for ty in types {
            ty.walk(&mut |part| {
                constructors.push(match part {
                    Ty::Scalar(prim) => Constructor::Scalar(*prim),
                    Ty::Record(fields) => Constructor::Record(fields.len()),
                    Ty::Array(..) => Constructor::Array,
                    Ty::Function(_) => Constructor::Function,
                });
            });
        }
        let Mode { exact, wraps, any_winner, .. } = self.code.mode;
        let mode = Mode { exact: exact && !wraps, any_winner, ..Mode::default() };
        let closures = closures.iter().map(|closure| Rc::as_ptr(closure).addr()).collect();
        Key { function: defined.function, kind: defined.kind, types: constructors, closures, mode }
    }

    pub(super) fn instantiate(&mut self, request: Request<'_, 'a>) -> Outcome<Rc<Instance<'a>>> {
        // An id of its own until it is finished, when the functions that it calls have theirs.
        self.unfinished.push(core::FunctionId::new(u32::MAX as usize - self.unfinished.len()));
        let contract = std::mem::take(&mut self.contract);
        let surroundings = request.surroundings;
        let drafted = self.detached(|this| this.draft(request));
        self.contract = contract;
        self.unfinished.pop();
        let (_, (instance, function)) = drafted?;
        let (id, captures) = self.extract(function, Some(instance.id), surroundings)?;
        Ok(Rc::new(Instance { id, captures, ..instance }))
    }

    fn draft(&mut self, mut request: Request<'_, 'a>) -> Outcome<(Instance<'a>, core::Function)> {
        let (params, call) = self.formals(&mut request)?;
        let ty = self.resolve(call.function.result, call.frame);
        if ty.holds_function() {
            return Err(self.refuse("this function returns a function", "give it more parameters"));
        }
        let slots = self.slots(&ty, |this, size, _| Ok(this.ready_size(size)))?;
        let (results, result) = slots.receive(&ty.skeleton(&mut request.closure), &mut self.code);
        let id = *self.unfinished.last().expect("`instantiate` chose an id");
        let (captures, args) = (Vec::new(), call.args.clone());
        let instance = Instance { id, captures, params, args, results, result };
        self.env.bind_self(call.frame, request.defined.function, Rc::new(instance.clone()));

        let span =
            if self.is_prelude(call.function.span) { self.code.span } else { call.function.span };
        let function = self.at(span, |this| -> Outcome<_> {
            let (requires, ()) = this.in_mode(Mode { given: true, ..this.code.mode }, |this| {
                this.block(|this| {
                    this.require_sizes(&call)?;
                    this.preconditions(&call, Blame::Input)
                })
            })?;
            call.args.iter().for_each(|arg| this.witness(arg));
            let (stmts, returned) = this.block(|this| this.body(&call))?;
            let (ensures, ()) = this.block(|this| {
                this.witness(&instance.result);
                this.postcondition(&call, &instance.result)
            })?;
            Ok(core::Function {
                name: call.name.into(),
                kind: request.defined.kind,
                span,
                vars: Vars::default(),
                params: instance.params.clone(),
                requires,
                body: Some(slots.pass(stmts, &returned, &mut this.code)),
                results: instance.results.clone(),
                ensures,
            })
        })?;
        Ok((instance, function))
    }

    /// Binds the generics and the parameters to new variables.
    fn formals(&mut self, request: &mut Request<'_, 'a>) -> Outcome<(Vec<Var>, Activation<'a>)> {
        let function = &self.tree[request.defined.function];
        let (frame, mut params) = (self.env.child(Env::TOP), Vec::new());
        let mut types = request.types.iter();
        for &generic in &function.generics {
            let mut size = || {
                params.push(self.code.vars.fresh(PrimType::I64));
                Atom::from(params[params.len() - 1])
            };
            if let VarKind::Type(lifted) = self.tree[generic].kind {
                let ty = types.next().expect("an argument for each type parameter");
                // Two values of a lifted type need not have the same sizes.
                let ty = ty.map_sizes(&mut |_| match lifted {
                    Lifted::No => Size::Atom(size()),
                    _ => Size::Hidden(None),
                });
                self.env.bind(frame, generic, Bound::Type(ty));
            } else {
                let size = Val::Scalar(size());
                self.bind_variable(generic, &size, frame);
            }
        }
        let mut args = Vec::new();
        for &param in &function.params {
            let ty = self.resolve(self.tree[param].ty, frame);
            let slots = self.slots(&ty, |this, size, _| Ok(this.ready_size(size)))?;
            let (vars, arg) = slots.receive(&ty.skeleton(&mut request.closure), &mut self.code);
            self.bind(param, &arg, frame, &mut Vec::new());
            params.extend(vars);
            args.push(arg);
        }
        Ok((params, self.bind_params(request.defined, frame, args)))
    }

    /// States what Core's types cannot: sizes that are given by an expression, and that the size of an
    /// array of `()` is valid. Each caller confirms the first, and meets the second by construction.
    fn require_sizes(&mut self, call: &Activation<'a>) -> Outcome<()> {
        for (&param, arg) in call.function.params.iter().zip(&call.args) {
            let shape = self.code.shape_of(arg);
            shape.leaf_types().iter().for_each(|ty| self.code.witness(&Shape::from(ty)));
            self.code.admit(&shape);
            self.check_declared_sizes(param, arg, call.frame)?;
        }
        Ok(())
    }
}
