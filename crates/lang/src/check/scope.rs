//! What names mean. A scope is also what a module holds; copying one costs nothing.

use std::rc::Rc;

use algiz_ir::{Diagnostic, Span};
use algiz_syntax::ast::{Ident, QualName};
use rpds::HashTrieMap;

use super::Checker;
use super::modules::{Module, SignatureId};
use super::report::suggest;
use crate::intrinsic::Intrinsic;
use crate::tree::*;

/// `None` is the meaning of a name whose declaration had a fault.
#[derive(Clone)]
pub struct Scope {
    pub terms: HashTrieMap<Name, Term>,
    pub types: HashTrieMap<Name, Option<Rc<TypeName>>>,
    pub signatures: HashTrieMap<Name, Option<SignatureId>>,
    /// Abstract types of a module type that a later `include` or `type` hid. A module implements them
    /// by name all the same.
    pub hidden_types: Vec<(Name, Rc<TypeName>)>,
    /// Whether something faulty was opened here, so that any name might have been defined.
    pub is_incomplete: bool,
}

/// Values and modules share their names. `Module::Error` also stands for a faulty value.
#[derive(Clone)]
pub enum Term {
    Value(Rc<Value>),
    Module(Module),
}

pub struct Value {
    pub target: Target,
    pub generics: Vec<VarId>,
    pub ty: TypeId,
}

#[derive(Clone, Copy)]
pub enum Target {
    Var(VarId),
    Def(DefId),
    Intrinsic(Intrinsic),
}

pub struct TypeName {
    pub params: Vec<VarId>,
    pub ty: TypeId,
    pub lifted: Lifted,
    /// The abstract type that this entry of a module type introduces.
    pub declares: Option<AbstractId>,
    pub span: Span,
}

impl Term {
    pub const ERROR: Self = Self::Module(Module::Error);
}

impl Default for Scope {
    fn default() -> Self {
        // Narrow nodes, since each binding copies those above it.
        const DEGREE: u8 = 8;
        Self {
            terms: HashTrieMap::new_with_degree(DEGREE),
            types: HashTrieMap::new_with_degree(DEGREE),
            signatures: HashTrieMap::new_with_degree(DEGREE),
            hidden_types: Vec::new(),
            is_incomplete: false,
        }
    }
}

impl Scope {
    pub fn add_term(&mut self, name: &Name, term: Term) {
        self.terms.insert_mut(name.clone(), term);
    }

    pub fn add_type(&mut self, name: &Name, entry: Option<TypeName>) {
        self.types.insert_mut(name.clone(), entry.map(Rc::new));
    }

    pub fn extend(&mut self, other: &Self) {
        other.terms.iter().for_each(|(name, term)| self.add_term(name, term.clone()));
        other.types.iter().for_each(|(name, it)| self.types.insert_mut(name.clone(), it.clone()));
        other
            .signatures
            .iter()
            .for_each(|(name, &it)| self.signatures.insert_mut(name.clone(), it));
        self.is_incomplete |= other.is_incomplete;
    }

    pub fn incomplete() -> Self {
        Self { is_incomplete: true, ..Self::default() }
    }
}

impl Checker<'_> {
    /// Runs `step`, and then forgets the names that it bound.
    pub fn scoped<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        self.in_scope(self.scope.clone(), step)
    }

    pub fn in_scope<T>(&mut self, scope: Scope, step: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = step(self);
        self.scope = outer;
        result
    }

    pub fn bind_local(&mut self, var: VarId, generics: Vec<VarId>, ty: TypeId) {
        let value = Value { target: Target::Var(var), generics, ty };
        self.scope.add_term(&self.tree[var].name, Term::Value(Rc::new(value)));
    }

    /// The value that `name` starts with, and how many of its parts that took. The rest are fields.
    pub fn find_value(&mut self, name: &QualName) -> Option<(Rc<Value>, usize)> {
        let mut inside = None;
        for (at, part) in name.quals.iter().chain([&name.name]).enumerate() {
            let is_last = at == name.quals.len();
            let kind = if is_last || at > 0 { "name" } else { "name or module" };
            match self.find(inside.as_ref(), part, kind, |scope| &scope.terms)? {
                Term::Value(value) => return Some((value, at + 1)),
                Term::Module(module) if !is_last || module == Module::Error => {
                    inside = Some((self.contents(module, part.span)?, part));
                }
                Term::Module(_) => self.report(
                    Diagnostic::error(format!("`{name}` is a module, not a value"))
                        .label(name.span(), ""),
                ),
            }
        }
        None
    }

    pub fn find_module(&mut self, name: &QualName) -> Module {
        let Some(inside) = self.find_qualifier(name) else { return Module::Error };
        self.find_module_in(inside.as_ref(), &name.name)
    }

    pub fn find_type(&mut self, name: &QualName) -> Option<Rc<TypeName>> {
        let inside = self.find_qualifier(name)?;
        let found = self.find(inside.as_ref(), &name.name, "type", |scope| &scope.types)?;
        self.unless_faulty(found)
    }

    pub fn find_signature(&mut self, name: &QualName) -> Option<SignatureId> {
        let inside = self.find_qualifier(name)?;
        let found = self.find(inside.as_ref(), &name.name, "module type", |it| &it.signatures)?;
        self.unless_faulty(found)
    }

    fn unless_faulty<T>(&mut self, found: Option<T>) -> Option<T> {
        self.faults += usize::from(found.is_none());
        found
    }

    /// The contents and last name of the module that qualifies `name`, if one does.
    fn find_qualifier<'n>(&mut self, name: &'n QualName) -> Option<Option<(Scope, &'n Ident)>> {
        name.quals.iter().try_fold(None, |inside, part| {
            let module = self.find_module_in(inside.as_ref(), part);
            Some(Some((self.contents(module, part.span)?, part)))
        })
    }

    fn find_module_in(&mut self, inside: Option<&(Scope, &Ident)>, name: &Ident) -> Module {
        match self.find(inside, name, "module", |scope| &scope.terms) {
            Some(Term::Module(module)) => {
                self.faults += usize::from(module == Module::Error);
                return module;
            }
            Some(Term::Value(_)) => self.report(
                Diagnostic::error(format!("`{name}` is a value, not a module"))
                    .label(name.span, ""),
            ),
            None => {}
        }
        Module::Error
    }

    fn find<T: Clone>(
        &mut self,
        inside: Option<&(Scope, &Ident)>,
        name: &Ident,
        kind: &str,
        table: fn(&Scope) -> &HashTrieMap<Name, T>,
    ) -> Option<T> {
        let scope = inside.map_or(&self.scope, |(scope, _)| scope);
        if let Some(found) = table(scope).get(&name.name) {
            return Some(found.clone());
        }
        if scope.is_incomplete || self.has_said_enough() {
            self.fault();
            return None;
        }
        let message = match inside {
            Some((_, module)) => format!("module `{module}` has no {kind} `{name}`"),
            None => format!("unknown {kind} `{name}`"),
        };
        let diagnostic = Diagnostic::error(message).label(name.span, "");
        self.report(suggest(diagnostic, &name.name, table(scope).keys()));
        None
    }
}
