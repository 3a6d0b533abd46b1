//! The list of benchmarks, which the compiler's tests run too.

pub mod cases;
mod prose;
