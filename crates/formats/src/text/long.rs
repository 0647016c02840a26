//! A text that stays on disk, and is read a block at a time.
//!
//! It is not mapped into memory, since a feed that is cut short meanwhile would then kill the process.

use std::cell::OnceCell;
use std::fs::File;
use std::io::ErrorKind;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, bail};
use rayon::prelude::*;

use super::{PADDING, marked_encoding};
use crate::limits::HEAD_LINES;

/// A shorter text is simply held in memory.
pub const LEAST_BYTES: u64 = 16 << 20;
pub const BLOCK_BYTES: usize = 256 << 10;
/// Enough to share among threads, once it is clear that more than the first rows are wanted.
pub const LARGE_BLOCK_BYTES: usize = 8 * BLOCK_BYTES;
const HEAD_BYTES: usize = 4 * BLOCK_BYTES;
/// Where so many bytes hold no line break, the head might lack the rows below a header.
const LINE_BYTES: usize = BLOCK_BYTES / 8;
const CHANGED: &str = "the file changed while it was read";

/// UTF-8, without its byte-order mark and any padding at its end.
pub struct LongText {
    file: File,
    /// The length of the mark.
    skipped: usize,
    len: usize,
    /// Whole lines, to well below any header.
    head: String,
    whole: OnceCell<String>,
}

impl LongText {
    /// `None` unless the file is sound UTF-8 in lines of a usual length.
    pub fn check(file: &File) -> Result<Option<Self>> {
        let size = file.metadata()?.len() as usize;
        let (head, whole) = Default::default();
        let mut text = Self { file: file.try_clone()?, skipped: 0, len: size, head, whole };
        let start = text.bytes(0..BLOCK_BYTES)?;
        if start.starts_with("\u{feff}".as_bytes()) {
            (text.skipped, text.len) = (3, size - 3);
        } else if marked_encoding(&start).is_some() {
            return Ok(None);
        }
        let (mut offset, mut end) = (0, 0);
        while offset < text.len {
            let Some(block) = whole_characters(text.bytes(offset..offset + LARGE_BLOCK_BYTES)?)
            else {
                return Ok(None);
            };
            if block.as_bytes().chunks_exact(LINE_BYTES).any(|part| !part.contains(&b'\n')) {
                return Ok(None);
            }
            if let filled @ 1.. = block.trim_end_matches(PADDING).len() {
                end = offset + filled;
            }
            offset += block.len();
        }
        text.len = end;
        text.head = text.block(0, HEAD_BYTES)?;
        text.head.truncate(text.head.rfind('\n').map_or(0, |at| at + 1));
        let top = &text.head[..text.head.floor_char_boundary(HEAD_BYTES / 2)];
        let holds_header = top.lines().filter(|it| !it.trim().is_empty()).nth(HEAD_LINES).is_some();
        Ok(holds_header.then_some(text))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The head, or all of the text once [`Self::whole`] has read it.
    pub fn held(&self) -> &str {
        self.whole.get().unwrap_or(&self.head)
    }

    pub fn whole(&self) -> Result<&str> {
        if let Some(whole) = self.whole.get() {
            return Ok(whole);
        }
        let whole = self.block(0, self.len)?;
        Ok(self.whole.get_or_init(|| whole))
    }

    /// At most `count` bytes from an offset on.
    pub fn block(&self, from: usize, count: usize) -> Result<String> {
        if from >= self.len {
            return Ok(String::new());
        }
        let block = whole_characters(self.bytes(from..from + count)?);
        block.filter(|it| from + count < self.len || from + it.len() == self.len).context(CHANGED)
    }

    /// Before an offset, and as far as the file can still be read.
    pub fn line_breaks(&self, offset: usize) -> usize {
        let starts = (0..offset).step_by(BLOCK_BYTES);
        let blocks = starts.map_while(|at| self.bytes(at..offset.min(at + BLOCK_BYTES)).ok());
        blocks.map(|block| block.iter().filter(|&&byte| byte == b'\n').count()).sum()
    }

    fn bytes(&self, part: Range<usize>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; part.end.min(self.len).saturating_sub(part.start)];
        let (file, start) = (&self.file, self.skipped + part.start);
        let blocks = bytes.par_chunks_mut(BLOCK_BYTES).enumerate();
        let read = |(at, block)| file.read_exact_at(block, (start + at * BLOCK_BYTES) as u64);
        match blocks.try_for_each(read) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => bail!(CHANGED),
            outcome => Ok(outcome.map(|()| bytes)?),
        }
    }
}

/// Without a last character that is cut in two. `None` if that leaves nothing, or is not UTF-8.
fn whole_characters(bytes: Vec<u8>) -> Option<String> {
    let error = match String::from_utf8(bytes) {
        Ok(text) => return Some(text),
        Err(error) => error,
    };
    let (fault, mut bytes) = (error.utf8_error(), error.into_bytes());
    bytes.truncate(fault.valid_up_to());
    String::from_utf8(bytes).ok().filter(|text| fault.error_len().is_none() && !text.is_empty())
}
