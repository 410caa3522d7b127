"""Taking a planet out of a fit."""

import pytest

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")


@pytest.fixture(scope="module")
def both():
    planets = rvfit.Keplerian(period=31, K=20) + rvfit.Keplerian(period=212, K=9)
    return rvfit.fit(rvfit.simulate(planets, n_obs=70, mstar=1), parameters={"b.e": rvfit.Parameter(fixed=0)})


@pytest.mark.parametrize(("gone", "kept", "period"), [("b", "c", 212), ("c", "b", 31)])
def test_the_rest_is_what_a_fresh_fit_gives_and_keeps_its_name(both, gone, kept, period):
    less = both.without(gone)
    fresh = rvfit.fit(both.data, periods=[less.planets[0].period], circular=kept == "b")
    assert [(one.name, one.period) for one in less.planets] == [(kept, pytest.approx(period, rel=0.05))]
    assert less.log_likelihood == pytest.approx(fresh.log_likelihood, abs=0.01)


def test_the_flag_on_a_saved_fit_and_on_data(both, command):
    both.save("both.json")
    both.data.save("both.ecsv")
    for source in ("both.json", "both.ecsv"):
        assert [one["name"] for one in command("fit", source, "--drop", "c", "--json").json["planets"]] == [
            "b"
        ]
    assert command("fit", "both.json", "--drop", "b", "--drop", "c", "--json").json["planets"] == []
    assert "Known: b, c" in command("fit", "both.json", "--drop", "x").err
    assert "--drop" in command("fit", "both.json", "--planets", "1").err
