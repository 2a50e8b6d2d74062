//! Frames, statements and control flow.

use std::cell::Cell;

use algiz_value::{MAX_ELEMENTS, Scalar, element_count};
use smallvec::{SmallVec, smallvec};

use super::lifetimes::{Code, Step};
use super::view::{Datum, Shape, View};
use super::{Error, Failure, Interpreter, MAX_CALL_DEPTH};
use crate::core::{
    Atom, Check, FunctionId, Loop, LoopForm, Message, Op, Part, Subscript, Var, Vars,
};
use crate::{Span, recurse};

pub type Data = SmallVec<[Datum; 2]>;
pub type Eval<T = ()> = Result<T, Box<Unwind>>;

/// Why evaluation leaves a block early.
pub enum Unwind {
    Error(Error),
    /// The function starts again with these arguments.
    TailCall(Data),
}

/// One call of a function.
pub struct Frame<'r, 'a> {
    pub interpreter: &'r Interpreter<'a>,
    steps_left: &'r Cell<u64>,
    depth: usize,
    pub vars: &'a Vars,
    slots: Vec<Datum>,
    span: Span,
}

pub fn start(interpreter: &Interpreter, id: FunctionId, args: Data) -> Result<Data, Error> {
    let steps_left = Cell::new(interpreter.steps);
    interpreter.trace.take();
    let results = Frame::new(interpreter, &steps_left, 0, id).call(id, args);
    interpreter.trace.borrow_mut().steps = interpreter.steps - steps_left.get();
    results.map_err(|unwind| match *unwind {
        Unwind::Error(error) => error,
        Unwind::TailCall(_) => unreachable!("a tail call ends at its function"),
    })
}

pub fn stop(error: impl Into<Error>) -> Box<Unwind> {
    Box::new(Unwind::Error(error.into()))
}

/// What a variable holds before it is bound and after its last use.
fn vacant() -> Datum {
    Datum::Scalar(false.into())
}

impl<'r, 'a> Frame<'r, 'a> {
    fn new(
        interpreter: &'r Interpreter<'a>,
        steps_left: &'r Cell<u64>,
        depth: usize,
        id: FunctionId,
    ) -> Self {
        let function = interpreter.function(id);
        let (vars, span) = (&function.vars, function.span);
        Self { interpreter, steps_left, depth, vars, slots: vec![vacant(); vars.len()], span }
    }

    fn call(mut self, id: FunctionId, args: Data) -> Eval<Data> {
        let routine = self.interpreter.routine(id);
        let function = routine.function;
        self.bind(&function.params, args)?;
        if self.depth == 0 {
            self.block(&routine.requires)?;
        }
        let results = loop {
            let Some(body) = &routine.body else { break self.consult_oracle(id)? };
            match self.block(body) {
                Ok(results) => break results,
                Err(unwind) => match *unwind {
                    Unwind::TailCall(args) => self.bind(&function.params, args)?,
                    Unwind::Error(_) => return Err(unwind),
                },
            }
        };
        self.span = function.span;
        self.bind(&function.results, results)?;
        self.block(&routine.ensures)?;
        Ok(self.all(&function.results))
    }

    fn consult_oracle(&self, id: FunctionId) -> Eval<Data> {
        let oracle =
            self.interpreter.oracle.ok_or_else(|| self.invalid("a function has no body"))?;
        let args = self.all(&self.interpreter.program.functions[id].params);
        let args: Result<Vec<_>, _> = args.into_iter().map(Datum::into_value).collect();
        Ok(oracle(id, &args.map_err(stop)?).into_iter().map(Datum::from).collect())
    }

    pub fn block(&mut self, code: &Code) -> Eval<Data> {
        self.spend(1 + code.steps.len() as u64)?;
        self.release(&code.unread);
        for step in &code.steps {
            let stmt = step.stmt;
            if let Some(value) = self.scalar_op(&stmt.op) {
                self.set(stmt.outs[0], value);
                self.release(&step.dead);
                continue;
            }
            if matches!(stmt.op, Op::Check { holds, .. } if self.scalar(holds).is_true()) {
                continue;
            }
            self.span = stmt.span;
            let results =
                if step.blocks.is_empty() { self.step(step) } else { recurse(|| self.step(step)) };
            self.span = stmt.span;
            self.bind(&stmt.outs, results?)?;
            self.release(&step.dead);
        }
        Ok(self.take(code.results, &code.spent))
    }

    /// The operations that most time goes to: arithmetic, and reading an element that exists.
    #[inline]
    fn scalar_op(&self, op: &Op) -> Option<Scalar> {
        match op {
            Op::Prim(op, operands) => Some(match operands[..] {
                [a] => op.apply(&[self.scalar(a)]),
                [a, b] => op.apply(&[self.scalar(a), self.scalar(b)]),
                _ => op.apply(&[0, 1, 2].map(|k| self.scalar(operands[k]))),
            }),
            Op::Index { array, at } => {
                let view = self.view(*array);
                let position =
                    view.shape.iter().enumerate().try_fold(0u64, |outer, (dim, &size)| {
                        let Subscript::At(index) = at.get(dim)? else { return None };
                        let index = self.scalar(*index).bits();
                        (index < size).then(|| outer.wrapping_mul(size).wrapping_add(index))
                    })?;
                Some(view.get(position as usize))
            }
            _ => None,
        }
    }

    fn step(&mut self, step: &Step) -> Eval<Data> {
        match &step.stmt.op {
            Op::Check { check, message, .. } => Err(self.failure(check, message, None)),
            Op::Property(property) => Ok(smallvec![Datum::Scalar(self.holds(property)?.into())]),
            Op::If { cond, .. } => {
                self.block(&step.blocks[usize::from(!self.scalar(*cond).is_true())])
            }
            Op::Loop(it) => self.repeat(it, step),
            Op::Call { function, args } => {
                let args = self.take(args, &step.spent);
                if step.is_tail_call {
                    return Err(Box::new(Unwind::TailCall(args)));
                }
                self.enter(*function, args)
            }
            Op::ThreadCall(call) => {
                let args = self.take(&call.args, &step.spent);
                self.enter(self.interpreter.thread_function(call.function), args)
            }
            Op::Map { width, index, .. } => self.map(*width, *index, step),
            Op::FlatMap { width, index, ragged, .. } => {
                self.flat_map(*width, *index, *ragged, step)
            }
            Op::Reduce(fold) => self.fold(fold, &step.blocks[0], None),
            Op::Scan(fold) => self.scan(fold, step),
            Op::Scatter(scatter) => self.scatter(scatter, step),
            Op::Hist(hist) => self.hist(hist, step),
            Op::Overwrite(overwrite) => self.overwrite(overwrite, step),
            Op::Seg(op) => self.seg(op, step),
            Op::Serial { .. } => self.block(&step.blocks[0]),
            _ => Ok(smallvec![self.array_op(step)?]),
        }
    }

    fn enter(&self, function: FunctionId, args: Data) -> Eval<Data> {
        if self.depth == MAX_CALL_DEPTH {
            return Err(stop(Error::TooDeep(self.span)));
        }
        let callee = Self::new(self.interpreter, self.steps_left, self.depth + 1, function);
        recurse(|| callee.call(function, args))
    }

    fn repeat(&mut self, it: &Loop, step: &Step) -> Eval<Data> {
        let (invariant, body) = (&step.blocks[0], &step.blocks[step.blocks.len() - 1]);
        let mut values = self.take(&it.init, &step.spent);
        for trip in 0.. {
            self.bind(&it.params, values)?;
            self.block(invariant)?;
            let goes_on = match it.form {
                LoopForm::For { index, bound } => {
                    let bound = self.scalar(bound);
                    self.set(index, Scalar::from_int(bound.ty(), trip));
                    Some(trip) < bound.as_int()
                }
                LoopForm::While(_) => self.block(&step.blocks[1])?[0].scalar().is_true(),
            };
            if !goes_on {
                break;
            }
            values = self.block(body)?;
        }
        Ok(self.all(&it.params))
    }

    /// Binds variables in order, confirming each array's sizes against its type.
    pub fn bind(&mut self, vars: &[Var], values: impl IntoIterator<Item = Datum>) -> Eval {
        for (&var, value) in vars.iter().zip(values) {
            if let Datum::Array(view) = &value {
                self.confirm_shape(&self.shape_of(var)?, &view.shape)?;
            }
            self.slots[var.index()] = value;
        }
        Ok(())
    }

    pub fn set(&mut self, var: Var, value: Scalar) {
        self.slots[var.index()] = Datum::Scalar(value);
    }

    pub fn release(&mut self, vars: &[Var]) {
        vars.iter().for_each(|var| self.slots[var.index()] = vacant());
    }

    pub fn datum(&self, atom: impl Into<Atom>) -> Datum {
        match atom.into() {
            Atom::Var(var) => self.slots[var.index()].clone(),
            Atom::Const(value) => Datum::Scalar(value),
        }
    }

    pub fn all<A: Into<Atom> + Copy>(&self, atoms: &[A]) -> Data {
        atoms.iter().map(|&atom| self.datum(atom)).collect()
    }

    /// Reads `atoms`, and drops the variables that this was the last use of.
    fn take(&mut self, atoms: &[Atom], spent: &[Var]) -> Data {
        let values = self.all(atoms);
        self.release(spent);
        values
    }

    pub fn scalar(&self, atom: Atom) -> Scalar {
        match atom {
            Atom::Var(var) => self.slots[var.index()].scalar(),
            Atom::Const(value) => value,
        }
    }

    /// The value of an atom of type `i64`.
    pub fn int(&self, atom: Atom) -> i64 {
        self.scalar(atom).bits() as i64
    }

    pub fn view(&self, array: Var) -> &View {
        match &self.slots[array.index()] {
            Datum::Array(view) => view,
            Datum::Scalar(_) => unreachable!("valid Core has an array here"),
        }
    }

    pub fn shape(&self, sizes: &[Atom]) -> Eval<Shape> {
        let shape: Shape = sizes.iter().map(|&size| self.int(size) as u64).collect();
        if shape.iter().chain([&element_count(&shape)]).any(|&size| size > MAX_ELEMENTS) {
            let sizes: Vec<_> = shape.iter().map(|&size| size as i64).collect();
            return Err(self.invalid(format!("the sizes {sizes:?} were not checked")));
        }
        Ok(shape)
    }

    /// The sizes that a variable's type names.
    pub fn shape_of(&self, var: Var) -> Eval<Shape> {
        self.shape(&self.vars[var].ty.shape)
    }

    pub fn confirm_shape(&self, expected: &[u64], found: &[u64]) -> Eval {
        if expected == found {
            return Ok(());
        }
        Err(self.invalid(format!("an array of shape {found:?} stands for one of {expected:?}")))
    }

    pub fn spend(&self, steps: u64) -> Eval {
        let goes_on = self.interpreter.must_stop.is_none_or(|must_stop| !must_stop());
        let left = self.steps_left.get().checked_sub(steps).filter(|_| goes_on);
        self.steps_left.set(left.ok_or_else(|| stop(Error::OutOfSteps))?);
        Ok(())
    }

    pub fn failure(
        &self,
        check: &Check,
        message: &Message,
        conflict: Option<([usize; 2], Vec<Scalar>)>,
    ) -> Box<Unwind> {
        let show = |part: &Part| match part {
            Part::Text(text) => text.to_string(),
            Part::Value(value) => format!("{:#}", self.scalar(*value)),
        };
        let message: String = message.0.iter().map(show).collect();
        let failures = &mut self.interpreter.trace.borrow_mut().failures;
        if failures.iter().all(|it| it.check.id != check.id) {
            failures.push(Failure { check: check.clone(), message: message.clone(), conflict });
        }
        stop(Error::Failed { check: check.clone(), message })
    }

    pub fn invalid(&self, problem: impl Into<String>) -> Box<Unwind> {
        stop(Error::Invalid { span: self.span, problem: problem.into() })
    }
}
