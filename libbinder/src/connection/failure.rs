//! Turning the driver's failures into a [`Status`].

use softbinder_abi::client::{ConnectError, DEFAULT_AREA_SIZE, DISCONNECTED};
use softbinder_abi::kernel::br::{BR_DEAD_REPLY, BR_FROZEN_REPLY};
use softbinder_abi::kernel::{Errno, ExtendedError, Reason, Refusal, ioctl};

use super::port::Port;
use crate::{DeliveryFailure, DeliveryFailureKind, Status, StatusCode};

/// What a thread knows of the call for which it got a failure.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub handle: u32,
    pub size: usize,
    pub is_oneway: bool,
    /// The driver took the call, so it is the reply that failed.
    pub was_accepted: bool,
}

pub(super) fn to_connect(error: ConnectError) -> Status {
    Status::transaction_failed(StatusCode::NoInit, error.to_string())
}

#[cold]
pub(super) fn disconnected() -> Status {
    DeliveryFailure::DISCONNECTED.into()
}

#[cold]
pub(super) fn dead() -> Status {
    DeliveryFailure::new(Refusal::new(Reason::Dead, 0)).into()
}

#[cold]
pub(super) fn of_ioctl(errno: Errno) -> Status {
    let code = match errno {
        DISCONNECTED => return disconnected(),
        Errno::PERM => StatusCode::PermissionDenied,
        _ => StatusCode::FailedTransaction,
    };
    Status::transaction_failed(code, format!("the driver refused a request: {errno}"))
}

/// Explains the return `code`, which has just ended `attempt`.
#[cold]
pub(super) fn of_transaction(port: &mut Port, code: u32, attempt: Attempt) -> Status {
    let (kind, reason) = match code {
        BR_DEAD_REPLY if attempt.handle == 0 => {
            (DeliveryFailureKind::Dead, Reason::NoContextManager)
        }
        BR_DEAD_REPLY => (DeliveryFailureKind::Dead, Reason::Dead),
        BR_FROZEN_REPLY => (DeliveryFailureKind::Frozen, Reason::Frozen),
        _ => return refused(port, attempt),
    };
    // The return decides what happened. The daemon's account only adds the pid.
    let account = port.last_refusal().map(DeliveryFailure::new).filter(|it| it.kind() == kind);
    account.unwrap_or(DeliveryFailure::new(Refusal::new(reason, 0))).into()
}

fn refused(port: &mut Port, attempt: Attempt) -> Status {
    let refusal = port.last_refusal().unwrap_or_else(|| {
        // Kernels before 6.0 lack this request, which leaves the reason unknown.
        let mut extended = ExtendedError::default();
        let _ = port.ioctl(ioctl::BINDER_GET_EXTENDED_ERROR, &mut extended);
        infer_refusal(extended.param.wrapping_neg(), attempt)
    });
    DeliveryFailure::new(refusal).into()
}

/// A kernel gives only an errno, and one for all lack of space. The receiver's area is taken to
/// have Android's usual size.
fn infer_refusal(errno: i32, attempt: Attempt) -> Refusal {
    let room = if attempt.is_oneway { DEFAULT_AREA_SIZE / 2 } else { DEFAULT_AREA_SIZE };
    let size = if attempt.was_accepted { 0 } else { attempt.size };
    let reason = match (1..4096).contains(&errno).then(|| Errno::from_raw_os_error(errno)) {
        Some(Errno::NOSPC) if size > room => Reason::TooLarge,
        Some(Errno::NOSPC) if attempt.is_oneway => Reason::OnewaySpaceFull,
        Some(Errno::NOSPC) => Reason::AreaFull,
        _ => Reason::Unknown,
    };
    Refusal::new(reason, 0).with_sizes(size as u64, 0, 0)
}
