//! The reference evaluator for Lingay.
