//! `softbinder service`.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::ensure;
use softbinder::Connection;
use softbinder_abi::inspect::Plain;
use softbinder_inspect::service::{self, Listed};

use super::options::{Aidl, Socket, unless_pipe_closed};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,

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

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let socket = args.socket.path()?;
    unless_pipe_closed(act(args.action, &Connection::connect(socket)?))
}

fn act(action: Action, connection: &Connection) -> anyhow::Result<ExitCode> {
    let mut out = io::stdout();
    match action {
        Action::List { json } => {
            let services = service::ask_for_interfaces(connection, connection.list_services()?);
            if json {
                writeln!(out, "{}", Listed::to_json(&services))?;
            }
            for Listed { name, interface } in services.iter().filter(|_| !json) {
                writeln!(out, "{}: [{}]", Plain(name), Plain(interface.as_deref().unwrap_or("")))?;
            }
        }
        Action::Check { name } => {
            let found = connection.check_service(&name)?.is_some();
            writeln!(
                out,
                "Service {}: {}",
                Plain(&name),
                if found { "found" } else { "not found" }
            )?;
            return Ok(ExitCode::from(u8::from(!found)));
        }
        Action::Call { name, method, arguments, oneway, aidl } => {
            let target = service::find(connection, &name)?;
            if let Ok(code) = method.parse() {
                let reply = service::call_code(&target, code, oneway, &arguments)?;
                writeln!(out, "Result: {}", service::hex_dump(reply.as_bytes()))?;
            } else {
                ensure!(
                    !oneway,
                    "--oneway is for calls by code; AIDL says which methods are oneway"
                );
                let result =
                    service::call_method(connection, &target, &aidl.load()?, &method, &arguments)?;
                writeln!(out, "{result}")?;
            }
        }
        Action::Dump { name, arguments } => {
            service::dump(&service::find(connection, &name)?, &arguments, &mut out)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
