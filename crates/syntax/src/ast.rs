//! The syntax tree of a Futhark file.
//!
//! Names are not resolved, so `a.b` may be a member of a module or a field of a record. Parentheses
//! leave no node, but they are part of the span. A tree may be very deep: walk it with
//! [`algiz_ir::recurse`].

use std::fmt;
use std::sync::Arc;

use algiz_ir::{Span, recurse};
pub use algiz_value::literal::Literal;

pub type Name = Arc<str>;

pub type Decl = Node<DeclKind>;
pub type Expr = Node<ExprKind>;
pub type Pattern = Node<PatternKind>;
pub type Type = Node<TypeKind>;
pub type Module = Node<ModuleKind>;
pub type ModuleType = Node<ModuleTypeKind>;
pub type Spec = Node<SpecKind>;

/// A piece of syntax and its place.
#[derive(Debug)]
pub struct Node<K: Default> {
    pub kind: K,
    pub span: Span,
}

/// A name, an operator, a constructor without its `#`, or a field, which may be a number.
#[derive(Clone, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

/// `a.b.c`, `a.b.+` or a plain name.
#[derive(Clone, Debug)]
pub struct QualName {
    pub quals: Vec<Ident>,
    pub name: Ident,
}

/// What stands in `#[…]`: a name or a number, and perhaps arguments.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: Ident,
    pub args: Vec<Attribute>,
}

#[derive(Debug, Default)]
pub enum DeclKind {
    /// `def`, `let` or `entry`.
    Value {
        is_entry: bool,
        function: Box<Function>,
    },
    Type(Box<TypeBinding>),
    /// `module m (p: P): S = e` is given as `module m = \(p: P) -> e : S`.
    Module(Ident, Box<Module>),
    ModuleType(Ident, Box<ModuleType>),
    /// `import "f"` is given as `local open import "f"`.
    Open(Box<Module>),
    Local(Box<Decl>),
    Attributed(Attribute, Box<Decl>),
    /// Text that did not parse, and was reported. It seemed to define this name.
    Broken(Ident),
    /// The same, with no name to be seen.
    #[default]
    Error,
}

/// A named function, or a constant if it has no `params`.
#[derive(Debug)]
pub struct Function {
    pub name: Ident,
    pub type_params: Vec<TypeParam>,
    pub params: Vec<Pattern>,
    pub result: Option<Type>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct TypeBinding {
    pub name: Ident,
    pub lifted: Lifted,
    pub params: Vec<TypeParam>,
    /// `None` only for an abstract type in a module type.
    pub definition: Option<Type>,
}

#[derive(Clone, Debug)]
pub enum TypeParam {
    /// `[n]`
    Size(Ident),
    /// `'t`, `'~t` or `'^t`
    Type(Ident, Lifted),
}

/// What a type may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Lifted {
    No,
    /// `~`: existential sizes.
    Size,
    /// `^`: functions too.
    Fully,
}

#[derive(Debug, Default)]
pub enum TypeKind {
    /// A type's name and its arguments, of which there may be none.
    Named(QualName, Vec<TypeArg>),
    Array(Size, Box<Type>),
    Tuple(Vec<Type>),
    Record(Vec<(Ident, Type)>),
    Sum(Vec<(Ident, Vec<Type>)>),
    /// `a -> b`, or `(x: a) -> b`.
    Function(Option<Ident>, Box<Type>, Box<Type>),
    /// `*t`
    Unique(Box<Type>),
    /// `?[n][m].t`
    Exists(Vec<Ident>, Box<Type>),
    /// `{t | p}`, where `p` is any expression of type `t -> bool`. It parses wherever a type does.
    Contract(Box<Type>, Box<Expr>),
    /// Never parsed.
    #[default]
    Error,
}

#[derive(Debug)]
pub enum TypeArg {
    Size(Size),
    Type(Type),
}

/// `[e]`, or `[]` for an anonymous size.
#[derive(Debug)]
pub struct Size {
    pub expr: Option<Box<Expr>>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub enum PatternKind {
    #[default]
    Wildcard,
    Name(Ident),
    Literal(Literal),
    Tuple(Vec<Pattern>),
    /// `{a}` is given as `{a = a}`, and `{a: t}` as `{a = (a: t)}`.
    Record(Vec<(Ident, Pattern)>),
    Constructor(Ident, Vec<Pattern>),
    Ascribe(Box<Pattern>, Box<Type>),
    Attributed(Attribute, Box<Pattern>),
}

#[derive(Debug, Default)]
pub enum ExprKind {
    /// `???`
    #[default]
    Hole,
    /// Never negative: `-1` is a negation. A character is an `Int`.
    Literal(Literal),
    /// The text of a string, whose value is its UTF-8 bytes.
    String(Name),
    /// Also `(+)`.
    Var(QualName),
    Tuple(Vec<Expr>),
    /// `{a}` is given as `{a = a}`.
    Record(Vec<(Ident, Expr)>),
    Array(Vec<Expr>),
    Constructor(Ident, Vec<Expr>),
    Range(Box<Range>),

    /// `e.f` or `e[i]`. The names at the start of `a.b.c` are one `Var`.
    Access(Box<Expr>, Step),
    /// `e with steps = value`.
    Update(Box<Expr>, Vec<Step>, Box<Expr>),
    /// `(.a[i].b)`
    AccessSection(Vec<Step>),

    /// A function and at least one argument.
    Apply(Box<Expr>, Vec<Expr>),
    /// An infix operator, `&&`, `||` and names in backticks included.
    Binary(Box<QualName>, Box<Expr>, Box<Expr>),
    /// `(e +)`
    LeftSection(Box<Expr>, Box<QualName>),
    /// `(+ e)`
    RightSection(Box<QualName>, Box<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Parameters, result type and body.
    Lambda(Vec<Pattern>, Option<Box<Type>>, Box<Expr>),

    /// A chain of `let`s, and its body.
    Let(Vec<Binding>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Match(Box<Expr>, Vec<(Pattern, Expr)>),
    Loop(Box<Loop>),
    /// The condition, then the value.
    Assert(Box<Expr>, Box<Expr>),

    /// `e : t`
    Ascribe(Box<Expr>, Box<Type>),
    /// `e :> t`
    Coerce(Box<Expr>, Box<Type>),
    /// `m.(e)`
    Open(Box<QualName>, Box<Expr>),
    Attributed(Box<Attribute>, Box<Expr>),
}

#[derive(Debug)]
pub enum Step {
    Field(Ident),
    /// The span covers the brackets.
    Index(Vec<Subscript>, Span),
}

#[derive(Debug)]
pub enum Subscript {
    At(Expr),
    Slice { start: Option<Box<Expr>>, end: Option<Box<Expr>>, stride: Option<Box<Expr>> },
}

#[derive(Debug)]
pub struct Range {
    pub start: Expr,
    pub second: Option<Expr>,
    pub kind: RangeKind,
    pub end: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RangeKind {
    /// `...`
    Inclusive,
    /// `..<`
    UpTo,
    /// `..>`
    DownTo,
}

#[derive(Debug)]
pub enum Binding {
    /// `let [n] pattern = value`. `let a[i] = v` is given as `let a = a with [i] = v`.
    Value { sizes: Vec<Ident>, pattern: Pattern, value: Expr },
    /// It has at least one parameter.
    Function(Box<Function>),
}

#[derive(Debug)]
pub struct Loop {
    pub pattern: Pattern,
    /// If missing, the variables that `pattern` names.
    pub init: Option<Expr>,
    pub form: LoopForm,
    pub body: Expr,
}

#[derive(Debug)]
pub enum LoopForm {
    /// `for i < n`. The name may be `_`.
    For(Ident, Expr),
    ForIn(Pattern, Expr),
    While(Expr),
}

#[derive(Debug, Default)]
pub enum ModuleKind {
    Var(QualName),
    Decls(Vec<Decl>),
    /// The path as written, without `.fut`.
    Import(Name),
    Ascribe(Box<Module>, Box<ModuleType>),
    /// `\(p: P) -> e`. A result type is given as an ascription of `e`.
    Lambda(Ident, Box<ModuleType>, Box<Module>),
    Apply(Box<Module>, Box<Module>),
    /// Never parsed.
    #[default]
    Error,
}

#[derive(Debug, Default)]
pub enum ModuleTypeKind {
    Var(QualName),
    Specs(Vec<Spec>),
    /// `m with t params = type`
    With(Box<ModuleType>, QualName, Vec<TypeParam>, Box<Type>),
    /// `a -> b`, or `(x: a) -> b`.
    Function(Option<Ident>, Box<ModuleType>, Box<ModuleType>),
    /// Never parsed.
    #[default]
    Error,
}

/// Attributes on a spec mean nothing, and are dropped.
#[derive(Debug, Default)]
pub enum SpecKind {
    Value(Ident, Vec<TypeParam>, Box<Type>),
    Type(Box<TypeBinding>),
    Module(Ident, Box<ModuleType>),
    Include(Box<ModuleType>),
    /// Never parsed.
    #[default]
    Error,
}

impl<K: Default> Node<K> {
    pub fn new(kind: K, span: Span) -> Self {
        Self { kind, span }
    }

    pub fn into_kind(mut self) -> K {
        std::mem::take(&mut self.kind)
    }
}

impl<K: Default> Drop for Node<K> {
    fn drop(&mut self) {
        let kind = std::mem::take(&mut self.kind);
        recurse(|| drop(kind));
    }
}

impl QualName {
    pub fn span(&self) -> Span {
        self.quals.first().map_or(self.name.span, |first| first.span.to(self.name.span))
    }
}

impl From<Ident> for QualName {
    fn from(name: Ident) -> Self {
        Self { quals: Vec::new(), name }
    }
}

impl Step {
    pub fn span(&self) -> Span {
        match self {
            Self::Field(field) => field.span,
            Self::Index(_, span) => *span,
        }
    }
}

impl fmt::Display for Ident {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl fmt::Display for QualName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.quals.iter().try_for_each(|qual| write!(f, "{qual}."))?;
        self.name.fmt(f)
    }
}
