//! The servicemanager's options and its log, as a user meets them.

mod bench;
mod hidl;
mod rival;
mod vintf;
mod waits;
