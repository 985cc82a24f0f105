import dataclasses
import pickle

import pytest

from scpt.model.copying import pickle_quickly, replace
from scpt.model.events import Alert, Event
from support.messages import full_event


def test_a_changed_copy_is_that_of_the_standard_library_and_as_frozen():
    alert = full_event().alerts[0]
    copy = replace(alert, rank=7, rivals=())
    assert copy == dataclasses.replace(alert, rank=7, rivals=()) != alert
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.rank = 8
    with pytest.raises(AttributeError, match="rang"):
        replace(alert, rang=7)


def test_an_event_comes_back_from_a_quick_pickle():
    pickle_quickly(Event), pickle_quickly(Alert)
    assert pickle.loads(pickle.dumps(full_event())) == full_event()
