//! Fitting a parcel to its receiver.
//!
//! A parcel is written before anybody knows where it goes, so it gets Android 16's bytes and the
//! system's mark. From Android 11 on, the other dialects differ only in single words, which are
//! replaced as the parcel is sent.

use softbinder_abi::android::Version;
use softbinder_abi::kernel::FlatObject;

use super::header::{MARK_POSITION, TOKEN_PREFIX};
use super::{Object, Parcel};
use crate::dialect::Dialect;
use crate::{Stability, TokenMark};

impl Parcel {
    /// Gives a call's token this mark.
    #[inline]
    pub(crate) fn translate_token(&mut self, mark: TokenMark) {
        if mark != TokenMark::System
            && self.as_bytes().starts_with(zerocopy::IntoBytes::as_bytes(&TOKEN_PREFIX))
        {
            self.replace_word(MARK_POSITION, TokenMark::System.word(), mark.word());
        }
    }

    /// Gives each binder the stability word that it has in `dialect`.
    #[inline]
    pub(crate) fn translate_binders(&mut self, dialect: Dialect) {
        if self.has_object_records() {
            self.replace_stability_words(dialect);
        }
    }

    fn replace_stability_words(&mut self, dialect: Dialect) {
        let replace = |parcel: &mut Self, offset: usize, written: u8, meant: u8| {
            let (old, new) =
                (Version::LATEST.stability_word(written), dialect.version.stability_word(meant));
            parcel.replace_word(offset + size_of::<FlatObject>(), old, new);
        };
        for index in 0..self.objects.len() {
            let Object::Binder(binder) = &self.objects[index] else { continue };
            let written = binder.stability();
            let meant =
                if written == Stability::Local { dialect.local_stability() } else { written };
            replace(self, self.offsets[index] as usize, written.level(), meant.level());
        }
        for index in 0..self.null_binders.len() {
            replace(self, self.null_binders[index], UNDECLARED, UNDECLARED);
        }
    }

    /// Leaves any word but `old` alone: that is part of a parcel that is only being passed on.
    fn replace_word(&mut self, position: usize, old: i32, new: i32) {
        let word = position..position + 4;
        if old != new && self.as_bytes().get(word.clone()) == Some(&old.to_ne_bytes()) {
            self.storage.bytes_mut()[word].copy_from_slice(&new.to_ne_bytes());
        }
    }
}

/// The stability level of a null binder.
pub(super) const UNDECLARED: u8 = 0;
