//! Loops and recursive functions. Each counts down, or follows a list or a tree.

use super::Generator;
use super::patterns::case;
use super::scope::Traits;
use super::types::{Status, Ty};
use super::values::inject;

/// A guess at the size of a list or tree.
pub const TYPICAL_SIZE: u64 = 8;

impl Generator {
    /// How many turns a loop over this type takes, and an atom for roughly that number.
    pub(super) fn turns(&mut self, ty: &Ty) -> (u64, String) {
        let wanted = match ty {
            Ty::Int | Ty::Float | Ty::Bool => self.pick(&[2, 3, 5, 8, 20, 70, 1500]),
            _ if ty.is_ground() => self.pick(&[1, 2, 3, 5, 8, 30]),
            _ => 1,
        };
        let turns = if self.context.runs * wanted > 1500 { 1 } else { wanted };
        let atom = if self.chance(25) { turns.to_string() } else { format!("(spare + {turns})") };
        (turns + 2, self.marked(&Ty::Int, &atom))
    }

    pub(super) fn tail_loop(&mut self, ty: &Ty) -> Option<String> {
        let (name, (turns, count)) = (self.name("loop"), self.turns(ty));
        let types = [ty.clone(), self.any_type(Status::Ground)];
        let definition = self.repeated(turns, |this| this.loop_function(&name, &types, &name, &types));
        Some(format!("(fun {definition};\n{name} {count} {})", self.arguments(&types)))
    }

    pub(super) fn mutual_recursion(&mut self, ty: &Ty) -> Option<String> {
        let (names, (turns, count)) = ([self.name("ping"), self.name("pong")], self.turns(ty));
        let types = [0, self.pick(&[1, 2, 9])].map(|extra| {
            Vec::from_iter([ty.clone()].into_iter().chain((0..extra).map(|_| self.scalar_type())))
        });
        let [first, second] = [(0, 1), (1, 0)].map(|(from, to)| {
            self.repeated(turns, |this| {
                this.loop_function(&names[from], &types[from], &names[to], &types[to])
            })
        });
        Some(format!("(fun {first}\nand {second};\n{} {count} {})", names[0], self.arguments(&types[0])))
    }

    /// A function that gives its first parameter after the counter, or else tail-calls `next`.
    fn loop_function(&mut self, name: &str, types: &[Ty], next: &str, next_types: &[Ty]) -> String {
        let counter = self.bind_fresh(&Ty::Int, Traits::PLAIN);
        let others = self.params(&types[1..]);
        let (ty, result) = (&types[0], self.bind_fresh(&types[0], Traits::UNKNOWN));
        let effects = if self.chance(50) { self.statements(2) } else { String::new() };
        let again = format!("({effects}{next} ({counter} - 1) {})", self.arguments(next_types));
        format!(
            "{name} ({counter}: int) ({result}: {ty}){others} : {ty} =\nif {counter} <= 0 then {result} else {again}"
        )
    }

    fn arguments(&mut self, types: &[Ty]) -> String {
        Vec::from_iter(types.iter().map(|ty| self.expression(ty))).join(" ")
    }

    pub(super) fn deep_recursion(&mut self, ty: &Ty) -> Option<String> {
        let (name, (turns, count)) = (self.name("deep"), self.turns(ty));
        let (counter, body) = self.repeated(turns, |this| this.countdown(&name, ty));
        Some(format!("(fun {name} ({counter}: int) : {ty} =\n{body};\n{name} {count})"))
    }

    /// Each mention of the variable of a `rec` runs its effects again (ruling 20).
    pub(super) fn effectful_rec(&mut self, ty: &Ty) -> Option<String> {
        let (name, (turns, count)) = (self.name("again"), self.turns(ty));
        let function = Ty::function(Ty::Int, ty.clone());
        let is_record = self.chance(40);
        let (effects, (counter, body)) = self.repeated(turns, |this| {
            let callee = if is_record { format!("{name}.run") } else { name.clone() };
            (this.statements(2), this.repeated(1, |this| this.countdown(&callee, ty)))
        });
        let lambda = format!("fn {counter}: int => {body}");
        Some(if is_record {
            format!(
                "(recval {name} : {{run: {function}}} = ({effects}{{run = {lambda}}});\n{name}.run {count})"
            )
        } else {
            format!("((rec {name}: {function} => ({effects}{lambda})) {count})")
        })
    }

    /// The name of a counter, and a body that works on the result of `callee` for the number before it.
    fn countdown(&mut self, callee: &str, ty: &Ty) -> (String, String) {
        let counter = self.bind_fresh(&Ty::Int, Traits::PLAIN);
        let base = self.shallow(1, ty);
        let before = if self.chance(40) { self.statements(2) } else { String::new() };
        let inner = self.bind_fresh(ty, Traits::UNKNOWN);
        let step = format!("({before}val {inner} = {callee} ({counter} - 1);\n{})", self.expression(ty));
        let body = format!("(if {counter} <= 0 then {base} else {step})");
        (counter, body)
    }

    /// A list or tree whose recursive calls stand directly in its constructor.
    pub(super) fn build(&mut self, ty: &Ty) -> Option<String> {
        let variants = self.variants(ty).filter(|_| is_recursive(ty))?;
        let (label, payload) = &variants[1];
        let (name, parts) = (self.name("build"), payload.parts());
        let is_tree = parts.iter().filter(|part| *part == ty).count() > 1;
        let (turns, count) = if is_tree { (16, "(spare + 1)".into()) } else { self.turns(ty) };
        let definition = self.repeated(turns, |this| {
            let counter = this.bind_fresh(&Ty::Int, Traits::PLAIN);
            let parts = parts.iter().map(|part| {
                if part == ty { format!("{name} ({counter} - 1)") } else { this.shallow(1, part) }
            });
            let node = inject(ty, label, payload, &payload.assemble(&Vec::from_iter(parts)));
            format!("({counter}: int) : {ty} =\nif {counter} <= 0 then {} else {node}", this.simplest(ty))
        });
        Some(format!("(fun {name} {definition};\n{name} {count})"))
    }

    /// Copies a list or tree with changes, so that its cells can be reused.
    pub(super) fn rebuild(&mut self, ty: &Ty) -> Option<String> {
        let variants = self.variants(ty).filter(|_| is_recursive(ty))?;
        let (name, subject) = (self.name("rebuild"), self.name("x"));
        let clauses = self.repeated(TYPICAL_SIZE, |this| {
            this.branches(variants, |this, (label, payload)| this.rebuild_clause(&name, ty, &label, &payload))
        });
        let body = case(&subject, &clauses);
        Some(format!("(fun {name} ({subject}: {ty}) : {ty} = {body};\n{name} {})", self.expression(ty)))
    }

    fn rebuild_clause(&mut self, function: &str, ty: &Ty, label: &str, payload: &Ty) -> String {
        let parts = payload.parts();
        let names: Vec<String> = parts.iter().map(|_| self.name("x")).collect();
        let mut children: Vec<&String> =
            names.iter().zip(&parts).filter(|part| part.1 == ty).map(|part| part.0).collect();
        if children.is_empty() {
            return format!("{label} x => {}", inject(ty, label, payload, "x"));
        }
        for (name, part) in names.iter().zip(&parts) {
            if part != ty && part.status() >= Status::Reusable {
                self.bind(name.clone(), part.clone(), Traits::UNKNOWN);
            }
        }
        let skip = self
            .chance(40)
            .then(|| format!("if {} then {function} {} else ", self.shallow(1, &Ty::Bool), children[0]));
        self.random.shuffle(&mut children);
        let rebuilt = names.iter().zip(&parts).map(|(name, part)| match children.pop_if(|_| part == ty) {
            Some(child) if self.chance(80) => format!("{function} {child}"),
            Some(child) => child.clone(),
            None if self.chance(50) => self.shallow(2, part),
            None => name.clone(),
        });
        let node = inject(ty, label, payload, &payload.assemble(&Vec::from_iter(rebuilt)));
        format!("{label} {} => {}{node}", payload.assemble(&names), skip.unwrap_or_default())
    }

    /// Follows a list or tree, with each recursive call at most once.
    pub(super) fn fold(&mut self, ty: &Ty) -> Option<String> {
        let (subject, subject_type, _) = self.subject(is_recursive)?;
        let (name, param, variants) = (self.name("walk"), self.name("x"), self.variants(&subject_type)?);
        let clauses = self.repeated(TYPICAL_SIZE, |this| {
            this.branches(variants, |this, (label, payload)| {
                let parts = payload.parts();
                if !parts.contains(&subject_type) {
                    return format!(
                        "{label} ({}) => {}",
                        this.pattern(&payload, Traits::UNKNOWN),
                        this.expression(ty)
                    );
                }
                let (mut names, mut calls) = (Vec::new(), String::new());
                for part in &parts {
                    let child = if *part == subject_type {
                        this.name("x")
                    } else {
                        this.bind_fresh(part, Traits::UNKNOWN)
                    };
                    if *part == subject_type && this.chance(70) {
                        calls += &format!("val {} = {name} {child}; ", this.bind_fresh(ty, Traits::UNKNOWN));
                    } else if *part == subject_type {
                        this.offer(format!("({name} {child})"), ty);
                    }
                    names.push(child);
                }
                format!("{label} {} => {calls}{}", payload.assemble(&names), this.expression(ty))
            })
        });
        Some(format!(
            "(fun {name} ({param}: {subject_type}) : {ty} = {};\n{name} {subject})",
            case(&param, &clauses)
        ))
    }
}

pub(super) fn is_recursive(ty: &Ty) -> bool {
    matches!(ty, Ty::List(_) | Ty::Data(..))
}
