//! The C++ back end: its files and its errors. `.ci/checks/cpp` compiles and runs what it generates.

use std::fs;
use std::path::Path;

use softbinder_aidl::backend::{Backend, Coverage, GeneratedFile, NdkOptions, RuleStyle};
use softbinder_aidl::{Builder, Compilation};

use crate::{Tree, assert_contains, builder, errors, shown};

fn compile(builder: Builder, sources: &Path, coverage: Coverage) -> Compilation {
    builder.compile_for(&Backend::Ndk(NdkOptions {
        sources: sources.into(),
        headers: None,
        coverage,
    }))
}

fn compile_text(text: &str) -> Compilation {
    compile(builder(text), Path::new(""), Coverage::default())
}

#[track_caller]
fn write(tree: &Tree, sources: &str, coverage: Coverage) -> Compilation {
    let compilation = compile(sources_of(tree), &tree.path(sources), coverage);
    assert!(!compilation.has_errors(), "{}", shown(&compilation));
    compilation.files().iter().try_for_each(GeneratedFile::write).unwrap();
    compilation
}

fn files_below(folder: &Path) -> Vec<String> {
    let (mut files, mut pending) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(path) = pending.pop() {
        match path.read_dir() {
            Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => files.push(path.strip_prefix(folder).unwrap().display().to_string()),
        }
    }
    files.sort();
    files
}

fn project() -> Tree {
    Tree::new(&[
        ("own/p/IFoo.aidl", "package p; import q.Used; interface IFoo { Used f(); }"),
        ("other $#/q/Used.aidl", "package q; parcelable Used { enum Inner { A } }"),
        ("other $#/q/Unused.aidl", "package q; parcelable Unused {}"),
    ])
}

fn sources_of(tree: &Tree) -> Builder {
    tree.builder("own").include_dir(tree.path("other $#"))
}

#[test]
fn files_have_googles_paths_and_cover_the_imports_that_are_used() {
    let tree = project();
    write(&tree, "out", Coverage::default());
    let headers = ["aidl/p/BnFoo.h", "aidl/p/BpFoo.h", "aidl/p/IFoo.h", "aidl/q/Used.h"];
    let expected = [&headers[..], &["p/IFoo.cpp", "q/Used.cpp"]].concat();
    assert_eq!(files_below(&tree.path("out")), expected);
}

#[test]
fn omitting_a_folder_leaves_out_imports_and_never_inputs() {
    let tree = project();
    write(&tree, "out/all.cpp", Coverage::Used(vec![tree.path("")]));
    let expected = ["aidl/p/BnFoo.h", "aidl/p/BpFoo.h", "aidl/p/IFoo.h", "all.cpp"];
    assert_eq!(files_below(&tree.path("out")), expected);
    let compilation =
        compile(sources_of(&tree), Path::new(""), Coverage::Used(vec![tree.path("slip")]));
    assert_contains(&shown(&compilation), "cannot find");
}

#[test]
fn the_dependency_file_names_each_file_that_was_read() {
    let tree = project();
    let compilation = write(&tree, "all.cpp", Coverage::default());
    let (targets, inputs) = ([Path::new("all.cpp")], compilation.files_read());
    let rule = GeneratedFile::rule("all.d".into(), &targets, inputs, RuleStyle::Make).unwrap().text;
    let rule = rule.replace(tree.path("").to_str().unwrap(), "");
    let (own, other) = ("own/p/IFoo.aidl", r"other\ $$\#/q/Used.aidl");
    assert_eq!(rule, format!("all.cpp: \\\n  {own} \\\n  {other}\n\n{own}:\n\n{other}:\n"));
}

#[test]
fn a_file_that_stays_the_same_is_not_written_again() {
    let tree = project();
    let header = || fs::File::open(tree.path("out/aidl/p/IFoo.h")).unwrap();
    write(&tree, "out", Coverage::default());
    header().set_modified(std::time::UNIX_EPOCH).unwrap();
    write(&tree, "out", Coverage::default());
    assert_eq!(header().metadata().unwrap().modified().unwrap(), std::time::UNIX_EPOCH);
}

#[test]
fn what_cpp_cannot_express_is_an_error_with_its_place() {
    // The fault is on the second line.
    for (text, message) in [
        ("interface I { void f(int a,\nin Map b); }", "cannot express a raw `Map`"),
        ("interface I { void e();\nMap<String, String> f(); }", "cannot express a `Map`"),
        ("parcelable P { int a;\nList b; }", "cannot express a raw `List`"),
        ("union U {\nCharSequence a; }", "cannot express a `CharSequence`"),
        ("parcelable P {\nFileDescriptor[] a; }", "use `ParcelFileDescriptor`"),
        ("parcelable P {\nList<Bundle> a; }", "Java's `Bundle`"),
        ("parcelable P {\nList<@nullable String> a; }", "make the list `@nullable`"),
        ("parcelable P {\nq.Lost a; }", "`q.Lost`, which has no file"),
        ("parcelable D; parcelable P {\nD a; }", "`D`, which is only declared"),
        ("parcelable D ndk_header \"a.h>\\nint x;\"; parcelable P {\nD a; }", "is no path"),
        ("parcelable P { parcelable D ndk_header \"d.h\";\nD a; }", "inside the generated class"),
        ("parcelable G<T> {\nenum E { A } }", "nested in a generic one"),
        ("parcelable G<T> {\n@nullable T[] a; }", "of a type parameter"),
        ("parcelable G<T> { T[] a; } parcelable P {\nG<byte> a; }", "`byte` as a type argument"),
        ("parcelable P { parcelable Q {\nP a; } }", "cannot hold the type that it is in"),
        (
            "\ninterface IA { enum E { X } IB.E f(); } interface IB { enum E { X } IA.E f(); }",
            "`IA` and `IB` must each come before the other",
        ),
        ("parcelable P { const int a = 1;\nint a; }", "the C++ name `a` is taken"),
        ("parcelable P { int delete;\nint delete_; }", "the C++ name `delete_` is taken"),
        ("parcelable P {\nint _aidl_size; }", "the C++ name `_aidl_size` is taken"),
        ("parcelable P { int Q;\nenum Q { A } }", "the C++ name `Q` is taken"),
        ("parcelable BnFoo {}\ninterface IFoo {}", "the C++ name `BnFoo` is taken"),
    ] {
        let compilation = compile_text(text);
        let shown = shown(&compilation);
        assert_contains(&shown, message);
        assert!(compilation.files().is_empty());
        assert!(compilation.diagnostics().iter().all(|it| it.line() == Some(2)), "{shown}");
    }
}

#[test]
fn rusts_rules_for_names_hold_only_for_rust() {
    let text = "union U { int id; long Id; } interface IFoo { parcelable IFooAsync {} }";
    assert_contains(&errors(builder(text)), "both be the variant `Id`");
    assert_eq!(shown(&compile_text(text)), "");
    let tree = Tree::new(&[("U.aidl", text)]);
    assert!(tree.builder("U.aidl").check_api(tree.path("U.aidl")).is_compatible());
}

#[test]
fn a_users_header_comes_after_the_standard_ones_and_binders() {
    let compilation = compile_text(r#"parcelable D ndk_header "A.h"; parcelable P { D d; }"#);
    let header = &compilation.files()[0].text;
    assert_eq!(header.lines().rfind(|line| line.starts_with("#include")), Some("#include <A.h>"));
}

#[test]
fn a_fixed_array_of_byte_enums_is_warned_of_and_copied_instead_of_cast() {
    let enums = r#"enum B { X } @Backing(type="int") enum I { X }"#;
    let plain = compile_text(&format!("{enums} parcelable P {{ B[] a; I[2] b; byte[2] c; }}"));
    assert_eq!(shown(&plain), "");
    let packed = compile_text(&format!("{enums} parcelable P {{ B[2][3] a; }}"));
    assert_contains(
        &shown(&packed),
        "warning: C++ from Google's compiler sends a fixed-size array",
    );
    assert!(packed.files().iter().all(|file| !file.text.contains("void*")));
    assert!(packed.files().iter().any(|file| file.text.contains("std::memcpy")));
}
