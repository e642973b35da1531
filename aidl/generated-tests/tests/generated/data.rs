//! Constants, defaults, and the bytes of parcelables, unions and enums.

use softbinder::{Parcel, Serialize, Stability, StatusCode};
use softbinder_aidl_tests::awkward::r#type::self_ as awkward;
use softbinder_aidl_tests::everything::{Handles::Handles, Node::Node};
use softbinder_aidl_tests::hal::common::Usage::Usage;
use softbinder_aidl_tests::hal::graphics::Buffer::Fill::{Fill, Gradient::Gradient, Tag::Tag};
use softbinder_aidl_tests::hal::graphics::Buffer::{Buffer, Format::Format, Size::Size};
use softbinder_aidl_tests::hal::graphics::Limits::{self, Depth::Depth};

use crate::{convert, parcel_of};

fn words(value: &impl Serialize) -> Vec<i32> {
    parcel_of(value).as_bytes().as_chunks().0.iter().map(|word| i32::from_ne_bytes(*word)).collect()
}

#[test]
fn constants_have_the_values_that_cpp_would_give() {
    assert_eq!((Limits::PLANES, Limits::DEFAULT_USAGE), (3, 12));
    assert_eq!(
        (Limits::SIGN, Limits::SMALLEST_INT, Limits::SMALLEST),
        (i32::MIN, i32::MIN, i64::MIN)
    );
    assert_eq!((Limits::ALL, Limits::PATTERN), (-1, -16));
    assert_eq!((Limits::PRECEDENCE, Limits::LOGIC), (15, 2));
    assert_eq!((Limits::RATIO, Limits::PI), (-1.5e-3, std::f64::consts::PI));
    assert_eq!(Limits::NAME, "hal{\"龙\"\nA");
}

#[test]
fn enumerators_count_on_and_refer_across_packages() {
    assert_eq!(Usage::enum_values().map(|usage| usage.0), [0, 4, 8, 9, 12, -1 << 60, 1 << 40, 4]);
    assert_eq!(Depth::enum_values().map(|depth| depth.get()), [-1, 0, 32]);
    assert_eq!(format!("{:?}", [Usage::ALIAS, Usage(5)]), "[READ, 5]");
    assert_eq!((Tag::color.0, Tag::source.0), (0, 4));
}

#[test]
fn fields_start_with_their_defaults() {
    let buffer = Buffer::default();
    assert_eq!(buffer.size, Size { width: 640, height: 480 });
    assert_eq!(
        (buffer.format, buffer.usage, buffer.depth),
        (Format::YUV, Usage::BOTH, Depth::FLAT)
    );
    assert_eq!(
        (buffer.fallbacks, buffer.fill),
        (vec![Format::RGB, Format::YUV], Fill::Color(0xFF00))
    );
    assert_eq!((buffer.strides, buffer.digest), ([[1, 2, 3], [4, 5, 6]], [0; 40]));
    assert_eq!(
        (buffer.magic, buffer.initial, buffer.isMapped),
        (vec![255, 127, 128], 0x9F99, true)
    );
    assert_eq!((buffer.label, buffer.tags), (Some("none".into()), Some(vec![Some("a".into())])));
    assert_eq!(buffer.extension.get_stability(), Stability::Vintf);
}

#[test]
fn structured_types_have_androids_bytes() {
    assert_eq!(words(&Size { width: 3, height: 4 }), [1, 12, 3, 4]);
    assert_eq!(words(&Fill::Gradient(None)), [1, 3, 0]);
    assert_eq!(
        words(&Fill::Tiles([Size { width: 3, height: 4 }; 2])),
        [1, 2, 2, 1, 12, 3, 4, 1, 12, 3, 4]
    );
    assert_eq!(words(&Usage::HIGH), [0, 256]);
    assert_eq!(words(&vec![Format::RGB, Format::YUV]), [2, 0x0201]);
    assert_eq!(words(&awkward::Empty::Empty {}), [1, 4]);
}

#[test]
fn a_holder_carries_an_extension_of_its_own_stability() {
    let (mut buffer, gradient) = (Buffer::default(), Gradient { stops: vec![0.5] });
    assert!(buffer.extension.set_parcelable(&Node::default()).is_err());
    buffer.extension.set_parcelable(&gradient).unwrap();

    let received: Buffer = convert(&buffer).unwrap();
    assert_eq!(received.extension.get_parcelable(), Ok(Some(gradient)));
    assert_eq!(received, buffer);
}

#[test]
fn a_binder_field_that_is_not_nullable_must_be_set() {
    let error = Parcel::new().write(&Handles::default()).unwrap_err();
    assert_eq!(error, StatusCode::UnexpectedNull);
    assert!(error.to_string().contains("Handles.token"), "{error}");
}

#[test]
fn a_recursive_type_travels_but_not_at_any_depth() {
    let link =
        |next, value| Node { value, next: Some(Box::new(next)), children: vec![Node::default()] };
    let short = (0..5).fold(Node::default(), link);
    assert_eq!(convert(&short), Ok(short));

    const LEVELS: i32 = 50_000;
    let mut endless = Parcel::new();
    for level in (1..=LEVELS).rev() {
        [1, 12 * level - 4, 0].iter().for_each(|word| endless.write(word).unwrap());
    }
    assert!(endless.read::<Node>().is_err());
}

#[test]
fn names_that_rust_reserves_stay_distinct() {
    let status = awkward::Status::Status {
        r#type: 1,
        self_: 2,
        self__: 3,
        Self_: 4,
        __: 5,
        r#async: 6,
        crate_: 7,
        r#gen: 8,
    };
    assert_eq!(words(&status), [1, 36, 1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!((awkward::Sized::None_, awkward::Sized::DESCRIPTOR), (0, "mine"));
}

#[test]
fn a_fixed_size_type_has_the_layout_of_its_cpp_class() {
    use std::mem::offset_of;

    use softbinder_aidl_tests::hal::common::Event::{Event, Payload::Payload};

    assert_eq!((offset_of!(Event, source), offset_of!(Event, count)), (0, 4));
    assert_eq!((offset_of!(Event, isLast), offset_of!(Event, payload)), (8, 16));
    assert_eq!((offset_of!(Event, label), size_of::<Event>(), align_of::<Event>()), (32, 40, 8));
    let payload = Payload::Key(7);
    let Payload::Key(key) = &payload else { unreachable!() };
    assert_eq!(std::ptr::from_ref(key).addr() - std::ptr::from_ref(&payload).addr(), 8);
}

#[test]
fn a_fixed_size_type_is_a_message_for_a_queue() {
    use softbinder::message_queue::FixedSize;
    use softbinder_aidl_tests::hal::common::Event::{Event, Payload::Payload, Source::Source};

    let event = Event { source: Source::TOUCH, payload: Payload::Time(9), ..Event::default() };
    let mut bytes = [0; Event::LAYOUT.size()];
    event.store(&mut bytes);
    assert_eq!((bytes.len(), bytes[0], bytes[16], bytes[24]), (40, 1, 1, 9));
    assert_eq!(Event::load(&bytes), Some(event));
}
