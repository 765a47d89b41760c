//! Misuse is refused at compile time, at the user's own token, with advice.
//!
//! After a deliberate change, `TRYBUILD=overwrite` renews the messages stored in `ui/`.

#[rustversion::attr(not(stable(1.95)), ignore = "the stored messages are those of Rust 1.95")]
#[test]
fn each_misuse_gets_its_message() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}

#[test]
fn no_message_shows_the_expansion() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/ui")).unwrap();
    let files = folder.map(|file| file.unwrap().path());
    for file in files.filter(|file| file.extension().is_some_and(|kind| kind == "stderr")) {
        let messages = std::fs::read_to_string(&file).unwrap();
        for private in ["__private", "__tm_", "expansion::", "split_at_mut"] {
            assert!(!messages.contains(private), "{} shows `{private}`", file.display());
        }
    }
}
