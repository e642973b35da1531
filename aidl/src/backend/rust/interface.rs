//! An interface: its trait, transaction codes, default implementation, stub and proxy.

use super::asynchronous;
use super::method::RustMethod;
use super::names::InterfaceNames;
use super::scope::Scope;
use super::values::VINTF;
use crate::backend::writer::{Writer, emit};
use crate::model::Interface;
use crate::model::simple_name;

const UNKNOWN: &str = "Err(::softbinder::StatusCode::UnknownTransaction.into())";

pub struct RustInterface<'a> {
    pub scope: &'a Scope<'a>,
    pub names: InterfaceNames,
    pub methods: Vec<RustMethod<'a>>,
    aidl: &'a Interface,
}

pub fn emit(out: &mut Writer, scope: &Scope<'_>, aidl: &Interface, is_async: bool) {
    let interface = RustInterface {
        scope,
        names: InterfaceNames::new(&scope.definition.name),
        methods: aidl.methods.iter().map(|method| RustMethod::new(scope, method)).collect(),
        aidl,
    };
    interface.service_trait(out);
    interface.transactions(out);
    interface.default_trait(out);
    interface.stub(out);
    interface.proxy(out);
    if is_async {
        asynchronous::client(out, &interface);
        asynchronous::server(out, &interface);
    }
}

impl RustInterface<'_> {
    fn service_trait(&self, out: &mut Writer) {
        let InterfaceNames { interface, default, .. } = &self.names;
        let Scope { option, sized, .. } = self.scope;
        emit!(out, "pub trait {interface}: ::softbinder::Interface {{");
        self.descriptor_of_trait(out);
        for method in &self.methods {
            method.declaration(out, "fn");
        }
        out.gap();
        emit!(
            out,
            "/// Sets what this process calls when a service lacks a method. It can be set once.
            fn setDefaultImpl(fallback: ::std::sync::Arc<dyn {default}>) -> ::softbinder::Result<()> where Self: {sized} {{
                DEFAULT_IMPL.set({:?}, fallback)
            }}

            /// What `setDefaultImpl` has set.
            fn getDefaultImpl() -> {option}<::std::sync::Arc<dyn {default}>> where Self: {sized} {{
                DEFAULT_IMPL.get()
            }}
            }}",
            self.aidl.descriptor
        );
    }

    pub fn descriptor_of_trait(&self, out: &mut Writer) {
        self.descriptor(out, "fn", &format!(" where Self: {}", self.scope.sized));
    }

    /// As the type's own function, it is not ambiguous where several of the traits are in scope.
    fn descriptor_of_type(&self, out: &mut Writer) {
        self.descriptor(out, "pub const fn", "");
    }

    /// `get_descriptor`, unless an AIDL method has that name.
    fn descriptor(&self, out: &mut Writer, keyword: &str, bound: &str) {
        if self.methods.iter().all(|method| method.name != "get_descriptor") {
            emit!(
                out,
                "/// The name by which calls and services identify the interface.
                {keyword} get_descriptor() -> &'static str{bound} {{
                    {:?}
                }}",
                self.aidl.descriptor
            );
        }
    }

    fn transactions(&self, out: &mut Writer) {
        emit!(out, "\n/// The code of each method.\npub mod transactions {{");
        for RustMethod { name, aidl, .. } in &self.methods {
            emit!(out, "pub const {name}: ::softbinder::TransactionCode = {};", aidl.code);
        }
        emit!(out, "}}\n\nmod methods {{\nuse ::softbinder::__private::Method;");
        let Interface { descriptor, is_sensitive, .. } = self.aidl;
        for RustMethod { name, aidl, .. } in &self.methods {
            let label = format!("{}.{}", simple_name(&self.scope.definition.name), aidl.name);
            let flags = match (aidl.oneway, is_sensitive) {
                (false, false) => "0",
                (true, false) => "::softbinder::FLAG_ONEWAY",
                (false, true) => "::softbinder::FLAG_CLEAR_BUF",
                (true, true) => "::softbinder::FLAG_ONEWAY | ::softbinder::FLAG_CLEAR_BUF",
            };
            let code = aidl.code;
            emit!(
                out,
                "pub const {name}: Method = Method::new({descriptor:?}, {label:?}, {code}, {flags});"
            );
        }
        emit!(out, "}}");
    }

    fn default_trait(&self, out: &mut Writer) {
        let InterfaceNames { interface, default, .. } = &self.names;
        emit!(
            out,
            "
            /// Does nothing. Override some methods of `{interface}`, and pass it to `setDefaultImpl`.
            pub trait {default}: ::std::marker::Send + ::std::marker::Sync {{"
        );
        for method in &self.methods {
            method.signature(out, "fn", " {");
            emit!(out, "{UNKNOWN}\n}}");
        }
        emit!(
            out,
            "}}

            static DEFAULT_IMPL: ::softbinder::__private::DefaultImpl<dyn {default}> = ::softbinder::__private::DefaultImpl::new();"
        );
    }

    fn stub(&self, out: &mut Writer) {
        let InterfaceNames { interface, stub, .. } = &self.names;
        emit!(
            out,
            "
            /// The service's side of `{interface}`.
            pub enum {stub} {{}}

            impl {stub} {{"
        );
        self.descriptor_of_type(out);
        out.gap();
        emit!(
            out,
            "/// Makes `service` an object that other processes can call.
                pub fn new_binder(service: impl {interface}, features: ::softbinder::BinderFeatures) -> ::softbinder::Strong<dyn {interface}> {{
                    ::softbinder::__private::new_binder::<dyn {interface}>(::std::sync::Arc::new(service), features)
                }}
            }}"
        );
        self.open_from_binder(out, interface);
        emit!(
            out,
            "
            fn on_transact(
                service: &Self,
                code: ::softbinder::TransactionCode,
                data: &::softbinder::Parcel,
                reply: &mut ::softbinder::Parcel,
            ) -> ::softbinder::Result<()> {{
                match code {{"
        );
        for method in &self.methods {
            method.stub(out);
        }
        emit!(out, "_ => {UNKNOWN},\n}}\n}}\n}}");
    }

    /// The start of `impl FromIBinder`, with all that a client needs.
    pub fn open_from_binder(&self, out: &mut Writer, trait_name: &str) {
        emit!(
            out,
            "
            impl ::softbinder::FromIBinder for dyn {trait_name} {{
                const DESCRIPTOR: &'static str = {:?};",
            self.aidl.descriptor
        );
        if self.scope.definition.is_vintf {
            emit!(out, "const STABILITY: ::softbinder::Stability = {VINTF};");
        }
        emit!(
            out,
            "
            fn new_proxy(binder: ::softbinder::SpIBinder) -> ::std::sync::Arc<Self> {{
                ::std::sync::Arc::new({} {{ binder }})
            }}",
            self.names.proxy
        );
    }

    fn proxy(&self, out: &mut Writer) {
        let InterfaceNames { interface, proxy, default, .. } = &self.names;
        emit!(
            out,
            "
            /// The client's side of `{interface}`.
            pub struct {proxy} {{
                binder: ::softbinder::SpIBinder,
            }}

            impl {proxy} {{"
        );
        self.descriptor_of_type(out);
        emit!(
            out,
            "}}

            impl ::softbinder::Interface for {proxy} {{}}

            impl {interface} for {proxy} {{"
        );
        for method in &self.methods {
            out.gap();
            method.signature(out, "fn", " {");
            method.request(out, "call");
            method.response(out, "call", default);
            emit!(out, "}}");
        }
        emit!(out, "}}");
    }
}
