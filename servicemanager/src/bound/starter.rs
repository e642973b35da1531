//! Who runs a process: the manager itself, or whoever has installed it.

use std::fmt;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use rustix::rand::{GetRandomFlags, getrandom};
use softbinder::__services::IProcessStarter;
use softbinder::Strong;

use super::manager::Event;
use crate::log_undelivered;
use crate::manifest::CommandLine;
use crate::process::{Launched, Launcher};
use crate::worker::Inbox;

pub enum Starter {
    /// A command of the daemon's manifest.
    Own { launcher: Arc<Launcher>, command: CommandLine, inbox: Inbox<Event> },
    /// A command of an installed manifest.
    Command { installer: Strong<dyn IProcessStarter>, command: CommandLine, folder: PathBuf },
    /// A process of an Android app.
    App { installer: Strong<dyn IProcessStarter>, package: String },
}

/// One launch of a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Child {
    Own(Launched),
    Installed(Token),
}

/// The secret by which a launched process proves which one it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token(u128);

impl Starter {
    pub fn start(&self, name: &str) -> io::Result<(Child, Token)> {
        let token = Token::random()?;
        let text = token.to_string();
        let asked = match self {
            Self::Own { launcher, command, inbox } => {
                let inbox = inbox.clone();
                let on_exit = move |child, status| inbox.post(Event::Exited(child, status));
                let child = launcher.launch(command, Some(&text), on_exit)?;
                tracing::info!("launched process {name} as pid {}", child.pid);
                return Ok((Child::Own(child), token));
            }
            Self::Command { installer, command, folder } => {
                let words = [std::slice::from_ref(&command.program), &command.arguments].concat();
                installer.startCommand(&text, name, &words, &folder.to_string_lossy())
            }
            Self::App { installer, package } => installer.startApp(&text, name, package),
        };
        asked.map(|()| (Child::Installed(token), token)).map_err(io::Error::other)
    }

    pub fn kill(&self, child: Child) {
        match (self, child) {
            (Self::Own { launcher, .. }, Child::Own(child)) => launcher.kill(child),
            (
                Self::Command { installer, .. } | Self::App { installer, .. },
                Child::Installed(token),
            ) => log_undelivered(installer.kill(&token.to_string())),
            _ => unreachable!("a process has only children of its own starter"),
        }
    }

    /// The package, if the process is an Android app's.
    pub fn app(&self) -> Option<&str> {
        if let Self::App { package, .. } = self { Some(package) } else { None }
    }
}

impl Token {
    fn random() -> io::Result<Self> {
        let mut secret = [0; 16];
        getrandom(&mut secret, GetRandomFlags::empty())?;
        Ok(Self(u128::from_ne_bytes(secret)))
    }

    pub fn parse(text: &str) -> Option<Self> {
        u128::from_str_radix(text, 16).ok().map(Self)
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}
