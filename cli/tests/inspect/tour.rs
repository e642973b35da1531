//! Plays the scenes of `docs/guides/how-binder-works.md`, and holds the page to what the tools print.
//!
//! With `SOFTBINDER_UPDATE_DOCS` set, it writes that output into the page instead.

use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use softbinder::{BinderFeatures, Connection, Interface, Result};
use softbinder_demo::{BnBookListener, Book, BookManager, IBookListener, IBookManager};
use softbinder_test::{program_args, programs, wait_until};

use crate::lab::{Lab, item};
use crate::trace::{read, record};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/guides/how-binder-works.md");
const AIDL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../demo-apps/aidl");

programs!(server, client);

/// The test harness runs a program on a second thread, under the harness's name.
fn take_name(name: &str) {
    fs::write("/proc/self/comm", name).unwrap();
    rustix::thread::set_name(c"main").unwrap();
}

fn pause() {
    println!("paused");
    io::stdin().read_line(&mut String::new()).unwrap();
}

fn server() -> Result<()> {
    take_name("server");
    let connection = Connection::global()?;
    connection.set_max_threads(1)?;
    connection.add_service("books", BookManager::with_slow_work(pause).into_binder())?;
    connection.join_thread_pool()
}

struct Listener;

impl Interface for Listener {}

impl IBookListener for Listener {
    fn onNewBook(&self, _book: &Book) -> Result<()> {
        pause();
        Ok(())
    }
}

fn client() -> Result<()> {
    take_name("client");
    let (scene, books) =
        (&*program_args()[0], softbinder::wait_for_interface::<dyn IBookManager>("books")?);
    if scene == "nested" {
        books.addListener(&BnBookListener::new_binder(Listener, BinderFeatures::default()))?;
    }
    pause();
    match scene {
        "two-way" => books.initBooks()?,
        "nested" => books.addBookIn(&Book::new("Emma", 10))?,
        _ => {
            books.initBooksOneWay()?;
            books.donateBook(&Book::new("Emma", 10))?;
            books.donateBook(&Book::new("Ulysses", 20))?;
        }
    }
    pause();
    Ok(())
}

#[test]
fn the_page_on_how_binder_works_shows_what_the_tools_print() {
    for scene in ["two-way", "nested", "oneway"] {
        let lab = Lab::new();
        let mut server = lab.binder.spawn(server::command());
        let mut client = lab.binder.spawn(client::command().arg(scene));
        client.wait_for_line("paused");
        let idle_threads = || {
            let state = lab.state();
            let threads =
                item(&state["processes"], "name", "server")["threads"].as_array().cloned();
            let node = item(&state["nodes"], "services", vec!["books"]);
            let idle = threads.unwrap().iter().filter(|thread| thread["state"] == "idle").count();
            if node["current_oneway"].is_null() { idle } else { 0 }
        };
        // The lookup's call has made the pool grow.
        wait_until("the server is at rest", || idle_threads() == 2);

        let trace = record(&lab, || {
            client.send_line("");
            let paused = if scene == "nested" { &mut client } else { &mut server };
            paused.wait_for_line("paused");
            expect_block(&format!("{scene} state"), || {
                let state = lab.run(&["state", "--aidl", AIDL]);
                let process = |name| state.split("\n\n").find(|it| it.starts_with(name)).unwrap();
                format!("{}\n\n{}\n", process("server:"), process("client:"))
            });
            paused.send_line("");
            client.wait_for_line("paused");
            wait_until("the server is at rest", || idle_threads() == 2);
        });
        let options = ["--aidl", AIDL, "--service", "IBookManager", "--service", "IBookListener"];
        expect_block(&format!("{scene} trace"), || read(trace.path(), &options));
    }
}

/// Waits until `output` is like the block that follows `<!-- name -->` in the page.
fn expect_block(name: &str, output: impl Fn() -> String) {
    let (page, opening) =
        (fs::read_to_string(PAGE).unwrap(), format!("<!-- {name} -->\n```text\n"));
    let (before, rest) = page.split_once(&opening).unwrap();
    let (block, after) = rest.split_once("```").unwrap();
    if env::var_os("SOFTBINDER_UPDATE_DOCS").is_some() {
        thread::sleep(Duration::from_millis(500));
        return fs::write(PAGE, format!("{before}{opening}{}```{after}", output())).unwrap();
    }
    let deadline = Instant::now() + Duration::from_secs(20);
    while let printed = output()
        && shape(&printed) != shape(block)
    {
        let remedy = "run this test with SOFTBINDER_UPDATE_DOCS=1, and reread the page";
        assert!(Instant::now() < deadline, "\"{name}\" is now:\n{printed}\n{remedy}");
        thread::sleep(Duration::from_millis(100));
    }
}

/// The lines without what differs from run to run: times, ids, and which pool thread is which.
fn shape(text: &str) -> Vec<String> {
    let line = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        let is_unit =
            |word: &str| ["s", "ms", "µs"].contains(&word.trim_end_matches([')', ']', ',']));
        let kept = words.iter().enumerate().filter_map(|(index, word)| {
            let previous = words[..index].last().copied().unwrap_or_default();
            let is_time = is_unit(word) || words.get(index + 1).is_some_and(|it| is_unit(it));
            let is_id = ["thread", "node"].contains(&previous)
                || word.parse::<f64>().is_ok() && index == 0 && word.contains('.');
            match word.split_once(':') {
                _ if is_time || is_id => None,
                Some(("Binder" | "main", _)) => None,
                Some((process @ ("server" | "client"), _)) => Some(process),
                _ => Some(*word),
            }
        });
        kept.collect::<Vec<_>>().join(" ")
    };
    let mut lines: Vec<_> = text.lines().map(line).collect();
    lines.sort();
    lines
}
