//! Choosing a driver and opening it.

use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use softbinder_abi::android::Version;
use softbinder_abi::kernel;
use softbinder_client::{ConnectError, DEFAULT_AREA_SIZE, Device};
use softbinder_wire::socket_path::default_socket;

use super::{Connection, failure};
use crate::dialect::{self, Dialect};
use crate::{Result, TokenMark};

const DEVICE_VARIABLE: &str = "SOFTBINDER_DEVICE";

/// One of a daemon's three Binder devices. Each has its own handle 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Context {
    /// Android's `/dev/binder`.
    #[default]
    Binder,
    /// Android's `/dev/hwbinder`.
    HwBinder,
    /// Android's `/dev/vndbinder`.
    VndBinder,
}

#[derive(Clone, Debug)]
enum Driver {
    Daemon(PathBuf),
    Kernel(PathBuf),
}

/// The options of a [`Connection`].
///
/// ```no_run
/// let on_kernel = softbinder::Connection::builder().device("/dev/binder").max_threads(4).connect()?;
/// # Ok::<(), softbinder::Status>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ConnectionBuilder {
    driver: Option<Driver>,
    context: kernel::Context,
    area_size: usize,
    max_threads: u32,
    android: Option<u32>,
    mark: Option<TokenMark>,
}

impl Default for ConnectionBuilder {
    fn default() -> Self {
        let context = kernel::Context::Binder;
        Self {
            driver: None,
            context,
            area_size: DEFAULT_AREA_SIZE,
            max_threads: 15,
            android: None,
            mark: None,
        }
    }
}

impl ConnectionBuilder {
    /// Uses the daemon that listens on `path`, whatever the environment says.
    pub fn socket(self, path: impl AsRef<Path>) -> Self {
        Self { driver: Some(Driver::Daemon(path.as_ref().into())), ..self }
    }

    /// Uses the kernel's driver at `path`, whatever the environment says.
    pub fn device(self, path: impl AsRef<Path>) -> Self {
        Self { driver: Some(Driver::Kernel(path.as_ref().into())), ..self }
    }

    /// Picks one of the daemon's devices. With a kernel, the device's path does that.
    pub fn context(self, context: Context) -> Self {
        let context = match context {
            Context::Binder => kernel::Context::Binder,
            Context::HwBinder => kernel::Context::HwBinder,
            Context::VndBinder => kernel::Context::VndBinder,
        };
        Self { context, ..self }
    }

    /// Sets the room for all parcels that this connection holds at one time, in bytes. Oneway calls
    /// may take half. The default is 1 MiB less 8 KiB; the size is rounded up to whole pages and
    /// capped at 4 MiB.
    pub fn receive_area_size(self, area_size: usize) -> Self {
        Self { area_size, ..self }
    }

    /// See [`Connection::set_max_threads`].
    pub fn max_threads(self, max_threads: u32) -> Self {
        Self { max_threads, ..self }
    }

    /// Speaks Android `version`, from 9 to 17 or [`Connection::ANDROID_15_QPR1`]: its
    /// servicemanager's codes and its stability words.
    ///
    /// Without this, the version is that in `SOFTBINDER_ANDROID`, else the daemon's `--android`,
    /// else 16. The variable does not apply to a daemon other than the environment's. With 9 and
    /// 10, only the calls to the servicemanager have that version's bytes.
    pub fn android(self, version: u32) -> Self {
        Self { android: Some(version), ..self }
    }

    /// Puts `mark` in the interface token of each call.
    ///
    /// Without this, the mark is that in `SOFTBINDER_TOKEN_MARK`. Without either, an object that
    /// arrived in a call gets the mark of that call, and all others get [`TokenMark::System`].
    pub fn token_mark(self, mark: TokenMark) -> Self {
        Self { mark: Some(mark), ..self }
    }

    /// Opens the driver. A failure has [`StatusCode::NoInit`](crate::StatusCode::NoInit).
    pub fn connect(self) -> Result<Connection> {
        self.finish(self.open(), self.is_driver_of_env())
    }

    /// Opens the driver over a stream to the daemon that has carried nothing yet.
    #[doc(hidden)]
    pub fn connect_stream(self, stream: UnixStream) -> Result<Connection> {
        self.finish(Device::from_stream(stream, self.context, self.area_size), false)
    }

    fn open(&self) -> Result<Device, ConnectError> {
        let driver = match (&self.driver, std::env::var_os(DEVICE_VARIABLE)) {
            (Some(driver), _) => driver.clone(),
            (None, Some(path)) if !path.is_empty() => Driver::Kernel(path.into()),
            (None, _) => Driver::Daemon(default_socket()?),
        };
        match driver {
            Driver::Daemon(socket) => Device::connect(&socket, self.context, self.area_size),
            Driver::Kernel(path) => Device::open_kernel(&path, self.area_size),
        }
    }

    /// Whether the environment's version can be meant for the chosen driver.
    fn is_driver_of_env(&self) -> bool {
        match &self.driver {
            Some(Driver::Daemon(socket)) => default_socket().is_ok_and(|usual| usual == *socket),
            Some(Driver::Kernel(_)) | None => true,
        }
    }

    fn choose_dialect(&self, device: &Device, is_driver_of_env: bool) -> Result<Dialect> {
        let version = match self.android {
            Some(number) => Some(dialect::version_from_number(number)?),
            None if is_driver_of_env => dialect::version_from_env()?,
            None => None,
        };
        let version = version.or_else(|| Version::new(device.android()?)).unwrap_or_default();
        let mark = if self.mark.is_some() { self.mark } else { dialect::mark_from_env()? };
        Ok(Dialect { version, mark })
    }

    fn finish(
        &self,
        device: Result<Device, ConnectError>,
        is_driver_of_env: bool,
    ) -> Result<Connection> {
        let device = device.map_err(failure::to_connect)?;
        let dialect = self.choose_dialect(&device, is_driver_of_env)?;
        let connection = Connection::new(device, dialect);
        connection.set_max_threads(self.max_threads)?;
        Ok(connection)
    }
}
