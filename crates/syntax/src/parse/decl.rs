//! The grammar of declarations, modules and module types.

use chumsky::prelude::*;

use super::stream::{Expected, Rule, Stream};
use super::{Grammar, expr};
use crate::ast::*;
use crate::token::Token;

const A_DECLARATION: Expected = Expected::Phrase("a declaration");

/// One declaration of a file. It must reach the next, so that a mistake in its last expression is
/// not taken for its end.
pub(super) fn declaration<'a>(g: &Grammar<'a>) -> Rule<'a, Decl> {
    let s = g.stream;
    let module_type = module_type(g);
    let decl = recursive(|decl| {
        let decl = decl.boxed();
        let module = module(g, decl.clone(), module_type.clone());
        let import = s.node(import(s)).map(|module| {
            let span = module.span;
            DeclKind::Local(Decl::new(DeclKind::Open(module.into()), span).into())
        });
        let signature = (s.just("module").then(s.just("type")).ignore_then(s.name()))
            .then(s.just("=").ignore_then(module_type.clone()))
            .map(|(name, signature)| DeclKind::ModuleType(name, signature.into()));
        let named_module = (s.just("module").ignore_then(s.name()))
            .then(parametric(s, module_type.clone(), module_type.clone(), "=", module.clone()))
            .map(|(name, module)| DeclKind::Module(name, module.into()));
        let attributed = (s.attribute().then(decl.clone()))
            .map(|(attribute, decl)| DeclKind::Attributed(attribute, decl.into()));
        let definition = s.just("=").ignore_then(g.ty.rule().map(Some));
        let kind = choice([
            value(g),
            type_binding(s, definition.boxed()).map(DeclKind::Type).boxed(),
            signature.boxed(),
            named_module.boxed(),
            s.just("open").ignore_then(module.map(Box::new)).map(DeclKind::Open).boxed(),
            import.boxed(),
            s.just("local").ignore_then(decl.map(Box::new)).map(DeclKind::Local).boxed(),
            attributed.boxed(),
        ]);
        s.phrase(A_DECLARATION, s.node(kind.boxed()))
    });
    let next =
        s.token(Expected::Unlisted, |token, at| token == Token::End || s.starts_declaration(at));
    decl.then_ignore(next.rewind()).boxed()
}

fn value<'a>(g: &Grammar<'a>) -> Rule<'a, DeclKind> {
    let s = g.stream;
    let param = || s.phrase(Expected::Phrase("a parameter"), g.pattern_atom.rule());
    let operator = s.new_symbol().or(s.name().delimited_by(s.maybe("`"), s.just("`")));
    let prefix = (s.new_name().then_ignore(operator.clone().not()))
        .then(s.type_params())
        .then(param().repeated().collect())
        .map(|((name, types), params)| (name, types, params));
    let infix = (s.phrase(Expected::Unlisted, param()).then(operator).then(param()))
        .map(|((left, name), right)| (name, Vec::new(), vec![left, right]));
    let is_entry = s.just("entry").to(true).or(s.just("def").or(s.just("let")).to(false));
    (is_entry.then(expr::function(g, prefix.or(infix).boxed())))
        .map(|(is_entry, function)| DeclKind::Value { is_entry, function })
        .boxed()
}

fn type_binding<'a>(
    s: &'a Stream<'a>,
    definition: Rule<'a, Option<Type>>,
) -> Rule<'a, Box<TypeBinding>> {
    let lifted = s.maybe("~").to(Lifted::Size).or(s.maybe("^").to(Lifted::Fully)).or_not();
    (s.just("type").ignore_then(lifted).then(s.name()).then(s.type_params()).then(definition))
        .map(|(((lifted, name), params), definition)| {
            Box::new(TypeBinding { name, lifted: lifted.unwrap_or(Lifted::No), params, definition })
        })
        .boxed()
}

fn import<'a>(s: &'a Stream<'a>) -> Rule<'a, ModuleKind> {
    s.just("import").ignore_then(s.string()).map(ModuleKind::Import).boxed()
}

fn module<'a>(
    g: &Grammar<'a>,
    decl: Rule<'a, Decl>,
    module_type: Rule<'a, ModuleType>,
) -> Rule<'a, Module> {
    let s = g.stream;
    recursive(|module| {
        let module = module.boxed();
        let inside = module.clone().map(Module::into_kind);
        let atom = s.node(
            choice([
                s.qual_name().map(ModuleKind::Var).boxed(),
                s.between(["{", "}"], decl.repeated().collect().map(ModuleKind::Decls).boxed()),
                s.between(["(", ")"], inside.boxed()),
            ])
            .boxed(),
        );
        let args = s.chain(s.phrase(Expected::Unlisted, atom.clone()));
        let application = atom.then(args).map(|(function, args)| {
            args.into_iter().fold(function, |function, arg| {
                let span = function.span.to(arg.span);
                Module::new(ModuleKind::Apply(function.into(), arg.into()), span)
            })
        });
        let result = refined(g, module_type.clone());
        let lambda =
            s.just("\\").ignore_then(parametric(s, module_type.clone(), result, "->", module));
        let signatures = s.chain(s.maybe(":").ignore_then(module_type).boxed());
        let ascribed = (application.or(s.node(import(s))).then(signatures))
            .map(|(module, signatures)| signatures.into_iter().fold(module, ascribe));
        s.phrase(Expected::Phrase("a module"), ascribed.or(lambda).boxed())
    })
    .boxed()
}

/// `(p: P) (q: Q) : R`, `mark` and a module. All before `mark` is optional.
fn parametric<'a>(
    s: &'a Stream<'a>,
    module_type: Rule<'a, ModuleType>,
    result: Rule<'a, ModuleType>,
    mark: &'static str,
    module: Rule<'a, Module>,
) -> Rule<'a, Module> {
    let params = s.chain(module_param(s, module_type));
    (params.then(s.just(":").ignore_then(result).or_not()))
        .then(s.just(mark).ignore_then(module))
        .map(|((params, result), body)| {
            let body = result.into_iter().fold(body, ascribe);
            params.into_iter().rfold(body, |body, (name, signature)| {
                let span = name.span.to(body.span);
                Module::new(ModuleKind::Lambda(name, signature.into(), body.into()), span)
            })
        })
        .boxed()
}

fn ascribe(module: Module, signature: ModuleType) -> Module {
    let span = module.span.to(signature.span);
    Module::new(ModuleKind::Ascribe(module.into(), signature.into()), span)
}

fn module_param<'a>(
    s: &'a Stream<'a>,
    module_type: Rule<'a, ModuleType>,
) -> Rule<'a, (Ident, ModuleType)> {
    s.between(["(", ")"], s.name().then_ignore(s.just(":")).then(module_type).boxed())
}

fn module_type<'a>(g: &Grammar<'a>) -> Rule<'a, ModuleType> {
    let s = g.stream;
    recursive(|whole| {
        let whole = whole.boxed();
        let refined = refined(g, whole.clone());
        let function = |name: Option<Ident>, param: ModuleType, result: ModuleType| {
            let span = param.span.to(result.span);
            ModuleType::new(ModuleTypeKind::Function(name, param.into(), result.into()), span)
        };
        let dependent =
            (module_param(s, whole.clone()).then_ignore(s.just("->")).then(whole.clone()))
                .map(move |((name, param), result)| function(Some(name), param, result));
        let plain = (refined.then(s.maybe("->").ignore_then(whole).or_not())).map(
            move |(param, result)| result.into_iter().fold(param, |p, r| function(None, p, r)),
        );
        s.phrase(Expected::Phrase("a module type"), dependent.or(plain).boxed())
    })
    .boxed()
}

/// A module type with no arrow outside brackets.
fn refined<'a>(g: &Grammar<'a>, whole: Rule<'a, ModuleType>) -> Rule<'a, ModuleType> {
    let s = g.stream;
    let inside = whole.clone().map(ModuleType::into_kind);
    let specs = spec(g, whole.clone()).repeated().collect().map(ModuleTypeKind::Specs);
    let atom = choice([
        s.qual_name().map(ModuleTypeKind::Var).boxed(),
        s.between(["{", "}"], specs.boxed()),
        s.between(["(", ")"], inside.boxed()),
    ]);
    let refinement = (s.maybe("with").ignore_then(s.qual_name()).then(s.type_params()))
        .then(s.just("=").ignore_then(g.ty.rule()));
    s.node(atom.boxed())
        .then(s.chain(refinement.boxed()))
        .map(|(base, rest)| {
            rest.into_iter().fold(base, |base, ((name, params), ty)| {
                let span = base.span.to(ty.span);
                ModuleType::new(ModuleTypeKind::With(base.into(), name, params, ty.into()), span)
            })
        })
        .boxed()
}

fn spec<'a>(g: &Grammar<'a>, module_type: Rule<'a, ModuleType>) -> Rule<'a, Spec> {
    let s = g.stream;
    let value = (s.just("val").ignore_then(s.new_name().or(s.new_symbol())).then(s.type_params()))
        .then(s.just(":").ignore_then(g.ty.rule()))
        .map(|((name, params), ty)| SpecKind::Value(name, params, ty.into()));
    let module = (s.name().delimited_by(s.just("module"), s.just(":")).then(module_type.clone()))
        .map(|(name, signature)| SpecKind::Module(name, signature.into()));
    let definition = s.maybe("=").ignore_then(g.ty.rule()).or_not();
    let kind = choice([
        value.boxed(),
        type_binding(s, definition.boxed()).map(SpecKind::Type).boxed(),
        module.boxed(),
        s.just("include").ignore_then(module_type.map(Box::new)).map(SpecKind::Include).boxed(),
    ]);
    s.attribute().repeated().ignore_then(s.node(kind.boxed())).boxed()
}
