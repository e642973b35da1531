//! `softbinder service`.

mod timeout;

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::ensure;
use softbinder::{Connection, SpIBinder};
use softbinder_abi::android::Version;
use softbinder_inspect::Schema;
use softbinder_inspect::service::{self, Listed};
use softbinder_text::Plain;

use super::options::{Aidl, Socket, parse_amount, parse_duration, unless_pipe_closed};
use timeout::Progress;

/// As long as `dumpsys` waits.
const DUMP_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,

    /// Give up after this long, in seconds or with a unit such as 500ms; 0 never gives up
    /// [default: 10 for dump, otherwise 0]
    #[arg(long, global = true, value_name = "TIME", value_parser = parse_timeout)]
    timeout: Option<Duration>,

    #[command(flatten)]
    socket: Socket,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the registered services with their interfaces
    List {
        /// Print them as JSON
        #[arg(long)]
        json: bool,
    },
    /// Say whether a service is registered; the exit code is 1 if it is not
    Check {
        /// The service
        name: String,
    },
    /// Call a method by name with JSON arguments, or by code with typed words
    #[command(after_help = "Examples:\n  \
        softbinder service call --aidl aidl books addBookInout '{\"name\": \"Dune\", \"price\": 30}'\n  \
        softbinder service call books 7 s16 Dune")]
    Call {
        /// The service
        name: String,
        /// The method's name (with --aidl), or its transaction code
        method: String,
        /// By name: one JSON value for each argument. By code: i32 N, i64 N, f N, d N, s16 TEXT,
        /// null or fd FILE
        #[arg(value_name = "ARG", allow_negative_numbers = true)]
        arguments: Vec<String>,
        /// For a call by code: expect no reply
        #[arg(long)]
        oneway: bool,
        #[command(flatten)]
        aidl: Aidl,
    },
    /// Have a service describe its state, as dumpsys does
    Dump {
        /// The service
        name: String,
        /// Words for the service
        #[arg(value_name = "ARG", trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
}

fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let seconds = parse_amount(text, &[("", 1.0)]).map(|seconds| format!("{seconds}s"));
    parse_duration(seconds.as_deref().unwrap_or(text))
        .map_err(|_| "expected seconds, or a number with us, ms, s or min")
}

pub fn run(Args { action, timeout, socket }: Args) -> anyhow::Result<ExitCode> {
    let socket = socket.path()?;
    let timeout = timeout.or(matches!(action, Action::Dump { .. }).then_some(DUMP_TIMEOUT));
    // Before the time starts to run, since a large folder of AIDL takes a while.
    let schema = match &action {
        Action::Call { method, aidl, .. } if method.parse::<u32>().is_err() => Some(aidl.load()?),
        _ => None,
    };
    let calls = move |out: &mut Progress| act(action, schema, &socket, out);
    unless_pipe_closed(timeout::run(timeout.filter(|timeout| !timeout.is_zero()), calls))
}

fn is_of_hidl(socket: &Path, name: &str) -> anyhow::Result<bool> {
    Ok(name.contains('@') && service::list_hidl(socket)?.iter().any(|it| it.name == name))
}

fn find(
    connection: &Connection,
    socket: &Path,
    name: &str,
    progress: &Progress,
) -> anyhow::Result<SpIBinder> {
    ensure!(
        !is_of_hidl(socket, name)?,
        "\"{}\" is a service of HIDL, which this command can only list and check",
        Plain(name)
    );
    let service = service::find(connection, name)?;
    progress.waiting_for(format!("the service \"{}\"", Plain(name)));
    Ok(service)
}

fn act(
    action: Action,
    schema: Option<Schema>,
    socket: &Path,
    out: &mut Progress,
) -> anyhow::Result<ExitCode> {
    let connection = &Connection::connect(socket)?;
    out.waiting_for("the servicemanager");
    match action {
        Action::List { json } => {
            let names = connection.list_services()?;
            out.waiting_for("the services to name their interfaces");
            let mut services = service::ask_for_interfaces(connection, names);
            out.waiting_for("the servicemanager of hwbinder");
            // A foreign context manager there may know nothing of HIDL.
            match service::list_hidl(socket) {
                Ok(of_hidl) => services.extend(of_hidl),
                Err(error) => {
                    eprintln!("softbinder: cannot list the services of hwbinder: {error}")
                }
            }
            if json {
                writeln!(out, "{}", Listed::to_json(&services))?;
            }
            for Listed { name, interface } in services.iter().filter(|_| !json) {
                writeln!(out, "{}: [{}]", Plain(name), Plain(interface.as_deref().unwrap_or("")))?;
            }
        }
        Action::Check { name } => {
            let found = connection.check_service(&name)?.is_some() || is_of_hidl(socket, &name)?;
            writeln!(
                out,
                "Service {}: {}",
                Plain(&name),
                if found { "found" } else { "not found" }
            )?;
            return Ok(ExitCode::from(u8::from(!found)));
        }
        Action::Call { name, method, arguments, oneway, .. } => {
            let target = find(connection, socket, &name, out)?;
            if let Some(schema) = schema {
                ensure!(
                    !oneway,
                    "--oneway is for calls by code; AIDL says which methods are oneway"
                );
                let android = Version::new(connection.android_version()).unwrap_or_default();
                let schema = schema.for_android(android);
                let result =
                    service::call_method(connection, &target, &schema, &method, &arguments)?;
                writeln!(out, "{result}")?;
            } else {
                let reply = service::call_code(&target, method.parse()?, oneway, &arguments)?;
                writeln!(out, "Result: {}", service::hex_dump(reply.as_bytes()))?;
            }
        }
        Action::Dump { name, arguments } => {
            let target = find(connection, socket, &name, out)?;
            service::dump(&target, &arguments, out, io::stdout().is_terminal())?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
