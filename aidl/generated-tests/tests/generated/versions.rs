//! Two versions of one interface, talking to each other.

use std::sync::Arc;

use softbinder::{BinderFeatures, Interface, Result, StatusCode};
use softbinder_aidl_tests::v1::versioned as old;
use softbinder_aidl_tests::v2::versioned as new;

use crate::{Remote, convert};

struct OldStore;

impl Interface for OldStore {}

impl old::IStore::IStore for OldStore {
    fn echo(&self, item: &old::Item::Item, after: i32) -> Result<old::Item::Item> {
        Ok(old::Item::Item { name: format!("{} {after}", item.name) })
    }
}

fn new_client_of_old_store() -> Remote<dyn new::IStore::IStore> {
    Remote::new(old::IStore::BnStore::new_binder(OldStore, BinderFeatures::default()))
}

#[test]
fn an_old_reader_skips_new_fields_and_a_new_reader_defaults_them() {
    let reply = new_client_of_old_store().echo(&new::Item::Item { name: "a".into(), count: 1 }, 2);
    assert_eq!(reply, Ok(new::Item::Item { name: "a 2".into(), count: 7 }));
}

#[test]
fn an_old_reader_keeps_a_new_enumerator_and_refuses_a_new_variant() {
    assert_eq!(convert(&new::Color::Color::GREEN), Ok(old::Color::Color(1)));
    assert_eq!(convert(&new::Price::Price::Cents(5)), Ok(old::Price::Price::Cents(5)));
    let error = convert::<old::Price::Price>(&new::Price::Price::Offer("a".into())).unwrap_err();
    assert_eq!(error.message(), "the union versioned.Price has no field with the tag 1");
}

#[test]
fn a_client_learns_the_version_and_hash_of_its_service() {
    let store = new_client_of_old_store();
    assert_eq!((new::IStore::VERSION, store.getInterfaceVersion()), (2, Ok(1)));
    assert_eq!(store.getInterfaceHash().unwrap(), old::IStore::HASH);
}

#[test]
fn the_default_implementation_serves_what_the_service_lacks_and_is_set_once() {
    use new::IStore::{BpStore, IStore, IStoreDefault};

    struct Fallback;

    impl IStoreDefault for Fallback {
        fn restock(&self, count: i32) -> Result<i32> {
            Ok(count * 2)
        }

        fn getInterfaceVersion(&self) -> Result<i32> {
            unreachable!("the service has this method")
        }
    }

    let store = new_client_of_old_store();
    assert_eq!(store.restock(4).unwrap_err(), StatusCode::UnknownTransaction);
    assert!(BpStore::getDefaultImpl().is_none());

    BpStore::setDefaultImpl(Arc::new(Fallback)).unwrap();
    assert_eq!((store.restock(4), store.getInterfaceVersion()), (Ok(8), Ok(1)));
    assert_eq!(store.close().unwrap_err(), StatusCode::UnknownTransaction);
    assert_eq!(BpStore::setDefaultImpl(Arc::new(Fallback)).unwrap_err(), StatusCode::AlreadyExists);
}
