//! Checks of the protocols that need to reach inside the runtime.
