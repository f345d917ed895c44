//! Puts the library's messages in the terms of the command: particles are named by their ids in the
//! file, and Rust calls by the options that stand for them. The library numbers spheres and point
//! charges from 0, which would not tell the user which row is meant.

use dielectric_spheres::io::Frame;
use std::cell::RefCell;

/// The file's ids of the spheres and of the point charges.
type Ids = [Vec<String>; 2];

thread_local! {
    /// The ids of the frame that is being solved. They are kept here because the logger needs them
    /// too, and is given nothing but the message.
    static IDS: RefCell<Option<Ids>> = const { RefCell::new(None) };
}

/// Each entry has the words that precede an index in the library's messages, the kind of body (0
/// for a sphere, 1 for a point charge), and the words to put in their place.
const NOUNS: [(&str, usize, &str); 3] = [
    ("sphere ", 0, "the sphere with id "),
    ("spheres ", 0, "the spheres with ids "),
    ("point charge ", 1, "the point charge with id "),
];

/// The library's advice that names a Rust call, and the words to put in its place, applied in this
/// order. Advice that no option can follow is left out.
const ADVICE: [(&str, &str); 15] = [
    (
        "DielectricProblem::shrink_to_gap, or at each step with min_gap",
        "--min-gap",
    ),
    ("DielectricProblem::min_gap", "--min-gap"),
    ("with min_gap", "with --min-gap"),
    (
        "DielectricProblem::join_touching_conductors",
        "--join-touching",
    ),
    ("DielectricProblem::neutralising_background", "--background"),
    ("to periodic_vectors", "to --periodic-vectors"),
    ("ReadOptions::", "--"),
    (
        "species, or for all spheres with Defaults::",
        "species with --species, or for all spheres with --",
    ),
    (
        "a conductor is Sphere::conductor",
        "a conductor has the permittivity inf",
    ),
    ("use Sphere::conductor", "give it the permittivity inf"),
    ("Wall::electrode", "an electrode, such as z=0,potential=0"),
    (
        "; give it as Sphere::with_interior_charge(offset, charge)",
        "",
    ),
    (", or raise DielectricProblem::memory_limit", ""),
    ("raise DielectricProblem::memory_limit, or ", ""),
    ("; raise DielectricProblem::max_iterations", ""),
];

/// Makes later messages use the ids of `frame`. `is_point` tells which of its rows are point
/// charges.
pub fn follow(frame: &Frame, is_point: &[bool]) {
    let of_kind = |ids: &[String], kind: bool| {
        (0..ids.len())
            .filter(|&k| is_point[k] == kind)
            .map(|k| ids[k].clone())
            .collect()
    };
    IDS.set(
        frame
            .ids()
            .map(|ids| [false, true].map(|kind| of_kind(ids, kind))),
    );
}

pub fn forget() {
    IDS.set(None);
}

/// The file's id of a sphere, or its index if the file has no ids.
pub fn of_sphere(index: usize) -> String {
    IDS.with_borrow(|ids| {
        ids.as_ref()
            .map_or_else(|| index.to_string(), |ids| ids[0][index].clone())
    })
}

/// Reads the index at the start of `text`, and returns its id and the rest of the text.
fn id_at<'a>(ids: &'a [String], text: &'a str) -> Option<(&'a str, &'a str)> {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let index: usize = text[..text.len() - rest.len()].parse().ok()?;
    Some((ids.get(index)?, rest))
}

fn translated<'a>(ids: &'a Ids, mut rest: &'a str) -> String {
    let mut text = String::new();
    while let Some(letter) = rest.chars().next() {
        let named = |&(noun, kind, words): &(&str, usize, &'static str)| {
            Some((words, kind, id_at(&ids[kind], rest.strip_prefix(noun)?)?))
        };
        let Some((words, kind, (id, after))) = NOUNS.iter().find_map(named) else {
            text.push(letter);
            rest = &rest[letter.len_utf8()..];
            continue;
        };
        (text, rest) = (text + words + id, after);
        // A plural is followed by a list.
        let next = |rest| {
            [", ", " and "].into_iter().find_map(|joint| {
                Some((joint, id_at(&ids[kind], str::strip_prefix(rest, joint)?)?))
            })
        };
        while let Some((joint, (id, after))) = next(rest).filter(|_| words.ends_with("ids ")) {
            (text, rest) = (text + joint + id, after);
        }
    }
    text
}

/// A message of the library, with options in place of its Rust calls, and with ids in place of its
/// numbers if the file has ids.
pub fn translate(message: &str) -> String {
    let message = ADVICE
        .iter()
        .fold(message.to_owned(), |text, (call, words)| {
            text.replace(call, words)
        });
    IDS.with_borrow(|ids| match ids {
        Some(ids) => translated(ids, &message),
        None => message,
    })
}
