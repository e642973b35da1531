//! Gathers what the pictures show.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::rc::Rc;

use serde::Serialize;
use softbinder_inspect_protocol::record::ThreadId;
use softbinder_text::{Plain, count, thread_label};

use crate::parcel::Node;
use crate::trace::{Call, Described, Filter, Happening, Reader, Session, Thread};
use crate::{Result, Schema};

/// The most calls in a picture.
pub const MAX_CALLS: usize = 200_000;
/// The most characters of a call's arguments, or of its result, in a picture.
const MAX_TEXT_LEN: usize = 1000;

/// The calls of a trace, ready to be drawn. All text in it has its control characters escaped.
#[derive(Debug, Default)]
pub struct Timeline {
    pub(super) processes: BTreeMap<i32, Process>,
    pub(super) calls: Vec<DrawnCall>,
    /// When events were dropped, and how many.
    pub(super) gaps: Vec<(u64, u64)>,
    /// The ids of the calls that the page points out.
    pub(super) marked: BTreeSet<u64>,
    left_out: u64,
}

#[derive(Debug, Default)]
pub(super) struct Process {
    pub name: String,
    pub threads: BTreeMap<i32, ThreadLife>,
    pub died: Option<u64>,
}

#[derive(Debug, Default)]
pub(super) struct ThreadLife {
    pub name: String,
    /// When it joined the pool at the driver's request.
    pub spawned: Option<u64>,
    pub holds: Vec<DrawnHold>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct DrawnHold {
    pub text: String,
    pub start: u64,
    /// None if the trace ended first.
    pub end: Option<u64>,
}

#[derive(Debug, Serialize)]
pub(super) struct DrawnCall {
    pub id: u64,
    /// `IBookManager.addBookIn`.
    pub name: String,
    pub target: String,
    pub arguments: String,
    pub result: String,
    pub oneway: bool,
    pub failed: bool,
    pub sent: u64,
    pub delivered: Option<u64>,
    pub finished: Option<u64>,
    #[serde(skip)]
    pub node: Rc<Node>,
    pub caller: ThreadId,
    pub callee: ThreadId,
}

impl Timeline {
    /// All calls of the trace at `path`.
    pub fn of_file(path: &Path, schema: &Schema) -> Result<Self> {
        let mut session = Session::new(Reader::open(path)?, schema, Filter::default());
        let mut timeline = Self::default();
        while let Some(happening) = session.next_happening()? {
            timeline.add(&happening, schema);
        }
        Ok(timeline)
    }

    /// Has the page outline the calls with these ids, and open on them.
    pub fn mark(&mut self, calls: impl IntoIterator<Item = u64>) {
        self.marked.extend(calls);
    }

    /// Takes in what has happened next.
    pub fn add(&mut self, happening: &Happening, schema: &Schema) {
        match *happening {
            Happening::Call(_) if self.calls.len() == MAX_CALLS => self.left_out += 1,
            Happening::Call(ref call) => self.add_call(call, schema),
            Happening::Hold(ref hold) if self.left_out == 0 => {
                let drawn =
                    DrawnHold { text: hold.to_text(schema), start: hold.began, end: hold.ended };
                self.meet(&hold.thread).holds.push(drawn);
            }
            Happening::Dropped { time, events } => self.gaps.push((time, events)),
            Happening::Joined { time, ref thread, spawned: true } => {
                self.meet(thread).spawned = Some(time);
            }
            Happening::Died { time, pid } => {
                self.processes.entry(pid).or_default().died = Some(time)
            }
            _ => {}
        }
    }

    /// Says which calls it lacks, or is empty.
    pub fn omissions(&self) -> String {
        match self.left_out {
            0 => String::new(),
            calls => {
                format!(
                    "the picture leaves out {} after the first {MAX_CALLS}",
                    count(calls, "call")
                )
            }
        }
    }

    fn add_call(&mut self, call: &Call, schema: &Schema) {
        self.meet(&call.caller);
        if call.delivered.is_some() {
            self.meet(&call.callee);
        } else if call.callee.id.pid != 0 {
            self.meet_process(&call.callee);
        }
        let described = Described::new(call, schema);
        self.calls.push(DrawnCall {
            id: call.id,
            name: described.callee().to_string(),
            target: call.target.to_string(),
            arguments: shorten(described.arguments_text()),
            result: shorten(described.result_text()),
            oneway: call.is_oneway(),
            failed: described.went_wrong(),
            sent: call.sent,
            delivered: call.delivered,
            finished: call.finished,
            node: call.target.clone(),
            caller: call.caller.id,
            callee: call.callee.id,
        });
    }

    fn meet_process(&mut self, thread: &Thread) -> &mut Process {
        let process = self.processes.entry(thread.id.pid).or_default();
        if !thread.process_name.is_empty() {
            process.name = Plain(&thread.process_name).to_string();
        }
        process
    }

    fn meet(&mut self, thread: &Thread) -> &mut ThreadLife {
        let life = self.meet_process(thread).threads.entry(thread.id.tid).or_default();
        life.name = thread_label(thread.id, &thread.process_name, &thread.name);
        life
    }
}

fn shorten(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(MAX_TEXT_LEN) {
        text.truncate(end);
        text.push('…');
    }
    text
}
