"""The options that say where work runs reach it from every public function."""

import pytest

import distrib
from distrib._clusters.resources import Resources
from distrib._engine.progress import Progress

CALLS = {
    "build": ["paley1(3)", "s"],
    "check": ["paley1(3)"],
    "classify": ["paley1(3)"],
    "determinant": [5],
    "find_switch": ["paley1(3)", [0, 4]],
    "maximize": ["paley1(3)"],
}


class ReachedError(Exception):
    pass


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("options", [{"workers": 3, "memory": "1GB"}, {"scheduler": "s.json"}])
def test_the_resource_options_are_passed_on(name, options, monkeypatch):
    def stop(resources):
        raise ReachedError(resources)

    monkeypatch.setattr(Resources, "runner", stop)
    with pytest.raises(ReachedError) as reached:
        getattr(distrib, name)(*CALLS[name], **options, progress=False)
    (resources,) = reached.value.args
    assert resources == Resources(**options, progress=resources.progress)
    assert type(resources.progress) is Progress
