//! Reading and writing files.

use crate::support::{Random, seeded, solved};
use dielectric_spheres::io::{self, Defaults, FileError, Format, Frame, Grid, ReadOptions, Reader};
use dielectric_spheres::{DielectricProblem, Sphere};
use proptest::prelude::*;

const CLEAN: &str = "x y z r\n0.5 -1.25 3 0.25\n1500 2e-3 0 1.5\n";
const XYZ: &str = "2\nLattice=\"4 0 0 0 5 0 0 0 6\" note=\"a \\\"b\\\" = c\" Properties = species:S:1:Z:I:1:pos:R:3:radius:R:1:id:I:1 pbc=[T, F, T]\n\
    H 1 0.5 -1.25 3 0.25 7\nO 8 1500 2e-3 0 1.5 3\n1\nplain\nC 1 2 3\n";
const DUMP: &str = "ITEM: UNITS\nsi\nITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp ff\n0 4\n0 5\n0 6\n\
    ITEM: ATOMS id type xs ys zs xu yu zu diameter q\n7 1 0 0 0 0.5 -1.25 3 0.5 1\n3 1 0 0 0 1500 2e-3 0 3 -1\n\
    ITEM: TIMESTEP\n1\nITEM: NUMBER OF ATOMS\n1\nITEM: BOX BOUNDS xy xz yz pp pp pp\n0 7 2\n0.5 6 -1\n1 7 -0.5\nITEM: ATOMS id xs ys zs\n1 0.5 1 0.25\n";
const DATA: &str = "3 atoms, says the title\n\n2 atoms\n1 atom types\n0 4 xlo xhi\n0 5 ylo yhi\n0 6 zlo zhi\n\nAtoms # sphere\n\n\
    7 1 0.5 2500 0.5 -1.25 3 0 0 0\n3 1 3 2500 1500 2e-3 0 1 0 0 # far\n\nVelocities\n\n7 0 0 0 0 0 0\n";

const PQR: &str = "CRYST1    4.000    5.000    6.000  90.00  90.00  90.00 P 1\nMODEL 1\n\
    ATOM      7  C   BEA     1       0.500  -1.250   3.000  1.0000 0.2500\nATOM      3  C   BEA     2    1500.000   0.002   0.000 -1.0000 1.5000\nENDMDL\nEND\n";
const MERCURY: &str = "2 0.5 0 0 0 4 5 6\n0.5 -1.25 3 0 0 0 0.25 0 0 0 0 0 0 0\n1500 2e-3 0 0 0 0 1.5 0 0 0 0 0 0 1\n";

fn frames(bytes: &[u8], options: &ReadOptions) -> Result<Vec<Frame>, FileError> {
    Reader::new(bytes, options)?.collect()
}

fn first(text: &str) -> Result<Frame, FileError> {
    Reader::new(text.as_bytes(), &ReadOptions::new())?.first_frame()
}

fn is_the_clean_pair(frame: &Frame) -> bool {
    frame.centers() == [[0.5, -1.25, 3.0], [1500.0, 2e-3, 0.0]]
        && frame.radii() == Some(&[0.25, 1.5])
}

#[test]
fn columns_as_people_save_them() {
    let variants = [
        CLEAN,
        "0.5 -1.25 3 0.25\r\n\r\n 1.5D+03\t2.0d-3 +0 1.5 # the last\r\n\u{1a}",
        "0.5, -1.25, 3, 0.25\r1500, 2e-3, 0, 1.5",
        "# made on day 3\n# columns: R Z Y X\n0.25 3 -1.25 0.5\n% remark\n1.5 0 0.002 1500\n",
        "sep=;\nRun 5 of 2024;;;\n;;;\n X (µm) ; Y (µm) ; Z (µm) ; Diameter (µm);\n0,5;\u{2212}1,25;3;0,5;\n;;;\n1500;2E-03;0;3;\n",
        ",note,Position.X,Position.Y,Position.Z,Radius\n0,\"a, \"\"b\"\"\nc\",0.5,-1.25,3,0.25\n1,,1500,0.002,0,1.5\n",
        "\"x\",\"y\",\"z\",\"r\"\n\"0,5\",\"-1,25\",\"3\",\"0,25\"\n\"1500\",\"0,002\",\"0\",\"1,5\"\n",
        "name\tpos x\tpos y\tpos z\tr\nbead one\t0,5\t-1,25\t3\t0,25\nbead two\t1500\t0,002\t0\t1,5\n",
        "x [m] y [m] z [m] r [m]\n-----------\n0.5 -1.25 3 0.25\n1500 0.002 0 1.5\n",
        "2\n0.5 -1.25 3 0.25\n1500 0.002 0 1.5\n",
        "#x,y,z,r\n0.5 -1.25 3 0.25\n1500 0.002 0 1.5\n",
    ];
    for text in variants {
        assert!(
            is_the_clean_pair(&first(text).unwrap_or_else(|error| panic!("{text:?}: {error}"))),
            "{text:?}"
        );
    }
    assert_eq!(first("1 2 3\n").unwrap().radii(), None);
    let named = frames(
        b"0.25 0.5 -1.25 3 9 9\n1.5 1500 2e-3 0 9 9\n",
        &ReadOptions::new().columns("r,x,y,z"),
    )
    .unwrap();
    assert!(is_the_clean_pair(&named[0]));
}

#[test]
fn every_format_in_every_encoding_and_line_ending() {
    for (text, format) in [
        (CLEAN, Format::Columns),
        (XYZ, Format::Xyz),
        (DUMP, Format::LammpsDump),
        (DATA, Format::LammpsData),
        (PQR, Format::Pqr),
        (MERCURY, Format::MercuryDpm),
    ] {
        let options = ReadOptions::new();
        let marked = format!("\u{feff}{text}");
        let expected = frames(text.as_bytes(), &options).unwrap();
        assert!(
            is_the_clean_pair(&expected[0])
                && Reader::new(text.as_bytes(), &options).unwrap().format() == format
        );
        let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        let saved = [
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(text, u16::to_le_bytes),
            marked.into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            [b"# Gr\xf6\xdfe\n", text.as_bytes()].concat(),
        ];
        for (k, bytes) in saved
            .iter()
            .enumerate()
            .filter(|(k, _)| *k != 6 || format != Format::LammpsData)
        {
            assert_eq!(
                frames(bytes, &options).unwrap(),
                expected,
                "{format:?}, variant {k}"
            );
        }
    }
    let cyrillic = frames(
        b"id,x,y,z\n\xf8\xe0\xf0,1,2,3\n",
        &ReadOptions::new().encoding("windows-1251"),
    )
    .unwrap();
    assert_eq!(cyrillic[0].ids().unwrap(), ["шар"]);
}

#[test]
fn frames_ids_cells_and_scaled_coordinates() {
    for (text, periodic) in [
        (XYZ, [true, false, true]),
        (DUMP, [true, true, false]),
        (DATA, [true; 3]),
        (PQR, [true; 3]),
    ] {
        let frame = first(text).unwrap();
        let cell = frame.cell().unwrap();
        assert_eq!(
            (frame.ids().unwrap(), cell.edges().unwrap(), cell.periodic()),
            (&["7".into(), "3".into()][..], [4.0, 5.0, 6.0], periodic)
        );
    }
    assert_eq!(
        frames(XYZ.as_bytes(), &ReadOptions::new()).unwrap()[1].centers(),
        [[1.0, 2.0, 3.0]]
    );
    let dump = frames(DUMP.as_bytes(), &ReadOptions::new()).unwrap();
    let cell = dump[1].cell().unwrap();
    assert_eq!(
        (cell.origin(), cell.vectors()),
        (
            [1.0; 3],
            [[4.0, 0.0, 0.0], [2.0, 5.0, 0.0], [-1.0, -0.5, 6.0]]
        )
    );
    assert_eq!(dump[1].centers(), [[4.75, 5.875, 2.5]]);
    assert!(cell.edges().unwrap_err().to_string().contains("skewed"));

    assert!(matches!(
        dump[0].spheres(Defaults::new()),
        Err(FileError::Missing {
            quantity: "permittivity",
            ..
        })
    ));
    let spheres = dump[0]
        .spheres(
            Defaults::new()
                .radius(9.0)
                .charge(9.0)
                .permittivity(f64::INFINITY),
        )
        .unwrap();
    assert!(spheres[1].is_conductor() && (spheres[1].radius(), spheres[1].charge()) == (1.5, -1.0));
}

#[test]
fn what_is_ambiguous_names_its_line_and_option() {
    let cases = [
        ("# note\n1 2 3 4 5\n".into(), 2, "columns"),
        ("radius,a,b,c\n1,2,3,4\n".into(), 1, "columns"),
        ("x y z r radius\n1 2 3 4 5\n".into(), 1, "columns"),
        ("# x y z\n1 2 3 4\n".into(), 1, "columns"),
        ("1\t2\t3\t1\n1,477\t2\t3\t1\n".into(), 2, "decimal"),
        ("1\ncomment\n8 0 0 0\n".into(), 1, "format"),
        ("1\n\nO 0 0 0 0.5\n".into(), 3, "columns"),
        (DATA.replace("# sphere", "# peri"), 9, "columns"),
        (DATA.replace("2500 1500", "-0.8 1500"), 12, "columns"),
    ];
    for (text, expected, wanted) in cases {
        assert!(
            matches!(first(&text), Err(FileError::Ambiguous { line, option, .. }) if (line, option) == (expected, wanted)),
            "{text:?}: {:?}",
            first(&text)
        );
    }
    assert_eq!(
        frames(b"1,477\t2\t3\n", &ReadOptions::new().decimal(',')).unwrap()[0].centers()[0][0],
        1.477
    );
    assert!(
        ["x,y", "x,y,z,x", "x,y,z,colour"]
            .iter()
            .all(|&names| Reader::new(&b""[..], &ReadOptions::new().columns(names)).is_err())
    );
}

#[test]
fn what_is_damaged_or_beyond_a_limit_names_its_line() {
    let cases = [
        ("1 2 oops 4\n1 2 3 4\n".into(), 1),
        ("oops 2 3 4\n1 2 3 4\n".into(), 1),
        ("1 2 3 4\n1 2 3\n".into(), 2),
        ("x,y,z,r\n1,,3,4\n".into(), 2),
        ("1 2 3 nan\n".into(), 1),
        ("1.5;2;3\n1,5;2;3\n".into(), 2),
        ("x (m),y (m),z (m),r (mm)\n1,2,3,4\n".into(), 1),
        ("3\n1 2 3 4\n".into(), 1),
        (format!("1 2 3\n{}", "1 ".repeat(600_000)), 2),
        (XYZ.replacen('2', "1000000000000", 1), 1),
        (XYZ.replacen('2', "1", 1), 4),
        (XYZ.replace("pos:R:3", "pos:R:99999999999"), 2),
        (DUMP.replace("ATOMS\n2", "ATOMS\n999999999"), 14),
        (DUMP.replace("ATOMS\n2", "ATOMS\n1"), 13),
        (DATA.replace("2 atoms", "1000000000000 atoms"), 3),
        (DATA.replace("2 atoms", "1 atoms"), 12),
        (String::new(), 1),
    ];
    for (text, expected) in cases {
        assert!(
            matches!(first(&text), Err(FileError::Malformed { line, .. }) if line == expected),
            "{:?}",
            first(&text)
        );
    }
    assert!(matches!(
        Reader::new(std::io::repeat(b'7'), &ReadOptions::new()),
        Err(FileError::Malformed { line: 1, .. })
    ));
    assert!(
        io::read("no such file", &ReadOptions::new())
            .unwrap_err()
            .to_string()
            .contains("no such file")
    );
}

fn bits(values: impl IntoIterator<Item = f64>) -> Vec<u64> {
    values.into_iter().map(f64::to_bits).collect()
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn results_and_ids_read_back_exactly(seed: u64, ids in proptest::collection::vec("[-=@'\"#%,; a0-9\né]{0,6}", 1..5)) {
        let random = &mut Random(seed);
let folder = tempfile::tempdir().unwrap();
        let quoted = |id: &String| id.replace('"', "\"\"");
        let rows: String = ids.iter().enumerate().map(|(i, id)| format!("\"{}\",{:?},0,{i}\n", quoted(id), random.uniform(0.0, 1e-7))).collect();
        let source = first(&format!("id,x,y,z\n{rows}")).unwrap();
        let mut vary = |i, s: Sphere| match i {
            0 => Sphere::conductor(s.center(), 0.3).with_potential(1.0),
            _ => s.with_charge(random.uniform(-1.0, 1.0) * 1e-19).with_patch(random.vector(1.0), 1.0, 0.3),
        };
        let spheres = source.spheres(Defaults::new().radius(0.1 + 0.2).permittivity(2.5)).unwrap();
        let solution = solved(DielectricProblem::new().spheres(spheres).map_spheres(&mut vary).degree(2));
        for name in ["out.csv", "out.XYZ"] {
            io::write(folder.path().join(name), &solution, Some(&source)).unwrap();
            let back = io::read(folder.path().join(name), &ReadOptions::new()).unwrap();
            prop_assert_eq!((back.ids(), back.centers()), (source.ids(), source.centers()));
            prop_assert_eq!((back.radii().unwrap()[0], back.permittivities().unwrap()[0]), (0.3, f64::INFINITY));
            prop_assert_eq!(bits(back.charges().unwrap().to_vec()), bits(solution.net_charges().to_vec()));
            for (found, all) in [(back.forces(), solution.forces()), (back.torques(), solution.torques()), (back.dipoles(), solution.dipoles())] {
                prop_assert_eq!(bits(found.unwrap().concat()), bits(all.iter().copied()));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn damaged_files_give_an_error_or_a_consistent_frame(which in 0_usize..6, cut in 0.0..1.5, edits in proptest::collection::vec((0.0..1.0, any::<u8>()), 0..6)) {
        let mut bytes = [CLEAN, XYZ, DUMP, DATA, PQR, MERCURY][which].as_bytes().to_vec();
        for (place, byte) in edits {
            let place = (place * bytes.len() as f64) as usize;
            bytes[place] = if byte < 128 { b"\n \"#,;=:9-.e"[usize::from(byte) % 12] } else { byte };
        }
        bytes.truncate((cut * bytes.len() as f64) as usize);
        match frames(&bytes, &ReadOptions::new()) {
            Ok(frames) => prop_assert!(frames.iter().all(|frame| frame.radii().is_none_or(|radii| radii.len() == frame.len()))),
            Err(error) => prop_assert!(!error.to_string().contains('\n')),
        }
    }
}

#[test]
fn a_formula_in_an_id_stays_text_and_a_failed_write_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let source = first("id,x,y,z,r\n=1+1,0,0,0,1\n").unwrap();
    let solution = solved(
        DielectricProblem::new()
            .spheres(source.spheres(Defaults::new().permittivity(2.0)).unwrap()),
    );
    let path = folder.path().join("out.csv");
    io::write(&path, &solution, Some(&source)).unwrap();
    let written = std::fs::read_to_string(&path).unwrap();
    assert!(written.contains("\n\"'=1+1\","));
    assert!(io::write(&path, &solution, Some(&first(CLEAN).unwrap())).is_err());
    assert!(
        io::write_grid(
            &path,
            &solution,
            Grid::new([0.0; 3], [1.0; 3], [usize::MAX; 3])
        )
        .is_err()
    );
    assert!(
        io::write(folder.path().join("out.doc"), &solution, None).is_err()
            && io::write(path.join("below.csv"), &solution, None).is_err()
    );
    assert_eq!(
        (
            std::fs::read_to_string(&path).unwrap(),
            std::fs::read_dir(&folder).unwrap().count()
        ),
        (written, 1)
    );
}

#[test]
fn a_spreadsheet_s_total_or_failed_formula_is_no_sphere_and_no_comment() {
    let cases = [
        ("id,x,y,z,r\n1,0,0,0,1\nTotal,0,0,0,1\n", "line 3", "Total"),
        ("x,y,z,r\n0,0,0,1\n#DIV/0!,0,5,1\n", "line 3", "#DIV/0!"),
        ("#N/A 0 0 1\n0 0 5 1\n", "line 1", "#N/A"),
    ];
    for (text, line, cause) in cases {
        let message = first(text).unwrap_err().to_string();
        assert!(
            message.contains(line) && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn a_species_without_a_default_is_not_told_to_share_one() {
    let defaults = Defaults::new()
        .permittivity(2.0)
        .species("Na", Defaults::new().radius(1.0));
    let frame = first("2\nsalt\nNa 0 0 0\nCl 0 0 3\n").unwrap();
    let message = frame.spheres(defaults).unwrap_err().to_string();
    assert!(
        message.contains("no radius") && message.contains("for its species"),
        "{message}"
    );
}

#[test]
fn a_misplaced_image_flag_is_refused_by_its_own_name() {
    let options = ReadOptions::new().columns("x,y,z,iz");
    let message = frames(CLEAN.as_bytes(), &options).unwrap_err().to_string();
    assert!(message.contains("\"iz\""), "{message}");
}

#[test]
fn a_surplus_row_of_mercury_is_named_by_its_own_line() {
    let text = MERCURY.replacen('2', "1", 1).replace("\n1500", "\n\n1500");
    assert!(
        matches!(first(&text), Err(FileError::Malformed { line: 4, .. })),
        "{:?}",
        first(&text)
    );
}
