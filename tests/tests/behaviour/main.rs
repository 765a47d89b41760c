//! What users see, under every strategy.
//!
//! Many tests wait for another thread inside a body, which no program should: it is how they force
//! a schedule. `tm_tests` says how to run one setup alone.

mod borrows;
mod footprint;
mod futures;
mod hardware;
mod hooks;
mod irrevocable;
mod isolation;
mod nesting;
mod nonblocking;
mod phases;
mod progress;
mod reclamation;
mod scale;
mod settings;
mod statics;
mod statistics;
mod support;
mod thread_exit;
mod user_code;
mod variables;
mod waiting;
mod waking;
