"""Real QGIS, in this process and as a command."""

import json
import os
import subprocess
import sys

import oddband
from support.data import ROOT


def start_qgis(profile):
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(profile)
    from qgis.core import QgsApplication
    from qgis.PyQt import sip

    application = QgsApplication([], False, str(profile))
    sip.transferto(application, None)  # Python tears QGIS down in an order that crashes it
    application.initQgis()
    sys.path.append(f"{application.pkgDataPath()}/python/plugins")
    from processing.core.Processing import Processing

    Processing.initialize()
    application.oddband = oddband.classFactory(None)
    application.oddband.initProcessing()
    return application


def run(algorithm, *, context=None, feedback=None, **parameters):
    """Run `oddband:algorithm` as a script would. Needs the `qgis_app` fixture."""
    import processing

    values = {name: os.fspath(v) if isinstance(v, os.PathLike) else v for name, v in parameters.items()}
    return processing.run(f"oddband:{algorithm}", values, context=context, feedback=feedback)


class QgisProcess:
    def __init__(self, profile):
        self.profile = profile
        self.environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(profile)}
        subprocess.run([ROOT / "scripts/install.sh"], env=self.environment, check=True, capture_output=True)

    def call(self, *arguments, **environment):
        command = [ROOT / "scripts/qgis_process.sh", *arguments]
        return subprocess.run(command, env=self.environment | environment, capture_output=True, text=True)

    def attempt(self, algorithm, *flags, **parameters):
        """The finished process. A list gives its parameter once for each item."""
        listed = {name: value if isinstance(value, list) else [value] for name, value in parameters.items()}
        arguments = [f"{name}={value}" for name, values in listed.items() for value in values]
        return self.call(
            "run",
            algorithm if ":" in algorithm or "/" in algorithm else f"oddband:{algorithm}",
            *flags,
            "--",
            *arguments,
        )

    def run(self, algorithm, **parameters):
        """The results of a run that must succeed."""
        process = self.attempt(algorithm, "--json", **parameters)
        assert process.returncode == 0, process.stdout + process.stderr
        return json.loads(process.stdout)["results"]
