"""The CloudEvents types of the MES side."""

from graph.job.lifecycle import Method

_JOB_CONTROL = "ISA95-JOBCONTROL_V2"

QUERY_BY_ID = "org.opcfoundation.Machinery.Jobs.RequestJobResponseByJobOrderID.v1"
QUERY_BY_STATE = "org.opcfoundation.Machinery.Jobs.RequestJobResponseByJobOrderState.v1"
DESCRIBE = "stepchord.describe.v1"
RELEASE = "stepchord.release.v1"
STATUS_EVENT = f"org.opcfoundation.{_JOB_CONTROL}.ISA95JobOrderStatusEventType.v2"

CONFIG_KINDS = (
    "equipment",
    "personnel",
    "physicalasset",
    "materialclass",
    "materialdefinition",
    "workmaster",
    "jobacceptance",
)


def call_type(method: Method) -> str:
    return f"org.opcfoundation.{_JOB_CONTROL}.{method}.v2"


def config_type(kind: str) -> str:
    return f"com.github.schamberger.{_JOB_CONTROL}.config.{kind}.v1"


def understood() -> tuple[str, ...]:
    """Every type that an MES may send."""
    calls, configuration = map(call_type, Method), map(config_type, CONFIG_KINDS)
    return (*calls, QUERY_BY_ID, QUERY_BY_STATE, DESCRIBE, RELEASE, *configuration)


def canonical(type_: str) -> str:
    """A type as `understood` spells it. Configuration types are in use with two owners' names."""
    return type_.replace("com.github.aschamberger.", "com.github.schamberger.", 1)
