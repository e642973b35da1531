//! `aidl_interface`, which stands for one library in each version and back end.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};

use super::{Linkage, Recipe, Resolver, Target, TargetId};
use crate::blueprint::Properties;
use crate::source::shown;
use crate::tree::Variant;

/// One version of an interface.
pub struct Api {
    module: usize,
    pub version: Version,
    pub sources: Vec<PathBuf>,
    /// Where the folders of its packages start.
    pub root: PathBuf,
    pub include_dirs: Vec<PathBuf>,
}

#[derive(Clone, Copy)]
pub enum Version {
    /// A copy in `aidl_api`, whose folder has the number and the hash.
    Frozen(u32),
    /// The module's `srcs`, which will be frozen under this number.
    Next(u32),
    Unstable,
}

impl Version {
    fn number(self) -> Option<u32> {
        match self {
            Self::Frozen(number) | Self::Next(number) => Some(number),
            Self::Unstable => None,
        }
    }
}

/// The parts of a name such as `android.hardware.power-V5-ndk`.
pub struct Name<'a> {
    interface: &'a str,
    version: Option<u32>,
    backend: &'a str,
}

impl<'a> Name<'a> {
    pub fn of_library(name: &'a str) -> Option<Self> {
        let (rest, backend) = name.rsplit_once('-')?;
        let is_backend = ["ndk", "ndk_platform", "cpp", "rust"].contains(&backend);
        is_backend.then(|| Self { backend, ..Self::of_import(rest) })
    }

    fn of_import(name: &'a str) -> Self {
        let versioned =
            name.rsplit_once("-V").and_then(|(rest, number)| Some((rest, number.parse().ok()?)));
        let (interface, version) =
            versioned.map_or((name, None), |(rest, number)| (rest, Some(number)));
        Self { interface, version, backend: "ndk" }
    }
}

/// Which version a name without one means.
#[derive(Clone, Copy)]
enum Unversioned {
    LastFrozen,
    Newest,
}

impl Resolver<'_> {
    pub(super) fn aidl_library(&mut self, name: &Name<'_>, folder: &Path) -> Result<TargetId> {
        let backend = name.backend;
        ensure!(
            backend.starts_with("ndk"),
            "is of the {backend} back end, and softbinder builds only ndk"
        );
        self.api(name, Unversioned::Newest, folder)
    }

    fn api(
        &mut self,
        name: &Name<'_>,
        unversioned: Unversioned,
        folder: &Path,
    ) -> Result<TargetId> {
        let module =
            self.tree.find(name.interface, folder).filter(|it| it.kind == "aidl_interface");
        let module =
            module.ok_or_else(|| anyhow!("no tree has{}", self.tree.doubt(name.interface)))?;
        let variant = Variant::of(module, self.tree)?;
        let version = choose_version(&variant, name.version, unversioned)?;
        self.once(module, version.number(), |this| this.api_target(&variant, version))
    }

    fn api_target(&mut self, variant: &Variant<'_>, version: Version) -> Result<Target> {
        let no_options = Properties::default();
        let backend = variant.section(&["backend", "ndk"])?.unwrap_or(&no_options);
        ensure!(backend.flag("enabled")? != Some(false), "has its ndk back end turned off");

        let mut target = Target::of(variant, Recipe::Aidl(Api::of(variant, version)?));
        let number = version.number().map(|number| format!("-V{number}"));
        target.name = format!("{}{}-ndk", target.name, number.unwrap_or_default());
        let (imports, unversioned) = match version {
            Version::Frozen(number) => (frozen_imports(variant, number)?, Unversioned::LastFrozen),
            Version::Next(_) | Version::Unstable => {
                (variant.strings("imports")?, Unversioned::Newest)
            }
        };
        for name in imports {
            let import = self.api(&Name::of_import(name), unversioned, variant.module.folder());
            let import = import.map_err(|lack| anyhow!("imports {name}, which {lack}"))?;
            target.links.push((import, Linkage::Static));
        }
        self.link(&mut target, backend.strings("additional_shared_libraries")?, Linkage::Shared)?;
        Ok(target)
    }

    /// Two versions define the same classes, and a linker would silently mix them.
    pub(super) fn ensure_one_version_of_each_api(&self, root: TargetId) -> Result<()> {
        let mut seen = HashMap::new();
        for target in self.graph.closure(root).into_iter().map(|id| self.graph.target(id)) {
            if let Recipe::Aidl(api) = &target.recipe
                && let Some(other) = seen.insert(api.module, &target.name)
            {
                bail!("links two versions of one interface, {other} and {}", target.name);
            }
        }
        Ok(())
    }
}

impl Api {
    fn of(variant: &Variant<'_>, version: Version) -> Result<Self> {
        let (module, folder) = (variant.module, variant.module.folder());
        let (root, sources) = if let Version::Frozen(number) = version {
            let root = folder.join("aidl_api").join(&module.name).join(number.to_string());
            ensure!(root.is_dir(), "needs the folder {}, which does not exist", shown(&root));
            (root.clone(), vec![root])
        } else {
            let sources = variant.files("srcs")?;
            ensure!(!sources.is_empty(), "has no `srcs`");
            (folder.join(variant.string("local_include_dir")?.unwrap_or_default()), sources)
        };
        let from_top = variant.strings("include_dirs")?;
        let mut include_dirs: Vec<_> =
            from_top.iter().filter_map(|it| variant.tree.folder_from_top(it)).collect();
        if !matches!(version, Version::Frozen(_)) {
            // The packages of a filegroup start in its own `path`.
            for name in variant.strings("srcs")?.iter().filter_map(|it| it.strip_prefix(':')) {
                let group = Variant::of(variant.tree.need(name, folder)?, variant.tree)?;
                include_dirs.push(group.module.folder().join(group.string("path")?.unwrap_or(".")));
            }
        }
        Ok(Self {
            module: module.id,
            version,
            sources,
            root: root.components().collect(),
            include_dirs,
        })
    }
}

fn choose_version(
    variant: &Variant<'_>,
    wanted: Option<u32>,
    unversioned: Unversioned,
) -> Result<Version> {
    // softbinder's own have only types, and the same ones in every version.
    if variant.module.is_fallback() {
        return Ok(Version::Unstable);
    }
    if variant.is_set("unstable")? {
        ensure!(wanted.is_none(), "is unstable, and so has no versions");
        return Ok(Version::Unstable);
    }
    let mut written = variant.strings("versions")?;
    for info in variant.maps("versions_with_info")? {
        written.extend(info.string("version")?);
    }
    let number = |text: &&str| {
        text.parse::<u16>().map(u32::from).map_err(|_| anyhow!("has the version {text:?}"))
    };
    let frozen = written.iter().map(number).collect::<Result<Vec<_>>>()?;
    let last = frozen.iter().copied().max();
    let next = last.unwrap_or(0) + 1;
    let has_next = last.is_none() || !variant.is_set("frozen")?;
    Ok(match (wanted, last, unversioned) {
        (Some(number), ..) if frozen.contains(&number) => Version::Frozen(number),
        (Some(number), ..) if number == next && has_next => Version::Next(next),
        (Some(_), ..) => {
            bail!("does not exist: the newest version is {}", next - u32::from(!has_next))
        }
        (None, Some(last), Unversioned::LastFrozen) => Version::Frozen(last),
        (None, Some(last), _) if !has_next => Version::Frozen(last),
        (None, ..) => Version::Next(next),
    })
}

fn frozen_imports<'a>(variant: &'a Variant<'_>, number: u32) -> Result<Vec<&'a str>> {
    for info in variant.maps("versions_with_info")? {
        if info.string("version")?.and_then(|text| text.parse().ok()) == Some(number) {
            return info.strings("imports");
        }
    }
    variant.strings("imports")
}
