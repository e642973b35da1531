//! Transcripts in a file: gzip around a header and one bincode value for each scenario.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;

use anyhow::{Context as _, Result, ensure};
use bincode::config::standard;
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use crate::scenario::Transcript;

/// The last word is the format's version.
const MAGIC: &[u8; 25] = b"softbinder conformance 1\n";

/// Writes a recording.
pub struct Recorder<W: Write>(GzEncoder<W>);

impl<W: Write> Recorder<W> {
    /// Starts a recording of the driver that `source` names.
    pub fn new(output: W, source: &str) -> Result<Self> {
        let mut encoder = GzEncoder::new(output, Compression::new(3));
        encoder.write_all(MAGIC)?;
        writeln!(encoder, "{source}")?;
        Ok(Self(encoder))
    }

    /// Adds a scenario.
    pub fn add(&mut self, transcript: &Transcript) -> Result<()> {
        Ok(self.0.write_all(&bincode::serde::encode_to_vec(transcript, standard())?)?)
    }

    /// Ends the recording.
    pub fn finish(self) -> Result<()> {
        Ok(self.0.finish()?.flush()?)
    }
}

/// The transcripts of a recording.
pub struct Recording {
    /// The driver that gave the answers.
    pub source: String,
    input: BufReader<GzDecoder<File>>,
}

impl Recording {
    /// Opens a recording.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
        let mut input = BufReader::new(GzDecoder::new(file));
        let mut magic = [0; MAGIC.len()];
        ensure!(
            input.read_exact(&mut magic).is_ok() && magic == *MAGIC,
            "{} is no recording of this version; make it again with tests/conformance/on-kernel",
            path.display()
        );
        let mut source = String::new();
        input.read_line(&mut source)?;
        Ok(Self { source: source.trim_end().to_owned(), input })
    }
}

impl Iterator for Recording {
    type Item = Result<Transcript>;

    fn next(&mut self) -> Option<Self::Item> {
        if matches!(self.input.fill_buf(), Ok([])) {
            return None;
        }
        let decoded = bincode::serde::decode_from_std_read(&mut self.input, standard());
        Some(decoded.context("the recording is damaged or cut short"))
    }
}
