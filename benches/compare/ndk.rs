//! A server and a client in C++, which are built from `ndk.cpp` when their row is asked for.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use softbinder_aidl::Builder;
use softbinder_aidl::backend::{Backend, GeneratedFile, NdkOptions};
use softbinder_benches::roles::{role, stand_by, with_default_settings};
use softbinder_benches::{Party, Rig};
use softbinder_servicemanager::{ProcessOptions, ServiceManagerProcess};

const BENCHES: &str = env!("CARGO_MANIFEST_DIR");

fn compiler() -> Command {
    Command::new(env::var_os("CXX").unwrap_or_else(|| OsString::from("c++")))
}

pub fn has_compiler() -> bool {
    compiler().arg("--version").output().is_ok_and(|output| output.status.success())
}

/// The daemon listens at `socket`, and the program is built beside it.
pub fn start(socket: &Path) -> Result<Rig> {
    let program = build(socket.parent().context("the socket has no folder")?)?;
    let party = |name: &str| {
        let mut command = with_default_settings(Command::new(&program));
        command.arg(name).env("SOFTBINDER_SOCKET", socket);
        command
    };
    let mut rig = Rig::default();
    rig.add_helper(Party::start(&mut role("daemon", socket)?)?);
    rig.add_bystander(Party::start(&mut role("registry", socket)?)?);
    rig.add_helper(Party::start(&mut party("server"))?);
    rig.add_client(&mut party("client"))?;
    Ok(rig)
}

/// The NDK has no way to reach handle 0 but through a servicemanager.
pub fn run_registry(socket: &Path) -> Result<()> {
    let options = ProcessOptions { socket: Some(socket), ..ProcessOptions::default() };
    let _process = ServiceManagerProcess::start(options)?;
    stand_by()
}

fn build(folder: &Path) -> Result<PathBuf> {
    let (benches, generated) = (Path::new(BENCHES), folder.join("aidl.cpp"));
    let backend = Backend::Ndk(NdkOptions { sources: generated.clone(), ..NdkOptions::default() });
    let compilation = Builder::new().source(benches.join("aidl")).compile_for(&backend);
    ensure!(!compilation.has_errors(), "IBench has no C++ form");
    compilation.files().iter().try_for_each(GeneratedFile::write)?;

    // Cargo puts the library, which is a dependency, beside the benchmark.
    let library = env::current_exe()?.with_file_name("libbinder_ndk.so");
    let mut search_path = OsString::from("-Wl,-rpath,");
    search_path.push(library.parent().context("the library has no folder")?);
    let program = folder.join("ndk");
    let mut command = compiler();
    command.args(["-std=c++17", "-O2", "-Wall", "-Wextra", "-pthread", "-o"]).arg(&program);
    command.arg("-I").arg(folder).arg("-I").arg(benches.join("../ndk/include"));
    command.arg(generated).arg(benches.join("compare/ndk.cpp")).arg(library).arg(search_path);
    ensure!(command.status()?.success(), "{command:?} failed");
    Ok(program)
}
