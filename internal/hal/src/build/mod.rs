//! Building a [`Project`] with CMake and Ninja, outside its source tree.

mod ninja;
mod support;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, mem};

use anyhow::{Context, Result, bail, ensure};

use crate::progress::Progress;
use crate::project::{Problem, Program, Project, Role};
use crate::tree::IGNORE_MARKERS;
pub use support::Support;

/// The folder of our own files in a build folder. CMake has the rest.
const OWN: &str = "softbinder-project";

/// A build folder, which no other `softbinder hal` uses while this exists.
pub struct BuildFolder {
    path: PathBuf,
    _lock: File,
}

impl BuildFolder {
    /// Opens `given`, or else the one in the user's cache that belongs to the current folder.
    pub fn open(given: Option<&Path>) -> Result<Self> {
        let path = given.map_or_else(default_path, |path| Ok(path.to_owned()))?;
        let is_empty = fs::read_dir(&path).map_or(true, |mut entries| entries.next().is_none());
        ensure!(
            is_empty || path.join(OWN).is_dir(),
            "{} has other files; build in an empty folder",
            path.display()
        );
        let prepare = || {
            fs::create_dir_all(path.join(OWN))?;
            // The marker keeps a later search for modules out of here.
            let lock = File::create(path.join(IGNORE_MARKERS[0]))?;
            if lock.try_lock().is_err() {
                eprintln!("softbinder: waiting for another build in {}", path.display());
                lock.lock()?;
            }
            std::io::Result::Ok(Self { path: path.canonicalize()?, _lock: lock })
        };
        prepare().with_context(|| format!("cannot build in {}", path.display()))
    }

    /// The programs that were built here before.
    pub fn earlier_modules(&self) -> BTreeSet<String> {
        self.read("modules").lines().map(String::from).collect()
    }

    /// Where the programs are put.
    pub fn bin(&self) -> PathBuf {
        self.path.join("bin")
    }

    /// Builds the project's programs. Those that fail become its problems.
    pub fn build(&self, project: &mut Project, support: &Support, jobs: Option<u16>) -> Result<()> {
        if project.programs.is_empty() {
            return Ok(());
        }
        let progress = Progress::new();
        self.configure(project, support, &progress)?;
        let mut modules = self.earlier_modules();
        modules.extend(project.programs.iter().map(|program| program.name.clone()));
        self.write("modules", &Vec::from_iter(modules).join("\n"))?;

        let targets = project.programs.iter().map(|program| project.file_name(program));
        let failures = ninja::run(&self.path, targets, jobs, &progress)?;
        drop(progress);
        failures.iter().for_each(|failure| eprint!("{}", failure.excerpt()));
        for program in mem::take(&mut project.programs) {
            judge(project, program, &failures);
        }
        Ok(())
    }

    fn configure(&self, project: &Project, support: &Support, progress: &Progress) -> Result<()> {
        let lists = format!(
            "# Written by `softbinder hal`, from Android.bp files.\n\
             cmake_minimum_required(VERSION 3.20)\nproject(hal C CXX)\n{}\n\n{}",
            support.to_cmake(),
            project.targets()
        );
        let settings = settings()?;
        let has_same_settings = self.read("settings") == settings.join("\n");
        if has_same_settings && self.read("configured") == lists {
            return Ok(());
        }
        progress.step("Configuring");
        if !has_same_settings {
            // CMake cannot change the compiler of a folder.
            _ = fs::remove_file(self.path.join("CMakeCache.txt"));
        }
        self.write("configured", "")?;
        self.write("CMakeLists.txt", &lists)?;
        let mut cmake = Command::new("cmake");
        cmake
            .args(["-G", "Ninja", "-S"])
            .arg(self.path.join(OWN))
            .arg("-B")
            .arg(&self.path)
            .args(&settings);
        let output = cmake.stdin(Stdio::null()).output().context("cannot run cmake")?;
        let complaints = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() {
            // ndk/cmake/softbinderHal.cmake links such a name for each package that it misses.
            let missing = complaints
                .split_whitespace()
                .filter_map(|it| it.strip_prefix("install-the-package::"));
            let missing = Vec::from_iter(missing.collect::<BTreeSet<_>>()).join(" ");
            ensure!(
                missing.is_empty(),
                "packages are missing; on Debian or Ubuntu, run: apt install {missing}"
            );
            bail!("CMake failed:\n{}", complaints.trim_end());
        }
        self.write("settings", &settings.join("\n"))?;
        self.write("configured", &lists)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path.join(OWN).join(name)).unwrap_or_default()
    }

    fn write(&self, name: &str, text: &str) -> Result<()> {
        let path = self.path.join(OWN).join(name);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))
    }
}

/// Puts `program` among the project's programs, or among its problems if a step that it needs
/// failed.
fn judge(project: &mut Project, program: Program, failures: &[ninja::Failure]) {
    let graph = &project.graph;
    let parts: Vec<_> =
        graph.closure(program.target).into_iter().map(|id| graph.target(id)).collect();
    let absent: BTreeSet<_> =
        parts.iter().flat_map(|part| &part.absent).map(String::as_str).collect();
    let absent = Vec::from_iter(absent).join(", ");
    let failed = parts
        .iter()
        .rev()
        .find_map(|part| Some((part, failures.iter().find(|it| it.target == part.name)?)));
    let Some((part, failure)) = failed else {
        if !absent.is_empty() {
            project
                .notes
                .push(format!("{} is built without what no tree has: {absent}", program.name));
        }
        return project.programs.push(program);
    };
    let own = graph.target(program.target);
    let through =
        if part.name == own.name { String::new() } else { format!("needs {}, which ", part.name) };
    let hint = if absent.is_empty() { String::new() } else { format!(" (no tree has {absent})") };
    project.problems.push(Problem {
        message: format!("{}: {} {through}{}{hint}", own.place, program.name, failure.reason()),
        spares_services: !matches!(program.role, Role::Service(_)),
        subject: program.name,
    });
}

/// CMake's options. Clang is preferred, because code for Android has seen no other compiler.
fn settings() -> Result<Vec<String>> {
    let variable = |name| env::var(name).ok().filter(|value| !value.is_empty());
    let is_on_path = |name: &&str| {
        env::split_paths(&variable("PATH").unwrap_or_default()).any(|it| it.join(name).is_file())
    };
    let compiler = variable("CXX")
        .or_else(|| ["clang++", "c++"].into_iter().find(is_on_path).map(String::from));
    let mut missing = Vec::new();
    missing.extend((!is_on_path(&"cmake")).then_some("cmake"));
    missing.extend((!is_on_path(&"ninja")).then_some("ninja-build"));
    missing.extend(compiler.is_none().then_some("clang"));
    ensure!(
        missing.is_empty(),
        "tools are missing; on Debian or Ubuntu, run: apt install {}",
        missing.join(" ")
    );

    let c_compiler =
        variable("CC").or_else(|| ["clang", "cc"].into_iter().find(is_on_path).map(String::from));
    // A variable may hold options too, as in CXX="ccache clang++".
    let words = |command: Option<String>| {
        shlex::split(&command.unwrap_or_default()).unwrap_or_default().join(";")
    };
    let flags = |name| variable(name).unwrap_or_default();
    Ok(vec![
        format!("-DCMAKE_CXX_COMPILER={}", words(compiler)),
        format!("-DCMAKE_C_COMPILER={}", words(c_compiler)),
        format!("-DCMAKE_CXX_FLAGS=-g1 {}", flags("CXXFLAGS")),
        format!("-DCMAKE_C_FLAGS=-g1 {}", flags("CFLAGS")),
        format!("-DCMAKE_EXE_LINKER_FLAGS={}", flags("LDFLAGS")),
    ])
}

fn default_path() -> Result<PathBuf> {
    let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = cache.or_else(|| Some(env::home_dir()?.join(".cache")));
    let cache = cache.context("there is no home folder to build in; give --build-dir")?;
    let (here, mut hasher) = (env::current_dir()?, DefaultHasher::new());
    here.hash(&mut hasher);
    let name = here.file_name().unwrap_or_default().to_string_lossy();
    Ok(cache.join("softbinder/hal").join(format!("{name}-{:08x}", hasher.finish() as u32)))
}
