"""Balancing residuals, and where it stalls."""

from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.charts.marks import Axis, Chart, Line
from tvdenoise.experiments.charts.runs import extent
from tvdenoise.experiments.charts.sampling import ThinnedTrace
from tvdenoise.experiments.charts.scales import log_range
from tvdenoise.experiments.lessons.base import Dial, Frame, Frames, Knob, Lesson
from tvdenoise.experiments.lessons.playing import Watched, conditions_of, epochs_of, progress
from tvdenoise.experiments.lessons.scenes import RadiusCurve
from tvdenoise.experiments.traces import Trace
from tvdenoise.objectives.quadratics import toy_quadratic

_TOL = 1e-16
_RULES = ("balance", "balance+monitor")
# Balancing has spent its budget by then; later epochs would only squeeze it out of sight.
_EPOCHS_OF_RESIDUALS = 350


def _residual_chart(trace: Trace) -> Chart:
    window = 0.0, min(extent([trace], "epoch")[1], _EPOCHS_OF_RESIDUALS)
    sample = ThinnedTrace(trace, "epoch", window, points=_EPOCHS_OF_RESIDUALS + 10)
    primal, dual = sample.column("primal_residual"), sample.column("dual_residual")
    return Chart(
        "Residuals of balance",
        Axis("Epochs", window),
        Axis("Residual", log_range([primal, dual]), "log"),
        (
            Line(sample.x, primal, trace.color, key="primal"),
            Line(sample.x, dual, None, 0.7, key="dual"),
        ),
        about="How far x and y are from meeting their optimality conditions.\n"
        "The rule acts whenever one is 1.5 times the other.",
    )


def _play(dial: Dial) -> Frames:
    s0, problem = dial(), toy_quadratic()
    curve = RadiusCurve(problem, 0.003, 1000)
    runs = [
        Watched(problem, Settings(solver="vu-condat", rule=rule, s0=s0, tol=_TOL), curve.radius)
        for rule in _RULES
    ]
    for epoch in epochs_of(*runs):
        traces = tuple(run.trace(_RULES[color], color) for color, run in enumerate(runs))
        yield Frame(
            epoch,
            traces,
            (_residual_chart(traces[0]), curve.chart(*(run.last.s for run in runs), start=s0)),
            "\n".join(progress(rule, run.last) for rule, run in zip(_RULES, runs, strict=True)),
            conditions_of(*runs),
        )


BALANCING = Lesson(
    "Balancing",
    "Balancing residuals, and where it stalls",
    "Here PDHG solves a small quadratic. Each side has a residual that says how far it lags. "
    "Balancing lengthens the step of the side that lags more, each time by a little less.\n\n"
    "It repairs a terrible start within a few dozen epochs. But then the residuals take turns to "
    "lead, the rule spends its budget chasing them, and it stops well short of the best step. "
    "Measuring the rate, as balance+monitor goes on to do, gets further.",
    "Drag the start over four powers of ten. Balancing alone stalls in much the same place, even "
    "from a start that was better.",
    Knob("Starting s", 0.1, 100, 1000),
    _play,
    pace=50,
    tol=_TOL,
)
