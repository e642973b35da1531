//! `android.os.Binder`: objects that Java serves.
//!
//! A Java object owns a [`Holder`]. While anybody holds the native object that it makes, that keeps
//! the Java object alive. Afterwards only Java's own references do.

use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use softbinder::__bindings::{
    self, BorrowedBinder, Call, CursorParcel, ForeignObject, OwnedBinder,
};
use softbinder::{SpIBinder, Stability, StatusCode, WpIBinder};

use super::env::{Object, Text};
use super::parcel::JavaParcel;
use super::throw::{ILLEGAL_STATE, Throw};
use super::vm::{Global, Vm};
use crate::boundary::lock;

/// What `NativeAllocationRegistry` calls once the Java object is gone.
pub type Finalizer<T> = Option<extern "C" fn(Box<T>)>;

pub extern "C" fn finalize<T>(_owned: Box<T>) {}

#[derive(Default)]
struct Holder {
    state: Mutex<State>,
    is_vintf: Arc<AtomicBool>,
}

#[derive(Default)]
struct State {
    object: Option<WpIBinder>,
    extension: Option<SpIBinder>,
}

struct JavaBinder {
    object: Global,
    descriptor: String,
    is_vintf: Arc<AtomicBool>,
}

impl ForeignObject for JavaBinder {
    fn descriptor(&self) -> &str {
        &self.descriptor
    }

    fn stability(&self) -> Stability {
        if self.is_vintf.load(Ordering::Relaxed) { Stability::Vintf } else { Stability::Local }
    }

    fn serve(
        &self,
        call: Call<'_>,
        data: CursorParcel<'_>,
        reply: &mut CursorParcel<'static>,
    ) -> softbinder::Result<()> {
        let (mut data, mut answer) =
            (JavaParcel::new(data), JavaParcel::new(std::mem::take(reply)));
        let is_known =
            Vm::enter(|vm, env| vm.transact(env, self.object.get(), call, &mut data, &mut answer));
        *reply = answer.contents;
        match is_known {
            Some(true) => Ok(()),
            Some(false) => Err(StatusCode::UnknownTransaction.into()),
            None => Err(StatusCode::DeadObject.into()),
        }
    }
}

natives! { NativeBinder:
    fn createHolder(_) -> Option<Box<Holder>> {
        Ok(Some(Box::default()))
    }

    fn finalizer(_) -> Finalizer<Holder> {
        Ok(Finalizer::Some(finalize))
    }

    fn free(_, function: Option<extern "C" fn(*mut c_void)>, pointer: *mut c_void) {
        function.ok_or_else(Throw::null)?(pointer);
        Ok(())
    }

    fn setVintf(_, holder: &Holder, is_vintf: bool) {
        holder.is_vintf.store(is_vintf, Ordering::Relaxed);
        Ok(())
    }

    fn setExtension(_, holder: &Holder, extension: Option<OwnedBinder>) {
        let extension = extension.map(SpIBinder::from);
        let mut state = lock(&holder.state);
        if let Some(object) = state.object.as_ref().and_then(WpIBinder::promote) {
            let refusal =
                || Throw::new(ILLEGAL_STATE, "a binder that is in use keeps its extension");
            object.set_extension(extension.as_ref().ok_or_else(refusal)?).map_err(|_| refusal())?;
        }
        state.extension = extension;
        Ok(())
    }

    fn extension(_, holder: &Holder) -> Option<OwnedBinder> {
        Ok(lock(&holder.state).extension.clone().map(OwnedBinder::from))
    }

    fn reference(
        env,
        holder: &Holder,
        binder: Object,
        descriptor: Option<Text>,
    ) -> Option<OwnedBinder> {
        let mut state = lock(&holder.state);
        if let Some(object) = state.object.as_ref().and_then(WpIBinder::promote) {
            return Ok(Some(object.into()));
        }
        let object = __bindings::new_object(JavaBinder {
            object: Global::new(env, binder)?,
            descriptor: if descriptor.is_some() { env.string(descriptor)? } else { String::new() },
            is_vintf: Arc::clone(&holder.is_vintf),
        });
        if let Some(extension) = &state.extension {
            object.set_extension(extension)?;
        }
        state.object = Some(object.downgrade());
        Ok(Some(object.into()))
    }

    fn javaObject(env, binder: BorrowedBinder) -> Option<Object<'a>> {
        let binder = binder.get();
        Ok(__bindings::foreign_object::<JavaBinder>(&binder)
            .and_then(|it| env.local(it.object.get())))
    }

    fn release(_, _binder: OwnedBinder) {
        Ok(())
    }
}
