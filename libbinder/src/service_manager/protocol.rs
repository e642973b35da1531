//! The interfaces that this crate shares with `softbinder-servicemanager`. Not a stable API.

mod generated {
    crate::include_aidl!();
}

pub use generated::android::os::ConnectionInfo::ConnectionInfo;
pub use generated::android::os::IClientCallback::{BnClientCallback, IClientCallback};
pub use generated::android::os::IServiceCallback::{BnServiceCallback, IServiceCallback};
pub use generated::android::os::IServiceManager::{
    BnServiceManager, DUMP_FLAG_PRIORITY_ALL, DUMP_FLAG_PRIORITY_DEFAULT, FLAG_IS_LAZY_SERVICE,
    IServiceManager,
};
pub use generated::android::os::Service::Service;
pub use generated::android::os::ServiceDebugInfo::ServiceDebugInfo;
pub use generated::android::os::ServiceWithMetadata::ServiceWithMetadata;
pub use generated::android::os::qpr1::Service::Service as Qpr1Service;
pub use generated::softbinder::app::AppDeclaration::AppDeclaration;
pub use generated::softbinder::app::IAppManager::{BnAppManager, IAppManager};
pub use generated::softbinder::app::IProcessStarter::{BnProcessStarter, IProcessStarter};
pub use generated::softbinder::app::RunningProcess::RunningProcess;
pub use generated::softbinder::app::ServiceDeclaration::ServiceDeclaration;
pub use generated::softbinder::bound::IBinding::{BnBinding, IBinding};
pub use generated::softbinder::bound::IBoundServiceManager::{
    BnBoundServiceManager, IBoundServiceManager, NAME as BOUND_SERVICE_MANAGER, TOKEN_VARIABLE,
};
pub use generated::softbinder::bound::IServiceHost::{BnServiceHost, IServiceHost};
pub use generated::softbinder::bound::WireIntent::WireIntent;
pub use generated::softbinder::registry::IAdvisor::IAdvisor;
pub use generated::softbinder::registry::IAdvisor::transactions::whyMissing as WHY_MISSING;

macro_rules! sources {
    ($($path:literal,)*) => {
        &[$((concat!($path, ".aidl"), include_str!(concat!("../../aidl/", $path, ".aidl")))),*]
    };
}

/// Each file's path and text, so that traces can decode these calls.
pub const AIDL_SOURCES: &[(&str, &str)] = sources![
    "android/os/ConnectionInfo",
    "android/os/IClientCallback",
    "android/os/IServiceCallback",
    "android/os/IServiceManager",
    "android/os/Service",
    "android/os/ServiceDebugInfo",
    "android/os/ServiceWithMetadata",
    "android/os/qpr1/Service",
    "softbinder/app/AppDeclaration",
    "softbinder/app/IAppManager",
    "softbinder/app/IProcessStarter",
    "softbinder/app/RunningProcess",
    "softbinder/app/ServiceDeclaration",
    "softbinder/bound/IBinding",
    "softbinder/bound/IBoundServiceManager",
    "softbinder/bound/IServiceHost",
    "softbinder/bound/WireIntent",
    "softbinder/registry/IAdvisor",
];
