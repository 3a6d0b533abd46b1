//! Transactions. Each rollback passes a higher code, and is made only while the code is low.

use super::Generator;
use super::rules::Risk;
use super::scope::{Role, Traits};
use super::types::Ty;

impl Generator {
    pub(super) fn atomic(&mut self, ty: &Ty) -> Option<String> {
        let (code, level) = (self.name("code"), self.name("level"));
        let retries = self.random.u64(1..=2);
        let rollback =
            |level: &str| format!("if {code} < {retries} then tx::rollback {level} ({code} + 1) else ()");
        let body = self.transaction_body(retries + 1, |this| {
            this.bind(code.clone(), Ty::Int, Traits::PLAIN);
            let commits = this.chance(25);
            // Only a ground result keeps a closure that rolls back from outliving the level.
            if ty.is_ground() && !commits {
                this.bind_as(Role::Rollback, rollback(&level), Ty::UNIT, Traits::UNKNOWN);
            }
            let mut text = this.statements(3) + &this.statements(2);
            if this.chance(70) {
                this.note("rollback");
                text += &this.declaration(rollback("0"));
            }
            if commits {
                this.note("commit");
                let level = if this.dares(Risk::Transaction) {
                    format!("({level} + 1)")
                } else {
                    this.pick(&["0", &level]).into()
                };
                text += &(this.declaration(format!("tx::commit {level}")) + &this.statements(2));
            }
            text + &this.expression(ty)
        });
        Some(format!("(tx::atomic (fn {code}: int => (val {level} = tx::level ();\n{body})))"))
    }

    /// Folds a level into the one before it while a later one is open, and then rolls that one back.
    pub(super) fn outer_commit(&mut self, ty: &Ty) -> Option<String> {
        let (code, level) = (self.name("code"), self.name("level"));
        let body = self.transaction_body(2, |this| {
            let outer = this.statements(2);
            let inner = this.transaction_body(1, |this| {
                let (before, after) = (this.statements(2), this.scoped(|this| this.statements(2)));
                let retry = format!(
                    "if {code} = 0 then (tx::commit {level};\n{after}tx::rollback {level} 1) else ()"
                );
                format!("{before}{retry};\n{}", this.expression(ty))
            });
            format!("{outer}tx::atomic (fn {code}: int => (\n{inner}))")
        });
        Some(format!("(tx::atomic (fn _: int => (val {level} = tx::level ();\n{body})))"))
    }

    fn transaction_body(&mut self, runs: u64, generate: impl FnOnce(&mut Self) -> String) -> String {
        // A query that crosses the level is an error. A rollback is safe, since it names its own level.
        let may_cross = self.dares(Risk::Transaction);
        self.restricted(
            |_, variable| may_cross || !variable.traits.is_tainted || matches!(variable.role, Role::Rollback),
            |this| this.repeated(runs, generate),
        )
    }

    pub(super) fn rollback(&mut self) -> Option<String> {
        let position = self.find(|variable| matches!(variable.role, Role::Rollback))?;
        let statement = self.take(position).text;
        Some(self.declaration(statement))
    }
}
