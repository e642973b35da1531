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
    for file in
        ["aidl/interop", "aidl/races"].into_iter().flat_map(|it| std::fs::read_dir(it).unwrap())
    {
        builder = builder.source(file.unwrap().path()).version(VERSION).hash(HASH);
    }
    builder.output("rsbinder.rs").generate().unwrap();
}
