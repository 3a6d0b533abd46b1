//! The order of the passes, and the one runner that can skip, dump or verify any of them.

use std::fmt;

use crate::ir::Program;
use crate::passes::{self, Context};
use crate::remarks::{Remark, Remarks};
use crate::verify::verify;

struct Pass {
    name: &'static str,
    run: fn(&mut Program, &mut Context),
    /// Whether it also runs at `-O0`, and cannot be skipped.
    is_required: bool,
}

macro_rules! pass {
    ($module:ident) => {
        Pass { name: stringify!($module), run: passes::$module::run, is_required: false }
    };
    ($module:ident, required) => {
        Pass { name: stringify!($module), run: passes::$module::run, is_required: true }
    };
}

const PIPELINE: &[Pass] = &[
    // With records and sums spread into words, most of what follows is folding constants.
    pass!(prune, required),
    pass!(unbox, required),
    pass!(simplify),
    pass!(propagate),
    pass!(inline),
    pass!(prune, required),
    // A handler shows its loop only once the closures that hold its continuation have been seen through.
    pass!(devirtualise),
    pass!(inline),
    pass!(prune, required),
    // Fusion makes closures of handlers, which specialisation then carries into the bodies.
    pass!(fuse),
    pass!(specialise),
    pass!(prune, required),
    pass!(inline),
    pass!(escape),
    pass!(prune, required),
    pass!(specialise),
    pass!(prune, required),
    pass!(propagate),
    pass!(inline),
    pass!(prune, required),
    // Now the call graph is exact, and closures are data like any other.
    pass!(defunctionalise, required),
    pass!(erase_tokens),
    pass!(trim),
    pass!(simplify),
    pass!(prune, required),
    pass!(trim),
    pass!(unbox, required),
    pass!(propagate),
    // With closures spread into words, a cell that is only passed down shows as a parameter.
    pass!(simplify),
    pass!(accumulate),
    pass!(unwind),
    pass!(inline),
    pass!(escape),
    pass!(prune, required),
    pass!(peel),
    pass!(propagate),
    pass!(simplify),
    pass!(prune, required),
    // These fix the shape of blocks and the order of allocations, so nothing may move code after them.
    pass!(statics, required),
    pass!(sink),
    pass!(modular),
    pass!(explain, required),
    pass!(cold),
    pass!(modulo_cons),
    pass!(split),
    pass!(barriers, required),
    pass!(count, required),
    pass!(reuse),
    pass!(unique),
];

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Without this only the required passes run.
    pub optimise: bool,
    pub skip: Vec<String>,
    /// Whether only tail calls may be inlined, so that a backtrace misses no frame.
    pub keeps_frames: bool,
    /// The passes after each run of which the program is printed. `lower` stands for the start.
    pub dump_after: Vec<String>,
    pub verify: bool,
    pub remarks: bool,
}

#[derive(Default)]
pub struct Report {
    pub remarks: Vec<Remark>,
    /// What `dump_after` asked for.
    pub dumps: String,
}

/// The verifier found that a pass had broken the program.
#[derive(Debug)]
pub struct BrokenPass {
    pub pass: &'static str,
    pub fault: String,
    pub dumps: String,
}

impl fmt::Display for BrokenPass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}internal error: the IR is ill-formed after `{}`: {}", self.dumps, self.pass, self.fault)
    }
}

fn names(passes: impl Iterator<Item = &'static Pass>) -> Vec<&'static str> {
    let mut names: Vec<&str> = passes.map(|pass| pass.name).collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// The passes that can be skipped.
pub fn pass_names() -> Vec<&'static str> {
    names(PIPELINE.iter().filter(|pass| !pass.is_required))
}

/// The names after which the program can be dumped.
pub fn dump_points() -> Vec<&'static str> {
    [vec!["lower"], names(PIPELINE.iter())].concat()
}

/// Takes a program from lowering to the form that the backend needs.
pub fn optimise(program: &mut Program, options: &Options) -> Result<Report, BrokenPass> {
    let is_on = |pass: &&Pass| {
        pass.is_required || (options.optimise && !options.skip.iter().any(|name| name == pass.name))
    };
    run(program, PIPELINE.iter().filter(is_on), options)
}

/// Runs the named passes alone, in the order given. Gives `None` if a name is unknown.
pub fn run_passes(
    program: &mut Program,
    names: &[&str],
    options: &Options,
) -> Option<Result<Report, BrokenPass>> {
    let passes: Option<Vec<&Pass>> =
        names.iter().map(|&name| PIPELINE.iter().find(|pass| pass.name == name)).collect();
    Some(run(program, passes?.into_iter(), options))
}

fn run<'a>(
    program: &mut Program,
    passes: impl Iterator<Item = &'a Pass>,
    options: &Options,
) -> Result<Report, BrokenPass> {
    let mut context = Context {
        keeps_frames: options.keeps_frames,
        ..Context::new(program, Remarks::new(options.remarks))
    };
    let mut dumps = String::new();
    let mut inspect = |program: &Program, pass: &'static str| {
        if options.dump_after.iter().any(|name| name == pass) {
            dumps += &format!("// after {pass}\n{program}\n");
        }
        let verdict = if options.verify { verify(program) } else { Ok(()) };
        verdict.map_err(|fault| BrokenPass {
            pass,
            fault: fault.to_string(),
            dumps: std::mem::take(&mut dumps),
        })
    };
    inspect(program, "lower")?;
    for pass in passes {
        (pass.run)(program, &mut context);
        inspect(program, pass.name)?;
    }
    Ok(Report { remarks: context.remarks.finish(), dumps })
}
