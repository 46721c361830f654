"""Pass each site's idle worker processes on to the next, since a new one takes most of a second.

A worker keeps nothing of a laboratory between jobs. A test of how workers start and end is marked
`own_workers`, and takes none from here.
"""

import atexit

_spares = {}  # a process for each kind of worker


def lend(workers):
    for kind, worker in _idle(workers):
        worker._process = worker._process or _spares.pop(kind, None)


def take_back(workers):
    for kind, worker in _idle(workers):
        if worker._process and kind not in _spares:
            _spares[kind], worker._process = worker._process, None


def _idle(workers):
    return [(kind, worker) for kind, worker in vars(workers).items() if not worker._in_line]


@atexit.register
def _end():
    for process in _spares.values():
        process.communicate()  # a worker ends when its input closes
