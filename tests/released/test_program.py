import json
import sys

import pytest
from support import CHECKOUT, shell, unpack_released


@pytest.mark.slow
def test_a_program_of_the_first_release_prints_what_it_did(tmp_path):
    unpack_released("format_1/wiwehar", tmp_path)
    printed = shell(sys.executable, CHECKOUT / "tests/released/program.py", cwd=tmp_path).stdout
    assert json.loads(printed) == json.loads((CHECKOUT / "tests/released/program.json").read_text())
