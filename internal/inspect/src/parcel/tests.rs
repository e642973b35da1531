//! The encoder and the decoder against each other, and against libbinder's own writers.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use softbinder::Parcel;

use super::{Decoder, Encoder, Fields, Schema};
use crate::{Error, Result, json};

const AIDL: &str = r#"
    package t;
    import android.os.Bundle;
    interface IAll {
        enum Shade { DARK = -1, LIGHT }
        @Backing(type="long") enum Wide { FAR = 5000000000 }
        union Choice { int number; String[] words; }
        parcelable Pair<A> { A first; List<A> more; }
        parcelable Item { @nullable String name; int price = 7; Shade shade = Shade.DARK; }
        parcelable Chain { @nullable(heap=true) Chain next; ParcelableHolder extension; }

        void numbers(boolean a, byte b, char c, int d, long e, float f, double g);
        void arrays(in byte[] a, in Shade[] b, in Wide[] c, in int[2][1] d, in Map<String, Item> e);
        void shapes(in Choice a, in Pair<Item> b, in Chain c, in Bundle d, IAll e);
        void items(in List<Item> items, out int[] sizes, out Item unsent, int after);
    }
"#;

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("IAll.aidl"), AIDL).unwrap();
    let schema = Schema::load(&[folder.path().to_owned()]).unwrap();
    assert!(schema.complaints().is_empty(), "{}", schema.complaints().join("\n"));
    schema
});

fn encode(method: &str, words: &[&str]) -> Result<Vec<u8>> {
    let (_, method) = SCHEMA.require_method("t.IAll", method)?;
    let (mut parcel, words) =
        (Parcel::new(), Vec::from_iter(words.iter().map(|it| it.to_string())));
    let no_services = |_: &str| Err(Error::Input("no services here".into()));
    Encoder::new(&SCHEMA, &no_services).arguments(&mut parcel, method, &words)?;
    Ok(parcel.as_bytes().to_vec())
}

fn decode(method: &str, data: &[u8]) -> Fields {
    let (_, method) = SCHEMA.require_method("t.IAll", method).unwrap();
    Decoder::new(&SCHEMA, data, &[]).arguments(0, Some(method))
}

#[track_caller]
fn assert_round_trip(method: &str, words: &[&str]) {
    let decoded = decode(method, &encode(method, words).unwrap());
    let values: Vec<_> = decoded.named.iter().map(|(_, value)| json::to_line(value)).collect();
    assert_eq!(
        (values, decoded.rest),
        (Vec::from_iter(words.iter().map(|it| it.to_string())), vec![])
    );
}

#[test]
fn a_hex_number_is_a_bit_pattern_of_its_type() {
    let numbers = |b, d, e| encode("numbers", &["true", b, "c", d, e, "0", "0"]);
    assert_eq!(
        numbers("0x80", "0xffff0000", "0xffff0000").unwrap(),
        numbers("-128", "-65536", "4294901760").unwrap()
    );
    let too_wide = numbers("0", "0x1ffff0000", "0").unwrap_err().to_string();
    assert!(too_wide.contains("argument d: expected a 32-bit integer"), "{too_wide}");
    let arrays = |shades, ints| encode("arrays", &["[]", shades, "[]", ints, "{}"]).unwrap();
    assert_eq!(arrays(r#"["0xff"]"#, r#"[["0xa"],[0]]"#), arrays(r#"["DARK"]"#, "[[10],[0]]"));
}

#[test]
fn an_object_of_which_nothing_is_known_does_not_look_null() {
    assert_eq!(json::to_line(&super::Value::Binder(None)), r#"{"$binder":{}}"#);
}

#[test]
fn every_kind_of_value_comes_back_as_it_was_given() {
    let item = r#"{"name":"龙","price":1,"shade":"LIGHT"}"#;
    assert_round_trip(
        "numbers",
        &["true", "-3", "\"龙\"", "-1", "9007199254740993", "0.1", "\"NaN\""],
    );
    assert_round_trip(
        "arrays",
        &["[1,255,3]", "[\"DARK\",9]", "[\"FAR\"]", "[[1],[2]]", &format!("{{\"k\":{item}}}")],
    );
    assert_round_trip(
        "shapes",
        &[
            r#"{"words":["a",null]}"#,
            &format!(r#"{{"first":{item},"more":[null]}}"#),
            r#"{"next":{"next":null,"extension":null},"extension":null}"#,
            r#"{"a":[1,"b"],"c":{"d":5000000000}}"#,
            "null",
        ],
    );
}

#[test]
fn the_bytes_are_those_that_libbinder_writes() {
    let mut expected = Parcel::new();
    expected.write(&1).and(expected.write(&true)).unwrap();
    let item =
        |out: &mut Parcel| out.write(&None::<String>).and(out.write(&7)).and(out.write(&-1i8));
    expected.sized_write(item).and(expected.write(&3)).and(expected.write(&9)).unwrap();

    assert_eq!(encode("items", &["[{}]", "3", "9"]).unwrap(), expected.as_bytes());
    assert_eq!(
        decode("items", expected.as_bytes()).to_string(),
        "items: [{name: null, price: 7, shade: DARK}], sizes: <length 3>, after: 9"
    );
}

#[test]
fn a_missing_field_is_null_only_if_it_may_be() {
    let bytes = encode("shapes", &["{}", "{}", "{}", "{}", "null"]).unwrap();
    assert_eq!(
        decode("shapes", &bytes).to_string(),
        "a: {number: 0}, b: {first: {name: null, price: 7, shade: DARK}, more: []}, \
         c: {next: null, extension: null}, d: {}, e: null"
    );
}

#[test]
fn older_newer_and_broken_parcelables_spoil_nothing_after_them() {
    let words = [3, 1, 8, -1, 1, 20, -1, 5, 0, 0xabcd, 1, 12, 99, 0, -1, 9];
    assert_eq!(
        decode("items", words.map(i32::to_le_bytes).as_flattened()).to_string(),
        "items: [{name: null}, {name: null, price: 5, shade: LIGHT, <hex cdab0000>}, \
         {name: <hex 63000000 00000000>}], sizes: null, after: 9"
    );
}

#[test]
fn a_payload_that_is_cut_shows_as_far_as_it_goes() {
    let whole = encode("items", &[r#"[{"name":"a"},{"name":"bcdef"},{}]"#, "0", "0"]).unwrap();
    assert_eq!(
        decode("items", &whole[..44]).to_string(),
        "items: [{name: \"a\", price: 7, shade: DARK}, {name: <hex 05000000 62006300>}]"
    );
}

#[test]
fn a_wrong_argument_is_named_by_its_path() {
    let error = |items| encode("items", &[items, "0", "0"]).unwrap_err().to_string();
    assert_eq!(
        error(r#"[{},{"price":"9"}]"#),
        "argument items[1].price: expected a 32-bit integer, got \"9\""
    );
    assert_eq!(
        error(r#"[{"shade":"RED"}]"#),
        "argument items[0].shade: expected DARK or LIGHT, got \"RED\""
    );
    assert!(error(r#"[{"cost":1}]"#).ends_with("has no field \"cost\"; it has name, price, shade"));
    assert!(error("[{").starts_with("argument items: not valid JSON"));
}

#[test]
fn endless_nesting_ends_in_hex() {
    let links = (0..100_000).flat_map(|link| [1, 800_000 - 8 * link]);
    let data: Vec<_> = [0, 0].into_iter().chain(links).flat_map(i32::to_le_bytes).collect();
    assert!(decode("shapes", &data).to_string().contains("{next: <hex 01000000 "));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn any_bytes_decode_to_plain_text(
        method in prop::sample::select(&["numbers", "arrays", "shapes", "items"][..]),
        words in prop::collection::vec(prop_oneof![8 => -1..3, 4 => 0..40, 1 => any::<i32>()], 0..40),
        cut in 0..4usize,
    ) {
        let bytes: Vec<_> = words.into_iter().flat_map(i32::to_le_bytes).collect();
        let decoded = decode(method, &bytes[..bytes.len().saturating_sub(cut)]);
        prop_assert!(!(decoded.to_string() + &json::to_line(&decoded)).contains(char::is_control));
    }
}
