from base64 import b64encode

import pandas as pd
import pytest
from mlflow.exceptions import MlflowException

from harflow.tracking.serving import ServedModel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_request_is_answered_from_its_own_bytes(held_out):
    model, files, *_ = held_out("wiwehar")
    paths = sorted(files.glob("*walk*"))
    contents = [b64encode(path.read_bytes()).decode() for path in paths]
    request = pd.DataFrame({"name": [f"../{path.name}" for path in paths], "content": contents})
    pd.testing.assert_frame_equal(ServedModel(model).predict(request), model.predict(paths))
    with pytest.raises(MlflowException, match="it is empty"):
        ServedModel(model).predict(pd.DataFrame({"name": [str(paths[0])], "content": [""]}))


@pytest.mark.parametrize(
    ("names", "recordings"),
    [(["ana/1.csv", "bo/1.csv"], ["ana/1", "bo/1"]), (["1.csv", "1.csv"], ["1", "1 (2)"])],
)
def test_files_of_one_name_each_get_their_answer(held_out, names, recordings):
    model, files, *_ = held_out("wiwehar")
    paths = [next(files.glob(f"*{label}.csv")) for label in ("walk", "fall")]
    contents = [b64encode(path.read_bytes()).decode() for path in paths]
    request = pd.DataFrame({"name": names, "content": contents})
    expected = model.predict(paths).assign(recording=recordings)
    pd.testing.assert_frame_equal(ServedModel(model).predict(request), expected)
    with pytest.raises(MlflowException, match="already holds imu"):
        ServedModel(model).predict(request.assign(recording="one"))
