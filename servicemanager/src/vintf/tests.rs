use super::*;

fn read(files: &[&[u8]]) -> Result<Vintf, VintfError> {
    let mut vintf = Vintf::default();
    for (bytes, name) in files.iter().zip('a'..) {
        vintf.add(&Text::decode(format!("{name}.xml"), bytes))?;
    }
    Ok(vintf)
}

fn manifest(hals: &str) -> Vec<u8> {
    format!("<manifest version=\"1.0\" type=\"device\">\n{hals}\n</manifest>\n").into_bytes()
}

fn aidl(body: &str) -> Vec<u8> {
    manifest(&format!("<hal format=\"aidl\">\n<name>a.light</name>\n{body}\n</hal>"))
}

fn names(files: &[&[u8]]) -> Vec<String> {
    read(files).unwrap().instances().map(|it| it.name.clone()).collect()
}

fn refusal(file: &[u8]) -> String {
    read(&[file]).unwrap_err().to_string()
}

#[test]
fn both_forms_declare_instances_with_their_version_and_place() {
    let file = aidl(
        "<version> 2 </version>\n<fqname>ILight/rear/0</fqname>\n<interface><name>IDimmer</name>
        <instance>left</instance><instance>ri<!-- x -->ght</instance></interface>",
    );
    let vintf = read(&[&file]).unwrap();
    let found: Vec<_> = vintf.instances().map(|it| (&*it.name, it.version, &*it.place)).collect();
    let expected = [
        ("a.light.IDimmer/left", Some(2), "a.xml:7"),
        ("a.light.IDimmer/right", Some(2), "a.xml:7"),
        ("a.light.ILight/rear/0", Some(2), "a.xml:5"),
    ];
    assert_eq!(found, expected);
    let unversioned = read(&[&aidl("<fqname>ILight/default</fqname>")]).unwrap();
    assert_eq!(unversioned.get("a.light.ILight/default").unwrap().version, Some(1));
}

#[test]
fn hidl_and_native_hals_have_names_of_their_own() {
    let file = manifest(
        "<hal><name>a.nfc</name><transport>hwbinder</transport>
           <version>1.2</version><version>2.0</version><fqname>@3.1::IAnt/x</fqname>
           <interface><name>INfc</name><instance>default</instance></interface></hal>
         <hal format=\"native\"><name>mapper</name><fqname>@5.0/gbm</fqname></hal>
         <sepolicy><version>30.0</version></sepolicy>",
    );
    let expected =
        ["a.nfc@1.2::INfc/default", "a.nfc@2.0::INfc/default", "a.nfc@3.1::IAnt/x", "mapper/gbm"];
    assert_eq!(names(&[&file]), expected);
    assert!(!read(&[&file]).unwrap().instances().any(VintfInstance::is_aidl));
}

#[test]
fn a_repeat_is_harmless_and_only_an_override_may_differ() {
    let first = aidl("<fqname>ILight/default</fqname>");
    assert_eq!(names(&[&first, &first]), ["a.light.ILight/default"]);
    let second = aidl("<version>2</version><fqname>ILight/default</fqname>");
    assert_eq!(
        read(&[&first, &second]).unwrap_err().to_string(),
        "b.xml:4: a.light.ILight/default has version 2 here, and version 1 at a.xml:4"
    );
    let overriding = |body| {
        manifest(&format!(
            "<hal format=\"aidl\" override=\"true\"><name>a.light</name>{body}</hal>"
        ))
    };
    assert_eq!(names(&[&first, &overriding("<fqname>ILight/x</fqname>")]), ["a.light.ILight/x"]);
    assert_eq!(names(&[&first, &overriding("")]), [""; 0]);
}

#[test]
fn the_way_that_a_file_was_saved_does_not_matter() {
    let plain = String::from_utf8(aidl("<fqname>ILight/default</fqname>")).unwrap();
    let utf16 = format!("\u{feff}<?xml version=\"1.0\" encoding=\"UTF-16\"?>{plain}");
    for file in [
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into_bytes(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [b"  <?xml version=\"1.0\"?><!-- \xa9 -->", plain.as_bytes()].concat(),
    ] {
        assert_eq!(read(&[&file]).unwrap(), read(&[plain.as_bytes()]).unwrap());
    }
}

#[test]
fn an_error_names_its_line_and_cause() {
    for (body, error) in [
        ("", "2: this <hal> has no instance"),
        ("<fqName>ILight/default</fqName>", "4: <fqName> is unknown; write <fqname>"),
        ("<fqname>ILight</fqname>", "4: <fqname> has \"ILight\"; expected a name such as IFoo/"),
        ("<fqname>a.light.ILight/x</fqname>", "4: <fqname> has \"a.light.ILight/x\"; expected"),
        ("<fqname>@1.0::ILight/x</fqname>", "4: <fqname> has \"@1.0::ILight/x\"; expected"),
        ("<fqname>ILight/a b</fqname>", "4: \"a.light.ILight/a b\" has ' '"),
        ("<version>1-2</version>", "4: <version> has \"1-2\"; expected one whole number"),
        ("<version>1</version>\n<version>2</version>", "5: this <hal> has two <version>"),
        ("<interface><name>ILight</name></interface>", "4: this <interface> has no <instance>"),
        ("<fqname>ILight/default</name>", "4: bad XML: expected 'fqname' tag, not 'name'"),
    ] {
        let found = refusal(&aidl(body));
        assert!(found.starts_with(&format!("a.xml:{error}")), "{found}");
    }
    let no_format = manifest("<hal><name>a.light</name><fqname>ILight/default</fqname></hal>");
    assert!(refusal(&no_format).ends_with("or format=\"aidl\" in <hal>"));
    assert!(refusal(b"<compatibility-matrix/>").ends_with("give a <manifest>"));
    assert_eq!(refusal(b"<manifest>\n<hal>\n"), "a.xml:2: the file ends inside an element");
}

#[test]
fn entities_are_never_expanded() {
    let declared = [b"\n<!DOCTYPE m [<!ENTITY x \"default\">]>", &*aidl("<fqname>I/&x;</fqname>")];
    assert!(refusal(&declared.concat()).starts_with("a.xml:2: a VINTF file has no <!DOCTYPE>"));
    assert!(
        refusal(&aidl("<fqname>I/&x;</fqname>")).starts_with("a.xml:4: bad XML: unknown entity")
    );
}

#[test]
fn deep_nesting_needs_no_stack() {
    let file = manifest(&format!("{}{}", "<x>".repeat(100_000), "</x>".repeat(100_000)));
    assert_eq!(names(&[&file]), [""; 0]);
}
