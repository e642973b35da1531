//! What GoogleTest reports.

use std::path::Path;
use std::time::Duration;

use serde::Deserialize;

use super::report::{Case, Outcome, end_of_file};

#[derive(Deserialize)]
struct Results {
    testsuites: Vec<Group>,
}

#[derive(Deserialize)]
struct Group {
    name: String,
    testsuite: Vec<Test>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Test {
    name: String,
    value_param: String,
    /// Empty in the output of `--gtest_list_tests`.
    result: String,
    time: String,
    failures: Vec<Failure>,
}

#[derive(Deserialize)]
struct Failure {
    failure: String,
}

/// Reads the file of `--gtest_output=json`. A case belongs to the instance that its parameter
/// names.
pub fn cases(json: &[u8], instances: &[String]) -> serde_json::Result<Vec<Case>> {
    // GoogleTest copies the bytes of a message, whatever they are.
    let results: Results = serde_json::from_str(&String::from_utf8_lossy(json))?;
    let case = |group: &str, test: Test| {
        let messages: Vec<_> = test.failures.iter().map(|it| it.failure.trim_end()).collect();
        let seconds = test.time.trim_end_matches('s').parse().unwrap_or(0.0);
        Case {
            name: format!("{group}.{}", test.name),
            instance: instances
                .iter()
                .find(|it| test.value_param.contains(&format!("\"{it}\"")))
                .cloned(),
            time: Duration::try_from_secs_f64(seconds).unwrap_or_default(),
            outcome: match test.result.as_str() {
                _ if !messages.is_empty() => Outcome::Failed(messages.join("\n")),
                "COMPLETED" => Outcome::Passed,
                _ => Outcome::Skipped,
            },
        }
    };
    let mut cases = Vec::new();
    for group in results.testsuites {
        cases.extend(group.testsuite.into_iter().map(|test| case(&group.name, test)));
    }
    Ok(cases)
}

/// The case that has started and not ended, by the program's output so far.
pub fn unfinished_case(log: &Path) -> Option<String> {
    let text = end_of_file(log);
    let (name, later) = text.rsplit_once("[ RUN      ] ")?.1.split_once('\n')?;
    (!later.contains(&format!(" ] {name}"))).then(|| name.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_completed_case_without_failures_has_passed() {
        let json = br#"{"testsuites": [{"name": "P/S", "testsuite": [
            {"name": "a/0", "value_param": "(\"a.IFoo\/b2\", 1)", "result": "COMPLETED", "time": "0.5s"},
            {"name": "b", "result": "COMPLETED", "failures": [{"failure": "x.cpp:1\nno\n", "type": ""}]},
            {"name": "c", "result": "SKIPPED"}, {"name": "DISABLED_d", "result": "SUPPRESSED"}, {"name": "listed"}]}]}"#;
        let cases = cases(json, &["a.IFoo/b".into(), "a.IFoo/b2".into()]).unwrap();
        assert_eq!((&*cases[0].name, cases[0].instance.as_deref()), ("P/S.a/0", Some("a.IFoo/b2")));
        assert_eq!(cases[0].time, Duration::from_millis(500));
        let outcomes: Vec<_> = cases.into_iter().map(|case| case.outcome).collect();
        let failed = Outcome::Failed("x.cpp:1\nno".into());
        assert_eq!(
            outcomes,
            [Outcome::Passed, failed, Outcome::Skipped, Outcome::Skipped, Outcome::Skipped]
        );
    }
}
