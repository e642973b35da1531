//! The command lines that build files give to Google's compiler.

use crate::Project;

fn module() -> Project {
    let project = Project::new();
    project.write(
        "own/p/IFoo.aidl",
        "package p; import q.Item; @VintfStability interface IFoo { Item f(); }",
    );
    project.write("deps/q/Item.aidl", "package q; @VintfStability parcelable Item { int a; }");
    project
}

#[test]
fn androids_own_command_line_generates_its_input_alone() {
    let project = module();
    let (code, _, errors) = project.aidl(
        "",
        "--lang=ndk -Weverything -Wno-missing-permission-annotation -Werror -t --structured \
         --version 2 --hash abc --stability vintf --min_sdk_version current --omit_invocation --log \
         --ninja -d gen/p/IFoo.cpp.d -h gen/include -o gen -Ideps -Nown own/p/IFoo.aidl",
    );
    assert_eq!((code, &*errors), (0, ""));
    let header = project.read("gen/include/aidl/p/IFoo.h").unwrap();
    assert!(header.contains("version = 2;") && header.contains("hash = \"abc\";"));
    let rule = "gen/p/IFoo.cpp: \\\n  own/p/IFoo.aidl \\\n  deps/q/Item.aidl\n";
    assert_eq!(project.read("gen/p/IFoo.cpp.d").as_deref(), Some(rule));
    assert_eq!(project.read("gen/include/aidl/q/Item.h"), None);
}

#[test]
fn gradles_command_line_generates_java() {
    let project = Project::new();
    project.write(
        "framework.aidl",
        "parcelable android.app.Notification;\ninterface android.os.IOld;",
    );
    project.write("app/p/IApp.aidl", "package p; interface IApp { IOld f(in Notification n); }");
    let (code, _, errors) =
        project.aidl("", "--lang=java -pframework.aidl -oj -Iapp -Idebug -dj.d app/p/IApp.aidl");
    assert_eq!((code, &*errors), (0, ""));
    let java = project.read("j/p/IApp.java").unwrap();
    assert!(java.contains("android.os.IOld f(android.app.Notification n)"), "{java}");
    assert!(project.read("j.d").unwrap().starts_with("j/p/IApp.java: "));
    assert!(project.aidl("", "--lang java app").2.contains("name a folder with `-o`"));
}

#[test]
fn every_type_has_three_headers_and_may_have_a_rule_of_its_own() {
    let project = module();
    assert_eq!(project.aidl("", "--lang ndk -a --out=c --header_out=h deps/q/Item.aidl").0, 0);
    for file in ["h/aidl/q/Item.h", "h/aidl/q/BnItem.h", "h/aidl/q/BpItem.h", "c/q/Item.cpp.d"] {
        assert!(project.read(file).is_some(), "{file}");
    }
    assert_eq!(project.aidl("", "--dep=rust.d -o rust deps").0, 0);
    assert!(project.read("rust.d").unwrap().starts_with("rust/aidl.rs: "));
}

#[test]
fn only_a_bare_h_is_help() {
    let project = module();
    for arguments in ["-h", "--help", "own -h"] {
        let (code, help, _) = project.aidl("", arguments);
        assert!(code == 0 && help.contains("Usage: softbinder aidl"), "{arguments}: {help}");
    }
    for (arguments, complaint) in [
        ("--lang ndk -o c -h h", "nothing to compile"),
        ("-o c -h h own", "add `--lang ndk`"),
        ("--lang cpp -o c -h h own", "runs unedited under `softbinder run`"),
    ] {
        let (code, _, errors) = project.aidl("", arguments);
        assert!(code == 1 && errors.contains(complaint), "{arguments}: {errors}");
    }
    assert_eq!(project.aidl("", "--log debug --check deps").0, 0);
}

#[test]
fn a_stable_module_is_held_to_androids_demands() {
    let project = Project::new();
    let promised = "@NdkOnlyStableParcelable parcelable D ndk_header \"d.h\" rust_type \"a::D\";";
    for (flags, text, complaint) in [
        ("--structured", "parcelable D;", Some("`D` is not structured")),
        ("--structured", promised, Some("`@RustOnlyStableParcelable`")),
        ("--structured --stability vintf --lang ndk", promised, None),
        ("--structured", "interface I { List f(); }", Some("a raw `List` or `Map`")),
        ("--structured", "interface I { q.Lost f(); }", Some("`q.Lost` has no file")),
        ("--stability vintf", "enum E { A }", Some("`E` lacks `@VintfStability`")),
        ("--stability vintf", "@VintfStability union U { int a; }", None),
        ("-b", "parcelable D;", Some("`D` is only declared")),
    ] {
        project.write("X.aidl", text);
        let (code, _, errors) = project.aidl("", &format!("{flags} --check X.aidl"));
        assert_eq!(code, i32::from(complaint.is_some()), "{flags} {text}: {errors}");
        assert!(errors.contains(complaint.unwrap_or("")), "{flags} {text}: {errors}");
    }
}

#[test]
fn a_preprocessed_file_serves_only_the_imports_that_have_no_file() {
    let project = module();
    project.write(
        "all.aidl",
        "interface r.IOld;\nparcelable q.Item { const int N = 3; }\nunion q.U {}",
    );
    project.write(
        "IUser.aidl",
        "import q.Item; interface IUser { r.IOld f(in int[Item.N] a, in q.U u); }",
    );
    let (code, _, errors) = project.aidl("", "--lang ndk -pall.aidl -o c IUser.aidl");
    assert_eq!((code, &*errors), (0, ""));
    assert!(project.read("c/aidl/IUser.h").unwrap().contains("#include <aidl/r/IOld.h>"));
    assert_eq!(project.read("c/q/U.cpp"), None);

    assert!(
        project.aidl("", "-p all.aidl IUser.aidl").2.contains("members of `q.U` are not known")
    );
    let (code, rust, warnings) = project.aidl("", "-p all.aidl -I deps own");
    assert_eq!((code, rust.contains("pub a: i32"), &*warnings), (0, true, ""));
}

#[test]
fn warnings_can_be_silenced_and_a_flag_that_would_matter_is_warned_of() {
    let project = Project::new();
    assert_eq!(project.aidl("", "-w --check src").2, "");
    let warnings = project.aidl("", "--previous_api_dir=old --previous_hash abc --check src").2;
    assert!(warnings.contains("--previous_api_dir is ignored"), "{warnings}");
}
