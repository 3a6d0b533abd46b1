//! References, and cycles through them.

use super::Generator;
use super::rules::Feature;
use super::scope::Traits;
use super::types::{Status, Ty};

impl Generator {
    pub(super) fn reference(&mut self, index: usize) -> String {
        self.note("ref");
        let content = self.reftypes[index].clone();
        if self.is_exhausted() && self.chance(50) {
            return self.simplest(&Ty::Ref(index));
        }
        // Code that could call what a reference holds could come to call itself.
        let text = self.restricted(
            |_, variable| {
                !variable.traits.is_tainted
                    && (variable.ty.is_ground() || matches!(variable.ty, Ty::Array(_)))
            },
            |this| {
                this.context.is_in_reference = true;
                this.expression(&content)
            },
        );
        format!("(ref r{index} {text})")
    }

    /// Makes two references hold each other.
    pub(super) fn knot(&mut self) -> Option<String> {
        let has_links = |ty: &&Ty| matches!(ty, Ty::Ref(index) if matches!(&self.reftypes[*index], Ty::Record(row) if row.iter().any(|field| field.0 == "links")));
        let ty = self.favourites.iter().find(has_links)?.clone();
        let pair = format!("({}, {})", self.shallow(1, &ty), self.shallow(1, &ty));
        let (one, other) = (self.bind_fresh(&ty, Traits::PLAIN), self.bind_fresh(&ty, Traits::PLAIN));
        let link = |from: &str, to: &str| format!("array::set ((deref {from}).links) 0 (some {to})");
        let declarations = [format!("val ({one}, {other}) = {pair}"), link(&one, &other), link(&other, &one)];
        Some(declarations.map(|text| self.declaration(text)).concat())
    }

    /// Links objects in a ring, walks round it and drops it.
    pub(super) fn ring(&mut self, ty: &Ty) -> Option<String> {
        if self.context.is_in_class {
            return None;
        }
        let (item, (turns, count)) = (self.any_type(Status::Ground), self.turns(&Ty::UNIT));
        let (index, value) =
            self.repeated(turns, |this| (this.bind_fresh(&Ty::Int, Traits::PLAIN), this.shallow(1, &item)));
        let node = format!("{{item: unit -> {item}, link: node -> unit, next: unit -> option[node]}}");
        let ring = format!(
            "reftype node for {node} in
            val Node = class :: {node} with fields {{held: {item}, after: option[node]}}
            methods {{item () = ?held, link n = after := some n, next () = ?after}}
            constr held: {item} => {{held, after = none}} end;
            fun node_at ({index}: int) : node = ref node (new Node {value});
            val first = node_at 0;
            fun grow (last: node) (i: int) : unit =
            if i <= 0 then (deref last).link first else (val n = node_at i; (deref last).link n; grow n (i - 1));
            fun visit (n: node) (i: int) : {item} =
            if i <= 0 then (deref n).item () else visit (or_else ((deref n).next ()) n) (i - 1);
            grow first {count};
            visit first 7
            end"
        );
        Some(format!("(val {} = {ring};\n{})", self.bind_fresh(&item, Traits::PLAIN), self.expression(ty)))
    }

    /// Queries through a reference, where no continuation that holds it can be copied.
    pub(super) fn handler_by_reference(&mut self, ty: &Ty) -> Option<String> {
        if !self.has(Feature::Control) {
            return None;
        }
        let [first, second] =
            [(); 2].map(|()| self.untainted(|this| this.repeated(1, |this| this.shallow(2, &Ty::Int))));
        let questions = format!(
            "reftype held for int -> unit in
            collect (fn emit: int -> unit => (val r = ref held emit; deref r {first}; deref r {second}))
            end"
        );
        let list = self.bind_fresh(&Ty::List(Ty::Int.into()), Traits::PLAIN);
        Some(format!("(val {list} = {questions};\n{})", self.expression(ty)))
    }
}
