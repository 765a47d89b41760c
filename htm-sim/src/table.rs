//! A hash table that is emptied in constant time and keeps its memory.

const FIRST_SIZE: usize = 16;
/// 2^64 divided by the golden ratio: spreads evenly spaced keys evenly.
const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Clone, Copy, Default)]
struct Slot<V> {
    key: usize,
    /// The slot is in use only if this equals the table's generation.
    generation: u64,
    value: V,
}

/// Open addressing with linear probing; never more than half full.
pub(crate) struct Table<V> {
    slots: Vec<Slot<V>>,
    len: usize,
    generation: u64,
}

impl<V: Copy + Default> Table<V> {
    pub(crate) const fn new() -> Self {
        Self { slots: Vec::new(), len: 0, generation: 1 }
    }

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
        self.generation += 1;
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: usize) -> Option<V> {
        if self.len == 0 {
            return None;
        }
        let slots = self.slots.as_slice();
        let slot = &slots[probe(slots, self.generation, key)];
        if slot.generation == self.generation { Some(slot.value) } else { None }
    }

    /// The value of `key`, which starts as the default.
    #[inline(always)]
    pub(crate) fn entry(&mut self, key: usize) -> &mut V {
        if self.len * 2 >= self.slots.len() {
            self.grow();
        }
        let slots = self.slots.as_mut_slice();
        let slot = &mut slots[probe(slots, self.generation, key)];
        if slot.generation != self.generation {
            *slot = Slot { key, generation: self.generation, value: V::default() };
            self.len += 1;
        }
        &mut slot.value
    }

    #[cold]
    fn grow(&mut self) {
        let mut slots = vec![Slot::default(); FIRST_SIZE.max(self.slots.len() * 2)];
        for slot in self.slots.iter().filter(|slot| slot.generation == self.generation) {
            let index = probe(&slots, self.generation, slot.key);
            slots[index] = *slot;
        }
        self.slots = slots;
    }
}

/// The slot that holds `key`, or else the free one where it belongs.
#[inline(always)]
fn probe<V>(slots: &[Slot<V>], generation: u64, key: usize) -> usize {
    let hash = (key as u64).wrapping_mul(SPREAD);
    let mut index = ((hash as u128 * slots.len() as u128) >> 64) as usize;
    while slots[index].generation == generation && slots[index].key != key {
        index = (index + 1) & (slots.len() - 1);
    }
    index
}
