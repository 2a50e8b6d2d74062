//! The typed tree to first-order Core, by partial evaluation.
//!
//! Records, sums and closures exist only here, as static [`Val`]s with Core atoms at their leaves.
//! Evaluating an expression emits the Core that computes those leaves, with every check that it
//! needs. A call is inlined, unless the function has a contract, is recursive, or is large and called
//! often; then it becomes a Core function.
//!
//! | Module | Job |
//! |---|---|
//! | `value`, `env`, `types` | Static values, what variables stand for, types and their sizes |
//! | `code` | Emitting Core: scalar operations, checks, the limits on sizes |
//! | `agreement` | Sharing or guarding the sizes that two evaluations may disagree on |
//! | `expr`, `pattern`, `control`, `sums`, `index`, `slice`, `range` | The forms of the language |
//! | `call`, `intrinsics`, `arrays`, `soacs` | Applying functions, and those that are built in |
//! | `derivative` | Requests for derivatives |
//! | `contract`, `properties`, `overflow` | Contracts as checks, and the guards on exact arithmetic |
//! | `reuse`, `elements`, `stale` | Results that are stored over an array |
//! | `inlining`, `instance`, `extract` | Choosing and making Core functions |
//! | `constants` | Top-level constants |
//! | `entry`, `general` | The roots: entries, and functions verified for all arguments |
//! | `brands` | An entry's contracts, as entries of their own |

mod agreement;
mod arrays;
mod brands;
mod call;
mod code;
mod constants;
mod contract;
mod control;
mod derivative;
mod elements;
mod entry;
mod env;
mod expr;
mod extract;
mod general;
mod index;
mod inlining;
mod instance;
mod intrinsics;
mod overflow;
mod pattern;
mod properties;
mod range;
mod reuse;
mod slice;
mod soacs;
mod stale;
mod sums;

#[cfg(test)]
mod tests;
mod types;
mod value;

use std::rc::Rc;

use algiz_ir::core::{self, Program, Stmt, Var};
use algiz_ir::{Diagnostic, Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use self::code::{Code, Mode};
use self::env::Env;
use self::inlining::Inlining;
use self::instance::{Instance, Key};
use self::properties::ContractState;
use self::value::Val;
use crate::tree::{Checked, DefId};

/// The most expressions that specialising one program may evaluate, literals aside.
pub const MAX_STEPS: usize = 5_000_000;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Let any of the values that a scatter writes to one slot win.
    pub any_winner: bool,
    /// Fill [`Program::uncalled`].
    pub uncalled: bool,
    /// Leave out the entries with other names.
    pub entry: Option<String>,
    /// Add the entries that check a contract once, and those that then trust it.
    pub brands: bool,
    /// Every check must be proved, so a function that has any is inlined where it can be.
    pub strict: bool,
}

pub fn specialise(
    checked: &Checked,
    sources: &Sources,
    options: &Options,
) -> Result<Program, Vec<Diagnostic>> {
    let Some(anywhere) = checked.functions.values().next() else { return Ok(Program::default()) };
    let mut specialiser = Specialiser::new(checked, sources, options, anywhere.span);
    let mut errors = Vec::new();
    let is_wanted = |name: &str| options.entry.as_deref().is_none_or(|wanted| wanted == name);
    for entry in checked.entries.iter().filter(|entry| is_wanted(&entry.name)) {
        match specialiser
            .root(|this| this.entry(entry, options.brands))
            .map_err(Stop::into_diagnostic)
        {
            Ok(entry) => specialiser.entries.push(entry),
            Err(error) if errors.contains(&error) => {}
            Err(error) => errors.push(error),
        }
        if specialiser.steps > MAX_STEPS {
            break;
        }
    }
    if !errors.is_empty() {
        return Err(errors);
    }
    let uncalled = if options.uncalled { specialiser.general_forms() } else { Vec::new() };
    let Specialiser { mut functions, derivatives, entries, code, .. } = specialiser;
    agreement::prune(&mut functions, &derivatives, &code.size_guards);
    let (functions, contracts) = (functions.into_iter().collect(), code.contracts);
    Ok(Program {
        functions,
        entries,
        uncalled,
        contracts,
        derivatives,
        callers: code.callers,
        ..Program::default()
    })
}

type Outcome<T> = Result<T, Stop>;

/// Why evaluation gave up.
enum Stop {
    /// A size names a variable that has no value yet. That is an answer when asking whether the size
    /// is known, and otherwise a fault in the checker.
    Unbound(Span),
    Refused(Box<Diagnostic>),
}

struct Specialiser<'a> {
    tree: &'a Checked,
    sources: &'a Sources,
    env: Env<'a>,
    /// All functions are built over its variables, and get their own when they are extracted.
    code: Code,
    functions: Vec<core::Function>,
    derivatives: Vec<core::Derivative>,
    entries: Vec<core::Entry>,
    /// The place among `entries` of the checker that computes each thing.
    checkers: FxHashMap<String, usize>,
    instances: FxHashMap<Key, Rc<Instance<'a>>>,
    /// The stand-in ids of the Core functions that are being built, innermost last.
    unfinished: Vec<core::FunctionId>,

    /// The top-level constants that the root at hand has used, and the code that computes them.
    constants: FxHashMap<DefId, Val<'a>>,
    prologue: Vec<Stmt>,
    /// The Core function that stands for each constant, in all roots.
    markers: FxHashMap<DefId, core::FunctionId>,

    zeros: sums::Zeros<'a>,
    contract: ContractState,
    /// Variables that stand for `inf`, or with `true` for `-inf`. Nothing binds them.
    infinities: FxHashMap<Var, (bool, Span)>,
    /// For each result of `pairwise`, the first and the second rows of its pairs.
    pairings: FxHashMap<Var, [Var; 2]>,
    /// The results of `copy`. Each is a `Coerce`, but to a `reuse` it is an array of its own.
    copies: FxHashSet<Var>,
    /// The places of the `reuse`s so far.
    reuses: Vec<Span>,
    /// The first variable made for the operands of the latest application in the user's text.
    operands_from: Var,
    reached: FxHashSet<DefId>,
    steps: usize,
    inlining: Inlining,
    /// The mode in which a root or a constant starts.
    plain: Mode,
}

impl<'a> Specialiser<'a> {
    fn new(tree: &'a Checked, sources: &'a Sources, options: &Options, span: Span) -> Self {
        let plain = Mode { any_winner: options.any_winner, ..Mode::default() };
        Self {
            tree,
            sources,
            env: Env::new(),
            code: Code::new(span, plain),
            functions: Vec::new(),
            derivatives: Vec::new(),
            entries: Vec::new(),
            checkers: FxHashMap::default(),
            instances: FxHashMap::default(),
            unfinished: Vec::new(),
            zeros: FxHashMap::default(),
            constants: FxHashMap::default(),
            prologue: Vec::new(),
            markers: FxHashMap::default(),
            contract: ContractState::default(),
            infinities: FxHashMap::default(),
            pairings: FxHashMap::default(),
            copies: FxHashSet::default(),
            reuses: Vec::new(),
            operands_from: Var::new(0),
            reached: FxHashSet::default(),
            steps: 0,
            inlining: Inlining::new(tree, sources, options),
            plain,
        }
    }

    /// Builds a function that nothing calls. If that fails, the functions made for it go too.
    fn root<T>(&mut self, build: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let before = self.functions.len();
        let result = build(self);
        if result.is_err() {
            self.functions.truncate(before);
        }
        let kept = self.functions.len();
        self.derivatives.retain(|derivative| derivative.function.index() < kept);
        self.instances.retain(|_, instance| instance.is_closed() && instance.id.index() < kept);
        self.markers.retain(|_, marker| marker.index() < kept);
        self.constants.clear();
        self.prologue.clear();
        result
    }

    /// The statements that `build` emits, and what it returns.
    fn block<T>(&mut self, build: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<(Vec<Stmt>, T)> {
        let scope = self.code.open();
        let result = build(self);
        let stmts = self.code.close(scope);
        Ok((stmts, result?))
    }

    /// A block that will not stand here, and so reuses nothing that was emitted around it.
    fn detached<T>(
        &mut self,
        build: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<(Vec<Stmt>, T)> {
        let known = std::mem::take(&mut self.code.known);
        let result = self.block(build);
        self.code.known = known;
        result
    }

    fn in_mode<T>(&mut self, mode: Mode, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.code.mode, mode);
        let result = build(self);
        self.code.mode = outer;
        result
    }

    fn at<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.code.span, span);
        let result = build(self);
        self.code.span = outer;
        result
    }

    fn is_prelude(&self, span: Span) -> bool {
        self.sources[span.file].is_prelude
    }

    /// Source text for a message, on one line.
    fn quote(&self, span: Span) -> String {
        const MAX_CHARS: usize = 160;
        let code = self.sources.text(span).lines().flat_map(|line| line.split("--").next());
        let words: Vec<&str> = code.flat_map(str::split_whitespace).take(MAX_CHARS).collect();
        let text = words.join(" ");
        match text.char_indices().nth(MAX_CHARS) {
            Some((end, _)) => format!("`{}…`", &text[..end]),
            None => format!("`{text}`"),
        }
    }

    fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.steps += steps;
        if self.steps <= MAX_STEPS {
            return Ok(());
        }
        let error = Diagnostic::error("this program is too large once its functions are expanded")
            .label(self.code.span, "the limit was reached here")
            .note(format!("the limit is {MAX_STEPS} expressions"))
            .help("use a loop in place of functions that each apply the one before many times");
        Err(error.into())
    }

    fn refuse(&self, message: &str, help: &str) -> Stop {
        Diagnostic::error(message).label(self.code.span, "").help(help).into()
    }
}

impl Stop {
    fn into_diagnostic(self) -> Diagnostic {
        match self {
            Self::Refused(error) => *error,
            Self::Unbound(span) => Diagnostic::error("this needs a size that is not known yet")
                .label(span, "")
                .help("compute the array that has the size first, with `let`"),
        }
    }
}

impl From<Diagnostic> for Stop {
    fn from(error: Diagnostic) -> Self {
        Self::Refused(Box::new(error))
    }
}
