//! What all the functions of one module share, and the table that describes the program to the runtime.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use index_vec::IndexVec;
use lingay_abi::block::{MAX_SHAPES, Shape};
use lingay_abi::program::Slots;
use lingay_middle::ir::{GlobalId, Program, Span, StaticId, Ty};
use rustc_hash::FxHashMap;

use super::Helper;
use crate::layout::{Arrangement, Features, Layouts, Sites, describe_statics};
use crate::llvm::{CallingConvention, Function, FunctionType, Module, Type, Value};
use crate::plan::StackNeeds;
use crate::{Error, Instance, Options};

const INSTANCE: &str = "lingay.instance";

pub struct Unit<'a> {
    pub program: &'a Program,
    pub module: Rc<Module<'a>>,
    pub layouts: Layouts<'a>,
    /// Whether every function takes the instance first, as in a library. If not, it is `static_instance`.
    pub passes_instance: bool,
    pub static_instance: Value<'a>,
    pub(super) helpers: RefCell<FxHashMap<Helper, Function<'a>>>,
    pub(super) base_descriptor: Cell<Option<Value<'a>>>,
    globals: IndexVec<GlobalId, u32>,
    /// The scratch area grows as code asks for it.
    slots: Cell<Slots>,
    sites: RefCell<Sites>,
}

impl<'a> Unit<'a> {
    pub fn new(
        program: &'a Program,
        module: Rc<Module<'a>>,
        options: &Options,
        instance: Instance,
    ) -> Unit<'a> {
        let globals = Arrangement::new(program.tables.globals.iter().copied(), 0);
        let slots = Slots {
            globals: globals.words(),
            counted_globals: globals.counted,
            statics: program.statics.len() as u32,
            ..Slots::default()
        };
        let mut layouts = Layouts::new(program, options.counting);
        layouts.features.tracing = options.level == 0 || options.debug_info;
        Unit {
            program,
            layouts,
            passes_instance: instance == Instance::Parameter,
            static_instance: module.variable(INSTANCE, 0),
            module,
            helpers: RefCell::default(),
            base_descriptor: Cell::default(),
            globals: globals.positions.into(),
            slots: Cell::new(slots),
            sites: RefCell::default(),
        }
    }

    pub fn features(&self) -> &Features {
        &self.layouts.features
    }

    pub fn machine_type(&self, ty: Ty) -> Type<'a> {
        if ty == Ty::Float { self.module.float } else { self.module.word }
    }

    /// The type of a function of the module's own, which takes the instance first if it must.
    pub fn prototype(&self, params: &[Type<'a>], results: &[Type<'a>]) -> FunctionType<'a> {
        let instance = self.passes_instance.then_some(self.module.pointer);
        self.module
            .function_type(&instance.into_iter().chain(params.iter().copied()).collect::<Vec<_>>(), results)
    }

    pub fn define(
        &self,
        name: &str,
        params: &[Type<'a>],
        results: &[Type<'a>],
        convention: CallingConvention,
    ) -> Function<'a> {
        self.module.define(name, self.prototype(params, results), convention)
    }

    pub fn site(&self, span: Span) -> Value<'a> {
        self.module.const_half(self.sites.borrow_mut().number(span))
    }

    pub fn global_offset(&self, global: GlobalId) -> usize {
        self.slots.get().global_offset(self.globals[global] as usize)
    }

    pub fn static_offset(&self, id: StaticId) -> usize {
        self.slots.get().static_offset(id.index())
    }

    pub(super) fn scratch_offset(&self, index: usize) -> usize {
        self.slots.update(|slots| Slots { scratch: slots.scratch.max(index as u32 + 1), ..slots });
        self.slots.get().scratch_offset(index)
    }

    /// Builds the [`Program`](lingay_abi::program::Program). No code may ask for a shape, a site or scratch
    /// space afterwards.
    pub fn program_table(&self, needs: StackNeeds) -> Result<Value<'a>, Error> {
        let module = &self.module;
        let statics = describe_statics(self.program, &self.layouts);
        let shapes = self.layouts.shapes();
        if shapes.len() > MAX_SHAPES {
            return Err(Error::TooManyShapes);
        }
        let shapes: Vec<Value> = shapes.iter().map(|shape| self.shape(shape)).collect();
        let table = self.sites.borrow().table(self.program);
        let sites = table.sites.iter().flat_map(|site| [site.file, site.line, site.column, site.function]);
        let sites: Vec<u8> = sites.flat_map(u32::to_ne_bytes).collect();
        let Slots { globals, counted_globals, statics: static_count, scratch } = self.slots.get();
        let slots = [globals, counted_globals, static_count, scratch].map(|count| module.const_half(count));
        let fields = [
            module.constant("lingay.shapes", module.const_array(&shapes)),
            module.constant("lingay.sites", module.const_bytes(&sites)),
            module.constant("lingay.names", module.const_bytes(&table.names)),
            module.constant("lingay.statics", module.const_bytes(&statics)),
            module.const_struct(&slots),
            module.const_half(self.features().bits()),
            module.const_half(needs.largest_frame as u32),
            module.const_word(needs.machine_slack as i64),
        ];
        Ok(module.constant("lingay.program", module.const_struct(&fields)))
    }

    fn shape(&self, &Shape { words, counted, kind, flags }: &Shape) -> Value<'a> {
        let module = &self.module;
        let [kind, flags] = [kind as u8, flags].map(|byte| module.const_int(module.byte, byte.into()));
        module.const_struct(&[module.const_half(words), module.const_half(counted), kind, flags])
    }

    /// Gives the static instance the size that the code has turned out to need.
    pub fn finish(self) {
        self.module.resize(INSTANCE, self.slots.get().instance_bytes() as u32);
    }
}
