//! A server and its clients on softbinder's library, through generated code.

use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::{Condvar, Mutex};

use anyhow::{Result, bail, ensure};
use softbinder::{BinderFeatures, Connection, DeathRecipient, Interface, SpIBinder, Strong};

use crate::load::{LARGE_SIZE, Load, ONEWAY_BATCH, SMALL};
use generated::bench::IBench::BnBench;
pub use generated::bench::IBench::IBench;

mod generated {
    include!(concat!(env!("OUT_DIR"), "/ours.rs"));
}

#[derive(Default)]
struct Bench {
    posts: Mutex<Posts>,
    changed: Condvar,
    kept: Mutex<Vec<(DeathRecipient, Vec<SpIBinder>)>>,
}

#[derive(Default)]
struct Posts {
    delivered: i64,
    awaited: i64,
    paused: bool,
}

impl Bench {
    fn create() -> Strong<dyn IBench> {
        BnBench::new_binder(Self::default(), BinderFeatures::default())
    }

    fn create_many(count: usize) -> Vec<SpIBinder> {
        (0..count).map(|_| Self::create().as_binder()).collect()
    }
}

impl Interface for Bench {}

impl IBench for Bench {
    fn open(&self) -> softbinder::Result<Strong<dyn IBench>> {
        Ok(Self::create())
    }

    fn echo(&self, data: &[u8]) -> softbinder::Result<Vec<u8>> {
        Ok(data.to_vec())
    }

    fn consume(&self, data: &[u8]) -> softbinder::Result<i32> {
        Ok(data.len() as i32)
    }

    fn post(&self, _data: &[u8]) -> softbinder::Result<()> {
        let posts = self.posts.lock().unwrap();
        let mut posts = self.changed.wait_while(posts, |posts| posts.paused).unwrap();
        posts.delivered += 1;
        if posts.delivered == posts.awaited {
            self.changed.notify_all();
        }
        Ok(())
    }

    fn awaitPosts(&self, total: i64) -> softbinder::Result<()> {
        let mut posts = self.posts.lock().unwrap();
        posts.awaited = total;
        drop(self.changed.wait_while(posts, |posts| posts.delivered < total).unwrap());
        Ok(())
    }

    fn setPaused(&self, paused: bool) -> softbinder::Result<()> {
        self.posts.lock().unwrap().paused = paused;
        self.changed.notify_all();
        Ok(())
    }

    fn trade(&self, objects: &[SpIBinder]) -> softbinder::Result<Vec<SpIBinder>> {
        let recipient = DeathRecipient::new(|| {});
        objects.iter().try_for_each(|object| object.link_to_death(&recipient))?;
        self.kept.lock().unwrap().push((recipient, objects.to_vec()));
        Ok(Self::create_many(objects.len()))
    }
}

/// Connects to a daemon's socket, or opens a kernel's device.
fn connect(address: &Path) -> Result<Connection> {
    let builder = Connection::builder();
    let is_device = address.metadata()?.file_type().is_char_device();
    Ok(if is_device { builder.device(address) } else { builder.socket(address) }.connect()?)
}

/// An object of the caller's own, in the server at `address`.
pub fn open(address: &Path) -> Result<Strong<dyn IBench>> {
    open_on(&connect(address)?)
}

fn open_on(connection: &Connection) -> Result<Strong<dyn IBench>> {
    Ok(connection.context_object()?.into_interface::<dyn IBench>()?.open()?)
}

/// Makes a step that sends one batch of oneway calls, and waits until all have been served.
pub fn oneway_batches(bench: Strong<dyn IBench>) -> impl FnMut() -> Result<()> {
    let mut sent = 0;
    move || {
        (0..ONEWAY_BATCH).try_for_each(|_| bench.post(&SMALL))?;
        sent += ONEWAY_BATCH as i64;
        Ok(bench.awaitPosts(sent)?)
    }
}

pub(super) fn serve(address: &Path) -> Result<()> {
    let connection = connect(address)?;
    connection.become_context_manager(&Bench::create().as_binder())?;
    connection.start_thread_pool()?;
    super::stand_by()
}

pub(super) fn call_small(address: &Path) -> Result<()> {
    let bench = open(address)?;
    let step = || {
        ensure!(bench.echo(&SMALL)? == SMALL);
        Ok(())
    };
    Load::new(1, step).obey(&[])
}

pub(super) fn call_large(address: &Path) -> Result<()> {
    let (bench, data) = (open(address)?, vec![1; LARGE_SIZE]);
    let step = || {
        ensure!(bench.consume(&data)? == LARGE_SIZE as i32);
        Ok(())
    };
    Load::new(1, step).obey(&[])
}

pub(super) fn stream(address: &Path) -> Result<()> {
    Load::new(ONEWAY_BATCH, oneway_batches(open(address)?)).obey(&[])
}

/// A process with a thread pool that is idle between two kinds of order.
///
/// - `trade N` brings N nodes to life, half of them here and half in the server.
/// - `queue N` lets N oneway calls pile up on one node, and then drain.
pub(super) fn reside(address: &Path) -> Result<()> {
    let connection = connect(address)?;
    connection.start_thread_pool()?;
    let bench = connection.context_object()?.into_interface::<dyn IBench>()?;
    bench.echo(&SMALL)?;
    let mut kept = Vec::new();
    crate::obey(&[], |verb, count| {
        match verb {
            "trade" => {
                for objects in Bench::create_many(count as usize / 2).chunks(500) {
                    kept.extend(bench.trade(objects)?);
                }
            }
            "queue" => {
                let queue = open_on(&connection)?;
                queue.setPaused(true)?;
                (0..count).try_for_each(|_| queue.post(&[]))?;
                queue.setPaused(false)?;
                queue.awaitPosts(count as i64)?;
            }
            _ => bail!("a resident takes no such order"),
        }
        Ok(Vec::new())
    })
}
