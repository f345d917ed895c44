//! The command `solve_file` on everyday files, with its warnings. This needs a program of its own, for its logger.

#[path = "../examples/solve_file/arguments.rs"]
mod arguments;
#[path = "../examples/solve_file/names.rs"]
mod names;
#[path = "../examples/solve_file/neutrality.rs"]
mod neutrality;
#[path = "../examples/solve_file/report.rs"]
mod report;
#[path = "../examples/solve_file/run.rs"]
mod run;
#[path = "../examples/solve_file/scene.rs"]
mod scene;

use clap::Parser;
use dielectric_spheres::io::Defaults;
use std::cell::RefCell;
use std::path::Path;

thread_local!(static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

struct Listener;

impl log::Log for Listener {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        WARNINGS.with_borrow_mut(|all| all.push(names::translate(&record.args().to_string())));
    }

    fn flush(&self) {}
}

fn listen() {
    _ = log::set_logger(&Listener);
    log::set_max_level(log::LevelFilter::Warn);
}

/// The energy of each frame or the error, and the warnings.
#[derive(Debug)]
struct Run(Result<Vec<f64>, String>, Vec<String>);

impl Run {
    fn of(file: &Path, flags: &str) -> Self {
        listen();
        let words = ["solve_file", file.to_str().unwrap()]
            .into_iter()
            .chain(flags.split_whitespace());
        let mut out = Vec::new();
        let outcome = arguments::Arguments::try_parse_from(words)
            .map_err(|error| error.to_string())
            .and_then(|arguments| run::run(&arguments, &mut out));
        let out = String::from_utf8(out).unwrap();
        let energies = out
            .lines()
            .filter_map(|line| line.strip_prefix("energy: ")?.parse().ok());
        Self(outcome.map(|()| energies.collect()), WARNINGS.take())
    }

    fn on(text: &str, flags: &str) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Self::of(file.path(), &format!("--degree 3 {flags}"))
    }

    fn energy(&self) -> f64 {
        self.0.as_ref().unwrap()[0]
    }

    fn warnings(&self, word: &str) -> usize {
        self.1
            .iter()
            .filter(|warning| warning.to_lowercase().contains(word))
            .count()
    }

    fn refuses(&self, word: &str) -> bool {
        self.0
            .as_ref()
            .is_err_and(|error| error.to_lowercase().contains(word))
    }
}

#[test]
fn everyday_files_give_the_right_energy_or_a_refusal_that_helps() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/inputs");
    let cases: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("cases.json")).unwrap()).unwrap();
    for case in cases.as_array().unwrap() {
        let words = |key: &str| {
            Vec::from_iter(
                case[key]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .map(|word| word.as_str().unwrap()),
            )
        };
        let run = Run::of(
            &folder.join(case["file"].as_str().unwrap()),
            &words("flags").join(" "),
        );
        let is_right = match &run.0 {
            Err(_) => [words("refusal"), words("or_refusal")]
                .concat()
                .iter()
                .any(|word| run.refuses(word)),
            Ok(found) => {
                words("refusal").is_empty()
                    && case["energy"].as_f64().is_none_or(|energy| {
                        (found[0] - energy).abs()
                            <= case["within"].as_f64().unwrap_or(1e-8) * energy.abs()
                    })
                    && words("warning").iter().all(|word| run.warnings(word) == 1)
                    && (case["any_warning"].is_null()
                        || words("any_warning")
                            .iter()
                            .any(|word| run.warnings(word) > 0))
                    && (case["quiet"].is_null() || run.1.is_empty())
            }
        };
        assert!(is_right, "{case}: {run:?}");
    }
}

const PAIR: &str = "x y z r q\n0 0 0 1 1\n0 0 9 1.5 -2\n";
const GLASS: &str = "--permittivity 4";

fn data(head: &str, atoms: &str) -> String {
    format!("title\n\n2 atoms\n2 atom types\n{head}\n\n{atoms}")
}

#[test]
fn one_pair_in_many_spellings() {
    let expected = Run::on(PAIR, GLASS).energy();
    let sizes = "--species 1:r=1 --species 2:d=3";
    let cases = [
        (
            "x_um;y_um;z_um;Radius/um;Charge e\n0;0;0;1;1\n0;0;9;1,5;-2\n".into(),
            "",
        ),
        (
            "pos[0],pos[1],pos[2],r,r_m,q\n0,0,0,1,7,1\n0,0,9,1.5,7,-2\n".into(),
            "",
        ),
        (
            "Box: 20 20 20\nx y z r q\n0 0 0 1 1\n0 0 9 1.5 -2\n".into(),
            "",
        ),
        (
            "2\n20 20 20\n0 0 0 1 1\n0 0 9 1.5 -2\n".into(),
            "--columns x,y,z,r,q",
        ),
        (
            "a b c d e f 0 0 0 1 1\na b c d e f 0 0 9 1.5 -2\n".into(),
            "--columns _,_,_,_,_,_,x,y,z,r,q",
        ),
        (
            "type x y z\nA 0 0 0\nB 0 0 9\n".into(),
            "--radius 1 --charge 1 --species B:r=1.5,q=-2",
        ),
        (
            "2\nproperties=good Lattice=fcc it's\nA 0 0 0\nB 0 0 9\n".into(),
            "--radius 1 --charge 1 --species B:r=1.5,q=-2",
        ),
        (
            "HETATM12345 C B 1 0 0 0 1 1\nATOM 2 C B A 2 0 0 9 -2 1.5 C\nEND\n".into(),
            "",
        ),
        (
            "name x y z r q a b c\natom1 0 0 0 1 1 0.1 0.2 0.3\natom2 0 0 9 1.5 -2 5.1 0.2 0.3\n"
                .into(),
            "",
        ),
        (
            "# id x y z r q eps type\n0 0 0 0 1 1 4 1\n1 0 0 9 1.5 -2 4 1\n".into(),
            "",
        ),
        (
            "2\n20 20 20\nA 0 0 0\nB 0 0 9\n".into(),
            "--radius 1 --charge 1 --species B:r=1.5,q=-2",
        ),
        (
            data(
                "",
                "Atoms # sphere (id type d rho x y z)\n2 grains follow here\n1 1 2 1 0 0 0\n2 2 3 1 0 0 9\n\nVelocities\nCharges\n\n1 1\n2 -2\n",
            ),
            "",
        ),
        (
            data(
                "0 9 zlo zhi",
                "Atoms # hybrid\n\n1 1 0 0 0 2 1 1 0 0 0\n2 2 0 0 0 3 1 -2 0 0 1\n",
            ),
            "--columns id,_,x,y,z,d,_,q,ix,iy,iz",
        ),
        (
            data(
                "",
                "Atoms # hybrid charge sphere\n\n1 1 0 0 0 1 2 1\n2 2 0 0 9 -2 3 1\n",
            ),
            "",
        ),
        (
            data(
                "0 9 zlo zhi",
                "Atoms # hybrid full sphere\n\n1 1 0 0 0 7 1 2 1 0 0 0\n2 2 0 0 0 7 -2 3 1 0 0 1\n",
            ),
            "",
        ),
        (
            data(
                "",
                "Charges\n\n2 -2\n1 1\n\nAtoms\n\n1 1 2 1 0 0 0\n2 2 3 1 0 0 9\n",
            ),
            "",
        ),
        (
            data(
                "",
                "Atoms # dielectric\n\n1 1 1 1 0 0 0 0 0 1 1 1 1 80 0\n2 1 2 -2 0 0 9 0 0 1 1 1 1 80 0\n",
            ),
            sizes,
        ),
        (
            data(
                "",
                "Atom Type Labels\n\n1 Na\n2 S\n\nAtoms # charge/kk\n\n1 1 1 0 0 0\n2 2 -2 0 0 9\n",
            ),
            "--radius 1 --species S:r=1.5",
        ),
    ];
    for (text, flags) in cases {
        let run = Run::on(&text, &format!("{GLASS} {flags}"));
        assert!(
            run.0.is_ok() && (run.energy() / expected - 1.0).abs() < 1e-12,
            "{text}: {run:?}"
        );
    }
    let metal = Run::on(PAIR, "--permittivity 4 --units metal").energy();
    assert!((metal / expected - 14.399_645).abs() < 1e-9);
}

#[test]
fn what_could_be_misread_is_refused_by_name() {
    let sphere = "1 1 2.0 1 0 0 0\n2 2 3.0 1 0 0 9\n";
    let cases = [
        (
            data("", &format!("Atoms\n\n{sphere}\nMasses\n\n1 1\n2 1\n")),
            "masses",
        ),
        (
            data(
                "",
                &format!("Atoms\n\n{sphere}\nVelocities\n\n1 0 0 0\n2 0 0 0\n"),
            ),
            "style",
        ),
        (data("", "Atoms\n\n1 1 1 1 0 0 0\n2 1 2 1 0 0 9\n"), "style"),
        (data("", "Atoms\n\n1 1 1 0 0 0\n2 1 2 0 0 9\n"), "style"),
        (data("", &format!("Atoms # hybrid\n\n{sphere}")), "hybrid"),
        (
            data("", &format!("Atoms # hybrid sphere spin\n\n{sphere}")),
            "spin",
        ),
        (
            data("", &format!("Atoms # sphere\n\n{sphere}\nCharges\n\n1 1\n")),
            "charges",
        ),
        (
            "ATOM      1  N   ALA A   1      11.104   6.134  -6.504  1.00 20.00           N\n"
                .into(),
            "pdb",
        ),
        (
            "ATOM 1 C B A 1 0.0 0.0 0.0 1.0 1.0\nATOM 2 C B A 2 0.0 0.0 9.0 1.5\n".into(),
            "line 2",
        ),
        ("a b c 0 0 0 1\nd e f 0 0 9 1\n".into(), "columns"),
        ("x_m y_m z_m r_nm\n0 0 0 1\n".into(), "one unit"),
        ("<?xml version=\"1.0\"?>\n<hoomd_xml>\n".into(), "hoomd xml"),
        ("x,y,z,r\nmm,mm,mm,um\n0,0,0,1\n".into(), "one unit"),
        ("id,x,y,z,r\nA,NA,NA,NA,NA\nB,0,0,0,1\n".into(), "line 2"),
        ("X1,X2,X3,Diameter\n# run A\n0,0,0,2\n".into(), "header"),
        ("<VTKFile type=\"PolyData\">\n".into(), "paraview"),
        ("PK\x03\x04....xl/workbook.xml".into(), "xlsx"),
    ];
    for (text, word) in cases {
        let run = Run::on(&text, GLASS);
        assert!(run.refuses(word), "{text}: {run:?}");
    }
}

#[test]
fn nothing_is_passed_over_without_a_word() {
    let cases = [
        (PAIR, "--radius 2", "radius given"),
        (PAIR, "--charge 0", "charge given"),
        (PAIR, "--species Na:r=1", "\"na\""),
        (PAIR, "--columns x,y,z,r", "rest are skipped"),
        (PAIR, "--columns x,y,z,r,_", "nothing drives"),
        (PAIR, "--columns x,y,z,r,potential", "conductor"),
        ("\u{feff}0 0 0 1\n", "--encoding koi8-r", "encoding"),
        ("x y z r vx mass\n0 0 0 1 0 1\n", "", "\"vx\", \"mass\""),
        ("run 1 of 2 at 300 K\n0 0 0 1\n", "", "title"),
        ("# column 4: diameter\n0 0 0 2\n", "", "fourth column"),
        (
            "color,x,y,z,r\nred,0,0,0,1\n#00ff00,6,0,0,1\n",
            "",
            "line 3",
        ),
        (
            "ATOM 1 NA ION 1 0.0 0.0 0.0 1.0 1.0\nEND\nATOM 2 CL ION 2 3.0 0.0 0.0 -1.0 1.0\n",
            "",
            "further frame",
        ),
        ("5 5 5\n0 0 0 1\n", "", "box"),
        ("1 0 0 0.25\n2 0 9 0.25\n", "", "index"),
        (
            &data(
                "",
                "Atoms # sphere\n\n1 1 2 1 0 0 0\n2 2 3 1 0 0 9\n\nPair Coeffs\n\n1 1 1\n",
            ),
            "",
            "pair coeffs",
        ),
    ];
    for (text, flags, word) in cases {
        let run = Run::on(text, &format!("{GLASS} {flags}"));
        assert!(
            run.0.is_ok() && run.warnings(word) == 1,
            "{text} {flags}: {run:?}"
        );
    }
}

fn dump(columns: &str, rows: &str) -> String {
    format!(
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n0 10\n0 10\n0 10\nITEM: ATOMS {columns}\n{rows}\n"
    )
}

#[test]
fn one_state_gives_one_energy_however_its_images_are_written() {
    let flags = "--permittivity 4 --radius 1 --charge 1";
    let expected = Run::on("1 1 9\n1 1 12\n", flags).energy();
    let files = [
        dump("x y z ix iy iz", "1 1 9 0 0 0\n1 1 2 0 0 1"),
        dump("x y z iz", "1 1 9 0\n1 1 2 1"),
        dump("x y z xu yu zu", "1 1 9 1 1 9\n1 1 2 1 1 12"),
        dump("xu yu zu ix iy iz", "1 1 9 0 0 0\n1 1 12 0 0 1"),
        dump("xs ys zs ix iy iz", "0.1 0.1 0.9 0 0 0\n0.1 0.1 0.2 0 0 1"),
        dump("x y z xsu ysu zsu", "1 1 9 0.1 0.1 0.9\n1 1 2 0.1 0.1 1.2"),
        data(
            "0 10 xlo xhi\n0 10 ylo yhi\n0 10 zlo zhi",
            "Atoms # atomic\n\n1 1 1 1 9 0 0 0\n2 1 1 1 2 0 0 1\n",
        ),
    ];
    for text in files {
        let run = Run::on(&text, flags);
        assert!(
            (run.energy() / expected - 1.0).abs() < 1e-12 && run.warnings("outside the box") == 1,
            "{text}: {run:?}"
        );
        assert_eq!(
            Run::on(&text, &format!("{flags} --periodic --background")).warnings("outside the box"),
            0
        );
    }
}

#[test]
fn a_trajectory_gives_what_its_frames_give_alone() {
    let rows = [
        "1 0 1 1 2 1 1\n2 0 1 1 5 1.5 -2",
        "2 0 1 1 5.01 1.5 -2\n1 0 1 1 2 1 1.1",
        "1 0 1 1 2.6 1 1\n2 0 1 1 5 1.5 -2",
        "1 0 1 1 2 0 1\n2 0 1 1 5 2 -2",
    ];
    let text = rows.map(|rows| dump("id vx x y z radius q", rows)).concat();
    let (folder, flags) = (
        tempfile::tempdir().unwrap(),
        "--permittivity 4 --min-gap 0.01",
    );
    let all = Run::on(
        &text,
        &format!(
            "{flags} --all-frames --output {}",
            folder.path().join("f.csv").display()
        ),
    );
    assert_eq!((all.0.as_ref().unwrap().len(), all.warnings("vx")), (4, 1));
    for (frame, energy) in all.0.unwrap().into_iter().enumerate() {
        let alone = Run::on(&text, &format!("{flags} --frame {frame}")).energy();
        let written = Run::of(
            &folder.path().join(format!("f-00000{frame}.csv")),
            "--degree 3",
        )
        .energy();
        assert!(
            [alone, written]
                .iter()
                .all(|other| (other / energy - 1.0).abs() < 1e-8)
        );
    }
}

#[test]
fn the_units_in_the_title_of_a_data_file_are_told() {
    let text = "LAMMPS data file via write_data, timestep = 0, units = si\n\n1 atoms\n1 atom types\n\nAtoms # sphere\n\n1 1 2.0 1.0 0 0 0\n";
    let run = Run::on(text, "--permittivity 4 --charge 1");
    assert_eq!(run.warnings("units \"si\""), 1, "{run:?}");
}

fn boxed_dump(boundaries: &str, columns: &str, rows: &str) -> String {
    let count = rows.lines().count();
    format!(
        "ITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS {boundaries}\n0 10\n0 10\n0 10\nITEM: ATOMS {columns}\n{rows}"
    )
}

#[test]
fn messages_name_particles_by_their_ids() {
    let run = |rows: &str| Run::on(&boxed_dump("ff ff ff", "id x y z radius q", rows), GLASS);
    assert!(
        run("7 9 9 9 0 1\n31 0 0 0 1 1\n12 1 0 0 1 1\n")
            .refuses("the spheres with ids 31 and 12 overlap")
    );
    assert!(run("5 0 0 0 1 1\n9 0.1 0 0 0 1\n").refuses("the point charge with id 9"));
    assert!(run("5 0 0 0 1 1\n9 5 0 0 -1 1\n").refuses("the sphere with id 9"));
    assert_eq!(
        run("40 0 0 0 1 1\n41 0 0 1.21 0.2 -1\n").warnings("the sphere with id 40"),
        1
    );
}

#[test]
fn only_a_net_charge_that_rounding_explains_is_taken_away() {
    let run = |[a, b, c]: [&str; 3]| {
        let rows = format!("1 1 1 1 {a}\n4 4 4 1 {b}\n7 7 7 0 {c}\n");
        Run::on(
            &boxed_dump("pp pp pp", "x y z radius q", &rows),
            "--permittivity 4 --periodic",
        )
    };
    let exact = run(["1", "2", "-3"]);
    for (charges, scale) in [
        (["0.3333", "0.6666", "-1"], 9.0),
        (["3.33333e-19", "6.66666e-19", "-1e-18"], 9e36),
    ] {
        let rounded = run(charges);
        assert!(
            (scale * rounded.energy() / exact.energy() - 1.0).abs() < 3e-4
                && rounded.warnings("rounding") == 1
        );
    }
    assert_eq!(exact.warnings("rounding"), 0);
    for charges in [
        ["0.5", "0.4", "-1"],
        ["0.333333", "0.6666", "-1"],
        ["1000", "-1000", "1"],
    ] {
        assert!(run(charges).refuses("net charge"), "{charges:?}");
    }
}

#[test]
fn unwrapped_coordinates_along_an_open_axis_move_nothing() {
    let plain = Run::on(
        &boxed_dump("pp pp ff", "x y z radius q", "1 1 1 1 1\n14 4 4 1 -1\n"),
        GLASS,
    );
    let stale = Run::on(
        &boxed_dump(
            "pp pp ff",
            "x y z xu yu zu radius q",
            "1 1 1 1 1 1 1 1\n4 4 4 14 4 -16 1 -1\n",
        ),
        GLASS,
    );
    assert!(stale.energy() == plain.energy() && stale.warnings("earlier run") == 1);
}

#[test]
fn a_last_number_that_is_short_and_has_no_line_end_is_a_warning() {
    let rows = "x y z r q\n0 0 0 1 1.250\n0 0 4 1 1.250\n0 0 8 1 1.2";
    assert_eq!(Run::on(rows, GLASS).warnings("cut"), 1);
    for whole in [format!("{rows}50"), format!("{rows}\n")] {
        assert_eq!(Run::on(&whole, GLASS).warnings("cut"), 0);
    }
}

#[test]
fn tensors_capacitances_and_contacts_are_printed() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "id x y z r\n7 0 0 1.5 1\n9 0 0 4.5 1\n").unwrap();
    let lines = |flags: &str, name: &str| {
        let words = [
            "solve_file",
            file.path().to_str().unwrap(),
            "--permittivity",
            "inf",
        ]
        .into_iter()
        .chain(flags.split_whitespace());
        let mut out = Vec::new();
        run::run(
            &arguments::Arguments::try_parse_from(words).unwrap(),
            &mut out,
        )
        .unwrap();
        let out = String::from_utf8(out).unwrap();
        let found = out
            .lines()
            .filter_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        Vec::from_iter(found.map(|line| Vec::from_iter(line.split(' ').map(String::from))))
    };
    let is_near =
        |word: &String, expected: f64| (word.parse::<f64>().unwrap() - expected).abs() < 1e-3;
    let capacitances = lines("--capacitances", "capacitances");
    assert!(is_near(&capacitances[0][0], 1.1463) && is_near(&capacitances[1][0], -0.3891));
    // Two dipoles along their axis have 2 / (1 − 2/27).
    assert!(is_near(
        &lines("--tensor --degree 1", "polarizability")[0][8],
        2.16
    ));
    let dilute = 1.0 + 8.0 * std::f64::consts::PI / 8000.0;
    assert!(is_near(
        &lines("--tensor --periodic 20,20,20", "effective_permittivity")[0][0],
        dilute
    ));
    let contacts = lines("--charge 1 --floor z=0,potential=0 --contacts 1", "contact");
    assert_eq!(
        [&contacts[0][..3], &contacts[1][..3]],
        [["7", "9", "1.0"], ["7", "floor", "0.5"]]
    );
}

#[test]
fn point_charges_that_a_species_makes_are_named_by_their_ids() {
    let run = |rows: &str| {
        Run::on(
            &boxed_dump("pp pp pp", "id type x y z ix iy iz", rows),
            "--charge 1 --species 1:r=1,permittivity=4 --species 2:r=0",
        )
    };
    // The point charge has crossed the box.
    let crossed = run("7 2 5 5 5 0 0 1\n31 1 1 1 1 0 0 0\n12 1 2 1 1 0 0 0\n");
    assert!(
        crossed.refuses("the spheres with ids 31 and 12 overlap"),
        "{crossed:?}"
    );
    // The point charge is at the centre of a sphere.
    let inside = run("5 1 1 1 1 0 0 0\n9 2 1 1 1 0 0 0\n");
    assert!(inside.refuses("the point charge with id 9"), "{inside:?}");
    assert_eq!(inside.warnings("no effect"), 0, "{inside:?}");
}

#[test]
fn a_frame_beyond_the_end_is_not_called_empty() {
    for flags in ["--frame 1", "--frame 1 --all-frames", "--frame 5"] {
        let run = Run::on(PAIR, &format!("{GLASS} {flags}"));
        assert!(run.refuses("the file ends before frame 1"), "{run:?}");
    }
    assert!(Run::on("x y z r\n", GLASS).refuses("frame 0 of the file has no particles"));
    assert!(Run::on("", GLASS).refuses("the file has no particles"));
}

#[test]
fn a_grid_needs_a_sphere() {
    let folder = tempfile::tempdir().unwrap();
    let flags = format!(
        "--grid 4 --output {}",
        folder.path().join("grid.vtk").display()
    );
    let run = Run::on("x y z r q\n0 0 0 0 1\n0 0 3 0 -1\n", &flags);
    assert!(run.refuses("--grid spans the spheres"), "{run:?}");
}

#[test]
fn a_species_within_a_species_is_a_warning() {
    listen();
    let anion = Defaults::new().radius(1.8);
    _ = Defaults::new().species("Na", Defaults::new().radius(1.0).species("Cl", anion));
    let warnings = WARNINGS.take();
    assert!(
        warnings.len() == 1 && warnings[0].contains("\"Cl\" have no effect"),
        "{warnings:?}"
    );
}

#[test]
fn a_minimum_gap_warns_once_of_diameters_and_never_of_a_soft_contact() {
    use dielectric_spheres::{DielectricProblem, Sphere};
    listen();
    for (distance, min_gap, expected) in [(1.0, 1e-3, 1), (1.9, 1e-3, 0), (2.0, 1.0, 0)] {
        let pair = [0.0, distance].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0));
        let problem = DielectricProblem::new()
            .spheres(pair)
            .min_gap(min_gap)
            .build()
            .unwrap();
        problem.stepper().solve().unwrap();
        problem.polarizability().unwrap();
        let warnings = WARNINGS.take();
        assert_eq!(warnings.len(), expected, "{warnings:?}");
    }
}

#[test]
fn advice_names_options_and_no_rust_calls() {
    let overlapping = "x y z r q\n0 0 0 1 1\n0 0 1.9 1 -2\n";
    let cases = [
        (
            "x y z\n0 0 0\n",
            GLASS,
            "with --species, or for all spheres with --radius",
        ),
        (PAIR, "", "for all spheres with --permittivity"),
        ("a b c 0 0 0 1\nd e f 0 0 9 1\n", GLASS, "with --columns"),
        (overlapping, GLASS, "shrink them with --min-gap"),
        (
            PAIR,
            "--permittivity 4 --periodic 20,20,20",
            "ask for --background",
        ),
        (
            PAIR,
            "--permittivity 4 --floor z=-0.9,potential=0",
            "with --min-gap",
        ),
        (
            PAIR,
            "--permittivity 4 --floor z=-5,potential=0 --periodic 20,20,20",
            "to --periodic-vectors",
        ),
        (
            PAIR,
            "--permittivity 4 --floor z=-5,permittivity=2 --debye-length 1",
            "use an electrode",
        ),
        ("x y z r q\n0 0 0 1 1\n0 0 0.5 0 1\n", GLASS, "point charge"),
    ];
    for (text, flags, words) in cases {
        let run = Run::on(text, flags);
        assert!(
            run.refuses(words) && !run.refuses("::") && !run.refuses("_"),
            "{text} {flags}: {run:?}"
        );
    }
}
