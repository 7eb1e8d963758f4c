"""The experiments of Driscoll and Zhou, and the cases that they leave open."""

import pytest

import ratderiv as rd
from examples import paper

from .helpers import EPS, METHODS

every_method = pytest.mark.parametrize("method", METHODS)
may_miss_rtol = pytest.mark.filterwarnings("ignore::ratderiv.ConvergenceWarning")


def assert_estimates_hold(r, problem, errors):
    for nu in range(3):
        assert errors[nu] / 100 < rd.derivative_error(r, problem.f, nu) < 100 * errors[nu]


@every_method
@pytest.mark.parametrize("name", paper.FIXED)
def test_errors_are_within_five_times_the_published_ones(method, name):
    problem, column = (
        paper.FIXED[name],
        paper.COLUMNS.index("Formula" if method == "aaa" else "TCF"),
    )
    r = rd.approximate(problem.f, problem.domain, method=method)
    errors = paper.errors(r, problem)
    for order in (1, 2):
        assert errors[order] <= 5 * paper.PUBLISHED[name, order][column]
    assert_estimates_hold(r, problem, errors)


@may_miss_rtol
@every_method
@pytest.mark.parametrize("family", paper.FAMILIES)
@pytest.mark.parametrize("eps", [3.7e-2, 1e-4, 1.3e-6, 1e-8])
def test_derivatives_are_reliable_near_a_singularity(method, family, eps):
    problem = paper.FAMILIES[family](eps)
    r = rd.approximate(problem.f, problem.domain, method=method)
    errors = paper.errors(r, problem)
    assert (errors[1:] <= paper.targets(eps)).all()
    assert not r.info.converged or errors[0] <= 100 * 1000 * EPS
    assert_estimates_hold(r, problem, errors)


@may_miss_rtol
@every_method
@pytest.mark.parametrize("family", paper.FAMILIES)
@pytest.mark.parametrize("max_nodes", [1, 6, 25])
def test_derivative_error_holds_for_failed_fits(method, family, max_nodes):
    problem = paper.FAMILIES[family](3e-8)
    r = rd.approximate(problem.f, problem.domain, method=method, max_nodes=max_nodes)
    assert not r.info.converged
    assert_estimates_hold(r, problem, paper.errors(r, problem))
