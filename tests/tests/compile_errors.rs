//! Misuse is refused at compile time, at the user's own token, with advice.
//!
//! After a deliberate change, `TRYBUILD=overwrite` renews the messages stored in `ui/`.

use std::process::Command;

#[rustversion::attr(not(stable(1.95)), ignore = "the stored messages are those of Rust 1.95")]
#[test]
fn each_misuse_gets_its_message() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}

#[test]
fn a_build_that_cannot_unwind_is_refused() {
    let output = Command::new(env!("CARGO"))
        .args(["rustc", "--offline", "--package=tm-runtime", "--lib", "--profile=check"])
        .args(["--", "-Cpanic=abort"])
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success(), "the build succeeded:\n{errors}");
    assert!(errors.contains(r#"panic = "abort""#), "the cause is not named:\n{errors}");
}
