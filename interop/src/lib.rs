//! Tests of softbinder against unmodified Binder programs.
