"""What a gateway remembers of its firm, and what that makes of the limits with `firm = true`."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from gateway.config.limits import SHARED
from gateway.core.frozen import Frozen

WHOLE = 10_000  # A part of a limit is in hundredths of a percent.

Amounts = dict[str, int]  # By the key of a shared measure. One that is left out is zero.


class Share(Frozen):
    """`amounts` keeps a reload from raising it, and `part` lets a reload lower it."""

    part: int = 0
    amounts: Amounts = Field(default_factory=dict)


NO_SHARE = Share()


class Membership(Frozen):
    """It is journalled, so that it outlasts etcd's keys as well as the gateway's process."""

    firm: str = ""
    member: str = ""
    id: str = ""  # Random. It tells apart two gateways that were given one name.
    serial: int = 0  # Of the firm's last decision that this has applied.
    members: dict[str, str] = Field(default_factory=dict)  # Each one's id.
    shares: dict[str, Share] = Field(default_factory=dict)  # By limit.


def figures_of(limit: Mapping[str, Any]) -> Amounts:
    return {key: limit[key] for key in SHARED if key in limit}


def allowed(limit: Mapping[str, Any], shares: Mapping[str, Share]) -> Amounts:
    """What a member may have of a limit that its file gives. Empty unless that is the firm's."""
    if not limit.get("firm"):
        return {}
    share = shares.get(limit["name"], NO_SHARE)
    return {
        key: min(figure * share.part // WHOLE, share.amounts.get(key, 0))
        for key, figure in figures_of(limit).items()
    }


def enforced(
    limit: dict[str, Any], configured: Mapping[str, Any], shares: Mapping[str, Share]
) -> dict[str, Any]:
    """`limit` may have a temporary change to what is `configured`. That cannot raise a share."""
    return limit | {key: min(limit[key], most) for key, most in allowed(configured, shares).items()}


def fits(amounts: Amounts, room: Amounts) -> bool:
    return all(amount <= room.get(key, 0) for key, amount in amounts.items())
