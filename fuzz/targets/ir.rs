//! Any text, as IR: what parses can be verified and printed, and what is sound survives a round trip.

#![no_main]

use lingay_middle::text::parse;
use lingay_middle::verify::verify;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(program) = parse(text) else { return };
    let printed = program.to_string();
    if verify(&program).is_ok() {
        let again = parse(&printed).unwrap();
        assert_eq!(verify(&again), Ok(()));
        assert_eq!(again.to_string(), printed);
    }
});
