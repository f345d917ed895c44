//! The cost of reading.

use crate::clock::race;
use crate::support::geometries::Random;
use dielectric_spheres::io::{ReadOptions, Reader};

pub fn reading() {
    let random = &mut Random(7);
    let mut row = |id: usize| {
        let [x, y, z] = random.vector(100.0);
        format!("{id},{x},{y},{z},0.5\n")
    };
    let texts = [100_000, 1_000_000]
        .map(|rows| "id,x,y,z,r\n".to_owned() + &(0..rows).map(&mut row).collect::<String>());
    let read = |rival: usize| {
        Reader::new(texts[rival].as_bytes(), &ReadOptions::new())
            .and_then(Reader::first_frame)
            .expect("the text is valid")
    };
    let [few, many] = race(3, read);
    println!(
        "CSV: 1e5 rows {few:.3} s, 1e6 rows {many:.3} s: {:.1} times",
        many / few
    );
}
