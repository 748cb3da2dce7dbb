import threading
from itertools import count, islice

import numpy as np
import pytest

import magnb
from magnb.background import ahead
from magnb.workflow import samples


def test_calls_are_made_in_order_and_not_far_ahead():
    seen, before = [], threading.active_count()
    results = ahead(lambda k: seen.append(k) or -k, count())
    assert list(islice(results, 50)) == [-k for k in range(50)]
    results.close()
    assert seen in (list(range(50)), list(range(51)))  # The last may be cancelled in time.
    assert threading.active_count() == before


def test_other_work_is_done_once_while_the_calls_go_on():
    finished, waited = threading.Event(), []
    results = ahead(
        lambda k: finished.set() if k == 9 else k,
        range(10),
        lead=10,
        meanwhile=lambda: waited.append(finished.wait(60)),
    )
    assert list(results) == [*range(9), None] and waited == [True]


def test_an_error_reaches_the_caller_after_the_results_before_it():
    results = ahead(lambda k: 6 // k, [1, 2, 0, 3])
    assert list(islice(results, 2)) == [6, 3]
    with pytest.raises(ZeroDivisionError):
        next(results)


@pytest.mark.parametrize("smooth", [False, True])
def test_a_flight_in_many_pieces_equals_one_in_one(fitted, survey, monkeypatch, smooth):
    whole = magnb.compensate(survey, fitted, smooth=smooth)
    monkeypatch.setattr(samples, "PIECE", 700)
    pieces = magnb.compensate(survey, fitted, smooth=smooth)
    np.testing.assert_array_equal(pieces.field, whole.field)
    np.testing.assert_allclose(pieces.field_std, whole.field_std, rtol=1e-9)
