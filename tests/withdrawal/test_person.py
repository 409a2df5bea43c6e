import pandas as pd

from harflow.withdrawal.person import Person
from harflow.workspace.parquet import to_parquet


def test_a_score_without_them_stays_even_if_their_name_is_a_number(tmp_path):
    person = Person(frozenset("3"), frozenset(["3_walk"]), frozenset(["3_walk.csv"]), frozenset())
    files = {name: tmp_path / name for name in ("predictions.parquet", "index.html")}
    files["predictions.parquet"].write_bytes(to_parquet(pd.DataFrame({"subject": ["4"]})))
    files["index.html"].write_text("<td>3</td>")
    assert person.derived_files(files) == set()
    files["index.html"].write_text("<td>3_walk.csv</td><td>rejected</td>")
    assert person.derived_files(files) == {"index.html"}
