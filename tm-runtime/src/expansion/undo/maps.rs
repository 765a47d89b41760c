//! Inverses for the maps and sets of `std`. Each puts one key back as it was.

use super::inverse::{Invertible, Log, method};
use super::lens::Lens;
use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

/// A map of `std`, or a set, whose values are `()`.
pub trait Table: 'static {
    /// A key.
    type Key: Clone + 'static;
    /// A value.
    type Value: Clone + 'static;

    /// Adds an entry that is not there.
    fn put(&mut self, key: Self::Key, value: Self::Value);

    /// Removes an entry.
    fn take_out(&mut self, key: &Self::Key) -> Option<(Self::Key, Self::Value)>;

    /// The value of `key`.
    fn value_mut(&mut self, key: &Self::Key) -> Option<&mut Self::Value>;
}

/// A table that can be searched with a `Q`.
pub trait Search<Q: ?Sized>: Table {
    /// The entry for `key`.
    fn search(&self, key: &Q) -> Option<(&Self::Key, &Self::Value)>;
}

macro_rules! tables {
    ($(
        $kind:ident [$($parameters:tt)*] $table:ty, by [$($order:tt)*], adds $($adds:ident)|+,
        finds $($finds:ident)|+;
    )*) => {$(
        $kind!([K: $($order)* + Clone + 'static, $($parameters)*] $table, [$($order)*]);
        tables!(@adds [K: $($order)* + Clone + 'static, $($parameters)*] $table, $($adds)+);
        tables!(@finds [K: $($order)* + Clone + 'static, $($parameters)*] $table, $($finds)+);
    )*};
    (@adds [$($parameters:tt)*] $table:ty, $method:ident $($rest:ident)*) => {
        impl<$($parameters)*> Invertible<method::$method, (&K,)> for $table {
            #[inline]
            fn record(&self, (key,): (&K,), log: Log<'_, impl Lens<Part = Self>>) {
                match Search::<K>::search(self, key) {
                    Some(entry) => put_back(entry, log),
                    None => remove(key, log),
                }
            }
        }
        tables!(@adds [$($parameters)*] $table, $($rest)*);
    };
    (@finds [$($parameters:tt)*] $table:ty, $method:ident $($rest:ident)*) => {
        impl<Q: ?Sized, $($parameters)*> Invertible<method::$method, (&&Q,)> for $table
        where
            Self: Search<Q>,
        {
            #[inline]
            fn record(&self, (key,): (&&Q,), log: Log<'_, impl Lens<Part = Self>>) {
                if let Some(entry) = self.search(key) {
                    put_back(entry, log);
                }
            }
        }
        tables!(@finds [$($parameters)*] $table, $($rest)*);
    };
    (@$list:ident $parameters:tt $table:ty,) => {};
}

macro_rules! map {
    ([$($parameters:tt)*] $map:ty, [$($order:tt)*]) => {
        impl<$($parameters)*> Table for $map {
            type Key = K;
            type Value = V;

            fn put(&mut self, key: K, value: V) {
                self.insert(key, value);
            }

            fn take_out(&mut self, key: &K) -> Option<(K, V)> {
                self.remove_entry(key)
            }

            fn value_mut(&mut self, key: &K) -> Option<&mut V> {
                self.get_mut(key)
            }
        }

        impl<Q: $($order)* + ?Sized, $($parameters)*> Search<Q> for $map
        where
            K: Borrow<Q>,
        {
            #[inline]
            fn search(&self, key: &Q) -> Option<(&K, &V)> {
                self.get_key_value(key)
            }
        }

        impl<N, B, $($parameters)*> Invertible<(method::entry, N), ((&K,), B)> for $map
        where
            V: Invertible<N, B>,
        {
            #[inline]
            fn record(&self, ((key,), inner): ((&K,), B), log: Log<'_, impl Lens<Part = Self>>) {
                match self.get(key) {
                    Some(value) => value.record(inner, log.within(At(key.clone(), PhantomData))),
                    None => remove(key, log),
                }
            }
        }

        impl<Q: $($order)* + ?Sized, N, B, $($parameters)*>
            Invertible<(method::get_mut, N), ((&&Q,), B)> for $map
        where
            K: Borrow<Q>,
            V: Invertible<N, B>,
        {
            #[inline]
            fn record(&self, ((key,), inner): ((&&Q,), B), log: Log<'_, impl Lens<Part = Self>>) {
                if let Some((key, value)) = self.get_key_value(*key) {
                    value.record(inner, log.within(At(key.clone(), PhantomData)));
                }
            }
        }
    };
}

macro_rules! set {
    ([$($parameters:tt)*] $set:ty, [$($order:tt)*]) => {
        impl<$($parameters)*> Table for $set {
            type Key = K;
            type Value = ();

            fn put(&mut self, key: K, (): ()) {
                self.insert(key);
            }

            fn take_out(&mut self, key: &K) -> Option<(K, ())> {
                Some((self.take(key)?, ()))
            }

            fn value_mut(&mut self, _: &K) -> Option<&mut ()> {
                None
            }
        }

        impl<Q: $($order)* + ?Sized, $($parameters)*> Search<Q> for $set
        where
            K: Borrow<Q>,
        {
            #[inline]
            fn search(&self, key: &Q) -> Option<(&K, &())> {
                Some((self.get(key)?, &()))
            }
        }
    };
}

tables! {
    map [V: Clone + 'static, S: BuildHasher + 'static] HashMap<K, V, S>, by [Hash + Eq],
        adds insert | entry, finds get_mut | remove | remove_entry;
    map [V: Clone + 'static] BTreeMap<K, V>, by [Ord],
        adds insert | entry, finds get_mut | remove | remove_entry;
    set [S: BuildHasher + 'static] HashSet<K, S>, by [Hash + Eq],
        adds insert | replace, finds remove | take;
    set [] BTreeSet<K>, by [Ord], adds insert | replace, finds remove | take;
}

/// The methods that apply at one end of an ordered table.
macro_rules! ends {
    ($($method:ident on $table:ident<$($parameter:ident),*> |$this:ident| $entry:expr;)*) => {$(
        impl<$($parameter: Clone + 'static),*> Invertible<method::$method, ()>
            for $table<$($parameter),*>
        where
            K: Ord,
        {
            #[inline]
            fn record(&self, (): (), log: Log<'_, impl Lens<Part = Self>>) {
                let $this = self;
                if let Some(entry) = $entry {
                    put_back(entry, log);
                }
            }
        }
    )*};
}

ends! {
    pop_first on BTreeMap<K, V> |map| map.first_key_value();
    first_entry on BTreeMap<K, V> |map| map.first_key_value();
    pop_last on BTreeMap<K, V> |map| map.last_key_value();
    last_entry on BTreeMap<K, V> |map| map.last_key_value();
    pop_first on BTreeSet<K> |set| set.first().zip(Some(&()));
    pop_last on BTreeSet<K> |set| set.last().zip(Some(&()));
}

/// Logs the inverse of any change to an entry that is there.
#[inline]
fn put_back<T: Table>((key, value): (&T::Key, &T::Value), log: Log<'_, impl Lens<Part = T>>) {
    let mut kept = Some((log.journal.copy(key), log.journal.copy(value)));
    log.record(move |table| {
        if let Some((key, value)) = kept.take() {
            kept = table.take_out(&key);
            table.put(key, value);
        }
    });
}

/// Logs the inverse of any change to an entry that is not there.
#[inline]
pub(super) fn remove<T: Table>(key: &T::Key, log: Log<'_, impl Lens<Part = T>>) {
    let key = key.clone();
    log.record_removal(move |table| table.take_out(&key));
}

/// The way from a map to the value of a key.
struct At<T: Table>(T::Key, PhantomData<T>);

impl<T: Table> Lens for At<T> {
    type Root = T;
    type Part = T::Value;
    const MAY_MOVE: bool = true;

    fn get<'a>(&self, map: &'a mut T) -> Option<&'a mut T::Value> {
        map.value_mut(&self.0)
    }
}
