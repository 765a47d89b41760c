//! Walks over the entries between two bounds.

use super::node::Link;
use super::target::{End, Target};
use crate::collections::holder::{Element, KeyHolder};
use std::borrow::Borrow;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::{ControlFlow, Range, RangeBounds};

pub(super) type Bounds<'a, Q> = (Bound<&'a Q>, Bound<&'a Q>);

/// Refuses the ranges that `std` refuses.
#[track_caller]
pub(super) fn checked<Q: Ord + ?Sized>(range: &impl RangeBounds<Q>) -> Bounds<'_, Q> {
    let bounds = (range.start_bound(), range.end_bound());
    if let (Included(start) | Excluded(start), Included(end) | Excluded(end)) = bounds {
        assert!(start <= end, "range start is greater than range end");
        let excludes_both = matches!(bounds, (Excluded(_), Excluded(_)));
        assert!(!(excludes_both && start == end), "range start and end are equal and excluded");
    }
    bounds
}

/// How many of `keys` lie before the start, and how many do not lie past the end.
fn span<K: KeyHolder<Key: Borrow<Q>>, Q: Ord + ?Sized>(
    keys: &[K],
    (start, end): Bounds<'_, Q>,
) -> Range<usize> {
    let below = |key: &Q| key.entry(keys).unwrap_or_else(|index| index);
    let up_to = |key: &Q| key.entry(keys).map_or_else(|index| index, |index| index + 1);
    let start = match start {
        Included(key) => below(key),
        Excluded(key) => up_to(key),
        Unbounded => 0,
    };
    match end {
        Included(key) => start..up_to(key),
        Excluded(key) => start..below(key),
        Unbounded => start..keys.len(),
    }
}

fn starting_at<B>(
    end: End,
    mut indices: Range<usize>,
    visit: impl FnMut(usize) -> ControlFlow<B>,
) -> ControlFlow<B> {
    match end {
        End::First => indices.try_for_each(visit),
        End::Last => indices.rev().try_for_each(visit),
    }
}

impl<K: KeyHolder, V: Element> Link<K, V> {
    /// Visits the entries within `bounds`, from one end, until `visit` breaks.
    pub(super) fn walk<Q: Ord + ?Sized, B>(
        &self,
        bounds: Bounds<'_, Q>,
        from: End,
        visit: &mut impl FnMut(&K, &V) -> ControlFlow<B>,
    ) -> ControlFlow<B>
    where
        K::Key: Borrow<Q>,
    {
        match self {
            Self::Vacant => ControlFlow::Continue(()),
            Self::Leaf(leaf) => leaf.with(|leaf| {
                starting_at(from, span(leaf.keys(), bounds), |index| {
                    let (key, value) = leaf.pair(index);
                    visit(key, value)
                })
            }),
            Self::Branch(branch) => branch.with(|branch| {
                let Range { start: first, end: last } = span(&branch.keys()[1..], bounds);
                starting_at(from, first..last + 1, |index| {
                    let start = if index == first { bounds.0 } else { Unbounded };
                    let end = if index == last { bounds.1 } else { Unbounded };
                    branch.item(index).walk((start, end), from, visit)
                })
            }),
        }
    }
}
