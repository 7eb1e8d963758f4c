"""The examples and the code in the manual run, and print the right things."""

import doctest
import re
import runpy
import sys

import pytest

import ratderiv as rd

from .helpers import ROOT, output_of, start_python

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run an example in an empty folder, and return what it prints."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def largest_error(output):
    return float(re.search(r"largest error: (\S+)", output)[1])


def test_quickstart_beats_the_classic_formula_and_finds_the_antennas_peak(run, tmp_path):
    output = run("quickstart.py")
    rows = re.findall(r"^ +1e-\d+ +(\S+) +(\S+)$", output, re.MULTILINE)
    assert max(float(classic) for classic, _ in rows) > 1e-5
    assert max(float(ours) for _, ours in rows) < 1e-12
    delay, frequency = re.search(r"delay: (\d+) ps at (\S+) GHz", output).groups()
    assert 130 < int(delay) < 200
    assert 85 < float(frequency) < 87.5
    assert (tmp_path / "quickstart.png").stat().st_size > 10_000


def test_growth_rate_of_carbon_dioxide_has_its_known_mean_and_season(run, tmp_path):
    output = run("growth_rate.py")
    assert 1.5 < float(re.search(r"mean growth: (\S+)", output)[1]) < 1.7  # 356.4 to 371.1 ppm.
    assert 0.5 < float(re.search(r"at (\S+)", output)[1]) % 1 < 0.65  # In July or August.
    assert (tmp_path / "growth_rate.png").stat().st_size > 10_000


def test_passive_model_of_the_antenna_has_its_resonance_and_settles(run, tmp_path):
    output = run("passive_model.py")
    gain, final = map(float, re.search(r"gain: (\S+); final value: (\S+)", output).groups())
    assert max(gain, abs(final)) <= 1.001
    assert 83 < float(re.search(r"resonance: (\S+)", output)[1]) < 88
    assert (tmp_path / "passive_model.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("stable_model.py", 2e-3),
        ("frequency_sweep.py", 1e-5),
        ("quasiparticle_weight.py", 1e-8),
        ("boundary_layer.py", 1e-8),
        ("halley.py", 1e-12),
        ("transfer_function.py", 1e-9),
        ("taylor_coefficients.py", 1e-11),
    ],
)
def test_example_matches_its_closed_form(run, name, limit):
    assert largest_error(run(name)) < limit


def test_error_bars_of_the_resonance_map_cover_the_true_poles(run):
    assert 93 <= int(re.search(r"two of them: (\d+)%", run("resonance_map.py"))[1]) < 100


def test_training_in_jax_finds_the_solution(tmp_path):
    # It switches JAX to double precision, so it gets a process of its own.
    code = f"import sys; sys.argv[1:] = [{str(tmp_path / 'u.png')!r}]; import examples.train_in_jax"
    assert largest_error(output_of(start_python(code))) < 1e-2


def test_many_cores_agree_with_dask():
    output = output_of(start_python("from examples.many_cores import main; main()"))
    assert largest_error(output) < 1e-10
    assert "-0.5818652243 here, -0.5818652243 on dask" in output  # The maximum of J₁.


def test_reproduce_paper_prints_its_tables_and_draws_four_figures(run, tmp_path):
    rows = [
        line.split("|")[1:-1] for line in run("reproduce_paper.py", "--steps", "1").splitlines()
    ]
    assert sum(len(row) == 9 and "(" in row[-1] for row in rows) == 10
    assert sum(len(row) == 8 and "1 of 1" in row[5] for row in rows) == 10
    assert len(list(tmp_path.glob("*.png"))) == 4


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```py" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_code_in_the_manual_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(
        r"```(python|pycon)\n(.*?)```", page.read_text("utf-8"), re.DOTALL
    ):
        if language == "python":
            exec(code, names)
            continue
        block = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
        assert (
            doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(block, clear_globs=False).failed
            == 0
        )
        names = block.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_manual_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


def test_api_reference_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    modules = ["formulas", "gufuncs", "jax", "jit", "plot"]
    names = [f"rd.{name}" for name in rd.__all__]
    names += [f"rd.{module}.{name}" for module in modules for name in getattr(rd, module).__all__]
    names += [f"r.{name}" for name in dir(rd.RationalFunction) if not name.startswith("_")]
    own = set(dir(rd.Barycentric)) - set(dir(rd.RationalFunction))
    names += [f"rd.Barycentric.{name}" for name in own if not name.startswith("_")]
    assert [name for name in names if f"`{name}" not in text] == []


def test_generated_reference_has_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert sorted(re.findall(r"\.\. auto\w+:: (?:ratderiv\.)?(\w+)", text)) == sorted(rd.__all__)


def test_gallery_has_every_example():
    text = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    assert [p.name for p in (ROOT / "examples").glob("*.py") if f"/{p.name})" not in text] == []


def test_readme_links_to_every_page():
    linked = re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8"))
    assert {page.name for page in (ROOT / "docs").glob("*.md")} == {"index.md", *linked}
