//! Stable modules, which keep frozen copies of their files, and other names that are defined twice.

use softbinder_aidl::Builder;

use crate::{Tree, assert_contains, errors, rust, shown};

fn interface(newest: &str) -> String {
    format!("package p; interface IA {{ void a(); void {newest}(); }}")
}

fn module() -> Tree {
    Tree::new(&[
        ("t/aidl_api/x/1/p/IA.aidl", &interface("one")),
        ("t/aidl_api/x/1/p/Gone.aidl", "package p; parcelable Gone { int a = IA.GONE; }"),
        ("t/aidl_api/x/2/p/IA.aidl", &interface("two")),
        ("t/aidl_api/x/2/.hash", "e60ee46b23ab388752693c77266e4037aba7ec59\n"),
        ("t/aidl_api/x/10/p/IA.aidl", &interface("ten")),
        ("t/aidl_api/x/current/p/IA.aidl", &interface("current")),
        ("t/p/IA.aidl", &interface("source")),
    ])
}

#[track_caller]
fn assert_generates(builder: Builder, method: &str) {
    assert_eq!(shown(&builder.compile()), "");
    assert_contains(&rust(builder), &format!("fn {method}("));
}

#[test]
fn a_folder_means_its_current_sources() {
    let tree = module();
    assert_generates(tree.builder(""), "source");
    assert_generates(tree.builder("t"), "source");
    assert_generates(tree.builder("t/aidl_api/x/2"), "two");
    assert_generates(tree.builder("t/aidl_api/x/2").include_dir(tree.path("t")), "two");
}

#[test]
fn a_folder_without_sources_means_its_newest_version() {
    let tree = module();
    for folder in ["t/aidl_api", "t/aidl_api/x"] {
        assert_generates(tree.builder(folder), "current");
    }
    for gone in ["t/p", "t/aidl_api/x/current"] {
        std::fs::remove_dir_all(tree.path(gone)).unwrap();
    }
    assert_generates(tree.builder("t"), "ten");

    tree.write("user/IB.aidl", "interface IB { p.IA f(); }");
    assert_generates(tree.builder("user").include_dir(tree.path("t/aidl_api/x")), "ten");

    std::fs::rename(tree.path("t/aidl_api/x"), tree.path("copied")).unwrap();
    assert_generates(tree.builder("copied"), "ten");
}

#[test]
fn a_module_with_only_frozen_copies_serves_the_imports_of_its_neighbours() {
    let tree = module();
    std::fs::remove_dir_all(tree.path("t/p")).unwrap();
    tree.write("user/q/IB.aidl", "package q; interface IB { p.IA f(); }");
    assert_generates(tree.builder(""), "current");
}

#[test]
fn the_version_and_hash_come_from_the_folder() {
    let tree = module();
    let versioned = |folder| tree.builder(folder).version_from_folder(true);
    let assert_version = |folder, version: i32, hash: &str| {
        let rust = rust(versioned(folder));
        assert_contains(&rust, &format!("VERSION: i32 = {version};"));
        assert_contains(&rust, &format!("HASH: &str = {hash:?};"));
    };
    assert_version("t/aidl_api/x/current", 11, "notfrozen");
    for hashes in ["0a1b", "0a1b  -\n", "ffff\n0a1b\n\n", "\u{FEFF}0a1b\r\n"] {
        tree.write("t/aidl_api/x/2/.hash", hashes);
        assert_version("t/aidl_api/x/2/p/IA.aidl", 2, "0a1b");
    }
    for (hashes, reason) in [("\n", "it is empty"), ("0a1b\n>>>>>>> main", "is no hash")] {
        tree.write("t/aidl_api/x/2/.hash", hashes);
        assert_contains(&errors(versioned("t/aidl_api/x/2")), reason);
    }
    assert_contains(&errors(versioned("t/aidl_api/x/10")), "10/.hash: No such file");
    assert_contains(&errors(versioned("t")), "is not the folder of a version");
    assert_contains(&errors(versioned("t/aidl_api/x").interface_version(1)), "drop one");
}

#[test]
fn each_module_gets_its_own_version() {
    let tree = module();
    tree.write("u/aidl_api/y/7/q/IB.aidl", "package q; interface IB { p.IA f(); }");
    tree.write("u/aidl_api/y/7/.hash", "77");
    let builder = tree.builder("u").include_dir(tree.path("t/aidl_api/x/2"));
    let rust = rust(builder.version_from_folder(true));
    assert!(rust.find("VERSION: i32 = 2;").unwrap() < rust.find("VERSION: i32 = 7;").unwrap());
}

#[test]
fn a_choice_between_differing_definitions_shows_both() {
    let tree = module();
    tree.write("user/IB.aidl", "interface IB { p.IA f(); }");
    let (two, ten) = (tree.path("t/aidl_api/x/2"), tree.path("t/aidl_api/x/10"));
    let expected = format!(
        "warning: `p.IA` is defined again, and this definition is left out
 --> {}/p/IA.aidl:1:22
  |
1 | package p; interface IA {{ void a(); void ten(); }}
  |                      ^^
 ::: {}/p/IA.aidl:1:22
  |
1 | package p; interface IA {{ void a(); void two(); }}
  |                      ^^ this one is used
  = hint: the two files differ: name only the folder of the one that you mean
",
        ten.display(),
        two.display()
    );
    assert_eq!(shown(&Builder::new().source(&two).source(&ten).compile()), expected);
    assert_eq!(shown(&tree.builder("user").include_dir(two).include_dir(ten).compile()), expected);
}

#[test]
fn copies_that_differ_only_in_comments_and_layout_are_no_choice() {
    let tree = Tree::new(&[
        ("client/p/IA.aidl", "package p; interface IA { void a(); }"),
        ("server/p/IA.aidl", "// Copied.\npackage p;\ninterface IA {\n  void a();\n}"),
        ("client/p/Book.aidl", "package p; parcelable Book rust_type \"a::Book\";"),
        ("server/p/Book.aidl", "parcelable p.Book rust_type \"a::Book\";"),
    ]);
    assert_generates(tree.builder(""), "a");

    tree.write("server/p/Book.aidl", "parcelable p.Book rust_type \"b::Book\";");
    assert_contains(&shown(&tree.builder("").compile()), "`p.Book` is defined again");
}
