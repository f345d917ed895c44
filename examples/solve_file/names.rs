//! Makes messages name particles by their ids in the file. The library numbers spheres and point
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

/// A message of the library, with ids in place of its numbers if the file has ids.
pub fn translate(message: &str) -> String {
    IDS.with_borrow(|ids| {
        ids.as_ref()
            .map_or_else(|| message.into(), |ids| translated(ids, message))
    })
}
