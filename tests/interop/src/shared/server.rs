//! The server that the checks call. The AIDL files say what each method does.

use std::fs::File;
use std::io::{self, Write};
use std::mem;
use std::os::fd::AsFd;

use super::Listener;
use crate::library::aidl::{Choice::Choice, Everything::Everything, Extensible::Extensible};
use crate::library::aidl::{Flags::Flags, Point::Point, Small::Small, Tagged::Tagged, Wide::Wide};
use crate::library::aidl::{IListener::IListener, IPeer::IPeer, ITypes::ITypes, Live::Live};
use crate::library::{self, Binder, DumpResult, Interface, ParcelFileDescriptor, Result, Strong};

#[derive(Default)]
pub struct Peer {
    listener: Listener,
}

pub fn file_of(descriptor: &ParcelFileDescriptor) -> File {
    descriptor.as_fd().try_clone_to_owned().unwrap().into()
}

fn duplicate(descriptor: &ParcelFileDescriptor) -> ParcelFileDescriptor {
    ParcelFileDescriptor::new(file_of(descriptor))
}

impl Interface for Peer {
    fn dump(&self, out: &mut dyn Write, arguments: &[String]) -> DumpResult {
        Ok(write!(out, "dumped with {arguments:?}")?)
    }
}

impl IPeer for Peer {
    fn getTypes(&self) -> Result<Strong<dyn ITypes>> {
        Ok(library::new_types(Types))
    }

    fn getCallerPidAndUid(&self) -> Result<Vec<i32>> {
        Ok(library::caller().into())
    }

    fn raise(&self, exception: i32, detail: i32, message: &str) -> Result<()> {
        Err(library::exception(exception, detail, message))
    }

    fn callBack(&self, listener: &Strong<dyn IListener>, number: i32) -> Result<i32> {
        listener.hear(number)
    }

    fn countTo(&self, listener: &Strong<dyn IListener>, count: i32) -> Result<()> {
        (0..count).try_for_each(|number| listener.overhear(number))
    }

    fn getListener(&self) -> Result<Strong<dyn IListener>> {
        Ok(self.listener.new_object())
    }

    fn awaitOverheard(&self, count: i32) -> Result<Vec<i32>> {
        Ok(self.listener.await_overheard(count))
    }

    fn echoBinder(&self, binder: Option<&Binder>) -> Result<Option<Binder>> {
        Ok(binder.cloned())
    }

    fn reverseBinders(&self, binders: &[Binder]) -> Result<Vec<Binder>> {
        Ok(binders.iter().rev().cloned().collect())
    }

    fn reverseListeners(
        &self,
        listeners: &[Strong<dyn IListener>],
    ) -> Result<Vec<Strong<dyn IListener>>> {
        Ok(listeners.iter().rev().cloned().collect())
    }

    fn echoLive(&self, Live { binder, listener, file }: &Live) -> Result<Live> {
        let file = file.as_ref().map(duplicate);
        Ok(Live { binder: binder.clone(), listener: listener.clone(), file })
    }

    fn swapFiles(
        &self,
        files: &[ParcelFileDescriptor],
        text: &str,
    ) -> Result<ParcelFileDescriptor> {
        for (index, file) in files.iter().enumerate() {
            write!(file_of(file), "{index}")?;
        }
        let (reader, mut writer) = io::pipe()?;
        writer.write_all(text.as_bytes())?;
        Ok(ParcelFileDescriptor::new(reader))
    }

    fn echoFile(
        &self,
        file: Option<&ParcelFileDescriptor>,
    ) -> Result<Option<ParcelFileDescriptor>> {
        Ok(file.map(duplicate))
    }

    fn die(&self) -> Result<()> {
        std::process::exit(0)
    }
}

struct Types;

macro_rules! echoes {
    ($($method:ident($type:ty);)*) => {$(
        fn $method(&self, value: $type) -> Result<$type> {
            Ok(value)
        }
    )*};
}

macro_rules! moves {
    ($($method:ident($value:ident: $borrowed:ty) -> $type:ty = $owned:expr;)*) => {$(
        fn $method(&self, $value: $borrowed, copy: &mut $type, swap: &mut $type) -> Result<$type> {
            *copy = $owned;
            Ok(mem::replace(swap, $owned))
        }
    )*};
}

impl Interface for Types {}

impl ITypes for Types {
    echoes! {
        echoBoolean(bool);
        echoByte(i8);
        echoChar(u16);
        echoInt(i32);
        echoLong(i64);
        echoFloat(f32);
        echoDouble(f64);
        echoSmall(Small);
        echoFlags(Flags);
        echoWide(Wide);
    }

    moves! {
        moveEverything(value: &Everything) -> Everything = value.clone();
        moveChoice(value: &Choice) -> Choice = value.clone();
        moveMaybePoint(value: Option<&Point>) -> Option<Point> = value.cloned();
        moveBooleans(value: &[bool]) -> Vec<bool> = value.into();
        moveBytes(value: &[u8]) -> Vec<u8> = value.into();
        moveChars(value: &[u16]) -> Vec<u16> = value.into();
        moveInts(value: &[i32]) -> Vec<i32> = value.into();
        moveLongs(value: &[i64]) -> Vec<i64> = value.into();
        moveFloats(value: &[f32]) -> Vec<f32> = value.into();
        moveDoubles(value: &[f64]) -> Vec<f64> = value.into();
        moveStrings(value: &[String]) -> Vec<String> = value.into();
        moveSmalls(value: &[Small]) -> Vec<Small> = value.into();
        movePoints(value: &[Point]) -> Vec<Point> = value.into();
        moveStringList(value: &[String]) -> Vec<String> = value.into();
        movePointList(value: &[Point]) -> Vec<Point> = value.into();
        moveGrid(value: &[[i32; 3]; 2]) -> [[i32; 3]; 2] = *value;
        moveMaybeInts(value: Option<&[i32]>) -> Option<Vec<i32>> = value.map(Vec::from);
        moveMaybeStrings(value: Option<&[Option<String>]>) -> Option<Vec<Option<String>>>
            = value.map(Vec::from);
    }

    fn echoString(&self, value: &str) -> Result<String> {
        Ok(value.into())
    }

    fn echoMaybeString(&self, value: Option<&str>) -> Result<Option<String>> {
        Ok(value.map(String::from))
    }

    fn echoTagged(&self, value: &Tagged<Point>) -> Result<Tagged<Point>> {
        Ok(value.clone())
    }

    fn mirror(&self, value: &Extensible) -> Result<Extensible> {
        let mut mirrored =
            Extensible { before: value.after, after: value.before, ..Default::default() };
        if let Some(Point { x, y }) = library::held(&value.extension) {
            library::hold(&mut mirrored.extension, Point { x: y, y: x });
        }
        Ok(mirrored)
    }
}
