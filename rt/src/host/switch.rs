//! The only assembly: calling a function on another machine stack, and abandoning such a call.

use core::arch::naked_asm;
use core::ffi::c_void;

use lingay_abi::program::{Entry, InstanceHead};

/// Calls `function(instance, argument)` below `top`, or on the present stack if `top` is zero, and gives
/// `true` when it returns. The word just below `top` holds `instance` meanwhile. `unwind_to` receives what
/// [`unwind`] needs to make this call give `false` instead.
///
/// # Safety
///
/// `top` is aligned to 16 bytes, and the memory below it is free and enough for the function.
#[unsafe(naked)]
pub unsafe extern "C" fn call_on_stack(
    instance: *mut InstanceHead,
    argument: *mut c_void,
    function: Entry,
    top: usize,
    unwind_to: *mut usize,
) -> bool {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        ".cfi_startproc",
        "push rbp",
        ".cfi_def_cfa_offset 16; .cfi_offset rbp, -16",
        "mov rbp, rsp",
        ".cfi_def_cfa_register rbp",
        "push rbx; push r12; push r13; push r14; push r15; push rax",
        "mov [r8], rsp",
        "test rcx, rcx; cmovz rcx, rsp; mov rsp, rcx",
        "push rdi; push rdi",
        "call rdx",
        // The function has kept the other registers, as C requires.
        "mov eax, 1",
        "leave",
        ".cfi_def_cfa rsp, 8",
        "ret",
        ".cfi_endproc",
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        ".cfi_startproc",
        "stp x29, x30, [sp, #-160]!",
        "mov x29, sp",
        ".cfi_def_cfa x29, 160; .cfi_offset x29, -160; .cfi_offset x30, -152",
        "stp x19, x20, [sp, #16]; stp x21, x22, [sp, #32]; stp x23, x24, [sp, #48]",
        "stp x25, x26, [sp, #64]; stp x27, x28, [sp, #80]",
        "stp d8, d9, [sp, #96]; stp d10, d11, [sp, #112]; stp d12, d13, [sp, #128]; stp d14, d15, [sp, #144]",
        "str x29, [x4]",
        "cmp x3, #0; csel x3, x29, x3, eq; mov sp, x3",
        "stp x0, x0, [sp, #-16]!",
        "blr x2",
        // The function has kept the other registers, as C requires.
        "mov w0, #1",
        "mov sp, x29",
        "ldp x29, x30, [sp], #160",
        ".cfi_def_cfa sp, 0",
        "ret",
        ".cfi_endproc",
    );
}

/// Makes a [`call_on_stack`] give `false`.
///
/// # Safety
///
/// That call wrote `unwind_to` and has not returned, and no frame since needs to be dropped.
#[unsafe(naked)]
pub unsafe extern "C" fn unwind(unwind_to: usize) -> ! {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        "mov rsp, rdi",
        "pop rax; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "xor eax, eax",
        "ret",
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        "mov sp, x0",
        "ldp x19, x20, [sp, #16]; ldp x21, x22, [sp, #32]; ldp x23, x24, [sp, #48]",
        "ldp x25, x26, [sp, #64]; ldp x27, x28, [sp, #80]",
        "ldp d8, d9, [sp, #96]; ldp d10, d11, [sp, #112]; ldp d12, d13, [sp, #128]; ldp d14, d15, [sp, #144]",
        "ldp x29, x30, [sp], #160",
        "mov w0, #0",
        "ret",
    );
}
