//! The generated text, where running it would not show what matters.

use std::fs;

use crate::{Tree, assert_contains, builder, rust};

fn doc_of(javadoc: &str) -> Vec<String> {
    let rust = rust(builder(format!("/**{javadoc}*/ parcelable P {{}}")));
    rust.lines().filter_map(|line| Some(line.trim().strip_prefix("///")?.to_owned())).collect()
}

#[test]
fn doc_comments_carry_over_to_every_kind_of_member() {
    let rust = rust(builder(
        "/** a */ @VintfStability interface I { /** b */ const int B = 1; /** c */ void c();
        /** d */ enum D { /** e */ E } union U { /** f */ int f; } parcelable P { /** g */ int g; } }",
    ));
    let lines: Vec<_> = rust.lines().map(str::trim).collect();
    for (doc, item) in [
        ("a", "trait I"),
        ("b", "const B"),
        ("c", "fn c"),
        ("d", "derive"),
        ("e", "const E"),
        ("f", "F(i32)"),
        ("g", "pub g"),
    ] {
        let position = lines.iter().position(|line| *line == format!("/// {doc}")).unwrap();
        assert_contains(lines[position + 1], item);
    }
}

#[test]
fn javadoc_becomes_markdown() {
    let doc = doc_of(
        "\n * <p>Gives {@code a<b>} or <b>null</b>.\n * @param x a[0]\n * <pre>\n *   f({\n * </pre>\n ",
    );
    assert_eq!(
        doc,
        [" Gives `a<b>` or **null**.", "", r" @param x a\[0]", "", " ```text", "   f({", " ```"]
    );
}

#[test]
fn a_doc_comment_stays_text() {
    let doc =
        doc_of("<script>x</script>\n *     indented\n * ~~~\n * -      listed\n * a\u{202E}b");
    assert_eq!(doc, [r" \<script>x\</script>", " indented", r" \~\~\~", " - listed", " a b"]);
}

#[test]
fn a_deprecated_tag_becomes_the_attribute() {
    assert_contains(&rust(builder("/** @deprecated Use Q. */ parcelable P {}")), "#[deprecated]");
}

#[test]
fn traits_are_derived_as_far_as_the_fields_allow() {
    let derives = |fields: &str, asked: &[(&str, &str)]| {
        let source = format!(
            "parcelable A {{ {fields} }} parcelable F {{ FileDescriptor f; }} parcelable M;"
        );
        let builder = builder(source).map_type("M", "crate::M");
        let rust = rust(asked.iter().fold(builder, |builder, (name, t)| builder.derive(*name, *t)));
        rust.split_once("#[derive(").unwrap().1.split_once(')').unwrap().0.to_owned()
    };
    assert_eq!(derives("IBinder b; A[] a;", &[]), "Debug, Clone, PartialEq, Default");
    assert_eq!(derives("List<F> f;", &[]), "Debug, PartialEq, Default");
    assert_eq!(derives("M m;", &[]), "Debug, Default");
    assert_eq!(derives("M m;", &[("M", "Clone")]), "Debug, Clone, Default");
    assert_eq!(
        derives("int a = 1;", &[("A", "Clone"), ("A", "x::Y")]),
        "Debug, Clone, PartialEq, x::Y"
    );
}

#[test]
fn sensitive_calls_ask_for_their_buffers_to_be_cleared() {
    let rust = rust(builder("@SensitiveData interface I { void f(); }"));
    assert_contains(&rust, r#""I.f", 1, ::softbinder::FLAG_CLEAR_BUF)"#);
}

#[test]
fn a_version_is_given_to_the_inputs_but_not_to_their_imports() {
    let tree = Tree::new(&[
        ("IFoo.aidl", "interface IFoo { IBar f(); }"),
        ("IBar.aidl", "interface IBar {}"),
    ]);
    assert_eq!(
        rust(tree.builder("IFoo.aidl").interface_version(3)).matches("const VERSION").count(),
        1
    );
}

#[test]
fn errors_leave_the_earlier_output_in_place() {
    let tree = Tree::new(&[("IFoo.aidl", "interface IFoo {}")]);
    let builder = tree.builder("IFoo.aidl").output(tree.path("out/foo.rs"));
    builder.generate().unwrap();

    tree.write("IFoo.aidl", "interface IFoo { oneway int f(); }");
    assert_contains(&format!("{:?}", builder.generate().unwrap_err()), "IFoo.aidl:1:25\n");
    assert_contains(&fs::read_to_string(tree.path("out/foo.rs")).unwrap(), "pub trait IFoo");
}
