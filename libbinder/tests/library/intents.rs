//! Binding with the intent that Java code would pass.

use softbinder::bound::{Bound, Error, ErrorKind};
use softbinder::java::{ComponentName, Intent, Uri};
use softbinder::*;

use crate::fixture::DEADLINE;
use crate::probe::{Probe, ask};
use crate::scene::with_bound_shelf;
use crate::shelf::IShelf;

fn bind(client: &Connection, intent: &Intent) -> Result<Bound<dyn IShelf>, Error> {
    client.bind_service(&intent.try_into()?, DEADLINE)
}

fn browse() -> Intent {
    let mut intent = Intent::new("BROWSE");
    intent.package = Some("test".into());
    intent
}

#[test]
fn the_service_gets_all_of_a_java_intent() {
    let binder = with_bound_shelf();
    let (client, mut intent) = (binder.connect(), browse());
    intent.data = Some(Uri::parse("content://books/1"));
    intent.categories.insert("FICTION".into());
    intent.flags = 0x20;
    let extras = intent.extras.get_or_insert_default();
    extras.put("page", 12);
    extras.put("title", "Dune");

    let shelf = bind(&client, &intent).unwrap();
    assert_eq!(ask::<Intent>(&shelf.as_binder().get_extension().unwrap().unwrap(), 1), intent);
    assert_eq!(bound::Intent::try_from(&intent).unwrap().extra("title"), Some("Dune"));

    // As on Android, a category makes another intent, and an extra does not.
    intent.extras.as_mut().unwrap().put("page", 13);
    assert_eq!(*bind(&client, &intent).unwrap(), *shelf);
    intent.categories.clear();
    assert_ne!(*bind(&client, &intent).unwrap(), *shelf);
}

#[test]
fn a_component_is_found_by_its_class() {
    let binder = with_bound_shelf();
    let client = binder.connect();
    let classes = ["test.Shelf", ".Shelf", "Shelf", "other.Shelf"];
    let outcomes = classes.map(|class| {
        let mut intent = Intent::default();
        intent.component = Some(ComponentName::new("test", class));
        bind(&client, &intent)
    });
    let errors = outcomes.map(|outcome| outcome.err().map(|error| error.kind()));
    assert_eq!(errors, [None, None, None, Some(ErrorKind::UnknownService)]);
}

#[test]
fn binders_reach_the_service_from_any_depth_of_the_extras() {
    let binder = with_bound_shelf();
    let (client, mut intent, token) = (binder.connect(), browse(), Probe::binder());
    let extras = intent.extras.get_or_insert_default();
    extras.put("token", token.clone());
    extras.put("nested", java::Bundle::from_iter([("token", token.clone())]));
    extras.put("page", 12);
    extras.put("title", "Dune");

    let shelf = bind(&client, &intent).unwrap();
    assert_eq!(ask::<Intent>(&shelf.as_binder().get_extension().unwrap().unwrap(), 1), intent);
    assert_eq!(bound::Intent::try_from(&intent).unwrap().binder("token"), Some(&token));
}

#[test]
fn what_cannot_reach_the_service_is_refused() {
    let binder = with_bound_shelf();
    let (mut with_file, mut too_large) = (browse(), browse());
    let file = ParcelFileDescriptor::new(std::fs::File::open("/dev/null").unwrap());
    let file = java::AnyParcelable::new("test.File", &HoldsFile(file)).unwrap();
    with_file.extras.get_or_insert_default().put("file", file);
    too_large.extras.get_or_insert_default().put("blob", java::Value::ByteArray(vec![0; 9000]));
    for intent in [with_file, too_large, Intent::new("BROWSE")] {
        assert_eq!(bind(&binder.connect(), &intent).unwrap_err().kind(), ErrorKind::BadIntent);
    }
}

struct HoldsFile(ParcelFileDescriptor);

impl Parcelable for HoldsFile {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&self.0)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        parcel.read_onto(&mut self.0)
    }
}
