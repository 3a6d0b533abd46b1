//! Intrusive circular lists. Their links are not counted: a member takes itself out before it is freed.

use core::marker::PhantomPinned;
use core::ptr;

use super::handle::Handle;

/// The head of a list, or the place of one member in it.
#[repr(C)]
pub struct Ring {
    previous: *mut Ring,
    next: *mut Ring,
    /// Neighbours write here, so a `&mut` to what holds a ring must not be taken for exclusive.
    pinned: PhantomPinned,
}

impl Ring {
    /// What a ring holds until it has an address, and can be cleared or inserted.
    pub const UNLINKED: Ring =
        Ring { previous: ptr::null_mut(), next: ptr::null_mut(), pinned: PhantomPinned };
}

impl<T> Handle<T> {
    /// The ring that is this many bytes into the `T`.
    pub fn ring(self, offset: usize) -> Handle<Ring> {
        Handle::at((self.address() + offset) as *mut Ring)
    }
}

impl Handle<Ring> {
    /// Makes this an empty list, or a member of none.
    pub fn clear(self) {
        self.fill(Ring { previous: self.pointer(), next: self.pointer(), ..Ring::UNLINKED });
    }

    pub fn insert(mut self, member: Handle<Ring>) {
        member.fill(Ring { previous: self.pointer(), next: self.next, ..Ring::UNLINKED });
        Handle::at(self.next).previous = member.pointer();
        self.next = member.pointer();
    }

    pub fn unlink(self) {
        Handle::at(self.previous).next = self.next;
        Handle::at(self.next).previous = self.previous;
    }

    /// The members, each a `T` that has its place `offset` bytes in. The latest one given may be freed.
    pub fn members<T>(self, offset: usize) -> impl Iterator<Item = Handle<T>> {
        let mut next = Handle::at(self.next);
        core::iter::from_fn(move || {
            let member = Some(next).filter(|&member| member != self)?;
            next = Handle::at(member.next);
            Some(Handle::at((member.address() - offset) as *mut T))
        })
    }
}
