//! Scopes, their tokens, and sets of tokens.
//!
//! A set is an immutable list, with its newest token first and its tail shared. Every counted link has an
//! uncounted list that runs the other way, so a token finds its bearers without looking at anything else:
//!
//! ```text
//! object --> membership --> set --> set --> ...          segment --> scope --> scope --> ...
//!                            |       |                                 |
//!                          token   token                              set
//! ```

use core::mem::offset_of;

use lingay_abi::Word;
use lingay_abi::block::{Header, shape};

use super::Forces;
use super::membership::{Membership, members};
use crate::control::segment::running_from;
use crate::failure::Fallible;
use crate::heap::{Heap, dup, unique};
use crate::support::handle::{Block, Handle};
use crate::support::ring::Ring;

/// A `force` whose thunk has not ended. The copies of a continuation share it, so it may end many times.
#[repr(C)]
pub struct Scope {
    header: Header,
    /// The next scope in the same segment.
    pub outer: Word,
    /// Its own token and then those of the outer scopes, or zero until something asks for them.
    pub tokens: Word,
}

#[repr(C)]
pub struct Token {
    header: Header,
    pub serial: usize,
    /// Whether its scope can still end. Once it cannot, bearing the token means nothing.
    pub open: bool,
    /// The sets that start with this token.
    sets: Ring,
}

#[repr(C)]
pub struct TokenSet {
    header: Header,
    pub token: Word,
    pub rest: Word,
    place_with_token: Ring,
    place_with_rest: Ring,
    /// The sets whose `rest` this is.
    supersets: Ring,
    /// The objects and arrays that bear exactly this set.
    bearers: Ring,
}

const SETS: usize = offset_of!(Token, sets);
const PLACE_WITH_TOKEN: usize = offset_of!(TokenSet, place_with_token);
const PLACE_WITH_REST: usize = offset_of!(TokenSet, place_with_rest);
const SUPERSETS: usize = offset_of!(TokenSet, supersets);
const BEARERS: usize = offset_of!(TokenSet, bearers);

fn newest_token(set: Word) -> Option<Handle<Token>> {
    Handle::<TokenSet>::try_of(set).map(|set| Handle::of(set.token))
}

fn rest(set: Word) -> Word {
    Handle::<TokenSet>::of(set).rest
}

fn skip_closed(mut set: Word) -> Word {
    while newest_token(set).is_some_and(|token| !token.open) {
        set = rest(set);
    }
    set
}

/// The set that an object or an array bears, borrowed.
pub fn tokens_of(bearer: Block) -> Word {
    Handle::<Membership>::try_of(*bearer.tail()).map_or(0, |membership| membership.list_owner)
}

pub fn bearers_of(set: Handle<TokenSet>) -> Handle<Ring> {
    set.ring(BEARERS)
}

/// Empties the lists that start at a new token or set. Other blocks have none.
#[inline]
pub fn clear_lists(block: Block) {
    match block.shape {
        shape::TOKEN => block.ring(SETS).clear(),
        shape::TOKEN_SET => [SUPERSETS, BEARERS].into_iter().for_each(|list| block.ring(list).clear()),
        _ => {}
    }
}

/// Puts a new set in the lists of its token and of its rest.
pub fn enlist_set(set: Handle<TokenSet>) {
    Handle::<Token>::of(set.token).ring(SETS).insert(set.ring(PLACE_WITH_TOKEN));
    match Handle::<TokenSet>::try_of(set.rest) {
        Some(rest) => rest.ring(SUPERSETS).insert(set.ring(PLACE_WITH_REST)),
        None => set.ring(PLACE_WITH_REST).clear(),
    }
}

/// Takes a set that is being freed out of its lists.
pub fn forget_set(set: Handle<TokenSet>) {
    set.ring(PLACE_WITH_TOKEN).unlink();
    set.ring(PLACE_WITH_REST).unlink();
}

impl Heap {
    /// Makes an object or an array bear exactly these tokens.
    pub fn set_tokens(&mut self, bearer: Block, tokens: Word) -> Fallible {
        if tokens_of(bearer) == tokens {
            return Ok(());
        }
        let mut membership = 0;
        if let Some(set) = Handle::<TokenSet>::try_of(tokens) {
            let mut joined = self.join(bearers_of(set), bearer)?;
            joined.list_owner = dup(tokens);
            membership = joined.word();
        }
        self.drop(bearer.tail().replace(membership));
        Ok(())
    }

    /// Consumes a token, and a set of older ones.
    fn add_token(&mut self, token: Word, rest: Word) -> Fallible<Word> {
        let mut set =
            self.new_block::<TokenSet>(shape::TOKEN_SET, size_of::<TokenSet>() / size_of::<Word>())?;
        (set.token, set.rest) = (token, rest);
        clear_lists(set.cast());
        enlist_set(set);
        Ok(set.word())
    }

    pub fn begin_force(&mut self) -> Fallible {
        let mut segment = Handle::at(self.head.segment);
        let scope = self.place(Scope { header: unique(shape::SCOPE), outer: segment.scopes, tokens: 0 })?;
        segment.scopes = scope.word();
        self.open_scopes += 1;
        Ok(())
    }

    /// Closes the token of a scope that is being freed.
    pub fn retire_scope(&mut self, scope: Handle<Scope>) {
        self.open_scopes -= 1;
        if let Some(mut token) = newest_token(scope.tokens) {
            token.open = false;
        }
    }
}

impl Forces {
    /// The tokens of all the running segments.
    pub fn current_tokens(&mut self, heap: &mut Heap) -> Fallible<Word> {
        let mut tokens = 0;
        if heap.open_scopes != 0 {
            for scope in running_from(Handle::at(heap.head.segment)).filter_map(|s| Handle::try_of(s.scopes))
            {
                let of_segment = self.tokens_of_scope(heap, scope)?;
                let both = self.union(heap, tokens, of_segment)?;
                heap.drop(core::mem::replace(&mut tokens, both));
            }
        }
        Ok(tokens)
    }

    /// Gives, borrowed, the tokens of a scope and the outer ones. They are made here, the oldest first.
    fn tokens_of_scope(&mut self, heap: &mut Heap, innermost: Handle<Scope>) -> Fallible<Word> {
        self.work.clear();
        let mut next = Some(innermost);
        while let Some(scope) = next.filter(|scope| scope.tokens == 0) {
            self.work.push(scope.word())?;
            next = Handle::try_of(scope.outer);
        }
        let mut tokens = next.map_or(0, |scope| scope.tokens);
        while let Some(scope) = self.work.pop() {
            self.latest_serial += 1;
            let (header, serial) = (unique(shape::TOKEN), self.latest_serial);
            let token = heap.place(Token { header, serial, open: true, sets: Ring::UNLINKED })?;
            clear_lists(token.cast());
            tokens = heap.add_token(token.word(), dup(tokens))?;
            Handle::<Scope>::of(scope).tokens = tokens;
        }
        Ok(tokens)
    }

    /// Borrows both sets. Whatever it has to build is free of closed tokens, so that sets stay small
    /// however often an object is restored and saved again.
    pub fn union(&mut self, heap: &mut Heap, first: Word, second: Word) -> Fallible<Word> {
        let (first, second) = (skip_closed(first), skip_closed(second));
        if first == 0 || second == 0 {
            return Ok(dup(first | second));
        }
        self.work.clear();
        let (mut left, mut right, mut first_adds, mut second_adds) = (first, second, false, false);
        while left != right {
            let [left_serial, right_serial] = [left, right].map(|set| newest_token(set).map(|t| t.serial));
            let newer = if left_serial > right_serial { left } else { right };
            self.work.push(Handle::<TokenSet>::of(newer).token)?;
            first_adds |= left_serial > right_serial;
            second_adds |= right_serial > left_serial;
            if left_serial >= right_serial {
                left = skip_closed(rest(left));
            }
            if right_serial >= left_serial {
                right = skip_closed(rest(right));
            }
        }
        match (first_adds, second_adds) {
            (false, _) => Ok(dup(second)),
            (true, false) => Ok(dup(first)),
            (true, true) => {
                self.work.iter().rev().try_fold(dup(left), |rest, &token| heap.add_token(dup(token), rest))
            }
        }
    }

    /// Lists in `bearers` all that bear the token of a scope. A set has each token once, so none is met twice.
    pub(super) fn find_bearers(&mut self, scope: Handle<Scope>) -> Fallible {
        self.bearers.clear();
        self.work.clear();
        let Some(token) = newest_token(scope.tokens) else { return Ok(()) };
        for set in token.ring(SETS).members::<TokenSet>(PLACE_WITH_TOKEN) {
            self.work.push(set.word())?;
        }
        while let Some(set) = self.work.pop().map(Handle::<TokenSet>::of) {
            members(set.ring(BEARERS)).try_for_each(|bearer| self.bearers.push(bearer.word()))?;
            for superset in set.ring(SUPERSETS).members::<TokenSet>(PLACE_WITH_REST) {
                self.work.push(superset.word())?;
            }
        }
        Ok(())
    }
}
