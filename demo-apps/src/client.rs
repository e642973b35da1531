//! Small clients of BookManager.

use std::io;
use std::time::Duration;

use anyhow::{Context, Result};
use softbinder::bound::{Bound, Intent};
use softbinder::{BinderFeatures, Interface, Strong};

use crate::{
    ACTION_BROWSE, BnBookListener, Book, IBookListener, IBookManager, PACKAGE, SERVICE_NAME,
    narration,
};

pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);

/// Looks the server up by name, and passes it a book in each direction.
pub fn browse() -> Result<()> {
    narration::play("client");
    softbinder::Connection::global()?;
    let books = softbinder::get_interface::<dyn IBookManager>(SERVICE_NAME)
        .context("cannot reach the book server, which `softbinder demo server` starts")?;
    books.initBooks()?;
    pass_a_book(&*books)?;
    for book in books.listBooks()? {
        say!("in stock: {book}");
    }
    Ok(())
}

/// Binds to the service, and makes two oneway calls.
pub fn donate() -> Result<()> {
    narration::play("donor");
    let books = bind(ACTION_BROWSE)?;
    books.initBooksOneWay()?;
    books.donateBook(&Book::new("《呐喊》", 0))?;
    say!("has sent initBooksOneWay and donateBook, and exits");
    Ok(())
}

/// Binds to the service, and prints new books until standard input ends.
pub fn listen() -> Result<()> {
    narration::play("listener");
    let books = bind(ACTION_BROWSE)?;
    books.addListener(&announcer())?;
    io::copy(&mut io::stdin(), &mut io::sink())?;
    Ok(())
}

pub(crate) fn intent(action: &str) -> Intent {
    Intent::new().with_package(PACKAGE).with_action(action)
}

#[track_caller]
pub(crate) fn bind(action: &str) -> Result<Bound<dyn IBookManager>> {
    Ok(softbinder::bind_service(&intent(action), TIMEOUT)?)
}

pub(crate) fn pass_a_book(books: &dyn IBookManager) -> Result<()> {
    let original = Book::new("《龙族》", 30);
    books.addBookIn(&original)?;
    say!("after in, it has {original}");

    let mut book = original.clone();
    books.addBookOut(&mut book)?;
    say!("after out, it has {book}");

    let mut book = original.clone();
    books.addBookInout(&mut book)?;
    say!("after inout, it has {book}");

    for name in ["《龙族》", "《红楼梦》"] {
        let found = books.findBook(name)?.map_or("null".to_owned(), |book| book.to_string());
        say!("findBook({name}) gives {found}");
    }
    Ok(())
}

/// A listener that prints what it hears.
pub fn announcer() -> Strong<dyn IBookListener> {
    BnBookListener::new_binder(Announcer, BinderFeatures::default())
}

struct Announcer;

impl Interface for Announcer {}

impl IBookListener for Announcer {
    fn onNewBook(&self, book: &Book) -> softbinder::Result<()> {
        say!("onNewBook hears of {book}");
        Ok(())
    }
}
