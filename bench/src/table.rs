//! The results as Markdown tables.

use crate::measure::{Figures, Row, geometric_mean};
use crate::toolchain::Contender::{self, C, Lingay, OCaml};

type Figure = fn(Figures) -> f64;

const TIME: Figure = |figures| figures.seconds;
const MEMORY: Figure = |figures| figures.peak_mebibytes;
const BUILD: Figure = |figures| figures.build_seconds;

enum Column {
    /// A contender's figure, to so many decimals.
    Plain(Contender, Figure, usize),
    /// Lingay's figure over a contender's.
    Ratio(Contender, Figure),
}

const COLUMNS: [(&str, Column); 9] = [
    ("Lingay s", Column::Plain(Lingay, TIME, 3)),
    ("OCaml s", Column::Plain(OCaml, TIME, 3)),
    ("C s", Column::Plain(C, TIME, 3)),
    ("Time / OCaml", Column::Ratio(OCaml, TIME)),
    ("Time / C", Column::Ratio(C, TIME)),
    ("Lingay MiB", Column::Plain(Lingay, MEMORY, 1)),
    ("OCaml MiB", Column::Plain(OCaml, MEMORY, 1)),
    ("Memory / OCaml", Column::Ratio(OCaml, MEMORY)),
    ("Build / OCaml", Column::Ratio(OCaml, BUILD)),
];

/// A line for each benchmark, and geometric means for each group and for all.
pub fn comparison(rows: &[Row]) -> String {
    let mut table = header("Benchmark", COLUMNS.iter().map(|(title, _)| *title));
    for group in by_group(rows) {
        for row in group {
            let cells = COLUMNS.iter().map(|(_, column)| match *column {
                Column::Plain(contender, figure, decimals) => {
                    row.get(contender).map(|figures| format!("{:.decimals$}", figure(figures)))
                }
                Column::Ratio(under, figure) => row.ratio(Lingay, under, figure).map(ratio_text),
            });
            table += &line(row.case.name(), cells);
        }
        table += &means(group[0].case.group().title(), group);
    }
    table + &means("all", rows)
}

fn means(title: &str, rows: &[Row]) -> String {
    let cells = COLUMNS.iter().map(|(_, column)| match *column {
        Column::Plain(..) => None,
        Column::Ratio(under, figure) => {
            mean_ratio(rows, Lingay, under, figure).map(|mean| format!("**{}**", ratio_text(mean)))
        }
    });
    line(&format!("**{title}, geometric mean**"), cells)
}

/// A line for each pass: the time without it, over the time with it.
pub fn ablation(rows: &[Row], contenders: &[Contender]) -> String {
    let group_titles = by_group(rows).map(|group| group[0].case.group().title());
    let mut table = header("Time without the pass / with it", group_titles.chain(["all", "most slowed"]));
    for &without in contenders {
        let Contender::Without(pass) = without else { continue };
        let means =
            by_group(rows).chain([rows]).map(|rows| mean_ratio(rows, without, Lingay, TIME).map(ratio_text));
        let slowdowns =
            rows.iter().filter_map(|row| Some((row.ratio(without, Lingay, TIME)?, row.case.name())));
        let worst = slowdowns.max_by(|left, right| left.0.total_cmp(&right.0));
        table +=
            &line(pass, means.chain([worst.map(|(ratio, name)| format!("{name} {}", ratio_text(ratio)))]));
    }
    table
}

pub fn by_group(rows: &[Row]) -> impl Iterator<Item = &[Row]> {
    rows.chunk_by(|left, right| left.case.group() == right.case.group())
}

fn mean_ratio(rows: &[Row], over: Contender, under: Contender, figure: Figure) -> Option<f64> {
    geometric_mean(rows.iter().filter_map(|row| row.ratio(over, under, figure)))
}

/// Keeps two significant digits of a small ratio.
pub fn ratio_text(ratio: f64) -> String {
    let decimals = (1.0 - ratio.log10().floor()).clamp(2.0, 6.0) as usize;
    format!("{ratio:.decimals$}")
}

fn header<'a>(first: &str, titles: impl Iterator<Item = &'a str>) -> String {
    let titles: Vec<_> = titles.collect();
    format!("| {first} | {} |\n|---|{}\n", titles.join(" | "), "--:|".repeat(titles.len()))
}

fn line(first: &str, cells: impl Iterator<Item = Option<String>>) -> String {
    format!("| {first} | {} |\n", cells.map(Option::unwrap_or_default).collect::<Vec<_>>().join(" | "))
}

#[cfg(test)]
mod tests {
    use lingay_bench::cases::{Case, Workload};

    use super::*;

    fn row(path: &str, times: &[(Contender, f64)]) -> Row {
        let workload = Workload { input: String::new(), output: String::new() };
        let figures =
            |&(contender, seconds)| (contender, Figures { seconds, peak_mebibytes: 2.0, build_seconds: 1.0 });
        let case = Case { path: path.into(), small: workload.clone(), large: workload };
        Row { case, figures: times.iter().map(figures).collect() }
    }

    #[test]
    fn means_are_geometric_and_skip_missing_twins() {
        let without = Contender::Without("inline");
        let rows = [
            row("general/a", &[(Lingay, 1.0), (OCaml, 32.0), (C, 0.5), (without, 4.0)]),
            row("general/b", &[(Lingay, 2.0), (OCaml, 1.0), (without, 2.0)]),
        ];
        let table = comparison(&rows);
        assert!(table.contains("| a | 1.000 | 32.000 | 0.500 | 0.031 | 2.00 |"), "{table}");
        assert!(table.contains("| **general, geometric mean** |  |  |  | **0.25** | **2.00** |"), "{table}");
        assert!(ablation(&rows, &[Lingay, without]).ends_with("| inline | 2.00 | 2.00 | a 4.00 |\n"));
    }
}
