//! Oneway calls to two objects swap even in a process that has one thread.

use std::process::Child;
use std::sync::OnceLock;
use std::sync::mpsc::{self, Sender};

use softbinder::{BinderFeatures, Interface, ProcessState, Result, Strong};
use softbinder_interop::by_softbinder::races::IAnswers::{BnAnswers, IAnswers};
use softbinder_interop::by_softbinder::races::IEvents::{BnEvents, IEvents};
use softbinder_interop::by_softbinder::races::IModem::{BnModem, IModem};
use softbinder_interop::races::{Twin, pause};

const NAME: &str = "modem";

pub fn add() {
    let modem = BnModem::new_binder(Modem::default(), BinderFeatures::default());
    softbinder::add_service(NAME, modem.as_binder()).unwrap();
}

/// The client takes it that its one thread gets the modem's calls in the order of their sending.
pub fn one_thread(twin: Twin, _: &mut Child) {
    ProcessState::set_thread_pool_max_thread_count(0).unwrap();
    ProcessState::start_thread_pool().unwrap();
    let modem: Strong<dyn IModem> = softbinder::wait_for_interface(NAME).unwrap();
    let (tell, told) = mpsc::channel();
    let answers = BnAnswers::new_binder(Phone(tell.clone()), BinderFeatures::default());
    let events = BnEvents::new_binder(Phone(tell), BinderFeatures::default());
    modem.attach(&answers, &events).unwrap();
    modem.dial().unwrap();

    let mut news = Vec::from_iter(told.iter().take(2));
    if twin == Twin::Fixed {
        news.sort();
    }
    assert_eq!(news, [News::Dialed, News::CallsChanged], "a call appeared that nobody dialed");
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum News {
    Dialed,
    CallsChanged,
}

struct Phone(Sender<News>);

impl Interface for Phone {}

impl IAnswers for Phone {
    fn signalLevel(&self, _: i32) -> Result<()> {
        Ok(())
    }

    fn dialed(&self) -> Result<()> {
        _ = self.0.send(News::Dialed);
        Ok(())
    }
}

impl IEvents for Phone {
    fn callsChanged(&self) -> Result<()> {
        _ = self.0.send(News::CallsChanged);
        Ok(())
    }
}

#[derive(Default)]
struct Modem(OnceLock<(Strong<dyn IAnswers>, Strong<dyn IEvents>)>);

impl Interface for Modem {}

impl IModem for Modem {
    fn attach(&self, answers: &Strong<dyn IAnswers>, events: &Strong<dyn IEvents>) -> Result<()> {
        self.0.get_or_init(|| (answers.clone(), events.clone()));
        Ok(())
    }

    fn dial(&self) -> Result<()> {
        let (answers, events) = self.0.get().expect("a phone");
        answers.signalLevel(3)?;
        pause();
        answers.dialed()?;
        pause();
        events.callsChanged()
    }
}
