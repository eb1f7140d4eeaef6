"""The App for a WSGI server of your choice. Run `factbot worker` beside it; `factbot serve` is both in one."""

from bot.service.web import app_from_environment

app = app_from_environment()
