//! The tables of rules, and the choice among them.

use self::Feature::*;
use super::Generator as G;
use super::types::Ty;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    Core,
    Arrays,
    Classes,
    Control,
    Force,
    Promotion,
    References,
    Transactions,
    // The rest are brought in by a theme.
    Exceptions,
    Handlers,
    Kernels,
    Ledgers,
    Standard,
    Walks,
}

impl Feature {
    pub const OPTIONAL: [Feature; 7] = [Arrays, Classes, Control, Force, Promotion, References, Transactions];
}

/// What a program is mostly about. It makes sure of shapes that chance alone would seldom give.
#[derive(Clone, Copy)]
pub enum Theme {
    Plain,
    /// Handler loops in a program where nothing keeps them from being fused.
    Fusion,
    With(Feature),
}

impl Theme {
    pub const ALL: [Theme; 11] = [
        Theme::Plain,
        Theme::Plain,
        Theme::Plain,
        Theme::Fusion,
        Theme::With(Handlers),
        Theme::With(Kernels),
        Theme::With(Ledgers),
        Theme::With(Standard),
        Theme::With(Exceptions),
        Theme::With(Exceptions),
        Theme::With(Walks),
    ];

    fn feature(self) -> Option<Feature> {
        match self {
            Theme::Plain => None,
            Theme::Fusion => Some(Handlers),
            Theme::With(feature) => Some(feature),
        }
    }

    pub fn adjust(self, features: &mut Vec<Feature>) {
        if let Theme::Fusion = self {
            features.retain(|feature| !matches!(feature, Force | References | Transactions));
        }
        features.extend(self.feature());
        features.extend(match self.feature() {
            Some(Exceptions | Handlers) => Some(Control),
            Some(Kernels) => Some(Arrays),
            Some(Ledgers) => Some(Transactions),
            _ => None,
        });
    }
}

/// A kind of run-time error that a program may leave unguarded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Risk {
    Arithmetic,
    Bounds,
    Failure,
    AbstractMethod,
    CalledTwice,
    Transaction,
}

impl Risk {
    /// Each risk, with the feature that brings it.
    pub const ALL: [(Risk, Feature); 6] = [
        (Risk::Arithmetic, Core),
        (Risk::Bounds, Arrays),
        (Risk::Failure, Core),
        (Risk::AbstractMethod, Classes),
        (Risk::CalledTwice, Promotion),
        (Risk::Transaction, Transactions),
    ];
}

/// A weight, a name for the census, the feature that is needed, and what generates the text, if it can.
type Rule<Build> = (u32, &'static str, Feature, Build);
type Expression = fn(&mut G, &Ty) -> Option<String>;
type Statement = fn(&mut G) -> Option<String>;

const EXPRESSIONS: &[Rule<Expression>] = &[
    (12, "variable", Core, G::variable),
    (45, "construction or operator", Core, |g, ty| Some(g.construct(ty))),
    (70, "call or projection", Core, G::reach),
    (16, "block", Core, |g, ty| Some(g.block(ty))),
    (8, "if", Core, G::conditional),
    (8, "case", Core, G::simple_case),
    (6, "case with nested patterns", Core, G::nested_case),
    (3, "function applied at once", Core, G::redex),
    (40, "upcast", Core, G::upcast),
    (30, "record merge", Core, G::merge),
    (8, "generic library call", Core, G::library_call),
    (3, "tail-recursive loop", Core, G::tail_loop),
    (2, "recursion that is not a tail call", Core, G::deep_recursion),
    (1, "mutual recursion", Core, G::mutual_recursion),
    (1, "rec with effects", Core, G::effectful_rec),
    (3, "fold over a list or tree", Core, G::fold),
    (14, "list or tree built by recursion", Core, G::build),
    (20, "list or tree rebuilt", Core, G::rebuild),
    (1, "fail", Core, G::failure),
    (10, "remainder of a product", Core, G::modular),
    (60, "new object", Classes, G::instance),
    (6, "catchcont in a handler loop", Control, G::handler_loop),
    (8, "handler that resumes at once", Handlers, G::resuming_handler),
    (1, "exceptions", Control, G::exceptions),
    (2, "catchcont inspected once", Control, G::single_trap),
    (40, "step advanced", Control, G::advance),
    (4, "multi-shot search", Force, G::search),
    (2, "der of a force", Force, G::forced_at_once),
    (40, "checked promotion", Promotion, G::promotion),
    (2, "guard on an affine function", Promotion, G::guarded_call),
    (5, "transaction", Transactions, G::atomic),
    (1, "commit of an outer level", Transactions, G::outer_commit),
    (1, "ring of objects", References, G::ring),
    (1, "handler behind a reference", References, G::handler_by_reference),
];

const STATEMENTS: &[Rule<Statement>] = &[
    (20, "val", Core, G::value_declaration),
    (20, "val from a variable", Core, G::use_declaration),
    (10, "observation", Core, G::observation),
    (5, "trace", Core, G::trace),
    (5, "fun", Core, G::function_declaration),
    (8, "array", Arrays, G::array_declaration),
    (14, "array write", Arrays, G::array_write),
    (40, "query", Control, G::query),
    (3, "generator object", Control, G::generator_object),
    (3, "class declaration", Classes, G::class_declaration),
    (8, "mixin", Classes, G::mixin),
    (10, "object declaration", Classes, G::object_declaration),
    (50, "field write", Classes, G::field_write),
    (5, "force declaration", Force, G::force_declaration),
    (8, "der for its effect", Force, G::reset),
    (8, "cycle of references", References, G::knot),
    (15, "rollback from within", Transactions, G::rollback),
    (6, "integer kernel", Kernels, G::kernel),
    (6, "nested transactions", Ledgers, G::nested_transactions),
    (12, "standard library call", Standard, G::standard_call),
    (1, "recursion under a sum", Core, G::printed_sum),
    (1, "interpreter", Core, G::interpreter),
];

/// What a program with a theme is sure to have.
const THEMED: &[Rule<Statement>] = &[
    (1, "handler that resumes at once", Handlers, G::printed_handler),
    (1, "integer kernel", Kernels, G::kernel),
    (1, "nested transactions", Ledgers, G::nested_transactions),
    (1, "standard library call", Standard, G::standard_call),
    (1, "exceptions", Exceptions, G::printed_exceptions),
    (1, "recursion under a sum", Walks, G::printed_sum),
    (2, "interpreter", Walks, G::interpreter),
];

const TOP_LEVEL: &[Rule<Statement>] = &[
    (50, "top-level statement", Core, G::any_statement),
    (25, "fun", Core, G::function_declaration),
    (6, "generic fun", Core, G::generic_declaration),
    (12, "top-level expression", Core, G::printed_expression),
    (45, "class declaration", Classes, G::class_declaration),
];

/// The names of the rules, which a long run should all have used.
pub fn names() -> impl Iterator<Item = &'static str> {
    let statements = STATEMENTS.iter().chain(TOP_LEVEL).map(|rule| rule.1);
    EXPRESSIONS.iter().map(|rule| rule.1).chain(statements)
}

impl G {
    pub(super) fn expression(&mut self, ty: &Ty) -> String {
        self.cost += self.context.runs;
        let compound = self.spend(|this| this.choose(EXPRESSIONS, |this, build| build(this, ty)));
        let text = compound.unwrap_or_else(|| self.leaf(ty));
        self.marked(ty, &text)
    }

    /// An expression with at most this many levels of compound ones.
    pub(super) fn shallow(&mut self, depth: u32, ty: &Ty) -> String {
        self.scoped(|this| {
            this.context.depth = this.context.depth.min(depth);
            this.expression(ty)
        })
    }

    /// Lets the shrinker replace an expression.
    pub(super) fn marked(&mut self, ty: &Ty, text: &str) -> String {
        let simplest = self.simplest(ty);
        self.marker.mark(&simplest, text)
    }

    /// Up to `most` declarations, whose variables stay in scope.
    pub(super) fn statements(&mut self, most: u32) -> String {
        (0..self.random.u32(1..=most)).filter_map(|_| self.any_statement()).collect()
    }

    fn any_statement(&mut self) -> Option<String> {
        self.budget = self.budget.saturating_sub(1);
        self.choose(STATEMENTS, |this, build| build(this))
    }

    pub(super) fn themed_declarations(&mut self, theme: Theme) -> String {
        let count = if theme.feature().is_some() { 2 } else { 0 };
        let themed = |this: &mut Self| this.choose(THEMED, |this, build| build(this)).unwrap_or_default();
        (0..count).map(|_| self.sized(themed)).collect()
    }

    /// A declaration, and then code that prints something of what it declares.
    pub(super) fn top_level_declaration(&mut self) -> String {
        let known = self.scope.len();
        let mut text = self.choose(TOP_LEVEL, |this, build| build(this)).unwrap_or_default();
        for position in known..self.scope.len() {
            if self.is_usable(position) && (!self.scope[position].is_once || self.chance(60)) {
                text += &self.observation_of(position);
            }
        }
        text
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.context.depth == 0 || self.budget == 0
    }

    /// Generates one level further down, unless the code is deep or long enough.
    fn spend(&mut self, generate: impl FnOnce(&mut Self) -> Option<String>) -> Option<String> {
        if self.is_exhausted() {
            return None;
        }
        self.budget -= 1;
        self.scoped(|this| {
            this.context.depth -= 1;
            generate(this)
        })
    }

    fn leaf(&mut self, ty: &Ty) -> String {
        let variable = if self.chance(85) { self.variable(ty) } else { None };
        variable.unwrap_or_else(|| self.construct(ty))
    }

    /// Tries rules in a random order, by weight, until one applies.
    fn choose<Build: Copy>(
        &mut self,
        rules: &[Rule<Build>],
        apply: impl Fn(&mut Self, Build) -> Option<String>,
    ) -> Option<String> {
        let mut untried: Vec<&Rule<Build>> = rules.iter().filter(|rule| self.has(rule.2)).collect();
        while !untried.is_empty() {
            let mut ticket = self.random.u32(..untried.iter().map(|rule| rule.0).sum::<u32>());
            let mut position = 0;
            while ticket >= untried[position].0 {
                ticket -= untried[position].0;
                position += 1;
            }
            let &(_, name, _, build) = untried.swap_remove(position);
            if let Some(text) = apply(self, build) {
                self.note(name);
                return Some(text);
            }
        }
        None
    }
}
