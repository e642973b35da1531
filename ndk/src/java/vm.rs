//! The way into Java from any thread: attaching, global references, and the class `Upcalls`.

use std::ffi::CStr;
use std::ptr::{self, NonNull};
use std::sync::OnceLock;

use jni_sys::{JNI_OK, JNI_VERSION_1_6, JavaVM, JavaVMAttachArgs, jmethodID, jobject, jvalue};
use softbinder::__bindings::{Call, OwnedBinder};
use softbinder::SpIBinder;

use super::env::{Class, Env, Object, Ref, Text, jni, modified_utf8};
use super::parcel::JavaParcel;
use super::throw::{Result, Throw};

static VM: OnceLock<Vm> = OnceLock::new();

thread_local! {
    static ATTACHMENT: Attachment = const { Attachment };
}

/// The JVM, with its class `Upcalls` and that class's static methods.
pub struct Vm {
    raw: *mut JavaVM,
    upcalls: jobject,
    thread_attached: jmethodID,
    transact: jmethodID,
    binder_died: jmethodID,
    reference: jmethodID,
    adopt: jmethodID,
    parcel: jmethodID,
}

// SAFETY: JNI lets every thread use the JVM, global references and method IDs.
unsafe impl Send for Vm {}
// SAFETY: as for `Send`.
unsafe impl Sync for Vm {}

natives! { NativeLibrary:
    fn version(env) -> Option<Text<'a>> {
        env.text(env!("CARGO_PKG_VERSION")).map(Some)
    }

    fn register(env, upcalls: Class) {
        let method = |name: &CStr, signature: &CStr| {
            // SAFETY: it is a class.
            let id = unsafe {
                jni!(env, GetStaticMethodID, upcalls.as_raw(), name.as_ptr(), signature.as_ptr())
            };
            env.check().map(|()| id)
        };
        let mut raw = ptr::null_mut();
        // SAFETY: `raw` is a place for the result.
        unsafe { jni!(env, GetJavaVM, &mut raw) };
        let vm = Vm {
            raw,
            thread_attached: method(c"threadAttached", c"()V")?,
            transact: method(c"transact", c"(Landroid/os/Binder;IJJI)Z")?,
            binder_died: method(c"binderDied", c"(Landroid/os/IBinder$DeathRecipient;J)V")?,
            reference: method(c"reference", c"(Ljava/lang/Object;)J")?,
            adopt: method(c"adopt", c"(J)Landroid/os/IBinder;")?,
            parcel: method(c"parcel", c"(Ljava/lang/Object;)J")?,
            // SAFETY: the reference is valid. The new one is kept for good.
            upcalls: unsafe { jni!(env, NewGlobalRef, upcalls.as_raw()) },
        };
        VM.get_or_init(|| vm);
        Ok(())
    }
}

impl Vm {
    /// For C, whose library may be loaded before Java has loaded this one.
    pub fn of(env: Env) -> Result<&'static Self> {
        if VM.get().is_none() {
            env.class(c"org/softbinder/internal/runtime/NativeLibrary")?;
        }
        let why = "the process has two copies of libbinder_ndk.so, and Java uses the other";
        VM.get().ok_or_else(|| Throw::new(c"java/lang/UnsatisfiedLinkError", why))
    }

    /// Runs `enter` on this thread, which is attached first if need be. `None` if the JVM has ended.
    #[inline]
    pub fn enter<T>(enter: impl FnOnce(&Self, Env) -> T) -> Option<T> {
        let (vm, mut raw) = (VM.get()?, ptr::null_mut());
        // SAFETY: `raw` is a place for the result.
        let is_attached =
            unsafe { ((**vm.raw).v1_4.GetEnv)(vm.raw, &mut raw, JNI_VERSION_1_6) } == JNI_OK;
        let (env, _until_return) = match is_attached {
            // SAFETY: it is this thread's, and nothing below this frame detaches the thread.
            true => (unsafe { Env::from_raw(NonNull::new(raw.cast())?) }, None),
            false => vm.attach()?,
        };
        Some(enter(vm, env))
    }

    /// As a daemon, or the pool would keep the JVM from ending. A thread stays attached until it
    /// ends. One that is ending gets the attachment to drop.
    #[cold]
    fn attach(&self) -> Option<(Env<'_>, Option<Attachment>)> {
        let is_ending = ATTACHMENT.try_with(|_| ()).is_err();
        let name = modified_utf8(std::thread::current().name().unwrap_or("Binder:native"));
        let (name, group, mut raw) = (name.as_ptr().cast_mut(), ptr::null_mut(), ptr::null_mut());
        let mut options = JavaVMAttachArgs { version: JNI_VERSION_1_6, name, group };
        let options = (&raw mut options).cast();
        // SAFETY: `raw` is a place for the result, and the name outlives the call.
        if unsafe { ((**self.raw).v1_4.AttachCurrentThreadAsDaemon)(self.raw, &mut raw, options) }
            != JNI_OK
        {
            return None;
        }
        // SAFETY: it is this thread's, until its `Attachment` is dropped.
        let env = unsafe { Env::from_raw(NonNull::new(raw.cast())?) };
        // SAFETY: the method takes no arguments.
        unsafe {
            jni!(env, CallStaticVoidMethodA, self.upcalls, self.thread_attached, ptr::null())
        };
        report_exception(env);
        Some((env, is_ending.then(|| Attachment)))
    }

    /// Whether the object knew the call's code.
    #[inline]
    pub fn transact(
        &self,
        env: Env,
        binder: Object,
        call: Call,
        data: &mut JavaParcel,
        reply: &mut JavaParcel,
    ) -> bool {
        let arguments = [
            jvalue { l: binder.as_raw() },
            jvalue { i: call.code as i32 },
            jvalue { j: ptr::from_mut(data).expose_provenance() as i64 },
            jvalue { j: ptr::from_mut(reply).expose_provenance() as i64 },
            jvalue { i: call.flags as i32 },
        ];
        // SAFETY: the arguments fit the signature, and Java forgets the parcels before it returns.
        let is_known = unsafe {
            jni!(env, CallStaticBooleanMethodA, self.upcalls, self.transact, arguments.as_ptr())
        };
        !report_exception(env) && is_known
    }

    pub fn binder_died(&self, env: Env, recipient: Object, binder: SpIBinder) {
        let arguments = [jvalue { l: recipient.as_raw() }, hand_over(binder)];
        // SAFETY: the arguments fit the signature.
        unsafe {
            jni!(env, CallStaticVoidMethodA, self.upcalls, self.binder_died, arguments.as_ptr())
        };
        report_exception(env);
    }

    /// `None` for an object that is no binder.
    pub fn to_binder(&self, env: Env, object: Object) -> Result<Option<OwnedBinder>> {
        let reference = self.long_of(env, self.reference, object)?;
        // SAFETY: the method gives a reference or 0, which is how the type is laid out.
        Ok(unsafe { std::mem::transmute::<i64, Option<OwnedBinder>>(reference) })
    }

    /// `None` for an object that is no parcel.
    pub fn to_parcel<'p>(
        &self,
        env: Env,
        object: Object,
    ) -> Result<Option<NonNull<JavaParcel<'p>>>> {
        let address = self.long_of(env, self.parcel, object)?;
        Ok(NonNull::new(ptr::with_exposed_provenance_mut(address as usize)))
    }

    pub fn to_java<'a>(&self, env: Env<'a>, binder: SpIBinder) -> Result<Option<Object<'a>>> {
        let argument = hand_over(binder);
        // SAFETY: the argument fits the signature, and the result is an object or null.
        let object = unsafe {
            Ref::from_raw(jni!(env, CallStaticObjectMethodA, self.upcalls, self.adopt, &argument))
        };
        env.check().map(|()| object)
    }

    fn long_of(&self, env: Env, method: jmethodID, object: Object) -> Result<i64> {
        let argument = jvalue { l: object.as_raw() };
        // SAFETY: both callers name a method from an object to a long.
        let value = unsafe { jni!(env, CallStaticLongMethodA, self.upcalls, method, &argument) };
        env.check().map(|()| value)
    }
}

fn hand_over(binder: SpIBinder) -> jvalue {
    // SAFETY: it is laid out as a pointer.
    jvalue { j: unsafe { std::mem::transmute::<OwnedBinder, i64>(binder.into()) } }
}

/// Prints and clears an exception that has no Java frame to go to, and says whether there was one.
#[inline]
fn report_exception(env: Env) -> bool {
    // SAFETY: it takes nothing but `env`.
    env.check().inspect_err(|_| unsafe { jni!(env, ExceptionDescribe) }).is_err()
}

/// Detaches the thread when it is dropped.
struct Attachment;

impl Drop for Attachment {
    fn drop(&mut self) {
        if let Some(vm) = VM.get() {
            // SAFETY: this library attached the thread, which has no Java frame left.
            unsafe { ((**vm.raw).v1_4.DetachCurrentThread)(vm.raw) };
        }
    }
}

/// Keeps a Java object alive, for any thread.
pub struct Global(Object<'static>);

// SAFETY: JNI lets every thread use and delete a global reference.
unsafe impl Send for Global {}
// SAFETY: as for `Send`.
unsafe impl Sync for Global {}

impl Global {
    pub fn new(env: Env, object: Object) -> Result<Self> {
        // SAFETY: the reference is valid, and the new one is until `drop`.
        let global = unsafe { Ref::from_raw(jni!(env, NewGlobalRef, object.as_raw())) };
        global
            .map(Self)
            .ok_or_else(|| Throw::new(c"java/lang/OutOfMemoryError", "global references"))
    }

    pub fn get(&self) -> Object<'_> {
        self.0
    }
}

impl Drop for Global {
    fn drop(&mut self) {
        // SAFETY: it is a global reference, and this is its last use.
        Vm::enter(|_, env| unsafe { jni!(env, DeleteGlobalRef, self.0.as_raw()) });
    }
}
