//! The bytes of a queue, whatever its messages are.
//!
//! Two counters hold the bytes that have been read and written so far, and a position in the ring is
//! a counter modulo the ring's size. The peer can write anything to them, so each is checked
//! whenever it is loaded.

use std::sync::atomic::{AtomicU64, Ordering, fence};

use super::EventFlag;
use super::plan::{Flavor, Part, Plan};
use super::region::Region;
use crate::parcel::bad_value;
use crate::{Result, Status, StatusCode};

pub struct Ring {
    plan: Plan,
    bytes: Region,
    read: ReadCounter,
    written: Region,
    event_flag: Option<EventFlag>,
}

enum ReadCounter {
    Shared(Region),
    /// Each reader of an unsynchronized queue counts for itself.
    Own(AtomicU64),
}

#[derive(Clone, Copy)]
struct Counters {
    read: u64,
    written: u64,
}

impl Counters {
    fn unread(self) -> usize {
        self.written.wrapping_sub(self.read).try_into().unwrap_or(usize::MAX)
    }
}

impl Ring {
    pub fn open(plan: Plan, quantum: usize) -> Result<Self> {
        if quantum == 0 || usize::try_from(plan.quantum) != Ok(quantum) {
            return Err(bad_value(format!(
                "the queue's messages have {} bytes, not {quantum}",
                plan.quantum
            )));
        }
        let bytes = plan.map(Part::Ring, quantum)?;
        if !bytes.len().is_multiple_of(quantum) {
            return Err(bad_value(format!(
                "a ring of {} bytes ends within a message",
                bytes.len()
            )));
        }
        let read = match plan.flavor {
            Flavor::Synchronized => {
                ReadCounter::Shared(plan.map(Part::ReadCounter, size_of::<u64>())?)
            }
            Flavor::Unsynchronized => ReadCounter::Own(AtomicU64::new(0)),
        };
        let written = plan.map(Part::WriteCounter, size_of::<u64>())?;
        let flag = plan.has(Part::EventFlag).then(|| plan.map(Part::EventFlag, size_of::<u32>()));
        Ok(Self { event_flag: flag.transpose()?.map(EventFlag), plan, bytes, read, written })
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    pub fn event_flag(&self) -> Option<&EventFlag> {
        self.event_flag.as_ref()
    }

    pub fn unread(&self) -> Result<usize> {
        self.counters().map(Counters::unread)
    }

    /// `source` is no longer than the ring.
    pub fn write(&mut self, source: &[u8]) -> Result<()> {
        let now = self.counters()?;
        if self.is_synchronized() && source.len() > self.size() - now.unread() {
            return Err(StatusCode::WouldBlock.into());
        }
        let offset = self.offset(now.written);
        let (first, wrapped) = source.split_at(source.len().min(self.size() - offset));
        self.bytes.copy_in(offset, first);
        self.bytes.copy_in(0, wrapped);
        self.written
            .counter()
            .store(now.written.wrapping_add(source.len() as u64), Ordering::Release);
        Ok(())
    }

    pub fn read(&mut self, target: &mut [u8]) -> Result<()> {
        let (now, length) = (self.counters_unless_overtaken()?, target.len());
        if length > now.unread() {
            return Err(StatusCode::WouldBlock.into());
        }
        let offset = self.offset(now.read);
        let (first, wrapped) = target.split_at_mut(length.min(self.size() - offset));
        self.bytes.copy_out(offset, first);
        self.bytes.copy_out(0, wrapped);
        // The writer may have come round during the copy.
        fence(Ordering::Acquire);
        self.counters_unless_overtaken()?;
        self.read_counter().store(now.read.wrapping_add(length as u64), Ordering::Release);
        Ok(())
    }

    fn is_synchronized(&self) -> bool {
        self.plan.flavor == Flavor::Synchronized
    }

    fn offset(&self, counter: u64) -> usize {
        (counter % self.size() as u64) as usize
    }

    fn read_counter(&self) -> &AtomicU64 {
        match &self.read {
            ReadCounter::Shared(region) => region.counter(),
            ReadCounter::Own(counter) => counter,
        }
    }

    fn counters(&self) -> Result<Counters> {
        let load_read = || self.read_counter().load(Ordering::Acquire);
        let mut now =
            Counters { read: load_read(), written: self.written.counter().load(Ordering::Acquire) };
        let is_overfull = |now: Counters| self.is_synchronized() && now.unread() > self.size();
        // An end that neither reads nor writes can see both move between its two loads.
        if is_overfull(now) && load_read() != now.read {
            now.read = now.written.wrapping_sub(self.size() as u64);
        }
        let is_aligned = |counter: u64| counter.is_multiple_of(self.plan.quantum as u64);
        if is_overfull(now) || !is_aligned(now.read) || !is_aligned(now.written) {
            let (Counters { read, written }, size) = (now, self.size());
            return Err(bad_value(format!(
                "the queue's counters are corrupt: {read} bytes read and {written} written, of a ring of {size}"
            )));
        }
        Ok(now)
    }

    fn counters_unless_overtaken(&self) -> Result<Counters> {
        let now = self.counters()?;
        if now.unread() > self.size() {
            self.read_counter().store(now.written, Ordering::Release);
            let why = "the queue's writer has overtaken this reader, and messages are lost";
            return Err(Status::transaction_failed(StatusCode::NotEnoughData, why));
        }
        Ok(now)
    }
}
