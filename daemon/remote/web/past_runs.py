"""The routes of past runs."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web
from pydantic import AwareDatetime, Field

from ....analysis.inputs.errors import InputError
from ....analysis.inputs.settings import Settings, validate
from ...records.index import RunIndex, Search
from ...records.listed_run import ListedRun
from ...records.result_file import load_result
from .curves import stored_curves
from .display_values import shown_result
from .exchange import Errands
from .gate import REPORT_POLICY
from .listing import campaign_entries, run_entry, trend
from .stored_files import stored_file

_KEPT_FOR = 20.0  # times as long as a look at the folder took, so that large ones are seldom looked at
_KEPT_AT_MOST = 2.0


class _Query(Settings):
    text: str = Field(default="", max_length=200)
    method: str | None = None
    verdict: str | None = None
    since: AwareDatetime | None = None
    until: AwareDatetime | None = None
    offset: int = Field(default=0, ge=0)
    limit: int = Field(default=100, ge=1, le=100)
    campaigns: bool = True
    result: str = ""
    run: str = ""


class PastRuns:
    def __init__(self, out: Path) -> None:
        self._out = out
        self._index = RunIndex(out)
        self._errands = Errands()
        self._runs: list[ListedRun] = []
        self._kept_until = 0.0

    def routes(self) -> list[web.RouteDef]:
        answers = {"runs": self._list, "trend": self._trend, "result": self._result, "curves": self._curves}
        return [
            *(web.get(f"/api/{name}", partial(self._answer, work)) for name, work in answers.items()),
            web.get("/runs/{path:.+}", self._stored),
        ]

    async def _answer(self, work: Callable[[_Query], object], request: web.Request) -> web.Response:
        return await self._errands.as_json(lambda: work(validate(_Query, dict(request.query), "")))

    async def _stored(self, request: web.Request) -> web.Response:
        found = await self._errands.do(partial(stored_file, self._out, request.match_info["path"]))
        if found is None:
            raise web.HTTPNotFound
        body, kind = found
        return web.Response(body=body, content_type=kind, headers={"Content-Security-Policy": REPORT_POLICY})

    # The rest blocks, and is only ever called as an errand.

    def _all(self) -> list[ListedRun]:
        if time.monotonic() >= self._kept_until:
            began = time.thread_time()
            self._runs = self._index.runs()
            self._kept_until = time.monotonic() + min(_KEPT_FOR * (time.thread_time() - began), _KEPT_AT_MOST)
        return self._runs

    def _found(self, query: _Query) -> list[ListedRun]:
        search = Search(
            query.text.strip(),
            method=query.method,
            verdict=query.verdict,
            since=query.since,
            until=query.until,
        )
        return self._all() if search == Search() else list(filter(search.finds, self._all()))

    def _list(self, query: _Query) -> dict[str, Any]:
        found = self._found(query)
        return {
            "runs": [run_entry(run, self._out) for run in found[query.offset : query.offset + query.limit]],
            "total": len(found),
            "methods": sorted({run.method for run in self._runs}),
            "campaigns": campaign_entries(self._out) if query.campaigns else [],
        }

    def _trend(self, query: _Query) -> dict[str, Any]:
        return trend(self._found(query), query.result)

    def _result(self, query: _Query) -> dict[str, Any]:
        if (result := load_result(self._folder(query.run))) is None:
            raise InputError("this run has no result: it is under way, or was interrupted")
        return shown_result(result, query.run)

    def _curves(self, query: _Query) -> dict[str, Any]:
        return stored_curves(self._folder(query.run))

    def _folder(self, name: str) -> Path:
        """Only a run that is listed can be named."""
        if not any(run.id == name for run in self._all()):
            raise InputError("there is no such run; search again")
        if not (self._out / name).is_dir():
            raise InputError("this run is an export; `thermorig report` shows it")
        return self._out / name
