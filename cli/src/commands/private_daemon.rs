//! A daemon that exists for one command, and the options that every daemon takes.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{anyhow, ensure};
use softbinder_abi::android::{VERSION_VARIABLE, Version};
use softbinder_abi::kernel::Context;
use softbinder_driver::daemon::{Config, Daemon};
use softbinder_inspect_protocol::Client;
use softbinder_inspect_protocol::snapshot::Process;
use softbinder_intercept::Interception;
use softbinder_servicemanager::{ProcessOptions, ServiceManagerProcess};
use softbinder_wire::socket_path::{self, SOCKET_VARIABLE};
use tempfile::TempDir;

use super::servicemanager::android_of_daemon;
use crate::private_folder::private_folder;

#[derive(clap::Args, Clone)]
pub struct DaemonOptions {
    /// Leave handle 0 free for a servicemanager of your own
    #[arg(long)]
    no_servicemanager: bool,

    /// Declare bound services and instances
    #[arg(long, value_name = "FILE", conflicts_with = "no_servicemanager")]
    manifest: Option<PathBuf>,

    /// Declare the HALs of this VINTF manifest or fragment, and refuse others (may be repeated)
    #[arg(long, value_name = "FILE", conflicts_with = "no_servicemanager")]
    vintf: Vec<PathBuf>,

    /// Speak this version of Android: 9 to 17, or 15-qpr1 [default: $SOFTBINDER_ANDROID, else 16]
    #[arg(long, value_name = "N")]
    android: Option<Version>,

    /// Serve handle 0 of vndbinder too, with names of its own
    #[arg(long, conflicts_with = "no_servicemanager")]
    vndservicemanager: bool,

    /// Serve handle 0 of hwbinder too, as HIDL's servicemanager
    #[arg(long, conflicts_with = "no_servicemanager")]
    hwservicemanager: bool,

    #[arg(skip)]
    failure_report: Option<PathBuf>,
}

impl DaemonOptions {
    /// Adds to the files of `--vintf`.
    pub fn declare(&mut self, files: impl IntoIterator<Item = PathBuf>) {
        self.vintf.extend(files);
    }

    /// Fails if the user has given a manifest, since there can be only one.
    pub fn set_manifest(&mut self, path: PathBuf) -> anyhow::Result<()> {
        ensure!(
            self.manifest.is_none(),
            "--manifest cannot be given, as this command writes its own"
        );
        self.manifest = Some(path);
        Ok(())
    }

    /// Has the servicemanager append a line to `file` when it refuses an undeclared service, or when
    /// a command that it launched fails. That command is then not run again.
    pub fn report_failures_to(&mut self, file: PathBuf) {
        self.failure_report = Some(file);
    }

    /// Fails if an option cannot apply to a daemon that runs already.
    pub fn check_for_joining(&self) -> anyhow::Result<()> {
        let Self {
            no_servicemanager,
            manifest,
            vintf,
            android,
            vndservicemanager,
            hwservicemanager,
            failure_report: _,
        } = self;
        for (option, is_given) in [
            ("--manifest", manifest.is_some()),
            ("--vintf", !vintf.is_empty()),
            ("--vndservicemanager", *vndservicemanager),
            ("--hwservicemanager", *hwservicemanager),
        ] {
            ensure!(
                !is_given,
                "{option} needs a private daemon, but {SOCKET_VARIABLE} names a running one; \
                 unset it, or give the option to `softbinder daemon`"
            );
        }
        if *no_servicemanager && socket_path::from_environment().is_some_and(has_servicemanager) {
            tracing::warn!(
                "--no-servicemanager has no effect, as {SOCKET_VARIABLE} names a running daemon \
                 that has one; unset it, or give the option to `softbinder daemon`"
            );
        }
        if let Some(wanted) = *android
            && let Some(spoken) = socket_path::from_environment().and_then(android_of_daemon)
        {
            ensure!(
                wanted == spoken,
                "the daemon that {SOCKET_VARIABLE} names speaks Android {spoken}; unset the \
                 variable, or start `softbinder daemon --android {wanted}`"
            );
        }
        Ok(())
    }

    /// The settings of a daemon that listens on `socket`.
    pub fn config(&self, socket: PathBuf) -> anyhow::Result<Config> {
        let mut config = Config::new(socket);
        let variable = std::env::var(VERSION_VARIABLE).ok().filter(|value| !value.is_empty());
        let version = match (self.android, variable) {
            (None, Some(value)) => value
                .parse()
                .map_err(|why| anyhow!("cannot use {VERSION_VARIABLE}={value:?}: {why}"))?,
            (chosen, _) => chosen.unwrap_or_default(),
        };
        config.android = version.number();
        Ok(config)
    }

    /// Starts the servicemanager of `daemon`, unless handle 0 is to stay free.
    pub fn start_servicemanager(
        &self,
        daemon: &Daemon,
    ) -> anyhow::Result<Option<ServiceManagerProcess>> {
        let options = ProcessOptions {
            socket: Some(daemon.socket()),
            manifest: self.manifest.as_deref(),
            arguments: &self.servicemanager_arguments(),
        };
        let start = || ServiceManagerProcess::start(options);
        Ok((!self.no_servicemanager).then(start).transpose()?)
    }

    fn servicemanager_arguments(&self) -> Vec<OsString> {
        let with_path =
            |option: &str, path: &PathBuf| OsString::from_iter([option.as_ref(), path.as_os_str()]);
        let mut arguments: Vec<_> = self.vintf.iter().map(|it| with_path("--vintf=", it)).collect();
        arguments.extend(self.failure_report.iter().map(|it| with_path("--report-failures=", it)));
        arguments.extend(self.vndservicemanager.then(|| "--vndservicemanager".into()));
        arguments.extend(self.hwservicemanager.then(|| "--hwservicemanager".into()));
        arguments
    }
}

/// False for a daemon that cannot be asked. Whoever connects next reports that, if it matters.
fn has_servicemanager(socket: PathBuf) -> bool {
    let state = Client::connect(&socket).and_then(|mut client| client.state());
    let is_manager = |it: &Process| it.is_context_manager && it.context == Context::Binder;
    state.is_ok_and(|state| state.processes.iter().any(is_manager))
}

/// The fields end in their order.
pub struct PrivateDaemon {
    servicemanager: Option<ServiceManagerProcess>,
    daemon: Arc<Daemon>,
    options: DaemonOptions,
    _folder: TempDir,
}

impl PrivateDaemon {
    /// Starts the daemon alone.
    pub fn start(options: &DaemonOptions) -> anyhow::Result<Self> {
        let folder = private_folder("softbinder-")?;
        let daemon = Arc::new(Daemon::start(options.config(folder.path().join("socket"))?)?);
        Ok(Self { servicemanager: None, daemon, options: options.clone(), _folder: folder })
    }

    /// Starts the servicemanager under `interception`, so that what it launches gets devices too.
    pub fn start_servicemanager(&mut self, interception: &Interception) -> anyhow::Result<()> {
        let (options, daemon) = (self.options.clone(), Arc::clone(&self.daemon));
        self.servicemanager = interception.launch(move || options.start_servicemanager(&daemon))?;
        Ok(())
    }

    /// Ends the servicemanager and the services that it has launched.
    pub fn stop_servicemanager(&mut self) {
        self.servicemanager = None;
    }

    /// Tells the version to programs that open a device, where no daemon greets them.
    pub fn environment(&self) -> Option<(&'static str, String)> {
        self.options.android.map(|version| (VERSION_VARIABLE, version.to_string()))
    }

    pub fn daemon(&self) -> &Daemon {
        &self.daemon
    }

    /// Takes note that the child `pid` is reaped. Returns whether it was a servicemanager.
    pub fn on_reaped(&mut self, pid: u32) -> bool {
        let ended = self.servicemanager.take_if(|process| process.id() == pid);
        ended.map(ServiceManagerProcess::disown).is_some()
    }
}
