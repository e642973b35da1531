use super::*;

fn module(text: &str) -> Properties {
    parse(text, &mut Scope::default()).unwrap().remove(0).properties
}

fn error(text: &str) -> String {
    let error = parse(text, &mut Scope::default()).unwrap_err();
    format!("{}: {}", error.line, error.reason)
}

#[test]
fn variables_and_sums_are_evaluated() {
    let it = module(
        r#"
        truest = "a" + ".cpp" // not `true`
        more = ["c.cpp"]
        all = [truest] /* two
        lines */ all += ["b.cpp"] + more
        cc_binary { srcs: all + [], target: { x: { cflags: ["1"] } } + { x: { cflags: ["2"] } }, }"#,
    );
    assert_eq!(it.strings("srcs").unwrap(), ["a.cpp", "b.cpp", "c.cpp"]);
    assert_eq!(
        it.section(&["target", "x"]).unwrap().unwrap().strings("cflags").unwrap(),
        ["1", "2"]
    );
}

#[test]
fn strings_are_those_of_go() {
    let it = module(r#"m(a = "\"x\"\\\t\x41\101\u00e9//", b = `\n"`, c = -3)"#);
    assert_eq!(it.string("a").unwrap(), Some("\"x\"\\\tAAé//"));
    assert_eq!(it.string("b").unwrap(), Some("\\n\""));
}

#[test]
fn select_knows_the_processor_and_no_product() {
    let it = module(&format!(
        r#"m {{
            a: ["0"] + select(soong_config_variable("n", "v"), {{ any @ v: ["-D" + v], default: ["1"], }}),
            b: select((arch(), release_flag("F")), {{ ("{ARCH}", true): "x", ("{ARCH}", default): "y" }}),
            c: select(product_variable("debuggable"), {{ true: "x", default: unset }}),
        }}"#
    ));
    assert_eq!(it.strings("a").unwrap(), ["0", "1"]);
    assert_eq!(it.string("b").unwrap(), Some("y"));
    assert_eq!(it.string("c").unwrap(), None);
}

#[test]
fn an_error_has_its_line() {
    assert_eq!(error("m {\n a: 1\n b: 2 }"), "3: expected `,` or `}`, but found `b`");
    assert_eq!(error("m {\n a: 1,\n a: 2 }"), "3: `a` is given twice");
    assert_eq!(error("/*\n*/ a = \"x\n"), "2: this string has no end");
    assert_eq!(error("a = [] + \"x\""), "1: `+` cannot add these two values");
    assert_eq!(error("m { a: ["), "1: expected a value, but found the end of the file");
    assert!(error("\nm { a: b }").starts_with("2: `b` is not set"));
}

#[test]
fn no_file_exhausts_the_stack_or_the_memory() {
    assert!(error(&format!("a = {}", "[".repeat(100_000))).contains("nest"));
    assert!(error(&format!("a = \"xx\"\n{}", "a += a\n".repeat(60))).contains("too large"));
    let nested: String = (0..100).map(|n| format!("v{} = [v{n}]\n", n + 1)).collect();
    assert!(error(&format!("v0 = 1\n{nested}")).contains("too large"));
}
