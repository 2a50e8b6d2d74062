//! Files, declarations and modules.
//!
//! Nothing is ever substituted into a module. A module type is kept as syntax, and each use makes a
//! module of new abstract types and new values. Matching fills those in with what implements them;
//! ascription then hides the types, and the result is that same module.
//!
//! A parametric module is also kept as syntax. Its body is checked once on a parameter that nothing
//! implements, and again at each application with the parameter filled in but still hidden, so it
//! checks just as it did the first time. Afterwards the parameter's types are revealed.

mod functor;
mod matching;
mod signature;

use algiz_ir::{Arena, Diagnostic, Id, Span, recurse};
use algiz_syntax::ast::{self, DeclKind, ModuleKind};
use rustc_hash::FxHashMap;

use self::functor::Functor;
use self::signature::Signature;
use super::Checker;
use super::scope::{Scope, Term};
use crate::tree::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Module {
    Plain(Id<Scope>),
    /// A position in `Modules::functors`.
    Parametric(usize),
    Error,
}

/// A position in `Modules::signatures`.
#[derive(Clone, Copy)]
pub struct SignatureId(usize);

#[derive(Default)]
pub struct Modules<'a> {
    scopes: Arena<Scope>,
    functors: Vec<Functor<'a>>,
    signatures: Vec<Signature<'a>>,
    files: Vec<Module>,
    /// For a value of a module type, the definition that it merely passes on.
    originals: FxHashMap<DefId, DefId>,
    /// The abstract types of the parameters of the parametric modules around this point.
    parameters: Vec<AbstractId>,
    /// The abstract types that are revealed only until the matching under way is over.
    revealed: Vec<AbstractId>,
    /// Whether a parameter here has nothing that implements it, so that nothing made here will run.
    pub is_trial: bool,
    /// Whether this text has been checked before.
    is_repeat: bool,
    pub expanded_bytes: usize,
}

/// Where a declaration stands.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    RootFile,
    ImportedFile,
    Module,
}

impl<'a> Checker<'a> {
    pub(super) fn check_files(&mut self) {
        let (private, mut public) = self.builtin_scopes();
        for (at, (file, decls)) in self.program.files.iter().enumerate() {
            let scope = if self.sources[*file].is_prelude { &private } else { &public };
            let level = if self.program.root == Some(*file) {
                Level::RootFile
            } else {
                Level::ImportedFile
            };
            let exports = self.in_scope(scope.clone(), |this| this.decls(decls, level));
            if at == self.program.prelude {
                public.extend(&exports);
            }
            let module = self.add_module(exports);
            self.modules.files.push(module);
        }
    }

    pub(super) fn add_module(&mut self, contents: Scope) -> Module {
        Module::Plain(self.modules.scopes.push(contents))
    }

    /// What the module named at `span` holds.
    pub(super) fn contents(&mut self, module: Module, span: Span) -> Option<Scope> {
        match module {
            Module::Plain(scope) => return Some(self.modules.scopes[scope].clone()),
            Module::Parametric(_) => self.report(
                Diagnostic::error("a parametric module has no contents")
                    .label(span, "")
                    .help("apply it to a module first"),
            ),
            Module::Error => self.faults += 1,
        }
        None
    }

    pub(super) fn opened(&mut self, module: Module, span: Span) -> Scope {
        self.contents(module, span).unwrap_or_else(Scope::incomplete)
    }

    pub(super) fn original(&self, def: DefId) -> DefId {
        self.modules.originals.get(&def).copied().unwrap_or(def)
    }

    /// Adds the declarations to the scope, and gives those that are not `local`.
    fn decls(&mut self, decls: &'a [ast::Decl], level: Level) -> Scope {
        let names = |kind| {
            decls.iter().filter_map(declared_name).filter(move |it| it.0 == kind).map(|it| it.1)
        };
        ["name", "type", "module type"]
            .into_iter()
            .for_each(|kind| self.check_distinct(names(kind), kind));
        let mut exports = Scope::default();
        for mut decl in decls {
            let (mut is_local, mut attributes) = (false, Vec::new());
            loop {
                match &decl.kind {
                    DeclKind::Local(inner) => (is_local, decl) = (true, inner),
                    DeclKind::Attributed(attribute, inner) => {
                        attributes.push(attribute.clone());
                        decl = inner;
                    }
                    _ => break,
                }
            }
            let declared = self.decl(decl, attributes, level);
            self.scope.extend(&declared);
            if !is_local {
                exports.extend(&declared);
            }
        }
        exports
    }

    fn decl(&mut self, decl: &'a ast::Decl, attributes: Vec<Attribute>, level: Level) -> Scope {
        let mut declared = Scope::default();
        match &decl.kind {
            DeclKind::Value { is_entry, function } => {
                let name = &function.name;
                if *is_entry && level == Level::Module {
                    self.report(
                        Diagnostic::error("an entry cannot be declared inside a module")
                            .label(name.span, "")
                            .help(format!(
                                "use `def` here, and add `entry {name} = m.{name}` at the top level"
                            )),
                    );
                }
                let is_entry = level == Level::RootFile && (*is_entry || &*name.name == "main");
                declared.add_term(&name.name, self.definition(function, attributes, is_entry));
            }
            DeclKind::Type(binding) => {
                let (name, meaning) = (&binding.name.name, self.type_binding(binding, decl.span));
                self.tree.abbreviations.extend(meaning.as_ref().map(|it| Abbreviation {
                    name: name.clone(),
                    span: decl.span,
                    params: it.params.clone(),
                    ty: it.ty,
                    is_own: level == Level::RootFile,
                }));
                declared.add_type(name, meaning);
            }
            DeclKind::Module(name, syntax) => {
                let module = self.naming_types(name, |this| this.module(syntax));
                declared.add_term(&name.name, Term::Module(module));
            }
            DeclKind::ModuleType(name, syntax) => {
                declared.signatures.insert_mut(name.name.clone(), self.name_signature(syntax));
            }
            DeclKind::Open(syntax) => {
                let module = self.module(syntax);
                declared = self.opened(module, syntax.span);
            }
            DeclKind::Broken(name) => {
                declared.add_term(&name.name, Term::ERROR);
                declared.add_type(&name.name, None);
                declared.signatures.insert_mut(name.name.clone(), None);
            }
            DeclKind::Error => declared.is_incomplete = true,
            DeclKind::Local(_) | DeclKind::Attributed(..) => unreachable!("`decls` went inside"),
        }
        declared
    }

    /// Puts `name` before those of the abstract types and abbreviations that `step` makes.
    fn naming_types(
        &mut self,
        name: &ast::Ident,
        step: impl FnOnce(&mut Self) -> Module,
    ) -> Module {
        const MAX_NAME: usize = 100;
        let (first, written) = (self.tree.abstracts.len(), self.tree.abbreviations.len());
        let module = step(self);
        let qualify = |known: &mut Name| {
            if known.len() < MAX_NAME {
                *known = format!("{name}.{known}").into();
            }
        };
        for id in (first..self.tree.abstracts.len()).map(AbstractId::new) {
            qualify(&mut self.tree.abstracts[id].name);
        }
        self.tree.abbreviations[written..].iter_mut().for_each(|it| qualify(&mut it.name));
        module
    }

    fn module(&mut self, syntax: &'a ast::Module) -> Module {
        recurse(|| match &syntax.kind {
            ModuleKind::Var(name) => self.find_module(name),
            ModuleKind::Decls(decls) => {
                let exports = self.scoped(|this| this.decls(decls, Level::Module));
                self.add_module(exports)
            }
            ModuleKind::Import(_) => match self.program.imports.get(&syntax.span) {
                Some(&file) => self.modules.files[file],
                None => self.faulty_module(),
            },
            ModuleKind::Ascribe(inner, signature) => {
                let (actual, spec) = (self.module(inner), self.signature(signature));
                let defined = self.implement(spec, actual, signature.span);
                self.set_hidden(&defined, true);
                spec
            }
            ModuleKind::Lambda(name, takes, body) => self.parametric_module(name, takes, body),
            ModuleKind::Apply(function, arg) => match (self.module(function), self.module(arg)) {
                (Module::Error, _) | (_, Module::Error) => self.faulty_module(),
                (Module::Parametric(functor), actual) => {
                    self.apply_functor(functor, actual, arg.span)
                }
                (Module::Plain(_), _) => {
                    self.report(
                        Diagnostic::error("this module takes no argument").label(function.span, ""),
                    );
                    Module::Error
                }
            },
            ModuleKind::Error => self.faulty_module(),
        })
    }

    fn faulty_module(&mut self) -> Module {
        self.fault();
        Module::Error
    }

    fn set_hidden(&mut self, types: &[AbstractId], is_hidden: bool) {
        types.iter().for_each(|&id| self.tree.abstracts[id].is_hidden = is_hidden);
    }

    /// Runs `step` with these types hidden or revealed, and then puts them back as they were.
    fn while_hidden<T>(
        &mut self,
        types: &[AbstractId],
        is_hidden: bool,
        step: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let changed: Vec<_> =
            types.iter().copied().filter(|&id| self.tree[id].is_hidden != is_hidden).collect();
        self.set_hidden(&changed, is_hidden);
        let result = step(self);
        self.set_hidden(&changed, !is_hidden);
        result
    }

    /// Runs `step` with one of the flags of [`Modules`] set.
    fn with_flag<T>(
        &mut self,
        flag: for<'m> fn(&'m mut Modules<'a>) -> &'m mut bool,
        step: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let before = std::mem::replace(flag(&mut self.modules), true);
        let result = step(self);
        *flag(&mut self.modules) = before;
        result
    }
}

/// The kind of name that a declaration exports, and the name.
fn declared_name(mut decl: &ast::Decl) -> Option<(&'static str, &ast::Ident)> {
    while let DeclKind::Attributed(_, inner) = &decl.kind {
        decl = inner;
    }
    match &decl.kind {
        DeclKind::Value { function, .. } => Some(("name", &function.name)),
        DeclKind::Module(name, _) => Some(("name", name)),
        DeclKind::Type(binding) => Some(("type", &binding.name)),
        DeclKind::ModuleType(name, _) => Some(("module type", name)),
        _ => None,
    }
}
