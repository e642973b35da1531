//! Android 9 to 17. The bytes are spelled out here, so that they do not come from the tables that
//! they test.

use std::sync::mpsc;
use std::thread;

use softbinder::{
    Connection, ExceptionCode, Interface, LazyServices, Parcel, Remotable, Result, SpIBinder,
    StatusCode,
};
use softbinder_abi::kernel::{self, Commands, TransactionData, TransactionFlags};
use softbinder_client::{DEFAULT_AREA_SIZE, Device, ReadMode};
use softbinder_test::{TestBinder, wait_until};
use zerocopy::FromBytes;

use crate::fixture::{PATIENCE, dump, object};

const QPR1: u32 = Connection::ANDROID_15_QPR1;
const VERSIONS: [u32; 10] = [9, 10, 11, 12, 13, 14, QPR1, 15, 16, 17];

/// A program of one version, which writes each word itself.
pub struct Program {
    version: u32,
    mark: &'static [u8; 4],
    manager: SpIBinder,
}

impl Program {
    pub fn new(binder: &TestBinder, version: u32) -> Self {
        Self::with_mark(binder, version, b"SYST")
    }

    pub fn with_mark(binder: &TestBinder, version: u32, mark: &'static [u8; 4]) -> Self {
        // The library changes nothing in the parcels of Android 16.
        let connection = connect_as(binder, 16);
        connection.start_thread_pool().unwrap();
        Self { version, mark, manager: connection.context_object().unwrap() }
    }

    /// The code that is `base` up to Android 14, and that 15 and 16 have each moved by one.
    fn shifted(&self, base: u32) -> u32 {
        match self.version {
            ..=14 => base,
            QPR1 | 15 => base + 1,
            _ => base + 2,
        }
    }

    fn stability(&self, level: i32) -> Option<i32> {
        match self.version {
            ..=10 => None,
            12 => Some(level << 24 | 1),
            _ => Some(level),
        }
    }

    fn call(&self, code: u32, write: impl FnOnce(&mut Parcel) -> Result<()>) -> Result<Parcel> {
        let reply = self.manager.transact(code, 0, |data| {
            let token = [0x40_0000, -1, i32::from_be_bytes(*self.mark)];
            let words = self.version.min(11) as usize - 8;
            token[..words].iter().try_for_each(|word| data.write(word))?;
            data.write("android.os.IServiceManager")?;
            write(data)
        })?;
        if self.version >= 11 {
            reply.read_exception()?;
        }
        Ok(reply)
    }

    fn write_binder(&self, data: &mut Parcel, binder: &SpIBinder) -> Result<()> {
        data.write_bare_binder(binder);
        self.stability(12).iter().try_for_each(|word| data.write(word))
    }

    fn read_binder(&self, parcel: &Parcel) -> Option<SpIBinder> {
        let binder = parcel.read_bare_binder().unwrap();
        if let Some(word) = self.stability(if binder.is_some() { 12 } else { 0 }) {
            assert_eq!(parcel.read(), Ok(word));
        }
        binder
    }

    pub fn add(&self, name: &str, service: &SpIBinder) -> Result<()> {
        let reply = self.call(self.shifted(3), |data| {
            data.write(name)?;
            self.write_binder(data, service)?;
            data.write(&0).and(data.write(&8))
        })?;
        assert_eq!(reply.as_bytes(), [0; 4]);
        Ok(())
    }

    fn check(&self, name: &str) -> Option<SpIBinder> {
        self.look_up(if self.version >= 15 { 3 } else { 2 }, name)
    }

    fn look_up(&self, code: u32, name: &str) -> Option<SpIBinder> {
        let reply = self.call(code, |data| data.write(name)).unwrap();
        if self.version <= 10 && reply.as_bytes() == [0; 4] {
            return None;
        }
        let expect = |words: &[i32]| words.iter().for_each(|it| assert_eq!(reply.read(), Ok(*it)));
        // Android 15 has a union around a parcelable of 36 bytes, which ends with `isLazyService`.
        let (before, after) = match self.version {
            15 => (&[1, 0, 1, 36][..], &[0][..]),
            QPR1 => (&[1, 0][..], &[][..]),
            _ => Default::default(),
        };
        expect(before);
        let found = self.read_binder(&reply);
        expect(after);
        assert_eq!(reply.remaining(), 0);
        found
    }

    fn list(&self) -> Vec<String> {
        if self.version >= 11 {
            return self.call(self.shifted(4), |data| data.write(&15)).unwrap().read().unwrap();
        }
        let ask = |index: i32| self.call(4, |data| data.write(&index).and(data.write(&15)));
        let reply = |index| ask(index).map_err(|it| assert_eq!(it, StatusCode::PermissionDenied));
        (0..).map_while(|index| reply(index).ok()).map(|it| it.read().unwrap()).collect()
    }

    /// Asks for notifications, whose parcels arrive in the result.
    pub fn watch(&self, name: &str) -> mpsc::Receiver<Parcel> {
        let (callback, calls) = recorder();
        let write = |data: &mut Parcel| data.write(name).and(self.write_binder(data, &callback));
        self.call(self.shifted(5), write).unwrap();
        calls
    }
}

/// An object that answers every call with success, and hands over a copy of its parcel.
pub fn recorder() -> (SpIBinder, mpsc::Receiver<Parcel>) {
    struct Recorder(mpsc::Sender<Parcel>);

    impl Interface for Recorder {}

    impl Remotable for Recorder {
        fn descriptor(&self) -> &str {
            "test.IRecorder"
        }

        fn on_transact(&self, _code: u32, data: &Parcel, reply: &mut Parcel) -> Result<()> {
            _ = self.0.send(data.clone());
            reply.write_no_exception()
        }
    }

    let (sender, calls) = mpsc::channel();
    (SpIBinder::new(Recorder(sender)), calls)
}

pub fn start(version: u32) -> TestBinder {
    TestBinder::builder().android(version).start()
}

fn connect_as(binder: &TestBinder, version: u32) -> Connection {
    Connection::builder().socket(binder.socket()).android(version).connect().unwrap()
}

#[test]
fn each_version_adds_finds_waits_for_and_lists_a_service_with_its_own_bytes() {
    for version in VERSIONS {
        let binder = start(version);
        let (server, client) = (Program::new(&binder, version), Program::new(&binder, version));
        assert_eq!(client.check("books"), None);
        // Before Android 11, waiting is asking again.
        let notifications = (version >= 11).then(|| client.watch("books"));

        let (texts, heard) = mpsc::channel();
        server.add("books", &object(move |text| _ = texts.send(text))).unwrap();
        let found = client.check("books").unwrap();
        found.transact(1, 0, |data| data.write("hello")).unwrap();
        assert_eq!(heard.recv_timeout(PATIENCE).unwrap(), "hello");
        if let QPR1 | 15 = version {
            assert_eq!(client.look_up(2, "books").as_ref(), Some(&found), "getService2");
        }
        assert_eq!(client.list(), ["books", "manager"]);

        if let Some(notifications) = notifications {
            let call = notifications.recv_timeout(PATIENCE).unwrap();
            call.enforce_interface("android.os.IServiceCallback").unwrap();
            assert_eq!(call.read(), Ok("books".to_owned()));
            assert_eq!(client.read_binder(&call), Some(found));
        }
    }
}

#[test]
fn the_library_follows_the_daemon_and_meets_programs_of_that_version() {
    for version in VERSIONS {
        let binder = start(version);
        let (ours, theirs) = (binder.connect(), Program::new(&binder, version));
        assert_eq!(ours.android_version(), version);
        assert_eq!(ours.check_service("late"), Ok(None));
        thread::scope(|scope| {
            let waiter = scope.spawn(|| ours.wait_for_service_timeout("late", PATIENCE));
            if version >= 11 {
                wait_until("it waits", || dump(&ours, "manager").contains("watched by"));
            }
            theirs.add("late", &object(drop)).unwrap();
            waiter.join().unwrap().unwrap().ping_binder().unwrap();
        });
        ours.add_service("ours", object(drop)).unwrap();
        theirs.check("ours").unwrap().ping_binder().unwrap();
        assert!(ours.check_service("late").unwrap().is_some());
        assert_eq!(ours.list_services().unwrap(), ["late", "manager", "ours"]);
    }
}

#[test]
fn add_service_of_another_version_is_refused_with_the_hint() {
    let alike = |version| match version {
        11 | 13 => 14,
        QPR1 => 15,
        17 => 16,
        _ => version,
    };
    for spoken in VERSIONS {
        let binder = start(spoken);
        for sent in VERSIONS.into_iter().filter(|&sent| alike(sent) != alike(spoken)) {
            let by_hand = Program::new(&binder, sent).add("books", &object(drop));
            let by_library = connect_as(&binder, sent).add_service("books", object(drop));
            for refusal in [by_hand.unwrap_err(), by_library.unwrap_err()] {
                let spoken = if spoken == QPR1 { "15-qpr1".into() } else { spoken.to_string() };
                let remedy = format!("speaks {spoken}; start it with --android {}", alike(sent));
                let message = refusal.message();
                assert!(message.contains("called addService as Android"), "{refusal}");
                assert!(message.contains(&remedy), "{sent} to {spoken}: {refusal}");
            }
        }
        // The dump would show a watcher as well.
        assert!(!dump(&binder.connect(), "manager").contains("books"));
    }
}

#[test]
fn refusals_have_androids_codes() {
    let binder = start(14);
    let program = Program::new(&binder, 14);
    let too_long = program.call(2, |data| data.write("books").and(data.write(&0)));
    assert_eq!(too_long.unwrap_err(), ExceptionCode::BadParcelable);
    assert_eq!(program.call(4, |_| Ok(())).unwrap_err(), StatusCode::NotEnoughData);
    assert_eq!(program.call(15, |_| Ok(())).unwrap_err(), StatusCode::UnknownTransaction);
    assert_eq!(program.call(2, |data| data.write(&-1)).unwrap_err(), ExceptionCode::NullPointer);
    let foreign = program.manager.transact(4, 0, |data| data.write_interface_token("a.IOther"));
    assert_eq!(foreign.unwrap_err(), StatusCode::BadType);
}

#[test]
fn a_foreign_caller_gets_a_status_without_text() {
    let binder = TestBinder::start();
    let device =
        Device::connect(binder.socket(), kernel::Context::Binder, DEFAULT_AREA_SIZE).unwrap();
    let mut channel = device.channel().unwrap();
    let (mut commands, mut returns) = (Vec::new(), [0; 256]);
    let call = TransactionData { code: 1, ..Default::default() };
    kernel::push(&mut commands, kernel::bc::BC_TRANSACTION, &call);
    let reply = loop {
        let exchange = channel.write_read(&commands, &mut returns, ReadMode::Blocking);
        exchange.result.unwrap();
        commands.clear();
        let mut returns = Commands::new(&returns[..exchange.read]).flatten();
        if let Some((_, reply)) = returns.find(|(code, _)| *code == kernel::br::BR_REPLY) {
            break TransactionData::read_from_bytes(reply).unwrap();
        }
    };
    assert_eq!((reply.flags, reply.data_size), (TransactionFlags::STATUS_CODE, 4));

    let ours = binder.connect().context_object().unwrap().transact(1, 0, |_| Ok(()));
    assert!(ours.unwrap_err().message().contains("no token"));
}

#[test]
fn the_c_servicemanager_takes_any_printable_name_and_calls_without_priorities() {
    let binder = start(9);
    let (program, name) = (Program::new(&binder, 9), "a.light@2.0::ILight/default");
    let add = |data: &mut Parcel| {
        data.write(name)?;
        data.write_bare_binder(&object(drop));
        data.write(&0)
    };
    program.call(3, add).unwrap();
    assert_eq!(program.call(4, |data| data.write(&0)).unwrap().read(), Ok(name.to_owned()));
    assert_eq!(program.add("a\nb", &object(drop)).unwrap_err(), StatusCode::PermissionDenied);
}

#[test]
fn a_method_that_the_version_lacks_says_when_it_came() {
    let error = start(11).connect().get_declared_instances("a.ILight").unwrap_err();
    assert_eq!(error, StatusCode::UnknownTransaction);
    assert!(error.to_string().contains("IServiceManager.getDeclaredInstances"), "{error}");
    assert_eq!(error.message(), "it came with Android 12, and this is Android 11");
}

#[test]
fn lazy_services_leave_in_each_version_that_has_them() {
    let idle_groups = VERSIONS.into_iter().filter(|&version| version >= 11).map(|version| {
        let (binder, (sender, idle)) = (start(version), mpsc::channel());
        let group = LazyServices::new(&binder.connect(), move || _ = sender.send(())).unwrap();
        group.register("lazy", object(drop)).unwrap();
        binder.connect().check_service("lazy").unwrap().unwrap();
        (binder, group, idle)
    });
    for (_binder, _group, idle) in idle_groups.collect::<Vec<_>>() {
        idle.recv_timeout(PATIENCE).unwrap();
    }
}

#[test]
fn a_version_that_softbinder_does_not_speak_is_refused() {
    let binder = TestBinder::start();
    let refusal = Connection::builder().socket(binder.socket()).android(34).connect().unwrap_err();
    assert!(
        refusal.message().ends_with("9 to 17, and 15-qpr1; for API level 34, say 14"),
        "{refusal}"
    );
}
