//! The AIDL-to-Rust compiler of softbinder.
