//! How a program's values lie in memory, and the tables that tell the runtime. Nothing here knows LLVM.

mod features;
mod shapes;
mod sites;
mod statics;
mod type_graph;

use lingay_abi::block::small_int;
use lingay_abi::program::static_reference;
use lingay_middle::ir::{Const, Ty};

pub use self::features::Features;
pub use self::shapes::{BlockLayout, DataLayout, Layouts};
pub use self::sites::Sites;
pub use self::statics::describe_statics;

/// Where each of a list of values goes, when the counted ones come first.
#[derive(Clone, Debug)]
pub struct Arrangement {
    /// In words, for each value in turn.
    pub positions: Vec<u32>,
    pub counted: u32,
}

impl Arrangement {
    /// Places the values from the position `first` on.
    pub fn new(types: impl Iterator<Item = Ty> + Clone, first: u32) -> Arrangement {
        let counted = types.clone().filter(|ty| ty.is_counted()).count() as u32;
        let (mut next_counted, mut next_raw) = (first.., first + counted..);
        let place = |ty: Ty| if ty.is_counted() { next_counted.next() } else { next_raw.next() };
        Arrangement { positions: types.filter_map(place).collect(), counted }
    }

    pub fn words(&self) -> u32 {
        self.positions.len() as u32
    }
}

/// The word for a constant. A static has none until it is built, so it gives a reference.
pub fn constant_word(constant: Const) -> u64 {
    match constant {
        Const::Hole => 0,
        Const::Tag(tag) => tag.into(),
        Const::Int(value) => small_int(value) as u64,
        Const::Float(bits) => bits,
        Const::Immediate(variant) => small_int(variant.into()) as u64,
        Const::Static(id) => static_reference(id.raw()),
    }
}
