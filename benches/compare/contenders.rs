//! Who takes part, and the processes that each one needs.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use softbinder_benches::roles::{role, under_run};
use softbinder_benches::{Bus, Party, Rig};
use tempfile::TempDir;

use crate::{dbus, java, ndk};

const HOGS: usize = 2;
const FAN_IN: usize = 16;
const CROWD: u64 = 1000;
const CROWD_NODES: u64 = 100_000;
const DEVICE: &str = "/dev/binder";
const SECOND_DEVICE: &str = "/dev/vndbinder";

/// One set of processes, and how they are run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Contender {
    pub setup: Setup,
    pub pace: Option<Pace>,
    /// Whether `SOFTBINDER_SPIN` is left at its default, or is off.
    pub spins: bool,
}

/// A pause before each burst of calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pace {
    pub pause: Duration,
    pub burst: u64,
}

impl Contender {
    pub fn start(self, folder: &TempDir) -> Result<Rig> {
        let mut rig = self.setup.start(folder, (!self.spins).then_some("off"))?;
        if let Some(Pace { pause, burst }) = self.pace {
            rig.pace(pause, burst)?;
        }
        Ok(rig)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Setup {
    Socket,
    BusySocket,
    FanInSocket,
    SmallCall,
    Busy,
    LargeCall,
    Oneway,
    FanIn,
    /// Two rsbinder programs under `softbinder run`.
    Unmodified,
    /// A client and a server in C++.
    Ndk,
    /// A client and a server in Java.
    Java,
    /// The first `bindService` of a new JVM, to a process that has yet to be started.
    JavaFirstBind,
    Crowded,
    /// A daemon whose tracer has left. No build is without the hooks, so this is "off".
    OnceTraced,
    Traced,
    SmallRpc,
    LargeRpc,
    Dbus,
    /// softbinder's library on the kernel's driver.
    Kernel,
    KernelRsbinder,
}

impl Setup {
    /// What to call it when another is set over it.
    pub fn family(self) -> &'static str {
        match self {
            Self::Socket | Self::BusySocket | Self::FanInSocket => "socket",
            Self::SmallRpc | Self::LargeRpc => "rsbinder",
            Self::Kernel | Self::KernelRsbinder => "kernel",
            Self::Dbus => "D-Bus",
            _ => "softbinder",
        }
    }

    /// Why it cannot run on this machine.
    pub fn obstacle(&self) -> Option<&'static str> {
        match self {
            Self::Dbus if !dbus::is_installed() => Some("dbus-daemon is not installed"),
            Self::Ndk if !ndk::has_compiler() => Some("there is no C++ compiler; set CXX"),
            Self::Java | Self::JavaFirstBind if !java::has_tools() => {
                Some("it takes a JDK and Maven")
            }
            Self::Kernel | Self::KernelRsbinder if !Path::new(SECOND_DEVICE).exists() => {
                Some("this kernel has no Binder devices; try benches/on-kernel")
            }
            _ => None,
        }
    }

    fn start(self, folder: &TempDir, spin: Option<&'static str>) -> Result<Rig> {
        let bus = || Bus::start(folder, spin);
        let socket = tempfile::tempdir_in(folder)?.keep().join("socket");
        let sockets = |clients| direct(&socket, &["socket-server"], "socket-client", clients);
        match self {
            Self::Socket => sockets(1),
            Self::BusySocket => Ok(sockets(1)?.beside_hogs(HOGS)),
            Self::FanInSocket => sockets(FAN_IN),
            Self::SmallCall => bus()?.into_rig("small", 1),
            Self::Busy => Ok(bus()?.into_rig("small", 1)?.beside_hogs(HOGS)),
            Self::LargeCall => bus()?.into_rig("large", 1),
            Self::Oneway => bus()?.into_rig("oneway", 1),
            Self::FanIn => bus()?.into_rig("small", FAN_IN),
            Self::Unmodified => unmodified(spin),
            Self::Ndk => ndk::start(&socket),
            Self::Java => java::start_calls(folder.path(), &socket),
            Self::JavaFirstBind => java::start_binds(folder.path()),
            Self::Crowded => crowded(bus()?),
            Self::OnceTraced => traced(bus()?, |_, tracer| drop(tracer)),
            Self::Traced => traced(bus()?, Rig::add_helper),
            Self::SmallRpc => direct(&socket, &["rpc-server"], "rpc-small", 1),
            Self::LargeRpc => direct(&socket, &["rpc-server"], "rpc-large", 1),
            Self::Dbus => direct(&socket, &["dbus-daemon", "dbus-server"], "dbus-client", 1),
            Self::Kernel => direct(DEVICE.as_ref(), &["server"], "small", 1),
            Self::KernelRsbinder => direct(SECOND_DEVICE.as_ref(), &[], "rsbinder-pair", 1),
        }
    }
}

/// A rig without softbinder's daemon.
fn direct(address: &Path, helpers: &[&str], client: &str, clients: usize) -> Result<Rig> {
    let mut rig = Rig::default();
    for helper in helpers {
        rig.add_helper(Party::start(&mut role(helper, address)?)?);
    }
    for _ in 0..clients {
        rig.add_client(&mut role(client, address)?)?;
    }
    Ok(rig)
}

fn unmodified(spin: Option<&str>) -> Result<Rig> {
    let mut run = under_run(&["--no-servicemanager"], &role("rsbinder-pair", DEVICE)?)?;
    run.envs(spin.map(|spin| ("SOFTBINDER_SPIN", spin)));
    let mut rig = Rig::default();
    rig.add_client(&mut run)?;
    Ok(rig)
}

fn crowded(mut bus: Bus) -> Result<Rig> {
    let mut crowd = Vec::new();
    for _ in 0..CROWD {
        let mut resident = bus.join("resident")?;
        resident.ask(&format!("trade {}", CROWD_NODES / CROWD))?;
        crowd.push(resident);
    }
    let (procs, nodes) = (bus.daemon.ask_one("procs")?, bus.daemon.ask_one("nodes")?);
    ensure!(procs >= CROWD && nodes >= CROWD_NODES, "only {procs} processes and {nodes} nodes");
    let mut rig = bus.into_rig("small", 1)?;
    crowd.into_iter().for_each(|resident| rig.add_bystander(resident));
    Ok(rig)
}

fn traced(bus: Bus, place_tracer: fn(&mut Rig, Party)) -> Result<Rig> {
    let tracer = bus.join("tracer")?;
    let mut rig = bus.into_rig("small", 1)?;
    place_tracer(&mut rig, tracer);
    Ok(rig)
}
