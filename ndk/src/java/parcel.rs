//! `android.os.Parcel`.

use std::ops::Range;
use std::os::fd::{FromRawFd, IntoRawFd, OwnedFd, RawFd};
use std::ptr::NonNull;

use softbinder::__bindings::{CursorParcel, OwnedBinder};
use softbinder::{SpIBinder, Status, StatusCode};

use super::env::{Bytes, Text};
use super::throw::{ILLEGAL_ARGUMENT, ILLEGAL_STATE, Result, SECURITY, Throw};

/// Java pools its parcels. One that has grown past this gives its memory back when it is recycled.
const LARGEST_KEPT: usize = 16 * 1024;

/// Where the interface token has the uid on whose behalf the call is made.
const WORK_SOURCE: Range<usize> = 4..8;

pub struct JavaParcel<'a> {
    pub contents: CursorParcel<'a>,
    allows_fds: bool,
}

type Lent<'a> = Option<&'a JavaParcel<'a>>;
type LentMut<'a> = Option<&'a mut JavaParcel<'a>>;

impl<'a> JavaParcel<'a> {
    #[inline]
    pub fn new(contents: CursorParcel<'a>) -> Self {
        Self { contents, allows_fds: true }
    }

    fn range(&self, offset: i32, length: i32) -> Result<Range<usize>> {
        let (start, size) = (count(offset)?, self.contents.as_parcel().data_size());
        let range = start..start + count(length)?;
        if range.end > size {
            return Err(Throw::new(
                ILLEGAL_ARGUMENT,
                format_args!("{range:?} is not within {size} bytes"),
            ));
        }
        Ok(range)
    }

    fn check_allows_fds(&self) -> Result {
        let why = "Not allowed to write file descriptors here";
        if self.allows_fds {
            Ok(())
        } else {
            Err(Status::transaction_failed(StatusCode::FdsNotAllowed, why).into())
        }
    }

    fn has_token(&self) -> bool {
        self.contents.as_parcel().token_mark().is_some()
    }
}

/// Java zeroes its pointer to the parcels of a call when the call ends.
#[inline]
pub fn live<T>(parcel: Option<T>) -> Result<T> {
    parcel.ok_or_else(|| Throw::new(ILLEGAL_STATE, "the parcel belongs to a call that has ended"))
}

fn count(number: i32) -> Result<usize> {
    let negative =
        |_| Throw::new(ILLEGAL_ARGUMENT, format_args!("{number} is no size or position"));
    number.try_into().map_err(negative)
}

natives! { NativeParcel:
    fn create(_) -> Option<Box<JavaParcel<'static>>> {
        Ok(Some(Box::new(JavaParcel::new(CursorParcel::default()))))
    }

    fn destroy(_, _parcel: Box<JavaParcel>) {
        Ok(())
    }

    fn clear(_, parcel: LentMut<'a>) {
        let parcel = live(parcel)?;
        match parcel.contents.capacity() {
            ..=LARGEST_KEPT => parcel.contents.clear(),
            _ => parcel.contents = CursorParcel::default(),
        }
        parcel.allows_fds = true;
        Ok(())
    }

    fn markSensitive(_, parcel: Lent) {
        live(parcel)?.contents.mark_sensitive();
        Ok(())
    }

    fn size(_, parcel: Lent) -> i32 {
        Ok(live(parcel)?.contents.size() as i32)
    }

    fn setSize(_, parcel: LentMut<'a>, size: i32) {
        Ok(live(parcel)?.contents.set_size(count(size)?)?)
    }

    fn available(_, parcel: Lent) -> i32 {
        Ok(live(parcel)?.contents.unread().len() as i32)
    }

    fn position(_, parcel: Lent) -> i32 {
        Ok(live(parcel)?.contents.position() as i32)
    }

    fn setPosition(_, parcel: Lent, position: i32) {
        live(parcel)?.contents.set_position(count(position)?);
        Ok(())
    }

    fn capacity(_, parcel: Lent) -> i32 {
        Ok(live(parcel)?.contents.capacity() as i32)
    }

    fn setCapacity(_, parcel: LentMut<'a>, capacity: i32) {
        Ok(live(parcel)?.contents.set_capacity(count(capacity)?)?)
    }

    fn allowsFds(_, parcel: Lent) -> bool {
        Ok(live(parcel)?.allows_fds)
    }

    fn setAllowsFds(_, parcel: LentMut<'a>, allows_fds: bool) {
        live(parcel)?.allows_fds = allows_fds;
        Ok(())
    }

    fn hasFds(_, parcel: Lent) -> bool {
        let contents = &live(parcel)?.contents;
        Ok(contents.has_fds(0..contents.size()))
    }

    fn hasFdsIn(_, parcel: Lent, offset: i32, length: i32) -> bool {
        let parcel = live(parcel)?;
        Ok(parcel.contents.has_fds(parcel.range(offset, length)?))
    }

    fn hasObjects(_, parcel: Lent) -> bool {
        let contents = &live(parcel)?.contents;
        Ok(contents.has_objects(0..contents.size()))
    }

    fn bytes(env, parcel: Lent) -> Option<Bytes<'a>> {
        env.bytes(live(parcel)?.contents.as_parcel().as_bytes()).map(Some)
    }

    fn bytesIn(env, parcel: Lent, offset: i32, length: i32) -> Option<Bytes<'a>> {
        let parcel = live(parcel)?;
        env.bytes(&parcel.contents.as_parcel().as_bytes()[parcel.range(offset, length)?]).map(Some)
    }

    /// The parcels are not references, because they may be one parcel.
    fn append(
        _,
        target: Option<NonNull<JavaParcel>>,
        source: Option<NonNull<JavaParcel>>,
        offset: i32,
        length: i32,
    ) {
        let (mut target, source) = (live(target)?, live(source)?);
        if length == 0 {
            return Ok(());
        }
        let is_same = source.addr() == target.addr();
        // SAFETY: Java lends it. If it is `target` as well, it is used only for the copy.
        let source = unsafe { source.as_ref() };
        let range = source.range(offset, length)?;
        let has_fds = source.contents.has_fds(range.clone());
        let copy = is_same.then(|| source.contents.as_parcel().clone());
        let source = copy.as_ref().unwrap_or_else(|| source.contents.as_parcel());
        // SAFETY: Java lends it, and no other reference to it is used again.
        let target = unsafe { target.as_mut() };
        if has_fds {
            target.check_allows_fds()?;
        }
        Ok(target.contents.append_from(source, range)?)
    }

    fn writeInt(_, parcel: LentMut<'a>, value: i32) {
        Ok(live(parcel)?.contents.write_i32(value)?)
    }

    fn readInt(_, parcel: Lent) -> i32 {
        Ok(live(parcel)?.contents.read_i32().unwrap_or(0))
    }

    fn writeLong(_, parcel: LentMut<'a>, value: i64) {
        Ok(live(parcel)?.contents.write_bytes(&value.to_ne_bytes())?)
    }

    fn readLong(_, parcel: Lent) -> i64 {
        Ok(live(parcel)?.contents.read_chunk().map_or(0, i64::from_ne_bytes))
    }

    fn writeBytes(env, parcel: LentMut<'a>, bytes: Bytes, offset: i32, length: i32) {
        env.copy_bytes(bytes, offset, live(parcel)?.contents.write_in_place(count(length)?)?)
    }

    fn readBytes(env, parcel: Lent, length: i32) -> Option<Bytes<'a>> {
        let contents = &live(parcel)?.contents;
        let bytes =
            usize::try_from(length).ok().and_then(|length| contents.read_bytes(length).ok());
        bytes.map(|bytes| env.bytes(bytes)).transpose()
    }

    fn writeString(env, parcel: LentMut<'a>, text: Option<Text>) {
        let contents = &mut live(parcel)?.contents;
        let Some(text) = text else { return Ok(contents.write_i32(-1)?) };
        let units = env.units(text)?;
        contents.write_i32(units.len() as i32)?;
        let room = contents.write_in_place(2 * (units.len() + 1))?.as_chunks_mut().0;
        room.iter_mut().zip(units).for_each(|(room, unit)| *room = unit.to_ne_bytes());
        Ok(())
    }

    fn readString(env, parcel: Lent) -> Option<Text<'a>> {
        let Some(units) = live(parcel)?.contents.read_utf16() else { return Ok(None) };
        let units: Vec<_> = units.iter().copied().map(u16::from_ne_bytes).collect();
        env.text_of_units(&units).map(Some)
    }

    fn writeToken(env, parcel: LentMut<'a>, descriptor: Option<Text>) {
        let descriptor = env.string(descriptor)?;
        Ok(live(parcel)?.contents.write(|parcel| parcel.write_interface_token(&descriptor))?)
    }

    fn enforceToken(env, parcel: Lent, descriptor: Option<Text>) {
        let descriptor = env.string(descriptor)?;
        live(parcel)?.contents.read(|parcel| parcel.enforce_interface(&descriptor)).map_err(
            |error| {
                let message = error.message();
                Throw::new(
                    SECURITY,
                    format_args!("Binder invocation to an incorrect interface: {message}"),
                )
            },
        )
    }

    fn workSource(_, parcel: Lent) -> i32 {
        let parcel = live(parcel)?;
        let word =
            parcel.contents.as_parcel().as_bytes().get(WORK_SOURCE).filter(|_| parcel.has_token());
        Ok(word.and_then(<[u8]>::first_chunk).map_or(-1, |word| i32::from_ne_bytes(*word)))
    }

    fn setWorkSource(_, parcel: LentMut<'a>, uid: i32) -> bool {
        let parcel = live(parcel)?;
        if !parcel.has_token() {
            return Ok(false);
        }
        let position = parcel.contents.position();
        parcel.contents.set_position(WORK_SOURCE.start);
        parcel.contents.write_i32(uid)?;
        parcel.contents.set_position(position);
        Ok(true)
    }

    fn writeBinder(_, parcel: LentMut<'a>, binder: Option<OwnedBinder>) {
        Ok(live(parcel)?.contents.write(|parcel| parcel.write(&binder.map(SpIBinder::from)))?)
    }

    fn readBinder(_, parcel: Lent) -> Option<OwnedBinder> {
        let binder = live(parcel)?.contents.read(|parcel| parcel.read::<Option<SpIBinder>>());
        Ok(binder.unwrap_or(None).map(OwnedBinder::from))
    }

    fn writeFd(_, parcel: LentMut<'a>, fd: RawFd) {
        let parcel = live(parcel)?;
        parcel.check_allows_fds()?;
        // SAFETY: the kernel checks the number.
        let copy = unsafe { libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 0) };
        if copy < 0 {
            let error = std::io::Error::last_os_error();
            return Err(Throw::new(
                c"java/lang/RuntimeException",
                format_args!("cannot send descriptor {fd}: {error}"),
            ));
        }
        // SAFETY: it is new, so nobody else owns it.
        Ok(parcel.contents.write_fd(unsafe { OwnedFd::from_raw_fd(copy) })?)
    }

    fn readFd(_, parcel: Lent) -> RawFd {
        match live(parcel)?.contents.read_fd() {
            Ok(fd) => Ok(fd.into_raw_fd()),
            Err(error) if error == StatusCode::BadType || error == StatusCode::NotEnoughData => {
                Ok(-1)
            }
            Err(error) => Err(error.into()),
        }
    }
}
