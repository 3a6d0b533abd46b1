//! Tests that drive the runtime as compiled code would, and end by checking that nothing has leaked.

mod control;
mod cycles;
mod force;
mod heap;
mod host;
mod integers;
mod machine;
mod signatures;
mod text;
mod transactions;
