//! The functions with which C calls, inspects, builds and releases the values of a handle type.

use lingay_frontend::names::Name;
use lingay_frontend::types::{NominalKind, Row, Type, TypeId};

use super::design::{Designed, Designer};
use super::names::labelled;
use super::{Action, CFunction, Carrier, HandleId, Part};

type Parts = Vec<(String, TypeId)>;

/// The handle type that is being given its operations.
struct Subject {
    id: HandleId,
    ty: TypeId,
    spelling: String,
}

impl Subject {
    /// The handle, and then other parameters.
    fn with(&self, others: Parts) -> Parts {
        [one("handle", self.ty), others].concat()
    }

    fn result(&self) -> Parts {
        one("result", self.ty)
    }
}

fn one(name: &str, ty: TypeId) -> Parts {
    vec![(name.to_owned(), ty)]
}

impl Designer<'_> {
    pub(super) fn add_operations(&mut self, id: HandleId) -> Designed {
        let ty = self.interface.handles[id].ty;
        let subject = &Subject { id, ty, spelling: self.spell(ty)? };
        let (handle, result) = (subject.with(vec![]), subject.result());
        self.add(subject, "release", Action::Release, handle.clone(), vec![])?;
        let copy = if self.is_affine(ty) { "move" } else { "copy" };
        self.add(subject, copy, Action::Copy, handle.clone(), result.clone())?;
        match self.shape(ty) {
            _ if self.arrow(ty).is_some() => self.function(subject),
            Type::Record(row) => self.record(subject, &row),
            Type::Sum(row) => self.sum(subject, &row),
            Type::Array(element) => self.array(subject, element),
            Type::Bang(inner) => {
                if !self.is_affine(inner) {
                    self.add(subject, "make", Action::Prom, one("value", inner), result)?;
                }
                self.add(subject, "get", Action::Der, handle, one("result", inner))
            }
            Type::Nominal(id, args) if self.types.nominals[id].kind == NominalKind::Reference => {
                let content = self.types.nominal_inner(id, &args);
                self.add(subject, "make", Action::Ref, one("value", content), result)?;
                self.add(subject, "get", Action::Deref, handle, one("result", content))
            }
            _ => Ok(()),
        }
    }

    fn add(
        &mut self,
        subject: &Subject,
        verb: &str,
        action: Action,
        params: Parts,
        results: Parts,
    ) -> Designed {
        let name = self.claim_part(subject, verb, str::to_owned)?;
        let signature = self.signature(params, results)?;
        let (span, owner) = (self.span, Some(subject.id));
        self.interface.functions.push(CFunction { name, doc: String::new(), span, owner, action, signature });
        Ok(())
    }

    fn claim_part(&mut self, subject: &Subject, part: &str, case: fn(&str) -> String) -> Designed<String> {
        let name = case(&self.interface.reserved(&format!("{}_{part}", subject.spelling)));
        self.names.claim(&name, format!("`{part}` of the type `{}`", subject.spelling), self.span)?;
        Ok(name)
    }

    fn function(&mut self, subject: &Subject) -> Designed {
        let (params, result) = self.uncurried(subject.ty);
        self.add(subject, "call", Action::Call(None), subject.with(params.clone()), result.clone())?;
        let name = self.claim_part(subject, "callback", str::to_owned)?;
        self.interface.handles[subject.id].callback = Some((name, self.signature(params, result)?));
        self.add(subject, "from_callback", Action::Wrap, vec![], subject.result())?;
        let callback =
            Part { name: "callback".into(), ty: subject.ty, carrier: Carrier::Callback(subject.id) };
        let wrap = self.interface.functions.last_mut().expect("it has just been added");
        wrap.signature.params.push(callback);
        Ok(())
    }

    /// The parameters that C deals with at once, and the result. They end at a type that has a name, and
    /// at a reusable function that a callback could make only by sharing an affine argument.
    fn uncurried(&mut self, mut ty: TypeId) -> (Parts, Parts) {
        let (mut params, mut holds_affine) = (Parts::new(), false);
        while let Some((argument, result)) = self.arrow(ty) {
            holds_affine |= self.is_affine(argument);
            params.push((format!("arg{}", params.len()), argument));
            ty = result;
            let is_recursive = match self.types[ty] {
                Type::Bang(inner) => matches!(self.types[inner], Type::Rec(_)),
                ref other => matches!(other, Type::Rec(_)),
            };
            if is_recursive || self.spellings.is_named(self.types, ty) || holds_affine && !self.is_affine(ty)
            {
                break;
            }
        }
        (params, one("result", ty))
    }

    fn record(&mut self, subject: &Subject, row: &Row) -> Designed {
        let components: Parts = labelled(row).collect();
        self.add(subject, "make", Action::MakeRecord, components.clone(), subject.result())?;
        self.add(subject, "split", Action::Split, subject.with(vec![]), components.clone())?;
        if self.is_affine(subject.ty) {
            return Ok(());
        }
        for (&(label, ty), (name, _)) in row.iter().zip(components).filter(|((_, ty), _)| *ty != TypeId::UNIT)
        {
            let get = format!("get_{name}");
            self.add(subject, &get, Action::Component(label), subject.with(vec![]), one("result", ty))?;
            if self.arrow(ty).is_some() {
                let (params, result) = self.uncurried(ty);
                let call = format!("call_{name}");
                self.add(subject, &call, Action::Call(Some(label)), subject.with(params), result)?;
            }
        }
        Ok(())
    }

    fn sum(&mut self, subject: &Subject, row: &Row) -> Designed {
        if !row.is_empty() {
            self.add(subject, "tag", Action::Tag, subject.with(vec![]), one("tag", TypeId::INT))?;
        }
        row.iter().try_for_each(|&(label, payload)| self.summand(subject, label, payload))
    }

    fn summand(&mut self, subject: &Subject, label: Name, payload: TypeId) -> Designed {
        let tag = self.claim_part(subject, label.as_str(), str::to_uppercase)?;
        self.interface.handles[subject.id].tags.push(tag);
        let (spread, parts) = match &self.types[payload] {
            Type::Record(row) if !self.spellings.is_named(self.types, payload) => {
                (true, labelled(row).collect())
            }
            _ => (false, one("value", payload)),
        };
        let make = Action::MakeSum { label, spread };
        self.add(subject, &format!("make_{label}"), make, parts.clone(), subject.result())?;
        if parts.is_empty() {
            return Ok(());
        }
        self.add(
            subject,
            &format!("get_{label}"),
            Action::Payload { label, spread },
            subject.with(vec![]),
            parts,
        )
    }

    fn array(&mut self, subject: &Subject, element: TypeId) -> Designed {
        let (length, index, value) =
            (one("length", TypeId::INT), one("index", TypeId::INT), one("value", element));
        let filled = [length.clone(), value.clone()].concat();
        self.add(subject, "filled", Action::ArrayFilled, filled, subject.result())?;
        self.add(subject, "length", Action::ArrayLength, subject.with(vec![]), length)?;
        self.add(subject, "get", Action::ArrayGet, subject.with(index.clone()), value.clone())?;
        self.add(subject, "set", Action::ArraySet, subject.with([index, value].concat()), vec![])
    }
}
