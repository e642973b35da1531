//! A private Binder driver and servicemanager for each test.
