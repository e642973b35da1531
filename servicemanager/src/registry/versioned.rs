//! The registry behind the codes and replies of one version of Android.

use std::io::Write;
use std::sync::Mutex;
use std::time::Instant;

use softbinder::__services::{
    DUMP_FLAG_PRIORITY_ALL, DUMP_FLAG_PRIORITY_DEFAULT, IAdvisor, IServiceManager, Qpr1Service,
    WHY_MISSING,
};
use softbinder::{
    ExceptionCode, FromIBinder, Interface, Parcel, Remotable, Result, Status, StatusCode,
    ThreadState, TransactionCode,
};
use softbinder_abi::android::{LookupResult, Method, SERVICE_MANAGER, Version};

use super::Registry;
use super::advisor::Advisor;
use super::layout::{self, Call, Misfit};
use super::mismatch::{Callers, Lookalikes};
use crate::lock;

/// The C servicemanager answers every failure with -1.
const LEGACY_FAILURE: StatusCode = StatusCode::PermissionDenied;

pub struct Versioned {
    version: Version,
    registry: Registry,
    advisor: Advisor,
    callers: Mutex<Callers>,
}

impl Interface for Versioned {
    fn dump(&self, out: &mut dyn Write, args: &[String]) -> Result<()> {
        self.registry.dump(out, args)
    }
}

impl Remotable for Versioned {
    fn descriptor(&self) -> &str {
        SERVICE_MANAGER
    }

    fn on_transact(&self, code: TransactionCode, data: &Parcel, reply: &mut Parcel) -> Result<()> {
        if code == WHY_MISSING {
            data.enforce_interface(<dyn IAdvisor>::DESCRIPTOR)?;
            return <dyn IAdvisor>::on_transact(&self.advisor, code, data, reply);
        }
        let outcome = match layout::measure(self.version, code, data) {
            Ok(call) => self.serve(code, &call, data, reply),
            Err(misfit) => Err(self.refuse(misfit, code, data)),
        };
        outcome.map_err(|error| match self.version.is_legacy() {
            true => Status::transaction_failed(LEGACY_FAILURE, error.message()),
            // As in the code that Android generates for C++.
            false if error == StatusCode::UnexpectedNull => {
                Status::exception(ExceptionCode::NullPointer, error.message())
            }
            false => error,
        })
    }
}

impl Versioned {
    pub fn new(version: Version, registry: Registry, advisor: Advisor) -> Self {
        Self { version, registry, advisor, callers: Mutex::default() }
    }

    fn serve(
        &self,
        code: TransactionCode,
        call: &Call,
        data: &Parcel,
        reply: &mut Parcel,
    ) -> Result<()> {
        data.set_read_position(call.arguments)?;
        if self.version.is_legacy() {
            return self.serve_legacy(call.method, data, reply);
        }
        // libbinder takes callbacks only with its own mark.
        if let Some(mark) = data.token_mark() {
            call.binders.iter().for_each(|binder| binder.set_token_mark(mark));
        }
        if let Some(name) = &call.name {
            self.watch_for_unread_replies(code, name);
        }
        if self.version.lookup_result(call.method) == Some(LookupResult::Union) {
            return self.serve_qpr1_lookup(call.method, &data.read::<String>()?, reply);
        }
        <dyn IServiceManager>::on_transact(&self.registry, call.method.latest_code(), data, reply)
    }

    fn serve_qpr1_lookup(&self, method: Method, name: &str, reply: &mut Parcel) -> Result<()> {
        let found = match method {
            Method::GetService2 => self.registry.getService(name)?,
            _ => self.registry.checkService(name)?,
        };
        reply.write_no_exception()?;
        reply.write(&Qpr1Service::Binder(found))
    }

    fn serve_legacy(&self, method: Method, data: &Parcel, reply: &mut Parcel) -> Result<()> {
        let read_or = |default: i32| if data.has_more_data() { data.read() } else { Ok(default) };
        let found = match method {
            Method::GetService => self.registry.getService(&data.read::<String>()?)?,
            Method::CheckService => self.registry.checkService(&data.read::<String>()?)?,
            Method::AddService => {
                let name: String = data.read()?;
                let service = data.read_bare_binder()?.ok_or_else(|| {
                    Status::transaction_failed(LEGACY_FAILURE, "the service is null")
                })?;
                let (isolated, flags) = (data.read()?, read_or(DUMP_FLAG_PRIORITY_DEFAULT)?);
                self.registry.addService(&name, &service, isolated, flags)?;
                None
            }
            Method::ListServices => {
                let index: u32 = data.read()?;
                let names = self.registry.listServices(read_or(DUMP_FLAG_PRIORITY_ALL)?)?;
                return reply.write(names.get(index as usize).ok_or(LEGACY_FAILURE)?);
            }
            _ => return Err(StatusCode::UnknownTransaction.into()),
        };
        match found {
            Some(service) => reply.write_bare_binder(&service),
            None => reply.write(&0i32)?,
        }
        Ok(())
    }

    /// Gives the error that Android gives, with the hint as its text.
    fn refuse(&self, misfit: Misfit, code: TransactionCode, data: &Parcel) -> Status {
        let pid = ThreadState::get_calling_pid();
        let hint = Lookalikes::of_call(code, data).map(|others| others.hint(pid, self.version));
        if let Some(hint) = &hint
            && lock(&self.callers).is_news(pid)
        {
            tracing::warn!("{hint}");
        }
        let failed =
            |code, why: String| Status::transaction_failed(code, hint.clone().unwrap_or(why));
        match misfit {
            Misfit::Token => {
                failed(StatusCode::BadType, format!("the call has no token of {SERVICE_MANAGER}"))
            }
            Misfit::Code => failed(
                StatusCode::UnknownTransaction,
                format!("Android {}'s servicemanager has no method {code}", self.version),
            ),
            Misfit::Argument(error) => failed(
                error.transaction_error().unwrap_or(StatusCode::BadValue),
                error.message().to_owned(),
            ),
            Misfit::UnreadBytes(left) => Status::exception(
                ExceptionCode::BadParcelable,
                hint.unwrap_or_else(|| format!("the call has {left} bytes too many")),
            ),
        }
    }

    fn watch_for_unread_replies(&self, code: TransactionCode, name: &str) {
        let Some(others) = Lookalikes::of_lookup(code, self.version) else { return };
        if !self.registry.table().has_service(name) {
            return;
        }
        let (pid, mut callers) = (ThreadState::get_calling_pid(), lock(&self.callers));
        if callers.keeps_asking(pid, name, Instant::now()) && callers.is_news(pid) {
            tracing::warn!("{}", others.suspicion(pid, self.version, name));
        }
    }
}
