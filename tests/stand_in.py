"""A loopback stand-in for the ArcGIS feature service and the Census Bureau's file server."""

import http.server
import json
import threading
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

PAGE_ROWS = 7  # fewer than the client asks for, as a real service may give
ARCS = [
    {
        "type": "Feature",
        "geometry": {"type": "LineString", "coordinates": [[-89 + n / 50, 40], [-89 + (n + 1) / 50, 40]]},
        "properties": {
            "OBJECTID": n,
            "FRFRANODE": n + 1,
            "TOFRANODE": n + 2,
            "NET": "M",
            "STATEAB": "IL" if n < 20 else "IN",
        },
    }
    for n in range(30)
]


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        self.server.requests.append(query or url.path)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault in (404, 503):
            return self.send_error(fault)
        if isinstance(fault, dict):
            body = json.dumps(fault)
        elif url.path.endswith(".txt"):
            state = url.path[-6:-4] if url.path[-5].isdigit() else "17"
            body = "\ufeffSTATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE\r\n"
            body += f"{state},115,000100,1,1{state},+40.0,-088.9\r\n"
        else:
            arcs = [
                arc for arc in ARCS if query["where"] == "1=1" or f"'{arc['properties']['STATEAB']}'" in query["where"]
            ]
            start = int(query.get("resultOffset", 0))
            page = {"type": "FeatureCollection", "features": arcs[start : start + PAGE_ROWS]}
            page["properties"] = {"exceededTransferLimit": start + PAGE_ROWS < len(arcs)}
            body = json.dumps({"count": len(arcs)} if query.get("returnCountOnly") else page)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body.encode())))
        self.end_headers()
        return self.wfile.write(body.encode()[: 20 if fault == "cut" else None])

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """A running server. Append to its `faults` what the next requests should meet; None is a normal answer."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults = [], []
        url = f"http://127.0.0.1:{server.server_port}"
        server.environment = {"CBR_RISK_NETWORK_URL": url, "CBR_RISK_POPULATION_URL": url, "NO_PROXY": "127.0.0.1"}
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        yield server
        server.shutdown()
