//! The search, on programs that are only functions of their rules.

use std::convert::Infallible;
use std::time::Duration;

use softbinder_driver::schedule::*;
use softbinder_inspect::Schema;

use crate::*;

/// The rules that applied, as the codes of their calls with their counts and effects.
type Changes = Vec<(u32, u64, Effect)>;

fn options(runs: u32, seed: u64) -> Options {
    Options { runs, seed, faults: false, patience: Schedule::DEFAULT_PATIENCE, timeout: None }
}

fn changes(rules: &[Rule]) -> Changes {
    let change = |it: &Rule| (it.pattern.code.unwrap(), it.count.unwrap().get(), it.effect);
    rules.iter().map(change).collect()
}

fn holds(changes: &Changes, code: u32) -> bool {
    changes.contains(&(code, 1, Effect::Hold))
}

/// `program` says how often it calls each method from 1 on, and whether it fails.
fn search(
    options: Options,
    mut program: impl FnMut(&Changes) -> (Vec<u64>, bool),
) -> Conclusion<()> {
    let name = |code| EventName {
        kind: Kind::Call,
        service: "s".into(),
        interface: "p.I".into(),
        code: Some(code),
        oneway: false,
    };
    let Ok(conclusion) = explore(options, |trial| {
        let changes = changes(&trial.schedule.rules);
        let (calls, fails) = program(&changes);
        let record = |&(code, count, _): &(u32, u64, Effect)| {
            let matched = calls.get(code as usize - 1).copied().unwrap_or(0);
            let applied_to = (count <= matched).then(|| name(code));
            RuleRecord { matched, applied_to, ..RuleRecord::default() }
        };
        let seen = (1..)
            .zip(&calls)
            .map(|(code, &times)| (name(code), Seen { times, with_manager: false }));
        let journal = Journal { seen: seen.collect(), rules: changes.iter().map(record).collect() };
        let failure = fails.then(|| Failure::Ended("exited with 1.".into()));
        Ok::<_, Infallible>(Run { journal, duration: Duration::ZERO, failure, evidence: () })
    });
    conclusion
}

#[track_caller]
fn blamed(conclusion: &Conclusion<()>) -> Changes {
    match conclusion {
        Conclusion::Failed(finding) => match &finding.blame {
            Blame::Schedule { schedule, failed_replays: 10 } => changes(&schedule.rules),
            other => panic!("{other:?}"),
        },
        Conclusion::Passed(coverage) => panic!("{coverage:?}"),
    }
}

fn story(options: Options, conclusion: &Conclusion<()>) -> String {
    Story { options, schema: &Schema::load(&[]).unwrap() }.of(conclusion)
}

#[test]
fn a_race_of_one_among_n_holds_is_found_within_2n_runs() {
    for seed in 0..50 {
        // Any other hold hides it.
        let only = vec![(3, 4, Effect::Hold)];
        let found = search(options(2 * 30, seed), |changes| (vec![6; 5], *changes == only));
        assert_eq!(blamed(&found), only);
    }
}

#[test]
fn a_long_loop_does_not_drown_a_call_that_is_made_once() {
    for seed in 0..50 {
        let found = search(options(4, seed), |changes| (vec![1_000_000, 1], holds(changes, 2)));
        assert_eq!(blamed(&found), [(2, 1, Effect::Hold)]);
    }
}

#[test]
fn a_race_of_two_holds_is_shrunk_to_them_in_their_order() {
    for seed in 0..20 {
        let found = search(options(400, seed), |changes| {
            let position = |code| changes.iter().position(|change| change.0 == code);
            (vec![1; 8], position(7).zip(position(2)).is_some_and(|(first, last)| first < last))
        });
        assert_eq!(blamed(&found), [(7, 1, Effect::Hold), (2, 1, Effect::Hold)]);
    }
}

#[test]
fn an_event_that_only_a_hold_brings_about_is_tried_under_that_hold() {
    for seed in 0..20 {
        let found = search(options(2 * 21, seed), |changes| {
            let retries = holds(changes, 5);
            (vec![1; 20 + usize::from(retries)], retries && holds(changes, 21))
        });
        assert_eq!(blamed(&found).len(), 2);
    }
}

#[test]
fn calls_fail_only_if_that_is_asked_for() {
    let frozen = (2, 1, Effect::Fail(Fault::Frozen));
    let program = |changes: &Changes| (vec![1; 3], changes.contains(&frozen));
    let plain = options(24, 1);
    assert_eq!(
        story(plain, &search(plain, program)),
        "24 runs passed with seed 1. Of 3 possible holds, 3 had a run of their own, and 20 runs \
         drew theirs at random.\n"
    );
    let faulty = Options { faults: true, ..plain };
    let found = search(faulty, program);
    assert_eq!(blamed(&found), [frozen]);
    assert!(story(faulty, &found).ends_with(
        "One fault is enough, and fails 10 of 10 replays:\n  I.#2 failed as if its target were \
         frozen\nIt exited with 1.\n"
    ));
}

#[test]
fn no_order_is_blamed_for_a_program_that_fails_by_itself() {
    let fail_runs = |is_failing: fn(u32) -> bool| {
        let mut run = 0;
        let conclusion = search(options(50, 1), |_| {
            run += 1;
            (vec![1; 3], is_failing(run))
        });
        story(options(50, 1), &conclusion)
    };
    assert!(fail_runs(|_| true).starts_with("run 1 of 50 failed with nothing held back, so no"));
    for flaky in [|run| run % 7 == 0, |run| run % 15 == 0] {
        assert!(fail_runs(flaky).contains("also fails with nothing held back, so no order"));
    }
    assert!(fail_runs(|run| run == 4).contains("none of 10 replays did, so no order"));
}
