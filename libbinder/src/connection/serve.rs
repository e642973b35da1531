//! Answering a call that came through the driver.

use std::ffi::CString;

use softbinder_abi::android::FLAG_EXPLAIN;
use softbinder_abi::kernel::bc::BC_REPLY;
use softbinder_abi::kernel::{TransactionData, TransactionDataSecctx, TransactionFlags};
use softbinder_client::ReadMode;

use super::Connection;
use super::port::Event;
use super::received::{self, Free};
use super::thread::{Exported, Thread};
use crate::__bindings::Call;
use crate::error::Printable;
use crate::object::{Target, exception_reply};
use crate::thread_state::Caller;
use crate::warning::warning;
use crate::{Parcel, Result, SpIBinder, Status, StatusCode, contain_panic};

/// A failure's message is cut to this many characters, so that the failure itself can arrive.
const MAX_EXPLANATION: usize = 1000;

/// Runs the call's handler. A reply without objects is only queued, to go out with the thread's next
/// read, so the caller of this must do nothing else before that read.
pub(super) fn answer(connection: &Connection, thread: &Thread, call: &TransactionDataSecctx) {
    let TransactionData { code, flags, .. } = call.transaction;
    if flags.contains(TransactionFlags::ONE_WAY) {
        if let Err(error) = run_handler(connection, thread, call, &mut Parcel::new()) {
            report_oneway_failure(connection, &call.transaction, &error);
        }
        return;
    }
    let flags = flags & (TransactionFlags::CLEAR_BUF | FLAG_EXPLAIN);
    let mut reply = thread.new_parcel();
    let outcome = run_handler(connection, thread, call, &mut reply);
    let outcome = match outcome {
        Ok(()) => send_reply(connection, thread, reply, flags),
        Err(error) => {
            contain_panic(|| drop(reply));
            Err(error)
        }
    };
    if let Err(error) = outcome {
        match exception_reply(code, &error) {
            Ok(reply) => queue_reply(thread, reply, flags),
            Err(failure) => {
                let reply = status_reply(failure, &error, flags).unwrap_or_default();
                queue_reply(thread, reply, flags | TransactionFlags::STATUS_CODE);
            }
        }
    }
}

#[cold]
fn report_oneway_failure(connection: &Connection, call: &TransactionData, error: &Status) {
    // A handler's panic is contained, so that of a `descriptor` or a destructor must be too.
    contain_panic(|| {
        let target = connection.0.nodes.get(call.target);
        let interface = target.as_ref().map_or("a dropped object", |it| it.handler.descriptor());
        warning!(
            "a oneway call of code {} to {} failed, and its caller cannot be told: {error}",
            call.code,
            Printable(interface)
        );
    });
}

fn run_handler(
    connection: &Connection,
    thread: &Thread,
    call: &TransactionDataSecctx,
    reply: &mut Parcel,
) -> Result<()> {
    let TransactionDataSecctx { transaction, secctx } = call;
    let sid = (*secctx != 0).then(|| read_security_context(connection, *secctx)).flatten();
    let is_waiting = !transaction.flags.contains(TransactionFlags::ONE_WAY);
    let caller =
        Caller { pid: transaction.sender_pid, uid: transaction.sender_euid, sid, is_waiting };
    let target = connection.0.nodes.get(transaction.target).map(Target::Local).map(SpIBinder);
    let data = received::parcel(connection, thread, transaction, Free::WithNextRead);

    let (code, flags) = (transaction.code, (transaction.flags - FLAG_EXPLAIN).bits());
    let outcome = match &target {
        Some(target @ SpIBinder(Target::Local(local))) => {
            caller.during(|| local.serve(Call { target, code, flags }, &data, reply))
        }
        _ => Err(StatusCode::DeadObject.into()),
    };
    contain_panic(|| drop((data, target)));
    thread.run_postponed();
    outcome
}

fn read_security_context(connection: &Connection, address: u64) -> Option<CString> {
    let bytes = (address..).map_while(|at| connection.0.device.received(at, 1)?.first().copied());
    CString::new(bytes.take_while(|&byte| byte != 0).collect::<Vec<_>>()).ok()
}

/// The status code, and then the explanation for a caller that asked for it. Others, such as
/// libgbinder, insist on Android's four bytes.
fn status_reply(failure: StatusCode, error: &Status, flags: TransactionFlags) -> Result<Parcel> {
    let mut reply = Parcel::new();
    reply.write(&failure.to_raw())?;
    let explanation: String = error.explanation().chars().take(MAX_EXPLANATION).collect();
    if flags.contains(FLAG_EXPLAIN) && !explanation.is_empty() {
        reply.write(&explanation)?;
    }
    Ok(reply)
}

/// Fails only if nothing was sent.
fn send_reply(
    connection: &Connection,
    thread: &Thread,
    mut reply: Parcel,
    flags: TransactionFlags,
) -> Result<()> {
    reply.translate_binders(connection.dialect());
    if reply.objects().is_empty() {
        queue_reply(thread, reply, flags);
        return Ok(());
    }
    let outcome = Exported::new(connection, &reply).map(|_exported| {
        let header = TransactionData { flags, ..Default::default() };
        thread.port().queue_transaction(BC_REPLY, header, &reply);
        loop {
            match thread.next_event(ReadMode::Blocking) {
                Ok(Event::Accepted | Event::Failed(_)) | Err(_) => break,
                Ok(event) => thread.handle(connection, event),
            }
        }
    });
    thread.retire(reply);
    outcome
}

fn queue_reply(thread: &Thread, mut reply: Parcel, flags: TransactionFlags) {
    // A handler may pass on a parcel that it received, and freeing that needs the port.
    reply.make_owned();
    let mut port = thread.port();
    port.queue_transaction(BC_REPLY, TransactionData { flags, ..Default::default() }, &reply);
    port.keep_until_sent(reply);
}
