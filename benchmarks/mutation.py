"""Do the tests notice when the safety layer is wrong? All is done on a copy of the tree.

mutmut changes daemon/safety in one place at a time, and runs the quick tests that reach the change: those
of tests/daemon/safety that are named after a module, or lie in a subfolder. It leaves decorated functions
and constants alone.
Then each of six deliberate faults is put to all the safety tests, real processes included.
"""

import argparse
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

import tomli_w

ROOT = Path(__file__).resolve().parents[1]
SAFETY, TESTS = "src/thermorig/daemon/safety", "tests/daemon/safety"
TARGET = 0.9
FAULTS = {
    "guard_idle_on_a_real_rig": (r"(_PATIENCE_WITH_SIMULATORS if .* else) math\.inf", r"\1 0.0"),
    "off_not_read_back": (r"( +source\.turn_off\(\)\n)", r"\1    return\n"),
    "guard_ignores_furnaces_and_relays": (
        r'in orders\["sources"\]',
        'in [s for s in orders["sources"] if hasattr(find_driver(s["driver"]), "protect")]',
    ),
    "loop_stalled_never_armed": (r"self\.heater\.expect_tick\(.*\)", "pass"),
    "no_last_lease_check": (r"(allowed = .*) and self\.lease\.breach\(\) is None", r"\1"),
    "over_power_disabled": (r"(?m)^(_OVERPOWER =) [\d.]+", r'\1 float("inf")'),
}
"""By name: a pattern in the daemon's source, and what replaces it."""
# The tests need few of pytest's plugins, and loading the rest would take longer than most mutants do.
PLUGINS = ["-p", "pytest_asyncio.plugin", "-p", "pytest_timeout", "-p", "no:cacheprovider"]


def copy_tree(work):
    """Each package goes where its import name says, which is how mutmut finds it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    packages = project["tool"]["setuptools"]["package-dir"]
    places = {folder: Path("src", *name.split(".")) for name, folder in packages.items()}
    for folder, place in {**places, "tests": "tests", "benchmarks": "benchmarks"}.items():
        shutil.copytree(ROOT / folder, work / place, ignore=shutil.ignore_patterns("__pycache__"))
    (work / "src/thermorig/__init__.py").touch()  # hides the installed package, in child processes too
    named = (f"{TESTS}/{'' if path.is_dir() else 'test_'}{path.name}" for path in (work / SAFETY).iterdir())
    quick = sorted(test for test in named if (work / test).exists())
    settings = {
        "source_paths": ["src"],
        "also_copy": ["benchmarks"],
        "pytest_add_cli_args": [*PLUGINS, "-m", "not slow", "--tb=no"],
        "pytest_add_cli_args_test_selection": quick,
        "timeout_multiplier": 4.0,
        "timeout_constant": 2.0,
        "use_git_change_detection": False,
    }
    return {"tool": {"pytest": project["tool"]["pytest"], "mutmut": settings}}


def run(work, *words, **variables):
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", **variables}
    command = [sys.executable, "-m", *words]
    return subprocess.run(command, cwd=work, env=environment, capture_output=True, encoding="utf-8")


def mutate(work, jobs):
    """Prints each mutant that survives or hangs, and each file's score. Returns whether the target is met."""
    from mutmut.mutation.diff_apply import get_diff_for_mutant
    from mutmut.stats import status_by_exit_code

    if (done := run(work, "mutmut", "run", "--max-children", str(jobs))).returncode:
        sys.exit(f"mutmut failed:\n{done.stdout[-4000:]}{done.stderr[-4000:]}")
    scores = {}
    for meta in sorted((work / "mutants" / SAFETY).rglob("*.py.meta")):
        module = meta.with_suffix("").relative_to(work / "mutants" / SAFETY).as_posix()
        for mutant, code in json.loads(meta.read_text(encoding="utf-8"))["exit_code_by_key"].items():
            status = status_by_exit_code[code]
            scores.setdefault(module, Counter())[status] += 1
            if status != "killed":
                with contextlib.chdir(work):
                    diff = get_diff_for_mutant(mutant, path=f"{SAFETY}/{module}").splitlines()[2:]
                changes = (f"  {line[0]} {line[1:].strip()}" for line in diff if line.startswith(("+", "-")))
                print(f"{status}: {mutant.partition('safety.')[2]}", *changes, sep="\n")
    scores["all"] = sum(scores.values(), Counter())
    for name, score in scores.items():
        share = (killed := score["killed"] + score["timeout"]) / score.total()
        print(
            f"{name:30}{killed:5} of {score.total():4} killed, {share:6.1%} ({score['timeout']} by hanging)"
        )
    print(f"Target: {TARGET:.0%} of all", flush=True)
    return share >= TARGET


def is_caught(work, name, quick):
    """The test that fails with the fault must pass without it."""
    pattern, replacement = FAULTS[name]
    sources = {path: path.read_text(encoding="utf-8") for path in (work / SAFETY).parent.rglob("*.py")}
    faulty = {path: text for path, text in sources.items() if re.search(pattern, text)}
    if not faulty:
        sys.exit(f"the fault {name} does not fit the source; bring FAULTS up to date")

    def first_failure(*tests):
        done = run(work, "pytest", "-xq", "--tb=no", *PLUGINS, *tests, PYTHONPATH=str(work / "src"))
        if done.returncode not in (0, 1):
            sys.exit(f"pytest failed:\n{done.stdout}{done.stderr}")
        failed = re.search(r"(?m)^(?:FAILED|ERROR) (.+?)(?: - .*)?$", done.stdout)
        return failed and failed[1]

    for path, text in faulty.items():
        path.write_text(re.sub(pattern, replacement, text), encoding="utf-8")
    test = first_failure(*quick) or first_failure(TESTS)
    for path, text in faulty.items():
        path.write_text(text, encoding="utf-8")
    if test and first_failure(test):
        sys.exit(f"{test} fails without any fault")
    print(f"{name}: {f'killed by {test}' if test else 'SURVIVED'}", flush=True)
    return bool(test)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"only these files or folders of daemon/safety, or {', '.join(FAULTS)}"
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="mutants at a time")
    args = parser.parse_args()
    names = args.names or ["", *FAULTS]
    files = [Path(SAFETY, name).as_posix() for name in names if name not in FAULTS]
    for name in names:
        if name not in FAULTS and not (ROOT / "daemon/safety" / name).exists():
            parser.error(f"no file or fault is named {name}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        project = copy_tree(work := Path(folder))
        settings = project["tool"]["mutmut"]
        settings["only_mutate"] = [file if file.endswith(".py") else f"{file}/*" for file in files]
        (work / "pyproject.toml").write_text(tomli_w.dumps(project), encoding="utf-8")
        met = [mutate(work, args.jobs)] if files else []
        quick = settings["pytest_add_cli_args_test_selection"]
        met += [is_caught(work, name, quick) for name in names if name in FAULTS]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
