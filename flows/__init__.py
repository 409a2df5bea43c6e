"""Prefect flows. This runs before any of them imports Prefect, which reads its settings once."""

import os
import warnings

# A temporary server can take longer to start than Prefect's default of 20 s allows.
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
# The stages report their own progress and errors. Prefect's log still reaches its UI.
os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
# requests and Prefect hide these themselves, but not reliably while two threads import the stack.
warnings.filterwarnings("ignore", r"SOCKS support|The '\w+' attribute with value")
