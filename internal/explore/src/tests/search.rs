//! The search, on programs that are only functions of their rules.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::time::Duration;

use softbinder_driver::schedule::*;
use softbinder_inspect::Schema;

use crate::*;

/// The rules that applied, as the codes of their calls with their counts and effects.
type Changes = Vec<(u32, u64, Effect)>;

fn changes(rules: &[Rule]) -> Changes {
    let change = |it: &Rule| (it.pattern.code.unwrap(), it.count.unwrap().get(), it.effect);
    rules.iter().map(change).collect()
}

fn holds(changes: &Changes, code: u32) -> bool {
    changes.contains(&(code, 1, Effect::Hold))
}

fn call(code: u32) -> EventName {
    let (service, interface) = (format!("s{code}"), "p.I".into());
    EventName { kind: Kind::Call, service, interface, code: Some(code), oneway: false }
}

/// A run under `rules` that calls each method from 1 on so often.
fn run(rules: &[Rule], calls: &[u64], fails: bool) -> Run<()> {
    let record = |&(code, count, _): &(u32, u64, Effect)| {
        let matched = calls.get(code as usize - 1).copied().unwrap_or(0);
        let applied_to = (count <= matched).then(|| call(code));
        RuleRecord { matched, applied_to, ..RuleRecord::default() }
    };
    let seen = (1..)
        .zip(calls)
        .map(|(code, &times)| (call(code).into(), Seen { times, with_manager: false }));
    let rules = changes(rules).iter().map(record).collect();
    Run {
        journal: Journal { seen: seen.collect(), rules, ..Journal::default() },
        duration: Duration::ZERO,
        was_suspended: false,
        failure: fails.then(|| Failure::Ended("exited with 1.".into())),
        trace: None,
        evidence: (),
    }
}

fn search_runs(options: &Options, mut program: impl FnMut(&[Rule]) -> Run<()>) -> Conclusion<()> {
    let Ok(conclusion) =
        explore(options, |trial| Ok::<_, Infallible>(program(&trial.schedule.rules)));
    conclusion
}

/// `program` says how often it calls each method, and whether it fails.
fn search(
    options: &Options,
    mut program: impl FnMut(&Changes) -> (Vec<u64>, bool),
) -> Conclusion<()> {
    search_runs(options, |rules| {
        let (calls, fails) = program(&changes(rules));
        run(rules, &calls, fails)
    })
}

#[track_caller]
fn rules_of(finding: &Finding<()>) -> &[Rule] {
    match &finding.blame {
        Blame::Schedule { schedule, failed_replays: 10, .. } => &schedule.rules,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn blamed(conclusion: &Conclusion<()>) -> Changes {
    let [finding] = &conclusion.findings[..] else { panic!("{conclusion:?}") };
    changes(rules_of(finding))
}

fn story(options: &Options, conclusion: &Conclusion<()>) -> String {
    let story = Story { options, schema: &Schema::load(&[]).unwrap() };
    let findings = conclusion.findings.iter().map(|finding| story.of_finding(finding));
    String::from_iter(findings) + &story.summary(conclusion)
}

#[test]
fn a_race_of_one_among_n_holds_is_found_within_2n_runs() {
    for seed in 0..50 {
        // Any other hold hides it.
        let only = vec![(3, 4, Effect::Hold)];
        let found = search(&Options::new(2 * 30, seed), |changes| (vec![6; 5], *changes == only));
        assert_eq!(blamed(&found), only);
    }
}

#[test]
fn a_long_loop_does_not_drown_a_call_that_is_made_once() {
    for seed in 0..50 {
        let found =
            search(&Options::new(4, seed), |changes| (vec![1_000_000, 1], holds(changes, 2)));
        assert_eq!(blamed(&found), [(2, 1, Effect::Hold)]);
    }
}

#[test]
fn a_race_of_two_holds_is_shrunk_to_them_in_their_order() {
    for seed in 0..20 {
        let found = search(&Options::new(400, seed), |changes| {
            let position = |code| changes.iter().position(|change| change.0 == code);
            (vec![1; 8], position(7).zip(position(2)).is_some_and(|(first, last)| first < last))
        });
        assert_eq!(blamed(&found), [(7, 1, Effect::Hold), (2, 1, Effect::Hold)]);
    }
}

#[test]
fn an_event_that_only_a_hold_brings_about_is_tried_under_that_hold() {
    for seed in 0..20 {
        let found = search(&Options::new(2 * 21, seed), |changes| {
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
    let plain = Options::new(24, 1);
    assert_eq!(
        story(&plain, &search(&plain, program)),
        "24 runs passed with seed 1. Of 3 possible holds, 3 had a run of their own, and 20 runs \
         drew theirs at random.\n"
    );
    let other_ways = Options { faults: [Fault::Dead, Fault::TooLarge].into(), ..plain.clone() };
    assert!(search(&other_ways, program).findings.is_empty());
    let faulty = Options { faults: [Fault::Frozen].into(), ..plain };
    let found = search(&faulty, program);
    assert_eq!(blamed(&found), [frozen]);
    assert!(story(&faulty, &found).ends_with(
        "One fault is enough, and fails 10 of 10 replays:\n  I.#2 on \"s2\" failed as if its target \
         were frozen\nIt exited with 1.\n"
    ));
}

#[test]
fn no_order_is_blamed_for_a_program_that_fails_by_itself() {
    let fail_runs = |is_failing: fn(u32) -> bool| {
        let mut run = 0;
        let conclusion = search(&Options::new(50, 1), |_| {
            run += 1;
            (vec![1; 3], is_failing(run))
        });
        story(&Options::new(50, 1), &conclusion)
    };
    assert!(fail_runs(|_| true).starts_with("run 1 of 50 failed with nothing held back, so no"));
    for flaky in [|run| run % 7 == 0, |run| run % 15 == 0] {
        assert!(fail_runs(flaky).contains("also fails with nothing held back, so no order"));
    }
    assert!(fail_runs(|run| run == 4).contains("none of 10 replays did, so no order"));
}

/// The hold on method 1 fails the run only if exactly three events pass it, of five that can. A
/// hold on method 2 stops the others just there.
fn needs_three_to_pass(rules: &[Rule]) -> Run<()> {
    let (changes, mut run) = (changes(rules), run(rules, &[1; 6], false));
    if let Some(at) = changes.iter().position(|change| change.0 == 1) {
        let most = if holds(&changes, 2) { 3 } else { 5 };
        let passed_by = rules[at].passed_by.map_or(most, |limit| most.min(limit.get()));
        run.journal.rules[at].passed_by = passed_by;
        run.failure = (passed_by == 3).then(|| Failure::Ended("exited with 1.".into()));
    }
    run
}

#[test]
fn a_hold_that_must_end_early_is_found_alone() {
    for seed in 0..50 {
        let found = search_runs(&Options::new(2 * 9, seed), needs_three_to_pass);
        assert_eq!(blamed(&found), [(1, 1, Effect::Hold)]);
        assert_eq!(rules_of(&found.findings[0])[0].passed_by.unwrap().get(), 3);
    }
}

#[test]
fn a_weak_schedule_is_reported_only_if_no_better_one_is_found() {
    let search_with = |has_strong: bool, options: &Options| {
        let mut weak_runs = 0;
        search(options, |changes| {
            weak_runs += u32::from(holds(changes, 1));
            let strong = has_strong && *changes == [(4, 3, Effect::Hold)];
            (vec![3; 4], strong || holds(changes, 1) && weak_runs % 3 == 1)
        })
    };
    for seed in 0..20 {
        let options = Options::new(24, seed);
        assert_eq!(blamed(&search_with(true, &options)), [(4, 3, Effect::Hold)]);
        let told = story(&options, &search_with(false, &options));
        assert!(told.contains(" is weak, and fails only "), "{told}");
    }
}

#[test]
fn one_sure_hold_is_preferred_to_several_that_were_found_first() {
    for seed in 0..20 {
        let found = search(&Options::new(40, seed), |changes| {
            (vec![1; 8], changes.len() > 1 || holds(changes, 8))
        });
        assert_eq!(blamed(&found), [(8, 1, Effect::Hold)]);
    }
}

#[test]
fn a_spell_of_load_is_not_taken_for_a_race() {
    for start in 2..20 {
        let (options, mut runs) = (Options::new(30, 1), 0);
        let found = search(&options, |_| {
            runs += 1;
            (vec![1; 3], (start..start + 25).contains(&runs))
        });
        assert_eq!(found.findings[0].blame, Blame::Program);
    }
}

#[test]
fn a_rare_failure_with_nothing_held_hides_no_race() {
    let (options, mut plain_runs) = (Options::new(20, 1), 0);
    let found = search(&options, |changes| {
        plain_runs += u32::from(changes.is_empty());
        (vec![1; 3], holds(changes, 2) || changes.is_empty() && plain_runs == 5)
    });
    assert_eq!(blamed(&found), [(2, 1, Effect::Hold)]);
    assert!(story(&options, &found).contains("With nothing held back, 1 of 10 runs fail."));
}

#[test]
fn one_slow_run_and_a_failure_during_a_suspension_are_no_findings() {
    let (options, mut runs) = (Options::new(30, 1), 0);
    let found = search_runs(&options, |rules| {
        runs += 1;
        let mut run = Run { was_suspended: runs == 1, ..run(rules, &[1; 3], runs == 1) };
        if runs == 3 {
            let (limit, state) = (Duration::ZERO, Err(String::new()));
            run.failure = Some(Failure::Hung { limit, was_idle: false, state });
        }
        run
    });
    assert!(found.findings.is_empty());
    assert!(story(&options, &found).contains("\n1 run ran out of time, but no replay did"));
}

#[test]
fn each_distinct_finding_is_reported_once_if_the_search_is_to_go_on() {
    let faults = [Fault::Dead].into();
    let options = Options { faults, keeps_going: true, ..Options::new(100, 1) };
    let found = search(&options, |changes| {
        let fails = |change: &_| matches!(change, (1, _, Effect::Fail(_)) | (3, _, Effect::Hold));
        (vec![9; 4], changes.iter().any(fails))
    });
    let causes = found.findings.iter().flat_map(|finding| changes(rules_of(finding)));
    let mut causes = Vec::from_iter(causes.map(|(code, _, effect)| (code, effect)));
    causes.sort();
    assert_eq!(causes, [(1, Effect::Fail(Fault::Dead)), (3, Effect::Hold)]);
    assert!(story(&options, &found).ends_with("2 findings in 100 runs with seed 1.\n"));
}

#[test]
fn only_the_named_services_and_interfaces_are_changed() {
    let changed_under = |names: &[&str]| {
        let services = names.iter().map(|&name| name.into()).collect();
        let options = Options { services, faults: [Fault::Dead].into(), ..Options::new(40, 1) };
        let mut codes = BTreeSet::new();
        let conclusion = search(&options, |changes| {
            codes.extend(changes.iter().map(|change| change.0));
            (vec![1; 3], false)
        });
        (Vec::from_iter(codes), conclusion.missed_its_services(), conclusion.unmet_services)
    };
    assert_eq!(changed_under(&["s1", "s3", "s9"]), (vec![1, 3], false, vec!["s9".into()]));
    assert_eq!(changed_under(&["I"]), (vec![1, 2, 3], false, vec![]));
    assert_eq!(changed_under(&["p"]), (vec![], true, vec!["p".into()]));
}
