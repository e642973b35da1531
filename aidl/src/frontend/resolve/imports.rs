//! Imports that nothing uses. One that is used is checked where it is used.

use std::collections::HashSet;

use super::{Index, builtin};
use crate::diagnostic::Report;
use crate::frontend::load::Loaded;
use crate::frontend::options::Options;
use crate::model::{Definitions, first_segment, simple_name};

pub fn check_unused(
    index: &Index<'_>,
    loaded: &Loaded,
    options: &Options,
    definitions: &Definitions,
    report: &Report,
) {
    // `import a.Outer;` also finds a file that declares only `parcelable Outer.Inner;`.
    let names = index.entries().iter().map(|entry| &entry.name);
    let outers: HashSet<_> = names.filter_map(|name| Some(name.rsplit_once('.')?.0)).collect();
    for file in &loaded.files[..loaded.input_count] {
        let used: HashSet<_> = file.mentions.iter().map(|name| first_segment(name)).collect();
        for import in file.imports.iter().filter(|it| !used.contains(simple_name(&it.text))) {
            let name = &import.text;
            let is_known = index.get(name).is_some()
                || outers.contains(&**name)
                || definitions.contains_key(name)
                || options.supplied_types.contains(name)
                || builtin::language_type(name).is_some()
                || builtin::implemented_parcelable(name).is_some();
            if !is_known {
                let hint = format!("check the spelling, or remove it; {}", loaded.searched_folders);
                report.warning(import.span, format!("`{name}` has no file, and is not used"), hint);
            }
        }
    }
}
