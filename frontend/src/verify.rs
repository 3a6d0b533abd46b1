//! Checks a typed core against its contract, independently of the checker that built it. Debug builds
//! run this on every accepted program. It enforces that:
//!
//! - the type of each node and pattern follows from those of its parts, once seals are erased;
//! - each variable is bound once, used in its scope, and used at its own type;
//! - an `Upcast` goes to a strict supertype, and a `Promote` is one that `:>` allows;
//! - the operand of a `Prom` is a value, and each `Fun` is a `Prom` of a `Lambda`;
//! - generic functions are named by `Instance`, with all their type arguments;
//! - only the patterns of a `Case` can fail.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::core::{
    Class, ClassKind, Decl, Expr, ExprKind, Fun, Item, Lambda, Literal, Pattern, PatternKind, Program, VarId,
    Variable,
};
use crate::primitive::Primitive;
use crate::source::Span;
use crate::types::{ParamId, Status, Type, TypeId, Types, find_label};

/// The first breach of the contract, and where it is.
pub fn verify(program: &mut Program) -> Result<(), String> {
    let mut verifier = Verifier {
        types: &mut program.types,
        vars: &program.vars,
        scopes: program.vars.iter().map(|_| Scope::NotYet).collect(),
        bound: Vec::new(),
        generics: FxHashMap::default(),
    };
    let outcome = program.items.iter().try_for_each(|item| verifier.item(item));
    outcome.map_err(|(span, fault)| format!("{}: {fault}", program.sources.position(span)))
}

type Outcome = Result<(), (Span, &'static str)>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    NotYet,
    Inside,
    Past,
}

struct Verifier<'a> {
    types: &'a mut Types,
    vars: &'a IndexVec<VarId, Variable>,
    scopes: IndexVec<VarId, Scope>,
    bound: Vec<VarId>,
    generics: FxHashMap<VarId, &'a [ParamId]>,
}

fn require(holds: bool, span: Span, fault: &'static str) -> Outcome {
    if holds { Ok(()) } else { Err((span, fault)) }
}

impl<'a> Verifier<'a> {
    fn item(&mut self, item: &'a Item) -> Outcome {
        match item {
            Item::Decl(decl) => self.decl(decl),
            Item::Generic(funs) => {
                self.generics.extend(funs.iter().map(|fun| (fun.var, &fun.type_params[..])));
                self.funs(funs)
            }
            Item::Print(var, ty) => {
                let holds = self.is_use(*var, *ty) && self.types.status(*ty) == Status::Ground;
                require(holds, self.vars[*var].span, "a printed variable must be ground and in scope")
            }
        }
    }

    fn decl(&mut self, decl: &Decl) -> Outcome {
        match decl {
            Decl::Val(pattern, value) => {
                self.expr(value)?;
                self.pattern(pattern, value.ty, false)
            }
            Decl::Funs(funs) => self.funs(funs),
        }
    }

    fn funs(&mut self, funs: &[Fun]) -> Outcome {
        funs.iter().try_for_each(|fun| self.bind(fun.var, fun.value.ty))?;
        funs.iter().try_for_each(|Fun { value, .. }| {
            let is_function =
                matches!(&value.kind, ExprKind::Prom(it) if matches!(it.kind, ExprKind::Lambda(_)));
            require(is_function, value.span, "a `fun` must be a promoted lambda")?;
            self.expr(value)
        })
    }

    fn bind(&mut self, var: VarId, ty: TypeId) -> Outcome {
        let span = self.vars[var].span;
        require(self.scopes[var] == Scope::NotYet, span, "a variable is bound twice")?;
        self.scopes[var] = Scope::Inside;
        self.bound.push(var);
        require(self.same(self.vars[var].ty, ty), span, "a variable is bound at the wrong type")
    }

    fn scoped(&mut self, inside: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let outer = self.bound.len();
        inside(self)?;
        self.bound.drain(outer..).for_each(|var| self.scopes[var] = Scope::Past);
        Ok(())
    }

    fn is_use(&mut self, var: VarId, ty: TypeId) -> bool {
        self.scopes[var] == Scope::Inside
            && !self.generics.contains_key(&var)
            && self.same(self.vars[var].ty, ty)
    }

    fn same(&mut self, a: TypeId, b: TypeId) -> bool {
        self.types.erase(a) == self.types.erase(b)
    }

    fn shape(&mut self, ty: TypeId) -> Type {
        let erased = self.types.erase(ty);
        self.types[erased].clone()
    }

    fn is_unfolding(&mut self, folded: TypeId, unfolded: TypeId) -> bool {
        let folded = self.types.erase(folded);
        let expected = self.types.unfold(folded);
        matches!(self.types[folded], Type::Rec(_)) && self.same(expected, unfolded)
    }

    fn pattern(&mut self, pattern: &Pattern, ty: TypeId, may_fail: bool) -> Outcome {
        let check = |holds| require(holds, pattern.span, "a pattern does not fit its value");
        check(self.same(pattern.ty, ty))?;
        match (&pattern.kind, self.shape(ty)) {
            (PatternKind::Wildcard, _) => Ok(()),
            (PatternKind::Bind(var), _) => self.bind(*var, ty),
            (PatternKind::Literal(literal), _) => check(may_fail && self.same(type_of(literal), ty)),
            (PatternKind::Fold(inner), _) => {
                check(self.is_unfolding(ty, inner.ty))?;
                self.pattern(inner, inner.ty, may_fail)
            }
            (PatternKind::Tag(label, payload), Type::Sum(row)) if may_fail => {
                find_label(&row, *label).map_or(check(false), |(_, ty)| self.pattern(payload, ty, true))
            }
            (PatternKind::Record(components, rest), Type::Record(row)) => {
                let mut others: FxHashMap<_, _> = row.iter().copied().collect();
                for (label, part) in components {
                    others.remove(label).map_or(check(false), |ty| self.pattern(part, ty, may_fail))?;
                }
                rest.map_or(Ok(()), |rest| {
                    let ty = self.types.record(others);
                    self.bind(rest, ty)
                })
            }
            _ => check(false),
        }
    }

    fn lambda(&mut self, lambda: &Lambda) -> Outcome {
        self.scoped(|this| {
            this.pattern(&lambda.param, lambda.param.ty, false)?;
            this.expr(&lambda.body)
        })
    }

    fn expr(&mut self, expr: &Expr) -> Outcome {
        self.scoped(|this| this.parts(expr))?;
        let is_real = !self.types.has_error(expr.ty)
            && !self.types.has_unknown(expr.ty)
            && self.types.is_closed(expr.ty);
        require(is_real, expr.span, "a type is incomplete")?;
        require(
            self.is_well_typed(expr).unwrap_or(false),
            expr.span,
            "a node's type does not follow from its parts",
        )
    }

    /// Verifies what is inside a node, with the variables that the node binds in scope.
    fn parts(&mut self, expr: &Expr) -> Outcome {
        match &expr.kind {
            ExprKind::Lambda(lambda) => self.lambda(lambda),
            ExprKind::Rec(var, body) => self.bind(*var, expr.ty).and_then(|()| self.expr(body)),
            ExprKind::CatchCont(var, body) => {
                self.bind(*var, self.vars[*var].ty).and_then(|()| self.expr(body))
            }
            ExprKind::Block(decls, last) => {
                decls.iter().try_for_each(|it| self.decl(it)).and_then(|()| self.expr(last))
            }
            ExprKind::Case(subject, arms) => {
                self.expr(subject)?;
                arms.iter().try_for_each(|(pattern, body)| {
                    self.scoped(|this| this.pattern(pattern, subject.ty, true).and_then(|()| this.expr(body)))
                })
            }
            ExprKind::Class(class) => {
                self.expr(&class.parent)?;
                for method in &class.methods {
                    self.scoped(|this| {
                        let mut implicit = method.rw.into_iter().chain([method.self_var, method.super_var]);
                        implicit.try_for_each(|var| this.bind(var, this.vars[var].ty))?;
                        this.lambda(&method.function)
                    })?;
                }
                self.bind(class.super_constructor, self.vars[class.super_constructor].ty)?;
                self.lambda(&class.constructor)
            }
            _ => {
                let mut outcome = Ok(());
                expr.for_each_child(|child| outcome = outcome.and_then(|()| self.expr(child)));
                outcome
            }
        }
    }

    /// Whether a node has the type that its parts give it. `None` means a part of the wrong shape.
    fn is_well_typed(&mut self, expr: &Expr) -> Option<bool> {
        let ty = self.types.erase(expr.ty);
        Some(match (&expr.kind, self.shape(ty)) {
            (ExprKind::Var(var), _) => self.is_use(*var, ty),
            (ExprKind::Tag(label, payload), Type::Sum(row)) => {
                self.same(find_label(&row, *label)?.1, payload.ty)
            }
            (ExprKind::List(elements), _) => {
                let element = self.types.list_element(ty)?;
                elements.iter().all(|it| self.same(it.ty, element))
            }
            (ExprKind::Fold(inner), _) => self.is_unfolding(ty, inner.ty),
            (ExprKind::Unfold(inner), _) => self.is_unfolding(inner.ty, ty),
            (ExprKind::Prom(value), Type::Bang(inner)) => is_value(value) && self.same(value.ty, inner),
            (ExprKind::Der(operand), _) => self.shape(operand.ty) == Type::Bang(ty),
            (ExprKind::Force(thunk), Type::Bang(result)) => {
                self.types.arrow(TypeId::UNIT, result) == self.types.erase(thunk.ty)
            }
            (ExprKind::Apply(function, operand), _) => {
                self.shape(function.ty) == Type::Function(self.types.erase(operand.ty), ty)
            }
            (ExprKind::If(condition, a, b), _) => {
                self.same(condition.ty, TypeId::BOOL) && self.same(a.ty, ty) && self.same(b.ty, ty)
            }
            (ExprKind::Case(_, arms), _) => {
                !arms.is_empty() && arms.iter().all(|(_, it)| self.same(it.ty, ty))
            }
            (ExprKind::Upcast(operand), _) => {
                let from = self.types.erase(operand.ty);
                from != ty && self.types.is_subtype(from, ty)
            }
            (ExprKind::Promote(operand), _) => {
                let from = self.types.erase(operand.ty);
                self.types.is_promotable(from, ty)
            }
            (ExprKind::Primitive(primitive, operands), _) => {
                self.is_primitive_well_typed(*primitive, operands, ty)
            }
            (ExprKind::Extern(..), _) => true,
            (ExprKind::Root, Type::Class(class)) => {
                [class.fields, class.methods, class.argument] == [TypeId::UNIT; 3]
            }
            (ExprKind::Extend(extend), Type::Class(_)) => {
                is_value(&extend.generator) && is_value(&extend.constructor)
            }
            (ExprKind::Class(class), _) => self.is_class_well_typed(class, ty)?,
            (ExprKind::Ref(content), _) => {
                let expected = self.referent(ty)?;
                self.same(expected, content.ty)
            }
            _ => {
                let computed = self.computed_type(expr)?;
                self.same(computed, ty)
            }
        })
    }

    /// The type of a node that its parts fix.
    fn computed_type(&mut self, expr: &Expr) -> Option<TypeId> {
        Some(match &expr.kind {
            ExprKind::Literal(literal) => type_of(literal),
            ExprKind::Instance(var, arguments) => {
                let params = self.generics.get(var).filter(|params| params.len() == arguments.len())?;
                let bindings: Vec<_> = params.iter().copied().zip(arguments.iter().copied()).collect();
                self.types.substitute(self.vars[*var].ty, &bindings)
            }
            ExprKind::Record(components) => {
                self.types.record(components.iter().map(|(label, it)| (*label, it.ty)))
            }
            ExprKind::Project(record, label) => {
                let Type::Record(row) = self.shape(record.ty) else { return None };
                find_label(&row, *label)?.1
            }
            ExprKind::Merge(left, right) => {
                let (Type::Record(left), Type::Record(right)) = (self.shape(left.ty), self.shape(right.ty))
                else {
                    return None;
                };
                let kept =
                    left.iter().filter(|&&(label, ty)| find_label(&right, label).is_none_or(|it| it.1 != ty));
                self.types.record(kept.chain(right.iter()).copied())
            }
            ExprKind::Lambda(lambda) => self.types.function(lambda.param.ty, lambda.body.ty),
            ExprKind::Rec(_, body) => body.ty,
            ExprKind::Block(_, last) => last.ty,
            ExprKind::CatchCont(var, body) => {
                let Type::Bang(handler) = self.shape(self.vars[*var].ty) else { return None };
                let (Type::Function(query, answer), Type::Record(row)) =
                    (self.shape(handler), self.shape(body.ty))
                else {
                    return None;
                };
                let [(_, residue), (_, value)] = row[..] else { return None };
                self.types.step(query, answer, value, residue)
            }
            ExprKind::New(class) => {
                let Type::Class(class) = self.shape(class.ty) else { return None };
                self.types.arrow(class.argument, class.methods)
            }
            ExprKind::Make(class, argument) => {
                let Type::Class(class) = self.shape(class.ty) else { return None };
                (class.linear && self.same(class.argument, argument.ty)).then_some(class.methods)?
            }
            ExprKind::Deref(reference) => self.referent(reference.ty)?,
            _ => return None,
        })
    }

    fn referent(&mut self, ty: TypeId) -> Option<TypeId> {
        let Type::Nominal(id, arguments) = self.shape(ty) else { return None };
        Some(self.types.nominal_inner(id, &arguments))
    }

    /// Operators are checked here. The standard library declares the types of the other primitives.
    fn is_primitive_well_typed(&mut self, primitive: Primitive, operands: &[Expr], result: TypeId) -> bool {
        use Primitive::*;
        let operands: Vec<_> = operands.iter().map(|operand| self.types.erase(operand.ty)).collect();
        let is_number = matches!(result, TypeId::INT | TypeId::FLOAT);
        match primitive {
            Add | Subtract | Multiply | Divide | Remainder => is_number && operands == [result; 2],
            Negate => is_number && operands == [result],
            Concat => result == TypeId::STRING && operands == [result; 2],
            Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual => {
                result == TypeId::BOOL
                    && matches!(operands[..], [a, b] if a == b && self.types.status(a) == Status::Ground)
            }
            _ => true,
        }
    }

    fn is_class_well_typed(&mut self, class: &Class, ty: TypeId) -> Option<bool> {
        let Type::Class(own) = self.shape(ty) else { return None };
        let Type::Record(declared) = self.shape(own.methods) else { return None };
        for method in &class.methods {
            let Type::Bang(function) = self.types[find_label(&declared, method.name)?.1] else { return None };
            let Type::Function(mut from, mut to) = self.types[function] else { return None };
            if class.kind != ClassKind::Class {
                (from, to) =
                    (self.types.value_state(from, own.fields), self.types.value_state(to, own.fields));
            }
            (self.same(method.function.param.ty, from) && self.same(method.function.body.ty, to))
                .then_some(())?;
        }
        Some(
            self.same(class.constructor.param.ty, own.argument)
                && self.same(class.constructor.body.ty, own.fields),
        )
    }
}

fn type_of(literal: &Literal) -> TypeId {
    match literal {
        Literal::Int(_) => TypeId::INT,
        Literal::Bool(_) => TypeId::BOOL,
        Literal::Float(_) => TypeId::FLOAT,
        Literal::String(_) => TypeId::STRING,
    }
}

/// Figure 6. A nested `Prom` answers for its own operand.
fn is_value(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Var(_) | ExprKind::Instance(..) | ExprKind::Literal(_) | ExprKind::Root => true,
        ExprKind::Lambda(_) | ExprKind::Prom(_) => true,
        ExprKind::Record(components) => components.iter().all(|(_, it)| is_value(it)),
        ExprKind::List(elements) => elements.iter().all(is_value),
        ExprKind::Tag(_, inner) | ExprKind::Fold(inner) | ExprKind::Upcast(inner) => is_value(inner),
        ExprKind::Extend(extend) => is_value(&extend.parent),
        ExprKind::Class(class) => is_value(&class.parent),
        _ => false,
    }
}
