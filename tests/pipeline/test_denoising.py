"""The one generator that every way of denoising consumes."""

import weakref
from functools import partial
from itertools import groupby

import numpy as np
import pytest

from tests.objectives.tv.cases import noisy_blocks
from tvdenoise import ConvergenceWarning, denoise
from tvdenoise.engine.driver import iterate
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.denoising import denoising, share_done
from tvdenoise.pipeline.events import Abandoned, BlockDone, Event, Formulated, Formulating
from tvdenoise.pipeline.options import Options

NOISY, FLAT = Block(noisy_blocks((1, 12, 14))), Block(np.ones((1, 4, 4)))
OPTIONS = Options(weight=0.1)


def test_events_come_in_order_and_end_with_what_denoise_gives():
    events = list(denoising([FLAT, NOISY], OPTIONS))
    kinds = [kind.__name__ for kind, _ in groupby(map(type, events))]
    assert kinds == ["Choice", "BlockDone", "Choice", "Formulated", "Snapshot", "BlockDone"]
    assert np.array_equal(events[-1].solution()[0], denoise(NOISY.samples[0], 0.1).solution)


def test_progress_runs_through_every_stage_and_each_event_has_a_kind():
    options = Options(weight=0.1, refine=True)
    events = list(denoising([NOISY], options))
    assert all(isinstance(each, Event) for each in events)
    shares = [share for each in events if (share := share_done(each, options)) is not None]
    posing = [share_done(each, options) for each in events if isinstance(each, Formulating)]
    assert shares == sorted(shares) and shares[0] < posing[0] <= posing[-1] < shares[-1] == 1


def test_paused_runs_do_not_disturb_each_other():
    *_, (first, second) = zip(*(denoising([NOISY], OPTIONS) for _ in range(2)), strict=True)
    *_, alone = denoising([NOISY], OPTIONS)
    assert all(np.array_equal(each.solution(), alone.solution()) for each in (first, second))


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_run_is_freed_when_it_is_done_or_cancelled_and_no_block_is_taken_early(cancelled):
    blocks = iter([NOISY, FLAT])
    events = denoising(blocks, OPTIONS)
    problem = weakref.ref(next(e.problem for e in events if isinstance(e, Formulated)))
    next(events)
    if cancelled:
        events.close()
    else:
        assert any(isinstance(event, BlockDone) for event in events)
    assert problem() is None and next(blocks) is FLAT


def test_an_abandoned_run_gives_no_result():
    with pytest.raises(Abandoned):
        list(denoising([NOISY], OPTIONS, driver=partial(iterate, abandoned=lambda: True)))


def test_a_stack_has_its_worst_planes_outcome():
    stack = np.stack([np.ones((12, 14)), NOISY.samples[0]])
    assert denoise(stack, 0.1).outcome == "converged"
    with pytest.warns(ConvergenceWarning):
        result = denoise(stack, 0.1, max_epochs=2)
    assert [plane.outcome for plane in result.planes] == ["converged", "max-epochs"]
    assert result.outcome == "max-epochs"
