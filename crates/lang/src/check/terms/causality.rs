//! The last check of a function: each variable in a type is bound by the time the type is needed.
//!
//! Inference links sizes without regard to scope. This walk, in the order of evaluation, is what stops
//! a size from being used before it is computed or outside the function, branch or loop that binds it.
//! It also finds sizes that nothing determined. A type that nothing determined becomes `()`.

use algiz_ir::{Diagnostic, Span, recurse};
use rustc_hash::FxHashSet;

use crate::check::Checker;
use crate::check::types::{Leaf, Printer, subscript_operands};
use crate::tree::*;

struct Walk<'c, 'a> {
    checker: &'c mut Checker<'a>,
    known: FxHashSet<VarId>,
    /// `known`, in the order of binding.
    order: Vec<VarId>,
    has_failed: bool,
}

impl Checker<'_> {
    pub fn check_causality(&mut self, function: &Function) {
        // Choices are never evaluated.
        let choices = std::mem::take(&mut self.choices);
        let mut walk = Walk {
            checker: self,
            known: FxHashSet::default(),
            order: Vec::new(),
            has_failed: false,
        };
        walk.function(function);
        self.choices = choices;
    }

    /// For a type outside any function, whose variables are in scope by construction.
    pub fn check_unambiguous(&mut self, ty: TypeId) {
        if self.pass == crate::check::Pass::Sizes {
            self.leaves(ty).into_iter().all(|leaf| self.default_leaf(leaf));
        }
    }

    /// False if it is a size that is still unknown, which is reported.
    fn default_leaf(&mut self, leaf: Leaf) -> bool {
        match leaf {
            Leaf::UnknownType(unknown)
                if self.unknowns.types[unknown as usize].solution.is_none() =>
            {
                self.unknowns.types[unknown as usize].solution = Some(self.tuple_type([]));
            }
            Leaf::UnknownSize(unknown) => {
                let entry = self.unknowns.sizes[unknown as usize];
                let label = match entry.generic.map(|it| &*self.tree[it].name) {
                    None | Some("") => "nothing says what it is".into(),
                    Some(name) => format!("nothing says what its size parameter `{name}` is"),
                };
                self.report(
                    Diagnostic::error("a size here is ambiguous")
                        .label(entry.span, label)
                        .help("add a type annotation that gives every size"),
                );
                return false;
            }
            _ => {}
        }
        true
    }
}

impl Walk<'_, '_> {
    fn bind(&mut self, var: VarId) {
        if self.known.insert(var) {
            self.order.push(var);
        }
    }

    fn region(&mut self, inside: impl FnOnce(&mut Self)) {
        let outer = self.order.len();
        inside(self);
        for var in self.order.drain(outer..) {
            self.known.remove(&var);
        }
    }

    fn need(&mut self, node: impl Into<Arg>, span: Span) {
        let node = node.into();
        for leaf in self.checker.leaves(node) {
            match leaf {
                _ if self.has_failed => return,
                Leaf::Var(var) if !self.known.contains(&var) => self.report(var, node, span),
                _ => self.has_failed = !self.checker.default_leaf(leaf),
            }
        }
    }

    /// A size that each call reads from its argument may depend on that call's other arguments.
    fn need_argument(&mut self, arg: Arg, span: Span) {
        let checker = &mut *self.checker;
        let is_read = matches!(arg, Arg::Size(size) if matches!(checker.tree[size].kind,
            ExprKind::Unknown(unknown) if checker.unknowns.sizes[unknown as usize].is_read));
        self.region(|this| {
            for leaf in if is_read { this.checker.leaves(arg) } else { Vec::new() } {
                match leaf {
                    Leaf::Var(var) if this.checker.is_parameter_stand_in(var) => this.bind(var),
                    _ => {}
                }
            }
            this.need(arg, span);
        });
    }

    fn report(&mut self, var: VarId, node: Arg, span: Span) {
        self.has_failed = true;
        let Var { kind, span: origin, .. } = self.checker.tree[var];
        let mut printer = Printer::new(self.checker);
        let (shown, name) = (printer.show(node), printer.show_var(var));
        let label = format!("this needs to know `{shown}`");
        let diagnostic = match kind {
            VarKind::Invented => printer.explain(
                Diagnostic::error(format!("the size `{name}` is needed before it is known"))
                    .label(span, label)
                    .help("compute it first, in a `let` of its own"),
            ),
            _ => Diagnostic::error(format!("`{name}` would be used outside its scope"))
                .label(span, label)
                .label(origin, format!("`{name}` is bound here"))
                .help("add a type annotation, or coerce the size with `:>`"),
        };
        self.checker.report(diagnostic);
    }

    fn function(&mut self, function: &Function) {
        self.region(|this| {
            function.generics.iter().for_each(|&var| this.bind(var));
            function.params.iter().for_each(|&param| this.pattern(param));
            this.need(function.result, function.span);
            function.ensures.into_iter().for_each(|contract| this.contract(contract));
            this.expr(function.body);
        });
    }

    fn contract(&mut self, contract: Contract) {
        self.region(|this| {
            this.pattern(contract.pattern);
            this.expr(contract.holds);
        });
    }

    fn pattern(&mut self, pattern: PatternId) {
        let (mut pending, mut vars, mut contracts) = (vec![pattern], Vec::new(), Vec::new());
        while let Some(pattern) = pending.pop() {
            let Pattern { kind, span, ty, sizes } = self.checker.tree[pattern].clone();
            sizes.into_iter().for_each(|var| self.bind(var));
            self.need(ty, span);
            match kind {
                PatternKind::Wildcard | PatternKind::Literal(_) => {}
                PatternKind::Var(var) => vars.push(var),
                PatternKind::Record(parts) | PatternKind::Constructor(_, parts) => {
                    pending.extend(parts)
                }
                PatternKind::Contract(inner, contract) => {
                    pending.push(inner);
                    contracts.push(contract);
                }
            }
        }
        vars.into_iter().for_each(|var| self.bind(var));
        contracts.into_iter().for_each(|contract| self.contract(contract));
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = ExprId>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn step(&mut self, step: Step) {
        if let Step::Index(mut subscripts, _) = step {
            self.exprs(subscripts.iter_mut().flat_map(subscript_operands).map(|operand| *operand));
        }
    }

    fn expr(&mut self, expr: ExprId) {
        use ExprKind::*;
        let Expr { kind, span } = self.checker.tree[expr].clone();
        recurse(|| match kind {
            Scalar(_) | Table(_) | Unknown(_) | Error => {}
            Var(_, args) | Def(_, args) | Intrinsic(_, args) => {
                args.into_iter().for_each(|arg| self.need_argument(arg, span));
            }
            Hole(ty) => self.need(ty, span),
            Record(fields) => self.exprs(fields.into_iter().map(|field| field.1)),
            Array(parts, ty) | Construct(ty, _, parts) => {
                self.exprs(parts);
                self.need(ty, span);
            }
            Range { start, second, end, .. } => {
                self.exprs([Some(start), second, Some(end)].into_iter().flatten())
            }
            Access(base, step) => {
                self.expr(base);
                self.step(step);
            }
            Update { base, path, value } => {
                self.expr(base);
                path.into_iter().for_each(|step| self.step(step));
                self.expr(value);
            }
            Lambda(function) => self.function(&self.checker.tree[function].clone()),
            Apply(function, args) => self.exprs(args.into_iter().rev().chain([function])),
            Binary { op, left, right } => self.exprs([left, right, op]),
            And(left, right) | Or(left, right) => {
                self.expr(left);
                self.region(|this| this.expr(right));
            }
            Let(bindings, body) => {
                bindings.into_iter().for_each(|binding| self.binding(binding));
                self.expr(body);
            }
            Bind(pattern, value) => self.binding(Binding::Value(pattern, value)),
            If { cond, then, otherwise, ty } => {
                self.expr(cond);
                [then, otherwise].into_iter().for_each(|it| self.region(|this| this.expr(it)));
                self.need(ty, span);
            }
            Match { value, cases, ty } => {
                self.expr(value);
                for (pattern, body) in cases {
                    self.region(|this| {
                        this.pattern(pattern);
                        this.expr(body);
                    });
                }
                self.need(ty, span);
            }
            Loop(it) => self.loop_expr(&it),
            Assert(cond, value) => self.exprs([cond, value]),
            Coerce(value, ty) => {
                self.expr(value);
                self.need(ty, span);
            }
            Attributed(_, value) => self.expr(value),
        });
    }

    fn binding(&mut self, binding: Binding) {
        match binding {
            Binding::Value(pattern, value) => {
                self.expr(value);
                self.pattern(pattern);
            }
            Binding::Function(var, function) => {
                self.function(&self.checker.tree[function].clone());
                self.bind(var);
            }
        }
    }

    fn loop_expr(&mut self, it: &Loop) {
        self.expr(it.init);
        if let LoopForm::For(_, over) | LoopForm::ForIn(_, over) = it.form {
            self.expr(over);
        }
        self.region(|this| {
            this.pattern(it.pattern);
            match it.form {
                LoopForm::For(counter, _) => this.bind(counter),
                LoopForm::ForIn(row, _) => this.pattern(row),
                LoopForm::While(cond) => this.region(|this| this.expr(cond)),
            }
            this.expr(it.body);
        });
    }
}
