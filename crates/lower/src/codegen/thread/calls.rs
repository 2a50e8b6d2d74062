//! Calls in thread code. A kernel gets a function for each thread function that it calls, and for each
//! choice of the memory that holds the array arguments, since a shader cannot pass a buffer.
//!
//! A function that may fail also gives whether it passed its checks, and its caller then gives up as it
//! would after a check of its own:
//!
//! ```text
//! y = f(x)    ⟶    y passed = call f x; if !passed { return }
//! ```

use algiz_ir::core::{Atom, Function, FunctionId, ThreadCall, Var};
use algiz_ir::kernel::{self as k, ArrayId, Local};
use algiz_value::{PrimType, Scalar};
use rustc_hash::FxHashMap;

use super::{Region, Thread};

pub type Callees = FxHashMap<Instance, k::FunctionId>;

/// What two calls must have in common to share a function of the kernel.
#[derive(PartialEq, Eq, Hash)]
pub struct Instance {
    function: FunctionId,
    arrays: Vec<Layout>,
    /// It takes [`Thread::iterations`] last, and gives that back last.
    counts_iterations: bool,
}

/// What is known of a [`Region`] when the kernel is compiled. A call passes the rest.
#[derive(PartialEq, Eq, Hash)]
struct Layout {
    array: ArrayId,
    start_and_stride: [Option<Scalar>; 2],
}

impl<'a> Thread<'_, '_, 'a> {
    pub(super) fn call(&mut self, outs: &[Var], call: &ThreadCall) {
        let b = self.b;
        let (instance, args) = self.instance(call);
        let function = self.callees.get(&instance).copied().unwrap_or_else(|| {
            let function = self.define(&instance, &args, call.summary.has_effects);
            self.callees.insert(instance, function);
            function
        });
        let zeros = outs.iter().map(|&out| Scalar::zero(self.vars.elem(out)));
        let results: Vec<Local> = zeros.map(|zero| b.local(zero)).collect();
        self.when(self.is_ok(), |t| {
            let mut values = b.call(function, &args).into_iter();
            results.iter().zip(&mut values).for_each(|(&result, value)| b.set(result, value));
            let passed = call.summary.has_effects.then(|| values.next()).flatten();
            t.iterations.into_iter().zip(values).for_each(|(local, count)| b.set(local, count));
            b.when(b.not(passed.unwrap_or(true.into())), || t.give_up());
        });
        outs.iter().zip(results).for_each(|(&out, result)| self.bind(out, b.get(result)));
    }

    /// What `call` needs, and the scalars to pass to that.
    fn instance(&mut self, call: &ThreadCall) -> (Instance, Vec<k::Atom>) {
        let (mut arrays, mut args) = (Vec::new(), Vec::new());
        for &arg in &call.args {
            match arg {
                Atom::Var(array) if !self.vars[array].ty.is_scalar() => {
                    let Region { array, start, stride } = self.region(array);
                    let start_and_stride = [start, stride].map(k::Atom::as_const);
                    arrays.push(Layout { array, start_and_stride });
                    args.extend([start, stride].into_iter().filter(|it| it.as_var().is_some()));
                }
                _ => args.push(self.scalar(arg)),
            }
        }
        args.extend(self.iterations.map(|iterations| self.b.get(iterations)));
        let counts_iterations = self.iterations.is_some();
        (Instance { function: call.function, arrays, counts_iterations }, args)
    }

    fn define(&mut self, instance: &Instance, args: &[k::Atom], may_fail: bool) -> k::FunctionId {
        let (b, source) = (self.b, &self.host.module.thread_functions[instance.function]);
        let types: Vec<PrimType> = args.iter().map(|&arg| b.type_of(arg)).collect();
        let copies = self.host.ledger.thread_copies.len();
        let mut callee = Thread::new(b, self.host);
        (callee.vars, callee.progress) = (&source.vars, self.progress);
        callee.callees = std::mem::take(&mut self.callees);
        let function = b.function(&source.name, &types, |params| {
            callee.receive(source, instance, params);
            callee.body(source, may_fail)
        });
        (self.progress, self.callees) = (callee.progress, callee.callees);
        // The ledger names only the host function's variables, and these arrays are all small.
        self.host.ledger.thread_copies.truncate(copies);
        function
    }

    fn receive(&mut self, source: &Function, instance: &Instance, params: &[k::Atom]) {
        let (mut params, mut arrays) = (params.iter().copied(), instance.arrays.iter());
        let mut next = || params.next().expect("the call passes all that is not constant");
        for &param in &source.params {
            if self.vars[param].ty.is_scalar() {
                self.bind(param, next());
                continue;
            }
            let &Layout { array, start_and_stride } = arrays.next().expect("each has a layout");
            let [start, stride] = start_and_stride.map(|it| it.map_or_else(&mut next, Into::into));
            self.regions.insert(param, Region { array, start, stride });
        }
        self.iterations = instance.counts_iterations.then(|| self.b.local(next()));
    }

    /// Emits the body of a function, and gives the locals that hold its results.
    fn body(&mut self, source: &'a Function, may_fail: bool) -> Vec<Local> {
        let (b, body) = (self.b, source.body.as_ref().expect("a thread function has a body"));
        let zeros = source.results.iter().map(|&result| Scalar::zero(self.vars.elem(result)));
        let results: Vec<Local> = zeros.map(|zero| b.local(zero)).collect();
        let passed = may_fail.then(|| b.local(false));
        // On lavapipe each early return nests all that follows it, and nesting is limited.
        let has_flag = may_fail && self.host.module.tuning.facts.iteration_budget.is_some();
        self.ok = has_flag.then(|| b.local(true));
        self.block(body, &[]);
        let values = self.scalars(&body.results);
        self.set_all(&results, &values);
        passed.inspect(|&passed| b.set(passed, self.is_ok()));
        results.into_iter().chain(passed).chain(self.iterations).collect()
    }
}
