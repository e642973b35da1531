//! `softbinder servicemanager`.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, thread};

use anyhow::Context;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use softbinder::{Connection, TokenMark};
use softbinder_abi::android::{VERSION_VARIABLE, Version};
use softbinder_abi::kernel;
use softbinder_client::{DEFAULT_AREA_SIZE, Device};
use softbinder_servicemanager::{Lifeline, Manifest, Options, ServiceManager, Vintf};
use softbinder_wire::socket_path::default_socket;

#[derive(clap::Args)]
pub struct Args {
    /// Declare bound services and instances
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,

    /// Declare the HALs of this VINTF manifest or fragment, and refuse others (may be repeated)
    #[arg(long, value_name = "FILE")]
    vintf: Vec<PathBuf>,

    /// Speak this version of Android: 9 to 17, or 15-qpr1 [default: $SOFTBINDER_ANDROID, else the daemon's, else 16]
    #[arg(long, value_name = "N")]
    android: Option<Version>,

    /// Serve handle 0 of vndbinder too, with names of its own
    #[arg(long)]
    vndservicemanager: bool,

    /// Serve handle 0 of hwbinder too, as HIDL's servicemanager
    #[arg(long)]
    hwservicemanager: bool,

    /// Append each failure of a service to this file, and restart none
    #[arg(long, value_name = "FILE", hide = true)]
    report_failures: Option<PathBuf>,

    /// Report to the parent on standard input, and end when that does
    #[arg(long)]
    lifeline: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    // The name that `ps` and traces show.
    _ = rustix::thread::set_name(c"servicemanager");
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGTERM])?;
    let stop = signals.handle();
    let lifeline = args.lifeline.then(Lifeline::from_stdin).transpose()?;

    let _servicemanager = match (start(&args), lifeline) {
        (Err(error), Some(lifeline)) => {
            lifeline.report_failure(format_args!("{error:#}"));
            return Ok(ExitCode::FAILURE);
        }
        (Err(error), None) => return Err(error),
        (Ok(servicemanager), Some(lifeline)) => {
            thread::spawn(move || {
                lifeline.report_ready_and_wait();
                stop.close();
            });
            servicemanager
        }
        (Ok(servicemanager), None) => {
            let connection = servicemanager[0].connection().clone();
            thread::spawn(move || {
                _ = connection.join_thread_pool();
                stop.close();
            });
            servicemanager
        }
    };
    signals.forever().next();
    Ok(ExitCode::SUCCESS)
}

/// The registry of `binder`, and then those of the other devices that were asked for.
fn start(args: &Args) -> anyhow::Result<Vec<ServiceManager>> {
    let vintf = (!args.vintf.is_empty()).then(|| Vintf::load(&args.vintf)).transpose()?;
    let manifest = load_manifest(args, vintf.clone())?;
    let device = env::var_os("SOFTBINDER_DEVICE").filter(|device| !device.is_empty());
    let mut builder = Connection::builder();
    if let Some(version) = args.android {
        builder = builder.android(version.number());
        if device.is_none()
            && let Some(told) = default_socket().ok().and_then(android_of_daemon)
            && told != version
        {
            tracing::warn!(
                "the daemon tells softbinder's programs to speak Android {told}; start it with \
                 --android {version} too, or give them {VERSION_VARIABLE}={version}"
            );
        }
    }

    let serve_binder = |connection: Connection| {
        let version = Version::new(connection.android_version()).unwrap_or_default().to_string();
        let prepare_command =
            Box::new(move |command: &mut Command| _ = command.env(VERSION_VARIABLE, &version));
        ServiceManager::start(
            connection,
            Options { manifest, prepare_command, ..Options::default() },
        )
    };
    let binder = builder.clone().connect().and_then(serve_binder);
    let mut managers = vec![binder.context("the servicemanager cannot start")?];

    let builder_for = |context: softbinder::Context, file: &str| match &device {
        Some(device) => builder.clone().device(Path::new(device).with_file_name(file)),
        None => builder.clone().context(context),
    };
    if args.vndservicemanager {
        let builder = builder_for(softbinder::Context::VndBinder, "vndbinder");
        let connected = builder.token_mark(TokenMark::Vendor).connect();
        let started = connected.and_then(|it| ServiceManager::start(it, Options::default()));
        managers.push(started.context("the servicemanager of vndbinder cannot start")?);
    }
    if args.hwservicemanager {
        let builder = builder_for(softbinder::Context::HwBinder, "hwbinder");
        let options =
            Options { manifest: Manifest::default().with_vintf(vintf), ..Options::default() };
        let connected = softbinder_hidl::verbatim(builder).connect();
        let started = connected.and_then(|it| ServiceManager::start_for_hidl(it, options));
        managers.push(started.context("the servicemanager of hwbinder cannot start")?);
    }
    Ok(managers)
}

fn load_manifest(args: &Args, vintf: Option<Vintf>) -> anyhow::Result<Manifest> {
    let manifest = args.manifest.as_deref().map(Manifest::load).transpose()?.unwrap_or_default();
    let mut manifest = manifest.with_vintf(vintf);
    if let Some(file) = &args.report_failures {
        manifest = manifest.reporting_failures_to(file.clone());
    }
    Ok(manifest)
}

/// The version that the daemon at `socket` tells its clients. If it cannot be reached, whoever
/// connects next reports that.
pub fn android_of_daemon(socket: PathBuf) -> Option<Version> {
    let device = Device::connect(&socket, kernel::Context::Binder, DEFAULT_AREA_SIZE).ok()?;
    // The first release does not say, and speaks the default.
    device.android().map_or(Some(Version::default()), Version::new)
}
