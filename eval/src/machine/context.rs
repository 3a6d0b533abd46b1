//! Evaluation contexts (section 5.3), as explicit frames.
//!
//! The context is cut into segments at each `catchcont`, `force` and `tx::atomic`. A segment is a run
//! of stacks, so that capturing and resuming move stacks whole and never copy a frame.

use std::collections::VecDeque;

use lingay_frontend::names::Name;

use crate::code::{CastId, ClassId, TermId};
use crate::value::{Handle, Time, Trace, Value};

/// What to do with a value.
#[derive(Clone, Copy)]
pub enum Frame {
    /// It is the next operand of this operation, after so many that are on the stack.
    Operand {
        term: TermId,
        done: usize,
    },
    /// It is the condition or the subject of this term.
    Choose(TermId),
    /// It is the value of this declaration of a block.
    Bind {
        term: TermId,
        position: usize,
    },
    /// It is the result of the running function.
    Leave {
        caller_base: usize,
    },
    /// It is a function, to be applied to this.
    ApplyTo(Value),
    /// It is an argument, for this function.
    PassTo(Value),
    Der,
    Cast(CastId),
    /// It is the next component of a record that is being cast, after so many that are on the stack.
    CastComponent {
        cast: CastId,
        record: Handle,
        done: usize,
    },
    Tag(Name),
    /// It takes the place of what this promoted value held.
    Repromote {
        original: Value,
        cast: CastId,
    },
    Guard(CastId),
    /// It is the fields of an object that this [`Constructor`](crate::value::Node) makes.
    Allocate(Handle),
    /// It is what a generator returned, of which one method is wanted.
    Generated {
        view: Handle,
        method: u32,
        started: Time,
    },
    /// It is a linear method's result and the object's new state.
    PutBack(Handle),
    /// It is an inherited linear method's result, to which the subclass's fields return.
    RestoreFields {
        subclass: ClassId,
        temporary: Handle,
    },
    /// It is the result of a `self` call in such a method, from which they are taken again.
    HideFields {
        subclass: ClassId,
        temporary: Handle,
    },
}

#[derive(Clone, Default)]
pub struct Stack {
    pub frames: Vec<Frame>,
    /// The slots of each unfinished call, each followed by its pending operands.
    pub values: Vec<Value>,
    /// Where the slots of the newest call start.
    pub base: usize,
}

/// What happens when a segment returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delimiter {
    /// Nothing: this is a top-level item, or the outer end of a continuation.
    None,
    CatchCont(Handle),
    /// `saveheap`, with its token.
    Force(Handle),
    /// The body of the level that opened at this time.
    Atomic(Time),
}

#[derive(Clone)]
pub struct Segment {
    pub delimiter: Delimiter,
    /// Outermost first.
    stacks: VecDeque<Stack>,
}

impl Segment {
    pub fn token(&self) -> Option<Handle> {
        match self.delimiter {
            Delimiter::Force(token) => Some(token),
            _ => None,
        }
    }

    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.stacks.iter().flat_map(|stack| &stack.frames)
    }

    pub fn size(&self) -> usize {
        1 + self.stacks.iter().map(Stack::size).sum::<usize>()
    }
}

impl Stack {
    fn size(&self) -> usize {
        4 * self.frames.len() + 2 * self.values.len()
    }
}

#[derive(Default)]
pub struct Context {
    /// The innermost stack of the innermost segment, which does not list it.
    pub stack: Stack,
    segments: Vec<Segment>,
    tokens: Vec<Handle>,
}

impl Context {
    /// How many segments there are.
    pub fn depth(&self) -> usize {
        self.segments.len()
    }

    pub fn size(&self) -> usize {
        self.stack.size() + self.segments.iter().map(Segment::size).sum::<usize>()
    }

    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.segments.iter().flat_map(Segment::frames).chain(&self.stack.frames)
    }

    /// The tokens in effect (ruling 22).
    pub fn tokens(&self) -> &[Handle] {
        &self.tokens
    }

    /// Whether a `catchcont` is armed.
    pub fn has_trap(&self) -> bool {
        self.segments.iter().any(|segment| matches!(segment.delimiter, Delimiter::CatchCont(_)))
    }

    /// The position of the innermost segment with this delimiter.
    pub fn find(&self, delimiter: Delimiter) -> Option<usize> {
        self.segments.iter().rposition(|segment| segment.delimiter == delimiter)
    }

    pub fn enter(&mut self, delimiter: Delimiter) {
        self.park();
        self.push(Segment { delimiter, stacks: VecDeque::new() });
    }

    /// Goes on from a stack that has no frames left, and gives the delimiter if that ends a segment.
    pub fn next_stack(&mut self) -> Option<Delimiter> {
        if let Some(stack) = self.segments.last_mut()?.stacks.pop_back() {
            self.stack = stack;
            return None;
        }
        let ended = self.segments.pop()?;
        if ended.token().is_some() {
            self.tokens.pop();
        }
        Some(ended.delimiter)
    }

    /// Removes the segments from this position inwards. The first loses its delimiter.
    pub fn capture(&mut self, position: usize) -> Vec<Segment> {
        self.park();
        let mut captured = self.segments.split_off(position);
        self.tokens.truncate(self.tokens.len() - captured.iter().filter_map(Segment::token).count());
        captured[0].delimiter = Delimiter::None;
        captured
    }

    /// Puts captured segments back. The first joins the innermost one here.
    pub fn reinstate(&mut self, captured: Vec<Segment>) {
        self.park();
        let mut captured = captured.into_iter();
        if let (Some(Segment { stacks: outer, .. }), Some(first)) =
            (self.segments.last_mut(), captured.next())
        {
            // Moving the shorter run keeps a turn cheap however long the other has grown.
            let mut inner = first.stacks;
            if outer.len() < inner.len() {
                outer.drain(..).rev().for_each(|stack| inner.push_front(stack));
                *outer = inner;
            } else {
                outer.append(&mut inner);
            }
        }
        captured.for_each(|segment| self.push(segment));
    }

    fn push(&mut self, segment: Segment) {
        self.tokens.extend(segment.token());
        self.segments.push(segment);
    }

    fn park(&mut self) {
        if let Some(segment) = self.segments.last_mut().filter(|_| !self.stack.frames.is_empty()) {
            segment.stacks.push_back(std::mem::take(&mut self.stack));
        }
    }
}

impl Trace for Frame {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        match self {
            Frame::ApplyTo(value) | Frame::PassTo(value) | Frame::Repromote { original: value, .. } => {
                value.trace(visit)
            }
            Frame::CastComponent { record: handle, .. }
            | Frame::Allocate(handle)
            | Frame::Generated { view: handle, .. }
            | Frame::PutBack(handle)
            | Frame::RestoreFields { temporary: handle, .. }
            | Frame::HideFields { temporary: handle, .. } => visit(handle),
            Frame::Operand { .. } | Frame::Choose(_) | Frame::Bind { .. } | Frame::Leave { .. } => {}
            Frame::Der | Frame::Cast(_) | Frame::Tag(_) | Frame::Guard(_) => {}
        }
    }
}

impl Trace for Stack {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        self.frames.trace(visit);
        self.values.trace(visit);
    }
}

impl Trace for Segment {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        if let Delimiter::CatchCont(handle) | Delimiter::Force(handle) = &mut self.delimiter {
            visit(handle);
        }
        self.stacks.iter_mut().for_each(|stack| stack.trace(visit));
    }
}

impl Trace for Context {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        self.stack.trace(visit);
        self.segments.trace(visit);
    }
}
