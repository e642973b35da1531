//! Where the parts of a queue lie: the contents of an `MQDescriptor`.
//!
//! Each user's crate generates its own `MQDescriptor`, so a plan converts through a parcel.

use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;

use rustix::fs::{MemfdFlags, ftruncate, memfd_create};

use super::region::{Region, WORD};
use crate::parcel::bad_value;
use crate::{Parcel, ParcelFileDescriptor, Parcelable, ParcelableMetadata, Result};

const DESCRIPTOR: &str = "android.hardware.common.fmq.MQDescriptor";

/// Offsets travel as `int`s, and the event flag lies behind the ring.
const LARGEST_RING: usize = i32::MAX as usize - 0x10000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavor {
    Synchronized = 1,
    Unsynchronized = 2,
}

/// In the order of a descriptor's grantors.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    ReadCounter,
    WriteCounter,
    Ring,
    EventFlag,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Grantor {
    pub file: i32,
    pub offset: i32,
    pub extent: i64,
}

#[derive(Clone, Default)]
pub struct Handle {
    pub files: Arc<Vec<ParcelFileDescriptor>>,
    ints: Vec<i32>,
}

#[derive(Clone)]
pub struct Plan {
    pub grantors: Vec<Grantor>,
    pub handle: Handle,
    /// The size of a message.
    pub quantum: i32,
    pub flavor: Flavor,
}

impl Plan {
    /// New memory, laid out as libfmq does it.
    pub fn create(quantum: usize, capacity: usize, flavor: Flavor) -> Result<Self> {
        let size = capacity.checked_mul(quantum).filter(|size| (1..=LARGEST_RING).contains(size));
        let size = size.ok_or_else(|| {
            bad_value(format!("a queue cannot hold {capacity} messages of {quantum} bytes"))
        })?;
        let mut end = 0_usize;
        let grantors = [size_of::<u64>(), size_of::<u64>(), size, size_of::<u32>()].map(|extent| {
            let offset = end;
            end += extent.next_multiple_of(WORD);
            Grantor { file: 0, offset: offset as i32, extent: extent as i64 }
        });
        let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
        let file = memfd_create("MessageQueue", flags).map_err(io::Error::from)?;
        ftruncate(&file, end.next_multiple_of(rustix::param::page_size()) as u64)
            .map_err(io::Error::from)?;
        let handle =
            Handle { files: vec![ParcelFileDescriptor::new(file)].into(), ints: Vec::new() };
        Ok(Self { grantors: grantors.into(), handle, quantum: quantum as i32, flavor })
    }

    pub fn from_descriptor<D: Parcelable + ParcelableMetadata>(descriptor: &D) -> Result<Self> {
        check_name::<D>()?;
        let mut parcel = Parcel::new();
        descriptor.write_to_parcel(&mut parcel)?;
        parcel.sized_read(|parcel| {
            let (grantors, handle, quantum) = (parcel.read()?, parcel.read()?, parcel.read()?);
            let flavor = match parcel.read::<i32>()? {
                1 => Flavor::Synchronized,
                2 => Flavor::Unsynchronized,
                other => return Err(bad_value(format!("no queue has the flavor {other}"))),
            };
            Ok(Self { grantors, handle, quantum, flavor })
        })
    }

    pub fn to_descriptor<D: Parcelable + ParcelableMetadata + Default>(&self) -> Result<D> {
        check_name::<D>()?;
        let (mut parcel, mut descriptor) = (Parcel::new(), D::default());
        parcel.sized_write(|parcel| {
            parcel.write(&self.grantors)?;
            parcel.write(&self.handle)?;
            parcel.write(&self.quantum)?;
            parcel.write(&(self.flavor as i32))
        })?;
        descriptor.read_from_parcel(&parcel).map(|()| descriptor)
    }

    pub fn has(&self, part: Part) -> bool {
        (part as usize) < self.grantors.len()
    }

    /// Maps a part that must have at least `least` bytes.
    pub fn map(&self, part: Part, least: usize) -> Result<Region> {
        let map = || {
            let refuse = |why: &str| io::Error::other(why.to_owned());
            let grantor =
                self.grantors.get(part as usize).ok_or_else(|| refuse("it is missing"))?;
            let file = usize::try_from(grantor.file).ok().and_then(|at| self.handle.files.get(at));
            let file = file.ok_or_else(|| refuse("its file is missing"))?;
            let offset = grantor.offset.try_into().map_err(|_| refuse("its offset is negative"))?;
            if !(least as i64..=i32::MAX.into()).contains(&grantor.extent) {
                return Err(refuse(&format!("it cannot have {} bytes", grantor.extent)));
            }
            Region::map(file.as_fd(), offset, grantor.extent as usize)
        };
        map().map_err(|why| bad_value(format!("cannot map the queue's {part:?}: {why}")))
    }
}

fn check_name<D: ParcelableMetadata>() -> Result<()> {
    match D::DESCRIPTOR {
        DESCRIPTOR => Ok(()),
        other => Err(bad_value(format!("a queue's descriptor is an {DESCRIPTOR}, not {other}"))),
    }
}

impl Parcelable for Grantor {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.sized_write(|parcel| {
            parcel.write(&self.file)?;
            parcel.write(&self.offset)?;
            parcel.write(&self.extent)
        })
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        *self = parcel.sized_read(|it| {
            Ok(Self { file: it.read()?, offset: it.read()?, extent: it.read()? })
        })?;
        Ok(())
    }
}

impl Parcelable for Handle {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.sized_write(|parcel| {
            parcel.write(&*self.files)?;
            parcel.write(&self.ints)
        })
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        *self =
            parcel.sized_read(|it| Ok(Self { files: Arc::new(it.read()?), ints: it.read()? }))?;
        Ok(())
    }
}
