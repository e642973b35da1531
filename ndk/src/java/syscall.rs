//! Linux's system calls for `android.system.Os`, and the numbers inside `java.io.FileDescriptor`.

use std::ffi::{c_long, c_void};
use std::io;

use jni_sys::jfieldID;

use super::constants::{OS_CONSTANTS, SYSTEM_CALLS};
use super::env::{Bytes, Class, Env, Longs, Object, Ref, Refs, Text, jni, kind, modified_utf8};
use super::throw::{ILLEGAL_ARGUMENT, Result, Throw};

const ARGUMENTS: usize = 6;

fn system_call(name: &str) -> Result<c_long> {
    let found = SYSTEM_CALLS.iter().find(|(known, _)| known.strip_prefix("SYS_") == Some(name));
    let unknown =
        || Throw::new(ILLEGAL_ARGUMENT, format_args!("{name} is not among the system calls"));
    found.map(|&(_, number)| number).ok_or_else(unknown)
}

/// The JDK keeps the number private, which JNI ignores.
fn number_field(env: Env) -> Result<jfieldID> {
    let class = env.class(c"java/io/FileDescriptor")?;
    // SAFETY: it is a class.
    let field = unsafe { jni!(env, GetFieldID, class.as_raw(), c"fd".as_ptr(), c"I".as_ptr()) };
    env.check().map(|()| field)
}

natives! { Syscall:
    fn invoke(env, name: Option<Text>, values: Longs, buffers: Refs<kind::Array<u8>>) -> i64 {
        let (number, mut arguments) = (system_call(&env.string(name)?)?, [0; ARGUMENTS]);
        env.copy_longs(values, &mut arguments)?;
        // Copies, because the collector must be free to move the arrays while a call blocks.
        let mut copies: Vec<(Bytes, Vec<u8>)> = Vec::new();
        for (index, argument) in arguments.iter_mut().enumerate() {
            if let Some(buffer) = env.element(buffers, index)? {
                let mut copy = vec![0; env.length(buffer)];
                env.copy_bytes(buffer, 0, &mut copy)?;
                *argument = copy.as_mut_ptr().expose_provenance() as i64;
                copies.push((buffer, copy));
            }
        }
        let [a, b, c, d, e, f] = arguments;
        // SAFETY: Java passes what the call expects, with buffers that are long enough.
        let result = match unsafe { libc::syscall(number, a, b, c, d, e, f) } {
            -1 => -i64::from(io::Error::last_os_error().raw_os_error().unwrap_or(libc::EIO)),
            result => result,
        };
        copies.into_iter().try_for_each(|(buffer, copy)| env.set_bytes(buffer, &copy))?;
        Ok(result)
    }

    fn number(env, fd: Option<Object>) -> i32 {
        let (fd, field) = (fd.ok_or_else(Throw::null)?, number_field(env)?);
        // SAFETY: the object is a `FileDescriptor`, and the field an int.
        Ok(unsafe { jni!(env, GetIntField, fd.as_raw(), field) })
    }

    fn setNumber(env, fd: Option<Object>, number: i32) {
        let (fd, field) = (fd.ok_or_else(Throw::null)?, number_field(env)?);
        // SAFETY: the object is a `FileDescriptor`, and the field an int.
        unsafe { jni!(env, SetIntField, fd.as_raw(), field, number) };
        Ok(())
    }

    fn setConstants(env, class: Class) {
        for (name, value) in OS_CONSTANTS {
            let (class, name) = (class.as_raw(), modified_utf8(name));
            // SAFETY: it is a class.
            let field = unsafe { jni!(env, GetStaticFieldID, class, name.as_ptr(), c"I".as_ptr()) };
            env.check()?;
            // SAFETY: the field is a static int of that class.
            unsafe { jni!(env, SetStaticIntField, class, field, *value) };
        }
        Ok(())
    }

    fn describe(env, errno: i32) -> Option<Text<'a>> {
        let text = io::Error::from_raw_os_error(errno).to_string();
        env.text(text.split(" (os error").next().unwrap_or_default()).map(Some)
    }

    fn sysconf(_, name: i32) -> i64 {
        // SAFETY: it takes any number.
        Ok(unsafe { libc::sysconf(name) })
    }

    fn wrap(env, address: *mut c_void, length: i32) -> Option<Object<'a>> {
        // SAFETY: Java has mapped that memory, and keeps it for as long as the buffer.
        Ok(unsafe { Ref::from_raw(jni!(env, NewDirectByteBuffer, address, length.into())) })
    }

    fn address(env, buffer: Option<Object>) -> usize {
        let buffer = buffer.ok_or_else(Throw::null)?;
        // SAFETY: the object is a buffer.
        Ok(unsafe { jni!(env, GetDirectBufferAddress, buffer.as_raw()) }.addr())
    }
}
