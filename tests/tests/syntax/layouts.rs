//! The fields of unions and packed structs, which cannot be borrowed, are assigned to and undone.

use tm_runtime::{TVar, atomic};

#[derive(Clone, Copy)]
union Bits {
    number: u32,
    halves: (u16, u16),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, packed)]
struct Header {
    kind: u8,
    lengths: [u16; 3],
    range: (u32, u32),
    limit: Option<u32>,
}

const fn finish(fails: bool) -> Result<(), ()> {
    if fails { Err(()) } else { Ok(()) }
}

#[test]
fn a_union() {
    #[atomic]
    fn change(one: &TVar<Bits>, many: &TVar<(Vec<Bits>, String)>, fails: bool) -> Result<(), ()> {
        (*one).number = 1;
        (*one).halves.1 = 0;
        (*one).number = 2;
        (*many).0[0].number = 3;
        finish(fails)
    }
    let zero = Bits { halves: (0, 0) };
    let (one, many) = (TVar::new(zero), TVar::new((vec![zero], String::new())));
    // SAFETY: every change leaves all four bytes initialised.
    let numbers = || unsafe { (one.get().number, many.get().0[0].number) };
    assert_eq!((change(&one, &many, true), numbers()), (Err(()), (0, 0)));
    assert_eq!((change(&one, &many, false), numbers()), (Ok(()), (2, 3)));
}

#[test]
fn a_packed_struct() {
    #[atomic]
    fn change(packet: &TVar<(String, Header)>, fails: bool) -> Result<(), ()> {
        (*packet).1.kind = 1;
        (*packet).1.lengths[usize::from((*packet).1.kind)] = 2;
        (*packet).1.range.1 += 3;
        (*packet).1.limit = (*packet).1.limit.or(Some(4));
        finish(fails)
    }
    let packet = TVar::default();
    assert_eq!((change(&packet, true), packet.get().1), (Err(()), Header::default()));
    let changed = Header { kind: 1, lengths: [0, 2, 0], range: (0, 3), limit: Some(4) };
    assert_eq!((change(&packet, false), packet.get().1), (Ok(()), changed));
}
