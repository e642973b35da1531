//! Internal to softbinder: the Binder driver as a state machine and a daemon.

pub mod model;
