//! One tool's connection.

use std::io;
use std::time::Duration;

use softbinder_inspect_protocol::record::{self, MAX_PAYLOAD_LIMIT};
use softbinder_inspect_protocol::snapshot::LAYOUT;
use softbinder_inspect_protocol::{Capture, Request, Response, first_release};
use softbinder_wire::handshake::{decode_frame, encode_frame, frame_len};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;

use super::Tools;
use super::health::examine;
use super::tracer::{Batch, Tracer};
use crate::daemon::handle::ModelHandle;
use crate::model::Detail;

const MAX_TRACERS: usize = 8;
/// How often a trace's records are fetched from the model's thread.
const DRAIN_INTERVAL: Duration = Duration::from_millis(25);

/// Serves one connection of the daemon's owner, until either side is gone.
pub async fn serve(mut stream: UnixStream, model: ModelHandle) {
    while let Some(request) = read_request(&mut stream).await {
        let response = match request {
            Request::Trace { payload_limit } | Request::TraceSensitive { payload_limit } => {
                let sensitive = matches!(request, Request::TraceSensitive { .. });
                match start_trace(&model, Capture { payload_limit, sensitive }).await {
                    Some(Ok(tracer)) => return trace(stream, &model, tracer).await,
                    Some(Err(reason)) => Some(Response::Refused(reason)),
                    None => None,
                }
            }
            Request::State { layout: LAYOUT } => {
                examine(&model, Detail::Full).await.map(|it| Response::State(it.0))
            }
            Request::State { .. } => Some(Response::Refused(
                "it is from another release than this tool; use the same for both".into(),
            )),
            Request::FirstReleaseState => {
                let Some((snapshot, _)) = examine(&model, Detail::Full).await else { return };
                match stream.write_all(&first_release::encode_state(&snapshot)).await {
                    Ok(()) => continue,
                    Err(_) => return,
                }
            }
            Request::ListFaults => {
                model.run(|driver, host| Response::Faults(host.tools.faults.list(driver))).await
            }
            Request::Lift(id) => {
                let lifted = model.run(move |driver, host| host.tools.faults.lift(driver, id));
                lifted.await.map(Response::Faults)
            }
            Request::Inject(fault) => {
                let injected = model.run(|driver, host| {
                    let Tools { faults, names, .. } = &mut host.tools;
                    faults.inject(driver, names, fault)
                });
                let respond = |injected| Response::Faults(vec![injected]);
                injected.await.map(|it| it.map_or_else(Response::Refused, respond))
            }
        };
        let Some(response) = response else { return };
        if stream.write_all(&encode_frame(&response)).await.is_err() {
            return;
        }
    }
}

async fn read_request(stream: &mut UnixStream) -> Option<Request> {
    let mut prefix = [0; 4];
    stream.read_exact(&mut prefix).await.ok()?;
    let mut body = vec![0; frame_len(prefix).ok()?];
    stream.read_exact(&mut body).await.ok()?;
    decode_frame(&body).ok()
}

async fn start_trace(model: &ModelHandle, capture: Capture) -> Option<Result<usize, String>> {
    if capture.payload_limit > MAX_PAYLOAD_LIMIT {
        return Some(Err(format!("a trace holds at most {MAX_PAYLOAD_LIMIT} bytes of a payload")));
    }
    let batch = Batch::new();
    let started = model.run(move |_, host| match &mut host.tools.tracers {
        tracers if tracers.len() < MAX_TRACERS => {
            Ok(tracers.insert(Tracer::new(batch, capture, host.android)))
        }
        _ => Err(format!("{MAX_TRACERS} traces are running already, which is the limit")),
    });
    started.await
}

async fn trace(mut stream: UnixStream, model: &ModelHandle, tracer: usize) {
    let streamed = stream_records(&mut stream, model, tracer).await;
    let rest = model.run(move |_, host| host.tools.tracers.remove(tracer).finish()).await;
    if let (Ok(()), Some((batch, end))) = (streamed, rest) {
        // A reader that has left misses nothing that it wants.
        let _ = stream.write_all(batch.bytes()).await;
        let _ = stream.write_all(&end).await;
    }
}

/// Sends records until the reader asks for the end. Only this task ever waits for a slow reader.
async fn stream_records(
    stream: &mut UnixStream,
    model: &ModelHandle,
    tracer: usize,
) -> io::Result<()> {
    stream.write_all(&[encode_frame(&Response::Tracing), record::header()].concat()).await?;
    let mut spare = Batch::new();
    while tokio::time::timeout(DRAIN_INTERVAL, stream.read_u8()).await.is_err() {
        let swapped = model.run(move |_, host| host.tools.tracers[tracer].swap(spare));
        spare = swapped.await.ok_or(io::ErrorKind::BrokenPipe)?;
        stream.write_all(spare.bytes()).await?;
    }
    Ok(())
}
