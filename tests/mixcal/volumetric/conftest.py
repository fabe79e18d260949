import pytest


@pytest.fixture(scope="session")
def shipped(examples):
    return examples / "volumetric"


@pytest.fixture
def write(tmp_path):
    """Write a table about 1,4-dioxane + tetrachloroethane, unless `top` says otherwise."""

    def written(*lines, top=("# component 1: dioxane", "# component 2: tce"), name="data.csv"):
        path = tmp_path / name
        path.write_text("\n".join([*top, *lines]) + "\n")
        return path

    return written


@pytest.fixture
def densities_only(shipped, tmp_path):
    """A shipped file without its column of V^E."""

    def stripped(system):
        lines = (shipped / f"{system}.csv").read_text().splitlines()
        path = tmp_path / f"{system}.csv"
        path.write_text("\n".join(x if x[0] == "#" else x.rpartition(",")[0] for x in lines))
        return path

    return stripped
