from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import mixcal
from mixthermo import Component, InputError
from mixthermo.notices import Notice


@pytest.fixture
def binary(examples):
    return examples / "binary/2-me+ebz.csv"


@pytest.mark.parametrize("model", [None, "liebermann-fried", "wilson", "uniquac"])
def test_fit_gives_what_the_command_gives(cli, binary, model):
    [printed] = cli("fit", binary, "--json", *["--model", model] * bool(model)).json()["fits"]
    found = mixcal.fit(mixcal.read(binary)[0], model)
    assert (found.parameters, list(found.warnings)) == (printed["parameters"], printed["warnings"])


def test_a_ternary_takes_binaries_as_files_datasets_or_fits(examples, binary):
    others = [examples / f"binary/{name}.csv" for name in ("ebz+mesitylene", "2-me+mesitylene")]
    binaries = [binary, mixcal.read(others[0])[0], mixcal.fit(others[1])]
    found = mixcal.fit(examples / "ternary/2-me+ebz+mesitylene.csv", terms=7, binaries=binaries)
    assert found.s == pytest.approx(2.59, abs=0.05)


def test_fit_and_derive_choose_the_same_terms_for_volumes(cli, examples):
    path = examples / "volumetric/dioxane+tce.csv"
    [densities] = mixcal.read(path, property="rho")
    assert mixcal.fit(densities, T_degree=1).model.options.terms == 4
    assert cli("fit", path, "--T-degree", 1, "--json").json()["fits"][0]["terms"] == 4
    with pytest.raises(InputError, match="4 fits.*`T_degree`"):
        mixcal.fit(densities)


def test_compare_puts_the_best_first(binary):
    errors = [fit.leave_one_out for fit in mixcal.compare(binary)]
    assert (len(errors), errors) == (7, sorted(errors))


def test_a_fit_shows_itself_briefly_with_names_as_text(binary):
    [data] = mixcal.read(binary)
    data = replace(data, components=(Component("<b>"), Component("c")))
    found = mixcal.fit(data.with_notices(Notice("poor-mixing", "stir <more>")), "skewed")
    assert len(repr(found)) < 400 and "poor-mixing: stir <more>" in repr(found)
    assert "&lt;b&gt; + c" in found._repr_html_() and "<more>" not in found._repr_html_()


def test_plots_draw_on_a_users_axes_in_turn(binary):
    [data], axes = mixcal.read(binary), Figure().subplots()
    assert mixcal.plot(data, ax=axes) is axes.figure
    assert mixcal.plot(mixcal.fit(data), ax=axes).axes == [axes]
    assert axes.containers[0][0].get_ydata().tolist() == data.value.tolist()
    assert len({bars[0].get_color() for bars in axes.containers}) == 2


@pytest.mark.parametrize("name", ["ternary/2-me+ebz+mesitylene.csv", "volumetric/dioxane+tce.csv"])
def test_any_dataset_can_be_shown_in_a_notebook(examples, name):
    assert mixcal.plot(mixcal.read(examples / name)[0])._repr_png_().startswith(b"\x89PNG")


def test_what_cannot_be_plotted_is_refused(examples):
    [ternary] = mixcal.read(examples / "ternary/2-me+ebz+mesitylene.csv")
    with pytest.raises(InputError, match='projection="ternary"'):
        mixcal.plot(ternary, ax=Figure().subplots())
    with pytest.raises(InputError, match="must be a dataset"):
        mixcal.plot("a.csv")
