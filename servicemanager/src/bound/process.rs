//! The process of a group of services: launching it, feeding it callbacks, and restarting it.

use std::time::{Duration, Instant};
use std::{fmt, mem};

use softbinder::__services::IServiceHost;
use softbinder::Strong;
use softbinder::bound::{Error, ErrorKind};

use super::apps::InstallationId;
use super::back_off::BackOff;
use super::service::{Answer, Service, Step};
use super::starter::{Child, Starter, Token};
use crate::lease::{Caller, Lease};
use crate::log_undelivered;

/// A process that was attached for this long starts its back-off anew.
const HEALTHY_UPTIME: Duration = Duration::from_secs(60);
/// After so many failures in a row, starts that never reached the service are given up.
const MAX_START_ATTEMPTS: u32 = 3;
/// How long a process may take to exit, once it was told to or has left the driver.
const EXIT_GRACE: Duration = Duration::from_secs(2);

pub struct Process {
    pub name: String,
    pub services: Vec<Service>,
    /// `None` for a process of the daemon's manifest.
    pub installation: Option<InstallationId>,
    starter: Starter,
    state: State,
    back_off: BackOff,
    steps_sent: i64,
}

enum State {
    Down,
    Launching {
        child: Child,
        token: Token,
        deadline: Instant,
    },
    Attached(Box<Host>),
    /// It hosts nothing any more. The next one is launched only when it is gone, since the two may
    /// need the same files and ports. Without a deadline, it has been killed.
    Exiting {
        child: Child,
        deadline: Option<Instant>,
    },
}

struct Host {
    object: Strong<dyn IServiceHost>,
    /// `None` for a process that was started by hand, which is not ours to end.
    child: Option<Child>,
    since: Instant,
    busy: Option<Busy>,
    /// It has left the driver. Its exit status says why, so the failure waits for that until then.
    exit_deadline: Option<Instant>,
    lease: Lease,
}

struct Busy {
    service: usize,
    step: Step,
    deadline: Instant,
}

impl Process {
    pub fn new(
        name: String,
        starter: Starter,
        installation: Option<InstallationId>,
        services: Vec<Service>,
    ) -> Self {
        let (state, back_off) = (State::Down, BackOff::default());
        Self { name, services, installation, starter, state, back_off, steps_sent: 0 }
    }

    /// The package, if this is a process of an Android app.
    pub fn app(&self) -> Option<&str> {
        self.starter.app()
    }

    pub fn hosted_by(&self) -> Option<Caller> {
        self.host().map(|host| host.lease.holder)
    }

    pub fn host_pid(&self) -> Option<i32> {
        self.hosted_by().map(|host| host.pid)
    }

    pub fn has_host(&self, object: &Strong<dyn IServiceHost>) -> bool {
        self.host().is_some_and(|host| host.object == *object)
    }

    pub fn expects_token(&self, shown: Token) -> bool {
        matches!(&self.state, State::Launching { token, .. } if *token == shown)
    }

    pub fn is_down(&self) -> bool {
        matches!(self.state, State::Down)
    }

    /// Why a new client would have to sit out a back-off.
    pub fn standing_failure(&self) -> Option<&Error> {
        self.back_off.cause.as_ref().filter(|_| self.back_off.until.is_some())
    }

    /// Launches the process, unless it exists or is backing off.
    pub fn launch(&mut self, now: Instant) -> Result<(), Error> {
        if self.is_down() && self.back_off.until.is_none() {
            let (child, token) = self.starter.start(&self.name).map_err(|cause| {
                Error::new(ErrorKind::CannotStart, format!("process {}: {cause}", self.name))
            })?;
            self.state = State::Launching { child, token, deadline: now + self.timeout() };
        }
        Ok(())
    }

    /// Takes `object` as the host, if it has all the services of this process.
    pub fn attach(
        &mut self,
        object: &Strong<dyn IServiceHost>,
        lease: Lease,
        components: &[String],
        now: Instant,
    ) -> Result<(), Error> {
        let mut needed = self.services.iter().map(|service| service.spec.component.to_string());
        if let Some(missing) = needed.find(|component| !components.contains(component)) {
            let (name, pid) = (&self.name, lease.holder.pid);
            let message = format!("process {name} (pid {pid}) does not host {missing}");
            let error = Error::new(ErrorKind::CannotStart, message);
            if let Some(child) = self.child() {
                self.fail(error.clone(), now);
                // It gets the time to print the error.
                self.state = State::Exiting { child, deadline: Some(now + EXIT_GRACE) };
            }
            return Err(error);
        }
        let (object, child) = (object.clone(), self.child());
        let host = Host { object, child, since: now, busy: None, exit_deadline: None, lease };
        self.state = State::Attached(Box::new(host));
        self.back_off.until = None;
        Ok(())
    }

    pub fn finish_step(&mut self, answer: Answer) {
        if let State::Attached(host) = &mut self.state
            && let Some(Busy { service, step, .. }) = host.busy.take()
        {
            self.services[service].finish(step, answer);
        }
    }

    /// The host has detached or died.
    pub fn lose_host(&mut self, now: Instant) {
        let State::Attached(host) = &mut self.state else { return };
        if host.child.is_some() {
            host.exit_deadline.get_or_insert(now + EXIT_GRACE);
        } else if self.services.iter().any(Service::is_alive) {
            self.fail(self.blame(ErrorKind::Died, "went away"), now);
        } else {
            self.state = State::Down;
        }
    }

    /// `how` follows the process's name in a message. A kill `on_purpose` is no failure.
    pub fn child_ended(&mut self, child: Child, how: &str, on_purpose: bool, now: Instant) {
        if self.child() != Some(child) {
            return;
        }
        if !matches!(self.state, State::Exiting { .. }) {
            let error = self.blame(ErrorKind::Died, how);
            if on_purpose {
                self.back_off = BackOff::default();
                self.plan_restart(error, now);
                self.back_off.cause = None;
            } else {
                self.fail(error, now);
            }
        }
        self.state = State::Down;
    }

    /// The process and its services are declared no more.
    pub fn remove(self) {
        if let Some(host) = self.host() {
            log_undelivered(host.object.exit());
        }
        self.services.into_iter().for_each(Service::remove);
    }

    /// Does whatever is due, and returns when something will be next.
    pub fn advance(&mut self, now: Instant) -> Option<Instant> {
        if self.deadline().is_some_and(|deadline| deadline <= now) {
            self.expire(now);
        }
        self.services.iter_mut().for_each(Service::reconcile);
        self.back_off.until.take_if(|until| *until <= now);
        if self.services.iter().any(Service::is_wanted) {
            self.launch(now).unwrap_or_else(|error| self.fail(error, now));
        } else {
            self.back_off = BackOff::default();
        }
        self.send_next_step(now);
        self.deadline().or(self.back_off.until)
    }

    fn send_next_step(&mut self, now: Instant) {
        let State::Attached(host) = &mut self.state else { return };
        if host.busy.is_some() {
            return;
        }
        let mut services = self.services.iter_mut().enumerate();
        let due = services.find_map(|(index, it)| Some((index, it.next_step(self.steps_sent)?)));
        if let Some((service, step)) = due {
            let spec = &self.services[service].spec;
            tracing::debug!("{} of {}", step.name(), spec.component);
            // If it does not arrive, the host's death or the deadline follows.
            log_undelivered(step.send(&*host.object, &spec.component.to_string()));
            self.steps_sent += 1;
            host.busy = Some(Busy { service, step, deadline: now + spec.timeout });
        } else if let Some(child) = host.child
            // Android keeps an idle process, and with it the app's static fields.
            && self.starter.app().is_none()
            && !self.services.iter().any(Service::is_alive)
        {
            log_undelivered(host.object.exit());
            self.state = State::Exiting { child, deadline: Some(now + EXIT_GRACE) };
        }
    }

    fn expire(&mut self, now: Instant) {
        let child = self.child();
        match &self.state {
            State::Down | State::Exiting { .. } => {}
            State::Attached(host) if host.exit_deadline.is_some() => {
                self.fail(self.blame(ErrorKind::Died, "stopped hosting its services"), now);
            }
            State::Launching { .. } | State::Attached(_) => {
                if let Some(host) = self.host().filter(|host| host.child.is_none()) {
                    log_undelivered(host.object.exit());
                }
                let what = format!("hung for {:?}", self.timeout());
                self.fail(self.blame(ErrorKind::NotResponding, &what), now);
            }
        }
        if let Some(child) = child {
            self.starter.kill(child);
            self.state = State::Exiting { child, deadline: None };
        }
    }

    fn fail(&mut self, error: Error, now: Instant) {
        tracing::warn!("{error}");
        self.plan_restart(error, now);
    }

    /// Also tells the clients. The caller sees to the child, if there is one.
    fn plan_restart(&mut self, error: Error, now: Instant) {
        let mut host = match mem::replace(&mut self.state, State::Down) {
            State::Attached(host) => Some(host),
            _ => None,
        };
        let was_healthy = host.as_ref().is_some_and(|host| now - host.since >= HEALTHY_UPTIME);
        let failures = if was_healthy { 1 } else { self.back_off.failures.saturating_add(1) };
        let busy = host.as_mut().and_then(|host| host.busy.take());
        let is_likely_again = host.is_none() || busy.is_some();
        let mut interrupted = busy.filter(|_| self.app().is_some());
        for (index, service) in self.services.iter_mut().enumerate() {
            service.starts.requeue(match interrupted.take_if(|busy| busy.service == index) {
                Some(Busy { step: Step::Start(start), .. }) => Some(start),
                _ => None,
            });
            if failures >= MAX_START_ATTEMPTS
                && let dropped @ 1.. = service.starts.give_up()
            {
                tracing::warn!("gave up {dropped} start(s) of {}", service.spec.component);
            }
            service.lose(&error);
        }
        let cause = is_likely_again.then_some(error);
        self.back_off = BackOff::after(failures, cause, now);
    }

    /// An error that says what happened to the process, and what it was doing.
    fn blame(&self, kind: ErrorKind, what: &str) -> Error {
        let when = match (&self.state, self.callback()) {
            (State::Launching { .. }, _) => format!(" before it {}", self.readiness()),
            (_, Some(callback)) => format!(" in {callback}"),
            (_, None) => String::new(),
        };
        Error::new(kind, format!("{} {what}{when}", self.title()))
    }

    fn title(&self) -> String {
        match self.pid() {
            Some(pid) => format!("process {} (pid {pid})", self.name),
            None => format!("process {}", self.name),
        }
    }

    /// What ends a launch.
    fn readiness(&self) -> &'static str {
        if self.app().is_some() { "attached" } else { "called ServiceHost::run" }
    }

    fn host(&self) -> Option<&Host> {
        if let State::Attached(host) = &self.state { Some(host) } else { None }
    }

    fn busy(&self) -> Option<&Busy> {
        self.host()?.busy.as_ref()
    }

    fn callback(&self) -> Option<String> {
        let Busy { service, step, .. } = self.busy()?;
        Some(format!("{} of {}", step.name(), self.services[*service].spec.component))
    }

    fn child(&self) -> Option<Child> {
        match &self.state {
            State::Down => None,
            State::Launching { child, .. } | State::Exiting { child, .. } => Some(*child),
            State::Attached(host) => host.child,
        }
    }

    fn pid(&self) -> Option<i32> {
        self.host_pid().or(match self.child() {
            Some(Child::Own(child)) => Some(child.pid.cast_signed()),
            Some(Child::Installed(_)) | None => None,
        })
    }

    /// That of the callback under way. For a launch, the longest of all.
    fn timeout(&self) -> Duration {
        match self.busy() {
            Some(busy) => self.services[busy.service].spec.timeout,
            None => self.services.iter().map(|it| it.spec.timeout).max().unwrap_or_default(),
        }
    }

    fn deadline(&self) -> Option<Instant> {
        match &self.state {
            State::Down => None,
            State::Launching { deadline, .. } => Some(*deadline),
            State::Attached(host) => host.exit_deadline.or(self.busy().map(|busy| busy.deadline)),
            State::Exiting { deadline, .. } => *deadline,
        }
    }
}

/// One line on what the process is doing.
impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title())?;
        match (&self.state, self.callback(), self.back_off.until) {
            (State::Down, _, None) => f.write_str(" is not running"),
            (State::Down, _, Some(until)) => {
                let left = until.saturating_duration_since(Instant::now());
                write!(f, " restarts in {left:.1?}, after failure {}", self.back_off.failures)
            }
            (State::Launching { .. }, ..) => write!(f, " has not yet {}", self.readiness()),
            (State::Attached(_), Some(callback), _) => write!(f, " is in {callback}"),
            (State::Attached(_), None, _) => f.write_str(" is running"),
            (State::Exiting { .. }, ..) => f.write_str(" is exiting"),
        }
    }
}
