"""Makes canvas.png inside the QGIS desktop. From the checkout:

PYTHONPATH=tests .venv/bin/python -m support.desktop docs/images/canvas.py build/picture
"""

from qgis import utils
from qgis.gui import QgsFilterLineEdit
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
from qgis.utils import iface

from support import analyst


def picture():
    window, processing = iface.mainWindow(), utils.plugins["processing"]
    analyst.install()
    analyst.run("samplescene", OUTPUT_TRUTH=None)
    scene = analyst.layer("Simulated scene")
    analyst.run("detect", INPUT=scene, OUTPUT_OBJECTS="TEMPORARY_OUTPUT", OUTPUT_REPORT=None, THRESHOLD=0.1)
    for node in analyst.project.layerTreeRoot().findLayers():
        node.setItemVisibilityChecked("scores" not in node.name())
    for bar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "mAttributesToolBar"))
    window.findChild(QDockWidget, "Browser").hide()
    processing.toolbox.show()
    processing.toolbox.findChild(QgsFilterLineEdit).setText("anomaly")
    processing.toolbox.algorithmTree.collapse(processing.toolbox.algorithmTree.model().index(0, 0))
    window.resize(1360, 690)
    docks = [window.findChild(QDockWidget, "Layers"), processing.toolbox]
    window.resizeDocks(docks, [300, 290], Qt.Orientation.Horizontal)
    iface.messageBar().clearWidgets()
    analyst.pause(0.5)
    iface.mapCanvas().setExtent(scene.extent())
    iface.mapCanvas().refresh()
    analyst.photograph(window, "canvas")


analyst.perform(picture)
