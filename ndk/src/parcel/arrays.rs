//! Arrays: a count, or -1 for null, and then the elements.

use std::ffi::c_char;
use std::ptr::NonNull;

use softbinder::StatusCode;

use super::AParcel;
use super::strings::BufferSlot;
use super::values::Scalar;
use crate::boundary::{Cookie, RawStatus, Result, check, elements, refuse, required, status_of};

/// Makes room for an array whose elements lie side by side, and gives its address.
type BlockAllocator<T> = extern "C" fn(Cookie, i32, &mut Option<NonNull<T>>) -> bool;
/// Makes room for an array whose elements are set by another callback.
type Allocator = extern "C" fn(Cookie, i32) -> bool;

impl AParcel<'_> {
    /// Gives the number of elements that must follow.
    fn write_count(&mut self, count: i32) -> Result<usize> {
        if count < -1 {
            return Err(refuse(
                StatusCode::BadValue,
                format_args!("an array has {count} elements"),
            ));
        }
        self.write_i32(count)?;
        Ok(count.max(0) as usize)
    }

    /// Reads a count, and has `allocate` make room. Gives the number of elements that follow.
    fn read_count(
        &self,
        allocate: impl FnOnce(i32) -> bool,
        if_null_is_refused: StatusCode,
    ) -> Result<usize> {
        let count = self.read_i32()?;
        let elements = count.max(0) as usize;
        let failure = match count {
            ..-1 => StatusCode::BadValue,
            // The sender must not be able to ask for more memory than its bytes justify.
            _ if elements > self.unread().len() => StatusCode::NoMemory,
            _ if allocate(count) => return Ok(elements),
            -1 => if_null_is_refused,
            _ => StatusCode::NoMemory,
        };
        Err(failure.into())
    }

    /// Writes the count of a block, and gives its elements.
    ///
    /// # Safety
    ///
    /// Unless `start` is null or `count` is negative, `start` leads to `count` elements.
    unsafe fn start_writing_block<'b, T>(
        &mut self,
        start: *const T,
        count: i32,
    ) -> Result<&'b [T]> {
        // SAFETY: the caller's promise.
        let block = unsafe { elements(start, count.max(0) as usize) };
        let block = block.filter(|_| count >= 0 || start.is_null()).ok_or_else(|| {
            let why = format_args!("an array has the length {count}; null is (NULL, -1)");
            refuse(StatusCode::BadValue, why)
        })?;
        self.write_count(count).map(|_| block)
    }

    /// Reads the count of a block, and gives the room that C has made for it.
    fn start_reading_block<T>(
        &self,
        data: Cookie,
        allocator: BlockAllocator<T>,
    ) -> Result<NonNull<[T]>> {
        let mut start = None;
        let allocate = |count| allocator(data, count, &mut start);
        let count = self.read_count(allocate, StatusCode::UnexpectedNull)?;
        let start = if count == 0 { Some(NonNull::dangling()) } else { start };
        Ok(NonNull::slice_from_raw_parts(start.ok_or(StatusCode::NoMemory)?, count))
    }
}

/// Exports the functions for arrays that travel as they lie in memory.
macro_rules! export_packed {
    ($($type:ty: $write:ident, $read:ident;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $write(
            parcel: Option<&mut AParcel>,
            start: *const $type,
            count: i32,
        ) -> RawStatus {
            // SAFETY: C passes that many numbers, and numbers have no padding.
            status_of(|| unsafe { write_packed(required(parcel)?, start, count) })
        }

        #[unsafe(no_mangle)]
        extern "C" fn $read(
            parcel: Option<&AParcel>,
            data: Cookie,
            allocator: Option<BlockAllocator<$type>>,
        ) -> RawStatus {
            status_of(|| read_packed(required(parcel)?, data, required(allocator)?))
        }
    )*};
}

export_packed! {
    i8: AParcel_writeByteArray, AParcel_readByteArray;
    i32: AParcel_writeInt32Array, AParcel_readInt32Array;
    u32: AParcel_writeUint32Array, AParcel_readUint32Array;
    i64: AParcel_writeInt64Array, AParcel_readInt64Array;
    u64: AParcel_writeUint64Array, AParcel_readUint64Array;
    f32: AParcel_writeFloatArray, AParcel_readFloatArray;
    f64: AParcel_writeDoubleArray, AParcel_readDoubleArray;
}

/// # Safety
///
/// As for [`AParcel::start_writing_block`].
unsafe fn write_packed<T: Scalar>(parcel: &mut AParcel, start: *const T, count: i32) -> Result {
    // SAFETY: the caller's promise. A scalar has no padding, so all of its bytes can be read.
    let bytes = unsafe {
        let block = parcel.start_writing_block(start, count)?;
        std::slice::from_raw_parts(block.as_ptr().cast(), size_of_val(block))
    };
    Ok(parcel.write_bytes(bytes)?)
}

fn read_packed<T>(parcel: &AParcel, data: Cookie, allocator: BlockAllocator<T>) -> Result {
    let block = parcel.start_reading_block(data, allocator)?;
    // Android has this code for an array that is cut short.
    let bytes = parcel.read_bytes(block.len() * size_of::<T>()).or(Err(StatusCode::NoMemory))?;
    // SAFETY: the allocator has made room for these bytes.
    unsafe { block.cast::<u8>().as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    Ok(())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_writeCharArray(
    parcel: Option<&mut AParcel>,
    start: *const u16,
    count: i32,
) -> RawStatus {
    status_of(|| {
        let parcel = required(parcel)?;
        // SAFETY: C passes that many characters.
        let block = unsafe { parcel.start_writing_block(start, count)? };
        block.iter().try_for_each(|unit| unit.write_to(parcel))
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_readCharArray(
    parcel: Option<&AParcel>,
    data: Cookie,
    allocator: Option<BlockAllocator<u16>>,
) -> RawStatus {
    status_of(|| {
        let parcel = required(parcel)?;
        let block = parcel.start_reading_block(data, required(allocator)?)?;
        for index in 0..block.len() {
            let unit = u16::read_from(parcel)?;
            // SAFETY: the allocator has made room for this element.
            unsafe { block.cast::<u16>().add(index).write(unit) };
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_writeBoolArray(
    parcel: Option<&mut AParcel>,
    data: Cookie,
    count: i32,
    getter: Option<extern "C" fn(Cookie, usize) -> bool>,
) -> RawStatus {
    status_of(|| {
        let parcel = required(parcel)?;
        (0..parcel.write_count(count)?)
            .try_for_each(|index| required(getter)?(data, index).write_to(parcel))
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_readBoolArray(
    parcel: Option<&AParcel>,
    data: Cookie,
    allocator: Option<Allocator>,
    setter: Option<extern "C" fn(Cookie, usize, bool)>,
) -> RawStatus {
    status_of(|| {
        let (parcel, allocator, setter) =
            (required(parcel)?, required(allocator)?, required(setter)?);
        let count =
            parcel.read_count(|count| allocator(data, count), StatusCode::UnexpectedNull)?;
        (0..count).try_for_each(|index| bool::read_from(parcel).map(|it| setter(data, index, it)))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_writeStringArray(
    parcel: Option<&mut AParcel>,
    data: Cookie,
    count: i32,
    getter: Option<extern "C" fn(Cookie, usize, &mut i32) -> *const c_char>,
) -> RawStatus {
    status_of(|| {
        let parcel = required(parcel)?;
        (0..parcel.write_count(count)?).try_for_each(|index| {
            let mut length = 0;
            let start = required(getter)?(data, index, &mut length);
            // SAFETY: the getter gives a string of that length.
            unsafe { parcel.write_string(start, length) }
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_readStringArray(
    parcel: Option<&AParcel>,
    data: Cookie,
    allocator: Option<Allocator>,
    element_allocator: Option<extern "C" fn(Cookie, usize, i32, BufferSlot) -> bool>,
) -> RawStatus {
    status_of(|| {
        let (parcel, allocator) = (required(parcel)?, required(allocator)?);
        let element_allocator = required(element_allocator)?;
        let count = parcel.read_count(|count| allocator(data, count), StatusCode::NoMemory)?;
        (0..count).try_for_each(|index| {
            parcel.read_string(|length, buffer| element_allocator(data, index, length, buffer))
        })
    })
}

/// `parcel` is no reference, because the writer may use a pointer of its own to it.
#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_writeParcelableArray(
    parcel: Option<NonNull<AParcel>>,
    data: Cookie,
    count: i32,
    writer: Option<extern "C" fn(NonNull<AParcel>, Cookie, usize) -> RawStatus>,
) -> RawStatus {
    status_of(|| {
        let mut parcel = required(parcel)?;
        // SAFETY: C lends it, and the reference ends before the writer runs.
        let count = unsafe { parcel.as_mut() }.write_count(count)?;
        (0..count).try_for_each(|index| check(required(writer)?(parcel, data, index)))
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_readParcelableArray(
    parcel: Option<&AParcel>,
    data: Cookie,
    allocator: Option<Allocator>,
    reader: Option<extern "C" fn(&AParcel, Cookie, usize) -> RawStatus>,
) -> RawStatus {
    status_of(|| {
        let (parcel, allocator, reader) =
            (required(parcel)?, required(allocator)?, required(reader)?);
        let count = parcel.read_count(|count| allocator(data, count), StatusCode::NoMemory)?;
        (0..count).try_for_each(|index| check(reader(parcel, data, index)))
    })
}
