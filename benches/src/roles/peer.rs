//! The same server and clients on rsbinder: over its RPC, and over a Binder device.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use rsbinder::rpc::{RpcServer, RpcSession};
use rsbinder::{BinderResult, DEFAULT_MAX_BINDER_THREADS, Interface, ProcessState, SIBinder};
use rsbinder::{StatusCode, Strong};

use crate::Party;
use crate::load::{LARGE_SIZE, Load, SMALL};
use generated::bench::IBench::{BnBench, IBench};

#[allow(warnings, unsafe_code, clippy::all)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/rsbinder.rs"));
}

/// Serves the methods that the comparison calls.
struct Bench;

impl Interface for Bench {}

impl IBench for Bench {
    fn open(&self) -> BinderResult<Strong<dyn IBench>> {
        Ok(BnBench::new_binder(Self))
    }

    fn echo(&self, data: &[u8]) -> BinderResult<Vec<u8>> {
        Ok(data.to_vec())
    }

    fn consume(&self, data: &[u8]) -> BinderResult<i32> {
        Ok(data.len() as i32)
    }

    fn post(&self, _: &[u8]) -> BinderResult<()> {
        Err(StatusCode::UnknownTransaction.into())
    }

    fn awaitPosts(&self, _: i64) -> BinderResult<()> {
        Err(StatusCode::UnknownTransaction.into())
    }

    fn setPaused(&self, _: bool) -> BinderResult<()> {
        Err(StatusCode::UnknownTransaction.into())
    }

    fn trade(&self, _: &[SIBinder]) -> BinderResult<Vec<SIBinder>> {
        Err(StatusCode::UnknownTransaction.into())
    }
}

fn open(root: SIBinder) -> Result<Strong<dyn IBench>> {
    Ok(root.into_interface::<dyn IBench>()?.open()?)
}

fn call_small(bench: &dyn IBench, children: &[u32]) -> Result<()> {
    let step = || {
        ensure!(bench.echo(&SMALL)? == SMALL);
        Ok(())
    };
    Load::new(1, step).obey(children)
}

pub(super) fn serve_rpc(socket: &Path) -> Result<()> {
    let server = RpcServer::setup_unix_server(socket)?;
    server.set_root(BnBench::new_binder(Bench).as_binder())?;
    server.run_background();
    super::stand_by()
}

pub(super) fn call_rpc_small(socket: &Path) -> Result<()> {
    let session = RpcSession::setup_unix_client(socket)?;
    call_small(&*open(session.get_root()?)?, &[])
}

pub(super) fn call_rpc_large(socket: &Path) -> Result<()> {
    let session = RpcSession::setup_unix_client(socket)?;
    let (bench, data) = (open(session.get_root()?)?, vec![1; LARGE_SIZE]);
    let step = || {
        ensure!(bench.consume(&data)? == LARGE_SIZE as i32);
        Ok(())
    };
    Load::new(1, step).obey(&[])
}

fn open_device(device: &Path) -> Result<&'static ProcessState> {
    let path = device.to_str().context("the device's path is not UTF-8")?;
    ProcessState::init(path, DEFAULT_MAX_BINDER_THREADS).map_err(|error| anyhow!("{path}: {error}"))
}

pub(super) fn serve_device(device: &Path) -> Result<()> {
    let root = BnBench::new_binder(Bench).as_binder();
    open_device(device)?.become_context_manager(root).map_err(|error| anyhow!("{error}"))?;
    ProcessState::start_thread_pool();
    super::stand_by()
}

/// A client that starts its server, so that one `softbinder run` covers both.
pub(super) fn call_own_server(device: &Path) -> Result<()> {
    let mut server = Command::new(std::env::current_exe()?);
    let server = Party::start(server.args(["role", "rsbinder-server"]).arg(device))?;
    let bench = open(open_device(device)?.context_object()?)?;
    call_small(&*bench, server.pids())
}
