import pytest

from harflow.core.settings import ModelSettings, TrainSettings
from harflow.models.specs import model_specs


@pytest.mark.parametrize(("streams", "models"), [(1, 1), (2, 3), (4, 15), (5, 6), (12, 13)])
def test_all_subsets_up_to_four_streams_then_each_alone(streams, models):
    train = TrainSettings(
        headline="m", models={"m": ModelSettings(classifier="any", compare_streams=True)}
    )
    specs = model_specs(train, {"windows": [f"s{n}.acc.f" for n in range(streams)]})
    assert len({model_spec.streams for model_spec in specs}) == len(specs) == models
    assert (specs[0].name, len(specs[0].streams)) == ("m", streams)


@pytest.mark.parametrize(("compare", "others"), [("alone", []), (True, ["without"])])
def test_sensors_are_compared_alone_and_if_asked_without_each(compare, others):
    train = TrainSettings(
        headline="m", models={"m": ModelSettings(classifier="any", compare_sensors=compare)}
    )
    specs = model_specs(train, {"windows": [f"{sensor}.uwb.f" for sensor in "abc"]})
    names = {f"m[{how} {sensor}]" for how in ["only", *others] for sensor in "abc"}
    assert {spec.name for spec in specs} == {"m", *names}
