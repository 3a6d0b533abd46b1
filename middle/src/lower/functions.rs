//! Functions of the source, instances of generic ones, and `rec`.
//!
//! A known function takes its environment and all its curried parameters at once. It becomes a closure
//! only where it is used as a value.

use std::rc::Rc;

use index_vec::IndexVec;
use lingay_frontend::core::{Expr, Fun, Lambda, VarId};
use lingay_frontend::names::Name;
use lingay_frontend::types::TypeId;
use rustc_hash::FxHashMap;

use super::Lowerer;
use super::emit::{joined, split_last};
use super::environment::EnvironmentId;
use super::glue::Glue;
use super::survey::{Recursion, as_lambda, curried};
use super::value::{Destination, Form, Meaning, Outcome, Value};
use crate::ir::{FuncId, Op, Origin, Span, Var, Vars};

index_vec::define_index_type! { pub struct KnownId = u32; }
index_vec::define_index_type! { pub struct BundleId = u32; }

#[derive(Default)]
pub struct KnownFunctions<'p> {
    functions: IndexVec<KnownId, Known<'p>>,
    /// The members of each, in the order of their labels.
    bundles: IndexVec<BundleId, Vec<KnownId>>,
    generics: FxHashMap<VarId, &'p Fun>,
    instances: FxHashMap<(VarId, Vec<TypeId>), KnownId>,
}

struct Known<'p> {
    name: Option<Name>,
    span: Span,
    origin: Origin,
    /// One for each parameter.
    lambdas: Rc<[&'p Lambda]>,
    environment: EnvironmentId,
    /// Set at the first use.
    function: Option<FuncId>,
}

impl<'p> KnownFunctions<'p> {
    pub fn add_generics(&mut self, funs: &'p [Fun]) {
        self.generics.extend(funs.iter().map(|fun| (fun.var, fun)));
    }

    pub fn member(&self, bundle: BundleId, index: u32) -> KnownId {
        self.bundles[bundle][index as usize]
    }

    /// Names a function after the first variable that is bound to it.
    pub fn christen(&mut self, known: KnownId, name: Name) {
        self.functions[known].name.get_or_insert(name);
    }
}

fn innermost_body<'p>(lambdas: &[&'p Lambda]) -> &'p Expr {
    &lambdas[lambdas.len() - 1].body
}

impl<'p> Lowerer<'p> {
    /// Makes known functions of some expressions that [are functions](as_lambda), with one environment.
    fn group(&mut self, values: &[&'p Expr], origin: Origin) -> (Vec<KnownId>, EnvironmentId, Vars) {
        let lambdas: Vec<Rc<[&Lambda]>> =
            values.iter().map(|value| curried(as_lambda(value).expect("it is a function")).into()).collect();
        let (environment, parts) = self.capture(lambdas.iter().map(|each| innermost_body(each)), Vec::new());
        let members = lambdas.into_iter().zip(values).map(|(lambdas, value)| {
            let known = Known { name: None, span: value.span, origin, lambdas, environment, function: None };
            self.known.functions.push(known)
        });
        (members.collect(), environment, parts)
    }

    pub(super) fn lambda(&mut self, lambda: &'p Expr) -> Value {
        let origin = if self.scope.promoted { Origin::Reusable } else { Origin::OneShot };
        let (members, _, parts) = self.group(&[lambda], origin);
        Value::new(Meaning::Function(members[0]), self.concrete(lambda.ty), &parts)
    }

    pub(super) fn declare_funs(&mut self, funs: &'p [Fun]) {
        let values: Vec<&Expr> = funs.iter().map(|fun| &fun.value).collect();
        let (members, environment, parts) = self.group(&values, Origin::Reusable);
        for (fun, known) in funs.iter().zip(members) {
            self.known.christen(known, self.vars[fun.var].name);
            let form = Form { meaning: Meaning::Function(known), ty: self.concrete(fun.value.ty) };
            self.scope.bind(fun.var, form.with(&parts));
            self.environments[environment].tie(fun.var, form);
        }
    }

    /// A generic function at some type arguments. These keep their seals, which `show` respects.
    pub(super) fn instance(&mut self, var: VarId, arguments: &[TypeId]) -> KnownId {
        let arguments = arguments.iter().map(|&ty| self.layouts.substitute(ty, self.scope.instance));
        let key = (var, arguments.collect::<Vec<_>>());
        if let Some(&known) = self.known.instances.get(&key) {
            return known;
        }
        let fun = self.known.generics[&var];
        let bindings = fun.type_params.iter().copied().zip(key.1.iter().copied()).collect();
        let (members, environment, _) = self.group(&[&fun.value], Origin::Reusable);
        self.environments[environment].instance = self.layouts.new_instance(bindings);
        self.known.christen(members[0], self.vars[var].name);
        self.known.instances.insert(key, members[0]);
        members[0]
    }

    /// `rec var => body`.
    pub(super) fn recursion(&mut self, var: VarId, body: &'p Expr) -> Outcome {
        let (name, ty) = (self.vars[var].name, self.concrete(body.ty));
        let (meaning, environment, parts) = match Recursion::of(body) {
            Recursion::Function => {
                let (members, environment, parts) = self.group(&[body], Origin::Reusable);
                self.known.christen(members[0], name);
                (Meaning::Function(members[0]), environment, parts)
            }
            Recursion::Bundle(components) => {
                let mut components: Vec<_> = components.iter().collect();
                components.sort_by_key(|(label, _)| *label);
                let values: Vec<&Expr> = components.iter().map(|(_, value)| value).collect();
                let (members, environment, parts) = self.group(&values, Origin::Reusable);
                for (&known, (label, _)) in members.iter().zip(components) {
                    self.known.christen(known, *label);
                }
                (Meaning::Bundle(self.known.bundles.push(members)), environment, parts)
            }
            Recursion::General => {
                let (environment, parts) = self.capture([body], Vec::new());
                let result = self.layouts.lower(ty);
                let function =
                    self.declare(name.as_str(), Origin::Reusable, &self.types_of(&parts), &[result]);
                self.queue(function, move |this, params| {
                    this.open(environment, body, params);
                    this.deliver(body, Destination::Return);
                });
                (Meaning::Recursion(function), environment, parts)
            }
        };
        let form = Form { meaning, ty };
        self.environments[environment].tie(var, form.clone());
        self.evaluate_variable(form.with(&parts))
    }

    /// What comes of naming a variable that stands for this.
    pub(super) fn evaluate_variable(&mut self, value: Value) -> Outcome {
        let Meaning::Recursion(function) = value.form.meaning else { return Outcome::Done(value) };
        let evaluated = self.pending(Op::Call(function), &value.parts, value.ty());
        let Some(peek) = self.scope.peek else { return evaluated };
        let join = self.block_for(value.ty());
        let in_earnest = self.when(peek);
        let dummy = self.dummy(value.ty());
        self.code.jump(join, &[dummy]);
        self.code.enter(in_earnest);
        self.send(evaluated, Destination::Jump(join));
        Outcome::plain(self.code.enter(join)[0], value.ty())
    }

    /// How many arguments are among the parts, and how many the function takes.
    fn saturation(&self, known: KnownId, parts: &[Var]) -> (usize, usize) {
        let known = &self.known.functions[known];
        (parts.len() - self.environments[known.environment].width(), known.lambdas.len())
    }

    pub(super) fn apply_known(
        &mut self,
        known: KnownId,
        parts: &[Var],
        argument: Var,
        ty: TypeId,
    ) -> Outcome {
        let parts = joined(parts, &[argument]);
        let (given, arity) = self.saturation(known, &parts);
        if given < arity {
            return Outcome::Done(Value::new(Meaning::Function(known), ty, &parts));
        }
        let function = self.known_function(known);
        self.pending(Op::Call(function), &parts, ty)
    }

    /// The closure that takes the next argument.
    pub(super) fn known_closure(&mut self, known: KnownId, value: &Value) -> Var {
        let (given, arity) = self.saturation(known, &value.parts);
        let function = if given + 1 == arity {
            self.known_function(known)
        } else {
            let form = value.form.clone();
            let captures = self.types_of(&value.parts);
            self.closure_glue(Glue::Curry(known, given), captures, value.ty(), move |this, params| {
                let (argument, parts) = split_last(params);
                let applied = this.apply(&form.with(parts), argument);
                this.finish(applied);
            })
        };
        let affine = self.known.functions[known].lambdas[given].really_affine;
        self.compute(Op::Closure { function, affine }, &value.parts, value.ty())
    }

    fn known_function(&mut self, id: KnownId) -> FuncId {
        let Known { name, span, origin, environment, function, .. } = self.known.functions[id];
        if let Some(function) = function {
            return function;
        }
        let lambdas = self.known.functions[id].lambdas.clone();
        let body = innermost_body(&lambdas);
        let instance = self.environments[environment].instance;
        let mut lower = |ty| {
            let ty = self.layouts.concrete(ty, instance);
            self.layouts.lower(ty)
        };
        let params = self.environments[environment].params(lambdas.iter().map(|each| lower(each.param.ty)));
        let result = lower(body.ty);
        let function = self.declare(name.map_or("fn", Name::as_str), origin, &params, &[result]);
        self.functions[function].span = span;
        self.known.functions[id].function = Some(function);
        self.queue(function, move |this, params| {
            let arguments = this.open(environment, body, params);
            lambdas
                .iter()
                .zip(arguments)
                .for_each(|(lambda, &argument)| this.bind_parameter(lambda, argument));
            this.deliver(body, Destination::Return);
        });
        function
    }

    pub(super) fn bind_parameter(&mut self, lambda: &Lambda, argument: Var) {
        let ty = self.concrete(lambda.param.ty);
        self.bind(&lambda.param, Value::plain(argument, ty));
    }
}
