//! A line that says what a long build is doing. It appears on a terminal only.

use std::fmt::Write;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

/// A phase that ends sooner shows nothing.
const QUIET_PERIOD: Duration = Duration::from_millis(500);

/// Runs `work`, showing `activity` on standard error while it takes long.
pub fn showing<T>(activity: &'static str, work: impl FnOnce() -> T) -> T {
    let spinner = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
    if spinner.is_hidden() {
        return work();
    }
    let status = move |state: &ProgressState, line: &mut dyn Write| {
        if state.elapsed() >= QUIET_PERIOD {
            let _ = write!(line, "{activity}... {:.1} s", state.elapsed().as_secs_f64());
        }
    };
    let style = ProgressStyle::with_template("{status}").expect("the template is valid");
    spinner.set_style(style.with_key("status", status));
    spinner.enable_steady_tick(Duration::from_millis(100));
    work()
}
