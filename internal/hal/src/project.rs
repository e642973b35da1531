//! The programs below the paths that the user gave.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fmt};

use anyhow::{Context, Result, ensure};

use crate::graph::{Graph, Resolver, TargetId, quoted};
use crate::service::Service;
use crate::source::shown;
use crate::tree::{Module, Tree, Variant};

/// What to read.
#[derive(Default)]
pub struct Request {
    /// The folders whose programs are wanted.
    pub paths: Vec<PathBuf>,
    /// More folders to look for modules in, besides the current one.
    pub trees: Vec<PathBuf>,
    /// The names of programs to leave out.
    pub skipped: Vec<String>,
    /// Whether programs that are neither services nor tests are left out.
    pub skips_tools: bool,
    /// The names of more modules that are wanted.
    pub modules: Vec<String>,
    /// Modules that keep their targets if they still can, so that the build does not forget their
    /// objects.
    pub kept: BTreeSet<String>,
}

/// What a program is for.
#[derive(Clone, Debug)]
pub enum Role {
    /// A device's init would start it.
    Service(Service),
    /// A `cc_test` that uses GoogleTest.
    Gtest,
    /// A `cc_test` whose exit code is its only result.
    PlainTest,
    /// Any other `cc_binary`.
    Tool,
}

/// A `cc_binary` or `cc_test` that has a target.
#[derive(Clone, Debug)]
pub struct Program {
    /// The module's name.
    pub name: String,
    /// What it is for.
    pub role: Role,
    pub(crate) target: TargetId,
}

/// Something that was wanted and cannot be built.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Problem {
    /// The module's name, or the path of a file that cannot be read.
    pub subject: String,
    /// Whether it is known to be no service, so that the services can run without it.
    pub spares_services: bool,
    pub(crate) message: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The programs that a [`Request`] asks for, and their targets.
pub struct Project {
    /// Those that can be built, as far as is known.
    pub programs: Vec<Program>,
    /// The others.
    pub problems: Vec<Problem>,
    /// What the user should know, though nothing failed.
    pub notes: Vec<String>,
    pub(crate) graph: Graph,
    /// The targets of [`Request::modules`] and [`Request::kept`], by the names that they were asked
    /// for.
    other_targets: Vec<(String, TargetId)>,
}

impl Project {
    /// `support` is the folder ndk/hal, or its installed copy.
    pub fn read(request: &Request, support: &Path) -> Result<Self> {
        let here = env::current_dir().context("cannot tell the current folder")?;
        let paths = request.paths.iter().map(|path| folder(path)).collect::<Result<Vec<_>>>()?;
        let mut roots =
            request.trees.iter().map(|path| folder(path)).collect::<Result<Vec<_>>>()?;
        roots.extend(paths.iter().chain([&here]).cloned());
        let tree = Tree::read(&roots, support.canonicalize().ok().as_deref());

        let is_below = |path: &Path| paths.iter().any(|it| path.starts_with(it));
        let is_program = |it: &&Module| {
            ["cc_binary", "cc_test", "rust_binary", "rust_test"].contains(&&*it.kind)
        };
        let mut wanted: Vec<_> =
            tree.modules().filter(is_program).filter(|it| is_below(it.folder())).collect();
        let unreadable: Vec<_> = tree.unreadable().iter().filter(|it| is_below(&it.path)).collect();
        for path in &paths {
            let has_any = wanted.iter().any(|it| it.folder().starts_with(path))
                || unreadable.iter().any(|it| it.path.starts_with(path));
            ensure!(has_any, "no Android.bp below {} has a cc_binary or a cc_test", shown(path));
        }
        for name in &request.skipped {
            ensure!(
                wanted.iter().any(|it| it.name == *name),
                "--skip {name}: there is no such program"
            );
        }
        wanted.retain(|module| !request.skipped.contains(&module.name));

        // In the order of their names, so that the same modules always give the same CMake file.
        let mut resolver = Resolver::new(&tree);
        let mut other_targets = Vec::new();
        for name in
            request.kept.iter().chain(wanted.iter().map(|it| &it.name)).collect::<BTreeSet<_>>()
        {
            let module = wanted
                .iter()
                .copied()
                .find(|it| it.name == *name)
                .or_else(|| tree.find(name, &here));
            let target = module.and_then(|module| resolver.module(module).ok());
            other_targets.extend(
                target.filter(|_| request.kept.contains(name)).map(|it| (name.clone(), it)),
            );
        }
        for name in &request.modules {
            let target = resolver
                .library(name, &here)
                .map_err(|lack| anyhow::anyhow!("the project {lack}"))?;
            other_targets.push((
                name.clone(),
                target.with_context(|| format!("no tree has the module {name}"))?,
            ));
        }

        let problems = unreadable.iter().map(|it| Problem {
            subject: shown(&it.path),
            spares_services: false,
            message: it.message.clone(),
        });
        let (programs, notes, graph) = (Vec::new(), Vec::new(), Graph::default());
        let mut this = Self { programs, problems: problems.collect(), notes, graph, other_targets };
        for module in wanted {
            let role = role_of(module, &tree);
            let spares_services =
                matches!(role, Ok(Some(Role::Tool))) || module.kind.ends_with("_test");
            let outcome = match role {
                Ok(None) => continue,
                Ok(Some(Role::Tool)) if request.skips_tools => continue,
                Ok(Some(role)) => resolver.module(module).map(|target| (role, target)),
                Err(lack) => Err(lack),
            };
            let name = module.name.clone();
            match outcome {
                Ok((role, target)) => this.add(Program { name, role, target }),
                Err(lack) => {
                    let message = format!("{}: {name} {lack}", module.place);
                    this.problems.push(Problem { subject: name, spares_services, message });
                }
            }
        }
        this.graph = resolver.finish();
        Ok(this)
    }

    /// The name of a program's file, which is also that of its target.
    pub fn file_name(&self, program: &Program) -> &str {
        &self.graph.target(program.target).name
    }

    /// The CMake commands that define every target.
    pub(crate) fn targets(&self) -> String {
        self.graph.to_cmake(self.roots())
    }

    /// The targets for the user's own CMake project, which also has to notice a changed Android.bp.
    pub fn to_cmake(&self) -> String {
        let inputs: BTreeSet<_> = self.roots().flat_map(|root| self.graph.inputs(root)).collect();
        let inputs: String = inputs.iter().map(|path| format!("\n  {}", quoted(path))).collect();
        let mut text = self.targets();
        for (name, target) in &self.other_targets {
            let (name, target) = (quoted(name), &self.graph.target(*target).name);
            text +=
                &format!("if(NOT TARGET {name})\n  add_library({name} ALIAS {target})\nendif()\n");
        }
        text + &format!("set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS{inputs})\n")
    }

    fn roots(&self) -> impl Iterator<Item = TargetId> {
        self.programs
            .iter()
            .map(|program| program.target)
            .chain(self.other_targets.iter().map(|it| it.1))
    }

    fn add(&mut self, program: Program) {
        let rival = self.programs.iter().find_map(|earlier| match (&earlier.role, &program.role) {
            (Role::Service(first), Role::Service(second)) => {
                Some((&earlier.name, first.contested_instance(second)?))
            }
            _ => None,
        });
        match rival {
            Some((rival, instance)) => self.notes.push(format!(
                "{} is left out, since {rival} serves {instance} too; --skip chooses between them",
                program.name
            )),
            None => self.programs.push(program),
        }
    }
}

/// `None` for a program that is not part of a running device.
fn role_of(module: &Module, tree: &Tree) -> Result<Option<Role>> {
    let variant = Variant::of(module, tree)?;
    if !variant.is_enabled()? || variant.is_set("recovery")? {
        return Ok(None);
    }
    Ok(Some(match (module.kind.ends_with("_test"), variant.flag("gtest")?) {
        (true, Some(false)) => Role::PlainTest,
        (true, _) => Role::Gtest,
        (false, _) => Service::of(&variant)?.map_or(Role::Tool, Role::Service),
    }))
}

/// A folder, or that of an Android.bp.
fn folder(path: &Path) -> Result<PathBuf> {
    let mut found =
        path.canonicalize().with_context(|| format!("cannot open {}", path.display()))?;
    if found.ends_with("Android.bp") {
        found.pop();
    }
    ensure!(found.is_dir(), "{} is not a folder", path.display());
    ensure!(found.to_str().is_some_and(|it| !it.contains(';')), "CMake cannot work in {found:?}");
    Ok(found)
}
