//! The way to the part that may change, as far as the types let it be followed.
//!
//! It ends early at a pointer other than a `Box`, whose `deref_mut` may change anything; before a
//! part that is not `Clone`; and at a collection that is not known. For an operand that is no
//! variable it ends before it starts. The steps after the end only carry the types along.

use super::edit::{Assigned, Edit, Logged, Source, Visitor};
use super::inverse::Invertible;
use super::inverse::method::Method;
use super::lens::{
    Element, Field, Find, Lens, ReachNumber, Sequence, Unbox, Unreachable, Visit, Whole,
};
use super::slices::Indexes;
use crate::expansion::answer::No;
use crate::expansion::lending::{Lend, Standard};
use crate::expansion::{Kind, NoPointer, Slot};
use std::marker::PhantomData;
use std::ops::Deref;

/// A way that has come as far as an `F`.
pub struct Path<L, F>(pub(super) L, pub(super) PhantomData<F>);

/// A way that ended at `E`, while the expression has gone on to an `F`.
pub struct Ended<E, F: ?Sized>(pub(super) E, pub(super) PhantomData<F>);

/// A way that goes on from `L` by `N` to an `F`, if that can be cloned.
pub struct Step<L, N, F>(L, N, PhantomData<F>);

/// A way to an `F` that is indexed with an `I`, which gives an `E`.
pub struct Indexed<'a, L, F, I, E: ?Sized>(L, &'a I, PhantomData<(F, E)>);

/// A way to an `F` whose method `M` is called.
pub struct Call<L, F, M, A>(pub(super) L, A, PhantomData<(F, M)>);

/// Where a way ends.
pub trait End: Copy {
    /// What is dereferenced in the stead of `S`.
    type Guard<S>;

    /// Makes it.
    fn guard<S>(self, source: S) -> Self::Guard<S>;
}

impl<L: Lens + Copy> End for L {
    type Guard<S> = Edit<S, L>;

    #[inline(always)]
    fn guard<S>(self, source: S) -> Edit<S, L> {
        Edit(source, self)
    }
}

/// The end for an ordinary pointer.
#[derive(Clone, Copy)]
pub struct Nowhere;

impl End for Nowhere {
    type Guard<S> = S;

    #[inline(always)]
    fn guard<S>(self, pointer: S) -> S {
        pointer
    }
}

impl<T: Clone, S: Source<Target = Box<T>>> Kind<S> {
    /// Starts at the content of a variable's box.
    #[inline(always)]
    pub fn __tm_path(self) -> Path<Unbox<Whole<Box<T>>>, T> {
        Path(Unbox(Whole(PhantomData)), PhantomData)
    }
}

/// Starts at a variable's value.
pub trait StartAtValue<T>: Sized {
    /// The empty way.
    #[inline(always)]
    fn __tm_path(self) -> Path<Whole<T>, T> {
        Path(Whole(PhantomData), PhantomData)
    }
}

impl<S: Source> StartAtValue<S::Target> for Kind<S> {}

/// Starts at the target of an ordinary pointer.
pub trait StartAtPointer {
    /// That target.
    type Target: ?Sized;

    /// The way that has ended already.
    #[inline(always)]
    fn __tm_path(&self) -> Ended<Nowhere, Self::Target> {
        Ended(Nowhere, PhantomData)
    }
}

impl<P: Deref> StartAtPointer for Kind<P> {
    type Target = P::Target;
}

impl<T: ?Sized> StartAtPointer for Kind<NoPointer<T>> {
    type Target = super::Anything;
}

impl<T: ?Sized> Kind<*const T> {
    /// The same for a raw pointer, which `Deref` does not cover.
    #[inline(always)]
    pub fn __tm_path(self) -> Ended<Nowhere, T> {
        Ended(Nowhere, PhantomData)
    }
}

impl<T: ?Sized> Kind<*mut T> {
    /// As for `*const T`.
    #[inline(always)]
    pub fn __tm_path(self) -> Ended<Nowhere, T> {
        Ended(Nowhere, PhantomData)
    }
}

/// Every step, for where it cannot be taken. Method lookup tries these last, as they need a `&`.
pub trait Stay {
    /// Where the way ends.
    type End: End;
    /// The type that the expression has come to.
    type Part: ?Sized;

    /// Where the way ends.
    fn __tm_end(&self) -> Self::End;

    /// Goes to a field.
    #[inline(always)]
    fn __tm_field<F: ?Sized>(
        &self,
        _: impl Fn(&mut Self::Part, Unreachable) -> Option<&mut F>,
    ) -> Ended<Self::End, F> {
        Ended(self.__tm_end(), PhantomData)
    }

    /// Goes to a field that is assigned to.
    #[inline(always)]
    fn __tm_assigned<F>(
        &self,
        _: impl Fn(&mut Self::Part, Unreachable, &mut Visit<'_, F>),
    ) -> Ended<Self::End, F> {
        Ended(self.__tm_end(), PhantomData)
    }

    /// Goes to an element.
    #[inline(always)]
    fn __tm_index<I, E: ?Sized>(
        &self,
        _: &I,
        _: impl Fn(&Self::Part, I) -> &E,
    ) -> Ended<Self::End, E> {
        Ended(self.__tm_end(), PhantomData)
    }

    /// Completes a step.
    #[inline(always)]
    fn __tm_enter(&self) -> Ended<Self::End, Self::Part> {
        Ended(self.__tm_end(), PhantomData)
    }

    /// Completes a step to a field whose method is called.
    #[inline(always)]
    fn __tm_unless_number(self) -> Self
    where
        Self: Sized,
    {
        self
    }

    /// Names the method that is called, and the arguments that say where it applies.
    #[inline(always)]
    fn __tm_call<M, A>(&self, _: M, _: A) -> Ended<Self::End, ()> {
        Ended(self.__tm_end(), PhantomData)
    }

    /// Names the method that is called on what the first one lends.
    #[inline(always)]
    fn __tm_then<M, A>(&self, _: M, _: A) -> Ended<Self::End, ()> {
        Ended(self.__tm_end(), PhantomData)
    }

    /// Ends the way.
    #[inline(always)]
    fn __tm_guard<S>(&self, source: S) -> <Self::End as End>::Guard<S> {
        self.__tm_end().guard(source)
    }

    /// The same, where a closure may return a borrow, but the method may need a `&mut`.
    #[inline(always)]
    fn __tm_lend<S>(&self, _: &Slot<No>, (): &(), source: S) -> <Self::End as End>::Guard<S> {
        self.__tm_end().guard(source)
    }
}

macro_rules! stay {
    ($([$($parameters:tt)*] $way:ty => $part:ty;)*) => {$(
        impl<L: End, $($parameters)*> Stay for $way {
            type End = L;
            type Part = $part;

            #[inline(always)]
            fn __tm_end(&self) -> L {
                self.0
            }
        }
    )*};
}

stay! {
    [F] Path<L, F> => F;
    [F: ?Sized] Ended<L, F> => F;
    [N, F] Step<L, N, F> => F;
    [T, F] Assigned<L, T, F> => F;
    [F, I, E: ?Sized] Indexed<'_, L, F, I, E> => E;
    [F, M, A] Call<L, F, M, A> => ();
}

macro_rules! lend {
    ($($way:ident),*) => {$(
        impl<L, F: Standard> $way<L, F> {
            /// Ends the way in [`Slot::__tm_lend`], as the method only reads.
            #[inline(always)]
            #[track_caller]
            pub fn __tm_lend<'s, P: Lend<'s>>(
                self,
                slot: &Slot<P::IsGuard>,
                store: &'s P::Store,
                opened: P,
            ) -> P::Lent {
                slot.__tm_lend(store, opened)
            }
        }
    )*};
}

lend!(Path, Ended);

impl<L: End, P: Deref> Path<L, P> {
    /// The field may lie behind the pointer.
    #[inline(always)]
    pub fn __tm_field<F: ?Sized>(
        self,
        _: impl Fn(&mut P, Unreachable) -> Option<&mut F>,
    ) -> Ended<L, F> {
        Ended(self.0, PhantomData)
    }

    /// The same, for one that is assigned to.
    #[inline(always)]
    pub fn __tm_assigned<F>(
        self,
        _: impl Fn(&mut P, Unreachable, &mut Visit<'_, F>),
    ) -> Ended<L, F> {
        Ended(self.0, PhantomData)
    }
}

/// Goes to a field of something that is no pointer.
pub trait Descend<L: End, T>: Stay<End = L> + Sized {
    /// Goes to the field that `get` finds.
    #[inline(always)]
    fn __tm_field<F>(self, get: Find<T, F>) -> Step<L, Field<L, T, F>, F> {
        Step(self.__tm_end(), Field(self.__tm_end(), get), PhantomData)
    }

    /// Goes to the field that `visitor` finds.
    #[inline(always)]
    fn __tm_assigned<F>(self, visitor: Visitor<T, F>) -> Assigned<L, T, F> {
        Assigned(self.__tm_end(), visitor)
    }
}

impl<L: End, T> Descend<L, T> for Path<L, T> {}

impl<L, F> Path<L, F> {
    /// Goes to the element that `index` selects. The closure only tells its type.
    #[inline(always)]
    pub fn __tm_index<I, E: ?Sized>(
        self,
        index: &I,
        _: impl Fn(&F, I) -> &E,
    ) -> Indexed<'_, L, F, I, E> {
        Indexed(self.0, index, PhantomData)
    }

    /// Names the method that is called, and the arguments that say where it applies.
    #[inline(always)]
    pub fn __tm_call<M, A>(self, _: M, arguments: A) -> Call<L, F, M, A> {
        Call(self.0, arguments, PhantomData)
    }
}

impl<L, F: Sequence<Item = E>, E: Clone> Indexed<'_, L, F, usize, E> {
    /// Enters an element of a sequence.
    #[inline(always)]
    pub fn __tm_enter(self) -> Path<Element<L>, E> {
        Path(Element(self.0, *self.1), PhantomData)
    }
}

impl<L, N, T: Clone> Step<L, N, Box<T>> {
    /// Enters a box, and its content.
    #[inline(always)]
    pub fn __tm_enter(self) -> Path<Unbox<N>, T> {
        Path(Unbox(self.1), PhantomData)
    }
}

impl<L, N, F: ReachNumber> Step<L, N, F> {
    /// A number was not borrowed, so the rare method that changes one saves what is around it.
    #[inline(always)]
    pub fn __tm_unless_number(self) -> Ended<L, F> {
        Ended(self.0, PhantomData)
    }
}

/// Enters a field that can be saved by itself.
pub trait EnterClone<N, F> {
    /// The way to the field.
    fn __tm_enter(self) -> Path<N, F>;
}

impl<L, N, F: Clone> EnterClone<N, F> for Step<L, N, F> {
    #[inline(always)]
    fn __tm_enter(self) -> Path<N, F> {
        Path(self.1, PhantomData)
    }
}

impl<L, T, F: Clone> Assigned<L, T, F> {
    /// Ends the way at the field.
    #[inline(always)]
    pub fn __tm_guard<S>(self, source: S) -> Edit<S, Self> {
        Edit(source, self)
    }
}

impl<L, E: 'static, M, A: Indexes> Call<L, Vec<E>, M, A> {
    /// Names the method that the call turns out to reach. See [`slices`](super::slices).
    #[inline(always)]
    pub fn __tm_resolve<R>(self, _: impl Fn(&'static mut Vec<E>) -> R) -> Call<L, Vec<E>, R, A> {
        Call(self.0, self.1, PhantomData)
    }
}

impl<L: Lens<Part = F> + Copy, F, M, A> Call<L, F, M, A> {
    /// Names the method that is called on the element that this one lends.
    #[inline(always)]
    pub fn __tm_then<N, B>(self, _: N, arguments: B) -> Inner<L, F, M, A, N, B> {
        Inner(self, arguments, PhantomData)
    }
}

impl<L: Lens<Part = F> + Copy, F: Invertible<M, A>, M: Method, A> Call<L, F, M, A> {
    /// Logs the method's inverse. That cannot wait for `deref_mut`, as the arguments are moved.
    #[inline]
    #[track_caller]
    pub fn __tm_guard<S: Source<Target = L::Root>>(self, mut source: S) -> Edit<S, Logged> {
        if const { M::COPIES && F::HAS_LARGE_ELEMENTS } {
            source.limit_copies();
        }
        if let (value, log) = source.edit(self.0)
            && log.journal.is_recording()
            && let Some(collection) = self.0.get(value)
        {
            log.invert(collection, self.1);
        }
        Edit(source, Logged)
    }
}

/// A call of `N` on the element that a call of `M` lends.
pub struct Inner<L, F, M, A, N, B>(Call<L, F, M, A>, B, PhantomData<N>);

impl<L, F: Invertible<(M, N), (A, B)>, M, A, N, B> Inner<L, F, M, A, N, B> {
    /// Both calls, as one.
    #[inline(always)]
    pub fn __tm_enter(self) -> Call<L, F, (M, N), (A, B)> {
        Call(self.0.0, (self.0.1, self.1), PhantomData)
    }
}

/// Falls back to saving the element.
pub trait WithoutInner<C> {
    /// The outer call alone.
    fn __tm_enter(self) -> C;
}

impl<L, F, M, A, N, B> WithoutInner<Call<L, F, M, A>> for Inner<L, F, M, A, N, B> {
    #[inline(always)]
    fn __tm_enter(self) -> Call<L, F, M, A> {
        self.0
    }
}
