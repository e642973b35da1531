//! The five classes of an interface: `IFoo`, `IFooDefault`, `BnFoo`, `IFooDelegator` and `BpFoo`.

use super::method::CppMethod;
use super::names::{self, InterfaceNames};
use super::spelling::Spelling;
use super::values;
use crate::backend::writer::{Writer, emit};
use crate::model::{Definition, Interface};

/// Stability belongs to the platform's API, which an app's NDK lacks.
pub const IF_PLATFORM: &str = "#if __has_include(<android/binder_stability.h>)";

pub struct Classes<'a> {
    pub names: InterfaceNames,
    spelling: Spelling<'a>,
    definition: &'a Definition,
    interface: &'a Interface,
    methods: Vec<CppMethod<'a>>,
    /// The outer classes, as a method's definition names them.
    outer: String,
    /// `::aidl::com::example::IFoo`
    qualified: String,
}

impl<'a> Classes<'a> {
    pub fn new(
        spelling: Spelling<'a>,
        definition: &'a Definition,
        interface: &'a Interface,
    ) -> Self {
        let methods = interface.methods.iter().map(|it| CppMethod::new(spelling, definition, it));
        Self {
            names: InterfaceNames::new(definition),
            spelling,
            definition,
            interface,
            methods: methods.collect(),
            outer: names::qualifier(spelling.0, definition),
            qualified: names::qualified(spelling.0, definition),
        }
    }

    /// `getInterfaceVersion` and `getInterfaceHash`, each with the name of its constant.
    fn answers(&self) -> impl Iterator<Item = (&CppMethod<'a>, &'static str)> {
        self.methods.iter().filter_map(|it| Some((it, names::answer(it.aidl.answer?))))
    }

    fn written_methods(&self) -> impl Iterator<Item = &CppMethod<'a>> {
        self.methods.iter().filter(|method| method.aidl.answer.is_none())
    }

    /// An AIDL method may share its name with a virtual method of `base`, and must not hide it.
    fn keep_overloads(&self, out: &mut Writer, base: &str) {
        let is_shared = |it: &&CppMethod<'_>| matches!(&*it.name, "dump" | "handleShellCommand");
        for method in self.methods.iter().filter(is_shared) {
            emit!(out, "using {base}::{};", method.name);
        }
    }

    /// The members of `IFoo`, after its nested types and its constants.
    pub fn declare_members(&self, out: &mut Writer) {
        let InterfaceNames { interface, delegator, .. } = &self.names;
        let descriptor = values::string(&self.interface.descriptor);
        emit!(out, "static constexpr const char* descriptor = {descriptor};");
        for method in &self.methods {
            emit!(out, "static constexpr uint32_t {} = {};", method.code, method.aidl.code);
        }
        let namespace = names::namespace(names::top_level(self.spelling.0, self.definition));
        emit!(
            out,
            "
            using DefaultDelegator = ::{namespace}::{}{delegator};

            /// Null if the object is null, or is of another interface.
            static std::shared_ptr<{interface}> fromBinder(const ::ndk::SpAIBinder& binder);
            static binder_status_t writeToParcel(AParcel* parcel, const std::shared_ptr<{interface}>& instance);
            static binder_status_t readFromParcel(const AParcel* parcel, std::shared_ptr<{interface}>* instance);
            /// Serves the methods that a service does not know. False if one is set already.
            static bool setDefaultImpl(const std::shared_ptr<{interface}>& implementation);
            static const std::shared_ptr<{interface}>& getDefaultImpl();",
            self.outer
        );
        self.keep_overloads(out, "::ndk::ICInterface");
        for method in &self.methods {
            out.gap();
            values::doc(out, method.aidl.doc.as_deref());
            emit!(out, "virtual {} = 0;", method.signature(""));
        }
        emit!(
            out,
            "
            protected:
            static const AIBinder_Class* _aidl_class();

            private:
            static binder_status_t _aidl_onTransact(AIBinder*, transaction_code_t, const AParcel*, AParcel*);
            static std::shared_ptr<{interface}> _aidl_default;"
        );
    }

    pub fn declare_default(&self, out: &mut Writer) {
        emit!(out, "\n/// Fails every method with `STATUS_UNKNOWN_TRANSACTION`.");
        emit!(out, "class {} : public {} {{\npublic:", self.names.default, self.qualified);
        emit!(out, "::ndk::SpAIBinder asBinder() override {{ return nullptr; }}");
        emit!(out, "bool isRemote() override {{ return false; }}");
        self.methods.iter().for_each(|method| emit!(out, "{} override;", method.signature("")));
        emit!(out, "}};");
    }

    pub fn declare_stub(&self, out: &mut Writer) {
        let (InterfaceNames { stub, delegator, .. }, qualified) = (&self.names, &self.qualified);
        emit!(out, "\n/// The base class of a service.");
        emit!(out, "class {stub} : public ::ndk::BnCInterface<{qualified}> {{\npublic:");
        self.answers().for_each(|(method, _)| emit!(out, "{} final;", method.signature("")));
        emit!(
            out,
            "
            protected:
            ::ndk::SpAIBinder createBinder() override;
            }};

            /// A service that passes each call on, unless a subclass overrides the method.
            class {delegator} : public {stub} {{
            public:
            explicit {delegator}(const std::shared_ptr<{qualified}>& implementation);"
        );
        self.written_methods().for_each(|method| emit!(out, "{} override;", method.signature("")));
        emit!(out, "\nprivate:\nstd::shared_ptr<{qualified}> _aidl_implementation;\n}};");
    }

    pub fn declare_proxy(&self, out: &mut Writer) {
        let (proxy, base) = (&self.names.proxy, format!("::ndk::BpCInterface<{}>", self.qualified));
        emit!(out, "\nclass {proxy} : public {base} {{\npublic:");
        emit!(out, "explicit {proxy}(const ::ndk::SpAIBinder& binder) : {base}(binder) {{}}");
        self.keep_overloads(out, &base);
        self.methods.iter().for_each(|method| emit!(out, "{} override;", method.signature("")));
        emit!(
            out,
            "
            private:
            binder_status_t _aidl_prepare(::ndk::ScopedAParcel*);
            binder_status_t _aidl_transact(transaction_code_t, ::ndk::ScopedAParcel*, ::ndk::ScopedAParcel*, uint32_t);"
        );
        if self.answers().next().is_some() {
            emit!(out, "std::mutex _aidl_mutex;");
        }
        for (_, constant) in self.answers() {
            emit!(
                out,
                "std::optional<std::remove_const_t<decltype({constant})>> _aidl_{constant};"
            );
        }
        emit!(out, "}};");
    }

    pub fn define(&self, out: &mut Writer) {
        self.define_statics(out);
        self.define_dispatch(out);
        self.define_default(out);
        self.define_stub(out);
        self.define_delegator(out);
        self.define_proxy(out);
    }

    fn define_statics(&self, out: &mut Writer) {
        let Self { outer, qualified, names, .. } = self;
        let namespace = names::namespace(names::top_level(self.spelling.0, self.definition));
        let proxy = format!("::{namespace}::{outer}{}", names.proxy);
        let class = format!("{outer}{}", names.interface);
        let pointer = format!("std::shared_ptr<{qualified}>");
        emit!(
            out,
            "
            const AIBinder_Class* {class}::_aidl_class() {{
                static const AIBinder_Class* const _aidl_defined = ::ndk::ICInterface::defineClass(descriptor, _aidl_onTransact);
                return _aidl_defined;
            }}

            {pointer} {class}::fromBinder(const ::ndk::SpAIBinder& _aidl_binder) {{
                if (::AIBinder_associateClass(_aidl_binder.get(), _aidl_class())) {{
                    const auto _aidl_local = ::ndk::ICInterface::asInterface(_aidl_binder.get());
                    if (_aidl_local) return std::static_pointer_cast<{qualified}>(_aidl_local);
                }} else {{
                    // Another copy of this interface in the process may have got to the object first.
                    const AIBinder_Class* _aidl_other = _aidl_binder.get() ? ::AIBinder_getClass(_aidl_binder.get()) : nullptr;
                    if (!_aidl_other || std::strcmp(::AIBinder_Class_getDescriptor(_aidl_other), descriptor) != 0) return nullptr;
                }}
                return ::ndk::SharedRefBase::make<{proxy}>(_aidl_binder);
            }}

            binder_status_t {class}::writeToParcel(AParcel* _aidl_parcel, const {pointer}& _aidl_instance) {{
                return ::AParcel_writeStrongBinder(_aidl_parcel, _aidl_instance ? _aidl_instance->asBinder().get() : nullptr);
            }}

            binder_status_t {class}::readFromParcel(const AParcel* _aidl_parcel, {pointer}* _aidl_instance) {{
                ::ndk::SpAIBinder _aidl_binder;
                const binder_status_t _aidl_status = ::AParcel_readStrongBinder(_aidl_parcel, _aidl_binder.getR());
                if (_aidl_status == ::STATUS_OK) *_aidl_instance = fromBinder(_aidl_binder);
                return _aidl_status;
            }}

            {pointer} {class}::_aidl_default;

            bool {class}::setDefaultImpl(const {pointer}& _aidl_implementation) {{
                if (_aidl_default || !_aidl_implementation) return false;
                _aidl_default = _aidl_implementation;
                return true;
            }}

            const {pointer}& {class}::getDefaultImpl() {{
                return _aidl_default;
            }}"
        );
    }

    fn define_dispatch(&self, out: &mut Writer) {
        let Self { outer, qualified, names, .. } = self;
        emit!(
            out,
            "
            binder_status_t {outer}{}::_aidl_onTransact(AIBinder* _aidl_binder, transaction_code_t _aidl_code, [[maybe_unused]] const AParcel* _aidl_in, [[maybe_unused]] AParcel* _aidl_out) {{
                const auto _aidl_service = std::static_pointer_cast<{qualified}>(::ndk::ICInterface::asInterface(_aidl_binder));
                [[maybe_unused]] binder_status_t _aidl_status = ::STATUS_OK;
                switch (_aidl_code) {{",
            names.interface
        );
        self.methods.iter().for_each(|method| method.stub(out));
        emit!(out, "default: return ::STATUS_UNKNOWN_TRANSACTION;\n}}\n}}");
    }

    fn define_default(&self, out: &mut Writer) {
        let class = format!("{}{}::", self.outer, self.names.default);
        for method in self.written_methods() {
            emit!(out, "\n{} {{", method.unnamed_signature(&class));
            emit!(
                out,
                "return ::ndk::ScopedAStatus::fromStatus(::STATUS_UNKNOWN_TRANSACTION);\n}}"
            );
        }
        self.define_answers(out, &class, |_| "{}");
    }

    fn define_answers(&self, out: &mut Writer, class: &str, value: fn(&str) -> &str) {
        for (method, constant) in self.answers() {
            emit!(out, "\n{} {{\n*_aidl_return = {};", method.signature(class), value(constant));
            emit!(out, "return ::ndk::ScopedAStatus::ok();\n}}");
        }
    }

    fn define_stub(&self, out: &mut Writer) {
        let class = format!("{}{}::", self.outer, self.names.stub);
        let stability = if self.definition.is_vintf { "Vintf" } else { "CompilationUnit" };
        emit!(
            out,
            "
            ::ndk::SpAIBinder {class}createBinder() {{
                const ::ndk::SpAIBinder _aidl_binder(::AIBinder_new(_aidl_class(), static_cast<::ndk::ICInterface*>(this)));
                {IF_PLATFORM}
                ::AIBinder_mark{stability}Stability(_aidl_binder.get());
                #endif
                return _aidl_binder;
            }}"
        );
        self.define_answers(out, &class, |constant| constant);
    }

    fn define_delegator(&self, out: &mut Writer) {
        let (delegator, qualified) = (&self.names.delegator, &self.qualified);
        let class = format!("{}{delegator}::", self.outer);
        emit!(
            out,
            "\n{class}{delegator}(const std::shared_ptr<{qualified}>& _aidl_to) : _aidl_implementation(_aidl_to) {{"
        );
        if self.answers().any(|(_, constant)| constant == "version") {
            emit!(
                out,
                r#"// The delegator answers with its own version, which would mislead its callers.
                int32_t _aidl_version = 0;
                if (!_aidl_to->getInterfaceVersion(&_aidl_version).isOk() || _aidl_version != version) {{
                    std::fprintf(stderr, "a delegator for version %d of %s was given version %d\n", version, descriptor, _aidl_version);
                    std::abort();
                }}"#
            );
        }
        emit!(out, "}}");
        for method in self.written_methods() {
            let forward = method.forward("_aidl_implementation");
            emit!(out, "\n{} {{\nreturn {forward};\n}}", method.signature(&class));
        }
    }

    fn define_proxy(&self, out: &mut Writer) {
        let class = format!("{}{}::", self.outer, self.names.proxy);
        emit!(
            out,
            "
            binder_status_t {class}_aidl_prepare(::ndk::ScopedAParcel* _aidl_in) {{
                const binder_status_t _aidl_status = ::AIBinder_prepareTransaction(asBinder().get(), _aidl_in->getR());"
        );
        if self.interface.is_sensitive {
            emit!(
                out,
                "if (_aidl_status == ::STATUS_OK) ::AParcel_markSensitive(_aidl_in->get());"
            );
        }
        emit!(
            out,
            "return _aidl_status;
            }}

            binder_status_t {class}_aidl_transact(transaction_code_t _aidl_code, ::ndk::ScopedAParcel* _aidl_in, ::ndk::ScopedAParcel* _aidl_out, uint32_t _aidl_flags) {{
                {IF_PLATFORM}
                _aidl_flags |= ::FLAG_PRIVATE_LOCAL;
                #endif
                return ::AIBinder_transact(asBinder().get(), _aidl_code, _aidl_in->getR(), _aidl_out->getR(), _aidl_flags{});
            }}",
            if self.interface.is_sensitive { " | ::FLAG_CLEAR_BUF" } else { "" }
        );
        for method in &self.methods {
            emit!(out, "\n{} {{", method.signature(&class));
            method.proxy(out);
            emit!(out, "}}");
        }
    }
}
