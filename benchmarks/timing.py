"""Timing calls so that a ratio means something on a noisy machine."""

import gc
import time

import numpy as np

_BLOCK = 50


def each(calls, inputs):
    """Seconds for each call on each input, and the results. The calls take turns, block by block.

    The results come from a pass of their own: keeping them would time the growth of the heap.
    An untimed call starts each block, because the other solver has just emptied the caches.
    """
    times, clock = np.empty((len(calls), len(inputs))), time.perf_counter
    results = [list(map(call, inputs)) for call in calls]
    gc.disable()
    for start in range(0, len(inputs), _BLOCK):
        for k, call in enumerate(calls):
            call(inputs[start - 1])
            for i in range(start, min(start + _BLOCK, len(inputs))):
                given = inputs[i]
                began = clock()
                call(given)
                times[k, i] = clock() - began
    gc.enable()
    return times, results


def medians(calls, repeats):
    """The median seconds of each call without arguments. The calls take turns."""
    times = np.empty((repeats, len(calls)))
    for row in times:
        for k, call in enumerate(calls):
            began = time.perf_counter()
            call()
            row[k] = time.perf_counter() - began
    return np.median(times, axis=0)


def spread(times):
    """The median and the 99th percentile, in microseconds."""
    return "{:8.1f} {:8.1f}".format(*np.percentile(times, [50, 99]) * 1e6)


def verdict(what, value, least=None, most=None, unit=""):
    met = value >= least if most is None else value <= most
    goal = f"at least {least}" if most is None else f"at most {most}"
    print(f"=> {what}: {value:.4g}{unit} ({goal}{unit}: {'met' if met else 'NOT MET'})", flush=True)
