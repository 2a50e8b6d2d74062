//! The text form of Core, for `--dump` and for tests.
//!
//! Variables are numbered in the order in which they are printed, so the text does not depend on
//! how many a pass made and threw away.

use std::fmt::{self, Display};

use rustc_hash::FxHashMap;

use super::*;
use crate::recurse;

impl Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (id, function) in self.thread_functions.iter() {
            let text = Printer::print(function, Some(self));
            writeln!(f, "thread def {}@{}{text}", function.name, id.index())?;
        }
        for (id, function) in self.functions.iter() {
            let entry = self.entries.iter().any(|entry| entry.function == id);
            let gap = if id.index() == 0 { "" } else { "\n" };
            let keyword = match function.kind {
                _ if entry => "entry",
                FunctionKind::Plain => "def",
                FunctionKind::Inline => "inline def",
                FunctionKind::NoInline => "noinline def",
                FunctionKind::Constant => "constant",
            };
            write!(f, "{gap}{keyword} {}@{}", function.name, id.index())?;
            f.write_str(&Printer::print(function, Some(self)))?;
        }
        Ok(())
    }
}

impl Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "def {}{}", self.name, Printer::print(self, None))
    }
}

pub struct Printer<'a> {
    program: Option<&'a Program>,
    vars: &'a Vars,
    numbers: FxHashMap<Var, usize>,
    depth: usize,
    out: String,
}

/// Writes each argument in turn.
macro_rules! put {
    ($printer:expr, $($item:expr),+) => {{ $($item.print($printer);)+ }};
}
pub(crate) use put;

pub trait Print {
    fn print(&self, p: &mut Printer);
}

/// Variables where they are bound, which is where their types are shown.
pub struct Binders<'a>(pub &'a [Var]);

/// Statements and their results, in braces.
struct Braced<'a>(&'a [Stmt], &'a [Atom]);

impl<'a> Printer<'a> {
    fn print(function: &'a Function, program: Option<&'a Program>) -> String {
        let Function { vars, params, requires, body, results, ensures, .. } = function;
        let p = &mut Self { program, vars, numbers: <_>::default(), depth: 0, out: String::new() };
        put!(p, "(", Binders(params), ") -> (", Binders(results), ")");
        p.clause("requires", requires);
        if let Some(body) = body {
            put!(p, " ", body);
        }
        p.clause("ensures", ensures);
        put!(p, "\n");
        std::mem::take(&mut p.out)
    }

    fn clause(&mut self, keyword: &str, stmts: &[Stmt]) {
        if !stmts.is_empty() {
            put!(self, " ", keyword, " ", Braced(stmts, &[]));
        }
    }

    /// Indents the lines that `inside` writes.
    pub fn braced(&mut self, inside: impl FnOnce(&mut Self)) {
        put!(self, "{");
        self.depth += 1;
        recurse(|| inside(self));
        self.depth -= 1;
        self.line_of("}");
    }

    pub fn stmts(&mut self, stmts: &[Stmt]) {
        stmts.iter().for_each(|stmt| self.line_of(stmt));
    }

    /// Starts a line with `item`.
    pub fn line_of(&mut self, item: &(impl Print + ?Sized)) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", self.depth));
        item.print(self);
    }
}

impl Print for str {
    fn print(&self, p: &mut Printer) {
        p.out.push_str(self);
    }
}

impl<T: Print> Print for [T] {
    fn print(&self, p: &mut Printer) {
        for (k, item) in self.iter().enumerate() {
            put!(p, if k == 0 { "" } else { ", " }, item);
        }
    }
}

impl Print for Var {
    fn print(&self, p: &mut Printer) {
        let next = p.numbers.len();
        let number = *p.numbers.entry(*self).or_insert(next);
        let name = p.vars.get(*self).and_then(|info| info.name.as_deref()).unwrap_or("");
        put!(p, format!("{name}%{number}"));
    }
}

impl Print for Atom {
    fn print(&self, p: &mut Printer) {
        match self {
            Self::Var(var) => put!(p, var),
            Self::Const(value) if value.ty() == PrimType::I64 => put!(p, format!("{value:#}")),
            Self::Const(value) => put!(p, value.to_string()),
        }
    }
}

/// A bound that may be missing.
impl Print for Option<Atom> {
    fn print(&self, p: &mut Printer) {
        match self {
            Some(bound) => put!(p, bound),
            None => put!(p, "_"),
        }
    }
}

impl Print for Binders<'_> {
    fn print(&self, p: &mut Printer) {
        for (k, var) in self.0.iter().enumerate() {
            put!(p, if k == 0 { "" } else { ", " }, var, ": ");
            let ty = &p.vars[*var].ty;
            ty.shape.iter().for_each(|size| put!(p, "[", size, "]"));
            put!(p, ty.elem.name());
        }
    }
}

impl Print for Braced<'_> {
    fn print(&self, p: &mut Printer) {
        let Self(stmts, results) = self;
        if stmts.is_empty() {
            return put!(p, "{ ", results, " }");
        }
        p.braced(|p| {
            p.stmts(stmts);
            if !results.is_empty() {
                p.line_of(*results);
            }
        });
    }
}

impl Print for Stmt {
    fn print(&self, p: &mut Printer) {
        if !self.outs.is_empty() {
            put!(p, Binders(&self.outs), " = ");
        }
        put!(p, self.op);
    }
}

impl Print for Block {
    fn print(&self, p: &mut Printer) {
        put!(p, Braced(&self.stmts, &self.results));
    }
}

impl Print for Op {
    fn print(&self, p: &mut Printer) {
        match self {
            Self::Prim(op, operands) => put!(p, op.to_string(), " ", operands),
            Self::Check { check, holds, message } => put!(p, check, " ", holds, " else ", message),
            Self::Property(property) => put!(p, property),
            Self::Array(rows) => put!(p, "[", rows, "]"),
            Self::Table(table) => {
                let shown: Vec<Atom> = table.iter().take(8).map(Atom::from).collect();
                put!(p, "table [", shown, if table.len() > shown.len() { ", …]" } else { "]" });
            }
            Self::Blank => put!(p, "blank"),
            Self::Iota => put!(p, "iota"),
            Self::Replicate(row) => put!(p, "replicate ", row),
            Self::Index { array, at } => put!(p, array, "[", at, "]"),
            Self::Update { array, at, value } => put!(p, array, " with [", at, "] = ", value),
            Self::Concat(arrays) => put!(p, "concat ", arrays),
            Self::Transpose { array, order } => put!(p, format!("transpose {order:?} "), array),
            Self::Reshape(array) => put!(p, "reshape ", array),
            Self::Coerce(array) => put!(p, "coerce ", array),
            Self::If { cond, then, otherwise } => {
                put!(p, "if ", cond, " ", then, " else ", otherwise)
            }
            Self::Loop(it) => put!(p, it),
            Self::Call { function, args } => {
                let callee = p.program.and_then(|program| program.functions.get(*function));
                let name = callee.map_or("", |callee| &callee.name);
                put!(p, format!("{name}@{}(", function.index()), args, ")");
            }
            Self::ThreadCall(ThreadCall { function, args, .. }) => {
                let callee = p.program.and_then(|it| it.thread_functions.get(*function));
                let name = callee.map_or("", |callee| &callee.name);
                put!(p, format!("thread {name}@{}(", function.index()), args, ")");
            }
            Self::Map { width, index, body } => put!(p, "map ", index, " < ", width, " ", body),
            Self::FlatMap { width, index, body, ragged } => {
                put!(p, format!("flatmap({ragged}) "), index, " < ", width, " ", body);
            }
            Self::Reduce(fold) => put!(p, "reduce ", fold.inputs, fold.monoid),
            Self::Scan(fold) => put!(p, "scan ", fold.inputs, fold.monoid),
            Self::Scatter(scatter) => put!(p, scatter),
            Self::Hist(hist) => put!(p, "hist ", hist.writes, hist.monoid),
            Self::Overwrite(it) => {
                put!(p, "overwrite ", it.dests, " as ", it.olds);
                put!(p, if it.equals.is_empty() { "" } else { " with " }, it.equals);
                put!(p, " for ", it.indices, " < ", it.width, " ", it.body);
            }
            Self::Seg(op) => put!(p, op),
            Self::Serial { code, pauses } => {
                put!(p, if *pauses { "serial pausing " } else { "serial " }, code)
            }
        }
    }
}

impl Print for Subscript {
    fn print(&self, p: &mut Printer) {
        match self {
            Self::At(index) => put!(p, index),
            Self::Slice { start, len, stride } => put!(p, len, " from ", start, " by ", stride),
        }
    }
}

impl Print for Loop {
    fn print(&self, p: &mut Printer) {
        put!(p, "loop (", Binders(&self.params), ") = (", self.init, ")");
        p.clause("invariant", &self.invariant);
        match &self.form {
            LoopForm::For { index, bound } => put!(p, " for ", index, " < ", bound),
            LoopForm::While(cond) => put!(p, " while ", cond),
        }
        put!(p, " do ", self.body);
    }
}

impl Print for Monoid {
    fn print(&self, p: &mut Printer) {
        put!(p, " from ", self.neutral, if self.commutative { " commutative" } else { "" });
        put!(p, " by (", Binders(&self.op.params), ") ", self.op.body);
    }
}

impl Print for Writes {
    fn print(&self, p: &mut Printer) {
        put!(p, self.values, " into ", self.dests, " at ", self.indices);
    }
}

impl Print for Scatter {
    fn print(&self, p: &mut Printer) {
        put!(p, "scatter ", self.writes);
        put!(p, if self.in_bounds { " in_bounds" } else { "" });
        put!(p, if self.covers { " covers" } else { "" });
        self.conflicts.iter().for_each(|check| put!(p, " ", check));
    }
}

impl Print for Check {
    fn print(&self, p: &mut Printer) {
        put!(p, format!("check{:?} {} ({}", self.id, self.kind.name(), self.status.name()));
        if let Status::Proved { rests_on } = &self.status
            && !rests_on.is_empty()
        {
            put!(p, format!(" by {rests_on:?}"));
        }
        put!(p, ")");
    }
}

impl Print for Message {
    fn print(&self, p: &mut Printer) {
        put!(p, "\"");
        for part in &self.0 {
            match part {
                Part::Text(text) => put!(p, text.escape_debug().to_string()),
                Part::Value(value) => put!(p, "{", value, "}"),
            }
        }
        put!(p, "\"");
    }
}

impl Print for Property {
    fn print(&self, p: &mut Printer) {
        match self {
            Self::All(array) => put!(p, "All ", array),
            Self::Range { value, lo, hi } => put!(p, "Range ", value, " (", [*lo, *hi], ")"),
            Self::Monotonic { array, order } => put!(p, format!("Monotonic {order:?} "), array),
            Self::Injective { array, lo, hi } => {
                put!(p, "Injective ", array, " (", [*lo, *hi], ")")
            }
            Self::Bijective { array, lo, hi, first, last } => {
                put!(p, "Bijective ", array, " (", [*lo, *hi], ") (", [*first, *last], ")");
            }
            Self::Permutation(array) => put!(p, "Permutation ", array),
            Self::FiltPart { result, source, by } => {
                put!(p, "FiltPart ", result, " of ", source, by);
            }
            Self::FiltPartInv { indices, by } => put!(p, "FiltPartInv ", indices, by),
            Self::SumFits { array, prefixes: false } => put!(p, "SumFits ", array),
            Self::SumFits { array, prefixes: true } => put!(p, "PrefixSumsFit ", array),
        }
    }
}

impl Print for Arrangement {
    fn print(&self, p: &mut Printer) {
        put!(p, " keep ", self.keep, " sides (", self.sides, ")");
        self.segments.iter().for_each(|sizes| put!(p, " segments ", sizes));
    }
}
