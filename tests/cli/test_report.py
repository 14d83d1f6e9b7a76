from pathlib import Path

PLUGIN = """
import numpy as np
import priorcast

@priorcast.hookimpl
def register_forecasters(register):
    register("seven", lambda history, horizon: np.full(horizon, 7.0))
"""


def test_only_the_output_is_needed(cli):
    Path("sales.csv").write_text("item,2024-01,2024-02,2024-03,2024-04\na,1,0,2,1\n")
    run = cli("report", "sales.csv", "-o", "report.html")
    assert run.code == 0
    assert "Read sales.csv as wide" in run.err
    assert "fill rate 0.95 for each item, review period 1 month, lead time 1 month" in run.err
    assert "Read sales.csv as wide" in Path("report.html").read_text("utf-8")


def test_the_flags_reach_the_page(cli):
    cli("examples")
    Path("mine.py").write_text(PLUGIN)
    flags = "--lead-time lead_time --review 2 --fill-rate 0.9 --price price --horizon 3"
    flags += " --plugin mine.py --models seven --until 2024-06 --on-hand 0"
    run = cli("report", "catalogue.csv", "-o", "report.html", *flags.split())
    assert run.code == 0, run.err
    page = Path("report.html").read_text("utf-8")
    for words in (
        "<dd>seven",
        "<dd>2 months",
        "<dd>1 to 3 months",
        "<dd>90%",
        "What to order on 2024-07-01",
    ):
        assert words in page
    # Five of the 60 items have no history by then, and get zero from a function.
    assert f"2024-07 to 2024-09 is <strong>{55 * 3 * 7:,}</strong>" in page


def test_a_wrong_target_or_source_exits_with_2(cli):
    cli("examples")
    before = set(Path().iterdir())
    for source, target, message in (
        ("clutches.csv", "clutches.csv", "is the input"),
        ("clutches.csv", "report.pdf", "must end in .html"),
        ("clutches.csv", "nowhere/report.html", "there is no folder"),
        ("absent.csv", "report.html", "absent.csv"),
    ):
        run = cli("report", source, "-o", target)
        assert (run.code, message in run.err) == (2, True), run.err
    assert set(Path().iterdir()) == before
