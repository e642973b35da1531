//! One pass over a trace.

use std::fmt;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use softbinder_abi::kernel::TransactionFlags;
use softbinder_inspect_protocol::record::{Event, Record};
use softbinder_text::count;

use super::assemble::Assembler;
use super::reader::Step;
use super::recorder::TraceFile;
use super::{Call, Filter, Hold, Reader, Thread};
use crate::{Result, Schema};

/// After this long, a live call is shown though it has no result yet.
const OVERDUE: Duration = Duration::from_secs(1);

/// What a [`Session`] comes across. Times are nanoseconds since the trace began.
#[derive(Debug)]
pub enum Happening {
    /// A call has ended, or the trace has.
    Call(Call),
    /// A call of a live trace takes long. It will come again as [`Self::Call`].
    Overdue(Call),
    /// A hold has ended, or the trace has.
    Hold(Hold),
    /// The daemon dropped events.
    Dropped {
        /// When it could record again.
        time: u64,
        /// How many.
        events: u64,
    },
    /// A thread joined a pool.
    Joined {
        /// When.
        time: u64,
        /// Which.
        thread: Rc<Thread>,
        /// Whether the driver had asked for it.
        spawned: bool,
    },
    /// A process left.
    Died {
        /// When.
        time: u64,
        /// Which.
        pid: i32,
    },
    /// Nothing more is at hand: the moment to flush output.
    Lull,
}

/// What a trace held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Its records, but for those that a filter left out.
    pub records: u64,
    /// The calls among them.
    pub calls: u64,
    /// Those of them whose contents were withheld, as they were flagged `TF_CLEAR_BUF`.
    pub withheld: u64,
    /// The events that the daemon dropped because the reader was too slow.
    pub dropped: u64,
    /// The time of its last record.
    pub duration: Duration,
    /// How it ended.
    pub ending: Ending,
}

/// How a trace ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// As it should.
    #[default]
    Complete,
    /// Without its last record: the file is truncated, or the daemon stopped first.
    CutShort,
    /// With something that is no record, at this offset.
    Damaged(u64),
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&count(self.calls, "call"))?;
        if self.withheld > 0 {
            let how = "to see their contents, record with --include-sensitive";
            write!(f, "; {} flagged TF_CLEAR_BUF ({how})", self.withheld)?;
        }
        if self.dropped > 0 {
            write!(f, "; {} dropped, as the reader was too slow", count(self.dropped, "event"))?;
        }
        match self.ending {
            Ending::Complete => Ok(()),
            Ending::CutShort => f.write_str("; the trace is cut short"),
            Ending::Damaged(offset) => write!(f, "; the trace is damaged from byte {offset} on"),
        }
    }
}

/// Reads records, counts them, and saves them if asked.
pub(super) struct Pump {
    pub reader: Reader,
    pub file: Option<TraceFile>,
    pub summary: Summary,
}

pub(super) enum Progress {
    Record,
    Lull,
    Finished,
}

impl Pump {
    /// Takes one step. `keep` sees each record and says whether it counts.
    pub fn advance(&mut self, keep: impl FnOnce(&Record<'_>) -> bool) -> Result<Progress> {
        let damaged = Ending::Damaged(self.reader.offset());
        let bytes = match self.reader.step()? {
            Step::Record(bytes) => bytes,
            Step::Drained => return self.flush().map(|()| Progress::Lull),
            Step::EndOfInput => return self.finish(Ending::CutShort),
            Step::Garbage => return self.finish(damaged),
        };
        let Ok(record) = Record::decode(&bytes[4..]) else { return self.finish(damaged) };
        if record.as_ref().is_some_and(|record| !keep(record)) {
            return Ok(Progress::Record);
        }
        if let Some(file) = &mut self.file {
            file.write(bytes)?;
        }
        let summary = &mut self.summary;
        summary.records += 1;
        let Some(Record { time, event }) = record else { return Ok(Progress::Record) };
        summary.duration = summary.duration.max(Duration::from_nanos(time));
        match event {
            Event::Call { payload, .. } => {
                let is_flagged = payload.flags & TransactionFlags::CLEAR_BUF.bits() != 0;
                summary.calls += 1;
                summary.withheld +=
                    u64::from(is_flagged && payload.data.is_empty() && payload.size > 0);
            }
            Event::Dropped { events } => summary.dropped = summary.dropped.saturating_add(events),
            Event::End => return self.finish(Ending::Complete),
            _ => {}
        }
        Ok(Progress::Record)
    }

    fn flush(&mut self) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), TraceFile::flush)
    }

    fn finish(&mut self, ending: Ending) -> Result<Progress> {
        self.summary.ending = ending;
        self.flush().map(|()| Progress::Finished)
    }
}

/// One pass over a trace, which yields what happens in it.
pub struct Session<'a> {
    pump: Pump,
    assembler: Assembler<'a>,
    finished: bool,
}

impl<'a> Session<'a> {
    /// Goes through the calls of `reader` that `filter` admits. `schema` names their methods.
    pub fn new(reader: Reader, schema: &'a Schema, filter: Filter) -> Self {
        let pump = Pump { reader, file: None, summary: Summary::default() };
        Self { pump, assembler: Assembler::new(schema, filter), finished: false }
    }

    /// Also saves those calls, as a trace file.
    pub fn save_to(&mut self, path: &Path) -> Result<()> {
        self.pump.file = Some(TraceFile::create(path)?);
        Ok(())
    }

    /// The next thing that happens, or `None` at the end of the trace.
    pub fn next_happening(&mut self) -> Result<Option<Happening>> {
        while self.assembler.happenings.is_empty() && !self.finished {
            match self.pump.advance(|record| self.assembler.feed(record))? {
                Progress::Record => {}
                Progress::Lull => self.lull(),
                Progress::Finished => {
                    self.finished = true;
                    self.assembler.close();
                }
            }
        }
        Ok(self.assembler.happenings.pop_front())
    }

    /// What the trace has held so far.
    pub fn summary(&self) -> Summary {
        self.pump.summary
    }

    fn lull(&mut self) {
        let now = self.pump.reader.live_time(self.pump.summary.duration);
        if let Some(cutoff) = now.and_then(|now| now.checked_sub(OVERDUE)) {
            self.assembler.report_overdue(cutoff.as_nanos() as u64);
        }
        self.assembler.happenings.push_back(Happening::Lull);
    }
}
