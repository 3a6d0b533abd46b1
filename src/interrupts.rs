//! Holds back Ctrl-C while temporary files exist, and turns it into a flag for the REPL.
//!
//! At any other time a signal simply ends the process, since there is nothing to clean up.

use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};

use libc::c_int;

/// `SIGXFSZ` is here so that a limit on the size of files is an error from `write`, like a full disk.
const SIGNALS: [c_int; 5] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGXFSZ];

/// The signal that is being held back, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

extern "C" fn hold_back(signal: c_int) {
    if signal != libc::SIGXFSZ {
        PENDING.store(signal, Ordering::SeqCst);
    }
}

/// Runs `work`, and only then lets a signal that came meanwhile end the process. Child processes still
/// get their signals at once.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    let former_actions = SIGNALS.map(|signal| {
        let former = set_action(signal, hold_back as extern "C" fn(c_int) as libc::sighandler_t);
        if former == libc::SIG_IGN {
            set_action(signal, former);
        }
        (signal, former)
    });
    let result = work();
    for (signal, former) in former_actions {
        set_action(signal, former);
    }
    if is_pending() {
        // SAFETY: `raise` takes any signal number, and touches no memory of ours.
        unsafe { libc::raise(PENDING.swap(0, Ordering::SeqCst)) };
    }
    result
}

/// Whether the process will end when the enclosing [`deferred`] does.
pub fn is_pending() -> bool {
    PENDING.load(Ordering::SeqCst) != 0
}

extern "C" fn raise_flag(_signal: c_int) {
    INTERRUPTED.store(true, Ordering::Relaxed);
}

/// Runs `work` with a flag that Ctrl-C sets.
pub fn catching<T>(work: impl FnOnce(&AtomicBool) -> T) -> T {
    INTERRUPTED.store(false, Ordering::Relaxed);
    let former = set_action(libc::SIGINT, raise_flag as extern "C" fn(c_int) as libc::sighandler_t);
    let result = work(&INTERRUPTED);
    set_action(libc::SIGINT, former);
    result
}

fn set_action(signal: c_int, action: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: the action is one that the signal had before, or a handler here, which only stores to an atomic.
    unsafe { libc::signal(signal, action) }
}
