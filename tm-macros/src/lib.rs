//! The macros of `tm-runtime`.
