//! Differential testing: random well-typed programs must do the same on the evaluator and as compiled code.

pub mod campaign;
pub mod generate;
pub mod judge;
pub mod oracle;
mod pauses;
pub mod program;
pub mod shrink;
