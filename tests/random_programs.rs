//! A quick batch of generated programs, which must do the same on the evaluator and as compiled code.

use std::path::Path;

use lingay_differential::campaign::Campaign;

#[test]
fn all_modes_agree() {
    let campaign = Campaign {
        compiler: env!("CARGO_BIN_EXE_lingay-llvm").into(),
        seeds: 1..61,
        levels: vec![0, 2],
        threads: 2,
        failures: Path::new(env!("CARGO_TARGET_TMPDIR")).join("differential"),
        most_failures: 1,
        shrinks: false,
        suspends: false,
    };
    let report = campaign.run(|_| {}).unwrap();
    assert!(report.failures.is_empty() && report.agreed >= 50, "{report}");
}
