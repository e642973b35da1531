//! One method: its signature, and its marshalling on both sides.

use super::docs;
use super::names;
use super::scope::Scope;
use super::values;
use crate::backend::writer::{Writer, emit};
use crate::model::{Argument, Carried, Direction, Method, Returned, Type, TypeKind};

pub struct RustMethod<'a> {
    pub aidl: &'a Method,
    pub name: String,
    /// `Result<T>`
    pub result: String,
    /// The body that serves it if the user writes none.
    pub provided_body: Option<String>,
    scope: &'a Scope<'a>,
    /// `&self` and the arguments, as in the three blocking signatures that each method has.
    parameters: Vec<String>,
}

impl<'a> RustMethod<'a> {
    pub fn new(scope: &'a Scope<'a>, aidl: &'a Method) -> Self {
        let mut types = aidl.arguments.iter().map(|argument| &argument.ty).chain(&aidl.result);
        let unmapped = types.find_map(|ty| scope.unmapped_in(ty));
        let result = aidl.result.as_ref().map_or("()".into(), |ty| scope.owned(ty));
        let mut method = Self {
            aidl,
            name: names::method(&aidl.name),
            result: format!("::softbinder::Result<{result}>"),
            provided_body: match (aidl.answer, unmapped) {
                (Some(constant), _) => Some(format!("Ok({constant}.into())")),
                (_, Some(name)) => Some(scope.module_path(name) + "unmapped()"),
                _ => None,
            },
            scope,
            parameters: Vec::new(),
        };
        method.parameters = method.parameters("&");
        method
    }

    /// The argument's name and type in Rust.
    fn argument(&self, argument: &Argument) -> (String, Type) {
        let ty = match argument.direction {
            Direction::Out => out_type(self.scope, &argument.ty),
            _ => argument.ty.clone(),
        };
        (self.name_of(argument), ty)
    }

    fn name_of(&self, argument: &Argument) -> String {
        self.scope.argument_name(&argument.name)
    }

    /// `reference` is `&`, or that with a lifetime.
    pub fn parameters(&self, reference: &str) -> Vec<String> {
        let parameter = |argument: &Argument| match (argument.direction, self.argument(argument)) {
            (Direction::In, (name, ty)) => {
                format!("{name}: {}", self.scope.borrowed(&ty, reference))
            }
            (_, (name, ty)) => format!("{name}: {reference}mut {}", self.scope.owned(&ty)),
        };
        let arguments = self.aidl.arguments.iter().map(parameter);
        [format!("{reference}self")].into_iter().chain(arguments).collect()
    }

    /// `keyword` is `fn` or `async fn`.
    pub fn signature(&self, out: &mut Writer, keyword: &str, end: &str) {
        let after = format!(") -> {}{end}", self.result);
        out.list(&format!("{keyword} {}(", self.name), &self.parameters, &after);
    }

    /// The method in a trait that services implement.
    pub fn declaration(&self, out: &mut Writer, keyword: &str) {
        out.gap();
        docs::write(out, self.aidl.doc.as_deref());
        match &self.provided_body {
            Some(body) => self.signature(out, keyword, &format!(" {{\n{body}\n}}")),
            None => self.signature(out, keyword, ";"),
        }
    }

    /// Passes the arguments on. The trait is named, since `Interface` has methods too.
    pub fn forward(&self, trait_name: &str, receiver: &str) -> String {
        let arguments: String =
            self.aidl.arguments.iter().map(|it| format!(", {}", self.name_of(it))).collect();
        format!("{trait_name}::{}({receiver}{arguments})", self.name)
    }

    /// Makes the request with `Method::call` or `Method::call_async`, and binds that to `call`.
    pub fn request(&self, out: &mut Writer, function: &str) {
        let write = |(argument, carried): (&Argument, Carried)| {
            let (name, ty) = self.argument(argument);
            match (carried, argument.direction) {
                (Carried::Length, _) if ty.nullable => {
                    format!("data.write_slice_size({name}.as_deref())")
                }
                (Carried::Length, _) => format!("data.write_slice_size(Some(&{name}[..]))"),
                (_, Direction::In) if self.scope.is_copy(&ty) => format!("data.write(&{name})"),
                (_, Direction::In) if ty.nullable => format!("data.write_nullable({name})"),
                _ => format!("data.write({name})"),
            }
        };
        let writes: Vec<_> = self.aidl.request().map(write).collect();
        let closure = match &writes[..] {
            [] => "|_| Ok(())".into(),
            [only] => format!("|data| {only}"),
            _ => format!("|data| {{\n{}\n}}", writes.join("?;\n")),
        };
        emit!(out, "let call = methods::{}.{function}(&self.binder, {closure});", self.name);
    }

    /// Reads the reply that `outcome` gives, or falls back on the default implementation.
    pub fn response(&self, out: &mut Writer, outcome: &str, default_trait: &str) {
        let read = |returned| match returned {
            Returned::Result(_) => "let result = reply.read()?;\n".to_owned(),
            Returned::Argument(it) => format!("reply.read_onto({})?;\n", self.name_of(it)),
        };
        let success = match self.aidl.reply().collect::<Vec<_>>()[..] {
            [] => "Ok(_) => Ok(()),".into(),
            [Returned::Result(_)] => "Ok(reply) => reply.read(),".into(),
            _ => {
                let reads: String = self.aidl.reply().map(read).collect();
                let result = if self.aidl.result.is_some() { "result" } else { "()" };
                format!("Ok(reply) => {{\n{reads}Ok({result})\n}}")
            }
        };
        let fallback = self.forward(default_trait, "DEFAULT_IMPL.or(error)?");
        emit!(out, "match {outcome} {{\n{success}\nErr(error) => {fallback},\n}}");
    }

    /// The arm of `on_transact`.
    pub fn stub(&self, out: &mut Writer) {
        emit!(out, "transactions::{} => {{", self.name);
        let mut passed = vec!["service".to_owned()];
        passed.extend(self.aidl.arguments.iter().map(|argument| self.receive(out, argument)));
        let callee = format!("{}::{}(", self.scope.name, self.name);
        if self.aidl.oneway {
            out.list(&callee, &passed, ")");
            return emit!(out, "}}");
        }
        let binding = if self.aidl.result.is_some() { "let result = " } else { "" };
        out.list(&format!("{binding}{callee}"), &passed, ")?;");
        let mut writes = vec!["reply.write_no_exception()".to_owned()];
        writes.extend(self.aidl.reply().map(|returned| match returned {
            Returned::Result(_) => "reply.write(&result)".into(),
            Returned::Argument(it) => format!("reply.write(&{})", self.name_of(it)),
        }));
        emit!(out, "{}\n}}", writes.join("?;\n"));
    }

    /// Binds an argument in the stub, and gives the expression that passes it to the service.
    fn receive(&self, out: &mut Writer, argument: &Argument) -> String {
        let (name, ty) = &self.argument(argument);
        let nullable = if ty.nullable { "nullable_" } else { "" };
        let owned = self.scope.owned(ty);
        match (argument.direction, &ty.kind) {
            (Direction::In, TypeKind::Array(element)) if element.kind == TypeKind::Byte => {
                emit!(out, "let {name} = data.read_{nullable}byte_slice()?;");
                name.clone()
            }
            (Direction::In, kind) => {
                emit!(out, "let {name}: {owned} = data.read()?;");
                match kind {
                    _ if self.scope.is_copy(ty) => name.clone(),
                    _ if !ty.nullable => format!("&{name}"),
                    TypeKind::String | TypeKind::Array(_) | TypeKind::List(_) => {
                        format!("{name}.as_deref()")
                    }
                    _ => format!("{name}.as_ref()"),
                }
            }
            (Direction::InOut, _) => {
                emit!(out, "let mut {name}: {owned} = data.read()?;");
                format!("&mut {name}")
            }
            (Direction::Out, _) => {
                emit!(out, "let mut {name}: {owned} = {};", values::default(self.scope, ty));
                if argument.in_request() == Some(Carried::Length) {
                    emit!(out, "data.resize_{nullable}out_vec(&mut {name})?;");
                }
                format!("&mut {name}")
            }
        }
    }
}

/// The stub makes an `out` argument from nothing, and an `out` array's elements too.
fn out_type(scope: &Scope<'_>, ty: &Type) -> Type {
    match &ty.kind {
        TypeKind::Array(element) => {
            ty.with_kind(TypeKind::Array(Box::new(scope.with_default(element))))
        }
        _ => scope.with_default(ty),
    }
}
