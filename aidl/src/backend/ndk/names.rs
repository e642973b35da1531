//! How AIDL's names are spelled in C++.
//!
//! A name that would not compile gets a trailing underscore. All others stay as they are, because
//! code written against Google's compiler uses them.

use std::collections::HashSet;
use std::sync::LazyLock;

use super::outer;
use crate::model::simple_name;
use crate::model::{Definition, Definitions, Kind};

const KEYWORDS: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch \
    char char8_t char16_t char32_t class co_await co_return co_yield compl concept const \
    const_cast consteval constexpr constinit continue decltype default delete do double \
    dynamic_cast else enum explicit export extern false float for friend goto if inline int long \
    mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public \
    register reinterpret_cast requires return short signed sizeof static static_assert \
    static_cast struct switch template this thread_local throw true try typedef typeid typename \
    typeof union unsigned using virtual void volatile wchar_t while xor xor_eq";

/// What generated code names without a leading `::`.
const GLOBAL_TYPES: &str = "std int8_t uint8_t int32_t uint32_t int64_t size_t AIBinder \
    AIBinder_Class AParcel binder_status_t transaction_code_t";

/// Macros of the compiler and of the C headers that C++'s own include, which AIDL is apt to use.
const MACROS: &str = "linux unix i386 errno assert alloca offsetof stdin stdout stderr NULL EOF \
    WEOF BUFSIZ BIG_ENDIAN LITTLE_ENDIAN BYTE_ORDER EXIT_SUCCESS EXIT_FAILURE RAND_MAX \
    FILENAME_MAX SIZE_MAX SEEK_SET SEEK_CUR SEEK_END SEEK_DATA SEEK_HOLE R_OK W_OK X_OK F_OK \
    INT8_MIN INT8_MAX INT16_MIN INT16_MAX INT32_MIN INT32_MAX INT64_MIN INT64_MAX UINT8_MAX \
    UINT16_MAX UINT32_MAX UINT64_MAX CLOCK_REALTIME CLOCK_MONOTONIC CLOCK_BOOTTIME TIME_UTC \
    SCHED_OTHER SCHED_FIFO SCHED_RR SCHED_BATCH SCHED_IDLE SCHED_DEADLINE \
    EPERM ENOENT ESRCH EINTR EIO ENXIO E2BIG ENOEXEC EBADF ECHILD EAGAIN ENOMEM EACCES EFAULT \
    EBUSY EEXIST EXDEV ENODEV ENOTDIR EISDIR EINVAL ENFILE EMFILE ENOTTY EFBIG ENOSPC ESPIPE \
    EROFS EMLINK EPIPE EDOM ERANGE EDEADLK ENAMETOOLONG ENOSYS ENOTEMPTY ELOOP EWOULDBLOCK ENOMSG \
    ENODATA ETIME EPROTO EBADMSG EOVERFLOW EILSEQ EMSGSIZE EOPNOTSUPP ENOTSUP EADDRINUSE ENETDOWN \
    ENETUNREACH ECONNABORTED ECONNRESET ENOBUFS EISCONN ENOTCONN ETIMEDOUT ECONNREFUSED \
    EHOSTUNREACH EALREADY EINPROGRESS ESTALE ECANCELED";

static UNUSABLE: LazyLock<HashSet<&str>> = LazyLock::new(|| {
    [KEYWORDS, GLOBAL_TYPES, MACROS].into_iter().flat_map(str::split_ascii_whitespace).collect()
});

/// Generated code starts the names of its locals and private members with this.
pub const PRIVATE_PREFIX: &str = "_aidl";

/// Of a package segment, a type parameter or an enumerator.
pub fn identifier(name: &str) -> String {
    if UNUSABLE.contains(name) { format!("{name}_") } else { name.to_owned() }
}

/// Of a field, a method or a constant.
pub fn member(definition: &Definition, name: &str) -> String {
    let is_taken = generated_members(definition).contains(&name)
        || classes(definition).iter().any(|class| class == name);
    if is_taken { format!("{name}_") } else { identifier(name) }
}

/// The members that a class has whatever its AIDL says.
pub fn generated_members(definition: &Definition) -> Vec<&'static str> {
    const DATA: &str = "descriptor fixed_size readFromParcel writeToParcel toString";
    const UNION: &str = "make get set getTag";
    const INTERFACE: &str = "descriptor readFromParcel writeToParcel fromBinder asBinder \
        asBinderReference isRemote createBinder makeServiceName getDefaultImpl setDefaultImpl \
        DefaultDelegator";
    let words = str::split_ascii_whitespace;
    match &definition.kind {
        Kind::Parcelable(_) => words(DATA).collect(),
        Kind::Union(_) => words(DATA).chain(words(UNION)).collect(),
        Kind::Interface(interface) => {
            // Versioning adds its methods last.
            let answers = interface.methods.iter().rev().map_while(|method| method.answer);
            words(INTERFACE).chain(answers.map(answer)).collect()
        }
        Kind::Enum(_) | Kind::Opaque => Vec::new(),
    }
}

/// The constant that answers `getInterfaceVersion` or `getInterfaceHash`.
pub fn answer(constant: &str) -> &'static str {
    if constant == "VERSION" { "version" } else { "hash" }
}

/// The classes that an interface generates.
pub struct InterfaceNames {
    pub interface: String,
    pub default: String,
    pub stub: String,
    pub delegator: String,
    pub proxy: String,
}

impl InterfaceNames {
    pub fn new(definition: &Definition) -> Self {
        let name = simple_name(&definition.name);
        let stem = name.strip_prefix('I').filter(|stem| stem.starts_with(char::is_uppercase));
        let stem = stem.unwrap_or(name);
        Self {
            interface: identifier(&format!("I{stem}")),
            default: format!("I{stem}Default"),
            stub: format!("Bn{stem}"),
            delegator: format!("I{stem}Delegator"),
            proxy: format!("Bp{stem}"),
        }
    }
}

/// The class that stands for the type, and then the others that it generates.
pub fn classes(definition: &Definition) -> Vec<String> {
    if let Kind::Interface(_) = definition.kind {
        let names = InterfaceNames::new(definition);
        return vec![names.interface, names.default, names.stub, names.delegator, names.proxy];
    }
    vec![identifier(simple_name(&definition.name))]
}

pub fn class(definition: &Definition) -> String {
    classes(definition).swap_remove(0)
}

/// The type, and then those that it is nested in.
pub fn enclosing<'a>(
    definitions: &'a Definitions,
    definition: &'a Definition,
) -> impl Iterator<Item = &'a Definition> {
    std::iter::successors(Some(definition), |inner| outer(definitions, &inner.name))
}

pub fn top_level<'a>(definitions: &'a Definitions, definition: &'a Definition) -> &'a Definition {
    enclosing(definitions, definition).last().unwrap_or(definition)
}

/// `IFoo::` for a type nested in `IFoo`, and nothing for a top-level one.
pub fn qualifier(definitions: &Definitions, definition: &Definition) -> String {
    let outers = enclosing(definitions, definition).skip(1);
    outers.fold(String::new(), |inner, outer| format!("{}::{inner}", class(outer)))
}

/// The segments of a top-level type's package.
pub fn package(top_level: &Definition) -> impl Iterator<Item = &str> {
    top_level.name.rsplit_once('.').into_iter().flat_map(|(package, _)| package.split('.'))
}

/// `aidl::com::example`
pub fn namespace(top_level: &Definition) -> String {
    package(top_level).fold("aidl".into(), |outer, name| format!("{outer}::{}", identifier(name)))
}

/// `::aidl::com::example::IFoo::Inner`
pub fn qualified(definitions: &Definitions, definition: &Definition) -> String {
    let namespace = namespace(top_level(definitions, definition));
    format!("::{namespace}::{}{}", qualifier(definitions, definition), class(definition))
}

/// `aidl/com/example/STEM.h`
pub fn header_beside(top_level: &Definition, stem: &str) -> String {
    let folders: String = package(top_level).flat_map(|folder| [folder, "/"]).collect();
    format!("aidl/{folders}{stem}.h")
}

pub fn header(top_level: &Definition) -> String {
    header_beside(top_level, simple_name(&top_level.name))
}
