//! The table of the values that C holds.
//!
//! A handle is a place in the table and that place's generation, masked with a key that each instance draws
//! for itself. To another instance it is therefore a random word, which hits a given live place once in 2^61.

use lingay_abi::{Word, hash};

use super::Refusal;
use crate::failure::{Cause, Fallible};
use crate::support::buffer::Buffer;

/// Every key has this bit and no index has, so no handle is zero.
const INDEX_LIMIT: usize = 1 << 31;

#[derive(Default)]
pub struct Handles {
    places: Buffer<Place>,
    /// One more than the index of the first vacant place, or zero.
    vacant: usize,
    key: Word,
}

#[derive(Clone, Copy)]
struct Place {
    /// Counted, and odd. A vacant place holds twice the next value of [`Handles::vacant`].
    content: Word,
    generation: u32,
    /// The number of the handle's type.
    kind: u32,
}

impl Handles {
    /// No two instances have the same address at the same time.
    pub fn new(instance_address: usize) -> Handles {
        let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a live local.
        unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut now) };
        let key =
            [instance_address as u64, now.tv_sec as u64, now.tv_nsec as u64].into_iter().fold(0, hash::word);
        Handles { key: key as Word | INDEX_LIMIT, ..Handles::default() }
    }

    /// Takes over a count of the block.
    pub fn insert(&mut self, block: Word, kind: u32) -> Fallible<Word> {
        let index = match self.vacant.checked_sub(1) {
            Some(index) => index,
            None if self.places.len() == INDEX_LIMIT => return Err(Cause::OutOfMemory.into()),
            None => {
                self.places.push(Place { content: 0, generation: 0, kind }).map(|()| self.places.len() - 1)?
            }
        };
        let place = &mut self.places[index];
        self.vacant = place.content / 2;
        (place.content, place.kind) = (block, kind);
        Ok(((place.generation as Word) << 32 | index) ^ self.key)
    }

    /// Gives the block, borrowed.
    pub fn get(&self, handle: Word, kind: u32) -> Fallible<Word> {
        Ok(self.places[self.index_of(handle, kind)?].content)
    }

    /// Gives the block, with the table's count.
    pub fn remove(&mut self, handle: Word, kind: u32) -> Fallible<Word> {
        let index = self.index_of(handle, kind)?;
        let place = &mut self.places[index];
        let block = core::mem::replace(&mut place.content, 2 * self.vacant);
        place.generation += 1;
        // A place that has run out of generations is never used again.
        if place.generation < u32::MAX {
            self.vacant = index + 1;
        }
        Ok(block)
    }

    /// Gives up all the blocks.
    pub fn drain(&mut self) -> impl Iterator<Item = Word> {
        self.vacant = 0;
        core::iter::from_fn(|| self.places.pop()).map(|place| place.content)
    }

    fn index_of(&self, handle: Word, kind: u32) -> Result<usize, Refusal> {
        let unmasked = handle ^ self.key;
        let (index, generation) = (unmasked as u32 as usize, (unmasked >> 32) as u32);
        match self.places.get(index) {
            Some(place) if generation == place.generation && place.content & 1 == 1 => {
                if place.kind == kind {
                    Ok(index)
                } else {
                    Err(Refusal::MistypedHandle)
                }
            }
            Some(place) if generation < place.generation => Err(Refusal::StaleHandle),
            _ if handle == 0 => Err(Refusal::NullHandle),
            _ => Err(Refusal::ForeignHandle),
        }
    }
}
