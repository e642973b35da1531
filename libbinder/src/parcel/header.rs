//! What precedes the values: the interface token of a call, the exception header of a reply.

use super::{Parcel, bad_value, non_null};
use crate::{ExceptionCode, Result, Status};

/// No StrictMode policy but `PENALTY_GATHER`, no work source, and the system partition's mark.
const TOKEN_PREFIX: [i32; 3] = [i32::MIN, -1, i32::from_be_bytes(*b"SYST")];

/// Java services may put these sized sections where the exception code is expected.
const NOTED_APP_OPS_HEADER: i32 = -127;
const STRICT_MODE_HEADER: i32 = -128;

impl Parcel {
    /// Starts a call to the interface named `descriptor`.
    pub fn write_interface_token(&mut self, descriptor: &str) -> Result<()> {
        self.write_raw(zerocopy::IntoBytes::as_bytes(&TOKEN_PREFIX));
        self.write(descriptor)
    }

    /// Reads the interface token. One for another interface gives a security exception.
    pub fn enforce_interface(&self, descriptor: &str) -> Result<()> {
        let found = match self.read_plain::<[i32; 3]>() {
            Ok([_, _, mark]) if mark == TOKEN_PREFIX[2] => self.read_string16().unwrap_or(None),
            _ => None,
        };
        if found.is_some_and(|found| found.equals(descriptor)) {
            return Ok(());
        }
        let message = match found.and_then(|found| found.decode().ok()) {
            Some(found) => format!("the call is for {found:.256}, but this object is {descriptor}"),
            None => format!("the call has no interface token, and this object is {descriptor}"),
        };
        Err(Status::exception(ExceptionCode::Security, message))
    }

    /// Starts the reply of a method that succeeded.
    #[inline]
    pub fn write_no_exception(&mut self) -> Result<()> {
        self.write(&0i32)
    }

    /// Writes the reply of a method that threw. A failed transaction has no such form, and is
    /// returned instead.
    pub fn write_exception(&mut self, status: &Status) -> Result<()> {
        let code = status.exception_code();
        if code == ExceptionCode::TransactionFailed {
            return Err(status.clone());
        }
        self.write(&code.to_raw())?;
        self.write(status.message())?;
        let stack_trace_size = 0i32;
        self.write(&stack_trace_size)?;
        match code {
            ExceptionCode::ServiceSpecific | ExceptionCode::Parcelable => {
                self.write(&status.service_specific_error().unwrap_or(0))
            }
            _ => Ok(()),
        }
    }

    /// Reads the start of a reply. If the method threw, that is the error.
    pub fn read_exception(&self) -> Result<()> {
        let mut number = self.read()?;
        if number == NOTED_APP_OPS_HEADER {
            self.skip_header()?;
            number = self.read()?;
        }
        if number == STRICT_MODE_HEADER {
            return self.skip_header();
        }
        let Some(code) = ExceptionCode::from_raw(number) else { return Ok(()) };

        let message = self.read::<Option<String>>()?.unwrap_or_default();
        self.skip_header()?;
        match code {
            ExceptionCode::ServiceSpecific => Err(Status::service_specific(self.read()?, message)),
            ExceptionCode::Parcelable => {
                self.skip_header().and(Err(Status::exception(code, message)))
            }
            _ => Err(Status::exception(code, message)),
        }
    }

    /// Skips a section whose size counts itself, or is zero if the section is absent.
    fn skip_header(&self) -> Result<()> {
        match non_null(self.read_length()?)? {
            0 => Ok(()),
            size @ 4.. => self.read_raw(size - 4).map(drop),
            size => Err(bad_value(format!("a reply header cannot be {size} bytes long"))),
        }
    }
}
