//! The servicemanager and its client side, between real processes.

mod apps;
mod binding;
mod failures;
mod fixture;
mod lazy;
mod marks;
mod names;
mod probe_service;
mod started;
mod versions;
