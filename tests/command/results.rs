//! The numbers that the command prints, however a file spells its particles.

use crate::{GLASS, PAIR, Run, arguments, boxed_dump, data, dump, run};
use clap::Parser;
use std::path::Path;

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
