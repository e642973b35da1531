//! The grammar of files, declarations, members and types.

use super::ast::{
    Annotation, Argument, Constant, Declaration, DeclarationKind, Expression, Field, File, Header,
    Initializer, Method, Name, Scalar, Step, Type,
};
use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::limits;
use crate::model::{Binding, Direction};

const DECLARATION: &str = "a file declares an `interface`, `parcelable`, `union` or `enum`";
const METHOD: &str = "a method looks like `int add(int a, in Book b);`";
const FIELD: &str = "a field looks like `int count;` or `int count = 1;`";
const CONSTANT: &str = "a constant looks like `const int LIMIT = 10;`";

impl Parser<'_> {
    pub fn file(mut self, mut file: File) -> File {
        let mut is_intact = true;
        while !self.is_done() {
            if self.top_level_item(&mut file).is_err() {
                is_intact = false;
                self.recover(0, ";");
            }
        }
        if is_intact && file.declarations.is_empty() && !file.is_preprocessed {
            self.report.error(self.previous, "the file declares nothing", DECLARATION);
        }
        self.warn_of_lost_docs();
        File { mentions: self.mentions, ..file }
    }

    fn warn_of_lost_docs(&self) {
        let Some((&first, others)) = self.lost_docs.split_first() else { return };
        let message = match others.len() {
            0 => "this doc comment is not UTF-8 and is left out".to_owned(),
            more => format!("this doc comment and {more} more are not UTF-8 and are left out"),
        };
        let hint = "to keep such text, name the file's encoding, as in `--encoding gbk`";
        self.report.warning(first, message, hint);
    }

    fn top_level_item(&mut self, file: &mut File) -> Parsed<()> {
        if self.eat("package") {
            let hint = "a package looks like `package com.example;`";
            let name = self.qualified_name("a package", hint)?;
            if !(file.package.is_empty() && file.imports.is_empty() && file.declarations.is_empty())
            {
                return self.fail(name.span, "misplaced `package`", "it comes first, and once");
            }
            file.package = name.text;
            self.semicolon(hint)
        } else if self.eat("import") {
            let hint = "an import looks like `import com.example.Book;`";
            file.imports.push(self.qualified_name("a type", hint)?);
            self.semicolon(hint)
        } else {
            let (header, oneway) = self.header()?;
            file.declarations.push(self.declaration(header, oneway, file.is_preprocessed)?);
            Ok(())
        }
    }

    /// Android 10 wants annotations after `oneway`, and later versions before it.
    fn header(&mut self) -> Parsed<(Header, bool)> {
        let mut doc = self.doc();
        let mut annotations = self.annotations()?;
        if !annotations.is_empty() {
            doc = doc.or_else(|| self.doc());
        }
        let oneway = self.eat("oneway");
        annotations.extend(self.annotations()?);
        Ok((Header { doc, annotations }, oneway))
    }

    fn doc(&mut self) -> Option<String> {
        let (text, span) = self.token.doc?;
        if self.is_undecoded(text) {
            self.lost_docs.push(span);
            return None;
        }
        Some(text.to_owned())
    }

    fn annotations(&mut self) -> Parsed<Vec<Annotation>> {
        let hint = r#"an annotation looks like `@nullable` or `@Backing(type="int")`"#;
        let mut annotations = Vec::new();
        while self.eat("@") {
            let name = self.word("an annotation", hint)?;
            let message = "too many annotations";
            self.check_limit(annotations.len() + 1, limits::MODIFIERS, name.span, message)?;
            let mut parameters = Vec::new();
            if self.eat("(") {
                parameters = self.list(")", |parser| {
                    // `@EnforcePermission("X")` is short for `value="X"`.
                    if parser.peek().text != "=" {
                        let name = Name { text: "value".into(), span: parser.token.span };
                        return Ok((name, parser.initializer()?));
                    }
                    let name = parser.word("a parameter", hint)?;
                    parser.advance();
                    Ok((name, parser.initializer()?))
                })?;
            }
            annotations.push(Annotation { name, parameters });
        }
        Ok(annotations)
    }

    fn declaration_kind(&self, oneway: bool) -> Option<DeclarationKind> {
        match self.token.text {
            "interface" => Some(DeclarationKind::Interface { oneway }),
            "parcelable" => Some(DeclarationKind::Parcelable),
            "union" => Some(DeclarationKind::Union),
            "enum" => Some(DeclarationKind::Enum),
            _ => None,
        }
    }

    fn declaration(
        &mut self,
        header: Header,
        oneway: bool,
        may_lack_body: bool,
    ) -> Parsed<Declaration> {
        let Some(kind) = self.declaration_kind(oneway) else {
            let hint = if self.at(";") { "remove this `;`" } else { DECLARATION };
            return self.expected("a declaration", hint);
        };
        self.refuse_oneway(oneway && !self.at("interface"));
        self.advance();
        let name = self.qualified_name("a name", "the type's name follows its keyword")?;
        let mut declaration = Declaration::new(header, kind, name);
        if matches!(kind, DeclarationKind::Parcelable | DeclarationKind::Union) && self.eat("<") {
            let parameters = self.list(">", |parser| {
                Ok((parser.annotations()?, parser.word("a name", "write `Foo<T>`")?))
            })?;
            let message = "too many type parameters";
            self.check_limit(parameters.len(), limits::MODIFIERS, declaration.name.span, message)?;
            (declaration.parameter_annotations, declaration.type_parameters) =
                parameters.into_iter().unzip();
        }
        if kind == DeclarationKind::Parcelable && !self.at("{") {
            declaration.kind = DeclarationKind::Unstructured;
            self.bindings(&mut declaration)?;
            self.semicolon("write `parcelable Foo;`, or its fields in `{ }`")?;
        } else if !(may_lack_body && self.eat(";")) {
            self.expect("{", "the members follow the name, in `{ }`")?;
            self.nested(|parser| parser.body(&mut declaration))?;
        }
        if kind == DeclarationKind::Union {
            declaration.nested.insert(0, tag_of(&declaration));
        }
        Ok(declaration)
    }

    fn refuse_oneway(&mut self, is_misplaced: bool) {
        if is_misplaced {
            let hint = "only a method or an interface can be `oneway`";
            self.report.error(self.token.span, "this cannot be `oneway`", hint);
        }
    }

    fn bindings(&mut self, declaration: &mut Declaration) -> Parsed<()> {
        while matches!(self.token.text, "cpp_header" | "ndk_header" | "rust_type") {
            let keyword = self.advance().text;
            let Scalar::String(text) = self.literal()? else {
                return self.fail(self.previous, "expected a string", "put it in double quotes");
            };
            let (keyword, text) = (keyword.to_owned(), text.to_string());
            declaration.bindings.push(Binding { keyword, text, span: self.previous });
        }
        Ok(())
    }

    fn body(&mut self, declaration: &mut Declaration) -> Parsed<()> {
        let level = self.open_braces;
        let mut is_intact = true;
        while !self.eat("}") {
            if self.is_done() {
                if is_intact {
                    let message = format!("`{}` is never closed", declaration.name.text);
                    self.report.error(declaration.name.span, message, "a `}` is missing");
                }
                break;
            }
            let (parsed, end) = match declaration.kind {
                DeclarationKind::Enum => (self.enumerator(declaration), ","),
                _ => (self.member(declaration), ";"),
            };
            is_intact = parsed.is_ok();
            if !is_intact {
                self.recover(level, end);
            }
        }
        Ok(())
    }

    fn enumerator(&mut self, declaration: &mut Declaration) -> Parsed<()> {
        let hint = "an enum looks like `enum Color { RED, GREEN = 5 }`";
        let header = Header { doc: self.doc(), annotations: self.annotations()? };
        let name = self.word("an enumerator", hint)?;
        let value = if self.eat("=") { Some(self.expression()?) } else { None };
        declaration.constants.push(Constant { header, ty: None, name, value });
        if self.at("}") { Ok(()) } else { self.expect(",", hint) }
    }

    fn member(&mut self, declaration: &mut Declaration) -> Parsed<()> {
        let (header, oneway) = self.header()?;
        if self.declaration_kind(oneway).is_some() {
            declaration.nested.push(self.declaration(header, oneway, false)?);
        } else if self.eat("const") {
            self.refuse_oneway(oneway);
            let ty = Some(self.ty(CONSTANT)?);
            let name = self.word("a name", CONSTANT)?;
            self.expect("=", CONSTANT)?;
            let value = Some(self.expression()?);
            declaration.constants.push(Constant { header, ty, name, value });
            self.semicolon(CONSTANT)?;
        } else if matches!(declaration.kind, DeclarationKind::Interface { .. }) {
            declaration.methods.push(self.method(header, oneway)?);
        } else {
            self.refuse_oneway(oneway);
            let ty = self.ty(FIELD)?;
            let name = self.word("a name", FIELD)?;
            let default = if self.eat("=") { Some(self.initializer()?) } else { None };
            declaration.fields.push(Field { header, ty, name, default });
            self.semicolon(FIELD)?;
        }
        Ok(())
    }

    fn method(&mut self, header: Header, oneway: bool) -> Parsed<Method> {
        let result = self.ty(METHOD)?;
        let name = self.word("a name", METHOD)?;
        self.expect("(", METHOD)?;
        let arguments = self.list(")", Self::argument)?;
        let mut id = None;
        if self.eat("=") {
            let is_decimal = self.token.kind == Kind::Number
                && self.token.text.bytes().all(|byte| byte.is_ascii_digit());
            if !is_decimal {
                return self.expected("a transaction id", "an id is a decimal number from 0 up");
            }
            let number = match self.literal()? {
                Scalar::Int(number) => number.into(),
                _ => i64::MAX,
            };
            id = Some((number, self.previous));
        }
        self.semicolon(METHOD)?;
        Ok(Method { header, oneway, result, name, arguments, id })
    }

    fn argument(&mut self) -> Parsed<Argument> {
        let direction = match self.token.text {
            "in" => Some(Direction::In),
            "out" => Some(Direction::Out),
            "inout" => Some(Direction::InOut),
            _ => None,
        };
        if direction.is_some() {
            self.advance();
        }
        let ty = self.ty(METHOD)?;
        Ok(Argument { direction, ty, name: self.word("the argument's name", METHOD)? })
    }

    fn ty(&mut self, hint: &str) -> Parsed<Type> {
        let annotations = self.annotations()?;
        if matches!(self.token.text, "in" | "out" | "inout") {
            let hint = "a direction comes first in an argument, as in `in @nullable Book book`";
            return self.expected("a type", hint);
        }
        let name = self.qualified_name("a type", hint)?;
        self.mentions.push(name.text.clone());
        let mut arguments = Vec::new();
        if self.eat("<") {
            if self.at(">") {
                return self.expected("a type", "write `List<String>`, or `List` alone");
            }
            arguments = self.nested(|parser| parser.list(">", |parser| parser.ty(hint)))?;
        }
        let dimensions = self.dimensions()?;
        Ok(Type { annotations, span: name.span.to(self.previous), name, arguments, dimensions })
    }

    fn dimensions(&mut self) -> Parsed<Vec<Option<Expression>>> {
        let mut dimensions = Vec::new();
        while self.eat("[") {
            let message = "too many dimensions";
            self.check_limit(dimensions.len() + 1, limits::DIMENSIONS, self.previous, message)?;
            dimensions.push(if self.at("]") { None } else { Some(self.expression()?) });
            self.expect("]", "an array looks like `int[]` or `int[3]`")?;
        }
        Ok(dimensions)
    }
}

/// The enum `Tag` that AIDL nests in every union, with an enumerator for each field.
fn tag_of(union: &Declaration) -> Declaration {
    let span = union.name.span;
    let name = |text: &str| Name { text: text.into(), span };
    let backing = if union.is_annotated("FixedSize") { "byte" } else { "int" };
    let backing = Expression { steps: vec![Step::Literal(Scalar::String(backing.into()))], span };
    let parameters = vec![(name("type"), Initializer::Expression(backing))];
    let header = Header {
        doc: Some(format!("Which field a `{}` holds.", union.name.text)),
        annotations: vec![Annotation { name: name("Backing"), parameters }],
    };
    let enumerator = |field: &Field| Constant {
        header: Header::default(),
        ty: None,
        name: field.name.clone(),
        value: None,
    };
    let constants = union.fields.iter().map(enumerator).collect();
    Declaration { constants, ..Declaration::new(header, DeclarationKind::Enum, name("Tag")) }
}
