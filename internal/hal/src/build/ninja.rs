//! Runs Ninja, and tells from its output which targets failed and why.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::progress::Progress;

/// Starts the line of each step, and no line of a compiler.
const STEP: &str = "softbinder-step ";
/// The target in ndk/cmake/softbinderHal.cmake that every program needs.
const SUPPORT: &str = "softbinder_hal_objects";

/// A step that failed.
pub struct Failure {
    pub target: String,
    /// The first is the step's command.
    lines: Vec<String>,
}

pub fn run<'a>(
    folder: &Path,
    targets: impl Iterator<Item = &'a str>,
    jobs: Option<u16>,
    progress: &Progress,
) -> Result<Vec<Failure>> {
    let (reader, writer) = io::pipe()?;
    let mut child = Command::new("ninja")
        .current_dir(folder)
        .args(["-k", "0"])
        .args(jobs.map(|jobs| format!("-j{jobs}")))
        .args(targets)
        .envs([("NINJA_STATUS", &*format!("{STEP}[%f/%t] ")), ("LC_ALL", "C")])
        .stdin(Stdio::null())
        .stdout(writer.try_clone()?)
        .stderr(writer)
        .spawn()
        .context("cannot run ninja")?;

    let (mut failures, mut is_in_failure) = (Vec::<Failure>::new(), false);
    let (mut own_messages, mut is_generating) = (String::new(), false);
    for line in BufReader::new(reader).split(b'\n') {
        let line = String::from_utf8_lossy(&line?).into_owned();
        if let Some(step) = line.strip_prefix(STEP) {
            is_in_failure = false;
            is_generating = step.contains("] Generating ");
            if !step.contains("globbed directories") {
                progress.step(&shortened(step));
            }
        } else if let Some(outputs) = line.strip_prefix("FAILED: ") {
            is_in_failure = true;
            failures.push(Failure { target: target_of(outputs).to_owned(), lines: Vec::new() });
        } else if line.starts_with("ninja: ") {
            own_messages += &format!("\n{line}");
        } else if let Some(failure) = failures.last_mut().filter(|_| is_in_failure) {
            failure.lines.push(line);
        } else if is_generating {
            // Unlike those of this machine's C++ compiler, AIDL's warnings hold on a device too.
            progress.status("");
            eprintln!("{line}");
        }
    }
    let status = child.wait()?;
    let general = failures.iter().find(|it| [SUPPORT, ""].contains(&&*it.target));
    let is_understood = status.success() || !failures.is_empty() && general.is_none();
    let details = general.map(Failure::excerpt).unwrap_or(own_messages);
    ensure!(
        is_understood && !details.contains("interrupted"),
        "the build failed ({status}):\n{}",
        details.trim()
    );
    Ok(failures)
}

impl Failure {
    /// The start of what the step printed.
    pub fn excerpt(&self) -> String {
        const SHOWN: usize = 30;
        let first_error = self.output().iter().position(|line| is_error(line)).unwrap_or(0);
        // The lines before an error say where it was included from.
        let lines = &self.output()[first_error.saturating_sub(3)..];
        let mut text: String = lines.iter().take(SHOWN).map(|line| format!("{line}\n")).collect();
        if lines.len() > SHOWN {
            text += &format!("... and {} more lines\n", lines.len() - SHOWN);
        }
        text
    }

    /// The first error, as a phrase that follows the module's name.
    pub fn reason(&self) -> String {
        let Some(line) = self.output().iter().find(|line| is_error(line)) else {
            return "does not build".to_owned();
        };
        let fatal = line.split_once("fatal error: ").map_or("", |(_, rest)| rest);
        let header = fatal
            .strip_suffix(" file not found")
            .or(fatal.strip_suffix(": No such file or directory"));
        match (header, line.split_once("undefined reference to ")) {
            (Some(header), _) => format!("lacks the header {}", header.trim_matches('\'')),
            (_, Some((_, symbol))) => format!("lacks {}", symbol.trim_matches(['`', '\''])),
            _ => format!("does not compile: {}", line.trim()),
        }
    }

    fn output(&self) -> &[String] {
        self.lines.get(1..).unwrap_or_default()
    }
}

fn is_error(line: &str) -> bool {
    line.contains("error: ") || line.contains("undefined reference to ")
}

/// The CMake target that a step's outputs belong to, or "".
fn target_of(outputs: &str) -> &str {
    let output = outputs.split(' ').find(|word| !word.starts_with("[code=")).unwrap_or_default();
    let between = |start: &str, end: &str| Some(output.split_once(start)?.1.split_once(end)?.0);
    let library = || {
        output.strip_prefix("lib").and_then(|it| it.strip_suffix(".a").or(it.strip_suffix(".so")))
    };
    (between("CMakeFiles/", ".dir/").or(output.strip_prefix("bin/")))
        .or(output.strip_suffix("_aidl/aidl.cpp"))
        .or_else(library)
        .unwrap_or_default()
}

/// Turns the path of an object into its target and its source.
fn shortened(step: &str) -> String {
    let Some((start, object)) = step.split_once(" Building ") else { return step.to_owned() };
    let object = object.split_once(" object ").map_or(object, |(_, path)| path);
    let source = object.rsplit('/').next().unwrap_or_default().trim_end_matches(".o");
    format!("{start} Compiling {source} of {}", target_of(object))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_output_has_its_target() {
        assert_eq!(target_of("CMakeFiles/a.b.dir/my folder/x.cpp.o "), "a.b");
        assert_eq!(target_of("[code=1] bin/a.b "), "a.b");
        assert_eq!(target_of("a-V1-ndk_aidl/aidl.cpp a-V1-ndk_aidl/stamp.h"), "a-V1-ndk");
        assert_eq!(target_of("liblibbase.so "), "libbase");
        assert_eq!(target_of("build.ninja "), "");
    }

    #[test]
    fn the_reason_is_the_one_thing_that_is_lacking() {
        let reason = |line: &str| {
            let lines =
                ["c++ -Derror: x", "In file included from a.cpp:1:", line, "x: error: later"];
            Failure { target: String::new(), lines: lines.map(String::from).into() }.reason()
        };
        assert_eq!(
            reason("a.h:1:9: fatal error: 'ui/Rect.h' file not found"),
            "lacks the header ui/Rect.h"
        );
        assert_eq!(
            reason("a.h:1:9: fatal error: b.h: No such file or directory"),
            "lacks the header b.h"
        );
        assert_eq!(
            reason("a.cpp:3: undefined reference to `hw_get_module'"),
            "lacks hw_get_module"
        );
        assert_eq!(reason("a.cpp:3:1: error: oops"), "does not compile: a.cpp:3:1: error: oops");
    }
}
