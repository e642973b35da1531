//! Objects of this process, which need no driver.

use crate::shelf::*;

#[test]
fn a_local_interface_is_the_service_itself() {
    let shelf = repricer();
    let again = shelf.as_binder().into_interface::<dyn IShelf>().unwrap();
    assert!(std::ptr::addr_eq(&*shelf, &*again));

    let mut book = Book::default();
    assert_eq!(again.reprice(&mut book, None), Ok(None));
    assert_eq!(book.price, 5);
}
