//! The shared server and checks on rsbinder, and its client of the servicemanager.

mod hub;
mod library;
#[path = "../../shared/mod.rs"]
mod shared;

fn main() {
    // rsbinder tells why a call has failed only in its log.
    env_logger::init_from_env(env_logger::Env::new().default_filter_or("warn"));
    shared::main(hub::CHECKS);
}
