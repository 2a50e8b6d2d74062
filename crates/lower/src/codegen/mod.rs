//! Turns scheduled Seg into a host plan and kernels.
//!
//! - `host`: host code, as steps of the plan.
//! - `thread`: thread code, as statements of a kernel.
//! - `kernels`: the kernels of each algorithm, and their dispatches.
//!
//! A stored array is contiguous and row-major, and its sizes are those of its variable's type.

mod host;
mod kernels;
mod thread;

use algiz_ir::core::{self, Check, Message, Program, Vars};
use algiz_ir::kernel::Kernel;
use algiz_ir::{Arena, Sources};
use algiz_plan::{Entry, FunctionId, Part, Plan, Site, SiteId, Target};
use rustc_hash::FxHashMap;

use crate::analysis::Ledger;
use crate::limits;
use crate::params::Tuning;

/// Also gives a ledger for each function of the plan.
pub fn generate(
    program: &Program,
    sources: &Sources,
    target: &Target,
    tuning: &Tuning,
) -> (Plan, Vec<Kernel>, Vec<Ledger>) {
    let (kernels, sites, in_plan) = Default::default();
    // Thread functions that the host calls come after these.
    let functions = vec![Default::default(); program.functions.len()];
    let (plan, thread_functions) =
        (Plan { functions, ..Plan::default() }, &program.thread_functions);
    let mut module = Module {
        callers: &program.callers,
        sources,
        target,
        tuning,
        thread_functions,
        in_plan,
        plan,
        kernels,
        sites,
    };
    let functions = program.functions.values().map(|it| host::function(&mut module, it));
    let (functions, ledgers): (Vec<_>, Vec<_>) = functions.unzip();
    let Module { mut plan, kernels, .. } = module;
    plan.functions.splice(..functions.len(), functions);
    let entry = |entry: &core::Entry| Entry {
        name: entry.name.clone(),
        signature: entry.signature.clone(),
        function: FunctionId::new(entry.function.index()),
        trusting: matches!(entry.role, core::Role::Trusting),
    };
    plan.entries = program.entries.iter().map(entry).collect();
    (plan, kernels, ledgers)
}

/// The calls that lead to `check`. A precondition fails at its call, which is not repeated.
pub fn calls_to(
    check: &Check,
    callers: &core::Callers,
    sources: &Sources,
) -> Vec<algiz_plan::Call> {
    let callers = callers.get(&check.id).into_iter().flat_map(|it| it.iter());
    let call = |core::Caller { function, span }: &core::Caller| {
        let algiz_ir::Location { file, line, column, .. } = sources.locate(*span);
        algiz_plan::Call { function: function.to_string(), file: file.into(), line, column }
    };
    callers.filter(|it| it.span != check.span).map(call).collect()
}

/// What the functions of a program share.
struct Module<'a> {
    callers: &'a core::Callers,
    sources: &'a Sources,
    target: &'a Target,
    tuning: &'a Tuning,
    thread_functions: &'a Arena<core::Function>,
    in_plan: FxHashMap<core::FunctionId, FunctionId>,
    plan: Plan,
    kernels: Vec<Kernel>,
    sites: FxHashMap<Site, SiteId>,
}

impl Module<'_> {
    fn site(&mut self, check: &Check, message: &Message, vars: &Vars) -> SiteId {
        let place = self.sources.locate(check.span);
        let part = |part: &core::Part| match part {
            core::Part::Text(text) => Part::Text(text.to_string()),
            core::Part::Value(value) => Part::Value(vars.elem(*value)),
        };
        let site = Site {
            kind: if check.id == limits::CHECK { Site::LIMIT } else { check.kind.name() }.into(),
            file: place.file.into(),
            line: place.line,
            column: place.column,
            text: place.text.into(),
            message: message.0.iter().map(part).collect(),
            calls: calls_to(check, self.callers, self.sources),
        };
        *self.sites.entry(site).or_insert_with_key(|site| {
            self.plan.sites.push(site.clone());
            SiteId::new(self.plan.sites.len() - 1)
        })
    }
}
