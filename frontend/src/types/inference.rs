//! What the arguments and the context of one use of a generic name say about its type arguments.
//!
//! A *template* is a part of the generic name's type. Its parameters are the unknowns, and the type
//! that it is compared with has none, even in a recursive call, where the same parameters occur in it.

use rustc_hash::FxHashSet;

use super::{ParamId, Type, TypeId, Types, find_label};

/// How a position in a type varies with the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Variance {
    Covariant,
    Contravariant,
    Invariant,
}

impl Variance {
    fn reversed(self) -> Variance {
        match self {
            Variance::Covariant => Variance::Contravariant,
            Variance::Contravariant => Variance::Covariant,
            Variance::Invariant => Variance::Invariant,
        }
    }
}

#[derive(Clone, Default)]
struct Bounds {
    lower: Vec<TypeId>,
    upper: Vec<TypeId>,
    exact: Option<TypeId>,
    /// What the context would like, which may be only partly known and may prove impossible.
    wanted: Option<TypeId>,
}

#[derive(Clone)]
pub(crate) struct Inference {
    params: Vec<ParamId>,
    bounds: Vec<Bounds>,
    /// Whether what the context would like comes before what the arguments suggest.
    wants_come_first: bool,
    /// A type that the result should have, although the wants come last.
    required: Option<TypeId>,
}

/// A parameter, by its position in the list, and the type that was found opposite it.
struct Occurrence {
    index: usize,
    opposite: TypeId,
    variance: Variance,
}

impl Inference {
    pub fn new(params: &[ParamId]) -> Inference {
        let bounds = vec![Bounds::default(); params.len()];
        Inference { params: params.to_vec(), bounds, wants_come_first: true, required: None }
    }

    /// Notes that the context would like a `template` to serve as an `expected`.
    pub fn want(&mut self, types: &mut Types, template: TypeId, expected: TypeId) {
        for Occurrence { index, opposite, .. } in self.occurrences(types, template, expected) {
            let wanted = &mut self.bounds[index].wanted;
            let revealed = types.reveal(opposite);
            if types.status(revealed) >= types.params[self.params[index]].bound
                && wanted.is_none_or(|earlier| types.has_unknown(earlier))
            {
                *wanted = Some(opposite);
            }
        }
    }

    pub fn has_wants(&self) -> bool {
        self.bounds.iter().any(|bounds| bounds.wanted.is_some())
    }

    /// Makes the context's wants a last resort, for when nothing else fits the arguments and the
    /// `required` type of the result.
    pub fn put_wants_last(&mut self, required: Option<TypeId>) {
        (self.wants_come_first, self.required) = (false, required);
    }

    /// Whether these type arguments give the `result` its required type, if it has one.
    pub fn suits(&self, types: &mut Types, result: TypeId, arguments: &[TypeId]) -> bool {
        self.required.is_none_or(|required| {
            let result = self.instantiate(types, result, arguments);
            types.is_subtype(result, required)
        })
    }

    /// Notes that an `argument` must serve as a `template`.
    pub fn supply(&mut self, types: &mut Types, template: TypeId, argument: TypeId) {
        for Occurrence { index, opposite, variance } in self.occurrences(types, template, argument) {
            let bounds = &mut self.bounds[index];
            match variance {
                _ if types.has_error(opposite) => bounds.exact = Some(TypeId::ERROR),
                Variance::Covariant => bounds.lower.push(opposite),
                Variance::Contravariant => bounds.upper.push(opposite),
                Variance::Invariant => bounds.exact = bounds.exact.or(Some(opposite)),
            }
        }
    }

    /// Like [`supply`](Inference::supply), but notes only what the argument gives, not what it takes.
    pub fn supply_results(&mut self, types: &mut Types, template: TypeId, argument: TypeId) {
        for Occurrence { index, opposite, variance } in self.occurrences(types, template, argument) {
            if variance == Variance::Covariant && !types.has_error(opposite) {
                self.bounds[index].lower.push(opposite);
            }
        }
    }

    /// The positions, in the list of parameters, of those that a `template` takes as input.
    pub fn inputs(&self, types: &mut Types, template: TypeId) -> Vec<usize> {
        let occurrences = self.occurrences(types, template, template).into_iter();
        occurrences.filter(|it| it.variance == Variance::Contravariant).map(|it| it.index).collect()
    }

    /// The positions, in the list of parameters, of all those in a `template`.
    pub fn mentioned(&self, types: &mut Types, template: TypeId) -> Vec<usize> {
        self.occurrences(types, template, template).into_iter().map(|it| it.index).collect()
    }

    /// The best that is known of one type argument so far.
    pub fn guess(&self, types: &mut Types, index: usize) -> TypeId {
        let bounds = &self.bounds[index];
        let is_recursive = |&ty: &TypeId| matches!(types[ty], Type::Rec(_));
        let fallback = bounds.lower.iter().copied().find(is_recursive).or(bounds.lower.first().copied());
        let lower = fallback.map(|fallback| types.join(&bounds.lower).unwrap_or(fallback));
        let lower = lower.filter(|&lower| lower != TypeId::NEVER);
        let wanted = bounds.wanted.filter(|&wanted| {
            self.wants_come_first
                && !types.has_unknown(wanted)
                && lower.is_none_or(|lower| may_widen(types, lower, wanted))
        });
        let known = bounds.exact.or(wanted).or(lower).or(bounds.upper.first().copied());
        known.or(bounds.wanted).unwrap_or(TypeId::UNKNOWN)
    }

    pub fn guesses(&self, types: &mut Types) -> Vec<TypeId> {
        (0..self.params.len()).map(|index| self.guess(types, index)).collect()
    }

    /// The types worth trying for one argument, best first. One that the `result` of the use still
    /// takes as input is best made as general as it can be, and any other as precise.
    pub fn candidates(&self, types: &mut Types, index: usize, result: TypeId) -> Vec<TypeId> {
        let Bounds { lower, upper, exact, wanted } = &self.bounds[index];
        let mut from_below: Vec<_> = types.join(lower).into_iter().chain(lower.iter().copied()).collect();
        from_below.retain(|&ty| ty != TypeId::NEVER);
        let met = (upper.len() > 1).then(|| types.meet(upper)).filter(|&met| met != TypeId::NEVER);
        let mut from_above: Vec<_> = met.into_iter().chain(upper.iter().copied()).collect();
        if !upper.is_empty() && self.inputs(types, result).contains(&index) {
            std::mem::swap(&mut from_below, &mut from_above);
        }
        let wanted = wanted.filter(|&wanted| !types.has_unknown(wanted));
        let mut seen = FxHashSet::default();
        let early = wanted.filter(|_| self.wants_come_first);
        let all = exact.iter().copied().chain(early).chain(from_below).chain(from_above).chain(wanted);
        all.filter(|&ty| seen.insert(ty)).collect()
    }

    pub fn instantiate(&self, types: &mut Types, template: TypeId, arguments: &[TypeId]) -> TypeId {
        let bindings: Vec<_> = self.params.iter().copied().zip(arguments.iter().copied()).collect();
        types.substitute(template, &bindings)
    }

    /// Walks the two types side by side, as far as they correspond.
    fn occurrences(&self, types: &mut Types, template: TypeId, other: TypeId) -> Vec<Occurrence> {
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![(template, other, Variance::Covariant)];
        while let Some((template, opposite, variance)) = pending.pop() {
            if !types.has_params(template)
                || opposite == TypeId::UNKNOWN
                || !seen.insert((template, opposite, variance))
            {
                continue;
            }
            if let Type::Param(param) = types.shape(template) {
                let index = self.params.iter().position(|&it| it == param);
                let index = index.filter(|_| types.is_closed(opposite));
                found.extend(index.map(|index| Occurrence { index, opposite, variance }));
            } else {
                pending.extend(corresponding_parts(types, template, opposite, variance).into_iter().rev());
            }
        }
        found
    }
}

/// Whether what the arguments give could be converted to what the context wants, as far as their
/// outlines show, and without losing a component that a function argument might look at.
fn may_widen(types: &mut Types, given: TypeId, wanted: TypeId) -> bool {
    let is_wider = match (types.shape(given), types.shape(wanted)) {
        (Type::Record(given), Type::Record(wanted)) => given.len() == wanted.len(),
        (Type::Sum(given), Type::Sum(wanted)) => given.iter().all(|it| find_label(&wanted, it.0).is_some()),
        (Type::Record(_) | Type::Sum(_) | Type::Rec(_), Type::Rec(_)) => true,
        _ => types.is_subtype(given, wanted),
    };
    is_wider && !types.is_subtype(wanted, given)
}

/// The parts that lie opposite one another, allowing for an implicit `fold` or `der`.
fn corresponding_parts(
    types: &mut Types,
    template: TypeId,
    other: TypeId,
    variance: Variance,
) -> Vec<(TypeId, TypeId, Variance)> {
    let (template, other) = (types.expose(template), types.expose(other));
    let (left, right) = (types[template].clone(), types[other].clone());
    match (&left, &right) {
        _ if other == TypeId::ERROR => left.parts().into_iter().map(|part| (part, other, variance)).collect(),
        (Type::Record(row), Type::Record(other)) | (Type::Sum(row), Type::Sum(other)) => {
            row.iter().filter_map(|&(label, ty)| Some((ty, find_label(other, label)?.1, variance))).collect()
        }
        (&Type::Bang(inner), &Type::Bang(other)) | (&Type::Rec(inner), &Type::Rec(other)) => {
            vec![(inner, other, variance)]
        }
        (&Type::Function(from, to), &Type::Function(other_from, other_to)) => {
            vec![(from, other_from, variance.reversed()), (to, other_to, variance)]
        }
        (Type::Class(class), Type::Class(other)) => vec![
            (class.fields, other.fields, Variance::Invariant),
            (class.methods, other.methods, Variance::Invariant),
            (class.argument, other.argument, variance.reversed()),
        ],
        (&Type::Array(element), &Type::Array(other)) => vec![(element, other, Variance::Invariant)],
        (Type::Nominal(id, args), Type::Nominal(other_id, other_args)) if id == other_id => args
            .iter()
            .zip(other_args.iter())
            .map(|(&arg, &other)| (arg, other, Variance::Invariant))
            .collect(),
        (&Type::Bang(inner), Type::Function(..)) => vec![(inner, other, variance)],
        (Type::Function(..), &Type::Bang(inner)) => vec![(template, inner, variance)],
        (Type::Rec(_), Type::Record(_) | Type::Sum(_)) if types.is_closed(template) => {
            vec![(types.unfold(template), other, variance)]
        }
        (Type::Record(_) | Type::Sum(_), Type::Rec(_)) if types.is_closed(other) => {
            vec![(template, types.unfold(other), variance)]
        }
        _ => Vec::new(),
    }
}
