//! The implementation of `IBookManager`. Its methods run on several pool threads at once.

use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use softbinder::{
    BinderFeatures, DeathRecipient, ExceptionCode, Interface, Result, Status, Strong, ThreadState,
};

use crate::{BnBookManager, Book, IBookListener, IBookManager};

const INIT_TIME: Duration = Duration::from_millis(250);

/// A stock of books.
pub struct BookManager {
    books: Mutex<Vec<Book>>,
    listeners: Arc<Mutex<Vec<Listener>>>,
    only_uid: Option<u32>,
    slow_work: Box<dyn Fn() + Send + Sync>,
}

struct Listener {
    object: Strong<dyn IBookListener>,
    _death: DeathRecipient,
}

impl Default for BookManager {
    fn default() -> Self {
        Self::with_slow_work(|| thread::sleep(INIT_TIME))
    }
}

impl BookManager {
    /// One whose init methods spend their time in `slow_work`.
    pub fn with_slow_work(slow_work: impl Fn() + Send + Sync + 'static) -> Self {
        let slow_work = Box::new(slow_work);
        Self { books: Mutex::default(), listeners: Arc::default(), only_uid: None, slow_work }
    }

    /// Refuses every caller but `uid`.
    pub fn only_for_uid(self, uid: u32) -> Self {
        Self { only_uid: Some(uid), ..self }
    }

    /// Makes it an object that other processes can call.
    pub fn into_binder(self) -> Strong<dyn IBookManager> {
        BnBookManager::new_binder(self, BinderFeatures::default())
    }

    /// The driver attests the uid, so a caller cannot forge it.
    fn check_caller(&self) -> Result<()> {
        let caller = ThreadState::get_calling_uid();
        match self.only_uid {
            Some(uid) if uid != caller => {
                let message = format!("these books are for uid {uid}, not for uid {caller}");
                Err(Status::exception(ExceptionCode::Security, message))
            }
            _ => Ok(()),
        }
    }

    fn init(&self, method: &str) -> Result<()> {
        self.check_caller()?;
        say!("{method} begins");
        (self.slow_work)();
        *lock(&self.books) = vec![Book::new("《雪国》", 25), Book::new("《围城》", 40)];
        say!("{method} ends");
        Ok(())
    }

    fn add(&self, method: &str, book: &mut Book) -> Result<()> {
        self.check_caller()?;
        say!("{method} sees {book}");
        book.price = book.price.saturating_add(5);
        self.store(book);
        Ok(())
    }

    fn store(&self, book: &Book) {
        lock(&self.books).push(book.clone());
        // No lock is held during the calls, since a listener may call back.
        let listeners: Vec<_> = lock(&self.listeners).iter().map(|it| it.object.clone()).collect();
        for listener in listeners {
            if let Err(error) = listener.onNewBook(book) {
                say!("a listener missed {book}: {error}");
            }
        }
    }
}

impl Interface for BookManager {
    fn dump(&self, out: &mut dyn Write, _args: &[String]) -> Result<()> {
        Ok(self.listBooks()?.iter().try_for_each(|book| writeln!(out, "{book}"))?)
    }
}

impl IBookManager for BookManager {
    fn initBooks(&self) -> Result<()> {
        self.init("initBooks")
    }

    fn initBooksOneWay(&self) -> Result<()> {
        self.init("initBooksOneWay")
    }

    fn listBooks(&self) -> Result<Vec<Book>> {
        self.check_caller()?;
        Ok(lock(&self.books).clone())
    }

    fn addBookIn(&self, book: &Book) -> Result<()> {
        self.add("addBookIn", &mut book.clone())
    }

    fn addBookOut(&self, book: &mut Book) -> Result<()> {
        self.add("addBookOut", book)
    }

    fn addBookInout(&self, book: &mut Book) -> Result<()> {
        self.add("addBookInout", book)
    }

    fn findBook(&self, name: &str) -> Result<Option<Book>> {
        self.check_caller()?;
        Ok(lock(&self.books).iter().find(|book| book.name.as_deref() == Some(name)).cloned())
    }

    fn donateBook(&self, book: &Book) -> Result<()> {
        self.check_caller()?;
        say!("donateBook sees {book}");
        self.store(book);
        Ok(())
    }

    fn addListener(&self, listener: &Strong<dyn IBookListener>) -> Result<()> {
        self.check_caller()?;
        let (pid, listeners) = (ThreadState::get_calling_pid(), Arc::downgrade(&self.listeners));
        let death = DeathRecipient::new(move || {
            say!("the listener of pid {pid} has died, and is dropped");
            if let Some(listeners) = listeners.upgrade() {
                lock(&listeners).retain(|it| it.object.as_binder().is_binder_alive());
            }
        });
        // Locked first, so that a death right after the link finds the listener in the list.
        let mut listeners = lock(&self.listeners);
        listener.as_binder().link_to_death(&death)?;
        listeners.push(Listener { object: listener.clone(), _death: death });
        Ok(())
    }

    fn countListeners(&self) -> Result<i32> {
        self.check_caller()?;
        Ok(lock(&self.listeners).len().try_into().unwrap_or(i32::MAX))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
