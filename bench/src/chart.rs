//! Draws each benchmark's time over OCaml's as a bar, on a logarithmic scale that starts at 1.

use crate::measure::Row;
use crate::table::{by_group, ratio_text};
use crate::toolchain::Contender;

const WIDTH: f64 = 760.0;
const LINE_HEIGHT: f64 = 20.0;
/// Where the ratio 1 lies, and how far a factor of two moves a bar's end from there.
const AXIS: f64 = 500.0;
const DOUBLING: f64 = 50.0;
/// The powers of two that the scale spans. A longer bar is cut short; its label is still exact.
const SCALE: std::ops::RangeInclusive<i32> = -5..=4;

pub fn draw(rows: &[Row]) -> String {
    let mut bars = String::new();
    let mut y = 2.0 * LINE_HEIGHT;
    for group in by_group(rows) {
        y += 1.5 * LINE_HEIGHT;
        bars += &text(12.0, y, r#"font-weight="bold""#, group[0].case.group().title());
        for row in group {
            if let Some(ratio) = row.ratio(Contender::Lingay, Contender::OCaml, |figures| figures.seconds) {
                y += LINE_HEIGHT;
                bars += &bar(row.case.name(), ratio, y);
            }
        }
    }
    let height = y + LINE_HEIGHT;
    let title = text(12.0, 22.0, r#"font-size="15""#, "Run time relative to OCaml (left of 1 is faster)");
    let grid: String = SCALE.map(|power| grid_line(power, height)).collect();
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="white"/>
{title}{grid}{bars}</svg>
"#
    )
}

fn grid_line(power: i32, height: f64) -> String {
    let x = AXIS + f64::from(power) * DOUBLING;
    let label = if power < 0 { format!("1/{}", 1 << -power) } else { (1 << power).to_string() };
    let colour = if power == 0 { "#444" } else { "#e2e2e2" };
    let line = format!(r#"<line x1="{x}" x2="{x}" y1="54" y2="{}" stroke="{colour}"/>"#, height - 10.0);
    line + &text(x, 48.0, r#"text-anchor="middle""#, &label)
}

fn bar(name: &str, ratio: f64, y: f64) -> String {
    let end = AXIS + ratio.log2().clamp(f64::from(*SCALE.start()), f64::from(*SCALE.end())) * DOUBLING;
    let (colour, label_x, anchor) =
        if ratio <= 1.0 { ("#2a78b5", end - 5.0, "end") } else { ("#d9772b", end + 5.0, "start") };
    let (x, top, width) = (end.min(AXIS), y - 11.0, (end - AXIS).abs());
    format!(r#"<rect x="{x:.1}" y="{top}" width="{width:.1}" height="14" fill="{colour}"/>"#)
        + &text(24.0, y, "", name)
        + &text(label_x, y, &format!(r#"text-anchor="{anchor}""#), &ratio_text(ratio))
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y}\" {attributes}>{content}</text>\n")
}
