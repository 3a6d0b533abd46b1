//! The header of a library, which is valid as C99 and as C++.

use lingay_abi::embedding::{DEFAULT_CALLBACK_LIMIT, Status};
use lingay_middle::interface::{Action, CFunction, Carrier, HandleType, Interface, Part, Signature, Struct};

const TEMPLATE: &str = include_str!("header.h.in");
/// A longer declaration gets a line for each parameter.
const LINE_WIDTH: usize = 110;

pub fn header(interface: &Interface) -> String {
    let writer = Writer { interface };
    let structs = interface.structs.iter().map(|structure| writer.structure(structure));
    let handles = interface.handles.iter().map(handle_type);
    let callbacks = interface.handles.iter().filter_map(|handle| writer.callback_type(handle));
    let functions = interface.functions.iter().map(|function| writer.function(function));
    let declarations: String = structs
        .chain(handles)
        .chain(callbacks)
        .chain(functions)
        .flat_map(|text| ["\n".into(), text])
        .collect();

    let (lower, upper) = (interface.reserved(""), interface.reserved("").to_uppercase());
    let statuses = Status::ALL.iter().map(|&(status, name, meaning)| {
        format!("    /**{meaning} */\n    {upper}{name} = {}", status as i32)
    });
    // The declarations go in last, since a doc comment may hold anything.
    TEMPLATE
        .replace("@NAME@", &interface.name)
        .replace("@lgy@", &lower)
        .replace("@LGY@", &upper)
        .replace("@CALLBACK_LIMIT@", &DEFAULT_CALLBACK_LIMIT.to_string())
        .replace("@STATUSES@", &statuses.collect::<Vec<_>>().join(",\n"))
        .replace("@DECLARATIONS@", &declarations)
}

struct Writer<'a> {
    interface: &'a Interface,
}

impl Writer<'_> {
    /// The type of a field, or of what a result is written to.
    fn type_name(&self, carrier: Carrier) -> String {
        let interface = self.interface;
        match carrier {
            Carrier::Unit => "void".into(),
            Carrier::Int => "int64_t".into(),
            Carrier::Float => "double".into(),
            Carrier::Bool => "bool".into(),
            Carrier::Text => interface.reserved("string"),
            Carrier::Struct(id) => interface.structs[id].name.clone(),
            Carrier::Handle(id) => interface.handles[id].name.clone(),
            Carrier::Callback(id) => {
                interface.handles[id].callback.as_ref().expect("it is a function").0.clone()
            }
        }
    }

    fn structure(&self, Struct { name, doc, fields, .. }: &Struct) -> String {
        let visible = fields.iter().filter(|(field, _)| field.carrier != Carrier::Unit);
        let fields: Vec<_> = visible
            .map(|(field, _)| format!("    {} {};\n", self.type_name(field.carrier), field.name))
            .collect();
        format!("{}typedef struct {name} {{\n{}}} {name};\n", comment(doc), fields.concat())
    }

    fn callback_type(&self, handle: &HandleType) -> Option<String> {
        let (name, signature) = handle.callback.as_ref()?;
        let doc = "Its arguments are lent until it returns. A handle in its result is used up, and a string is copied.";
        let head = format!("typedef {} (*{name})", self.interface.reserved("status"));
        Some(comment(doc) + &self.declaration(&head, Some("void *context"), signature))
    }

    fn function(&self, function: &CFunction) -> String {
        let head = format!("{} {}", self.interface.reserved("status"), function.name);
        comment(purpose(function)) + &self.declaration(&head, None, &function.signature)
    }

    fn declaration(&self, head: &str, context: Option<&str>, signature: &Signature) -> String {
        let mut params = vec![format!("{} *instance", self.interface.reserved("instance"))];
        params.extend(context.map(String::from));
        params.extend(signature.params.iter().flat_map(|param| self.parameter(param)));
        params.extend(
            signature
                .visible_results()
                .map(|result| format!("{} *{}", self.type_name(result.carrier), result.name)),
        );
        let line = format!("{head}({});\n", params.join(", "));
        if line.len() <= LINE_WIDTH { line } else { format!("{head}(\n    {});\n", params.join(",\n    ")) }
    }

    fn parameter(&self, Part { name, carrier, .. }: &Part) -> Vec<String> {
        let ty = self.type_name(*carrier);
        match carrier {
            Carrier::Unit => vec![],
            Carrier::Text => vec![format!("const char *{name}"), format!("size_t {name}_length")],
            Carrier::Struct(_) => vec![format!("const {ty} *{name}")],
            Carrier::Callback(_) => vec![format!("{ty} {name}"), "void *context".into()],
            _ => vec![format!("{ty} {name}")],
        }
    }
}

fn handle_type(HandleType { name, doc, is_affine, tags, .. }: &HandleType) -> String {
    let kind = if *is_affine { "A one-shot handle." } else { "A reusable handle." };
    let mut text = comment(format!("{doc}\n\n{kind}").trim());
    text += &format!("typedef struct {name} {{ uint64_t id; }} {name};\n");
    if !tags.is_empty() {
        let constants: Vec<_> =
            tags.iter().enumerate().map(|(number, tag)| format!("    {tag} = {number}")).collect();
        text += &format!("enum {{\n{}\n}};\n", constants.join(",\n"));
    }
    text
}

fn purpose(function: &CFunction) -> &str {
    match function.action {
        Action::Export(_) => &function.doc,
        Action::Release => "Ends the handle. It does nothing with one that is all zeros.",
        Action::Copy => "Gives a new handle for the same value.",
        Action::Call(None) => "Calls the function.",
        Action::Call(Some(_)) => "Calls the method.",
        Action::Wrap => {
            "Makes a function of a callback. The context must last as long as that can be called."
        }
        Action::MakeRecord | Action::MakeSum { .. } | Action::Prom | Action::Ref => "Builds a value.",
        Action::Component(_) => "Gives one component.",
        Action::Split => "Gives all the components.",
        Action::Payload { .. } => "Gives the payload. With another tag it fails, and the handle stays good.",
        Action::Tag => "Gives the constant for the tag. The handle stays good.",
        Action::Der => "Gives the content, as `der` does.",
        Action::Deref => "Gives the content, as `deref` does.",
        Action::ArrayFilled => "Makes an array whose elements are all this value.",
        Action::ArrayLength => "Gives the number of elements.",
        Action::ArrayGet => "Gives an element, counted from 0.",
        Action::ArraySet => "Changes an element, counted from 0.",
    }
}

fn comment(text: &str) -> String {
    match &text.lines().map(defused).collect::<Vec<_>>()[..] {
        [] => String::new(),
        [line] => format!("/** {line} */\n"),
        lines => {
            let lines: Vec<_> = lines.iter().map(|line| format!(" * {line}").trim_end().to_owned()).collect();
            format!("/**\n{}\n */\n", lines.join("\n"))
        }
    }
}

/// Breaks up what would end or open a comment or be a trigraph, and blanks the characters that control a
/// terminal or the direction of text.
fn defused(line: &str) -> String {
    let mut safe = String::new();
    for next in line.chars() {
        let pair = (safe.chars().next_back(), next);
        safe.extend(matches!(pair, (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?')).then_some(' '));
        let steers =
            matches!(next, '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        safe.push(if next.is_control() || steers { ' ' } else { next });
    }
    safe
}
