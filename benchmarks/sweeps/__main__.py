"""Run the sweeps: ``python -m benchmarks.sweeps [verb ...] [--against COMMIT]``."""

import argparse
import importlib
import json
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from .cases import FAULTS, OUTCOMES, Judgement, judge

VERBS = ("fit", "fit_each", "approximate", "sampler", "pade", "minimax", "regress")
LAST_RELEASE = "50a000d"
#: A case is listed if its error is this many times that of the release, and above its allowance.
MUCH_WORSE = 10
ROOT = Path(__file__).parents[2]


def sweep(verb, first, count):
    module = importlib.import_module(f"{__package__}.{verb}")
    return [judge(module.case(first + k)) for k in range(count or module.COUNT)]


def start_release(commit, folder, arguments):
    """Run today's sweeps on the package of a commit, in another process."""
    archive = subprocess.check_output(["git", "archive", commit, "ratderiv"], cwd=ROOT)
    subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
    shutil.copytree(ROOT / "benchmarks", Path(folder, "benchmarks"))
    command = [sys.executable, "-m", __package__, *arguments, "--json", "results.json"]
    return subprocess.Popen(command, cwd=folder)


def describe(seed, row):
    return f"seed {seed}, {row.name}: error {row.error:.1e}, allowed {row.allowed:.1e}"


def report(verb, first, ours, theirs):
    """Print the counts, the faults, and the cases that the release does much better."""
    for label, rows in ("now", ours), ("release", theirs):
        if rows:
            counts = Counter(row.outcome for row in rows)
            cells = ", ".join(f"{counts[outcome]} {outcome}" for outcome in OUTCOMES)
            print(f"{verb}, {label}: {cells}; {sum(row.seconds for row in rows):.0f} s")
    for k, row in enumerate(ours):
        is_worse = theirs and row.error > max(MUCH_WORSE * theirs[k].error, row.allowed)
        was = f", and was {theirs[k].error:.1e}" if is_worse else ""
        if row.outcome in FAULTS:
            print(f"  {row.outcome.upper()}{was}: {describe(first + k, row)} {row.message}")
        elif is_worse:
            print(f"  {row.outcome}{was}: {describe(first + k, row)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("verbs", nargs="*", help=f"some of {', '.join(VERBS)}; by default all")
    parser.add_argument("--against", default=LAST_RELEASE, help="a commit, or 'none'")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=0, help="the number of seeds for each verb")
    parser.add_argument("--json", type=Path, help="write the results here, and print nothing")
    options = parser.parse_args()
    verbs, seeds = options.verbs or VERBS, (options.first, options.count)
    if options.json:
        options.json.write_text(json.dumps({verb: sweep(verb, *seeds) for verb in verbs}))
        return 0
    with tempfile.TemporaryDirectory() as folder:
        arguments = [*verbs, f"--first={options.first}", f"--count={options.count}"]
        release = options.against != "none" and start_release(options.against, folder, arguments)
        ours = {verb: sweep(verb, *seeds) for verb in verbs}
        if release and release.wait():
            sys.exit(f"the sweeps could not run on {options.against}")
        theirs = json.loads(Path(folder, "results.json").read_text()) if release else {}
    for verb in verbs:
        report(verb, options.first, ours[verb], [Judgement(*row) for row in theirs.get(verb, [])])
    return int(any(row.outcome in FAULTS for rows in ours.values() for row in rows))


if __name__ == "__main__":
    sys.exit(main())
