//! A top-level function is in scope in its own body. Its types are the same in each call, but the
//! size parameters that it declares may differ. It must be possible to remove its functional
//! parameters by making one copy of it, so it passes them on unchanged.

use std::rc::Rc;

use algiz_ir::{Diagnostic, recurse};
use algiz_syntax::ast::Ident;
use rustc_hash::FxHashMap;

use super::function::Header;
use crate::check::scope::{Target, Term, Value};
use crate::check::types::Leaf;
use crate::check::{Checker, Pass};
use crate::tree::*;

/// How the definition being checked uses itself.
#[derive(Default)]
pub struct Recursion {
    def: Option<DefId>,
    /// Each use, with the arguments that it is given on the spot.
    uses: FxHashMap<ExprId, Vec<ExprId>>,
    /// What was unknown in its type when the body began, and so is the same in every call.
    unknowns: Vec<Arg>,
}

impl Recursion {
    pub fn is_of(&self, def: DefId) -> bool {
        self.def == Some(def)
    }

    pub fn is_used(&self) -> bool {
        !self.uses.is_empty()
    }

    pub fn has_use(&self, expr: ExprId) -> bool {
        self.uses.contains_key(&expr)
    }

    pub fn add_use(&mut self, expr: ExprId) {
        self.uses.insert(expr, Vec::new());
    }

    pub fn add_call(&mut self, function: ExprId, args: impl Iterator<Item = ExprId>) {
        if let Some(known) = self.uses.get_mut(&function) {
            known.extend(args);
        }
    }
}

impl Checker<'_> {
    /// Brings the function into its own scope, and gives the type of its result if that fixes it. The
    /// first pass finds out whether the second needs this.
    pub(super) fn begin_recursion(
        &mut self,
        name: &Ident,
        def: DefId,
        header: &Header,
    ) -> Option<TypeId> {
        let is_wanted = self.pass == Pass::Types || self.recursion.is_used();
        self.recursion = Recursion::default();
        if !is_wanted
            || header.params.is_empty()
            || header.names.iter().any(|it| it.name == name.name)
        {
            return None;
        }
        let result = match &header.result {
            Some(written) => self.annotated_type(written, false),
            None => self.remembered_type(name.span, false),
        };
        let mut unknown = Vec::new();
        let result = self.map_shape(result, &mut |this, size| match this.as_unknown_size(size) {
            Some(at) if !this.unknowns.sizes[at as usize].is_given => {
                let var = this.existential_size(name.span, &mut unknown);
                this.unknowns.sizes[at as usize].solution = Some(var);
                var
            }
            _ => size,
        });
        // Substituting copies the type, so that no solved unknown leads to a bound variable.
        let result = self.substitute_node(result.into(), &mut Default::default()).ty();
        let result = self.exists(unknown, result);
        let ty = self.type_of_function(&header.params, result);
        let unknowns = self.leaves(ty).into_iter().filter_map(|leaf| match leaf {
            Leaf::UnknownType(unknown) => Some(self.add_type(Type::Unknown(unknown)).into()),
            Leaf::UnknownSize(unknown) => {
                Some(self.add_expr(ExprKind::Unknown(unknown), name.span).into())
            }
            Leaf::Var(_) | Leaf::Choices => None,
        });
        self.recursion =
            Recursion { def: Some(def), unknowns: unknowns.collect(), ..Recursion::default() };
        let generics = header.generics.iter().copied().filter(|&var| self.is_size(var)).collect();
        self.scope.add_term(
            &name.name,
            Term::Value(Rc::new(Value { target: Target::Def(def), generics, ty })),
        );
        Some(result)
    }

    /// The calls took the unknowns to be the same in caller and callee, which is false of one that
    /// turned out to name a parameter.
    pub(super) fn check_recursive_sizes(&mut self, name: &Ident, header: &Header) {
        for unknown in std::mem::take(&mut self.recursion.unknowns) {
            let mut vars = self.leaves(unknown).into_iter();
            if vars.any(|leaf| matches!(leaf, Leaf::Var(var) if header.start.precedes(var) && self.is_size(var))) {
                return self.report(
                    Diagnostic::error(format!("the sizes of the recursive function `{name}` cannot be inferred"))
                        .label(name.span, "a size in its type depends on a parameter")
                        .help("write that size in the type"),
                );
            }
        }
    }

    /// Gives each use an argument for every generic, and checks what it passes.
    pub(super) fn end_recursion(&mut self, name: &Ident, function: &mut Function) {
        let mut uses: Vec<_> = self.recursion.uses.clone().into_iter().collect();
        uses.sort_by_key(|&(expr, _)| expr);
        function.is_recursive = !uses.is_empty();
        if function.is_recursive && self.may_hold_function(function.result) {
            return self.report(
                Diagnostic::error(format!(
                    "the recursive function `{name}` cannot return a function"
                ))
                .label(name.span, "")
                .help("give it more parameters"),
            );
        }
        for (expr, args) in uses {
            let ExprKind::Def(def, sizes) = self.tree[expr].kind.clone() else {
                unreachable!("it is a use")
            };
            let mut sizes = sizes.into_iter();
            let generics = function.generics.iter().map(|&var| {
                let given = (self.tree[var].kind == VarKind::Value).then(|| sizes.next());
                given.flatten().unwrap_or_else(|| self.var_arg(var))
            });
            self.tree.exprs[expr].kind = ExprKind::Def(def, generics.collect());
            self.check_functions_passed(name, function, expr, &args);
        }
    }

    /// Whether the function calls itself whichever way its branches go.
    pub(super) fn always_recurses(&mut self, def: DefId) -> bool {
        let Some(function) = self.tree[def].function else { return false };
        let arity = self.tree[function].params.len();
        let mut evaluated = vec![self.tree[function].body];
        while let Some(expr) = evaluated.pop() {
            if self.recursion.uses.get(&expr).is_some_and(|args| args.len() >= arity) {
                return true;
            }
            match &self.tree[expr].kind {
                ExprKind::Let(bindings, body) => {
                    evaluated.push(*body);
                    evaluated.extend(bindings.iter().filter_map(|binding| match binding {
                        Binding::Value(_, value) => Some(value),
                        Binding::Function(..) => None,
                    }));
                }
                ExprKind::If { cond: first, .. }
                | ExprKind::Match { value: first, .. }
                | ExprKind::And(first, _)
                | ExprKind::Or(first, _)
                | ExprKind::Bind(_, first)
                | ExprKind::Coerce(first, _)
                | ExprKind::Attributed(_, first)
                | ExprKind::Access(first, _) => evaluated.push(*first),
                ExprKind::Apply(function, args) => evaluated.extend(args.iter().chain([function])),
                ExprKind::Binary { op, left, right } => evaluated.extend([op, left, right]),
                ExprKind::Record(fields) => evaluated.extend(fields.iter().map(|field| field.1)),
                _ => {}
            }
        }
        false
    }

    fn check_functions_passed(
        &mut self,
        name: &Ident,
        function: &Function,
        call: ExprId,
        args: &[ExprId],
    ) {
        for (at, &param) in function.params.iter().enumerate() {
            if !self.may_hold_function(self.tree[param].ty) {
                continue;
            }
            let (message, span) = match args.get(at) {
                _ if args.len() < function.params.len() => (
                    format!("this use of `{name}` in its own body needs all its arguments"),
                    self.tree[call].span,
                ),
                Some(&arg) if !self.passes_on(param, arg) => (
                    format!("`{name}` must pass this function on to itself unchanged"),
                    self.tree[arg].span,
                ),
                _ => continue,
            };
            let diagnostic = Diagnostic::error(message).label(span, "");
            return self.report(
                diagnostic.label(self.tree[param].span, "this parameter may hold a function"),
            );
        }
    }

    /// Whether `arg` has the functions that `param` was bound to.
    fn passes_on(&mut self, param: PatternId, arg: ExprId) -> bool {
        if !self.may_hold_function(self.tree[param].ty) {
            return true;
        }
        recurse(|| match (self.tree[param].kind.clone(), self.tree[arg].kind.clone()) {
            (PatternKind::Contract(inner, _), _) => self.passes_on(inner, arg),
            (PatternKind::Var(var), ExprKind::Var(used, _)) => var == used,
            (PatternKind::Record(parts), ExprKind::Record(fields)) => {
                fields.iter().all(|&(at, field)| self.passes_on(parts[at], field))
            }
            _ => false,
        })
    }
}
