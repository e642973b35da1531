use softbinder_test::TestBinder;

use super::*;
use crate::lock;
use crate::registry::protocol::Aidl;
use crate::worker::Worker;

/// Runs `test` with a table, an object to add, and whichever callers it makes up.
fn with_table(test: impl FnOnce(&mut Table, &SpIBinder)) {
    let binder = TestBinder::start();
    let connection = binder.connect();
    let object = connection.context_object().unwrap();
    let new_table = |inbox| Table::new(connection, &Aidl::Current, Duration::from_secs(5), inbox);
    let (table, _worker) = Worker::start("registry", new_table).unwrap();
    test(&mut lock(&table), &object);
}

fn user(uid: u32) -> Caller {
    Caller { pid: 7, uid }
}

#[test]
fn only_the_uid_that_added_a_name_or_root_may_replace_it() {
    with_table(|table, object| {
        table.add(user(1000), "books", object, 0).unwrap();
        let refusal = table.add(user(1001), "books", object, 0).unwrap_err();
        assert_eq!(refusal, Security);
        assert!(refusal.message().contains("belongs to uid 1000"), "{refusal}");
        table.add(user(1000), "books", object, 0).unwrap();
        table.add(user(0), "books", object, 0).unwrap();
    });
}

#[test]
fn a_uid_at_its_limit_does_not_keep_others_out() {
    with_table(|table, object| {
        for n in 0..MAX_LEASES_PER_UID {
            table.add(user(1000), &n.to_string(), object, 0).unwrap();
        }
        assert_eq!(table.add(user(1000), "more", object, 0).unwrap_err(), IllegalState);
        table.add(user(1001), "more", object, 0).unwrap();
        table.add(user(0), "0", object, 0).unwrap();
        table.add(user(1000), "in-the-freed-place", object, 0).unwrap();
    });
}
