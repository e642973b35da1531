//! `softbinder explore` and `run --schedule`. `scripts/planted-races` runs all races at full size.

use std::process::{Command, Output};
use std::{fs, thread};

use tempfile::TempDir;

use crate::SOFTBINDER;

const PLANTED: &str = env!("CARGO_BIN_EXE_planted-races");
const RSBINDER_RACE: &str = env!("CARGO_BIN_EXE_rsbinder-race");
const AIDL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/aidl");

/// A folder to run commands in.
struct Scratch(TempDir);

/// What a command did.
struct Ran {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Scratch {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// The races pause for long enough that a busy machine does not set them off.
    fn softbinder(&self, options: &str, command: &[&str]) -> Ran {
        let Output { status, stdout, stderr } = Command::new(SOFTBINDER)
            .args(options.split(' ').map(|word| if word == "AIDL" { AIDL } else { word }))
            .arg("--")
            .args(command)
            .current_dir(&self.0)
            .env_remove("SOFTBINDER_SOCKET")
            .env_remove("SOFTBINDER_DEVICE")
            .env("PAUSE_MS", "200")
            .output()
            .unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        eprint!("{stderr}{stdout}");
        Ran { code: status.code(), stdout, stderr }
    }

    fn replay(&self, rules: &str, command: &[&str]) -> Ran {
        let schedule = format!("version = 1\npatience_ms = 400\n{rules}");
        fs::write(self.0.path().join("s.toml"), schedule).unwrap();
        self.softbinder("run --schedule s.toml", command)
    }
}

#[test]
fn a_race_in_rsbinder_is_found_told_saved_and_replayed() {
    let scratch = Scratch::new();
    fs::write(scratch.0.path().join("race.toml"), "an earlier finding").unwrap();
    let racy = [RSBINDER_RACE, "overtake", "racy"];
    let options = "explore --seed 1 --patience 300ms --aidl AIDL --android=16 --trace t";
    let found = scratch.softbinder(options, &racy);

    assert_eq!(found.code, Some(1));
    let story: Vec<_> = found.stdout.lines().collect();
    assert!(story[0].contains("of 200 failed. One change of order is enough, and fails "));
    assert_eq!(
        story[1],
        "  oneway IStore.donate was held back, and the later IStore.count overtook it"
    );
    assert!(story[2].starts_with("    early: IStore.count, from rsbinder-race:"));
    assert!(story[3].starts_with("    late:  oneway IStore.donate, from rsbinder-race:"));
    assert!(story[3].ends_with(" (which serves \"store\")"));
    assert_eq!(story[4], "It exited with 101.");
    assert!(
        story[5].starts_with("replay: softbinder run '--android=16' --schedule race-2.toml -- ")
    );
    assert_eq!(found.stderr.matches("the item is missing").count(), 1);
    assert!(fs::metadata(scratch.0.path().join("t")).unwrap().len() > 100);

    let saved = fs::read_to_string(scratch.0.path().join("race-2.toml")).unwrap();
    assert!(
        saved.contains("service = \"store\"\ninterface = \"races.IStore\"\nmethod = \"donate\"")
    );
    assert_eq!(scratch.softbinder("run --schedule race-2.toml", &racy).code, Some(101));
}

/// The searches mostly sleep, so they run side by side.
#[test]
fn the_races_that_people_report_take_one_hold_and_are_told_by_both_events() {
    let search = |race: &str, told: &[&str]| {
        let scratch = Scratch::new();
        let options = "explore --seed 1 --runs 40 --patience 300ms --aidl AIDL --html race.html";
        let found = scratch.softbinder(options, &[PLANTED, race, "racy"]);
        assert!(found.stdout.contains("One change of order is enough"), "{race}");
        let page = fs::read_to_string(scratch.0.path().join("race.html")).unwrap();
        for words in told {
            assert!(found.stdout.contains(words), "{race}: {words}");
            assert!(page.contains(&words.replace('"', "\\\"")), "{race}: {words}");
        }
        let fixed = scratch.softbinder("run --schedule race.toml", &[PLANTED, race, "fixed"]);
        assert_eq!(
            (fixed.code, fixed.stderr.contains("never applied")),
            (Some(0), false),
            "{race}"
        );
    };
    let races: [(_, &[_]); _] = [
        (
            "vpn-switch",
            &[
                "oneway IVpn.disconnect was held back, and the later IVpn.connect (number 2) overtook it, but IVpn.active did not",
            ],
        ),
        (
            "one-thread",
            &[
                "IEvents.callsChanged overtook oneway IAnswers.dialed, which was queued behind IAnswers.signalLevel",
            ],
        ),
        (
            "early-death",
            &[
                "linkToDeath on \"backend\" was held back",
                "the death notice of \"backend\" overtook it",
            ],
        ),
        (
            "early-goodbye",
            &[
                "dropping an object that came with the reply to IBackend.lease",
                "ITenant.onLeaseEnded overtook it",
            ],
        ),
    ];
    thread::scope(|scope| {
        for (race, told) in races {
            scope.spawn(move || search(race, told));
        }
    });
}

#[test]
fn faults_are_narrowed_and_each_finding_gets_its_own_files() {
    let scratch = Scratch::new();
    let options = "explore --faults=dead --service IStore --service absent --keep-going --runs 24 \
                   --patience 1ms --aidl AIDL --save s.toml";
    let script = r#"PAUSE_MS=0 exec "$0" deadlock fixed"#;
    let ran = scratch.softbinder(options, &["sh", "-c", script, PLANTED, "\x1b[2J"]);
    let mut causes = Vec::from_iter(ran.stdout.lines().filter(|line| line.starts_with("  ")));
    causes.sort();
    let dead = ["IStore.count", "oneway IStore.audit"];
    assert_eq!(causes, dead.map(|call| format!("  {call} failed as if its target had died")));
    assert!(
        ran.stdout.contains("--schedule s.toml -- ")
            && ran.stdout.contains("--schedule s-2.toml -- ")
    );
    assert!(ran.stdout.contains(r" $'\033[2J'") && !ran.stdout.contains('\x1b'));
    assert!(ran.stdout.contains("\n2 findings in 24 runs with seed "));
    assert!(
        ran.stdout.ends_with("No event was about a service or an interface named \"absent\".\n")
    );
}

#[test]
fn time_spent_suspended_is_no_hang() {
    // The command outlasts the suspension by a few looks at it.
    let script = "kill -STOP $PPID; sleep 7; kill -CONT $PPID; sleep 0.5";
    let ran = Scratch::new().softbinder("explore --runs 1 --timeout 6s", &["sh", "-c", script]);
    assert!(ran.stdout.starts_with("1 run passed"));
}

#[test]
fn each_kind_of_hold_fails_its_race_and_spares_the_twin() {
    let scratch = Scratch::new();
    for (race, hold) in [
        ("early-callback", "event = 'reply'\ninterface = 'IStore'\nmethod = 4"),
        ("late-death", "event = 'death'\nservice = 'store'"),
        ("late-release", "event = 'release'\nservice = ''\ncount = 1"),
    ] {
        let rules = format!("[[hold]]\n{hold}");
        assert_eq!(scratch.replay(&rules, &[PLANTED, race, "racy"]).code, Some(101), "{race}");
        assert_eq!(scratch.replay(&rules, &[PLANTED, race, "fixed"]).code, Some(0), "{race}");
    }
}

#[test]
fn an_unmodified_program_goes_on_after_being_late_for_its_commands() {
    let rules = "version = 2\nhold = [{ event = 'answer' }, { event = 'drop' }]";
    let scratch = Scratch::new();
    fs::write(scratch.0.path().join("s.toml"), rules).unwrap();
    let ran = scratch.softbinder("run --schedule s.toml", &[RSBINDER_RACE, "overtake", "fixed"]);
    assert_eq!((ran.code, ran.stderr.contains("never applied")), (Some(0), false));
}

#[test]
fn a_replay_fails_calls_and_says_which_rules_never_applied() {
    let rules = "[[fail]]\nas = 'frozen'\nservice = 'store'\ncount = 2\n\
                 [[hold]]\nevent = 'call'\nservice = 'store'\ncount = 9\n\
                 [[hold]]\nevent = 'call'\nservice = 'shop'";
    let ran = Scratch::new().replay(rules, &[PLANTED, "late-release", "racy"]);
    assert!(ran.stderr.contains("frozen"));
    let unapplied: Vec<_> = ran.stderr.lines().filter(|it| it.contains("never applied")).collect();
    assert_eq!(
        unapplied,
        [
            "softbinder: s.toml:7: this hold never applied: it is for number 9, but the run had 2 \
             such events",
            "softbinder: s.toml:11: this hold never applied: the run had no such event",
        ]
    );
}

#[test]
fn passing_runs_are_quiet_and_leave_no_process() {
    let scratch = Scratch::new();
    let script = "echo noise; echo noise >&2; sleep 600 & echo $! >>pids";
    let ran = scratch.softbinder("explore --runs 3 --seed 5", &["sh", "-c", script]);
    assert_eq!(ran.code, Some(0));
    assert!(ran.stdout.starts_with("3 runs passed with seed 5. "));
    assert!(!ran.stderr.contains("noise"));
    let pids = fs::read_to_string(scratch.0.path().join("pids")).unwrap();
    assert_eq!(pids.lines().filter(|pid| !fs::exists(format!("/proc/{pid}")).unwrap()).count(), 3);
}

#[test]
fn a_command_that_fails_or_hangs_by_itself_blames_no_order() {
    let scratch = Scratch::new();
    for (options, script, told) in [
        ("explore", "echo why; exit 3", "It exited with 3."),
        ("explore", "echo why; kill 0", "It was killed by SIGTERM."),
        ("explore --timeout 2s", "echo why; sleep 600", "It hung: it had not ended after 2.00 s."),
    ] {
        let ran = scratch.softbinder(options, &["sh", "-c", script]);
        assert_eq!(ran.code, Some(1));
        let blameless = "run 1 of 200 failed with nothing held back, so no order is to blame.";
        assert!(ran.stdout.starts_with(&format!("{blameless}\n{told}")));
        assert!(ran.stderr.contains("--- output of the failing run ---\nwhy\n"));
    }
    assert_eq!(fs::read_dir(&scratch.0).unwrap().count(), 0);
}

#[test]
fn what_cannot_be_tried_is_no_finding() {
    let scratch = Scratch::new();
    for (options, program, code, told) in [
        ("explore", "./absent", 127, "cannot run \"./absent\""),
        ("explore --save no/race.toml", "true", 125, "its folder does not exist"),
        ("explore --manifest absent.toml", "true", 125, "cannot read the manifest"),
        ("explore --patience 0s", "true", 2, "must be from 1ms to 1min"),
        ("explore --faults=slow", "true", 2, "[possible values: dead, frozen, too-large]"),
        ("explore --faults --service absent", "true", 125, "nothing was tried. No event was about"),
        ("run --schedule absent.toml", "true", 125, "cannot read the schedule absent.toml"),
    ] {
        let ran = scratch.softbinder(options, &[program]);
        assert_eq!((ran.code, ran.stderr.contains(told)), (Some(code), true), "{options}");
    }
}

#[test]
fn signals_that_were_ignored_do_not_end_a_search() {
    let output = Command::new("env")
        .args(["--ignore-signal=HUP,CHLD", SOFTBINDER, "explore", "--runs", "2", "--"])
        .args(["sh", "-c", "kill -HUP $PPID $$"])
        .output()
        .unwrap();
    assert!(output.stdout.starts_with(b"2 runs passed"), "{output:?}");
}
