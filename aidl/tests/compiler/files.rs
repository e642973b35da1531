//! Files as users have them: encodings, folders and imports.

use std::os::unix::fs::symlink;

use softbinder_aidl::Builder;

use crate::{Tree, assert_contains, builder, errors, rust, shown};

const SAMPLE: &str = "// Café\npackage a;\n/** One.\n * Two. */\ninterface IFoo {\n  // x\n  const String S = \"龙\";\n}\n";

#[test]
fn line_endings_boms_and_utf16_change_nothing() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let with_bom = format!("\u{FEFF}{SAMPLE}");
    let variants: [Vec<u8>; 8] = [
        SAMPLE.replace('\n', "\r\n").into(),
        SAMPLE.replace('\n', "\r").into(),
        SAMPLE.replace("const ", "const\u{A0}").into(),
        utf16(SAMPLE, u16::to_le_bytes),
        utf16(SAMPLE, u16::to_be_bytes),
        utf16(&with_bom, u16::to_le_bytes),
        utf16(&with_bom, u16::to_be_bytes),
        with_bom.into(),
    ];
    for variant in variants {
        assert_eq!(rust(builder(variant)), rust(builder(SAMPLE)));
    }
}

#[test]
fn a_pasted_no_break_space_in_a_string_is_pointed_out() {
    let compilation = builder("interface IFoo { const String S = \"a\u{A0}b\"; }").compile();
    assert_contains(&shown(&compilation), "warning: this literal holds a no-break");
}

#[test]
fn gbk_and_latin1_in_comments_need_no_option() {
    let compilation = builder(*b"// \xC1\xFA\xD7\xE5\n/* caf\xE9*/ interface IFoo {}").compile();
    assert_eq!(shown(&compilation), "");
    assert_eq!(compilation.to_rust(), Some(rust(builder("interface IFoo {}"))));
}

#[test]
fn the_encoding_of_a_string_or_a_doc_comment_is_never_guessed() {
    let string = || builder(*b"interface IFoo { const String S = \"\xC1\xFA\"; }");
    assert_contains(&errors(string()), "--encoding");
    assert_contains(&rust(string().encoding("gbk")), "= \"龙\";");

    let doc = || builder(*b"/** caf\xE9 */ interface IFoo {}");
    assert_contains(&shown(&doc().compile()), "warning: this doc comment is not UTF-8");
    assert_contains(&rust(doc().encoding("latin1")), "/// café");
}

#[test]
fn a_file_in_another_encoding_gets_one_warning() {
    let compilation = builder(*b"/** \xE9 */ enum E { /** \xE9 */ A, /** \xE9 */ B }").compile();
    assert_eq!(compilation.diagnostics().len(), 1);
    assert_contains(&shown(&compilation), "this doc comment and 2 more are not UTF-8");
}

#[test]
fn imports_are_found_from_the_package_root_and_only_used_ones_are_generated() {
    let tree = Tree::new(&[
        (
            "a/b/IFoo.aidl",
            "package a.b; import c.Used.Inner; import c.Unused; interface IFoo { Inner f(in Near n); }",
        ),
        ("a/b/Near.aidl", "package a.b; parcelable Near { int n = d.Far.N; }"),
        ("c/Used.aidl", "package c; parcelable Used { parcelable Inner {} }"),
        ("c/Unused.aidl", "package c; parcelable Unused {}"),
        ("d/Far.aidl", "package d; interface Far { const int N = 42; }"),
    ]);
    let rust = rust(tree.builder("a/b/IFoo.aidl"));
    assert_contains(&rust, "pub struct Inner");
    assert_contains(&rust, "n: 42,");
    assert!(!rust.contains("Unused"));
}

#[test]
fn a_package_may_differ_from_its_folder_or_be_missing() {
    let tree = Tree::new(&[
        ("flat/IFoo.aidl", "package a; import b.Book; interface IFoo { Book f(in Bare bare); }"),
        ("flat/Book.aidl", "package b; parcelable Book { int price; }"),
        ("flat/Bare.aidl", "parcelable Bare { int size; }"),
    ]);
    let rust = rust(tree.builder("flat/IFoo.aidl"));
    assert_contains(&rust, "pub price: i32");
    assert_contains(&rust, "pub size: i32");
}

#[test]
fn importing_an_outer_class_brings_in_its_declared_inner_classes() {
    let tree = Tree::new(&[
        (
            "a/IFoo.aidl",
            "package a; import b.Outer; interface IFoo { void f(in Outer.One x, in Two y); }",
        ),
        ("b/Outer.aidl", "package b; parcelable Outer.One; parcelable Outer.Two;"),
    ]);
    let builder = tree
        .builder("a")
        .map_type("b.Outer.One", "crate::One")
        .map_type("b.Outer.Two", "crate::Two");
    assert_contains(&rust(builder), "fn f(&self, x: &crate::One, y: &crate::Two)");
}

#[test]
fn the_nearest_scope_wins() {
    let source = "package a; import b.T; parcelable P { const int N = 1; T outer;
        parcelable Q { const int N = 2; enum T { A = N, B = P.N } T inner; } }";
    let rust = rust(builder(source).map_type("b.T", "crate::T"));
    for part in ["outer: crate::T,", "inner: T::T,", "A: Self = Self(2)", "B: Self = Self(1)"] {
        assert_contains(&rust, part);
    }
}

#[test]
fn the_order_of_the_inputs_changes_nothing() {
    let tree = Tree::new(&[
        ("A.aidl", "parcelable A { const int X = B.Y + 1; const int Z = 1; B b; }"),
        ("B.aidl", "parcelable B { const int Y = A.Z + 1; }"),
        ("Declared.aidl", "parcelable B;"),
    ]);
    let in_order = |names: [&str; 3]| {
        rust(names.map(|name| tree.path(name)).into_iter().fold(Builder::new(), Builder::source))
    };
    let forwards = in_order(["A.aidl", "B.aidl", "Declared.aidl"]);
    assert_eq!(forwards, in_order(["Declared.aidl", "B.aidl", "A.aidl"]));
    assert_contains(&forwards, "X: i32 = 3;");
}

#[test]
fn a_second_definition_is_checked_and_left_out_with_a_warning() {
    let tree = Tree::new(&[
        ("1/IFoo.aidl", "interface IFoo { void first(); }"),
        ("2/IFoo.aidl", "interface IFoo { parcelable P {} void second(in P p); }"),
    ]);
    assert_contains(&shown(&tree.builder("").compile()), "`IFoo` is defined again");
    assert!(!rust(tree.builder("")).contains("second"));

    tree.write("2/IFoo.aidl", "interface IFoo { oneway int second(); }");
    assert_contains(&errors(tree.builder("")), "cannot have a result");
}

#[test]
fn a_broken_import_is_an_error_in_its_own_file() {
    let tree = Tree::new(&[
        ("IFoo.aidl", "interface IFoo { Book f(); }"),
        ("Book.aidl", "parcelable Book { int }"),
    ]);
    let compilation = tree.builder("IFoo.aidl").compile();
    assert_eq!(compilation.diagnostics()[0].path(), Some(&*tree.path("Book.aidl")));
    assert_eq!((compilation.files_checked(), compilation.files_with_errors()), (2, 1));
}

#[test]
fn a_folder_is_read_once_and_without_its_hidden_files() {
    let tree = Tree::new(&[
        ("a/IFoo.aidl", "interface IFoo {}"),
        ("a/._IFoo.aidl", "\0\x05"),
        ("a/notes.txt", ""),
    ]);
    symlink(tree.path(""), tree.path("a/loop")).unwrap();
    let compilation = tree.builder("").source(tree.path("a/IFoo.aidl")).compile();
    assert_eq!((compilation.files_checked(), shown(&compilation)), (1, String::new()));
}

#[test]
fn what_is_not_aidl_is_named() {
    let tree = Tree::new(&[("empty/notes.txt", ""), ("binary.aidl", "\x7fELF\0\0")]);
    assert_contains(&errors(tree.builder("empty")), "holds no .aidl file");
    assert_contains(&errors(tree.builder("binary.aidl")), "it is not text");
    assert_contains(&errors(tree.builder("absent.aidl")), "No such file");
}
