//! Checks the tables, the statics and the roots, and looks entries up without trusting their indices.

use index_vec::{Idx, IndexVec};

use super::{Checked, ensure};
use crate::ir::{Const, Program, Stage, Static, StaticId, Ty, Variant, VariantKind};
use crate::text;

pub fn check(program: &Program) -> Checked {
    let tables = &program.tables;
    let within = |entry: &str, checked: Checked| checked.map_err(|problem| format!("{entry}: {problem}"));
    for (id, data) in tables.datas.iter_enumerated() {
        let checked = data.variants.iter().try_for_each(|variant| check_variant(program, variant));
        checked.map_err(|problem| format!("${}.{}: {problem}", data.name, id.index()))?;
    }
    // Signatures are left behind, and mean nothing, once closures are gone.
    let signatures = tables.signatures.iter().filter(|_| program.stage == Stage::HigherOrder);
    let signatures = signatures.flat_map(|signature| signature.params.iter().chain(&signature.results));
    within("a signature", check_types(program, signatures))?;
    within("a row", check_types(program, tables.rows.iter().flatten()))?;
    within("a global", check_types(program, &tables.globals))?;
    for (id, value) in program.statics.iter_enumerated() {
        check_static(program, id, value).map_err(|problem| format!("k{}: {problem}", id.index()))?;
    }
    check_roots(program)
}

fn check_variant(program: &Program, variant: &Variant) -> Checked {
    let is_mutable = variant.fields.iter().any(|field| field.mutable);
    ensure!(!is_mutable || variant.is_object(), "only an object may have a mutable field");
    check_types(program, variant.fields.iter().map(|field| &field.ty))
}

fn check_static(program: &Program, id: StaticId, value: &Static) -> Checked {
    match value {
        Static::BigInt(number) => {
            ensure!(i64::try_from(number).ok().and_then(Const::int).is_none(), "{number} is a small integer");
        }
        Static::Text(_) => {}
        Static::Block { data, variant: number, fields } => {
            let variant = variant(program, Ty::Data(*data), *number)?;
            ensure!(
                variant.kind == VariantKind::Value && !fields.is_empty(),
                "it is not a value with fields"
            );
            ensure!(fields.len() == variant.fields.len(), "it should have {} fields", variant.fields.len());
            for (&field, declared) in fields.iter().zip(&variant.fields) {
                ensure!(!matches!(field, Const::Static(other) if other >= id), "it names no earlier static");
                check_constant(program, field, declared.ty)?;
            }
        }
    }
    Ok(())
}

fn check_roots(program: &Program) -> Checked {
    for (position, &id) in program.roots.iter().enumerate() {
        let root = entry(&program.functions, id, "function")?;
        let is_bare = root.params().is_empty() && root.results.is_empty();
        ensure!(position > 0 || is_bare, "the first root has parameters or results");
        let borrows = root.params().iter().any(|param| root.borrowed.contains(param));
        ensure!(!borrows, "the root {} borrows a parameter", text::function_name(program, id));
    }
    Ok(())
}

pub fn check_types<'a>(program: &Program, types: impl IntoIterator<Item = &'a Ty>) -> Checked {
    let tables = &program.tables;
    for ty in types {
        match *ty {
            Ty::Data(data) => _ = entry(&tables.datas, data, "data type")?,
            Ty::Array(row) => _ = entry(&tables.rows, row, "row")?,
            Ty::Closure(signature) => {
                ensure!(
                    program.stage == Stage::HigherOrder,
                    "a closure type is left in a first-order program"
                );
                entry(&tables.signatures, signature, "signature")?;
            }
            Ty::Spare => {
                ensure!(program.stage == Stage::Counted, "a spare occurs before counts are explicit")
            }
            _ => {}
        }
    }
    Ok(())
}

pub fn check_constant(program: &Program, constant: Const, ty: Ty) -> Checked {
    let actual = match constant {
        Const::Hole => ty,
        Const::Tag(_) => Ty::Tag,
        Const::Float(_) => Ty::Float,
        Const::Int(number) => {
            ensure!(Const::int(number).is_some(), "{number} is not a small integer");
            Ty::Int
        }
        Const::Immediate(number) => {
            ensure!(variant(program, ty, number)?.is_immediate(), "the variant is not immediate");
            ty
        }
        Const::Static(id) => match entry(&program.statics, id, "static")? {
            Static::BigInt(_) => Ty::Int,
            Static::Text(_) => Ty::Text,
            Static::Block { data, .. } => Ty::Data(*data),
        },
    };
    expect(program, "the constant", &[actual], &[ty])
}

pub fn expect(program: &Program, what: &str, actual: &[Ty], expected: &[Ty]) -> Checked {
    let show = |types| text::types(program, types);
    ensure!(actual == expected, "{what} should be {}, not {}", show(expected), show(actual));
    Ok(())
}

pub fn entry<'a, I: Idx, T>(table: &'a IndexVec<I, T>, id: I, what: &str) -> Checked<&'a T> {
    table.raw.get(id.index()).ok_or_else(|| format!("there is no {what} {}", id.index()))
}

pub fn variants(program: &Program, ty: Ty) -> Checked<&[Variant]> {
    let Ty::Data(data) = ty else {
        return Err(format!("{} is not a data type", text::types(program, &[ty])));
    };
    Ok(&entry(&program.tables.datas, data, "data type")?.variants)
}

pub fn variant(program: &Program, ty: Ty, number: u32) -> Checked<&Variant> {
    let found = variants(program, ty)?.get(number as usize);
    found.ok_or_else(|| format!("{} has no variant {number}", text::types(program, &[ty])))
}
