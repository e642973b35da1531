//! Compiles the same AIDL files with both compilers.

const VERSION: i32 = 3;
const HASH: &str = "a-hash";

fn main() {
    softbinder_aidl::Builder::new()
        .source("aidl")
        .interface_version(VERSION)
        .interface_hash(HASH)
        .output("softbinder.rs")
        .generate()
        .unwrap();

    let mut builder = rsbinder_aidl::Builder::new().set_async_support(false);
    for file in std::fs::read_dir("aidl/interop").unwrap() {
        builder = builder.source(file.unwrap().path()).version(VERSION).hash(HASH);
    }
    builder.output("rsbinder.rs").generate().unwrap();
}
