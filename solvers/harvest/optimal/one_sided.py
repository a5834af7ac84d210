"""Whether a point on a kink or threshold is a maximum: leaving it to either side must lose."""

from dataclasses import replace

import numpy as np

from solvers.harvest.optimal.pontryagin import Conditions, StationaryPoint

# Of the fishery's turnover, or of an equation's terms: well above the error of the point.
_NO_DIFFERENCE = 1e-8


def is_held(conditions: Conditions, point: StationaryPoint) -> bool:
    """Return whether no small move off the point's contacts earns more."""
    if len(point.weights):
        # A free effort could set any weight, and so could leave the surface for one side.
        inside = ((point.weights >= 0) & (point.weights <= 1)).all()
        if not inside or conditions.free(point).all():
            return False
    return all(
        contact.side == "sliding" or _presses(conditions, point, place)
        for place, contact in enumerate(conditions.contacts)
    )


def _presses(conditions: Conditions, point: StationaryPoint, place: int) -> bool:
    """Return whether H rises towards this contact's surface, and falls beyond it.

    A positive multiplier means that a higher g would pay.
    """
    contacts, direction = list(conditions.contacts), conditions.directions[place]
    multiplier = point.multipliers[len(conditions.taxed) + place]
    if direction * multiplier > 0:
        return False
    contacts[place] = replace(contacts[place], side="below" if direction > 0 else "above")
    beyond, inputs = conditions.with_contacts(contacts), conditions.inputs(point)
    units, count = conditions.units(point), len(conditions.terms)
    coefficients = conditions.coefficients(point)[:count]
    jump = beyond.term_values(inputs) - conditions.term_values(inputs)
    if (np.abs(jump) > _NO_DIFFERENCE * np.r_[units.flow, units.money, units.money]).any():
        return bool(coefficients @ jump <= _NO_DIFFERENCE * units.money.item())
    # On a kink the two gradients of H differ by a multiple of that of g, which adds to μ.
    scales = np.r_[units.state, conditions.control_scales]
    here, there = (each.discounted_jacobian(inputs) * scales for each in (conditions, beyond))
    normal = here[count + len(conditions.taxed) + place]
    bend = coefficients @ (there - here)[:count] @ normal / (normal @ normal)
    worth = direction * (multiplier + bend) * np.linalg.norm(normal)
    return bool(worth >= -_NO_DIFFERENCE * units.money.item())
