//! Puts the end of a search into words.

use std::fmt::{self, Display, Formatter};

use softbinder_driver::schedule::{Effect, EventName, Fault, Kind, Rule, RuleRecord};
use softbinder_inspect::Schema;
use softbinder_inspect::state::Report;
use softbinder_inspect_protocol::snapshot::Snapshot;
use softbinder_text::{Callee, Elapsed, Plain, count};

use crate::search::REPLAYS;
use crate::{Blame, Conclusion, Coverage, Failure, Finding, Options};

/// Words for what a search has found, with the names of methods that `schema` knows.
#[derive(Clone, Copy)]
pub struct Story<'a> {
    /// The options of the search.
    pub options: Options,
    /// The user's interfaces.
    pub schema: &'a Schema,
}

impl Story<'_> {
    /// All that there is to say, in whole lines, but for how to replay it.
    pub fn of<Evidence>(&self, conclusion: &Conclusion<Evidence>) -> String {
        let story = fmt::from_fn(|f| match conclusion {
            Conclusion::Passed(coverage) => self.coverage(f, *coverage),
            Conclusion::Failed(finding) => self.finding(f, finding),
        });
        story.to_string()
    }

    /// How one run failed, in whole lines.
    pub fn of_failure(&self, failure: &Failure) -> String {
        fmt::from_fn(|f| self.failure(f, failure)).to_string()
    }

    fn coverage(&self, f: &mut Formatter<'_>, Coverage { known, tried }: Coverage) -> fmt::Result {
        let Options { runs, seed, faults, .. } = self.options;
        write!(f, "{} passed with seed {seed}. ", count(runs, "run"))?;
        if known == 0 {
            return writeln!(f, "The driver saw no call, so it had nothing to hold back.");
        }
        let changes = if faults { "holds and faults" } else { "holds" };
        write!(f, "Of {known} possible {changes}, {tried} had a run of their own")?;
        match u64::from(runs) - 1 - tried {
            0 => writeln!(f, ".")?,
            mixed => writeln!(f, ", and {} drew theirs at random.", count(mixed, "run"))?,
        }
        if tried < known {
            writeln!(f, "It takes {} runs to give each its own.", 2 * known)?;
        }
        Ok(())
    }

    fn finding<Evidence>(&self, f: &mut Formatter<'_>, finding: &Finding<Evidence>) -> fmt::Result {
        let Finding { number, blame, run } = finding;
        let Options { runs, seed, .. } = self.options;
        write!(f, "run {number} of {runs} failed")?;
        match blame {
            Blame::Program if *number == 1 => {
                writeln!(f, " with nothing held back, so no order is to blame.")?;
            }
            Blame::Program => writeln!(
                f,
                ", but the program also fails with nothing held back, so no order is to blame."
            )?,
            Blame::Unknown => writeln!(
                f,
                " with seed {seed}, but none of {REPLAYS} replays did, so no order is to blame."
            )?,
            Blame::Schedule { schedule, failed_replays } => {
                let faults = schedule.rules.iter().filter(|it| it.effect != Effect::Hold).count();
                let cause = match (schedule.rules.len(), faults) {
                    (1, 0) => "One change of order is enough, and fails".to_owned(),
                    (1, _) => "One fault is enough, and fails".to_owned(),
                    (changes, 0) => format!("It takes {changes} changes of order, which fail"),
                    (changes, _) => format!("It takes {changes} changes, which fail"),
                };
                writeln!(f, ". {cause} {failed_replays} of {REPLAYS} replays:")?;
                for (rule, record) in schedule.rules.iter().zip(&run.journal.rules) {
                    self.change(f, rule, record)?;
                }
            }
        }
        run.failure.iter().try_for_each(|failure| self.failure(f, failure))
    }

    fn change(&self, f: &mut Formatter<'_>, rule: &Rule, record: &RuleRecord) -> fmt::Result {
        let Some(event) = &record.applied_to else {
            return writeln!(f, "  (one did not apply in the replay that is told here)");
        };
        // Two objects of one interface differ only in their names.
        let other = record.overtaken_by.as_ref();
        let with_service = other.is_some_and(|other| {
            other.interface == event.interface && other.service != event.service
        });
        write!(f, "  {}", self.event(event, with_service))?;
        if let Some(carrier) = record.carried_by.as_ref().filter(|_| event.service.is_empty()) {
            write!(f, " from {}", self.event(carrier, false))?;
        }
        if let Some(number) = rule.count.filter(|it| it.get() > 1 || record.matched > 1) {
            write!(f, " (number {number})")?;
        }
        let fault = match rule.effect {
            Effect::Hold => None,
            Effect::Fail(Fault::Dead) => Some("as if its target had died"),
            Effect::Fail(Fault::Frozen) => Some("as if its target were frozen"),
            Effect::Fail(Fault::TooLarge) => Some("as too large"),
        };
        match (fault, other) {
            (Some(fault), _) => writeln!(f, " failed {fault}"),
            (None, None) => writeln!(f, " was held back, while the other threads went on"),
            (None, Some(other)) => {
                let is_later = event.code.is_some() && other.code.is_some();
                let later = if is_later { "the later " } else { "" };
                let other = self.event(other, with_service);
                writeln!(f, " was held back, and {later}{other} overtook it")
            }
        }
    }

    fn event(&self, event: &EventName, with_service: bool) -> impl Display {
        let EventName { kind, service, interface, code, oneway } = event;
        let object = match (&service[..], &interface[..]) {
            ("", "") => "an object".to_owned(),
            ("", interface) => format!("an {}", Plain(Callee::short_name(interface))),
            (service, _) => format!("\"{}\"", Plain(service)),
        };
        fmt::from_fn(move |f| {
            let Some(code) = *code else {
                let what = if *kind == Kind::Death { "death notice" } else { "release" };
                return write!(f, "the {what} of {object}");
            };
            f.write_str(match (kind, oneway) {
                (Kind::Reply, true) => "the return from oneway ",
                (Kind::Reply, false) => "the reply to ",
                (_, true) => "oneway ",
                (_, false) => "",
            })?;
            let known_interface = Some(&interface[..]).filter(|name| !name.is_empty());
            let method = self.schema.method_name(known_interface, code);
            write!(f, "{}", Callee { interface: known_interface, method, code })?;
            if !service.is_empty() && (with_service || interface.is_empty()) {
                write!(f, " on {object}")?;
            }
            Ok(())
        })
    }

    fn failure(&self, f: &mut Formatter<'_>, failure: &Failure) -> fmt::Result {
        let (limit, was_idle, state) = match failure {
            Failure::Ended(how) => return writeln!(f, "It {how}"),
            Failure::Hung { limit, was_idle, state } => (Elapsed(*limit), was_idle, state),
        };
        match was_idle {
            true => write!(f, "It hung: it did nothing for {limit}")?,
            false => write!(f, "It hung: it had not ended after {limit}")?,
        }
        writeln!(f, ". If it only needs more time, give it a longer timeout.")?;
        match state {
            Ok(snapshot) => self.state(f, snapshot),
            Err(cause) => writeln!(f, "  The driver's state is unknown: {cause}"),
        }
    }

    fn state(&self, f: &mut Formatter<'_>, snapshot: &Snapshot) -> fmt::Result {
        if snapshot.findings.is_empty() {
            return writeln!(f, "  The driver's state shows no cause.");
        }
        let report = Report::new(snapshot, self.schema);
        let mut findings = snapshot.findings.iter();
        findings.try_for_each(|it| writeln!(f, "  {}: {}", it.kind.title(), report.message(it)))
    }
}
