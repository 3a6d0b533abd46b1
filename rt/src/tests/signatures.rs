//! The runtime's functions and blocks are as `lingay-abi` declares them.

use lingay_abi::WORD_BYTES;
use lingay_abi::block::{BUILTIN_SHAPES, shape};
use lingay_abi::function::{Function, Type};
use lingay_abi::service::{Kind, Service};

use crate::force::membership::Membership;
use crate::force::tokens::{Scope, Token, TokenSet};

fn machine_type(rust_type: &str) -> &'static str {
    match rust_type {
        "site" | "u32" | "Fault" => "half",
        "Word" | "i64" => "word",
        "f64" => "float",
        _ => "pointer",
    }
}

#[test]
fn every_declared_function_is_exported_with_its_signature() {
    let of_type = |operand: &Type| match operand {
        Type::Half => "half",
        Type::Word => "word",
        Type::Pointer => "pointer",
    };
    let of_kind = |kind: &Kind| if *kind == Kind::Float { "float" } else { "word" };
    let is_outermost = |symbol: &str| symbol == "lgy_main" || symbol.starts_with("lgy_library_");
    let functions =
        Function::ALL.iter().filter(|function| !is_outermost(function.signature().symbol)).map(|function| {
            let declared = function.signature();
            let operands: Vec<_> = declared.operands.iter().map(of_type).collect();
            (declared.symbol, operands, declared.result.as_ref().map(of_type))
        });
    let services = Service::ALL.iter().map(|service| {
        let declared = service.signature();
        let operands = ["half"].into_iter().chain(declared.operands.iter().map(of_kind)).collect();
        (declared.symbol, operands, declared.result.as_ref().map(of_kind))
    });
    let mut declared: Vec<_> = functions.chain(services).collect();
    let mut exported: Vec<_> = [
        crate::exports::EXPORTS,
        crate::library::EXPORTS,
        crate::embedding::services::EXPORTS,
        crate::checkpoint::EXPORTS,
    ]
    .concat()
    .iter()
    .map(|&(symbol, operands, result)| {
        let operands = operands.iter().copied().map(machine_type).collect();
        (symbol, operands, result.first().copied().map(machine_type))
    })
    .collect();
    declared.sort();
    exported.sort();
    assert_eq!(declared, exported);
}

#[test]
fn built_in_shapes_have_the_sizes_of_their_structures() {
    for (shape, bytes) in [
        (shape::MEMBERSHIP, size_of::<Membership>()),
        (shape::SCOPE, size_of::<Scope>()),
        (shape::TOKEN, size_of::<Token>()),
        (shape::TOKEN_SET, size_of::<TokenSet>()),
    ] {
        assert_eq!(BUILTIN_SHAPES[shape as usize].words as usize * WORD_BYTES, bytes, "shape {shape}");
    }
}
