//! What a value's type says about the borrows that it may keep.
//!
//! A trait cannot see lifetimes, so this goes by what a type is made of. A wrong verdict is never
//! unsound: a borrow that is ended too early is a compile error.

use super::answer::{Answer, No, Yes};
use super::kind::Kind;
use super::lending::Standard;
use crate::variable::{TVar, WeakTVar};
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque, btree_map, hash_map};
use std::marker::PhantomData;
use std::ops::{Deref, Range, RangeInclusive};
use std::panic::UnwindSafe;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

/// The verdict on a type that is of class `C`.
pub struct Verdict<C>(PhantomData<C>);

macro_rules! questions {
    ($($(#[$doc:meta])* $question:ident: $answer:ident,)*) => {
        /// A class of types, and the answers for it.
        pub trait Class {
            $($(#[$doc])* type $answer: Answer;)*
        }

        impl<C: Class> Verdict<C> {$(
            $(#[$doc])*
            #[inline(always)]
            pub fn $question(&self) -> Result<C::$answer, <C::$answer as Answer>::Opposite> {
                Answer::GIVEN
            }
        )*}
    };
}

questions! {
    /// Whether the value surely borrows nothing.
    is_plain: Plain,
    /// Whether it is taken to borrow nothing.
    is_owned: Owned,
    /// Whether it is taken to keep no mutable borrow.
    is_immutable: Immutable,
    /// The same, but a type that may have a `&mut` inside is taken to keep one.
    has_no_mut: NoMut,
    /// Whether it is plain, or a borrow of the language or of `std`.
    is_known: Known,
    /// Whether it is no such borrow.
    is_no_reference: NoReference,
    /// Whether dropping it uses no borrow.
    is_inert: Inert,
    /// Whether that is taken to be so.
    seems_inert: SeemsInert,
}

impl<C: Class> Verdict<C> {
    /// A verdict that is yet to be inferred, from [`is`](Self::is).
    pub const UNKNOWN: Self = Self(PhantomData);

    /// Fixes the class. It is called at the end of a body, where every type is known.
    pub fn is(&self, _class: C) {}
}

/// Rung `N` of a ladder that method lookup climbs down, until `T` meets a rung's bound.
pub struct Rung<T: ?Sized, const N: u8>(PhantomData<T>);

impl<T: ?Sized> Kind<T> {
    /// The top of the ladder.
    pub fn ladder(&self) -> Rung<T, 0> {
        Rung(PhantomData)
    }
}

macro_rules! ladder {
    ($(
        #[doc = $doc:literal]
        $rung:literal $class:ident [$($bound:tt)*] $plain:ty, $owned:ty, $immutable:ty, $no_mut:ty,
        $known:ty, $no_reference:ty, $inert:ty, $seems_inert:ty;
    )*) => {$(
        #[doc = $doc]
        pub struct $class;

        impl Class for $class {
            type Plain = $plain;
            type Owned = $owned;
            type Immutable = $immutable;
            type NoMut = $no_mut;
            type Known = $known;
            type NoReference = $no_reference;
            type Inert = $inert;
            type SeemsInert = $seems_inert;
        }

        impl<T: $($bound)*> Rung<T, $rung> {
            /// The class of `T`.
            pub fn class(&self) -> $class {
                $class
            }
        }

        impl<T: ?Sized> Deref for Rung<T, $rung> {
            type Target = Rung<T, { $rung + 1 }>;

            fn deref(&self) -> &Self::Target {
                &Rung(PhantomData)
            }
        }
    )*};
}

ladder! {
    // The answers are in the order of the questions.
    /// Numbers, text and the like.
    0 Data           [Plain]                  Yes, Yes, Yes, Yes, Yes, Yes, Yes, Yes;
    /// A `&mut`, or something that starts with one.
    1 UniqueFirst    [Borrows<Unique, First>] No,  No,  No,  No,  Yes, No,  Yes, Yes;
    /// Something that ends with one.
    2 UniqueLast     [Borrows<Unique, Last>]  No,  No,  No,  No,  Yes, No,  Yes, Yes;
    /// A `&`, or something that starts with one.
    3 SharedFirst    [Borrows<Shared, First>] No,  No,  Yes, Yes, Yes, No,  Yes, Yes;
    /// Something that ends with one.
    4 SharedLast     [Borrows<Shared, Last>]  No,  No,  Yes, Yes, Yes, No,  Yes, Yes;
    /// An iterator that can be cloned, which a mutable borrow cannot.
    5 SharedIterator [Iterator + Clone]       No,  No,  Yes, Yes, No,  Yes, No,  No;
    /// Any other iterator.
    6 UniqueIterator [Iterator]               No,  No,  No,  No,  No,  Yes, No,  No;
    /// Anything else that can have no destructor.
    7 Copyable       [Copy]                   No,  Yes, Yes, Yes, No,  Yes, Yes, Yes;
    /// Anything else that a variable could hold.
    8 Cloneable      [Clone]                  No,  Yes, Yes, Yes, No,  Yes, No,  Yes;
    /// Anything else with no `&mut` inside, which is one thing that `UnwindSafe` rules out.
    9 Opaque         [UnwindSafe]             No,  No,  Yes, Yes, No,  Yes, No,  No;
    /// A `Result` of that, whose error is often a `dyn`.
    10 OpaqueResult  [SucceedsWithNoMut]      No,  No,  Yes, Yes, No,  Yes, No,  No;
    /// The rest.
    11 Suspect       [?Sized]                 No,  No,  Yes, No,  No,  Yes, No,  No;
}

// What a closure captures is inferred last of all. Until then it passes for `Clone`, and so does an
// iterator around it, which is an error if it turns out not to be. Both must leave the ladder early.

/// Takes a closure with the parameters `A` off the ladder.
pub trait ClassOfClosure<A> {
    /// Its class.
    fn class(&self) -> Opaque {
        Opaque
    }
}

macro_rules! closures {
    ($(($($parameter:ident),*))*) => {$(
        impl<T, R, $($parameter),*> ClassOfClosure<($($parameter,)*)> for Rung<T, 6>
        where
            T: FnOnce($($parameter),*) -> R,
        {
        }
    )*};
}

closures!(()(A)(A, B)(A, B, C)(A, B, C, D)(A, B, C, D, E));

/// A rung above the top, for a value that was made with a closure and seems to lend nothing
/// mutably.
pub struct Above<T: ?Sized>(Rung<T, 0>);

impl<T: ?Sized> Kind<T> {
    /// That rung.
    pub fn ladder_from_above(&self) -> Above<T> {
        Above(self.ladder())
    }
}

impl<T: Iterator> Above<T> {
    /// The class of `T`.
    pub fn class(&self) -> SharedIterator {
        SharedIterator
    }
}

impl<T: ?Sized> Deref for Above<T> {
    type Target = Rung<T, 0>;

    fn deref(&self) -> &Rung<T, 0> {
        &self.0
    }
}

/// A ladder on which the collections of `std` count as [`Data`].
pub struct Collections<T: ?Sized>(Rung<T, 11>);

impl<T: ?Sized> Kind<T> {
    /// That ladder.
    pub fn ladder_of_collections(&self) -> Collections<T> {
        Collections(Rung(PhantomData))
    }
}

impl<T: Standard> Collections<T> {
    /// The class of `T`.
    pub fn class(&self) -> Data {
        Data
    }
}

impl<T: ?Sized> Deref for Collections<T> {
    type Target = Rung<T, 11>;

    fn deref(&self) -> &Rung<T, 11> {
        &self.0
    }
}

/// See [`OpaqueResult`].
pub trait SucceedsWithNoMut {}

impl<T: UnwindSafe, E> SucceedsWithNoMut for Result<T, E> {}

/// A type with no lifetime in it.
pub trait Plain {}

macro_rules! plain {
    (of $($($parameter:ident)*: $ty:ty,)*) => { $(impl<$($parameter: Plain),*> Plain for $ty {})* };
    ($($ty:ty),*) => { $(impl Plain for $ty {})* };
}

plain!((), bool, char, f32, f64, String, Box<str>, Arc<str>, std::cmp::Ordering);
plain!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
plain!(Duration, Instant, SystemTime, std::path::PathBuf, std::net::IpAddr, std::net::SocketAddr);
plain! { of
    A: Option<A>, A: Box<A>, A: Arc<A>, A: Range<A>, A: RangeInclusive<A>, A B: Result<A, B>,
    A: Vec<A>, A: VecDeque<A>, A: BTreeSet<A>, A: HashSet<A>, A B: BTreeMap<A, B>, A B: HashMap<A, B>,
    A B: (A, B), A B C: (A, B, C), A B C D: (A, B, C, D),
}
impl<A: Plain, const N: usize> Plain for [A; N] {}
impl<T> Plain for TVar<T> {}
impl<T> Plain for WeakTVar<T> {}

/// A type of `std` with a borrow of kind `K` in it, at the end `E` of its parameters.
pub trait Borrows<K, E> {}

/// The kind of `&`.
pub struct Shared;
/// The kind of `&mut`.
pub struct Unique;
/// The first of several parameters.
pub struct First;
/// The last.
pub struct Last;

impl<T: ?Sized, E> Borrows<Shared, E> for &T {}
impl<T: ?Sized + ToOwned, E> Borrows<Shared, E> for Cow<'_, T> {}
impl<T: ?Sized, E> Borrows<Unique, E> for &mut T {}

macro_rules! entries {
    ($($entry:ty),*) => { $(impl<K, V, E> Borrows<Unique, E> for $entry {})* };
}

entries!(hash_map::Entry<'_, K, V>, hash_map::OccupiedEntry<'_, K, V>);
entries!(btree_map::Entry<'_, K, V>, btree_map::OccupiedEntry<'_, K, V>);
entries!(hash_map::VacantEntry<'_, K, V>, btree_map::VacantEntry<'_, K, V>);

macro_rules! containers {
    ($([$($parameters:tt)*] $container:ty: $first:ident .. $last:ident,)*) => {$(
        impl<K, $($parameters)*> Borrows<K, First> for $container where $first: Borrows<K, First> {}
        impl<K, $($parameters)*> Borrows<K, Last> for $container where $last: Borrows<K, Last> {}
    )*};
}

containers! {
    [A] Option<A>: A..A,
    [A] Box<A>: A..A,
    [A] Vec<A>: A..A,
    [A] VecDeque<A>: A..A,
    [A] BTreeSet<A>: A..A,
    [A, S] HashSet<A, S>: A..A,
    [A, const N: usize] [A; N]: A..A,
    [A, B] Result<A, B>: A..A,
    [A, B] BTreeMap<A, B>: A..B,
    [A, B, S] HashMap<A, B, S>: A..B,
    [A] (A,): A..A,
    [A, B] (A, B): A..B,
    [A, B, C] (A, B, C): A..C,
}
