//! The typed core: what the checker produces, and what the evaluator and the compiler consume.
//!
//! Every conversion is a node, so the types of operands match exactly once
//! [`Types::erase`] has removed seals and usage states. In particular an expression of type `never`
//! is cast before it stands for anything else. Modules are gone: a program is one run of items, and
//! each binding has a variable of its own. The depth of a tree is bounded by the nesting limit, since
//! long runs of declarations, elements and operands are flat. The code of a module mentions none of
//! that module's own seals, so the status of a type is the one that the code was checked with.

use std::rc::Rc;

use dashu_int::IBig;
use index_vec::IndexVec;

use crate::names::Name;
use crate::primitive::Primitive;
use crate::source::{Sources, Span};
use crate::types::{ParamId, TypeId, Types};

index_vec::define_index_type! { pub struct VarId = u32; }

#[derive(Debug, Default)]
pub struct Program {
    pub sources: Sources,
    pub types: Types,
    pub vars: IndexVec<VarId, Variable>,
    /// The top level of every module, in the order in which it runs.
    pub items: Vec<Item>,
    /// The `export fun`s of the main file.
    pub exports: Vec<Export>,
    /// The types that top levels name, in order of declaration, but for the standard library's private ones.
    pub type_names: Vec<NamedType>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub ty: TypeId,
    pub span: Span,
    /// Whether the standard library binds it.
    pub from_std: bool,
}

#[derive(Debug)]
pub enum Item {
    Decl(Decl),
    /// Generic functions, which are only ever named by [`ExprKind::Instance`]. Within the group,
    /// the type arguments are all parameters of the caller.
    Generic(Vec<Fun>),
    /// Prints the value of a ground variable on a line (ruling 28), at the given type.
    Print(VarId, TypeId),
}

#[derive(Debug)]
pub struct Export {
    pub var: VarId,
    pub doc: String,
    /// One entry for each curried parameter, with its name if its pattern is a variable.
    pub params: Vec<Option<Name>>,
}

#[derive(Debug)]
pub struct NamedType {
    /// The module that declares it, unless that is the main one or the prelude.
    pub module: Option<Name>,
    pub from_std: bool,
    pub name: Name,
    pub params: Rc<[ParamId]>,
    pub ty: TypeId,
    pub doc: String,
}

#[derive(Debug)]
pub enum Decl {
    /// The pattern cannot fail.
    Val(Pattern, Expr),
    /// Mutually recursive functions, whose free variables are all reusable.
    Funs(Vec<Fun>),
}

#[derive(Debug)]
pub struct Fun {
    pub var: VarId,
    /// Empty except in an [`Item::Generic`].
    pub type_params: Vec<ParamId>,
    /// A `Prom` of a `Lambda`. The lambdas of further parameters are nested directly inside.
    pub value: Expr,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Var(VarId),
    /// A generic function at the given type arguments.
    Instance(VarId, Vec<TypeId>),
    Literal(Literal),
    /// Components in the order of evaluation.
    Record(Vec<(Name, Expr)>),
    Project(Box<Expr>, Name),
    Merge(Box<Expr>, Box<Expr>),
    /// The node's type is any sum that has the label.
    Tag(Name, Box<Expr>),
    /// The node's type is `list[a]`.
    List(Vec<Expr>),
    Fold(Box<Expr>),
    Unfold(Box<Expr>),
    /// The operand is a syntactic value. A `rec` variable in it waits until `der` (ruling 20).
    Prom(Box<Expr>),
    Der(Box<Expr>),
    /// The operand has type `unit -> a`.
    Force(Box<Expr>),
    /// `oncefn`; a `fn` is its `Prom`.
    Lambda(Rc<Lambda>),
    /// `$`; juxtaposition is this on a `Der`.
    Apply(Box<Expr>, Box<Expr>),
    Rec(VarId, Rc<Expr>),
    CatchCont(VarId, Box<Expr>),
    /// Also `&&` and `||`.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// The first arm that matches is taken, and one always does.
    Case(Box<Expr>, Vec<(Pattern, Expr)>),
    Block(Vec<Decl>, Box<Expr>),
    /// Converts the operand to the node's type, of which its own is a subtype.
    Upcast(Box<Expr>),
    /// `:>`: an upcast that may also change the kind of arrows. Guards name the node's span.
    Promote(Box<Expr>),
    /// A primitive with all its operands. A run-time error names the node's span.
    Primitive(Primitive, Vec<Expr>),
    /// A call of the C function of this name, with all its arguments.
    Extern(Name, Vec<Expr>),
    /// `root` or `linear root`, as the node's type says.
    Root,
    Extend(Rc<Extend>),
    Class(Rc<Class>),
    New(Box<Expr>),
    Make(Box<Expr>, Box<Expr>),
    Ref(Box<Expr>),
    Deref(Box<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Int(IBig),
    Bool(bool),
    Float(f64),
    String(Rc<str>),
}

#[derive(Debug)]
pub struct Lambda {
    /// Cannot fail.
    pub param: Pattern,
    pub body: Expr,
    /// Whether a free variable has a declared type that is not reusable, so that a guard on this
    /// function lets only one call through.
    pub really_affine: bool,
}

/// An unsugared `extend`, whose last two operands are syntactic values (rule [41]).
#[derive(Debug)]
pub struct Extend {
    pub parent: Expr,
    pub generator: Expr,
    pub constructor: Expr,
}

/// A sugared class.
#[derive(Debug)]
pub struct Class {
    pub kind: ClassKind,
    /// A [`ExprKind::Root`] when the source has no `extending`.
    pub parent: Expr,
    /// The methods that this class itself defines.
    pub methods: Vec<Method>,
    /// In the constructor, the parent's constructor: `argument -> fields` of the parent's type.
    pub super_constructor: VarId,
    /// From the constructor's argument to a record of all the fields.
    pub constructor: Lambda,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClassKind {
    /// A method's function is `argument -o result`.
    Class,
    /// A method's function is `VS(argument, fields) -o VS(result, fields)`.
    Funclass,
    /// As for `Funclass`, but `self` and `super` pass the state explicitly too.
    Linclass,
}

#[derive(Debug)]
pub struct Method {
    pub name: Name,
    pub span: Span,
    /// `RW_all(fields)`, which `?k` and `k := e` project from and call. A `linclass` has none.
    pub rw: Option<VarId>,
    /// A record of this class's methods. In a `linclass` each is
    /// `VS(argument, fields) -> VS(result, fields)`.
    pub self_var: VarId,
    /// Likewise for the parent's methods. In a `linclass` they take this class's fields.
    pub super_var: VarId,
    pub function: Lambda,
}

#[derive(Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    /// The type of the value that is matched.
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Debug)]
pub enum PatternKind {
    Wildcard,
    Bind(VarId),
    /// Some of the components, and perhaps a variable for the record of the others.
    Record(Vec<(Name, Pattern)>, Option<VarId>),
    Fold(Box<Pattern>),
    Tag(Name, Box<Pattern>),
    Literal(Literal),
}

impl Expr {
    /// Calls `f` on each expression directly inside this one, in source order.
    pub fn for_each_child<'a>(&'a self, mut f: impl FnMut(&'a Expr)) {
        use ExprKind::*;
        match &self.kind {
            Var(_) | Instance(..) | Literal(_) | Root => {}
            Project(e, _) | Tag(_, e) | Fold(e) | Unfold(e) | Prom(e) | Der(e) | Force(e) => f(e),
            CatchCont(_, e) | Upcast(e) | Promote(e) | New(e) | Ref(e) | Deref(e) => f(e),
            Rec(_, body) => f(body),
            Lambda(lambda) => f(&lambda.body),
            Merge(a, b) | Apply(a, b) | Make(a, b) => [&**a, b].into_iter().for_each(f),
            If(a, b, c) => [&**a, b, c].into_iter().for_each(f),
            Record(components) => components.iter().for_each(|(_, e)| f(e)),
            List(operands) | Primitive(_, operands) | Extern(_, operands) => operands.iter().for_each(f),
            Case(subject, arms) => {
                f(subject);
                arms.iter().for_each(|(_, e)| f(e));
            }
            Block(decls, last) => {
                decls.iter().for_each(|decl| decl.for_each_expr(&mut f));
                f(last);
            }
            Extend(extend) => {
                [&extend.parent, &extend.generator, &extend.constructor].into_iter().for_each(f)
            }
            Class(class) => {
                f(&class.parent);
                class.methods.iter().for_each(|method| f(&method.function.body));
                f(&class.constructor.body);
            }
        }
    }
}

impl Decl {
    pub fn for_each_expr<'a>(&'a self, mut f: impl FnMut(&'a Expr)) {
        match self {
            Decl::Val(_, value) => f(value),
            Decl::Funs(funs) => funs.iter().for_each(|fun| f(&fun.value)),
        }
    }
}

impl Pattern {
    /// Calls `f` on each variable that the pattern binds.
    pub fn for_each_var(&self, f: &mut impl FnMut(VarId)) {
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => {}
            PatternKind::Bind(var) => f(*var),
            PatternKind::Fold(inner) | PatternKind::Tag(_, inner) => inner.for_each_var(f),
            PatternKind::Record(components, rest) => {
                components.iter().for_each(|(_, component)| component.for_each_var(f));
                rest.iter().for_each(|&var| f(var));
            }
        }
    }
}
