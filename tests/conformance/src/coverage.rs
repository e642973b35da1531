//! Which parts of the ABI a set of scenarios reached.

use std::collections::BTreeMap;
use std::fmt;

use softbinder_abi::kernel::{bc, br, ioctl, object};

use crate::scenario::*;

/// Returns that the ABI defines but Linux never puts in a read.
const NEVER_SENT: [u32; 5] =
    [br::BR_ERROR, br::BR_OK, br::BR_ACQUIRE_RESULT, br::BR_ATTEMPT_ACQUIRE, br::BR_FINISHED];

const UNMAPPED: &str = "open-without-mapping";
const SECOND_OPEN: &str = "second-open";
const SIGNAL: &str = "signal";
const OTHER_UID: &str = "other-user";
const RESUMED: &str = "nonzero-consumed";

/// How often each command was sent, each return and object delivered, and each errno given.
#[derive(Default)]
pub struct Coverage {
    counts: BTreeMap<String, u64>,
    scenarios: u64,
    steps: u64,
}

impl Coverage {
    /// Counts one scenario.
    pub fn add(&mut self, transcript: &Transcript) {
        self.scenarios += 1;
        for (step, outcome) in &transcript.turns {
            self.steps += 1;
            match step {
                Step::Open { area_size: 0, .. } => self.count(UNMAPPED),
                Step::Open { process: PROCESSES.., .. } => self.count(SECOND_OPEN),
                Step::Signal(_) => self.count(SIGNAL),
                Step::ChangeUser { .. } => self.count(OTHER_UID),
                Step::Open { context, .. } => self.count(&format!("open {context}")),
                Step::Die { killed, .. } => self.count(if *killed { "kill" } else { "close" }),
                Step::Act(_, action) => self.add_action(action, &outcome.answer),
            }
            self.add_returns(&outcome.answer);
            for (_, answer) in &outcome.woken {
                self.count("blocked call woken");
                self.add_returns(answer);
            }
        }
    }

    /// The commands, returns, ioctls, object types and situations that no scenario reached.
    pub fn missing(&self) -> Vec<&'static str> {
        let returns = br::ALL.iter().filter(|code| !NEVER_SENT.contains(code));
        let codes = bc::ALL.iter().chain(returns).chain(ioctl::ALL).chain(object::ALL);
        let reached =
            |name: &str| self.counts.keys().any(|key| key.split(' ').next() == Some(name));
        let situations = [UNMAPPED, SECOND_OPEN, SIGNAL, OTHER_UID, RESUMED];
        codes.map(|&code| name(code)).chain(situations).filter(|name| !reached(name)).collect()
    }

    fn add_action(&mut self, action: &Action, answer: &Answer) {
        let result = match answer {
            Answer::Exchange { errno, .. } | Answer::Ioctl { errno, .. } => errno_name(*errno),
            _ => answer.to_string(),
        };
        match action {
            Action::WriteRead { commands, .. } => {
                commands.iter().for_each(|command| self.count(name(command.code())));
                self.count(&format!("BINDER_WRITE_READ {result}"));
            }
            Action::Ioctl { request, .. } => {
                self.count(&format!("{} {result}", name(*request)));
                if let (ioctl::BINDER_GET_EXTENDED_ERROR, Answer::Ioctl { words, .. }) =
                    (*request, answer)
                {
                    self.count(&format!(
                        "extended error {} {}",
                        name(words[1]),
                        errno_name(words[2] as i32)
                    ));
                }
            }
            Action::Resume { .. } => self.count(&format!("{RESUMED} {result}")),
            Action::Poll => self.count(&format!("poll {result}")),
        }
    }

    fn add_returns(&mut self, answer: &Answer) {
        for returned in answer.returns() {
            self.count(name(returned.code()));
            if let Return::Delivery(_, delivery) = returned {
                delivery.objects.iter().for_each(|object| self.count(name(object.kind)));
            }
        }
    }

    fn count(&mut self, key: &str) {
        *self.counts.entry(key.to_owned()).or_default() += 1;
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} scenarios, {} steps", self.scenarios, self.steps)?;
        self.counts.iter().try_for_each(|(key, count)| writeln!(f, "{count:9} {key}"))?;
        self.missing().iter().try_for_each(|name| writeln!(f, "    never {name}"))
    }
}

fn name(code: u32) -> &'static str {
    code_name(code).unwrap_or("unknown code")
}
