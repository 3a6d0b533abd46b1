//! Entering code, failing out of it, and reading settings.

use core::ffi::c_void;

use lingay_abi::Word;
use lingay_abi::program::InstanceHead;

use super::machine::{Machine, int};
use crate::failure::{Cause, Failure};
use crate::host::settings::parse_size;
use crate::support::handle::Handle;

struct Scene {
    machine: Machine,
    object: Word,
}

const FAILURE: Failure = Failure { cause: Cause::DivisionByZero, site: 0 };

extern "C" fn write_and_fail(_: *mut InstanceHead, scene: *mut c_void) {
    let mut scene = Handle::<Scene>::at(scene.cast());
    let Scene { machine, object } = &mut *scene;
    machine.open_level();
    machine.set(*object, 0, int(99));
    machine.pop();
    machine.raise(FAILURE);
}

/// Commits a write, in a level that is open while an inner entry fails.
extern "C" fn enter_again(head: *mut InstanceHead, argument: *mut c_void) {
    let mut scene = Handle::<Scene>::at(argument.cast());
    let (object, here) = (scene.object, &raw const argument as usize);
    assert!((Handle::at(head).stack_limit..scene.machine.stack.top).contains(&here));
    scene.machine.open_level();
    scene.machine.set(object, 0, int(2));
    assert_eq!(scene.machine.instance.enter(write_and_fail, argument), Err(FAILURE));
    scene.machine.close_level();
}

#[test]
fn a_failure_returns_to_the_latest_entry_and_undoes_its_levels() {
    let mut machine = Machine::new();
    let (mut instance, object) = (machine.instance, machine.object(int(1)));
    let mut scene = Scene { machine, object };
    assert_eq!(instance.enter(write_and_fail, (&raw mut scene).cast()), Err(FAILURE));
    assert_eq!(scene.machine.get(object, 0), int(1));
    assert_eq!(instance.enter(enter_again, (&raw mut scene).cast()), Ok(()));
    assert_eq!((scene.machine.get(object, 0), instance.heap.level_count()), (int(2), 0));

    let mut message = Vec::new();
    instance.describe(FAILURE, |piece| message.extend(piece));
    assert_eq!(str::from_utf8(&message), Ok("division by zero\n at test.lgy:12:5"));
    scene.machine.finish([object]);
}

#[test]
fn sizes_have_an_optional_unit() {
    for (text, expected) in [
        ("65536", Some(65536)),
        ("512k", Some(512 << 10)),
        ("4G", Some(4 << 30)),
        ("M", None),
        ("-1", None),
        ("1.5G", None),
        ("99999999999999G", None),
    ] {
        assert_eq!(parse_size(text.as_bytes()), expected, "{text}");
    }
}
