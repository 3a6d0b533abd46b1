//! Which types lead to a cell, and which lie on a cycle that a program can tie.

use index_vec::{IndexVec, index_vec};
use lingay_abi::block::flag;
use lingay_middle::analysis::strong_components;
use lingay_middle::ir::{Tables, Ty, Variant};

index_vec::define_index_type! {
    /// The data types come first, and then an array type for each row.
    struct Node = u32;
}

pub struct TypeGraph {
    first_array: usize,
    component_of: IndexVec<Node, usize>,
    components: Vec<Component>,
}

struct Component {
    reaches_cell: bool,
    has_identity: bool,
}

impl TypeGraph {
    pub fn new(tables: &Tables) -> TypeGraph {
        let of_datas = tables.datas.iter().map(|data| data.variants.iter().flat_map(field_types).collect());
        let contents: IndexVec<Node, Vec<Ty>> = of_datas.chain(tables.rows.iter().cloned()).collect();
        let (first_array, component_of) = (tables.datas.len(), index_vec![usize::MAX; contents.len()]);
        let mut graph = TypeGraph { first_array, component_of, components: Vec::new() };
        let edges: IndexVec<Node, Vec<Node>> =
            contents.iter().map(|types| types.iter().filter_map(|&ty| graph.node(ty)).collect()).collect();

        let has_identity = |node: &Node| {
            tables
                .datas
                .raw
                .get(node.index())
                .is_none_or(|data| data.variants.iter().any(Variant::has_identity))
        };
        for members in strong_components(&edges) {
            let reaches_cell =
                members.iter().flat_map(|&node| &contents[node]).any(|&ty| graph.reaches_cell(ty));
            for &node in &members {
                graph.component_of[node] = graph.components.len();
            }
            graph.components.push(Component { reaches_cell, has_identity: members.iter().any(has_identity) });
        }
        graph
    }

    /// `REACHES_CELL` and `CYCLIC`, as they apply to a block of the type `owner` with these contents.
    pub fn flags(&self, owner: Ty, contents: impl Iterator<Item = Ty>) -> u8 {
        let home = self.component(owner).filter(|&home| self.components[home].has_identity);
        contents.fold(0, |flags, ty| {
            let reaches_cell = if self.reaches_cell(ty) { flag::REACHES_CELL } else { 0 };
            let cyclic = if home.is_some() && self.component(ty) == home { flag::CYCLIC } else { 0 };
            flags | reaches_cell | cyclic
        })
    }

    pub fn reaches_cell(&self, ty: Ty) -> bool {
        let component = self.component(ty).and_then(|component| self.components.get(component));
        matches!(ty, Ty::Cell | Ty::Continuation | Ty::Snapshot)
            || component.is_some_and(|component| component.reaches_cell)
    }

    fn component(&self, ty: Ty) -> Option<usize> {
        self.node(ty).map(|node| self.component_of[node])
    }

    fn node(&self, ty: Ty) -> Option<Node> {
        match ty {
            Ty::Data(data) => Some(Node::new(data.index())),
            Ty::Array(row) => Some(Node::new(self.first_array + row.index())),
            _ => None,
        }
    }
}

pub fn field_types(variant: &Variant) -> impl Iterator<Item = Ty> + Clone {
    variant.fields.iter().map(|field| field.ty)
}
