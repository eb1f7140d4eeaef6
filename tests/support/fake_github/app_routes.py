"""What the App asks as itself: tokens, deliveries, and its own creation from a manifest."""

import json
import secrets
import threading
from urllib.parse import parse_qsl, urlencode

from tests.support.fake_github.events import timestamp
from tests.support.fake_github.model import user
from tests.support.fake_github.routing import page, pick, route
from tests.support.fake_github.wire import Reply, refusal


@route("GET", "/app")
def get_app(hub, request):
    slug = hub.app_login.removesuffix("[bot]")
    app = {"id": hub.app_id, "slug": slug, "name": slug, "html_url": f"{hub.url}/apps/{slug}", "owner": user("acme")}
    return Reply(200, app | {"permissions": hub.permissions})


@route("POST", "/app/installations/{installation_id}/access_tokens")
def create_token(hub, request, installation):
    installed = [repo.id for repo in hub.repositories.values() if repo.installation == installation]
    if not installed:
        raise refusal(404, "Not Found")
    wanted = request.json.get("repository_ids", installed)
    permissions = request.json.get("permissions", hub.permissions)
    if not set(wanted) <= set(installed):
        raise refusal(422, "There is at least one repository that does not exist or is not accessible")
    if any(hub.permissions.get(scope) not in ("write", level) for scope, level in permissions.items()):
        raise refusal(422, "The permissions requested are not granted to this installation.")
    token = hub.issue_token(hub.app_login, wanted, permissions)
    return Reply(201, {"token": token.text, "expires_at": timestamp(token.expires), "permissions": permissions})


@route("GET", "/app/hook/deliveries")
def list_deliveries(hub, request):
    items = [delivery.json() for delivery in reversed(hub.deliveries)]
    if status := request.query.get("status"):
        items = [item for item in items if (item["status"] == "OK") == (status == "success")]
    return page(hub, request, items, parameter="cursor")


@route("GET", "/app/hook/deliveries/{delivery_id}")
def get_delivery(hub, request, number):
    return Reply(200, pick([delivery.json() for delivery in hub.deliveries], number))


@route("POST", "/app/hook/deliveries/{delivery_id}/attempts")
def redeliver(hub, request, number):
    event = pick([{"id": delivery.id, "event": delivery.event} for delivery in hub.deliveries], number)["event"]
    threading.Thread(target=hub.deliver, args=(event, True), daemon=True).start()
    return Reply(202, {})


def register_app(hub, request):
    """The page that a browser posts a manifest to. The person agrees at once."""
    manifest = json.loads(dict(parse_qsl(request.body.decode()))["manifest"])
    if not (manifest.get("url") and manifest.get("hook_attributes", {}).get("url")):
        raise refusal(422, "Invalid GitHub App configuration")
    if "merge_group" in manifest.get("default_events", ()) and "merge_queues" not in manifest["default_permissions"]:
        raise refusal(422, "Default events are not supported by permissions: merge_group")
    code = secrets.token_hex(20)
    hub.manifests[code] = manifest
    answer = urlencode({"code": code} | request.query)
    return Reply(302, b"", {"Location": f"{manifest['redirect_url']}?{answer}"})


@route("POST", "/app-manifests/{code}/conversions")
def convert_manifest(hub, request, code):
    manifest = hub.manifests.pop(code, None)
    if manifest is None:
        raise refusal(404, "Not Found")
    hub.permissions = manifest.get("default_permissions", hub.permissions)
    credentials = {"pem": hub.private_key, "webhook_secret": hub.webhook_secret}
    return Reply(201, get_app(hub, request).body | credentials | {"events": manifest.get("default_events", [])})
