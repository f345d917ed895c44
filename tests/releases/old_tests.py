"""Runs the tests of the releases against the present code, and judges them by `exceptions.ini`.

old_tests.py rust            runs the test programs that `build` has made.
old_tests.py python FOLDER   runs pytest on the tests of release 0.2.0, whose tree is FOLDER.
"""

import configparser
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

HERE = Path(__file__).resolve().parent
SCRATCH = HERE.parents[1] / "target/releases"

# For each test, the text of its failure, or None if it has passed.
Outcomes = dict[str, str | None]


def run_rust_program(name: str, executable: str, folder: Path) -> Outcomes:
    start = time.monotonic()
    command = [executable, "--include-ignored"]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=1800, check=False
    )
    outcomes: Outcomes = {}
    for test, word in re.findall(r"^test (\S+) .*\.\.\. (ok|FAILED)$", done.stdout, re.MULTILINE):
        text = done.stdout.partition(f"---- {test} stdout ----")[2].partition("\n---- ")[0]
        outcomes[f"{name} {test}"] = None if word == "ok" else text
    # A program that aborts leaves tests without any outcome.
    if not outcomes or f"running {len(outcomes)} test" not in done.stdout:
        outcomes[name] = done.stdout + done.stderr
    print(f"{name}: {len(outcomes)} tests in {time.monotonic() - start:.0f} s", flush=True)
    return outcomes


def run_rust() -> Outcomes:
    outcomes: Outcomes = {}
    for line in (SCRATCH / "tests.json").read_text().splitlines():
        message = json.loads(line)
        if message.get("executable") and message["target"]["kind"] == ["test"]:
            program, tag = message["target"]["name"].rsplit("-", 1)
            version = tag.replace("_", ".")
            # The MPI test needs a launcher, which `run` has.
            if program != "distributed":
                name, folder = f"rust {version} {program}", SCRATCH / "trees" / version
                outcomes |= run_rust_program(name, message["executable"], folder)
    return outcomes


def run_python(tree: Path) -> Outcomes:
    with tempfile.TemporaryDirectory() as folder:
        options = ["--quiet", "--tb=short", "-p", "no:cacheprovider", "--import-mode=importlib"]
        tests = tree.resolve() / "bindings/python/tests"
        command = [sys.executable, "-m", "pytest", *options, "--junitxml=report.xml", str(tests)]
        done = subprocess.run(command, cwd=folder, timeout=1800, check=False)
        if done.returncode not in (0, 1):
            sys.exit("pytest has not run all tests")
        cases = ElementTree.parse(Path(folder, "report.xml")).iter("testcase")
    outcomes: Outcomes = {}
    for case in cases:
        module = case.attrib["classname"].rpartition(".")[2]
        faults = [part.text or "" for part in case if part.tag in ("failure", "error", "skipped")]
        outcomes[f"python 0.2.0 {module} {case.attrib['name']}"] = faults[0] if faults else None
    return outcomes


def judge(language: str, outcomes: Outcomes) -> list[str]:
    exceptions = configparser.ConfigParser(interpolation=None)
    exceptions.read_string((HERE / "exceptions.ini").read_text())
    excepted = [name for name in exceptions.sections() if name.startswith(language)]
    faults = [] if outcomes else ["No test has run."]
    for name, failure in outcomes.items():
        if failure is not None and name not in excepted:
            faults.append(f"{name} fails:\n{failure}")
    for name in excepted:
        if name not in outcomes:
            faults.append(f"{name} is excepted, but does not exist.")
        elif (failure := outcomes[name]) is None:
            faults.append(f"{name} is excepted, but passes.")
        elif not exceptions[name].get("reason"):
            faults.append(f"{name} is excepted without a reason.")
        elif exceptions[name]["at"] not in failure:
            faults.append(f"{name} is excepted, but fails elsewhere:\n{failure}")
    print(f"{len(outcomes)} tests of the releases, {len(excepted)} excepted, {len(faults)} faults")
    return faults


def main() -> None:
    language = sys.argv[1]
    outcomes = run_rust() if language == "rust" else run_python(Path(sys.argv[2]))
    if faults := judge(language, outcomes):
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
