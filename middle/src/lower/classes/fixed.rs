//! The methods of fixed classes. Each is compiled once for every class that is instantiated and inherits
//! it, so `self.m` and `super.m` are found at compile time, and `?k` is a load.

use lingay_frontend::core::Method;
use lingay_frontend::diagnostic::Diagnostic;
use lingay_frontend::names::Name;
use lingay_frontend::types::{ClassType, find_label};

use super::objects::BreedId;
use super::routines::{Adaptor, Routine, Suite};
use super::{ClassId, PARENT, accessors_type, class_id, table_type};
use crate::ir::{BlockId, Var, Vars};
use crate::lower::Lowerer;
use crate::lower::emit::split_last;
use crate::lower::value::{Destination, Meaning, Value};

/// The most copies of inherited methods in a program. Classes inside inherited methods multiply them.
const INHERITED_LIMIT: usize = 200_000;

impl<'p> Lowerer<'p> {
    /// Finds a method in a class or its ancestors.
    pub(super) fn resolve(&mut self, breed: BreedId, start: Option<ClassId>, name: Name) -> Routine {
        let definitions = &self.classes.definitions;
        let lineage = || std::iter::successors(start, |&class| definitions[class].parent);
        if let Some(class) = lineage().find(|&class| definitions[class].methods.contains_key(&name)) {
            return Routine::Method(breed, class, name);
        }
        // The error names the class that declared the method.
        let has_method =
            |class: &ClassId| find_label(&self.layouts.row(definitions[*class].ty.methods), name).is_some();
        let declarer = lineage().take_while(has_method).last();
        Routine::Abstract(declarer.map_or(self.classes.breeds[breed].span, |class| definitions[class].span))
    }

    /// Writes [`Routine::Method`].
    pub(super) fn fixed_method(
        &mut self,
        breed: BreedId,
        class: ClassId,
        name: Name,
        parts: &[Var],
        argument: Var,
    ) {
        let last = self.classes.breeds[breed].fixed.expect("the class is fixed");
        if last != class {
            self.count_inherited(last);
        }
        let is_linear = self.classes.breeds[breed].ty.linear;
        let last_parts = if is_linear { parts.into() } else { self.class_of(breed, parts[0]).parts };
        let class_parts = self.ancestor_parts(last, last_parts, class);
        let method = self.open_method(class, name, &class_parts);
        let inherited = Suite::Lineage(breed, self.classes.definitions[class].parent);
        if is_linear {
            let suites = [Suite::Lineage(breed, Some(last)), inherited];
            return self.linear_method(breed, class, method, suites, parts, argument);
        }
        for (var, suite) in [(method.self_var, Suite::Object(breed)), (method.super_var, inherited)] {
            let ty = self.concrete(self.vars[var].ty);
            self.scope.bind(var, Value::new(Meaning::Suite(suite), ty, parts));
        }
        let accessors = accessors_type(self.layouts.types, self.classes.definitions[class].ty.fields);
        let accessors = Value::new(Meaning::Suite(Suite::Fields(breed)), accessors, parts);
        self.ordinary_method(class, method, accessors, argument);
    }

    fn count_inherited(&mut self, heir: ClassId) {
        self.classes.inherited_count += 1;
        if self.classes.inherited_count > INHERITED_LIMIT {
            let refusal = Diagnostic::error("too many inherited methods to compile")
                .label(self.classes.definitions[heir].span, "this class inherits one of them")
                .note(format!(
                    "each is compiled for every class that inherits it, up to {INHERITED_LIMIT} in all"
                ))
                .hint("move classes out of methods that many classes inherit");
            self.refusal = Some(refusal);
        }
    }

    /// The parts of an ancestor of a fixed class, given those of the class.
    fn ancestor_parts(&mut self, mut class: ClassId, mut parts: Vars, ancestor: ClassId) -> Vars {
        while class != ancestor && !parts.is_empty() {
            let parent = self.class_operand(class, PARENT, &parts);
            (class, parts) = (class_id(&parent.form).expect("the ancestor is further up"), parent.parts);
        }
        parts
    }

    /// Writes the rest of a linear method, which takes and gives the state of the final class. `suites` are
    /// its `self` and `super` with that state.
    fn linear_method(
        &mut self,
        breed: BreedId,
        class: ClassId,
        method: &'p Method,
        suites: [Suite; 2],
        parts: &[Var],
        argument: Var,
    ) {
        let (own, all) = (self.classes.definitions[class].ty, self.classes.breeds[breed].ty.fields);
        let table = table_type(self.layouts.types, ClassType { fields: all, ..own });
        let vars = [method.self_var, method.super_var];
        let body = &method.function.body;
        if own.fields == all {
            for (var, suite) in vars.into_iter().zip(suites) {
                let ty = self.concrete(self.vars[var].ty);
                self.scope.bind(var, Value::new(Meaning::Suite(suite), ty, parts));
            }
            self.bind_parameter(&method.function, argument);
            return self.deliver(body, Destination::Return);
        }
        let (_, ty) = self.layouts.label(table, method.name);
        let (input_type, output_type) = self.layouts.arrow(ty);
        let (seen_input, seen_output) = (self.concrete(method.function.param.ty), self.concrete(body.ty));
        let (input, hidden) = self.hide_fields(&Value::plain(argument, input_type), seen_input);
        let makes_calls = self.survey.free_variables(body).iter().any(|var| vars.contains(var));
        let carrier = makes_calls.then(|| self.new_carrier(&hidden));
        for (var, suite) in vars.into_iter().zip(suites) {
            let (whole, ty) =
                (Value::new(Meaning::Suite(suite), table, parts), self.concrete(self.vars[var].ty));
            self.scope.bind(var, whole.adapted(Adaptor::Contracted, carrier.as_slice(), ty));
        }
        self.bind_parameter(&method.function, input);
        let end = self.block_for(seen_output);
        self.deliver(body, Destination::Widen(end));
        let output = Value::plain(self.code.enter(end)[0], seen_output);
        let output = match carrier {
            Some(carrier) => self.unload_carrier(carrier, &output, output_type),
            None => self.restore_fields(&output, hidden, output_type),
        };
        self.code.ret(&[output]);
    }

    /// Makes the last call of an inherited linear method. One of `self` or `super` is a tail call, since the
    /// whole state that it gives is just what the method must give.
    pub(in crate::lower) fn end_inherited_method(&mut self, function: &Value, argument: Var, end: BlockId) {
        let Meaning::Routine(Routine::Adapted(Adaptor::Contracted, table, name)) = &function.form.meaning
        else {
            let outcome = self.apply(function, argument);
            return self.send(outcome, Destination::Jump(end));
        };
        let (carrier, parts) = split_last(&function.parts);
        let (input_type, _) = self.layouts.arrow(function.ty());
        let whole = self.project(&table.with(parts), *name);
        let outcome = self.call_unloading(whole, carrier, &Value::plain(argument, input_type));
        self.finish(outcome);
    }
}
