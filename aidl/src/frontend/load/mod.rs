//! Reads and parses the inputs, then every file that they lead to.

mod duplicates;
pub mod frozen;
mod hash;
mod modules;
mod search;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use encoding_rs::Encoding;

pub use self::duplicates::Duplicates;
use self::modules::Modules;
use self::search::SearchPath;
use crate::diagnostic::Report;
use crate::frontend::options::Options;
use crate::frontend::syntax::{self, ast};
use crate::model::{first_segment, qualify, simple_name};
use crate::source::{FileId, Source, Span};

/// The inputs, followed by the files they depend on. Both lists are indexed by [`FileId`].
#[derive(Default)]
pub struct Loaded {
    pub sources: Vec<Source>,
    pub files: Vec<ast::File>,
    pub input_count: usize,
    /// The end of every hint about a type that was not found.
    pub searched_folders: String,
    pub modules: Modules,
}

pub fn load(options: &Options, report: &Report) -> Loaded {
    let encoding = options.encoding.as_ref().and_then(|label| {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes());
        if encoding.is_none() {
            report.error(None, format!("unknown encoding `{label}`"), "try `gbk` or `latin1`");
        }
        encoding
    });
    let mut loader = Loader {
        encoding,
        report,
        loaded: Loaded::default(),
        seen_paths: HashSet::new(),
        seen_names: HashSet::new(),
        frozen_copies: Vec::new(),
        sourceless_versions: Vec::new(),
    };
    let mut search = SearchPath::default();
    for folder in options.import_folders() {
        if !folder.is_dir() {
            let message = format!("the import folder {} does not exist", folder.display());
            loader.report.error(None, message, "name the folder that packages start in");
        }
        search.add_include_dir(&frozen::newest_or_itself(folder));
    }
    for path in &options.sources {
        loader.add_input(path);
    }
    for (source, file) in loader.loaded.sources.iter().zip(&loader.loaded.files) {
        search.add_root_of(&source.path, &file.package);
    }
    loader.sourceless_versions.iter().for_each(|version| search.add_root(version));
    for (path, bytes) in &options.texts {
        loader.add_source(path, Source::decode(path, bytes, encoding));
    }
    loader.loaded.input_count = loader.loaded.files.len();
    loader.add_dependencies(&mut search);
    options.preprocessed.iter().for_each(|path| loader.add_preprocessed(path));
    let modules = Modules::of(&loader.loaded, options, loader.report);
    Loaded { searched_folders: search.describe(), modules, ..loader.loaded }
}

struct Loader<'a> {
    encoding: Option<&'static Encoding>,
    report: &'a Report,
    loaded: Loaded,
    /// Canonical, so that a file named twice loads once and a loop of links ends.
    seen_paths: HashSet<PathBuf>,
    /// Types that are loaded or were looked for.
    seen_names: HashSet<String>,
    /// Passed over in the input at hand.
    frozen_copies: Vec<PathBuf>,
    /// The newest versions of modules that have no sources. They are the last resort for imports.
    sourceless_versions: Vec<PathBuf>,
}

impl Loader<'_> {
    fn add_input(&mut self, path: &Path) {
        if !path.is_dir() {
            return self.add_file(path);
        }
        // Frozen copies count only where there are no sources, as when `aidl_api` itself is named.
        let (mut folders, mut found) = (vec![path.to_owned()], false);
        while !found && !folders.is_empty() {
            folders.iter().for_each(|folder| found |= self.add_folder(folder));
            folders = std::mem::take(&mut self.frozen_copies);
        }
        if !found {
            let message = format!("{} holds no .aidl file", path.display());
            self.report.error(None, message, "name an .aidl file, or a folder with some below it");
        }
    }

    /// Tells whether the folder may have held an input.
    fn add_folder(&mut self, folder: &Path) -> bool {
        if !self.is_new(folder) {
            return true;
        }
        let entries = fs::read_dir(folder).and_then(|entries| {
            entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()
        });
        let mut entries = match entries {
            Ok(entries) => entries,
            Err(error) => {
                self.add_unreadable(folder, &error.to_string());
                return true;
            }
        };
        entries.sort();
        let copies = frozen::set_aside(folder, &mut entries);
        let mut found = false;
        // Hidden entries are such as `.git`, and the `._IFoo.aidl` that macOS leaves in archives.
        for path in entries.iter().filter(|path| !is_hidden(path)) {
            if path.is_dir() {
                found |= self.add_folder(path);
            } else if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("aidl")) {
                // A pipe would never end, whereas a broken link deserves its error.
                if path.is_file() || !path.exists() {
                    self.add_file(path);
                    found = true;
                }
            }
        }
        if !found {
            self.sourceless_versions.extend(copies.iter().flat_map(|it| frozen::newest_in(it)));
        }
        self.frozen_copies.extend(copies);
        found
    }

    fn is_new(&mut self, path: &Path) -> bool {
        self.seen_paths.insert(canonical(path))
    }

    fn add_file(&mut self, path: &Path) {
        if self.is_new(path) {
            self.add_source(path, Source::read(path, self.encoding));
        }
    }

    fn add_source(&mut self, path: &Path, source: Result<Source, String>) {
        let source = match source {
            Ok(source) => source,
            Err(reason) => return self.add_unreadable(path, &reason),
        };
        let file = syntax::parse(self.loaded.files.len(), &source, self.report);
        for declaration in &file.declarations {
            self.seen_names.insert(qualify(&file.package, &declaration.name.text));
        }
        self.loaded.sources.push(source);
        self.loaded.files.push(file);
    }

    fn add_preprocessed(&mut self, path: &Path) {
        match Source::read(path, self.encoding) {
            Ok(source) => {
                let file =
                    syntax::parse_preprocessed(self.loaded.files.len(), &source, self.report);
                self.loaded.sources.push(source);
                self.loaded.files.push(file);
            }
            Err(reason) => self.add_unreadable(path, &reason),
        }
    }

    fn add_unreadable(&mut self, path: &Path, reason: &str) {
        self.report.error(
            Span::new(self.loaded.files.len(), 0..0),
            format!("cannot read {}: {reason}", path.display()),
            "an input is a readable text file, best saved as UTF-8, or a folder of them",
        );
        self.loaded.sources.push(Source::empty(path));
        self.loaded.files.push(ast::File::default());
    }

    fn add_dependencies(&mut self, search: &mut SearchPath) {
        let mut next: FileId = 0;
        while let Some(file) = self.loaded.files.get(next) {
            for name in possible_dependencies(file) {
                self.add_definition_of(&name, search);
            }
            next += 1;
        }
    }

    /// `a.B.C` is in `a/B/C.aidl`, or else nested in `a.B`.
    fn add_definition_of(&mut self, mut name: &str, search: &mut SearchPath) {
        while self.seen_names.insert(name.to_owned()) {
            let (outer, simple) = name.rsplit_once('.').unwrap_or(("", name));
            if let [chosen, rivals @ ..] = &search.find(outer, simple)[..] {
                let id = self.loaded.files.len();
                self.add_file(chosen);
                if id < self.loaded.files.len() {
                    rivals.iter().for_each(|rival| self.compare_with_rival(name, id, rival));
                }
                return;
            }
            name = outer;
        }
    }

    /// A later folder of the search has a file for `name` too. It is kept only to be shown, so its
    /// errors and its imports count for nothing.
    fn compare_with_rival(&mut self, name: &str, chosen: FileId, path: &Path) {
        if self.seen_paths.contains(&canonical(path)) {
            return;
        }
        let Ok(source) = Source::read(path, self.encoding) else { return };
        let Loaded { sources, files, .. } = &mut self.loaded;
        let rival = syntax::parse(files.len(), &source, &Report::default());
        sources.push(source);
        files.push(ast::File::default());
        if let (Some(chosen), Some(rival)) =
            (declared(&files[chosen], name), declared(&rival, name))
        {
            Duplicates::default().check(name, chosen, rival, sources, self.report);
        }
    }
}

/// Every qualified name that one of the file's type names could stand for.
fn possible_dependencies(file: &ast::File) -> Vec<String> {
    let imports = file.imports.iter().map(|import| &import.text);
    let by_simple_name: HashMap<_, _> = imports.clone().map(|i| (simple_name(i), i)).collect();
    let mut names: Vec<String> = imports.cloned().collect();
    let mut seen = HashSet::new();
    for mention in file.mentions.iter().filter(|&mention| seen.insert(mention)) {
        let first = first_segment(mention);
        match by_simple_name.get(first) {
            Some(import) => names.push([import, &mention[first.len()..]].concat()),
            None => names.extend([qualify(&file.package, mention), mention.clone()]),
        }
    }
    names
}

fn declared<'a>(file: &'a ast::File, name: &str) -> Option<&'a ast::Declaration> {
    file.declarations.iter().find(|it| qualify(&file.package, &it.name.text) == name)
}

fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}
