//! `(*map).insert(key, value);` with one look-up, where logging beforehand would take another.
//!
//! The macro emits two branches, of which the types choose one: this call, or the user's own.

use super::edit::Source;
use super::inverse::{Log, method};
use super::lens::Lens;
use super::maps::{self, Table};
use super::path::Call;
use crate::expansion::answer::{No, Yes};
use std::collections::{BTreeMap, HashMap, btree_map, hash_map};
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

/// A map of `std`.
pub trait Map: Table + Sized {
    /// Does as `insert`, and logs the inverse first.
    fn insert_logged(
        &mut self,
        key: Self::Key,
        value: Self::Value,
        log: Log<'_, impl Lens<Part = Self>>,
    );
}

macro_rules! maps {
    ($([$($parameters:tt)*] $map:ty, $module:ident;)*) => {$(
        impl<V: Clone + 'static, $($parameters)*> Map for $map {
            #[inline]
            fn insert_logged(&mut self, key: K, value: V, log: Log<'_, impl Lens<Part = Self>>) {
                if !log.journal.is_recording() {
                    return drop(self.insert(key, value));
                }
                match self.entry(key) {
                    $module::Entry::Occupied(mut entry) => {
                        // Nobody wants the old value, so the inverse keeps it and needs no clone.
                        let key = log.journal.copy(entry.key());
                        let mut old = entry.insert(value);
                        log.record(move |map| {
                            if let Some(now) = map.get_mut(&key) {
                                std::mem::swap(now, &mut old);
                            }
                        });
                    }
                    $module::Entry::Vacant(entry) => {
                        maps::remove(entry.key(), log);
                        entry.insert(value);
                    }
                }
            }
        }
    )*};
}

maps! {
    [K: Hash + Eq + Clone + 'static, S: BuildHasher + 'static] HashMap<K, V, S>, hash_map;
    [K: Ord + Clone + 'static] BTreeMap<K, V>, btree_map;
}

/// The way `W` to a call of `insert`, whose second argument is a `V`.
pub struct Inserting<W, V>(W, PhantomData<V>);

/// Any way.
pub trait WithValue: Sized {
    /// Tells the type of the second argument.
    #[inline(always)]
    fn __tm_with_value<V>(self, _: &V) -> Inserting<Self, V> {
        Inserting(self, PhantomData)
    }
}

impl<W> WithValue for W {}

type Choice<A, I, B, W, S> = Result<(A, I, S), (B, W, S)>;

impl<'k, L, K, V, M: Map<Key = K, Value = V>> Inserting<Call<L, M, method::insert, (&'k K,)>, V> {
    /// Chooses the [`Inserter`].
    #[inline(always)]
    #[allow(clippy::type_complexity, reason = "it only repeats the way's type")]
    pub fn __tm_choose<S>(
        self,
        source: S,
    ) -> Choice<Yes, Inserter<L>, No, Call<L, M, method::insert, (&'k K,)>, S> {
        Ok(((), Inserter(self.0.0), source))
    }
}

/// Chooses the user's call for anything else.
pub trait OwnInsert<W> {
    /// Hands the way back.
    fn __tm_choose<S>(self, source: S) -> Choice<No, No, Yes, W, S>;
}

impl<W, V> OwnInsert<W> for Inserting<W, V> {
    #[inline(always)]
    fn __tm_choose<S>(self, source: S) -> Choice<No, No, Yes, W, S> {
        Err(((), self.0, source))
    }
}

impl No {
    /// Lets the branch that is not chosen compile.
    pub fn __tm_insert<S, K, V>(self, _: S, _: K, _: V) {}
}

/// Inserts into the map that `L` leads to.
pub struct Inserter<L>(L);

impl<L: Lens<Part = M> + Copy, M: Map> Inserter<L> {
    /// Makes the call.
    #[inline]
    #[track_caller]
    pub fn __tm_insert(
        self,
        mut source: impl Source<Target = L::Root>,
        key: M::Key,
        value: M::Value,
    ) {
        let (root, log) = source.edit(self.0);
        self.0.get(root).expect("a way of fields leads to its part").insert_logged(key, value, log);
    }
}
