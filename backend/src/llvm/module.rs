//! What an LLVM module holds outside function bodies: types, constants, declarations and metadata.

use std::cell::RefCell;

use inkwell::AddressSpace;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::context::Context;
use inkwell::intrinsics::Intrinsic;
use inkwell::module::Linkage;
use inkwell::types::{BasicMetadataTypeEnum, BasicType};
use inkwell::values::{ArrayValue, GlobalValue, MetadataValue, UnnamedAddress};
use rustc_hash::FxHashMap;

use super::{Function, FunctionType, Type, Value};
use crate::alias::Alias;

/// With LLVM's own numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallingConvention {
    C = 0,
    Fast = 8,
    PreserveMost = 14,
    PreserveNone = 21,
}

pub struct Module<'a> {
    pub(super) context: &'a Context,
    pub(super) raw: inkwell::module::Module<'a>,
    pub word: Type<'a>,
    pub half: Type<'a>,
    pub byte: Type<'a>,
    pub float: Type<'a>,
    pub pointer: Type<'a>,
    alias_tags: RefCell<FxHashMap<Alias, MetadataValue<'a>>>,
    pub(super) hurried: RefCell<Vec<Function<'a>>>,
}

impl<'a> Module<'a> {
    pub fn new(context: &'a Context) -> Module<'a> {
        Module {
            context,
            raw: context.create_module("lingay"),
            word: context.i64_type().into(),
            half: context.i32_type().into(),
            byte: context.i8_type().into(),
            float: context.f64_type().into(),
            pointer: context.ptr_type(AddressSpace::default()).into(),
            alias_tags: RefCell::default(),
            hurried: RefCell::default(),
        }
    }

    /// Several results travel as a structure.
    pub fn function_type(&self, params: &[Type<'a>], results: &[Type<'a>]) -> FunctionType<'a> {
        self.signature(params, results, false)
    }

    /// A call at this type suits a C function whether or not that is variadic, on the supported machines.
    pub fn foreign_type(&self, params: &[Type<'a>], results: &[Type<'a>]) -> FunctionType<'a> {
        self.signature(params, results, true)
    }

    fn signature(&self, params: &[Type<'a>], results: &[Type<'a>], is_variadic: bool) -> FunctionType<'a> {
        let params: Vec<BasicMetadataTypeEnum> = params.iter().map(|&param| param.into()).collect();
        match results {
            [] => self.context.void_type().fn_type(&params, is_variadic),
            [only] => only.fn_type(&params, is_variadic),
            several => self.context.struct_type(several, false).fn_type(&params, is_variadic),
        }
    }

    /// An array of words.
    pub fn words_type(&self, count: usize) -> Type<'a> {
        self.word.array_type(count as u32).into()
    }

    /// Adds a function that only this module sees. LLVM renames it if the name is taken.
    pub fn define(&self, name: &str, ty: FunctionType<'a>, convention: CallingConvention) -> Function<'a> {
        let function = self.raw.add_function(name, ty, Some(Linkage::Internal));
        function.set_call_conventions(convention as u32);
        self.add_attributes(function, &["nounwind"]);
        function
    }

    /// The C function of this name, which is declared if it is new.
    pub fn external(&self, name: &str, ty: FunctionType<'a>) -> Function<'a> {
        self.raw.get_function(name).unwrap_or_else(|| {
            let function = self.raw.add_function(name, ty, Some(Linkage::External));
            self.add_attributes(function, &["nounwind"]);
            function
        })
    }

    /// The address of a C function that the program declares. The declaration stays apart from this module's
    /// own of the same symbol, such as `main`, whose type may differ.
    pub fn foreign(&self, name: &str, ty: FunctionType<'a>) -> Value<'a> {
        // LLVM leaves this prefix out of the symbol.
        self.address_of(self.external(&format!("\x01{name}"), ty))
    }

    pub fn intrinsic(&self, name: &str, overloads: &[Type<'a>]) -> Function<'a> {
        let declared = Intrinsic::find(name).and_then(|found| found.get_declaration(&self.raw, overloads));
        declared.expect("LLVM has the intrinsic")
    }

    pub fn add_attributes(&self, function: Function<'a>, names: &[&str]) {
        for name in names {
            function.add_attribute(AttributeLoc::Function, self.attribute(name));
        }
    }

    /// Has LLVM put the function's locals in registers, and otherwise spend as little time on it as it can.
    pub fn hurry(&self, function: Function<'a>) {
        self.add_attributes(function, &["noinline"]);
        self.hurried.borrow_mut().push(function);
    }

    pub(super) fn attribute(&self, name: &str) -> Attribute {
        self.context.create_enum_attribute(Attribute::get_named_enum_kind_id(name), 0)
    }

    pub fn const_word(&self, value: i64) -> Value<'a> {
        self.const_int(self.word, value)
    }

    pub fn const_half(&self, value: u32) -> Value<'a> {
        self.const_int(self.half, value.into())
    }

    pub fn const_int(&self, ty: Type<'a>, value: i64) -> Value<'a> {
        ty.into_int_type().const_int(value as u64, value < 0).into()
    }

    pub fn const_float(&self, bits: u64) -> Value<'a> {
        self.context.f64_type().const_float(f64::from_bits(bits)).into()
    }

    pub fn const_bytes(&self, bytes: &[u8]) -> Value<'a> {
        self.context.const_string(bytes, false).into()
    }

    /// A structure that is laid out as C would.
    pub fn const_struct(&self, fields: &[Value<'a>]) -> Value<'a> {
        self.context.const_struct(fields, false).into()
    }

    /// An array of values of one type.
    pub fn const_array(&self, elements: &[Value<'a>]) -> Value<'a> {
        let ty = elements.first().map_or(self.word, |first| first.get_type());
        // SAFETY: the type and the values belong to this module's context, and the values have that type.
        unsafe { ArrayValue::new_const_array(&ty, elements) }.into()
    }

    pub fn poison(&self, ty: Type<'a>) -> Value<'a> {
        match ty {
            Type::FloatType(ty) => ty.get_poison().into(),
            Type::PointerType(ty) => ty.get_poison().into(),
            ty => ty.into_int_type().get_poison().into(),
        }
    }

    /// The address of read-only data.
    pub fn constant(&self, name: &str, contents: Value<'a>) -> Value<'a> {
        let global = self.global(name, contents, 8);
        global.set_constant(true);
        global.set_unnamed_address(UnnamedAddress::Global);
        global.as_pointer_value().into()
    }

    /// The address of writable memory that starts as zeros.
    pub fn variable(&self, name: &str, bytes: u32) -> Value<'a> {
        let zeros = self.context.i8_type().array_type(bytes).const_zero();
        self.global(name, zeros.into(), 64).as_pointer_value().into()
    }

    /// Gives a [`variable`](Self::variable) its real size. Its old address must not be used again.
    pub fn resize(&self, name: &str, bytes: u32) {
        let old = self.raw.get_global(name).expect("the variable exists");
        old.set_name("");
        old.as_pointer_value().replace_all_uses_with(self.variable(name, bytes).into_pointer_value());
        // SAFETY: nothing in the module mentions the old variable any more.
        unsafe { old.delete() };
    }

    fn global(&self, name: &str, contents: Value<'a>, alignment: u32) -> GlobalValue<'a> {
        let global = self.raw.add_global(contents.get_type(), None, name);
        global.set_initializer(&contents);
        global.set_linkage(Linkage::Internal);
        global.set_alignment(alignment);
        global
    }

    pub fn address_of(&self, function: Function<'a>) -> Value<'a> {
        function.as_global_value().as_pointer_value().into()
    }

    /// The `tbaa` tag of an access.
    pub(super) fn alias_tag(&self, alias: Alias) -> MetadataValue<'a> {
        *self.alias_tags.borrow_mut().entry(alias).or_insert_with(|| {
            let node = self.alias_node(Some(alias));
            self.context.metadata_node(&[node.into(), node.into(), self.const_word(0).into()])
        })
    }

    fn alias_node(&self, alias: Option<Alias>) -> MetadataValue<'a> {
        let Some(alias) = alias else {
            return self.context.metadata_node(&[self.context.metadata_string("lingay").into()]);
        };
        let name = self.context.metadata_string(&format!("{alias:?}"));
        let parent = self.alias_node(alias.parent());
        self.context.metadata_node(&[name.into(), parent.into(), self.const_word(0).into()])
    }
}
