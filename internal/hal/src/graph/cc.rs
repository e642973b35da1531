//! `cc_binary`, `cc_test` and the kinds of `cc_library`.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};

use super::{Linkage, Recipe, Resolver, Target};
use crate::source::shown;
use crate::tree::Variant;

/// A tree's own copies of these are shared libraries, as Debian's are, so that the property
/// functions in each program win over theirs. All other libraries are static.
const PLATFORM_LIBRARIES: [&str; 4] = ["libbase", "libcutils", "liblog", "libutils"];
/// Soong gives these to every module that is not the vendor's.
const GLOBAL_INCLUDES: [&str; 4] = [
    "system/core/include",
    "system/logging/liblog/include",
    "system/media/audio/include",
    "hardware/libhardware/include",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Program,
    Archive,
    PlatformLibrary,
    Headers,
}

pub struct Code {
    pub output: Output,
    pub sources: Vec<PathBuf>,
    pub private_includes: Vec<PathBuf>,
    pub public_includes: Vec<PathBuf>,
    pub flags: Vec<String>,
    pub cpp_flags: Vec<String>,
    pub c_flags: Vec<String>,
    /// Files that a test expects beside its program, with their paths from there.
    pub data: Vec<(PathBuf, PathBuf)>,
}

impl<'a> Resolver<'a> {
    pub(super) fn cc(&mut self, mut variant: Variant<'a>) -> Result<Target> {
        let (name, kind) = (variant.module.name.as_str(), variant.module.kind.as_str());
        let output = match kind {
            "cc_binary" | "cc_test" => Output::Program,
            "cc_library_headers" => Output::Headers,
            "cc_library" if PLATFORM_LIBRARIES.contains(&name) => Output::PlatformLibrary,
            "cc_library"
            | "cc_library_shared"
            | "cc_library_static"
            | "cc_test_library"
            | "cc_library_host_shared"
            | "cc_library_host_static" => Output::Archive,
            _ => bail!("is a {kind}, which softbinder does not build"),
        };
        let is_shared = output == Output::PlatformLibrary || kind.ends_with("_shared");
        variant.apply(&[if is_shared { "shared" } else { "static" }])?;
        ensure!(variant.is_enabled()?, "is not enabled");
        for key in ["generated_sources", "generated_headers"] {
            if let Some(generator) = variant.strings(key)?.first() {
                let kind = &self.tree.need(generator, variant.module.folder())?.kind;
                bail!("needs {generator}, which is a {kind}, which softbinder does not build");
            }
        }

        let mut target = Target::of(&variant, Recipe::Cc(Code::of(&variant, output)?));
        for (key, linkage) in [
            ("header_libs", Linkage::Static),
            ("whole_static_libs", Linkage::Whole),
            ("static_libs", Linkage::Static),
            ("shared_libs", Linkage::Shared),
        ] {
            let (mut names, excluded) =
                (variant.strings(key)?, variant.strings(&format!("exclude_{key}"))?);
            names.retain(|name| !excluded.contains(name));
            self.link(&mut target, names, linkage)?;
        }
        if kind.starts_with("cc_test") && variant.flag("gtest")? != Some(false) {
            self.link(&mut target, vec!["libgtest"], Linkage::Static)?;
        }
        Ok(target)
    }
}

impl Code {
    fn of(variant: &Variant<'_>, output: Output) -> Result<Self> {
        let folder = variant.module.folder();
        let sources = variant.files("srcs")?;
        if let Some(other) = sources.iter().find(|file| !is_c(file) && !is_cpp(file)) {
            bail!("has the source {}, which is neither C nor C++", shown(other));
        }
        ensure!(output != Output::Program || !sources.is_empty(), "has no `srcs`");

        let local = |keys: &[&str]| -> Result<Vec<_>> {
            let lists = keys.iter().map(|key| variant.strings(key)).collect::<Result<Vec<_>>>()?;
            Ok(lists.concat().iter().map(|path| folder.join(path).components().collect()).collect())
        };
        let mut private_includes = local(&["local_include_dirs"])?;
        let from_top = |path: &&str| variant.tree.folder_from_top(path);
        private_includes.extend(variant.strings("include_dirs")?.iter().filter_map(from_top));
        if variant.flag("include_build_directory")? != Some(false) {
            private_includes.push(folder.to_owned());
        }
        if !variant.is_vendors()? {
            private_includes.extend(GLOBAL_INCLUDES.iter().filter_map(from_top));
        }

        let beside = |file: PathBuf| {
            let name = file.file_name().map(Path::new).unwrap_or(&file);
            let path = file.strip_prefix(folder).unwrap_or(name).to_owned();
            (file, path)
        };
        let standard = variant.string("cpp_std")?.filter(|it| *it != "experimental");
        let mut cpp_flags = vec![format!("-std={}", standard.unwrap_or("gnu++20"))];
        cpp_flags.extend(flags(variant, "cppflags")?);
        Ok(Self {
            output: if sources.is_empty() { Output::Headers } else { output },
            sources,
            private_includes,
            public_includes: local(&["export_include_dirs", "export_system_include_dirs"])?,
            flags: flags(variant, "cflags")?,
            cpp_flags,
            c_flags: flags(variant, "conlyflags")?,
            data: variant.files("data")?.into_iter().map(beside).collect(),
        })
    }
}

/// Leaves out what suits only Android's compiler or a device: warnings, optimisation and the
/// processor.
fn flags(variant: &Variant<'_>, key: &str) -> Result<Vec<String>> {
    let is_kept = |flag: &&str| {
        flag.starts_with("-Wno-")
            || !["-W", "-O", "-g", "-m", "-pedantic"].iter().any(|it| flag.starts_with(it))
    };
    let one_word = |flag: &str| match flag.split_once(' ') {
        Some((option @ ("-include" | "-isystem"), path)) => Ok(format!("{option}{}", path.trim())),
        _ if flag.starts_with('-') => Ok(flag.to_owned()),
        _ => Err(anyhow!("has the flag {flag:?}, which does not start with `-`")),
    };
    variant.strings(key)?.into_iter().filter(is_kept).map(one_word).collect()
}

pub fn is_c(file: &Path) -> bool {
    file.extension().is_some_and(|it| it == "c")
}

fn is_cpp(file: &Path) -> bool {
    file.extension().is_some_and(|it| it == "cpp" || it == "cc" || it == "cxx")
}
