//! Exceptions: `catchcont` variables that are passed down a ring of functions, and whose handlers drop the
//! continuation. This is the shape that the optimiser turns into returns.

use super::Generator;
use super::patterns::case;
use super::rules::Feature;
use super::scope::{Role, Traits};
use super::types::{Status, Ty};

/// A ring stands for this many compound expressions, beside its own.
const RING_SIZE: u32 = 12;
/// A guess at how many times each of its functions runs.
const TYPICAL_CALLS: u64 = 10;

#[derive(Clone)]
struct Exit {
    name: String,
    question: Ty,
    answer: Ty,
}

impl Exit {
    fn ty(&self) -> Ty {
        Ty::function(self.question.clone(), self.answer.clone())
    }
}

/// A function that takes its exits, a counter, and a value that it may hold across a call.
struct Member {
    name: String,
    exits: Vec<Exit>,
    held: Ty,
}

impl Generator {
    /// Prints the result of a ring, which may run in a transaction, a `force` thunk or a coroutine.
    pub(super) fn printed_exceptions(&mut self) -> Option<String> {
        let ty = self.any_type(Status::Ground);
        let printed = |this: &mut Self| Some(format!("println (show {})", this.exceptions(&ty)?));
        let text = match self.random.u8(..5) {
            0 | 1 if self.has(Feature::Transactions) => {
                self.note("exceptions: in a transaction");
                let body = self.untainted(|this| this.repeated(2, printed))?;
                format!("tx::atomic (fn code: int => ({body}; if code = 0 then tx::rollback 0 1))")
            }
            1 | 2 if self.has(Feature::Force) => {
                self.note("exceptions: in a force");
                format!("der (force (fn _: unit => {}))", self.untainted(|this| this.repeated(1, printed))?)
            }
            3 => {
                self.note("exceptions: in a coroutine");
                let emit = self.name("emit");
                let body = self.repeated(1, |this| {
                    let handler = Ty::function(Ty::Int, Ty::UNIT);
                    this.bind_as(Role::Handler, emit.clone(), handler, Traits::UNKNOWN);
                    printed(this)
                })?;
                format!("println (show (collect (fn {emit}: int -> unit => ({emit} 0; {body}; {emit} 1))))")
            }
            _ => self.scoped(printed)?,
        };
        Some(self.declaration(text))
    }

    /// Only a ground result is sure not to hold an exit.
    pub(super) fn exceptions(&mut self, ty: &Ty) -> Option<String> {
        if !ty.is_ground() || self.context.runs > 8 {
            return None;
        }
        self.budget = self.budget.saturating_sub(RING_SIZE);
        let exits = Vec::from_iter((0..self.random.u32(1..=3)).map(|_| self.exit()));
        let ring = Vec::from_iter((0..self.random.u32(1..=2)).map(|_| self.member(&exits)));
        let definitions = ring.iter().zip(ring.iter().cycle().skip(1));
        let definitions = Vec::from_iter(definitions.map(|(member, next)| {
            self.repeated(TYPICAL_CALLS, |this| this.member_definition(member, next, ty))
        }));
        let counter = self.name("x");
        let start = self.repeated(3, |this| this.member_call(&ring[0], &counter, &[], ty));
        let (definitions, last) = (definitions.join("\nand "), self.random.u32(2..5));
        Some(format!(
            "(fun {definitions};\nfun attempt ({counter}: int) : {ty} = {start};
            println (show (attempt spare, attempt (spare + 1)));\nattempt {last})"
        ))
    }

    fn exit(&mut self) -> Exit {
        let question = if self.chance(40) { Ty::List(Ty::Int.into()) } else { self.any_type(Status::Ground) };
        let answer = if self.chance(70) { Ty::UNIT } else { self.scalar_type() };
        Exit { name: self.name("throw"), question, answer }
    }

    fn member(&mut self, exits: &[Exit]) -> Member {
        let mut exits = exits.to_vec();
        self.random.shuffle(&mut exits);
        if exits.len() > 1 && self.chance(25) {
            exits.pop();
        }
        let held = if self.chance(40) { Ty::List(Ty::Int.into()) } else { self.any_type(Status::Affine) };
        Member { name: self.name("risky"), exits, held }
    }

    fn member_definition(&mut self, member: &Member, next: &Member, ty: &Ty) -> String {
        let counter = self.bind_fresh(&Ty::Int, Traits::PLAIN);
        let held = self.bind_fresh(&member.held, Traits::UNKNOWN);
        let mut params = String::new();
        for exit in &member.exits {
            params += &format!("({}: {}) ", exit.name, exit.ty());
            // Other code may then do anything with it, some of which needs real queries.
            if self.chance(10) {
                self.bind_as(Role::Handler, exit.name.clone(), exit.ty(), Traits::UNKNOWN);
            }
        }
        let base = self.shallow(1, ty);
        let before = self.query().unwrap_or_default() + &self.throws(member, &counter);
        let lower = format!("({counter} - 1)");
        let call = |this: &mut Self| this.member_call(next, &lower, &member.exits, ty);
        let rest = if self.chance(35) {
            self.note("exceptions: tail call");
            call(self)
        } else {
            let mut text = self.scoped(|this| this.statements(1));
            let kept = self.any_type(Status::Ground);
            text += &format!("val kept = {};\n", self.shallow(1, &kept));
            for _ in 0..self.random.u32(1..=2) {
                text += &format!("val {1} = {0};\n", call(self), self.bind_fresh(ty, Traits::PLAIN));
            }
            text + &self.throws(member, &counter) + "print (show kept);\n" + &self.shallow(1, ty)
        };
        format!(
            "{} {params}({counter}: int) ({held}: {}) : {ty} =\nif {counter} <= 0 then {base} else (\n{before}{rest})",
            member.name, member.held
        )
    }

    /// Statements that leave by some of the exits, at some values of the counter.
    fn throws(&mut self, member: &Member, counter: &str) -> String {
        let mut text = String::new();
        for exit in &member.exits {
            if self.chance(60) {
                let (period, question) = (self.random.u32(3..9), self.shallow(1, &exit.question));
                let test = format!("({counter} + spare) % {period} = {}", self.random.u32(..period));
                text += &self.declaration(format!("if {test} then ({} {question}; ())", exit.name));
            }
        }
        text
    }

    /// A call under a new handler for each exit that is not at hand, and now and then for one that is.
    fn member_call(&mut self, callee: &Member, counter: &str, at_hand: &[Exit], ty: &Ty) -> String {
        let exits = Vec::from_iter(callee.exits.iter().map(|exit| exit.name.as_str())).join(" ");
        let mut text = format!("({} {exits} {counter} {})", callee.name, self.shallow(1, &callee.held));
        for exit in &callee.exits {
            if at_hand.iter().all(|other| other.name != exit.name) || self.chance(20) {
                text = self.caught(&text, exit, at_hand, ty);
            }
        }
        text
    }

    fn caught(&mut self, body: &str, exit: &Exit, at_hand: &[Exit], ty: &Ty) -> String {
        let handler = self.scoped(|this| {
            let question = this.bind_fresh(&exit.question, Traits::PLAIN);
            let mut text = format!("query {{arg = {question}, ...}} => print (show {question});\n");
            if let Some(outer) = this.random.choice(at_hand).filter(|_| this.chance(40)) {
                this.note("exceptions: throw from a handler");
                let rethrow = format!("{} {}", outer.name, this.shallow(0, &outer.question));
                text += &this.declaration(rethrow);
            }
            text + &this.shallow(0, ty)
        });
        let trap = format!("(catchcont {}: {} => {{value = {body}, residue = ()}})", exit.name, exit.ty());
        case(&trap, &["result r => r.value".into(), handler])
    }
}
