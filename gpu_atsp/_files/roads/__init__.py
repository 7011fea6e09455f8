"""This package gets travel on real roads from OSRM, in this process on a map file, or on the user's
server.
"""

from ..._common.types import Report
from ..._problem.instance import Roads
from .router import Router


def open_router(roads: Roads, report: Report) -> Router:
    if roads.is_server:
        from .server import Server

        return Server(roads, report)
    from .local import LocalMap

    return LocalMap(roads, report)
