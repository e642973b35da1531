//! Every kind of argument, in every direction.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::mpsc;
use std::time::Duration;

use softbinder::java::{Bundle, Intent, Map};
use softbinder::{
    BinderFeatures, FileDescriptor, FromIBinder, Interface, ParcelFileDescriptor, Result, Strong,
};
use softbinder_aidl_tests::Mapped;
use softbinder_aidl_tests::everything::Either::Either;
use softbinder_aidl_tests::everything::IEverything::IListener::{BnListener, IListener};
use softbinder_aidl_tests::everything::IEverything::{IEverything, transactions};
use softbinder_aidl_tests::everything::{Declared::Declared, ISecret};
use softbinder_aidl_tests::hal::common::Usage::Usage;
use softbinder_aidl_tests::hal::graphics::Buffer::{Buffer, Fill::Fill, Size::Size};

use crate::Remote;

fn remote() -> Remote<dyn IEverything> {
    Remote::new(crate::service::everything())
}

fn listener() -> (Strong<dyn IListener>, mpsc::Receiver<i32>) {
    struct Listener(mpsc::Sender<i32>);

    impl Interface for Listener {}

    impl IListener for Listener {
        fn notify(&self, what: i32) -> Result<()> {
            self.0.send(what).unwrap();
            Ok(())
        }
    }

    let (sender, receiver) = mpsc::channel();
    (BnListener::new_binder(Listener(sender), BinderFeatures::default()), receiver)
}

#[test]
fn primitives_strings_and_bytes_arrive_as_sent() -> Result<()> {
    let service = remote();
    let primitives = service.primitives(true, -1, 0xFFFF, -3, 1 << 40, 0.5, -0.25)?;
    assert_eq!(primitives, "true -1 65535 -3 1099511627776 0.5 -0.25");
    assert_eq!(service.text("龙", Some("族"))?.as_deref(), Some("龙族"));
    assert_eq!(service.text("", None)?, None);
    assert_eq!(service.bytes(b"\xFFa", Some(b"bcd"))?, b"\xFFabcd");
    assert_eq!(service.bytes(b"", None)?, b"null");
    Ok(())
}

#[test]
fn an_out_array_brings_only_its_length_and_an_inout_array_its_contents() -> Result<()> {
    let service = remote();
    let (mut output, mut both) = (vec![9, 9, 9], vec!["a".into(), "b".into()]);
    assert_eq!(service.arrays(&[1, 2], &mut output, &mut both)?, [0, 0, 0]);
    assert_eq!((output, both), (vec![1, 2], vec!["b".into(), "a".into()]));

    let (mut output, mut both) = (None, None);
    service.optionalArrays(&mut output, &mut both)?;
    assert_eq!((&output, &both), (&None, &Some(vec![Usage::HIGH])));
    output = Some(vec![Some("unsent".into())]);
    service.optionalArrays(&mut output, &mut both)?;
    assert_eq!(output, Some(vec![None, Some("last".into())]));
    Ok(())
}

#[test]
fn an_out_list_and_an_out_fixed_array_start_fresh() -> Result<()> {
    let service = remote();
    let mut list = vec!["unsent".into()];
    assert!(service.lists(&[Size::default()], &mut list)?.is_empty());
    assert_eq!(list, ["640"]);

    let mut bytes = [9; 40];
    assert_eq!(service.matrix(&[[1, 2], [3, 4]], &mut bytes, Some(&[[None]]))?, [[1, 3], [2, 4]]);
    assert_eq!(bytes[38..], [0, 1]);
    Ok(())
}

#[test]
fn parcelables_unions_and_enums_travel_both_ways() -> Result<()> {
    let service = remote();
    let buffer = Buffer { size: Size { width: 1, height: 2 }, ..Buffer::default() };
    let (mut size, mut fill) = (Size { width: 9, height: 9 }, Fill::Color(5));
    assert_eq!(service.structures(&buffer, &mut size, &mut fill, Usage::VENDOR)?, Fill::Color(5));
    assert_eq!((size, fill), (Size { width: 640, height: 2 }, Fill::Pattern("VENDOR".into())));

    let pair = service.generic(&Either::Left("a".into()))?;
    assert_eq!((&*pair.first, &*pair.second), ("Left(\"a\")", &[2][..]));
    assert_eq!(service.mapped(&Mapped(1))?.0, 2);
    Ok(())
}

#[test]
fn objects_keep_their_identity_and_can_be_called_back() -> Result<()> {
    let (service, (listener, heard)) = (remote(), listener());
    let mut output = vec![None, None];
    service.binders(&listener.as_binder(), std::slice::from_ref(&listener), &mut output)?;
    assert_eq!(output, [Some(listener.clone()), None]);

    service.listen(&listener)?;
    assert_eq!(heard.recv_timeout(Duration::from_secs(60)), Ok(7));
    Ok(())
}

#[test]
fn both_kinds_of_descriptor_lead_to_the_same_file() -> Result<()> {
    let (reader, writer) = io::pipe()?;
    let mut many = vec![None];
    let (file, raw) = (ParcelFileDescriptor::new(reader), FileDescriptor::new(writer));
    let reader = remote().files(&file, &raw, &mut many)?;
    File::from(many.remove(0).unwrap()).write_all(b"back")?;

    let mut text = [0; 11];
    File::from(reader).read_exact(&mut text)?;
    assert_eq!(&text, b"served back");
    Ok(())
}

#[test]
fn maps_and_javas_types_travel() -> Result<()> {
    let service = remote();
    let sizes = service.map(&BTreeMap::from([("two".into(), vec![String::new(); 2])]))?;
    assert_eq!(sizes["two"].width, 2);

    let (mut map, mut intent) = (Map::default(), Intent::default());
    intent.flags = 4;
    let sent = Bundle::from_iter([("n", 1)]);
    let bundle = service.java(&sent, &"key".into(), &vec![5.into()], &mut map, Some(&intent))?;
    assert_eq!(bundle, Bundle::from_iter([("n", 1), ("flags", 4)]));
    assert_eq!(map, Map::from_iter([("key", 5)]));
    Ok(())
}

#[test]
fn only_a_call_that_carries_an_unmapped_type_fails_and_it_names_the_type() {
    let service = remote();
    assert_eq!(service.declared(None), Ok(1));
    for (error, name) in [
        (service.declared(Some(&Declared::default())).unwrap_err(), "everything.Declared"),
        (service.declaredResult().unwrap_err(), "everything.Declared"),
        (service.absent(None).unwrap_err(), "unknown.Absent"),
    ] {
        assert!(error.to_string().contains(name), "{error}");
    }
}

#[test]
fn a_hostile_length_fails_the_call_and_not_the_service() {
    let service = remote();
    for lengths in [[i32::MAX, 0], [0, i32::MAX]] {
        let reply = service.as_binder().transact(transactions::arrays, 0, |data| {
            data.write_interface_token(<dyn IEverything>::DESCRIPTOR)?;
            lengths.iter().try_for_each(|length| data.write(length))?;
            data.write(&0)
        });
        assert!(reply.and_then(|reply| reply.read_exception()).is_err());
    }
    assert_eq!(service.text("", None), Ok(None));
}

#[test]
fn codes_and_descriptors_follow_the_file() {
    assert_eq!((transactions::primitives, transactions::text), (1, 2));
    assert_eq!((ISecret::transactions::first, ISecret::transactions::last), (11, 16_777_115));
    assert_eq!(<dyn IListener>::DESCRIPTOR, "everything.IEverything.IListener");
    assert_eq!(<dyn ISecret::ISecret>::DESCRIPTOR, "legacy.ISecret");
}
