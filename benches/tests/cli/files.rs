use crate::support::*;
use std::fs;

#[test]
fn the_page_has_every_chart_and_loads_nothing() {
    let (html, svg) = (scratch("page.html"), scratch("chart.svg"));
    let mut run = command(&format!("run -w bank,footprint --footprint 1,600 -p mutex {QUICK}"));
    run.args("--htm sim --sim-faults spurious=1 -s hytm".split(' '));
    succeeds(run.arg("--html").arg(&html).arg("--svg").arg(&svg));

    let page = fs::read_to_string(html).unwrap();
    for part in ["EMULATED", "cache lines written", "share of commits", "accounts::transfer"] {
        assert!(page.contains(part), "{part} is missing");
    }
    for part in ["<script", "src=", "href=", "NaN", "Nothing"] {
        assert!(!page.contains(part), "{part} is there");
    }
    let chart = fs::read_to_string(svg).unwrap();
    assert!(chart.starts_with("<svg") && chart.contains("emulator"));
}

#[test]
fn an_unwritable_path_is_refused_before_the_work() {
    for path in [scratch("absent").join("page.html"), env!("CARGO_TARGET_TMPDIR").into()] {
        assert_refused(command("run --duration 3600s --html").arg(path), "cannot write");
    }
}

#[test]
fn a_failed_run_leaves_the_files_as_they_were() {
    let (old, new) = (scratch("old.html"), scratch("new.svg"));
    fs::write(&old, "earlier").unwrap();
    let mut run = command("TM_RERUN=maybe run --json --html");
    assert_refused(run.arg(&old).arg("--svg").arg(&new), "TM_RERUN");
    assert_eq!(fs::read_to_string(old).unwrap(), "earlier");
    assert!(!new.exists());
}

#[test]
fn a_closed_pipe_does_not_cost_the_page() {
    let (html, (reader, writer)) = (scratch("piped.html"), std::io::pipe().unwrap());
    drop(reader);
    succeeds(command(&format!("run -t 1 {QUICK} --html")).arg(&html).stdout(writer));
    assert!(fs::read_to_string(html).unwrap().ends_with("</html>\n"));
}
