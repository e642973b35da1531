//! The servicemanager's interface in each version of Android.

use softbinder_abi::android::{self, LookupResult, Version};
use softbinder_aidl::model::{Argument, Direction, Interface, Method, TypeKind};

const QPR1_SERVICE: &str = "android.os.qpr1.Service";

/// The methods of `latest`, which is Android 16's interface, as `version` numbers and names them.
pub fn methods(latest: &Interface, version: Version) -> Vec<Method> {
    let method = |code| {
        let (kind, name) = (version.method(code)?, version.method_name(code)?.to_owned());
        let same = latest.methods.iter().find(|method| method.name == kind.name())?;
        let mut method = Method { name, code, ..same.clone() };
        if version.is_legacy() && kind == android::Method::ListServices {
            method.arguments.insert(0, Argument::new("index", Direction::In, TypeKind::Int.into()));
            method.result = Some(TypeKind::String.into());
        }
        if version.lookup_result(kind) == Some(LookupResult::Union) {
            method.result = Some(TypeKind::Named(QPR1_SERVICE.into(), Vec::new()).into());
        }
        Some(method)
    };
    (1..).map_while(method).collect()
}
