//! The Trace Event Format, which ui.perfetto.dev opens.

use std::io::{self, Write};

use serde_json::{Value as Json, json};

use super::Timeline;
use super::layout::{Lane, Role, Span};

impl Timeline {
    /// Writes slices for calls, flow arrows from callers to servers, and tracks for queues.
    pub fn write_perfetto(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(br#"{"displayTimeUnit":"ns","traceEvents":["#)?;
        let mut separator = "\n";
        let mut emit =
            |event: Json| write!(out, "{}{event}", std::mem::replace(&mut separator, ",\n"));
        for group in self.lay_out() {
            let pid = group.pid;
            emit(
                json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": group.name}}),
            )?;
            if let Some(time) = group.died {
                emit(
                    json!({"ph": "i", "s": "p", "name": "exited", "pid": pid, "tid": pid, "ts": micros(time)}),
                )?;
            }
            for lane in &group.lanes {
                match lane.tid {
                    Some(tid) => self.thread_events(pid, tid, lane, &mut emit)?,
                    None => self.queue_events(pid, lane, &mut emit)?,
                }
            }
        }
        for &(time, events) in &self.gaps {
            let name = format!("{events} events dropped");
            emit(
                json!({"ph": "i", "s": "g", "name": name, "pid": 0, "tid": 0, "ts": micros(time)}),
            )?;
        }
        out.write_all(b"\n]}\n")
    }

    fn thread_events(
        &self,
        pid: i32,
        tid: i32,
        lane: &Lane,
        emit: &mut dyn FnMut(Json) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut emit = |mut event: Json| {
            (event["pid"], event["tid"]) = (pid.into(), tid.into());
            emit(event)
        };
        emit(json!({"ph": "M", "name": "thread_name", "args": {"name": lane.name}}))?;
        if let Some(time) = lane.spawned {
            emit(json!({"ph": "i", "s": "t", "name": "joined the pool", "ts": micros(time)}))?;
        }
        // On a track of their own, since a hold may outlast the call that it began in.
        for hold in &lane.holds {
            for (phase, time) in [("b", hold.start), ("e", hold.end.unwrap_or_else(|| self.end()))]
            {
                emit(json!({
                    "ph": phase, "cat": "hold", "name": format!("{} held back", lane.name),
                    "id2": {"local": format!("{:#x}", hold.start)}, "ts": micros(time),
                    "args": {"hold": hold.text},
                }))?;
            }
        }
        for &Span { call, role, start, end, .. } in &lane.spans {
            let call = &self.calls[call];
            let (verb, mut flow) = match role {
                Role::Serves => ("serve", json!({"ph": "f", "bp": "e"})),
                Role::Sends => ("send", json!({"ph": "s"})),
                Role::Waits | Role::Queued => ("call", json!({"ph": "s"})),
            };
            emit(json!({
                "ph": "X", "cat": "binder", "name": format!("{verb} {}", call.name),
                "ts": micros(start),
                // An arrow starts only from a slice that lasts.
                "dur": micros((end - start).max(1)),
                "args": {"target": call.target, "arguments": call.arguments, "result": call.result},
            }))?;
            if call.delivered.is_some() {
                (flow["cat"], flow["name"]) = ("binder".into(), "transaction".into());
                (flow["id"], flow["ts"]) = (call.id.into(), micros(start).into());
                emit(flow)?;
            }
        }
        Ok(())
    }

    fn queue_events(
        &self,
        pid: i32,
        lane: &Lane,
        emit: &mut dyn FnMut(Json) -> io::Result<()>,
    ) -> io::Result<()> {
        for span in &lane.spans {
            let call = &self.calls[span.call];
            for (phase, time) in [("b", span.start), ("e", span.end)] {
                emit(json!({
                    "ph": phase, "cat": "binder", "name": lane.name, "pid": pid, "tid": pid,
                    "id2": {"local": format!("{:#x}", call.id)}, "ts": micros(time),
                    "args": {"call": call.name},
                }))?;
            }
        }
        Ok(())
    }
}

fn micros(nanos: u64) -> f64 {
    nanos as f64 / 1e3
}
