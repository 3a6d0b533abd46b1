//! The backtrace of a run-time error. It is read after the unwinding, which leaves the frames as they were.

use core::iter::successors;

use lingay_abi::program::{NO_SITE, Site, feature};

use crate::control::segment::{frames_below, running_from};
use crate::failure::{Cause, Failure};
use crate::instance::Instance;
use crate::support::handle::{Handle, Slot};
use crate::text::format::Digits;

/// How many lines are kept from each end of a long backtrace.
const FIRST_LINES: usize = 20;
const LAST_LINES: usize = 10;

/// Consecutive frames that wait on the same line.
#[derive(Clone, Copy, Default)]
struct Line {
    site: Site,
    frames: usize,
}

impl Instance {
    /// Gives whole lines piece by piece, so that it needs no memory.
    #[cold]
    pub fn describe_backtrace(&self, failure: Failure, emit: fn(&[u8])) {
        if self.waiting_sites(failure).next().is_none_or(|site| self.is_at_top_level(site)) {
            return;
        }
        emit(b"backtrace, innermost first:\n");
        let (mut last, mut count, mut left_out) = ([Line::default(); LAST_LINES], 0, 0);
        for line in folded(self.waiting_sites(failure)) {
            if count < FIRST_LINES {
                self.describe_line(line, emit);
            } else {
                left_out += core::mem::replace(&mut last[count % LAST_LINES], line).frames;
            }
            count += 1;
        }
        if left_out != 0 {
            [b"  ... frames left out: ", &*Digits::of(left_out as u64), b"\n"].into_iter().for_each(emit);
        }
        for number in count.saturating_sub(LAST_LINES).max(FIRST_LINES)..count {
            self.describe_line(last[number % LAST_LINES], emit);
        }
        if !self.has(feature::TRACING) {
            emit(b"  (compile with -g to see every frame)\n");
        }
    }

    fn is_at_top_level(&self, site: Site) -> bool {
        self.name(site.function).is_empty()
    }

    /// The site of the failure, then those of the native calls, then those of the frames in segments.
    fn waiting_sites(&self, failure: Failure) -> impl Iterator<Item = Site> {
        // Some failures name a `catchcont`, a class or a cast, which is not where the program is. If it really
        // is at the top level, no frame waits and there is no backtrace.
        let is_elsewhere = matches!(failure.cause, Cause::OutsideCatchcont | Cause::CrossesTransaction)
            || failure.site != NO_SITE && self.is_at_top_level(self.site(failure.site));
        let trace = self.heap.head.trace;
        let calls = successors(Handle::at_nullable(trace.call), |call| Handle::at_nullable(call.caller));
        let segments = Handle::at_nullable(trace.segment).into_iter().flat_map(running_from);
        let frames = segments.flat_map(move |segment| {
            frames_below(
                segment,
                Slot::at(if segment.pointer() == trace.segment { trace.sp } else { segment.top }),
            )
        });
        let waiting = calls.map(|call| call.site).chain(frames.map(|(_, descriptor)| descriptor.site));
        let numbers = (!is_elsewhere).then_some(failure.site).into_iter().chain(waiting);
        numbers.filter(|&number| number != NO_SITE).map(|number| self.site(number))
    }

    #[inline(never)]
    fn describe_line(&self, Line { site, frames }: Line, emit: fn(&[u8])) {
        let function = self.name(site.function);
        let function = if function.is_empty() { b"the top level" } else { function };
        [b"  in ", function, b", ", self.name(site.file), b":", &Digits::of(site.line.into())]
            .into_iter()
            .for_each(emit);
        if frames > 1 {
            [b" (", &*Digits::of(frames as u64), b" times)"].into_iter().for_each(emit);
        }
        emit(b"\n");
    }
}

fn folded(sites: impl Iterator<Item = Site>) -> impl Iterator<Item = Line> {
    let mut sites = sites.map(|site| Site { column: 0, ..site }).peekable();
    core::iter::from_fn(move || {
        let site = sites.next()?;
        Some(Line { site, frames: 1 + core::iter::from_fn(|| sites.next_if_eq(&site)).count() })
    })
}
