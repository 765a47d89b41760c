//! The allocation behind a handle: a header, then variables side by side. It never moves.

use super::address::Address;
use super::boxed::{Owned, RawBox};
use super::cell::RawCell;
use super::hazard::Sharers;
use super::words::Words;
use super::{pace, pool};
use crate::platform::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::platform::atomic::{AtomicU32, AtomicUsize, fence};
use crate::platform::{Word, dealloc};
use std::alloc::Layout;
use std::ptr::NonNull;

/// How a kind of variable holds its values.
///
/// # Safety
///
/// `in_place` always gives the same answer, and `true` only if `Value` is `Copy`, and neither
/// larger nor more aligned than `Room`. `address` gives a variable that is stored so.
pub unsafe trait Storage: 'static {
    /// The type of the values.
    type Value: Clone + Send + Sync + 'static;

    /// Room on the stack for a value that is in place. Other values may be too large for that.
    type Room;

    /// Whether the address may be a stand-in's.
    const MAY_BE_STATIC: bool;

    /// Whether the value's own words follow the orec, and not a pointer to a box.
    fn in_place() -> bool;

    /// Where the variable is. It stays there at least while `self` is borrowed.
    fn address(&self) -> Address;
}

/// An array's length stands in the word before its header.
#[repr(C, align(8))]
struct Header {
    handles: AtomicUsize,
    /// The weak handles, and one for all the others and their variables.
    weak_handles: AtomicU32,
    shape: Shape,
}

/// The number of words in a variable, its orec included, above two flags.
#[derive(Clone, Copy)]
struct Shape(u32);

impl Shape {
    #[inline]
    fn of<S: Storage>(is_array: bool) -> Self {
        let words = if S::in_place() { Words::<S::Value>::LEN } else { 2 };
        let stride = u32::try_from(4 * (1 + words)).expect("the value is too large for a variable");
        Self(stride | u32::from(!S::in_place()) << 1 | u32::from(is_array))
    }

    #[inline]
    fn stride(self) -> usize {
        self.0 as usize / 4
    }

    fn is_boxed(self) -> bool {
        self.0 & 2 != 0
    }

    #[inline]
    fn is_array(self) -> bool {
        self.0 & 1 != 0
    }

    /// The layout of the whole, and where the header lies in it. An array's variables start on a
    /// multiple of 16 bytes, so that none of two words straddles a cache line.
    #[inline]
    fn layout(self, len: usize) -> (Layout, usize) {
        let (prefix, align) = if self.is_array() { (16, 16) } else { (0, 8) };
        let layout = len
            .checked_mul(self.stride() * size_of::<Word>())
            .and_then(|bytes| bytes.checked_add(prefix + size_of::<Header>()))
            .and_then(|bytes| Layout::from_size_align(bytes, align).ok());
        (layout.expect("too many variables for one allocation"), prefix)
    }
}

/// Points to a block, on behalf of a handle that is counted in it.
#[derive(Clone, Copy)]
pub(super) struct Block(NonNull<Header>);

// SAFETY: the values are `Send + Sync`, and reached only through the barriers.
unsafe impl Send for Block {}
// SAFETY: as for `Send`.
unsafe impl Sync for Block {}

impl Block {
    #[inline]
    pub(super) fn one<S: Storage>(value: S::Value) -> Self {
        let block = Self::allocate(Shape::of::<S>(false), 1);
        // SAFETY: the one variable is filled in before the handle is used.
        unsafe { block.fill::<S>(0, value) };
        block
    }

    pub(super) fn many<S: Storage>(values: Vec<S::Value>) -> Self {
        let block = Self::allocate(Shape::of::<S>(true), values.len());
        for (index, value) in values.into_iter().enumerate() {
            // SAFETY: each variable is filled in once, and no user code runs meanwhile.
            unsafe { block.fill::<S>(index, value) };
        }
        block
    }

    /// Of a block that is not empty.
    #[inline]
    pub(super) fn first(self) -> RawCell {
        // SAFETY: it is a variable of this block.
        unsafe { RawCell::new(self.start()) }
    }

    /// # Safety
    ///
    /// `cell` is the only one in its block, and the result is used only while a handle is counted.
    #[inline]
    pub(super) unsafe fn of_only(cell: RawCell) -> Self {
        // SAFETY: it goes back the way that `first` came.
        Self(unsafe { cell.0.sub(1).cast::<Header>().sub(1) })
    }

    /// Where the first variable starts.
    #[inline]
    pub(super) fn start(self) -> NonNull<Word> {
        // SAFETY: within the block, or at its end.
        unsafe { self.0.add(1).cast() }
    }

    #[inline]
    fn allocate(shape: Shape, len: usize) -> Self {
        let (layout, prefix) = shape.layout(len);
        pace::note_made();
        // SAFETY: the writes follow the layout.
        unsafe {
            let header = pool::allocate(layout).add(prefix).cast::<Header>();
            header.write(Header {
                handles: AtomicUsize::new(1),
                weak_handles: AtomicU32::new(1),
                shape,
            });
            if shape.is_array() {
                header.cast::<usize>().sub(1).write(len);
            }
            Self(header)
        }
    }

    /// # Safety
    ///
    /// The block was allocated for `S`, `index` is below its length, and it is not shared yet.
    #[inline]
    unsafe fn fill<S: Storage>(self, index: usize, value: S::Value) {
        let store = |words: &[u64]| {
            // SAFETY: the orec and the value's words lie within the block.
            unsafe {
                let orec = self.start().add(index * (1 + words.len()));
                orec.write(Word::new(0));
                for (offset, word) in words.iter().enumerate() {
                    orec.add(1 + offset).write(Word::new(*word));
                }
            }
        };
        if S::in_place() {
            Words::encode(&value, store);
        } else {
            store(&[Owned::new(value).into_raw().to_word(), 0]);
        }
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: a handle keeps the block alive, and after that its `DeadBlock`.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(super) fn add_handle(self) {
        // Relaxed as in `Arc`: the handle being cloned keeps the block alive.
        if self.header().handles.fetch_add(1, Relaxed) > isize::MAX as usize {
            std::process::abort();
        }
    }

    pub(super) fn add_weak_handle(self) {
        // Relaxed as in `add_handle`.
        if self.header().weak_handles.fetch_add(1, Relaxed) > u32::MAX / 2 {
            std::process::abort();
        }
    }

    /// For a weak handle: counts an ordinary one, unless the last has gone.
    pub(super) fn try_add_handle(self) -> bool {
        let add = |handles| (1..isize::MAX as usize).contains(&handles).then(|| handles + 1);
        // Relaxed, since the variable's own barriers order what it holds.
        self.header().handles.fetch_update(Relaxed, Relaxed, add).is_ok()
    }

    /// # Safety
    ///
    /// The caller gives up a weak handle that is counted.
    pub(super) unsafe fn drop_weak_handle(self) {
        let weak_handles = &self.header().weak_handles;
        // Release and Acquire pair with each other, as in `Arc`.
        if weak_handles.load(Acquire) == 1 || weak_handles.fetch_sub(1, Release) == 1 {
            fence(Acquire);
            let (layout, prefix) = self.header().shape.layout(self.len());
            // SAFETY: it was allocated with this layout, and nothing reaches it any more.
            unsafe { dealloc(self.0.cast::<u8>().sub(prefix).as_ptr(), layout) };
        }
    }

    fn len(self) -> usize {
        match self.header().shape.is_array() {
            // SAFETY: `allocate` put the length there.
            true => unsafe { self.0.cast::<usize>().sub(1).read() },
            false => 1,
        }
    }

    /// # Safety
    ///
    /// The caller gives up a handle that is counted.
    #[inline]
    pub(super) unsafe fn drop_handle(self) -> Option<DeadBlock> {
        // Release and Acquire pair with each other. So the thread that drops the last handle sees
        // the announcement, the locks and the hazards of every transaction that used another.
        (self.header().handles.fetch_sub(1, Release) == 1).then(|| {
            fence(Acquire);
            DeadBlock { block: self, settle: None }
        })
    }
}

/// Gives the word of a variable that no transaction can reach, if an engine keeps it elsewhere, and
/// frees what the engine has for it.
pub(crate) type Settle = fn(RawCell) -> Option<u64>;

/// A block with no handle left. Transactions that were running then may still reach it, so it must
/// go through `reclaim`, and is leaked otherwise.
pub struct DeadBlock {
    block: Block,
    settle: Option<Settle>,
}

impl DeadBlock {
    pub(crate) fn settled_by(self, settle: Option<Settle>) -> Self {
        Self { settle, ..self }
    }

    pub(super) fn bytes(&self) -> usize {
        self.block.header().shape.layout(self.block.len()).0.size()
    }

    pub(super) fn is_boxed(&self) -> bool {
        self.block.header().shape.is_boxed()
    }

    fn cells(&self) -> impl Iterator<Item = RawCell> {
        let (start, stride) = (self.block.start(), self.block.header().shape.stride());
        // SAFETY: the variable lies in the block, which lasts as long as `self`.
        (0..self.block.len()).map(move |index| unsafe { RawCell::new(start.add(index * stride)) })
    }

    /// Takes out each box that no transaction holds or looks at, and says whether that was all.
    /// With no handle left, none can begin to.
    ///
    /// # Safety
    ///
    /// The variables are boxed, and no attempt that uses no orecs has met them and still runs.
    pub(super) unsafe fn take_idle_values(&self, mut take: impl FnMut(Owned, Sharers)) -> bool {
        self.cells().fold(true, |took_all, cell| {
            let (pointer, sharers) = (cell.word(0), Sharers::of(cell));
            let word = pointer.get().load(Acquire);
            // A guard takes the orec before it gives up its slot, so the slots come first.
            let is_taken = !sharers.watch_word(word)
                && !sharers.may_have_shares()
                && !super::orec::is_held(cell.orec().load(Acquire))
                && pointer.get().replace_if(word, 0);
            // SAFETY: the variable owned it, and `take` waits for the hazards.
            if is_taken && let Some(boxed) = unsafe { RawBox::from_word(word) } {
                // SAFETY: as above.
                take(unsafe { Owned::from_raw(boxed) }, sharers.and(Sharers::of(cell)));
            }
            took_all && is_taken
        })
    }

    /// Drops the values that are left, and frees the block.
    ///
    /// # Safety
    ///
    /// Every transaction that was running when the last handle went has ended.
    pub(super) unsafe fn destroy(self) {
        let shape = self.block.header().shape;
        let to_visit = if shape.is_boxed() || self.settle.is_some() { usize::MAX } else { 0 };
        for cell in self.cells().take(to_visit) {
            let settled = self.settle.and_then(|settle| settle(cell));
            let word = settled.unwrap_or_else(|| cell.word(0).get().native().load(Relaxed));
            if shape.is_boxed() {
                // SAFETY: the variable owned its box, and nobody looks at it any more.
                drop(unsafe { RawBox::from_word(word).map(|boxed| Owned::from_raw(boxed)) });
            }
        }
        // SAFETY: the ordinary handles had one between them.
        unsafe { self.block.drop_weak_handle() };
    }
}
