//! `AIBinder_Class`, and the local objects whose calls it passes on to C.

use std::ffi::{CString, c_int};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::ptr::NonNull;
use std::sync::Mutex;

use softbinder::__bindings::{
    self, Call, CursorParcel, ForeignObject, OwnedBinder, SYSPROPS_TRANSACTION,
};
use softbinder::{
    DUMP_TRANSACTION, FIRST_CALL_TRANSACTION, INTERFACE_TRANSACTION, LAST_CALL_TRANSACTION, Parcel,
    Result, SHELL_COMMAND_TRANSACTION, ShellCommand, SpIBinder, Stability, Status, StatusCode,
    ThreadState, TransactionCode,
};

use crate::binder::AIBinder;
use crate::boundary::{
    Cookie, RawStatus, Text, c_string, demand, elements, known_status, lock, misuse,
};
use crate::marks::{Marks, set_default_priority};
use crate::parcel::AParcel;
use crate::sanitizer::in_order;

const ROOT_UID: u32 = 0;
const ANDROID_SHELL_UID: u32 = 2000;

type OnCreate = extern "C" fn(args: Cookie) -> Cookie;
type OnDestroy = extern "C" fn(user_data: Cookie);
type OnTransact = extern "C" fn(AIBinder, TransactionCode, &AParcel, &mut AParcel) -> RawStatus;
type OnDump = extern "C" fn(AIBinder, c_int, *const Option<Text>, u32) -> RawStatus;
type OnCommand =
    extern "C" fn(AIBinder, c_int, c_int, c_int, *const Option<Text>, u32) -> RawStatus;

pub struct Class {
    name: String,
    c_name: CString,
    has_token: bool,
    on_create: OnCreate,
    on_destroy: OnDestroy,
    on_transact: OnTransact,
    on_dump: Option<OnDump>,
    on_command: Option<OnCommand>,
    /// By code, from `FIRST_CALL_TRANSACTION` on. C keeps them for as long as the class.
    method_names: Option<&'static [Option<Text<'static>>]>,
}

impl Class {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Starts a call to an object of this class.
    #[inline]
    pub fn write_token(&self, data: &mut Parcel) -> Result<()> {
        if self.has_token { data.write_interface_token(&self.name) } else { Ok(()) }
    }
}

/// A local object of a [`Class`].
pub struct Service {
    class: &'static Class,
    user_data: Cookie,
    marks: Marks,
}

impl Service {
    pub fn of(binder: &SpIBinder) -> Option<&Self> {
        __bindings::foreign_object(binder)
    }

    pub fn class(&self) -> &'static Class {
        self.class
    }

    pub fn user_data(&self) -> Cookie {
        self.user_data
    }

    pub fn marks(&self) -> &Marks {
        &self.marks
    }

    /// Dumps to a descriptor of this process.
    pub fn dump_to_fd(&self, this: &SpIBinder, fd: c_int, args: &[String]) -> Result<()> {
        let Some(on_dump) = self.class.on_dump else { return Ok(()) };
        outcome(with_argv(args, |argv, count| on_dump(AIBinder::new(this), fd, argv, count)))
    }

    fn run_command(&self, this: &SpIBinder, command: ShellCommand) -> Result<i32> {
        let Some(on_command) = self.class.on_command else {
            let why = "its class has no handler of shell commands";
            return Err(Status::transaction_failed(StatusCode::InvalidOperation, why));
        };
        // Linux has no shell user, and a service's own user can do anything to it anyway.
        let uid = ThreadState::get_calling_uid();
        if ![ROOT_UID, ANDROID_SHELL_UID, __bindings::own_uid()].contains(&uid) {
            let why = format!("uid {uid} may not send shell commands");
            return Err(Status::transaction_failed(StatusCode::PermissionDenied, why));
        }
        let [stdin, stdout, stderr] =
            [&command.stdin, &command.stdout, &command.stderr].map(File::as_raw_fd);
        let status = with_argv(&command.args, |argv, count| {
            on_command(AIBinder::new(this), stdin, stdout, stderr, argv, count)
        });
        match status {
            exit_code @ 0.. => Ok(exit_code),
            error => outcome(error).map(|()| error),
        }
    }

    #[inline]
    fn call_method(&self, call: Call, data: CursorParcel, reply: &mut CursorParcel) -> Result<()> {
        if self.class.has_token {
            data.read(|data| data.enforce_interface(self.class.name())).map_err(|error| {
                Status::transaction_failed(StatusCode::BadType, error.message())
            })?;
        }
        let (this, data) = (AIBinder::new(call.target), AParcel::new(data));
        // SAFETY: `reply` is not used until the wrapper is gone.
        let mut reply = unsafe { AParcel::lent(reply.into()) };
        outcome((self.class.on_transact)(this, call.code, &data, &mut reply))
    }
}

impl ForeignObject for Service {
    fn descriptor(&self) -> &str {
        self.class.name()
    }

    fn stability(&self) -> Stability {
        self.marks.stability_to_send()
    }

    fn serve(
        &self,
        call: Call,
        data: CursorParcel,
        reply: &mut CursorParcel<'static>,
    ) -> Result<()> {
        in_order(|| match call.code {
            FIRST_CALL_TRANSACTION..=LAST_CALL_TRANSACTION => self.call_method(call, data, reply),
            INTERFACE_TRANSACTION => reply.write(|reply| reply.write(self.class.name())),
            DUMP_TRANSACTION => __bindings::serve_dump(data.as_parcel(), |out, args| {
                self.dump_to_fd(call.target, out.as_raw_fd(), args)
            }),
            SHELL_COMMAND_TRANSACTION => __bindings::serve_command(data.as_parcel(), |command| {
                self.run_command(call.target, command)
            }),
            SYSPROPS_TRANSACTION => Ok(()),
            _ => Err(StatusCode::UnknownTransaction.into()),
        })
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        in_order(|| (self.class.on_destroy)(self.user_data));
    }
}

#[inline]
fn outcome(status: RawStatus) -> Result<()> {
    StatusCode::from_raw(status).map_or(Ok(()), |code| Err(known_status(code).into()))
}

/// Passes `args` as `main` gets them: with a null after the last, which `getopt` relies on.
fn with_argv<T>(args: &[String], run: impl FnOnce(*const Option<Text>, u32) -> T) -> T {
    let strings: Vec<_> = args.iter().map(|arg| c_string(arg)).collect();
    let mut argv: Vec<_> = strings.iter().map(|arg| Some(Text::new(arg))).chain([None]).collect();
    // Mutable, because `getopt` reorders them.
    run(argv.as_mut_ptr().cast_const(), args.len() as u32)
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Class_define(
    descriptor: Option<Text>,
    on_create: Option<OnCreate>,
    on_destroy: Option<OnDestroy>,
    on_transact: Option<OnTransact>,
) -> Option<&'static mut Class> {
    /// No function frees a class. This list keeps leak checkers from blaming the program for it.
    static ADDRESSES: Mutex<Vec<usize>> = Mutex::new(Vec::new());

    let class = Box::leak(Box::new(Class {
        name: descriptor?.to_str().into_owned(),
        c_name: descriptor?.as_c_str().to_owned(),
        has_token: true,
        on_create: on_create?,
        on_destroy: on_destroy?,
        on_transact: on_transact?,
        on_dump: None,
        on_command: None,
        method_names: None,
    }));
    lock(&ADDRESSES).push(std::ptr::from_ref(class).addr());
    Some(class)
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Class_setOnDump(class: Option<&mut Class>, on_dump: Option<OnDump>) {
    demand(class, "AIBinder_Class_setOnDump").on_dump = on_dump;
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Class_setHandleShellCommand(
    class: Option<&mut Class>,
    on_command: Option<OnCommand>,
) {
    demand(class, "AIBinder_Class_setHandleShellCommand").on_command = on_command;
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Class_disableInterfaceTokenHeader(class: Option<&mut Class>) {
    demand(class, "AIBinder_Class_disableInterfaceTokenHeader").has_token = false;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AIBinder_Class_setTransactionCodeToFunctionNameMap(
    class: Option<&mut Class>,
    names: Option<NonNull<Option<Text<'static>>>>,
    count: usize,
) {
    let function = "AIBinder_Class_setTransactionCodeToFunctionNameMap";
    let (class, names) = demand(class.zip(names), function);
    if class.method_names.is_some() {
        misuse(format_args!("{function}: {:?} already has its names", class.name));
    }
    // SAFETY: C passes that many, and leaves them as they are for good.
    class.method_names = unsafe { elements(names.as_ptr(), count) };
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Class_getFunctionName(
    class: Option<&Class>,
    code: TransactionCode,
) -> Option<Text<'static>> {
    let names = demand(class, "AIBinder_Class_getFunctionName").method_names?;
    *names.get(code.checked_sub(FIRST_CALL_TRANSACTION)? as usize)?
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Class_getDescriptor(class: Option<&Class>) -> Text<'_> {
    Text::new(&demand(class, "AIBinder_Class_getDescriptor").c_name)
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_new(class: Option<&'static Class>, args: Cookie) -> Option<OwnedBinder> {
    let class = class?;
    let user_data = (class.on_create)(args);
    let binder = __bindings::new_object(Service { class, user_data, marks: Marks::default() });
    set_default_priority(&binder);
    Some(binder.into())
}
