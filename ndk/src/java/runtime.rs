//! The process's connection and uid, and the service manager.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use softbinder::__bindings::{self, OwnedBinder, process};
use softbinder::bound::AssumedUid;
use softbinder::{Connection, SpIBinder};
use softbinder_wire::socket_path::default_socket;

use super::env::{Refs, Text, kind};
use super::throw::{ILLEGAL_STATE, Result, Throw};
use crate::boundary::lock;

/// The socket that Java has chosen. Without one, the connection is the environment's.
static CHOSEN_SOCKET: OnceLock<PathBuf> = OnceLock::new();
static ASSUMED_UID: Mutex<Option<AssumedUid>> = Mutex::new(None);

/// Every Java process on Android has a thread pool.
fn connection() -> Result<&'static Connection> {
    let connection = process::connection().map_err(|error| Throw::new(ILLEGAL_STATE, error))?;
    if !process::is_thread_pool_started() {
        process::start_thread_pool()?;
    }
    Ok(connection)
}

fn socket() -> Option<PathBuf> {
    process::existing_connection()?;
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let of_environment = || variable("SOFTBINDER_DEVICE").is_none().then(default_socket)?.ok();
    CHOSEN_SOCKET.get().cloned().or_else(of_environment)
}

fn connect(wanted: &Path) -> Result {
    static CONNECTING: Mutex<()> = Mutex::new(());
    let _turn = lock(&CONNECTING);
    if process::existing_connection().is_none() {
        let options = Connection::builder().socket(wanted);
        process::connect(options).map_err(|error| Throw::new(ILLEGAL_STATE, error))?;
        CHOSEN_SOCKET.get_or_init(|| wanted.into());
    }
    match socket() {
        Some(socket) if socket == wanted => connection().map(drop),
        other => {
            let other = other.map_or("a kernel's driver".into(), |it| it.display().to_string());
            let message =
                format!("cannot connect to {}: this process uses {other}", wanted.display());
            Err(Throw::new(ILLEGAL_STATE, message))
        }
    }
}

natives! { AndroidRuntime:
    fn connectTo(env, socket: Option<Text>) {
        connect(env.string(socket)?.as_ref())
    }

    fn connectedSocket(env) -> Option<Text<'a>> {
        socket().map(|socket| env.text(&socket.to_string_lossy())).transpose()
    }

    fn setUid(_, uid: i32) {
        let mut assumed = lock(&ASSUMED_UID);
        *assumed = None;
        __bindings::set_own_uid(None);
        let Ok(uid) = u32::try_from(uid) else { return Ok(()) };
        connection()?;
        let socket = socket()
            .ok_or_else(|| Throw::new(ILLEGAL_STATE, "a kernel lets no process choose its uid"))?;
        *assumed = Some(AssumedUid::new(&socket, uid)?);
        __bindings::set_own_uid(Some(uid));
        Ok(())
    }

    fn uid(_) -> u32 {
        Ok(__bindings::own_uid())
    }

    fn contextReference(_) -> Option<OwnedBinder> {
        Ok(Some(connection()?.context_object()?.into()))
    }

    fn joinThreadPool(_) {
        Ok(connection()?.join_thread_pool()?)
    }

    fn setMaxThreads(_, count: i32) {
        connection()?;
        Ok(process::set_max_threads(count.max(0) as u32)?)
    }

    fn flushCommands(_) {
        process::flush_commands();
        Ok(())
    }
}

natives! { Services:
    fn find(env, name: Option<Text>, waits: bool) -> Option<OwnedBinder> {
        let (connection, name) = (connection()?, env.string(name)?);
        let found = if waits {
            Some(connection.wait_for_service(&name)?)
        } else {
            connection.check_service(&name)?
        };
        Ok(found.map(OwnedBinder::from))
    }

    fn register(env, name: Option<Text>, service: Option<OwnedBinder>) {
        let service = SpIBinder::from(service.ok_or_else(Throw::null)?);
        Ok(connection()?.add_service(&env.string(name)?, service)?)
    }

    fn list(env) -> Option<Refs<'a, kind::Text>> {
        env.texts(&connection()?.list_services()?).map(Some)
    }

    fn isDeclared(env, name: Option<Text>) -> bool {
        Ok(connection()?.is_declared(&env.string(name)?)?)
    }

    fn declaredInstances(env, descriptor: Option<Text>) -> Option<Refs<'a, kind::Text>> {
        env.texts(&connection()?.get_declared_instances(&env.string(descriptor)?)?).map(Some)
    }
}
