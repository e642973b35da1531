//! The life of a stable API: frozen versions, their hashes, and the check between them.

use crate::Project;

/// As `sha1sum` gives them, by the recipe of Android's build.
const FIRST_HASH: &str = "7a354b5c4642abcf0e1ebca992dd62ecb15ebb52";
const SECOND_HASH: &str = "597db4f82e77b08c767f0b7251dba5850f758d19";

const FIRST: &str = "package p; interface IA { void a(); }";
const SECOND: &str = "package p; interface IA { void a(); void b(); }";

fn stable_module() -> Project {
    let project = Project::new();
    project.write("t/aidl_api/x/1/p/IA.aidl", FIRST);
    project.write("t/aidl_api/x/1/.hash", &format!("{FIRST_HASH}\n"));
    project.write("t/p/IA.aidl", SECOND);
    project
}

#[test]
fn freezing_writes_each_version_with_androids_hash() {
    let project = Project::new();
    project.write("t/p/IA.aidl", FIRST);
    let (code, said, _) = project.aidl("", "--freeze t");
    assert_eq!((code, said), (0, format!("froze t/aidl_api/p/1 with the hash {FIRST_HASH}\n")));

    let (code, said, _) = project.aidl("t", "--freeze .");
    assert!(code == 0 && said.starts_with("nothing was frozen: the API is that of"), "{said}");

    project.write("t/p/IA.aidl", SECOND);
    project.write("t/p/q/E.aidl", "package p.q; enum E { A }");
    project.write("t/elsewhere/z.aidl", "package p; enum z { A }");
    project.write("t/aidl_api/p/current/p/Stale.aidl", "package p; parcelable Stale {}");
    assert_eq!(project.aidl("", "--freeze t").0, 0);
    assert_eq!(project.read("t/aidl_api/p/2/.hash"), Some(format!("{SECOND_HASH}\n")));
    assert_eq!(project.read("t/aidl_api/p/1/p/IA.aidl").as_deref(), Some(FIRST));
    assert_eq!(project.read("t/aidl_api/p/current/p/IA.aidl").as_deref(), Some(SECOND));
    assert_eq!(project.read("t/aidl_api/p/current/p/Stale.aidl"), None);
}

#[test]
fn freezing_finds_the_module_by_its_files_or_is_told() {
    let project = stable_module();
    project.write("t/aidl_api/other/1/q/IB.aidl", "package q; interface IB {}");
    assert_eq!(project.aidl("t/p", "--freeze IA.aidl").0, 0);
    assert!(project.read("t/aidl_api/x/2/.hash").is_some());

    project.write("loose/IC.aidl", "interface IC {}");
    assert!(project.aidl("", "--freeze loose").2.contains("name `aidl_api/NAME` with `-o`"));
    assert_eq!(project.aidl("", "--freeze -o aidl_api/c loose").0, 0);
    assert!(project.read("aidl_api/c/1/IC.aidl").is_some());
}

#[test]
fn a_current_folder_that_holds_the_sources_is_left_alone() {
    let project = Project::new();
    project.write("aidl_api/x/current/p/IA.aidl", FIRST);
    project.write("aidl_api/x/current/p/Draft.aidl", "package p; parcelable Draft {}");
    assert_eq!(project.aidl("", "--freeze aidl_api/x/current/p/IA.aidl").0, 0);
    assert_eq!(project.read("aidl_api/x/1/.hash"), Some(format!("{FIRST_HASH}\n")));
    assert!(project.read("aidl_api/x/current/p/Draft.aidl").is_some());
}

#[test]
fn nothing_is_frozen_that_breaks_or_has_errors() {
    let project = stable_module();
    for (text, complaint) in [
        ("package p; interface IA { void b(); }", "the method `IA.a` was removed"),
        ("package p; interface IA { void a() }", "expected `;`"),
    ] {
        project.write("t/p/IA.aidl", text);
        let (code, _, errors) = project.aidl("", "--freeze t");
        assert!(code == 1 && errors.contains(complaint), "{errors}");
        assert_eq!(project.0.path().join("t/aidl_api/x").read_dir().unwrap().count(), 1);
    }
}

#[test]
fn a_frozen_version_that_was_edited_gets_a_warning_wherever_it_is_read() {
    let project = stable_module();
    project.write("t/aidl_api/x/1/p/IA.aidl", &format!("{FIRST}\n"));
    let warning = format!("warning: t/aidl_api/x/1/.hash says {FIRST_HASH}, but the files");
    for arguments in ["t/aidl_api/x/1/p/IA.aidl", "--check-api t/aidl_api/x/1 t", "--freeze t"] {
        let (code, _, warnings) = project.aidl("", arguments);
        assert_eq!((code, warnings.matches(&warning).count()), (0, 1), "{arguments}: {warnings}");
    }
}

#[test]
fn the_check_names_the_parcelables_that_it_cannot_compare() {
    let (code, _, note) = Project::new().aidl("", "--deny-warnings --check-api src src");
    assert!(code == 0 && note.ends_with("could not be compared: com.example.Book\n"), "{note}");
}

#[test]
fn googles_spellings_dump_and_compare() {
    let project = stable_module();
    assert_eq!(project.aidl("", "--dumpapi --structured --out dump t/p/IA.aidl").0, 0);
    for (arguments, code) in [
        ("--checkapi t/aidl_api/x/1 dump", 0),
        ("--checkapi=compatible dump t/aidl_api/x/1", 1),
        ("--checkapi=equal t/aidl_api/x/1 dump", 1),
        ("--checkapi=equal t dump", 0),
        ("--checkapi dump", 1),
    ] {
        assert_eq!(project.aidl("", arguments).0, code, "{arguments}");
    }
}

#[test]
fn a_folder_means_its_sources_and_a_version_is_named_by_its_own_folder() {
    let project = stable_module();
    let (code, rust, warnings) = project.aidl("", "t");
    assert_eq!((code, &*warnings, rust.contains("fn b(")), (0, "", true));

    let (code, rust, _) = project.aidl("t/aidl_api/x/1", "--version-from-folder .");
    assert_eq!((code, rust.contains("fn b(")), (0, false));
    assert!(rust.contains("VERSION: i32 = 1;") && rust.contains(FIRST_HASH));
}

#[test]
fn check_api_fails_only_for_a_change_that_breaks() {
    let project = stable_module();
    let accepted = (0, "1 type compared: compatible\n".to_owned(), String::new());
    assert_eq!(project.aidl("", "--check-api t/aidl_api/x/1 t"), accepted);

    let (code, summary, errors) = project.aidl("", "--check-api t t/aidl_api/x/1");
    assert_eq!((code, &*summary), (1, "1 type compared: not compatible, 1 error\n"));
    assert!(errors.contains("the method `IA.b` was removed"), "{errors}");

    let (code, summary, _) = project.aidl("", "--check-api nowhere t");
    assert_eq!((code, &*summary), (1, "nothing was compared, since the files have errors\n"));
    assert_eq!(project.aidl("", "--check-api t").0, 2);
}

#[test]
fn the_types_of_an_extern_folder_come_from_the_other_crate() {
    let project = stable_module();
    project.write("IB.aidl", "import p.IA; interface IB { IA f(); }");
    let (code, rust, _) = project.aidl("", "--extern t=other::aidl IB.aidl");
    assert_eq!((code, rust.contains("trait IA")), (0, false));
    assert!(rust.contains("Strong<dyn other::aidl::p::IA::IA>"));
}
