//! The top level: a root that calls one function for each chunk of items.
//!
//! A variable that a function or a later chunk mentions is *published*, with its parts in globals. The
//! others stay local, and so are freed after their last use.

use lingay_abi::service::Service;
use lingay_frontend::core::{Item, VarId};
use smallvec::SmallVec;

use super::Lowerer;
use super::survey::for_each_declared;
use super::value::{Form, Value};
use crate::ir::{FuncId, GlobalId, Op, Origin};

#[derive(Clone)]
pub struct Published {
    form: Form,
    globals: SmallVec<[GlobalId; 2]>,
}

impl<'p> Lowerer<'p> {
    /// Gives the root. The chunks are queued before anything else, so every variable is published before
    /// the body of a function that mentions it is written.
    pub(super) fn top_level(&mut self) -> FuncId {
        let main = self.declare("main", Origin::TopLevel, &[], &[]);
        let mut chunks = Vec::new();
        for &items in &self.survey.chunks {
            let chunk = self.declare("top_level", Origin::TopLevel, &[], &[]);
            self.queue(chunk, move |this, _| {
                items.iter().for_each(|item| this.item(item));
                this.code.ret(&[]);
            });
            chunks.push(chunk);
        }
        self.queue(main, move |this, _| {
            chunks.into_iter().for_each(|chunk| this.code.effect(Op::Call(chunk), &[]));
            this.code.ret(&[]);
        });
        main
    }

    fn item(&mut self, item: &'p Item) {
        match item {
            Item::Decl(decl) => {
                self.declaration(decl);
                for_each_declared(decl, |var| self.publish(var));
            }
            Item::Generic(funs) => self.known.add_generics(funs),
            Item::Print(var, ty) => {
                self.code.span = self.vars[*var].span;
                let value = self.look_up(*var).expect("a variable is bound before it is printed");
                let text = self.show(&value, *ty);
                self.service(Service::PrintLine, &[text]);
            }
        }
    }

    fn publish(&mut self, var: VarId) {
        if !self.survey.is_published(var) {
            return;
        }
        let Value { form, parts } = self.scope.get(var).expect("the declaration bound it").clone();
        let globals = parts.iter().map(|&part| {
            let global = self.layouts.tables.globals.push(self.code.ty(part));
            self.code.effect(Op::SetGlobal(global), &[part]);
            global
        });
        let published = Published { form, globals: globals.collect() };
        self.published.insert(var, published);
    }

    pub(super) fn load_published(&mut self, var: VarId) -> Option<Value> {
        let Published { form, globals } = self.published.get(&var)?.clone();
        let load = if self.survey.is_affine(var) { Op::TakeGlobal } else { Op::GetGlobal };
        let types = &self.layouts.tables.globals;
        let parts = globals.iter().map(|&global| self.code.value(load(global), &[], types[global]));
        Some(Value { form, parts: parts.collect() })
    }
}
