import json

import numpy as np
from PIL import Image

from ridgepole import demo


def test_the_demo_models_the_town_and_draws_its_roofs(tmp_path):
    assert demo.main(tmp_path) == 0
    assert json.loads((tmp_path / "out/report.json").read_text())["counts"]["ok"] == 25
    picture = np.asarray(Image.open(tmp_path / "result.png"), int)
    red = picture[..., 0] - picture[..., 2] > 70
    survey, buildings = np.array_split(red, 2)
    assert not survey.any()
    assert buildings.mean() > 0.03
