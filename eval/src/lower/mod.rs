//! Translates the typed core to run-time expressions (section 5.2). It changes no order of evaluation.

mod casts;
mod classes;
mod functions;
mod scopes;

use lingay_frontend::core::{Decl, Expr, ExprKind, Item, Literal, Pattern, PatternKind, VarId};
use lingay_frontend::names::Name;
use lingay_frontend::primitive::Primitive;
use lingay_frontend::source::Span;
use lingay_frontend::types::{Row, Type, TypeId, Types, find_label};
use rustc_hash::{FxHashMap, FxHashSet};

use self::casts::CastKey;
use self::scopes::{Binder, Scopes};
use crate::code::{Atom, CastId, Code, FunctionId, Matcher, Operation, Term, TermId};
use crate::value::{Value, ill_typed};

pub struct Lowering<'a> {
    code: &'a mut Code,
    types: &'a mut Types,
    scopes: Scopes,
    /// The variables of `rec`s, whose values are thunks (ruling 20).
    recursive: FxHashSet<VarId>,
    casts: FxHashMap<CastKey, CastId>,
}

/// Where the variables of a declaration live.
#[derive(Clone, Copy)]
enum Level {
    Top,
    Local,
}

type Declarations = Vec<(Matcher, TermId)>;

impl<'a> Lowering<'a> {
    pub fn new(code: &'a mut Code, types: &'a mut Types) -> Lowering<'a> {
        Lowering {
            code,
            types,
            scopes: Scopes::default(),
            recursive: FxHashSet::default(),
            casts: FxHashMap::default(),
        }
    }

    /// A function of unit that runs the item.
    pub fn item(&mut self, item: &Item) -> FunctionId {
        let function = self.reserve_function();
        self.scopes.open();
        self.define(function, false, |this| {
            let mut declarations = Declarations::new();
            match item {
                Item::Decl(decl) => this.declaration(decl, Level::Top, &mut declarations),
                Item::Generic(funs) => this.generic_functions(funs, &mut declarations),
                Item::Print(var, ty) => {
                    let operands = [this.variable(*var), this.type_value(*ty)];
                    let text = this.operation(Operation::Primitive(Primitive::Show), operands);
                    let print = this.operation(Operation::Primitive(Primitive::PrintLine), [text]);
                    declarations.push((Matcher::Any, print));
                }
            }
            (Matcher::Any, this.term(Term::Block(declarations.into(), TermId::UNIT)))
        });
        self.scopes.close();
        function
    }

    fn declaration(&mut self, decl: &Decl, level: Level, declarations: &mut Declarations) {
        match decl {
            Decl::Val(pattern, value) => {
                let value = self.expr(value);
                declarations.push((self.pattern(pattern, level), value));
            }
            Decl::Funs(funs) => self.function_group(funs, level, declarations),
        }
    }

    fn expr(&mut self, expr: &Expr) -> TermId {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Var(var) => self.variable(*var),
            ExprKind::Instance(var, arguments) => self.instance(*var, arguments),
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::Record(components) => self.record(components, Self::expr),
            ExprKind::Project(record, label) => {
                let position = position_of(&self.row(record.ty), *label);
                self.on(Operation::Project(position), [&**record], span)
            }
            ExprKind::Merge(left, right) => self.merge(left, right, expr),
            ExprKind::Tag(label, payload) => self.on(Operation::Tag(*label), [&**payload], span),
            ExprKind::List(elements) => self.on(Operation::List, elements, span),
            ExprKind::Fold(inner) | ExprKind::Unfold(inner) => self.expr(inner),
            ExprKind::Prom(value) => self.prom(value),
            ExprKind::Der(inner) => self.on(Operation::Der, [&**inner], span),
            ExprKind::Force(thunk) => self.on(Operation::Force, [&**thunk], span),
            ExprKind::Lambda(lambda) => self.lambda(lambda),
            ExprKind::Apply(function, argument) => self.on(Operation::Apply, [&**function, argument], span),
            ExprKind::Rec(var, body) => self.rec(*var, body),
            ExprKind::CatchCont(var, body) => {
                let body = self.closure(false, |this| (this.bind(*var, Level::Local), this.expr(body)));
                self.term(Term::Operation(Operation::CatchCont, [body].into(), Some(span)))
            }
            ExprKind::If(condition, then, otherwise) => {
                let term = Term::If(self.expr(condition), self.expr(then), self.expr(otherwise));
                self.term(term)
            }
            ExprKind::Case(subject, arms) => self.case(subject, arms),
            ExprKind::Block(decls, last) => self.block(decls, last),
            ExprKind::Upcast(inner) | ExprKind::Promote(inner) => {
                let operand = self.expr(inner);
                self.convert(operand, inner.ty, expr)
            }
            ExprKind::Primitive(Primitive::Show, operands) => {
                let operands = [self.expr(&operands[0]), self.type_value(operands[0].ty)];
                self.operation(Operation::Primitive(Primitive::Show), operands)
            }
            ExprKind::Primitive(primitive, operands) => {
                self.on(Operation::Primitive(*primitive), operands, span)
            }
            ExprKind::Extern(name, operands) => self.on(Operation::Extern(*name), operands, span),
            ExprKind::Root => self.constant(Value::Root),
            ExprKind::Extend(extend) => self.extend(extend, expr),
            ExprKind::Class(class) => self.class(class, expr),
            ExprKind::New(class) => self.on(Operation::New, [&**class], span),
            ExprKind::Make(class, argument) => self.make(class, argument, span),
            ExprKind::Ref(content) => self.on(Operation::Ref, [&**content], span),
            ExprKind::Deref(reference) => self.on(Operation::Deref, [&**reference], span),
        }
    }

    fn term(&mut self, term: Term) -> TermId {
        self.code.terms.push(term)
    }

    fn atom(&mut self, atom: Atom) -> TermId {
        self.term(Term::Atom(atom))
    }

    fn constant(&mut self, value: Value) -> TermId {
        self.atom(Atom::Constant(value))
    }

    /// An operation that has no place of its own in the source.
    fn operation(&mut self, operation: Operation, operands: impl Into<Box<[TermId]>>) -> TermId {
        self.term(Term::Operation(operation, operands.into(), None))
    }

    /// An operation of the source.
    fn on<'e>(
        &mut self,
        operation: Operation,
        operands: impl IntoIterator<Item = &'e Expr>,
        span: Span,
    ) -> TermId {
        let operands = operands.into_iter().map(|operand| self.expr(operand)).collect();
        self.term(Term::Operation(operation, operands, Some(span)))
    }

    /// A record whose components are evaluated in the order of their labels.
    fn tuple(&mut self, components: Vec<TermId>) -> TermId {
        match components.len() {
            0 => TermId::UNIT,
            count => self.operation(Operation::Record((0..count).collect()), components),
        }
    }

    fn variable(&mut self, var: VarId) -> TermId {
        let place = self.scopes.find(Binder::Var(var)).unwrap_or(Atom::Global(var));
        let value = self.atom(place);
        if self.recursive.contains(&var) {
            self.operation(Operation::Apply, [value, TermId::UNIT])
        } else {
            value
        }
    }

    fn literal(&mut self, literal: &Literal) -> TermId {
        match literal {
            Literal::Int(integer) if let Ok(small) = i64::try_from(integer) => {
                self.constant(Value::Int(small))
            }
            Literal::Bool(truth) => self.constant(Value::Bool(*truth)),
            _ => self.operation(Operation::Literal(literal.clone()), []),
        }
    }

    fn record(&mut self, components: &[(Name, Expr)], lower: fn(&mut Self, &Expr) -> TermId) -> TermId {
        if components.is_empty() {
            return TermId::UNIT;
        }
        let mut order: Vec<_> = (0..components.len()).collect();
        order.sort_by_cached_key(|&written| components[written].0.as_str());
        let operands: Vec<_> = components.iter().map(|(_, component)| lower(self, component)).collect();
        self.operation(Operation::Record(order.into()), operands)
    }

    fn merge(&mut self, left: &Expr, right: &Expr, whole: &Expr) -> TermId {
        let (left_row, right_row) = (self.row(left.ty), self.row(right.ty));
        let source = |&(label, _): &(Name, TypeId)| match find_label(&right_row, label) {
            Some((position, _)) => (1, position),
            None => (0, position_of(&left_row, label)),
        };
        let sources = self.row(whole.ty).iter().map(source).collect();
        self.on(Operation::Merge(sources), [left, right], whole.span)
    }

    fn case(&mut self, subject: &Expr, arms: &[(Pattern, Expr)]) -> TermId {
        let subject = self.expr(subject);
        let outside = self.scopes.slots_in_use();
        let arms = arms.iter().map(|(pattern, body)| {
            let arm = (self.pattern(pattern, Level::Local), self.expr(body));
            self.scopes.release_to(outside);
            arm
        });
        let term = Term::Case(subject, arms.collect());
        self.term(term)
    }

    fn block(&mut self, decls: &[Decl], last: &Expr) -> TermId {
        let outside = self.scopes.slots_in_use();
        let mut declarations = Declarations::new();
        decls.iter().for_each(|decl| self.declaration(decl, Level::Local, &mut declarations));
        let last = self.expr(last);
        self.scopes.release_to(outside);
        self.term(Term::Block(declarations.into(), last))
    }

    fn bind(&mut self, var: VarId, level: Level) -> Matcher {
        match level {
            Level::Top => Matcher::Global(var),
            Level::Local => self.scopes.bind(Binder::Var(var)),
        }
    }

    fn pattern(&mut self, pattern: &Pattern, level: Level) -> Matcher {
        match &pattern.kind {
            PatternKind::Wildcard => Matcher::Any,
            PatternKind::Bind(var) => self.bind(*var, level),
            PatternKind::Fold(inner) => self.pattern(inner, level),
            PatternKind::Tag(label, inner) => Matcher::Tag(*label, Box::new(self.pattern(inner, level))),
            PatternKind::Literal(literal) => Matcher::Literal(literal.clone()),
            PatternKind::Record(named, rest) => {
                let row = self.row(pattern.ty);
                let components: Box<[_]> = named
                    .iter()
                    .map(|(label, inner)| (position_of(&row, *label), self.pattern(inner, level)))
                    .collect();
                let rest = rest.map(|var| {
                    let taken: FxHashSet<_> = components.iter().map(|&(position, _)| position).collect();
                    let others = (0..row.len()).filter(|position| !taken.contains(position));
                    (others.collect(), Box::new(self.bind(var, level)))
                });
                Matcher::Record { components, rest }
            }
        }
    }

    fn row(&mut self, record: TypeId) -> Row {
        let record = self.types.erase(record);
        let Type::Record(row) = &self.types[record] else { ill_typed("a record type") };
        row.clone()
    }
}

fn position_of(row: &[(Name, TypeId)], label: Name) -> usize {
    let Some((position, _)) = find_label(row, label) else { ill_typed("a label of the record") };
    position
}
