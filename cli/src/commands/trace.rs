//! `softbinder trace`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::bail;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use softbinder_inspect::picture::Timeline;
use softbinder_inspect::trace::{
    Capture, Ending, Filter, Happening, Reader, Session, create_private,
};
use softbinder_inspect::{Error, Summary};
use softbinder_inspect_protocol::record::MAX_PAYLOAD_LIMIT;
use softbinder_text::Plain;

use super::options::{Aidl, Socket, unless_pipe_closed};

#[derive(clap::Args)]
pub struct Args {
    /// A saved trace to read [default: the running daemon, until Ctrl-C]
    #[arg(value_name = "FILE", conflicts_with_all = ["socket", "payload_limit", "include_sensitive"])]
    input: Option<PathBuf>,

    #[command(flatten)]
    aidl: Aidl,

    /// Print one line of JSON for each call
    #[arg(long, conflicts_with = "quiet")]
    json: bool,

    /// Print no calls, as with --html and --perfetto
    #[arg(short, long)]
    quiet: bool,

    /// Save the trace, to be read back later
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the calls as a page with a timeline for each thread
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Export the calls for ui.perfetto.dev
    #[arg(long, value_name = "FILE")]
    perfetto: Option<PathBuf>,

    /// Only calls to this service or interface (may be repeated)
    #[arg(long, value_name = "NAME")]
    service: Vec<String>,

    /// Only calls from or to this process (may be repeated)
    #[arg(long)]
    pid: Vec<i32>,

    /// Only calls of this method: NAME, INTERFACE.NAME or a code (may be repeated)
    #[arg(long)]
    method: Vec<String>,

    /// How much of each payload to record
    #[arg(
        long,
        value_name = "BYTES",
        default_value_t = Capture::default().payload_limit,
        value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_PAYLOAD_LIMIT)),
    )]
    payload_limit: u32,

    /// Also record the payloads of calls flagged TF_CLEAR_BUF, which may hold secrets
    #[arg(long)]
    include_sensitive: bool,

    #[command(flatten)]
    socket: Socket,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    unless_pipe_closed(trace(&args))
}

fn trace(args: &Args) -> anyhow::Result<ExitCode> {
    let (schema, reader) = (args.aidl.load()?, open(args)?);
    let schema = schema.for_android(reader.android());
    let (services, pids, methods) = (args.service.clone(), args.pid.clone(), args.method.clone());
    let filter = Filter { services, pids, methods };
    if let Some(method) = filter.unknown_method(&schema) {
        bail!("no known interface has a method \"{}\"; give its file with --aidl", Plain(method));
    }
    let mut session = Session::new(reader, &schema, filter);
    // Before the trace, which a wrong path would otherwise waste.
    let mut files = Files { taken: Vec::from_iter(args.input.clone()) };
    if let Some(path) = &args.output {
        session.save_to(files.claim(path)?)?;
    }
    let (html, perfetto) = (files.create(&args.html)?, files.create(&args.perfetto)?);
    let mut timeline = (html.is_some() || perfetto.is_some()).then(Timeline::default);
    let has_files = args.output.is_some() || timeline.is_some();
    let mut out =
        (args.json || !args.quiet && timeline.is_none()).then(|| BufWriter::new(io::stdout()));
    if args.input.is_none() {
        eprintln!("softbinder: tracing until Ctrl-C");
    }

    while let Some(happening) = session.next_happening()? {
        timeline.iter_mut().for_each(|timeline| timeline.add(&happening, &schema));
        let Some(lines) = &mut out else { continue };
        let line = if args.json { happening.to_json(&schema) } else { happening.to_text(&schema) };
        let printed = match (line, happening) {
            (Some(line), _) => writeln!(lines, "{line}"),
            (None, Happening::Lull) => lines.flush(),
            (None, _) => Ok(()),
        };
        match printed {
            // The files are still wanted.
            Err(error) if has_files && error.kind() == io::ErrorKind::BrokenPipe => out = None,
            printed => printed?,
        }
    }
    let flushed = out.as_mut().map_or(Ok(()), Write::flush);

    let summary = session.summary();
    eprintln!("softbinder: {summary}");
    if let Some(timeline) = &timeline {
        draw(args, timeline, summary, html, perfetto)?;
    }
    flushed?;
    Ok(if matches!(summary.ending, Ending::Damaged(_)) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    })
}

fn open(args: &Args) -> anyhow::Result<Reader> {
    if let Some(path) = &args.input {
        return Ok(Reader::open(path)?);
    }
    let capture = Capture { payload_limit: args.payload_limit, sensitive: args.include_sensitive };
    let (reader, stopper) = Reader::live(&args.socket.path()?, capture)?;
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGTERM])?;
    std::thread::spawn(move || {
        let mut signals = signals.forever();
        signals.next();
        stopper.stop();
        // A second one does not wait for a backlog to be printed.
        signals.next().map(signal_hook::low_level::emulate_default_handler)
    });
    Ok(reader)
}

type Picture<'a> = Option<(&'a Path, BufWriter<File>)>;

fn draw(
    args: &Args,
    timeline: &Timeline,
    summary: Summary,
    html: Picture<'_>,
    perfetto: Picture<'_>,
) -> anyhow::Result<()> {
    let mut note = summary.to_string();
    let limit = timeline.omissions();
    if !limit.is_empty() {
        eprintln!("softbinder: {limit}; choose some with --service, --pid or --method");
        note = format!("{note}; {limit}");
    }
    if let Some((path, mut file)) = html {
        let name = args.input.as_deref().unwrap_or(path).file_stem().unwrap_or_default();
        let written = timeline.write_html(&name.to_string_lossy(), &note, &mut file);
        written.and_then(|()| file.flush()).map_err(Error::in_file(path))?;
    }
    if let Some((path, mut file)) = perfetto {
        timeline
            .write_perfetto(&mut file)
            .and_then(|()| file.flush())
            .map_err(Error::in_file(path))?;
    }
    Ok(())
}

/// The files of one run, none of which may overwrite another.
struct Files {
    taken: Vec<PathBuf>,
}

impl Files {
    fn claim<'a>(&mut self, path: &'a Path) -> anyhow::Result<&'a Path> {
        let identity = |path: &Path| {
            let file = path.metadata().ok().filter(|file| file.is_file())?;
            Some((file.dev(), file.ino()))
        };
        if identity(path).is_some() && self.taken.iter().any(|it| identity(it) == identity(path)) {
            bail!("{} is named twice: writing it would destroy its other use", path.display());
        }
        self.taken.push(path.to_owned());
        Ok(path)
    }

    fn create<'a>(&mut self, path: &'a Option<PathBuf>) -> anyhow::Result<Picture<'a>> {
        path.as_deref().map(|path| Ok((path, create_private(self.claim(path)?)?))).transpose()
    }
}
