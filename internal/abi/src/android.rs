//! What differs between the versions of Android: the servicemanager's codes, the interface token,
//! and the stability word that follows a binder.

use std::fmt;
use std::str::FromStr;

use Method::*;

use crate::kernel::TransactionFlags;

/// The interface of the object at handle 0, in every version.
pub const SERVICE_MANAGER: &str = "android.os.IServiceManager";

/// Names the version that a program's library speaks.
pub const VERSION_VARIABLE: &str = "SOFTBINDER_ANDROID";

/// A flag of softbinder's own, which drivers carry and other libraries ignore. On a call it says
/// that the caller reads a text after a status code. softbinder's library repeats it in the reply.
pub const FLAG_EXPLAIN: TransactionFlags = TransactionFlags::from_bits_retain(0x0100_0000);

/// A release of Android, from 9 to 17. The default is 16.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version {
    major: u8,
    stage: Stage,
}

/// Android 15 changed its servicemanager twice. Its first releases speak as 14 does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Stage {
    Qpr1,
    Final,
}

/// The result of a lookup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LookupResult {
    /// A binder, or null.
    Binder,
    /// A union of a binder and an accessor.
    Union,
    /// The same, with a parcelable around the binder.
    UnionWithMetadata,
}

/// A method of the servicemanager, under the name that Android 16 has for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "IServiceManager.aidl describes them")]
pub enum Method {
    GetService,
    GetService2,
    CheckService,
    CheckService2,
    AddService,
    ListServices,
    RegisterForNotifications,
    UnregisterForNotifications,
    IsDeclared,
    GetDeclaredInstances,
    UpdatableViaApex,
    GetUpdatableNames,
    GetConnectionInfo,
    RegisterClientCallback,
    TryUnregisterService,
    GetServiceDebugInfo,
}

/// The methods in the order of their codes, each with its name and the version that brought it.
/// Android inserts new methods in the middle, so each shifts the codes of those below it.
const METHODS: [(Method, &str, u8); 16] = [
    (GetService, "getService", 9),
    (GetService2, "getService2", 15),
    (CheckService, "checkService", 9),
    (CheckService2, "checkService2", 15),
    (AddService, "addService", 9),
    (ListServices, "listServices", 9),
    (RegisterForNotifications, "registerForNotifications", 11),
    (UnregisterForNotifications, "unregisterForNotifications", 11),
    (IsDeclared, "isDeclared", 11),
    (GetDeclaredInstances, "getDeclaredInstances", 12),
    (UpdatableViaApex, "updatableViaApex", 12),
    (GetUpdatableNames, "getUpdatableNames", 14),
    (GetConnectionInfo, "getConnectionInfo", 13),
    (RegisterClientCallback, "registerClientCallback", 11),
    (TryUnregisterService, "tryUnregisterService", 11),
    (GetServiceDebugInfo, "getServiceDebugInfo", 12),
];

impl Method {
    /// Its name in Android 16's `IServiceManager.aidl`.
    pub const fn name(self) -> &'static str {
        METHODS[self as usize].1
    }

    /// Its code in Android 16's `IServiceManager.aidl`.
    pub const fn latest_code(self) -> u32 {
        self as u32 + 1
    }

    /// The first version that has it.
    pub const fn since(self) -> Version {
        match METHODS[self as usize].2 {
            15 => Version::ANDROID_15_QPR1,
            major => Version::of_major(major),
        }
    }
}

impl Version {
    /// Android 9.
    pub const OLDEST: Self = Self::of_major(9);
    /// The first quarterly release of Android 15.
    pub const ANDROID_15_QPR1: Self = Self { major: 15, stage: Stage::Qpr1 };
    /// Android 17, whose bytes are those of 16.
    pub const LATEST: Self = Self::of_major(17);

    const fn of_major(major: u8) -> Self {
        Self { major, stage: Stage::Final }
    }

    /// The version with this [`number`](Self::number), if softbinder speaks it.
    pub fn new(number: u32) -> Option<Self> {
        Self::all().find(|version| version.number() == number)
    }

    /// Every version, from the oldest on.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        let stages = |major| [Self { major, stage: Stage::Qpr1 }, Self::of_major(major)];
        let exists = |it: &Self| it.stage == Stage::Final || *it == Self::ANDROID_15_QPR1;
        (Self::OLDEST.major..=Self::LATEST.major).flat_map(stages).filter(exists)
    }

    /// What stands for it on the wire, in traces and in the library: such as 14, or 151 for 15 QPR1.
    pub const fn number(self) -> u32 {
        match self.stage {
            Stage::Qpr1 => self.major as u32 * 10 + 1,
            Stage::Final => self.major as u32,
        }
    }

    /// Whether it has the servicemanager that was written in C, as 9 and 10 do. That one has four
    /// methods. Its replies have no exception header, its binders have no stability word, and its
    /// `listServices(index, priorities)` returns one name.
    pub const fn is_legacy(self) -> bool {
        self.major <= 10
    }

    /// How many words precede the interface's name in a token: the StrictMode policy, from 10 on
    /// the work source, and from 11 on the partition's mark.
    pub const fn token_words(self) -> usize {
        match self.major {
            ..=9 => 1,
            10 => 2,
            _ => 3,
        }
    }

    /// The servicemanager's method with this transaction code.
    pub fn method(self, code: u32) -> Option<Method> {
        self.methods().nth((code as usize).checked_sub(1)?)
    }

    /// The transaction code of `method`, if this version has it.
    pub fn code(self, method: Method) -> Option<u32> {
        self.methods().zip(1..).find_map(|(known, code)| (known == method).then_some(code))
    }

    /// What this version calls the servicemanager's method with this transaction code.
    pub fn method_name(self, code: u32) -> Option<&'static str> {
        self.method(code).map(|method| match method {
            CheckService2 if self.code(CheckService).is_none() => CheckService.name(),
            method => method.name(),
        })
    }

    /// What `method` returns, if it is a lookup.
    pub fn lookup_result(self, method: Method) -> Option<LookupResult> {
        match (method, self.stage) {
            (GetService | CheckService, _) => Some(LookupResult::Binder),
            (GetService2 | CheckService2, Stage::Qpr1) => Some(LookupResult::Union),
            (GetService2 | CheckService2, Stage::Final) => Some(LookupResult::UnionWithMetadata),
            _ => None,
        }
    }

    /// The word that follows a binder of this stability `level`, from Android 11 on.
    pub const fn stability_word(self, level: u8) -> i32 {
        // Only Android 12 moves the level up, and puts the number of its wire format below.
        if self.major == 12 { (level as i32) << 24 | 1 } else { level as i32 }
    }

    fn of_api_level(level: u32) -> Option<Self> {
        // Android 12 has two levels, 31 and 32.
        let major = level.checked_sub(if level <= 31 { 19 } else { 20 })?;
        Self::new(major).filter(|version| version.stage == Stage::Final)
    }

    fn methods(self) -> impl Iterator<Item = Method> {
        // Android 15 changed the result of `checkService`. Android 16 changed it back, and kept the
        // new form as `checkService2`.
        let has = move |&method: &Method| {
            method.since() <= self && !(self.major == 15 && method == CheckService)
        };
        METHODS.into_iter().map(|(method, ..)| method).filter(has)
    }
}

/// The level in a stability word of any version.
pub const fn stability_level(word: i32) -> u8 {
    match word.to_le_bytes() {
        [1, 0, 0, level] | [level, ..] => level,
    }
}

impl Default for Version {
    fn default() -> Self {
        Self::of_major(16)
    }
}

/// As `--android` takes it: `14` or `15-qpr1`.
impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.stage {
            Stage::Qpr1 => write!(f, "{}-qpr1", self.major),
            Stage::Final => self.major.fmt(f),
        }
    }
}

impl FromStr for Version {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = text.trim().parse().ok();
        let named = || Self::all().find(|it| it.to_string().eq_ignore_ascii_case(text.trim()));
        number.and_then(Self::new).or_else(named).ok_or_else(|| {
            let (oldest, latest, between) = (Self::OLDEST, Self::LATEST, Self::ANDROID_15_QPR1);
            let range = format!("softbinder speaks Android {oldest} to {latest}, and {between}");
            match number.and_then(Self::of_api_level) {
                Some(meant) => format!("{range}; for API level {}, say {meant}", text.trim()),
                None => range,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn android(number: u32) -> Version {
        Version::new(number).unwrap()
    }

    #[test]
    fn each_version_has_its_own_codes() {
        let codes = |method| Version::all().map(|it| it.code(method).unwrap_or(0)).collect();
        let codes: [Vec<_>; _] =
            [CheckService, AddService, GetConnectionInfo, TryUnregisterService].map(codes);
        assert_eq!(codes[0], [2, 2, 2, 2, 2, 2, 0, 0, 3, 3]);
        assert_eq!(codes[1], [3, 3, 3, 3, 3, 3, 4, 4, 5, 5]);
        assert_eq!(codes[2], [0, 0, 0, 0, 10, 11, 12, 12, 13, 13]);
        assert_eq!(codes[3], [0, 0, 9, 11, 12, 13, 14, 14, 15, 15]);
        assert_eq!(android(15).method(3), Some(CheckService2));
        assert_eq!(android(15).method_name(3), Some("checkService"));
        assert_eq!(android(16).method_name(4), Some("checkService2"));
        assert_eq!([0, 5].map(|code| android(10).method(code)), [None, None]);
        for (method, ..) in METHODS {
            assert_eq!(Version::LATEST.code(method), Some(method.latest_code()));
        }
    }

    #[test]
    fn only_android_12_has_another_stability_word() {
        assert_eq!([11, 12, 13].map(|it| android(it).stability_word(12)), [12, 0x0c00_0001, 12]);
        for version in Version::all() {
            for level in [0, 3, 12, 63] {
                assert_eq!(stability_level(version.stability_word(level)), level);
            }
        }
    }

    #[test]
    fn a_version_is_found_by_its_name_and_by_its_number() {
        for version in Version::all() {
            assert_eq!(version.to_string().parse(), Ok(version));
            assert_eq!(Version::new(version.number()), Some(version));
        }
        assert_eq!("15-QPR1".parse(), Ok(Version::ANDROID_15_QPR1));
        assert!(android(14) < Version::ANDROID_15_QPR1 && Version::ANDROID_15_QPR1 < android(15));
    }

    #[test]
    fn an_api_level_is_refused_with_the_version_that_it_means() {
        assert_eq!("14".parse(), Ok(android(14)));
        let refusal = |text: &str| text.parse::<Version>().unwrap_err();
        assert_eq!(refusal("8"), "softbinder speaks Android 9 to 17, and 15-qpr1");
        for (level, meant) in [("28", 9), ("31", 12), ("32", 12), ("36", 16), ("37", 17)] {
            assert!(refusal(level).ends_with(&format!("level {level}, say {meant}")));
        }
    }
}
