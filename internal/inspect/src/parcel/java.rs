//! The Java types that libbinder implements, to values and from JSON.

use std::collections::BTreeMap;

use serde_json::Value as Json;
use softbinder::java::{
    self, Bundle, CharSequence, ComponentName, Intent, PersistableBundle, Rect, Uri,
};
use softbinder::{DeserializeOption, Parcel, Result};
use softbinder_aidl::model::JavaType;

use super::{Fields, Value};

/// Reads a value of type `ty`, or null.
pub fn read(ty: JavaType, parcel: &Parcel) -> Result<Value> {
    fn next<T: DeserializeOption>(parcel: &Parcel, show: impl Fn(&T) -> Value) -> Result<Value> {
        Ok(parcel.read::<Option<T>>()?.as_ref().map_or(Value::Null, show))
    }
    match ty {
        JavaType::CharSequence => next(parcel, |it: &CharSequence| text(&it.0)),
        JavaType::List => next(parcel, |it: &java::List| list(it, any)),
        JavaType::Map => next(parcel, map),
        JavaType::Bundle => next(parcel, |it: &Bundle| bundle(it)),
        JavaType::PersistableBundle => next(parcel, |it: &PersistableBundle| bundle(it)),
        JavaType::ComponentName => next(parcel, component),
        JavaType::Uri => next(parcel, |it: &Uri| text(it.as_str())),
        JavaType::Intent => next(parcel, intent),
        JavaType::Rect => next(parcel, |it: &Rect| {
            let sides =
                [("left", it.left), ("top", it.top), ("right", it.right), ("bottom", it.bottom)];
            fields(sides.map(|(name, side)| (name, Value::Integer(side.into()))))
        }),
    }
}

fn text(text: &str) -> Value {
    Value::Text(text.to_owned())
}

fn list<T>(values: &[T], show: impl Fn(&T) -> Value) -> Value {
    Value::List(values.iter().map(show).collect())
}

fn fields(named: impl IntoIterator<Item = (impl Into<String>, Value)>) -> Value {
    let named = named.into_iter().map(|(name, value)| (name.into(), value)).collect();
    Value::Fields(Fields { named, rest: Vec::new() })
}

fn map(map: &java::Map) -> Value {
    fields(map.0.iter().map(|(key, value)| match key {
        java::Value::String(key) => (key.clone(), any(value)),
        key => (any(key).to_string(), any(value)),
    }))
}

fn bundle(bundle: &BTreeMap<String, java::Value>) -> Value {
    fields(bundle.iter().map(|(key, value)| (key, any(value))))
}

fn component(name: &ComponentName) -> Value {
    Value::Text(format!("{}/{}", name.package, name.class))
}

fn intent(intent: &Intent) -> Value {
    let categories: Vec<_> = intent.categories.iter().collect();
    let parts = [
        ("action", intent.action.as_deref().map(text)),
        ("data", intent.data.as_ref().map(|uri| text(uri.as_str()))),
        ("type", intent.mime_type.as_deref().map(text)),
        ("flags", (intent.flags != 0).then(|| Value::Integer(intent.flags.into()))),
        ("package", intent.package.as_deref().map(text)),
        ("component", intent.component.as_ref().map(component)),
        ("categories", (!categories.is_empty()).then(|| list(&categories, |it| text(it)))),
        ("extras", intent.extras.as_deref().map(bundle)),
    ];
    fields(parts.into_iter().filter_map(|(name, value)| Some((name, value?))))
}

fn any(value: &java::Value) -> Value {
    use java::Value as Java;
    match value {
        Java::Null => Value::Null,
        Java::Bool(it) => Value::Boolean(*it),
        Java::Byte(it) => Value::Integer((*it).into()),
        Java::Short(it) => Value::Integer((*it).into()),
        Java::Int(it) => Value::Integer((*it).into()),
        Java::Long(it) => Value::Integer(*it),
        Java::Float(it) => Value::Float(*it),
        Java::Double(it) => Value::Double(*it),
        Java::String(it) | Java::CharSequence(CharSequence(it)) => text(it),
        Java::Map(it) => map(it),
        Java::Bundle(it) => bundle(it),
        Java::PersistableBundle(it) => bundle(it),
        Java::List(it) | Java::ObjectArray(it) => list(it, any),
        Java::ByteArray(it) => Value::Bytes(it.clone()),
        Java::BoolArray(it) => list(it, |it| Value::Boolean(*it)),
        Java::IntArray(it) => list(it, |it| Value::Integer((*it).into())),
        Java::LongArray(it) => list(it, |it| Value::Integer(*it)),
        Java::FloatArray(it) => list(it, |it| Value::Float(*it)),
        Java::DoubleArray(it) => list(it, |it| Value::Double(*it)),
        Java::StringArray(it) => list(it, |it| it.as_deref().map_or(Value::Null, text)),
        rare => {
            let mut bytes = Parcel::new();
            // What was read without objects can be written again.
            let _ = bytes.write(rare);
            Value::Undecoded(bytes.as_bytes().to_vec())
        }
    }
}

/// Appends `json`, which is not null, as a `ty`. The error says what was expected.
pub fn write(ty: JavaType, json: &Json, out: &mut Parcel) -> Result<(), String> {
    let written = match (ty, from_json(json)) {
        (JavaType::CharSequence, java::Value::String(text)) => out.write(&CharSequence(text)),
        (JavaType::Uri, java::Value::String(text)) => out.write(&Uri::parse(text)),
        (JavaType::ComponentName, java::Value::String(text)) => {
            let (package, class) = text.split_once('/').ok_or("expected \"package/class\"")?;
            out.write(&ComponentName::new(package, class))
        }
        (JavaType::List, java::Value::List(values)) => out.write(&values),
        (JavaType::Map, java::Value::Bundle(entries)) => out.write(
            &entries.iter().map(|(key, it)| (key.clone(), it.clone())).collect::<java::Map>(),
        ),
        (JavaType::Bundle, java::Value::Bundle(bundle)) => out.write(&bundle),
        (JavaType::PersistableBundle, java::Value::Bundle(bundle)) => {
            PersistableBundle::try_from(bundle).and_then(|bundle| out.write(&bundle))
        }
        (JavaType::Intent | JavaType::Rect, _) => {
            return Err(format!("{ty:?} cannot be given as JSON"));
        }
        (JavaType::List, _) => return Err("expected an array".into()),
        (JavaType::Map | JavaType::Bundle | JavaType::PersistableBundle, _) => {
            return Err("expected an object".into());
        }
        _ => return Err("expected a string".into()),
    };
    written.map_err(|error| error.to_string())
}

fn from_json(json: &Json) -> java::Value {
    match json {
        Json::Null => java::Value::Null,
        Json::Bool(value) => java::Value::Bool(*value),
        Json::Number(number) => match number.as_i64() {
            Some(long) => long.try_into().map_or(java::Value::Long(long), java::Value::Int),
            None => java::Value::Double(number.as_f64().unwrap_or_default()),
        },
        Json::String(text) => java::Value::String(text.clone()),
        Json::Array(values) => java::Value::List(values.iter().map(from_json).collect()),
        Json::Object(entries) => {
            java::Value::Bundle(entries.iter().map(|(key, it)| (key, from_json(it))).collect())
        }
    }
}
