//! The Java types, against what Android 14's own writers made of the values in `Samples.java`.

use std::collections::BTreeMap;
use std::fmt::Debug;

use softbinder::java::*;
use softbinder::*;

use crate::parcel::from_words;

fn recorded(name: &str) -> Parcel {
    let mut lines = include_str!("../java-layouts/android14.txt").lines();
    let hex = lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')).unwrap();
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    Parcel::from_bytes((0..hex.len()).step_by(2).map(byte).collect::<Vec<_>>())
}

#[track_caller]
fn assert_as_recorded<T: Serialize + Deserialize + PartialEq + Debug>(name: &str, value: T) {
    let (mut ours, theirs) = (Parcel::new(), recorded(name));
    ours.write(&value).unwrap();
    assert_eq!(ours.as_bytes(), theirs.as_bytes());
    assert_eq!((theirs.read(), theirs.remaining()), (Ok(value), 0));
}

fn bundle() -> Bundle {
    let keys = ["zebra", "a", "a longer key that overflows", "书"];
    keys.into_iter().map(|key| (key, key.chars().count() as i32)).collect()
}

fn persistable() -> PersistableBundle {
    Bundle::from_iter([("ratio", 0.5)]).try_into().unwrap()
}

fn component() -> ComponentName {
    ComponentName::new("com.example", "com.example.Main")
}

#[test]
fn every_kind_of_value_has_javas_bytes() {
    let values: List = vec![
        Value::Null,
        "龙族📚".into(),
        1.into(),
        Map::from_iter([("k", 2i64)]).into(),
        bundle().into(),
        AnyParcelable::new("ComponentName", &component()).unwrap().into(),
        (-3i16).into(),
        4i64.into(),
        5f32.into(),
        6f64.into(),
        true.into(),
        CharSequence::from("text").into(),
        Value::List(vec![7.into()]),
        Value::SparseArray(BTreeMap::from([(3, "three".into())])),
        vec![1u8, 2, 3].into(),
        Value::StringArray(vec![Some("s".into()), None]),
        Value::ObjectArray(vec![8.into()]),
        vec![9].into(),
        vec![10i64].into(),
        (-11i8).into(),
        vec![true, false].into(),
        Value::CharSequenceArray(vec![Some("c".into()), None]),
        persistable().into(),
        Value::Size((12, 13)),
        Value::SizeF((14.0, 15.0)),
        vec![16f64].into(),
        Value::Char(b'x'.into()),
        Value::ShortArray(vec![-17]),
        Value::CharArray(vec![b'y'.into()]),
        vec![18f32].into(),
    ];
    assert_as_recorded("list", values);
    assert_as_recorded("sparse-booleans", Value::SparseBooleanArray(BTreeMap::from([(4, true)])));
}

#[test]
fn the_framework_types_have_javas_bytes() {
    assert_as_recorded("map", Map::from_iter([(1, "one")]));
    assert_as_recorded("text", CharSequence::from("龙族"));
    assert_as_recorded("bundle", bundle());
    assert_as_recorded("empty-bundle", Bundle::new());
    assert_as_recorded("persistable-bundle", persistable());
    assert_as_recorded("component", component());
    assert_as_recorded("uri", Uri::parse("tel:555"));
}

#[test]
fn an_intent_has_javas_bytes() {
    let mut intent = Intent::new("android.intent.action.VIEW");
    intent.data = Some(Uri::parse("content://books/1"));
    intent.mime_type = Some("text/plain".into());
    intent.identifier = Some("id".into());
    intent.flags = 0x1000_0000;
    intent.package = Some("com.example".into());
    intent.component = Some(component());
    intent.source_bounds = Some(Rect { left: 1, top: 2, right: 3, bottom: 4 });
    intent.categories = ["android.intent.category.DEFAULT".into(), "z".into()].into();
    intent.selector = Some(Box::default());
    intent.extras = Some(bundle());
    intent.original = Some(Box::default());
    assert_as_recorded("intent", intent);
}

#[test]
fn values_that_only_java_understands_are_passed_on_unchanged() {
    let values: List = recorded("opaque").read().unwrap();
    assert!(matches!(values[..], [Value::Opaque(_), Value::Opaque(_)]));
    assert_as_recorded("opaque", values);
}

#[test]
fn a_uri_that_was_built_from_parts_reads_as_javas_text() {
    let parcel = recorded("built-uris");
    for _ in 0..4 {
        assert_eq!(parcel.read::<Uri>().unwrap().as_str(), parcel.read::<String>().unwrap());
    }
}

#[test]
fn a_built_uri_may_also_arrive_as_its_whole_text() {
    for (kind, text) in [(2, "mailto:a"), (3, "https://example.com/"), (3, "relative"), (3, "")] {
        let mut parcel = from_words(&[1, kind]);
        parcel.write_string8(Some(text)).unwrap();
        parcel.write(&1).unwrap();
        assert_eq!((parcel.read(), parcel.read()), (Ok(Uri::parse(text)), Ok(1)));
    }
}

#[test]
fn a_binder_travels_inside_a_bundle() {
    let bundle = Bundle::from_iter([("callback", crate::shelf::repricer().as_binder())]);
    let mut parcel = Parcel::new();
    parcel.write(&bundle).unwrap();
    assert_eq!(parcel.read(), Ok(bundle));
}

#[test]
fn what_cannot_be_represented_is_refused_by_name() {
    let styled = from_words(&[1, 0, 1, 0x61, 7]).read::<CharSequence>().unwrap_err();
    assert!(styled.message().contains("styled text"), "{styled}");

    let with_clip = from_words(&[1, -1, 0, -1, -1, 0, -1, -1, 0, 0, 0, 1]).read::<Intent>();
    assert!(with_clip.unwrap_err().message().contains("ClipData"));

    assert_eq!(PersistableBundle::new().put("size", 1f32).unwrap_err(), StatusCode::BadValue);
}

#[test]
fn endless_nesting_is_refused_within_a_threads_stack() {
    const LEVELS: i32 = 5000;
    let lists = (0..LEVELS).rev().flat_map(|left| [11, 4 + 12 * left, 1]);
    let selectors = [1, -1, 0, -1, -1, 0, -1, -1, 0, 0].repeat(LEVELS as usize);
    let errors = std::thread::spawn(move || {
        let list = from_words(&lists.collect::<Vec<_>>()).read::<Value>().unwrap_err();
        [list, from_words(&selectors).read::<Intent>().unwrap_err()]
    });
    for error in errors.join().unwrap() {
        assert_eq!(error.message(), "values are nested more than 256 deep");
    }
}
