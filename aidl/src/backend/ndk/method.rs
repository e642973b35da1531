//! One method: its signature, and its marshalling on both sides.

use super::names;
use super::parcelable::THEN;
use super::spelling::Spelling;
use crate::backend::writer::{Writer, emit};
use crate::model::{Argument, Carried, Definition, Direction, Method, Returned, Type};

const RESULT: &str = "_aidl_return";

pub struct CppMethod<'a> {
    pub aidl: &'a Method,
    pub name: String,
    /// The constant that holds its transaction code.
    pub code: String,
    spelling: Spelling<'a>,
    /// The arguments, and then the result.
    parameters: Vec<Parameter<'a>>,
}

struct Parameter<'a> {
    name: String,
    direction: Direction,
    ty: &'a Type,
}

fn name_of(argument: &Argument) -> String {
    let prefix = if argument.direction == Direction::Out { "out" } else { "in" };
    format!("{prefix}_{}", argument.name)
}

impl<'a> CppMethod<'a> {
    pub fn new(spelling: Spelling<'a>, definition: &Definition, aidl: &'a Method) -> Self {
        let arguments = aidl.arguments.iter().map(|it| (name_of(it), it.direction, &it.ty));
        let result = aidl.result.iter().map(|ty| (RESULT.to_owned(), Direction::Out, ty));
        let parameters = arguments.chain(result);
        Self {
            aidl,
            name: names::member(definition, &aidl.name),
            code: format!("TRANSACTION_{}", aidl.name),
            spelling,
            parameters: parameters
                .map(|(name, direction, ty)| Parameter { name, direction, ty })
                .collect(),
        }
    }

    /// `qualifier` is empty, or a class and `::`.
    pub fn signature(&self, qualifier: &str) -> String {
        self.signature_with(qualifier, |name| format!(" {name}"))
    }

    /// For a body that uses no parameter.
    pub fn unnamed_signature(&self, qualifier: &str) -> String {
        self.signature_with(qualifier, |_| String::new())
    }

    fn signature_with(&self, qualifier: &str, name: impl Fn(&str) -> String) -> String {
        let declare = |parameter: &Parameter<'a>| {
            let (ty, name) = (self.spelling.of(parameter.ty), name(&parameter.name));
            match parameter.direction {
                Direction::In if self.spelling.number(parameter.ty).is_some() => ty + &name,
                Direction::In => format!("const {ty}&{name}"),
                _ => format!("{ty}*{name}"),
            }
        };
        let parameters: Vec<_> = self.parameters.iter().map(declare).collect();
        format!("::ndk::ScopedAStatus {qualifier}{}({})", self.name, parameters.join(", "))
    }

    /// Passes the parameters on to the same method of `receiver`.
    pub fn forward(&self, receiver: &str) -> String {
        let names: Vec<_> = self.parameters.iter().map(|parameter| &*parameter.name).collect();
        format!("{receiver}->{}({})", self.name, names.join(", "))
    }

    /// The name and type of each value in a reply.
    fn outputs(&self) -> impl Iterator<Item = (String, &'a Type)> {
        self.aidl.reply().map(|returned| match returned {
            Returned::Result(ty) => (RESULT.to_owned(), ty),
            Returned::Argument(argument) => (name_of(argument), &argument.ty),
        })
    }

    /// The body of the proxy's method.
    pub fn proxy(&self, out: &mut Writer) {
        // A service's version and hash never change, so it is asked only once.
        let cache = self.aidl.answer.map(|constant| format!("_aidl_{}", names::answer(constant)));
        if let Some(cache) = &cache {
            emit!(
                out,
                "if (const std::lock_guard<std::mutex> _aidl_lock(_aidl_mutex); {cache}) {{
                    *{RESULT} = *{cache};
                    return ::ndk::ScopedAStatus::ok();
                }}"
            );
        }
        emit!(out, "::ndk::ScopedAParcel _aidl_in, _aidl_out;");
        emit!(out, "binder_status_t _aidl_status = _aidl_prepare(&_aidl_in);");
        for (argument, carried) in self.aidl.request() {
            let star = if argument.direction == Direction::In { "" } else { "*" };
            let value = format!("{star}{}", name_of(argument));
            let write = match carried {
                Carried::Value => self.spelling.write("_aidl_in.get()", &argument.ty, &value),
                Carried::Length => {
                    format!("::ndk::AParcel_writeVectorSize(_aidl_in.get(), {value})")
                }
            };
            emit!(out, "{THEN} {write};");
        }
        let flags = if self.aidl.oneway { "::FLAG_ONEWAY" } else { "0" };
        emit!(
            out,
            "{THEN} _aidl_transact({}, &_aidl_in, &_aidl_out, {flags});
            if (_aidl_status == ::STATUS_UNKNOWN_TRANSACTION && getDefaultImpl()) {{
                return {};
            }}",
            self.code,
            self.forward("getDefaultImpl()")
        );
        if !self.aidl.oneway {
            emit!(
                out,
                "::ndk::ScopedAStatus _aidl_outcome;
                {THEN} ::AParcel_readStatusHeader(_aidl_out.get(), _aidl_outcome.getR());
                if (_aidl_status == ::STATUS_OK && !_aidl_outcome.isOk()) return _aidl_outcome;"
            );
        }
        for (name, ty) in self.outputs() {
            emit!(out, "{THEN} {};", self.spelling.read("_aidl_out.get()", ty, &name));
        }
        if let Some(cache) = &cache {
            emit!(out, "const std::lock_guard<std::mutex> _aidl_lock(_aidl_mutex);");
            emit!(out, "if (_aidl_status == ::STATUS_OK) {cache} = *{RESULT};");
        }
        emit!(out, "return ::ndk::ScopedAStatus::fromStatus(_aidl_status);");
    }

    /// The `case` of the stub's `switch`.
    pub fn stub(&self, out: &mut Writer) {
        emit!(out, "case {}: {{", self.code);
        let mut passed = Vec::new();
        for (position, Parameter { name, direction, ty }) in self.parameters.iter().enumerate() {
            let pointer = format!("&{name}");
            emit!(out, "auto {name} = {}();", self.spelling.of(ty));
            match self.aidl.arguments.get(position).and_then(Argument::in_request) {
                Some(Carried::Value) => {
                    emit!(out, "{THEN} {};", self.spelling.read("_aidl_in", ty, &pointer))
                }
                Some(Carried::Length) => {
                    emit!(out, "{THEN} ::ndk::AParcel_resizeVector(_aidl_in, {pointer});")
                }
                None => {}
            }
            passed.push(if *direction == Direction::In { name.clone() } else { pointer });
        }
        let call = format!("_aidl_service->{}({})", self.name, passed.join(", "));
        emit!(out, "if (_aidl_status != ::STATUS_OK) return _aidl_status;");
        if self.aidl.oneway {
            return emit!(out, "{call};\nreturn ::STATUS_OK;\n}}");
        }
        emit!(
            out,
            "const ::ndk::ScopedAStatus _aidl_outcome = {call};
            _aidl_status = ::AParcel_writeStatusHeader(_aidl_out, _aidl_outcome.get());
            if (!_aidl_outcome.isOk()) return _aidl_status;"
        );
        for (name, ty) in self.outputs() {
            emit!(out, "{THEN} {};", self.spelling.write("_aidl_out", ty, &name));
        }
        emit!(out, "return _aidl_status;\n}}");
    }
}
