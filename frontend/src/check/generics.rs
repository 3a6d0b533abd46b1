//! Inferring the type arguments at a use of a generic name.
//!
//! The arguments are checked one by one, each guided by what the context and the earlier ones have
//! shown. Those that need such guidance, like `fn x => e`, wait until last. Then each type parameter
//! has a short list of candidates, and the best choice under which every argument converts is taken.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::calls::{Argument, spine};
use super::data::components;
use super::scope::{Builtin, Scheme, SchemeKind, Value};
use super::{Checker, Expected, erroneous};
use crate::core::{Expr, ExprKind, VarId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Written, Ident};
use crate::types::{Inference, ParamId, Type, TypeId, find_label};

/// How often one function argument is checked again because its result widened its parameter, as it
/// does in a fold that starts from `[]`.
const WIDENINGS_PER_ARGUMENT: usize = 3;
/// Nested widenings multiply, so one outermost argument has only this many in all.
const WIDENINGS_PER_NEST: usize = 64;
/// How many candidates are tried for one type parameter.
const CANDIDATE_LIMIT: usize = 8;
/// How many nodes of an argument are searched for a function without a parameter type.
const SEARCH_LIMIT: usize = 64;

#[derive(Default)]
pub(super) struct Generics {
    /// The generic group that is being checked, and the type parameters of the present function.
    caller: Option<(RangeInclusive<VarId>, Rc<[ParamId]>)>,
    /// How many arguments are being checked after others that follow them in the text.
    pub deferred_depth: usize,
    widenings_left: usize,
}

impl Generics {
    pub fn enter(&mut self, group: RangeInclusive<VarId>, type_params: Rc<[ParamId]>) {
        self.caller = Some((group, type_params));
    }

    pub fn leave(&mut self) {
        self.caller = None;
    }

    pub fn params_in_scope(&self) -> Vec<ParamId> {
        self.caller.iter().flat_map(|(_, params)| params.iter().copied()).collect()
    }
}

/// A scheme at one use.
pub(super) struct Instance {
    pub type_arguments: Vec<TypeId>,
    pub ty: TypeId,
    /// The arguments, converted to the types of their parameters.
    pub operands: Vec<Expr>,
}

/// An argument, or a component of one that is written as a record, with its part of the parameter type.
struct Slot<'a> {
    written: &'a ast::Expr<'a>,
    template: TypeId,
    checked: Option<Expr>,
}

/// How to put an argument together again from its slots.
enum Layout {
    Slot(usize),
    Record(Vec<(Ident, Layout)>, Span),
}

impl Checker {
    /// Checks `arguments` against `params`, after which the scheme's type has `result` left.
    pub(super) fn instantiate(
        &mut self,
        scheme: &Scheme,
        span: Span,
        arguments: &[Argument<'_>],
        params: &[TypeId],
        result: TypeId,
        expected: Expected,
    ) -> Option<Instance> {
        if scheme.type_params.is_empty() {
            let operands =
                arguments.iter().zip(params).map(|(it, &param)| self.check(it.expr, param)).collect();
            return Some(Instance { type_arguments: Vec::new(), ty: scheme.ty, operands });
        }
        let mut inference = Inference::new(&scheme.type_params);
        inference.want(self.types(), result, expected.ty);
        if inference.has_wants() && !self.hints.prefer() {
            inference.put_wants_last(expected.is_firm.then_some(expected.ty));
        }
        let mut slots = Vec::new();
        let layouts: Vec<_> = arguments
            .iter()
            .zip(params)
            .map(|(it, &param)| self.lay_out(it.expr, param, &mut slots))
            .collect();
        self.check_slots(&mut inference, &mut slots);
        let operands: Vec<_> = layouts.into_iter().map(|layout| self.assemble(layout, &mut slots)).collect();
        let type_arguments = self.choose_type_arguments(scheme, &inference, &operands, params, result);
        let errors = self.error_count;
        let mut convert = |(operand, &param)| {
            let param = inference.instantiate(self.types(), param, &type_arguments);
            if self.error_count == errors { self.convert(operand, param) } else { operand }
        };
        let operands = operands.into_iter().zip(params).map(&mut convert).collect();
        let call_span = arguments.last().map_or(span, |last| last.call_span);
        let is_sound =
            self.error_count == errors && self.check_type_arguments(scheme, &type_arguments, call_span);
        let ty = inference.instantiate(self.types(), scheme.ty, &type_arguments);
        is_sound.then_some(Instance { type_arguments, ty, operands })
    }

    fn lay_out<'a>(
        &mut self,
        written: &'a ast::Expr<'a>,
        template: TypeId,
        slots: &mut Vec<Slot<'a>>,
    ) -> Layout {
        if self.types().has_params(template)
            && let Type::Record(row) = self.unfolded_shape(template)
            && let Some(parts) = components(written)
        {
            let template_of =
                |label: Ident| find_label(&row, label.name).map_or(TypeId::UNKNOWN, |(_, ty)| ty);
            let parts =
                parts.into_iter().map(|(label, part)| (label, self.lay_out(part, template_of(label), slots)));
            return Layout::Record(parts.collect(), written.span);
        }
        slots.push(Slot { written, template, checked: None });
        Layout::Slot(slots.len() - 1)
    }

    fn assemble(&mut self, layout: Layout, slots: &mut [Slot<'_>]) -> Expr {
        match layout {
            Layout::Slot(index) => {
                slots[index].checked.take().unwrap_or_else(|| erroneous(slots[index].written.span))
            }
            Layout::Record(parts, span) => {
                let parts =
                    parts.into_iter().map(|(label, part)| (label, self.assemble(part, slots))).collect();
                self.record_of(parts, span)
            }
        }
    }

    fn check_slots(&mut self, inference: &mut Inference, slots: &mut [Slot<'_>]) {
        let mut waiting = Vec::new();
        for slot in slots {
            if slot.template == TypeId::UNKNOWN {
                slot.checked = Some(self.infer(slot.written));
            } else if !self.types().has_params(slot.template) {
                slot.checked = Some(self.check(slot.written, slot.template));
            } else if self.needs_guidance(slot) {
                let inputs = inference.inputs(self.types(), slot.template);
                waiting.push((slot, inputs));
            } else {
                let guesses = inference.guesses(self.types());
                let checked = self.check_slot(inference, slot, &guesses);
                inference.supply(self.types(), slot.template, checked.ty);
                slot.checked = Some(checked);
            }
        }
        if self.generics.deferred_depth == 0 {
            self.generics.widenings_left = WIDENINGS_PER_NEST;
        }
        self.generics.deferred_depth += 1;
        while !waiting.is_empty() {
            let guesses = inference.guesses(self.types());
            let is_ready = |inputs: &[usize]| {
                inputs.iter().all(|&index| !self.program.types.has_unknown(guesses[index]))
            };
            let (slot, mut inputs) =
                waiting.remove(waiting.iter().position(|(_, inputs)| is_ready(inputs)).unwrap_or(0));
            inputs.extend(self.undecided_parameter(inference, slot, &guesses));
            let checked = self.check_waiting_slot(inference, slot, &inputs);
            inference.supply(self.types(), slot.template, checked.ty);
            slot.checked = Some(checked);
        }
        self.generics.deferred_depth -= 1;
    }

    /// The unknown type parameters that a function without an annotation needs for the type of its own
    /// parameter, such as the `a` of a parameter `a -> never`.
    fn undecided_parameter(
        &mut self,
        inference: &Inference,
        slot: &Slot<'_>,
        guesses: &[TypeId],
    ) -> Vec<usize> {
        let (Written::Fn(function) | Written::OnceFn(function)) = slot.written.kind else {
            return Vec::new();
        };
        let param = self.function_parts(slot.template).filter(|_| function.annotation.is_none());
        let mut mentioned = param.map_or(Vec::new(), |(param, _)| inference.mentioned(self.types(), param));
        mentioned.retain(|&index| self.types().has_unknown(guesses[index]));
        mentioned
    }

    fn check_slot(&mut self, inference: &Inference, slot: &Slot<'_>, guesses: &[TypeId]) -> Expr {
        let hint = inference.instantiate(self.types(), slot.template, guesses);
        self.expr(slot.written, Expected::hint(hint))
    }

    /// Checks an argument that takes the type parameters `inputs` as input, and may also produce them.
    fn check_waiting_slot(&mut self, inference: &mut Inference, slot: &Slot<'_>, inputs: &[usize]) -> Expr {
        let mut widenings = 0;
        loop {
            let mut guesses = inference.guesses(self.types());
            for &index in inputs {
                if self.types().has_unknown(guesses[index]) {
                    guesses[index] = TypeId::NEVER;
                }
            }
            let before = self.snapshot();
            let checked = self.check_slot(inference, slot, &guesses);
            let mut widened = inference.clone();
            widened.supply_results(self.types(), slot.template, checked.ty);
            let has_widened = inputs.iter().any(|&index| {
                let after = widened.guess(self.types(), index);
                !self.types().has_unknown(after) && !self.types().is_subtype(after, guesses[index])
            });
            if !has_widened || widenings == WIDENINGS_PER_ARGUMENT || self.generics.widenings_left == 0 {
                return checked;
            }
            widenings += 1;
            self.generics.widenings_left -= 1;
            self.restore(before);
            *inference = widened;
        }
    }

    /// Whether an argument's type depends on what is expected of it.
    fn needs_guidance(&mut self, slot: &Slot<'_>) -> bool {
        let (head, arguments) = spine(slot.written);
        let wants_function = self.function_parts(slot.template).is_some();
        let is_unit = |argument: &Argument<'_>| matches!(argument.expr.kind, Written::Record([]));
        let is_generic = self.scheme_of(head).is_some_and(|scheme| !scheme.type_params.is_empty());
        (is_generic && (wants_function || arguments.iter().all(is_unit)))
            || self.has_bare_function(slot.written)
    }

    fn scheme_of(&self, expr: &ast::Expr<'_>) -> Option<Rc<Scheme>> {
        let Written::Var(path) = expr.kind else { return None };
        if let Value::Scheme(scheme) = self.find_value(path)? { Some(scheme) } else { None }
    }

    /// Whether a function without a parameter type is among the results of an expression.
    fn has_bare_function(&self, expr: &ast::Expr<'_>) -> bool {
        let mut pending = vec![expr];
        for _ in 0..SEARCH_LIMIT {
            let Some(expr) = pending.pop() else { break };
            match expr.kind {
                Written::Fn(function) | Written::OnceFn(function) if function.annotation.is_none() => {
                    return true;
                }
                Written::Fn(function) | Written::OnceFn(function) => pending.push(&function.body),
                Written::Record(fields) => {
                    pending.extend(fields.iter().take(SEARCH_LIMIT).map(|it| &it.value))
                }
                Written::Tuple(parts) => pending.extend(parts.iter().take(SEARCH_LIMIT)),
                Written::ValueState(value, state) => pending.extend([value, state]),
                Written::List([inner, ..]) | Written::Tag(_, Some(inner)) | Written::Block(_, inner) => {
                    pending.push(inner)
                }
                Written::If { branches: [first, ..], .. } => pending.push(&first.body),
                Written::Case(_, [first, ..]) => pending.push(&first.body),
                Written::Apply(function, payload) => {
                    let kind =
                        self.scheme_of(function).filter(|it| !it.type_params.is_empty()).map(|it| it.kind);
                    pending.extend(
                        matches!(kind, Some(SchemeKind::Builtin(Builtin::Constructor, _))).then_some(payload),
                    );
                }
                _ => {}
            }
        }
        false
    }

    /// Starts from the first candidate for each parameter, and changes one at a time while that helps.
    fn choose_type_arguments(
        &mut self,
        scheme: &Scheme,
        inference: &Inference,
        operands: &[Expr],
        params: &[TypeId],
        result: TypeId,
    ) -> Vec<TypeId> {
        let candidates: Vec<_> = (0..scheme.type_params.len())
            .map(|index| self.candidates(scheme, inference, index, result))
            .collect();
        let faults = |this: &mut Checker, chosen: &[TypeId]| {
            let misfits = operands.iter().zip(params).map(|(operand, &param)| {
                let param = inference.instantiate(this.types(), param, chosen);
                this.misfits(operand, param)
            });
            let misfits =
                misfits.sum::<usize>() + usize::from(!inference.suits(this.types(), result, chosen));
            let is_below_bound = |&(&ty, &param): &(&TypeId, &ParamId)| {
                this.status(ty) < this.program.types.params[param].bound
            };
            (misfits, chosen.iter().zip(scheme.type_params.iter()).filter(is_below_bound).count())
        };
        let mut chosen: Vec<_> = candidates.iter().map(|options| options[0]).collect();
        let mut fewest = faults(self, &chosen);
        for (index, options) in candidates.iter().enumerate() {
            for &option in &options[1..] {
                if fewest == (0, 0) {
                    return chosen;
                }
                let mut trial = chosen.clone();
                trial[index] = option;
                let found = faults(self, &trial);
                if found < fewest {
                    (chosen, fewest) = (trial, found);
                }
            }
        }
        chosen
    }

    /// How many parts of an operand fail to convert. Counting the components of a record one by one
    /// lets each type parameter be put right by itself.
    fn misfits(&mut self, operand: &Expr, target: TypeId) -> usize {
        if self.converts(operand, target) {
            return 0;
        }
        let (ExprKind::Record(parts), Type::Record(row)) = (&operand.kind, self.shape(target)) else {
            return 1;
        };
        let misfits =
            parts.iter().filter_map(|(label, part)| Some(self.misfits(part, find_label(&row, *label)?.1)));
        misfits.sum::<usize>().max(1)
    }

    /// What to try for one type parameter, best first. There is always something.
    fn candidates(
        &mut self,
        scheme: &Scheme,
        inference: &Inference,
        index: usize,
        result: TypeId,
    ) -> Vec<TypeId> {
        let mut candidates = inference.candidates(self.types(), index, result);
        candidates.truncate(CANDIDATE_LIMIT);
        if let Some(own) = self.own_type_params(scheme) {
            // Nothing else is allowed here, so nothing else comes first.
            let name = self.program.types.params[scheme.type_params[index]].name;
            let types = &self.program.types;
            let is_namesake =
                |ty: &&TypeId| matches!(types[**ty], Type::Param(it) if types.params[it].name == name);
            candidates.extend(own.iter().find(is_namesake).or(own.get(index)).or(own.first()));
            candidates.sort_by_key(|ty| !own.contains(ty));
        }
        candidates.push(TypeId::NEVER);
        candidates
    }

    /// The type parameters of the function being checked, if the scheme belongs to its group.
    fn own_type_params(&mut self, scheme: &Scheme) -> Option<Vec<TypeId>> {
        let (group, params) = self.generics.caller.clone()?;
        let is_in_group = matches!(scheme.kind, SchemeKind::Generic(var) if group.contains(&var));
        is_in_group.then(|| params.iter().map(|&param| self.types().intern(Type::Param(param))).collect())
    }

    fn check_type_arguments(&mut self, scheme: &Scheme, arguments: &[TypeId], span: Span) -> bool {
        let own = self.own_type_params(scheme);
        scheme.type_params.iter().zip(arguments).all(|(&param, &argument)| {
            if own.as_ref().is_some_and(|own| !own.iter().any(|&ty| self.same(ty, argument))) {
                let name = self.program.types.params[param].name;
                let diagnostic = Diagnostic::error(format!(
                    "`{}` is used at a new type inside its own definition",
                    scheme.name
                ))
                .label(span, format!("here `{name}` is `{}`", self.show(argument)))
                .note("within its group, a function can be used only at the caller's own type parameters");
                self.report_about(argument, diagnostic);
                return false;
            }
            self.require_bound(scheme.name, param, argument, span)
        })
    }
}
