"""What to change in [cluster], going by a scheduler's own words against a job."""

import re

ONE_JOB = "If the site allows only one job, `nodes` in [cluster] puts everything into that one."

# The first pattern that is found decides.
_ADVICE = (
    (r"Max(Submit)?Job(s|Limit)|job ?submit limit|(max\w*|many).* jobs|limit on.* jobs", ONE_JOB),
    (r"time ?limit|wall|h_rt|RUNLIMIT", "Ask for less `walltime` in [cluster]."),
    (r"\b[pv]?mem|MaxMem", "Ask for less `memory` in [cluster]."),
    (r"Node(Limit|Per| count)", "Ask for fewer `nodes` in [cluster]."),
    (r"cpu|processors", "Ask for fewer `cores` in [cluster]."),
    (r"Can Never Run|PartitionConfig", "Lower `walltime`, `nodes` or `cores`, or set `queue`."),
)


def advice_on(reason: str) -> str:
    """The key to change, if the reason is a limit that is known; else nothing."""
    found = (advice for pattern, advice in _ADVICE if re.search(pattern, reason, re.IGNORECASE))
    return next(found, "")


def with_advice(reason: str) -> str:
    """A reason as a sentence, followed by any advice on it."""
    return f"{reason.rstrip('.')}. {advice_on(reason)}".rstrip()


def on_skipping(kind: str) -> str:
    return (
        f"If the site forbids one of distrib's own directives, Dask's setting "
        f"`jobqueue.{kind}.job-directives-skip` leaves it out."
    )
