//! All that comes to a supervisor or leaves it: calls, closes, its timer, and requests.

use std::collections::VecDeque;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::{Duration, Instant};

use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};
use rustix::io::Result;
use rustix::time::{Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};
use softbinder_driver::relay::{DeviceId, Request, WithFiles};

use crate::seccomp::Listener;

// Any other token is a device's id.
const TIMER: u64 = u64::MAX;
const LISTENER: u64 = u64::MAX - 1;
const ONE_CALL: EventFlags = EventFlags::IN.union(EventFlags::ONESHOT);

/// After at most twice this time without a call, there is a lull.
const LULL: Duration = Duration::from_millis(20);

pub(super) enum Event {
    /// The first call after a lull.
    Call,
    Timer,
    /// A device's pipe has lost its last reader.
    LastClose(DeviceId),
}

/// Each `poll` of the listener makes the kernel walk over all waiting calls. So during a lull it is
/// left to the epoll, and the looks at a crowd of sleeping threads do not pay for that.
#[derive(Clone, Copy, PartialEq)]
enum Traffic {
    Lull,
    /// No call has come since the timer last ran out.
    Waning,
    Busy,
}

pub(super) struct Io {
    listener: Listener,
    requests: VecDeque<WithFiles<Request>>,
    epoll: OwnedFd,
    timer: OwnedFd,
    timer_due: Option<Instant>,
    traffic: Traffic,
}

impl Io {
    pub(super) fn new(listener: Listener) -> Result<Self> {
        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        let timer = rustix::time::timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC)?;
        epoll::add(&epoll, &listener, EventData::new_u64(LISTENER), ONE_CALL)?;
        epoll::add(&epoll, &timer, EventData::new_u64(TIMER), EventFlags::IN | EventFlags::ET)?;
        Ok(Self {
            listener,
            requests: VecDeque::new(),
            epoll,
            timer,
            timer_due: None,
            traffic: Traffic::Lull,
        })
    }

    pub(super) fn listener(&self) -> &Listener {
        &self.listener
    }

    pub(super) fn request(&mut self, request: impl Into<WithFiles<Request>>) {
        self.requests.push_back(request.into());
    }

    pub(super) fn next_request(&mut self) -> Option<WithFiles<Request>> {
        self.requests.pop_front()
    }

    /// What has happened, without waiting for more.
    pub(super) fn events<'a>(
        &self,
        space: &'a mut [MaybeUninit<epoll::Event>],
    ) -> impl ExactSizeIterator<Item = Event> + use<'a> {
        let waited = epoll::wait(&self.epoll, space, Some(&Timespec::default()));
        let events = waited.map(|(events, _)| events).unwrap_or_default();
        events.iter().map(|&epoll::Event { data, .. }| match data.u64() {
            LISTENER => Event::Call,
            TIMER => Event::Timer,
            device => Event::LastClose(DeviceId(device)),
        })
    }

    /// Asks for an [`Event::LastClose`] of the pipe whose write end is `pipe`.
    pub(super) fn watch_pipe(&self, device: DeviceId, pipe: impl AsFd) -> Result<()> {
        epoll::add(&self.epoll, pipe, EventData::new_u64(device.0), EventFlags::ET)
    }

    /// Makes sure of an [`Event::Timer`] no later than `due`.
    pub(super) fn look_by(&mut self, due: Instant) {
        if self.timer_due.is_some_and(|planned| planned <= due) {
            return;
        }
        self.timer_due = Some(due);
        // Zero would turn the timer off.
        let wait = due.saturating_duration_since(Instant::now()).max(Duration::from_millis(1));
        let it_value = Timespec::try_from(wait).unwrap_or_default();
        let once = Itimerspec { it_interval: Timespec::default(), it_value };
        let _ = rustix::time::timerfd_settime(&self.timer, TimerfdTimerFlags::empty(), &once);
    }

    /// The timer has run out. Whoever needs another look must ask for it anew.
    pub(super) fn note_timer(&mut self) {
        self.timer_due = None;
    }

    /// Once for each [`Event::Timer`], finds out whether a lull has begun.
    pub(super) fn review_traffic(&mut self) {
        let token = EventData::new_u64(LISTENER);
        let await_call = || epoll::modify(&self.epoll, &self.listener, token, ONE_CALL);
        self.traffic = match self.traffic {
            Traffic::Lull => Traffic::Lull,
            Traffic::Waning if await_call().is_ok() => Traffic::Lull,
            Traffic::Waning | Traffic::Busy => Traffic::Waning,
        };
        if self.traffic != Traffic::Lull {
            self.look_by(Instant::now() + LULL);
        }
    }

    pub(super) fn note_call(&mut self) {
        if std::mem::replace(&mut self.traffic, Traffic::Busy) == Traffic::Lull {
            self.look_by(Instant::now() + LULL);
        }
    }

    /// The listener, unless its next call will be an [`Event::Call`].
    pub(super) fn calls(&self) -> Option<BorrowedFd<'_>> {
        (self.traffic != Traffic::Lull).then(|| self.listener.as_fd())
    }
}

impl AsFd for Io {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.epoll.as_fd()
    }
}
