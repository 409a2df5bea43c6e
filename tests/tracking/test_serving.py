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
