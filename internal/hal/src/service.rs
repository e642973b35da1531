//! What makes a `cc_binary` a service: .rc files and VINTF fragments, its own or those of its APEX.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use softbinder_servicemanager::Vintf;

use crate::rc::{self, RcService};
use crate::source::{self, shown};
use crate::tree::Variant;

/// How a device would declare and start a program.
#[derive(Clone, Debug)]
pub struct Service {
    pub(crate) processes: Vec<RcService>,
    pub(crate) fragments: Vec<PathBuf>,
    /// The AIDL instances that the fragments declare.
    pub(crate) instances: Vec<String>,
    /// The module id of its APEX.
    apex: Option<usize>,
}

impl Service {
    /// `None` for a program that a device only installs.
    pub(crate) fn of(binary: &Variant<'_>) -> Result<Option<Self>> {
        let mut files = Files::default();
        files.add(binary, "required")?;
        let (mut apex, mut is_alone) = (None, true);
        // A binary that has files of its own is installed outside the APEX too.
        if (files.rc.is_empty() || files.fragments.is_empty())
            && let Some((container, binaries)) = apex_of(binary)
        {
            let name = &container.module.name;
            files
                .add(&container, "prebuilts")
                .map_err(|lack| anyhow!("is in {name}, which {lack}"))?;
            (apex, is_alone) = (Some(container.module.id), binaries == 1);
        }

        let stem = binary.string("stem")?.unwrap_or(&binary.module.name);
        let file_name = format!("{stem}{}", binary.string("suffix")?.unwrap_or_default());
        let (mut processes, others): (Vec<_>, Vec<_>) = files
            .rc_services()?
            .into_iter()
            .partition(|it| Path::new(&it.path).ends_with(&file_name));
        if processes.is_empty() {
            match others.first() {
                _ if !is_alone => return Ok(None),
                Some(other) => bail!("is not started by its .rc file, which starts {}", other.path),
                None if files.fragments.is_empty() => return Ok(None),
                None if !files.rc.is_empty() => bail!("has an .rc file without a `service`"),
                None => processes.push(RcService { name: file_name, ..RcService::default() }),
            }
        }
        let vintf = Vintf::load(&files.fragments)
            .map_err(|error| anyhow!("has a bad VINTF file: {error}"))?;
        let instances =
            vintf.instances().filter(|it| it.is_aidl()).map(|it| it.name.clone()).collect();
        Ok(Some(Self { processes, fragments: files.fragments, instances, apex }))
    }

    /// An instance that both would serve, so that a device installs only one of them.
    pub(crate) fn contested_instance(&self, other: &Self) -> Option<&String> {
        let is_one_package = self.apex.is_some() && self.apex == other.apex;
        self.instances.iter().find(|name| !is_one_package && other.instances.contains(name))
    }
}

#[derive(Default)]
struct Files {
    rc: Vec<PathBuf>,
    fragments: Vec<PathBuf>,
}

impl Files {
    /// Takes those of `owner` itself, and those of the modules in its list `installed`. Each of the
    /// two kinds comes from the first owner that has any.
    fn add(&mut self, owner: &Variant<'_>, installed: &str) -> Result<()> {
        let (tree, folder) = (owner.tree, owner.module.folder());
        let (mut rc, mut fragments) = (owner.files("init_rc")?, owner.files("vintf_fragments")?);
        let named = owner.strings("vintf_fragment_modules")?;
        let mut modules =
            named.iter().map(|name| tree.need(name, folder)).collect::<Result<Vec<_>>>()?;
        // Such a list also has permissions and the like, which other repositories define.
        modules.extend(owner.strings(installed)?.iter().filter_map(|name| tree.find(name, folder)));
        for module in
            modules.into_iter().filter(|it| ["prebuilt_etc", "vintf_fragment"].contains(&&*it.kind))
        {
            let through = |lack| anyhow!("needs {}, which {lack}", module.name);
            let holder = Variant::of(module, tree).map_err(through)?;
            let folder = holder.string("sub_dir")?.or(holder.string("relative_install_path")?);
            let mut names = [&*module.name]
                .into_iter()
                .chain(holder.string("src")?)
                .chain(holder.string("filename")?);
            if module.kind == "vintf_fragment" || folder.is_some_and(|it| it.starts_with("vintf")) {
                fragments.extend(holder.held_files().map_err(through)?);
            } else if names.any(|name| name.ends_with(".rc")) {
                rc.extend(holder.held_files().map_err(through)?);
            }
        }
        for (mine, found) in [(&mut self.rc, rc), (&mut self.fragments, fragments)] {
            if mine.is_empty() {
                *mine = found;
            }
        }
        Ok(())
    }

    /// Of two services with one name, init keeps the first.
    fn rc_services(&self) -> Result<Vec<RcService>> {
        let mut services: Vec<RcService> = Vec::new();
        for file in &self.rc {
            let text = source::read(file)
                .map_err(|error| anyhow!("cannot read {}: {error}", shown(file)))?;
            for service in rc::parse(&text)
                .map_err(|it| anyhow!("has a bad .rc file: {}", it.in_file(file)))?
            {
                if services.iter().all(|earlier| earlier.name != service.name) {
                    services.push(service);
                }
            }
        }
        Ok(services)
    }
}

/// The nearest APEX that has `binary`, and how many binaries it has.
fn apex_of<'a>(binary: &Variant<'a>) -> Option<(Variant<'a>, usize)> {
    let tree = binary.tree;
    let containers = tree.modules().filter(|module| module.kind == "apex").filter_map(|module| {
        let apex = Variant::of(module, tree).ok()?;
        let names = apex.strings("binaries").ok()?;
        let is_it = |name: &&str| {
            tree.find(name, module.folder()).is_some_and(|it| it.id == binary.module.id)
        };
        let count = names.iter().any(is_it).then_some(names.len())?;
        Some((apex, count))
    });
    containers.min_by_key(|(apex, _)| apex.module.folder() != binary.module.folder())
}
