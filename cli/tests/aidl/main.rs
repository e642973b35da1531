//! `softbinder aidl`.

mod google;
mod stable;

use std::fs;
use std::process::Command;

use tempfile::TempDir;

const BOOKS: &str =
    "package com.example; parcelable Book; interface IBooks { Book find(String name); }";

struct Project(TempDir);

impl Project {
    fn new() -> Self {
        let project = Self(TempDir::new().unwrap());
        project.write("src/com/example/IBooks.aidl", BOOKS);
        project
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn read(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.0.path().join(name)).ok()
    }

    /// The exit code, standard output and standard error.
    fn aidl(&self, folder: &str, arguments: &str) -> (i32, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_softbinder"));
        command.current_dir(self.0.path().join(folder)).arg("aidl").args(arguments.split(' '));
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }
}

#[test]
fn the_same_rust_goes_to_standard_output_a_file_or_a_folder() {
    let project = Project::new();
    let (code, rust, warnings) = project.aidl("", "src");
    assert_eq!(code, 0);
    assert!(
        rust.contains("pub trait IBooks")
            && warnings.contains("`com.example.Book` is only declared")
    );

    for (output, file) in [("gen/books.rs", "gen/books.rs"), ("out", "out/aidl.rs")] {
        assert_eq!(project.aidl("", &format!("-o {output} src")).0, 0);
        assert_eq!(project.read(file).as_ref(), Some(&rust));
    }
}

#[test]
fn an_aidl_file_is_never_overwritten() {
    let project = Project::new();
    assert_eq!(project.aidl("", "-o src/com/example/IBooks.aidl src").0, 1);
    assert_eq!(project.read("src/com/example/IBooks.aidl").as_deref(), Some(BOOKS));
}

#[test]
fn check_counts_the_files_and_writes_nothing() {
    let project = Project::new();
    let (code, summary, _) = project.aidl("", "--check -o out src");
    assert_eq!((code, &*summary), (0, "1 files checked, 0 with errors\n"));

    project.write("src/IBad.aidl", "interface IBad {\n  oneway int f();\n  void g(out int x);\n}");
    let (code, summary, errors) = project.aidl("", "--check src");
    assert_eq!((code, &*summary), (1, "2 files checked, 1 with errors\n"));
    assert!(errors.contains("src/IBad.aidl:2:10") && errors.contains("src/IBad.aidl:3:14"));

    assert_eq!(project.aidl("", "-o out src").0, 1);
    assert_eq!(project.read("out/aidl.rs"), None);
}

#[test]
fn imports_are_found_from_inside_the_package_and_through_include_folders() {
    let project = Project::new();
    project.write("src/com/other/Near.aidl", "package com.other; enum Near { A }");
    project.write("deps/far/Far.aidl", "package far; enum Far { A }");
    project.write("src/com/example/IUser.aidl", "package com.example; import com.other.Near; import far.Far; interface IUser { Near f(Far far); }");
    let (code, rust, warnings) = project.aidl("src/com/example", "-I ../../../deps IUser.aidl");
    assert_eq!((code, &*warnings), (0, ""));
    assert!(rust.contains("struct Near(pub i8)") && rust.contains("struct Far(pub i8)"));
}

#[test]
fn each_option_reaches_the_generated_code() {
    let project = Project::new();
    project.write("src/Note.aidl", "parcelable Note {}");
    let options = "--map com.example.Book=crate::Book --derive Note=Hash --nullability java --async \
                   --interface-version 3 --interface-hash abc --encoding gbk src";
    let (code, rust, warnings) = project.aidl("", options);
    assert_eq!((code, &*warnings), (0, ""));
    for part in [
        "fn find(&self, name: Option<&str>) -> ::softbinder::Result<Option<crate::Book>>;",
        "PartialEq, Hash, Default)]",
        "pub trait IBooksAsync",
        "VERSION: i32 = 3;",
        "HASH: &str = \"abc\";",
    ] {
        assert!(rust.contains(part), "{part} is not in {rust}");
    }
}

#[test]
fn a_mistyped_import_fails_the_check_when_warnings_are_denied() {
    let project = Project::new();
    project.write("IA.aidl", "import q.Bok; interface IA { Bok f(); }");
    assert_eq!(project.aidl("", "--check IA.aidl").0, 0);
    let (code, summary, errors) = project.aidl("", "--check --deny-warnings IA.aidl");
    assert_eq!((code, &*summary), (1, "1 files checked, 1 with errors\n"));
    assert!(errors.starts_with("error: `q.Bok` has no file"), "{errors}");
}

#[test]
fn cpp_goes_where_its_flags_say_and_takes_no_flag_for_rust() {
    let project = Project::new();
    project.write("cpp/p/IFoo.aidl", "package p; interface IFoo {}");
    assert_eq!(project.aidl("", "--lang ndk -o c --header-out h --dep-file d cpp").0, 0);
    assert!(project.read("h/aidl/p/BnFoo.h").unwrap().contains("class BnFoo"));
    assert!(project.read("d").unwrap().starts_with("c/p/IFoo.cpp: \\\n  cpp/p/IFoo.aidl\n"));

    for (arguments, complaint) in [
        ("--lang ndk -o none src", "cannot express `com.example.Book`"),
        ("--lang ndk cpp", "with `-o`"),
        ("--lang ndk --async -o none cpp", "--async is for Rust"),
        ("--omit none cpp", "add `--lang ndk`"),
        ("--lang ndk -o c --dep-file cpp/p/IFoo.aidl cpp", "the name of an AIDL file"),
    ] {
        let (code, _, errors) = project.aidl("", arguments);
        assert!(code == 1 && errors.contains(complaint), "{arguments}: {errors}");
        assert!(!project.0.path().join("none").exists());
    }
}
