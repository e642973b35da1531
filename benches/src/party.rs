//! A child process that takes orders: one line on its stdin, one line back on its stdout.
//!
//! A party's first line says that it is ready, and lists its pids. It ends when its stdin does, so
//! none outlives the benchmark.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{self, Child, ChildStdout, Command, Stdio};
use std::str::FromStr;

use anyhow::{Context, Result, ensure};

/// The conductor's end of a party.
pub struct Party {
    child: Child,
    answers: BufReader<ChildStdout>,
    pids: Vec<u32>,
}

impl Party {
    /// Starts `command`, and waits until it is ready.
    pub fn start(command: &mut Command) -> Result<Self> {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(child.stdout.take().context("no stdout")?);
        let mut party = Self { child, answers, pids: Vec::new() };
        party.pids = party.answer().with_context(|| format!("{command:?} did not start"))?;
        if !party.pids.contains(&party.pid()) {
            party.pids.push(party.pid());
        }
        Ok(party)
    }

    /// The process that was started.
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// That process, and those that it started.
    pub fn pids(&self) -> &[u32] {
        &self.pids
    }

    /// Ends it as a crash would, with no chance to let go of anything.
    pub fn kill(mut self) -> Result<()> {
        Ok(self.child.kill()?)
    }

    /// Gives an order without waiting for it to be carried out.
    pub fn tell(&mut self, order: &str) -> Result<()> {
        let orders = self.child.stdin.as_mut().context("no stdin")?;
        Ok(orders.write_all(format!("{order}\n").as_bytes())?)
    }

    /// Waits for the numbers that answer the last order.
    pub fn answer<T: FromStr>(&mut self) -> Result<Vec<T>> {
        let mut line = String::new();
        ensure!(self.answers.read_line(&mut line)? > 0, "process {} has ended", self.pid());
        let numbers = line.split_whitespace().map(|word| word.parse().ok());
        numbers.collect::<Option<_>>().with_context(|| format!("{line:?} is no answer"))
    }

    /// Gives an order, and waits for its answer.
    pub fn ask(&mut self, order: &str) -> Result<Vec<u64>> {
        self.tell(order)?;
        self.answer()
    }

    /// As [`ask`](Self::ask), for an order that is answered by one number.
    pub fn ask_one(&mut self, order: &str) -> Result<u64> {
        self.ask(order)?.pop().with_context(|| format!("no answer to `{order}`"))
    }
}

impl Drop for Party {
    fn drop(&mut self) {
        // Waiting closes the party's stdin first.
        let _ = self.child.wait();
    }
}

/// The party's end: reports ready, and carries out orders, each a verb and a number.
pub fn obey(
    children: &[u32],
    mut carry_out: impl FnMut(&str, u64) -> Result<Vec<u64>>,
) -> Result<()> {
    say(children.iter().copied().chain([process::id()]).map(u64::from))?;
    for order in io::stdin().lines() {
        let order = order?;
        let (verb, number) = order.split_once(' ').unwrap_or((&order, "0"));
        say(carry_out(verb, number.parse()?).with_context(|| format!("order `{order}`"))?)?;
    }
    Ok(())
}

fn say(numbers: impl IntoIterator<Item = u64>) -> io::Result<()> {
    let words: Vec<_> = numbers.into_iter().map(|number| number.to_string()).collect();
    writeln!(io::stdout(), "{}", words.join(" "))
}
