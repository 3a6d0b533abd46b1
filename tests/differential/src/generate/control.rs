//! `catchcont`, in each style of handler, and its mixture with `force`.

use super::Generator;
use super::patterns::case;
use super::rules::Feature;
use super::scope::{Role, Traits};
use super::types::{Protocol, Status, Ty};

/// A guess at how many queries a body makes.
const TYPICAL_QUERIES: u64 = 6;

impl Generator {
    /// A `catchcont` whose body is likely to call its variable.
    pub(super) fn trap(&mut self, protocol: &Protocol) -> String {
        self.note("catchcont");
        let (name, handler) = (self.name("ask"), protocol.handler());
        let body = self.scoped(|this| {
            this.context.may_repeat = true;
            this.bind_as(Role::Handler, name.clone(), handler.clone(), Traits::UNKNOWN);
            let mut text = if this.is_exhausted() { String::new() } else { this.statements(2) };
            for _ in 0..this.random.u32(0..=2) {
                text += &this.query().unwrap_or_default();
            }
            if this.chance(30) {
                text += &this.query_loop(&name, protocol);
            }
            text + &this.expression(&protocol.outcome())
        });
        format!("(catchcont {name}: {handler} => (\n{body}))")
    }

    pub(super) fn query(&mut self) -> Option<String> {
        let position = self.find(|variable| matches!(variable.role, Role::Handler))?;
        let ty = self.scope[position].ty.clone();
        let (question, answer) = ty.as_function()?;
        Some(self.declare(|this| {
            (format!("({} {})", this.take(position).text, this.shallow(1, question)), answer.clone())
        }))
    }

    /// Queries from a loop, or from the depths of a recursion.
    fn query_loop(&mut self, handler: &str, protocol: &Protocol) -> String {
        let (name, (turns, count)) = (self.name("produce"), self.turns(&Ty::UNIT));
        let definition = self.repeated(turns, |this| {
            let counter = this.bind_fresh(&Ty::Int, Traits::PLAIN);
            let (ask, again) = (
                format!("{handler} {}", this.shallow(1, &protocol.question)),
                format!("{name} ({counter} - 1)"),
            );
            let body =
                if this.chance(50) { format!("({ask}; {again})") } else { format!("({again}; {ask}; ())") };
            format!("({counter}: int) : unit = if {counter} > 0 then {body}")
        });
        self.declaration(format!("(fun {name} {definition};\n{name} {count})"))
    }

    pub(super) fn single_trap(&mut self, ty: &Ty) -> Option<String> {
        let protocol = self.protocol();
        let (trap, traits) = self.measured(|this| this.trap(&protocol));
        Some(self.case_on(&trap, &protocol.step(), traits, ty))
    }

    /// Answers the pending query of a step, and traps the next.
    pub(super) fn advance(&mut self, ty: &Ty) -> Option<String> {
        let Ty::Step(protocol) = ty else { return None };
        let step = self.expression(ty);
        let (resume, answer) = (self.name("resume"), self.shallow(1, &protocol.answer));
        let query =
            format!("query {{resume = {resume}, ...}} => {}", self.retrap(protocol, &resume, &answer));
        Some(case(&step, &[format!("result r => tag result r :< {ty}"), query]))
    }

    /// Resumes a continuation inside a new `catchcont`. Each of its queries leads to exactly one more.
    fn retrap(&mut self, protocol: &Protocol, resume: &str, answer: &str) -> String {
        let name = self.name("ask");
        let body = match self.random.u8(..10) {
            0 => {
                self.note("resumption through a wrapper");
                format!("{resume} $ {answer} $ (fn q: {} => (print \".\"; {name} q))", protocol.question)
            }
            1 => {
                self.note("resumption that is not a tail call");
                format!("(val outcome = {resume} $ {answer} $ {name}; print \",\"; outcome)")
            }
            2 => format!("(val rest = {resume} $ {answer}; same rest $ {name})"),
            _ => {
                self.note("re-trap");
                format!("{resume} $ {answer} $ {name}")
            }
        };
        format!("(catchcont {name}: {} => {body})", protocol.handler())
    }

    pub(super) fn handler_loop(&mut self, ty: &Ty) -> Option<String> {
        let (protocol, state_type) = (self.protocol(), self.any_type(Status::Ground));
        let (name, step) = (self.name("handle"), self.name("x"));
        let start = self.shallow(1, &state_type);
        let body = if self.chance(80) { self.trap(&protocol) } else { self.expression(&protocol.step()) };
        let definition = self.repeated(TYPICAL_QUERIES, |this| {
            let state = this.bind_fresh(&state_type, Traits::PLAIN);
            let clauses = [
                this.scoped(|this| this.result_clause(&protocol, ty)),
                this.scoped(|this| this.query_clause(&protocol, &name, &state_type, ty)),
            ];
            format!(
                "({state}: {state_type}) ({step}: {}) : {ty} = {}",
                protocol.step(),
                case(&step, &clauses)
            )
        });
        Some(format!("(fun {name} {definition};\n{name} {start} {body})"))
    }

    pub(super) fn printed_handler(&mut self) -> Option<String> {
        let ty = self.any_type(Status::Ground);
        let handler = self.resuming_handler(&ty)?;
        Some(self.declaration(format!("println (show {handler})")))
    }

    /// A handler loop that only ever traps its continuation again in a tail call, or drops it, which is the
    /// shape that the optimiser fuses with the body.
    pub(super) fn resuming_handler(&mut self, ty: &Ty) -> Option<String> {
        let protocol = Protocol { residue: Ty::UNIT, ..self.protocol() };
        let state_type = self.any_type(Status::Ground);
        let (name, step, ask) = (self.name("serve"), self.name("x"), self.name("ask"));
        let start = self.shallow(1, &state_type);
        let body = self.scoped(|this| {
            this.context.may_repeat = true;
            this.context.depth = this.context.depth.min(3);
            this.bind_as(Role::Handler, ask.clone(), protocol.handler(), Traits::UNKNOWN);
            let queries = this.query().unwrap_or_default() + &this.query_loop(&ask, &protocol);
            queries + &this.statements(1) + &this.shallow(2, &protocol.outcome())
        });
        let definition = self.repeated(TYPICAL_QUERIES, |this| {
            let (count, state) =
                (this.bind_fresh(&Ty::Int, Traits::PLAIN), this.bind_fresh(&state_type, Traits::PLAIN));
            let clauses = [
                this.scoped(|this| this.result_clause(&protocol, ty)),
                this.scoped(|this| this.resuming_clause(&protocol, (&name, &count), &state_type, ty)),
            ];
            let params = format!("({count}: int) ({state}: {state_type}) ({step}: {})", protocol.step());
            format!("{params} : {ty} = {}", case(&step, &clauses))
        });
        let trap = format!("(catchcont {ask}: {} => (\n{body}))", protocol.handler());
        Some(format!("(fun {name} {definition};\n{name} 0 {start} {trap})"))
    }

    fn resuming_clause(
        &mut self,
        protocol: &Protocol,
        (handler, count): (&str, &str),
        state: &Ty,
        ty: &Ty,
    ) -> String {
        let question = self.bind_fresh(&protocol.question, Traits::PLAIN);
        let (resume, ask) = (self.name("resume"), self.name("ask"));
        let mut text = self.glance(&question);
        if self.chance(40) {
            text += &self.statements(1);
        }
        if self.chance(40) {
            self.note("dropped continuation");
            text += &format!("if {count} > {} then {}\nelse ", self.random.u32(..8), self.shallow(1, ty));
        }
        let again = |this: &mut Self| {
            let (answer, state) = (this.shallow(1, &protocol.answer), this.shallow(2, state));
            let trap = format!("catchcont {ask}: {} => {resume} $ answer $ {ask}", protocol.handler());
            format!("(val answer = {answer}; {handler} ({count} + 1) {state} ({trap}))")
        };
        if self.chance(40) {
            text += &format!("if {} then {}\nelse ", self.shallow(1, &Ty::Bool), again(self));
        }
        format!("query {{arg = {question}, resume = {resume}}} =>\n{text}{}", again(self))
    }

    fn result_clause(&mut self, protocol: &Protocol, ty: &Ty) -> String {
        let (value, more) = (self.bind_fresh(&protocol.value, Traits::PLAIN), self.name("more"));
        let mut text = self.glance(&value);
        if protocol.residue != Ty::UNIT {
            self.note("more");
            let function = self.shallow(2, &protocol.handler());
            text += &format!(
                "val {} = {more} $ {function};\n",
                self.bind_fresh(&protocol.residue, Traits::UNKNOWN)
            );
            if self.context.runs <= 40 && self.chance(70) {
                text += &self.observation_of(self.scope.len() - 1);
            }
        }
        format!("result {{value = {value}, more = {more}}} =>\n{text}{}", self.expression(ty))
    }

    fn query_clause(&mut self, protocol: &Protocol, handler: &str, state: &Ty, ty: &Ty) -> String {
        let (question, resume) = (self.bind_fresh(&protocol.question, Traits::PLAIN), self.name("resume"));
        let mut text = self.glance(&question);
        if self.chance(30) {
            text += &self.statements(2);
        }
        let exit = self.chance(35).then(|| {
            format!(
                "if {} then {}\nelse ",
                self.shallow(1, &Ty::Bool),
                self.last_resumption(protocol, &resume, ty)
            )
        });
        let (mut answer, mut before) = (self.shallow(2, &protocol.answer), String::new());
        if self.chance(60) {
            let name = self.name("x");
            (before, answer) = (format!("val {name} = {answer}; "), name);
        }
        let again = format!(
            "({before}{handler} {} {})",
            self.shallow(2, state),
            self.retrap(protocol, &resume, &answer)
        );
        let rest = match self.random.u8(..10) {
            0 | 1 => {
                format!("(val {} = {again};\n{})", self.bind_fresh(ty, Traits::UNKNOWN), self.expression(ty))
            }
            2 => {
                self.offer(again, ty);
                self.expression(ty)
            }
            _ => again,
        };
        format!("query {{arg = {question}, resume = {resume}}} =>\n{text}{}{rest}", exit.unwrap_or_default())
    }

    /// Drops the continuation, or binds its variable to a function for good.
    fn last_resumption(&mut self, protocol: &Protocol, resume: &str, ty: &Ty) -> String {
        if self.chance(40) {
            self.note("dropped continuation");
            return self.shallow(1, ty);
        }
        self.note("variable bound to a function");
        self.scoped(|this| {
            let (answer, function) =
                (this.shallow(1, &protocol.answer), this.shallow(2, &protocol.handler()));
            let outcome = this.pattern(&protocol.outcome(), Traits::UNKNOWN);
            format!("(val {outcome} = {resume} $ {answer} $ {function};\n{})", this.shallow(2, ty))
        })
    }

    /// Prints a ground variable, unless the code runs often.
    fn glance(&mut self, name: &str) -> String {
        if self.context.runs > 100 || self.chance(25) {
            return String::new();
        }
        self.declaration(format!("println (show {name})"))
    }

    /// Resumes each continuation twice. Each `der` comes directly before its resumption, and the residue
    /// is dropped, so that no copy meets an object that was reset for another (ruling 23).
    pub(super) fn search(&mut self, ty: &Ty) -> Option<String> {
        if !self.has(Feature::Control) || self.context.runs > 40 {
            return None;
        }
        let protocol = Protocol { answer: self.any_type(Status::Reusable), ..self.protocol() };
        let (name, fuel, saved) = (self.name("search"), self.name("fuel"), self.name("saved"));
        let trap = self.repeated(8, |this| this.trap(&protocol));
        let clauses = self.repeated(8, |this| {
            let result = this.scoped(|this| {
                let value = this.bind_fresh(&protocol.value, Traits::PLAIN);
                format!("result {{value = {value}, ...}} =>\n{}{}", this.glance(&value), this.shallow(1, ty))
            });
            let question = this.bind_fresh(&protocol.question, Traits::PLAIN);
            let mut text = this.glance(&question);
            let last = this.scoped(|this| this.last_copy(&protocol, &saved, ty));
            text += &format!("if {fuel} <= 0 then {last} else (\n");
            for _ in 0..2 {
                let (answer, next) = (this.shallow(1, &protocol.answer), this.feed(&protocol, &saved));
                let result = this.bind_fresh(ty, Traits::UNKNOWN);
                text += &format!("val {result} = (val answer = {answer}; {name} ({fuel} - 1) {next});\n");
            }
            [result, format!("query {{arg = {question}, ...}} =>\n{text}{})", this.shallow(2, ty))]
        });
        let (step, body) = (protocol.step(), case(&format!("der {saved}"), &clauses));
        let start = format!("{name} {} (force (fn _: unit => {trap}))", self.pick(&["1", "2", "spare"]));
        Some(format!("(fun {name} ({fuel}: int) ({saved}: !{step}) : {ty} = {body};\n{start})"))
    }

    /// Forces the step that follows when a copy of `saved` gets the variable `answer`.
    fn feed(&mut self, protocol: &Protocol, saved: &str) -> String {
        let query = format!("query {{resume, ...}} => {}", self.retrap(protocol, "resume", "answer"));
        let result = format!("result r => tag result r :< {}", protocol.step());
        format!("(force (fn _: unit => {}))", case(&format!("der {saved}"), &[query, result]))
    }

    /// Runs a copy of `saved` to its end, with its variable bound.
    fn last_copy(&mut self, protocol: &Protocol, saved: &str, ty: &Ty) -> String {
        if self.chance(40) {
            return self.shallow(1, ty);
        }
        let (answer, function) = (self.shallow(1, &protocol.answer), self.shallow(1, &protocol.handler()));
        let clauses =
            ["query {resume, ...} => (resume $ answer $ bound).value".into(), "result r => r.value".into()];
        let finish = case(&format!("der {saved}"), &clauses);
        let value = self.bind_fresh(&protocol.value, Traits::PLAIN);
        let rest = self.glance(&value) + &self.shallow(1, ty);
        format!("(val (answer, bound) = ({answer}, {function});\nval {value} = {finish};\n{rest})")
    }

    /// A linear object that holds a suspended producer, which `force` and `tx` must save and restore.
    pub(super) fn generator_object(&mut self) -> Option<String> {
        if self.is_exhausted() || self.context.is_in_class {
            return None;
        }
        let protocol = Protocol { answer: self.any_type(Status::Ground), ..self.protocol() };
        let step = protocol.step();
        let object = Ty::record([(
            "next",
            Ty::function(protocol.answer.clone(), Ty::Option(protocol.question.clone().into())),
        )]);
        let query = format!(
            "query {{arg, resume}} => some arg \\ {{at = {}}}",
            self.retrap(&protocol, "resume", "answer")
        );
        let next = case("at", &["result r => none \\ {at = tag result r}".into(), query]);
        let class = format!(
            "linclass :: {object} with fields {{at: {step}}}\nmethods {{next (answer \\ {{at}}) = {next}}}\nconstr at: {step} => {{at}} end"
        );
        Some(self.declare(|this| (format!("(make ({class}) {})", this.trap(&protocol)), object)))
    }

    pub(super) fn forced_at_once(&mut self, ty: &Ty) -> Option<String> {
        Some(format!("(der {})", self.force(ty)))
    }

    /// Forces a thunk that makes something mutable and gives it back, so that each `der` shows.
    pub(super) fn force_declaration(&mut self) -> Option<String> {
        if self.is_exhausted() {
            return None;
        }
        let ((thunk, ty), traits) = self.measured(|this| {
            this.repeated(1, |this| {
                this.context.depth -= 1;
                let known = this.scope.len();
                let made = match this.random.u8(..3) {
                    0 if this.has(Feature::Control) => this.generator_object(),
                    _ => this.object_declaration(),
                };
                let text =
                    made.or_else(|| this.array_declaration()).unwrap_or_default() + &this.statements(2);
                let positions = Vec::from_iter(
                    (known..this.scope.len()).filter(|&at| this.is_usable(at) && this.scope[at].is_value()),
                );
                let (mut texts, mut types) =
                    (vec!["0".to_string(), "true".to_string()], vec![Ty::Int, Ty::Bool]);
                for (slot, position) in positions.into_iter().take(2).enumerate() {
                    let variable = this.take(position);
                    (texts[slot], types[slot]) = (variable.text, variable.ty);
                }
                let ty = Ty::record([("a", types[0].clone()), ("b", types[1].clone())]);
                (format!("(\n{text}{})", ty.assemble(&texts)), ty)
            })
        });
        let name = self.bind_fresh(&Ty::Bang(ty.clone().into()), traits);
        let forced = self.declaration(format!("val {name} = force (fn _: unit => {thunk})"));
        let pattern = self.pattern(&ty, traits);
        Some(forced + &self.declaration(format!("val {pattern} = der {name}")))
    }

    pub(super) fn reset(&mut self) -> Option<String> {
        let position =
            self.find(|variable| matches!(variable.ty, Ty::Bang(_)) && variable.ty.as_function().is_none())?;
        let forced = self.take(position).text;
        Some(self.declaration(format!("(der {forced}; ())")))
    }
}
