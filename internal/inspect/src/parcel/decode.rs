//! From a parcel's bytes to values.
//!
//! Decoding never fails. Where the bytes stop making sense, the rest of the enclosing parcelable,
//! or else of the parcel, becomes [`Value::Undecoded`].

use std::rc::Rc;

use softbinder::{Deserialize, ExceptionCode, Parcel, Status};
use softbinder_abi::kernel::object::{BINDER_TYPE_BINDER, BINDER_TYPE_FD, BINDER_TYPE_HANDLE};
use softbinder_aidl::model::{
    self, Carried, Definition, Field, Kind, Method, Returned, Type, TypeKind,
};

use super::schema::{Schema, bind};
use super::{Fields, MAX_DEPTH, Node, Value, java};

/// What a reply says.
#[derive(Debug)]
pub enum Answer {
    Returned { value: Option<Value>, out: Fields },
    Threw(Status),
}

pub struct Decoder<'a> {
    schema: &'a Schema,
    parcel: Parcel,
    /// The nodes that the parcel's binders stand for, by rising offset.
    nodes: &'a [(u64, Rc<Node>)],
    /// Where the innermost parcelable ends, or the data does.
    end: usize,
    depth: usize,
    /// Whether everything up to `end` has been given up.
    lost: bool,
    is_legacy: bool,
}

impl<'a> Decoder<'a> {
    pub fn new(schema: &'a Schema, data: &[u8], nodes: &'a [(u64, Rc<Node>)]) -> Self {
        let parcel = Parcel::from_bytes(data);
        Self { schema, parcel, nodes, end: data.len(), depth: 0, lost: false, is_legacy: false }
    }

    /// Says whether the bytes are Android 9's or 10's, where a binder has no word of stability.
    pub fn legacy(self, is_legacy: bool) -> Self {
        Self { is_legacy, ..self }
    }

    /// A call's arguments, which begin at `start`.
    pub fn arguments(mut self, start: usize, method: Option<&Method>) -> Fields {
        self.seek(start);
        let mut named = Vec::new();
        for (argument, carried) in method.into_iter().flat_map(Method::request) {
            let value = match carried {
                _ if self.lost => break,
                // libgbinder leaves out the argument that Android 9 added to the servicemanager's.
                _ if self.is_legacy && self.position() == self.end => break,
                Carried::Length => self.attempt(|this| {
                    this.read().map(|n| if n < 0 { Value::Null } else { Value::Length(n) })
                }),
                Carried::Value => self.value(&argument.ty),
            };
            named.push((argument.name.clone(), value));
        }
        Fields { named, rest: self.rest() }
    }

    /// A reply that starts with an exception header.
    pub fn answer(mut self, method: Option<&Method>) -> Answer {
        match self.parcel.read_exception() {
            Ok(()) => {}
            Err(status) if is_named_exception(&status) => return Answer::Threw(status),
            Err(_) => {
                self.seek(0);
                return self.raw_answer();
            }
        }
        let (mut value, mut named) = (None, Vec::new());
        for returned in method.into_iter().flat_map(Method::reply) {
            match returned {
                Returned::Result(ty) => value = Some(self.value(ty)),
                Returned::Argument(_) if self.lost => break,
                Returned::Argument(it) => named.push((it.name.clone(), self.value(&it.ty))),
            }
        }
        Answer::Returned { value, out: Fields { named, rest: self.rest() } }
    }

    /// A reply that is one value, with no header.
    pub fn bare_answer(mut self, kind: TypeKind) -> Answer {
        let value = Some(self.value(&kind.into()));
        Answer::Returned { value, out: Fields { named: Vec::new(), rest: self.rest() } }
    }

    /// A reply of the servicemanager of Android 9 or 10: the result alone, or else a zero.
    pub fn legacy_manager_answer(self, method: &Method) -> Answer {
        match &method.result {
            None => self.answer(Some(method)),
            Some(ty) if self.parcel.as_bytes() != [0; 4] => self.bare_answer(ty.kind.clone()),
            Some(_) => Answer::Returned { value: Some(Value::Null), out: Fields::default() },
        }
    }

    /// A reply of which nothing is known.
    pub fn raw_answer(mut self) -> Answer {
        Answer::Returned { value: None, out: Fields { named: Vec::new(), rest: self.rest() } }
    }

    fn position(&self) -> usize {
        self.parcel.read_position().min(self.end)
    }

    fn seek(&mut self, position: usize) {
        self.parcel.set_read_position(position.min(self.end)).expect("`end` lies in the parcel");
    }

    fn rest(&mut self) -> Vec<u8> {
        let rest = self.parcel.as_bytes()[self.position()..self.end].to_vec();
        self.seek(self.end);
        rest
    }

    fn read<T: Deserialize>(&self) -> Option<T> {
        self.parcel.read().ok()
    }

    /// What `read` gives if it stays within bounds, or else the bytes from here on.
    fn attempt(&mut self, read: impl FnOnce(&mut Self) -> Option<Value>) -> Value {
        let start = self.position();
        self.depth += 1;
        let value = if self.depth <= MAX_DEPTH { read(self) } else { None };
        self.depth -= 1;
        value.filter(|_| self.parcel.read_position() <= self.end).unwrap_or_else(|| {
            self.seek(start);
            self.lost = true;
            Value::Undecoded(self.rest())
        })
    }

    fn value(&mut self, ty: &Type) -> Value {
        self.attempt(|this| this.try_value(&ty.kind))
    }

    fn try_value(&mut self, kind: &TypeKind) -> Option<Value> {
        Some(match kind {
            TypeKind::Boolean => Value::Boolean(self.read()?),
            TypeKind::Byte => Value::Integer(self.read::<i8>()?.into()),
            TypeKind::Char => Value::Text(String::from_utf16(&[self.read()?]).ok()?),
            TypeKind::Int => Value::Integer(self.read::<i32>()?.into()),
            TypeKind::Long => Value::Integer(self.read()?),
            TypeKind::Float => Value::Float(self.read()?),
            TypeKind::Double => Value::Double(self.read()?),
            TypeKind::String => self.read::<Option<_>>()?.map_or(Value::Null, Value::Text),
            TypeKind::Binder => self.binder()?,
            TypeKind::FileDescriptor => self.descriptor()?,
            TypeKind::ParcelFileDescriptor => self.nullable(|this| {
                let has_status_channel = this.read()?;
                if has_status_channel {
                    this.descriptor()?;
                }
                this.descriptor()
            })?,
            TypeKind::ParcelableHolder => self.nullable(Self::holder)?,
            TypeKind::Array(element)
            | TypeKind::FixedArray(element, _)
            | TypeKind::List(element) => {
                self.counted(|this, count| this.elements(element, count))?
            }
            TypeKind::Map(value) => self.counted(|this, count| this.entries(value, count))?,
            TypeKind::Named(name, arguments) => {
                self.named(self.schema.definition(name)?, arguments)?
            }
            TypeKind::Java(java) => java::read(*java, &self.parcel).ok()?,
            TypeKind::Parameter(_) => return None,
        })
    }

    fn nullable(&mut self, read: impl FnOnce(&mut Self) -> Option<Value>) -> Option<Value> {
        if self.read()? { read(self) } else { Some(Value::Null) }
    }

    fn counted(&mut self, read: impl FnOnce(&mut Self, usize) -> Option<Value>) -> Option<Value> {
        match self.read::<i32>()? {
            -1 => Some(Value::Null),
            count => read(self, count.try_into().ok()?),
        }
    }

    fn elements(&mut self, element: &Type, count: usize) -> Option<Value> {
        if self.schema.is_packed(element) {
            let bytes = self.parcel.read_raw(count).ok()?;
            let TypeKind::Named(name, _) = &element.kind else {
                return Some(Value::Bytes(bytes.to_vec()));
            };
            let definition = self.schema.definition(name)?;
            let values = bytes.iter().map(|&byte| enumerator(definition, (byte as i8).into()));
            return Some(Value::List(values.collect()));
        }
        // Each element takes bytes or ends the loop, so a false count costs nothing.
        let mut values = Vec::new();
        while values.len() < count && !self.lost {
            values.push(self.value(element));
        }
        Some(Value::List(values))
    }

    fn entries(&mut self, value: &Type, count: usize) -> Option<Value> {
        let mut fields = Fields::default();
        while fields.named.len() < count && !self.lost {
            fields.named.push((self.read()?, self.value(value)));
        }
        Some(Value::Fields(fields))
    }

    fn named(&mut self, definition: &Definition, arguments: &[Type]) -> Option<Value> {
        match &definition.kind {
            Kind::Interface(_) => self.binder(),
            Kind::Enum(backing) => match self.try_value(backing)? {
                Value::Integer(number) => Some(enumerator(definition, number)),
                _ => None,
            },
            _ => self.nullable(|this| this.body(definition, arguments)),
        }
    }

    /// A parcelable or a union, after its null marker.
    fn body(&mut self, definition: &Definition, arguments: &[Type]) -> Option<Value> {
        let field = |this: &mut Self, field: &Field| {
            (field.name.clone(), this.value(&bind(&field.ty, definition, arguments)))
        };
        let fields = match &definition.kind {
            Kind::Parcelable(fields) => {
                let length = usize::try_from(self.read::<i32>()?).ok()?.checked_sub(4)?;
                self.section(length, |this| {
                    // An older sender has fewer fields.
                    let present = |it| (this.position() < this.end).then(|| field(this, it));
                    Some(fields.iter().map_while(present).collect())
                })?
            }
            Kind::Union(fields) => {
                let chosen = fields.get(usize::try_from(self.read::<i32>()?).ok()?)?;
                Fields { named: vec![field(self, chosen)], rest: Vec::new() }
            }
            _ => return None,
        };
        Some(Value::Fields(fields))
    }

    /// Confines `read` to the next `length` bytes. What it cannot read spoils nothing after them.
    fn section(
        &mut self,
        length: usize,
        read: impl FnOnce(&mut Self) -> Option<Vec<(String, Value)>>,
    ) -> Option<Fields> {
        let (outer_end, end) = (self.end, self.parcel.read_position() + length);
        if self.parcel.read_position() > outer_end {
            return None;
        }
        self.end = end.min(outer_end);
        let fields = read(self).map(|named| Fields { named, rest: self.rest() });
        (self.end, self.lost) = (outer_end, end > outer_end);
        fields
    }

    fn holder(&mut self) -> Option<Value> {
        let (_stability, length): (i32, i32) = (self.read()?, self.read()?);
        if length == 0 {
            return Some(Value::Null);
        }
        let content = self.section(length.try_into().ok()?, |this| {
            let name: String = this.read()?;
            let value = this.attempt(|this| this.body(this.schema.definition(&name)?, &[]));
            Some(vec![(name, value)])
        });
        content.map(Value::Fields)
    }

    /// The type and the pointer or handle of the object that comes next.
    fn object(&self) -> Option<(u32, u64)> {
        let (kind, _flags, value, _cookie): (u32, u32, u64, u64) =
            (self.read()?, self.read()?, self.read()?, self.read()?);
        Some((kind, value))
    }

    fn binder(&self) -> Option<Value> {
        let found = self.nodes.binary_search_by_key(&(self.position() as u64), |(at, _)| *at);
        let object = self.object()?;
        if !self.is_legacy {
            let _stability: i32 = self.read()?;
        }
        match (object, found) {
            (_, Ok(index)) => Some(Value::Binder(Some(self.nodes[index].1.clone()))),
            ((BINDER_TYPE_BINDER, 0), _) => Some(Value::Null),
            ((BINDER_TYPE_BINDER | BINDER_TYPE_HANDLE, _), _) => Some(Value::Binder(None)),
            _ => None,
        }
    }

    fn descriptor(&self) -> Option<Value> {
        (self.object()?.0 == BINDER_TYPE_FD).then_some(Value::FileDescriptor)
    }
}

/// Any other first word more likely means that the reply has no exception header.
fn is_named_exception(status: &Status) -> bool {
    let known = ExceptionCode::Parcelable.to_raw()..=ExceptionCode::Security.to_raw();
    known.contains(&status.exception_code().to_raw())
}

fn enumerator(definition: &Definition, number: i64) -> Value {
    let found = definition.constants.iter().find(|it| it.value == model::Value::Integer(number));
    found.map_or(Value::Integer(number), |constant| Value::Enumerator(constant.name.clone()))
}
