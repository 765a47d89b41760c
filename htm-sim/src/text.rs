//! Rejected settings, and the text handling that profiles and faults share.

use std::fmt;

/// A profile or a set of faults was not valid. The message names the cause and the choices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError(String);

impl ConfigError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ConfigError {}

/// `text` in lower case, without surrounding spaces.
pub(crate) fn normalise(text: &str) -> String {
    text.trim().to_ascii_lowercase()
}

/// Whether `given` spells `name`, with hyphens, underscores, spaces or nothing between the words.
pub(crate) fn spells(given: &str, name: &str) -> bool {
    let is_letter = |c: &char| !matches!(c, '-' | '_') && !c.is_whitespace();
    given.chars().filter(is_letter).eq(name.chars().filter(is_letter))
}

/// Splits `key=value,key` into pairs. Each key is one of `keys`, and comes at most once.
pub(crate) fn items<'a>(
    text: &'a str,
    keys: &[&'static str],
    choices: &str,
) -> Result<Vec<(&'static str, Option<&'a str>)>, ConfigError> {
    let mut items = Vec::new();
    for item in text.split(',').filter(|item| !item.trim().is_empty()) {
        let (given, value) = match item.split_once('=') {
            Some((key, value)) => (key.trim(), Some(value.trim())),
            None => (item.trim(), None),
        };
        let key = *keys.iter().find(|key| spells(given, key)).ok_or_else(|| {
            ConfigError::new(format!("unknown setting `{given}`; the choices are {choices}"))
        })?;
        if items.iter().any(|&(seen, _)| seen == key) {
            return Err(ConfigError::new(format!("`{key}` is given twice")));
        }
        items.push((key, value));
    }
    Ok(items)
}

/// Converts the value of `key`, or says that it must be `expected`.
pub(crate) fn value_of<T>(
    key: &str,
    value: Option<&str>,
    expected: &str,
    convert: impl FnOnce(&str) -> Option<T>,
) -> Result<T, ConfigError> {
    match value {
        None | Some("") => Err(ConfigError::new(format!("`{key}` needs a value: {expected}"))),
        Some(value) => convert(value)
            .ok_or_else(|| ConfigError::new(format!("`{key}` must be {expected}, not `{value}`"))),
    }
}
