//! Files on disk: those of earlier releases, compressed ones, and how a file is replaced.

use crate::support::{relative_error, solved};
use dielectric_spheres::io::{self, Defaults, FileError, Format, Grid, ReadOptions, Reader};
use dielectric_spheres::{DielectricProblem, PointCharge, Solution, Sphere, Wall};
use flate2::Compression;
use flate2::write::GzEncoder;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

/// A file that a release has written: 0.1.0 for format 1, and 0.2.0 for format 2.
fn released(format: u32, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/data/format-{format}/{name}"))
}

/// The problem of the files `results.*` and `grid.vtk` in both formats.
fn solution() -> Solution {
    let spheres = [
        Sphere::dielectric([0.0; 3], 1.0, 4.0).with_charge(1.0),
        Sphere::conductor([0.5, 0.25, 3.0], 0.75).with_charge(-2.0),
        Sphere::dielectric([3.0, 0.0, 1.0], 0.5, 2.5).with_charge(0.5),
    ];
    solved(
        DielectricProblem::new()
            .spheres(spheres)
            .degree(2)
            .tolerance(1e-12),
    )
}

#[test]
fn the_particle_files_of_the_releases_read_back_whole() {
    let now = solution();
    for (format, name) in [
        (1, "results.csv"),
        (1, "results.xyz"),
        (2, "results.csv"),
        (2, "results.xyz"),
    ] {
        let frame = io::read(released(format, name), &ReadOptions::new()).unwrap();
        assert_eq!(frame.ids().unwrap(), ["=a", "b c", "007"]);
        assert_eq!(
            format!("{:?}", frame.spheres(Defaults::new()).unwrap()),
            format!("{:?}", now.problem().spheres())
        );
        for (stored, found) in [
            (frame.forces(), now.forces()),
            (frame.torques(), now.torques()),
            (frame.dipoles(), now.dipoles()),
        ] {
            assert!(relative_error(stored.unwrap().as_flattened(), found) < 1e-11);
        }
        assert_eq!(
            frame.cell().map(|cell| cell.edges().unwrap()),
            name.ends_with("xyz").then_some([9.0, 10.0, 11.0])
        );
    }
}

/// The problem of the files `slab.*`, which hold what format 2 has added: a point charge, a held conductor and an oblique lattice.
fn slab() -> Solution {
    solved(
        DielectricProblem::new()
            .sphere(Sphere::dielectric([0.0; 3], 1.0, 4.0).with_charge(1.0))
            .sphere(Sphere::conductor([0.5, 0.25, 3.0], 0.75).with_potential(2.0))
            .point_charges([PointCharge::new([2.0, 3.0, 1.0], -0.5)])
            .periodic_vectors(&[[6.0, 0.0, 0.0], [1.0, 7.0, 0.0]])
            .floor(Wall::electrode(-2.0, 0.0))
            .degree(2)
            .tolerance(1e-12),
    )
}

#[test]
fn a_slab_with_a_point_charge_of_format_2_reads_back_whole() {
    let now = slab();
    for name in ["slab.csv", "slab.xyz"] {
        let frame = io::read(released(2, name), &ReadOptions::new()).unwrap();
        assert_eq!(frame.ids().unwrap(), ["7", "3", "5"]);
        let (spheres, points) = frame.bodies(Defaults::new()).unwrap();
        assert_eq!(
            format!("{points:?}"),
            format!("{:?}", now.problem().point_charges())
        );
        let shape = |sphere: &Sphere| (sphere.center(), sphere.radius(), sphere.permittivity());
        assert!(
            spheres
                .iter()
                .map(shape)
                .eq(now.problem().spheres().iter().map(shape))
        );
        let charges = Vec::from_iter(spheres.iter().map(Sphere::charge));
        assert!(relative_error(&charges, now.net_charges()) < 1e-10);
        // The point charge has the middle row.
        let (forces, dipoles) = (frame.forces().unwrap(), frame.dipoles().unwrap());
        assert!(relative_error(forces.iter().step_by(2).flatten(), now.forces()) < 1e-10);
        assert!(relative_error(dipoles.iter().step_by(2).flatten(), now.dipoles()) < 1e-10);
        assert!(relative_error(&forces[1], now.point_charge_forces()) < 1e-10);
        assert_eq!(
            frame.cell().map(|cell| cell.periodic_vectors()),
            name.ends_with("xyz")
                .then(|| now.problem().periodic_vectors().to_vec())
        );
    }
}

/// Species and types have no accessor, so a second writing shows that they were read.
#[test]
fn the_labels_and_the_cell_of_format_2_survive_a_second_writing() {
    let folder = tempfile::tempdir().unwrap();
    let without_numbers = |path: &Path| {
        let text = std::fs::read_to_string(path).unwrap();
        let mut lines = text.lines().skip(1);
        let header = lines
            .next()
            .unwrap()
            .split_once(" energy=")
            .unwrap()
            .0
            .to_owned();
        let labels = lines.flat_map(|row| row.split(' ').take(1).chain(row.split(' ').skip(16)));
        (header, Vec::from_iter(labels.map(str::to_owned)))
    };
    for (name, now) in [("results.xyz", solution()), ("slab.xyz", slab())] {
        let (old, new) = (released(2, name), folder.path().join(name));
        let frame = io::read(&old, &ReadOptions::new()).unwrap();
        io::write(&new, &now, Some(&frame)).unwrap();
        assert_eq!(without_numbers(&new), without_numbers(&old));
    }
}

/// Checks that two binary files differ only by the rounding of their arrays of doubles. Each array is given by the text
/// that ends before it, and its length.
fn assert_same_layout(old: &Path, new: &Path, read: fn([u8; 8]) -> f64, arrays: &[(&str, usize)]) {
    let [mut old, mut new] = [old, new].map(|path| std::fs::read(path).unwrap());
    assert_eq!(old.len(), new.len());
    for &(heading, count) in arrays {
        let found = old
            .windows(heading.len())
            .position(|bytes| bytes == heading.as_bytes());
        let start = found.unwrap() + heading.len();
        let [stored, written] = [&mut old, &mut new].map(|file| {
            let bytes = Vec::from_iter(file.drain(start..start + 8 * count));
            Vec::from_iter(bytes.as_chunks().0.iter().copied().map(read))
        });
        assert!(relative_error(&written, &stored) < 1e-11, "{heading}");
    }
    assert!(old == new);
}

#[test]
fn arrays_and_grids_keep_the_layout_of_the_releases() {
    let (folder, now) = (tempfile::tempdir().unwrap(), solution());
    let [array, grid] = ["results.npy", "grid.vtk"].map(|name| folder.path().join(name));
    io::write(&array, &now, None).unwrap();
    for (format, corner) in [(1, [4.0; 3]), (2, [4.0, 2.0, 4.5])] {
        let old = released(format, "results.npy");
        assert_same_layout(&old, &array, f64::from_le_bytes, &[(" \n", 27)]);
        io::write_grid(&grid, &now, Grid::new([-2.0; 3], corner, [2; 3])).unwrap();
        let arrays = [("LOOKUP_TABLE default\n", 8), ("field double\n", 24)];
        assert_same_layout(
            &released(format, "grid.vtk"),
            &grid,
            f64::from_be_bytes,
            &arrays,
        );
    }
}

#[test]
fn surfaces_keep_the_layout_of_format_2() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("surface.vtk");
    let builder = DielectricProblem::new()
        .sphere(Sphere::dielectric([0.0; 3], 1.0, 4.0).with_charge(1.0))
        .uniform_field([0.0, 0.0, 1.0]);
    io::write(&path, &solved(builder.degree(2).tolerance(1e-12)), None).unwrap();
    let arrays = [
        ("POINTS 1106 double\n", 3 * 1106),
        ("LOOKUP_TABLE default\n", 1106),
        ("potential 1 1106 double\n", 1106),
    ];
    assert_same_layout(
        &released(2, "surface.vtk"),
        &path,
        f64::from_be_bytes,
        &arrays,
    );
}

#[test]
fn species_that_are_no_elements_and_conductors_survive_a_second_writing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("again.xyz");
    io::write(
        &path,
        &solution(),
        Some(&io::read(released(1, "results.xyz"), &ReadOptions::new()).unwrap()),
    )
    .unwrap();
    let text = std::fs::read_to_string(&path).unwrap();
    assert!(text.contains("pbc=\"F F F\"") && text.contains("\nX 0.5") && !text.contains("inf"));
    let frame = io::read(&path, &ReadOptions::new()).unwrap();
    assert_eq!(frame.permittivities().unwrap()[1], f64::INFINITY);
    io::write(&path, &solution(), Some(&frame)).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The same bytes without end.
struct Endless(std::iter::Cycle<std::vec::IntoIter<u8>>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        buffer
            .iter_mut()
            .zip(&mut self.0)
            .for_each(|(place, byte)| *place = byte);
        Ok(buffer.len())
    }
}

#[test]
fn gzip_is_a_stream_of_any_number_of_members() {
    let frame = gzip(b"1 0.5 0 0 0 9 9 9\n1 2 3 0 0 0 0.5 0 0 0 0 0 0 0\n");
    let reader = Reader::new(
        Endless(frame.clone().into_iter().cycle()),
        &ReadOptions::new(),
    )
    .unwrap();
    assert_eq!(reader.format(), Format::MercuryDpm);
    assert_eq!(
        reader
            .take(5000)
            .filter(|frame| frame.as_ref().unwrap().radii() == Some(&[0.5]))
            .count(),
        5000
    );
    let cut =
        Reader::new(&frame[..frame.len() - 9], &ReadOptions::new()).and_then(Reader::first_frame);
    assert!(cut.unwrap_err().to_string().contains("gzip"));
}

#[test]
fn a_file_that_expands_without_end_meets_a_limit() {
    for piece in ["7", "\n", "# remark\n", "1 2 3\n", "ITEM: TIMESTEP\n"] {
        let member = gzip(piece.repeat(200_000 / piece.len()).as_bytes());
        let outcome = Reader::new(Endless(member.into_iter().cycle()), &ReadOptions::new())
            .and_then(Reader::first_frame);
        assert!(
            matches!(&outcome, Err(FileError::Malformed { cause, .. }) if cause.contains("limit")),
            "{piece:?}: {outcome:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_dangling_link_is_followed_and_a_read_only_file_stays() {
    let folder = tempfile::tempdir().unwrap();
    let [link, target, circle] =
        ["link.csv", "target.csv", "circle.csv"].map(|name| folder.path().join(name));
    std::os::unix::fs::symlink("target.csv", &link).unwrap();
    std::os::unix::fs::symlink("circle.csv", &circle).unwrap();
    io::write(&link, &solution(), None).unwrap();
    assert!(
        link.is_symlink() && target.is_file() && io::write(&circle, &solution(), None).is_err()
    );

    std::fs::write(&target, "old").unwrap();
    let mut permissions = target.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&target, permissions).unwrap();
    assert!(
        io::write(&link, &solution(), None)
            .unwrap_err()
            .to_string()
            .contains("read-only")
    );
    assert_eq!(std::fs::read_to_string(&target).unwrap(), "old");
}

#[test]
fn too_many_species_are_an_error() {
    let frame = io::read(released(1, "results.xyz"), &ReadOptions::new()).unwrap();
    let many = (0..65).fold(Defaults::new(), |all, k| {
        all.species(&k.to_string(), Defaults::new())
    });
    for defaults in [
        many,
        Defaults::new().species(&"a".repeat(32), Defaults::new()),
    ] {
        assert!(matches!(
            frame.spheres(defaults),
            Err(FileError::Unusable { .. })
        ));
    }
}
