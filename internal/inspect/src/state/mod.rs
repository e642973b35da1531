//! The driver's state, as a report.

mod json;
mod text;

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use softbinder::Connection;
use softbinder_abi::android::Version;
use softbinder_abi::kernel::Context;
use softbinder_inspect_protocol::Client;
use softbinder_inspect_protocol::snapshot::{Call, Finding, Process, Snapshot};
use softbinder_text::Directory;

pub use self::json::faults_to_json;
use crate::service::ask_for_interfaces;
use crate::{Result, Schema};

/// Takes snapshots of one daemon.
#[derive(Debug)]
pub struct Observer<'a> {
    socket: &'a Path,
    client: Client,
    /// The nodes that were asked for their interface.
    asked: HashSet<u64>,
}

impl<'a> Observer<'a> {
    /// Connects to the daemon at `socket`.
    pub fn connect(socket: &'a Path) -> Result<Self> {
        Ok(Self { socket, client: Client::connect(socket)?, asked: HashSet::new() })
    }

    /// The version of Android that the daemon's clients speak.
    pub fn android(&self) -> Version {
        self.client.android()
    }

    /// The driver's state now.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let mut snapshot = self.client.state()?;
        self.add_missing_interfaces(&mut snapshot);
        Ok(snapshot)
    }

    /// The daemon learns an interface from the first call. A service that has had none is asked,
    /// once, and only if it and the servicemanager have a thread to spare.
    fn add_missing_interfaces(&mut self, snapshot: &mut Snapshot) {
        let is_ready = |process: &&Process| {
            let has_idle_thread = process.threads.iter().any(|it| it.in_pool && it.idle);
            process.context == Context::Binder && !process.frozen && has_idle_thread
        };
        let ready = snapshot.processes.iter().filter(is_ready);
        if !ready.clone().any(|process| process.is_context_manager) {
            return;
        }
        let ready: HashSet<_> = ready.map(|process| Some(process.id)).collect();
        let mut unknown: Vec<_> = snapshot.nodes.iter_mut().collect();
        unknown.retain(|it| it.interface.is_none() && !it.services.is_empty());
        unknown.retain(|node| ready.contains(&node.process) && self.asked.insert(node.id));
        if !unknown.is_empty()
            && let Ok(connection) = Connection::connect(self.socket)
        {
            let names = unknown.iter().map(|node| node.services[0].clone()).collect();
            for (node, answer) in unknown.into_iter().zip(ask_for_interfaces(&connection, names)) {
                node.interface = answer.interface;
            }
            connection.close();
        }
    }
}

/// A snapshot with names for its methods. It displays as the text of `softbinder state`.
#[derive(Debug)]
pub struct Report<'a> {
    snapshot: &'a Snapshot,
    directory: Directory<'a>,
    schema: &'a Schema,
}

impl<'a> Report<'a> {
    /// A report on `snapshot`, with the methods that `schema` names.
    pub fn new(snapshot: &'a Snapshot, schema: &'a Schema) -> Self {
        Self { snapshot, directory: Directory::new(snapshot), schema }
    }

    /// The daemon's words for `finding`, with the method names that the daemon does not know.
    pub fn message(&self, finding: &Finding) -> String {
        let wordings =
            finding.calls.iter().map(|call| (self.directory.call(call, None), self.call(call)));
        wordings.collect::<BTreeMap<_, _>>().iter().fold(
            finding.message.clone(),
            |text, (by_code, by_name)| {
                let mut pieces = text.split(by_code.as_str());
                let first = pieces.next().unwrap_or_default().to_owned();
                pieces.fold(first, |done, piece| {
                    let is_longer_code = piece.starts_with(|c: char| c.is_ascii_digit());
                    done + if is_longer_code { by_code } else { by_name } + piece
                })
            },
        )
    }

    fn call(&self, call: &Call) -> String {
        self.directory.call(call, self.method(call))
    }

    fn method(&self, call: &Call) -> Option<&'a str> {
        self.schema.method_name(self.directory.interface(call.node), call.code)
    }
}
