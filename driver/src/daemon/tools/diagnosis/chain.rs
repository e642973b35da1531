//! Follows a call that is being served to the thread or the queue that holds it up.

use softbinder_inspect_protocol::record::ThreadId;
use softbinder_inspect_protocol::snapshot::{Activity, Call, Frame, Process, Thread, Wait};
use softbinder_text::Phrase;

use super::Scene;

/// How many nested calls of a chain are spelled out. Those nearest to its end are kept.
const MAX_STEPS: usize = 8;

/// Where a call is being served: a frame on a thread's stack.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub process: &'a Process,
    pub thread: &'a Thread,
    pub depth: usize,
}

impl<'a> Place<'a> {
    /// Every call that `process` is serving.
    pub fn all(process: &'a Process) -> impl Iterator<Item = Self> {
        process.threads.iter().flat_map(move |thread| {
            let is_serving = |&depth: &usize| matches!(thread.stack[depth], Frame::Serving(_));
            (0..thread.stack.len()).filter(is_serving).map(move |depth| Self {
                process,
                thread,
                depth,
            })
        })
    }

    pub fn call(self) -> &'a Call {
        self.thread.stack[self.depth].call()
    }

    pub fn thread_id(self) -> ThreadId {
        ThreadId { pid: self.process.pid, tid: self.thread.tid }
    }

    /// The call that the thread has made while serving this one, and waits for.
    pub fn nested(self) -> Option<&'a Call> {
        self.thread.stack.get(self.depth + 1).map(Frame::call)
    }

    /// What its thread does, if that is known.
    fn explain(self, scene: &Scene<'_>) -> Option<String> {
        let (id, activity) = (self.thread_id(), &self.thread.activity);
        let thread = scene.names.thread(id);
        if self.process.frozen {
            return Some(format!("{} is frozen", scene.names.process(id.pid)));
        }
        if matches!(activity, Activity::Unknown | Activity::Stopped(_)) {
            return None;
        }
        // Only a nested call is served above the bottom of a stack.
        let has_come_back = self.depth > 0;
        let hint = match activity.wait() {
            Some(Wait::Futex) if has_come_back => {
                "; that thread was called back while it waited for its own call, so look for a \
                 lock that it took before that call"
            }
            _ => "",
        };
        Some(format!("{thread} {}{hint}", Phrase(activity)))
    }
}

/// A call, the call that its server waits for, and so on.
pub struct Chain<'a> {
    pub first: Place<'a>,
    nested: Vec<&'a Call>,
    /// Where the last call is served; none if it is queued.
    last: Option<Place<'a>>,
}

impl<'a> Chain<'a> {
    pub fn follow(first: Place<'a>, scene: &Scene<'a>) -> Self {
        let mut chain = Self { first, nested: Vec::new(), last: Some(first) };
        // Each call is younger than the one before it, so this ends.
        while let Some(call) = chain.last.and_then(Place::nested) {
            chain.nested.push(call);
            chain.last = scene.served.get(&call.id).copied();
        }
        chain
    }

    pub fn calls(&self) -> Vec<Call> {
        [self.first.call()].iter().chain(&self.nested).map(|&&call| call).collect()
    }

    pub fn last_call(&self) -> &'a Call {
        self.nested.last().copied().unwrap_or(self.first.call())
    }

    /// What follows the words for the first call: each nested call, and what the last thread does.
    pub fn explain(&self, scene: &Scene<'_>) -> String {
        let skipped = self.nested.len().saturating_sub(MAX_STEPS);
        let mut steps =
            Vec::from_iter((skipped > 0).then(|| format!("{skipped} calls further on")));
        for call in &self.nested[skipped..] {
            let place = match scene.served.get(&call.id) {
                Some(place) => format!("served by {}", scene.names.thread(place.thread_id())),
                None if call.held => "which is held back on purpose".to_owned(),
                None => format!("queued for {}", scene.names.process(call.to_pid)),
            };
            let (caller, called) = (scene.names.thread(call.from), scene.names.call(call, None));
            steps.push(format!("{caller} waits for {called}, {place}"));
        }
        steps.extend(self.last.and_then(|last| last.explain(scene)));
        steps.iter().map(|step| format!("; {step}")).collect()
    }
}
