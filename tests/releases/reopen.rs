//! `reopen FILE...` reads result files in CSV or extended XYZ, and checks that every row arrives with the bits of its text.

use dielectric_spheres::io::{self, Defaults, ReadOptions};

/// The numbers between the quotes of `key="..."`, if the line has that key.
fn quoted(line: &str, key: &str) -> Option<Vec<f64>> {
    let words = line.split_once(&format!("{key}=\""))?.1.split_once('"')?.0;
    Some(words.split(' ').map(|word| word.parse().unwrap()).collect())
}

fn check(path: &str) -> Result<(), Box<dyn std::error::Error>> {
    let text = std::fs::read_to_string(path)?;
    let frame = io::read(path, &ReadOptions::new())?;
    // The header's lines, the delimiter, and the column of the ids. No id of these files needs an escape.
    let (header, delimiter, id) = match path.ends_with(".csv") {
        true => (1, ',', 0),
        false => (2, ' ', 16),
    };
    let rows = Vec::from_iter(text.lines().skip(header));
    assert_eq!(frame.len(), rows.len(), "{path}");
    let (spheres, points) = frame.bodies(Defaults::new())?;
    assert_eq!(spheres.len() + points.len(), rows.len(), "{path}");
    for (i, row) in rows.iter().enumerate() {
        let words = Vec::from_iter(row.split(delimiter));
        let written: Result<Vec<f64>, _> = words[1..16].iter().map(|word| word.parse()).collect();
        let own = [frame.radii(), frame.permittivities(), frame.charges()];
        let [force, torque, dipole] =
            [frame.forces(), frame.torques(), frame.dipoles()].map(|all| all.unwrap()[i]);
        let own = own.map(|all| all.unwrap()[i]);
        let read = [frame.centers()[i], own, force, torque, dipole];
        assert_eq!(read.as_flattened(), written?, "{path}, row {i}");
        assert_eq!(frame.ids().unwrap()[i], words[id].trim_matches('"'));
    }
    let (line, cell) = (text.lines().nth(1).unwrap_or_default(), frame.cell());
    let vectors = cell.map(|cell| cell.vectors().as_flattened().to_vec());
    assert_eq!(vectors, quoted(line, "Lattice"), "{path}");
    if let Some(cell) = cell {
        assert_eq!(Some(cell.origin().to_vec()), quoted(line, "Origin"));
        let flags = cell.periodic().map(|flag| if flag { "T" } else { "F" });
        assert!(line.contains(&format!("pbc=\"{}\"", flags.join(" "))));
    }
    Ok(())
}

fn main() {
    let paths = Vec::from_iter(std::env::args().skip(1));
    assert!(!paths.is_empty(), "no file is given");
    for path in &paths {
        check(path).unwrap_or_else(|error| panic!("{path}: {error}"));
    }
    println!("{} files of the releases open whole.", paths.len());
}
