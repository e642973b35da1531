//! Makes the inputs the next frozen version of their module.
//!
//! A version is a copy of the files as they are, each under the path of its package.

use std::collections::BTreeMap;
use std::path::{self, Path, PathBuf};
use std::{fs, io};

use super::ApiCheck;
use crate::frontend::{Options, frozen};
use crate::model::{Origin, Program, scope_of};

/// Internal. The files of an API.
#[derive(Debug)]
pub struct Snapshot {
    /// By their paths in a version's folder.
    files: BTreeMap<PathBuf, Vec<u8>>,
    /// The longest package that has them all.
    package: String,
    /// The folder that the package of the first starts in.
    root: PathBuf,
}

/// Internal. What freezing did.
#[derive(Debug)]
pub enum Freeze {
    /// The folder is new.
    Written {
        /// `aidl_api/NAME/N`
        folder: PathBuf,
        /// What its `.hash` holds.
        hash: String,
    },
    /// The API is that of this folder already.
    Unchanged(PathBuf),
    /// The API fails the check against this folder.
    Refused(PathBuf),
}

impl Snapshot {
    pub(crate) fn of(program: &Program) -> io::Result<Self> {
        let inputs = program.definitions.values().filter(|it| it.origin == Origin::Input);
        let packages: BTreeMap<_, _> = inputs.map(|it| (it.span.file(), &*it.package)).collect();
        let mut files = BTreeMap::new();
        for (&file, package) in &packages {
            let path = &program.paths[file];
            // Android's tools see no file that ends in `.AIDL`.
            let name = Path::new(path.file_name().unwrap_or_default()).with_extension("aidl");
            let place = Path::new(&package.replace('.', "/")).join(name);
            if files.insert(place.clone(), fs::read(path).map_err(at(path))?).is_some() {
                let message = format!("two inputs would both be {}", place.display());
                return Err(io::Error::other(message));
            }
        }
        let (&first, &(mut package)) = packages.first_key_value().ok_or(io::ErrorKind::NotFound)?;
        let root = frozen::root_of(&program.paths[first], package);
        let is_below =
            |other: &str, outer: &str| format!("{other}.").starts_with(&format!("{outer}."));
        while !package.is_empty() && !packages.values().all(|other| is_below(other, package)) {
            package = scope_of(package);
        }
        Ok(Self { files, package: package.to_owned(), root })
    }

    /// Adds the files to `folder`.
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        self.files.iter().try_for_each(|(place, bytes)| {
            let path = folder.join(place);
            if fs::read(&path).is_ok_and(|old| old == *bytes) {
                return Ok(());
            }
            let made = path.parent().map_or(Ok(()), fs::create_dir_all);
            made.and_then(|()| fs::write(&path, bytes)).map_err(at(&path))
        })
    }

    /// Gives the check against the version before too, if there is one.
    pub(crate) fn freeze(
        &self,
        options: &Options,
        denies_warnings: bool,
        module: Option<&Path>,
    ) -> io::Result<(Freeze, Option<ApiCheck>)> {
        let module = module.map_or_else(|| self.find_module(options), |it| Ok(it.to_owned()))?;
        let Some((number, previous)) = frozen::newest_frozen(&module) else {
            return Ok((self.add_version(&module, 1)?, None));
        };
        let check = ApiCheck::run(options, denies_warnings, &previous);
        let outcome = if !check.is_compatible() {
            Freeze::Refused(previous)
        } else if !check.found_changes
            && ApiCheck::run_backwards(options, &previous).is_compatible()
        {
            Freeze::Unchanged(previous)
        } else {
            let next =
                number.checked_add(1).ok_or_else(|| io::Error::other("no number is left"))?;
            self.add_version(&module, next)?
        };
        Ok((outcome, Some(check)))
    }

    /// The nearest `aidl_api/NAME` at or above the sources that has one of these files. Otherwise a
    /// new one, which is named after the package.
    fn find_module(&self, options: &Options) -> io::Result<PathBuf> {
        let ask = |why: &str| io::Error::other(format!("{why}: name `aidl_api/NAME` with `-o`"));
        let has_a_file = |module: &PathBuf| {
            let version =
                frozen::newest_frozen(module).map_or(module.join(frozen::CURRENT), |it| it.1);
            self.files.keys().any(|place| version.join(place).exists())
        };
        let root = path::absolute(&self.root)?;
        for folder in self.root.ancestors().chain(root.ancestors()) {
            let mut modules = frozen::entries_of(&folder.join(frozen::ARCHIVE));
            modules.retain(has_a_file);
            match &modules[..] {
                [] => {}
                [only] => return Ok(only.clone()),
                _ => return Err(ask("several modules have these files")),
            }
        }
        if self.package.is_empty() {
            return Err(ask("the files share no package to name their module after"));
        }
        let named = options.sources.first().filter(|folder| self.root.starts_with(folder));
        Ok(named.unwrap_or(&self.root).join(frozen::ARCHIVE).join(&self.package))
    }

    fn add_version(&self, module: &Path, number: i32) -> io::Result<Freeze> {
        // A version appears whole or not at all.
        let (draft, folder) = (module.join(".draft"), module.join(number.to_string()));
        if draft.exists() {
            fs::remove_dir_all(&draft).map_err(at(&draft))?;
        }
        self.write(&draft)?;
        let hash = frozen::hash_of(&draft, number).map_err(at(&draft))?;
        fs::write(draft.join(frozen::HASH_FILE), format!("{hash}\n")).map_err(at(&draft))?;
        fs::rename(&draft, &folder).map_err(at(&folder))?;

        self.update_current(&module.join(frozen::CURRENT))?;
        Ok(Freeze::Written { folder, hash })
    }

    /// Android's build wants `current` to equal the sources.
    fn update_current(&self, current: &Path) -> io::Result<()> {
        // Then its files are not a copy, but the user's own.
        if current.is_symlink() || current.canonicalize().ok() == Some(self.root.canonicalize()?) {
            return Ok(());
        }
        self.write(current)?;
        for place in frozen::aidl_files_below(current).map_err(at(current))? {
            if !self.files.contains_key(&place) {
                fs::remove_file(current.join(place)).map_err(at(current))?;
            }
        }
        Ok(())
    }
}

fn at(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}
