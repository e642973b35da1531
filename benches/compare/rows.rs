//! The table: which figure of which contender is set over which.

use std::collections::BTreeMap;
use std::time::Duration;

use softbinder_benches::{Selection, Tally, print_row};

use crate::contenders::Setup::{self, *};
use crate::contenders::{Contender, Pace};
use Statistic::{Cpu, Mean, MeanStep, Median, P99};

#[derive(Clone, Copy)]
enum Statistic {
    Median,
    P99,
    /// Time on the wall clock, over all calls.
    Mean,
    /// The same without the pauses.
    MeanStep,
    /// The CPU time of all parties for one call.
    Cpu,
}

#[derive(Clone, Copy)]
struct Figure(Statistic, Contender);

const fn of(statistic: Statistic, setup: Setup) -> Figure {
    Figure(statistic, Contender { setup, pace: None, spins: true })
}

const EVERY_300_US: Pace = Pace { pause: Duration::from_micros(300), burst: 1 };
const EVERY_5_MS: Pace = Pace { pause: Duration::from_millis(5), burst: 1 };
const BURSTS: Pace = Pace { pause: Duration::from_millis(2), burst: 20 };

/// The unit of most rows.
const S: Figure = of(Median, Socket);
const SMALL_CALL: Figure = of(Median, SmallCall);

#[derive(Clone, Copy)]
pub struct Row {
    pub name: &'static str,
    figure: Figure,
    /// Without one, the row is in seconds.
    over: Option<Figure>,
    target: Option<f64>,
}

const fn row(name: &'static str, figure: Figure, over: Figure, target: Option<f64>) -> Row {
    Row { name, figure, over: Some(over), target }
}

/// A small call over the socket's round trip, both at the same pace.
const fn paced(name: &'static str, statistic: Statistic, pace: Pace, target: f64) -> Row {
    row(name, of(statistic, SmallCall).at(pace), of(statistic, Socket).at(pace), Some(target))
}

/// The default over spinning turned off: a spin must never be what makes a call slow.
const fn spin(name: &'static str, figure: Figure) -> Row {
    row(name, figure, figure.without_spin(), Some(1.1))
}

pub const ROWS: &[Row] = &[
    row("small-call", SMALL_CALL, S, Some(0.5)),
    row("small-call-p99", of(P99, SmallCall), of(P99, Socket), Some(1.0)),
    paced("every-300us", Median, EVERY_300_US, 2.0),
    paced("every-300us-cpu", Cpu, EVERY_300_US, 2.0),
    paced("every-5ms", Median, EVERY_5_MS, 2.5),
    paced("every-5ms-cpu", Cpu, EVERY_5_MS, 2.0),
    paced("bursts", MeanStep, BURSTS, 1.2),
    row("no-spin", SMALL_CALL.without_spin(), S, Some(2.5)),
    row("busy", of(Mean, Busy), of(Mean, BusySocket), Some(3.0)),
    row("large-call", of(Median, LargeCall), of(Median, LargeRpc), Some(0.15)),
    row("oneway", of(Mean, Oneway), S, Some(0.6)),
    row("fan-in", of(Mean, FanIn), of(Mean, FanInSocket), Some(1.0)),
    row("unmodified", of(Median, Unmodified), S, Some(4.5)),
    row("ndk", of(Median, Ndk), SMALL_CALL, Some(1.3)),
    row("java", of(Median, Java), SMALL_CALL, Some(1.5)),
    Row {
        name: "java-first-bind",
        figure: of(Median, JavaFirstBind),
        over: None,
        target: Some(1.0),
    },
    row("crowded", of(Median, Crowded), SMALL_CALL, Some(1.2)),
    row("tracing-off", of(Median, OnceTraced), SMALL_CALL, None),
    row("tracing-on", of(Median, Traced), SMALL_CALL, Some(1.25)),
    row("tracing-on-mean", of(Mean, Traced), of(Mean, SmallCall), None),
    spin("spin-small-call", SMALL_CALL),
    spin("spin-small-call-p99", of(P99, SmallCall)),
    spin("spin-every-300us", SMALL_CALL.at(EVERY_300_US)),
    spin("spin-every-5ms", SMALL_CALL.at(EVERY_5_MS)),
    spin("spin-bursts", of(MeanStep, SmallCall).at(BURSTS)),
    spin("spin-busy", of(Mean, Busy)),
    spin("spin-large-call", of(Median, LargeCall)),
    spin("spin-oneway", of(Mean, Oneway)),
    spin("spin-fan-in", of(Mean, FanIn)),
    spin("spin-unmodified", of(Median, Unmodified)),
    row("rsbinder-rpc", of(Median, SmallRpc), S, None),
    row("dbus", of(Median, Dbus), S, None),
    row("kernel", SMALL_CALL, of(Median, Kernel), None),
    row("kernel-rsbinder", of(Median, Unmodified), of(Median, KernelRsbinder), None),
];

impl Row {
    /// The kernel's rows take handle 0 of real devices, so they run only by name.
    pub fn is_in(&self, selection: &Selection) -> bool {
        match self.over.map(|over| over.1.setup) {
            Some(Kernel | KernelRsbinder) => selection.names(self.name),
            _ => selection.includes(self.name),
        }
    }

    pub fn contenders(&self) -> impl Iterator<Item = Contender> {
        [self.figure].into_iter().chain(self.over).map(|figure| figure.1)
    }

    pub fn print(&self, tallies: &BTreeMap<Contender, Tally>) {
        if let Some(obstacle) = self.contenders().find_map(|it| it.setup.obstacle()) {
            return eprintln!("{} is skipped: {obstacle}", self.name);
        }
        let (figure, text) = self.figure.read(tallies);
        let Some(baseline) = self.over else {
            return print_row(self.name, "in seconds", self.target, figure / 1e6);
        };
        let (over, over_text) = baseline.read(tallies);
        let details = format!("{text} / {:<10} {over_text}", baseline.1.setup.family());
        print_row(self.name, &details, self.target, figure / over);
    }
}

impl Figure {
    const fn at(self, pace: Pace) -> Self {
        Self(self.0, Contender { pace: Some(pace), ..self.1 })
    }

    const fn without_spin(self) -> Self {
        Self(self.0, Contender { spins: false, ..self.1 })
    }

    fn read(self, tallies: &BTreeMap<Contender, Tally>) -> (f64, String) {
        let tally = &tallies[&self.1];
        let (label, micros) = match self.0 {
            Median => ("p50", tally.percentile(50)),
            P99 => ("p99", tally.percentile(99)),
            Mean => ("avg", tally.time_per_call()),
            MeanStep => ("avg", tally.mean_step()),
            Cpu => ("cpu", tally.cpu_per_call()),
        };
        (micros, format!("{label} {micros:7.1} µs (cpu {:7.1} µs)", tally.cpu_per_call()))
    }
}
