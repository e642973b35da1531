//! From JSON arguments to a parcel.

use serde_json::Value as Json;
use softbinder::{FileDescriptor, Parcel, ParcelFileDescriptor, Serialize, SpIBinder};
use softbinder_aidl::model::{
    Carried, Definition, Field, JavaType, Kind, Method, Type, TypeKind, Value,
};
use softbinder_text::{Plain, count};

use super::schema::{Schema, bind, signature};
use super::spelling::open_to_send;
use super::{MAX_DEPTH, java};
use crate::{Error, Result, json};

pub struct Encoder<'a> {
    schema: &'a Schema,
    find_service: &'a dyn Fn(&str) -> Result<SpIBinder>,
    /// The steps from the argument to the value at hand, such as `books`, `[2]`, `.price`.
    path: Vec<String>,
}

impl<'a> Encoder<'a> {
    pub fn new(schema: &'a Schema, find_service: &'a dyn Fn(&str) -> Result<SpIBinder>) -> Self {
        Self { schema, find_service, path: Vec::new() }
    }

    /// Appends one word for each argument of `method` that a call carries.
    pub fn arguments(mut self, out: &mut Parcel, method: &Method, words: &[String]) -> Result<()> {
        let sent: Vec<_> = method.request().collect();
        if sent.len() != words.len() {
            let (wanted, given) = (count(sent.len(), "argument"), words.len());
            return Err(Error::Input(format!("{} takes {wanted}, not {given}", signature(method))));
        }
        for ((argument, carried), word) in sent.into_iter().zip(words) {
            self.path = vec![argument.name.clone()];
            let json = self.parse(word, &argument.ty)?;
            match (carried, &json) {
                (Carried::Length, Json::Null) => out.write(&-1)?,
                (Carried::Length, _) => {
                    let length = json.as_u64().and_then(|length| i32::try_from(length).ok());
                    out.write(&self.expect(length, "the length of the out array", &json)?)?;
                }
                _ => self.value(out, &argument.ty, &json)?,
            }
        }
        Ok(())
    }

    /// A word is JSON. Where the type asks for a string, the quotes may be left out.
    fn parse(&self, word: &str, ty: &Type) -> Result<Json> {
        let is_text = matches!(
            ty.kind,
            TypeKind::String | TypeKind::Char | TypeKind::Java(JavaType::CharSequence)
        );
        match serde_json::from_str(word) {
            Ok(json @ (Json::String(_) | Json::Null)) => Ok(json),
            Ok(json) if !is_text => Ok(json),
            Err(error) if !is_text && word.trim_start().starts_with(['{', '[']) => {
                Err(self.wrong(format!("not valid JSON: {error}")))
            }
            _ => Ok(word.into()),
        }
    }

    fn wrong(&self, why: impl std::fmt::Display) -> Error {
        Error::Input(format!("argument {}: {why}", Plain(&self.path.concat())))
    }

    fn expect<T>(&self, found: Option<T>, wanted: &str, json: &Json) -> Result<T> {
        found.ok_or_else(|| self.wrong(format!("expected {wanted}, got {}", json::to_line(json))))
    }

    fn integer<T: TryFrom<i64>>(&self, json: &Json, wanted: &str) -> Result<T> {
        let number = json.as_i64().or_else(|| bit_pattern(json, 8 * size_of::<T>() as u32));
        self.expect(number.and_then(|number| number.try_into().ok()), wanted, json)
    }

    /// Java's bytes are signed and Rust's are not, so both spellings count.
    fn byte(&self, json: &Json) -> Result<i8> {
        let number = json.as_i64().or_else(|| bit_pattern(json, u8::BITS));
        let number = number.filter(|number| (-128..=255).contains(number));
        self.expect(number.map(|number| number as i8), "a byte", json)
    }

    fn float(&self, json: &Json) -> Result<f64> {
        let special = || json.as_str()?.parse().ok().filter(|number: &f64| !number.is_finite());
        self.expect(json.as_f64().or_else(special), "a number", json)
    }

    fn within<T>(&mut self, step: String, write: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.path.len() == MAX_DEPTH {
            return Err(self.wrong(format!("nested more than {MAX_DEPTH} deep")));
        }
        self.path.push(step);
        let written = write(self)?;
        self.path.pop();
        Ok(written)
    }

    fn value(&mut self, out: &mut Parcel, ty: &Type, json: &Json) -> Result<()> {
        if json.is_null() {
            return self.null(out, ty);
        }
        let text = |wanted| self.expect(json.as_str(), wanted, json);
        match &ty.kind {
            TypeKind::Boolean => put(out, self.expect(json.as_bool(), "true or false", json)?),
            TypeKind::Byte => put(out, self.byte(json)?),
            TypeKind::Char => {
                let units: Vec<u16> = text("one character")?.encode_utf16().collect();
                let unit = <[u16; 1]>::try_from(units).ok();
                put(out, self.expect(unit, "one UTF-16 character", json)?[0])
            }
            TypeKind::Int => put(out, self.integer::<i32>(json, "a 32-bit integer")?),
            TypeKind::Long => put(out, self.integer::<i64>(json, "a 64-bit integer")?),
            TypeKind::Float => put(out, self.float(json)? as f32),
            TypeKind::Double => put(out, self.float(json)?),
            TypeKind::String => put(out, text("a string")?),
            TypeKind::Binder => put(out, (self.find_service)(text("a service's name")?)?),
            TypeKind::FileDescriptor => {
                put(out, FileDescriptor::new(open_to_send(text("a file's path")?)?))
            }
            TypeKind::ParcelFileDescriptor => {
                put(out, ParcelFileDescriptor::new(open_to_send(text("a file's path")?)?))
            }
            TypeKind::Array(element) | TypeKind::List(element) => self.array(out, element, json),
            TypeKind::FixedArray(element, length) => {
                let whole = json.as_array().filter(|elements| elements.len() == *length);
                self.expect(whole, &format!("an array of {}", count(*length, "element")), json)?;
                self.array(out, element, json)
            }
            TypeKind::Map(value) => {
                let entries = self.expect(json.as_object(), "an object", json)?;
                put(out, entries.len() as i32)?;
                entries.iter().try_for_each(|(key, json)| {
                    put(out, key)?;
                    self.within(format!(".{key}"), |this| this.value(out, value, json))
                })
            }
            TypeKind::Named(name, arguments) => {
                self.named(out, self.look_up(name)?, arguments, json)
            }
            TypeKind::ParcelableHolder => Err(self.wrong("a ParcelableHolder can only be null")),
            TypeKind::Java(java) => java::write(*java, json, out).map_err(|why| self.wrong(why)),
            TypeKind::Parameter(name) => Err(self.wrong(format!("type {name} is not known"))),
        }
    }

    fn look_up(&self, name: &str) -> Result<&'a Definition> {
        self.schema.definition(name).ok_or_else(|| self.wrong(format!("{name} is not defined")))
    }

    /// Writes null wherever the wire has one. Java's services take it without `@nullable`.
    fn null(&self, out: &mut Parcel, ty: &Type) -> Result<()> {
        let impossible = || Err(self.wrong("its type has no null"));
        match &ty.kind {
            TypeKind::Named(name, _) => match self.look_up(name)?.kind {
                Kind::Interface(_) => put(out, None::<SpIBinder>),
                Kind::Enum(_) => impossible(),
                _ => put(out, false),
            },
            TypeKind::Binder => put(out, None::<SpIBinder>),
            TypeKind::String
            | TypeKind::Array(_)
            | TypeKind::FixedArray(..)
            | TypeKind::List(_)
            | TypeKind::Map(_)
            | TypeKind::Java(JavaType::List | JavaType::Map) => put(out, -1),
            TypeKind::ParcelFileDescriptor | TypeKind::Java(_) => put(out, false),
            _ => impossible(),
        }
    }

    fn array(&mut self, out: &mut Parcel, element: &Type, json: &Json) -> Result<()> {
        let elements = self.expect(json.as_array(), "an array", json)?;
        put(out, elements.len() as i32)?;
        let mut packed = Vec::new();
        for (index, json) in elements.iter().enumerate() {
            self.within(format!("[{index}]"), |this| {
                if !this.schema.is_packed(element) {
                    return this.value(out, element, json);
                }
                let mut word = Parcel::new();
                this.value(&mut word, element, json)?;
                packed.push(word.read()?);
                Ok(())
            })?;
        }
        out.write_raw(&packed);
        Ok(())
    }

    fn named(
        &mut self,
        out: &mut Parcel,
        definition: &Definition,
        arguments: &[Type],
        json: &Json,
    ) -> Result<()> {
        let name = &definition.name;
        let fields = match &definition.kind {
            Kind::Interface(_) => return self.value(out, &TypeKind::Binder.into(), json),
            Kind::Enum(backing) => {
                let number = self.enumerator(definition, json)?;
                return self.value(out, &backing.clone().into(), &number);
            }
            Kind::Opaque => {
                return Err(self.wrong(format!("AIDL does not say what the bytes of {name} are")));
            }
            Kind::Parcelable(fields) | Kind::Union(fields) => fields,
        };
        let given = self.expect(json.as_object(), &format!("an object for {name}"), json)?;
        if let Some(key) = given.keys().find(|key| fields.iter().all(|it| it.name != **key)) {
            let known: Vec<_> = fields.iter().map(|field| &*field.name).collect();
            let (key, known) = (Plain(key), known.join(", "));
            return Err(self.wrong(format!("{name} has no field \"{key}\"; it has {known}")));
        }
        let field = |this: &mut Self, out: &mut Parcel, field: &Field| {
            let ty = bind(&field.ty, definition, arguments);
            this.within(format!(".{}", field.name), |this| match given.get(&field.name) {
                None | Some(Json::Null) if ty.kind == TypeKind::ParcelableHolder => {
                    let (is_present, length) = (true, 0);
                    put(out, is_present).and(put(out, definition.is_vintf)).and(put(out, length))
                }
                Some(json) => this.value(out, &ty, json),
                None => {
                    let json = field
                        .default
                        .as_ref()
                        .map_or_else(|| this.zero(&ty), |it| Ok(to_json(it)))?;
                    this.value(out, &ty, &json)
                }
            })
        };
        let is_present = true;
        put(out, is_present)?;
        if let Kind::Union(_) = definition.kind {
            let chosen = fields.iter().position(|field| given.contains_key(&field.name));
            let chosen = if given.is_empty() { (!fields.is_empty()).then_some(0) } else { chosen };
            let index = self.expect(chosen.filter(|_| given.len() < 2), "one field", json)?;
            put(out, index as i32)?;
            return field(self, out, &fields[index]);
        }
        let start = out.data_size();
        put(out, 0)?;
        fields.iter().try_for_each(|it| field(self, out, it))?;
        Ok(out.overwrite_i32(start, (out.data_size() - start) as i32)?)
    }

    fn enumerator(&self, definition: &Definition, json: &Json) -> Result<Json> {
        let Some(name) = json.as_str().filter(|_| bit_pattern(json, u64::BITS).is_none()) else {
            return Ok(json.clone());
        };
        let found = definition.constants.iter().find(|constant| constant.name == name);
        let known: Vec<_> = definition.constants.iter().map(|constant| &*constant.name).collect();
        self.expect(found.map(|it| to_json(&it.value)), &known.join(" or "), json)
    }

    /// What a field holds if neither the user nor its definition gives a value.
    fn zero(&self, ty: &Type) -> Result<Json> {
        /// More than a receive area holds.
        const MAX_ELEMENTS: usize = 1 << 22;
        Ok(match &ty.kind {
            _ if ty.nullable => Json::Null,
            TypeKind::Boolean => false.into(),
            TypeKind::Char => "\0".into(),
            kind if kind.is_primitive() => 0.into(),
            TypeKind::String | TypeKind::Java(JavaType::CharSequence) => "".into(),
            TypeKind::Array(_) | TypeKind::List(_) => Json::Array(Vec::new()),
            TypeKind::FixedArray(element, length) if element_count(ty) <= MAX_ELEMENTS => {
                vec![self.zero(element)?; *length].into()
            }
            TypeKind::Map(_) => Json::Object(Default::default()),
            TypeKind::Named(name, _) => match self.look_up(name)?.kind {
                Kind::Enum(_) => 0.into(),
                Kind::Parcelable(_) | Kind::Union(_) => Json::Object(Default::default()),
                _ => return Err(self.wrong("missing, and not @nullable")),
            },
            _ => return Err(self.wrong("missing, and not @nullable")),
        })
    }
}

fn put(out: &mut Parcel, value: impl Serialize) -> Result<()> {
    Ok(out.write(&value)?)
}

/// JSON has no hex numbers, so they come as text. As in AIDL, `0xffffffff` is the `int` -1.
fn bit_pattern(json: &Json, bits: u32) -> Option<i64> {
    let text = json.as_str()?;
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X"))?;
    let pattern = u64::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
    let spare = u64::BITS - bits;
    (pattern.leading_zeros() >= spare).then_some(((pattern << spare) as i64) >> spare)
}

fn element_count(ty: &Type) -> usize {
    match &ty.kind {
        TypeKind::FixedArray(element, length) => length.saturating_mul(element_count(element)),
        _ => 1,
    }
}

fn to_json(value: &Value) -> Json {
    match value {
        Value::Boolean(value) => (*value).into(),
        Value::Integer(value) => (*value).into(),
        Value::Float(value) if value.is_finite() => (*value).into(),
        Value::Float(value) => value.to_string().into(),
        Value::Char(unit) => String::from_utf16_lossy(&[*unit]).into(),
        Value::String(text) | Value::Enumerator(text) => text.as_str().into(),
        Value::Array(values) => values.iter().map(to_json).collect(),
    }
}
