//! A JSON object as a row of CSV.

use serde_json::Value;

/// The header line and the data line. A nested object gives a column `outer_inner` for each of its
/// keys, an array gives none, and `null` is an empty cell.
pub fn lines(object: &Value) -> (String, String) {
    let mut cells = Vec::new();
    flatten("", object, &mut cells);
    let (names, values): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
    (names.join(",") + "\n", values.join(",") + "\n")
}

fn flatten(name: &str, value: &Value, cells: &mut Vec<(String, String)>) {
    let cell = match value {
        Value::Object(fields) => {
            let prefix = if name.is_empty() { String::new() } else { format!("{name}_") };
            for (key, value) in fields {
                flatten(&format!("{prefix}{}", key.replace('-', "_")), value, cells);
            }
            return;
        }
        Value::Array(_) => return,
        Value::Null => String::new(),
        Value::String(text) if text.contains([',', '"', '\n']) => {
            format!("\"{}\"", text.replace('"', "\"\""))
        }
        Value::String(text) => text.clone(),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
    };
    cells.push((name.to_owned(), cell));
}
