//! Decodes bytes into lines of text. It handles byte-order marks, UTF-16, legacy code pages and
//! every kind of line end, and lets a parser look at lines before it consumes them.

use super::foreign;
use super::source::Source;
use crate::io::FileError;
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::collections::VecDeque;
use std::io::Read;

/// The longest line, in bytes. It bounds the memory that an input without line ends can take, and leaves room for 40 000 numbers of full
/// precision.
pub(super) const LINE_LIMIT: usize = 1 << 20;

/// The number of lines that are read ahead, for example to recognise a format. It must span the header of a LAMMPS file with some comments;
/// a file whose telling lines come later needs `ReadOptions::format`. Each waiting line may take `LINE_LIMIT` bytes.
pub(super) const LOOKAHEAD: usize = 60;

/// The number of bytes that are read from the source at a time, which makes the cost of a system call negligible. The first chunk is also
/// all that `foreign.rs` searches for the marks of other formats.
const CHUNK: u64 = 1 << 16;

/// The number of bytes from which UTF-16 is detected. They are a few rows, so that a short title in another script does not decide.
const SAMPLE: usize = 400;

pub(super) struct Lines<R> {
    source: Source<R>,
    /// `None` for UTF-8, in which a line that is not valid is read as Windows-1252.
    decoder: Option<Decoder>,
    buffer: Vec<u8>,
    /// The start of what has not been read from `buffer`.
    position: usize,
    /// Whether the source has given its last bytes.
    ended: bool,
    /// Whether the warning about a line that is not UTF-8 has been logged.
    warned: bool,
    /// The lines that have been peeked at, but not yet consumed.
    ahead: VecDeque<String>,
    /// How many decimals the last number has, in each of the last three lines that were read.
    decimals: [usize; 3],
    /// The number of the file's last line, once it has been read, if it ends in what could be part
    /// of a number and has no line end.
    unended: Option<usize>,
    /// The number of the line that was returned last.
    pub(super) number: usize,
}

/// Detects UTF-16 without a byte-order mark, from the zero bytes of its ASCII characters.
fn sniff(start: &[u8]) -> Option<&'static Encoding> {
    let pairs = start[..start.len().min(SAMPLE)].as_chunks::<2>().0;
    let mostly_zero = |side: usize| {
        2 * pairs
            .iter()
            .filter(|pair| pair[side] == 0 && pair[1 - side] != 0)
            .count()
            > pairs.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(side, _)| mostly_zero(side))
        .map(|found| found.1)
}

impl<R: Read> Lines<R> {
    /// Chooses the encoding by the byte-order mark, or else by the caller's WHATWG `label`, or else
    /// by the content. A file in a format that `foreign.rs` recognises is refused.
    pub(super) fn new(source: R, label: Option<&str>) -> Result<Self, FileError> {
        let known = |label: &str| {
            Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or_else(|| FileError::unusable("encoding", label, "it is not a WHATWG label"))
        };
        let given = label.map(known).transpose()?;
        let mut lines = Self {
            source: Source::new(source)?,
            decoder: None,
            buffer: Vec::new(),
            position: 0,
            ended: false,
            warned: false,
            ahead: VecDeque::new(),
            decimals: [0; 3],
            unended: None,
            number: 0,
        };
        let start = lines.read_chunk()?;
        if let Some(cause) = foreign::objection(&start) {
            return Err(FileError::malformed(1, cause));
        }
        let marked = Encoding::for_bom(&start).map(|found| found.0);
        if let (Some(marked), Some(given)) = (marked, given)
            && marked != given
        {
            log::warn!(
                "the encoding {} has no effect, as the file marks itself as {}",
                given.name(),
                marked.name()
            );
        }
        let encoding = marked.or(given).or_else(|| sniff(&start));
        lines.decoder = encoding
            .filter(|&encoding| encoding != UTF_8)
            .map(Encoding::new_decoder);
        lines.append(&start);
        Ok(lines)
    }

    fn read_chunk(&mut self) -> Result<Vec<u8>, FileError> {
        let chunk = self
            .source
            .read(CHUNK, self.number + self.ahead.len() + 1)?;
        self.ended = (chunk.len() as u64) < CHUNK;
        Ok(chunk)
    }

    fn append(&mut self, chunk: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.position));
        let Some(decoder) = &mut self.decoder else {
            return self.buffer.extend(chunk);
        };
        let mut text =
            String::with_capacity(decoder.max_utf8_buffer_length(chunk.len()).unwrap_or(0));
        _ = decoder.decode_to_string(chunk, &mut text, self.ended);
        self.buffer.extend(text.as_bytes());
    }

    fn read_line(&mut self) -> Result<Option<String>, FileError> {
        let number = self.number + self.ahead.len() + 1;
        let (length, ending) = loop {
            let rest = &self.buffer[self.position..];
            let end = rest.iter().position(|&byte| matches!(byte, b'\n' | b'\r'));
            if end.unwrap_or(rest.len()) > LINE_LIMIT {
                return Err(FileError::malformed(
                    number,
                    format!("it is longer than the limit of {LINE_LIMIT} bytes"),
                ));
            }
            match end {
                // A carriage return at the end of the buffer may yet be followed by its line feed.
                Some(end) if self.ended || end + 2 < rest.len() => {
                    break (
                        end,
                        [&b"\r\r\n"[..], b"\r\n"]
                            .iter()
                            .find(|ending| rest[end..].starts_with(ending))
                            .map_or(1, |ending| ending.len()),
                    );
                }
                None if self.ended && rest.is_empty() => return Ok(None),
                None if self.ended => break (rest.len(), 0),
                _ => {
                    let chunk = self.read_chunk()?;
                    self.append(&chunk);
                }
            }
        };
        let bytes = &self.buffer[self.position..][..length];
        self.position += length + ending;
        let digits = bytes
            .iter()
            .rev()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        let has_point = bytes[..length - digits].ends_with(b".");
        self.decimals = [
            self.decimals[1],
            self.decimals[2],
            if has_point { digits } else { 0 },
        ];
        if ending == 0
            && bytes
                .last()
                .is_some_and(|last| b"0123456789.eE+-".contains(last))
        {
            self.unended = Some(number);
        }
        if bytes.contains(&0) {
            return Err(FileError::malformed(
                number,
                "it holds a zero byte, so this is not a text file",
            ));
        }
        let text = std::str::from_utf8(bytes).map(Into::into).unwrap_or_else(|_| {
            if !std::mem::replace(&mut self.warned, true) {
                log::warn!("line {number} is not UTF-8, and is read as Windows-1252; name the encoding with ReadOptions::encoding if that is wrong");
            }
            WINDOWS_1252.decode_without_bom_handling(bytes).0
        });
        // Concatenated files have byte-order marks inside, and DOS ends a file with Ctrl-Z.
        Ok(Some(
            text.trim_start_matches('\u{feff}')
                .trim_end_matches('\u{1a}')
                .to_owned(),
        ))
    }

    pub(super) fn next(&mut self) -> Result<Option<String>, FileError> {
        let line = match self.ahead.pop_front() {
            None => self.read_line()?,
            line => line,
        };
        self.number += usize::from(line.is_some());
        Ok(line)
    }

    /// The next line that is neither blank nor a comment behind `#`.
    pub(super) fn next_content(&mut self) -> Result<Option<String>, FileError> {
        loop {
            match self.next()? {
                Some(line) if !has_content(&line) => {}
                line => return Ok(line),
            }
        }
    }

    /// Like `next_content`, but the end of the input is an error, which names `what` was expected.
    pub(super) fn expect(&mut self, what: &str) -> Result<String, FileError> {
        self.next_content()?
            .ok_or_else(|| self.error(format!("the input ends before {what}")))
    }

    /// Reads ahead until `count` lines are waiting or the input ends, and returns all waiting
    /// lines.
    pub(super) fn peek(&mut self, count: usize) -> Result<Vec<&str>, FileError> {
        while self.ahead.len() < count {
            let Some(line) = self.read_line()? else { break };
            self.ahead.push_back(line);
        }
        Ok(self.ahead.iter().map(String::as_str).collect())
    }

    /// The line that [`Self::next`] would give, or an empty one at the end of the input.
    pub(super) fn peek_line(&mut self) -> Result<&str, FileError> {
        Ok(self.peek(1)?.first().copied().unwrap_or(""))
    }

    /// The line that [`Self::next_content`] would give, if it is among the next `LOOKAHEAD` lines.
    pub(super) fn peek_content(&mut self) -> Result<Option<String>, FileError> {
        Ok(self
            .peek(LOOKAHEAD)?
            .into_iter()
            .find(|line| has_content(line))
            .map(Into::into))
    }

    /// Whether the file may have been truncated inside the last number of the line just returned.
    ///
    /// That is suspected if the line has no line end, and either the program that wrote it
    /// `ends_every_line`, or the number has fewer decimals than those that end the two lines
    /// before.
    pub(super) fn seems_cut(&self, ends_every_line: bool) -> bool {
        let [first, second, last] = self.decimals;
        self.unended == Some(self.number) && (ends_every_line || (first == second && last < second))
    }

    /// An error in the line that was returned last.
    pub(super) fn error(&self, cause: impl Into<String>) -> FileError {
        FileError::malformed(self.number.max(1), cause)
    }
}

/// Whether a line is neither blank nor a comment behind `#`.
pub(super) fn has_content(line: &str) -> bool {
    line.trim_start()
        .chars()
        .next()
        .is_some_and(|first| first != '#')
}
