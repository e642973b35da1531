//! What a local object tells others when it is sent: its stability, and its wishes to the driver.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once};

use softbinder::{__bindings, SpIBinder, Stability, StatusCode};

use crate::binder::AIBinder;
use crate::boundary::{Result, demand, lock, misuse, refuse, warn};
use crate::class::Service;

// The flags of a `flat_binder_object`. Only Android's kernels know the policy and `INHERIT_RT`.
const PRIORITY_MASK: u32 = 0xff;
const POLICY_SHIFT: u32 = 9;
const POLICY_MASK: u32 = 3 << POLICY_SHIFT;
const INHERIT_RT: u32 = 0x800;
const SECURITY_CONTEXT: u32 = 0x1000;

const SCHED_OTHER: c_int = 0;
const SCHED_FIFO: c_int = 1;
const SCHED_RR: c_int = 2;

/// Whether new objects ask not to be served at a background priority.
static AVOIDS_BACKGROUND: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
pub struct Marks(Mutex<State>);

#[derive(Default)]
struct State {
    stability: Option<Stability>,
    /// The driver reads an object's flags only when it first sees the object.
    was_sent: bool,
}

impl State {
    fn current(&self) -> Option<Stability> {
        self.stability.or(self.was_sent.then_some(Stability::System))
    }
}

impl Marks {
    pub fn stability_to_send(&self) -> Stability {
        let mut state = lock(&self.0);
        state.was_sent = true;
        state.stability.unwrap_or_default()
    }
}

/// Refuses a call that would cross between the system and the vendor partition on a device.
#[inline]
pub fn check_partition(target: &SpIBinder, is_from_vendor: bool) -> Result {
    if !target.is_remote() {
        return Ok(());
    }
    let (has, caller) = match (target.stability(), is_from_vendor) {
        (Stability::Vendor, false) => ("vendor", "system"),
        (Stability::System, true) => ("system", "vendor"),
        _ => return Ok(()),
    };
    let why = format_args!(
        "{caller} code cannot call {target:?}, which has {has} stability; \
         an interface between the two needs @VintfStability"
    );
    Err(refuse(StatusCode::BadType, why))
}

fn local<'a>(binder: &'a SpIBinder, function: &str) -> &'a Marks {
    let service = Service::of(binder);
    service.unwrap_or_else(|| misuse(format_args!("{function}: {binder:?} is not local"))).marks()
}

/// Sets a mark that is new, repeated, or in place of `replaces`.
fn mark(function: &str, binder: Option<AIBinder>, wanted: Stability, replaces: Option<Stability>) {
    let binder = demand(binder, function).get();
    let mut state = lock(&local(&binder, function).0);
    if let Some(current) = state.current().filter(|&it| it != wanted && Some(it) != replaces) {
        misuse(format_args!("{function}: {:?} already has {current:?} stability", *binder));
    }
    state.stability = Some(wanted);
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_markSystemStability(binder: Option<AIBinder>) {
    mark("AIBinder_markSystemStability", binder, Stability::System, None);
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_markVendorStability(binder: Option<AIBinder>) {
    mark("AIBinder_markVendorStability", binder, Stability::Vendor, None);
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_markVintfStability(binder: Option<AIBinder>) {
    mark("AIBinder_markVintfStability", binder, Stability::Vintf, None);
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_forceDowngradeToSystemStability(binder: Option<AIBinder>) {
    let function = "AIBinder_forceDowngradeToSystemStability";
    mark(function, binder, Stability::System, Some(Stability::Vintf));
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_forceDowngradeToVendorStability(binder: Option<AIBinder>) {
    let function = "AIBinder_forceDowngradeToVendorStability";
    mark(function, binder, Stability::Vendor, Some(Stability::Vintf));
}

/// What an object is marked with. Asking a local one for its `stability` would count as sending it.
fn declared(function: &str, binder: Option<AIBinder>) -> Stability {
    let binder = demand(binder, function).get();
    match Service::of(&binder) {
        Some(service) => lock(&service.marks().0).current().unwrap_or_default(),
        None => binder.stability(),
    }
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_isSystemStable(binder: Option<AIBinder>) -> bool {
    declared("AIBinder_isSystemStable", binder) == Stability::System
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_isVendorStable(binder: Option<AIBinder>) -> bool {
    declared("AIBinder_isVendorStable", binder) == Stability::Vendor
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_requiresVintfDeclaration(binder: Option<AIBinder>) -> bool {
    declared("AIBinder_requiresVintfDeclaration", binder) == Stability::Vintf
}

fn set_flags(function: &str, binder: Option<AIBinder>, mask: u32, bits: u32) {
    let binder = demand(binder, function).get();
    if lock(&local(&binder, function).0).was_sent {
        misuse(format_args!("{function}: {:?} has already been sent", *binder));
    }
    __bindings::set_object_flags(&binder, mask, bits);
}

/// Gives a new object the least priority that the process has chosen: nice 0 instead of 19.
pub fn set_default_priority(binder: &SpIBinder) {
    if AVOIDS_BACKGROUND.load(Ordering::Relaxed) {
        __bindings::set_object_flags(binder, PRIORITY_MASK, 0);
    }
}

#[unsafe(no_mangle)]
extern "C" fn ABinderProcess_disableBackgroundScheduling(is_disabled: bool) {
    AVOIDS_BACKGROUND.store(is_disabled, Ordering::Relaxed);
}

fn warn_of_priorities() {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        warn(
            "an object asks for a scheduling priority: the daemon never changes one, \
             and only Android's kernels know real-time policies",
        );
    });
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_setRequestingSid(binder: Option<AIBinder>, is_wanted: bool) {
    let bits = if is_wanted { SECURITY_CONTEXT } else { 0 };
    set_flags("AIBinder_setRequestingSid", binder, SECURITY_CONTEXT, bits);
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_setMinSchedulerPolicy(
    binder: Option<AIBinder>,
    policy: c_int,
    priority: c_int,
) {
    let function = "AIBinder_setMinSchedulerPolicy";
    if !matches!((policy, priority), (SCHED_OTHER, -20..=19) | (SCHED_FIFO | SCHED_RR, 1..=99)) {
        misuse(format_args!("{function}: policy {policy} has no priority {priority}"));
    }
    let bits = (policy as u32) << POLICY_SHIFT | priority as u32 & PRIORITY_MASK;
    set_flags(function, binder, POLICY_MASK | PRIORITY_MASK, bits);
    warn_of_priorities();
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_setInheritRt(binder: Option<AIBinder>, is_wanted: bool) {
    set_flags("AIBinder_setInheritRt", binder, INHERIT_RT, if is_wanted { INHERIT_RT } else { 0 });
    if is_wanted {
        warn_of_priorities();
    }
}
