//! An `IEverything` whose answers show what it was given.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;

use softbinder::java::{Bundle, CharSequence, Intent, List, Map};
use softbinder::{
    BinderFeatures, FileDescriptor, Interface, ParcelFileDescriptor, Result, SpIBinder, Strong,
};
use softbinder_aidl_tests::Mapped;
use softbinder_aidl_tests::everything::Declared::Declared;
use softbinder_aidl_tests::everything::Either::Either;
use softbinder_aidl_tests::everything::IEverything::IListener::IListener;
use softbinder_aidl_tests::everything::IEverything::{BnEverything, IEverything};
use softbinder_aidl_tests::everything::Node::Node;
use softbinder_aidl_tests::everything::Pair::Pair;
use softbinder_aidl_tests::hal::common::Usage::Usage;
use softbinder_aidl_tests::hal::graphics::Buffer::{Buffer, Fill::Fill, Size::Size};

pub fn everything() -> Strong<dyn IEverything> {
    BnEverything::new_binder(Service, BinderFeatures::default())
}

struct Service;

impl Interface for Service {}

impl IEverything for Service {
    fn primitives(&self, z: bool, b: i8, c: u16, i: i32, l: i64, f: f32, d: f64) -> Result<String> {
        Ok(format!("{z} {b} {c} {i} {l} {f} {d}"))
    }

    fn text(&self, plain: &str, optional: Option<&str>) -> Result<Option<String>> {
        Ok(optional.map(|optional| [plain, optional].concat()))
    }

    fn bytes(&self, plain: &[u8], optional: Option<&[u8]>) -> Result<Vec<u8>> {
        Ok([plain, optional.unwrap_or(b"null")].concat())
    }

    fn arrays(
        &self,
        input: &[i32],
        output: &mut Vec<i32>,
        both: &mut Vec<String>,
    ) -> Result<Vec<i32>> {
        both.reverse();
        Ok(std::mem::replace(output, input.to_vec()))
    }

    fn optionalArrays(
        &self,
        output: &mut Option<Vec<Option<String>>>,
        both: &mut Option<Vec<Usage>>,
    ) -> Result<()> {
        output.iter_mut().for_each(|output| output.push(Some("last".into())));
        both.get_or_insert_default().push(Usage::HIGH);
        Ok(())
    }

    fn matrix(
        &self,
        &[[a, b], [c, d]]: &[[i32; 2]; 2],
        output: &mut [u8; 40],
        optional: Option<&[[Option<String>; 1]; 1]>,
    ) -> Result<[[i32; 2]; 2]> {
        output[39] += u8::from(optional == Some(&[[None]]));
        Ok([[a, c], [b, d]])
    }

    fn lists(&self, input: &[Size], output: &mut Vec<String>) -> Result<Vec<String>> {
        let widths = input.iter().map(|size| size.width.to_string());
        Ok(std::mem::replace(output, widths.collect()))
    }

    fn structures(
        &self,
        input: &Buffer,
        output: &mut Size,
        both: &mut Fill,
        usage: Usage,
    ) -> Result<Fill> {
        output.height = input.size.height;
        Ok(std::mem::replace(both, Fill::Pattern(format!("{usage:?}"))))
    }

    fn binders(
        &self,
        _token: &SpIBinder,
        input: &[Strong<dyn IListener>],
        output: &mut Vec<Option<Strong<dyn IListener>>>,
    ) -> Result<()> {
        output[0] = input.first().cloned();
        Ok(())
    }

    fn files(
        &self,
        file: &ParcelFileDescriptor,
        raw: &FileDescriptor,
        many: &mut Vec<Option<FileDescriptor>>,
    ) -> Result<ParcelFileDescriptor> {
        File::from(raw.try_clone()?).write_all(b"served ")?;
        many[0] = Some(raw.try_clone()?);
        Ok(file.try_clone()?)
    }

    fn generic(&self, either: &Either<String, i32>) -> Result<Pair<String, i32, Node>> {
        Ok(Pair { first: format!("{either:?}"), second: vec![2], ..Pair::default() })
    }

    fn map(&self, input: &BTreeMap<String, Vec<String>>) -> Result<BTreeMap<String, Size>> {
        let size = |list: &[String]| Size { width: list.len() as i32, height: 0 };
        Ok(input.iter().map(|(key, list)| (key.clone(), size(list))).collect())
    }

    fn java(
        &self,
        bundle: &Bundle,
        text: &CharSequence,
        list: &List,
        map: &mut Map,
        intent: Option<&Intent>,
    ) -> Result<Bundle> {
        map.0.push((text.to_string().into(), list[0].clone()));
        let mut bundle = bundle.clone();
        bundle.put("flags", intent.map_or(-1, |intent| intent.flags));
        Ok(bundle)
    }

    fn mapped(&self, value: &Mapped) -> Result<Mapped> {
        Ok(Mapped(value.0 + 1))
    }

    fn declared(&self, value: Option<&Declared>) -> Result<i32> {
        Ok(value.is_none().into())
    }

    fn listen(&self, listener: &Strong<dyn IListener>) -> Result<()> {
        listener.notify(7)
    }

    fn old(&self) -> Result<()> {
        Ok(())
    }
}
