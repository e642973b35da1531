//! What the benchmarks share. `docs/performance.md` has their method and their figures.
//!
//! A benchmark is a conductor. It starts copies of its own executable as [parties](Party), each in
//! one [role](roles), groups them into [rigs](Rig), and lets the rigs take [turns](take_turns).

pub mod allocations;
pub mod load;
mod party;
mod rig;
pub mod roles;
mod table;
mod tally;
pub mod usage;

pub use party::{Party, obey};
pub use rig::{Bus, Rig};
pub use table::{Selection, print_row, print_setting};
pub use tally::{Tally, median, take_turns};
