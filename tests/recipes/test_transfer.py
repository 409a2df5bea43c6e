import json
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from support import configure, keep_rows, predictions, run_stages, shell
from trained import export

import harflow
from harflow.core.zips import unzip_files
from harflow.simulate.dataset import write_dataset
from harflow.workspace.dvc_yaml import dvc_yaml_text

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_spec("timm"), reason="needs the extra 'deep'"),
]

SMALL = "recipe=transfer", "frames.features.cw.picture.pixels=64"
OFFLINE = """
import sys, harflow
harflow.load_model("model.harflow").predict(sys.argv[1]).to_parquet("predicted.parquet")
"""


@pytest.fixture
def clips(tmp_path):
    write_dataset(tmp_path / "set", ["cw"], subjects=8, rooms=2)
    return tmp_path / "set"


def save_tiny_network(folder, seed):
    import timm
    import torch

    torch.manual_seed(seed)
    timm.models.save_for_hf(timm.create_model("test_resnet"), folder, safe_serialization=True)


def test_the_hubs_network_gives_timms_own_features():
    import timm
    import torch

    from harflow.models.transfer.image_network import embed, load_pretrained

    pictures = np.random.default_rng(0).integers(256, size=(3, 64, 64), dtype=np.uint8)
    network = timm.create_model("resnet18.a1_in1k", pretrained=True, num_classes=0).eval()
    mean, std = timm.data.IMAGENET_DEFAULT_MEAN, timm.data.IMAGENET_DEFAULT_STD
    colours = (pictures.transpose(0, 2, 1)[..., None] / 255 - mean) / std
    expected = network(torch.tensor(colours).permute(0, 3, 1, 2).float()).detach()
    backbone = load_pretrained("timm/resnet18.a1_in1k")
    np.testing.assert_allclose(embed(backbone, pictures), expected, atol=1e-4)
    with pytest.raises(harflow.InputError, match="timm has no network 'hf-hub:timm/resnet18"):
        embed(replace(backbone, architecture="hf-hub:timm/resnet18.a1_in1k"), pictures)


def test_both_models_learn_and_an_exported_one_needs_no_hub(tmp_path, clips):
    run_stages(tmp_path, clips, *SMALL, "evaluate.protocol=subject_kfold", "evaluate.folds=2")
    rows = predictions(tmp_path)
    accuracy = rows.eval("label == predicted").groupby(rows["model"]).mean()
    assert (accuracy["fine_tuned"] >= 0.8, accuracy["frozen"] >= 0.98) == (True, True)

    (tmp_path / "params.yaml").touch()
    model = harflow.load_model(tmp_path)
    export(model, tmp_path)
    no_hub = {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path), "HF_HUB_CACHE": str(tmp_path)}
    shell(sys.executable, "-c", OFFLINE, clips / "s01", cwd=tmp_path, **no_hub)
    predicted = pd.read_parquet(tmp_path / "predicted.parquet")
    pd.testing.assert_frame_equal(predicted, model.predict(clips / "s01"), atol=1e-4)


def test_weights_come_from_a_folder_whose_content_the_cache_and_dvc_follow(tmp_path, clips):
    keep_rows(clips / "manifest.csv", "subject < 's04'")
    frozen = *SMALL, "train.headline=frozen", "train.models.fine_tuned=false"
    settings = *frozen, "train.models.frozen.grid.weights=nets/tiny"
    by_seed = []
    for seed in 0, 1:
        save_tiny_network(tmp_path / "nets/tiny", seed)
        run_stages(tmp_path, clips, *settings)
        by_seed.append(predictions(tmp_path)["p_fall"])
    assert not by_seed[0].equals(by_seed[1])
    assert dvc_yaml_text(configure(tmp_path, clips, *settings)).count("- nets/tiny\n") == 4
    schema = unzip_files((tmp_path / "data/train/model.skops").read_bytes())["schema.json"]
    assert json.dumps(str(tmp_path))[1:-1] not in schema.decode()

    with pytest.raises(harflow.InputError, match=r"absent' cannot be loaded: .* or a folder with"):
        run_stages(tmp_path, clips, *frozen, "train.models.frozen.grid.weights=./absent")
