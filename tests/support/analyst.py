"""An analyst's moves, for scripts that run inside the QGIS desktop. Pictures land in the working folder."""

import json
import os
import sys
import time
import traceback
import warnings
from pathlib import Path

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication, QCheckBox, QDialogButtonBox, QMessageBox, QTextEdit
from qgis.utils import iface

registry, project = QgsApplication.processingRegistry(), QgsProject.instance()


def pause(seconds=0.05):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def wait(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        pause()


def install():
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(os.environ["ODDBAND_ZIP"])
    iface.messageBar().clearWidgets()


def dialog_of(algorithm, **parameters):
    dialog = AlgorithmDialog(registry.algorithmById(f"oddband:{algorithm}").create(), False, iface.mainWindow())
    dialog.setParameters(parameters)
    for box in dialog.mainWidget().findChildren(QCheckBox):
        if box.isEnabled() and box.text().startswith("Open output"):
            box.setChecked(True)
    dialog.show()
    return dialog


def press_run(dialog):
    """Returns at once if the run is in the background, with a list that gets whether it succeeded."""
    ended = []
    dialog.algorithmFinished.connect(lambda succeeded, results: ended.append(succeeded))
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok).click()
    return ended


def run(algorithm, **parameters):
    dialog = dialog_of(algorithm, **parameters)
    ended = press_run(dialog)
    wait(lambda: ended)
    if ended != [True]:
        raise RuntimeError(log_of(dialog))
    dialog.close()
    return dialog.results()


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def layer(name):
    return project.mapLayersByName(name)[0]


def legend():
    """The name and the renderer of each layer, from the top down."""
    return [[node.name(), node.layer().renderer().type()] for node in project.layerTreeRoot().findLayers()]


def photograph(widget, name):
    pause(0.2)
    wait(lambda: not iface.mapCanvas().isDrawing())
    widget.grab().save(f"{name}.png", "PNG", 0)


def perform(*scenes):
    """Once QGIS is up, note what each scene returns or raises in seen.json, and quit."""
    seen = {"uncaught": []}

    def dismiss():
        """Nobody is there to answer, so a message box would hang the test."""
        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox):
            seen["uncaught"].append(box.text())
            box.reject()

    def play():
        warnings.filterwarnings("error", category=DeprecationWarning, module="oddband")
        watch = QTimer(iface.mainWindow(), timeout=dismiss)
        watch.start(500)
        sys.excepthook = lambda *error: seen["uncaught"].append("".join(traceback.format_exception(*error)))
        iface.mainWindow().setGeometry(0, 0, 1400, 900)
        for scene in scenes:
            try:
                seen[scene.__name__] = scene()
            except Exception:
                seen[scene.__name__] = {"failure": traceback.format_exc()}
            Path("seen.json").write_text(json.dumps(seen, indent=1, default=str))
        project.clear()
        iface.actionExit().trigger()

    QTimer.singleShot(0, play)
