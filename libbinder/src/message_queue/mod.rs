//! Android's fast message queue: a ring in shared memory that one process writes and others read,
//! without a call. It has the layout of libfmq's, so the other end can be C++.
//!
//! One end makes a [`MessageQueue`] and sends its [descriptor](MessageQueue::descriptor), which is
//! AIDL's `android.hardware.common.fmq.MQDescriptor`. The other [opens](MessageQueue::open) that.
//!
//! ```
//! use softbinder::message_queue::MessageQueue;
//!
//! let mut writer = MessageQueue::<i16>::synchronized(256)?;
//! let mut reader = writer.try_clone()?;
//! std::thread::spawn(move || writer.write_blocking(&[3, 4], None));
//!
//! let mut samples = [0; 2];
//! reader.read_blocking(&mut samples, None)?;
//! assert_eq!(samples, [3, 4]);
//! # Ok::<(), softbinder::Status>(())
//! ```

mod event_flag;
mod fixed_size;
mod plan;
mod region;
mod ring;
#[cfg(test)]
mod tests;

use std::fmt;
use std::marker::PhantomData;
use std::time::{Duration, Instant};

pub use event_flag::EventFlag;
#[doc(hidden)]
pub use fixed_size::Fields;
pub use fixed_size::{FixedSize, Layout};
use plan::{Flavor, Plan};
use ring::Ring;

use crate::parcel::bad_value;
use crate::{Parcelable, ParcelableMetadata, Result, Status, StatusCode};

/// One end of a queue of `T`. A queue has one writer.
///
/// The peer is not trusted. A descriptor, counter or message that it has corrupted gives
/// [`StatusCode::BadValue`].
pub struct MessageQueue<T> {
    ring: Ring,
    /// The bytes of the messages on their way in or out.
    scratch: Vec<u8>,
    messages: PhantomData<fn(T) -> T>,
}

impl<T: FixedSize> MessageQueue<T> {
    /// A new queue with one reader, whose writer never overtakes it: `SynchronizedReadWrite`.
    pub fn synchronized(capacity: usize) -> Result<Self> {
        Self::of(Plan::create(T::LAYOUT.size(), capacity, Flavor::Synchronized)?)
    }

    /// A new queue with any number of readers, whose writer waits for none: `UnsynchronizedWrite`.
    pub fn unsynchronized(capacity: usize) -> Result<Self> {
        Self::of(Plan::create(T::LAYOUT.size(), capacity, Flavor::Unsynchronized)?)
    }

    /// Another end of the queue of an `MQDescriptor`. The messages in it stay.
    pub fn open<D: Parcelable + ParcelableMetadata>(descriptor: &D) -> Result<Self> {
        Self::of(Plan::from_descriptor(descriptor)?)
    }

    /// The queue's `MQDescriptor`, as the type that was generated for your interface.
    pub fn descriptor<D: Parcelable + ParcelableMetadata + Default>(&self) -> Result<D> {
        self.ring.plan().to_descriptor()
    }

    /// Another end, for another thread.
    pub fn try_clone(&self) -> Result<Self> {
        Self::of(self.ring.plan().clone())
    }

    fn of(plan: Plan) -> Result<Self> {
        let ring = Ring::open(plan, T::LAYOUT.size())?;
        Ok(Self { ring, scratch: Vec::new(), messages: PhantomData })
    }

    /// How many messages the ring holds.
    pub fn capacity(&self) -> usize {
        self.ring.size() / T::LAYOUT.size()
    }

    /// It exceeds the capacity if the writer has overtaken this reader.
    pub fn available_to_read(&self) -> Result<usize> {
        Ok(self.ring.unread()? / T::LAYOUT.size())
    }

    /// How many messages fit without overtaking the reader.
    pub fn available_to_write(&self) -> Result<usize> {
        Ok(self.capacity().saturating_sub(self.available_to_read()?))
    }

    /// The flag that blocking uses. A queue that C++ has made may have none.
    pub fn event_flag(&self) -> Option<&EventFlag> {
        self.ring.event_flag()
    }

    /// Writes all of `messages` or none, and wakes nobody.
    ///
    /// A synchronized queue that lacks the room gives [`StatusCode::WouldBlock`].
    pub fn write(&mut self, messages: &[T]) -> Result<()> {
        self.make_scratch(messages.len())?;
        let slots = self.scratch.chunks_exact_mut(T::LAYOUT.size());
        messages.iter().zip(slots).for_each(|(message, slot)| message.store(slot));
        self.ring.write(&self.scratch)
    }

    /// Fills all of `messages` or none, and wakes nobody.
    ///
    /// With fewer in the queue, it gives [`StatusCode::WouldBlock`]. A reader that was overtaken
    /// gets [`StatusCode::NotEnoughData`] once, and goes on after the newest message. If a message
    /// is no valid `T`, those that were asked for with it are used up too.
    pub fn read(&mut self, messages: &mut [T]) -> Result<()> {
        self.make_scratch(messages.len())?;
        self.ring.read(&mut self.scratch)?;
        let invalid = || bad_value(format!("a message is no valid {}", std::any::type_name::<T>()));
        for (message, slot) in messages.iter_mut().zip(self.scratch.chunks_exact(T::LAYOUT.size()))
        {
            *message = T::load(slot).ok_or_else(invalid)?;
        }
        Ok(())
    }

    /// Waits for room, writes, and wakes the reader. Gives [`StatusCode::TimedOut`] after `timeout`.
    ///
    /// The wait outlasts the reader's process, so set a timeout if that may die.
    pub fn write_blocking(&mut self, messages: &[T], timeout: Option<Duration>) -> Result<()> {
        self.block(EventFlag::NOT_FULL, EventFlag::NOT_EMPTY, timeout, |it| it.write(messages))
    }

    /// Waits for messages, reads, and wakes the writer. Gives [`StatusCode::TimedOut`] after `timeout`.
    pub fn read_blocking(&mut self, messages: &mut [T], timeout: Option<Duration>) -> Result<()> {
        self.block(EventFlag::NOT_EMPTY, EventFlag::NOT_FULL, timeout, |it| it.read(messages))
    }

    fn block(
        &mut self,
        awaited: u32,
        done: u32,
        timeout: Option<Duration>,
        mut attempt: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.blocking_flag()?;
        let start = Instant::now();
        loop {
            match attempt(self) {
                Err(error) if error == StatusCode::WouldBlock => {
                    let left = timeout.map(|timeout| timeout.saturating_sub(start.elapsed()));
                    if left == Some(Duration::ZERO) {
                        return Err(StatusCode::TimedOut.into());
                    }
                    self.blocking_flag()?.wait(awaited, left)?;
                }
                // An invalid message has made room too.
                outcome => return self.blocking_flag()?.wake(done).and(outcome),
            }
        }
    }

    fn blocking_flag(&self) -> Result<&EventFlag> {
        let why = "only a synchronized queue with an event flag can block";
        let flag = self.event_flag().filter(|_| self.ring.plan().flavor == Flavor::Synchronized);
        flag.ok_or_else(|| Status::transaction_failed(StatusCode::InvalidOperation, why))
    }

    fn make_scratch(&mut self, count: usize) -> Result<()> {
        if count > self.capacity() {
            let capacity = self.capacity();
            return Err(bad_value(format!("{count} messages never fit a queue of {capacity}")));
        }
        self.scratch.clear();
        self.scratch.resize(count * T::LAYOUT.size(), 0);
        Ok(())
    }
}

impl<T: FixedSize> fmt::Debug for MessageQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MessageQueue")
            .field("flavor", &self.ring.plan().flavor)
            .field("capacity", &self.capacity())
            .finish()
    }
}
