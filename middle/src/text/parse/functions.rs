//! Reads one function of the textual IR.

use lingay_abi::service::Service;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Parser;
use super::tokens::{Kind, Parsed};
use crate::ir::{
    Block, BlockId, Control, Convention, Function, Inst, Op, Origin, Protocol, Reuse, Span, Terminator, Ty,
    Var, Vars,
};
use crate::text::words;

/// Starts after `fn`, and stops after the closing brace.
pub fn parse(parser: &mut Parser) -> Parsed<Function> {
    let span = parser.span();
    let (name, _) = parser.label("@")?;
    let mut body = Body {
        function: Function::new(name, span, Origin::Reusable, &[], Vec::new()),
        vars: FxHashMap::default(),
        next_named: first_unused_number(parser),
        labelled: FxHashSet::from_iter([BlockId::ENTRY]),
        targets: Vec::new(),
    };
    body.header(parser)?;
    body.block(parser, BlockId::ENTRY)?;
    while !parser.tokens.eat("}") {
        let id = body.block_label(parser)?;
        body.block(parser, id)?;
    }
    match body.targets.iter().find(|(_, target)| !body.labelled.contains(target)) {
        Some(&(offset, target)) => Err((offset, format!("`b{}` is not defined", target.index()))),
        None => Ok(body.function),
    }
}

/// The number after the highest that a variable of this function is written with.
fn first_unused_number(parser: &Parser) -> u32 {
    let pairs = parser.tokens.rest().windows(2).take_while(|pair| pair[0].text != "}");
    let numbers =
        pairs.filter(|pair| pair[0].text == "%").filter_map(|pair| pair[1].text.parse::<u32>().ok());
    numbers.max().map_or(0, |highest| highest.saturating_add(1))
}

struct Body<'a> {
    function: Function,
    vars: FxHashMap<&'a str, Var>,
    /// The number for the next variable that has a name instead.
    next_named: u32,
    labelled: FxHashSet<BlockId>,
    /// Each mention of a block, with its offset.
    targets: Vec<(usize, BlockId)>,
}

impl<'a> Body<'a> {
    fn header(&mut self, parser: &mut Parser<'a>) -> Parsed {
        self.function.blocks[BlockId::ENTRY].params = self.params(parser)?;
        parser.tokens.expect("->")?;
        self.function.results = parser.types()?;
        self.function.origin = parser.tokens.word(words::ORIGINS).unwrap_or(Origin::Reusable);
        self.function.is_cold = parser.tokens.eat("cold");
        if parser.tokens.eat("framed") {
            self.function.convention = Convention::Framed;
        }
        parser.tokens.expect("{")?;
        parser.tokens.expect("\n")
    }

    fn block_label(&mut self, parser: &mut Parser<'a>) -> Parsed<BlockId> {
        let offset = parser.tokens.peek().offset;
        let id = self.block_id(parser)?;
        if !self.labelled.insert(id) {
            return Err((offset, "this is defined twice".into()));
        }
        if parser.tokens.is_at("(") {
            self.function.blocks[id].params = self.params(parser)?;
        }
        parser.tokens.expect(":")?;
        parser.tokens.expect("\n")?;
        Ok(id)
    }

    fn block(&mut self, parser: &mut Parser<'a>, id: BlockId) -> Parsed {
        loop {
            if let Some(terminator) = self.terminator(parser)? {
                self.function.blocks[id].terminator = terminator;
                return parser.tokens.expect("\n");
            }
            let inst = self.instruction(parser)?;
            self.function.blocks[id].insts.push(inst);
            parser.tokens.expect("\n")?;
        }
    }

    fn terminator(&mut self, parser: &mut Parser<'a>) -> Parsed<Option<Terminator>> {
        let (start, span) = (parser.tokens.position, parser.span());
        Ok(Some(match parser.tokens.advance().text {
            "jump" => Terminator::Jump(self.block_id(parser)?, self.operands(parser)?),
            "switch" => self.switch(parser)?,
            "return" => Terminator::Return(self.operands(parser)?),
            "tail" => Terminator::Tail(self.instruction(parser)?),
            "trap" => self.control(Control::Trap(parser.function_id()?, protocol(parser)?), span, parser)?,
            "retrap" => self.control(Control::Retrap(protocol(parser)?), span, parser)?,
            "attempt" => self.control(Control::Attempt(parser.function_id()?), span, parser)?,
            "unreachable" => Terminator::Unreachable,
            _ => {
                parser.tokens.position = start;
                return Ok(None);
            }
        }))
    }

    fn control(&mut self, op: Control, span: Span, parser: &mut Parser<'a>) -> Parsed<Terminator> {
        let args = self.operands(parser)?;
        parser.tokens.expect("normal")?;
        let normal = self.block_id(parser)?;
        parser.tokens.expect("escape")?;
        Ok(Terminator::Control { op, args, span, normal, escape: self.block_id(parser)? })
    }

    fn switch(&mut self, parser: &mut Parser<'a>) -> Parsed<Terminator> {
        let on = self.operand(parser)?;
        let cases = parser.bracketed("[", "]", |parser| {
            let value = match parser.tokens.peek().kind {
                Kind::Number => parser.tokens.number()?,
                _ => parser.variant_number(Some(self.function.vars[on]))?,
            };
            parser.tokens.expect(":")?;
            Ok((value, self.block_id(parser)?))
        })?;
        let default = if parser.tokens.eat("else") { Some(self.block_id(parser)?) } else { None };
        Ok(Terminator::Switch { on, cases, default })
    }

    fn instruction(&mut self, parser: &mut Parser<'a>) -> Parsed<Inst> {
        let span = parser.span();
        let mut outs = Vars::new();
        if parser.tokens.is_at("%") {
            outs = parser.separated(",", |parser| self.definition(parser))?.into();
            parser.tokens.expect("=")?;
        }
        let result = outs.first().map(|&out| self.function.vars[out]);
        let subject = self.subject(parser)?;
        let op = operation(parser, subject, result)?;
        Ok(Inst { outs, op, args: self.operands(parser)?, span })
    }

    /// Looks ahead for the type of the first operand, whose variant the operation may name.
    fn subject(&self, parser: &mut Parser<'a>) -> Parsed<Option<Ty>> {
        let mut line = parser.tokens.rest().iter().take_while(|token| token.kind != Kind::Newline);
        let Some(distance) = line.position(|token| token.text == "%") else { return Ok(None) };
        let start = parser.tokens.position;
        parser.tokens.position += distance;
        let subject = self.operand(parser)?;
        parser.tokens.position = start;
        Ok(Some(self.function.vars[subject]))
    }

    fn params(&mut self, parser: &mut Parser<'a>) -> Parsed<Vars> {
        let params = parser.bracketed("(", ")", |parser| {
            let is_borrowed = parser.tokens.eat("&");
            let param = self.definition(parser)?;
            self.function.borrowed.extend(is_borrowed.then_some(param));
            Ok(param)
        });
        Ok(params?.into())
    }

    fn definition(&mut self, parser: &mut Parser<'a>) -> Parsed<Var> {
        parser.tokens.expect("%")?;
        let token = parser.tokens.peek();
        let number = if token.kind == Kind::Word {
            parser.tokens.advance();
            let number = self.next_named;
            self.next_named = number.saturating_add(1);
            number
        } else {
            parser.tokens.number()?
        };
        let var: Var = parser.padding.reach(&mut self.function.vars, number, Ty::Tag, token.offset)?;
        if self.vars.insert(token.text, var).is_some() {
            return Err((token.offset, format!("`%{}` is defined twice", token.text)));
        }
        parser.tokens.expect(":")?;
        self.function.vars[var] = parser.ty()?;
        Ok(var)
    }

    fn operands(&self, parser: &mut Parser<'a>) -> Parsed<Vars> {
        if !parser.tokens.is_at("%") {
            return Ok(Vars::new());
        }
        Ok(parser.separated(",", |parser| self.operand(parser))?.into())
    }

    fn operand(&self, parser: &mut Parser<'a>) -> Parsed<Var> {
        parser.tokens.expect("%")?;
        let var = parser.tokens.take(|text| self.vars.get(text).copied());
        var.map_or_else(|| parser.tokens.expected("a variable that is defined above"), Ok)
    }

    fn block_id(&mut self, parser: &mut Parser<'a>) -> Parsed<BlockId> {
        let (offset, number) = (parser.tokens.peek().offset, parser.tokens.lettered('b')?);
        let id = parser.padding.reach(&mut self.function.blocks, number, Block::default(), offset)?;
        self.targets.push((offset, id));
        Ok(id)
    }
}

/// `subject` and `result` are the types of the first operand and the first result.
fn operation(parser: &mut Parser, subject: Option<Ty>, result: Option<Ty>) -> Parsed<Op> {
    let start = parser.tokens.position;
    let word = parser.tokens.advance().text;
    Ok(match word {
        "const" => Op::Const(parser.constant(result)?),
        "extern" => Op::Extern(parser.tokens.name()?),
        "make" => Op::Make(parser.variant_number(result)?),
        "field" => Op::Field { variant: parser.variant_number(subject)?, index: index(parser)? },
        "set_field" => Op::SetField { variant: parser.variant_number(subject)?, index: index(parser)? },
        "slot_of" => Op::SlotOf { variant: parser.variant_number(subject)?, index: index(parser)? },
        "get_global" => Op::GetGlobal(parser.entry('g')?),
        "set_global" => Op::SetGlobal(parser.entry('g')?),
        "take_global" => Op::TakeGlobal(parser.entry('g')?),
        "call" => Op::Call(parser.function_id()?),
        "closure" => Op::Closure { affine: parser.tokens.eat("affine"), function: parser.function_id()? },
        "is_closure" => Op::IsClosure(parser.function_id()?),
        "capture" => Op::Capture { function: parser.function_id()?, index: index(parser)? },
        "is_bound" => Op::IsBound(parser.data_id()?.0),
        "query" => {
            let [question, answer] = exactly(parser, |parser| parser.entry('r'))?;
            Op::Query { question, answer }
        }
        "resume" => Op::Resume(protocol(parser)?),
        "open" => Op::Open {
            variant: parser.variant_number(subject)?,
            kept: indices(parser)?,
            unique: parser.tokens.eat("unique"),
        },
        "remake" => Op::Remake(Reuse {
            variant: parser.variant_number(result)?,
            unchanged: indices(parser)?,
            same_shape: parser.tokens.eat("same_shape"),
        }),
        "barrier" => Op::Barrier(parser.variant_number(subject)?),
        "free" => Op::Free(parser.tokens.number()?),
        _ => {
            let service =
                || Service::ALL.iter().copied().find(|&service| words::service_name(service) == word);
            let Some(op) = words::meaning(words::OPERATIONS, word).or_else(|| service().map(Op::Service))
            else {
                parser.tokens.position = start;
                return parser.tokens.expected("an operation or a terminator");
            };
            op
        }
    })
}

fn protocol(parser: &mut Parser) -> Parsed<Protocol> {
    let [question, answer, outcome] = exactly(parser, |parser| parser.entry('r'))?;
    Ok(Protocol { question, answer, outcome })
}

fn index(parser: &mut Parser) -> Parsed<u32> {
    exactly(parser, |parser| parser.tokens.number()).map(|[index]| index)
}

fn indices(parser: &mut Parser) -> Parsed<Box<[u32]>> {
    Ok(parser.bracketed("[", "]", |parser| parser.tokens.number())?.into())
}

fn exactly<T, const COUNT: usize>(
    parser: &mut Parser,
    item: fn(&mut Parser) -> Parsed<T>,
) -> Parsed<[T; COUNT]> {
    let offset = parser.tokens.peek().offset;
    parser
        .bracketed("[", "]", item)?
        .try_into()
        .map_err(|_| (offset, format!("this list should have length {COUNT}")))
}
