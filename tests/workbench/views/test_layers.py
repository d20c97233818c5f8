import numpy as np
import pytest
from PySide6.QtGui import QImage, QPainter, QTransform

from workbench.views.sky.drawing import ImageLayer, IndexedLayer, to_qimage

CLASSES = np.kron(np.random.default_rng(0).integers(0, 3, (6, 8)), np.ones((5, 5))).astype(np.uint8)
COLORS = np.uint8([[250, 0, 0, 255], [0, 0, 0, 0], [0, 90, 250, 255]])


def painted(layer, to_screen, ratio):
    image = QImage(160 * ratio, 140 * ratio, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(0x404040)
    with QPainter(image) as painter:
        layer.draw(painter, to_screen, 1)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4).astype(int)


@pytest.mark.parametrize("ratio", [1, 2])
@pytest.mark.parametrize(("turn_deg", "mirror"), [(0, 1), (37, 1), (200, -1)])
def test_indexed_layer_is_drawn_where_qt_draws_it(qapp, turn_deg, mirror, ratio):
    to_screen = QTransform().translate(80.3, 70.2).rotate(turn_deg).scale(2.1 * mirror, 2.1)
    to_screen.translate(-40, -30)
    expected = painted(ImageLayer(to_qimage(CLASSES, COLORS), 2, 0.6, False), to_screen, ratio)
    found = painted(IndexedLayer(CLASSES, COLORS, 2, 0.6), to_screen, ratio)
    assert len(np.unique(found.reshape(-1, 4), axis=0)) == 3
    assert (np.abs(found - expected).max(axis=2) > 2).mean() < 0.01
