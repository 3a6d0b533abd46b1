//! Patterns, and the expressions that branch.

use super::Generator;
use super::scope::Traits;
use super::types::{Ty, commas};

/// The text of a pattern, and the variables that it binds.
#[derive(Clone, Default)]
struct Pattern {
    text: String,
    variables: Vec<(String, Ty)>,
}

impl Pattern {
    fn plain(text: impl Into<String>) -> Pattern {
        Pattern { text: text.into(), variables: Vec::new() }
    }

    fn within(self, before: &str, after: &str) -> Pattern {
        Pattern { text: format!("{before}{}{after}", self.text), ..self }
    }
}

impl Generator {
    /// A pattern that always matches. Its variables come into scope.
    pub(super) fn pattern(&mut self, ty: &Ty, traits: Traits) -> String {
        match ty {
            Ty::Tuple(parts) if self.chance(85) => {
                format!("({})", commas(parts.iter().map(|part| self.pattern(part, traits))))
            }
            Ty::Record(row) if !row.is_empty() && self.chance(65) => {
                let is_rigid = self.chance(65);
                let (named, rest): (Vec<_>, Vec<_>) =
                    row.iter().cloned().partition(|field| is_rigid || *field == row[0] || self.random.bool());
                let named =
                    commas(named.iter().map(|(label, ty)| format!("{label} = {}", self.pattern(ty, traits))));
                if is_rigid {
                    format!("{{{named}}}")
                } else if self.chance(50) {
                    format!("{{{named}, ...}}")
                } else {
                    self.note("rest of a record");
                    format!("({{{named}}} + {})", self.bind_fresh(&Ty::Record(rest), traits))
                }
            }
            _ if *ty == Ty::UNIT || self.chance(4) => "_".into(),
            _ => self.bind_fresh(ty, traits),
        }
    }

    pub(super) fn conditional(&mut self, ty: &Ty) -> Option<String> {
        let condition = self.shallow(2, &Ty::Bool);
        let arms = self.branches(0..2, |this, _| this.expression(ty));
        Some(format!("(if {condition}\nthen {}\nelse {})", arms[0], arms[1]))
    }

    pub(super) fn simple_case(&mut self, ty: &Ty) -> Option<String> {
        let (subject, subject_type, traits) = self.subject(has_variants)?;
        Some(self.case_on(&subject, &subject_type, traits, ty))
    }

    pub(super) fn case_on(&mut self, subject: &str, subject_type: &Ty, traits: Traits, ty: &Ty) -> String {
        let mut variants = self.variants(subject_type).unwrap_or_default();
        self.random.shuffle(&mut variants);
        let clauses = self.branches(variants, |this, (label, payload)| {
            format!("{label} ({}) => {}", this.pattern(&payload, traits), this.expression(ty))
        });
        case(subject, &clauses)
    }

    pub(super) fn nested_case(&mut self, ty: &Ty) -> Option<String> {
        let fits = |ty: &Ty| has_variants(ty) || matches!(ty, Ty::Int | Ty::Bool | Ty::Text);
        let (mut subject, mut subject_type, mut traits) = self.subject(fits)?;
        if self.chance(50)
            && let Some((second, second_type, second_traits)) = self.subject(fits)
        {
            (subject, subject_type) =
                (format!("({subject}, {second})"), Ty::Tuple(vec![subject_type, second_type]));
            traits.is_tainted |= second_traits.is_tainted;
        }
        let mut patterns = self.split(&subject_type, 3);
        // Without the last pattern, which alone matches some value, a wildcard is never redundant.
        if patterns.len() > 4 || self.chance(30) {
            patterns.pop();
            while patterns.len() > 3 {
                patterns.remove(self.random.usize(..patterns.len()));
            }
            patterns.push(Pattern::plain("_"));
        }
        let clauses = self.branches(patterns, |this, pattern| {
            pattern.variables.into_iter().for_each(|(name, ty)| this.bind(name, ty, traits));
            format!("{} => {}", pattern.text, this.expression(ty))
        });
        Some(case(&subject, &clauses))
    }

    /// Patterns that together match every value, and of which none is redundant after those before it.
    fn cover(&mut self, ty: &Ty, depth: u32) -> Vec<Pattern> {
        if depth > 0 && self.chance(55) {
            return self.split(ty, depth);
        }
        vec![self.binder(ty)]
    }

    fn binder(&mut self, ty: &Ty) -> Pattern {
        let name = self.name("x");
        Pattern { variables: vec![(name.clone(), ty.clone())], text: name }
    }

    /// Like [`Self::cover`], but it looks into the value if it can.
    fn split(&mut self, ty: &Ty, depth: u32) -> Vec<Pattern> {
        match ty {
            Ty::Bool => ["true", "false"].map(Pattern::plain).into(),
            Ty::Int | Ty::Text => {
                let mut literals = vec![self.literal(ty), self.literal(ty)];
                literals.dedup();
                literals.into_iter().chain(["_".into()]).map(Pattern::plain).collect()
            }
            Ty::Record(_) | Ty::Tuple(_) => self.split_product(ty, depth),
            Ty::List(element) if self.chance(40) => {
                let singles =
                    self.cover(element, depth - 1).into_iter().map(|single| single.within("[", "]"));
                singles.chain(["[]", "_"].map(Pattern::plain)).collect()
            }
            _ if let Some(variants) = self.variants(ty) => {
                let mut patterns = Vec::new();
                for (label, payload) in variants {
                    if payload == Ty::UNIT {
                        patterns.push(Pattern::plain(format!("tok {label}")));
                    } else {
                        let inner = self.cover(&payload, depth - 1);
                        patterns.extend(
                            inner.into_iter().map(|inner| inner.within(&format!("tag {label} ("), ")")),
                        );
                    }
                }
                patterns
            }
            _ => vec![self.binder(ty)],
        }
    }

    fn split_product(&mut self, ty: &Ty, depth: u32) -> Vec<Pattern> {
        let mut rows: Vec<Vec<Pattern>> = vec![Vec::new()];
        for part in ty.parts() {
            let depth = if rows.len() > 8 { 0 } else { depth };
            let column = self.cover(&part, depth);
            let extend = |row: &Vec<Pattern>| {
                Vec::from_iter(column.iter().map(|last| [row, std::slice::from_ref(last)].concat()))
            };
            rows = rows.iter().flat_map(extend).collect();
        }
        let join = |row: Vec<Pattern>| Pattern {
            text: ty.assemble(&Vec::from_iter(row.iter().map(|part| part.text.clone()))),
            variables: row.into_iter().flat_map(|part| part.variables).collect(),
        };
        rows.into_iter().map(join).collect()
    }
}

pub fn case(subject: &str, clauses: &[String]) -> String {
    format!("(case {subject} of\n{}\nend)", clauses.join("\n| "))
}

fn has_variants(ty: &Ty) -> bool {
    matches!(ty, Ty::Sum(_) | Ty::List(_) | Ty::Option(_) | Ty::Data(..) | Ty::Step(_))
}
