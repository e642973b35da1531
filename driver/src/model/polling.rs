//! Threads that wait for work outside an ioctl, in `poll` or `epoll`.

use super::{Driver, Host, TaskId};

/// What a thread that has left an ioctl may be waiting for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expectation {
    /// It has not joined the pool, and has no call under way.
    Nothing,
    /// Its proc's work.
    Work,
    /// The end of its call.
    Reply,
    /// The same, but the ioctl that sent the call went on to wait for it. Such a thread has left
    /// only to deal with another return or a signal, and comes back unprompted.
    ReplyInRead,
}

/// The signs by which a thread is taken for one that polls, where its polls cannot be seen.
#[derive(Default)]
pub(super) struct Habits {
    is_watched: bool,
    /// Whether it has read for its proc's work without being told that there is any.
    reads_unprompted: bool,
    /// How it awaits its latest two-way call, which may be over.
    pub last_call: Option<Expectation>,
}

impl<H: Host> Driver<H> {
    /// `poll` on the device: whether a read would find something. From now on the task gets
    /// [`next_poll_wakeup`](Self::next_poll_wakeup)s.
    pub fn poll(&mut self, task: TaskId) -> bool {
        let Some(thread) = self.threads.get_mut(task) else { return false };
        thread.known = true;
        thread.oneway_node.take_if(|_| thread.transaction_stack.is_empty());
        self.enrol_poller(task);
        self.threads[task].polls = true;
        self.readable(task)
    }

    /// Gives a task the wake-ups of a [`poll`](Self::poll), for a front end that sees no polls.
    pub fn watch(&mut self, task: TaskId) {
        if self.threads.contains(task) {
            self.enrol_poller(task);
            let thread = &mut self.threads[task];
            thread.habits.is_watched = true;
            thread.polls |= thread.looper.has_joined() && !thread.habits.reads_unprompted;
        }
    }

    /// What the task waits for, if it now goes on to poll.
    pub fn expectation(&mut self, task: TaskId) -> Expectation {
        let Some(thread) = self.threads.get_mut(task) else { return Expectation::Nothing };
        let is_calling = thread.calls_under_way() > 0;
        // A reply leaves the stack when it is queued, not when it is read.
        thread.habits.last_call.take_if(|_| !is_calling && self.queues.is_empty(thread.todo));
        match thread.habits.last_call {
            Some(expectation) => expectation,
            None if thread.looper.has_joined() => Expectation::Work,
            None if thread.return_error => Expectation::Reply,
            None => Expectation::Nothing,
        }
    }

    /// What [`poll`](Self::poll) would answer, without its effects.
    pub fn readable(&self, task: TaskId) -> bool {
        self.threads.contains(task) && self.has_work(task, self.available_for_proc_work(task))
    }

    /// A task that has polled and may have become [`readable`](Self::readable).
    pub fn next_poll_wakeup(&mut self) -> Option<TaskId> {
        self.wake_due_pollers();
        loop {
            let task = self.poll_wakeups.pop_front()?;
            if let Some(thread) = self.threads.get_mut(task)
                && std::mem::take(&mut thread.poll_woken)
            {
                return Some(task);
            }
        }
    }

    pub(super) fn wake_poller(&mut self, task: TaskId) {
        if self.is_poller(task) && !std::mem::replace(&mut self.threads[task].poll_woken, true) {
            self.poll_wakeups.push_back(task);
        }
    }

    /// The task starts a read that would wait for its proc's work.
    pub(super) fn note_wait_for_work(&mut self, task: TaskId) {
        let has_work = self.has_work(task, true);
        let thread = &mut self.threads[task];
        if !(thread.habits.is_watched && has_work) {
            thread.habits.reads_unprompted = true;
            thread.polls &= !thread.habits.is_watched;
        }
    }

    /// Whether the task is in its proc's `pollers`.
    pub(super) fn is_poller(&self, task: TaskId) -> bool {
        self.threads[task].polls || self.threads[task].habits.is_watched
    }

    fn enrol_poller(&mut self, task: TaskId) {
        if !self.is_poller(task) {
            self.procs[self.threads[task].proc].pollers.push(task);
        }
    }
}
