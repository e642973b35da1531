//! The C functions as a C program sees them, against Rust peers. `.ci/checks/ndk-api` covers all of
//! them, but needs a C++ compiler.

#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

extern crate binder_ndk;

use std::ffi::{CStr, c_char, c_int, c_void};
use std::fs::File;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;
use std::ptr::null_mut;

use softbinder::{SpIBinder, StatusCode};
use softbinder_test::TestBinder;

type Pointer = *mut c_void;

unsafe extern "C" {
    fn AIBinder_Class_define(
        descriptor: *const c_char,
        on_create: extern "C" fn(Pointer) -> Pointer,
        on_destroy: extern "C" fn(Pointer),
        on_transact: unsafe extern "C" fn(Pointer, u32, Pointer, Pointer) -> i32,
    ) -> Pointer;
    fn AIBinder_Class_setHandleShellCommand(
        class: Pointer,
        handler: unsafe extern "C" fn(
            Pointer,
            c_int,
            c_int,
            c_int,
            *const *const c_char,
            u32,
        ) -> i32,
    );
    fn AIBinder_new(class: Pointer, args: Pointer) -> Pointer;
    fn AIBinder_decStrong(binder: Pointer);
    fn AIBinder_debugGetRefCount(binder: Pointer) -> i32;
    fn AIBinder_markVendorStability(binder: Pointer);
    fn AIBinder_markSystemStability(binder: Pointer);
    fn AServiceManager_addService(binder: Pointer, name: *const c_char) -> i32;
    fn AServiceManager_addServiceWithFlags(binder: Pointer, name: *const c_char, flags: u32)
    -> i32;
    fn AServiceManager_registerLazyServiceWithFlags(
        binder: Pointer,
        name: *const c_char,
        flags: u32,
    ) -> i32;
    fn ABinderProcess_joinThreadPool();
    fn ABinderProcess_setupPolling(fd: &mut c_int) -> i32;
    fn ABinderProcess_handlePolledCommands() -> i32;
    fn AParcel_create() -> Pointer;
    fn AParcel_delete(parcel: Pointer);
    fn AParcel_getDataSize(parcel: Pointer) -> i32;
    fn AParcel_setDataPosition(parcel: Pointer, position: i32) -> i32;
    fn AParcel_appendFrom(from: Pointer, to: Pointer, start: i32, size: i32) -> i32;
    fn AParcel_readInt32(parcel: Pointer, value: &mut i32) -> i32;
    fn AParcel_writeInt32(parcel: Pointer, value: i32) -> i32;
    fn AParcel_writeString(parcel: Pointer, text: *const c_char, length: i32) -> i32;
    fn AParcel_readStrongBinder(parcel: Pointer, binder: &mut Pointer) -> i32;
    fn AParcel_writeStrongBinder(parcel: Pointer, binder: Pointer) -> i32;
}

const DESCRIPTOR: &str = "test.IDoubler";

extern "C" fn on_create(args: Pointer) -> Pointer {
    args
}

extern "C" fn on_destroy(_: Pointer) {}

unsafe extern "C" fn on_transact(_: Pointer, _: u32, data: Pointer, reply: Pointer) -> i32 {
    let mut number = 0;
    match unsafe { AParcel_readInt32(data, &mut number) } {
        0 => unsafe { AParcel_writeInt32(reply, 2 * number) },
        error => error,
    }
}

/// Prints its first argument, and gives the number of arguments.
unsafe extern "C" fn on_command(
    _: Pointer,
    _: c_int,
    stdout: c_int,
    _: c_int,
    argv: *const *const c_char,
    argc: u32,
) -> i32 {
    assert!(unsafe { *argv.add(argc as usize) }.is_null());
    let mut stdout = ManuallyDrop::new(unsafe { File::from_raw_fd(stdout) });
    stdout.write_all(unsafe { CStr::from_ptr(*argv) }.to_bytes()).unwrap();
    argc as i32
}

fn new_doubler() -> Pointer {
    unsafe {
        let class =
            AIBinder_Class_define(c"test.IDoubler".as_ptr(), on_create, on_destroy, on_transact);
        AIBinder_Class_setHandleShellCommand(class, on_command);
        AIBinder_new(class, null_mut())
    }
}

fn add_doubler() {
    assert_eq!(unsafe { AServiceManager_addService(new_doubler(), c"doubler".as_ptr()) }, 0);
}

fn double(service: &SpIBinder, descriptor: &str, number: i32) -> softbinder::Result<i32> {
    let write = |data: &mut softbinder::Parcel| {
        data.write_interface_token(descriptor)?;
        data.write(&number)
    };
    service.transact(1, 0, write)?.read()
}

softbinder_test::programs!(joining_server, polling_server, threadless_server, marking_twice);

fn joining_server() {
    add_doubler();
    unsafe { ABinderProcess_joinThreadPool() };
}

fn polling_server() {
    assert_eq!(
        unsafe { ABinderProcess_handlePolledCommands() },
        StatusCode::InvalidOperation.to_raw()
    );
    let mut readable = libc::pollfd { fd: -1, events: libc::POLLIN, revents: 0 };
    assert_eq!(unsafe { ABinderProcess_setupPolling(&mut readable.fd) }, 0);
    add_doubler();
    let status = loop {
        assert_eq!(unsafe { libc::poll(&mut readable, 1, 60_000) }, 1);
        match unsafe { ABinderProcess_handlePolledCommands() } {
            0 => {}
            status => break status,
        }
    };
    assert_eq!(status, StatusCode::DeadObject.to_raw());
}

/// Adds services with the dump priorities CRITICAL and HIGH, and forgets to serve them.
fn threadless_server() {
    unsafe {
        libc::dup2(1, 2);
        assert_eq!(AServiceManager_addServiceWithFlags(new_doubler(), c"critical".as_ptr(), 2), 0);
        assert_eq!(
            AServiceManager_registerLazyServiceWithFlags(new_doubler(), c"high".as_ptr(), 4),
            0
        );
    }
    println!("ready");
    io::read_to_string(io::stdin()).unwrap();
}

fn marking_twice() {
    let binder = new_doubler();
    unsafe { AIBinder_markVendorStability(binder) };
    unsafe { AIBinder_markSystemStability(binder) };
}

#[test]
fn a_rust_client_calls_a_c_service() {
    let binder = TestBinder::start();
    let _server = binder.spawn(joining_server::command());
    let service = binder.connect().wait_for_service("doubler").unwrap();
    assert_eq!(service.interface_descriptor().unwrap(), DESCRIPTOR);
    assert_eq!(double(&service, DESCRIPTOR, 21).unwrap(), 42);

    let error = double(&service, "test.IOther", 21).unwrap_err();
    assert_eq!(error, StatusCode::BadType);
    assert!(error.message().contains("the call is for test.IOther"), "{error}");

    let (printed, stdout) = io::pipe().unwrap();
    assert_eq!(service.shell_command(io::stdin(), stdout, io::stderr(), &["ö", "b"]).unwrap(), 2);
    assert_eq!(io::read_to_string(printed).unwrap(), "ö");
}

#[test]
fn an_event_loop_serves_calls_and_hears_of_the_end_of_the_daemon() {
    let binder = TestBinder::start();
    let mut server = binder.spawn(polling_server::command());
    let service = binder.connect().wait_for_service("doubler").unwrap();
    std::thread::scope(|threads| {
        for _ in 0..3 {
            threads.spawn(|| {
                (0..100).for_each(|n| assert_eq!(double(&service, DESCRIPTOR, n).unwrap(), 2 * n));
            });
        }
    });
    drop(binder);
    assert!(server.wait().success());
}

#[test]
fn a_forgotten_thread_pool_is_warned_of() {
    let binder = TestBinder::start();
    let warning = binder.spawn(threadless_server::command()).wait_for_line("no thread pool yet");
    assert!(
        warning.contains("\"critical\" are not answered; call `ABinderProcess_start"),
        "{warning}"
    );
}

#[test]
fn a_service_is_listed_under_its_dump_priority() {
    let binder = TestBinder::start();
    let server = binder.spawn(threadless_server::command());
    server.wait_for_line("ready");
    let manager = binder.connect().service_manager().unwrap();
    let listed = [1, 2, 8].map(|priority| manager.listServices(priority).unwrap());
    assert_eq!(listed, [["critical"], ["high"], ["manager"]]);
}

#[test]
fn what_aborts_on_android_aborts_with_its_reason() {
    let output = marking_twice::command().output().unwrap();
    assert!(!output.status.success());
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(stderr.contains("AIBinder_markSystemStability: Local(test.IDoubler"), "{stderr}");
    assert!(stderr.contains("already has Vendor stability"), "{stderr}");
}

#[test]
fn a_write_over_an_object_lets_go_of_it() {
    unsafe {
        let (parcel, first, second) = (AParcel_create(), new_doubler(), new_doubler());
        let counts = || [first, second].map(|binder| AIBinder_debugGetRefCount(binder));
        assert_eq!(AParcel_writeStrongBinder(parcel, first), 0);
        assert_eq!(AParcel_appendFrom(parcel, parcel, 0, 28), 0);
        assert_eq!(counts(), [3, 1]);

        AParcel_setDataPosition(parcel, 0);
        assert_eq!(AParcel_writeStrongBinder(parcel, second), 0);
        assert_eq!(AParcel_writeInt32(parcel, 7), 0);
        assert_eq!((counts(), AParcel_getDataSize(parcel)), ([1, 2], 56));

        let mut found = null_mut();
        AParcel_setDataPosition(parcel, 0);
        assert_eq!((AParcel_readStrongBinder(parcel, &mut found), found), (0, second));
        assert_eq!(AParcel_readStrongBinder(parcel, &mut found), StatusCode::BadType.to_raw());
        AParcel_delete(parcel);
        [first, second, second].into_iter().for_each(|binder| AIBinder_decStrong(binder));
    }
}

#[test]
fn a_bad_write_is_refused_and_writes_nothing() {
    unsafe {
        let parcel = AParcel_create();
        assert_eq!(
            AParcel_writeString(parcel, c"\xff!".as_ptr(), 2),
            StatusCode::BadValue.to_raw()
        );
        assert_eq!(AParcel_writeInt32(null_mut(), 1), StatusCode::UnexpectedNull.to_raw());
        AParcel_setDataPosition(parcel, i32::MAX - 1);
        assert_eq!(AParcel_writeInt32(parcel, 1), StatusCode::NoMemory.to_raw());
        AParcel_setDataPosition(parcel, 0);
        assert_eq!(AParcel_getDataSize(parcel), 0);
        AParcel_delete(parcel);
    }
}
