use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const BOOKS: &str = r#"version = 1

[[service]]
package = "com.example"
name = "Books"
actions = ["BROWSE"]
command = ["./server", "《龙族》 $HOME"]
process = "shop"
"#;

fn error_after(more: &str) -> String {
    Manifest::parse("m.toml", &format!("{BOOKS}{more}")).unwrap_err().to_string()
}

fn decode(bytes: &[u8]) -> Result<Manifest, ManifestError> {
    schema::read(&Source::decode("m.toml".into(), bytes)?, Path::new(""))
}

#[test]
fn a_stored_manifest_of_version_1_is_read_whole() {
    let manifest = Manifest::parse("v1.toml", include_str!("../../manifests/v1.toml")).unwrap();

    let command = |program: &str, arguments: &[&str]| CommandLine {
        program: program.into(),
        arguments: arguments.iter().map(|&argument| argument.into()).collect(),
    };
    let books = ServiceSpec {
        component: ComponentName::new("com.example", "Books"),
        actions: vec!["BROWSE".into(), "STAFF".into()],
        exported: true,
        uids: Some(vec![0, 1000]),
        timeout: Duration::from_millis(1500),
    };
    let stock = ServiceSpec {
        component: ComponentName::new("com.example", "Stock"),
        actions: Vec::new(),
        exported: false,
        uids: None,
        timeout: Duration::from_secs(20),
    };
    let shop = ProcessSpec {
        name: "shop".into(),
        command: command("./server", &["--shelves", "3"]),
        services: vec![books, stock],
    };
    let light = InstanceSpec {
        name: "com.example.ILight/default".into(),
        command: Some(command("light-server", &[])),
        apex: Some("com.example.lights".into()),
        address: "192.0.2.1:5000".parse().ok(),
    };
    assert_eq!((manifest.processes, manifest.declarations.instances), (vec![shop], vec![light]));
}

#[test]
fn services_with_one_process_name_are_grouped() {
    let second = BOOKS.replace("version = 1", "").replace("Books", "Pens").replace("BROWSE", "X");
    let third = "[[service]]\npackage = 'p'\nname = 'Alone'\ncommand = ['x']\nuids = [0x10, 1_000]";
    let manifest = Manifest::parse("m.toml", &format!("{BOOKS}{second}{third}")).unwrap();

    let [shop, alone] = &manifest.processes[..] else { panic!("{manifest:?}") };
    assert_eq!((&*shop.name, shop.services.len()), ("shop", 2));
    assert_eq!(shop.command.arguments, ["《龙族》 $HOME"]);
    assert_eq!((&*alone.name, &alone.services[0].uids), ("p/Alone", &Some(vec![16, 1000])));
}

#[test]
fn each_mistake_names_its_file_line_and_key() {
    let other = "[[service]]\npackage = 'com.example'\n";
    for (more, expected) in [
        ("exproted = true", "m.toml:9: `exproted`: unknown key; the keys here are package, name"),
        ("exported = 'yes'", "m.toml:9: `exported`: expected true or false, found string"),
        ("exported = yes", "m.toml:9: `exported`: "),
        ("name = 'Twice'", "m.toml:9: `name`: duplicate key"),
        ("uids = [\n0,\n-1]", "m.toml:11: `uids`: must be from 0 to 4294967295"),
        ("exported = false\nuids = []", "m.toml:10: `uids`: has no effect"),
        ("timeout_ms = 0", "m.toml:9: `timeout_ms`: must be from 1 to"),
        (other, "m.toml:9: `name`: missing"),
        (&format!("{other}name = 'a/b'"), "m.toml:11: `name`: has '/'"),
        (
            &format!("{other}name = 'Books'"),
            "m.toml:11: `name`: the service com.example/Books is already declared on line 5",
        ),
        (&format!("{other}name = 'B'\nactions = ['BROWSE']"), "m.toml:12: `actions`: the action"),
        (&format!("{other}name = 'B'\ncommand = 'a b'"), "m.toml:12: `command`: expected a list"),
        (&format!("{other}name = 'B'\ncommand = []"), "m.toml:12: `command`: must begin with"),
        (
            &format!("{other}name = 'B'\nprocess = 'shop'\ncommand = ['x']"),
            "m.toml:13: `command`: the process shop has another command on line 7",
        ),
        ("[instance]", "m.toml:9: `instance`: expected sections that begin with [[instance]]"),
        ("[[instance]]\nname = 'a b'", "m.toml:10: `name`: \"a b\" has ' '"),
        ("[[instance]]\nname = 'a'\naddress = 'x'", "m.toml:11: `address`: expected an address"),
    ] {
        let error = error_after(more);
        assert!(error.starts_with(expected), "{more:?} gave {error:?}");
    }
}

#[test]
fn a_missing_or_later_version_is_reported_before_anything_else() {
    let error = |text| Manifest::parse("m.toml", text).unwrap_err().to_string();
    assert_eq!(error(""), "m.toml:1: `version`: missing; add a line such as `version = 1`");
    assert_eq!(
        error("new = 1\nversion = 2"),
        "m.toml:2: `version`: this softbinder reads only version 1"
    );
}

#[test]
fn files_as_windows_saves_them_read_the_same() {
    let marked = format!("\u{feff}{}", BOOKS.replace('\n', "\r\n"));
    let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [marked.as_bytes(), &little, &big] {
        assert_eq!(decode(bytes).unwrap(), decode(BOOKS.as_bytes()).unwrap());
    }
}

#[test]
fn another_encoding_is_refused_and_not_guessed() {
    let error = decode(b"version = 1\n[[service]]\ncommand = ['caf\xe9']").unwrap_err().to_string();
    assert_eq!(error, "m.toml:3: `command`: this is not UTF-8; save the file as UTF-8");
}

#[test]
fn a_pasted_space_or_quote_is_named() {
    assert!(error_after("exported =\u{a0}true").contains("U+00A0"));
    assert!(error_after("uids = [“x”]").contains("U+201C"));
}

#[test]
fn deep_nesting_is_an_error_and_no_stack_overflow() {
    assert!(error_after(&format!("uids = {}", "[".repeat(100_000))).starts_with("m.toml:9: "));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_is_read_or_gives_one_printable_line(at in 0..BOOKS.len(), junk: Vec<u8>, cut in 0..8usize) {
        let mut bytes = BOOKS.as_bytes().to_vec();
        bytes.splice(at..(at + cut).min(BOOKS.len()), junk.into_iter().take(3));
        if let Err(error) = decode(&bytes).map_err(|error| error.to_string()) {
            prop_assert!(error.starts_with("m.toml:") && !error.contains(char::is_control), "{error:?}");
        }
    }
}
