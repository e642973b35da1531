//! The traits for clients and services on tokio.

use super::docs;
use super::interface::RustInterface;
use super::method::RustMethod;
use super::names::InterfaceNames;
use crate::backend::writer::{Writer, emit};

pub fn client(out: &mut Writer, rust: &RustInterface<'_>) {
    let InterfaceNames { interface, async_client, proxy, default, .. } = &rust.names;
    // `Strong` holds a trait object, which an `async fn` cannot be called through.
    let signature = |out: &mut Writer, method: &RustMethod<'_>, end: &str| {
        let after = format!(") -> ::softbinder::BoxFuture<'a, {}>{end}", method.result);
        out.list(&format!("fn {}<'a>(", method.name), &method.parameters("&'a "), &after);
    };
    emit!(
        out,
        "
        /// `{interface}` for a client on tokio.
        pub trait {async_client}: ::softbinder::Interface {{"
    );
    rust.descriptor_of_trait(out);
    for method in &rust.methods {
        out.gap();
        docs::write(out, method.aidl.doc.as_deref());
        signature(out, method, ";");
    }
    emit!(out, "}}");
    rust.open_from_binder(out, async_client);
    emit!(out, "}}\n\nimpl {async_client} for {proxy} {{");
    for method in &rust.methods {
        out.gap();
        signature(out, method, " {");
        method.request(out, "call_async");
        emit!(out, "{}::pin(async move {{", rust.scope.boxed);
        method.response(out, "call.await", default);
        emit!(out, "}})\n}}");
    }
    emit!(out, "}}");
}

pub fn server(out: &mut Writer, rust: &RustInterface<'_>) {
    let InterfaceNames { interface, async_server, stub, .. } = &rust.names;
    let methods = || rust.methods.iter().filter(|method| method.aidl.answer.is_none());
    emit!(
        out,
        "
        /// `{interface}` for a service on tokio.
        pub trait {async_server}: ::softbinder::Interface {{"
    );
    rust.descriptor_of_trait(out);
    for method in methods() {
        method.declaration(out, "async fn");
    }
    emit!(
        out,
        "}}

        impl {stub} {{
            /// As `new_binder`. Each call's binder thread drives the method's future on `runtime`.
            pub fn new_async_binder(
                service: impl {async_server},
                runtime: ::softbinder::tokio::runtime::Handle,
                features: ::softbinder::BinderFeatures,
            ) -> ::softbinder::Strong<dyn {interface}> {{
                Self::new_binder(AsyncAdapter {{ service, runtime }}, features)
            }}
        }}

        struct AsyncAdapter<AsyncService> {{
            service: AsyncService,
            runtime: ::softbinder::tokio::runtime::Handle,
        }}

        impl<AsyncService: {async_server}> ::softbinder::Interface for AsyncAdapter<AsyncService> {{
            fn dump(&self, data: &mut dyn ::std::io::Write, args: &[::std::string::String]) -> ::softbinder::Result<()> {{
                ::softbinder::Interface::dump(&self.service, data, args)
            }}

            fn shell_command(&self, command: ::softbinder::ShellCommand) -> ::softbinder::Result<i32> {{
                ::softbinder::Interface::shell_command(&self.service, command)
            }}
        }}

        impl<AsyncService: {async_server}> {interface} for AsyncAdapter<AsyncService> {{"
    );
    for method in methods() {
        out.gap();
        method.signature(out, "fn", " {");
        let future = method.forward(async_server, "&self.service");
        emit!(out, "::softbinder::__private::block_on(&self.runtime, {future})\n}}");
    }
    emit!(out, "}}");
}
