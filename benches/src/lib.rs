//! Workloads and reports for `tm-runtime`.
