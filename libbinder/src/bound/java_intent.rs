//! The parts of a Java intent that a bound service's [`Intent`](super::Intent) has no field for.

use std::sync::Arc;

use super::{Error, ErrorKind};
use crate::parcel::Object;
use crate::{Parcel, Parcelable, Status, java};

/// Those parts as a Java intent of their own. The default has none.
#[derive(Clone, Debug, Default)]
pub(super) struct JavaRest(Option<Arc<Parts>>);

#[derive(Debug)]
struct Parts {
    intent: java::Intent,
    /// `intent` in a parcel, which is how it travels, but for extras that hold a binder.
    bytes: Vec<u8>,
    has_binders: bool,
    /// The size of all of `intent` in a parcel.
    size: usize,
}

impl JavaRest {
    pub fn new(mut intent: java::Intent) -> Result<Self, Error> {
        if intent == java::Intent::default() {
            return Ok(Self(None));
        }
        let mut parcel = marshal(&intent)?;
        if parcel.objects().iter().any(|object| matches!(object, Object::Fd(_))) {
            let message = "the intent holds a file descriptor; pass that in a call to the bound \
                           service instead";
            return Err(Error::new(ErrorKind::BadIntent, message));
        }
        let (size, has_binders) = (parcel.data_size(), !parcel.objects().is_empty());
        if has_binders {
            let extras = intent.extras.take();
            parcel = marshal(&intent)?;
            intent.extras = extras;
        }
        if !parcel.objects().is_empty() {
            let message = "the intent holds a binder outside its own extras";
            return Err(Error::new(ErrorKind::BadIntent, message));
        }
        let bytes = parcel.as_bytes().to_vec();
        Ok(Self(Some(Arc::new(Parts { intent, bytes, has_binders, size }))))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let intent = Parcel::from_bytes(bytes).read_fields().map_err(malformed)?;
        let parts = Parts { intent, bytes: bytes.to_vec(), has_binders: false, size: bytes.len() };
        Ok(Self(Some(Arc::new(parts))))
    }

    pub fn bytes(&self) -> Option<&[u8]> {
        self.0.as_ref().map(|parts| &parts.bytes[..])
    }

    /// The extras, if a binder deep inside them keeps them out of [`bytes`](Self::bytes).
    pub fn extras_with_binders(&self) -> Option<&java::Bundle> {
        self.0.as_ref().filter(|parts| parts.has_binders)?.intent.extras.as_ref()
    }

    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(0, |parts| parts.size)
    }

    pub fn to_intent(&self) -> java::Intent {
        self.0.as_ref().map(|parts| parts.intent.clone()).unwrap_or_default()
    }

    /// Compares the parts that make two intents different ones on Android.
    pub fn filter_equals(&self, other: &Self) -> bool {
        let none = java::Intent::default();
        let [ours, theirs] = [self, other].map(|rest| {
            let intent = rest.0.as_ref().map_or(&none, |parts| &parts.intent);
            (&intent.mime_type, &intent.identifier, &intent.categories)
        });
        ours == theirs
    }
}

impl PartialEq for JavaRest {
    fn eq(&self, other: &Self) -> bool {
        self.bytes() == other.bytes() && self.extras_with_binders() == other.extras_with_binders()
    }
}

impl Eq for JavaRest {}

fn marshal(intent: &java::Intent) -> Result<Parcel, Error> {
    let mut parcel = Parcel::new();
    intent.write_to_parcel(&mut parcel).map_err(malformed)?;
    Ok(parcel)
}

fn malformed(error: Status) -> Error {
    Error::new(ErrorKind::BadIntent, format!("the Java intent is malformed: {error}"))
}
