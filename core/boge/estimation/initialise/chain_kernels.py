"""Compiled dynamic programmes that walk along the cable."""

import math

import numpy as np

from boge.compiled import kernel
from boge.typing import Floats, Integers

_BINS = 96


@kernel
def best_scores(emissions: Floats, turn_costs: Floats) -> Floats:
    """Viterbi's table: the best log score of any path that ends in each (step, state).

    `turn_costs[step, states - 1 + d]` is the cost of moving d states on entering that step.
    """
    steps, states = emissions.shape
    scores = np.empty_like(emissions)
    for state in range(states):
        scores[0, state] = emissions[0, state]
    for step in range(1, steps):
        best = scores[step]
        best[:] = -1e30
        for before in range(states):
            score = scores[step - 1, before]
            costs = turn_costs[step, states - 1 - before : 2 * states - 1 - before]
            for state in range(states):
                best[state] = max(best[state], score - costs[state])
        for state in range(states):
            best[state] += emissions[step, state]
    return scores


@kernel
def trace_back(
    scores: Floats, turn_costs: Floats, last: int, temperature: float, draws: Floats
) -> tuple[Integers, float]:
    """A path that ends in state `last`, and its score. At temperature 0 it is the best one."""
    steps, states = scores.shape
    path = np.empty(steps, dtype=np.int64)
    path[-1] = last
    total = float(scores[-1, last])
    options = np.empty(states)
    for step in range(steps - 1, 0, -1):
        top, chosen = -1e30, 0
        for state in range(states):
            options[state] = (
                scores[step - 1, state] - turn_costs[step, states - 1 + path[step] - state]
            )
            if options[state] > top:
                top, chosen = options[state], state
        if temperature > 0.0:
            mass = 0.0
            for state in range(states):
                if options[state] > top - 10.0 * temperature:
                    weight = math.exp((options[state] - top) / temperature)
                    mass += weight
                    # One uniform draw serves the whole reservoir, rescaled after each use.
                    if draws[step] * mass < weight:
                        chosen = state
                        draws[step] *= mass / weight
                    else:
                        draws[step] = (draws[step] * mass - weight) / (mass - weight)
        total += options[chosen] - top
        path[step - 1] = chosen
    return path, total


@kernel
def choose_sides(
    across: Floats, flip_costs: Floats, ends: Integers, targets: Floats, sigmas: Floats
) -> tuple[Floats, float]:
    """Signs for the links' steps across the line of sight, and their cost.

    The steps from link `ends[j]` up to `ends[j + 1]` should add up to `targets[j]`, within
    `sigmas[j]`. Changing sign on entering link i costs `flip_costs[i]`. Partial sums are pooled
    in bins, each of which keeps its cheapest.
    """
    links = len(across)
    costs = np.full((2, 2 * _BINS), np.inf)
    sums = np.zeros((2, 2 * _BINS))
    parents = np.empty((links, 2 * _BINS), dtype=np.int16)
    costs[0, 0] = costs[0, _BINS] = 0.0
    span, width = -1, 1.0
    for link in range(links + 1):
        now, after = link % 2, 1 - link % 2
        at_reference = span + 1 < len(ends) and link == ends[span + 1]
        if at_reference:
            for cell in range(2 * _BINS):
                if span >= 0 and costs[now, cell] < np.inf:
                    miss = (sums[now, cell] - targets[span]) / sigmas[span]
                    costs[now, cell] += 3.0 * math.log(1.0 + miss * miss / 6.0)
                sums[now, cell] = 0.0
            span += 1
            width = 1e-9
            for later in range(link, ends[min(span + 1, len(ends) - 1)]):
                width += 2.0 * across[later] / (_BINS - 1)
        if link == links:
            break
        counted = across[link] if 0 <= span < len(ends) - 1 else 0.0
        costs[after] = np.inf
        for cell in range(2 * _BINS):
            if costs[now, cell] == np.inf:
                continue
            for side in range(2):
                cost = costs[now, cell] + (0.0 if side == cell // _BINS else flip_costs[link])
                total = sums[now, cell] + (2 * side - 1) * counted
                into = side * _BINS + min(max(int(total / width + _BINS / 2), 0), _BINS - 1)
                if cost < costs[after, into]:
                    costs[after, into], sums[after, into] = cost, total
                    parents[link, into] = cell
    cell = 0
    for other in range(2 * _BINS):
        if costs[links % 2, other] < costs[links % 2, cell]:
            cell = other
    total = costs[links % 2, cell]
    signs = np.empty(links)
    for link in range(links - 1, -1, -1):
        signs[link] = 2 * (cell // _BINS) - 1
        cell = parents[link, cell]
    return signs, total
