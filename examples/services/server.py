import json
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import Request, urlopen


def verify(request, scopes):
    question = {
        "key": request.headers.get("X-API-Key") or request.headers.get("Authorization", ""),
        "scopes": scopes,
        "ip": request.client_address[0],
        "method": request.command,
        "endpoint": request.path,
    }
    call = Request(
        os.environ["NEXUS_URL"] + "/api/keys/verify",
        data=json.dumps(question).encode(),
        headers={"Authorization": "Bearer " + os.environ["NEXUS_SERVICE_KEY"]},
    )
    try:
        with urlopen(call, timeout=6) as response:
            return json.load(response)
    except OSError as error:
        request.log_error("Nexus Keys: %s", error)
        return {"valid": False, "status": 503, "code": "UNAVAILABLE",
                "error": "Try again shortly", "headers": {"Retry-After": "1"}}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        verdict = verify(self, ["read"])
        if verdict["valid"]:
            body = {"hello": verdict["key"]["owner"]["label"]}
        else:
            body = {"error": verdict["error"], "code": verdict["code"]}
        self.send_response(verdict["status"])
        for name, value in {**verdict["headers"], "Content-Type": "application/json"}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


server = ThreadingHTTPServer(("127.0.0.1", int(os.environ.get("PORT", 4000))), Handler)
print("Listening", flush=True)
server.serve_forever()
