//! The layouts of blocks and arrays. A type gets its shapes when code first needs them.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;

use index_vec::{IndexVec, index_vec};
use lingay_abi::block::{BUILTIN_SHAPES, Kind, Shape, flag};
use lingay_middle::ir::{DataId, Program, RowId, Tables, Ty, Variant, VariantKind};

use super::type_graph::{TypeGraph, field_types};
use super::{Arrangement, Features};

pub struct Layouts<'a> {
    pub features: Features,
    tables: &'a Tables,
    graph: TypeGraph,
    datas: IndexVec<DataId, OnceCell<DataLayout>>,
    arrays: IndexVec<RowId, OnceCell<ArrayLayout>>,
    shapes: RefCell<Vec<Shape>>,
}

#[derive(Clone, Debug)]
pub struct DataLayout {
    /// An immediate variant has no block.
    pub variants: Vec<Option<BlockLayout>>,
    pub shapes: Range<u32>,
}

/// Positions are in words, from the header.
#[derive(Clone, Debug)]
pub struct BlockLayout {
    pub shape: u32,
    pub words: u32,
    /// The positions of the runtime's own words, which start as zero.
    pub hidden: Range<u32>,
    /// The position of each field.
    pub fields: Vec<u32>,
    pub stamp: Option<u32>,
    pub is_registered: bool,
}

#[derive(Clone, Debug)]
pub struct ArrayLayout {
    pub shape: u32,
    pub element: Arrangement,
}

impl<'a> Layouts<'a> {
    pub fn new(program: &'a Program, counting: bool) -> Layouts<'a> {
        let tables = &program.tables;
        let graph = TypeGraph::new(tables);
        Layouts {
            features: Features::new(program, &graph, counting),
            tables,
            graph,
            datas: index_vec![OnceCell::new(); tables.datas.len()],
            arrays: index_vec![OnceCell::new(); tables.rows.len()],
            shapes: RefCell::new(BUILTIN_SHAPES.to_vec()),
        }
    }

    /// Every shape that has been given out, in order.
    pub fn shapes(&self) -> Vec<Shape> {
        self.shapes.borrow().clone()
    }

    pub fn data(&self, data: DataId) -> &DataLayout {
        self.datas[data].get_or_init(|| {
            let first = self.next_shape();
            let lay_out = |variant: &Variant| (!variant.is_immediate()).then(|| self.lay_out(data, variant));
            let variants = self.tables.datas[data].variants.iter().map(lay_out).collect();
            DataLayout { variants, shapes: first..self.next_shape() }
        })
    }

    /// The layout of a variant that has a block.
    pub fn block(&self, ty: Ty, variant: u32) -> &BlockLayout {
        let Ty::Data(data) = ty else { unreachable!("{ty:?} has no variants") };
        self.data(data).variants[variant as usize].as_ref().expect("the variant has a block")
    }

    pub fn array(&self, row: RowId) -> &ArrayLayout {
        self.arrays[row].get_or_init(|| {
            let types = self.tables.rows[row].iter().copied();
            let flags = self.flags(Ty::Array(row), VariantKind::Object, types.clone());
            let element = Arrangement::new(types, 0);
            let shape = Shape { words: element.words(), counted: element.counted, kind: Kind::Array, flags };
            ArrayLayout { shape: self.add_shape(shape), element }
        })
    }

    fn lay_out(&self, data: DataId, variant: &Variant) -> BlockLayout {
        let flags = self.flags(Ty::Data(data), variant.kind, field_types(variant));
        let hidden = (flags & (flag::BEARS_TOKENS | flag::REGISTERED)).count_ones();
        let fields = Arrangement::new(field_types(variant), 1 + hidden);
        let end = 1 + hidden + fields.words();
        let stamp = (variant.has_identity() && self.features.transactions).then_some(end);
        let words = end + u32::from(stamp.is_some());
        BlockLayout {
            shape: self.add_shape(Shape {
                words,
                counted: hidden + fields.counted,
                kind: Kind::Plain,
                flags,
            }),
            words,
            hidden: 1..1 + hidden,
            fields: fields.positions,
            stamp,
            is_registered: flags & flag::REGISTERED != 0,
        }
    }

    fn flags(&self, owner: Ty, kind: VariantKind, contents: impl Iterator<Item = Ty>) -> u8 {
        let from_contents = self.graph.flags(owner, contents);
        let registered = if from_contents == 0 { 0 } else { flag::REGISTERED };
        let from_kind = match kind {
            VariantKind::Pinned if self.features.unshared.contains(&owner) => flag::OWNS_CELL,
            VariantKind::Value | VariantKind::Pinned => 0,
            VariantKind::Object | VariantKind::Knot if self.features.force => {
                flag::IDENTITY | flag::BEARS_TOKENS | registered
            }
            VariantKind::Object => flag::IDENTITY,
            VariantKind::Knot | VariantKind::Reference => flag::IDENTITY | registered,
        };
        from_contents | from_kind
    }

    fn next_shape(&self) -> u32 {
        self.shapes.borrow().len() as u32
    }

    fn add_shape(&self, shape: Shape) -> u32 {
        let index = self.next_shape();
        self.shapes.borrow_mut().push(shape);
        index
    }
}
