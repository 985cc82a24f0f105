import dataclasses
import inspect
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


def test_a_quickly_built_result_has_its_class_its_defaults_and_its_signature():
    event = Event("e", author="someone")
    assert (type(event), event.picks, event.note) == (Event, (), None)
    assert list(inspect.signature(Event).parameters) == [each.name for each in dataclasses.fields(Event)]
    with pytest.raises(dataclasses.FrozenInstanceError):
        event.note = "changed"
    with pytest.raises(TypeError, match=r"Event.*missing.*author"):
        Event("e")


def test_a_subclass_of_a_result_is_built_as_usual():
    class Tagged(Event):
        pass

    event = Tagged("e", "someone")
    assert (type(event), event.author) == (Tagged, "someone")


def test_an_event_comes_back_from_a_quick_pickle():
    pickle_quickly(Event), pickle_quickly(Alert)
    assert pickle.loads(pickle.dumps(full_event())) == full_event()
