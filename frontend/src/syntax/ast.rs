//! The syntax tree of both dialects, allocated in an arena.
//!
//! Parentheses leave no node, `()` is the empty record, and `{a}` is `{a=a}`. Runs of declarations,
//! elements, operands and `else if`s are slices, so the depth of a tree is a small multiple of the
//! nesting limit at most. A tree holds no form that its dialect lacks, and no `Error` node, unless the
//! parser reported an error. Repeated labels and names are left for the checker to find.

use dashu_int::IBig;

use crate::names::Name;
use crate::source::Span;

/// One source file.
#[derive(Clone, Copy, Debug)]
pub struct Module<'a> {
    /// The text of the `//!` lines that open the file.
    pub doc: &'a str,
    pub items: &'a [Item<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

/// `name` or `module::name`.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub module: Option<Ident>,
    pub name: Ident,
}

/// A labelled component of a record, of a record pattern or of a record type.
#[derive(Clone, Copy, Debug)]
pub struct Field<T> {
    pub label: Ident,
    pub value: T,
}

/// A top-level declaration.
#[derive(Clone, Copy, Debug)]
pub struct Item<'a> {
    pub kind: ItemKind<'a>,
    pub is_public: bool,
    /// The `///` lines or the `/** */` comment just before it, without the markers.
    pub doc: &'a str,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ItemKind<'a> {
    Decl(Decl<'a>),
    /// `import module (names);`
    Import {
        module: Ident,
        names: &'a [Ident],
    },
    /// `type name[params] : seal = definition;`
    Type {
        name: Ident,
        params: &'a [TypeParam],
        seal: Option<Status>,
        definition: &'a Type<'a>,
    },
    /// `datatype name[params] = [| summands |];`
    Datatype {
        name: Ident,
        params: &'a [TypeParam],
        summands: &'a [Summand<'a>],
    },
    /// `reftype name for content;`
    Reftype {
        name: Ident,
        content: &'a Type<'a>,
    },
    Usage(&'a Usage<'a>),
    /// `extern fun signature;`
    Extern(&'a Signature<'a>),
    /// `export fun f ... and g ...;`
    Export(&'a [Fun<'a>]),
    Error,
}

/// A declaration that may stand at top level or in a block.
#[derive(Clone, Copy, Debug)]
pub enum Decl<'a> {
    /// `val pattern : annotation = value;`
    Val { pattern: &'a Pattern<'a>, annotation: Option<&'a Type<'a>>, value: &'a Expr<'a> },
    /// `recval name : annotation = value;`
    Recval { name: Ident, annotation: &'a Type<'a>, value: &'a Expr<'a> },
    /// `fun f ... and g ...;`
    Funs(&'a [Fun<'a>]),
    /// `e;`, which binds `it`.
    Expr(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Fun<'a> {
    pub signature: Signature<'a>,
    pub body: &'a Expr<'a>,
    /// The doc comment before its `fun` or `and`.
    pub doc: &'a str,
}

#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    pub name: Ident,
    /// Empty except at top level.
    pub type_params: &'a [TypeParam],
    /// Never empty.
    pub params: &'a [Param<'a>],
    pub result: &'a Type<'a>,
    /// From the name to the result type.
    pub span: Span,
}

/// `(pattern : annotation)`. The parameter `()` is the empty record pattern at the empty record type.
#[derive(Clone, Copy, Debug)]
pub struct Param<'a> {
    pub pattern: Pattern<'a>,
    pub annotation: Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct TypeParam {
    pub name: Ident,
    /// `Affine` when no bound is written.
    pub bound: Status,
}

/// The word in a seal or a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Affine,
    Reusable,
    Ground,
}

/// `usage name for methods = initial where states;`
///
/// Wherever a state is referred to, `end` appears as an [`Ident`] of that spelling.
#[derive(Clone, Copy, Debug)]
pub struct Usage<'a> {
    pub name: Ident,
    pub methods: Type<'a>,
    pub initial: Ident,
    pub states: &'a [UsageState<'a>],
}

/// `name = lin {method; next, ...}` or `name = un {...}`.
#[derive(Clone, Copy, Debug)]
pub struct UsageState<'a> {
    pub name: Ident,
    pub is_linear: bool,
    pub transitions: &'a [Field<NextState>],
}

#[derive(Clone, Copy, Debug)]
pub enum NextState {
    Always(Ident),
    /// `<if_true + if_false>`
    Branch {
        if_true: Ident,
        if_false: Ident,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Type<'a> {
    pub kind: TypeKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeKind<'a> {
    Int,
    Bool,
    /// `name` or `name[arguments]`. `string`, `float` and `never` are names like any other.
    Named(Path, &'a [Type<'a>]),
    /// `Usage@State`
    AtState(Path, Ident),
    /// Also `unit`.
    Record(&'a [Field<Type<'a>>]),
    /// Two components or more.
    Tuple(&'a [Type<'a>]),
    /// `VS(value, state)`
    ValueState(&'a Type<'a>, &'a Type<'a>),
    /// May be empty, which rule [5] forbids.
    Sum(&'a [Summand<'a>]),
    /// `!t`
    Bang(&'a Type<'a>),
    /// `a -o b`
    OnceFunction(&'a Type<'a>, &'a Type<'a>),
    /// `a -> b`
    Function(&'a Type<'a>, &'a Type<'a>),
    /// `a ** b`
    Merge(&'a Type<'a>, &'a Type<'a>),
    /// `rectype name => body`
    Rec(Ident, &'a Type<'a>),
    Class {
        is_linear: bool,
        fields: &'a Type<'a>,
        methods: &'a Type<'a>,
        argument: &'a Type<'a>,
    },
}

/// `label of payload`, or `label` alone.
pub type Summand<'a> = Field<Option<Type<'a>>>;

#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    Var(Path),
    Literal(Literal<'a>),
    Record(&'a [Field<Expr<'a>>]),
    /// Two components or more.
    Tuple(&'a [Expr<'a>]),
    /// `value \ state`
    ValueState(&'a Expr<'a>, &'a Expr<'a>),
    List(&'a [Expr<'a>]),
    /// `e.k`
    Project(&'a Expr<'a>, Ident),
    /// `tag k e`, or `tok k` when there is no payload.
    Tag(Ident, Option<&'a Expr<'a>>),
    /// `f x`
    Apply(&'a Expr<'a>, &'a Expr<'a>),
    /// `f $ x`
    ApplyOnce(&'a Expr<'a>, &'a Expr<'a>),
    /// A first operand, then one or more operators of the same precedence, which group to the left.
    /// An equality or a comparison has exactly one.
    Operators(&'a Expr<'a>, &'a [Operation<'a>]),
    /// `~e`
    Negate(&'a Expr<'a>),
    /// `e :< t`
    Upcast(&'a Expr<'a>, &'a Type<'a>),
    /// `e :> t`, with the span of the `:>`.
    Promote(&'a Expr<'a>, &'a Type<'a>, Span),
    Fn(&'a Match<'a>),
    OnceFn(&'a Match<'a>),
    Rec(&'a Match<'a>),
    CatchCont(&'a Match<'a>),
    /// `if c then a else if d then b ... else otherwise`, with one branch or more.
    If {
        branches: &'a [Branch<'a>],
        otherwise: Option<&'a Expr<'a>>,
    },
    Case(&'a Expr<'a>, &'a [Clause<'a>]),
    /// `split subject as pattern in body end`
    Split {
        subject: &'a Expr<'a>,
        pattern: &'a Pattern<'a>,
        body: &'a Expr<'a>,
    },
    /// One declaration or more, then the result.
    Block(&'a [Decl<'a>], &'a Expr<'a>),
    Prom(&'a Expr<'a>),
    Der(&'a Expr<'a>),
    Force(&'a Expr<'a>),
    Fold(&'a Type<'a>, &'a Expr<'a>),
    Unfold(&'a Expr<'a>),
    Root {
        is_linear: bool,
    },
    /// `extend parent with generator, constructor end`
    Extend {
        is_linear: bool,
        parent: &'a Expr<'a>,
        generator: &'a Expr<'a>,
        constructor: &'a Expr<'a>,
    },
    Class(&'a Class<'a>),
    New(&'a Expr<'a>),
    Make(&'a Expr<'a>, &'a Expr<'a>),
    /// `?k`
    ReadField(Ident),
    /// `k := e`
    WriteField(Ident, &'a Expr<'a>),
    /// `reftype name for content in body end`
    Reftype {
        name: Ident,
        content: &'a Type<'a>,
        body: &'a Expr<'a>,
    },
    /// `ref t e`
    Ref(&'a Path, &'a Expr<'a>),
    Deref(&'a Expr<'a>),
    Error,
}

#[derive(Clone, Copy, Debug)]
pub enum Literal<'a> {
    Int(IntLiteral<'a>),
    Bool(bool),
    Float(f64),
    /// With its escapes resolved.
    String(&'a str),
}

/// Kept as digits, since the arena runs no destructors.
#[derive(Clone, Copy, Debug)]
pub struct IntLiteral<'a> {
    pub is_negative: bool,
    pub digits: &'a str,
}

/// An operator with its right operand.
#[derive(Clone, Copy, Debug)]
pub struct Operation<'a> {
    pub operator: Operator,
    pub operator_span: Span,
    pub operand: Expr<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Merge,
    Add,
    Subtract,
    Concatenate,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug)]
pub struct Branch<'a> {
    pub condition: Expr<'a>,
    pub body: Expr<'a>,
}

/// `pattern : annotation => body`. The form `fold t p => body` has the annotation `t`.
#[derive(Clone, Copy, Debug)]
pub struct Match<'a> {
    pub pattern: Pattern<'a>,
    /// Only a `fn` or a `oncefn` may lack it.
    pub annotation: Option<Type<'a>>,
    pub body: Expr<'a>,
}

/// A clause of a `case`. The heads `k p` and `k` are the patterns `tag k p` and `tok k`.
#[derive(Clone, Copy, Debug)]
pub struct Clause<'a> {
    pub pattern: Pattern<'a>,
    pub body: Expr<'a>,
}

/// `kind :: method_types extending parent with fields ... methods {...} constr ... end`
#[derive(Clone, Copy, Debug)]
pub struct Class<'a> {
    pub kind: crate::core::ClassKind,
    pub method_types: Type<'a>,
    pub parent: Option<Parent<'a>>,
    pub fields: Type<'a>,
    pub methods: &'a [Method<'a>],
    pub constructor: Match<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Parent<'a> {
    pub class: Expr<'a>,
    /// May be absent only if `class` is a variable.
    pub annotation: Option<Type<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Method<'a> {
    pub name: Ident,
    pub pattern: Pattern<'a>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub kind: PatternKind<'a>,
    pub span: Span,
}

/// `Tag`, `Literal` and `List` occur only in the clauses of a `case`.
#[derive(Clone, Copy, Debug)]
pub enum PatternKind<'a> {
    Wildcard,
    Bind(Ident),
    Record(&'a [Field<Pattern<'a>>], Rest),
    /// Two components or more.
    Tuple(&'a [Pattern<'a>]),
    /// `(value \ state)`
    ValueState(&'a Pattern<'a>, &'a Pattern<'a>),
    Fold(&'a Type<'a>, &'a Pattern<'a>),
    /// `tag k p`, or `tok k` when there is no payload.
    Tag(Ident, Option<&'a Pattern<'a>>),
    /// Never a float.
    Literal(Literal<'a>),
    /// Each element counts as a level of nesting.
    List(&'a [Pattern<'a>]),
}

/// What a record pattern says of the components that it does not name.
#[derive(Clone, Copy, Debug)]
pub enum Rest {
    /// `{a=x}`: there are none.
    Forbidden,
    /// `{a=x ...}`
    Ignored,
    /// `{a=x} + rest`
    Bound(Ident),
}

impl Path {
    pub fn span(&self) -> Span {
        self.module.map_or(self.name.span, |module| module.span.to(self.name.span))
    }
}

impl IntLiteral<'_> {
    pub fn value(&self) -> IBig {
        let magnitude: IBig = self.digits.parse().expect("the lexer admits only decimal digits");
        if self.is_negative { -magnitude } else { magnitude }
    }
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Operator::Or => "||",
            Operator::And => "&&",
            Operator::Equal => "=",
            Operator::NotEqual => "<>",
            Operator::Less => "<",
            Operator::LessOrEqual => "<=",
            Operator::Greater => ">",
            Operator::GreaterOrEqual => ">=",
            Operator::Merge => "+>",
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Concatenate => "++",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Remainder => "%",
        }
    }
}
