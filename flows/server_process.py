"""A Prefect server on loopback, run as a `Child` with the arguments PORT and "ui" or "api"."""

import gc
import os
import socket
import sys

from railopt.job.lifeline import when_orphaned

HOST = "127.0.0.1"


def main() -> None:
    port, with_ui = int(sys.argv[2]), sys.argv[3] == "ui"
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        sys.exit(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}")
    api_url = f"http://{HOST}:{listener.getsockname()[1]}/api"
    os.environ["PREFECT_SERVER_UI_API_URL"] = api_url
    gc.disable()  # Starting makes millions of objects and hardly any garbage.
    _serve(listener, api_url, with_ui)


def _serve(listener: socket.socket, api_url: str, with_ui: bool) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            gc.freeze()
            gc.enable()
            if self.started:
                print(api_url, flush=True)

    app = create_app(ephemeral=not with_ui, final=True)
    server = Server(uvicorn.Config(app, lifespan="on", log_level="error", timeout_graceful_shutdown=2))
    when_orphaned(lambda: setattr(server, "should_exit", True))
    server.run([listener])


if __name__ == "__main__":
    main()
