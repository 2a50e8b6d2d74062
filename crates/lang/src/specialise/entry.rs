//! Entries: functions whose arguments come from outside, and so are trusted in nothing.

use std::ops::Range;

use algiz_ir::core::{self, Atom, Block, Brands, Input, Role, Type, Var, Vars};
use algiz_ir::recurse;
use algiz_value::{Layout, Param, PrimType, Signature, ValueType};

use super::agreement::may_vary;
use super::brands::Boundary;
use super::call::{Activation, Defined};
use super::code::Mode;
use super::contract::Blame;
use super::env::{Env, Frame};
use super::expr::allows_any_winner;
use super::extract::Surroundings;

use super::value::{Shape, Val};
use super::{Outcome, Specialiser};
use crate::tree::{self, PatternId, PatternKind, TypeId, is_tuple};

impl<'a> Specialiser<'a> {
    pub(super) fn entry(&mut self, entry: &tree::Entry, with_brands: bool) -> Outcome<core::Entry> {
        self.reached.insert(entry.def);
        let def = &self.tree[entry.def];
        let defined = Defined { def: Some(entry.def), ..Defined::local(entry.function, Env::TOP) };
        let any_winner = self.plain.any_winner || def.attributes.iter().any(allows_any_winner);
        let (mut params, mut brands, mut guards) = (Vec::new(), Brands::default(), Vec::new());
        let mut all_guards = 0..0;
        self.code.span = def.span;
        let (stmts, (call, outputs)) = self.in_mode(Mode { any_winner, ..self.plain }, |this| {
            this.detached(|this| {
                let assumed = Mode { assumed: true, ..this.code.mode };
                let call =
                    this.in_mode(assumed, |this| this.inputs(&defined, &mut params, &mut guards))?;
                all_guards = guards.first().map_or(0..0, |first| first.start..this.code.checks);
                let result = if call.function.is_recursive {
                    this.call_instance(&defined, &call)?
                } else {
                    let result = this.body(&call)?;
                    this.postcondition(&call, &result)?;
                    result
                };
                if with_brands {
                    let signature = this.signature(entry, &call);
                    brands = this.brands(&signature, &call, &params, &result, &mut guards)?;
                }
                Ok((call, this.outputs(&result)))
            })
        })?;

        let mut results = Vec::new();
        let mut atoms = Vec::new();
        for output in outputs {
            let ty = self.code.vars.type_of(output);
            self.boundary_variables(ty.without_sizes(), &mut results);
            atoms.extend(ty.shape.into_iter().chain([output]));
        }
        let function = core::Function {
            name: entry.name.to_string(),
            kind: core::FunctionKind::Plain,
            span: def.span,
            vars: Vars::default(),
            params,
            requires: Vec::new(),
            body: Some(Block { stmts, results: atoms }),
            results,
            ensures: Vec::new(),
        };
        let (function, _) = self.extract(function, None, Surroundings::Computed)?;
        let signature = self.signature(entry, &call);
        let (name, role) = (entry.name.to_string(), Role::Trusting);
        let entry = core::Entry { name, signature, function, guards: all_guards, role };
        brands.trusting = (!brands.inputs.is_empty()).then(|| self.trusting(&entry, &guards));
        Ok(core::Entry { role: Role::Written(brands), ..entry })
    }

    /// The brands of the parameters and the result that are single values. Of `guards`, which has the
    /// checks of each precondition, it keeps those that a brand can stand for.
    fn brands(
        &mut self,
        signature: &Signature,
        call: &Activation<'a>,
        params: &[Var],
        result: &Val<'a>,
        guards: &mut Vec<Range<usize>>,
    ) -> Outcome<Brands> {
        let (mut inputs, mut subjects, mut value) = (Vec::new(), Vec::new(), 0);
        let mut params = params.iter().copied();
        for (param, arg) in signature.params.iter().zip(&call.args) {
            for ty in param.layout.values() {
                let parts = (0..ty.rank).map(Some).chain([None]).zip(&mut params);
                let parts: Vec<_> =
                    parts.map(|(dimension, it)| (it, Input { value, dimension })).collect();
                if let Layout::Value(_) = param.layout {
                    inputs.extend(parts);
                    subjects.push((value, arg.leaves()));
                }
                value += 1;
            }
        }
        let sizes: Vec<_> = call.args.iter().flat_map(Val::sizes).collect();
        let boundary = Boundary { frame: call.frame, inputs: &inputs, sizes: &sizes };
        let mut brands = Brands::default();
        for (claim, guard) in call.preconditions.iter().zip(std::mem::take(guards)) {
            if let Some(at) = subjects.iter().position(|(_, leaves)| *leaves == claim.1.leaves())
                && let Some(brand) = self.brand(claim, &boundary)?
            {
                brands.inputs.push((subjects.remove(at).0, brand));
                guards.push(guard);
            }
        }
        if let (Some(contract), Layout::Value(_)) = (call.function.ensures, &signature.result) {
            brands.output = self.brand(&(contract, result.clone()), &boundary)?;
        }
        Ok(brands)
    }

    /// Receives the arguments, and guards their sizes and contracts. Adds the numbers of each
    /// contract's checks to `guards`.
    fn inputs(
        &mut self,
        defined: &Defined<'a>,
        params: &mut Vec<Var>,
        guards: &mut Vec<Range<usize>>,
    ) -> Outcome<Activation<'a>> {
        let (patterns, frame) = (&self.tree[defined.function].params, self.env.child(Env::TOP));
        let mut args = Vec::new();
        for &pattern in patterns {
            let shape = self.outline(self.tree[pattern].ty, frame);
            args.push(self.at(self.tree[pattern].span, |this| this.input(&shape, params)));
        }
        let mut args = self.bind_params(defined, frame, args).args;
        for (&pattern, arg) in patterns.iter().zip(&mut args) {
            let sizes = self.check_declared_sizes(pattern, arg, frame)?;
            *arg = self.code.rename_sizes(arg, sizes);
        }
        let call = self.bind_params(defined, frame, args);
        if call.has_contract() {
            self.check_size_expressions(&call)?;
        }
        let before = self.code.innermost().len();
        for claim in &call.preconditions {
            let first = self.code.checks;
            self.enforce_all(&vec![claim.clone()], frame, Blame::Input)?;
            guards.push(first..self.code.checks);
        }
        // A contract may share a size or a constant with the body. A brand's checker computes its
        // own, so if the two may differ, the brand stands for no check.
        let mut sizes = self.code.innermost()[..before].iter();
        if self.may_constants_vary() || sizes.any(|stmt| may_vary(stmt, &self.code.vars)) {
            guards.iter_mut().for_each(|checks| checks.end = checks.start);
        }
        Ok(call)
    }

    /// Checks that an argument has the sizes that its parameter's type gives, and returns those.
    pub(super) fn check_declared_sizes(
        &mut self,
        param: PatternId,
        arg: &Val<'a>,
        frame: Frame,
    ) -> Outcome<Vec<Atom>> {
        let param = &self.tree[param];
        let ty = self.resolve(param.ty, frame);
        let sizes = self.sizes_as(arg, &ty, Self::known_size)?;
        let complaint = "an argument has size {} where its type says {}";
        let span = if self.is_prelude(param.span) { self.code.span } else { param.span };
        self.at(span, |this| this.code.check_sizes(&arg.sizes(), &sizes, complaint));
        Ok(sizes)
    }

    /// Each part of an array of records comes with sizes of its own, which must agree.
    fn input(&mut self, outline: &Shape<'a>, params: &mut Vec<Var>) -> Val<'a> {
        let (mut sizes, mut leaves) = (Vec::<Option<Atom>>::new(), Vec::new());
        // The outline's sizes are their own positions.
        for (part, is_real) in crossing(outline) {
            let leaf = self.boundary_variables(part.without_sizes(), params);
            for (position, found) in part.shape.iter().zip(self.code.vars[leaf].ty.shape.clone()) {
                let position = position.as_int().expect("a position is a constant") as usize;
                sizes.resize(sizes.len().max(position + 1), None);
                let expected = *sizes[position].get_or_insert(found);
                let complaint = "the parts of an array of records have the sizes {} and {}";
                self.code.check_sizes(&[found], &[expected], complaint);
            }
            leaves.extend(is_real.then_some(leaf));
        }
        let shape = outline.resized(&mut sizes.into_iter().flatten());
        let leaves = leaves.into_iter().zip(shape.leaf_types());
        let leaves: Vec<Var> = leaves.map(|(leaf, ty)| self.code.with_type(leaf, ty)).collect();
        self.code.assemble(&shape, leaves)
    }

    fn outputs(&mut self, result: &Val<'a>) -> Vec<Atom> {
        let mut leaves = result.leaves().into_iter();
        let parts = crossing(&self.code.shape_of(result)).into_iter();
        let output = |(part, is_real): (Type, bool)| match is_real {
            true => leaves.next().expect("a leaf for each real part"),
            false => part
                .shape
                .iter()
                .rfold(Atom::bool(false), |row, &len| self.code.replicate(len, row).into()),
        };
        parts.map(output).collect()
    }

    /// Adds a variable for each size of a value and then one for the value, which it returns.
    fn boundary_variables(&mut self, ty: ValueType, all: &mut Vec<Var>) -> Var {
        let sizes: Vec<Var> = (0..ty.rank).map(|_| self.code.vars.fresh(PrimType::I64)).collect();
        let shape = sizes.iter().copied().map(Atom::from).collect();
        let value = self.code.vars.fresh(Type { elem: ty.elem, shape });
        all.extend(sizes.into_iter().chain([value]));
        value
    }

    /// The shape of a type, with each size replaced by its position.
    fn outline(&mut self, ty: TypeId, frame: Frame) -> Shape<'a> {
        let ty = self.resolve(ty, frame);
        let skeleton = ty.skeleton(&mut |_| unreachable!("an entry is first-order"));
        skeleton.resized(&mut (0..).map(Atom::size))
    }

    fn signature(&mut self, entry: &tree::Entry, call: &Activation<'a>) -> Signature {
        let params = call.function.params.iter().zip(&entry.consumed).enumerate();
        let params = params.map(|(at, (&pattern, &consumed))| Param {
            name: self.name_of(pattern).unwrap_or_else(|| format!("arg{at}")),
            layout: self.layout(self.tree[pattern].ty, 0, call.frame),
            consumed,
        });
        Signature {
            params: params.collect(),
            result: self.layout(call.function.result, 0, call.frame),
        }
    }

    fn name_of(&self, pattern: PatternId) -> Option<String> {
        match self.tree[pattern].kind {
            PatternKind::Var(var) if self.tree[var].kind == tree::VarKind::Value => {
                Some(self.tree[var].name.to_string())
            }
            PatternKind::Contract(inner, _) => self.name_of(inner),
            _ => None,
        }
    }

    /// The layout of a type that is inside `rank` arrays.
    fn layout(&mut self, ty: TypeId, rank: usize, frame: Frame) -> Layout {
        let tree = self.tree;
        let name = match &tree[ty] {
            &tree::Type::Prim(elem) => return Layout::Value(ValueType { elem, rank }),
            &tree::Type::Array(_, row) => return recurse(|| self.layout(row, rank + 1, frame)),
            &tree::Type::Exists(_, inner) => return self.layout(inner, rank, frame),
            tree::Type::Record(fields) if rank == 0 || !fields.is_empty() => {
                let parts = (fields.iter()).map(|(name, ty)| {
                    (name.to_string(), recurse(|| self.layout(*ty, rank, frame)))
                });
                return match is_tuple(fields) {
                    true => Layout::Tuple(parts.map(|(_, part)| part).collect()),
                    false => Layout::Record(parts.collect()),
                };
            }
            tree::Type::Abstract(id, args) if !tree[*id].is_hidden => {
                let (definition, frame) = self.unfold(*id, args, frame);
                return self.layout(definition, rank, frame);
            }
            tree::Type::Abstract(id, _) => tree[*id].name.to_string(),
            tree::Type::Sum(constructors) => constructors
                .iter()
                .map(|(name, _)| format!("#{name}"))
                .collect::<Vec<_>>()
                .join(" | "),
            &tree::Type::Var(var) => tree[var].name.to_string(),
            _ => "()".into(),
        };
        let shape = (0..rank).fold(self.outline(ty, frame), |row, _| row.array(Atom::size(0)));
        let values = crossing(&shape).iter().map(|(part, _)| part.without_sizes()).collect();
        Layout::Opaque { name, values }
    }
}

/// The values that carry a shape across an entry's boundary, and whether each is one of its leaves.
/// An array of `()` has only its size to pass, and passes that as an array of `bool`.
fn crossing(shape: &Shape) -> Vec<(Type, bool)> {
    let mut parts = Vec::new();
    shape.walk(&mut Vec::new(), &mut |part, around| {
        let (elem, is_real) = match part {
            Shape::Scalar(elem) => (*elem, true),
            Shape::Record(fields) if fields.is_empty() && !around.is_empty() => {
                (PrimType::Bool, false)
            }
            _ => return,
        };
        parts.push((Type { elem, shape: around.to_vec() }, is_real));
    });
    parts
}
