import oddband


class Recorder(oddband.Feedback):
    """Keeps what a run says, and cancels it once its progress has reached `cancel_at`."""

    def __init__(self, cancel_at=None):
        self.infos, self.warnings, self.steps, self.cancel_at = [], [], [0.0], cancel_at

    def info(self, message):
        self.infos.append(message)

    def warn(self, message):
        self.warnings.append(message)

    def progress(self, done):
        self.steps.append(done)

    def cancelled(self):
        return self.cancel_at is not None and self.steps[-1] >= self.cancel_at
