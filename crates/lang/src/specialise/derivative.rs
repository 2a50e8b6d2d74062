//! `jvp2`, `vjp2` and `with_vjp`. The function that each is given becomes a Core function, with a
//! [`Derivative`] that tells the `ad` crate what its call stands for.

use algiz_ir::core::*;
use algiz_ir::emit::atoms;
use algiz_ir::{Diagnostic, Span};

use super::extract::Surroundings;
use super::types::Ty;
use super::value::{Shape, Val};
use super::{Outcome, Specialiser};
use crate::intrinsic::Intrinsic;

impl<'a> Specialiser<'a> {
    /// `result` is the type of what the function to differentiate gives.
    pub(super) fn derivative(
        &mut self,
        intrinsic: Intrinsic,
        args: &[Val<'a>],
        result: &Ty,
    ) -> Outcome<Val<'a>> {
        let (x, given) = match intrinsic {
            Intrinsic::WithVjp => (&args[2], &args[1]),
            _ => (&args[1], &args[2]),
        };
        let domain = self.code.shape_of(x);
        let (mut lambda, range) = self.lambda_of(&args[0], &domain, result)?;
        let rule =
            (intrinsic == Intrinsic::WithVjp).then(|| self.adjoint_rule(given, &range, &domain));
        let rule = rule.transpose()?;
        if let Some(span) = rule.iter().chain([&lambda]).find_map(|it| self.recursive_call(it)) {
            // Reverse mode refuses a recursive function, so nothing could use the rule.
            if rule.is_some() {
                return self.apply(&args[0], vec![x.clone()]);
            }
            let error = Diagnostic::error("a function calls itself inside a derivative")
                .label(span, "this call is recursive")
                .help("take the derivative outside the recursive function");
            return Err(error.into());
        }
        let (arguments, results) = (lambda.params.len(), lambda.body.results.len());
        let pair = |second: &Shape<'a>| Shape::Record([range.clone(), second.clone()].into());
        let (direction, taken, shape) = match rule {
            None if intrinsic == Intrinsic::Jvp => {
                lambda.body.results.extend_from_within(..);
                let tangent = self.code.equate_sizes(given, domain.sizes());
                (Direction::Forward, tangent.leaves(), pair(&range))
            }
            None => {
                lambda.body.results.extend(atoms(&lambda.params));
                let adjoint = self.code.equate_sizes(given, range.sizes());
                (Direction::Reverse, adjoint.leaves(), pair(&domain))
            }
            Some(rule) => {
                let (rule, captures) = self.function_of("rule", rule, &domain)?;
                (Direction::Custom { rule }, atoms(&captures), range.clone())
            }
        };
        let vars = &mut self.code.vars;
        lambda.params.extend(taken.iter().map(|&atom| vars.fresh(vars.type_of(atom))));
        let (function, captures) = self.function_of("differentiated", lambda, &shape)?;
        let arguments = captures.len()..captures.len() + arguments;
        self.derivatives.push(Derivative { function, arguments, results, direction });
        let args = [atoms(&captures), x.leaves(), taken].concat();
        Ok(self.code.emit_value(Op::Call { function, args }, &shape))
    }

    /// The code of `f` for an argument of the shape `domain`, and the shape of its result.
    fn lambda_of(
        &mut self,
        f: &Val<'a>,
        domain: &Shape<'a>,
        result: &Ty,
    ) -> Outcome<(Lambda, Shape<'a>)> {
        self.pin_sizes(result)?;
        let first = Var::new(self.code.vars.len());
        let (params, x) = self.code.variables(domain);
        let (mut stmts, y) = self.block(|this| this.apply(f, vec![x]))?;
        let range = self.seen_from_outside(&self.code.shape_of(&y), result, first, &mut stmts)?;
        Ok((Lambda { params, body: Block { stmts, results: y.leaves() } }, range))
    }

    fn adjoint_rule(
        &mut self,
        rule: &Val<'a>,
        range: &Shape<'a>,
        domain: &Shape<'a>,
    ) -> Outcome<Lambda> {
        let ((ys, y), (seeds, seed)) = (self.code.variables(range), self.code.variables(range));
        let (stmts, adjoint) = self.block(|this| {
            this.code.witness(range);
            let adjoint = this.apply(rule, vec![y, seed])?;
            Ok(this.code.equate_sizes(&adjoint, domain.sizes()))
        })?;
        Ok(Lambda {
            params: [ys, seeds].concat(),
            body: Block { stmts, results: adjoint.leaves() },
        })
    }

    /// The place of a call in `lambda` of a function that is still being built.
    fn recursive_call(&self, lambda: &Lambda) -> Option<Span> {
        let mut place = None;
        let mut note = |stmt: &Stmt| match stmt.op {
            Op::Call { function, .. } if self.unfinished.contains(&function) => {
                place.get_or_insert(stmt.span);
            }
            _ => {}
        };
        lambda.body.stmts.iter().for_each(|stmt| stmt.walk(&mut note));
        place
    }

    /// Makes a function whose results have `shape`. Gives its id, and what a call must pass first.
    fn function_of(
        &mut self,
        name: &str,
        Lambda { params, mut body }: Lambda,
        shape: &Shape<'a>,
    ) -> Outcome<(FunctionId, Vec<Var>)> {
        // A size is passed in only if the body names it, so the body names all that the signature does.
        let (results, _) = self.code.variables(shape);
        let (stmts, ()) = self.block(|this| {
            let named = atoms(&params).into_iter().chain(body.results.iter().copied());
            for (array, &like) in named.zip(params.iter().chain(&results)) {
                let ty = this.code.vars.type_of(like);
                if let Some(array) = array.as_var().filter(|_| !ty.is_scalar()) {
                    this.code.value(Op::Coerce(array), ty);
                }
            }
            Ok(())
        })?;
        body.stmts.extend(stmts);
        let (name, span, body) = (name.into(), self.code.span, Some(body));
        let (kind, vars, requires, ensures) = Default::default();
        let function =
            Function { name, kind, span, vars, params, requires, body, results, ensures };
        self.extract(function, None, Surroundings::Passed)
    }
}
