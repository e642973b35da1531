//! Values with something in every field, at the edges of their types where those have any.

use crate::library::aidl::Outer::{Inner::Inner, Inner::Leaf::Leaf, Kind::Kind, Outer};
use crate::library::aidl::{Choice::Choice, Everything::Everything, Extensible::Extensible};
use crate::library::aidl::{Flags::Flags, Point::Point, Small::Small, Wide::Wide};

/// Odd and even lengths, a NUL, and a character that takes two UTF-16 units.
pub const TEXTS: [&str; 5] = ["", "a", "ab", "nul\0inside", "《龙族》🐉"];

pub fn texts() -> Vec<String> {
    TEXTS.map(String::from).into()
}

pub fn maybe_texts() -> Vec<Option<String>> {
    vec![Some("one".into()), None, Some(String::new())]
}

pub fn point(x: i32) -> Point {
    Point { x, y: !x }
}

pub fn choices() -> Vec<Choice> {
    vec![
        Choice::Number(i32::MIN),
        Choice::Text(TEXTS[4].into()),
        Choice::Maybe(None),
        Choice::Maybe(Some("some".into())),
        Choice::Point(point(1)),
        Choice::Wide(Wide::BELOW),
        Choice::Numbers(vec![i64::MIN, i64::MAX]),
        Choice::Fixed([1, 128, 255]),
        Choice::Points(vec![point(2), point(3)]),
    ]
}

pub fn outer() -> Outer {
    Outer {
        inner: Inner { kind: Kind::PLAIN, leaf: Leaf::Letter(0x9f99) },
        leaves: vec![Leaf::Flag(true), Leaf::Letter(u16::MAX)],
        next: Some(Box::default()),
    }
}

pub fn extensible(extension: Option<Point>) -> Extensible {
    let mut value = Extensible { before: 1, after: 2, ..Default::default() };
    if let Some(point) = extension {
        crate::library::hold(&mut value.extension, point);
    }
    value
}

pub fn everything() -> Everything {
    Everything {
        flag: false,
        tiny: i8::MIN,
        letter: u16::MAX,
        number: i32::MIN,
        big: i64::MAX,
        single: f32::MIN_POSITIVE,
        precise: f64::NEG_INFINITY,
        text: TEXTS[4].into(),
        narrow: TEXTS[3].into(),
        small: Small::LOWEST,
        bits: Flags::SIGN,
        wide: Wide::BELOW,
        point: point(4),
        choice: Choice::Text("chosen".into()),
        outer: outer(),

        flags: vec![true, false, true],
        bytes: vec![0, 127, 128, 255, 1],
        letters: vec![0, 0x8000, u16::MAX],
        numbers: vec![i32::MIN, i32::MAX],
        bigs: vec![i64::MIN, 0, i64::MAX],
        singles: vec![-1.5, f32::MAX],
        precises: vec![f64::MIN, 0.1],
        texts: texts(),
        smalls: vec![Small::LOWEST, Small::NEXT, Small::ZERO, Small::HIGHEST, Small(55)],
        manyBits: vec![Flags::READ, Flags::WRITE, Flags::BOTH, Flags::ALL],
        wides: vec![Wide::FIRST, Wide::FAR, Wide::FARTHER],
        points: vec![point(5), point(6)],
        choices: choices(),
        textList: texts(),
        pointList: vec![point(7)],

        threeFlags: [true, false, true],
        fiveBytes: [1, 2, 3, 254, 255],
        twoLetters: [0x41, 0xd83d],
        grid: [[-1, -2, -3], [7, 8, 9]],
        byteGrid: [[1, 2, 3], [253, 254, 255]],
        threeSmalls: [Small::HIGHEST, Small::LOWEST, Small::ZERO],
        twoTexts: ["left".into(), "right".into()],
        twoPoints: [point(8), point(9)],

        maybeText: Some(String::new()),
        maybePoint: Some(point(10)),
        maybeChoice: Some(Choice::Wide(Wide::FAR)),
        maybeBytes: Some(Vec::new()),
        maybeNumbers: Some(vec![11]),
        maybeSmalls: Some(vec![Small::NEXT]),
        maybeTexts: Some(maybe_texts()),
        maybePoints: Some(vec![None, Some(point(12))]),
        maybeTextList: Some(maybe_texts()),
        maybePair: Some([13, 14]),
        maybeTwoTexts: Some([None, Some("second".into())]),
    }
}
