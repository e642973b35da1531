//! A process's mappings, as `/proc` lists them.

use std::ops::Range;

use softbinder_driver::proc_files::memfd_name;

use super::Tracee;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub(crate) addresses: Range<u64>,
    /// Such as `r-xp`.
    pub(crate) permissions: String,
    pub(crate) inode: u64,
    /// The file's path, a name such as `[heap]`, or nothing.
    pub(crate) name: String,
}

/// In ascending order. A process that has ended has none.
pub(crate) fn of(tracee: Tracee) -> Vec<Region> {
    let maps = std::fs::read(tracee.path("maps")).unwrap_or_default();
    String::from_utf8_lossy(&maps).lines().filter_map(Region::parse).collect()
}

/// Where a process has first mapped the memfd with this name and inode.
pub(crate) fn address_of(tracee: Tracee, name: &str, inode: u64) -> Option<u64> {
    let is_it = |region: &Region| region.inode == inode && region.is_memory_file(name);
    of(tracee).into_iter().find(is_it).map(|region| region.addresses.start)
}

impl Region {
    fn parse(line: &str) -> Option<Self> {
        let mut columns = line.splitn(6, ' ');
        let (start, end) = columns.next()?.split_once('-')?;
        let address = |hex| u64::from_str_radix(hex, 16).ok();
        Some(Self {
            addresses: address(start)?..address(end)?,
            permissions: columns.next()?.to_owned(),
            inode: columns.nth(2)?.parse().ok()?,
            name: columns.next().unwrap_or_default().trim_start().to_owned(),
        })
    }

    pub(crate) fn is_memory_file(&self, name: &str) -> bool {
        memfd_name(&self.name) == Some(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_may_be_absent_or_hold_spaces() {
        let named = Region::parse("1000-3000 r-xp 00000000 00:01 77     /memfd:a b (deleted)");
        let named = named.unwrap();
        assert_eq!((&named.addresses, named.inode), (&(0x1000..0x3000), 77));
        assert!(named.is_memory_file("a b") && !named.is_memory_file("a"));
        assert_eq!(Region::parse("1000-3000 rw-p 00000000 00:00 0 ").unwrap().name, "");
    }
}
