//! Ways to call and return without VZEROUPPER.
//!
//! With AVX on, the compiler puts a VZEROUPPER before each call or return that follows a use of
//! the wide registers, such as a copy of 32 bytes. That aborts a hardware transaction. No attribute
//! turns it off. But the compiler adds none to a call that it cannot see, or after a VZEROALL, which
//! does not abort.

use std::any::Any;
use std::arch::asm;
use std::arch::x86_64::{_mm256_zeroall, _mm256_zeroupper};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

struct Call<F, R> {
    work: ManuallyDrop<F>,
    result: MaybeUninit<R>,
    panic: Option<Box<dyn Any + Send>>,
}

/// Leaves the compiler no wide register to clear.
#[inline(always)]
pub(crate) fn clear(is_in_rtm: bool) {
    // SAFETY: the program was built for AVX.
    unsafe { if is_in_rtm { _mm256_zeroall() } else { _mm256_zeroupper() } }
}

/// Calls `work` from assembly, inside RTM.
#[inline(always)]
pub(crate) fn call_unseen<F: FnOnce() -> R, R>(work: F) -> R {
    let mut call =
        Call { work: ManuallyDrop::new(work), result: MaybeUninit::uninit(), panic: None };
    // SAFETY: this is a call by the convention that `carry_out` has, which does not unwind. The
    // stack is aligned for it, since the block is not `nostack`.
    unsafe {
        asm!(
            "call {}",
            in(reg) carry_out::<F, R> as unsafe extern "sysv64" fn(_),
            in("rdi") &raw mut call,
            clobber_abi("sysv64"),
        );
    }
    clear(true);
    match call.panic {
        Some(payload) => resume_unwind(payload),
        // SAFETY: `work` has returned.
        None => unsafe { call.result.assume_init() },
    }
}

/// # Safety
///
/// `call` is valid, and has not been carried out.
unsafe extern "sysv64" fn carry_out<F: FnOnce() -> R, R>(call: *mut Call<F, R>) {
    // SAFETY: passed on to the caller.
    let (work, call) = unsafe { (ManuallyDrop::take(&mut (*call).work), &mut *call) };
    call.panic = catch_unwind(AssertUnwindSafe(|| _ = call.result.write(work()))).err();
    clear(true);
}
