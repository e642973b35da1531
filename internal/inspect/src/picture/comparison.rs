//! One page with the timelines of several runs, side by side.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::json;

use super::Timeline;
use crate::json;

/// Runs of one program that differ in the order of their events.
#[derive(Debug)]
pub struct Comparison {
    /// The lines at the top of the page.
    pub story: String,
    /// From left to right.
    pub sides: Vec<Side>,
}

/// One run of a [`Comparison`].
#[derive(Debug)]
pub struct Side {
    /// Its heading.
    pub title: &'static str,
    /// The events around the difference, in the order of their arrival.
    pub steps: Vec<Step>,
    /// All its calls.
    pub timeline: Timeline,
}

/// An event in the list of a [`Side`].
#[derive(Debug, Serialize)]
pub struct Step {
    /// Its place in the order, from 1. None if it never arrived.
    pub number: Option<usize>,
    /// What it is.
    pub event: String,
    /// Its processes.
    pub route: String,
    /// Its part in the difference.
    pub mark: Option<Mark>,
}

/// What became of an event in the failing run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Mark {
    /// It overtook another.
    Early,
    /// It was overtaken.
    Late,
    /// It was held back, but is not one of those two.
    Held,
}

impl Comparison {
    /// Writes the page. Each timeline is a page of its own, in a frame.
    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        let sides = self.sides.iter().map(|Side { title, steps, timeline }| {
            let mut page = Vec::new();
            timeline.write_html(title, &timeline.omissions(), &mut page)?;
            Ok(json!({ "title": title, "steps": steps, "page": String::from_utf8_lossy(&page) }))
        });
        let data = json!({ "story": self.story, "sides": sides.collect::<io::Result<Vec<_>>>()? });
        write!(
            out,
            include_str!("comparison.html"),
            style = include_str!("comparison.css"),
            data = json::to_line(&data),
            script = include_str!("comparison.js"),
        )
    }
}
