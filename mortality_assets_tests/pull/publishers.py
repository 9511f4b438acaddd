"""A server on loopback that behaves as the publishers are documented or reported to."""

import csv
import io
import json
import random
import time
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from datetime import time as time_of_day
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import get_args
from urllib.parse import parse_qsl, unquote, urlsplit
from xml.etree import ElementTree

from mortality_assets.pull.item import NEW_YORK
from mortality_assets.settings.pull import Service
from mortality_assets.sources.decoding import normalise
from mortality_assets_tests.pull import wonder_files

_CUT_NAMES = {
    "Influenza and pneumonia (J09-J18)": "influenza_and_pneumonia_j09",
    "Chronic lower respiratory diseases (J40-J47)": "chronic_lower_respiratory",
    "Chronic Lower Respiratory Diseases": "chronic_lower_respiratory",
    "Diseases of heart (I00-I09,I11,I13,I20-I51)": "diseases_of_heart_i00_i09",
    "COVID-19 (U071, Multiple Cause of Death)": "covid_19_u071_multiple_cause",
    "COVID-19 (U071, Underlying Cause of Death)": "covid_19_u071_underlying",
    "COVID-19 (Multiple Cause of Death)": "covid_19_multiple_cause_of",
    "COVID-19 (Underlying Cause of Death)": "covid_19_underlying_cause",
    "Accidents (Unintentional Injuries)": "accidents_unintentional",
}
_FIELDS = {"vsak-wrfu": {"End Week": "week_ending_date"}, "muzy-jte6": {}}


@dataclass
class Request:
    path: str
    query: dict
    headers: dict

    @property
    def is_page(self):
        return self.path.startswith("/cdc/resource/") and self.path.endswith(".csv")


@dataclass
class Reply:
    body: bytes | str = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: int = 0
    """Bytes that are announced and never sent."""
    framed: bool = True


class Publishers:
    def __init__(self):
        self.url = ""
        self.requests = []
        self.datasets = {}
        self.files = {}
        self.simulation = self.wonder_as_of = self.history = None
        self.wonder_pause, self._wonder_replied = 0, float("-inf")
        self.honours_order = True
        self.fault = lambda request, reply: reply
        """May change any reply."""

    def configure(self, home, extra="", **settings):
        """Points every service of a home here."""
        values = {f"{service}_url": f"{self.url}/{service}" for service in get_args(Service)}
        values |= {"retry_seconds": 0, "wonder_pause_seconds": 0, "attempts": 3, **settings}
        home.root.mkdir(parents=True, exist_ok=True)
        lines = [f"{key} = {json.dumps(value)}" for key, value in values.items()]
        home.settings_file.write_text("\n".join(["[pull]", *lines, extra]))
        return home

    def publish(self, dataset, text, day):
        """Serves a portal's export under the API's field names, with its dates as timestamps."""
        header, *rows = csv.reader(io.StringIO(text.lstrip("\ufeff")))
        names = [_FIELDS.get(dataset, _CUT_NAMES).get(name) or normalise(name) for name in header]
        stamp = int(datetime.combine(day, time_of_day(21), NEW_YORK).timestamp())
        self.datasets[dataset] = stamp, names, [[_api_cell(cell) for cell in row] for row in rows]

    def answer(self, request):
        self.requests.append(request)
        _, service, path = request.path.split("/", 2)
        if service == "cdc":
            reply = self._socrata(path, request.query)
        elif service == "wonder":
            reply = self._wonder(path.rpartition("/")[2], request.query)
        else:
            body = self.files.get(path) or self.files.get(path.rpartition("/")[2])
            reply = Reply(body) if body else Reply("<html>Not Found</html>", 404)
        return self.fault(request, reply)

    def _socrata(self, path, query):
        dataset, _, form = path.rpartition("/")[2].partition(".")
        if dataset not in self.datasets:
            return Reply(json.dumps({"error": True, "message": "Not found"}), 404)
        stamp, header, rows = self.datasets[dataset]
        if path.startswith("api/views/"):
            return Reply(json.dumps({"id": dataset, "rowsUpdatedAt": stamp}))
        if form == "json" and query == {"$select": "count(*)"}:
            return Reply(json.dumps([{"count": str(len(rows))}]))
        if query.get("$order") != ":id" or not self.honours_order:
            rows = random.Random(len(self.requests)).sample(rows, len(rows))
        start, text = int(query.get("$offset", 0)), io.StringIO()
        page = rows[start : start + int(query.get("$limit", 1000))]
        csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows([header, *page])
        return Reply(text.getvalue())

    def _wonder(self, database, form):
        if time.monotonic() - self._wonder_replied < self.wonder_pause:
            return Reply("<page><message>Request rate exceeded</message></page>", 429)
        if form.get("accept_datause_restrictions") != "true" or not self.simulation:
            return Reply("<html>Access Denied</html>", 403)
        asked = fields(form["request_xml"])
        groups = tuple(name.partition(".")[2] for n in range(1, 6) if (name := asked[f"B_{n}"][0]) != "*None*")
        as_of = self.wonder_as_of if database == "D176" else None
        if groups == wonder_files.BY_WEEK and asked["O_dates"] == ["MMWR"]:
            chosen = {"V100": asked["F_D176.V100"]} | ({"V13": ["U07.1"]} if asked["V_D176.V13"] == ["U07.1"] else {})
            rows = wonder_files.weekly_rows(self.simulation, as_of, "covid" if "V13" in chosen else "all")
            rows = [row for row in rows if row[0][1][:4] in chosen["V100"]]
        elif groups == ("V1-level2", "V7", "V5"):
            chosen = {"V1": asked[f"F_{database}.V1"]}
            history = self.simulation.monthly_history if self.history is None else self.history
            rows = [
                ((f"{month:%b., %Y}", ""), (sex.title(), ""), (wonder_files.age_label(group), ""), f"{deaths:,}")
                for month, sex, group, deaths in history.rows()
                if str(month.year) in chosen["V1"]
            ]
        elif groups == ("V1-level1",):
            chosen, rows = {}, [((str(as_of.year), ""), "1,000")]
        else:
            return Reply("<page><message>These groups do not fit the dates chosen.</message></page>", 500)
        body = wonder_files.reply(rows, as_of, chosen, groups, database) if rows else "<page><response/></page>"
        self._wonder_replied = time.monotonic()
        return Reply(body)


def fields(request_xml):
    found = defaultdict(list)
    for parameter in ElementTree.fromstring(request_xml):
        found[parameter.findtext("name")] += [value.text or "" for value in parameter.iter("value")]
    return dict(found)


def _api_cell(cell):
    if len(cell) == 10 and cell.count("/") == 2:
        return f"{date(int(cell[6:]), int(cell[:2]), int(cell[3:5]))}T00:00:00.000"
    return cell.replace(",", "") if cell.replace(",", "").isdigit() else cell


@contextmanager
def serving():
    publishers = Publishers()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            reply = publishers.answer(Request(unquote(url.path), dict(parse_qsl(url.query or form)), self.headers))
            body = reply.body.encode() if isinstance(reply.body, str) else reply.body
            self.send_response(reply.status)
            for name, value in (reply.headers | ({"Content-Length": len(body)} if reply.framed else {})).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body[: len(body) - reply.cut])

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        publishers.url = f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield publishers
        finally:
            server.shutdown()
