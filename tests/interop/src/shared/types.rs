//! Checks that values arrive, in each direction that an argument can have.

use std::io::{self, Write};

use super::Listener;
use super::samples::{self, TEXTS, point};
use super::server::file_of;
use softbinder_test::wait_until;

use super::Check;
use crate::library::aidl::{Choice::Choice, Everything::Everything, IPeer::IPeer, Live::Live};
use crate::library::aidl::{Flags::Flags, Point::Point, Small::Small, Tagged::Tagged, Wide::Wide};
use crate::library::{self, ParcelFileDescriptor, Strong};

pub const CHECKS: &[Check] = &[
    ("scalars", scalars),
    ("arrays", arrays),
    ("parcelables", parcelables),
    ("binders", binders),
    ("descriptors", descriptors),
];

macro_rules! assert_echoes {
    ($types:ident.$method:ident, $values:expr) => {
        for value in $values {
            assert_eq!($types.$method(value).unwrap(), value, stringify!($method));
        }
    };
}

/// Calls a `move` method with `$argument`, which stands for `$value`. `$other` must differ from it,
/// and have its length, since a caller gives the length of an `out` array.
macro_rules! assert_moves {
    ($types:ident.$method:ident($argument:expr), $value:expr, $other:expr) => {{
        let (value, other) = ($value, $other);
        let (mut copy, mut swap) = (other.clone(), other.clone());
        let result = $types.$method($argument, &mut copy, &mut swap).unwrap();
        assert_eq!((&result, &copy, &swap), (&other, &value, &value), stringify!($method));
    }};
}

macro_rules! assert_moves_array {
    ($types:ident.$method:ident, $array:expr) => {
        for length in 0..=$array.len() {
            let value = &$array[..length];
            let other: Vec<_> = $array.iter().rev().take(length).cloned().collect();
            assert_moves!($types.$method(value), value.to_vec(), other);
        }
    };
}

fn scalars(peer: &Strong<dyn IPeer>) {
    let types = peer.getTypes().unwrap();
    assert_echoes!(types.echoBoolean, [false, true]);
    assert_echoes!(types.echoByte, [i8::MIN, -1, i8::MAX]);
    assert_echoes!(types.echoChar, [0, 0xd800, u16::MAX]);
    assert_echoes!(types.echoInt, [i32::MIN, 0, i32::MAX]);
    assert_echoes!(types.echoLong, [i64::MIN, 1 << 32, i64::MAX]);
    assert_echoes!(types.echoFloat, [f32::MIN, 0.1, f32::INFINITY]);
    assert_echoes!(types.echoDouble, [f64::MIN, 0.1, f64::INFINITY]);
    assert_echoes!(types.echoString, TEXTS);
    assert_echoes!(types.echoSmall, [Small::LOWEST, Small::HIGHEST, Small(55)]);
    assert_echoes!(types.echoFlags, [Flags::BOTH, Flags::SIGN]);
    assert_echoes!(types.echoWide, [Wide::FARTHER, Wide::BELOW]);
    for text in [None, Some(""), Some("text")] {
        assert_eq!(types.echoMaybeString(text).unwrap().as_deref(), text);
    }
}

fn arrays(peer: &Strong<dyn IPeer>) {
    let (types, all) = (peer.getTypes().unwrap(), samples::everything());
    assert_moves_array!(types.moveBooleans, [true, true, false]);
    assert_moves_array!(types.moveBytes, all.bytes);
    assert_moves_array!(types.moveChars, all.letters);
    assert_moves_array!(types.moveInts, all.numbers);
    assert_moves_array!(types.moveLongs, all.bigs);
    assert_moves_array!(types.moveFloats, all.singles);
    assert_moves_array!(types.moveDoubles, all.precises);
    assert_moves_array!(types.moveStrings, all.texts);
    assert_moves_array!(types.moveSmalls, all.smalls);
    assert_moves_array!(types.movePoints, all.points);
    assert_moves_array!(types.moveStringList, all.texts);
    assert_moves_array!(types.movePointList, all.points);
    assert_moves!(types.moveGrid(&all.grid), all.grid, [[0; 3]; 2]);

    assert_moves!(types.moveMaybeInts(Some(&[1])), Some(vec![1]), None);
    assert_moves!(types.moveMaybeInts(None), None, Some(vec![2, 3]));
    let texts = samples::maybe_texts();
    assert_moves!(types.moveMaybeStrings(Some(&texts)), Some(texts.clone()), None);
    assert_moves!(types.moveMaybeStrings(None), None, Some(texts.clone()));

    let large: Vec<_> = (0..100_000).map(|index| (index % 251) as u8).collect();
    assert_moves!(types.moveBytes(&large), large.clone(), vec![0; large.len()]);
}

fn parcelables(peer: &Strong<dyn IPeer>) {
    let (types, full, plain) = (peer.getTypes().unwrap(), samples::everything, Everything::default);
    assert_moves!(types.moveEverything(&full()), full(), plain());
    assert_moves!(types.moveEverything(&plain()), plain(), full());
    for choice in samples::choices() {
        assert_moves!(types.moveChoice(&choice), choice.clone(), Choice::default());
    }
    assert_moves!(types.moveMaybePoint(Some(&point(1))), Some(point(1)), None);
    assert_moves!(types.moveMaybePoint(None), None, Some(point(2)));

    let tagged = Tagged { id: 7, ..Default::default() };
    assert_eq!(types.echoTagged(&tagged).unwrap().id, 7);

    for (held, mirrored) in [(None, None), (Some(Point { x: 3, y: 4 }), Some(Point { x: 4, y: 3 }))]
    {
        let value = types.mirror(&samples::extensible(held)).unwrap();
        assert_eq!((value.before, library::held(&value.extension), value.after), (2, mirrored, 1));
    }
}

fn binders(peer: &Strong<dyn IPeer>) {
    let listener = Listener::default();
    let (own, servers) = (listener.new_object(), peer.getListener().unwrap());
    let binders = [own.as_binder(), servers.as_binder()];

    assert_eq!(peer.echoBinder(None).unwrap(), None);
    for (binder, is_remote) in binders.iter().zip([false, true]) {
        let echo = peer.echoBinder(Some(binder)).unwrap().unwrap();
        assert_eq!((&echo, echo.is_remote()), (binder, is_remote));
    }
    assert_eq!(peer.reverseBinders(&binders).unwrap(), [servers.as_binder(), own.as_binder()]);
    let reversed = peer.reverseListeners(&[servers.clone(), own.clone()]).unwrap();
    assert_eq!(reversed.iter().map(|it| it.as_binder()).collect::<Vec<_>>(), binders);

    let live = Live { binder: Some(servers.as_binder()), listener: Some(own), file: None };
    let echo = peer.echoLive(&live).unwrap();
    assert_eq!(echo.binder, live.binder);
    assert_eq!(echo.listener.as_ref().unwrap().hear(1).unwrap(), 2);

    drop((binders, reversed, live, echo));
    wait_until("the server has let go of the listener", || {
        // Either library may hold commands back until its thread's next call.
        peer.as_binder().ping_binder().unwrap();
        !listener.has_objects()
    });
}

fn descriptors(peer: &Strong<dyn IPeer>) {
    let (readers, writers): (Vec<_>, Vec<_>) = (0..3).map(|_| io::pipe().unwrap()).unzip();
    let writers: Vec<_> = writers.into_iter().map(ParcelFileDescriptor::new).collect();
    let servers = peer.swapFiles(&writers, "the server's").unwrap();
    assert_eq!(io::read_to_string(file_of(&servers)).unwrap(), "the server's");

    assert!(peer.echoFile(None).unwrap().is_none());
    write!(file_of(&peer.echoFile(Some(&writers[0])).unwrap().unwrap()), " and back").unwrap();
    for file in writers {
        let live = Live { file: Some(file), ..Default::default() };
        write!(file_of(peer.echoLive(&live).unwrap().file.as_ref().unwrap()), ".").unwrap();
    }

    // Reading to the end also shows that no copy of a writer is left open anywhere.
    let texts: Vec<_> = readers.into_iter().map(|it| io::read_to_string(it).unwrap()).collect();
    assert_eq!(texts, ["0 and back.", "1.", "2."]);
}
