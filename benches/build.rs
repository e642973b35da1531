//! Generates both libraries' code for the one interface.

fn main() {
    let source = "aidl/bench/IBench.aidl";
    softbinder_aidl::Builder::new().source(source).output("ours.rs").generate().unwrap();
    rsbinder_aidl::Builder::new()
        .source(source)
        .set_async_support(false)
        .output("rsbinder.rs")
        .generate()
        .unwrap();
}
