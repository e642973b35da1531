//! Making calls, and learning who is calling.

use std::collections::BTreeSet;
use std::ffi::{CStr, c_int};
use std::os::fd::BorrowedFd;
use std::ptr::NonNull;
use std::sync::Mutex;

use softbinder::__bindings::CursorParcel;
use softbinder::{
    FIRST_CALL_TRANSACTION, FLAG_CLEAR_BUF, FLAG_ONEWAY, LAST_CALL_TRANSACTION, SpIBinder,
    StatusCode, ThreadState, TransactionCode, TransactionFlags,
};

use crate::binder::{AIBinder, call, class_of};
use crate::boundary::{Out, RawStatus, Text, elements, lock, refuse, required, status_of};
use crate::class::Service;
use crate::marks::check_partition;
use crate::parcel::AParcel;

/// Says that the caller is vendor code. It is not sent.
const FLAG_PRIVATE_VENDOR: TransactionFlags = 0x1000_0000;

type Boxed = Option<Box<AParcel<'static>>>;

#[unsafe(no_mangle)]
extern "C" fn AIBinder_prepareTransaction(binder: Option<AIBinder>, data: Out<Boxed>) -> RawStatus {
    status_of(|| {
        let (binder, data) = (required(binder)?.get(), required(data)?);
        let class = class_of(&binder).ok_or_else(|| {
            let why = format!("{:?} has no class: call AIBinder_associateClass first", *binder);
            refuse(StatusCode::InvalidOperation, why)
        })?;
        let mut parcel = binder.prepare_transact();
        class.write_token(&mut parcel)?;
        data.write(Some(Box::new(AParcel::for_call(parcel, &binder))));
        Ok(())
    })
}

/// `data` and `reply` are not references, because C may pass one variable for both.
#[unsafe(no_mangle)]
unsafe extern "C" fn AIBinder_transact(
    binder: Option<AIBinder>,
    code: TransactionCode,
    data: Option<NonNull<Boxed>>,
    reply: Option<NonNull<Boxed>>,
    flags: TransactionFlags,
) -> RawStatus {
    status_of(|| {
        // SAFETY: it leads to null or to a parcel that C gives up.
        let data = unsafe { required(data)?.replace(None) };
        if !(FIRST_CALL_TRANSACTION..=LAST_CALL_TRANSACTION).contains(&code) {
            let why = format_args!("AIBinder_transact: {code:#x} is not the code of a method");
            return Err(refuse(StatusCode::UnknownTransaction, why));
        }
        if flags & !(FLAG_ONEWAY | FLAG_CLEAR_BUF | FLAG_PRIVATE_VENDOR) != 0 {
            let why = format_args!("AIBinder_transact: {flags:#x} has an unknown flag");
            return Err(refuse(StatusCode::BadValue, why));
        }
        let binder = required(binder)?.get();
        let (mut parcel, reply) = (required(data)?, required(reply)?);
        if !parcel.is_for(&binder) {
            let why = "AIBinder_transact: the parcel was not prepared for this object";
            return Err(refuse(StatusCode::BadValue, why));
        }
        // SAFETY: it leads to a variable of C's, which need not be initialized.
        let set_reply = |parcel| unsafe { reply.write(parcel) };
        set_reply(None);

        check_partition(&binder, flags & FLAG_PRIVATE_VENDOR != 0)?;
        let data = std::mem::take(&mut **parcel).into_parcel();
        let answer =
            call(&binder, |it| it.submit_transact(code, data, flags & !FLAG_PRIVATE_VENDOR))?;
        // The call's box holds the reply, which saves an allocation.
        *parcel = AParcel::new(CursorParcel::new(answer));
        set_reply(Some(parcel));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_ping(binder: Option<AIBinder>) -> RawStatus {
    status_of(|| {
        let binder = required(binder)?.get();
        Ok(call(&binder, SpIBinder::ping_binder)?)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AIBinder_dump(
    binder: Option<AIBinder>,
    fd: c_int,
    args: *const Option<Text>,
    count: u32,
) -> RawStatus {
    status_of(|| {
        let binder = required(binder)?.get();
        // SAFETY: C passes that many strings.
        let args = required(unsafe { elements(args, count as usize) })?;
        let args = args.iter().map(|arg| arg.map(|arg| arg.to_str().into_owned()));
        let args: Vec<String> = required(args.collect())?;
        if let Some(service) = Service::of(&binder) {
            return Ok(service.dump_to_fd(&binder, fd, &args)?);
        }
        if fd < 0 {
            let why = format_args!("AIBinder_dump: {fd} is not a file descriptor");
            return Err(refuse(StatusCode::BadValue, why));
        }
        // SAFETY: C keeps it open during the call, which only duplicates it.
        let out = unsafe { BorrowedFd::borrow_raw(fd) };
        let args: Vec<_> = args.iter().map(String::as_str).collect();
        Ok(call(&binder, |it| it.dump(out, &args))?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_isHandlingTransaction() -> bool {
    ThreadState::is_handling_transaction()
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_getCallingUid() -> u32 {
    ThreadState::get_calling_uid()
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_getCallingPid() -> i32 {
    ThreadState::get_calling_pid()
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_getCallingSid() -> Option<Text<'static>> {
    /// Each is kept for good, so that C's pointer stays valid. A system has few, and no caller can
    /// make one up.
    static SEEN: Mutex<BTreeSet<&'static CStr>> = Mutex::new(BTreeSet::new());

    ThreadState::with_calling_sid(|sid| {
        let (sid, mut seen) = (sid?, lock(&SEEN));
        let kept = seen.get(sid).copied().unwrap_or_else(|| Box::leak(sid.into()));
        seen.insert(kept);
        Some(Text::new(kept))
    })
}
