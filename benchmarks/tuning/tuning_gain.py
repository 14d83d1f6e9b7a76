"""What tuning gains on held-out months of hospital.csv, and what it costs."""

from pathlib import Path

import priorcast
from benchmarks.measuring import print_table, timed

MONTHS = 36  # a year to start, a year to tune and a year held out


def measure(panel, model, **options):
    result, seconds = timed(priorcast.tune, panel, model, jobs=1, **options)
    fit, holdout = (result.summary.set_index("model")[span] for span in ("fit", "holdout"))
    return {
        "model": model
        + (", shared" if options.get("shared") else "")
        + (", discount" if "bounds" in options else ""),
        "held out": panel.calendar.labels([panel.periods - 1])[0][:4],
        "unshrunk fit": fit["unshrunk"],
        "borrow": result.borrow,
        "shrink": result.shrink,
        **holdout,
        "seconds": seconds,
    }


def main(data: Path):
    hospital = priorcast.read(data / "hospital.csv")
    spans = [hospital.window(end - MONTHS, end) for end in range(MONTHS, hospital.periods + 1, 12)]
    rows = [measure(span, "expected-value") for span in spans]
    rows += [measure(span, "expected-value", bounds={"discount": (0.5, 1)}) for span in spans]
    rows += [measure(spans[-1], model) for model in ("expected-value-ar", "ses")]
    rows += [measure(spans[-1], model, shared=True) for model in ("expected-value", "ses")]
    print_table(rows, ".2f")
