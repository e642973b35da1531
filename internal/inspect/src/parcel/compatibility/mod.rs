//! What the API check accepts really interoperates: each version reads what the other writes.
//!
//! The encoder and the decoder go by the compiler's model alone, and know nothing of the check.

mod api;

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use serde_json::{Value as Json, json};
use softbinder::Parcel;
use softbinder_aidl::Builder;
use softbinder_aidl::model::{Argument, Carried, Direction, Field, Kind, Method, Type, TypeKind};

use self::api::{Api, Dice};
use super::{Decoder, Encoder, Fields, Schema, Value};
use crate::Error;

#[test]
fn versions_that_pass_the_api_check_understand_each_other() {
    let cases = std::env::var("API_CHECK_CASES").map_or(400, |cases| cases.parse().unwrap());
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::with_cases(cases)
    };
    let (accepted, misunderstood) = (Cell::new(0), Cell::new(0));
    let folder = tempfile::tempdir().unwrap();
    let load = |name: &str, aidl: &str| {
        let path = folder.path().join(name);
        std::fs::write(&path, aidl).unwrap();
        let schema = Schema::load(std::slice::from_ref(&path)).unwrap();
        assert!(schema.complaints().is_empty(), "{}", schema.complaints().join("\n"));
        (path, schema)
    };
    let property = |choices: Vec<u16>| {
        let dice = &mut Dice(choices.into_iter());
        let mut api = Api::new(dice);
        let old_aidl = api.to_aidl();
        (0..1 + dice.below(2)).for_each(|_| api.edit(dice));
        let new_aidl = api.to_aidl();
        let ((old_path, old), (new_path, new)) = (load("old", &old_aidl), load("new", &new_aidl));

        let outcome = converse(&old, &new, dice);
        if Builder::new().source(new_path).check_api(old_path).is_compatible() {
            prop_assert_eq!(outcome, Ok(()), "from\n{}to\n{}", old_aidl, new_aidl);
            accepted.update(|count| count + u32::from(old_aidl != new_aidl));
        } else {
            misunderstood.update(|count| count + u32::from(outcome.is_err()));
        }
        Ok(())
    };
    TestRunner::new(config).run(&prop::collection::vec(any::<u16>(), 600), property).unwrap();

    // Neither a check that refuses everything nor a conversation that notices nothing may pass.
    let counts = [accepted.get(), misunderstood.get()];
    println!("of {cases} edited APIs, {counts:?} were accepted, and refused and misunderstood");
    assert!(counts.iter().all(|&count| count > cases / 8), "{counts:?}");
}

/// Makes each old method's request and reply in each version, and reads it in the other.
fn converse(old: &Schema, new: &Schema, dice: &mut Dice) -> Result<(), String> {
    let Kind::Interface(interface) = &old.definition("IApi").unwrap().kind else { unreachable!() };
    for called in &interface.methods {
        let served = new.method("IApi", called.code).ok_or("no method has the code")?;
        if (&served.name, served.oneway) != (&called.name, called.oneway) {
            return Err(format!("`{}` is served as {served:?}", called.name));
        }
        let (old_request, new_request) = ((old, called), (new, served));
        let (old_reply, new_reply) = ((old, &reply_of(called)), (new, &reply_of(served)));
        for (one, other) in [(old_request, new_request), (old_reply, new_reply)] {
            send(one, other, dice)?;
            send(other, one, dice)?;
        }
    }
    Ok(())
}

/// A method whose request has the bytes of this one's reply, after the status.
fn reply_of(method: &Method) -> Method {
    let arguments =
        method.reply().map(|it| Argument::new("returned", Direction::In, it.ty().clone()));
    Method { arguments: arguments.collect(), ..method.clone() }
}

fn send(
    (writer, written): (&Schema, &Method),
    (reader, read): (&Schema, &Method),
    dice: &mut Dice,
) -> Result<(), String> {
    let word = |(argument, carried): (&Argument, Carried)| match carried {
        Carried::Length => "3".to_owned(),
        Carried::Value => sample(writer, reader, &argument.ty, dice).to_string(),
    };
    let words: Vec<_> = written.request().map(word).collect();
    let no_services = |_: &str| Err(Error::Input("no services here".into()));
    let mut parcel = Parcel::new();
    Encoder::new(writer, &no_services).arguments(&mut parcel, written, &words).unwrap();

    let decode =
        |schema, method| Decoder::new(schema, parcel.as_bytes(), &[]).arguments(0, Some(method));
    let (meant, understood) = (decode(writer, written), decode(reader, read));
    let is_whole = meant.named.len() == understood.named.len() && understood.rest.is_empty();
    if is_whole && fields_agree(&meant, &understood, reader) {
        Ok(())
    } else {
        Err(format!("`{meant}` is read as `{understood}`"))
    }
}

/// A value of the writer's type. It leaves out a union's fields that only the new version has,
/// since stable AIDL lets an old reader refuse those.
fn sample(writer: &Schema, reader: &Schema, ty: &Type, dice: &mut Dice) -> Json {
    let several = |count: usize, element: &Type, dice: &mut Dice| -> Json {
        (0..count).map(|_| sample(writer, reader, element, dice)).collect()
    };
    match &ty.kind {
        _ if ty.nullable && dice.below(4) == 1 => Json::Null,
        TypeKind::Boolean => json!(dice.below(2) == 0),
        TypeKind::Byte | TypeKind::Int => json!(1 + dice.below(100)),
        TypeKind::Long => json!((1 << 40) + dice.below(100)),
        TypeKind::Double => json!(dice.below(100) as f64 + 0.25),
        TypeKind::String => json!("text".repeat(1 + dice.below(2))),
        TypeKind::Array(element) | TypeKind::List(element) => {
            several(2 - dice.below(3), element, dice)
        }
        TypeKind::FixedArray(element, length) => several(*length, element, dice),
        TypeKind::Named(name, _) => {
            let definition = writer.definition(name).unwrap();
            let fields = match &definition.kind {
                Kind::Parcelable(fields) => &fields[..],
                Kind::Union(fields) => {
                    let is_new = |it: &&_| is_added(it, reader.definition(name).unwrap().fields());
                    let known = fields.len() - fields.iter().rev().take_while(is_new).count();
                    &fields[dice.below(known.max(1))..][..1]
                }
                _ => {
                    return json!(
                        definition.constants[dice.below(definition.constants.len())].name
                    );
                }
            };
            fields.iter().map(|it| (&it.name, sample(writer, reader, &it.ty, dice))).collect()
        }
        kind => unreachable!("no API has {kind:?}"),
    }
}

fn is_added(field: &Field, others: &[Field]) -> bool {
    others.iter().all(|other| stem(&other.name) != stem(&field.name))
}

/// An edit renames a member by appending to this.
fn stem(name: &str) -> &str {
    name.trim_end_matches('_')
}

/// The fields that both versions have mean the same to both.
fn fields_agree(meant: &Fields, understood: &Fields, reader: &Schema) -> bool {
    let mut pairs = meant.named.iter().zip(&understood.named);
    pairs.all(|((name, meant), (other_name, understood))| {
        stem(name) == stem(other_name) && agrees(meant, understood, reader)
    })
}

fn agrees(meant: &Value, understood: &Value, reader: &Schema) -> bool {
    match (meant, understood) {
        (Value::Fields(meant), Value::Fields(understood)) => {
            fields_agree(meant, understood, reader)
        }
        (Value::List(meant), Value::List(understood)) => {
            meant.len() == understood.len()
                && meant.iter().zip(understood).all(|(a, b)| agrees(a, b, reader))
        }
        // A reader keeps the number of an enumerator that it lacks.
        (Value::Enumerator(name), Value::Integer(_)) => {
            reader.definition("Shade").unwrap().constants.iter().all(|it| it.name != *name)
        }
        _ => meant == understood,
    }
}
