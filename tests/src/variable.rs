//! One number, kept in each of the ways in which the runtime stores values.

use tm_runtime::{TArray, TSlice, TVar};

/// A variable that holds a number. Values of several words repeat it in each.
#[derive(Clone, Debug)]
pub enum AnyVar {
    /// One word, in place.
    Word(TVar<u64>),
    /// Two words, in place.
    Pair(TVar<u128>),
    /// In place, and longer than a cache line.
    Wide(TArray<[u64; 9]>),
    /// A version that owns more memory.
    Heap(TVar<Vec<u64>>),
    /// A version in an array.
    Slot(TSlice<[u64; 9]>),
}

macro_rules! with_variable {
    ($any:expr, $variable:ident => $action:expr) => {
        match $any {
            AnyVar::Word($variable) => $action,
            AnyVar::Pair($variable) => $action,
            AnyVar::Heap($variable) => $action,
            AnyVar::Wide(array) => with_variable!(array[0] as $variable => $action),
            AnyVar::Slot(array) => with_variable!(array[0] as $variable => $action),
        }
    };
    ($array:ident[0] as $variable:ident => $action:expr) => {{
        let $variable = &$array[0];
        $action
    }};
}

impl AnyVar {
    /// What is read from a value whose words differ.
    pub const TORN: u64 = u64::MAX;

    /// A variable of each kind, holding 0.
    pub fn of_each_kind() -> [Self; 5] {
        [
            Self::Word(TVar::new(0)),
            Self::Pair(TVar::new(0)),
            Self::Wide([Number::of(0)].into()),
            Self::Heap(TVar::new(Number::of(0))),
            Self::Slot([Number::of(0)].into()),
        ]
    }

    /// Reads it.
    pub fn get(&self) -> u64 {
        with_variable!(self, variable => variable.with(Number::number))
    }

    /// Peeks at it.
    pub fn peek(&self) -> u64 {
        with_variable!(self, variable => variable.peek().number())
    }

    /// Writes it without reading.
    pub fn set(&self, number: u64) {
        with_variable!(self, variable => variable.set(Number::of(number)));
    }

    /// Writes it, and returns what it held.
    pub fn replace(&self, number: u64) -> u64 {
        with_variable!(self, variable => variable.replace(Number::of(number)).number())
    }

    /// Changes it through a mutable borrow.
    pub fn modify(&self, mut change: impl FnMut(u64) -> u64) {
        with_variable!(self, variable => variable.with_mut(|value| {
            *value = Number::of(change(value.number()));
        }));
    }

    /// Adds to it through a mutable borrow.
    pub fn add(&self, amount: u64) {
        self.modify(|number| number.wrapping_add(amount));
    }
}

trait Number {
    fn of(number: u64) -> Self;
    fn number(&self) -> u64;
}

fn common(words: &[u64]) -> u64 {
    if words.iter().all(|word| *word == words[0]) { words[0] } else { AnyVar::TORN }
}

impl Number for u64 {
    fn of(number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

impl Number for u128 {
    fn of(number: u64) -> Self {
        Self::from(number) << 64 | Self::from(number)
    }

    fn number(&self) -> u64 {
        common(&[*self as u64, (self >> 64) as u64])
    }
}

impl Number for [u64; 9] {
    fn of(number: u64) -> Self {
        [number; 9]
    }

    fn number(&self) -> u64 {
        common(self)
    }
}

impl Number for Vec<u64> {
    fn of(number: u64) -> Self {
        vec![number; 3]
    }

    fn number(&self) -> u64 {
        common(self)
    }
}
