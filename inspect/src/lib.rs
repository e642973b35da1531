//! Internal to softbinder: state reports, trace files and their pictures.
