use tm_runtime::atomic;

#[atomic(readonly)]
fn unknown() {}

#[atomic(software, software)]
fn twice() {}

#[atomic(read_only = true)]
fn valued() {}

#[atomic(crate = "tm_runtime")]
fn quoted() {}

#[atomic(crate = tm_runtime, crate = tm_runtime)]
fn two_crates() {}

#[atomic("software")]
fn literal() {}

fn main() {
    unknown();
}
