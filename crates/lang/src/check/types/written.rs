//! From the syntax of a type to the type.
//!
//! An anonymous size, `[]`, belongs to the nearest function result whose shape it is in, and is
//! existential there. Any other is left to whoever asked: in an annotation it is inferred.

use algiz_ir::{Diagnostic, Span, recurse};
use algiz_syntax::ast;
use algiz_value::PrimType;

use super::{Place, Substitution, field_order};
use crate::check::report::{count, risk};
use crate::check::scope::TypeName;
use crate::check::{Checker, Pass};
use crate::tree::*;

/// A type written in an expression or a pattern.
pub struct Annotation<'a> {
    pub ty: TypeId,
    pub anonymous: Vec<VarId>,
    pub predicates: Vec<Predicate<'a>>,
}

/// The `p` of a contract `{t | p}`, and the fields that lead to it from the whole annotation.
pub struct Predicate<'a> {
    pub path: Vec<ast::Ident>,
    pub test: &'a ast::Expr,
}

#[derive(Default)]
struct Reading<'a> {
    anonymous: Vec<VarId>,
    /// Whether a lifted type's existential sizes count as anonymous ones.
    opens_names: bool,
    /// The fields passed so far, while a contract may still stand here.
    path: Option<Vec<ast::Ident>>,
    predicates: Vec<Predicate<'a>>,
}

impl<'a> Checker<'a> {
    pub fn annotation(&mut self, written: &'a ast::Type, allows_contracts: bool) -> Annotation<'a> {
        let path = allows_contracts.then(Vec::new);
        let mut reading = Reading { opens_names: true, path, ..Reading::default() };
        let (ty, _) = self.read(written, &mut reading);
        Annotation { ty, anonymous: reading.anonymous, predicates: reading.predicates }
    }

    /// The annotation's type with an unknown for each size that it does not give.
    pub fn annotated_type(&mut self, annotation: &Annotation, is_given: bool) -> TypeId {
        let mut unknowns = Substitution::default();
        for &var in &annotation.anonymous {
            unknowns.add(var, self.unknown_size(self.tree[var].span, is_given));
        }
        let ty = self.substitute(annotation.ty, &mut unknowns);
        self.open_to_unknowns(ty, is_given)
    }

    /// The type of an abbreviation or a `val`, whose anonymous sizes are existential.
    pub fn declared_type(&mut self, written: &'a ast::Type) -> (TypeId, Lifted) {
        let mut reading = Reading::default();
        let (ty, lifted) = self.read(written, &mut reading);
        let lifted = if reading.anonymous.is_empty() { lifted } else { lifted.max(Lifted::Size) };
        let ty = self.bind_anonymous(ty, &mut reading.anonymous, 0);
        if let Some(&var) = reading.anonymous.first() {
            self.report(
                Diagnostic::error("this size needs a name")
                    .label(self.tree[var].span, "nothing says what this is")
                    .help("declare a size parameter such as `[n]`, and use it here"),
            );
        }
        self.check_unambiguous(ty);
        (ty, lifted)
    }

    /// Binds those of `anonymous[from..]` that are in the shape of `ty`, and leaves the others.
    pub fn bind_anonymous(
        &mut self,
        ty: TypeId,
        anonymous: &mut Vec<VarId>,
        from: usize,
    ) -> TypeId {
        if self.pass == Pass::Types {
            anonymous.truncate(from);
            return ty;
        }
        let witnessed = self.witnessed(ty, &anonymous[from..]);
        anonymous.retain(|var| !witnessed.contains(var));
        self.exists(witnessed, ty)
    }

    /// Brings type and size parameters into scope.
    pub fn bind_generics(&mut self, params: &[ast::TypeParam]) -> Vec<VarId> {
        let is_size = |param: &&ast::TypeParam| matches!(param, ast::TypeParam::Size(_));
        self.check_distinct(params.iter().filter(is_size).map(generic_name), "size parameter");
        self.check_distinct(
            params.iter().filter(|it| !is_size(it)).map(generic_name),
            "type parameter",
        );
        let bind = |param: &ast::TypeParam| match *param {
            ast::TypeParam::Size(ref name) => self.bind_size(name),
            ast::TypeParam::Type(ref name, lifted) => {
                let var = self.add_var(&name.name, name.span, VarKind::Type(lifted));
                let ty = self.add_type(Type::Var(var));
                let entry =
                    TypeName { params: Vec::new(), ty, lifted, declares: None, span: name.span };
                self.scope.add_type(&name.name, Some(entry));
                var
            }
        };
        params.iter().map(bind).collect()
    }

    pub fn bind_size(&mut self, name: &ast::Ident) -> VarId {
        let var = self.add_var(&name.name, name.span, VarKind::Value);
        self.bind_local(var, Vec::new(), self.prim(PrimType::I64));
        var
    }

    fn read(&mut self, written: &'a ast::Type, reading: &mut Reading<'a>) -> (TypeId, Lifted) {
        use ast::TypeKind::*;
        recurse(|| match &written.kind {
            Unique(inner) => self.read(inner, reading),
            Contract(inner, test) => {
                match reading.path.clone() {
                    Some(path) => reading.predicates.push(Predicate { path, test }),
                    None => self.report(
                        Diagnostic::error("a contract cannot stand here")
                            .label(written.span, "")
                            .note("a contract goes on a parameter, a result, a loop's parameter or a `let`, or on a field of one"),
                    ),
                }
                self.read(inner, reading)
            }
            Tuple(parts) => {
                let name = |at: usize, span| ast::Ident { name: at.to_string().into(), span };
                let fields = parts.iter().enumerate().map(|(at, ty)| (name(at, ty.span), ty));
                self.read_record(fields.collect(), reading)
            }
            Record(fields) => {
                self.check_distinct(fields.iter().map(|field| &field.0), "field");
                self.read_record(
                    fields.iter().map(|(name, ty)| (name.clone(), ty)).collect(),
                    reading,
                )
            }
            _ => {
                let path = reading.path.take();
                let read = self.read_without_contracts(written, reading);
                reading.path = path;
                read
            }
        })
    }

    fn read_without_contracts(
        &mut self,
        written: &'a ast::Type,
        reading: &mut Reading<'a>,
    ) -> (TypeId, Lifted) {
        match &written.kind {
            ast::TypeKind::Named(name, args) => self.read_named(name, args, written.span, reading),
            ast::TypeKind::Array(size, row) => {
                let size = self.read_size(size, reading);
                let (row_type, lifted) = self.read(row, reading);
                if lifted != Lifted::No {
                    self.report(too_lifted("an array's element", row.span, lifted));
                } else {
                    self.require_unlifted(row_type, (Lifted::No, Place::Element), row.span);
                }
                (self.add_type(Type::Array(size, row_type)), Lifted::No)
            }
            ast::TypeKind::Sum(cases) => {
                self.check_distinct(cases.iter().map(|case| &case.0), "constructor");
                let mut most = Lifted::No;
                let mut read = |ty| {
                    let (ty, lifted) = self.read(ty, reading);
                    most = most.max(lifted);
                    ty
                };
                let case = |(name, payload): &'a (ast::Ident, Vec<_>)| {
                    (name.name.clone(), payload.iter().map(&mut read).collect())
                };
                let mut cases: Vec<(Name, _)> = cases.iter().map(case).collect();
                cases.sort_by(|a, b| field_order(&a.0, &b.0));
                (self.add_type(Type::Sum(cases.into())), most)
            }
            ast::TypeKind::Function(name, from, to) => self.scoped(|this| {
                let (from, _) = this.read(from, reading);
                let param =
                    name.as_ref().map(|name| this.add_var(&name.name, name.span, VarKind::Value));
                param.into_iter().for_each(|param| this.bind_local(param, Vec::new(), from));
                let outer = reading.anonymous.len();
                let (to, _) = this.read(to, reading);
                let to = this.bind_anonymous(to, &mut reading.anonymous, outer);
                (this.function_type(param, from, to), Lifted::Fully)
            }),
            ast::TypeKind::Exists(names, body) => self.scoped(|this| {
                this.check_distinct(names, "size");
                let vars: Vec<_> = names.iter().map(|name| this.bind_size(name)).collect();
                let (body, lifted) = this.read(body, reading);
                this.check_witnessed(&vars, body);
                (this.exists(vars, body), lifted.max(Lifted::Size))
            }),
            _ => (self.fault(), Lifted::No),
        }
    }

    fn read_record(
        &mut self,
        fields: Vec<(ast::Ident, &'a ast::Type)>,
        reading: &mut Reading<'a>,
    ) -> (TypeId, Lifted) {
        let mut most = Lifted::No;
        let mut read = Vec::new();
        for (name, ty) in fields {
            reading.path.iter_mut().for_each(|path| path.push(name.clone()));
            let (ty, lifted) = self.read(ty, reading);
            reading.path.iter_mut().for_each(|path| drop(path.pop()));
            most = most.max(lifted);
            read.push((name.name, ty));
        }
        (self.record_type(read), most)
    }

    fn read_named(
        &mut self,
        name: &ast::QualName,
        args: &'a [ast::TypeArg],
        span: Span,
        reading: &mut Reading<'a>,
    ) -> (TypeId, Lifted) {
        let Some(entry) = self.find_type(name) else { return (self.fault(), Lifted::No) };
        if args.len() != entry.params.len() {
            let message = format!("`{name}` takes {}", count(entry.params.len(), "argument"));
            let given = format!("given {}", args.len());
            self.report(Diagnostic::error(message).label(span, given));
            return (self.fault(), Lifted::No);
        }
        let (mut given, mut most) = (Substitution::default(), entry.lifted);
        for (&param, arg) in entry.params.iter().zip(args) {
            let Var { name: param_name, kind, .. } = self.tree[param].clone();
            match (kind, arg) {
                (VarKind::Type(allowed), ast::TypeArg::Type(arg)) => {
                    let (ty, lifted) = self.read(arg, reading);
                    if lifted > allowed && self.is_stored(entry.ty, param) {
                        let place = format!("the parameter `{param_name}` of `{name}`");
                        self.report(too_lifted(&place, arg.span, lifted));
                    } else if lifted > allowed {
                        most = most.max(lifted);
                    }
                    given.add(param, ty);
                }
                (VarKind::Value, ast::TypeArg::Size(size)) => {
                    given.add(param, self.read_size(size, reading))
                }
                (
                    _,
                    ast::TypeArg::Type(ast::Type { span, .. })
                    | ast::TypeArg::Size(ast::Size { span, .. }),
                ) => {
                    let wanted =
                        if kind == VarKind::Value { "a size in brackets" } else { "a type" };
                    let message = format!("`{name}` takes {wanted} for `{param_name}`");
                    self.report(Diagnostic::error(message).label(*span, ""));
                    return (self.fault(), Lifted::No);
                }
            }
        }
        let mut ty = self.substitute(entry.ty, &mut given);
        if reading.opens_names && entry.lifted != Lifted::No {
            ty = self.open(ty, &mut |this, _| this.existential_size(span, &mut reading.anonymous));
        }
        (ty, most)
    }

    /// Whether `param` is in an array's element or an abstract type's argument, so that its
    /// liftedness matters.
    fn is_stored(&mut self, ty: TypeId, param: VarId) -> bool {
        let ty = self.follow(ty);
        match self.tree[ty] {
            Type::Array(..) | Type::Abstract(..) => self.mentions(ty, |var| var == param),
            _ => self
                .children(ty.into())
                .into_iter()
                .any(|part| recurse(|| self.is_stored(part.ty(), param))),
        }
    }

    fn read_size(&mut self, size: &'a ast::Size, reading: &mut Reading) -> ExprId {
        let Some(written) = &size.expr else {
            return self.existential_size(size.span, &mut reading.anonymous);
        };
        let expr = self.expect(written, PrimType::I64, "a size");
        if self.pass == Pass::Types {
            return self.ignored_size;
        }
        self.as_size(expr).unwrap_or_else(|| {
            self.report(
                Diagnostic::error("this expression cannot be a size")
                    .label(written.span, "")
                    .note("a size is short, binds no variable and makes no array of unknown size")
                    .help("give its value a name first"),
            );
            self.ignored_size
        })
    }

    /// Reports each of `sizes` that could not be read from a value of this type.
    pub fn check_witnessed(&mut self, sizes: &[VarId], ty: TypeId) {
        if self.pass == Pass::Types {
            return;
        }
        let witnessed = self.witnessed(ty, sizes);
        for &var in sizes.iter().filter(|var| !witnessed.contains(var)) {
            let Var { name, span, .. } = &self.tree[var];
            self.report(
                Diagnostic::error(format!("no array has the size `{name}`")).label(*span, "").note(
                    format!(
                        "its value is read from an array of type `[{name}]t` outside any function"
                    ),
                ),
            );
        }
    }
}

fn generic_name(param: &ast::TypeParam) -> &ast::Ident {
    let (ast::TypeParam::Size(name) | ast::TypeParam::Type(name, _)) = param;
    name
}

fn too_lifted(place: &str, span: Span, lifted: Lifted) -> Diagnostic {
    Diagnostic::error(format!("{place} cannot be of a lifted type")).label(span, risk(lifted))
}
