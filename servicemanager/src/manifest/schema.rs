//! The keys of format version 1, and the rules between them.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use softbinder::bound::ComponentName;
use softbinder_toml_file::{Field, Source, Table};

use super::{
    CommandLine, Declarations, InstanceSpec, Manifest, ManifestError, ProcessSpec, ServiceSpec,
};
use crate::registry::check_name;

type Result<T> = std::result::Result<T, ManifestError>;

const VERSION: u32 = 1;
/// Android's limit for a foreground service's callback.
const DEFAULT_TIMEOUT_MS: u32 = 20_000;
const MAX_TIMEOUT_MS: u32 = 24 * 60 * 60 * 1000;
const MAX_IDENTIFIER_LEN: usize = 255;

pub fn read(source: &Source, folder: &Path) -> Result<Manifest> {
    let document = source.parse()?;
    let root = Table::root(source, document.get_ref());
    root.require_version(VERSION)?;
    root.allow_only(&["version", "service", "instance"])?;

    let mut reader = Reader::default();
    for section in root.optional("service", Field::sections)?.unwrap_or_default() {
        reader.service(&section)?;
    }
    for section in root.optional("instance", Field::sections)?.unwrap_or_default() {
        reader.instance(&section)?;
    }
    let folder = std::path::absolute(Path::new(".").join(folder))
        .map_err(|cause| source.error(0, "", format_args!("cannot find its folder: {cause}")))?;
    let declarations = Declarations { instances: reader.instances, ..Declarations::default() };
    Ok(Manifest { folder, processes: reader.processes, declarations })
}

#[derive(Default)]
struct Reader<'a> {
    processes: Vec<ProcessSpec>,
    instances: Vec<InstanceSpec>,
    /// Each process's index, and the command that it first had.
    process_names: HashMap<String, (usize, Field<'a>)>,
    /// What may be declared only once, and where it was.
    claims: HashMap<String, Field<'a>>,
}

impl<'a> Reader<'a> {
    fn service(&mut self, section: &Table<'a>) -> Result<()> {
        let keys =
            ["package", "name", "actions", "command", "process", "exported", "uids", "timeout_ms"];
        section.allow_only(&keys)?;

        let package = identifier(section.required("package", "\"com.example.books\"")?)?;
        let name = section.required("name", "\"BookService\"")?;
        let component = ComponentName::new(&package, identifier(name)?);
        self.claim(name, format!("the service {component}"))?;

        let action = |field| {
            let action = identifier(field)?;
            self.claim(field, format!("the action {action} of {package}")).map(|()| action)
        };
        let actions = section.optional("actions", |list| list.list("a list of strings", action))?;
        let exported = section.optional("exported", Field::boolean)?.unwrap_or(true);
        let uids = section.optional("uids", |list| match exported {
            true => list.list("a list of integers", |uid| uid.number(0..=u32::MAX)),
            false => Err(list.error("has no effect with `exported = false`; remove one of them")),
        })?;
        let timeout_ms = section.optional("timeout_ms", |ms| ms.number(1..=MAX_TIMEOUT_MS))?;
        let timeout = Duration::from_millis(timeout_ms.unwrap_or(DEFAULT_TIMEOUT_MS).into());

        let process = section.optional("process", identifier)?;
        let command = section.required("command", "[\"./server\", \"--flag\"]")?;
        let process = self.process(process.unwrap_or_else(|| component.to_string()), command)?;
        let actions = actions.unwrap_or_default();
        process.services.push(ServiceSpec { component, actions, exported, uids, timeout });
        Ok(())
    }

    fn process(&mut self, name: String, field: Field<'a>) -> Result<&mut ProcessSpec> {
        let command = command_line(field)?;
        let next = (self.processes.len(), field);
        let (index, first) = *self.process_names.entry(name.clone()).or_insert(next);
        match self.processes.get(index) {
            None => self.processes.push(ProcessSpec { name, command, services: Vec::new() }),
            Some(process) if process.command == command => {}
            Some(_) => {
                let line = first.line();
                return Err(field
                    .error(format_args!("the process {name} has another command on line {line}")));
            }
        }
        Ok(&mut self.processes[index])
    }

    fn instance(&mut self, section: &Table<'a>) -> Result<()> {
        section.allow_only(&["name", "command", "apex", "address"])?;
        let field = section.required("name", "\"com.example.ILight/default\"")?;
        let name = field.text()?.to_owned();
        check_name(&name).map_err(|reason| field.error(reason))?;
        self.claim(field, format!("the instance {name}"))?;

        let address = |field: Field<'_>| {
            let parsed = field.text()?.parse();
            parsed.map_err(|_| field.error("expected an address such as \"192.0.2.1:5000\""))
        };
        self.instances.push(InstanceSpec {
            name,
            command: section.optional("command", command_line)?,
            apex: section.optional("apex", identifier)?,
            address: section.optional("address", address)?,
        });
        Ok(())
    }

    fn claim(&mut self, field: Field<'a>, what: String) -> Result<()> {
        match self.claims.insert(what.clone(), field).map(Field::line) {
            Some(line) => {
                Err(field.error(format_args!("{what} is already declared on line {line}")))
            }
            None => Ok(()),
        }
    }
}

fn identifier(field: Field<'_>) -> Result<String> {
    let text = field.text()?;
    if !(1..=MAX_IDENTIFIER_LEN).contains(&text.len()) {
        return Err(field.error(format_args!("must have 1 to {MAX_IDENTIFIER_LEN} bytes")));
    }
    match text.chars().find(|&c| !c.is_alphanumeric() && !"_-.:$".contains(c)) {
        Some(bad) => {
            Err(field.error(format_args!("has {bad:?}; use only letters, digits and _ - . : $")))
        }
        None => Ok(text.to_owned()),
    }
}

fn command_line(field: Field<'_>) -> Result<CommandLine> {
    let wanted = "a list such as [\"./server\", \"--flag\"] (no shell splits a command)";
    let words = field.list(wanted, |word| match word.text()? {
        text if text.contains('\0') => Err(word.error("an argument cannot have a NUL")),
        text => Ok(text.to_owned()),
    })?;
    let mut words = words.into_iter();
    let program = words.next().filter(|program| !program.is_empty());
    let program = program.ok_or_else(|| field.error("must begin with a program"))?;
    Ok(CommandLine { program, arguments: words.collect() })
}
