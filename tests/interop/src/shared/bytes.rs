//! Prints the bytes of each kind of value, for a test to compare. It needs no driver.

use super::samples;
use crate::library::aidl::{After::After, Before::Before, Choice::Choice, Outer::Outer};
use crate::library::aidl::{Everything::Everything, Flags::Flags, Small::Small, Wide::Wide};
use crate::library::{from_bytes, to_bytes};

pub fn print() {
    macro_rules! show {
        ($($value:expr),* $(,)?) => {$(
            println!("{}: {:02x?}", stringify!($value), to_bytes(&$value));
        )*};
    }
    show! {
        Small::enum_values().to_vec(),
        Flags::enum_values().to_vec(),
        Wide::enum_values().to_vec(),
        Small::LOWEST,
        Choice::default(),
        samples::choices(),
        Outer::default(),
        samples::outer(),
        [[1u8, 2, 3], [4, 5, 6]],
        Some([[1i64, 2], [3, 4]]),
        None::<[i32; 2]>,
        Everything::default(),
        samples::everything(),
        samples::extensible(None),
        samples::extensible(Some(samples::point(1))),
    }

    // In arrays, so that a reader that misjudges one element's end misreads the next.
    let old = vec![Before { id: 1 }, Before { id: 2 }];
    let new = vec![After { id: 3, name: "named".into(), history: vec![4] }, After::default()];
    let old_as_new: Vec<After> = from_bytes(&to_bytes(&old));
    let new_as_old: Vec<Before> = from_bytes(&to_bytes(&new));
    assert_eq!(old_as_new, [1, 2].map(|id| After { id, name: "unnamed".into(), history: vec![] }));
    assert_eq!(new_as_old, [3, 0].map(|id| Before { id }));
    show!(old, new, old_as_new, new_as_old);
}
