"""Code scanning. The open alerts are the results of the newest upload, whatever their `suppressions` say."""

import base64
import gzip
import json

from tests.support.fake_github.routing import page, pick, route
from tests.support.fake_github.wire import Reply, refusal


@route("POST", "/code-scanning/sarifs", "security_events")
def upload(repo, request):
    fields = request.json
    (run,) = json.loads(gzip.decompress(base64.b64decode(fields["sarif"])))["runs"]
    analysis = {"id": repo.hub.next_id(), "ref": fields["ref"], "commit_sha": fields["commit_sha"], "error": ""}
    category = run.get("automationDetails", {}).get("id", "").rpartition("/")[0]
    repo.analyses.append(analysis | {"category": category, "tool": run["tool"]["driver"], "results": run["results"]})
    return Reply(202, {"id": str(analysis["id"])})


@route("GET", "/code-scanning/sarifs/{sarif_id}", "security_events")
def get_upload(repo, request, number):
    pick(repo.analyses, number)
    return Reply(200, {"processing_status": "complete"})


@route("GET", "/code-scanning/analyses", "security_events")
def list_analyses(repo, request):
    wanted = (request.query["tool_name"], request.query["ref"])
    analyses = [each for each in reversed(repo.analyses) if (each["tool"]["name"], each["ref"]) == wanted]
    if not analyses:
        raise refusal(404, "no analysis found")
    return page(repo.hub, request, analyses)


@route("GET", "/code-scanning/analyses/{analysis_id}", "security_events")
def get_analysis(repo, request, number):
    analysis = pick(repo.analyses, number)
    if request.headers["Accept"] != "application/sarif+json":
        return Reply(200, analysis)
    # No more than GitHub's own example of this reply has. It is raised since it has no schema to be held to.
    results = [{name: each[name] for name in ("ruleId", "message", "locations")} for each in analysis["results"]]
    raise Reply(200, {"runs": [{"results": results}]})
