//! `softbinder inject`.

use std::io::{self, Write};
use std::num::NonZeroU64;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::ensure;
use softbinder_inspect::state::faults_to_json;
use softbinder_inspect_protocol::{CallEffect, Calls, Client, Fault, FaultId, Injected, Victim};
use softbinder_text::{Phrase, Plain};

use super::options::{Aidl, Socket, parse_amount, parse_duration, unless_pipe_closed};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,

    /// Print the faults concerned as JSON
    #[arg(long, global = true)]
    json: bool,

    #[command(flatten)]
    socket: Socket,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make calls fail as if their target had died
    Dead(CallArgs),
    /// Make calls fail as if they did not fit their target's receive area
    TooLarge(CallArgs),
    /// Keep calls from their target for a while
    Delay {
        /// How long, such as 250ms or 2s
        #[arg(value_parser = parse_duration)]
        time: Duration,
        #[command(flatten)]
        calls: CallArgs,
    },
    /// Freeze a process: two-way calls to it fail, and oneway calls wait
    Freeze(VictimArgs),
    /// Let a process use only part of its receive area
    Shrink {
        /// How much, such as 4096 or 16KiB
        #[arg(value_parser = parse_size)]
        size: u64,
        #[command(flatten)]
        victim: VictimArgs,
    },
    /// Show the faults in force
    List,
    /// Lift a fault, or all of them
    Clear {
        /// The fault's number
        id: Option<FaultId>,
    },
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("target").required(true).multiple(true))]
struct CallArgs {
    /// Calls to the service of this name
    #[arg(long, value_name = "NAME", group = "target")]
    service: Option<String>,

    /// Calls to objects of this interface
    #[arg(long, value_name = "NAME", group = "target")]
    interface: Option<String>,

    /// Calls of this method: NAME or INTERFACE.NAME with --aidl, or a code
    #[arg(long, group = "target")]
    method: Option<String>,

    /// Only the Nth such call from now on [default: all]
    #[arg(long, value_name = "N")]
    nth: Option<NonZeroU64>,

    #[command(flatten)]
    aidl: Aidl,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct VictimArgs {
    /// The process that hosts this service
    #[arg(long, value_name = "NAME")]
    service: Option<String>,

    /// The process with this pid
    #[arg(long)]
    pid: Option<i32>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    unless_pipe_closed(inject(args))
}

fn inject(args: Args) -> anyhow::Result<ExitCode> {
    let mut daemon = Client::connect(&args.socket.path()?)?;
    let mut prefix = "";
    let faults = match args.action {
        Action::Dead(calls) => vec![calls.inject(CallEffect::Dead, &mut daemon)?],
        Action::TooLarge(calls) => vec![calls.inject(CallEffect::TooLarge, &mut daemon)?],
        Action::Delay { time, calls } => vec![calls.inject(CallEffect::Delay(time), &mut daemon)?],
        Action::Freeze(victim) => vec![daemon.inject(Fault::Freeze(victim.into()))?],
        Action::Shrink { size, victim } => vec![daemon.inject(Fault::Shrink(victim.into(), size))?],
        Action::List => daemon.faults()?,
        Action::Clear { id } => {
            prefix = "lifted ";
            let lifted = daemon.lift(id)?;
            ensure!(id.is_none() || !lifted.is_empty(), "no such fault is in force");
            lifted
        }
    };
    if args.json {
        writeln!(io::stdout(), "{}", faults_to_json(&faults))?;
    } else {
        faults.iter().try_for_each(|fault| writeln!(io::stdout(), "{prefix}{}", Phrase(fault)))?;
    }
    Ok(ExitCode::SUCCESS)
}

impl CallArgs {
    fn inject(self, effect: CallEffect, daemon: &mut Client) -> anyhow::Result<Injected> {
        let mut calls =
            Calls { service: self.service, interface: self.interface, code: None, nth: self.nth };
        let nodes = daemon.state()?.nodes;
        let target = calls.service.as_ref().map(|name| {
            let node = nodes.iter().find(|node| node.services.contains(name));
            if node.is_none() {
                eprintln!("softbinder: there is no service \"{}\" yet", Plain(name));
            }
            node.and_then(|node| node.interface.as_deref())
        });
        match self.method.as_deref().map(|method| method.parse().map_err(|_| method)) {
            Some(Err(name)) => {
                let interface = calls.interface.as_deref().or(target.flatten());
                let schema = self.aidl.load()?.for_android(daemon.android());
                let (interface, code) = schema.find_method(interface, name)?;
                // The service says it all, also for a call whose token the driver may not see.
                calls.interface = calls.interface.or(calls.service.is_none().then_some(interface));
                calls.code = Some(code);
            }
            code => calls.code = code.and_then(Result::ok),
        }
        Ok(daemon.inject(Fault::Calls(calls, effect))?)
    }
}

impl From<VictimArgs> for Victim {
    fn from(args: VictimArgs) -> Self {
        args.pid.map_or_else(|| Self::Service(args.service.unwrap_or_default()), Self::Pid)
    }
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    const KIB: f64 = 1024.0;
    let units =
        [("", 1.0), ("B", 1.0), ("K", KIB), ("KiB", KIB), ("M", KIB * KIB), ("MiB", KIB * KIB)];
    parse_amount(text, &units).map(|bytes| bytes as u64).ok_or("expected bytes, KiB or MiB")
}
