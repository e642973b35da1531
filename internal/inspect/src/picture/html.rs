//! One page that needs no other file and no network.

use std::collections::BTreeSet;
use std::io::{self, Write};

use serde::Serialize;

use super::Timeline;
use super::layout::Group;
use super::timeline::DrawnCall;
use crate::json;

/// What `page.js` reads.
#[derive(Serialize)]
struct Data<'a> {
    title: &'a str,
    note: &'a str,
    end: u64,
    gaps: &'a [(u64, u64)],
    groups: Vec<Group<'a>>,
    calls: &'a [DrawnCall],
    marked: &'a BTreeSet<u64>,
}

impl Timeline {
    /// Writes the page, with `title` and `note` at its top.
    pub fn write_html(&self, title: &str, note: &str, out: &mut dyn Write) -> io::Result<()> {
        let (end, groups) = (self.end(), self.lay_out());
        let Self { gaps, calls, marked, .. } = self;
        let data = Data { title, note, end, gaps, groups, calls, marked };
        write!(
            out,
            include_str!("page.html"),
            style = include_str!("page.css"),
            data = json::to_line(&data),
            script = include_str!("page.js"),
        )
    }
}
