//! An app's AIDL, which has no `@nullable`.

use softbinder::{BinderFeatures, Interface, Result, Strong};
use softbinder_aidl_tests::app::IApp::{BnApp, IApp};
use softbinder_aidl_tests::app::Note::Note;

use crate::Remote;

struct App;

impl Interface for App {}

impl IApp for App {
    fn greet(
        &self,
        name: Option<&str>,
        note: Option<&Note>,
        names: Option<&[Option<String>]>,
        other: Option<&Strong<dyn IApp>>,
    ) -> Result<Option<String>> {
        Ok(note.map(|note| format!("{name:?} {:?} {names:?} {other:?}", note.lines)))
    }

    fn fill(&self, note: &mut Note, numbers: &mut Option<Vec<i32>>) -> Result<()> {
        note.stars += numbers.as_ref().map_or(-1, |numbers| numbers.len() as i32);
        Ok(())
    }
}

fn remote() -> Remote<dyn IApp> {
    Remote::new(BnApp::new_binder(App, BinderFeatures::default()))
}

#[test]
fn every_reference_may_be_null() -> Result<()> {
    let app = remote();
    assert_eq!(app.greet(None, None, None, None)?, None);

    let note = Note { lines: Some(vec![None]), reply: Some(Box::default()), ..Note::default() };
    let greeting = app.greet(None, Some(&note), Some(&[None]), None)?;
    assert_eq!(greeting.as_deref(), Some("None Some([None]) Some([None]) None"));
    Ok(())
}

#[test]
fn a_service_gets_a_new_object_for_an_out_parcelable_as_in_java() -> Result<()> {
    let mut note = Note { title: Some("unsent".into()), stars: 5, ..Note::default() };
    remote().fill(&mut note, &mut None)?;
    assert_eq!(note, Note { stars: -1, ..Note::default() });
    Ok(())
}
