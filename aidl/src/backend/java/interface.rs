//! An interface, with its `Default` and its `Delegator`.

use super::{File, stub, text};
use crate::backend::writer::emit;
use crate::model::{Argument, Definition, Interface, Method, TypeKind, simple_name};

pub fn open(file: &mut File<'_>, definition: &Definition, interface: &Interface) {
    let name = simple_name(&definition.name);
    emit!(file.out, "public interface {name} extends android.os.IInterface {{");
    emit!(
        file.out,
        "public static final java.lang.String DESCRIPTOR = {};",
        text::string(&interface.descriptor)
    );
    file.constants(definition);
    for method in &interface.methods {
        file.out.gap();
        text::preamble(&mut file.out, method.doc.as_deref(), &method.annotations);
        let parameters = method.arguments.iter().map(|argument| {
            let annotations = text::passed_through(&argument.ty.annotations);
            let spelled = file.spelling.of(&argument.ty);
            annotations.chain([&*spelled, &argument.name]).collect::<Vec<_>>().join(" ")
        });
        let signature = signature_with(file, method, parameters.collect());
        file.out.verbatim(&format!("{signature};"));
    }
    default(file, definition, interface);
    if definition.annotations.has("JavaDelegator") {
        delegator(file, definition, interface);
    }
    stub::write(file, definition, interface);
}

/// Starts an implementation. Its parameters are [`arguments`], so that none hides a package.
pub fn open_method(file: &mut File<'_>, method: &Method) {
    let types = method.arguments.iter().map(|argument| file.spelling.of(&argument.ty));
    let parameters = types.zip(arguments(method)).map(|(ty, name)| format!("{ty} {name}"));
    let signature = signature_with(file, method, parameters.collect());
    file.out.gap();
    emit!(file.out, "@Override\n{signature} {{");
}

pub fn arguments(method: &Method) -> Vec<String> {
    (0..method.arguments.len()).map(|index| format!("_arg{index}")).collect()
}

/// The one of [`arguments`] that stands for `argument`.
pub fn local_for(method: &Method, argument: &Argument) -> String {
    let before = method.arguments.iter().take_while(|it| it.name != argument.name);
    format!("_arg{}", before.count())
}

/// Statements that hand the call to `target`, and return.
pub fn forward(method: &Method, target: &str) -> String {
    let call = format!("{target}.{}({})", method.name, arguments(method).join(", "));
    if method.result.is_some() { format!("return {call};") } else { format!("{call};\nreturn;") }
}

fn signature_with(file: &File<'_>, method: &Method, parameters: Vec<String>) -> String {
    let result = method.result.as_ref().map_or("void".into(), |ty| file.spelling.of(ty));
    format!(
        "public {result} {}({}) throws android.os.RemoteException",
        method.name,
        parameters.join(", ")
    )
}

fn default(file: &mut File<'_>, definition: &Definition, interface: &Interface) {
    emit!(file.out, "\n/** Does nothing, and returns zeros and nulls. */");
    emit!(file.out, "public static class Default implements {} {{", definition.name);
    for method in &interface.methods {
        match (method.answer, &method.result) {
            // Callers of these two need not catch anything.
            (Some(_), Some(ty)) => {
                let value = if ty.kind == TypeKind::String { "\"\"" } else { "0" };
                let (spelled, name) = (file.spelling.of(ty), &method.name);
                emit!(file.out, "\n@Override\npublic {spelled} {name}() {{\nreturn {value};");
            }
            (_, result) => {
                open_method(file, method);
                if let Some(ty) = result {
                    emit!(file.out, "return {};", file.spelling.zero(ty));
                }
            }
        }
        emit!(file.out, "}}");
    }
    file.out.gap();
    emit!(file.out, "@Override\npublic android.os.IBinder asBinder() {{\nreturn null;\n}}\n}}");
}

fn delegator(file: &mut File<'_>, definition: &Definition, interface: &Interface) {
    let name = &definition.name;
    emit!(
        file.out,
        "
        /** A service that hands every call to another implementation. */
        public static class Delegator extends {name}.Stub {{
            private final {name} _target;

            public Delegator({name} impl) {{
                _target = impl;
            }}"
    );
    for method in &interface.methods {
        open_method(file, method);
        emit!(file.out, "{}\n}}", forward(method, "_target"));
    }
    emit!(file.out, "}}");
}
