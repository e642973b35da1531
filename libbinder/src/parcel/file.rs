//! AIDL's two file descriptor types.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd, OwnedFd, RawFd};
use std::sync::Arc;

use rustix::net::SendFlags;

use super::{Deserialize, DeserializeOption, Parcel, Serialize, SerializeOption, non_null};
use crate::{Result, Status, StatusCode};

macro_rules! descriptor_types {
    ($($(#[$doc:meta])* struct $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name(OwnedFd);

        impl $name {
            /// Takes over a file, socket, pipe or other descriptor.
            pub fn new(fd: impl Into<OwnedFd>) -> Self {
                Self(fd.into())
            }

            /// A second descriptor for the same open file.
            pub fn try_clone(&self) -> io::Result<Self> {
                self.0.try_clone().map(Self)
            }
        }

        /// Compares descriptor numbers, so a value equals only itself.
        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.as_raw_fd() == other.as_raw_fd()
            }
        }

        impl Eq for $name {}

        impl AsFd for $name {
            fn as_fd(&self) -> BorrowedFd<'_> {
                self.0.as_fd()
            }
        }

        impl AsRef<OwnedFd> for $name {
            fn as_ref(&self) -> &OwnedFd {
                &self.0
            }
        }

        impl AsRawFd for $name {
            fn as_raw_fd(&self) -> RawFd {
                self.0.as_raw_fd()
            }
        }

        impl IntoRawFd for $name {
            fn into_raw_fd(self) -> RawFd {
                self.0.into_raw_fd()
            }
        }

        impl From<$name> for OwnedFd {
            fn from(fd: $name) -> Self {
                fd.0
            }
        }

        impl From<$name> for File {
            fn from(fd: $name) -> Self {
                fd.0.into()
            }
        }
    )*};
}

descriptor_types! {
    /// An open file that travels in a parcel. The receiver gets a descriptor of its own for it.
    ///
    /// ```
    /// use std::{fs::File, io::{self, Write}};
    /// use softbinder::{Parcel, ParcelFileDescriptor};
    ///
    /// let (reader, mut writer) = io::pipe()?;
    /// let mut parcel = Parcel::new();
    /// parcel.write(&ParcelFileDescriptor::new(reader))?;
    ///
    /// writer.write_all(b"hello")?;
    /// drop(writer);
    /// let received = File::from(parcel.read::<ParcelFileDescriptor>()?);
    /// assert_eq!(io::read_to_string(received)?, "hello");
    /// # Ok::<(), softbinder::Status>(())
    /// ```
    struct ParcelFileDescriptor;

    /// A bare descriptor, which cannot be null. Most interfaces use [`ParcelFileDescriptor`].
    struct FileDescriptor;
}

impl Serialize for FileDescriptor {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write_fd(Arc::new(self.0.try_clone()?));
        Ok(())
    }
}

impl Deserialize for FileDescriptor {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        parcel.read_fd().map(Self)
    }
}

/// For fields and `out` arrays, which are `None` until they are filled.
impl SerializeOption for FileDescriptor {
    fn serialize_null(_: &mut Parcel) -> Result<()> {
        Err(Status::transaction_failed(
            StatusCode::UnexpectedNull,
            "a FileDescriptor cannot be null",
        ))
    }
}

impl DeserializeOption for FileDescriptor {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        parcel.read().map(Some)
    }
}

impl Serialize for ParcelFileDescriptor {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        let (fd, is_present, has_status_channel) = (self.0.try_clone()?, true, false);
        parcel.write(&is_present)?;
        parcel.write(&has_status_channel)?;
        parcel.write_fd(Arc::new(fd));
        Ok(())
    }
}

impl SerializeOption for ParcelFileDescriptor {
    fn serialize_null(parcel: &mut Parcel) -> Result<()> {
        parcel.write(&false)
    }
}

impl Deserialize for ParcelFileDescriptor {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        non_null(parcel.read()?)
    }
}

impl DeserializeOption for ParcelFileDescriptor {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        if !parcel.read::<bool>()? {
            return Ok(None);
        }
        let has_status_channel = parcel.read()?;
        let fd = parcel.read_fd()?;
        if has_status_channel {
            // A Java "reliable pipe" takes silence for a crash. If the notice fails, so be it.
            const DETACHED: [u8; 4] = 2i32.to_be_bytes();
            let flags = SendFlags::NOSIGNAL | SendFlags::DONTWAIT;
            let _ = rustix::net::send(parcel.read_fd()?, &DETACHED, flags);
        }
        Ok(Some(Self(fd)))
    }
}
