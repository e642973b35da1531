//! Internal to softbinder: BookManager, written as a user of the library would write it.
//!
//! Start at `aidl/` for the interface, [`BookManager`] for its implementation, [`server`] and
//! [`client`] for the programs, and [`story`] for the tour that `softbinder demo` gives.

#[macro_use]
mod narration;

mod book_manager;
pub mod client;
pub mod server;
pub mod story;

use std::fmt;

mod generated {
    softbinder::include_aidl!();
}

pub use book_manager::BookManager;
pub use generated::com::example::books::Book::Book;
pub use generated::com::example::books::IBookListener::{BnBookListener, IBookListener};
pub use generated::com::example::books::IBookManager::{BnBookManager, IBookManager};

/// The name under which [`server::serve_by_name`] adds its object.
pub const SERVICE_NAME: &str = "books";

// As in `books.toml`.
const PACKAGE: &str = "com.example.books";
const COMPONENT: &str = "com.example.books/BookService";
const ACTION_BROWSE: &str = "com.example.books.BROWSE";
const ACTION_STAFF: &str = "com.example.books.STAFF";

/// `books.toml`, with `program` as the path of `softbinder`.
pub fn manifest(program: &str) -> String {
    include_str!("../books.toml").replace("\"softbinder\"", &toml::Value::from(program).to_string())
}

impl Book {
    /// A book with a name.
    pub fn new(name: &str, price: i32) -> Self {
        Self { name: Some(name.to_owned()), price }
    }
}

impl fmt::Display for Book {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The name comes from another process and goes to a terminal.
        let name = self.name.as_deref().unwrap_or("null").escape_debug();
        write!(f, "Book{{name={name},price={}}}", self.price)
    }
}
