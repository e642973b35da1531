//! A finding as a page: a passing and the failing run, side by side.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use softbinder_driver::schedule::Occurrence;
use softbinder_inspect::picture::{Comparison, Mark, Side, Step, Timeline};

use crate::wording::Wording;
use crate::{Finding, Run, Story, create_output};

/// How many messages are listed on each side of a marked event.
const CONTEXT: usize = 2;

impl Story<'_> {
    /// Draws `finding`, whose search must have recorded traces, in the file that [`create_output`]
    /// gives. Where no order is to blame, the page has only the failing run.
    pub fn save_page<Evidence>(
        &self,
        finding: &Finding<Evidence>,
        chosen: &Path,
        index: usize,
    ) -> io::Result<PathBuf> {
        let journal = &finding.run.journal;
        let swapped = finding.swaps.iter().flatten();
        let marks = swapped.flat_map(|swap| [(swap.early, Mark::Early), (swap.late, Mark::Late)]);
        let held = journal.rules.iter().filter_map(|record| Some((record.place?, Mark::Held)));
        let marks = marks.chain(held).map(|(at, mark)| (&journal.history.events[at], mark));
        let marks = Vec::from_iter(marks);

        let passing = finding.passing.iter().map(|run| ("A passing run", run));
        let runs = passing.chain([("The failing run", &finding.run)]);
        let sides = runs.map(|(title, run)| self.side(title, run, &marks));
        let sides = sides.collect::<io::Result<_>>()?;
        // The page has the payloads, so it is for its owner alone.
        let (path, file) = create_output(chosen, index, 0o600)?;
        let mut file = BufWriter::new(file);
        Comparison { story: self.of_finding(finding), sides }.write_html(&mut file)?;
        file.flush().map(|()| path)
    }

    fn side<Evidence>(
        &self,
        title: &'static str,
        run: &Run<Evidence>,
        marks: &[(&Occurrence, Mark)],
    ) -> io::Result<Side> {
        let mark_of = |event: &Occurrence| {
            let is_it = |it: &Occurrence| (&it.name, it.number) == (&event.name, event.number);
            marks.iter().find(|(marked, _)| is_it(marked)).map(|&(_, mark)| mark)
        };
        let mut events = Vec::from_iter(run.journal.history.events.iter().filter(|event| {
            let is_message = event.name.is_message() && !event.with_manager;
            is_message && event.arrived.is_some() || mark_of(event).is_some()
        }));
        events.sort_by_key(|event| event.arrived.unwrap_or(u64::MAX));

        let words = Wording { schema: self.schema, journal: &run.journal };
        let is_listed = |at: &usize| {
            let mut near = events.iter().take(at + CONTEXT + 1).skip(at.saturating_sub(CONTEXT));
            near.any(|event| mark_of(event).is_some())
        };
        let steps = (0..events.len()).filter(is_listed).map(|at| Step {
            number: events[at].arrived.map(|_| at + 1),
            event: words.occurrence(events[at]),
            route: words.route(events[at]),
            mark: mark_of(events[at]),
        });

        let trace = run.trace.as_ref().ok_or_else(|| io::Error::other("the run has no trace"))?;
        let mut timeline = Timeline::of_file(trace, self.schema).map_err(io::Error::other)?;
        timeline.mark(events.iter().filter_map(|event| mark_of(event).and(event.call)));
        Ok(Side { title, steps: steps.collect(), timeline })
    }
}
