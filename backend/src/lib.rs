//! LLVM code generation and linking for the Lingay compiler.
