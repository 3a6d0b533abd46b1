//! The heap: allocation, and typed access to nodes.

use std::ops::{Index, IndexMut};

use dashu_int::IBig;
use index_vec::IndexVec;
use lingay_frontend::names::Name;

use crate::value::{
    Class, Continuation, Handle, Node, Object, Token, Trace, Value, Variable, View, ill_typed,
};

#[derive(Clone, Copy, Default)]
pub struct Flags {
    /// Whether a test variable or a temporary can be reached without going through an object. No
    /// other node is changed by a substitution, or holds a continuation.
    pub open: bool,
    /// Whether this and every continuation in it may be used more than once.
    pub shared: bool,
}

#[derive(Default)]
pub struct Heap {
    pub(super) nodes: IndexVec<Handle, Node>,
    pub flags: IndexVec<Handle, Flags>,
    pub(super) vacant: Vec<Handle>,
    /// Roughly the words allocated and the steps taken since the last collection.
    pub(super) debt: usize,
}

impl Index<Handle> for Heap {
    type Output = Node;

    fn index(&self, handle: Handle) -> &Node {
        &self.nodes[handle]
    }
}

impl IndexMut<Handle> for Heap {
    fn index_mut(&mut self, handle: Handle) -> &mut Node {
        &mut self.nodes[handle]
    }
}

/// Roughly the words that a node takes, apart from a continuation's frames.
pub(super) fn weight(node: &Node) -> usize {
    6 + match node {
        Node::Big(big) => big.as_sign_words().1.len(),
        Node::String(text) => text.len() / 8,
        Node::Record(values) => 2 * values.len(),
        Node::Object(object) => 2 * object.slots.len(),
        Node::Forced(forced) => forced.saved.iter().map(|(_, slots)| 3 + 2 * slots.len()).sum(),
        _ => 0,
    }
}

impl Heap {
    pub fn add(&mut self, mut node: Node) -> Handle {
        let mut open = false;
        match node {
            Node::Variable(_) | Node::Continuation(_) | Node::Temporary(_) => open = true,
            Node::Object(_) => {}
            _ => node.trace(&mut |part| open |= self.flags[*part].open),
        }
        self.place(node, Flags { open, shared: false })
    }

    pub fn duplicate(&mut self, handle: Handle) -> Handle {
        self.place(self.nodes[handle].clone(), self.flags[handle])
    }

    fn place(&mut self, node: Node, flags: Flags) -> Handle {
        self.debt += weight(&node);
        match self.vacant.pop() {
            Some(handle) => {
                (self.nodes[handle], self.flags[handle]) = (node, flags);
                handle
            }
            None => {
                self.flags.push(flags);
                self.nodes.push(node)
            }
        }
    }

    /// Brings the next collection nearer, for work that garbage may have caused.
    pub fn charge(&mut self, work: usize) {
        self.debt += work;
    }

    pub fn is_open(&self, value: Value) -> bool {
        value.pointee().is_some_and(|handle| self.flags[handle].open)
    }

    pub fn value(&mut self, node: Node) -> Value {
        Value::Node(self.add(node))
    }

    pub fn record(&mut self, components: impl Into<Box<[Value]>>) -> Value {
        let components = components.into();
        if components.is_empty() { Value::Unit } else { self.value(Node::Record(components)) }
    }

    pub fn tag(&mut self, label: Name, payload: Value) -> Value {
        self.value(Node::Tag(label, payload))
    }

    pub fn string(&mut self, text: impl Into<String>) -> Value {
        self.value(Node::String(text.into()))
    }

    /// `text ++ more`. The result shares a buffer with `text` if nothing else has been appended to that, so
    /// building a string piece by piece takes linear time.
    pub fn append(&mut self, text: Value, more: &str) -> Value {
        if let Node::Prefix { buffer, length } = self[text.handle()]
            && let Node::String(contents) = &mut self[buffer]
            && contents.len() == length
        {
            contents.push_str(more);
            self.charge(more.len() / 8);
            return self.value(Node::Prefix { buffer, length: length + more.len() });
        }
        let joined = [self.as_str(text), more].concat();
        let length = joined.len();
        let buffer = self.add(Node::String(joined));
        self.value(Node::Prefix { buffer, length })
    }

    pub fn integer(&mut self, integer: IBig) -> Value {
        match i64::try_from(&integer) {
            Ok(small) => Value::Int(small),
            Err(_) => self.value(Node::Big(integer)),
        }
    }

    pub fn prom(&mut self, value: Value) -> Value {
        match self.node(value) {
            Some(Node::Prom(_) | Node::Forced(_) | Node::Delayed { .. } | Node::Variable(_)) => {
                self.value(Node::Prom(value))
            }
            _ => value,
        }
    }

    pub fn node(&self, value: Value) -> Option<&Node> {
        match value {
            Value::Node(handle) => Some(&self.nodes[handle]),
            _ => None,
        }
    }

    /// The value beneath every `prom`, with nothing restored (ruling 19).
    pub fn strip(&self, mut value: Value) -> Value {
        loop {
            value = match self.node(value) {
                Some(Node::Prom(inner) | Node::Delayed { preview: inner, .. }) => *inner,
                Some(Node::Forced(forced)) => forced.value,
                _ => return value,
            };
        }
    }

    pub fn components(&self, record: Value) -> &[Value] {
        match self.node(record) {
            Some(Node::Record(components)) => components,
            None if matches!(record, Value::Unit) => &[],
            _ => ill_typed("a record"),
        }
    }

    /// The record of the components at these positions.
    pub fn select(&mut self, record: Value, positions: &[usize]) -> Value {
        let components = self.components(record);
        self.record(positions.iter().map(|&position| components[position]).collect::<Vec<_>>())
    }

    /// `whole +> part`, where the part's components lie at these positions.
    pub fn replace(&mut self, whole: Value, positions: &[usize], part: Value) -> Value {
        let mut components = self.components(whole).to_vec();
        for (&position, &component) in positions.iter().zip(self.components(part)) {
            components[position] = component;
        }
        self.record(components)
    }

    pub fn as_tag(&self, value: Value) -> (Name, Value) {
        let Node::Tag(label, payload) = self[value.handle()] else { ill_typed("a tag") };
        (label, payload)
    }

    pub fn as_str(&self, value: Value) -> &str {
        match &self[value.handle()] {
            Node::String(text) => text,
            Node::Prefix { buffer, length } => &self.as_str(Value::Node(*buffer))[..*length],
            _ => ill_typed("a string"),
        }
    }

    pub fn as_integer(&self, value: Value) -> IBig {
        match (value, self.node(value)) {
            (Value::Int(small), _) => small.into(),
            (_, Some(Node::Big(big))) => big.clone(),
            _ => ill_typed("an integer"),
        }
    }

    pub fn class(&self, handle: Handle) -> Class {
        let Node::Class(class) = &self[handle] else { ill_typed("a class") };
        **class
    }

    pub fn view(&self, handle: Handle) -> View {
        let Node::View(view) = self[handle] else { ill_typed("a view") };
        view
    }

    pub fn continuation(&self, handle: Handle) -> &Continuation {
        let Node::Continuation(continuation) = &self[handle] else { ill_typed("an unused continuation") };
        continuation
    }

    pub fn object(&self, handle: Handle) -> &Object {
        let Node::Object(object) = &self[handle] else { ill_typed("an object") };
        object
    }

    pub(super) fn object_mut(&mut self, handle: Handle) -> &mut Object {
        let Node::Object(object) = &mut self[handle] else { ill_typed("an object") };
        object
    }

    pub fn variable(&mut self, handle: Handle) -> &mut Variable {
        let Node::Variable(variable) = &mut self[handle] else { ill_typed("a test variable") };
        variable
    }

    pub fn token(&mut self, handle: Handle) -> &mut Token {
        let Node::Token(token) = &mut self[handle] else { ill_typed("a token") };
        token
    }

    pub fn temporary(&mut self, handle: Handle) -> &mut Value {
        let Node::Temporary(state) = &mut self[handle] else { ill_typed("a temporary") };
        state
    }

    /// Follows variables that are bound to variables, and gives the last. It shortens the chain, so
    /// that trapping again and again takes constant time and space (ruling 26).
    pub fn last_variable(&mut self, first: Handle) -> Handle {
        let mut last = first;
        while let Some(next) = self.next_variable(last) {
            last = next;
        }
        let mut link = first;
        while let Some(next) = self.next_variable(link) {
            self.variable(link).bound = Some(Value::Node(last));
            link = next;
        }
        last
    }

    fn next_variable(&self, handle: Handle) -> Option<Handle> {
        let Node::Variable(Variable { bound: Some(Value::Node(next)), .. }) = self[handle] else {
            return None;
        };
        matches!(self[next], Node::Variable(_)).then_some(next)
    }
}
