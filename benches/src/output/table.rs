//! Cells in aligned columns.

use std::fmt;

/// How to show one aspect of a `T`.
pub struct Column<T> {
    title: String,
    is_numeric: bool,
    cell: Box<Cell<T>>,
}

type Cell<T> = dyn Fn(&T) -> Option<String>;

impl<T> Column<T> {
    /// A column of words. A cell may be `None`.
    pub fn left<C: Into<Option<String>>>(title: &str, cell: impl Fn(&T) -> C + 'static) -> Self {
        let cell = Box::new(move |row: &T| cell(row).into());
        Self { title: title.to_owned(), is_numeric: false, cell }
    }

    /// A column of numbers. A cell may be `None`.
    pub fn right<C: Into<Option<String>>>(title: &str, cell: impl Fn(&T) -> C + 'static) -> Self {
        Self { is_numeric: true, ..Self::left(title, cell) }
    }
}

/// A table, without the columns that no row has a cell in.
pub struct Table {
    /// For each column.
    pub is_numeric: Vec<bool>,
    /// The titles, then the rows.
    pub lines: Vec<Vec<String>>,
}

impl Table {
    /// Fills in `columns` for each of `rows`.
    pub fn new<'a, T: 'a>(columns: &[Column<T>], rows: impl IntoIterator<Item = &'a T>) -> Self {
        let rows = Vec::from_iter(rows);
        let is_used = |column: &&Column<T>| rows.iter().any(|row| (column.cell)(row).is_some());
        let columns: Vec<_> = columns.iter().filter(is_used).collect();
        let mut lines = vec![columns.iter().map(|column| column.title.clone()).collect()];
        for row in &rows {
            lines.push(
                columns.iter().map(|column| (column.cell)(row).unwrap_or_default()).collect(),
            );
        }
        Self { is_numeric: columns.iter().map(|column| column.is_numeric).collect(), lines }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<_> = (0..self.is_numeric.len()).map(width).collect();
        for line in &self.lines {
            let cells = line.iter().zip(&widths).zip(&self.is_numeric);
            let padded = cells.map(|((cell, &width), is_numeric)| match is_numeric {
                true => format!("  {cell:>width$}"),
                false => format!("  {cell:width$}"),
            });
            writeln!(formatter, "{}", padded.collect::<String>().trim_end())?;
        }
        Ok(())
    }
}
