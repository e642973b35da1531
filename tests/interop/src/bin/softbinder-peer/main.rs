//! The shared server and checks, on softbinder's library.

mod library;
#[path = "../../shared/mod.rs"]
mod shared;

fn main() {
    shared::main(&[]);
}
