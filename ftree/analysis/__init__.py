"""Every question that can be asked of a model. All evaluate through the plan of `planning`."""

from gates.moved import keep_old_paths

keep_old_paths(__name__)
