//! Internal to softbinder: BookManager and the other examples.
