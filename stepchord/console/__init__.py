"""The operators' web page, served by Flower under /console."""

from tornado.routing import URLSpec

from stepchord.console import api, files, ordering, recent
from stepchord.console.charts import charts
from stepchord.operating.history import timeline

__all__ = ["routes"]


def routes() -> list[URLSpec]:
    """The routes that Flower's server mounts.

    Ids go in the query, as they may have any character.
    """
    return [
        URLSpec(r"/console", files.AddSlash),
        URLSpec(r"/console/", files.IndexPage),
        URLSpec(r"/console/static/([^/]+)", files.Asset),
        URLSpec(r"/console/api/overview", api.Overview, {"shared": api.SharedOverview()}),
        URLSpec(r"/console/api/station", api.Station),
        URLSpec(r"/console/api/notices", api.Notices),
        URLSpec(r"/console/api/work-masters", api.WorkMasters),
        URLSpec(r"/console/api/history", api.History),
        URLSpec(r"/console/api/search", api.Search),
        URLSpec(r"/console/api/job", api.OfJob, {"view": api.job}),
        URLSpec(r"/console/api/charts", api.OfJob, {"view": charts}),
        URLSpec(r"/console/api/timeline", api.OfJob, {"view": timeline, "past": True}),
        URLSpec(r"/console/api/replay", api.OfJob, {"view": recent.replay, "past": True}),
        URLSpec(r"/console/api/passed", recent.PassedSteps),
        URLSpec(r"/console/api/trend", recent.Trend),
        URLSpec(r"/console/api/record", api.Record),
        URLSpec(r"/console/api/order", ordering.Order),
        URLSpec(r"/console/api/order/preview", ordering.Preview),
        URLSpec(r"/console/api/act", api.Act),
        URLSpec(r"/console/api/discard", api.Discard),
        URLSpec(r"/console/api/release", api.Release),
    ]
