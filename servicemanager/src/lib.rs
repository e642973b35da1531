//! Internal to softbinder: the name registry and the manager of bound services.
