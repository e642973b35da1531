//! The Java back end: its files and its errors. `.ci/checks/java-aidl` compiles and runs its code.

use softbinder_aidl::backend::{Backend, JavaOptions};
use softbinder_aidl::{Builder, Compilation};

use crate::{Tree, assert_contains, builder, shown};

fn compile(builder: Builder) -> Compilation {
    builder.compile_for(&Backend::Java(JavaOptions::default()))
}

#[track_caller]
fn java(text: &str) -> String {
    let compilation = compile(builder(text));
    assert!(!compilation.has_errors(), "{}", shown(&compilation));
    compilation.files()[0].text.clone()
}

#[test]
fn each_input_with_a_body_gets_one_file() {
    let tree = Tree::new(&[
        ("in/p/IA.aidl", "package p; import q.B; interface IA { enum E { X } B f(in Book b); }"),
        ("in/p/Book.aidl", "package p; parcelable Book;"),
        ("lib/q/B.aidl", "package q; parcelable B { int b; }"),
    ]);
    let compilation = compile(tree.builder("in").include_dir(tree.path("lib")));
    let paths: Vec<_> = compilation.files().iter().map(|file| file.path.to_str()).collect();
    assert_eq!(paths, [Some("p/IA.java")], "{}", shown(&compilation));
}

#[test]
fn what_java_cannot_express_is_refused_with_its_name() {
    for (text, message) in [
        ("parcelable IFoo { int native; }", "the Java name `native` is taken"),
        ("parcelable IFoo { int android; }", "it would hide the package"),
        ("parcelable IFoo { int CREATOR; }", "the generated class has such a member"),
        ("union IFoo { int id; long Id; }", "the Java name `getId` is taken"),
        ("union IFoo { int tag; }", "the Java name `getTag` is taken"),
        ("interface IFoo { parcelable Stub {} }", "a generated class has that name"),
        (
            "@JavaOnlyImmutable parcelable IFoo { parcelable A {} A[] a; }",
            "holds the mutable `IFoo.A`",
        ),
        ("parcelable IFoo<T> { T value; }", "a field whose type has a type parameter"),
        (
            r#"interface IFoo { @EnforcePermission("A); x(") void f(); }"#,
            "not the name of a constant",
        ),
    ] {
        let compilation = compile(builder(text));
        assert!(compilation.files().is_empty(), "{text}");
        assert_contains(&shown(&compilation), message);
    }
}

#[test]
fn comments_and_strings_stay_text() {
    let code = java(
        r#"/** C:\users \u002a/ 龙 */ interface IFoo { const String S = "\\u0022 \" \n 龙"; }"#,
    );
    assert!(code.is_ascii());
    assert_contains(&code, " * C:&#92;users &#92;u002a/ &#40857;\n");
    assert_contains(&code, r#"S = "\\u0022 \" \012 \u9f99";"#);
}

#[test]
fn leftover_bytes_are_refused_only_where_every_device_can_tell() {
    let checks = [None, Some(32), Some(33)].map(|min_sdk_version| {
        let backend = Backend::Java(JavaOptions { min_sdk_version, ..JavaOptions::default() });
        let compilation = builder("interface IFoo { void f(int x); }").compile_for(&backend);
        compilation.files()[0].text.contains("enforceNoDataAvail")
    });
    assert_eq!(checks, [false, false, true]);
}
