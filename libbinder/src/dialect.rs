//! The flavour of Android that a connection speaks: a version, and the mark in its tokens.

use std::fmt;
use std::str::FromStr;

use softbinder_abi::android::{VERSION_VARIABLE, Version};

use crate::error::Printable;
use crate::{Connection, Result, Stability, Status, StatusCode};

const MARK_VARIABLE: &str = "SOFTBINDER_TOKEN_MARK";

/// The four letters in an interface token that say which build of libbinder wrote it.
///
/// AOSP's libbinder refuses a call with any mark but its own. This library accepts them all, and
/// sends the one that [`ConnectionBuilder::token_mark`](crate::ConnectionBuilder::token_mark) or
/// [`SpIBinder::set_token_mark`](crate::SpIBinder::set_token_mark) chose.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TokenMark {
    /// `SYST`: Android's system image, libgbinder and rsbinder.
    #[default]
    System,
    /// `VNDR`: libbinder built for the vendor's image.
    Vendor,
    /// `RECO`: libbinder built for the recovery image.
    Recovery,
    /// `UNKN`: libbinder built for Linux, since December 2023.
    Unknown,
}

impl TokenMark {
    const ALL: [Self; 4] = [Self::System, Self::Vendor, Self::Recovery, Self::Unknown];

    const fn letters(self) -> &'static str {
        match self {
            Self::System => "SYST",
            Self::Vendor => "VNDR",
            Self::Recovery => "RECO",
            Self::Unknown => "UNKN",
        }
    }

    pub(crate) const fn word(self) -> i32 {
        i32::from_be_bytes(*self.letters().as_bytes().first_chunk().expect("four letters"))
    }

    #[inline]
    pub(crate) fn from_word(word: i32) -> Option<Self> {
        Self::ALL.into_iter().find(|mark| mark.word() == word)
    }
}

/// The four letters.
impl fmt::Display for TokenMark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.letters())
    }
}

/// Reads the four letters, in either case.
impl FromStr for TokenMark {
    type Err = Status;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|it| it.letters().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| {
            Status::transaction_failed(StatusCode::BadValue, "a mark is SYST, VNDR, RECO or UNKN")
        })
    }
}

impl Connection {
    /// Stands for Android 15 QPR1 wherever a version of Android is a number, as in
    /// [`ConnectionBuilder::android`](crate::ConnectionBuilder::android). It comes between 14 and 15,
    /// although its value does not.
    pub const ANDROID_15_QPR1: u32 = Version::ANDROID_15_QPR1.number();
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dialect {
    pub version: Version,
    /// `None` if nobody chose one.
    pub mark: Option<TokenMark>,
}

impl Dialect {
    /// What [`Stability::Local`] stands for. As in libbinder, that follows from the build's kind.
    #[inline]
    pub fn local_stability(self) -> Stability {
        match self.mark {
            Some(TokenMark::Vendor) => Stability::Vendor,
            _ => Stability::System,
        }
    }

    /// For a refusal by a peer that gives no reasons.
    #[cold]
    pub fn hint_at_token(self, mark: TokenMark) -> String {
        let version = self.version;
        if version.is_legacy() {
            return format!(
                "the peer may have refused the interface token: with Android {version}'s bytes, \
                 softbinder calls only the servicemanager"
            );
        }
        format!(
            "the peer may have refused the call's token mark ({mark}) or its version of Android \
             ({version}); libbinder built for Linux wants {MARK_VARIABLE}=UNKN, a vendor's build \
             wants VNDR, and {VERSION_VARIABLE} sets the version"
        )
    }

    /// For an answer of the servicemanager that makes no sense.
    #[cold]
    pub fn hint_at_version(self) -> String {
        format!(
            "this connection speaks Android {}, and the servicemanager may speak another version; \
             name that in {VERSION_VARIABLE}, or in the daemon's --android",
            self.version
        )
    }
}

pub(crate) fn version_from_number(number: u32) -> Result<Version> {
    number.to_string().parse().map_err(|why| refuse(format_args!("Android {number}"), why))
}

pub(crate) fn version_from_env() -> Result<Option<Version>> {
    from_env(VERSION_VARIABLE, str::parse)
}

pub(crate) fn mark_from_env() -> Result<Option<TokenMark>> {
    from_env(MARK_VARIABLE, |text| text.parse().map_err(|why: Status| why.message().to_owned()))
}

fn from_env<T>(name: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Option<T>> {
    let Some(value) = std::env::var_os(name).filter(|value| !value.is_empty()) else {
        return Ok(None);
    };
    let text = value.to_string_lossy();
    parse(&text).map(Some).map_err(|why| refuse(format_args!("{name}={}", Printable(&text)), why))
}

fn refuse(choice: fmt::Arguments<'_>, why: String) -> Status {
    Status::transaction_failed(StatusCode::NoInit, format!("cannot use {choice}: {why}"))
}
