"""An untidy file gives the clean file's result, and an ambiguous one a message."""

import numpy as np
import pytest

from mixcal.formats.options import ReadOptions
from mixcal.formats.read import parse_file
from mixcal.text import as_flags
from mixthermo import InputError

TOP = "# component 1: ethanol\n# component 2: hexane\n# T_K: 298.15\n"
NAMES = TOP.replace("# T_K: 298.15\n", "")
ROWS = "0.25,-560.5\n0.5,1556\n"
CLEAN = TOP + "x1,HE_J_mol\n" + ROWS


def read(text, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return parse_file(content, "data.csv", ReadOptions(**options))


def assert_clean(text, **options):
    contents = read(text, **options)
    dataset = contents.one()
    assert dataset.title() == "ethanol + hexane"
    assert dataset.x == pytest.approx(np.array([[0.25, 0.75], [0.5, 0.5]]), abs=1e-9)
    assert dataset.value == pytest.approx([-560.5, 1556], rel=1e-9)
    assert dataset.T_K.tolist() == [298.15, 298.15]
    return contents.warnings


def refusal(text, **options):
    with pytest.raises(InputError) as raised:
        read(text, **options)
    assert str(raised.value).startswith("data.csv")
    return as_flags(str(raised.value))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending_reads(encoding, newline):
    text = NAMES + "x1,t/°C,H^E / J·mol-1\n0.25,25,-560.5\n0.5,25,1556\n"
    assert assert_clean(text.replace("\n", newline).encode(encoding)) == []


@pytest.mark.parametrize(
    "body",
    [
        "x1;HE_J_mol\n0,25;-560,5\n0,5;1556\n",
        "x1\tHE_J_mol\n0,25\t-560,5\n0,5\t1 556,0\n",
        "x1\t\tHE_J_mol\n0.25\t-560.5\n0.5\t\t\t1556\n",
        "x1 HE_J_mol\n0,25 -560,5\n0,5 1556\n",
        "  x1    HE (J/mol)\n  0.25   -560.5\n  0.50   1556\n",
        "x1   H^E / J mol-1\n----  ----\n0.25 -560.5\n0.50 1556\n",
        "| x1 | HE_J_mol |\n|---|---|\n| 0.25 | -560.5 |\n| 0.5 | 1556 |\n",
        '"x1","HE_J_mol"\n"0,25","-560,5"\n"0,5","1556"\n',
        'x1,HE_J_mol\n0.25,-560.5\n0.5,"1,556.0"\n',
        "x1;HE_J_mol\n0,25;-560,5\n0,5;1.556,0\n",
        "x1, HE_J_mol\n .25 , −560.5\n5e-1, +1.556×10³\n",
        "x1,HE_J_mol,,\n,,,\n0.25,-560.5,,\n\n0.5,1556,,\n,,,\n",
        ",x1,HE_J_mol\n,0.25,-560.5\n,0.5,1556\n",
        "Table 3. Excess enthalpies, run 12\nOperator,Ana\nRun,12\n\nx1,HE_J_mol\n" + ROWS,
        "x1,HE\n-,J/mol\n" + ROWS,
        "x1,HE\n,[kJ/mol]\n0.25,-0.5605\n0.5,1.556\n",
        'x1,"HE\n(J/mol)"\n' + ROWS,
        "x1,HE\n0.25,-560.5 J/mol\n0.5,1556 J/mol\n",
        "# x1 HE_J_mol\n0.25 -560.5\n0.5 1556\n",
        "HE_J_mol,x1\n-560.5,0.25\n1556,0.5\n",
        "x2,HE_J_mol\n0.75,-560.5\n0.5,1556\n",
        "x1,x2,HE_J_mol\n0.25,0.75,-560.5\n0.5,0.5,1556\n",
        "x1 (mol %),HE_J_mol\n25,-560.5\n50,1556\n",
        "x(ethanol),HE_J_mol\n" + ROWS,
        "x hexane,HE_J_mol\n0.75,-560.5\n0.5,1556\n",
        "x1,HE (cal/mol)\n0.25,-133.962715105\n0.5,371.892925430\n",
        "x1,HE_J_mol\n0.25,-560.5\nx1,HE_J_mol\n0.5,1556\n",
    ],
)
def test_an_untidy_table_gives_the_clean_result(body):
    assert_clean(TOP + body)


def test_a_space_between_two_decimal_commas_is_no_mark_of_thousands(cli, tmp_path):
    (tmp_path / "data.txt").write_text(TOP + "x1 HE_J_mol\n0,1 400,5\n0,3 570,5\n")
    (dataset,) = cli("show", tmp_path / "data.txt", "--json").json()["datasets"]
    assert [point["value"] for point in dataset["points"]] == [400.5, 570.5]


def test_an_empty_margin_is_not_called_an_unused_column():
    assert assert_clean(TOP + ",x1,HE_J_mol\n,0.25,-560.5\n,0.5,1556\n") == []


@pytest.mark.parametrize(
    "headings",
    [
        "X1,he_j_mol",
        "x_1,HE (J/mol)",
        "x₁,Hᴱ/(J·mol⁻¹)",
        "x,H_m^E [J mol^-1]",
        "Mole fraction x1,Excess molar enthalpy in J/mol",
        r"$x_1$,$H^\mathrm{E}$ / J mol$^{-1}$",
        "x1 (-),HE exp (J per mol)",
    ],
)
def test_headings_are_known_by_their_usual_spellings(headings):
    assert assert_clean(TOP + headings + "\n" + ROWS) == []


@pytest.mark.parametrize(
    "top",
    [
        "Component 1: ethanol\nComponent 2: hexane\nT = 25 °C\n",
        "System: ethanol (1) + hexane (2)\nT = 298.15 K, p = 0.1 MPa\n",
        TOP + "# pressure: atmospheric\n",
        "component 1,ethanol\ncomponent 2,hexane\nTemperature (K),298.15\n",
        "component 1:,ethanol\ncomponent 2:,hexane\nT:,25,°C\n",
        '"# COMPONENT 1: ethanol",\n# Component_2 : hexane,,\n# t/°C: 25,0\n',
    ],
)
def test_lines_above_the_table_may_be_typed_freely(top):
    assert_clean(top + "x1,HE_J_mol\n" + ROWS)


def test_excels_separator_hint_is_obeyed():
    assert_clean("sep=;\n" + CLEAN.replace(",", ";"))


@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_a_name_survives_a_spreadsheet_splitting_it_at_its_commas(mark):
    text = CLEAN.replace("hexane", "1,1,2,2-tetrachloroethane").replace(",", mark)
    assert read(text).datasets[0].components[1].name == "1,1,2,2-tetrachloroethane"


def test_options_supply_what_a_file_leaves_open():
    options = {"components": ("ethanol", "hexane"), "T_K": 298.15}
    assert_clean(ROWS, columns={"x1": "1", "HE": "2"}, units={"HE": "J/mol"}, **options)
    assert_clean("Anteil,Q (J/mol)\n" + ROWS, columns={"x1": "anteil", "HE": "2"}, **options)


def test_mass_fractions_become_mole_fractions():
    top = TOP + "# component 1 M_g_mol: 50\n# component 2 M_g_mol: 100\n"
    assert read(top + "w1,HE_J_mol\n0.5,1\n").datasets[0].x[0] == pytest.approx([2 / 3, 1 / 3])
    looked_up = read(TOP + "w2 / %,HE_J_mol\n50,1\n").datasets[0]
    assert looked_up.x[0, 0] == pytest.approx(86.1754 / (86.1754 + 46.0684))


@pytest.mark.parametrize(("heading", "p_kPa"), [("p/MPa", 2000), ("P (bar)", 200), ("p_kPa", 2)])
def test_density_and_pressure_are_converted(heading, p_kPa):
    dataset = read(TOP + f"x1,{heading},ρ / kg·m−3\n0.5,2,785.06\n").one()
    assert (dataset.p_kPa[0], dataset.value[0]) == (p_kPa, 0.78506)


def test_an_uncertainty_in_celsius_is_a_difference():
    assert read("# u(T): 0.02 °C\n" + CLEAN).datasets[0].u_T_K == 0.02


def test_an_uncertainty_with_no_unit_has_that_of_its_value():
    dataset = read(TOP + "x1,HE (kJ/mol),u(HE)\n0.5,1.5,0.002\n").one()
    assert dataset.u_value.tolist() == [2]


def test_an_expanded_uncertainty_is_not_taken_for_a_standard_one():
    contents = read(TOP + "x1,HE_J_mol,U(HE) / J/mol\n0.5,1500,4\n")
    dataset = contents.one()
    assert dataset.u_value is None
    assert "U(HE)" in contents.warnings[0]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("x1,HE_J_mol,HE calc (J/mol)\n0.25,-560.5,1\n0.5,1556,2\n", "not used: 'HE calc"),
        ("x1,HE_J_mol,u,d\n0.25,-560.5,2,0.5\n0.5,1556,3,1\n", "not used: 'u', 'd'"),
        ("x1,HE_J_mol\n0.1,\n" + ROWS, "line 5: no HE_J_mol"),
        ("x1,HE_J_mol\n" + ROWS + "Mean,497.75\n", "line 7: not data"),
        ("x1,HE_J_mol\n" + ROWS + "a Measured twice\n", "line 7: not data"),
        ("x1,HE_J_mol\n#0.1,300\n" + ROWS, "line 5: not data"),
        ("x1,T,HE_J_mol\n0.25,298.15,-560.5\n0.5,298.15,1556\n", "read in K"),
        ("x1,HE_J_mol,x1,HE_J_mol\n0.25,-560.5,0.5,1556\n", "2 groups of columns"),
    ],
)
def test_nothing_is_dropped_or_assumed_in_silence(body, said):
    assert said in " ".join(assert_clean(TOP + body))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TOP + "x1,HE\n" + ROWS, "--unit HE="),
        (TOP + "x1,HE (BTU/lb)\n" + ROWS, "--unit HE="),
        (TOP + "x1,HE_J_mol\n,kJ/mol\n" + ROWS, "also said to be in kJ/mol"),
        (TOP + "x1 (wt %),HE_J_mol\n" + ROWS, "--column w1="),
        (TOP + "x1,Q\n" + ROWS, "--column HE="),
        (TOP + "x1,HE_J_mol,HE (kJ/mol)\n0.5,1,2\n", "--column HE=2"),
        (TOP + "x1;HE_J_mol\n0,25;560\n0,5;1.556\n", "line 6: in 1.556"),
        (TOP + 'x1,HE_J_mol\n0.25,560\n0.5,"1,556"\n', "--decimal"),
        (TOP + "x1,HE_J_mol\n0,25,560,5\n", "line 5: 4 values under 2 headings"),
        (TOP + "x1,HE_J_mol\n0.25,NaN\n", "line 5: HE_J_mol is 'NaN'"),
        (TOP + "x1,HE_J_mol\n#DIV/0!,1\n" + ROWS, "line 5: x1 is '#DIV/0!'"),
        (CLEAN + "0.75;12\n", "line 7: x1 is '0.75;12'"),
        (TOP + "x1,HE_J_mol\n1.2,5\n", "line 5: x1 = 1.2 is outside 0 to 1"),
        (TOP + "x1,x2,HE_J_mol\n0.2,0.7,5\n", "line 5: x1 + x2 sum to 0.9"),
        (TOP + "# component 3: water\nx1,x2,HE_J_mol\n0.6,0.6,5\n", "more than 1"),
        (TOP + "x1,rho_g_cm3\n0.5,785\n", "--unit rho="),
        (NAMES + "x1,t,HE_J_mol\n0.5,25,1\n", "--unit T="),
        (NAMES + "x1,HE_J_mol\n" + ROWS, "--T-K"),
        ("# T_K: 298.15\nx1,HE_J_mol\n" + ROWS, "--component"),
        ("# T_K: 300\n" + CLEAN, "line 4: T_K was given already"),
        ("# mixcal format: 3\n" + CLEAN, "newer mixcal"),
        (CLEAN + '0.7,"12\n', "line 7: a quotation mark"),
        (TOP + "x1,HE_J_mol\n", "no rows"),
        ("\x00\x01\x02binary", "not text"),
    ],
)
def test_an_ambiguous_or_wrong_table_gets_its_cause_and_remedy(text, said):
    assert said in refusal(text)


def test_a_unit_that_is_given_stands_for_a_headings_factor_and_unit_together():
    text = TOP + "x1,10^3 HE / kJ mol-1\n" + ROWS
    assert assert_clean(text, columns={"HE": "2"}, units={"HE": "J/mol"}) == []


def test_the_decimal_option_settles_a_number_that_could_be_either():
    assert_clean(TOP + "x1;HE_J_mol\n0,25;-560,5\n0,5;1.556\n", decimal=",")


def test_a_temperature_line_among_the_rows_applies_to_those_below():
    dataset = read(CLEAN + "T = 308.15 K\n0.5,1600\n").one()
    points = list(zip(dataset.T_K, dataset.value, strict=True))
    assert points == [(298.15, -560.5), (298.15, 1556), (308.15, 1600)]


@pytest.mark.parametrize(
    ("headings", "options"),
    [
        ("# property: rho_g_cm3\nx1,288.15,298.15", {}),
        ("x1,288.15 K,298.15 K", {"property": "rho_g_cm3"}),
        ("x1,15,25", {"property": "rho", "units": {"T": "°C", "rho": "g/cm3"}}),
        ("x1,rho_g_cm3_288.15K,rho_g_cm3_298.15K", {}),
        ("x1,ρ (g/cm³) at 15 °C,ρ (g/cm³) at 25 °C", {}),
        ("x1,rho (288.15 K),rho (298.15 K)\n,g/cm3,g/cm3", {}),
        ("Density / g cm-3\nx1,T/K = 288.15,T/K = 298.15", {}),
        ("x1,rho / g cm-3\n,288.15 K,298.15 K", {}),
        ("# property: rho_g_cm3\nx1,t/°C\n,15,25", {}),
        ("# property: rho_g_cm3\nx1 \\ T/K,288.15,298.15", {}),
    ],
)
def test_a_wide_table_has_a_column_for_each_temperature(headings, options):
    dataset = read(f"{NAMES}{headings}\n0.25,0.71,0.70\n0.5,0.73,0.72\n", **options).one()
    assert dataset.property == "rho_g_cm3"
    assert dataset.T_K.tolist() == [288.15, 288.15, 298.15, 298.15]
    assert dataset.x[:, 0].tolist() == [0.25, 0.5, 0.25, 0.5]
    assert dataset.value.tolist() == [0.71, 0.73, 0.70, 0.72]


@pytest.mark.parametrize(
    ("headings", "said"),
    [("x1,288.15,298.15", "--property"), ("# property: rho_g_cm3\nx1,15,25", "--unit T=")],
)
def test_a_wide_table_that_leaves_something_open_is_refused(headings, said):
    assert said in refusal(f"{NAMES}{headings}\n0.5,0.73,0.72\n")


def test_options_select_from_what_a_file_does_say():
    text = NAMES + "x1,T_K,HE_J_mol,VE_cm3_mol\n0.25,298.15,1,0.1\n0.25,308.15,2,0.2\n"
    dataset = read(text, components=("n-hexane", "Ethanol"), T_K=308.15, property="HE").one()
    assert (dataset.x.tolist(), dataset.value.tolist()) == ([[0.75, 0.25]], [2])
    assert "there is 298.15 K; 308.15 K" in refusal(text, T_K=300)
    assert "there is ethanol + hexane" in refusal(text, components=("toluene", "hexane"))


def test_a_pseudo_binary_table_gives_the_whole_ternarys_enthalpy():
    text = TOP + "# component 3: toluene\nx1,x2_over_x3,HE_1+23_J_mol,HE_23_J_mol\n0.2,3,100,-50\n"
    dataset = read(text).one()
    assert dataset.x[0] == pytest.approx([0.2, 0.6, 0.2])
    assert (dataset.value[0], dataset.HE_23_J_mol[0]) == (60, -50)
