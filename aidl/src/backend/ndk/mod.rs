//! The C++ back end: code on Android's NDK API, with the names and paths of Google's compiler.

mod check;
mod enums;
mod files;
mod interface;
mod layout;
mod method;
mod names;
mod parcelable;
mod spelling;
mod union;
mod values;

use std::path::{Path, PathBuf};

use self::files::Unit;
use self::layout::Layout;
use super::NOTICE;
use super::output::GeneratedFile;
use crate::diagnostic::Report;
use crate::model::{Definition, Definitions, Kind, Origin, Program, scope_of};

/// Where C++ is written, and for which types.
#[derive(Clone, Debug, Default)]
pub struct NdkOptions {
    /// A `.cpp` file for all the types, or a folder for `com/example/IFoo.cpp` and the like.
    pub sources: PathBuf,
    /// The folder for `aidl/com/example/IFoo.h`. By default, the folder of the sources.
    pub headers: Option<PathBuf>,
    /// Which types get files.
    pub coverage: Coverage,
}

/// Which types get files.
#[derive(Clone, Debug)]
pub enum Coverage {
    /// The inputs, and the imports that they use, except those whose files are at or below one of
    /// these paths.
    Used(Vec<PathBuf>),
    /// As with Google's compiler: the inputs alone, each with three headers whatever it declares.
    Inputs,
}

impl Default for Coverage {
    fn default() -> Self {
        Self::Used(Vec::new())
    }
}

pub(super) fn generate(
    program: &Program,
    options: &NdkOptions,
    report: &Report,
) -> Vec<GeneratedFile> {
    let definitions = &program.definitions;
    check::check(definitions, report);
    let layout = Layout::new(definitions, report);
    let is_covered = options.coverage.filter(program, report);
    if report.has_errors() {
        return Vec::new();
    }
    let is_one_file = options.sources.extension().is_some_and(|ending| ending == "cpp");
    let folder = options.sources.parent().filter(|_| is_one_file).unwrap_or(&options.sources);
    let header_folder = options.headers.as_deref().unwrap_or(folder);
    let (mut files, mut joined) = (Vec::new(), format!("{NOTICE}\n"));
    for name in layout.headers.keys().filter(|&name| is_covered(&definitions[name])) {
        let unit = Unit::new(definitions, &layout, name);
        let mut headers = unit.headers();
        if let Coverage::Inputs = options.coverage {
            headers.extend(unit.placeholders());
        }
        let place = |(path, text)| GeneratedFile::other(header_folder.join(path), text);
        files.extend(headers.into_iter().map(place));
        if is_one_file {
            joined += &unit.source();
        } else {
            let path = folder.join(name.replace('.', "/") + ".cpp");
            files.push(GeneratedFile::source(path, format!("{NOTICE}\n{}", unit.source())));
        }
    }
    files.extend(is_one_file.then(|| GeneratedFile::source(options.sources.clone(), joined)));
    files
}

impl Coverage {
    fn filter<'a>(
        &self,
        program: &'a Program,
        report: &Report,
    ) -> impl Fn(&Definition) -> bool + use<'a> {
        let locate = |path: &PathBuf| {
            let complain = |error: &std::io::Error| {
                let message = format!("cannot find {}: {error}", path.display());
                report.error(None, message, "name a file or a folder that another run generates");
            };
            path.canonicalize().inspect_err(complain).ok()
        };
        let omitted: Option<Vec<_>> = match self {
            Self::Used(omitted) => Some(omitted.iter().filter_map(locate).collect()),
            Self::Inputs => None,
        };
        move |definition| {
            let path = &program.paths[definition.span.file()];
            match definition.origin {
                Origin::Input => true,
                Origin::Import => omitted.as_ref().is_some_and(|it| !is_below(path, it)),
                _ => false,
            }
        }
    }
}

fn is_below(path: &Path, folders: &[PathBuf]) -> bool {
    path.canonicalize().is_ok_and(|path| folders.iter().any(|folder| path.starts_with(folder)))
}

/// Whether it is the compiler that writes the class, and not the user in an `ndk_header`.
fn is_generated(definition: &Definition) -> bool {
    !matches!(definition.kind, Kind::Opaque)
}

/// The class that the type `name` is in, even if its file only writes `parcelable Outer.Inner`.
fn outer<'a>(definitions: &'a Definitions, name: &str) -> Option<&'a Definition> {
    definitions.get(scope_of(name)).filter(|outer| is_generated(outer))
}

/// The header with the user's own class.
fn own_header(definition: &Definition) -> Option<&str> {
    definition.binding("ndk_header").map(|binding| &*binding.text)
}
