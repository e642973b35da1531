//! The generated text, where running it would not show what matters.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag};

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

/// What rustdoc would make into HTML of the author's choosing, a link, an image or a test.
fn live_parts(javadoc: &str) -> Vec<String> {
    let markdown: String =
        doc_of(javadoc).iter().map(|line| format!("{}\n", line.get(1..).unwrap_or(""))).collect();
    let extensions = Options::ENABLE_TABLES
        | Options::ENABLE_FOOTNOTES
        | Options::ENABLE_STRIKETHROUGH
        | Options::ENABLE_TASKLISTS
        | Options::ENABLE_SMART_PUNCTUATION;
    let is_live = |event: &Event<'_>| match event {
        Event::Start(Tag::CodeBlock(kind)) => *kind != CodeBlockKind::Fenced("text".into()),
        Event::Start(tag) => matches!(tag, Tag::Link { .. } | Tag::Image { .. }),
        _ => matches!(event, Event::Html(_) | Event::InlineHtml(_)),
    };
    Parser::new_ext(&markdown, extensions).filter(is_live).map(|it| format!("{it:?}")).collect()
}

#[test]
fn a_table_cannot_cut_a_code_span_open() {
    let table = "\n * | a | b |\n * |---|---|\n * | `x|<img src=x onerror=alert(1)>` |\n ";
    assert_eq!(live_parts(table), [""; 0]);
    assert_eq!(doc_of("{@code A | B} or `C`"), [r" A \| B or `C`"]);
}

const MARKUP: &[&str] = &[
    "\n",
    "\n",
    "\n * ",
    "\n|a|b|\n|-|-|\n",
    "\n<pre>\n",
    "\n</pre>\n",
    "|",
    "|",
    "`",
    "`",
    "```",
    "~~~",
    "{@code ",
    "{@link ",
    "}",
    "<code>",
    "</code>",
    "<img src=x>",
    "<img src=x>",
    "<!--",
    "<p>",
    "<li>",
    "<b>",
    "<",
    ">",
    "\\",
    "![a](b)",
    "[^a]:",
    "<http:a>",
    "- ",
    "1. ",
    "#",
    "===",
    " ",
    "    ",
    "\t",
    "\u{A0}",
    "a",
    "@see",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), ..ProptestConfig::with_cases(3000) })]

    #[test]
    fn no_doc_comment_becomes_live(parts in prop::collection::vec(prop::sample::select(MARKUP), 1..24)) {
        prop_assert_eq!(live_parts(&parts.concat()), [""; 0]);
    }
}

#[test]
fn a_deprecated_tag_becomes_the_attribute() {
    assert_contains(&rust(builder("/** @deprecated Use Q. */ parcelable P {}")), "#[deprecated]");
}

#[test]
fn unsigned_literals_are_bit_patterns_with_androids_values() {
    for (ty, literal, value) in [
        ("int", "0xFFFFFFFFu32", "-1"),
        ("long", "4294967295u32", "-1"),
        ("long", "1u64 << 40", "1099511627776"),
        ("long", "18446744073709551615u64", "-1"),
        ("long", "4294967295u64", "4294967295"),
        ("long", "0xFFFFFFFFu64", "-1"),
        ("long", "0x1FFFFFFFFu64", "8589934591"),
    ] {
        let rust = rust(builder(format!("interface I {{ const {ty} A = {literal}; }}")));
        assert_contains(&rust, &format!(" = {value};"));
    }
}

#[test]
fn only_a_type_whose_every_part_has_a_layout_is_a_message() {
    let others = "@FixedSize parcelable M {} @FixedSize parcelable G<@FixedSize T> { T t; }
        @FixedSize parcelable HoldsMapped { M m; } @FixedSize parcelable Empty {}";
    for (field, is_message) in [
        ("Empty[2]", true),
        ("HoldsMapped", false),
        ("G<int>", false),
        ("q.Lost", false),
        ("@nullable int[2]", false),
    ] {
        let text = format!("{others} @FixedSize parcelable A {{ {field} a; }}");
        let rust = rust(builder(text).map_type("M", "crate::M"));
        assert_eq!(rust.contains("fixed_size!(struct A {"), is_message, "{field}");
    }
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
