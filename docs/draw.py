"""Redraw the pictures in docs/images: all of them, or those of the sources that you name.

It needs the extras ``examples`` and ``jax``.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent


def sources() -> dict[str, list[str]]:
    """Return, for each source, Python's arguments to draw its pictures in the current folder."""
    commands = {
        script.stem: [str(script)]
        for script in sorted((ROOT / "examples").glob("*.py"))
        if "savefig" in script.read_text("utf-8")
    }
    for page in sorted((ROOT / "docs").glob("*.md")):
        blocks = re.findall(r"```(?:python|pycon)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        if any("savefig" in block for block in blocks):
            commands[page.stem] = ["-c", "\n".join(map(without_prompts, blocks))]
    return commands | {"growth": ["-m", "benchmarks.reports.growth"]}


def without_prompts(block: str) -> str:
    """Return the code in a block, without the prompts and the output of an interactive session."""
    if not block.startswith(">>>"):
        return block
    return "\n".join(re.findall(r"^(?:>>>|\.\.\.) (.*)", block, re.MULTILINE))


def draw(arguments: list[str]) -> None:
    """Run Python in an empty folder, and store the pictures that it leaves there."""
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONPATH": str(ROOT)}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True)
        for path in sorted(Path(folder).glob("*.png")):
            # A palette of 256 colours makes the file much smaller.
            with Image.open(path) as picture:
                small = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
            small.save(ROOT / "docs" / "images" / path.name, optimize=True)
            print(f"stored docs/images/{path.name}", flush=True)


def main() -> None:
    """Draw what the command line asks for."""
    commands = sources()
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"Sources: {', '.join(commands)}. The last measures speed, so it needs an idle CPU.",
    )
    parser.add_argument("only", nargs="*", metavar="source", help="draw only these")
    parser.add_argument("--skip", nargs="+", default=[], metavar="source", help="leave these out")
    options = parser.parse_args()
    if unknown := {*options.only, *options.skip} - set(commands):
        parser.error(f"no source is named {min(unknown)}; choose from {', '.join(commands)}")
    for name in options.only or commands:
        if name not in options.skip:
            print(f"== {name}", flush=True)
            draw(commands[name])


if __name__ == "__main__":
    main()
