//! The signatures of attacks.

pub(super) const SIGNATURES: [&str; 12] = [
    "../../",
    "/bin/sh",
    "/etc/passwd",
    "<script",
    "' or 1=1",
    "${jndi:",
    "cmd.exe",
    "drop table",
    "eval(",
    "onerror=",
    "union select",
    "xp_cmdshell",
];

/// Whether `text` holds a signature, in any letter case.
pub(super) fn is_attack(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    SIGNATURES.iter().any(|signature| text.contains(signature))
}
