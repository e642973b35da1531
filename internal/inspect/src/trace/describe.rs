//! A call as a line of text or of JSON.

use std::fmt;
use std::time::Duration;

use serde::Serialize;
use softbinder::{
    DEBUG_PID_TRANSACTION, EXTENSION_TRANSACTION, INTERFACE_TRANSACTION, Status, StatusCode,
};
use softbinder_abi::hidl::Method as HidlMethod;
use softbinder_abi::kernel::{Reason, Refusal, TransactionFlags, br};
use softbinder_aidl::model::{Method, TypeKind};
use softbinder_inspect_protocol::USER_CODES;
use softbinder_text::{Bytes, Callee, Elapsed, Plain, count};

use super::call::{Call, Message, Outcome, Thread};
use super::{Happening, hidl};
use crate::parcel::{Answer, Fields, Value};
use crate::{Schema, json};

const NO_EXCEPTION: [u8; 4] = [0; 4];

/// A call with its payloads decoded.
#[derive(Debug)]
pub struct Described<'a> {
    pub(crate) call: &'a Call,
    method: Option<&'a str>,
    arguments: Fields,
    result: CallResult,
}

/// How a call ended. In JSON, the variant is the `status`.
#[derive(Debug, Serialize)]
#[serde(tag = "status", rename_all = "snake_case")]
enum CallResult {
    Ok {
        value: Option<Value>,
        out: Fields,
    },
    Exception {
        code: i32,
        name: String,
        message: String,
        service_error: Option<i32>,
    },
    /// The callee failed the transaction as a whole.
    Error {
        code: i32,
        name: String,
    },
    /// The driver did.
    Failed {
        name: &'static str,
        message: String,
    },
    /// It was answered, but the answer is not in the trace.
    Withheld,
    Superseded,
    Unfinished,
    Unknown,
}

impl<'a> Described<'a> {
    /// Decodes `call` as far as `schema` allows.
    pub fn new(call: &'a Call, schema: &'a Schema) -> Self {
        let method = call.interface.as_ref().and_then(|it| schema.method(it, call.code));
        // Without its token a call is not that method's, or was not recorded.
        let decodable = method.filter(|_| call.token_end.is_some());
        let request = call.decoder(&call.request, schema);
        let start = call.token_end.unwrap_or(0);
        let arguments = match call.request.buffers.size {
            0 => request.arguments(start, decodable),
            _ => {
                let names = hidl_method(call).map(|method| method.signature().arguments);
                hidl::fields(&call.request, start, names.unwrap_or_default())
            }
        };
        let result = match &call.outcome {
            Outcome::Unfinished => CallResult::Unfinished,
            Outcome::Superseded => CallResult::Superseded,
            Outcome::Unknown => CallResult::Unknown,
            Outcome::Done => CallResult::Ok { value: None, out: Fields::default() },
            Outcome::Failed { command, refusal } => CallResult::failed(call, *command, refusal),
            Outcome::Replied(reply) => CallResult::of_reply(call, reply, decodable, schema),
        };
        Self {
            call,
            method: schema.method_name(call.interface.as_deref(), call.code),
            arguments,
            result,
        }
    }

    /// `IBookManager.addBookIn`.
    pub(crate) fn callee(&self) -> Callee<'a> {
        let Call { interface, code, .. } = self.call;
        Callee { interface: interface.as_deref(), method: self.method, code: *code }
    }

    pub(crate) fn went_wrong(&self) -> bool {
        use CallResult::{Error, Exception, Failed};
        matches!(self.result, Exception { .. } | Error { .. } | Failed { .. })
    }

    pub(crate) fn arguments_text(&self) -> String {
        with_note_on_gaps(self.arguments.to_string(), &self.call.request, self.call)
    }

    pub(crate) fn result_text(&self) -> String {
        let text = match &self.result {
            CallResult::Ok { .. } if self.call.is_oneway() => "delivered".into(),
            CallResult::Ok { value, out } => {
                let parts = value.iter().map(Value::to_string);
                let parts = parts.chain((!out.is_empty()).then(|| out.to_string()));
                let text = parts.collect::<Vec<_>>().join(", ");
                let text = match &self.call.outcome {
                    Outcome::Replied(reply) => with_note_on_gaps(text, reply, self.call),
                    _ => text,
                };
                if text.is_empty() { "ok".into() } else { text }
            }
            CallResult::Exception { service_error: Some(error), message, .. } => {
                format!("service-specific error {error}: \"{}\"", Plain(message))
            }
            CallResult::Exception { name, message, .. } => {
                format!("{name} exception: \"{}\"", Plain(message))
            }
            CallResult::Error { name, .. } => format!("error {name}"),
            CallResult::Failed { name, message } => format!("{name}: {message}"),
            CallResult::Unfinished if self.call.delivered.is_some() => "still being served".into(),
            CallResult::Unfinished => "still queued".into(),
            CallResult::Superseded => "replaced by a later call".into(),
            CallResult::Withheld => "<withheld>".into(),
            CallResult::Unknown => "unknown, as events were dropped".into(),
        };
        match self.call.fault {
            Some(0) => format!("{text} (injected by the schedule)"),
            Some(fault) => format!("{text} (injected fault {fault})"),
            None => text,
        }
    }

    fn to_json(&self) -> String {
        let call = self.call;
        let reply = match &call.outcome {
            Outcome::Replied(reply) => Some(reply),
            _ => None,
        };
        json::to_line(&Line::Call {
            id: call.id,
            time_ns: call.sent,
            caller: Party::new(&call.caller),
            callee: Party::new(&call.callee),
            node: Some(call.target.id).filter(|&id| id != 0),
            service: call.target.service.as_deref(),
            interface: call.interface.as_deref(),
            method: self.method,
            code: call.code,
            oneway: call.is_oneway(),
            arguments: &self.arguments,
            result: &self.result,
            queued_ns: call.queued(),
            served_ns: call.served(),
            request_bytes: call.request.size,
            reply_bytes: reply.map(|reply| reply.size),
            complete: [Some(&call.request), reply].iter().flatten().all(|it| missing(it) == 0),
            fault: call.fault,
        })
    }
}

fn hidl_method(call: &Call) -> Option<HidlMethod> {
    HidlMethod::find(call.interface.as_deref()?, call.code)
}

fn missing(message: &Message) -> u64 {
    let of_buffers = message.buffers.size.saturating_sub(message.buffers.bytes.len() as u64);
    message.size.saturating_sub(message.data.len() as u64).saturating_add(of_buffers)
}

fn with_note_on_gaps(text: String, message: &Message, call: &Call) -> String {
    let is_secret = call.is_secret() || message.flags.contains(TransactionFlags::CLEAR_BUF);
    match Bytes(missing(message)) {
        Bytes(0) => text,
        size if is_secret && message.data.is_empty() => format!("<{size} withheld>"),
        size if text.is_empty() => format!("<{size} not recorded>"),
        size => format!("{text}, <{size} more not recorded>"),
    }
}

impl CallResult {
    fn of_reply(call: &Call, reply: &Message, method: Option<&Method>, schema: &Schema) -> Self {
        if reply.data.is_empty() && reply.size > 0 {
            return Self::Withheld;
        }
        if reply.flags.contains(TransactionFlags::STATUS_CODE) {
            let number = reply.data.first_chunk().map_or(i32::MIN, |it| i32::from_le_bytes(*it));
            return match StatusCode::from_raw(number) {
                Some(code) => Self::Error { code: number, name: code.to_string() },
                None => Self::Ok { value: None, out: Fields::default() },
            };
        }
        if (call.has_buffers() || hidl_method(call).is_some())
            && reply.data.starts_with(&NO_EXCEPTION)
        {
            return Self::of_hidl_results(reply);
        }
        let decoder = call.decoder(reply, schema);
        let answer = match call.code {
            INTERFACE_TRANSACTION => decoder.bare_answer(TypeKind::String),
            DEBUG_PID_TRANSACTION => decoder.bare_answer(TypeKind::Int),
            EXTENSION_TRANSACTION => decoder.bare_answer(TypeKind::Binder),
            code if !USER_CODES.contains(&code) => decoder.raw_answer(),
            _ => match (&call.interface, method) {
                (Some(interface), Some(method)) if schema.is_legacy_manager(interface) => {
                    decoder.legacy_manager_answer(method)
                }
                (Some(_), _) => decoder.answer(method),
                (None, _) => decoder.raw_answer(),
            },
        };
        match answer {
            Answer::Returned { value, out } => Self::Ok { value, out },
            Answer::Threw(status) => Self::threw(&status),
        }
    }

    fn of_hidl_results(reply: &Message) -> Self {
        let mut values = hidl::values(reply, NO_EXCEPTION.len());
        let value = if values.len() > 1 { Some(Value::List(values)) } else { values.pop() };
        Self::Ok { value, out: Fields::default() }
    }

    fn threw(status: &Status) -> Self {
        Self::Exception {
            code: status.exception_code().to_raw(),
            name: status.exception_code().to_string(),
            message: status.message().to_owned(),
            service_error: status.service_specific_error(),
        }
    }

    fn failed(call: &Call, command: u32, refusal: &Refusal) -> Self {
        let is_servers_death =
            refusal.reason() == Reason::Dead && refusal.pid == call.callee.id.pid;
        let message = match call.delivered {
            Some(_) if call.is_oneway() => {
                format!("pid {} ended while it served the call", refusal.pid)
            }
            // The call itself has arrived, so nothing else can have been refused.
            Some(_) if !is_servers_death => format!("the reply was not delivered: {refusal}"),
            _ => refusal.to_string(),
        };
        Self::Failed { name: br::name(command).unwrap_or("BR_ERROR"), message }
    }
}

impl fmt::Display for Described<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let call = self.call;
        write!(f, "{} {} -> {} ", Seconds(call.sent), call.caller, call.callee)?;
        match &call.target.service {
            Some(service) => write!(f, "\"{}\" ", Plain(service))?,
            None if call.target.id != 0 => write!(f, "node {} ", call.target.id)?,
            None => {}
        }
        let oneway = if call.is_oneway() { "oneway " } else { "" };
        write!(f, "{oneway}{}({}) = {}", self.callee(), self.arguments_text(), self.result_text())?;
        let elapsed = |nanos| Elapsed(Duration::from_nanos(nanos));
        match (call.queued().map(elapsed), call.served().map(elapsed)) {
            (Some(queued), Some(served)) => write!(f, " [queued {queued}, served {served}]"),
            (Some(queued), None) => write!(f, " [queued {queued}]"),
            (None, _) => Ok(()),
        }
    }
}

struct Seconds(u64);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:10.6}", Duration::from_nanos(self.0).as_secs_f64())
    }
}

impl Happening {
    /// Its line in a trace's text, if it has one.
    pub fn to_text(&self, schema: &Schema) -> Option<String> {
        match self {
            Self::Call(call) | Self::Overdue(call) => {
                Some(Described::new(call, schema).to_string())
            }
            Self::Hold(hold) => Some(format!(
                "{} {} was {}",
                Seconds(hold.began),
                hold.thread,
                hold.to_text(schema)
            )),
            Self::Dropped { time, events } => Some(format!(
                "{} {} dropped here, as the reader was too slow",
                Seconds(*time),
                count(*events, "event")
            )),
            _ => None,
        }
    }

    /// Its line in a trace's JSON, if it has one.
    pub fn to_json(&self, schema: &Schema) -> Option<String> {
        match *self {
            Self::Call(ref call) => Some(Described::new(call, schema).to_json()),
            Self::Hold(ref hold) => Some(json::to_line(&hold.to_json(schema))),
            Self::Dropped { time, events } => {
                Some(json::to_line(&Line::Dropped { time_ns: time, events }))
            }
            _ => None,
        }
    }
}

/// A line of `softbinder trace --json`. This is a released format: only add to it.
#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[expect(clippy::large_enum_variant, reason = "lives only while it is written")]
enum Line<'a> {
    Call {
        id: u64,
        time_ns: u64,
        caller: Party<'a>,
        callee: Party<'a>,
        node: Option<u64>,
        service: Option<&'a str>,
        interface: Option<&'a str>,
        method: Option<&'a str>,
        code: u32,
        oneway: bool,
        arguments: &'a Fields,
        result: &'a CallResult,
        queued_ns: Option<u64>,
        served_ns: Option<u64>,
        request_bytes: u64,
        reply_bytes: Option<u64>,
        complete: bool,
        fault: Option<u64>,
    },
    Dropped {
        time_ns: u64,
        events: u64,
    },
}

#[derive(Serialize)]
pub(super) struct Party<'a> {
    pid: Option<i32>,
    process: Option<&'a str>,
    tid: Option<i32>,
    thread: Option<&'a str>,
}

impl<'a> Party<'a> {
    pub fn new(thread: &'a Thread) -> Self {
        let (id, name) =
            (|id| (id != 0).then_some(id), |name: &'a str| (!name.is_empty()).then_some(name));
        Self {
            pid: id(thread.id.pid),
            process: name(&thread.process_name),
            tid: id(thread.id.tid),
            thread: name(&thread.name),
        }
    }
}
