//! A file's XML, and errors that point into it.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use roxmltree::Node;

use super::VintfError;
use crate::nearest::misspelt;

type Result<T> = std::result::Result<T, VintfError>;

const MAX_FILE_LEN: u64 = 1 << 20;

/// A text, and the name by which errors call it.
pub struct Text {
    name: String,
    text: String,
    /// The offset of each line feed.
    line_ends: Vec<usize>,
}

pub struct Document<'a> {
    text: &'a Text,
    tree: roxmltree::Document<'a>,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    text: &'a Text,
    node: Node<'a, 'a>,
}

impl Text {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_LEN + 1).read_to_end(&mut bytes))
            .map_err(|cause| VintfError(format!("cannot read the VINTF file {name}: {cause}")))?;
        if bytes.len() as u64 > MAX_FILE_LEN {
            return Err(VintfError(format!("{name}: a VINTF file has at most 1 MiB")));
        }
        Ok(Self::decode(name, &bytes))
    }

    /// Takes UTF-8, and whatever a byte-order mark announces. Only ASCII has a meaning in these
    /// files, so a comment in another encoding does no harm.
    pub fn decode(name: String, bytes: &[u8]) -> Self {
        let mut text = encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n");
        // Android lets blank lines precede the declaration, which has nothing more to tell.
        if text.trim_start().starts_with("<?xml ")
            && let Some(end) = text.find("?>").map(|at| at + "?>".len())
        {
            text.replace_range(..end, &text[..end].matches('\n').collect::<String>());
        }
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        Self { name, text, line_ends }
    }

    /// Entities are declared in a DTD, so refusing that keeps them from being expanded.
    pub fn parse(&self) -> Result<Document<'_>> {
        if let Some(offset) = self.text.find('\0') {
            return Err(self.error(offset, "this is not UTF-8; save the file as UTF-8"));
        }
        let tree = roxmltree::Document::parse(&self.text).map_err(|error| match error {
            roxmltree::Error::DtdDetected => self.error(
                self.text.find("<!DOCTYPE").unwrap_or(0),
                "a VINTF file has no <!DOCTYPE>, and no entities of its own",
            ),
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                self.error(self.text.trim_end().len(), "the file ends inside an element")
            }
            error => {
                let reason = error.to_string().replace(&format!(" at {}", error.pos()), "");
                let reason = reason.replace(char::is_control, " ");
                VintfError(format!("{}:{}: bad XML: {reason}", self.name, error.pos().row))
            }
        })?;
        Ok(Document { text: self, tree })
    }

    fn place_of(&self, offset: usize) -> String {
        format!("{}:{}", self.name, self.line_ends.partition_point(|&end| end < offset) + 1)
    }

    fn error(&self, offset: usize, reason: impl fmt::Display) -> VintfError {
        VintfError(format!("{}: {reason}", self.place_of(offset)))
    }
}

impl Document<'_> {
    pub fn manifest(&self) -> Result<Element<'_>> {
        let root = Element { text: self.text, node: self.tree.root_element() };
        match root.name() {
            "manifest" => root.check_spelling(&["hal"]).map(|()| root),
            "compatibility-matrix" => Err(root.error(
                "a compatibility matrix says what is needed, and declares nothing; give a <manifest>",
            )),
            other => Err(root.error(format_args!("expected <manifest>, not <{other}>"))),
        }
    }
}

impl<'a> Element<'a> {
    fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    fn elements(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn children(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.name() == name)
    }

    pub fn optional(self, name: &'static str) -> Result<Option<Self>> {
        let mut found = self.children(name);
        match (found.next(), found.next()) {
            (_, Some(second)) => {
                Err(second.error(format_args!("this <{}> has two <{name}>", self.name())))
            }
            (first, None) => Ok(first),
        }
    }

    pub fn required(self, name: &'static str) -> Result<Self> {
        let missing = || self.error(format_args!("this <{}> has no <{name}>", self.name()));
        self.optional(name)?.ok_or_else(missing)
    }

    /// Android skips the elements that it does not know, and later versions add some. So only one
    /// that is nearly one of `known` is an error.
    pub fn check_spelling(self, known: &[&str]) -> Result<()> {
        for child in self.elements().filter(|child| !known.contains(&child.name())) {
            if let Some(meant) = known.iter().find(|known| misspelt(child.name(), known)) {
                let found = child.name();
                return Err(child.error(format_args!("<{found}> is unknown; write <{meant}>")));
            }
        }
        Ok(())
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name).map(str::trim)
    }

    /// Without comments, and without the space around it.
    pub fn text(self) -> String {
        let pieces = self.node.children().filter(Node::is_text).filter_map(|piece| piece.text());
        pieces.collect::<String>().trim().to_owned()
    }

    pub fn place(self) -> String {
        self.text.place_of(self.node.range().start)
    }

    pub fn error(self, reason: impl fmt::Display) -> VintfError {
        self.text.error(self.node.range().start, reason)
    }

    /// The error for a text that is not what it should be.
    pub fn expected(self, wanted: &str) -> VintfError {
        self.error(format_args!("<{}> has {:?}; expected {wanted}", self.name(), self.text()))
    }
}
