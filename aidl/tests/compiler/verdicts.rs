use crate::{builder, shown};

#[test]
fn every_case_gets_its_verdict_for_its_reason() {
    let cases = include_str!("../verdicts.txt").lines();
    let mut wrong = Vec::new();
    for case in cases.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let mut columns = case.split(" | ");
        let (verdict, source) = (columns.next().unwrap(), columns.next().unwrap());
        let compilation = builder(format!("package p; import p.P; import p.IO; {source}"))
            .source_text("P.aidl", "package p; parcelable P;")
            .source_text("IO.aidl", "package p; interface IO {}")
            .compile();
        let is_right = if verdict.starts_with("accept") {
            compilation.to_rust().is_some()
        } else {
            let reason = columns.next().unwrap();
            compilation.diagnostics().iter().any(|d| d.is_error() && d.message().contains(reason))
        };
        if !is_right {
            wrong.push(format!("{case}\n{}", shown(&compilation)));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
