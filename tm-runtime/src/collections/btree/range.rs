//! Walks over the entries between two bounds.

use super::node::{Node, Page};
use super::target::End;
use crate::collections::holder::Holder;
use crate::with_guards;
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

/// How many of a node's keys lie before the start, and how many do not lie past the end.
fn span<K: Holder<Item: Borrow<Q>>, T: Holder, Q: Ord + ?Sized>(
    node: &Node<K, T>,
    (start, end): Bounds<'_, Q>,
) -> Range<usize> {
    let below = |key| node.search(key).unwrap_or_else(|index| index);
    let up_to = |key| node.search(key).map_or_else(|index| index, |index| index + 1);
    let start = match start {
        Included(key) => below(key),
        Excluded(key) => up_to(key),
        Unbounded => 0,
    };
    match end {
        Included(key) => start..up_to(key),
        Excluded(key) => start..below(key),
        Unbounded => start..node.len(),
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

impl<K: Holder, V: Holder> Page<K, V> {
    /// Visits the entries within `bounds`, from one end, until `visit` breaks.
    pub(super) fn walk<Q: Ord + ?Sized, B>(
        &self,
        &bounds: &Bounds<'_, Q>,
        from: End,
        visit: &mut impl FnMut(&K, &V) -> ControlFlow<B>,
    ) -> ControlFlow<B>
    where
        K::Item: Borrow<Q>,
    {
        match self {
            Self::Blank => ControlFlow::Continue(()),
            Self::Leaf(leaf) => starting_at(from, span(leaf, bounds), |index| {
                let (key, value) = leaf.pair(index);
                visit(key, value)
            }),
            Self::Branch(branch) => {
                let child = |bound, unbounded| match bound {
                    Included(key) | Excluded(key) => branch.floor(key),
                    Unbounded => unbounded,
                };
                let (first, last) = (child(bounds.0, 0), child(bounds.1, branch.len() - 1));
                starting_at(from, first..last + 1, |index| {
                    let start = if index == first { bounds.0 } else { Unbounded };
                    let end = if index == last { bounds.1 } else { Unbounded };
                    let child = &branch.item(index).item().page;
                    with_guards(|opener| opener.view(child).walk(&(start, end), from, visit))
                })
            }
        }
    }
}
