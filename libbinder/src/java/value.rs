//! A Java object in an untyped container: a tag, then the value.

use std::collections::BTreeMap;

use super::{Bundle, CharSequence, List, Map, PersistableBundle, unsupported};
use crate::parcel::{Stored, non_null, wire_length};
use crate::{Deserialize, Parcel, Parcelable, Result, Serialize, SpIBinder};

const NULL: i32 = -1;
const PARCELABLE_ARRAY: i32 = 16;
const SERIALIZABLE: i32 = 21;

/// Declares [`Value`] from one row for each tag: the variant, its content and its [`Form`].
macro_rules! values {
    ($($(#[$doc:meta])* $tag:literal => $variant:ident($content:ty) as $form:ident,)*) => {
        /// What a raw `List`, a raw `Map` or a `Bundle` holds.
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub enum Value {
            /// `null`.
            #[default]
            Null,
            $($(#[$doc])* $variant($content),)*
            /// A `Serializable` or a `Parcelable[]`.
            Opaque(Opaque),
        }

        impl Serialize for Value {
            fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
                match self {
                    Self::Null => parcel.write(&NULL),
                    $(Self::$variant(content) => write_tagged::<$form, _>($tag, content, parcel),)*
                    Self::Opaque(Opaque { tag, content }) => {
                        write_tagged::<Prefixed, _>(*tag, content, parcel)
                    }
                }
            }
        }

        impl Deserialize for Value {
            fn deserialize(parcel: &Parcel) -> Result<Self> {
                // A function for each tag keeps the frames of nested containers small.
                let read: fn(&Parcel) -> Result<Self> = match parcel.read()? {
                    NULL => return Ok(Self::Null),
                    $($tag => |parcel| <$form as Form<$content>>::read(parcel).map(Self::$variant),)*
                    tag @ (PARCELABLE_ARRAY | SERIALIZABLE) => {
                        return Ok(Self::Opaque(Opaque { tag, content: Prefixed::read(parcel)? }));
                    }
                    tag => return Err(unsupported(format_args!("a Java value with the tag {tag}"))),
                };
                parcel.nested(|| read(parcel))
            }
        }
    };
}

values! {
    /// `String`.
    0 => String(String) as Plain,
    /// `Integer`.
    1 => Int(i32) as Plain,
    /// `Map`.
    2 => Map(Map) as Prefixed,
    /// `Bundle`.
    3 => Bundle(Bundle) as Unmarked,
    /// Any other `Parcelable`.
    4 => Parcelable(AnyParcelable) as Prefixed,
    /// `Short`.
    5 => Short(i16) as Plain,
    /// `Long`.
    6 => Long(i64) as Plain,
    /// `Float`.
    7 => Float(f32) as Plain,
    /// `Double`.
    8 => Double(f64) as Plain,
    /// `Boolean`.
    9 => Bool(bool) as Plain,
    /// A `CharSequence` that is not a `String`.
    10 => CharSequence(CharSequence) as Unmarked,
    /// `List`.
    11 => List(List) as Prefixed,
    /// `SparseArray`.
    12 => SparseArray(BTreeMap<i32, Value>) as Prefixed,
    /// `byte[]`.
    13 => ByteArray(Vec<u8>) as Plain,
    /// `String[]`.
    14 => StringArray(Vec<Option<String>>) as Plain,
    /// `IBinder`.
    15 => Binder(SpIBinder) as Plain,
    /// `Object[]`.
    17 => ObjectArray(Vec<Value>) as Prefixed,
    /// `int[]`.
    18 => IntArray(Vec<i32>) as Plain,
    /// `long[]`.
    19 => LongArray(Vec<i64>) as Plain,
    /// `Byte`.
    20 => Byte(i8) as Plain,
    /// `SparseBooleanArray`.
    22 => SparseBooleanArray(BTreeMap<i32, bool>) as Plain,
    /// `boolean[]`.
    23 => BoolArray(Vec<bool>) as Plain,
    /// `CharSequence[]`.
    24 => CharSequenceArray(Vec<Option<CharSequence>>) as Texts,
    /// `PersistableBundle`.
    25 => PersistableBundle(PersistableBundle) as Unmarked,
    /// `Size`: width and height.
    26 => Size((i32, i32)) as Pair,
    /// `SizeF`: width and height.
    27 => SizeF((f32, f32)) as Pair,
    /// `double[]`.
    28 => DoubleArray(Vec<f64>) as Plain,
    /// `Character`: one UTF-16 unit.
    29 => Char(u16) as Plain,
    /// `short[]`.
    30 => ShortArray(Vec<i16>) as Plain,
    /// `char[]`.
    31 => CharArray(Vec<u16>) as Plain,
    /// `float[]`.
    32 => FloatArray(Vec<f32>) as Plain,
}

macro_rules! conversions {
    ($($type:ty => $variant:ident),* $(,)?) => {$(
        impl From<$type> for Value {
            fn from(content: $type) -> Self {
                Self::$variant(content.into())
            }
        }
    )*};
}

conversions! {
    &str => String, String => String, CharSequence => CharSequence,
    bool => Bool, i8 => Byte, i16 => Short, i32 => Int, i64 => Long, f32 => Float, f64 => Double,
    Vec<bool> => BoolArray, Vec<u8> => ByteArray, Vec<i32> => IntArray, Vec<i64> => LongArray,
    Vec<f32> => FloatArray, Vec<f64> => DoubleArray, List => List, Map => Map,
    Bundle => Bundle, PersistableBundle => PersistableBundle,
    AnyParcelable => Parcelable, SpIBinder => Binder,
}

/// A parcelable under its Java class name. It stays bytes until somebody asks for a type, so one
/// that this process does not know is passed on unchanged.
///
/// ```
/// use softbinder::java::{AnyParcelable, Uri};
///
/// let any = AnyParcelable::new(Uri::CLASS_NAME, &Uri::parse("tel:555"))?;
/// assert_eq!(any.get::<Uri>()?.as_str(), "tel:555");
/// # Ok::<(), softbinder::Status>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AnyParcelable {
    class_name: String,
    fields: Stored,
}

impl AnyParcelable {
    /// Stores a copy of `value`, which Java is to read as `class_name`.
    pub fn new(class_name: impl Into<String>, value: &impl Parcelable) -> Result<Self> {
        let fields = Stored::new(|parcel| value.write_to_parcel(parcel))?;
        Ok(Self { class_name: class_name.into(), fields })
    }

    /// What Java's `getClass().getName()` gives.
    pub fn class_name(&self) -> &str {
        &self.class_name
    }

    /// Reads the fields as a `T`. Check [`class_name`](Self::class_name) first.
    pub fn get<T: Parcelable + Default>(&self) -> Result<T> {
        self.fields.read(Parcel::read_fields)
    }
}

/// A value that only Java can make sense of. It can be passed on unchanged.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Opaque {
    tag: i32,
    content: Stored,
}

/// How a `T` follows its tag.
trait Form<T> {
    fn write(content: &T, parcel: &mut Parcel) -> Result<()>;
    fn read(parcel: &Parcel) -> Result<T>;
}

fn write_tagged<F: Form<T>, T>(tag: i32, content: &T, parcel: &mut Parcel) -> Result<()> {
    parcel.write(&tag)?;
    F::write(content, parcel)
}

/// As an AIDL argument.
struct Plain;

impl<T: Serialize + Deserialize> Form<T> for Plain {
    fn write(content: &T, parcel: &mut Parcel) -> Result<()> {
        parcel.write(content)
    }

    fn read(parcel: &Parcel) -> Result<T> {
        parcel.read()
    }
}

impl Form<AnyParcelable> for Plain {
    fn write(content: &AnyParcelable, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&content.class_name)?;
        content.fields.append_to(parcel)
    }

    fn read(parcel: &Parcel) -> Result<AnyParcelable> {
        Ok(AnyParcelable { class_name: parcel.read()?, fields: Self::read(parcel)? })
    }
}

/// The rest of a [`Prefixed`] value.
impl Form<Stored> for Plain {
    fn write(content: &Stored, parcel: &mut Parcel) -> Result<()> {
        content.append_to(parcel)
    }

    fn read(parcel: &Parcel) -> Result<Stored> {
        Stored::take_from(parcel, parcel.remaining())
    }
}

/// After its length: all that may hold classes unknown to the reader.
struct Prefixed;

impl<T> Form<T> for Prefixed
where
    Plain: Form<T>,
{
    fn write(content: &T, parcel: &mut Parcel) -> Result<()> {
        parcel.write_section(|parcel| Plain::write(content, parcel))
    }

    fn read(parcel: &Parcel) -> Result<T> {
        parcel.read_section(non_null(parcel.read_length()?)?, Plain::read)
    }
}

/// A parcelable without its null marker.
struct Unmarked;

impl<T: Parcelable + Default> Form<T> for Unmarked {
    fn write(content: &T, parcel: &mut Parcel) -> Result<()> {
        content.write_to_parcel(parcel)
    }

    fn read(parcel: &Parcel) -> Result<T> {
        parcel.read_fields()
    }
}

struct Pair;

impl<T: Serialize + Deserialize> Form<(T, T)> for Pair {
    fn write((first, second): &(T, T), parcel: &mut Parcel) -> Result<()> {
        parcel.write(first)?;
        parcel.write(second)
    }

    fn read(parcel: &Parcel) -> Result<(T, T)> {
        Ok((parcel.read()?, parcel.read()?))
    }
}

struct Texts;

impl Form<Vec<Option<CharSequence>>> for Texts {
    fn write(texts: &Vec<Option<CharSequence>>, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&wire_length(texts.len())?)?;
        texts.iter().try_for_each(|text| CharSequence::write_inline(text.as_ref(), parcel))
    }

    fn read(parcel: &Parcel) -> Result<Vec<Option<CharSequence>>> {
        parcel.read_each(non_null(parcel.read_length()?)?, || CharSequence::read_inline(parcel))
    }
}
