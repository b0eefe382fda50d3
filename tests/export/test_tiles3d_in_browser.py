"""The tileset as deck.gl and loaders.gl read it."""

import importlib.util
from pathlib import Path

import pyproj
import pytest

from tests.export.town import BIG, ORIGIN

SHOW = """([longitude, latitude]) => new Promise((resolve, reject) => {
  const onTileLoad = ({contentUrl, content}) => {
    if (!contentUrl.includes("0_0")) return;
    const {properties} = content.gltf.extensions.EXT_structural_metadata.propertyTables[0];
    const column = (name) => Array.from(properties[name].data, String);
    resolve([Array.from(content.cartographicOrigin), column("id"), column("footprint_ID")]);
  };
  const layer = new deck.Tile3DLayer({data: "/tileset.json", onTileLoad, onTileError: reject});
  new deck.Deck({initialViewState: {longitude, latitude, zoom: 19}, layers: [layer]});
  setTimeout(reject, 60000, "no tile was shown");
})"""


def test_deck_gl_finds_the_buildings_and_their_attributes(page, town_files):
    def serve(route):
        name = route.request.url.rpartition("/")[2].partition("?")[0]
        if name:
            route.fulfill(path=town_files / "3dtiles" / name)
        else:
            route.fulfill(body="<body>", content_type="text/html")

    page.route("http://127.0.0.1/**", serve)
    page.goto("http://127.0.0.1/")
    pydeck = Path(importlib.util.find_spec("pydeck").origin).parent
    page.add_script_tag(path=pydeck / "nbextension/static/index.js")
    place = pyproj.Transformer.from_crs(25832, 4326, always_xy=True).transform(*ORIGIN[:2])
    origin, ids, numbers = page.evaluate(SHOW, list(place))
    assert origin[:2] == pytest.approx(place, abs=5e-4)
    assert 37 < origin[2] < 46
    assert ids == ["0503 court/yard", "gable"]
    assert numbers[1] == str(BIG)
