//! A parcel's bytes, and its refusal of bad ones.

use std::collections::BTreeMap;
use std::fmt::Debug;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use softbinder::*;

use crate::shelf::{Book, Cover, repricer};

fn written(value: &(impl Serialize + ?Sized)) -> Parcel {
    let mut parcel = Parcel::new();
    parcel.write(value).unwrap();
    parcel
}

fn words(parcel: &Parcel) -> Vec<i32> {
    parcel.as_bytes().as_chunks().0.iter().map(|word| i32::from_le_bytes(*word)).collect()
}

pub fn from_words(words: &[i32]) -> Parcel {
    Parcel::from_bytes(words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())
}

#[track_caller]
fn assert_words<T: Serialize + Deserialize + PartialEq + Debug>(value: T, expected: &[i32]) {
    assert_eq!(words(&written(&value)), expected);
    let parcel = from_words(expected);
    assert_eq!((parcel.read(), parcel.remaining()), (Ok(value), 0));
}

#[test]
fn values_have_androids_bytes() {
    assert_words(-2i8, &[-2]);
    assert_words(0xffffu16, &[0xffff]);
    assert_words(true, &[1]);
    assert_words(1i64 << 32 | 2, &[2, 1]);
    assert_words(1f32, &[0x3f80_0000]);
    assert_words(String::new(), &[0, 0]);
    assert_words("abc".to_owned(), &[3, 0x0062_0061, 0x63]);
    assert_words("📚".to_owned(), &[2, 0xdcda_d83du32 as i32, 0]);
    assert_words(None::<String>, &[-1]);
    assert_words(vec![1u8, 2, 3, 4, 5], &[5, 0x0403_0201, 5]);
    assert_words(vec![true, false], &[2, 1, 0]);
    assert_words(vec![1u16, 2], &[2, 1, 2]);
    assert_words(vec![7i64], &[1, 7, 0]);
    assert_words(None::<Vec<i32>>, &[-1]);
    assert_words([[1u8, 2], [3, 4]], &[2, 2, 0x0201, 2, 0x0403]);
    assert_words(BTreeMap::from([("k".to_owned(), 5)]), &[1, 1, 0x6b, 5]);
    assert_words(None::<Book>, &[0]);
    let book = Book { name: None, price: 30, covers: vec![Cover(1), Cover(2)] };
    assert_words(book, &[1, 20, -1, 30, 2, 0x0201]);
    assert_words(None::<SpIBinder>, &[0x7362_2a85, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn a_binder_and_a_token_have_androids_bytes() {
    let binder = words(&written(&repricer()));
    assert_eq!((&binder[..2], binder[6]), (&[0x7362_2a85, 0x113][..], 12));

    let mut parcel = Parcel::new();
    parcel.write_interface_token("I").unwrap();
    assert_eq!(words(&parcel), [i32::MIN, -1, 0x5359_5354, 1, 0x49]);
}

#[test]
fn a_nul_in_a_string8_is_spelt_as_java_spells_it() {
    let mut parcel = Parcel::new();
    parcel.write_string8(Some("a\0")).unwrap();
    assert_eq!(words(&parcel), [3, 0x0080_c061]);
    assert_eq!(parcel.read_string8().unwrap().unwrap(), "a\0");
}

#[test]
fn javas_extra_reply_headers_are_skipped() {
    let success = from_words(&[-127, 8, 99, -128, 12, 99, 99, 42]);
    assert_eq!((success.read_exception(), success.read()), (Ok(()), Ok(42)));

    let with_stack_trace = from_words(&[-8, 1, 0x21, 12, 99, 99, 7]);
    assert_eq!(with_stack_trace.read_exception(), Err(Status::service_specific(7, "!")));
}

#[test]
fn an_older_parcelable_leaves_the_newer_fields_at_their_defaults() {
    let parcel = from_words(&[1, 8, -1, 42]);
    assert_eq!((parcel.read(), parcel.read()), (Ok(Book::default()), Ok(42)));
}

#[test]
fn malformed_values_are_refused_with_their_own_codes() {
    fn error<T: Deserialize + Debug>(words: &[i32]) -> Status {
        from_words(words).read::<T>().unwrap_err()
    }
    assert_eq!(error::<i64>(&[1]), StatusCode::NotEnoughData);
    assert_eq!(error::<String>(&[-1]), StatusCode::UnexpectedNull);
    assert_eq!(error::<String>(&[1, 0x0061_0061]), StatusCode::BadValue);
    assert_eq!(error::<String>(&[1, 0xd83d]), StatusCode::BadValue);
    assert_eq!(error::<[i32; 2]>(&[1, 5]), StatusCode::BadValue);
    assert_eq!(error::<Book>(&[1, 0]), StatusCode::BadValue);
    assert_eq!(error::<Book>(&[1, 8, 1, 0x61]), StatusCode::NotEnoughData);
}

#[test]
fn bytes_alone_make_no_binder_or_descriptor() {
    let copy = |parcel: Parcel| Parcel::from_bytes(parcel.as_bytes());
    assert_eq!(copy(written(&repricer())).read::<SpIBinder>().unwrap_err(), StatusCode::BadType);

    let fd = written(&FileDescriptor::new(tempfile::tempfile().unwrap()));
    assert!(fd.clone().read::<FileDescriptor>().is_ok());
    assert_eq!(copy(fd).read::<FileDescriptor>().unwrap_err(), StatusCode::BadType);
}

#[test]
fn an_object_can_be_neither_cut_nor_overwritten() {
    let mut parcel = written(&repricer());
    assert_eq!(Parcel::new().append_from(&parcel, 4..28).unwrap_err(), StatusCode::BadValue);
    assert_eq!(parcel.overwrite_i32(8, 0).unwrap_err(), StatusCode::BadValue);
}

#[test]
fn a_holder_passes_its_content_on_and_guards_its_stability() {
    let book = Book { price: 30, ..Book::default() };
    let mut holder = ParcelableHolder::default();
    assert_words(holder.clone(), &[1, 0, 0]);
    holder.set_parcelable(&book).unwrap();

    let passed_on: ParcelableHolder = written(&holder).read().unwrap();
    assert_eq!((passed_on.get_parcelable(), &passed_on), (Ok(Some(book.clone())), &holder));

    let mut stable = ParcelableHolder::new(Stability::Vintf);
    assert_eq!(stable.set_parcelable(&book).unwrap_err(), StatusCode::BadValue);
    assert_eq!(written(&holder).read_onto(&mut stable).unwrap_err(), StatusCode::BadValue);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_written_is_read_back(
        bytes: Vec<u8>,
        longs: Option<Vec<i64>>,
        chars: Vec<char>,
        ascii in "[ -~]{0,200}",
    ) {
        let texts = vec![String::from_iter(chars), ascii];
        let mut parcel = written(&bytes);
        parcel.write(&longs)?;
        parcel.write(&texts)?;
        parcel.write_string8(Some(&texts[0]))?;

        prop_assert_eq!(parcel.read_byte_slice()?, bytes);
        prop_assert_eq!(parcel.read(), Ok(longs));
        prop_assert_eq!(&parcel.read::<Vec<String>>()?, &texts);
        prop_assert_eq!(parcel.read_string8()?, Some(texts[0].clone()));
        prop_assert!(!parcel.has_more_data());
    }
}
