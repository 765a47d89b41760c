//! A push or a pop by a thread that runs alone, which moves its item and keeps no log. Whatever is
//! out of the ordinary is left to a transaction.

use super::ends::Ends;
use crate::collections::holder::Data;
use crate::collections::join::site;
use crate::stats::Site;
use crate::transaction::try_as_owner;

/// The general ways share these, and so prove them short.
pub(super) static PUSH: Site = site!();
pub(super) static POP: Site = site!();

impl<T: Data> Ends<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push_alone(&self, item: T) -> Result<(), T> {
        let mut item = Some(item);
        try_as_owner(
            &PUSH,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |owner| {
                let mut last = owner.finish()?;
                self.positions.push_alone(&mut last, |last, back| {
                    let slot = last.open_within(&self.back, |ring| ring.slot(back))?;
                    slot.is_none().then(|| std::mem::swap(slot, &mut item))
                })?;
                last.close();
                Some(())
            },
        );
        item.map_or(Ok(()), Err)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop_alone(&self) -> Option<T> {
        try_as_owner(
            &POP,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |owner| {
                let mut last = owner.finish()?;
                let item = self.positions.pop_alone(&mut last, |last, front| {
                    last.open_within(&self.front, |ring| ring.slot(front))?.take()
                })?;
                last.close();
                Some(item)
            },
        )
    }
}
