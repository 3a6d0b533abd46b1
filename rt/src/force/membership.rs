//! Lists that do not keep their members alive.
//!
//! A member holds the only count of a small block that is its place in the list. Freeing the member frees
//! that block, which takes itself out, so compiled code can free an object without knowing of the lists.

use core::mem::offset_of;

use lingay_abi::Word;
use lingay_abi::block::{Header, shape};

use crate::failure::Fallible;
use crate::heap::{Heap, unique};
use crate::support::handle::{Block, Handle};
use crate::support::ring::Ring;

#[repr(C)]
pub struct Membership {
    header: Header,
    /// Counted: the block that holds the head of the list, or zero if the instance does.
    pub list_owner: Word,
    pub member: Block,
    place: Ring,
}

const PLACE: usize = offset_of!(Membership, place);

impl Heap {
    pub fn join(&mut self, list: Handle<Ring>, member: Block) -> Fallible<Handle<Membership>> {
        let header = unique(shape::MEMBERSHIP);
        let membership = self.place(Membership { header, list_owner: 0, member, place: Ring::UNLINKED })?;
        enlist(list, membership);
        Ok(membership)
    }
}

pub fn enlist(list: Handle<Ring>, membership: Handle<Membership>) {
    list.insert(membership.ring(PLACE));
}

pub fn leave(membership: Handle<Membership>) {
    membership.ring(PLACE).unlink();
}

pub fn members(list: Handle<Ring>) -> impl Iterator<Item = Block> {
    list.members::<Membership>(PLACE).map(|membership| membership.member)
}
