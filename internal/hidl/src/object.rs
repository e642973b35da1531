//! A local object of HIDL, with the methods of `IBase`.

use softbinder::__bindings::{self, Call, CursorParcel, ForeignObject};
use softbinder::{Parcel, Result, SpIBinder, Stability, Status, StatusCode};
use softbinder_abi::hidl::{BASE, Method};

use crate::HidlParcel;

/// `DebugInfo.Architecture`.
const IS_64BIT: u64 = 1;

/// What an object has besides the methods of `IBase`.
pub trait Object: Send + Sync + 'static {
    /// Its interfaces, from its own to `IBase`.
    fn chain(&self) -> &[&str];

    /// Serves a call whose token has been read. `reply` has its header of success already.
    fn serve(&self, method: Method, data: &Parcel, reply: &mut Parcel) -> Result<()>;
}

/// Makes `object` a local object.
pub fn new_object(object: impl Object) -> SpIBinder {
    __bindings::new_object(WithBase(object))
}

struct WithBase<T>(T);

impl<T: Object> WithBase<T> {
    fn answer(&self, code: u32, data: &Parcel, reply: &mut Parcel) -> Result<()> {
        let method = Method::find(self.descriptor(), code).ok_or(StatusCode::UnknownTransaction)?;
        let interface = method.signature().interface;
        if data.read_hidl_token().ok() != Some(interface) {
            let message = format!("the call has no HIDL token of {interface}");
            return Err(Status::transaction_failed(StatusCode::BadType, message));
        }
        reply.write_no_exception()?;
        match method {
            Method::InterfaceChain => reply.write_hidl_strings(self.0.chain()),
            Method::InterfaceDescriptor => reply.write_hidl_string(self.descriptor()),
            Method::GetDebugInfo => {
                let (pid, pointer) = (std::process::id().into(), 0);
                let info = [pid, pointer, IS_64BIT].map(u64::to_le_bytes);
                reply.write_buffer(info.as_flattened(), None);
            }
            // Only a `.hal` file has a hash.
            Method::GetHashChain => return Err(StatusCode::UnknownTransaction.into()),
            _ if interface == BASE => {}
            _ => self.0.serve(method, data, reply)?,
        }
        Ok(())
    }
}

impl<T: Object> ForeignObject for WithBase<T> {
    fn descriptor(&self) -> &str {
        self.0.chain().first().unwrap_or(&BASE)
    }

    fn stability(&self) -> Stability {
        Stability::Local
    }

    fn serve(
        &self,
        call: Call<'_>,
        data: CursorParcel<'_>,
        reply: &mut CursorParcel<'static>,
    ) -> Result<()> {
        reply.write(|reply| self.answer(call.code, data.as_parcel(), reply))
    }
}
