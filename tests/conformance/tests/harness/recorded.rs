//! The daemon against what Linux 6.12 answered.

use std::collections::BTreeSet;
use std::path::Path;

use softbinder_abi::kernel::{TransactionFlags, bc, ioctl, object};
use softbinder_conformance::compare::{Difference, replay, shrink};
use softbinder_conformance::coverage::Coverage;
use softbinder_conformance::generate::generate;
use softbinder_conformance::play::{Runner, Target};
use softbinder_conformance::recording::Recording;
use softbinder_conformance::scenario::*;
use softbinder_driver::model::Limits;

use crate::fixture::program;

type Misreading = fn(&mut Action);

fn recorded() -> impl Iterator<Item = Transcript> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("recorded");
    let paths: BTreeSet<_> = folder.read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    paths.into_iter().flat_map(|path| Recording::open(&path).unwrap()).map(Result::unwrap)
}

fn daemon(limits: Limits) -> Runner {
    Runner::new(program(), Target::daemon(limits).unwrap()).unwrap()
}

fn first_difference(
    runner: &mut Runner,
    mut scenarios: impl Iterator<Item = Transcript>,
) -> Option<Difference> {
    scenarios.find_map(|scenario| {
        runner.can_replay(&scenario).then(|| replay(&scenario, runner).unwrap())?
    })
}

#[test]
fn the_daemon_answers_as_the_kernel_did() {
    if let Some(difference) = first_difference(&mut daemon(Limits::default()), recorded()) {
        panic!("{difference}");
    }
}

#[test]
fn the_recorded_scenarios_reach_the_whole_abi() {
    let mut coverage = Coverage::default();
    recorded().for_each(|scenario| coverage.add(&scenario));
    assert_eq!(coverage.missing(), [""; 0]);
}

#[test]
fn a_seed_always_gives_the_same_scenario() {
    let mut runner = daemon(Limits::default());
    for seed in 0..10 {
        let [first, second] =
            [seed; 2].map(|seed| generate(seed, &mut runner).unwrap().to_string());
        assert_eq!(first, second);
    }
}

#[test]
fn a_daemon_that_holds_too_few_objects_is_caught_and_the_case_cut_down() {
    let mut wrong = daemon(Limits { nodes: 3, ..Limits::default() });
    let found = first_difference(&mut wrong, recorded()).expect("a difference");
    let length = found.expected.turns.len();

    let smallest = shrink(found, &mut daemon(Limits::default()), &mut wrong).unwrap();
    assert!(smallest.expected.turns.len() < length, "{smallest:#}");
    let report = smallest.to_string();
    assert!(report.contains("expected: ") && report.contains("found: "), "{report}");
}

/// A daemon that is given other steps than the kernel was stands for a driver that misreads them.
#[test]
fn a_driver_that_misreads_one_detail_is_caught() {
    let misreadings: [(&str, Misreading); 8] = [
        ("ignores TF_CLEAR_BUF", |action| ignore_flag(action, TransactionFlags::CLEAR_BUF)),
        ("ignores TF_UPDATE_TXN", |action| ignore_flag(action, TransactionFlags::UPDATE_TXN)),
        ("takes weak objects for strong", |action| {
            for_items(action, |item| {
                if let Item::Flat { kind: kind @ object::BINDER_TYPE_WEAK_BINDER, .. } = item {
                    *kind = object::BINDER_TYPE_BINDER;
                }
            });
        }),
        ("mixes up an array's descriptors", |action| {
            for_items(action, |item| {
                if let Item::FdArray { fds, .. } = item {
                    fds.reverse();
                }
            });
        }),
        ("never drops a strong reference", |action| {
            for command in commands(action) {
                if let Command::Handle(bc::BC_RELEASE, handle) = command {
                    *handle = u32::MAX;
                }
            }
        }),
        ("misses one byte of a read's room", |action| {
            if let Action::WriteRead { room: room @ 8.., .. } = action {
                *room -= 1;
            }
        }),
        ("asks for one pool thread too many", |action| {
            if let Action::Ioctl { request: ioctl::BINDER_SET_MAX_THREADS, words } = action {
                words[0] += 1;
            }
        }),
        ("never waits in a read", |action| {
            if let Action::WriteRead { blocking, .. } = action {
                *blocking = false;
            }
        }),
    ];
    let mut runner = daemon(Limits::default());
    for (name, misread) in misreadings {
        let misread_scenarios = recorded().map(|mut scenario| {
            for (step, _) in &mut scenario.turns {
                if let Step::Act(_, action) = step {
                    misread(action);
                }
            }
            scenario
        });
        assert!(
            first_difference(&mut runner, misread_scenarios).is_some(),
            "a driver that {name} passes"
        );
    }
}

fn commands(action: &mut Action) -> &mut [Command] {
    match action {
        Action::WriteRead { commands, .. } | Action::Resume { commands, .. } => commands,
        _ => &mut [],
    }
}

fn transactions(action: &mut Action) -> impl Iterator<Item = &mut Transaction> {
    commands(action).iter_mut().filter_map(|command| match command {
        Command::Transact(_, transaction) => Some(transaction),
        _ => None,
    })
}

fn ignore_flag(action: &mut Action, flag: TransactionFlags) {
    transactions(action).for_each(|transaction| transaction.flags &= !flag.bits());
}

fn for_items(action: &mut Action, change: fn(&mut Item)) {
    transactions(action).flat_map(|transaction| &mut transaction.items).for_each(change);
}
