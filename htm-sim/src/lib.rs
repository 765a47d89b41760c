//! Best-effort hardware transactional memory, emulated in software.
