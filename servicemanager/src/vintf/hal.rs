//! The instances that one `<hal>` declares, by `<fqname>` or by `<interface>`.

use std::mem::discriminant;
use std::net::SocketAddr;

use softbinder_abi::hidl::{self, is_identifier, is_package};

use super::document::Element;
use super::{Format, VintfError, VintfInstance};
use crate::registry::{check_hidl_name, check_name};

type Result<T> = std::result::Result<T, VintfError>;

/// What an AIDL HAL without a `<version>` has.
const DEFAULT_VERSION: u32 = 1;
/// Each `<version>` of a HIDL HAL repeats its instances, so a small file could declare millions.
const MAX_VERSIONS: usize = 16;

pub struct Hal {
    pub instances: Vec<VintfInstance>,
    pub is_override: bool,
    /// What its instances have in common.
    template: VintfInstance,
}

impl Hal {
    pub fn read(hal: Element<'_>) -> Result<Self> {
        hal.check_spelling(&["name", "version", "fqname", "interface", "transport"])?;
        let name = hal.required("name")?;
        let package = Some(name.text()).filter(|text| is_package(text));
        let package =
            package.ok_or_else(|| name.expected("a package such as android.hardware.light"))?;
        let transport = hal.optional("transport")?;
        let format = match hal.attribute("format").unwrap_or("hidl") {
            "aidl" => Format::Aidl,
            "hidl" => Format::Hidl { major: 0, is_passthrough: is_passthrough(transport)? },
            "native" => Format::Native,
            other => {
                return Err(
                    hal.error(format_args!("the format is aidl, hidl or native, not {other:?}"))
                );
            }
        };
        let is_override = match hal.attribute("override").unwrap_or("false") {
            "true" | "1" => true,
            "false" | "0" => false,
            other => {
                return Err(hal.error(format_args!("override is true or false, not {other:?}")));
            }
        };
        let apex = hal.attribute("updatable-via-apex").filter(|apex| !apex.is_empty());
        let template = VintfInstance {
            name: String::new(),
            version: (format == Format::Aidl).then(|| aidl_version(hal)).transpose()?,
            place: String::new(),
            format,
            package,
            apex: apex.map(str::to_owned),
            address: transport.map(address).transpose()?.flatten(),
        };

        let mut this = Self { instances: Vec::new(), is_override, template };
        let versions = if format == Format::Aidl { Vec::new() } else { dotted_versions(hal)? };
        hal.children("fqname").try_for_each(|fqname| this.read_fqname(fqname))?;
        hal.children("interface").try_for_each(|it| this.read_interface(it, &versions))?;
        if format == Format::Aidl && this.instances.is_empty() && !is_override {
            return Err(hal.error("this <hal> has no instance; add <fqname>IFoo/default</fqname>"));
        }
        Ok(this)
    }

    /// Whether this, as an override, takes the place of an `earlier` instance. Without instances, it
    /// removes the HAL. The major versions of a HIDL HAL are HALs of their own.
    pub fn replaces(&self, earlier: &VintfInstance) -> bool {
        let major = |of: &VintfInstance| match of.format {
            Format::Hidl { major, .. } => Some(major),
            Format::Aidl | Format::Native => None,
        };
        earlier.package == self.template.package
            && discriminant(&earlier.format) == discriminant(&self.template.format)
            && (self.instances.is_empty()
                || self.instances.iter().any(|it| major(it) == major(earlier)))
    }

    fn read_fqname(&mut self, fqname: Element<'_>) -> Result<()> {
        let text = fqname.text();
        let malformed = || {
            fqname.expected(match self.template.format {
                Format::Aidl => "a name such as IFoo/default",
                Format::Hidl { .. } => {
                    "a name such as @1.0::IFoo/default, or format=\"aidl\" in <hal>"
                }
                Format::Native => "a name such as @1.0/default",
            })
        };
        let (head, instance) = text.split_once('/').ok_or_else(malformed)?;
        let (version, interface) = match head.strip_prefix('@') {
            Some(rest) => {
                let (version, interface) = rest.split_once("::").unwrap_or((rest, ""));
                (Some(hidl::Version::parse(version).ok_or_else(malformed)?), interface)
            }
            None => (None, head),
        };
        let is_well_formed = match self.template.format {
            Format::Aidl => version.is_none() && is_identifier(interface),
            Format::Hidl { .. } => version.is_some() && is_identifier(interface),
            Format::Native => version.is_some(),
        };
        if !is_well_formed {
            return Err(malformed());
        }
        self.declare(fqname, version, interface, instance)
    }

    fn read_interface(&mut self, interface: Element<'_>, versions: &[hidl::Version]) -> Result<()> {
        interface.check_spelling(&["name", "instance"])?;
        let name = match (self.template.format, interface.required("name")) {
            (Format::Native, _) => String::new(),
            (_, Ok(name)) if is_identifier(&name.text()) => name.text(),
            (_, name) => return Err(name?.expected("a name such as IFoo, without its package")),
        };
        let versions: Vec<_> = match self.template.format {
            Format::Hidl { .. } if versions.is_empty() => {
                return Err(interface.error(
                    "an <interface> of HIDL needs a <version>; for AIDL, write <hal format=\"aidl\">",
                ));
            }
            Format::Hidl { .. } => versions.iter().copied().map(Some).collect(),
            Format::Aidl | Format::Native => vec![None],
        };
        if interface.children("instance").next().is_none() {
            return Err(interface.error("this <interface> has no <instance>"));
        }
        for instance in interface.children("instance") {
            for &version in &versions {
                self.declare(instance, version, &name, &instance.text())?;
            }
        }
        Ok(())
    }

    fn declare(
        &mut self,
        at: Element<'_>,
        version: Option<hidl::Version>,
        interface: &str,
        instance: &str,
    ) -> Result<()> {
        if instance.is_empty() {
            return Err(at.expected("an instance such as default"));
        }
        let mut new = VintfInstance { place: at.place(), ..self.template.clone() };
        let package = &new.package;
        new.name = match (&mut new.format, version) {
            (Format::Hidl { major, .. }, Some(version)) => {
                *major = version.major;
                format!("{package}@{version}::{interface}/{instance}")
            }
            (Format::Native, _) => format!("{package}/{instance}"),
            _ => format!("{package}.{interface}/{instance}"),
        };
        let check = if new.is_hidl() { check_hidl_name } else { check_name };
        check(&new.name).map_err(|reason| at.error(reason))?;
        self.instances.push(new);
        Ok(())
    }
}

fn aidl_version(hal: Element<'_>) -> Result<u32> {
    let Some(version) = hal.optional("version")? else { return Ok(DEFAULT_VERSION) };
    let number = version.text().parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| version.expected("one whole number from 1 on, as the HAL is AIDL"))
}

fn dotted_versions(hal: Element<'_>) -> Result<Vec<hidl::Version>> {
    if let Some(excess) = hal.children("version").nth(MAX_VERSIONS) {
        return Err(excess.error(format_args!("a <hal> has at most {MAX_VERSIONS} versions")));
    }
    let read = |version: Element<'_>| {
        hidl::Version::parse(&version.text())
            .ok_or_else(|| version.expected("a version such as 1.0, or format=\"aidl\" in <hal>"))
    };
    hal.children("version").map(read).collect()
}

fn is_passthrough(transport: Option<Element<'_>>) -> Result<bool> {
    let Some(transport) = transport else { return Ok(false) };
    match transport.text().as_str() {
        "hwbinder" => Ok(false),
        "passthrough" => Ok(true),
        _ => Err(transport.expected("hwbinder or passthrough")),
    }
}

fn address(transport: Element<'_>) -> Result<Option<SocketAddr>> {
    let parse = |ip: Option<&str>, port: Option<&str>| {
        Some(SocketAddr::new(ip?.parse().ok()?, port?.parse().ok()?))
    };
    match (transport.attribute("ip"), transport.attribute("port")) {
        (None, None) => Ok(None),
        (ip, port) => parse(ip, port).map(Some).ok_or_else(|| {
            transport.error("expected an address such as ip=\"192.0.2.1\" port=\"5000\"")
        }),
    }
}
