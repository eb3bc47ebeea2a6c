import pytest
from helpers import ROOT

from seria_gpu.backends import structs


def test_the_types_of_the_kernels_fields_are_current():
    stub = ROOT / "seria_gpu" / "backends" / "structs.pyi"
    assert stub.read_text() == structs.stub(), "run `make generated`"


def test_a_misspelt_field_fails_at_once():
    with pytest.raises(AttributeError):
        structs.World().tracing.windwo = 1
    with pytest.raises(AttributeError):
        structs.World().sead = 1
    with pytest.raises(AttributeError):
        structs.Draws(sead=1)
