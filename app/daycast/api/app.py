"""Putting the application together.

A request passes, in order: `Edge` (id, headers, log, metrics), CORS, `Guard` (keys), `Cache`, gzip, its route.
"""

import gc
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from fastapi import Depends, FastAPI
from fastapi.concurrency import run_in_threadpool
from fastapi.middleware import Middleware
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware

from daycast import __version__, logs, web
from daycast.api import documentation, problems
from daycast.api.cache import Cache
from daycast.api.edge import Edge
from daycast.api.guard import Guard
from daycast.api.policies import Policies
from daycast.api.routes import events, imports, models, operations, outlook, parts, releases, series
from daycast.api.service import Service
from daycast.api.unknown_parameters import refuse_misleading
from daycast.config.settings import Settings, load_settings
from daycast.store.database import Database

_ROUTERS = [module.router for module in (models, parts, outlook, series, releases, imports, events, operations)]
_WARM_UP_SECONDS = 3.0  # waited for at shutdown


def create_app(settings: Settings, *, scheduler: bool) -> FastAPI:
    """The API and the dashboard on the database that `settings` name, with or without a scheduler beside them."""
    service, policies = Service(Database.open(settings.database_url), settings), Policies(_ROUTERS)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            stack.callback(service.close)
            if scheduler:
                from daycast.scheduler import Scheduler

                service.scheduler = Scheduler(service.database, settings)
                await run_in_threadpool(service.scheduler.start)
                stack.push_async_callback(run_in_threadpool, service.scheduler.stop)
                warming = threading.Thread(target=service.warm_up, name="warm-up", daemon=True)
                warming.start()
                stack.push_async_callback(run_in_threadpool, warming.join, _WARM_UP_SECONDS)
            stack.enter_context(service.changes.ending_on_signals())
            yield

    app = FastAPI(
        title="Daycast",
        version=__version__,
        description=documentation.INTRODUCTION,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        middleware=_layers(service, policies),
        exception_handlers=problems.HANDLERS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for router in _ROUTERS:
        app.include_router(router, dependencies=[Depends(refuse_misleading)])
    documentation.mount(app, settings, policies)
    web.mount(app)
    return app


def _layers(service: Service, policies: Policies) -> list[Middleware]:
    cors = Middleware(
        CORSMiddleware,
        allow_origins=[origin.rstrip("/") for origin in service.settings.cors_origins],
        allow_methods=["GET", "POST"],
        allow_headers=["Authorization", "If-None-Match", "Last-Event-ID", "X-Request-ID", "X-Requested-With"],
        expose_headers=["ETag", "Link", "Location", "Retry-After", "X-Request-ID"],
    )
    return [
        Middleware(Edge, service.metrics, policies),
        *([cors] if service.settings.cors_origins else []),
        Middleware(Guard, service.settings),
        Middleware(Cache, service),
        Middleware(GZipMiddleware, minimum_size=1400, compresslevel=1),  # digits gain little from more effort
    ]


def from_environment() -> FastAPI:
    """The application that the `DAYCAST_*` variables describe, for `uvicorn --factory`."""
    settings = load_settings()
    logs.configure(settings)
    app = create_app(settings, scheduler=settings.scheduler)
    # The event loop gives up the interpreter at every read and write, and by default waits 5 ms to get it back from
    # a thread that is computing.
    sys.setswitchinterval(0.001)
    gc.freeze()  # or every full collection would stop all requests to walk the loaded modules again
    return app
