//! Small changes to a program's text, most of which keep it well typed.

use std::ops::Range;

use fastrand::Rng;

/// Words and symbols that can often stand for each other.
const INTERCHANGEABLE: &[&[&str]] = &[
    &["+", "-", "*", "/", "%"],
    &["<", "<=", ">", ">=", "<>"],
    &["&&", "||"],
    &["true", "false"],
    &["fn", "oncefn"],
    &["class", "funclass", "linclass"],
    &["->", "-o"],
    &[":<", ":>"],
    &["self", "super"],
];
/// Some are at the edge of a machine word, and some are hidden from the optimiser.
const INTEGERS: &[&str] =
    &["0", "1", "2", "7", "(~1)", "4611686018427387903", "9223372036854775808", "(arg_count ())"];
/// Each means about the same as the expression that replaces its `#`, but compiles differently.
const WRAPPERS: &[&str] = &[
    "(if arg_count () < 9 then # else fail \"mutant\")",
    "(if arg_count () = 9 then # else #)",
    "((fn _: unit => #) ())",
    "((oncefn _: unit => #) $ ())",
    "(val mutant = #; print \"\"; mutant)",
    "(val mutant = #; val _ = #; mutant)",
    "({mutant = #, other = \"a\" ++ show (arg_count ())}.mutant)",
    "(der (prom #))",
    "(der (force #))",
    "(deref (ref #))",
    "(tx::atomic (fn _ => #))",
    "(tx::atomic (fn mutant => (if mutant = 0 then (val _ = #; tx::rollback (tx::level ()) 1); #)))",
    "(case catchcont mutant: unit -> unit => {value = (mutant (); #), residue = ()} of \
        query {resume, ...} => (resume $ () $ (fn _ => ())).value | result {value, ...} => value end)",
    "(case catchcont _: unit -> unit => {value = #, residue = ()} of \
        query _ => fail \"mutant\" | result {value, ...} => value end)",
];
const SYMBOL_CHARACTERS: &str = "+-*/%<>=&|:";
/// How many tokens away a name may be taken from.
const NEIGHBOURHOOD: usize = 60;

/// Gives nothing if the chosen place offers no change.
pub fn mutate(text: &str, random: &mut Rng) -> Option<String> {
    let tokens = tokens(text);
    let index = random.choice(0..tokens.len())?;
    let phrase_at = |index: usize| phrase(text, &tokens[index..]);
    let place = phrase_at(index)?;
    let old = &text[place.clone()];
    let new = if let Some(group) = INTERCHANGEABLE.iter().find(|group| group.contains(&old)) {
        random.choice(*group)?.to_string()
    } else if old == ";" {
        // The statement before is dropped or repeated.
        let start = text[..place.start].rfind(['\n', ';']).map_or(0, |before| before + 1);
        return Some(
            [&text[..start], &text[start..place.end].repeat(2 * random.usize(..2)), &text[place.end..]]
                .concat(),
        );
    } else if !old.starts_with(|first: char| first.is_alphanumeric() || "({\"".contains(first)) {
        return None;
    } else if random.bool() {
        random.choice(WRAPPERS)?.replace('#', old)
    } else if old.starts_with(char::is_numeric) {
        random.choice(INTEGERS)?.to_string()
    } else {
        let near = index.saturating_sub(NEIGHBOURHOOD)..tokens.len().min(index + NEIGHBOURHOOD);
        text[phrase_at(random.usize(near))?].to_owned()
    };
    let needs_import = new.contains("tx::") && !text.contains("import tx;");
    let import = if needs_import { "import tx;\n" } else { "" };
    (new != old).then(|| [import, &text[..place.start], &new, &text[place.end..]].concat())
}

/// The first token or, if that opens a bracket, all up to where it closes.
fn phrase(text: &str, tokens: &[Range<usize>]) -> Option<Range<usize>> {
    let mut depth = 0;
    let last = tokens.iter().find(|&token| {
        match &text[token.clone()] {
            "(" | "{" => depth += 1,
            ")" | "}" => depth -= 1,
            _ => {}
        }
        depth <= 0
    })?;
    Some(tokens[0].start..last.end)
}

/// Roughly the tokens, without line comments. A wrong split only makes a mutant that is rejected.
fn tokens(text: &str) -> Vec<Range<usize>> {
    let is_in_word = |it: char| it.is_alphanumeric() || "_'".contains(it);
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let run = |belongs: &dyn Fn(char) -> bool| rest.find(|it| !belongs(it)).unwrap_or(rest.len());
        let length = match first {
            '/' if rest.starts_with("//") => run(&|it| it != '\n'),
            '-' if rest.starts_with("-o ") => 2,
            '"' => rest[1..].find('"').map_or(1, |inside| inside + 2),
            _ if is_in_word(first) => run(&is_in_word),
            _ => run(&|it| SYMBOL_CHARACTERS.contains(it)).max(first.len_utf8()),
        };
        if !first.is_whitespace() && !rest.starts_with("//") {
            tokens.push(start..start + length);
        }
        start += length;
    }
    tokens
}
