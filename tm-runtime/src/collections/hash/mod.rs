//! The hash map and set: a shallow trie of segments, each a small table that resizes by itself.

mod bucket;
mod glance;
mod hasher;
mod map;
mod node;
mod resize;
mod set;
mod spot;
mod table;
mod tags;

pub use hasher::{DefaultHasher, RandomState};
pub use map::THashMap;
pub use set::THashSet;
