//! `android.content.Intent`, and the small types in it.

use std::collections::BTreeSet;

use super::{Bundle, Uri, hash_code, unsupported};
use crate::parcel::{non_null, wire_length};
use crate::{Parcel, Parcelable, Result};

/// `android.content.ComponentName`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ComponentName {
    /// The app's package.
    pub package: String,
    /// The component's full class name.
    pub class: String,
}

impl ComponentName {
    /// The component `class` of the app `package`.
    pub fn new(package: impl Into<String>, class: impl Into<String>) -> Self {
        Self { package: package.into(), class: class.into() }
    }

    /// The form that has its own null, and no marker before it.
    fn read_inline(parcel: &Parcel) -> Result<Option<Self>> {
        let Some(package) = parcel.read()? else { return Ok(None) };
        Ok(Some(Self { package, class: parcel.read()? }))
    }
}

impl Parcelable for ComponentName {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&self.package)?;
        parcel.write(&self.class)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        *self = non_null(Self::read_inline(parcel)?)?;
        Ok(())
    }
}

/// `android.graphics.Rect`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rect {
    /// The first column inside.
    pub left: i32,
    /// The first row inside.
    pub top: i32,
    /// The first column outside.
    pub right: i32,
    /// The first row outside.
    pub bottom: i32,
}

impl Parcelable for Rect {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        [self.left, self.top, self.right, self.bottom]
            .iter()
            .try_for_each(|edge| parcel.write(edge))
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        let edges = [&mut self.left, &mut self.top, &mut self.right, &mut self.bottom];
        edges.into_iter().try_for_each(|edge| parcel.read_onto(edge))
    }
}

/// `android.content.Intent`. Reading one that has clip data gives an error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Intent {
    /// What to do, such as `android.intent.action.VIEW`.
    pub action: Option<String>,
    /// What to do it to.
    pub data: Option<Uri>,
    /// The MIME type of `data`.
    pub mime_type: Option<String>,
    /// Tells apart intents that are otherwise the same.
    pub identifier: Option<String>,
    /// Java's `Intent.FLAG_` constants.
    pub flags: i32,
    /// The only app that may receive it.
    pub package: Option<String>,
    /// The only component that may receive it.
    pub component: Option<ComponentName>,
    /// Where on the screen it came from.
    pub source_bounds: Option<Rect>,
    /// The categories that a receiver must have.
    pub categories: BTreeSet<String>,
    /// An intent to choose the receiver by instead.
    pub selector: Option<Box<Intent>>,
    /// The user whose content `data` names, or -2 for the current one.
    pub content_user_hint: i32,
    /// Further arguments.
    pub extras: Option<Bundle>,
    /// The intent as it was before the system changed it.
    pub original: Option<Box<Intent>>,
}

impl Intent {
    /// An intent with only an action.
    pub fn new(action: impl Into<String>) -> Self {
        Self { action: Some(action.into()), ..Self::default() }
    }
}

impl Default for Intent {
    fn default() -> Self {
        Self {
            action: None,
            data: None,
            mime_type: None,
            identifier: None,
            flags: 0,
            package: None,
            component: None,
            source_bounds: None,
            categories: BTreeSet::new(),
            selector: None,
            content_user_hint: -2,
            extras: None,
            original: None,
        }
    }
}

impl Parcelable for Intent {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write_string8(self.action.as_deref())?;
        Uri::write_inline(self.data.as_ref(), parcel)?;
        parcel.write_string8(self.mime_type.as_deref())?;
        parcel.write_string8(self.identifier.as_deref())?;
        parcel.write(&self.flags)?;
        parcel.write_string8(self.package.as_deref())?;
        write_or_minus_one(self.component.as_ref(), parcel)?;
        parcel.write(&self.source_bounds)?;

        let mut categories: Vec<_> = self.categories.iter().collect();
        categories.sort_by_cached_key(|category| hash_code(category));
        parcel.write(&wire_length(categories.len())?)?;
        categories.into_iter().try_for_each(|category| parcel.write_string8(Some(category)))?;

        parcel.write(&self.selector)?;
        let has_clip_data = false;
        parcel.write(&has_clip_data)?;
        parcel.write(&self.content_user_hint)?;
        write_or_minus_one(self.extras.as_ref(), parcel)?;
        parcel.write(&self.original)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        let text = || parcel.read_string8();
        self.action = text()?;
        self.data = Uri::read_inline(parcel)?;
        self.mime_type = text()?;
        self.identifier = text()?;
        self.flags = parcel.read()?;
        self.package = text()?;
        self.component = ComponentName::read_inline(parcel)?;
        self.source_bounds = parcel.read()?;
        let count = parcel.read_length()?.unwrap_or(0);
        self.categories = BTreeSet::from_iter(parcel.read_each(count, || non_null(text()?))?);
        self.selector = parcel.read()?;
        if parcel.read()? {
            return Err(unsupported("an Intent that has ClipData"));
        }
        self.content_user_hint = parcel.read()?;
        self.extras = Bundle::read_inline(parcel)?;
        self.original = parcel.read()?;
        Ok(())
    }
}

/// For the types whose first word is a length, and so has room for null.
fn write_or_minus_one(value: Option<&impl Parcelable>, parcel: &mut Parcel) -> Result<()> {
    match value {
        Some(value) => value.write_to_parcel(parcel),
        None => parcel.write(&-1i32),
    }
}
