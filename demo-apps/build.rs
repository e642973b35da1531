//! Generates Rust from the files under `aidl/`.

fn main() -> Result<(), softbinder_aidl::Error> {
    softbinder_aidl::Builder::new().source("aidl").generate()
}
