//! The chapters on where and when a call runs.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use softbinder::Strong;

use super::{other_client, wait_until};
use crate::{Book, BookManager, IBookManager, client};

pub fn two_way(books: &Strong<dyn IBookManager>) -> Result<()> {
    let init = || timed("initBooks", || books.initBooks());
    for _ in 0..2 {
        // A call goes to the thread that went idle last, so let the last one get there.
        thread::sleep(Duration::from_millis(30));
        init()?;
    }
    say!("now from three threads at once");
    on_threads(3, init)
}

pub fn oneway(books: &Strong<dyn IBookManager>) -> Result<()> {
    on_threads(2, || timed("initBooksOneWay", || books.initBooksOneWay()))?;
    ensure!(other_client("donor")?.status()?.success(), "the donor failed");
    let last = "《边城》";
    timed("donateBook", || books.donateBook(&Book::new(last, 0)))?;
    timed("listBooks, which does not queue behind them,", || books.listBooks().map(drop))?;
    wait_until("the last donation has arrived", || Ok(books.findBook(last)?.is_some()))
}

pub fn listeners(books: &Strong<dyn IBookManager>) -> Result<()> {
    books.addListener(&client::announcer())?;
    let mut listener = other_client("listener")?.spawn()?;
    wait_until("the other listener is there", || Ok(books.countListeners()? == 2))?;
    say!("adds a book: its own listener runs on this thread, which is waiting for the reply");
    books.addBookIn(&Book::new("《三体》", 50))?;

    say!("kills the listener, pid {}; the servicemanager reports its binding", listener.id());
    listener.kill()?;
    listener.wait()?;
    wait_until("the dead listener is dropped", || Ok(books.countListeners()? == 1))?;
    Ok(books.addBookIn(&Book::new("《活着》", 20))?)
}

pub fn local() -> Result<()> {
    let binder = BookManager::default().into_binder().as_binder();
    let books = binder.as_interface::<dyn IBookManager>();
    say!("as_interface gives {books:?}");
    timed("initBooksOneWay", || books.initBooksOneWay())?;

    let mut book = Book::new("《龙族》", 30);
    books.addBookOut(&mut book)?;
    say!("nothing is marshalled, so after out, it has {book}");
    Ok(())
}

fn timed(method: &str, call: impl FnOnce() -> softbinder::Result<()>) -> Result<()> {
    let began = Instant::now();
    call()?;
    say!("{method} returned after {:.1} ms", began.elapsed().as_secs_f64() * 1000.0);
    Ok(())
}

fn on_threads(count: usize, work: impl Fn() -> Result<()> + Sync) -> Result<()> {
    thread::scope(|scope| {
        let spawn =
            |n| thread::Builder::new().name(format!("caller-{n}")).spawn_scoped(scope, &work);
        let threads = (1..=count).map(spawn).collect::<Result<Vec<_>, _>>()?;
        threads
            .into_iter()
            .try_for_each(|it| it.join().map_err(|_| anyhow!("a caller panicked"))?)
    })
}
