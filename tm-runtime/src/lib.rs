//! Hybrid transactional memory.
