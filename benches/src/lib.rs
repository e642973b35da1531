//! Benchmarks of softbinder and its peers.
