//! What lowering needs to know of the source, worked out once: the free variables of each body that
//! becomes a function, and how the top level is cut into chunks.

mod forms;
mod knots;
mod retraps;

use index_vec::{IndexVec, index_vec};
use lingay_frontend::core::{Class, Decl, Expr, ExprKind, Item, Lambda, Pattern, VarId, Variable};
use lingay_frontend::names::Name;
use lingay_frontend::types::{Status, Types};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::forms::{LIST_PIECE, Recursion, as_lambda, curried, for_each_declared};

/// How many expressions a chunk of the top level has before the next one starts.
const CHUNK_SIZE: usize = 1000;

pub struct Survey<'p> {
    pub chunks: Vec<&'p [Item]>,
    /// By body. Reusable top-level variables are left out, since they are reached through globals.
    free: FxHashMap<*const Expr, Vec<VarId>>,
    /// See [`retraps`].
    untrapped: FxHashSet<*const Expr>,
    /// See [`knots`].
    knotted: FxHashSet<Name>,
    top_level: IndexVec<VarId, Option<TopLevel>>,
}

#[derive(Clone, Copy)]
struct TopLevel {
    chunk: usize,
    affine: bool,
    published: bool,
}

impl<'p> Survey<'p> {
    pub fn new(items: &'p [Item], vars: &IndexVec<VarId, Variable>, types: &mut Types) -> Survey<'p> {
        let survey = Survey {
            chunks: Vec::new(),
            free: FxHashMap::default(),
            untrapped: retraps::find(items, vars.len(), types),
            knotted: knots::find(items, types),
            top_level: index_vec![None; vars.len()],
        };
        let seen = index_vec![0; vars.len()];
        let mut walker =
            Walker { survey, open: Vec::new(), opened: 0, seen, recursive: FxHashSet::default(), size: 0 };
        let mut start = 0;
        for (index, item) in items.iter().enumerate() {
            if let Item::Decl(decl) = item {
                for_each_declared(decl, |var| {
                    // Erased, because an object under a usage is affine and yet is named at every call.
                    let ty = types.erase(vars[var].ty);
                    let (chunk, affine) = (walker.survey.chunks.len(), types.status(ty) == Status::Affine);
                    walker.survey.top_level[var] = Some(TopLevel { chunk, affine, published: false });
                });
            }
            walker.item(item);
            if walker.size >= CHUNK_SIZE || index + 1 == items.len() {
                walker.survey.chunks.push(&items[start..=index]);
                (start, walker.size) = (index + 1, 0);
            }
        }
        walker.survey
    }

    /// The free variables of a body, with those that the construct around it binds.
    pub fn free_variables(&self, body: &Expr) -> &[VarId] {
        &self.free[&std::ptr::from_ref(body)]
    }

    /// Whether the operand of a `prom` evaluates a `rec` variable, and so waits until `der` (ruling 20).
    pub fn is_delayed(&self, operand: &Expr) -> bool {
        self.free.contains_key(&std::ptr::from_ref(operand))
    }

    /// Whether this part of a `catchcont` body leads to a resumption that needs no trap of its own.
    pub fn is_untrapped(&self, part: &Expr) -> bool {
        self.untrapped.contains(&std::ptr::from_ref(part))
    }

    /// Makes a top-level variable reachable from a root.
    pub fn publish(&mut self, var: VarId) {
        self.top_level[var].as_mut().expect("the variable is at top level").published = true;
    }

    /// Whether a method may store its own object in a field of this name.
    pub fn is_knotted(&self, field: Name) -> bool {
        self.knotted.contains(&field)
    }

    pub fn is_published(&self, var: VarId) -> bool {
        self.top_level[var].is_some_and(|top| top.published)
    }

    /// Whether a top-level variable is named at most once on any path.
    pub fn is_affine(&self, var: VarId) -> bool {
        self.top_level[var].is_some_and(|top| top.affine)
    }
}

/// A body that is being walked. Bodies are numbered from 1, as they are opened.
struct Body {
    number: u32,
    free: Vec<VarId>,
}

struct Walker<'p> {
    survey: Survey<'p>,
    open: Vec<Body>,
    opened: u32,
    /// How many bodies had been opened when each variable was bound or last used. Just the open bodies
    /// with higher numbers have yet to list it, so a use costs only what it adds.
    seen: IndexVec<VarId, u32>,
    /// The variables of [general](Recursion::General) recursions.
    recursive: FxHashSet<VarId>,
    /// How much of the current chunk there is.
    size: usize,
}

impl Walker<'_> {
    fn item(&mut self, item: &Item) {
        match item {
            Item::Decl(decl) => self.declaration(decl),
            Item::Generic(funs) => funs.iter().for_each(|fun| self.expr(&fun.value)),
            Item::Print(var, _) => self.mention(*var),
        }
    }

    fn bind(&mut self, var: VarId) {
        self.seen[var] = self.opened;
    }

    fn bind_pattern(&mut self, pattern: &Pattern) {
        pattern.for_each_var(&mut |var| self.bind(var));
    }

    fn mention(&mut self, var: VarId) {
        if let Some(top) = &mut self.survey.top_level[var] {
            top.published |= top.chunk != self.survey.chunks.len();
            if !top.affine {
                top.published |= !self.open.is_empty();
                return;
            }
        }
        let seen = std::mem::replace(&mut self.seen[var], self.opened);
        self.open.iter_mut().rev().take_while(|body| body.number > seen).for_each(|body| body.free.push(var));
    }

    /// Walks what will be one function, and files its free variables under `key`.
    fn body(&mut self, key: &Expr, walk: impl FnOnce(&mut Self)) {
        self.opened += 1;
        self.open.push(Body { number: self.opened, free: Vec::new() });
        walk(self);
        let body = self.open.pop().expect("the body is still open");
        self.survey.free.insert(key, body.free);
    }

    fn function(&mut self, lambdas: &[&Lambda]) {
        let body = &lambdas[lambdas.len() - 1].body;
        self.body(body, |this| {
            lambdas.iter().for_each(|lambda| this.bind_pattern(&lambda.param));
            this.expr(body);
        });
    }

    fn declaration(&mut self, decl: &Decl) {
        for_each_declared(decl, |var| self.bind(var));
        decl.for_each_expr(|value| self.expr(value));
    }

    fn expr(&mut self, expr: &Expr) {
        self.size += usize::from(self.open.is_empty());
        match &expr.kind {
            ExprKind::Var(var) => self.mention(*var),
            ExprKind::Lambda(lambda) => self.function(&curried(lambda)),
            ExprKind::Block(..) | ExprKind::Case(..) => self.branches(expr, Self::expr),
            ExprKind::Prom(operand) if self.evaluates_recursion(operand) => {
                self.body(operand, |this| this.expr(operand));
            }
            ExprKind::Rec(var, body) => {
                self.bind(*var);
                if matches!(Recursion::of(body), Recursion::General) {
                    self.recursive.insert(*var);
                    self.body(body, |this| this.expr(body));
                } else {
                    self.expr(body);
                }
            }
            ExprKind::CatchCont(var, body) => {
                self.bind(*var);
                self.trapped(body);
            }
            ExprKind::List(elements) if elements.len() > LIST_PIECE => {
                for piece in elements.chunks(LIST_PIECE) {
                    self.body(&piece[0], |this| piece.iter().for_each(|element| this.expr(element)));
                }
            }
            ExprKind::Class(class) => self.class(class),
            _ => expr.for_each_child(|child| self.expr(child)),
        }
    }

    /// Walks an expression, and has `tail` walk the parts that are in tail position.
    fn branches(&mut self, expr: &Expr, tail: fn(&mut Self, &Expr)) {
        match &expr.kind {
            ExprKind::Block(decls, last) => {
                decls.iter().for_each(|decl| self.declaration(decl));
                tail(self, last);
            }
            ExprKind::If(condition, yes, no) => {
                self.expr(condition);
                tail(self, yes);
                tail(self, no);
            }
            ExprKind::Case(subject, arms) => {
                self.expr(subject);
                for (pattern, arm) in arms {
                    self.bind_pattern(pattern);
                    tail(self, arm);
                }
            }
            _ => self.expr(expr),
        }
    }

    fn trapped(&mut self, part: &Expr) {
        if self.survey.is_untrapped(part) {
            match &part.kind {
                ExprKind::Apply(function, _) => self.expr(function),
                _ => self.branches(part, Self::trapped),
            }
        } else {
            self.body(part, |this| this.expr(part));
        }
    }

    fn class(&mut self, class: &Class) {
        self.expr(&class.parent);
        for method in &class.methods {
            method.rw.into_iter().chain([method.self_var, method.super_var]).for_each(|var| self.bind(var));
            self.function(&[&method.function]);
        }
        self.bind(class.super_constructor);
        self.function(&[&class.constructor]);
    }

    fn evaluates_recursion(&self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Var(var) => self.recursive.contains(var),
            ExprKind::Lambda(_) | ExprKind::Prom(_) | ExprKind::Class(_) => false,
            _ => {
                let mut found = false;
                value.for_each_child(|child| found = found || self.evaluates_recursion(child));
                found
            }
        }
    }
}
