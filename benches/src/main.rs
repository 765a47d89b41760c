//! Throughput and fallback-rate reports for `tm-runtime`.

fn main() -> std::process::ExitCode {
    tm_bench::main()
}
