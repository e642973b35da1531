//! Telling the user of a program that speaks another version of Android.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::ops::Range;
use std::time::{Duration, Instant};

use softbinder::{Parcel, TransactionCode};
use softbinder_abi::android::{Method, Version};

use super::layout;

/// The most processes that are remembered. Beyond that, all are forgotten.
const MAX_PROCESSES: usize = 4096;
/// libbinder's `getService` asks again each second until it has the service.
const RETRY_PAUSE: Range<Duration> = Duration::from_millis(900)..Duration::from_secs(2);
const RETRIES_TO_SUSPECT: u32 = 3;

/// The versions in which a call would make sense.
pub struct Lookalikes {
    method: &'static str,
    /// In ascending order, and never empty.
    versions: Vec<Version>,
}

impl Lookalikes {
    /// The versions that could have written this call.
    pub fn of_call(code: TransactionCode, data: &Parcel) -> Option<Self> {
        Self::among(code, |version| layout::measure(version, code, data).is_ok())
    }

    /// The versions whose `checkService` has this code, and another result than it has in `spoken`.
    /// Their calls fit, so only the caller can tell that the reply does not.
    pub fn of_lookup(code: TransactionCode, spoken: Version) -> Option<Self> {
        let result_in = |version: Version| version.lookup_result(version.method(code)?);
        let given = result_in(spoken)?;
        Self::among(code, |version| {
            version.method_name(code) == Some(Method::CheckService.name())
                && version.token_words() == spoken.token_words()
                && result_in(version) != Some(given)
        })
    }

    /// If the code means several methods among the versions that fit, the latest one counts.
    fn among(code: TransactionCode, fits: impl Fn(Version) -> bool) -> Option<Self> {
        // Android 17 looks like 16 in every call.
        let distinct = Version::all().filter(|&version| version <= Version::default());
        let mut versions: Vec<_> = distinct.filter(|&version| fits(version)).collect();
        let method = versions.last()?.method_name(code)?;
        versions.retain(|version| version.method_name(code) == Some(method));
        Some(Self { method, versions })
    }

    /// What happened, and what to do about it.
    pub fn hint(&self, pid: i32, spoken: Version) -> String {
        let verb = if self.versions.len() == 1 { "does" } else { "do" };
        format!(
            "pid {pid} called {} as {self} {verb}, but this servicemanager speaks {spoken}; {}",
            self.method,
            self.remedy()
        )
    }

    /// The same for a process that may have been unable to read its replies.
    pub fn suspicion(&self, pid: i32, spoken: Version, name: &str) -> String {
        format!(
            "pid {pid} asks for {name:?} each second, although it gets it each time. A program of \
             {self} cannot read the reply, since this servicemanager speaks {spoken}; if it is \
             one, {}",
            self.remedy()
        )
    }

    fn remedy(&self) -> String {
        match &self.versions[..] {
            [only] => format!("start it with --android {only}"),
            [.., latest] => {
                format!("start it with --android {latest}, or whichever of them the program is for")
            }
            [] => unreachable!("a call looks like at least one version"),
        }
    }
}

/// Such as "Android 11 to 14" or "Android 11, 13 and 14".
impl fmt::Display for Lookalikes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let from_first = Version::all().skip_while(|it| Some(it) != self.versions.first());
        let has_no_gap = from_first.zip(&self.versions).all(|(next, listed)| next == *listed);
        match &self.versions[..] {
            [first, _, .., last] if has_no_gap => write!(f, "Android {first} to {last}"),
            [earlier @ .., last] if !earlier.is_empty() => {
                let earlier: Vec<_> = earlier.iter().map(Version::to_string).collect();
                write!(f, "Android {} and {last}", earlier.join(", "))
            }
            only => only.iter().try_for_each(|only| write!(f, "Android {only}")),
        }
    }
}

/// What is remembered of callers, so that each process gets one line in the log.
#[derive(Default)]
pub struct Callers {
    reported: HashSet<i32>,
    last_hits: HashMap<i32, Hit>,
}

struct Hit {
    name: String,
    at: Instant,
    retries: u32,
}

impl Callers {
    /// Whether `pid` is to be reported, which it is once.
    pub fn is_news(&mut self, pid: i32) -> bool {
        if self.reported.len() == MAX_PROCESSES {
            self.reported.clear();
        }
        self.reported.insert(pid)
    }

    /// Notes that `pid` was given the service `name`, and says whether it goes on asking as
    /// libbinder does for a missing one.
    pub fn keeps_asking(&mut self, pid: i32, name: &str, now: Instant) -> bool {
        if self.last_hits.len() == MAX_PROCESSES {
            self.last_hits.clear();
        }
        let is_retry = |last: &&Hit| last.name == name && RETRY_PAUSE.contains(&(now - last.at));
        let retries = self.last_hits.get(&pid).filter(is_retry).map_or(0, |last| last.retries + 1);
        self.last_hits.insert(pid, Hit { name: name.to_owned(), at: now, retries });
        retries >= RETRIES_TO_SUSPECT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lookup_is_suspect_only_where_another_version_expects_another_reply() {
        let suspects = |code, spoken| {
            Lookalikes::of_lookup(code, Version::new(spoken).unwrap()).map(|it| it.to_string())
        };
        assert_eq!(suspects(2, 16).unwrap(), "Android 11 to 14");
        assert_eq!(suspects(3, 16).unwrap(), "Android 15-qpr1 and 15");
        assert_eq!(suspects(3, 15).unwrap(), "Android 15-qpr1 and 16");
        assert_eq!(suspects(3, 151).unwrap(), "Android 15 and 16");
        for (code, spoken) in [(1, 16), (4, 16), (2, 14), (3, 14), (4, 14), (2, 9)] {
            assert_eq!(suspects(code, spoken), None);
        }
    }

    #[test]
    fn only_the_rhythm_of_a_failing_lookup_raises_suspicion() {
        let is_suspected = |names: [&str; 4], pause: u64| {
            let (mut callers, start) = (Callers::default(), Instant::now());
            let times = (0..).map(|n| start + Duration::from_millis(pause * n));
            names.iter().zip(times).any(|(name, at)| callers.keeps_asking(7, name, at))
        };
        assert!(is_suspected(["a"; 4], 1010));
        assert!(!is_suspected(["a"; 4], 1));
        assert!(!is_suspected(["a"; 4], 5000));
        assert!(!is_suspected(["a", "a", "b", "a"], 1010));
    }
}
