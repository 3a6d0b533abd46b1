//! The roots of a library: one for each function of its [interface](crate::interface).
//!
//! A root takes the C function's own parameters, as raw words and floats, and writes its results through the
//! pointers among them. A value that C holds lies in a block of its own, which the roots alone make and
//! open, so the passes see all that can happen to it.
//!
//! A root checks every argument before it uses up any, and writes no result until all have been converted.

mod callbacks;
mod crossing;

use lingay_abi::service::Service;
use lingay_frontend::names::Name;
use lingay_frontend::primitive::Primitive;
use lingay_frontend::types::{Type, TypeId};

use self::crossing::Crossing;
use super::Lowerer;
use super::value::Value;
use crate::interface::{Action, CFunction, Carrier, Interface, Scalar, Signature};
use crate::ir::{FuncId, Op, Origin, Ty, Var};

impl<'p> Lowerer<'p> {
    /// The root of [`Action::Wrap`] has one more parameter: the entry that calls a callback of its type.
    pub(super) fn root(&mut self, interface: &'p Interface, function: &'p CFunction) -> FuncId {
        let machine_type = |scalar| if scalar == Scalar::Float { Ty::Float } else { Ty::Tag };
        let mut params: Vec<Ty> = function.signature.scalars().into_iter().map(machine_type).collect();
        params.extend((function.action == Action::Wrap).then_some(Ty::Tag));
        self.code.span = function.span;
        let root = self.declare(&function.name, Origin::Glue, &params, &[]);
        self.queue(root, move |this, params| {
            this.serve(interface, function, params);
            this.code.ret(&[]);
        });
        root
    }

    fn serve(&mut self, interface: &'p Interface, function: &CFunction, words: &[Var]) {
        let CFunction { action, signature, owner, .. } = function;
        let (inputs, rest) = words.split_at(signature.scalars().len() - signature.visible_results().count());
        let (outputs, entry) = rest.split_at(signature.visible_results().count());
        outputs.iter().for_each(|&pointer| self.effect(Service::RequirePointer, &[pointer]));
        let mut crossing = Crossing::new(interface);
        let results = match (action, *owner) {
            (Action::Release, Some(handle)) => {
                return self.on_handle(Service::ReleaseHandle, inputs[0], handle);
            }
            (Action::Wrap, Some(handle)) => {
                self.effect(Service::RequirePointer, &inputs[..1]);
                let ty = self.concrete(interface.handles[handle].ty);
                vec![self.callback_closure(interface, handle, &[entry, inputs].concat(), ty)]
            }
            _ => {
                let mut inputs = inputs.iter().copied();
                let args: Vec<Value> = signature
                    .params
                    .iter()
                    .map(|param| self.receive(&mut crossing, param, &mut inputs))
                    .collect();
                self.check_and_use_up(*action, &args, &mut crossing);
                self.act(*action, &args, signature)
            }
        };
        let visible = signature.results.iter().zip(results).filter(|(part, _)| part.carrier != Carrier::Unit);
        for ((part, result), &pointer) in visible.zip(outputs) {
            self.place(&mut crossing, part, result, pointer);
        }
        self.give(crossing);
    }

    /// Asking a sum for its tag, or for a payload that it does not have, leaves its handle good.
    fn check_and_use_up(&mut self, action: Action, args: &[Value], crossing: &mut Crossing) {
        if let Action::Payload { label, .. } = action {
            let (variant, _) = self.layouts.label(args[0].ty(), label);
            let otherwise = self.when_variant(args[0].parts[0], variant);
            let matching = self.code.block;
            self.code.enter(otherwise);
            self.effect(Service::WrongTag, &[]);
            self.code.enter(matching);
        }
        if action != Action::Tag {
            self.use_up(crossing, |handle| handle.is_affine);
        }
    }

    /// Gives a variable for each result.
    fn act(&mut self, action: Action, args: &[Value], signature: &Signature) -> Vec<Var> {
        let vars: Vec<Var> = args.iter().map(|arg| arg.parts[0]).collect();
        let ty = signature.results.first().map_or(TypeId::UNIT, |result| self.concrete(result.ty));
        let result = match action {
            Action::Export(var) => {
                let function = self.look_up(var).expect("an export is published");
                self.apply_all(function, &vars)
            }
            Action::Call(method) => {
                let function =
                    method.map_or_else(|| args[0].clone(), |method| self.project(&args[0], method));
                self.apply_all(function, &vars[1..])
            }
            Action::Copy => vars[0],
            Action::MakeRecord => self.record(ty, &vars),
            Action::Component(label) => self.component(&args[0], label),
            Action::Split => return self.components(&args[0]),
            Action::MakeSum { label, spread } => {
                let (_, payload_type) = self.layouts.label(ty, label);
                let payload = if spread { self.record(payload_type, &vars) } else { vars[0] };
                self.tag(ty, label, payload)
            }
            Action::Payload { label, spread } => {
                let payload = self.payload(&args[0], label);
                return if spread { self.components(&payload) } else { payload.parts.to_vec() };
            }
            Action::Tag => self.tag_number(&args[0]),
            Action::Prom => self.ready(vars[0], ty, None),
            Action::Der => {
                let content = self.der(args[0].clone());
                self.result_of(content)
            }
            Action::Ref => self.compute(Op::Make(0), &vars, ty),
            Action::Deref => self.compute(Op::Field { variant: 0, index: 0 }, &vars, ty),
            Action::ArrayFilled => self.operation(Primitive::ArrayFilled, &vars, ty),
            Action::ArrayLength => self.operation(Primitive::ArrayLength, &vars, ty),
            Action::ArrayGet => self.operation(Primitive::ArrayGet, &vars, ty),
            Action::ArraySet => self.operation(Primitive::ArraySet, &vars, ty),
            Action::Release | Action::Wrap => unreachable!("{action:?} takes its arguments as they come"),
        };
        vec![result]
    }

    fn apply_all(&mut self, function: Value, arguments: &[Var]) -> Var {
        let result = arguments.iter().fold(function, |function, &argument| {
            let outcome = match self.layouts.inspect(function.ty()) {
                Type::Bang(_) => self.call(function, argument),
                _ => self.apply(&function, argument),
            };
            self.settle(outcome)
        });
        self.materialise(&result)
    }

    fn components(&mut self, record: &Value) -> Vec<Var> {
        self.layouts.row(record.ty()).iter().map(|&(label, _)| self.component(record, label)).collect()
    }

    fn tag_number(&mut self, sum: &Value) -> Var {
        let join = self.block_for(TypeId::INT);
        self.for_each_summand(sum, |this, label: Name, _| {
            let (variant, _) = this.layouts.label(sum.ty(), label);
            let number = this.small_integer(variant.into());
            this.code.jump(join, &[number]);
        });
        self.code.enter(join)[0]
    }

    fn effect(&mut self, service: Service, args: &[Var]) {
        self.code.effect(Op::Service(service), args);
    }
}
