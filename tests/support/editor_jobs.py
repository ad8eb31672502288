"""Jobs for the tests of the editor's worker, which must be able to import them."""

import os
import time

from gates.errors import AnalysisError


def process_id(progress):
    return os.getpid()


def polite(progress):
    while True:
        progress({"process": os.getpid()})
        time.sleep(0.01)


def stubborn(progress):
    progress({"process": os.getpid()})
    time.sleep(600)


def refusing(progress):
    raise AnalysisError("No.")


def dying(progress):
    os._exit(1)
