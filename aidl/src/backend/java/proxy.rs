//! `Stub.Proxy`: the client's side of each call.

use super::File;
use super::interface::{forward, local_for, open_method};
use crate::backend::writer::emit;
use crate::model::{Carried, Definition, Interface, Method, Returned};

pub fn write(file: &mut File<'_>, definition: &Definition, interface: &Interface) {
    emit!(
        file.out,
        "
        private static class Proxy implements {} {{
            private final android.os.IBinder mRemote;

            Proxy(android.os.IBinder remote) {{
                mRemote = remote;
            }}

            @Override
            public android.os.IBinder asBinder() {{
                return mRemote;
            }}",
        definition.name
    );
    for method in &interface.methods {
        call(file, definition, interface, method);
    }
    emit!(file.out, "}}");
}

fn call(file: &mut File<'_>, definition: &Definition, interface: &Interface, method: &Method) {
    // A service's version and hash are asked for once.
    let cache = method.answer.zip(method.result.as_ref()).map(|(constant, ty)| {
        emit!(file.out, "\nprivate volatile {} _{constant};", file.spelling.boxed(ty));
        format!("_{constant}")
    });
    open_method(file, method);
    if let Some(cache) = &cache {
        emit!(file.out, "if ({cache} != null) return {cache};");
    }
    emit!(file.out, "android.os.Parcel _data = android.os.Parcel.obtain();");
    if !method.oneway {
        emit!(file.out, "android.os.Parcel _reply = android.os.Parcel.obtain();");
    }
    emit!(file.out, "try {{");
    request(file, interface, method);
    transact(file, definition, interface, method);
    if !method.oneway {
        reply(file, method, cache.as_deref());
    }
    let recycle = if method.oneway { "" } else { "_reply.recycle();\n" };
    emit!(file.out, "}} finally {{\n{recycle}_data.recycle();\n}}\n}}");
}

fn request(file: &mut File<'_>, interface: &Interface, method: &Method) {
    if interface.is_sensitive {
        emit!(file.out, "_data.markSensitive();");
    }
    emit!(file.out, "_data.writeInterfaceToken(DESCRIPTOR);");
    for (argument, carried) in method.request() {
        let local = local_for(method, argument);
        match carried {
            Carried::Value => {
                emit!(file.out, "{}", file.wire.write(&argument.ty, "_data", &local, "0"))
            }
            Carried::Length => {
                emit!(file.out, "_data.writeInt({local}.length);")
            }
        }
    }
}

/// As in Google's code, only a versioned interface throws for a method that the service lacks.
fn transact(file: &mut File<'_>, definition: &Definition, interface: &Interface, method: &Method) {
    let flags = [(method.oneway, "FLAG_ONEWAY"), (interface.is_sensitive, "FLAG_CLEAR_BUF")];
    let flags =
        flags.iter().filter(|flag| flag.0).map(|flag| format!("android.os.IBinder.{}", flag.1));
    let flags = flags.reduce(|all, flag| format!("{all} | {flag}")).unwrap_or("0".into());
    let (name, reply) = (&method.name, if method.oneway { "null" } else { "_reply" });
    let transact = format!("mRemote.transact(TRANSACTION_{name}, _data, {reply}, {flags})");

    let has_default = definition.annotations.has("JavaDefault");
    let is_versioned = interface.methods.iter().any(|it| it.answer == Some("VERSION"));
    let throws = is_versioned && method.answer.is_none();
    if !has_default && !throws {
        return emit!(file.out, "{transact};");
    }
    emit!(file.out, "if (!{transact}) {{");
    if has_default {
        emit!(file.out, "if (_default != null) {{\n{}\n}}", forward(method, "_default"));
    }
    if throws {
        emit!(
            file.out,
            "throw new android.os.RemoteException(\"Method {name} is unimplemented.\");"
        );
    }
    emit!(file.out, "}}");
}

fn reply(file: &mut File<'_>, method: &Method, cache: Option<&str>) {
    let File { out, wire, spelling, .. } = file;
    if method.annotations.has("PropagateAllowBlocking") {
        emit!(
            out,
            "if (android.os.Build.VERSION.SDK_INT >= 33) _reply.setPropagateAllowBlocking();"
        );
    }
    emit!(out, "_reply.readException();");
    for returned in method.reply() {
        match returned {
            Returned::Result(ty) => {
                emit!(out, "{} _result = {};", spelling.of(ty), wire.read(ty, "_reply"))
            }
            Returned::Argument(it) => {
                emit!(out, "{}", wire.fill(&it.ty, "_reply", &local_for(method, it)))
            }
        }
    }
    if let Some(cache) = cache {
        emit!(out, "{cache} = _result;");
    }
    if method.result.is_some() {
        emit!(out, "return _result;");
    }
}
