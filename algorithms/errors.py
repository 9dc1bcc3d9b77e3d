"""The two ways in which a run ends early."""


class OddbandError(ValueError):
    """Bad input or surroundings. The message names the cause and the way out, and is shown as it is."""


class Cancelled(Exception):
    """The user stopped the run."""
