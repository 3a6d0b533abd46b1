//! Turns Ctrl-C into a flag while a declaration is being dealt with.

use std::sync::atomic::{AtomicBool, Ordering};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

extern "C" fn raise_flag(_signal: libc::c_int) {
    INTERRUPTED.store(true, Ordering::Relaxed);
}

/// Runs `work` with a flag that Ctrl-C sets.
pub fn catching<T>(work: impl FnOnce(&AtomicBool) -> T) -> T {
    INTERRUPTED.store(false, Ordering::Relaxed);
    let former = set_action(raise_flag as extern "C" fn(libc::c_int) as libc::sighandler_t);
    let result = work(&INTERRUPTED);
    set_action(former);
    result
}

fn set_action(action: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: the action is the one that the signal had before, or `raise_flag`, which only stores to an atomic.
    unsafe { libc::signal(libc::SIGINT, action) }
}
