//! A file as it was written.

use std::rc::Rc;

use crate::model::{Binding, Direction};
use crate::source::Span;

#[derive(Default)]
pub struct File {
    /// Empty if the file names none.
    pub package: String,
    pub imports: Vec<Name>,
    pub declarations: Vec<Declaration>,
    /// Every type name that the file uses, so that its dependencies load without a tree walk.
    pub mentions: Vec<String>,
    /// It lists other files' types by their qualified names, without fields and methods.
    pub is_preprocessed: bool,
}

/// One word, or several joined by dots.
#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// What may stand before a declaration or a member.
#[derive(Default)]
pub struct Header {
    /// The inside of the doc comment.
    pub doc: Option<String>,
    pub annotations: Vec<Annotation>,
}

pub struct Annotation {
    pub name: Name,
    pub parameters: Vec<(Name, Initializer)>,
}

pub struct Declaration {
    pub header: Header,
    pub kind: DeclarationKind,
    pub name: Name,
    pub type_parameters: Vec<Name>,
    /// Those before each of the type parameters.
    pub parameter_annotations: Vec<Vec<Annotation>>,
    /// For an enum, its enumerators.
    pub constants: Vec<Constant>,
    pub methods: Vec<Method>,
    pub fields: Vec<Field>,
    pub nested: Vec<Declaration>,
    pub bindings: Vec<Binding>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum DeclarationKind {
    Interface {
        oneway: bool,
    },
    Parcelable,
    /// `parcelable Foo;`
    Unstructured,
    Union,
    Enum,
}

pub struct Constant {
    pub header: Header,
    /// An enumerator has none.
    pub ty: Option<Type>,
    pub name: Name,
    /// An enumerator may leave it out, to follow the one before.
    pub value: Option<Expression>,
}

pub struct Method {
    pub header: Header,
    pub oneway: bool,
    pub result: Type,
    pub name: Name,
    pub arguments: Vec<Argument>,
    pub id: Option<(i64, Span)>,
}

pub struct Argument {
    pub direction: Option<Direction>,
    pub ty: Type,
    pub name: Name,
}

pub struct Field {
    pub header: Header,
    pub ty: Type,
    pub name: Name,
    pub default: Option<Initializer>,
}

pub struct Type {
    pub annotations: Vec<Annotation>,
    pub name: Name,
    pub arguments: Vec<Type>,
    /// `[]` or `[size]`, outermost first.
    pub dimensions: Vec<Option<Expression>>,
    pub span: Span,
}

pub enum Initializer {
    Expression(Expression),
    List(Vec<Initializer>, Span),
}

/// In postfix order, so that no chain of operators, however long, makes anything recurse.
pub struct Expression {
    pub steps: Vec<Step>,
    pub span: Span,
}

pub enum Step {
    Literal(Scalar),
    Reference(Name),
    Unary(&'static str, Span),
    Binary(&'static str, Span),
}

/// A literal, or the value of an expression.
#[derive(Clone, Debug, PartialEq)]
pub enum Scalar {
    Boolean(bool),
    Int(i32),
    Long(i64),
    Float(f64),
    Char(u16),
    String(Rc<str>),
    /// In an API check: an expression in the constants of files that are missing, as text.
    Symbolic(Rc<str>),
}

impl Declaration {
    pub fn new(header: Header, kind: DeclarationKind, name: Name) -> Self {
        Self {
            header,
            kind,
            name,
            type_parameters: Vec::new(),
            parameter_annotations: Vec::new(),
            constants: Vec::new(),
            methods: Vec::new(),
            fields: Vec::new(),
            nested: Vec::new(),
            bindings: Vec::new(),
        }
    }

    pub fn is_annotated(&self, name: &str) -> bool {
        self.header.annotations.iter().any(|annotation| annotation.name.text == name)
    }
}
