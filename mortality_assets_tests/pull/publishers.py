"""A server on loopback that behaves as the publishers are documented or reported to."""

import csv
import io
import json
import random
from contextlib import contextmanager, suppress
from datetime import date, datetime
from datetime import time as time_of_day
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, unquote, urlsplit

from mortality_assets.pull.item import NEW_YORK
from mortality_assets.settings.pull import PullSettings
from mortality_assets.sources.decoding import normalise
from mortality_assets_tests.pull import delphi_service
from mortality_assets_tests.pull.messages import Reply, Request
from mortality_assets_tests.pull.wonder_service import Wonder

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
_FIELDS = {"vsak-wrfu": {"End Week": "week_ending_date"}, "muzy-jte6": {}, "53g5-jf7x": {}}
REAL = {
    "r8kw-7aab": "states/weekly/r8kw-7aab_2023-12-07.csv.gz",
    "53g5-jf7x": "today/forms/53g5-jf7x_2025-12-17.csv.gz",
    "vsak-wrfu": "us/weekly/2023-06-28.csv",
    "muzy-jte6": "states/weekly/muzy-jte6_2021-10-13.csv.gz",
    "9bhg-hcku": "forms/covid_by_age/9bhg-hcku_2021-02-03.csv",
    "65mz-jvh5": "us/causes/65mz-jvh5_2021-07-27.csv",
    "bxq8-mugm": "us/causes/bxq8-mugm_2014_2019.csv",
    "9dzk-mvmi": "us/causes/9dzk-mvmi_2023-02-01.csv",
}
"""A real file of each dataset of data.cdc.gov."""


class Publishers:
    def __init__(self):
        self.url = ""
        self.requests = []
        self.datasets = {}
        self.files = {}
        self.wonder = Wonder()
        self.delphi = {}
        self.honours_order = True
        self.fault = lambda request, reply: reply
        """May change any reply."""

    def configure(self, home, extra="", **settings):
        """Points every service of a home here."""
        values = {
            key: f"{self.url}/{key.removesuffix('_url')}" for key in PullSettings.model_fields if key.endswith("_url")
        }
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
            reply = self.wonder.answer(path.rpartition("/")[2], request.query)
        elif service == "delphi":
            reply = delphi_service.answer(self.delphi, path, request.query)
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
            with suppress(ConnectionError):  # The client may hang up first.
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
