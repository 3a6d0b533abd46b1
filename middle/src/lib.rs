//! The typed IR of the Lingay compiler, and its optimiser.
