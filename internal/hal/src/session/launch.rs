//! How one process of a service is started.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Error, Result};
use serde::{Deserialize, Serialize};

use super::Property;
use crate::rc::{self, RcService};

#[derive(Serialize, Deserialize)]
pub struct Launch {
    /// The module's name.
    pub name: String,
    pub file: PathBuf,
    pub arguments: Vec<String>,
    pub environment: Vec<(String, String)>,
    /// The instances that its .rc file names.
    pub instances: Vec<String>,
    /// Whether a device starts it when a client asks for one of its instances.
    pub is_lazy: bool,
    pub is_oneshot: bool,
    /// Where its output goes, if not to standard error.
    pub log: Option<PathBuf>,
}

impl Launch {
    pub fn new(
        name: &str,
        file: PathBuf,
        service: &RcService,
        properties: &[Property],
        log: Option<PathBuf>,
    ) -> Result<Self> {
        let property =
            |name: &str| properties.iter().rfind(|it| it.name == name).map(|it| &*it.value);
        let arguments =
            service.arguments.iter().map(|word| rc::expand(word, property).map_err(Error::msg));
        Ok(Self {
            name: name.to_owned(),
            file,
            arguments: arguments.collect::<Result<_>>()?,
            environment: service.environment.clone(),
            instances: service.instances.clone(),
            is_lazy: service.is_disabled && !service.instances.is_empty(),
            is_oneshot: service.is_oneshot,
            log,
        })
    }

    /// The same start as a single command, since a manifest has no other settings.
    fn words(&self, shared_environment: &[(&str, OsString)]) -> Vec<String> {
        let mut words = vec!["env".to_owned()];
        words.extend(
            shared_environment.iter().map(|(name, value)| format!("{name}={}", value.display())),
        );
        words.extend(self.environment.iter().map(|(name, value)| format!("{name}={value}")));
        let (script, log) = match &self.log {
            Some(log) => (r#"exec "$@" >>"$0" 2>&1"#, log.display().to_string()),
            None => (r#"exec "$@" >&2"#, "sh".to_owned()),
        };
        words.extend([
            "sh".into(),
            "-c".into(),
            script.into(),
            log,
            self.file.display().to_string(),
        ]);
        words.extend_from_slice(&self.arguments);
        words
    }
}

/// The servicemanager's manifest for the lazy ones, if there are any.
pub fn manifest(launches: &[Launch], shared_environment: &[(&str, OsString)]) -> Option<String> {
    let mut instances = String::new();
    for launch in launches.iter().filter(|launch| launch.is_lazy) {
        let command = toml::Value::from(launch.words(shared_environment));
        for name in &launch.instances {
            instances += &format!(
                "[[instance]]\nname = {}\ncommand = {command}\n",
                toml::Value::from(&**name)
            );
        }
    }
    (!instances.is_empty()).then(|| format!("version = 1\n{instances}"))
}
