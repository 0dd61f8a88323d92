import pytest
import sympy as sp
from saved_files import saved, workbook

import symrel as sr
from symrel.errors import InputError, SymrelWarning

t, lam, mu = sr.symbols("t lambda mu")
RATES = {("up", "worn"): 2 * lam, ("worn", "down"): sp.Rational(1, 400), ("down", "up"): mu / 2}
CLEAN = "from,to,rate\nup,worn,2*lambda\nworn,down,0.0025\ndown,up,0.5*mu\n"

SAME = {
    "clean": CLEAN,
    "no header": CLEAN.partition("\n")[2],
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Greek": CLEAN.replace("2*lambda", "2λ").replace("0.5*mu", "μ/2").replace("0.0025", "1/400"),
    "dressed": "Pump model\n\nRate (1/h);To state;From State;Note\n"
    "2 lambda; worn ;up;x\n;;\n2,5E-03;down;worn\nmu/2;up;down",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_transition_tables_as_people_save_them(tmp_path, text):
    chain = sr.read_chain(saved(tmp_path, text, encoding="utf-16"))
    assert dict(chain.transitions) == RATES
    assert chain.probability("up", 0) == 1


def test_numbered_states_and_the_initial_one(tmp_path):
    path = workbook(tmp_path, Data=[["i", "j", "rate"], [3, 2, 0.1], ["2.0", 1, "mu"]])
    chain = sr.read_chain(path, initial=2)
    assert list(chain.states) == ["3", "2", "1"]
    assert chain.probability("2", t) == sp.exp(-mu * t)
    with pytest.raises(InputError, match=r"no state '4'.*3, 2, 1"):
        sr.read_chain(path, initial=4)


def test_the_callers_own_symbols_are_used(tmp_path):
    own = sp.Symbol("lambda")
    assert sr.read_chain(saved(tmp_path, CLEAN), symbols=[own]).transitions["up", "worn"] == 2 * own


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"from,to,rate\na,b,{cell}"
            for cell in [
                '"[0.1,0.3]"',
                "[0.1, 0.3]",
                "(0.1; 0.3)",
                "0.1..0.3",
                "0.1–0.3",
                "0.2 ± 0.1",
                "0.2±50%",
            ]
        ),
        "from;to;rate\na;b;[0,1; 0,3]",
        "from;to;rate\na;b;[0,1, 0,3]",
        "from,to,rate_min,rate_max\na,b,0.1,0.3",
    ],
)
def test_intervals(tmp_path, text):
    chain = sr.read_chain(saved(tmp_path, text))
    assert isinstance(chain, sr.IntervalMarkovChain)
    assert chain.transitions["a", "b"] == sr.Interval(0.1, 0.3)


@pytest.mark.parametrize(
    "cell",
    ["", "n/a", "NaN", "#REF!", "-1", "0.1-0.3", "2024-01-05", "0.01/h", "5 per hour", "about 3",
     "нет данных", "2*(a", "a*t", "[2; 1]", "(1; 2; 3)", "inf", "__import__('os')"],
)  # fmt: skip
def test_a_bad_rate_is_named(tmp_path, cell):
    with pytest.raises(InputError, match=r"row 3, column 3 \('rate'\)"):
        sr.read_chain(saved(tmp_path, f"from,to,rate\na,b,1\nb,a,{cell}"))


@pytest.mark.parametrize(("row", "message"), [(",a,1", "column 1.*empty"), ("b,b,1", "to itself")])
def test_a_bad_state_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=f"row 3, .*{message}"):
        sr.read_chain(saved(tmp_path, f"from,to,rate\na,b,1\n{row}"))


def test_names_that_nearly_match(tmp_path):
    path = saved(tmp_path, "from,to,rate\nup,down,1\ndown,Up,2")
    with pytest.raises(InputError, match=r"row 3, column 2.*row 2.*--names"):
        sr.read_chain(path)
    assert list(sr.read_chain(path, names="merge").states) == ["up", "down"]
    assert list(sr.read_chain(path, names="exact").states) == ["up", "down", "Up"]


def test_a_foreign_header_is_not_read_as_a_transition(tmp_path):
    path = saved(tmp_path, "nach;von;Wert\nb;a;1,5")
    with pytest.raises(InputError, match="--from and --to"):
        sr.read_chain(path)
    assert dict(sr.read_chain(path, from_="von", to=1, rate="wert").transitions) == {
        ("a", "b"): sp.Rational(3, 2)
    }


def test_repeated_rows_are_kept_and_announced(tmp_path):
    path = saved(tmp_path, "from,to,rate\na,b,1\na,b,2")
    with pytest.warns(SymrelWarning, match="row 3.*added"):
        assert sr.read_chain(path).transitions["a", "b"] == 3
    with pytest.warns(SymrelWarning, match="row 3.*parallel"):
        assert sr.read_network(path, "a", "b").mttf() == 1 + sp.Rational(1, 2) - sp.Rational(1, 3)


def test_a_misspelt_node_is_announced(tmp_path):
    with pytest.warns(SymrelWarning, match="'mdi' is a dead end"):
        sr.read_network(
            saved(tmp_path, "from,to,p\ns,mid,0.9\ns,mid2,0.9\nmid,mid2,0.9\nmdi,t,0.9"), "s", "t"
        )


def test_a_guessed_code_page_in_a_name_is_announced(tmp_path):
    with pytest.warns(SymrelWarning, match="usé"):
        chain = sr.read_chain(saved(tmp_path, "from,to,rate\nneuf,usé,1", encoding="cp1252"))
    assert list(chain.states) == ["neuf", "usé"]


@pytest.mark.parametrize(("header", "cell"), [("reliability", "90%"), ("Failure probability", "0.1")])
def test_the_bridge(tmp_path, header, cell):
    rows = "".join(f"{u},{v},{cell}\n" for u, v in ["sa", "sb", "ab", "at", "bt"])
    path = saved(tmp_path, f"source,target,{header}\n{rows}")
    assert sr.read_network(path, "s", "t").reliability() == sp.Rational("0.97848")
    assert sr.read_network(path, "s", "t", directed=True).reliability() == sp.Rational("0.97119")


def test_shared_components_and_mean_lives(tmp_path):
    text = "from,to,MTTF,component\ns,m,100,bus\nm,t,100,bus\n"
    assert sr.read_network(saved(tmp_path, text), "s", "t").mttf() == 100
    with pytest.raises(InputError, match=r"row 4.*other values"):
        sr.read_network(saved(tmp_path, text + "s,t,50,bus"), "s", "t")


def test_interval_rates_in_a_network_need_a_choice(tmp_path):
    path = saved(tmp_path, "from,to,rate\ns,t,[1, 2]")
    with pytest.raises(InputError, match="ends"):
        sr.read_network(path, "s", "t")
    lives = [sr.read_network(path, "s", "t", ends=ends).mttf() for ends in ("lower", "upper", "average")]
    assert lives == [1, sp.Rational(1, 2), sp.log(2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s,t,0.5", "--rate or --probability"),
        ("from,to,rate,reliability\ns,t,1,0.5", "--rate or --probability"),
        ("from,to,p\ns,t,1.5", "row 2, column 3.*probability"),
        ("from,to,p\ns,u,0.5", "no node 't'"),
    ],
)
def test_bad_edge_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        sr.read_network(saved(tmp_path, text), "s", "t")


def test_a_mean_life_cannot_be_named_as_the_time(tmp_path):
    with pytest.raises(InputError, match=r"row 2.*another name"):
        sr.read_network(saved(tmp_path, "from,to,mttf\na,b,2*t"), "a", "b")
