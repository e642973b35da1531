//! The table: which figure of which contender is set over which.

use std::collections::BTreeMap;

use softbinder_benches::{Selection, Tally, print_row};

use crate::contenders::Contender::{self, *};
use Statistic::{Mean, Median, P99};

#[derive(Clone, Copy)]
enum Statistic {
    Median,
    P99,
    /// Time on the wall clock, over all calls.
    Mean,
}

#[derive(Clone, Copy)]
struct Figure(Statistic, Contender);

/// The unit of most rows.
const S: Figure = Figure(Median, Socket);
const SMALL_CALL: Figure = Figure(Median, SmallCall);

#[derive(Clone, Copy)]
pub struct Row {
    pub name: &'static str,
    figure: Figure,
    over: Figure,
    target: Option<f64>,
}

const fn row(name: &'static str, figure: Figure, over: Figure, target: Option<f64>) -> Row {
    Row { name, figure, over, target }
}

pub const ROWS: [Row; 17] = [
    row("small-call", SMALL_CALL, S, Some(0.5)),
    row("small-call-p99", Figure(P99, SmallCall), Figure(P99, Socket), Some(1.0)),
    row("no-spin", Figure(Median, NoSpin), S, Some(3.0)),
    row("busy", Figure(Mean, Busy), Figure(Mean, BusySocket), Some(3.0)),
    row("large-call", Figure(Median, LargeCall), Figure(Median, LargeRpc), Some(0.15)),
    row("oneway", Figure(Mean, Oneway), S, Some(0.4)),
    row("fan-in", Figure(Mean, FanIn), Figure(Mean, FanInSocket), Some(1.0)),
    row("unmodified", Figure(Median, Unmodified), S, Some(2.5)),
    row("no-shortcut", Figure(Median, NoShortcut), S, None),
    row("crowded", Figure(Median, Crowded), SMALL_CALL, Some(1.2)),
    row("tracing-off", Figure(Median, OnceTraced), SMALL_CALL, None),
    row("tracing-on", Figure(Median, Traced), SMALL_CALL, Some(1.25)),
    row("tracing-on-mean", Figure(Mean, Traced), Figure(Mean, SmallCall), None),
    row("rsbinder-rpc", Figure(Median, SmallRpc), S, None),
    row("dbus", Figure(Median, Dbus), S, None),
    row("kernel", SMALL_CALL, Figure(Median, Kernel), None),
    row("kernel-rsbinder", Figure(Median, Unmodified), Figure(Median, KernelRsbinder), None),
];

impl Row {
    /// The kernel's rows take handle 0 of real devices, so they run only by name.
    pub fn is_in(&self, selection: &Selection) -> bool {
        match self.over.1 {
            Kernel | KernelRsbinder => selection.names(self.name),
            _ => selection.includes(self.name),
        }
    }

    pub fn contenders(&self) -> [Contender; 2] {
        [self.figure.1, self.over.1]
    }

    pub fn print(&self, tallies: &BTreeMap<Contender, Tally>) {
        if let Some(obstacle) = self.contenders().iter().find_map(Contender::obstacle) {
            return eprintln!("{} is skipped: {obstacle}", self.name);
        }
        let (figure, text) = self.figure.read(tallies);
        let (over, over_text) = self.over.read(tallies);
        let details = format!("{text} / {:<10} {over_text}", self.over.1.family());
        print_row(self.name, &details, self.target, figure / over);
    }
}

impl Figure {
    fn read(self, tallies: &BTreeMap<Contender, Tally>) -> (f64, String) {
        let tally = &tallies[&self.1];
        let (label, micros) = match self.0 {
            Median => ("p50", tally.percentile(50)),
            P99 => ("p99", tally.percentile(99)),
            Mean => ("avg", tally.time_per_call()),
        };
        (micros, format!("{label} {micros:7.1} µs (cpu {:7.1} µs)", tally.cpu_per_call()))
    }
}
