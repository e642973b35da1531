//! The parts that generated async clients and servers are made of.

use std::time::Duration;

use softbinder::*;

use crate::fixture::*;
use crate::probe::*;
use crate::shelf::{Book, REPRICE};

#[tokio::test]
async fn an_async_call_returns_its_reply() {
    let bus = Bus::start();
    let reply = REPRICE.call_async(&ask(&bus.probe, NEW_SHELF), |data| {
        data.write(&Book::default())?;
        data.write("name")
    });
    let reply = tokio::spawn(reply).await.unwrap().unwrap();
    assert_eq!(reply.read::<Book>().unwrap().price, 5);
}

#[tokio::test]
async fn a_waiting_call_leaves_the_runtime_free() {
    let bus = Bus::start();
    let (socket, far_end) = std::os::unix::net::UnixStream::pair().unwrap();
    let mut data = Parcel::new();
    data.write(&ParcelFileDescriptor::new(far_end)).unwrap();
    let call = tokio::spawn(bus.probe.submit_transact_async(BLOCK, data, 0));

    // The handler returns only after this task, on the runtime's one thread, has gone on.
    socket.set_nonblocking(true).unwrap();
    let mut socket = tokio::net::UnixStream::from_std(socket).unwrap();
    tokio::io::AsyncReadExt::read_u8(&mut socket).await.unwrap();
    drop(socket);
    assert!(call.await.unwrap().is_ok());
}

#[tokio::test]
async fn a_pool_thread_drives_a_future_with_the_runtimes_timers() {
    let runtime = tokio::runtime::Handle::current();
    assert_eq!(__private::block_on(&runtime, async { "even inside a task" }), "even inside a task");

    let (sender, slept) = tokio::sync::oneshot::channel();
    std::thread::spawn(move || {
        __private::block_on(&runtime, async { tokio::time::sleep(Duration::from_millis(1)).await });
        sender.send("slept")
    });
    assert_eq!(slept.await, Ok("slept"));
}
