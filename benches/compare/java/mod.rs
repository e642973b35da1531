//! Parties in Java, on the jar as users get it. Both are built when one of their rows is asked for.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Result, bail, ensure};
use softbinder_aidl::Builder;
use softbinder_aidl::backend::{Backend, GeneratedFile, JavaOptions};
use softbinder_benches::roles::{role, with_default_settings};
use softbinder_benches::{Party, Rig, obey};

const BENCHES: &str = env!("CARGO_MANIFEST_DIR");
const CLASS_PATH_GOAL: &str =
    "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath";

pub fn has_tools() -> bool {
    let runs =
        |tool| Command::new(tool).arg("--version").output().is_ok_and(|it| it.status.success());
    runs("javac") && runs("mvn")
}

/// The small call. The daemon listens at `socket`.
pub fn start_calls(folder: &Path, socket: &Path) -> Result<Rig> {
    let built = build(folder)?;
    let party = |name: &str| {
        let mut command = java(&built, "bench.Calls")?;
        command.arg(name).env("SOFTBINDER_SOCKET", socket);
        anyhow::Ok(command)
    };
    let mut rig = Rig::default();
    rig.add_helper(Party::start(&mut role("daemon", socket)?)?);
    rig.add_bystander(Party::start(&mut role("registry", socket)?)?);
    rig.add_helper(Party::start(&mut party("server")?)?);
    rig.add_client(&mut party("client")?)?;
    Ok(rig)
}

pub fn start_binds(folder: &Path) -> Result<Rig> {
    let mut rig = Rig::default();
    rig.add_client(&mut role("java-first-bind", build(folder)?)?)?;
    Ok(rig)
}

/// A client whose every turn is one new JVM, so that no bind profits from an earlier one.
pub fn bind_in_new_jvms(built: &Path) -> Result<()> {
    let mut nanoseconds = 0;
    obey(&[], |verb, _| match verb {
        "run" => {
            let manifest = Path::new(BENCHES).join("compare/java/AndroidManifest.xml");
            let output =
                java(built, "bench.FirstBind")?.arg(manifest).stderr(Stdio::inherit()).output()?;
            ensure!(output.status.success(), "the JVM has failed");
            nanoseconds = String::from_utf8(output.stdout)?.trim().parse()?;
            Ok(vec![1])
        }
        "samples" => Ok(vec![nanoseconds]),
        _ => bail!("a client takes no such order"),
    })
}

fn java(built: &Path, main_class: &str) -> Result<Command> {
    let mut command = with_default_settings(Command::new("java"));
    command.args(["--enable-native-access=ALL-UNNAMED", "-cp", &class_path(built)?, main_class]);
    Ok(command)
}

fn class_path(built: &Path) -> Result<String> {
    let jar = format!("{BENCHES}/../java/target/softbinder-{}.jar", env!("CARGO_PKG_VERSION"));
    Ok(format!("{}:{jar}:{}", built.display(), fs::read_to_string(built.join("dependencies"))?))
}

/// Gives the folder of the classes.
fn build(folder: &Path) -> Result<PathBuf> {
    let (benches, built) = (Path::new(BENCHES), folder.join("java"));
    if built.exists() {
        return Ok(built);
    }
    let options = JavaOptions { output: built.clone(), ..JavaOptions::default() };
    let compilation =
        Builder::new().source(benches.join("aidl")).compile_for(&Backend::Java(options));
    ensure!(!compilation.has_errors(), "IBench has no Java form");
    compilation.files().iter().try_for_each(GeneratedFile::write)?;

    let mut maven = Command::new("mvn");
    maven.args(["-B", "-q", "-DskipTests", "-DincludeScope=runtime", "package", CLASS_PATH_GOAL]);
    maven.arg(format!("-Dmdep.outputFile={}/dependencies", built.display()));
    run(maven.current_dir(benches.join("../java")))?;
    let mut javac = Command::new("javac");
    javac
        .args(["-cp", &class_path(&built)?, "-d"])
        .arg(&built)
        .arg(built.join("bench/IBench.java"));
    run(javac.args(["Calls.java", "FirstBind.java"]).current_dir(benches.join("compare/java")))?;
    Ok(built)
}

/// Standard output is for the rows.
fn run(command: &mut Command) -> Result<()> {
    ensure!(command.stdout(std::io::stderr()).status()?.success(), "{command:?} failed");
    Ok(())
}
