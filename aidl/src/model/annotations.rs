//! Annotations, with their parameters computed.

use super::{Span, Value};

#[derive(Clone, Debug)]
pub struct Annotation {
    /// Without the `@`.
    pub name: &'static str,
    pub span: Span,
    pub parameters: Vec<(&'static str, Value)>,
}

/// Those of one item, in the order of the file. Only `JavaPassthrough` can come twice.
#[derive(Clone, Debug, Default)]
pub struct Annotations(pub Vec<Annotation>);

impl Annotations {
    pub fn get(&self, name: &str) -> Option<&Annotation> {
        self.0.iter().find(|annotation| annotation.name == name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub fn span(&self, name: &str) -> Option<Span> {
        self.get(name).map(|annotation| annotation.span)
    }

    /// The value of an annotation that has only one parameter.
    pub fn value(&self, name: &str) -> Option<&Value> {
        self.get(name)?.parameters.first().map(|(_, value)| value)
    }

    /// The names of the parameters that are `true`.
    pub fn flags(&self, name: &str) -> impl Iterator<Item = &'static str> + use<'_> {
        let parameters = self.get(name).into_iter().flat_map(|it| &it.parameters);
        parameters.filter(|(_, value)| *value == Value::Boolean(true)).map(|(flag, _)| *flag)
    }
}
