//! Replacing the names in a type: those of `rectype`s, parameters, seals and usage states.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{NominalId, NominalKind, ParamId, Type, TypeId, Types};

type Memo = FxHashMap<(TypeId, u32), TypeId>;

impl Types {
    /// The body of a closed `rectype` with the type itself for its name. Other types are unchanged.
    pub fn unfold(&mut self, ty: TypeId) -> TypeId {
        let Type::Rec(body) = self[ty] else { return ty };
        if let Some(&unfolded) = self.unfoldings.get(&ty) {
            return unfolded;
        }
        let unfolded = self.close(body, &[ty]);
        self.unfoldings.insert(ty, unfolded);
        unfolded
    }

    /// The successive unfoldings of a closed `rectype`, down to a type that is not one. There are
    /// none for any other type, or for `rectype t => t`, which unfolds for ever.
    pub(crate) fn unfoldings(&mut self, ty: TypeId) -> Vec<TypeId> {
        let mut stages = Vec::new();
        let mut current = self.expose(ty);
        let mut body = current;
        while let Type::Rec(inner) = self[body] {
            body = self.expose(inner);
        }
        while matches!(self[current], Type::Rec(_)) && !matches!(self[body], Type::Bound(_)) {
            let unfolded = self.unfold(current);
            stages.push(unfolded);
            current = self.expose(unfolded);
        }
        stages
    }

    /// Replaces the names of the `rectype`s around `ty` by those closed types, outermost first.
    pub(crate) fn close(&mut self, ty: TypeId, binders: &[TypeId]) -> TypeId {
        self.close_under(ty, 0, binders, &mut Memo::default())
    }

    fn close_under(&mut self, ty: TypeId, depth: u32, binders: &[TypeId], memo: &mut Memo) -> TypeId {
        if self.entries[ty].1.free_depth <= depth {
            return ty;
        }
        if let Some(&done) = memo.get(&(ty, depth)) {
            return done;
        }
        let shape = self[ty].clone();
        if let Type::Bound(index) = shape {
            return binders[binders.len() - 1 - (index - depth) as usize];
        }
        let inner_depth = depth + u32::from(matches!(shape, Type::Rec(_)));
        let replaced = shape.map_parts(|part| self.close_under(part, inner_depth, binders, memo));
        let replaced = self.intern(replaced);
        memo.insert((ty, depth), replaced);
        replaced
    }

    /// Replaces parameters by types, which may mention the names of `rectype`s around `ty`.
    pub fn substitute(&mut self, ty: TypeId, bindings: &[(ParamId, TypeId)]) -> TypeId {
        self.substitute_under(ty, 0, bindings, &mut Memo::default())
    }

    fn substitute_under(
        &mut self,
        ty: TypeId,
        depth: u32,
        bindings: &[(ParamId, TypeId)],
        memo: &mut Memo,
    ) -> TypeId {
        if !self.has_params(ty) {
            return ty;
        }
        if let Some(&done) = memo.get(&(ty, depth)) {
            return done;
        }
        let replaced = match self[ty].clone() {
            Type::Param(param) => match bindings.iter().find(|(bound, _)| *bound == param) {
                Some(&(_, argument)) => self.shift(argument, 0, depth, &mut Memo::default()),
                None => ty,
            },
            shape => {
                let inner_depth = depth + u32::from(matches!(shape, Type::Rec(_)));
                let shape = shape.map_parts(|part| self.substitute_under(part, inner_depth, bindings, memo));
                self.intern(shape)
            }
        };
        memo.insert((ty, depth), replaced);
        replaced
    }

    /// Moves a type under `by` more `rectype`s.
    fn shift(&mut self, ty: TypeId, depth: u32, by: u32, memo: &mut Memo) -> TypeId {
        if by == 0 || self.entries[ty].1.free_depth <= depth {
            return ty;
        }
        if let Some(&done) = memo.get(&(ty, depth)) {
            return done;
        }
        let shape = match self[ty].clone() {
            Type::Bound(index) => Type::Bound(index + by),
            shape => {
                let inner_depth = depth + u32::from(matches!(shape, Type::Rec(_)));
                shape.map_parts(|part| self.shift(part, inner_depth, by, memo))
            }
        };
        let shifted = self.intern(shape);
        memo.insert((ty, depth), shifted);
        shifted
    }

    /// What a reference type holds, or how a sealed type or a usage state is represented.
    pub fn nominal_inner(&mut self, id: NominalId, args: &[TypeId]) -> TypeId {
        let nominal = &self.nominals[id];
        let bindings: Vec<_> = nominal.params.iter().copied().zip(args.iter().copied()).collect();
        self.substitute(nominal.inner, &bindings)
    }

    /// The type with every seal and usage state replaced by its representation.
    pub fn erase(&mut self, ty: TypeId) -> TypeId {
        if let Some(&erased) = self.erasures.get(&ty) {
            return erased;
        }
        let erased = match self[ty].clone() {
            Type::Nominal(id, args) if self.nominals[id].kind != NominalKind::Reference => {
                let inner = self.nominal_inner(id, &args);
                self.erase(inner)
            }
            shape => {
                let shape = shape.map_parts(|part| self.erase(part));
                self.intern(shape)
            }
        };
        self.erasures.insert(ty, erased);
        erased
    }

    /// Lets [`expose`](Types::expose) and [`reveal`](Types::reveal) see through a new seal.
    pub(crate) fn open_seal(&mut self, id: NominalId) {
        self.open_seals.insert(id);
    }

    /// Changes which seals are open, and returns those that were.
    pub(crate) fn replace_open_seals(&mut self, seals: FxHashSet<NominalId>) -> FxHashSet<NominalId> {
        self.revelations = FxHashMap::default();
        std::mem::replace(&mut self.open_seals, seals)
    }

    /// The type without any open seal at its head.
    pub(crate) fn expose(&mut self, mut ty: TypeId) -> TypeId {
        while let Type::Nominal(id, args) = &self[ty]
            && self.open_seals.contains(id)
        {
            ty = self.nominal_inner(*id, &args.clone());
        }
        ty
    }

    /// The type without any open seal at any depth.
    pub(crate) fn reveal(&mut self, ty: TypeId) -> TypeId {
        if self.open_seals.is_empty() {
            return ty;
        }
        if let Some(&revealed) = self.revelations.get(&ty) {
            return revealed;
        }
        let shape = self.shape(ty).map_parts(|part| self.reveal(part));
        let revealed = self.intern(shape);
        self.revelations.insert(ty, revealed);
        revealed
    }

    /// The outermost form of a type, seen through the open seals.
    pub(crate) fn shape(&mut self, ty: TypeId) -> Type {
        let exposed = self.expose(ty);
        self[exposed].clone()
    }

    /// Whether `name` occurs in `ty`.
    pub(crate) fn mentions(&self, ty: TypeId, name: TypeId) -> bool {
        let mut seen = FxHashSet::default();
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            if ty == name {
                return true;
            }
            pending.extend(self[ty].parts().into_iter().filter(|&part| seen.insert(part)));
        }
        false
    }
}
