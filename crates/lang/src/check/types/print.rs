//! Types and sizes as the user would write them, for messages.

use std::ops::Range;

use algiz_ir::{Diagnostic, recurse};
use algiz_value::PrimType;

use super::{Class, Need};
use crate::check::{Checker, Pass};
use crate::intrinsic::{Intrinsic, OPERATORS};
use crate::tree::*;

/// Text beyond this many bytes is left out.
const MAX_LENGTH: usize = 400;

/// Prints the types of one message, so that the names it makes up agree between them.
pub struct Printer<'c, 'a> {
    checker: &'c mut Checker<'a>,
    text: String,
    named: Vec<(VarId, String)>,
    /// Variables that are bound in what was printed, and so need no explanation.
    bound: Vec<VarId>,
    marked: Option<Range<usize>>,
}

/// What may stand somewhere without parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Room {
    Atom,
    Application,
    Anything,
}

impl<'c, 'a> Printer<'c, 'a> {
    pub fn new(checker: &'c mut Checker<'a>) -> Self {
        Self { checker, text: String::new(), named: Vec::new(), bound: Vec::new(), marked: None }
    }

    pub fn show(&mut self, node: impl Into<Arg>) -> String {
        self.show_marked(node, None).0
    }

    /// The text, and the columns of the part that `path` leads to, last step first.
    pub fn show_marked(
        &mut self,
        node: impl Into<Arg>,
        path: Option<&[usize]>,
    ) -> (String, Option<Range<usize>>) {
        self.node(node.into(), Room::Anything, path);
        let text = std::mem::take(&mut self.text);
        let column = |at: usize| text[..at].chars().count();
        let marked = self.marked.take().map(|range| column(range.start)..column(range.end));
        (text, marked)
    }

    /// Points out where each size with a made-up name comes from.
    pub fn explain(mut self, mut diagnostic: Diagnostic) -> Diagnostic {
        for (var, name) in self.named.clone() {
            let Var { span, kind, .. } = self.checker.tree[var];
            if self.bound.contains(&var) || self.checker.sources[span.file].is_prelude {
                continue;
            }
            if kind == VarKind::Invented {
                let choices = self.checker.choices.get(&var).cloned().unwrap_or_default();
                let choices: Vec<_> =
                    choices.into_iter().map(|it| format!("`{}`", self.show_size(it))).collect();
                let label = match choices.is_empty() {
                    true => format!("the size `{name}` comes from here"),
                    false => format!("the size `{name}` is {}", choices.join(" or ")),
                };
                diagnostic = diagnostic.label(span, label);
            } else if name != *self.checker.tree[var].name {
                diagnostic = diagnostic.label(span, format!("`{name}` is this one"));
            }
        }
        diagnostic
    }

    fn put(&mut self, text: &str) {
        if self.text.len() < MAX_LENGTH {
            self.text += text;
        } else if !self.text.ends_with('…') {
            self.text.push('…');
        }
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        between: &str,
        mut each: impl FnMut(&mut Self, T),
    ) {
        for (at, item) in items.into_iter().enumerate() {
            self.put(if at == 0 { "" } else { between });
            each(self, item);
        }
    }

    fn var(&mut self, var: VarId) {
        // A stand-in goes by the name of its binder, which has the same place.
        let (tree, is_stand_in) = (&self.checker.tree, self.checker.stand_ins.contains(&var));
        let is_it =
            |other: VarId| other == var || is_stand_in && tree[other].span == tree[var].span;
        let known = self.named.iter().find(|it| is_it(it.0)).map(|it| it.1.clone());
        let name = known.unwrap_or_else(|| {
            let Var { name, kind, .. } = &self.checker.tree[var];
            let plain = (*kind != VarKind::Invented).then(|| name.to_string());
            let numbered = (1..).map(|number| format!("{name}#{number}"));
            let is_free = |name: &String| self.named.iter().all(|it| it.1 != *name);
            let name = plain.into_iter().chain(numbered).find(is_free).expect("endless");
            self.named.push((var, name.clone()));
            name
        });
        self.put(&name);
    }

    fn node(&mut self, node: Arg, room: Room, path: Option<&[usize]>) {
        if self.text.len() >= MAX_LENGTH {
            return self.put("");
        }
        let start = self.text.len();
        recurse(|| match node {
            Arg::Type(ty) => self.ty(ty, room, path),
            Arg::Size(size) => {
                self.put("[");
                self.size(size, Room::Anything);
                self.put("]");
            }
        });
        if path.is_some() && self.marked.is_none() {
            self.marked = Some(start..self.text.len());
        }
    }

    fn ty(&mut self, ty: TypeId, room: Room, path: Option<&[usize]>) {
        let ty = self.checker.view(ty);
        let needs = match &ty {
            Type::Function { .. } | Type::Exists(..) | Type::Sum(_) => Room::Anything,
            Type::Abstract(_, args) if !args.is_empty() => Room::Application,
            Type::Array(..) => Room::Application,
            _ => Room::Atom,
        };
        self.put(if needs > room { "(" } else { "" });
        let mut children = 0..;
        let mut child = |this: &mut Self, node: Arg, room| {
            let at = children.next();
            let path = path.and_then(<[_]>::split_last).filter(|(step, _)| Some(**step) == at);
            this.node(node, room, path.map(|(_, rest)| rest));
        };
        match ty {
            Type::Prim(prim) => self.put(prim.name()),
            Type::Array(size, row) => {
                child(self, size.into(), Room::Anything);
                child(self, row.into(), Room::Application);
            }
            Type::Record(fields) => self.record(&fields, "", &mut child),
            Type::Sum(cases) => self.sum(&cases, &mut child),
            Type::Function { param, from, to } => {
                if let Some(param) = param.filter(|_| self.checker.pass == Pass::Sizes) {
                    self.binder("(", param, ": ");
                    child(self, from.into(), Room::Anything);
                    self.put(")");
                } else {
                    child(self, from.into(), Room::Application);
                }
                self.put(" -> ");
                child(self, to.into(), Room::Anything);
            }
            Type::Exists(vars, body) => {
                self.put("?");
                vars.iter().for_each(|&var| self.binder("[", var, "]"));
                self.put(".");
                self.node(body.into(), Room::Anything, path);
            }
            Type::Var(var) => self.var(var),
            Type::Abstract(id, args) => {
                self.put(&self.checker.tree[id].name.clone());
                for &arg in args.iter() {
                    self.put(" ");
                    child(self, arg, Room::Atom);
                }
            }
            Type::Unknown(unknown) => self.unknown(unknown),
            Type::Error => self.put("_"),
        }
        self.put(if needs > room { ")" } else { "" });
    }

    fn binder(&mut self, before: &str, var: VarId, after: &str) {
        self.bound.push(var);
        self.put(before);
        self.var(var);
        self.put(after);
    }

    fn record(
        &mut self,
        fields: &[(Name, TypeId)],
        more: &str,
        child: &mut dyn FnMut(&mut Self, Arg, Room),
    ) {
        let is_tuple = more.is_empty() && is_tuple(fields);
        self.put(if is_tuple { "(" } else { "{" });
        self.list(fields, ", ", |this, (name, ty)| {
            if !is_tuple {
                this.put(&format!("{name}: "));
            }
            child(this, Arg::Type(*ty), Room::Anything);
        });
        self.put(more);
        self.put(if is_tuple { ")" } else { "}" });
    }

    fn sum(&mut self, cases: &[(Name, Vec<TypeId>)], child: &mut dyn FnMut(&mut Self, Arg, Room)) {
        self.list(cases, " | ", |this, (name, payload)| {
            this.put(&format!("#{name}"));
            for &ty in payload {
                this.put(" ");
                child(this, ty.into(), Room::Atom);
            }
        });
    }

    fn unknown(&mut self, unknown: u32) {
        let child = &mut |this: &mut Self, node, room| this.node(node, room, None);
        match self.checker.unknowns.types[unknown as usize].need.clone() {
            Need::Any => self.put("_"),
            Need::Prim(class) => self.put(match class {
                Class::Prim => "<scalar>",
                Class::Number => "<number>",
                Class::Bits => "<integer or bool>",
                Class::Integer => "<integer>",
                Class::Float => "<float>",
            }),
            Need::Fields(fields) => self.record(&fields, ", …", child),
            Need::Constructors(cases) => {
                self.put("(");
                self.sum(&cases, child);
                self.put(" | …)");
            }
        }
    }

    pub fn show_var(&mut self, var: VarId) -> String {
        self.var(var);
        std::mem::take(&mut self.text)
    }

    /// A size without its brackets.
    pub fn show_size(&mut self, size: ExprId) -> String {
        self.size(size, Room::Anything);
        self.put(if self.text.is_empty() { "_" } else { "" });
        std::mem::take(&mut self.text)
    }

    fn size(&mut self, size: ExprId, room: Room) {
        if self.checker.pass == Pass::Types || self.text.len() >= MAX_LENGTH {
            return;
        }
        let size = self.checker.follow_size(size);
        let Expr { kind, span } = self.checker.tree[size].clone();
        let needs = match kind {
            ExprKind::Binary { .. } => Room::Anything,
            ExprKind::Apply(..) => Room::Application,
            _ => Room::Atom,
        };
        self.put(if needs > room { "(" } else { "" });
        recurse(|| match kind {
            ExprKind::Scalar(value) if value.ty() == PrimType::I64 => {
                self.put(&(value.bits() as i64).to_string());
            }
            ExprKind::Scalar(value) => self.put(&value.to_string()),
            ExprKind::Var(var, _) => self.var(var),
            ExprKind::Def(def, _) => {
                let (name, written) =
                    (self.checker.tree[def].name.clone(), self.checker.sources.text(span));
                self.put(if written.ends_with(&*name) { written } else { &name });
            }
            ExprKind::Intrinsic(intrinsic, _) if let Some(name) = operator_name(intrinsic) => {
                self.put(name);
            }
            ExprKind::Binary { op, left, right } => {
                self.size(left, Room::Application);
                self.put(" ");
                self.size(op, Room::Atom);
                self.put(" ");
                self.size(right, Room::Application);
            }
            ExprKind::Apply(function, args) => {
                let parts = [function].into_iter().chain(args);
                self.list(parts, " ", |this, part| this.size(part, Room::Atom));
            }
            ExprKind::Unknown(_) | ExprKind::Error => {
                self.put(if room == Room::Anything { "" } else { "_" });
            }
            _ => {
                let words: Vec<_> = self.checker.sources.text(span).split_whitespace().collect();
                self.put(&words.join(" "));
            }
        });
        self.put(if needs > room { ")" } else { "" });
    }
}

fn operator_name(intrinsic: Intrinsic) -> Option<&'static str> {
    OPERATORS.iter().find(|row| row.1 == intrinsic).map(|row| row.0)
}
