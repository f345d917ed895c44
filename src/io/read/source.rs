//! The bytes of a file, unpacked as a stream if it is compressed with gzip.

use crate::io::FileError;
use flate2::bufread::MultiGzDecoder;
use std::io::{self, BufReader, Chain, Cursor, Read};
use std::panic::AssertUnwindSafe;

/// The number of unpacked bytes after which the expansion is checked, and its count starts anew. At the greatest expansion they come from
/// 21 kB, so reading ahead by `BUFFER` changes the measured ratio by about a fifth at most.
const STRETCH: u64 = 1 << 21;
/// The greatest ratio of unpacked to packed size in one `STRETCH`, as a guard against files that
/// unpack to a huge size. Particle files expand by a factor of 2 to 30, and gzip can reach 1032.
const EXPANSION_LIMIT: u64 = 100;

/// The number of packed bytes that are read at a time.
const BUFFER: usize = 4096;

/// A source with its first bytes, which were read to detect gzip, put back in front.
type Whole<R> = Chain<Cursor<Vec<u8>>, R>;

/// A source whose limit counts down from `u64::MAX`, which tells how many bytes have been read.
type Counted<R> = io::Take<Whole<R>>;

pub(super) enum Source<R> {
    Plain(Whole<R>),
    Gzip {
        /// The decoder may hold an `io::Error`, which is not `UnwindSafe`, although a panic cannot
        /// leave it half made. The wrapper keeps a reader as unwind-safe as its source.
        decoder: AssertUnwindSafe<Box<MultiGzDecoder<BufReader<Counted<R>>>>>,
        /// The bytes that the present stretch has given.
        unpacked: u64,
    },
}

fn system(source: io::Error) -> FileError {
    FileError::System { path: None, source }
}

impl<R: Read> Source<R> {
    pub(super) fn new(mut source: R) -> Result<Self, FileError> {
        let mut magic = Vec::new();
        source
            .by_ref()
            .take(2)
            .read_to_end(&mut magic)
            .map_err(system)?;
        let is_packed = magic == b"\x1f\x8b";
        let whole = Cursor::new(magic).chain(source);
        Ok(if is_packed {
            let decoder =
                MultiGzDecoder::new(BufReader::with_capacity(BUFFER, whole.take(u64::MAX)));
            Self::Gzip {
                decoder: AssertUnwindSafe(Box::new(decoder)),
                unpacked: 0,
            }
        } else {
            Self::Plain(whole)
        })
    }

    /// The next `size` bytes, or all that are left. `line` is the line number to report in an
    /// error.
    pub(super) fn read(&mut self, size: u64, line: usize) -> Result<Vec<u8>, FileError> {
        let mut chunk = Vec::new();
        match self {
            Self::Plain(source) => drop(source.take(size).read_to_end(&mut chunk).map_err(system)?),
            Self::Gzip {
                decoder: AssertUnwindSafe(decoder),
                unpacked,
            } => {
                decoder
                    .take(size)
                    .read_to_end(&mut chunk)
                    .map_err(|error| match error.kind() {
                        io::ErrorKind::InvalidInput | io::ErrorKind::UnexpectedEof => {
                            FileError::malformed(
                                line,
                                format!(
                                    "the gzip data from here on are damaged or cut short ({error})"
                                ),
                            )
                        }
                        _ => system(error),
                    })?;
                *unpacked += chunk.len() as u64;
                if *unpacked >= STRETCH {
                    let counted = decoder.get_mut().get_mut();
                    if (u64::MAX - counted.limit()) * EXPANSION_LIMIT < std::mem::take(unpacked) {
                        return Err(FileError::malformed(
                            line,
                            format!(
                                "the gzip data expand by more than the limit of {EXPANSION_LIMIT} \
                                    times; unpack the file first if it really is that large"
                            ),
                        ));
                    }
                    counted.set_limit(u64::MAX);
                }
            }
        }
        Ok(chunk)
    }
}
