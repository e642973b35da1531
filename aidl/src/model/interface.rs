//! Interfaces, and what the request and the reply of a method hold.

use super::{Annotations, Span, Type, TypeKind};

#[derive(Clone, Debug)]
pub struct Interface {
    /// The qualified name, unless `@Descriptor` gives another.
    pub descriptor: String,
    pub methods: Vec<Method>,
    /// `@SensitiveData`: calls carry `TF_CLEAR_BUF`.
    pub is_sensitive: bool,
}

#[derive(Clone, Debug)]
pub struct Method {
    pub name: String,
    pub span: Span,
    pub doc: Option<String>,
    /// With those before its result.
    pub annotations: Annotations,
    /// As sent, so the first method has 1.
    pub code: u32,
    /// Of the `7` in `void f() = 7;`.
    pub id_span: Option<Span>,
    pub oneway: bool,
    pub arguments: Vec<Argument>,
    /// `None` for `void`.
    pub result: Option<Type>,
    /// For `getInterfaceVersion` and `getInterfaceHash`: the constant that a server answers with.
    pub answer: Option<&'static str>,
}

/// Its annotations are those of its type.
#[derive(Clone, Debug)]
pub struct Argument {
    pub name: String,
    pub span: Span,
    pub direction: Direction,
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
    InOut,
}

/// What a request holds of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carried {
    Value,
    /// The length of an `out` array, or -1 for null. The service starts with that many defaults.
    Length,
}

/// One of the values in a reply.
#[derive(Clone, Copy, Debug)]
pub enum Returned<'a> {
    Result(&'a Type),
    Argument(&'a Argument),
}

impl Method {
    /// A two-way method without arguments, which stands in no file.
    pub fn new(name: impl Into<String>, code: u32, result: Option<Type>) -> Self {
        Self {
            name: name.into(),
            span: Span::default(),
            doc: None,
            annotations: Annotations::default(),
            code,
            id_span: None,
            oneway: false,
            arguments: Vec::new(),
            result,
            answer: None,
        }
    }

    /// What follows the interface's token in a request, in its order.
    pub fn request(&self) -> impl Iterator<Item = (&Argument, Carried)> {
        self.arguments.iter().filter_map(|argument| Some((argument, argument.in_request()?)))
    }

    /// What follows the status in a successful reply, in its order.
    pub fn reply(&self) -> impl Iterator<Item = Returned<'_>> {
        let filled_in = self.arguments.iter().filter(|it| it.direction != Direction::In);
        self.result.iter().map(Returned::Result).chain(filled_in.map(Returned::Argument))
    }

    /// Of the result, and then of each argument.
    pub fn types(&self) -> impl Iterator<Item = &Type> {
        self.result.iter().chain(self.arguments.iter().map(|argument| &argument.ty))
    }
}

impl Argument {
    /// One that stands in no file.
    pub fn new(name: impl Into<String>, direction: Direction, ty: Type) -> Self {
        Self { name: name.into(), span: Span::default(), direction, ty }
    }

    /// `None` if the service makes it from nothing.
    pub fn in_request(&self) -> Option<Carried> {
        match (self.direction, &self.ty.kind) {
            (Direction::In | Direction::InOut, _) => Some(Carried::Value),
            (Direction::Out, TypeKind::Array(_)) => Some(Carried::Length),
            (Direction::Out, _) => None,
        }
    }
}

impl<'a> Returned<'a> {
    pub fn ty(self) -> &'a Type {
        match self {
            Self::Result(ty) => ty,
            Self::Argument(argument) => &argument.ty,
        }
    }
}
