//! Reads a sender's bytes as every type: `cargo fuzz run -s none parcel -- -malloc_limit_mb=16`.
//!
//! Nothing may panic or allocate much, and what was read must survive being written again.

#![no_main]

use std::collections::BTreeMap;

use softbinder::java::*;
use softbinder::*;

/// A recursive structured parcelable.
#[derive(Default)]
struct Tree {
    children: Vec<Option<Tree>>,
    extension: ParcelableHolder,
}

impl ParcelableMetadata for Tree {
    const DESCRIPTOR: &'static str = "T";
}

impl Parcelable for Tree {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.sized_write(|parcel| {
            parcel.write(&self.children)?;
            parcel.write(&self.extension)
        })
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        parcel.sized_read(|parcel| {
            parcel.read_onto(&mut self.children)?;
            if parcel.has_more_data() {
                parcel.read_onto(&mut self.extension)?;
            }
            Ok(())
        })
    }
}

struct Idle;

impl Interface for Idle {}

impl Remotable for Idle {
    fn descriptor(&self) -> &str {
        "I"
    }

    fn on_transact(&self, _: u32, _: &Parcel, _: &mut Parcel) -> Result<()> {
        Ok(())
    }
}

fn reread<T: Serialize + Deserialize>(parcel: &Parcel) -> Result<T> {
    let (mut first, mut second) = (Parcel::new(), Parcel::new());
    first.write(&parcel.read::<T>()?).expect("what was read can be written");
    let value = first.read::<T>().expect("what was written can be read");
    second.write(&value).expect("and written again");
    assert_eq!(first.as_bytes(), second.as_bytes());
    Ok(value)
}

fn check<T: Serialize + Deserialize>(parcel: &Parcel) -> Result<()> {
    reread::<T>(parcel).map(drop)
}

const READERS: &[fn(&Parcel) -> Result<()>] = &[
    check::<i32>,
    check::<Option<String>>,
    check::<Vec<u8>>,
    check::<Vec<bool>>,
    check::<Option<Vec<f64>>>,
    check::<Vec<Option<String>>>,
    check::<[[i64; 2]; 2]>,
    check::<BTreeMap<String, Vec<i32>>>,
    check::<Vec<Option<SpIBinder>>>,
    check::<Value>,
    check::<Map>,
    check::<Bundle>,
    check::<PersistableBundle>,
    check::<CharSequence>,
    check::<Uri>,
    check::<Intent>,
    |parcel| reread::<Tree>(parcel)?.extension.get_parcelable::<Tree>().map(drop),
    |parcel| parcel.read::<Option<ParcelFileDescriptor>>().map(drop),
    |parcel| parcel.read_byte_slice().map(drop),
    |parcel| parcel.resize_nullable_out_vec::<u8>(&mut None),
    |parcel| parcel.enforce_interface("I"),
    Parcel::read_exception,
];

// The input is two readers, the place of a real binder, and the bytes around that binder.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [first, second, binder_at, bytes @ ..] = input else { return };
    let (before, after) = bytes.split_at(bytes.len().min(4 * usize::from(*binder_at)));
    let mut parcel = Parcel::from_bytes(before);
    parcel.write(&SpIBinder::new(Idle)).unwrap();
    parcel.write_raw(after);

    for reader in [first, second] {
        if let Err(error) = READERS[usize::from(*reader) % READERS.len()](&parcel) {
            assert!(!error.to_string().contains(char::is_control));
        }
        assert!(parcel.read_position() <= parcel.data_size());
    }
});
