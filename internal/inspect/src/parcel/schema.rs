//! The AIDL definitions that a tool knows.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::LazyLock;

use softbinder_abi::android::{self, SERVICE_MANAGER, Version};
use softbinder_abi::hidl;
use softbinder_aidl::Builder;
use softbinder_aidl::backend::Backend;
use softbinder_aidl::model::{
    Argument, Definition, Definitions, Direction, Interface, Kind, Method, Type, TypeKind,
};
use softbinder_inspect_protocol::{HASH_CODE, VERSION_CODE};
use softbinder_text::{Callee, Plain};

use super::service_manager;
use crate::{Error, Result};

/// What AIDL adds to a versioned interface. A file does not say whether it was built as one.
static VERSIONING: LazyLock<Interface> = LazyLock::new(|| {
    let method = |code, result: TypeKind| {
        Method::new(Callee::built_in(code).unwrap_or_default(), code, Some(result.into()))
    };
    let methods = vec![method(VERSION_CODE, TypeKind::Int), method(HASH_CODE, TypeKind::String)];
    Interface { descriptor: String::new(), methods, is_sensitive: false }
});

/// The user's AIDL definitions, and those of the servicemanager.
#[derive(Debug)]
pub struct Schema {
    definitions: Definitions,
    /// Keys of `definitions`, by descriptor.
    interfaces: HashMap<String, String>,
    complaints: Vec<String>,
    ambiguities: Vec<String>,
    android: Version,
}

impl Schema {
    /// Reads the files in `paths`, and those in the folders among them. A file with errors spoils
    /// only its own types.
    pub fn load(paths: &[PathBuf]) -> Result<Self> {
        let sources = softbinder::__services::AIDL_SOURCES.iter();
        let built_in =
            sources.fold(Builder::new(), |all, (name, text)| all.source_text(name, *text));
        let mut definitions = built_in.compile_for(&Backend::None).definitions().clone();
        let (mut complaints, mut ambiguities) = (Vec::new(), Vec::new());
        if !paths.is_empty() {
            for path in paths {
                path.metadata().map_err(Error::in_file(path))?;
            }
            let compiled =
                paths.iter().fold(Builder::new(), Builder::source).compile_for(&Backend::None);
            let errors = compiled.diagnostics().iter().filter(|it| it.is_error());
            complaints.extend(errors.map(ToString::to_string));
            let choices = compiled.diagnostics().iter().filter(|it| it.is_ambiguity());
            ambiguities.extend(choices.map(ToString::to_string));
            let declared =
                compiled.definitions().iter().map(|(name, it)| (name.clone(), it.clone()));
            for (name, definition) in declared {
                if !(definition.is_missing() && definitions.contains_key(&name)) {
                    definitions.insert(name, definition);
                }
            }
        }
        let interfaces =
            definitions.iter().filter_map(|(name, definition)| match &definition.kind {
                Kind::Interface(interface) => Some((interface.descriptor.clone(), name.clone())),
                _ => None,
            });
        Ok(Self {
            interfaces: interfaces.collect(),
            definitions,
            complaints,
            ambiguities,
            android: Version::LATEST,
        })
    }

    /// The same, with the servicemanager's interface of that `version`. Call it at most once.
    #[must_use]
    pub fn for_android(mut self, version: Version) -> Self {
        if version != Version::LATEST
            && let Some(Kind::Interface(manager)) =
                self.definitions.get_mut(SERVICE_MANAGER).map(|it| &mut it.kind)
            // The user's own file of an older version stays as it is.
            && manager.methods.iter().any(|it| it.name == android::Method::CheckService2.name())
        {
            manager.methods = service_manager::methods(manager, version);
        }
        Self { android: version, ..self }
    }

    /// Whether `descriptor` is the servicemanager of Android 9 or 10, which does not follow AIDL.
    pub(crate) fn is_legacy_manager(&self, descriptor: &str) -> bool {
        self.android.is_legacy() && descriptor == SERVICE_MANAGER
    }

    /// The compiler's errors.
    pub fn complaints(&self) -> &[String] {
        &self.complaints
    }

    /// The compiler's warnings of names with two definitions, of which it chose one.
    pub fn ambiguities(&self) -> &[String] {
        &self.ambiguities
    }

    /// The descriptor and the code of the one method that `name` or `Interface.name` stands for.
    /// An `interface`, with or without its package, narrows the choice.
    pub fn find_method(&self, interface: Option<&str>, name: &str) -> Result<(String, u32)> {
        let mut found: Vec<_> = self.methods_named(name).collect();
        found.retain(|(descriptor, _)| interface.is_none_or(|it| is_named(descriptor, it)));
        found.sort_by_key(|(descriptor, _)| *descriptor);
        let descriptors: Vec<_> = found.iter().map(|(descriptor, _)| *descriptor).collect();
        let (name, descriptors) = (Plain(name), descriptors.join(", "));
        Err(Error::Input(match found[..] {
            [(descriptor, method)] => return Ok((descriptor.to_owned(), method.code)),
            [] => format!("no known interface has a method \"{name}\"; give its file with --aidl"),
            _ => format!("\"{name}\" is a method of {descriptors}; put the interface in front"),
        }))
    }

    pub(crate) fn definition(&self, name: &str) -> Option<&Definition> {
        self.definitions.get(name)
    }

    fn interface(&self, descriptor: &str) -> Option<&Interface> {
        match &self.definition(self.interfaces.get(descriptor)?)?.kind {
            Kind::Interface(interface) => Some(interface),
            _ => None,
        }
    }

    pub(crate) fn method(&self, descriptor: &str, code: u32) -> Option<&Method> {
        self.methods(descriptor).find(|method| method.code == code)
    }

    /// The name of a method, or of a transaction that every object answers.
    pub fn method_name(&self, descriptor: Option<&str>, code: u32) -> Option<&str> {
        let method = descriptor.and_then(|descriptor| self.method(descriptor, code));
        let of_hidl = || Some(hidl::Method::find(descriptor?, code)?.signature().name);
        method.map(|method| &*method.name).or(Callee::built_in(code)).or_else(of_hidl)
    }

    /// The methods of an interface, whether it is known or not.
    fn methods<'a>(&'a self, descriptor: &str) -> impl Iterator<Item = &'a Method> + use<'a> {
        let interfaces = self.interface(descriptor).into_iter().chain([&*VERSIONING]);
        interfaces.flat_map(|interface| &interface.methods)
    }

    /// The methods that `name` or `Interface.name` may stand for, with their descriptors.
    pub(crate) fn methods_named<'a>(
        &'a self,
        name: &'a str,
    ) -> impl Iterator<Item = (&'a str, &'a Method)> {
        let (interface, name) = name.rsplit_once('.').map_or((None, name), |(a, b)| (Some(a), b));
        let descriptors = self.interfaces.keys().map(String::as_str);
        descriptors
            .filter(move |it| interface.is_none_or(|wanted| is_named(it, wanted)))
            .filter_map(move |descriptor| {
                Some((descriptor, self.methods(descriptor).find(|method| method.name == name)?))
            })
    }

    pub(crate) fn require_method(
        &self,
        descriptor: &str,
        name: &str,
    ) -> Result<(&Interface, &Method)> {
        if let Some(method) = self.methods(descriptor).find(|method| method.name == name) {
            return Ok((self.interface(descriptor).unwrap_or(&VERSIONING), method));
        }
        let shown = Plain(descriptor);
        let interface = self.interface(descriptor).ok_or_else(|| {
            Error::Input(format!(
                "the service's interface is \"{shown}\": give its file with --aidl, or call by code"
            ))
        })?;
        let known: String =
            interface.methods.iter().map(|it| format!("\n  {}", signature(it))).collect();
        Err(Error::Input(format!("{shown} has no method \"{}\"; it has:{known}", Plain(name))))
    }

    /// Whether the elements of an array of `element` take one byte each.
    pub(super) fn is_packed(&self, element: &Type) -> bool {
        match &element.kind {
            TypeKind::Named(name, _) => {
                matches!(self.definition(name).map(|it| &it.kind), Some(Kind::Enum(TypeKind::Byte)))
            }
            kind => *kind == TypeKind::Byte,
        }
    }
}

/// Whether `name` is `descriptor`, with or without its package.
pub fn is_named(descriptor: &str, name: &str) -> bool {
    descriptor == name || Callee::short_name(descriptor) == name
}

/// `ty`, a field of `definition`, with `arguments` in place of the type parameters.
///
/// A type that holds an ever larger instance of itself is cut off, so bytes cannot blow it up.
pub fn bind<'a>(ty: &'a Type, definition: &Definition, arguments: &[Type]) -> Cow<'a, Type> {
    const MAX_PARTS: usize = 64;
    if arguments.is_empty() || arguments.iter().flat_map(Type::walk).nth(MAX_PARTS).is_some() {
        return Cow::Borrowed(ty);
    }
    let bound = |part| bind(part, definition, arguments).into_owned();
    let kind = match &ty.kind {
        TypeKind::Parameter(name) => {
            let position = definition.type_parameters.iter().position(|it| it.name == *name);
            let argument = position.and_then(|at| arguments.get(at)).unwrap_or(ty).clone();
            return Cow::Owned(Type { nullable: ty.nullable || argument.nullable, ..argument });
        }
        TypeKind::Array(part) => TypeKind::Array(Box::new(bound(part))),
        TypeKind::FixedArray(part, length) => TypeKind::FixedArray(Box::new(bound(part)), *length),
        TypeKind::List(part) => TypeKind::List(Box::new(bound(part))),
        TypeKind::Map(part) => TypeKind::Map(Box::new(bound(part))),
        TypeKind::Named(name, parts) => {
            TypeKind::Named(name.clone(), parts.iter().map(bound).collect())
        }
        _ => return Cow::Borrowed(ty),
    };
    Cow::Owned(ty.with_kind(kind))
}

/// `addBookOut(out Book book)`.
pub fn signature(method: &Method) -> String {
    let argument = |Argument { name, direction, ty, .. }: &Argument| {
        let direction = match direction {
            Direction::In => "",
            Direction::Out => "out ",
            Direction::InOut => "inout ",
        };
        format!("{direction}{} {name}", type_name(ty))
    };
    let arguments: Vec<_> = method.arguments.iter().map(argument).collect();
    format!("{}({})", method.name, arguments.join(", "))
}

fn type_name(ty: &Type) -> String {
    match &ty.kind {
        TypeKind::Array(part) => format!("{}[]", type_name(part)),
        TypeKind::FixedArray(part, length) => format!("{}[{length}]", type_name(part)),
        TypeKind::List(part) => format!("List<{}>", type_name(part)),
        TypeKind::Map(part) => format!("Map<String, {}>", type_name(part)),
        TypeKind::Named(name, _) | TypeKind::Parameter(name) => Callee::short_name(name).to_owned(),
        TypeKind::Binder => "IBinder".to_owned(),
        TypeKind::Java(java) => format!("{java:?}"),
        kind if kind.is_primitive() => format!("{kind:?}").to_lowercase(),
        kind => format!("{kind:?}"),
    }
}
