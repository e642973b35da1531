//! The targets as CMake's commands, for a project that has loaded softbinder's package.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::Path;

use super::aidl::{Api, Version};
use super::cc::{Code, Output, is_c};
use super::{Graph, Linkage, Recipe, Target, TargetId};

/// Android's own default, and then what lets the linker drop the code that a program never uses.
const COMMON_FLAGS: [&str; 3] = ["-DNDEBUG", "-ffunction-sections", "-fdata-sections"];

impl Graph {
    /// Defines `roots` and what they link. A target that the project has already is left as it is.
    pub fn to_cmake(&self, roots: impl IntoIterator<Item = TargetId>) -> String {
        let mut script = Script::default();
        for id in roots.into_iter().flat_map(|root| self.closure(root)).collect::<BTreeSet<_>>() {
            let target = self.target(id);
            script.0 += &format!("if(NOT TARGET {})\n", target.name);
            match &target.recipe {
                Recipe::Cc(code) => self.cc(&mut script, id, code),
                Recipe::Aidl(api) => self.aidl(&mut script, id, api),
                Recipe::Supplied(stand_in) => {
                    script.line(format!("add_library({} INTERFACE)", target.name));
                    let links = self.linked_names(target).chain(stand_in.as_deref());
                    script.list("target_link_libraries", target, "INTERFACE", links);
                }
            }
            script.0 += "endif()\n";
        }
        script.0
    }

    /// The files and folders whose change may change the targets of `root`.
    pub fn inputs(&self, root: TargetId) -> BTreeSet<&Path> {
        let mut inputs = BTreeSet::new();
        for target in self.closure(root).into_iter().map(|id| self.target(id)) {
            let sources = match &target.recipe {
                Recipe::Cc(code) => &code.sources,
                Recipe::Aidl(api) => &api.sources,
                Recipe::Supplied(_) => continue,
            };
            inputs.insert(&*target.place.file);
            inputs.extend(sources.iter().filter_map(|source| source.parent()));
        }
        inputs
    }

    fn cc(&self, script: &mut Script, id: TargetId, code: &Code) {
        let target = self.target(id);
        let name = &target.name;
        script.line(match code.output {
            Output::Program => format!("add_executable({name})"),
            Output::Archive => format!("add_library({name} STATIC)"),
            Output::PlatformLibrary => format!("add_library({name} SHARED)"),
            Output::Headers => format!("add_library({name} INTERFACE)"),
        });
        let public = if code.output == Output::Headers { "INTERFACE" } else { "PUBLIC" };
        if code.output != Output::Headers {
            script.compile(target, code);
        }
        script.list(
            "target_include_directories",
            target,
            public,
            code.public_includes.iter().map(literal),
        );
        script.list("target_link_libraries", target, public, self.linked_names(target));
        if matches!(code.output, Output::Program | Output::Archive) {
            script.list("target_link_libraries", target, "PRIVATE", ["softbinder::_platform"]);
        }
        if matches!(code.output, Output::Program | Output::PlatformLibrary) {
            let objects = |id| format!("$<TARGET_OBJECTS:{}>", self.target(id).name);
            script.list(
                "target_sources",
                target,
                "PRIVATE",
                self.linked_whole(id).into_iter().map(objects),
            );
            script.list("target_link_options", target, "PRIVATE", ["LINKER:--gc-sections"]);
        }
    }

    fn aidl(&self, script: &mut Script, id: TargetId, api: &Api) {
        let target = self.target(id);
        let (mut imports, mut include_dirs) = (Vec::new(), vec![&api.root]);
        for other in self.closure(id).into_iter().filter(|&it| it != id).map(|it| self.target(it)) {
            if let Recipe::Aidl(imported) = &other.recipe {
                imports.push(&other.name);
                include_dirs.push(&imported.root);
                include_dirs.extend(&imported.include_dirs);
            }
        }
        include_dirs.extend(&api.include_dirs);
        let options = match api.version {
            Version::Frozen(_) => "--version-from-folder".to_owned(),
            Version::Next(number) => {
                format!("--interface-version={number};--interface-hash=notfrozen")
            }
            Version::Unstable => String::new(),
        };
        let (sources, include_dirs, imports) =
            (list(&api.sources), list(include_dirs), list(imports));
        script.line(format!(
            "_softbinder_aidl_library({}\n    {sources}\n    {include_dirs}\n    {imports} \"{options}\")",
            target.name
        ));
        script.list("target_link_libraries", target, "PUBLIC", self.linked_names(target));
    }

    fn linked_names<'a>(&'a self, target: &'a Target) -> impl Iterator<Item = &'a str> {
        target.links.iter().map(|&(id, _)| self.target(id).name.as_str())
    }

    /// The archives of which `root` gets every object, so that their constructors run as on a
    /// device: those that are shared libraries there, and the whole libraries of these or of
    /// `root`.
    fn linked_whole(&self, root: TargetId) -> BTreeSet<TargetId> {
        let output = |id| match &self.target(id).recipe {
            Recipe::Cc(code) => Some(code.output),
            _ => None,
        };
        let (mut seen, mut pending) = (BTreeSet::new(), vec![(root, true)]);
        while let Some((id, is_whole)) = pending.pop() {
            let is_apart = id != root && output(id) == Some(Output::PlatformLibrary);
            if !is_apart && seen.insert((id, is_whole)) {
                pending.extend(self.target(id).links.iter().map(|&(linked, linkage)| {
                    (linked, linkage == Linkage::Shared || linkage == Linkage::Whole && is_whole)
                }));
            }
        }
        let whole = seen.into_iter().filter_map(|(id, is_whole)| is_whole.then_some(id));
        whole.filter(|&id| output(id) == Some(Output::Archive)).collect()
    }
}

#[derive(Default)]
struct Script(String);

impl Script {
    fn compile(&mut self, target: &Target, code: &Code) {
        let bin = "${CMAKE_CURRENT_BINARY_DIR}/bin";
        if code.sources.iter().any(|source| is_c(source)) {
            self.line(format!("_softbinder_need_c({})", target.name));
        }
        self.list("target_sources", target, "PRIVATE", code.sources.iter().map(literal));
        self.list(
            "target_include_directories",
            target,
            "PRIVATE",
            code.private_includes.iter().map(literal),
        );
        let only =
            |language: &str, flag| format!("$<$<COMPILE_LANGUAGE:{language}>:{}>", literal(flag));
        let flags = (COMMON_FLAGS.iter().map(literal).chain(code.flags.iter().map(literal)))
            .chain(code.cpp_flags.iter().map(|flag| only("CXX", flag)))
            .chain(code.c_flags.iter().map(|flag| only("C", flag)));
        self.list("target_compile_options", target, "PRIVATE", flags);
        self.line(format!(
            "set_target_properties({} PROPERTIES POSITION_INDEPENDENT_CODE ON RUNTIME_OUTPUT_DIRECTORY \"{bin}\")",
            target.name
        ));
        for (file, beside) in &code.data {
            self.line(format!(
                "configure_file({} \"{bin}/{}\" COPYONLY)",
                quoted(file),
                escaped(beside)
            ));
        }
    }

    /// One of the `target_` commands, unless it would have no items.
    fn list(
        &mut self,
        command: &str,
        target: &Target,
        scope: &str,
        items: impl IntoIterator<Item: AsRef<OsStr>>,
    ) {
        let items: String =
            items.into_iter().map(|item| format!("\n    {}", quoted(item))).collect();
        if !items.is_empty() {
            self.line(format!("{command}({} {scope}{items})", target.name));
        }
    }

    fn line(&mut self, line: String) {
        self.0 += &format!("  {line}\n");
    }
}

/// One argument of a command.
pub fn quoted(text: impl AsRef<OsStr>) -> String {
    format!("\"{}\"", escaped(text))
}

fn list(items: impl IntoIterator<Item: AsRef<OsStr>>) -> String {
    format!("\"{}\"", items.into_iter().map(escaped).collect::<Vec<_>>().join(";"))
}

fn escaped(text: impl AsRef<OsStr>) -> String {
    let text = text.as_ref().to_string_lossy();
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('$', "\\$").replace(';', "\\;")
}

/// Keeps the user's text from ending or starting a generator expression.
fn literal(text: impl AsRef<OsStr>) -> String {
    let text = text.as_ref().to_string_lossy();
    let parts: Vec<_> = text.split('>').map(|part| part.replace("$<", "$<1:$><")).collect();
    parts.join("$<ANGLE-R>")
}
