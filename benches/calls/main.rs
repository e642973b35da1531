//! Criterion's view of calls between processes, for comparing one commit with another.
//!
//! ```text
//! cargo bench -p softbinder-benches --bench calls [-- FILTER]
//! ```

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::process::ExitCode;

use anyhow::Result;
use criterion::{BenchmarkId, Criterion, Throughput};
use softbinder_benches::load::{ONEWAY_BATCH, SMALL};
use softbinder_benches::roles::ours::{self, IBench};
use softbinder_benches::{Bus, Party, roles};

fn main() -> ExitCode {
    roles::dispatch(roles::play, || {
        let folder = tempfile::tempdir()?;
        let bus = Bus::start(&folder, None)?;
        let bench = ours::open(&bus.socket)?;
        let socket = folder.path().join("direct");
        let _server = Party::start(&mut roles::role("socket-server", &socket)?)?;

        let mut criterion = Criterion::default().configure_from_args();
        latency(&mut criterion, &*bench, UnixStream::connect(socket)?);
        payload_sizes(&mut criterion, &*bench);
        oneway(&mut criterion, ours::oneway_batches(bench));
        criterion.final_summary();
        Ok(())
    })
}

fn latency(criterion: &mut Criterion, bench: &dyn IBench, mut socket: UnixStream) {
    let mut group = criterion.benchmark_group("latency");
    group.bench_function("softbinder", |bencher| bencher.iter(|| bench.echo(&SMALL).unwrap()));
    group.bench_function("socket", |bencher| {
        let mut message = SMALL;
        bencher.iter(|| {
            socket.write_all(&message).unwrap();
            socket.read_exact(&mut message).unwrap();
        });
    });
}

fn payload_sizes(criterion: &mut Criterion, bench: &dyn IBench) {
    let mut group = criterion.benchmark_group("payload");
    for size in [64, 1 << 10, 16 << 10, 256 << 10, 1000 << 10] {
        let data = vec![1; size];
        group.throughput(Throughput::Bytes(size as u64));
        group.bench_function(BenchmarkId::from_parameter(size), |bencher| {
            bencher.iter(|| bench.consume(&data).unwrap());
        });
    }
}

fn oneway(criterion: &mut Criterion, mut batch: impl FnMut() -> Result<()>) {
    let mut group = criterion.benchmark_group("oneway");
    group.throughput(Throughput::Elements(ONEWAY_BATCH));
    group.bench_function("delivered", |bencher| bencher.iter(|| batch().unwrap()));
}
