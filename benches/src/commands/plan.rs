//! Measures sections of cases, and shows each as soon as it is done.

use crate::cli::{Timing, View};
use crate::measure::{Case, Record, Session};
use crate::output::{Output, notes};
use anyhow::Result;

const REPEATS: usize = 3;

/// Cases of one workload, which are measured together and compared.
pub struct Section {
    pub cases: Vec<Case>,
    /// Lays the records out as text.
    pub tables: fn(&[Record]) -> String,
}

/// Measures and shows all `sections`.
pub fn carry_out(sections: &[Section], timing: &Timing, view: &View) -> Result<()> {
    let mut output = Output::open(&view.format, &view.files)?;
    let cases: Vec<_> = sections.iter().flat_map(|section| &section.cases).collect();
    let repeats = timing.repeats.unwrap_or(REPEATS);
    let preface = notes::preface(&cases, repeats);
    output.text(&(preface.join("\n") + "\n"))?;

    let mut session = Session::new(cases.len(), repeats);
    let mut all = Vec::new();
    for section in sections {
        let records = session.measure(&section.cases)?;
        let workload = section.cases[0].workload;
        output.text(&format!("\n{workload}: {}\n\n", workload.about))?;
        output.text(&(section.tables)(&records))?;
        output.records(&records)?;
        all.extend(records);
    }
    output.text(&format!("\n{}", notes::LEGEND))?;
    output.write_files(&preface, &all)
}
