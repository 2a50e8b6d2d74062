//! Contracts that a caller can check once and then vouch for, after Kiselyov, "Eliminating Array
//! Bound Checking through Non-dependent Types".
//!
//! Such a contract speaks of one array, and otherwise only of scalar inputs and of sizes. It becomes
//! an entry of its own, its checker, which trusts nothing that the types of the first entry say.

use std::ops::Range;

use algiz_ir::core::{self, *};
use algiz_value::{Layout, Param, PrimType, Signature};
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::Mode;
use super::contract::Blame;
use super::env::Frame;
use super::extract::{Surroundings, free_vars};
use super::value::Val;
use super::{Outcome, Specialiser};
use crate::tree::Contract;

/// An entry whose body is being specialised.
pub(super) struct Boundary<'b> {
    pub frame: Frame,
    /// The input that each Core parameter is.
    pub inputs: &'b [(Var, Input)],
    /// The sizes of the arguments, as their types name them.
    pub sizes: &'b [Atom],
}

impl<'a> Specialiser<'a> {
    /// `None` unless the claim is of the kind that can be a brand.
    pub(super) fn brand(
        &mut self,
        claim: &(Contract, Val<'a>),
        of: &Boundary,
    ) -> Outcome<Option<Brand>> {
        let (Val::Array(array), &[Atom::Var(subject)]) = (&claim.1, &claim.1.leaves()[..]) else {
            return Ok(None);
        };
        let ty = self.code.vars.type_of(subject);
        if array.shape().sizes() != ty.shape {
            return Ok(None);
        }
        let mode = Mode { assumed: true, ..self.code.mode };
        let (test, ()) = self.in_mode(mode, |this| {
            this.detached(|this| this.enforce_all(&vec![claim.clone()], of.frame, Blame::Input))
        })?;
        let vars = &self.code.vars;
        let needed = [
            ty.shape.iter().filter_map(|size| size.as_var()).collect(),
            free_vars(&test, &[], vars),
        ];
        let (arithmetic, roots) = self.arithmetic_for(needed.concat());

        // A size that is not computed is the array's own. Any other is checked against it.
        let mut sizes = Vec::new();
        for size in &ty.shape {
            let own = size.as_var().filter(|it| roots.contains(it) && !sizes.contains(it));
            sizes.push(own.unwrap_or_else(|| self.code.vars.fresh(PrimType::I64)));
        }
        let is_operand = |var: &Var| !sizes.contains(var) && self.code.vars[*var].ty.is_scalar();
        let operands = roots.iter().copied().filter(is_operand);
        let operands: Vec<_> =
            operands.filter_map(|var| of.inputs.iter().find(|it| it.0 == var)).collect();
        let found: Vec<_> = sizes.iter().copied().map(Atom::Var).collect();
        let given = self.code.vars.fresh(Type { elem: ty.elem, shape: found.clone() });

        let span = self.tree[claim.0.holds].span;
        let (stmts, ()) = self.in_mode(mode, |this| {
            this.at(span, |this| {
                this.detached(|this| {
                    let is_used = |var: &Var| {
                        roots.contains(var) || arithmetic.iter().any(|it| it.outs == [*var])
                    };
                    let used =
                        of.sizes.iter().filter(|it| it.as_var().is_some_and(|it| is_used(&it)));
                    let others: Vec<_> =
                        used.filter(|size| !ty.shape.contains(size)).copied().collect();
                    this.code.extend(arithmetic);
                    others.into_iter().for_each(|size| this.code.admit_size(size));
                    this.code.check_sizes(
                        &found,
                        &ty.shape,
                        "an array has size {} where its type says {}",
                    );
                    this.code.bind(vec![subject], Op::Coerce(given));
                    this.code.extend(test);
                    Ok(())
                })
            })
        })?;
        let values = operands.iter().map(|it| it.0).chain([given]);
        let signature = self.checker_signature(values.clone(), subject);
        let params = values.take(operands.len()).chain(sizes).chain([given]).collect();
        let (kind, vars, requires, results, ensures) = Default::default();
        let body = Some(Block { stmts, results: Vec::new() });
        let function = Function {
            name: "fact".into(),
            kind,
            span,
            vars,
            params,
            requires,
            body,
            results,
            ensures,
        };
        // It cannot be extracted if it needs anything else, such as a second array.
        let Ok((function, _)) = self.extract(function, None, Surroundings::Computed) else {
            return Ok(None);
        };
        let checker = self.checker(function, signature);
        let operands = operands.into_iter().map(|it| it.1).collect();
        Ok(Some(Brand { checker, operands, claim: self.quote(span) }))
    }

    /// Adds a copy of `entry` in which the checks with these numbers do not run.
    pub(super) fn trusting(&mut self, entry: &core::Entry, checks: &[Range<usize>]) -> usize {
        let mut function = self.functions[entry.function.index()].clone();
        function.walk_mut(|stmt| match &mut stmt.op {
            Op::Check { check, .. } if checks.iter().any(|it| it.contains(&check.id.index())) => {
                check.status = Status::Proved { rests_on: Vec::new() };
            }
            _ => {}
        });
        self.functions.push(function);
        let name = format!("{}, trusting", entry.name);
        let function = FunctionId::new(self.functions.len() - 1);
        self.entries.push(core::Entry { name, function, role: Role::Trusting, ..entry.clone() });
        self.entries.len() - 1
    }

    /// The scalar operations in scope that lead to `needed`, and the variables where those start.
    fn arithmetic_for(&self, mut needed: Vec<Var>) -> (Vec<Stmt>, Vec<Var>) {
        let prims = self.code.statements().filter(|stmt| matches!(stmt.op, Op::Prim(..)));
        let prims: FxHashMap<_, _> =
            prims.enumerate().map(|(at, it)| (it.outs[0], (at, it))).collect();
        let (mut seen, mut stmts, mut roots) = (FxHashSet::default(), Vec::new(), Vec::new());
        needed.reverse();
        while let Some(var) = needed.pop() {
            match prims.get(&var) {
                _ if !seen.insert(var) => {}
                Some(&(at, stmt)) => {
                    needed.extend(stmt.free_vars(&self.code.vars));
                    stmts.push((at, stmt.clone()));
                }
                None => roots.push(var),
            }
        }
        stmts.sort_by_key(|&(at, _)| at);
        (stmts.into_iter().map(|(_, stmt)| stmt).collect(), roots)
    }

    fn checker_signature(&self, values: impl Iterator<Item = Var>, subject: Var) -> Signature {
        let vars = &self.code.vars;
        let param = |var: Var| {
            let named = if vars[var].ty.is_scalar() { var } else { subject };
            let name = vars[named].name.as_deref().unwrap_or("size").into();
            Param { name, layout: Layout::Value(vars[var].ty.without_sizes()), consumed: false }
        };
        Signature { params: values.map(param).collect(), result: Layout::Tuple(Vec::new()) }
    }

    /// The entry for the newest function, or an earlier one that computes the same.
    fn checker(&mut self, function: FunctionId, signature: Signature) -> usize {
        let essence = essence(self.functions[function.index()].clone());
        if let Some(&known) = self.checkers.get(&essence) {
            self.functions.pop();
            return known;
        }
        let at = self.entries.len();
        self.checkers.insert(essence, at);
        self.entries.push(core::Entry {
            name: format!("fact {at}"),
            signature,
            function,
            guards: 0..0,
            role: Role::Checker,
        });
        at
    }
}

/// All of a function but its names, places and messages.
fn essence(mut function: Function) -> String {
    let span = algiz_ir::Span { file: algiz_ir::FileId::new(0), start: 0, end: 0 };
    function.span = span;
    function.vars.values_mut().for_each(|var| var.name = None);
    function.walk_mut(|stmt| {
        stmt.span = span;
        if let Op::Check { message, .. } = &mut stmt.op {
            *message = Message::default();
        }
        stmt.op.children_mut(|child| {
            if let ChildMut::Check(check) = child {
                (check.id, check.span) = (CheckId::new(0), span);
            }
        });
    });
    format!("{function:?}")
}
