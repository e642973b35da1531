//! Every loaded declaration by name, and what a name means where it is written.

use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::collections::{HashMap, HashSet};

use super::builtin;
use crate::diagnostic::Report;
use crate::frontend::load::{Duplicates, Loaded};
use crate::frontend::options::Options;
use crate::frontend::syntax::ast::{Declaration, DeclarationKind};
use crate::limits;
use crate::model::{TypeKind, first_segment, qualify, simple_name};
use crate::source::FileId;

/// A position in [`Index::entries`].
pub type EntryId = usize;

/// A declaration, and the position of one of its constants or enumerators.
pub type ConstantId = (EntryId, usize);

pub struct Entry<'a> {
    pub name: String,
    pub file: FileId,
    pub declaration: &'a Declaration,
    pub parent: Option<EntryId>,
    pub nested: Vec<EntryId>,
    /// Another declaration has the name. This one is checked, but not generated.
    pub is_shadowed: bool,
    constants: HashMap<&'a str, usize>,
}

pub enum Target {
    Builtin(TypeKind),
    Entry(EntryId),
    /// The name is known in full, but no file declares it.
    Missing(String),
}

pub struct Index<'a> {
    /// In the order of the files.
    entries: Vec<Entry<'a>>,
    loaded: &'a Loaded,
    options: &'a Options,
    by_name: HashMap<String, EntryId>,
    /// What each file declares, which it prefers to another file's type of the same name.
    by_file_and_name: HashMap<(FileId, String), EntryId>,
    /// The qualified name behind each simple name that a file declares or imports.
    aliases: Vec<HashMap<&'a str, String>>,
    /// The top-level declarations, by the last segment of their names.
    by_simple_name: HashMap<&'a str, Vec<EntryId>>,
    /// Each file with each file that it imports a type from.
    imported_files: HashSet<(FileId, FileId)>,
}

impl<'a> Index<'a> {
    pub fn new(loaded: &'a Loaded, options: &'a Options, report: &Report) -> Self {
        let mut index = Self {
            entries: Vec::new(),
            loaded,
            options,
            by_name: HashMap::new(),
            by_file_and_name: HashMap::new(),
            aliases: Vec::new(),
            by_simple_name: HashMap::new(),
            imported_files: HashSet::new(),
        };
        for (id, file) in loaded.files.iter().enumerate() {
            for declaration in &file.declarations {
                index.add(id, &file.package, None, declaration, report);
            }
        }
        // A definition wins over a mere `parcelable Foo;`, whichever file comes first. A list of
        // declarations is the last resort.
        let mut ids: Vec<EntryId> = (0..index.entries.len()).collect();
        ids.sort_by_key(|&id| {
            (index.is_preprocessed(id), index.kind(id) == DeclarationKind::Unstructured)
        });
        let mut duplicates = Duplicates::default();
        for id in ids {
            index.publish(id, &mut duplicates, report);
        }
        index.aliases = (0..loaded.files.len()).map(|id| index.aliases_of(id, report)).collect();
        for (id, file) in loaded.files.iter().enumerate() {
            let imported = file.imports.iter().filter_map(|import| index.by_name.get(&import.text));
            index.imported_files.extend(imported.map(|&entry| (id, index.entries[entry].file)));
        }
        index
    }

    fn add(
        &mut self,
        file: FileId,
        outer: &str,
        parent: Option<EntryId>,
        declaration: &'a Declaration,
        report: &Report,
    ) {
        let (id, span) = (self.entries.len(), declaration.name.span);
        let name = qualify(outer, &declaration.name.text);
        if name.len() > limits::NAME_LENGTH {
            let hint = format!("the limit is {}, with the package", limits::NAME_LENGTH);
            return report.error(span, "this name is too long", hint);
        }
        match self.by_file_and_name.entry((file, name.clone())) {
            Vacant(vacant) => vacant.insert(id),
            Occupied(_) if self.loaded.files[file].is_preprocessed => return,
            Occupied(_) => {
                return report.error(span, format!("`{name}` is declared twice"), "remove one");
            }
        };
        let constants = declaration.constants.iter().enumerate();
        self.entries.push(Entry {
            name: name.clone(),
            file,
            declaration,
            parent,
            nested: Vec::new(),
            is_shadowed: false,
            constants: constants
                .map(|(position, constant)| (&*constant.name.text, position))
                .collect(),
        });
        match parent {
            Some(parent) => self.entries[parent].nested.push(id),
            None => {
                self.by_simple_name.entry(simple_name(&declaration.name.text)).or_default().push(id)
            }
        }
        for nested in &declaration.nested {
            self.add(file, &name, Some(id), nested, report);
        }
    }

    fn publish(&mut self, id: EntryId, duplicates: &mut Duplicates, report: &Report) {
        let entry = &self.entries[id];
        if entry.parent.is_some_and(|parent| self.entries[parent].is_shadowed) {
            self.entries[id].is_shadowed = true;
            return;
        }
        let first = *self.by_name.entry(entry.name.clone()).or_insert(id);
        if first != id && !self.is_preprocessed(id) {
            let (chosen, sources) = (self.entries[first].declaration, &self.loaded.sources);
            duplicates.check(&entry.name, chosen, entry.declaration, sources, report);
        }
        self.entries[id].is_shadowed = first != id;
    }

    fn aliases_of(&self, id: FileId, report: &Report) -> HashMap<&'a str, String> {
        let file = &self.loaded.files[id];
        let mut aliases = HashMap::new();
        for import in &file.imports {
            let simple = simple_name(&import.text);
            let other = aliases.insert(simple, import.text.clone());
            if let Some(other) = other.filter(|other| *other != import.text) {
                let message = format!("`{simple}` is imported already, as `{other}`");
                report.error(import.span, message, "drop one import, and write that name in full");
            }
        }
        for name in file.declarations.iter().map(|declaration| &declaration.name.text) {
            let qualified = qualify(&file.package, name);
            if name.contains('.') {
                aliases.entry(simple_name(name)).or_insert(qualified);
            } else {
                aliases.insert(name, qualified);
            }
        }
        aliases
    }

    pub fn entries(&self) -> &[Entry<'a>] {
        &self.entries
    }

    fn is_preprocessed(&self, id: EntryId) -> bool {
        self.loaded.files[self.entries[id].file].is_preprocessed
    }

    fn kind(&self, id: EntryId) -> DeclarationKind {
        self.entries[id].declaration.kind
    }

    pub fn get(&self, name: &str) -> Option<EntryId> {
        self.by_name.get(name).copied()
    }

    /// The declaration, then those around it.
    pub fn enclosing(&self, scope: EntryId) -> impl Iterator<Item = EntryId> {
        std::iter::successors(Some(scope), |&id| self.entries[id].parent)
    }

    pub fn lookup_type(&self, scope: EntryId, name: &str) -> Option<Target> {
        let file = self.entries[scope].file;
        let first = first_segment(name);
        let rest = &name[first.len()..];
        let target = |outer: &str| self.target(scope, [outer, rest].concat());

        let language_type = builtin::language_type(name);
        if language_type.as_ref().is_some_and(|ty| ty.is_primitive() || *ty == TypeKind::String) {
            return language_type.map(Target::Builtin);
        }
        for outer in self.enclosing(scope).filter(|&id| !self.entries[id].nested.is_empty()) {
            let nested = qualify(&self.entries[outer].name, first);
            if self.find(scope, &nested).is_some() {
                return target(&nested);
            }
        }
        if let Some(qualified) = self.aliases[file].get(first) {
            return target(qualified);
        }
        if language_type.is_some() {
            return language_type.map(Target::Builtin);
        }
        let is_known = |name: &str| {
            self.find(scope, name).is_some() || self.options.supplied_types.contains(name)
        };
        let sibling = qualify(&self.loaded.files[file].package, first);
        if is_known(&sibling) || is_known(&[&sibling, rest].concat()) {
            return target(&sibling);
        }
        let starts_with_package = !rest.is_empty() && first.starts_with(char::is_lowercase);
        if starts_with_package || is_known(name) {
            return target(first);
        }
        target(&self.unimported(file, first)?)
    }

    /// What a simple name that is not imported can still mean: a type that came with an import
    /// (`a.Outer.Inner` with `a.Outer`, or a neighbour in its file), a supplied type, or one of
    /// Android's. Several of one rank make it mean nothing.
    fn unimported(&self, file: FileId, simple: &str) -> Option<String> {
        let declared = self.by_simple_name.get(simple).into_iter().flatten();
        let declared = declared.map(|&id| &self.entries[id]).filter(|entry| !entry.is_shadowed);
        let came_with_import = |entry: &&Entry<'_>| {
            let outer = entry.name.rsplit_once('.').map_or("", |(outer, _)| outer);
            self.imported_files.contains(&(file, entry.file))
                || self.aliases[file].get(simple_name(outer)).is_some_and(|name| name == outer)
        };
        let is_androids = |entry: &&Entry<'_>| {
            entry.name.starts_with("android.") || self.loaded.files[entry.file].is_preprocessed
        };
        only(declared.clone().filter(came_with_import).map(|entry| &entry.name))
            .or_else(|| {
                only(self.options.supplied_types.iter().filter(|n| simple_name(n) == simple))
            })
            .or_else(|| builtin::sdk_parcelable(simple))
            .or_else(|| only(declared.filter(is_androids).map(|entry| &entry.name)))
    }

    /// By qualified name, as seen from `scope`.
    pub fn find(&self, scope: EntryId, name: &str) -> Option<EntryId> {
        let Entry { file, is_shadowed, .. } = self.entries[scope];
        let own = is_shadowed.then(|| self.by_file_and_name.get(&(file, name.to_owned())));
        own.flatten().copied().or_else(|| self.get(name))
    }

    fn target(&self, scope: EntryId, name: String) -> Option<Target> {
        let is_defined = |id: EntryId| self.kind(id) != DeclarationKind::Unstructured;
        let is_supplied = self.options.supplied_types.contains(&name);
        let entry = self.find(scope, &name);
        let builtin = builtin::language_type(&name).or_else(|| {
            builtin::implemented_parcelable(&name).filter(|_| !entry.is_some_and(is_defined))
        });
        if let Some(builtin) = builtin.filter(|_| !is_supplied) {
            return Some(Target::Builtin(builtin));
        }
        if let Some(entry) = entry {
            return Some(Target::Entry(entry));
        }
        // A definition lists all the types nested in it, so this is no missing file but a slip.
        let outer = name.rsplit_once('.').and_then(|(outer, _)| self.find(scope, outer));
        (is_supplied || !outer.is_some_and(is_defined)).then_some(Target::Missing(name))
    }

    /// The error is the type that would hold the constant, if no file declares it.
    pub fn lookup_constant(
        &self,
        scope: EntryId,
        name: &str,
    ) -> Result<ConstantId, Option<String>> {
        let member = |id: EntryId, name| Some((id, *self.entries[id].constants.get(name)?));
        match name.rsplit_once('.') {
            None => self.enclosing(scope).find_map(|id| member(id, name)).ok_or(None),
            Some((ty, name)) => match self.lookup_type(scope, ty) {
                Some(Target::Entry(id)) => member(id, name).ok_or(None),
                Some(Target::Missing(ty)) => Err(Some(ty)),
                Some(Target::Builtin(_)) => Err(None),
                None => Err(Some(ty.to_owned())),
            },
        }
    }
}

fn only<'n>(mut names: impl Iterator<Item = &'n String>) -> Option<String> {
    names.next().filter(|_| names.next().is_none()).cloned()
}
