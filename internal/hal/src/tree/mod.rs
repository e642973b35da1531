//! All modules in the folders that are searched.
//!
//! An error about a module is a phrase that follows its name, such as "needs libfoo".

mod files;
mod variant;

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::blueprint::{self, Definition, Properties, Scope};
use crate::source::{self, Place, shown};
pub use variant::Variant;

/// A folder that has one of these files is not searched: Soong's two, and that of Cargo's and other
/// caches.
pub const IGNORE_MARKERS: [&str; 3] = [".out-dir", ".find-ignore", "CACHEDIR.TAG"];

/// Which of two modules with one name is used: the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Fallback,
    User,
    Supplied,
}

pub struct Module {
    /// Its index in the tree.
    pub id: usize,
    pub name: String,
    pub kind: String,
    pub place: Place,
    properties: Properties,
    rank: Rank,
}

impl Module {
    /// Whether it is softbinder's, for want of the user's own.
    pub fn is_fallback(&self) -> bool {
        self.rank == Rank::Fallback
    }

    pub fn folder(&self) -> &Path {
        self.place.file.parent().unwrap_or(Path::new(""))
    }
}

/// A file or folder whose modules are unknown.
pub struct Unreadable {
    pub path: PathBuf,
    pub message: String,
}

#[derive(Default)]
pub struct Tree {
    roots: Vec<PathBuf>,
    modules: Vec<Module>,
    by_name: HashMap<String, Vec<usize>>,
    unreadable: Vec<Unreadable>,
    /// The folders that were read, so that nested roots and links do not repeat one.
    visited: HashSet<PathBuf>,
}

impl Tree {
    /// Reads each Android.bp below `roots`, which are canonical. Those below `fallbacks` only give
    /// the modules that the others lack.
    pub fn read(roots: &[PathBuf], fallbacks: Option<&Path>) -> Self {
        let mut tree = Self { roots: roots.to_vec(), ..Self::default() };
        for (text, rank) in [
            (include_str!("supplied.bp"), Rank::Supplied),
            (include_str!("fallbacks.bp"), Rank::Fallback),
        ] {
            let definitions = blueprint::parse(text, &mut Scope::default());
            tree.add(definitions.expect("built in"), Path::new("(built in)"), rank);
        }
        if let Some(folder) = fallbacks {
            tree.walk(folder, Scope::default(), Rank::Fallback);
        }
        // Outer folders first, for the variables that they pass down.
        let mut outer_first = roots.to_vec();
        outer_first.sort();
        outer_first.iter().for_each(|root| tree.walk(root, Scope::default(), Rank::User));
        tree.resolve_kinds();
        tree
    }

    /// The module that `name` means in `folder`. Of several, that is the nearest.
    pub fn find(&self, name: &str, folder: &Path) -> Option<&Module> {
        let (namespace, name) =
            name.strip_prefix("//").and_then(|rest| rest.split_once(':')).unwrap_or(("", name));
        let candidates = self.by_name.get(name)?.iter().rev().map(|&id| &self.modules[id]);
        candidates.max_by_key(|module| {
            let is_in_namespace = module.folder().ancestors().any(|it| it.ends_with(namespace));
            let shared = module.folder().iter().zip(folder).take_while(|(a, b)| a == b).count();
            (module.rank, is_in_namespace, shared)
        })
    }

    pub fn need(&self, name: &str, folder: &Path) -> Result<&Module> {
        match self.find(name, folder) {
            Some(module) => Ok(module),
            None => bail!("needs {name}, which no tree has{}", self.doubt(name)),
        }
    }

    /// Tells of an unreadable file that may define `name`, as the end of a sentence.
    pub fn doubt(&self, name: &str) -> String {
        let definition = format!("\"{name}\"");
        let mentions =
            |it: &&Unreadable| source::read(&it.path).is_ok_and(|text| text.contains(&definition));
        let file = self.unreadable.iter().find(mentions);
        file.map(|it| format!(", unless it is in this unreadable file: {}", it.message))
            .unwrap_or_default()
    }

    /// The user's modules, in the order of their files.
    pub fn modules(&self) -> impl Iterator<Item = &Module> {
        self.modules.iter().filter(|module| module.rank == Rank::User)
    }

    pub fn unreadable(&self) -> &[Unreadable] {
        &self.unreadable
    }

    /// Finds a folder that is given from the top of Android's checkout, of which a tree may be any
    /// part.
    pub fn folder_from_top(&self, path: &str) -> Option<PathBuf> {
        let tops = self.roots.iter().flat_map(|root| root.ancestors());
        tops.filter_map(|top| top.join(path).canonicalize().ok())
            .find(|folder| self.roots.iter().any(|root| folder.starts_with(root)))
    }

    fn walk(&mut self, folder: &Path, mut scope: Scope, rank: Rank) {
        if !self.visited.insert(folder.to_owned()) {
            return;
        }
        let entries = match fs::read_dir(folder) {
            Ok(entries) => entries.flatten().collect::<Vec<_>>(),
            Err(error) => return self.skip(folder, format!("{}: {error}", shown(folder))),
        };
        let has = |name: &str| entries.iter().any(|entry| entry.file_name() == name);
        if IGNORE_MARKERS.into_iter().any(has) {
            return;
        }
        if has("Android.bp") {
            self.read_file(&folder.join("Android.bp"), &mut scope, rank);
        }
        let is_searched = |entry: &&fs::DirEntry| {
            let name = entry.file_name();
            let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
            is_folder && !name.as_encoded_bytes().starts_with(b".") && name != "aidl_api"
        };
        let mut below: Vec<_> =
            entries.iter().filter(is_searched).map(fs::DirEntry::path).collect();
        below.sort();
        below.iter().for_each(|folder| self.walk(folder, scope.clone(), rank));
    }

    fn read_file(&mut self, file: &Path, scope: &mut Scope, rank: Rank) {
        let text = source::read(file).map_err(|error| format!("{}: {error}", shown(file)));
        match text.and_then(|text| blueprint::parse(&text, scope).map_err(|it| it.in_file(file))) {
            Ok(definitions) => self.add(definitions, file, rank),
            Err(message) => self.skip(file, message),
        }
    }

    fn skip(&mut self, path: &Path, message: String) {
        self.unreadable.push(Unreadable { path: path.to_owned(), message });
    }

    fn add(&mut self, definitions: Vec<Definition>, file: &Path, rank: Rank) {
        for Definition { kind, line, properties } in definitions {
            let place = Place { file: file.to_owned(), line };
            let names = match properties.string("name") {
                Ok(Some(name)) => vec![name],
                _ if kind == "supplied" => properties.strings("names").unwrap_or_default(),
                _ if kind.starts_with("cc_") => {
                    self.skip(file, format!("{place}: this {kind} has no name"));
                    continue;
                }
                _ => continue,
            };
            for name in names {
                let (id, name) = (self.modules.len(), name.to_owned());
                self.by_name.entry(name.clone()).or_default().push(id);
                let (kind, place, properties) = (kind.clone(), place.clone(), properties.clone());
                self.modules.push(Module { id, name, kind, place, properties, rank });
            }
        }
    }

    /// Gives a module of a `soong_config_module_type` the kind that this type wraps.
    fn resolve_kinds(&mut self) {
        for id in 0..self.modules.len() {
            let module = &self.modules[id];
            let wrapper = self.find(&module.kind, module.folder());
            let wrapper = wrapper.filter(|it| it.kind == "soong_config_module_type");
            if let Some(Ok(Some(kind))) = wrapper.map(|it| it.properties.string("module_type")) {
                self.modules[id].kind = kind.to_owned();
            }
        }
    }
}
