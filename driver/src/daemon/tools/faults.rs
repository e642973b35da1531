//! The faults in force.

use std::time::Duration;

use softbinder_inspect_protocol::token::interface_token;
use softbinder_inspect_protocol::{
    CallEffect, Calls, Fault, FaultId, Injected, USER_CODES, Victim,
};
use softbinder_text::{Callee, Plain};

use super::names::{Label, Names};
use crate::model::{Call, Driver, Host, ProcId, Verdict};

const MAX_FAULTS: usize = 256;
const MAX_DELAY: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Default)]
pub struct Faults {
    /// Oldest first.
    rules: Vec<Rule>,
    last_id: FaultId,
}

struct Rule {
    injected: Injected,
    /// How many calls have matched.
    matched: u64,
    /// The open devices of the process that it strikes.
    victims: Vec<ProcId>,
}

impl Faults {
    /// The oldest fault that strikes `call`, and what it does. All that match count the call.
    pub fn strike(&mut self, call: &Call<'_>, names: &Names) -> Option<(FaultId, Verdict)> {
        let mut blow = None;
        for Rule { injected, matched, .. } in &mut self.rules {
            let Fault::Calls(calls, effect) = &injected.fault else { continue };
            if !matches(calls, call, names) {
                continue;
            }
            *matched += 1;
            if blow.is_none() && calls.nth.is_none_or(|nth| nth.get() == *matched) {
                injected.hits += 1;
                let verdict = match *effect {
                    CallEffect::Dead => Verdict::FailDead,
                    CallEffect::TooLarge => Verdict::FailTooLarge,
                    CallEffect::Delay(delay) => Verdict::Delay(delay),
                };
                blow = Some((injected.id, verdict));
            }
        }
        blow
    }

    /// The faults in force. Those whose victim is gone end here.
    pub fn list<H: Host>(&mut self, driver: &Driver<H>) -> Vec<Injected> {
        let is_open = |&proc: &ProcId| driver.pid_of(proc).is_some();
        self.rules.retain(|rule| rule.victims.is_empty() || rule.victims.iter().any(is_open));
        self.rules.iter().map(|rule| rule.injected.clone()).collect()
    }

    pub fn inject<H: Host>(
        &mut self,
        driver: &mut Driver<H>,
        names: &Names,
        mut fault: Fault,
    ) -> Result<Injected, String> {
        if self.list(driver).len() == MAX_FAULTS {
            return Err(format!("{MAX_FAULTS} faults are in force already, which is the limit"));
        }
        let victims = match &mut fault {
            Fault::Calls(_, CallEffect::Delay(delay)) if *delay > MAX_DELAY => {
                return Err("a delay can be a day at most".into());
            }
            Fault::Calls(..) => Vec::new(),
            Fault::Freeze(victim) | Fault::Shrink(victim, _) => find(victim, driver, names)?,
        };
        self.last_id += 1;
        let injected = Injected { id: self.last_id, fault, hits: 0 };
        self.rules.push(Rule { injected: injected.clone(), matched: 0, victims });
        self.enforce(driver, &self.rules[self.rules.len() - 1]);
        Ok(injected)
    }

    /// Lifts the fault `id`, or all.
    pub fn lift<H: Host>(&mut self, driver: &mut Driver<H>, id: Option<FaultId>) -> Vec<Injected> {
        let is_chosen = |rule: &mut Rule| id.is_none_or(|id| id == rule.injected.id);
        let lifted: Vec<_> = self.rules.extract_if(.., is_chosen).collect();
        lifted.iter().for_each(|rule| self.enforce(driver, rule));
        lifted.into_iter().map(|rule| rule.injected).collect()
    }

    /// Brings the victims of `changed` in line with all the faults of that kind that they have.
    fn enforce<H: Host>(&self, driver: &mut Driver<H>, changed: &Rule) {
        for &proc in &changed.victims {
            let rules = self.rules.iter().filter(|rule| rule.victims.contains(&proc));
            let mut faults = rules.map(|rule| &rule.injected.fault);
            if let Fault::Freeze(_) = changed.injected.fault {
                driver.set_paused(proc, faults.any(|fault| matches!(fault, Fault::Freeze(_))));
            } else {
                let sizes = faults.filter_map(|fault| match fault {
                    Fault::Shrink(_, size) => usize::try_from(*size).ok(),
                    _ => None,
                });
                driver.limit_area(proc, sizes.min());
            }
        }
    }
}

/// The open devices that `victim` stands for. It is rewritten as a pid.
///
/// A service stands for only the connection that hosts it, since a test's process may also hold
/// that service's clients.
fn find<H: Host>(
    victim: &mut Victim,
    driver: &Driver<H>,
    names: &Names,
) -> Result<Vec<ProcId>, String> {
    let procs = match &*victim {
        Victim::Pid(pid) => driver.procs_of(*pid),
        Victim::Service(name) => {
            Vec::from_iter(names.service(name).and_then(|it| driver.owner_of(it)))
        }
    };
    let pid = procs.first().and_then(|&proc| driver.pid_of(proc));
    *victim = Victim::Pid(pid.ok_or_else(|| match &*victim {
        Victim::Pid(pid) => format!("pid {pid} does not have Binder open"),
        Victim::Service(name) => format!("no running process has a service \"{}\"", Plain(name)),
    })?);
    Ok(procs)
}

fn matches(calls: &Calls, call: &Call<'_>, names: &Names) -> bool {
    let (code, label) = (call.header.code, call.header.node.and_then(|node| names.label(node)));
    let has_service =
        |wanted: &String| label.is_some_and(|it| it.services().any(|it| it == wanted));
    let has_interface = |wanted: &String| {
        let is_wanted = |name: &str| name == wanted || Callee::short_name(name) == wanted;
        match label.and_then(Label::interface) {
            Some(name) => is_wanted(name),
            None => interface_token(call.revealed().data).is_some_and(|(name, _)| is_wanted(&name)),
        }
    };
    calls.code.map_or(USER_CODES.contains(&code), |wanted| wanted == code)
        && calls.service.as_ref().is_none_or(has_service)
        && calls.interface.as_ref().is_none_or(has_interface)
}
