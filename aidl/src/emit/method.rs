//! One method: its signature, and its marshalling on both sides.

use super::scope::Scope;
use super::values;
use super::writer::{Writer, emit};
use crate::model::{Direction, Method, Type, TypeKind};
use crate::names;

pub struct RustMethod<'a> {
    pub aidl: &'a Method,
    pub name: String,
    /// `Result<T>`
    pub result: String,
    /// The body that serves it if the user writes none.
    pub provided_body: Option<String>,
    scope: &'a Scope<'a>,
    arguments: Vec<RustArgument>,
    /// `&self` and the arguments, as in the three blocking signatures that each method has.
    parameters: Vec<String>,
}

struct RustArgument {
    name: String,
    direction: Direction,
    ty: Type,
}

impl<'a> RustMethod<'a> {
    pub fn new(scope: &'a Scope<'a>, aidl: &'a Method) -> Self {
        let arguments = aidl.arguments.iter().map(|argument| RustArgument {
            name: scope.argument_name(&argument.name),
            direction: argument.direction,
            ty: match argument.direction {
                Direction::Out => out_type(scope, &argument.ty),
                _ => argument.ty.clone(),
            },
        });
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
            arguments: arguments.collect(),
            parameters: Vec::new(),
        };
        method.parameters = method.parameters("&");
        method
    }

    /// `reference` is `&`, or that with a lifetime.
    pub fn parameters(&self, reference: &str) -> Vec<String> {
        let parameter = |RustArgument { name, direction, ty }: &RustArgument| match direction {
            Direction::In => format!("{name}: {}", self.scope.borrowed(ty, reference)),
            _ => format!("{name}: {reference}mut {}", self.scope.owned(ty)),
        };
        [format!("{reference}self")]
            .into_iter()
            .chain(self.arguments.iter().map(parameter))
            .collect()
    }

    /// `keyword` is `fn` or `async fn`.
    pub fn signature(&self, out: &mut Writer, keyword: &str, end: &str) {
        let after = format!(") -> {}{end}", self.result);
        out.list(&format!("{keyword} {}(", self.name), &self.parameters, &after);
    }

    /// The method in a trait that services implement.
    pub fn declaration(&self, out: &mut Writer, keyword: &str) {
        out.gap();
        out.doc(self.aidl.doc.as_deref());
        match &self.provided_body {
            Some(body) => self.signature(out, keyword, &format!(" {{\n{body}\n}}")),
            None => self.signature(out, keyword, ";"),
        }
    }

    /// Passes the arguments on. The trait is named, since `Interface` has methods too.
    pub fn forward(&self, trait_name: &str, receiver: &str) -> String {
        let arguments: String = self.arguments.iter().flat_map(|a| [", ", &a.name]).collect();
        format!("{trait_name}::{}({receiver}{arguments})", self.name)
    }

    /// Makes the request with `Method::call` or `Method::call_async`, and binds that to `call`.
    pub fn request(&self, out: &mut Writer, function: &str) {
        let write = |RustArgument { name, direction, ty }: &RustArgument| {
            Some(match (direction, &ty.kind) {
                (Direction::Out, TypeKind::Array(_)) if ty.nullable => {
                    format!("data.write_slice_size({name}.as_deref())")
                }
                (Direction::Out, TypeKind::Array(_)) => {
                    format!("data.write_slice_size(Some(&{name}[..]))")
                }
                (Direction::Out, _) => return None,
                (Direction::In, _) if self.scope.is_copy(ty) => format!("data.write(&{name})"),
                (Direction::In, _) if ty.nullable => format!("data.write_nullable({name})"),
                _ => format!("data.write({name})"),
            })
        };
        let writes: Vec<_> = self.arguments.iter().filter_map(write).collect();
        let closure = match &writes[..] {
            [] => "|_| Ok(())".into(),
            [only] => format!("|data| {only}"),
            _ => format!("|data| {{\n{}\n}}", writes.join("?;\n")),
        };
        emit!(out, "let call = methods::{}.{function}(&self.binder, {closure});", self.name);
    }

    /// Reads the reply that `outcome` gives, or falls back on the default implementation.
    pub fn response(&self, out: &mut Writer, outcome: &str, default_trait: &str) {
        let reads: String =
            self.outputs().flat_map(|a| ["reply.read_onto(", &a.name, ")?;\n"]).collect();
        let success = match (&self.aidl.result, reads.is_empty()) {
            (None, true) => "Ok(_) => Ok(()),".into(),
            (Some(_), true) => "Ok(reply) => reply.read(),".into(),
            (None, false) => format!("Ok(reply) => {{\n{reads}Ok(())\n}}"),
            (Some(_), false) => {
                format!("Ok(reply) => {{\nlet result = reply.read()?;\n{reads}Ok(result)\n}}")
            }
        };
        let fallback = self.forward(default_trait, "DEFAULT_IMPL.or(error)?");
        emit!(out, "match {outcome} {{\n{success}\nErr(error) => {fallback},\n}}");
    }

    /// The arm of `on_transact`.
    pub fn stub(&self, out: &mut Writer) {
        emit!(out, "transactions::{} => {{", self.name);
        let mut passed = vec!["service".to_owned()];
        passed.extend(self.arguments.iter().map(|argument| self.receive(out, argument)));
        let callee = format!("{}::{}(", self.scope.name, self.name);
        if self.aidl.oneway {
            out.list(&callee, &passed, ")");
            return emit!(out, "}}");
        }
        let mut writes = vec!["reply.write_no_exception()".to_owned()];
        if self.aidl.result.is_some() {
            out.list(&format!("let result = {callee}"), &passed, ")?;");
            writes.push("reply.write(&result)".into());
        } else {
            out.list(&callee, &passed, ")?;");
        }
        writes.extend(self.outputs().map(|argument| format!("reply.write(&{})", argument.name)));
        emit!(out, "{}\n}}", writes.join("?;\n"));
    }

    /// Binds an argument in the stub, and gives the expression that passes it to the service.
    fn receive(&self, out: &mut Writer, argument: &RustArgument) -> String {
        let RustArgument { name, direction, ty } = argument;
        let nullable = if ty.nullable { "nullable_" } else { "" };
        let owned = self.scope.owned(ty);
        match (direction, &ty.kind) {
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
            (Direction::Out, kind) => {
                emit!(out, "let mut {name}: {owned} = {};", values::default(self.scope, ty));
                if let TypeKind::Array(_) = kind {
                    emit!(out, "data.resize_{nullable}out_vec(&mut {name})?;");
                }
                format!("&mut {name}")
            }
        }
    }

    fn outputs(&self) -> impl Iterator<Item = &RustArgument> {
        self.arguments.iter().filter(|argument| argument.direction != Direction::In)
    }
}

/// The stub makes an `out` argument from nothing, and an `out` array's elements too.
fn out_type(scope: &Scope<'_>, ty: &Type) -> Type {
    match &ty.kind {
        TypeKind::Array(element) => {
            Type { kind: TypeKind::Array(Box::new(scope.with_default(element))), ..*ty }
        }
        _ => scope.with_default(ty),
    }
}
