//! Who is calling, and the `long` in which Java saves that.

use softbinder::__bindings::{Identity, own_uid};

/// Android's token has the uid above the pid, and this bit of the pid for `is_explicit`.
const EXPLICIT: i32 = 1 << 30;

/// Stands for this process's uid, which changes from one test's app to the next. A looper that
/// outlives them compares tokens.
const OWN_UID: u32 = u32::MAX;

fn to_token(Identity { pid, uid, is_explicit }: Identity) -> i64 {
    let is_own = uid == own_uid() && pid == std::process::id() as i32;
    let uid = if is_own { OWN_UID } else { uid };
    let pid = if is_explicit { pid | EXPLICIT } else { pid };
    (u64::from(uid) << 32 | u64::from(pid as u32)) as i64
}

fn from_token(token: i64) -> Identity {
    let (uid, pid) = ((token >> 32) as u32, token as i32);
    let is_explicit = pid >= 0 && pid & EXPLICIT != 0;
    Identity {
        pid: if is_explicit { pid & !EXPLICIT } else { pid },
        uid: if uid == OWN_UID { own_uid() } else { uid },
        is_explicit,
    }
}

natives! { NativeBinder:
    fn callingPid(_) -> i32 {
        Ok(Identity::current().pid)
    }

    fn callingUid(_) -> u32 {
        Ok(Identity::current().uid)
    }

    fn isServing(_) -> bool {
        Ok(softbinder::is_handling_transaction())
    }

    fn hasExplicitIdentity(_) -> bool {
        Ok(Identity::current().is_explicit)
    }

    fn clearIdentity(_) -> i64 {
        let token = to_token(Identity::current());
        Identity::cleared().assume();
        Ok(token)
    }

    fn restoreIdentity(_, token: i64) {
        from_token(token).assume();
        Ok(())
    }
}
