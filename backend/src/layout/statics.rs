//! The descriptions from which the runtime builds the statics.

use dashu_int::Sign;
use lingay_abi::WORD_BYTES;
use lingay_abi::block::shape;
use lingay_abi::program::static_head;
use lingay_middle::ir::{Program, Static, Ty};

use super::{Layouts, constant_word};

/// The contents of [`Program::statics`](lingay_abi::program::Program::statics).
pub fn describe_statics(program: &Program, layouts: &Layouts) -> Vec<u8> {
    let mut bytes = Vec::new();
    for item in &program.statics {
        match item {
            Static::Text(text) => {
                bytes.extend(static_head(shape::TEXT, text.len() as u32).to_ne_bytes());
                bytes.extend(text.bytes());
                bytes.resize(bytes.len().next_multiple_of(WORD_BYTES), 0);
            }
            Static::BigInt(value) => {
                let (sign, limbs) = value.as_sign_words();
                let size = 2 * limbs.len() as u32 + u32::from(sign == Sign::Negative);
                bytes.extend(static_head(shape::BIG_INT, size).to_ne_bytes());
                bytes.extend(limbs.iter().flat_map(|limb| limb.to_ne_bytes()));
            }
            Static::Block { data, variant, fields } => {
                let layout = layouts.block(Ty::Data(*data), *variant);
                let mut words = vec![static_head(layout.shape, 0); layout.words as usize];
                for (&field, &position) in fields.iter().zip(&layout.fields) {
                    words[position as usize] = constant_word(field);
                }
                bytes.extend(words.into_iter().flat_map(u64::to_ne_bytes));
            }
        }
    }
    bytes
}
