//! The flags. Their doc comments are the help text.

use super::values::{List, duration, names, number, numbers, profiles};
use crate::apps::Size;
use crate::workloads::{Peer, Workload};
use clap::Args;
use htm_sim::machine::Machine;
use htm_sim::{Faults, Profile};
use std::path::PathBuf;
use std::time::Duration;
use tm_runtime::{ContentionManager, Htm, Strategy};

#[derive(Args)]
#[command(next_help_heading = "What to measure (lists take commas; `tm-bench list` has the names)")]
pub struct Run {
    /// Workloads and applications, or `all`
    #[arg(short, long, value_name = "NAMES", default_value = "bank")]
    #[arg(value_parser = |text: &str| names(text, &Workload::all()))]
    pub workload: Vec<List<Workload>>,

    /// phtm, hytm, nztm, stm, serial, or `all` [default: TM_STRATEGY, or phtm]
    #[arg(short, long, value_name = "NAMES")]
    #[arg(value_parser = |text: &str| names(text, Strategy::ALL))]
    pub strategy: Vec<List<Strategy>>,

    /// Back ends: auto (RTM, else the emulator), rtm, sim, off [default: TM_HTM, or auto]
    #[arg(long, value_name = "NAMES", value_parser = |text: &str| names::<Htm>(text, &[]))]
    pub htm: Vec<List<Htm>>,

    /// Numbers of busy threads, 1 to 1024
    #[arg(
        short,
        long,
        value_name = "COUNTS",
        default_value = "1,2",
        allow_negative_numbers = true
    )]
    #[arg(value_parser = |text: &str| numbers(text, 1..=1024_usize))]
    pub threads: Vec<List<usize>>,

    /// Locks and other libraries to measure in the same run, or `all` [default: none]
    #[arg(short, long, value_name = "NAMES", value_parser = |text: &str| names(text, Peer::ALL))]
    pub peer: Vec<List<Peer>>,

    /// Cache lines that a transaction of `footprint` or `shift` writes, 1 to 1048576
    #[arg(long, value_name = "LINES", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| numbers(text, 1..=1_usize << 20))]
    pub footprint: Vec<List<usize>>,

    /// The keys that `search-tree` draws from, 2 to 10000000 [default: 10000]
    #[arg(long, value_name = "COUNT", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| number(text, 2..=10_000_000_u64))]
    pub keys: Option<u64>,

    /// The operations of `search-tree` that insert or remove, 0 to 100 [default: 10]
    #[arg(long, value_name = "PERCENT", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| number(text, 0..=100_u32))]
    pub updates: Option<u32>,

    /// Run on simulated cores, in virtual time, to predict rates on a machine with RTM
    #[arg(long)]
    pub simulate: bool,

    /// The simulated cores, 1 to 128 [default: 18 for up to 36 threads, then one a thread]
    #[arg(long, value_name = "COUNT", requires = "simulate", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| number(text, 1..=Machine::MAX_CORES))]
    pub cores: Option<usize>,

    /// The applications' input: small or large [default: small]
    #[arg(long)]
    pub size: Option<Size>,

    /// How often a transaction tries hardware before it falls back, 0 to 16
    #[arg(long, value_name = "COUNTS", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| numbers(text, 0..=16_u32))]
    pub hardware_attempts: Vec<List<u32>>,

    /// Contention managers for nztm, or `all` [default: TM_CONTENTION, or the runtime's]
    #[arg(long, value_name = "NAMES")]
    #[arg(value_parser = |text: &str| names(text, ContentionManager::ALL))]
    pub contention: Vec<List<ContentionManager>>,

    /// CPUs to emulate, `all`, or sets=N,ways=N,read-lines=N [default: TM_SIM_PROFILE, or haswell]
    #[arg(long, value_name = "NAMES", value_parser = profiles)]
    pub sim_profile: Vec<List<Profile>>,

    /// Aborts for the emulator to inject, such as spurious=0.01 [default: TM_SIM_FAULTS, or none]
    #[arg(long, value_name = "FAULTS")]
    pub sim_faults: Option<Faults>,

    #[command(flatten)]
    pub timing: Timing,
    #[command(flatten)]
    pub view: View,
}

#[derive(Args)]
pub struct Targets {
    /// Only these targets, such as `record/2` for two threads, or `record` for any number
    #[arg(value_name = "TARGET", value_delimiter = ',')]
    pub names: Vec<String>,

    /// Only the targets of these workloads and applications
    #[arg(short, long, value_name = "NAMES", default_value = "all")]
    #[arg(value_parser = |text: &str| names(text, &Workload::all()))]
    pub workload: Vec<List<Workload>>,

    /// Only the targets of these strategies
    #[arg(short, long, value_name = "NAMES", default_value = "all")]
    #[arg(value_parser = |text: &str| names(text, Strategy::ALL))]
    pub strategy: Vec<List<Strategy>>,

    /// The applications' input: small or large
    #[arg(long, default_value = "large")]
    pub size: Size,

    #[command(flatten)]
    pub timing: Timing,
    #[command(flatten)]
    pub format: Format,
}

#[derive(Args)]
pub struct Compare {
    /// Where to write the comparison, in Markdown
    #[arg(default_value = "tm-bench-comparison.md")]
    pub file: PathBuf,

    #[command(flatten)]
    pub timing: Timing,
}

#[derive(Args)]
pub struct Figures {
    /// Only these parts
    #[arg(value_name = "PART", value_delimiter = ',')]
    pub parts: Vec<String>,

    /// What the captions say besides the machine, such as the compiler and the date
    #[arg(long, value_name = "TEXT")]
    pub note: String,

    /// The applications' input on real cores: small or large
    #[arg(long, default_value = "large")]
    pub size: Size,

    #[command(flatten)]
    pub timing: Timing,
}

#[derive(Args)]
#[command(next_help_heading = "How to measure")]
pub struct Timing {
    /// The length of one repeat of one stage; simulated threads share it [default: 200ms for run; 100ms if simulated]
    #[arg(short, long, value_name = "TIME", value_parser = duration)]
    pub duration: Option<Duration>,

    /// Repeats of each case, 1 to 1000, of which the median is shown [default: 3 for run]
    #[arg(short, long, value_name = "COUNT", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| number(text, 1..=1000_usize))]
    pub repeats: Option<usize>,

    /// Seeds the workloads' random choices
    #[arg(long, value_name = "NUMBER", default_value = "1", allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| number(text, 0..=u64::MAX))]
    pub seed: u64,
}

impl Timing {
    /// The duration that was asked for, or the usual one for real cores or simulated ones.
    pub fn duration(&self, is_simulated: bool) -> Duration {
        self.duration.unwrap_or(Duration::from_millis(if is_simulated { 100 } else { 200 }))
    }
}

#[derive(Args)]
pub struct View {
    #[command(flatten)]
    pub format: Format,
    #[command(flatten)]
    pub files: Files,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Format {
    /// Print one JSON object a line instead of tables
    #[arg(long, conflicts_with = "csv")]
    pub json: bool,

    /// Print CSV instead of tables
    #[arg(long)]
    pub csv: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub struct Files {
    /// Also write one self-contained page of charts
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,

    /// Also write the chart of throughput by threads, for light and dark pages
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
}
