//! Generates the interfaces of the servicemanager.

fn main() -> Result<(), softbinder_aidl::Error> {
    softbinder_aidl::Builder::new().source("aidl").generate()
}
