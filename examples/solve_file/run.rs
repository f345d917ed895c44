//! Reads the file, and solves one frame or every frame of a trajectory.

use super::arguments::{Arguments, Outcome, with};
use super::scene::Scene;
use super::{names, report};
use dielectric_spheres::io::{FileError, Frame, Output, Reader};
use dielectric_spheres::{DielectricProblem, Problem, Solution, SolveOptions, Stepper};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

fn solve(problem: &Problem) -> Outcome<Solution> {
    // The bar shows the digits gained, and hides itself where standard error is no terminal.
    let bar = ProgressBar::new(100)
        .with_style(ProgressStyle::with_template("{wide_bar} {msg} {elapsed}")?);
    let outcome = problem.solve_with(SolveOptions::new().progress(|progress| {
        bar.set_position(
            (100.0 * progress.residual().ln() / progress.tolerance().ln()).clamp(0.0, 100.0) as u64,
        );
        bar.set_message(format!(
            "iteration {}, residual {:.1e}",
            progress.iterations(),
            progress.residual()
        ));
        ControlFlow::Continue(())
    }));
    bar.finish_and_clear();
    Ok(outcome?)
}

fn one_frame(arguments: &Arguments, frame: &Frame, out: &mut dyn Write) -> Outcome<()> {
    let builder = Scene::new(arguments, frame)?.builder(arguments);
    let shrinkage = arguments
        .min_gap
        .map(|gap| builder.clone().shrink_to_gap(gap))
        .transpose()?;
    let builder = with(builder, arguments.min_gap, DielectricProblem::min_gap);
    let solution = solve(&builder.build()?)?;
    if let Some(path) = &arguments.output {
        report::save(arguments, path, frame, &solution)?;
    }
    report::print(arguments, out, &solution)?;
    if let Some(shrinkage) = shrinkage {
        writeln!(
            out,
            "shrunk_spheres: {}\ngreatest_shrinkage: {:?}",
            shrinkage.spheres(),
            shrinkage.greatest()
        )?;
        log::info!("{shrinkage}");
    }
    log::info!("{}", solution.report());
    Ok(())
}

/// Adds a frame's number to a path, so that `forces.csv` becomes `forces-000012.csv`.
fn numbered(path: &Path, number: usize) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number:06}."));
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}

/// Solves a frame with the stepper of the previous frame, or with a new one if the spheres have
/// changed in more than their positions, charges and potentials.
fn step(
    arguments: &Arguments,
    frame: &Frame,
    last: &mut Option<(Scene, Stepper)>,
) -> Outcome<Solution> {
    let scene = Scene::new(arguments, frame)?;
    let mut stepper = match last.take().filter(|(earlier, _)| scene.follows(earlier)) {
        Some((_, stepper)) => stepper,
        None => with(
            scene.builder(arguments),
            arguments.min_gap,
            DielectricProblem::min_gap,
        )
        .build()?
        .stepper(),
    };
    scene.set(&mut stepper)?;
    Ok(last.insert((scene, stepper)).1.solve()?)
}

fn all_frames(
    arguments: &Arguments,
    frames: impl Iterator<Item = Result<Frame, FileError>>,
    bar: &ProgressBar,
    out: &mut dyn Write,
) -> Outcome<()> {
    let mut last = None;
    for (number, frame) in (arguments.frame..).zip(frames) {
        let frame = frame?.sorted();
        bar.set_message(format!("frame {number}"));
        bar.suspend(|| writeln!(out, "frame: {number}"))?;
        let solution = step(arguments, &frame, &mut last)?;
        if let Some(path) = &arguments.output {
            report::save(arguments, &numbered(path, number), &frame, &solution)?;
        }
        bar.suspend(|| report::print(arguments, out, &solution))?;
    }
    Ok(())
}

fn frames(arguments: &Arguments, out: &mut dyn Write) -> Outcome<()> {
    let output = arguments.output.as_ref().map(Output::of).transpose()?;
    if arguments.grid.is_some() && output != Some(Output::Vtk) {
        return Err("--grid needs an output that ends in .vtk".into());
    }
    let file = std::fs::File::open(&arguments.file)
        .map_err(|error| format!("{:?}: {error}", arguments.file))?;
    // For a trajectory, the bar shows the share of the file that has been read.
    let bar = if arguments.all_frames {
        ProgressBar::new(file.metadata()?.len())
    } else {
        ProgressBar::hidden()
    };
    let bar = bar.with_style(ProgressStyle::with_template("{wide_bar} {msg} {elapsed}")?);
    let mut reader = Reader::new(bar.wrap_read(file), &arguments.read_options())?;
    let mut read_frame = |number: usize| -> Outcome<Frame> {
        match reader.next() {
            Some(frame) => Ok(frame?),
            None if number == 0 => Err("the file has no particles".into()),
            None => Err(format!("the file ends before frame {number}").into()),
        }
    };
    for skipped in 0..arguments.frame {
        read_frame(skipped)?;
    }
    let first = read_frame(arguments.frame)?;
    if !arguments.all_frames {
        if first.is_empty() {
            return Err(format!("frame {} of the file has no particles", arguments.frame).into());
        }
        return one_frame(arguments, &first, out);
    }
    let outcome = all_frames(
        arguments,
        std::iter::once(Ok(first)).chain(reader),
        &bar,
        out,
    );
    bar.finish_and_clear();
    outcome
}

/// Runs the command and writes its results to `out`. An error is returned as the message to print.
pub fn run(arguments: &Arguments, out: &mut dyn Write) -> Result<(), String> {
    let outcome =
        frames(arguments, out).map_err(|error| names::translate(&format!("error: {error}")));
    names::forget();
    outcome
}
