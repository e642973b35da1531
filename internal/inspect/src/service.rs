//! Calls from the shell.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use serde::Serialize;
use softbinder::{Connection, Context, FLAG_CLEAR_BUF, FLAG_ONEWAY, Parcel, SpIBinder, StatusCode};
use softbinder_abi::hidl;
use softbinder_aidl::model::Direction;
use softbinder_hidl::HidlParcel;
use softbinder_text::Plain;

use crate::parcel::{Answer, Decoder, Encoder, Value, write_spelled};
use crate::{Error, Result, Schema, json};

/// How long services get to name their interfaces.
const PATIENCE: Duration = Duration::from_secs(2);
/// How many services are asked at once.
const ASKED_AT_ONCE: usize = 16;

/// A registered service.
#[derive(Debug, Serialize)]
pub struct Listed {
    /// Its name.
    pub name: String,
    /// Its interface, unless it has none or is too busy to say.
    pub interface: Option<String>,
}

impl Listed {
    /// The released format of `softbinder service list --json`.
    pub fn to_json(services: &[Self]) -> String {
        json::to_line(&services)
    }
}

/// The service that is registered as `name`.
pub fn find(connection: &Connection, name: &str) -> Result<SpIBinder> {
    connection.check_service(name)?.ok_or_else(|| {
        let name = Plain(name);
        Error::Input(format!("there is no service \"{name}\"; `softbinder service list` shows all"))
    })
}

/// The services of `hwbinder`, if that device has a servicemanager. HIDL has each service under all
/// its interfaces; `IBase` is left out.
pub fn list_hidl(socket: &Path) -> Result<Vec<Listed>> {
    let builder = Connection::builder().socket(socket).context(Context::HwBinder);
    let manager = softbinder_hidl::verbatim(builder).connect()?.context_object();
    let list = |manager| softbinder_hidl::call(&manager, hidl::Method::List, |_| Ok(()));
    let reply = match manager.and_then(list) {
        Err(error) if error == StatusCode::DeadObject => return Ok(Vec::new()),
        reply => reply?,
    };
    let listed = reply.read_hidl_strings()?.into_iter().filter_map(|name| {
        let (interface, _) = name.split_once('/').filter(|(it, _)| *it != hidl::BASE)?;
        Some(Listed { name: name.to_owned(), interface: Some(interface.to_owned()) })
    });
    Ok(listed.collect())
}

/// Asks each of the services `names` for its interface. Those that hang hold up no other for long.
pub fn ask_for_interfaces(connection: &Connection, names: Vec<String>) -> Vec<Listed> {
    let (answers, answered) = mpsc::channel();
    let mut listed: Vec<_> =
        names.into_iter().map(|name| Listed { name, interface: None }).collect();
    let (mut next, mut awaited) = (0, HashSet::new());
    while next < listed.len() || !awaited.is_empty() {
        if next < listed.len() && awaited.len() < ASKED_AT_ONCE {
            let (connection, answers) = (connection.clone(), answers.clone());
            let (index, name) = (next, listed[next].name.clone());
            thread::spawn(move || {
                let service = connection.check_service(&name).ok().flatten();
                let interface = service.and_then(|service| service.interface_descriptor().ok());
                // Nobody listens once the time is up.
                let _ = answers.send((index, interface.filter(|name| !name.is_empty())));
            });
            awaited.insert(next);
            next += 1;
        } else if let Ok((index, interface)) = answered.recv_timeout(PATIENCE) {
            listed[index].interface = interface;
            awaited.remove(&index);
        } else {
            awaited.clear();
        }
    }
    listed
}

/// Calls the method `name` with one word of JSON for each argument. Returns the result as JSON;
/// for a method with `out` arguments, an object that holds them and the result as `return`.
pub fn call_method(
    connection: &Connection,
    service: &SpIBinder,
    schema: &Schema,
    name: &str,
    words: &[String],
) -> Result<String> {
    let descriptor = service.interface_descriptor()?;
    let (interface, method) = schema.require_method(&descriptor, name)?;
    if schema.is_legacy_manager(&descriptor) {
        let remedy = "use `softbinder service list` or `softbinder service check`";
        return Err(Error::Input(format!(
            "up to Android 10 the servicemanager has no AIDL; {remedy}"
        )));
    }
    let mut data = Parcel::new();
    data.write_interface_token(&descriptor)?;
    Encoder::new(schema, &|name| find(connection, name)).arguments(&mut data, method, words)?;

    let flags = [(method.oneway, FLAG_ONEWAY), (interface.is_sensitive, FLAG_CLEAR_BUF)];
    let flags = flags.iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| flag).sum();
    let failed = |status| Error::Method(name.to_owned(), status);
    let reply = service.submit_transact(method.code, data, flags).map_err(failed)?;
    if method.oneway {
        return Ok(json::to_line(&Value::Null));
    }
    let (value, mut out) = match Decoder::new(schema, reply.as_bytes(), &[]).answer(Some(method)) {
        Answer::Returned { value, out } => (value, out),
        Answer::Threw(status) => return Err(failed(status)),
    };
    if out.is_empty() && method.arguments.iter().all(|it| it.direction == Direction::In) {
        return Ok(json::to_line(&value));
    }
    out.named.splice(..0, value.map(|value| ("return".to_owned(), value)));
    Ok(json::to_line(&out))
}

/// Calls `code` with arguments in Android's spelling, and returns the reply. As on Android, the
/// interface token is put in front.
pub fn call_code(service: &SpIBinder, code: u32, oneway: bool, words: &[String]) -> Result<Parcel> {
    let mut data = Parcel::new();
    let descriptor = service.interface_descriptor()?;
    if !descriptor.is_empty() {
        data.write_interface_token(&descriptor)?;
    }
    write_spelled(&mut data, words)?;
    Ok(service.submit_transact(code, data, if oneway { FLAG_ONEWAY } else { 0 })?)
}

/// A parcel as Android's `service call` shows it: 32-bit words, then the bytes as ASCII.
pub fn hex_dump(bytes: &[u8]) -> String {
    let line = |bytes: &[u8], width: usize| {
        let words =
            bytes.as_chunks().0.iter().map(|word| format!("{:08x} ", u32::from_le_bytes(*word)));
        let shown = |&byte: &u8| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' };
        let (words, text): (String, String) = (words.collect(), bytes.iter().map(shown).collect());
        format!("{words:width$}'{text}'")
    };
    match bytes.len() {
        0 => "Parcel(NULL)".to_owned(),
        1..=16 => format!("Parcel({})", line(bytes, 0)),
        _ => {
            let lines = bytes.chunks(16).enumerate();
            let lines =
                lines.map(|(row, bytes)| format!("\n  {:#010x}: {}", 16 * row, line(bytes, 36)));
            format!("Parcel({})", lines.collect::<String>())
        }
    }
}

/// Has `service` describe its state to `out`.
///
/// The text goes through a pipe, so that the service never holds the user's terminal. If `out`
/// leads to one, control characters are escaped.
pub fn dump(
    service: &SpIBinder,
    words: &[String],
    out: &mut (impl Write + Send),
    is_terminal: bool,
) -> Result<()> {
    let failed = |cause| Error::File { path: "standard output".into(), cause };
    let (text, pipe) = io::pipe().map_err(failed)?;
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    thread::scope(|scope| {
        let copier = scope.spawn(move || match is_terminal {
            true => BufReader::new(text).split(b'\n').try_for_each(|line| {
                let mut shown = String::new();
                for c in String::from_utf8_lossy(&line?).chars() {
                    match c != '\t' && Plain::must_escape(c) {
                        true => shown.extend(c.escape_default()),
                        false => shown.push(c),
                    }
                }
                writeln!(out, "{shown}")
            }),
            false => io::copy(&mut &text, out).map(drop),
        });
        let dumped = service.dump(pipe, &words);
        match copier.join().expect("copying does not panic") {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            copied => copied.map_err(failed).and(dumped.map_err(Error::from)),
        }
    })
}
