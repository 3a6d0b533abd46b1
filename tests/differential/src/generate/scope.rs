//! The variables in scope, and which of them a piece of code may use.
//!
//! A variable is *tainted* if it may lead to a `catchcont` variable or to a rollback. References never
//! hold tainted values, so nothing leaks (ruling 21); transactions do not see them, so no query crosses
//! one; and nor do linear classes that can be extended (ruling 25).

use std::rc::Rc;

use super::Generator;
use super::classes::Class;
use super::types::{Status, Ty};

/// The most steps that all the runs of one use of a variable may be thought to take.
const COST_LIMIT: u64 = 20_000;

#[derive(Clone)]
pub struct Variable {
    /// An atom: a name, or an expression such as a recursive call.
    pub text: String,
    pub ty: Ty,
    pub role: Role,
    pub traits: Traits,
    /// Whether it may be used at most once.
    pub is_once: bool,
    is_used: bool,
    is_hidden: bool,
}

#[derive(Clone)]
pub enum Role {
    Plain,
    /// A `catchcont` variable.
    Handler,
    /// A method of `self` or `super`.
    Method,
    /// `?label`, in a method of a class that stands at this position of the scope.
    Field {
        label: String,
        class_position: usize,
    },
    /// A statement that rolls a transaction back a few times.
    Rollback,
    /// Its `ty` is that of its objects.
    Class(Rc<Class>),
}

/// What is known of the code that made a value.
#[derive(Clone, Copy)]
pub struct Traits {
    pub is_tainted: bool,
    /// An estimate of the steps that calling it takes.
    pub cost: u64,
}

impl Traits {
    pub const PLAIN: Traits = Traits { is_tainted: false, cost: 0 };
    /// Those of a parameter.
    pub const UNKNOWN: Traits = Traits { is_tainted: true, cost: 20 };
}

#[derive(Clone, Copy)]
pub struct Context {
    /// How many more levels of compound expressions may follow.
    pub depth: u32,
    /// An estimate of how many times the code runs.
    pub runs: u64,
    /// Whether the code may run on its own earlier results.
    pub may_repeat: bool,
    pub is_in_class: bool,
    /// Whether a reference will hold the code, which therefore may not call what references hold.
    pub is_in_reference: bool,
}

impl Context {
    pub const TOP: Context =
        Context { depth: 5, runs: 1, may_repeat: false, is_in_class: false, is_in_reference: false };
}

impl Variable {
    pub fn is_value(&self) -> bool {
        !matches!(self.role, Role::Class(_) | Role::Rollback)
    }
}

impl Generator {
    pub(super) fn bind(&mut self, text: String, ty: Ty, traits: Traits) {
        let traits = if ty.is_ground() || matches!(ty, Ty::Array(_)) { Traits::PLAIN } else { traits };
        self.bind_as(Role::Plain, text, ty, traits);
    }

    pub(super) fn bind_as(&mut self, role: Role, text: String, ty: Ty, traits: Traits) {
        let is_once = ty.status() == Status::Affine;
        self.scope.push(Variable { text, ty, role, traits, is_once, is_used: false, is_hidden: false });
    }

    pub(super) fn bind_fresh(&mut self, ty: &Ty, traits: Traits) -> String {
        let name = self.name("x");
        self.bind(name.clone(), ty.clone(), traits);
        name
    }

    /// Offers an expression, such as a recursive call, that may be evaluated at most once.
    pub(super) fn offer(&mut self, text: String, ty: &Ty) {
        let (role, traits) = (Role::Plain, Traits::UNKNOWN);
        self.scope.push(Variable {
            text,
            ty: ty.clone(),
            role,
            traits,
            is_once: true,
            is_used: false,
            is_hidden: false,
        });
    }

    pub(super) fn is_usable(&self, position: usize) -> bool {
        let variable = &self.scope[position];
        !variable.is_hidden && !variable.is_used && variable.traits.cost * self.context.runs <= COST_LIMIT
    }

    /// The position of a usable variable that fits. Recent ones are likelier.
    pub(super) fn find(&mut self, fits: impl Fn(&Variable) -> bool) -> Option<usize> {
        let found: Vec<usize> = (0..self.scope.len())
            .filter(|&position| self.is_usable(position) && fits(&self.scope[position]))
            .collect();
        let recent = if self.chance(60) { found.len().saturating_sub(2) } else { 0 };
        self.random.choice(&found[recent..]).copied()
    }

    /// Records a use of the variable at this position.
    pub(super) fn take(&mut self, position: usize) -> Variable {
        let variable = &mut self.scope[position];
        variable.is_used = variable.is_once;
        self.cost += variable.traits.cost * self.context.runs;
        if variable.traits.is_tainted {
            self.oldest_taint = self.oldest_taint.min(position);
        }
        variable.clone()
    }

    /// Generates code, and says what it used of the present scope.
    pub(super) fn measured<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> (T, Traits) {
        let (length, cost) = (self.scope.len(), self.cost);
        let outer_taint = std::mem::replace(&mut self.oldest_taint, usize::MAX);
        let result = generate(self);
        let traits =
            Traits { is_tainted: self.oldest_taint < length, cost: (self.cost - cost) / self.context.runs };
        self.oldest_taint = self.oldest_taint.min(outer_taint);
        (result, traits)
    }

    /// Generates code whose variables, and changes to the context, go no further.
    pub(super) fn scoped<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        let (length, context) = (self.scope.len(), self.context);
        let result = generate(self);
        self.scope.truncate(length);
        self.context = context;
        result
    }

    /// Like [`Self::scoped`], for code that sees only the variables for whose position `keep` holds.
    pub(super) fn restricted<T>(
        &mut self,
        keep: impl Fn(usize, &Variable) -> bool,
        generate: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let hides =
            |&position: &usize| !self.scope[position].is_hidden && !keep(position, &self.scope[position]);
        let hidden: Vec<usize> = (0..self.scope.len()).filter(hides).collect();
        hidden.iter().for_each(|&position| self.scope[position].is_hidden = true);
        let result = self.scoped(generate);
        hidden.iter().for_each(|&position| self.scope[position].is_hidden = false);
        result
    }

    pub(super) fn untainted<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        self.restricted(|_, variable| !variable.traits.is_tainted, generate)
    }

    /// Generates the body of a reusable function, which is thought to run this many times.
    pub(super) fn repeated<T>(&mut self, runs: u64, generate: impl FnOnce(&mut Self) -> T) -> T {
        self.restricted(
            |_, variable| !variable.is_once,
            |this| {
                this.context.runs *= runs;
                this.context.may_repeat = true;
                generate(this)
            },
        )
    }

    /// Generates alternatives, each of which may use the same affine variables.
    pub(super) fn branches<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        mut generate: impl FnMut(&mut Self, T) -> String,
    ) -> Vec<String> {
        let before: Vec<bool> = self.scope.iter().map(|variable| variable.is_used).collect();
        let mut after = before.clone();
        let mut texts = Vec::new();
        for case in cases {
            texts.push(self.scoped(|this| generate(this, case)));
            for (position, variable) in self.scope.iter_mut().enumerate() {
                after[position] |= std::mem::replace(&mut variable.is_used, before[position]);
            }
        }
        self.scope.iter_mut().zip(after).for_each(|(variable, is_used)| variable.is_used = is_used);
        texts
    }
}
