//! What programs are made of: the targets of a build, each after those that it links.

mod aidl;
mod cc;
mod cmake;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};

use crate::source::Place;
use crate::tree::{Module, Tree, Variant};
pub use cmake::quoted;

const MAX_DEPTH: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TargetId(usize);

pub struct Target {
    /// Its name for CMake, and the name of a program's file.
    pub name: String,
    pub place: Place,
    /// Libraries that it names and no tree has. Many are named and never used, so only a failed
    /// build shows that one is needed.
    pub absent: Vec<String>,
    links: Vec<(TargetId, Linkage)>,
    recipe: Recipe,
}

enum Recipe {
    Cc(cc::Code),
    Aidl(aidl::Api),
    /// The CMake target of softbinder that stands for it, if it needs one.
    Supplied(Option<String>),
}

#[derive(Clone, Copy, PartialEq)]
enum Linkage {
    Static,
    Whole,
    Shared,
}

#[derive(Default)]
pub struct Graph {
    targets: Vec<Target>,
}

impl Graph {
    pub fn target(&self, id: TargetId) -> &Target {
        &self.targets[id.0]
    }

    /// `root` and all that it links, directly or not.
    pub fn closure(&self, root: TargetId) -> BTreeSet<TargetId> {
        let (mut all, mut pending) = (BTreeSet::new(), vec![root]);
        while let Some(id) = pending.pop() {
            if all.insert(id) {
                pending.extend(self.target(id).links.iter().map(|&(linked, _)| linked));
            }
        }
        all
    }

    fn add(&mut self, mut target: Target) -> TargetId {
        const RESERVED: [&str; 7] = ["all", "bin", "clean", "help", "install", "package", "test"];
        let is_allowed = |it: char| it.is_ascii_alphanumeric() || "_.+-".contains(it);
        let mut name = target.name.replace(|it| !is_allowed(it), "_");
        while !name.starts_with(|it: char| it.is_ascii_alphanumeric() || it == '_')
            || RESERVED.contains(&&*name)
            || self.targets.iter().any(|other| other.name == name)
        {
            name.insert(0, '_');
        }
        target.name = name;
        self.targets.push(target);
        TargetId(self.targets.len() - 1)
    }
}

/// Turns modules into targets, each once.
pub struct Resolver<'a> {
    tree: &'a Tree,
    graph: Graph,
    /// By module and AIDL version. A module that is being resolved is here as an error already.
    known: HashMap<(usize, Option<u32>), Result<TargetId, String>>,
    depth: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self { tree, graph: Graph::default(), known: HashMap::new(), depth: 0 }
    }

    pub fn finish(self) -> Graph {
        self.graph
    }

    /// The target of a program or a library, or the one thing that it lacks.
    pub fn module(&mut self, module: &'a Module) -> Result<TargetId> {
        let id = self.once(module, None, |this| {
            let variant = Variant::of(module, this.tree)?;
            match module.kind.as_str() {
                "supplied" => this.supplied(&variant),
                kind if kind.starts_with("rust_") => {
                    bail!("is in Rust, which softbinder does not build")
                }
                "hidl_interface" => bail!("is a HIDL interface, which softbinder does not build"),
                _ => this.cc(variant),
            }
        })?;
        self.ensure_one_version_of_each_api(id)?;
        Ok(id)
    }

    /// The target that a module in `folder` means by `name`, or `None` if no tree has it.
    pub fn library(&mut self, name: &str, folder: &Path) -> Result<Option<TargetId>> {
        let target = match (self.tree.find(name, folder), aidl::Name::of_library(name)) {
            (Some(module), _) => self.module(module),
            (None, Some(api)) => self.aidl_library(&api, folder),
            (None, None) if is_hidl(name) => {
                Err(anyhow!("is a HIDL library, which softbinder does not build"))
            }
            (None, None) => return Ok(None),
        };
        target.map(Some).map_err(|lack| anyhow!("needs {name}, which {lack}"))
    }

    fn supplied(&mut self, variant: &Variant<'a>) -> Result<Target> {
        let mut target =
            Target::of(variant, Recipe::Supplied(variant.string("cmake")?.map(String::from)));
        self.link(&mut target, variant.strings("shared_libs")?, Linkage::Static)?;
        Ok(target)
    }

    fn link(&mut self, target: &mut Target, names: Vec<&str>, linkage: Linkage) -> Result<()> {
        let folder = target.place.file.parent().unwrap_or(Path::new("")).to_owned();
        for name in names {
            match self.library(name, &folder)? {
                Some(id) => target.links.push((id, linkage)),
                None => {
                    // A whole library is there for code that nothing calls, so no error would show
                    // its lack.
                    let doubt = self.tree.doubt(name);
                    let is_optional = linkage != Linkage::Whole && doubt.is_empty();
                    ensure!(is_optional, "needs {name}, which no tree has{doubt}");
                    target.absent.push(name.to_owned());
                }
            }
        }
        Ok(())
    }

    fn once(
        &mut self,
        module: &Module,
        version: Option<u32>,
        resolve: impl FnOnce(&mut Self) -> Result<Target>,
    ) -> Result<TargetId> {
        let key = (module.id, version);
        if !self.known.contains_key(&key) {
            ensure!(self.depth < MAX_DEPTH, "is at the end of a chain of {MAX_DEPTH} libraries");
            self.known.insert(key, Err("depends on itself".to_owned()));
            self.depth += 1;
            let outcome = resolve(self).map(|target| self.graph.add(target));
            self.depth -= 1;
            self.known.insert(key, outcome.map_err(|lack| lack.to_string()));
        }
        self.known[&key].clone().map_err(anyhow::Error::msg)
    }
}

impl Target {
    fn of(variant: &Variant<'_>, recipe: Recipe) -> Self {
        let Module { name, place, .. } = variant.module;
        Self {
            name: name.clone(),
            place: place.clone(),
            absent: Vec::new(),
            links: Vec::new(),
            recipe,
        }
    }
}

/// Whether a name is like `android.hidl.memory@1.0`.
fn is_hidl(name: &str) -> bool {
    name.rsplit_once('@').is_some_and(|(_, version)| version.parse::<f32>().is_ok())
}
