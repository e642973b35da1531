//! The results as JUnit XML, which CI systems show.

use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};
use quick_xml::writer::ElementWriter;

use super::report::{Case, Counts, Outcome, Suite};

type Xml = Writer<Vec<u8>>;

pub fn write(path: &Path, suites: &[Suite]) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    fs::write(path, document(suites)?)
}

fn document(suites: &[Suite]) -> io::Result<Vec<u8>> {
    let mut xml = Writer::new_with_indent(Vec::new(), ' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let all = suites.iter().flat_map(|suite| &suite.cases).collect();
    with_totals(xml.create_element("testsuites"), all).write_inner_content(|xml| {
        suites.iter().try_for_each(|suite| {
            let element =
                xml.create_element("testsuite").with_attribute(("name", &*printable(&suite.name)));
            with_totals(element, suite.cases.iter().collect())
                .write_inner_content(|xml| {
                    suite.cases.iter().try_for_each(|case| write_case(xml, suite, case))
                })
                .map(drop)
        })
    })?;
    Ok([xml.into_inner(), b"\n".into()].concat())
}

fn with_totals<'a>(
    element: ElementWriter<'a, Vec<u8>>,
    cases: Vec<&Case>,
) -> ElementWriter<'a, Vec<u8>> {
    let (total, time) = (cases.len(), cases.iter().map(|case| case.time).sum());
    let Counts { failed, errors, skipped, .. } = Counts::of(cases);
    [("tests", total), ("failures", failed), ("errors", errors), ("skipped", skipped)]
        .into_iter()
        .fold(element, |element, (name, count)| element.with_attribute((name, &*count.to_string())))
        .with_attribute(("time", &*seconds(time)))
}

fn write_case(xml: &mut Xml, suite: &Suite, case: &Case) -> io::Result<()> {
    let element = xml.create_element("testcase").with_attributes([
        ("classname", &*printable(&suite.name)),
        ("name", &*printable(&case.name)),
        ("time", &*seconds(case.time)),
    ]);
    let (tag, details) = match &case.outcome {
        Outcome::Passed => return element.write_empty().map(drop),
        Outcome::Skipped => ("skipped", String::new()),
        Outcome::Failed(details) => ("failure", printable(details)),
        Outcome::Error(details) => ("error", printable(details)),
    };
    let message = details.lines().next().map(|line| ("message", line));
    let content = |xml: &mut Xml| {
        xml.create_element(tag)
            .with_attributes(message)
            .write_text_content(BytesText::new(&details))
            .map(drop)
    };
    element.write_inner_content(content).map(drop)
}

fn seconds(time: Duration) -> String {
    format!("{:.3}", time.as_secs_f64())
}

/// XML cannot hold most control characters, not even escaped.
fn printable(text: &str) -> String {
    let is_forbidden =
        |it: char| it.is_control() && !"\t\n".contains(it) || "\u{fffe}\u{ffff}".contains(it);
    text.replace(is_forbidden, "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_stays_text() {
        let outcome = Outcome::Failed("a < \"b\" \x1b\n</failure>".into());
        let case = Case {
            name: "S.a&b".into(),
            instance: None,
            time: Duration::from_millis(1500),
            outcome,
        };
        let xml =
            String::from_utf8(document(&[Suite { name: "T".into(), cases: vec![case] }]).unwrap())
                .unwrap();
        assert!(xml.contains(
            r#"<testsuite name="T" tests="1" failures="1" errors="0" skipped="0" time="1.500">"#
        ));
        assert!(xml.contains(r#"name="S.a&amp;b""#), "{xml}");
        assert!(xml.contains("\u{fffd}\n&lt;/failure&gt;</failure>"), "{xml}");
    }
}
