//! Types where they are used, and values.

use super::{Annotations, Span};

/// Two are equal if they mean the same, wherever they stand.
#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub nullable: bool,
    pub span: Span,
    /// Of an argument or a type argument. A field, a constant and a method have their own.
    pub annotations: Annotations,
    /// The element of a `List<int>` or the like, which travels as [`JavaType::List`].
    pub erased_element: Option<Box<Type>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind {
    Boolean,
    Byte,
    Char,
    Int,
    Long,
    Float,
    Double,
    String,
    Binder,
    FileDescriptor,
    ParcelFileDescriptor,
    ParcelableHolder,
    Java(JavaType),
    Array(Box<Type>),
    /// Travels like an `Array`, with its length.
    FixedArray(Box<Type>, usize),
    /// Travels like an `Array`.
    List(Box<Type>),
    /// `Map<String, V>`: a count, then each key and value.
    Map(Box<Type>),
    /// A key of [`Definitions`](super::Definitions), and type arguments.
    Named(String, Vec<Type>),
    /// A type parameter of the enclosing parcelable or union.
    Parameter(String),
}

/// The types of Java and of Android's framework whose bytes are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JavaType {
    CharSequence,
    /// `List` without a type argument.
    List,
    /// `Map` without type arguments.
    Map,
    Bundle,
    PersistableBundle,
    ComponentName,
    Uri,
    Intent,
    Rect,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Char(u16),
    String(String),
    /// By simple name; the type says of which enum. In an API check, also the text of a value that
    /// depends on a missing file.
    Enumerator(String),
    Array(Vec<Value>),
}

impl Type {
    /// The same use of another type.
    #[must_use]
    pub fn with_kind(&self, kind: TypeKind) -> Self {
        Self { nullable: self.nullable, span: self.span, ..kind.into() }
    }

    /// The name of the definition that it stands for.
    pub fn name(&self) -> Option<&str> {
        match &self.kind {
            TypeKind::Named(name, _) => Some(name),
            _ => None,
        }
    }

    /// The types that this one is directly made of: its element, or its type arguments.
    pub fn parts(&self) -> &[Type] {
        match &self.kind {
            TypeKind::Array(part)
            | TypeKind::FixedArray(part, _)
            | TypeKind::List(part)
            | TypeKind::Map(part) => std::slice::from_ref(part),
            TypeKind::Named(_, arguments) => arguments,
            _ => &[],
        }
    }

    /// This type and all that it is made of, without looking into definitions.
    pub fn walk(&self) -> impl Iterator<Item = &Type> {
        let mut pending = vec![self];
        std::iter::from_fn(move || pending.pop().inspect(|ty| pending.extend(ty.parts())))
    }
}

impl TypeKind {
    pub fn is_primitive(&self) -> bool {
        use TypeKind::*;
        matches!(self, Boolean | Byte | Char | Int | Long | Float | Double)
    }
}

impl From<TypeKind> for Type {
    fn from(kind: TypeKind) -> Self {
        let (span, annotations) = (Span::default(), Annotations::default());
        Self { kind, nullable: false, span, annotations, erased_element: None }
    }
}

impl PartialEq for Type {
    fn eq(&self, other: &Self) -> bool {
        (&self.kind, self.nullable) == (&other.kind, other.nullable)
    }
}
