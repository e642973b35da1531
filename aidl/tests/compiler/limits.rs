//! Absurd input is refused, and input that is merely long works without deep recursion.

use crate::{assert_contains, builder, errors, rust};

const MANY: usize = 10_000;

#[test]
fn absurd_nesting_is_refused() {
    for (start, opener) in [
        ("", "parcelable A {"),
        ("parcelable A { ", "List<"),
        ("parcelable A { int a = ", "("),
        ("parcelable A { int a = ", "-"),
        ("parcelable A { int a = ", "{"),
        ("parcelable A { int a = ", "1 | 1 + ("),
    ] {
        assert_contains(
            &errors(builder(start.to_owned() + &opener.repeat(MANY))),
            "nested too deeply",
        );
    }
}

#[test]
fn absurd_sizes_are_refused() {
    for (source, reason) in [
        (" ".repeat((4 << 20) + 1), "larger than 4 MiB"),
        (format!("parcelable {};", "A".repeat(MANY)), "name is too long"),
        (format!("package {}a; parcelable A;", "a.".repeat(MANY)), "name is too long"),
        (format!("parcelable A {{ int{} a; }}", "[1]".repeat(MANY)), "too many dimensions"),
        (format!("{}parcelable A;", "@Hide ".repeat(MANY)), "too many annotations"),
        (format!("parcelable A<{}>;", "T,".repeat(MANY)), "too many type parameters"),
        (format!("@Descriptor(\"{}\") interface I {{}}", "a".repeat(MANY)), "is too long"),
        ("parcelable A { int[65536][65536] a; }".into(), "size is out of range"),
    ] {
        assert_contains(&errors(builder(source)), reason);
    }
}

#[test]
fn strings_that_double_are_refused() {
    let constants: String =
        (0..64).map(|n| format!("const String S{} = S{n} + S{n};", n + 1)).collect();
    let source = format!("interface I {{ const String S0 = \"ha\"; {constants} }}");
    assert_contains(&errors(builder(source)), "expand too far");
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let shown = errors(builder("?;".repeat(MANY)));
    assert_eq!(shown.matches("error: ").count(), 501);
    assert_contains(&shown, "too many to show");
}

#[test]
fn long_chains_of_operators_constants_and_types_work() {
    let sum = "1 + ".repeat(MANY);
    assert_contains(&rust(builder(format!("enum E {{ A = {sum} -{MANY} }}"))), "A: Self = Self(0)");

    let constants: String =
        (0..MANY).map(|n| format!("const int C{n} = C{} + 1;", n + 1)).collect();
    let source = format!("interface I {{ {constants} const int C{MANY} = 0; }}");
    assert_contains(&rust(builder(source)), &format!("C0: i32 = {MANY};"));

    let ring = (0..MANY).map(|n| format!("parcelable P{n} {{ @nullable P{} p; }}", (n + 1) % MANY));
    assert_contains(&rust(builder(ring.collect::<String>())), "Option<Box<super::P0::P0>>");
}
