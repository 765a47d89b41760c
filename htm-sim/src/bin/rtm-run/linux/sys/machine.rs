//! What the CPU and the kernel must offer.

use super::{check, process};
use std::arch::asm;
use std::arch::x86_64::{__cpuid_count, CpuidResult};
use std::io;

/// The `arch_prctl` option that makes CPUID fault (argument 0) or work (1).
pub const ARCH_SET_CPUID: u64 = 0x1012;

/// Runs CPUID on this CPU.
#[allow(unused_unsafe, reason = "the intrinsic is safe only in newer compilers")]
pub fn cpuid(leaf: u32, subleaf: u32) -> CpuidResult {
    // SAFETY: every x86-64 CPU has CPUID.
    unsafe { __cpuid_count(leaf, subleaf) }
}

/// Fails, with the cause, unless XBEGIN raises SIGILL. CPUID cannot tell: where microcode has
/// turned RTM off, the instruction is hidden but still runs, and always aborts.
pub fn require_trapping_xbegin() -> io::Result<()> {
    let Some(child) = process::fork()? else {
        process::forbid_core_dump();
        // SAFETY: this either kills the child, or aborts at once and changes only EAX.
        unsafe { asm!("xbegin 2f", "xabort 0", "2:", out("eax") _) };
        process::exit_now(0)
    };
    let mut status = 0;
    // SAFETY: `status` is valid for the write.
    check(unsafe { libc::waitpid(child.0, &mut status, 0) })?;
    if libc::WIFSIGNALED(status) && libc::WTERMSIG(status) == libc::SIGILL {
        return Ok(());
    }
    Err(io::Error::other(
        "this CPU runs XBEGIN itself, so it cannot be trapped. If RTM works here, run the \
         program directly; if it always aborts, try booting with tsx=on",
    ))
}

/// Fails, with the cause, unless CPUID can be made to fault.
pub fn require_cpuid_faulting() -> io::Result<()> {
    // SAFETY: this option takes a number, and 1 leaves CPUID working.
    match check(unsafe { libc::syscall(libc::SYS_arch_prctl, ARCH_SET_CPUID, 1_usize) }) {
        Ok(_) => Ok(()),
        Err(error) => Err(cpuid_unavailable(error)),
    }
}

/// Explains a refused `ARCH_SET_CPUID`.
pub fn cpuid_unavailable(error: io::Error) -> io::Error {
    io::Error::other(format!(
        "CPUID trapping is unavailable, so RTM cannot be advertised: {error}. It needs the \
         cpuid_fault flag in /proc/cpuinfo; --no-cpuid serves a program that does not ask"
    ))
}
