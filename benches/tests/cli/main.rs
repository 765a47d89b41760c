//! The program, run as a user runs it.

mod commands;
mod files;
mod refusals;
mod run;
mod support;
